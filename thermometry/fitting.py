"""Fitting a calibration to points, exactly or by least squares."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from thermometry import curves, diagnostics, fit_warnings, its90
from thermometry.calibration import CVD_RANGE_C, Calibration, Cvd, Its90
from thermometry.elementwise import Values
from thermometry.errors import CalibrationError, suggest
from thermometry.leastsquares import Design
from thermometry.parsing import from_dict
from thermometry.remarks import remark
from thermometry.selection import (
    ABOVE_AL_C,
    MARGIN_K,
    NEAR_ZERO_K,
    assign,
    check_points,
    distinct,
    fixed_point_at,
    needs_c,
    stated_range,
)
from thermometry.subranges import SUBRANGES, Deviation, terms


@dataclass(frozen=True)
class Point:
    """A thermometer's resistance in Ω at a known temperature in °C.

    A Pt100 of IEC 60751 at 100 °C, with a standard uncertainty of 5 mK:

    >>> Point(100.0, 138.51, u_k=0.005)
    Point(t_c=100.0, r_ohm=138.51, u_k=0.005)
    """

    t_c: float
    r_ohm: float
    u_k: float | None = None
    """Its standard uncertainty, as a temperature. Give one for every point, or for none."""
    check: bool = field(default=False, repr=False)
    """A check point gets a residual, but the curve is fitted without it."""


@dataclass(frozen=True)
class Fit:
    """A fitted curve, how well it meets its points, and what looks doubtful about them.

    The table of IEC 60751 is rounded to 0.01 Ω, so its points lie within 15 mK of a curve:

    >>> table = {0: 100.0, 100: 138.51, 200: 175.86, 300: 212.05, 400: 247.09}
    >>> fit = fit_cvd([Point(t_c, r_ohm) for t_c, r_ohm in table.items()])
    >>> max(map(abs, fit.residuals_k)) < 0.015
    True
    >>> round(fit.calibration.resistance(250.0), 2)
    194.1
    """

    calibration: Calibration
    residuals_k: tuple[float, ...]
    """For each point, the curve's temperature at its resistance, less its own temperature."""
    warnings: tuple[str, ...]


def fit_its90(
    points: Sequence[Point],
    subranges: Iterable[int] | None = None,
    r_tpw_ohm: float | None = None,
    *,
    diagnose: bool = True,
) -> Fit:
    """Fit the deviation functions of the named sub-ranges, or of those that suit the points.

    Unless it is given, R(TPW) is the mean of the points at 0.01 °C, or else of those near 0 °C,
    each corrected along the fitted curve. With none of those it is fitted too, which takes one
    more point. `diagnose=False` skips the warnings, for speed.

    A 25 Ω thermometer with the ratios of ITS-90's table 1 at tin and zinc also has that at indium:

    >>> ratios = {0.01: 1.0, 231.928: 1.89279768, 419.527: 2.56891730}
    >>> fit = fit_its90([Point(t_c, 25 * w) for t_c, w in ratios.items()], subranges=[8])
    >>> round(fit.calibration.temperature(25 * 1.60980185), 4)
    156.5985
    """
    t, r, u = _columns(points)
    serving = assign(t.tolist(), subranges)
    anchors = _anchors(t) if r_tpw_ohm is None else np.array([], dtype=int)
    unanchored = r_tpw_ohm is None and not anchors.size
    # Without uncertainties, every W weighs the same.
    u_wr = np.ones(t.size) if u is None else u * its90.dwr_dt(t)
    fitted = sorted({i for used in serving.values() for i in used})

    def through(r: np.ndarray, held: float | None) -> Its90:
        if unanchored:
            return _unanchored(t, r, u_wr, serving)
        return _anchored(t, r, u_wr, serving, held, anchors)

    curve = through(r, r_tpw_ohm)
    span = t[fitted] if unanchored else np.append(t[fitted], [0.0, its90.TPW_C])
    low = max(span.min(), SUBRANGES[2].low_c) if 2 in serving else span.min()
    curve = replace(curve, stated_range_c=stated_range(float(low), float(span.max())))
    residuals = _residuals(curve, t, r)
    if not diagnose:
        return _with_checks(points, curve, residuals)
    # What this fit would read on a thermometer that follows IEC 60751, less the true temperature.
    industrial: Callable[[Values], Values] = np.zeros_like
    within = t[fitted].min() >= CVD_RANGE_C[0] - MARGIN_K
    if within and diagnostics.industrial_share(curve, t, r, u):
        standard = curves.standard_curve()
        alike = through(standard.resistance(t), r_tpw_ohm and standard.resistance(its90.TPW_C))

        def industrial(t_c: Values) -> Values:
            return np.nan_to_num(alike.temperature(standard.resistance(t_c)) - t_c)

    warnings = fit_warnings.of_its90(curve, t, u, residuals, industrial(t), serving, anchors)
    if unanchored:
        text = (
            "No point is near 0 °C, so R(TPW) = {r} Ω is fitted, not measured. Do not use the "
            "coefficients with another R(TPW)."
        )
        warnings.append(remark("fitted-tpw", text, r=f"{curve.r_tpw_ohm:.6g}"))
    return _with_checks(points, curve, residuals, warnings, industrial)


def fit_cvd(points: Sequence[Point], r0_ohm: float | None = None, *, diagnose: bool = True) -> Fit:
    """Fit A, B and, with a point below 0 °C, C by regression. R0 is fitted too, unless given.

    Three points on the curve of IEC 60751 give its A and B back:

    >>> fit = fit_cvd([Point(0, 100.0), Point(100, 138.5055), Point(200, 175.856)])
    >>> coefficients = fit.calibration.to_dict()["coefficients"]
    >>> f"{coefficients['A']:.4e}", f"{coefficients['B']:.3e}"
    ('3.9083e-03', '-5.775e-07')
    """
    t, r, u = _columns(points)
    curve, design = _regress(t, r, u, r0_ohm)
    return _cvd_fit(points, curve, design, diagnose)


def fit_four_point(points: Sequence[Point]) -> Fit:
    """The classical method: 0 °C and 100 °C give α, a high point δ and a low point β.

    Points that are a little off 0 °C and 100 °C are moved there along the curve itself.
    """
    t, r, u = _columns(points)
    order = np.argsort(t)
    cold = int(needs_c(t.tolist()))
    if not (
        t.size == 3 + cold
        and abs(t[order[cold]]) <= NEAR_ZERO_K
        and abs(t[order[cold + 1]] - 100) <= 5
        and t[order[-1]] > 110
    ):
        raise CalibrationError(
            "the four-point method takes one point each at 0 °C, at 100 °C and well above it, and "
            "at most one below 0 °C; fit any other points by regression"
        )
    ice, steam, high = ((float(t[i]), float(r[i])) for i in order[cold:])
    t_low, r_low = float(t[order[0]]), float(r[order[0]])
    r0, r100, beta = ice[1], steam[1], 0.0
    for _ in range(50):
        alpha = (r100 - r0) / (100 * r0)
        x = high[0] / 100
        delta = (high[0] - (high[1] / r0 - 1) / alpha) / ((x - 1) * x)
        if cold:
            x = t_low / 100
            beta = (t_low - (r_low / r0 - 1) / alpha - delta * (x - 1) * x) / ((x - 1) * x**3)
        curve = Cvd.from_callendar(r0, alpha, delta, beta)
        r0 += ice[1] - curve.resistance(ice[0])
        r100 += steam[1] - curve.resistance(steam[0])
    return _cvd_fit(points, curve, _regress(t, r, u, None)[1], diagnose=True)


def with_check_points(points: Sequence[Point], names: Iterable[str]) -> list[Point]:
    """The points, with those marked that are named: by a fixed point, or by t in °C."""
    marked = list(points)
    by_lower = {name.lower(): name for name in its90.FIXED_POINTS}
    for name in names:
        if known := by_lower.get(name.strip().lower()):
            found = [fixed_point_at(point.t_c) == known for point in points]
        else:
            try:
                found = [abs(point.t_c - float(name)) <= 0.5 for point in points]
            except ValueError:
                hint = suggest(name, its90.FIXED_POINTS)
                raise CalibrationError(f"unknown check point {name!r:.40}; {hint}") from None
        if not any(found):
            raise CalibrationError(f"check point {name!r:.40} is not among the points")
        marked = [replace(p, check=p.check or hit) for p, hit in zip(marked, found, strict=True)]
    return marked


def cvd_error(
    temperatures_c: Sequence[float],
    u_k: Sequence[float] | None = None,
    *,
    r0_held: bool = False,
) -> Callable[[Values], Values]:
    """The error that the CVD equation itself leaves, in K, as a function of t in °C.

    It is what a CVD fit at these temperatures, with these weights, would read on a thermometer
    that follows the ITS-90 reference function, less the true temperature.
    """
    t = np.array(temperatures_c, dtype=float)
    u = None if u_k is None else np.array(u_k, dtype=float)
    curve, _ = _regress(t, its90.wr(t), u, its90.wr(0.0) if r0_held else None)
    return lambda t_c: curve.temperature(its90.wr(t_c)) - t_c


def _columns(points: Sequence[Point]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Of the points that are to be fitted."""
    for point in points:
        if not isinstance(point, Point):
            raise CalibrationError(f"a fit takes a list of Point(t_c, r_ohm), not {point!r:.40}")
        if not (its90.DOMAIN_C[0] <= point.t_c <= its90.DOMAIN_C[1] and 0 < point.r_ohm < 1e7):
            raise CalibrationError(
                f"{point.r_ohm:g} Ω at {point.t_c:g} °C is no reading of a platinum thermometer"
            )
        if (point.u_k is None) != (points[0].u_k is None):
            raise CalibrationError("give an uncertainty for every point, or for none")
        if point.u_k is not None and not 1e-12 < point.u_k < 1e3:
            raise CalibrationError(
                f"the uncertainty at {point.t_c:g} °C is {point.u_k:g} K; it must be above zero "
                "and below 1000 K"
            )
    points = [point for point in points if not point.check]
    if not points:
        raise CalibrationError("too few points: there are none to fit")
    t = np.array([point.t_c for point in points], dtype=float)
    r = np.array([point.r_ohm for point in points], dtype=float)
    u = None if points[0].u_k is None else np.array([point.u_k for point in points], dtype=float)
    return t, r, u


def _anchors(t: np.ndarray) -> np.ndarray:
    """The points that give R(TPW): a water cell's, or else an ice bath's, or else a block's."""
    for reach in (0.005, 0.05, NEAR_ZERO_K + its90.TPW_C):
        near = np.flatnonzero((abs(t - its90.TPW_C) <= reach) & (abs(t) <= NEAR_ZERO_K))
        if near.size:
            break
    return near


def _anchored(
    t: np.ndarray,
    r: np.ndarray,
    u_wr: np.ndarray,
    serving: Mapping[int, list[int]],
    r_tpw_ohm: float | None,
    anchors: np.ndarray,
) -> Its90:
    wr, weights = its90.wr(t), u_wr[anchors] ** -2.0
    curve = Its90(1.0, {})
    for _ in range(20):
        r_tpw = r_tpw_ohm
        if r_tpw is None:
            w = curve.resistance(t[anchors]) / curve.r_tpw_ohm
            w[abs(t[anchors] - its90.TPW_C) < 1e-9] = 1.0
            r_tpw = float(np.sum(r[anchors] / w * (weights / weights.sum())))
        if curve.coefficients and not abs(r_tpw / curve.r_tpw_ohm - 1) > 1e-14:
            break
        curve = curve.with_r_tpw(r_tpw)
        coefficients: dict[str, float] = {}
        for number, used in serving.items():
            coefficients |= _deviation(number, t[used], r[used] / r_tpw, wr[used], u_wr[used])
        curve = Its90(r_tpw, coefficients)
    return curve


def _unanchored(
    t: np.ndarray, r: np.ndarray, u_wr: np.ndarray, serving: Mapping[int, list[int]]
) -> Its90:
    """The curve whose R(TPW) leaves the least residuals, by the method of Gauss and Newton."""
    used = sorted({i for indices in serving.values() for i in indices})
    if distinct(t[used]) <= sum(len(SUBRANGES[number].names) for number in serving):
        raise CalibrationError(
            "ITS-90 needs R(TPW): state it (--r-tpw), or add a point at the triple point of water "
            "(0.01 °C) or at 0 °C"
        )

    def fitted(r_tpw: float) -> tuple[Its90, np.ndarray]:
        curve = _anchored(t, r, u_wr, serving, r_tpw, np.array([], dtype=int))
        misses = (r - curve.resistance(t)) / curve.slope(t) * its90.dwr_dt(t) / u_wr
        return curve, misses[used]

    r_tpw = float(np.median(r / its90.wr(t)))
    for _ in range(8):
        misses = fitted(r_tpw)[1]
        rate = (fitted(r_tpw * (1 + 1e-6))[1] - misses) / 1e-6
        step = float(rate @ misses / (rate @ rate)) if rate.any() else math.nan
        if not abs(step) < 0.5:
            raise CalibrationError(fit_warnings.not_platinum(t, r))
        r_tpw *= 1 - step
    return fitted(r_tpw)[0]


def _deviation(
    number: int, t: np.ndarray, w: np.ndarray, wr: np.ndarray, u_wr: np.ndarray
) -> dict[str, float]:
    # The scale takes a, b and c of sub-range 6 from the points up to aluminium, and then d.
    lower = t <= ABOVE_AL_C
    solution = Design(terms(number, w[lower]), u_wr[lower]).solve((w - wr)[lower])
    names = SUBRANGES[number].names
    coefficients = dict(zip(names, [*solution, 0.0], strict=False))
    if number == 6:
        cubic, top = Deviation(6, coefficients), ~lower
        design = Design([(w[top] - cubic.w_al) ** 2], u_wr[top])
        (coefficients["d"],) = design.solve(cubic.wr(w[top]) - wr[top])
    return coefficients


def _regress(
    t: np.ndarray, r: np.ndarray, u: np.ndarray | None, r0_ohm: float | None
) -> tuple[Cvd, Callable[[np.ndarray], list[np.ndarray]]]:
    """The curve, and the terms of its regression as a function of t."""
    held = r0_ohm is not None
    if r0_ohm is not None and not (math.isfinite(r0_ohm) and r0_ohm > 0):
        raise CalibrationError(f"R0 must be above 0 Ω, but is {r0_ohm}")
    check_points("cvd", t.tolist() + [0.0] * held)
    count = 4 if needs_c(t.tolist()) else 3

    def columns(at: np.ndarray) -> list[np.ndarray]:
        return [np.ones(at.size), at, at * at, (at < 0) * (at - 100) * at**3][held:count]

    # The reference function's slope is that of any platinum, as nearly as a weight needs.
    u_r = np.ones(t.size) if u is None else u * its90.dwr_dt(t)
    solution = Design(columns(t), u_r).solve(r - (r0_ohm or 0.0))
    r0 = float(r0_ohm or solution.pop(0))
    if not r0 > 0:
        raise CalibrationError(fit_warnings.not_platinum(t, r))
    a, b, c = (value / r0 for value in [*solution, 0.0][:3])
    return Cvd(r0, a, b, c), columns


def _cvd_fit(
    points: Sequence[Point],
    curve: Cvd,
    columns: Callable[[np.ndarray], list[np.ndarray]],
    diagnose: bool,
) -> Fit:
    t, r, u = _columns(points)
    held = len(columns(t)) == 2 + needs_c(t.tolist())
    span = np.append(t, 0.0) if held or abs(t).min() <= NEAR_ZERO_K else t
    curve = replace(curve, stated_range_c=stated_range(float(span.min()), float(span.max())))
    residuals = _residuals(curve, t, r)
    if not diagnose:
        return _with_checks(points, curve, residuals)
    error = cvd_error(t.tolist(), None if u is None else u.tolist(), r0_held=held)
    warnings = fit_warnings.of_cvd(curve, t, u, residuals, error(t), columns)
    return _with_checks(points, curve, residuals, warnings, error)


def _with_checks(
    points: Sequence[Point],
    curve: Calibration,
    residuals: np.ndarray,
    warnings: Sequence[str] = (),
    equation_error: Callable[[Values], Values] | None = None,
) -> Fit:
    """`residuals` are those of the fitted points. Without `equation_error`, nothing is judged."""
    checks = np.array([point.check for point in points])
    every = np.zeros(checks.size)
    every[~checks] = residuals
    if checks.any():
        t, r = np.array([(point.t_c, point.r_ohm) for point in points], dtype=float).T
        every[checks] = _residuals(curve, t[checks], r[checks])
        if equation_error and points[0].u_k is not None:
            u = np.array([point.u_k for point in points], dtype=float)
            missed = fit_warnings.of_checks(curve, t, u, every, equation_error(t), checks)
            warnings = [*warnings, *missed]
    return Fit(curve, tuple(every.tolist()), tuple(warnings))


def _residuals(curve: Calibration, t: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Also refuses a curve that could not be read back, or cannot convert its own points."""
    try:
        from_dict(curve.to_dict())
    except CalibrationError:
        raise CalibrationError(fit_warnings.not_platinum(t, r)) from None
    residuals = curve.temperature(r) - t
    if not np.isfinite(residuals).all():
        raise CalibrationError(fit_warnings.not_platinum(t, r))
    return residuals
