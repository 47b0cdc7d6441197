"""From the uncertainties of the points, through the fit, to U(t) over the whole range."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermometry import diagnostics, its90
from thermometry.calibration import CVD_RANGE_C, Calibration, Its90, tpw_reach
from thermometry.curves import standard_curve
from thermometry.fitting import Fit, Point, cvd_error, fit_its90
from thermometry.selection import MARGIN_K
from thermometry.uncertainty.coverage import Array
from thermometry.uncertainty.inputs import Input, expanded
from thermometry.uncertainty.non_uniqueness import non_uniqueness_k

Fitter = Callable[[Sequence[Point]], Fit]

_INTERVALS = 48
_NUDGE_K = 1e-3
# The scale's two reference functions miss each other by about this much.
_LEAST_U_K = 1e-6
# Residuals up to twice what the budget predicts are chance.
_CHANCE = 2.0**2


@dataclass(frozen=True)
class Propagated:
    stored: dict[str, Any]
    """The `uncertainty` entry of a calibration file."""
    sources: Sequence[Input]
    largest_k: Array
    """Each source's largest contribution to u(t). The fit's own sources come last."""
    cvd_error_k: float | None


def propagate(
    points: Sequence[Point],
    fit: Fitter,
    *,
    r0_held: bool = False,
    expanded_k: Sequence[float] | None = None,
) -> dict[str, Any] | None:
    """The `uncertainty` entry for a table's points, or None where they state no uncertainty.

    `fit` makes the fit from any such points. A table does not say what its points share, so U(t)
    is the larger of what independent and fully correlated errors give. `expanded_k` has the
    points' own U, which counts where it is more than twice their u. With `r0_held`, the fit was
    given R0 or R(TPW), whose uncertainty is then listed as not evaluated.
    """
    stated = np.array([point.u_k for point in points if point.u_k is not None])
    if not stated.size:
        return None
    if expanded_k is not None:
        stated = np.maximum(stated, np.array(expanded_k) / 2)
    sources = [Input("stated", key=i) for i in range(len(points))]
    missing = ["r-tpw"] if r0_held else []
    return through_fit(
        points, fit, np.diag(stated), sources, missing, r0_held=r0_held, maybe_common=True
    ).stored


def through_fit(
    points: Sequence[Point],
    fit: Fitter,
    components: Array,
    sources: Sequence[Input],
    not_evaluated: Sequence[str] = (),
    *,
    r0_held: bool = False,
    known_scatter_k2: float = 0.0,
    maybe_common: bool = False,
) -> Propagated:
    """`components` has the signed part, in K, that each source (column) has in each point (row).

    `known_scatter_k2` is the part of the squared residuals that the budget holds in another form.
    With `maybe_common`, the sources count as one error wherever that gives more.
    """
    fitted = fit(points)
    curve = fitted.calibration
    t_points = np.array([point.t_c for point in points])
    grid = _grid(curve, t_points)
    influence = _influence(points, fit, curve, np.concatenate([grid, t_points, [its90.TPW_C]]))
    on_grid = influence[: grid.size] @ components
    # A user's own R(TPW) undoes whatever scales the whole curve.
    cancels = np.array([source.cancels for source in sources])
    in_ratio = on_grid - np.outer(tpw_reach(curve, grid), influence[-1] @ components * cancels)
    if maybe_common:
        on_grid, in_ratio = _at_least_common(on_grid), _at_least_common(in_ratio)

    own: dict[Input, Array] = {}
    cvd_error_k = None
    if isinstance(curve, Its90):
        own[Input("non-uniqueness", origin="computed")] = non_uniqueness_k(grid, curve.subranges[0])
        if unproven := diagnostics.unproven(curve, t_points):
            error_k = _interpolation_error(curve, points, unproven, grid)
            if error_k is None:
                not_evaluated = [*not_evaluated, "interpolation"]
            else:
                own[_known("interpolation")] = error_k / math.sqrt(3)
    else:
        weights = [point.u_k for point in points if point.u_k is not None]
        error = cvd_error(t_points.tolist(), weights or None, r0_held=r0_held)
        cvd_error_k = float(np.nanmax(np.abs(error(np.linspace(*curve.range_c, 501)))))
        own[_known("cvd-error")] = np.full(grid.size, cvd_error_k / math.sqrt(3))
        known_scatter_k2 += float(np.sum(error(t_points) ** 2))

    inside = (t_points >= grid[0] - MARGIN_K) & (t_points <= grid[-1] + MARGIN_K)
    unfitted = (np.eye(len(points)) - influence[grid.size : -1])[inside]
    if spare := round(float(np.trace(unfitted[:, inside]))):
        expected = float(np.sum((unfitted @ components) ** 2)) + known_scatter_k2
        found = float(np.sum(np.array(fitted.residuals_k)[inside] ** 2))
        excess = found - expected if found > _CHANCE * expected else 0.0
        source = Input("residuals", origin="measured", dof=spare)
        own[source] = np.full(grid.size, math.sqrt(excess / spare))

    every = [*sources, *own]
    on_grid = np.column_stack([on_grid, *own.values()])
    total = expanded(on_grid, every)
    ratio = expanded(np.column_stack([in_ratio, *own.values()]), every)
    stored = {
        "t_C": grid.tolist(),
        "U_K": _rounded(np.maximum(total.U, _LEAST_U_K), 4),
        "k": total.k.tolist(),
        "dof": _rounded(total.dof, 3),
        "U_ratio_K": _rounded(np.maximum(ratio.U, _LEAST_U_K), 4),
        "not_evaluated": list(not_evaluated),
    }
    return Propagated(stored, every, np.abs(on_grid).max(axis=0), cvd_error_k)


def _known(name: str) -> Input:
    return Input(name, origin="computed", rectangular=True, reached=True)


def _at_least_common(parts: Array) -> Array:
    """Each row, scaled up where its plain sum is more than its sum in quadrature."""
    apart, together = np.linalg.norm(parts, axis=1), np.abs(parts.sum(axis=1))
    return parts * np.maximum(1.0, together / np.where(apart > 0, apart, 1.0))[:, None]


def _interpolation_error(
    curve: Its90, points: Sequence[Point], subranges: Sequence[int], grid: Array
) -> Array | None:
    """What the same fit would miss on a thermometer that follows IEC 60751, in these sub-ranges.

    Industrial platinum is described both ways, and points with none to spare cannot tell which
    holds. None beyond the range of that standard's curve.
    """
    if grid[0] < CVD_RANGE_C[0] - MARGIN_K or grid[-1] > CVD_RANGE_C[1] + MARGIN_K:
        return None
    standard = standard_curve()
    alike = [
        replace(point, r_ohm=standard.resistance(point.t_c))
        for point in points
        if point.t_c >= CVD_RANGE_C[0] - MARGIN_K
    ]
    fitted = fit_its90(alike, curve.subranges, standard.resistance(its90.TPW_C), diagnose=False)
    error_k = np.abs(fitted.calibration.temperature(standard.resistance(grid)) - grid)
    serving = np.where(grid < its90.TPW_C, curve.subranges[0], curve.subranges[-1])
    return error_k * np.isin(serving, subranges)


def _grid(curve: Calibration, t_points: Array) -> Array:
    """Close enough to interpolate in, with a row at each place where U(t) may have a corner."""
    low, high = curve.range_c
    even = np.linspace(low, high, _INTERVALS + 1)
    # The water reading is usually the best, so U(t) has a narrow valley there.
    corners = [-7.0, -3.0, its90.TPW_C, 3.0, 7.0, *t_points]
    if isinstance(curve, Its90):
        corners += [point.t_c for point in its90.FIXED_POINTS.values()]
        if low < its90.FIXED_POINTS["Ar"].t_c - 15:
            # Platinum loses its sensitivity here, so U(t) changes within a few kelvin.
            corners += np.arange(math.ceil(low), -200, 1.5).tolist()
    grid = np.concatenate([even, corners])
    return np.unique(np.round(grid[(grid >= low) & (grid <= high)], 4))


def _influence(points: Sequence[Point], fit: Fitter, curve: Calibration, t_c: Array) -> Array:
    """By how many K the curve at each temperature (row) follows 1 K in each point (column).

    Nudging the points and fitting again gives the sensitivities of the very fit that was made,
    whatever it holds, weights or takes in turn.
    """
    ohms, slope = curve.resistance(t_c), curve.slope(t_c)
    columns = []
    for i, point in enumerate(points):
        nudged = replace(point, r_ohm=point.r_ohm + _NUDGE_K * curve.slope(point.t_c))
        moved = fit([*points[:i], nudged, *points[i + 1 :]]).calibration
        columns.append((moved.resistance(t_c) - ohms) / slope / _NUDGE_K)
    return np.column_stack(columns)


def _rounded(values: Array, digits: int) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]
