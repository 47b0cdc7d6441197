"""Telling a source's axial gradient from the stem conduction of the sensor that is raised in it.

A raised sensor is drawn towards the room by a share that grows about exponentially with its height
(Nicholas and White, Traceable Temperatures, chapter 4). A source's own profile changes more slowly.
Only their shapes tell them apart, so there are two fits: a strict one, and one that assumes less.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from procedures.reduction.survey.format import Effect
from procedures.reduction.survey.limits import SENSITIVITY, Difference

_LENGTHS_M = np.geomspace(0.003, 0.025, 1200)
"""The depths that may cut a stem's error by e."""
_BENDS = 0.7 * np.linspace(0, 1, 9) ** 1.5
"""By what share that rate may be less at the bottom. Several paths for heat always bend it so."""
_LEAST_HEIGHT_ERROR_M = 5e-5
"""A smaller one would ask more of the fit than the steps between those lengths can give."""
_UNKNOWNS = 4
_BENT = 4.0
"""The fall in chi-squared that shows a bend."""
_POOR_FIT, _NO_FIT = 3.0, 16.0
"""Of chi-squared for each degree of freedom."""
_DOMINANT = 4.0
"""A stem of so many times the gradient leaves the result resting on its shape alone."""


class _Shapes(NamedTuple):
    cubic: float
    """The standard deviation of the source's cubic term, as a share of its other two."""
    beyond: float
    """That of its departure above the zone, as a share of its further change."""
    bends: bool
    coverage: float


_STRICT = _Shapes(cubic=1e-3, beyond=0.1, bends=False, coverage=2.0)
_FREE = _Shapes(cubic=0.25, beyond=0.25, bends=True, coverage=1.65)


@dataclass(frozen=True)
class Separated:
    effect: Effect
    wide_k: float
    """The limit that assumes least about the two shapes."""
    stem_k: list[float]
    """At each height, against the bottom."""
    fits: bool
    """Whether the readings follow a fit about as well as they should."""


@dataclass(frozen=True)
class _Fit:
    found_k: float
    limit_k: float
    stem_k: np.ndarray
    misfit: float
    """Chi-squared for each degree of freedom."""
    bent: bool


def without_stem(
    heights_m: Sequence[float],
    differences: Sequence[Difference],
    zone_m: float,
    height_error_m: float,
    to_room_k: float,
) -> Separated | None:
    """The source's own gradient over the zone, or None where the readings show no such stem.

    The heights rise, and each difference is against the bottom.
    """
    x, error = np.array(heights_m) / zone_m, max(height_error_m, _LEAST_HEIGHT_ERROR_M) / zone_m
    stems = _Stems.over(x, zone_m)
    strict, free = (_fit(x, differences, error, stems, shapes) for shapes in (_STRICT, _FREE))
    if strict is None or strict.stem_k[-1] * to_room_k <= 0:
        return None
    free = free or strict
    wide_k = max(strict.limit_k, free.limit_k)
    follows = not strict.bent and strict.misfit <= _POOR_FIT
    trusted = follows and abs(strict.stem_k[x <= 1][-1]) <= _DOMINANT * strict.found_k
    best = strict if follows else free
    return Separated(
        {"found_K": best.found_k, "limit_K": strict.limit_k if trusted else wide_k},
        wide_k,
        best.stem_k.tolist(),
        best.misfit <= _NO_FIT,
    )


class _Stems(NamedTuple):
    """A column for each length and bend, and a row for each height."""

    errors: np.ndarray
    slopes: np.ndarray
    bent: np.ndarray
    longest: np.ndarray

    @classmethod
    def over(cls, x: np.ndarray, zone_m: float) -> "_Stems":
        lengths, bends = (each.ravel() for each in np.meshgrid(_LENGTHS_M, _BENDS))
        middle = x[x > 1].mean()
        up, rates = np.append(0, x)[:, None] / middle - 1, zone_m / lengths
        powers = rates * middle * (up + bends * up**2 / 2)
        shares = np.exp(powers - powers[-1])
        slopes = shares * rates * (1 + bends * up)
        return cls(shares[1:] - shares[0], slopes[1:], bends > 0, lengths == _LENGTHS_M[-1])


def _fit(
    x: np.ndarray, differences: Sequence[Difference], error: float, stems: _Stems, shapes: _Shapes
) -> _Fit | None:
    """There is a fit for each stem, and the limit is the most that any of them allows.

    `x` and its `error` are shares of the zone.
    """
    y, parts = np.array([d.k for d in differences]), np.array([d.parts for d in differences])
    powers, unwanted = _powers(x), np.where(stems.bent & (not shapes.bends), np.inf, 0.0)
    slope, size_k = np.gradient(np.append(0, y), np.append(0, x))[1:], np.abs(y[x <= 1]).max()
    beyond_k = size_k * np.maximum(x - 1, 0)
    for _ in range(3):
        # The steeper the curve, the more an error in a height counts.
        own = (slope * error) ** 2 / 3 + (shapes.beyond * beyond_k) ** 2 + 1e-14
        weigh = np.linalg.inv(np.linalg.cholesky(parts @ parts.T + np.diag(own)))
        # A last row holds the cubic term near zero.
        columns = np.vstack([weigh @ powers, [0, 0, 1 / (shapes.cubic * size_k + 1e-9)]])
        inverse = np.linalg.pinv(columns)
        solve, leave = inverse[:, :-1] @ weigh, (np.eye(len(columns)) - columns @ inverse)[:, :-1]
        left, stems_left = leave @ weigh @ y, leave @ weigh @ stems.errors
        norms = np.sum(stems_left**2, axis=0)
        sizes = left @ stems_left / norms
        misfits = left @ left - sizes**2 * norms
        best = int(np.argmin(misfits + unwanted + _BENT * stems.bent))
        stem_k = sizes[best] * stems.errors[:, best]
        rise, bow, _ = terms = solve @ (y - stem_k)
        slope = rise + 2 * bow * x + sizes[best] * stems.slopes[:, best]
        size_k = abs(rise) + abs(bow)
        beyond_k = (x > 1) * (abs(rise) * (x - 1) + abs(bow) * (x**2 - 1))
    if stems.longest[best]:
        return None
    misfit = float(misfits[best]) / max(1, len(x) - _UNKNOWNS)
    excess = misfits + unwanted - np.min(misfits + unwanted)
    spare = shapes.coverage**2 * max(1.0, misfit / _POOR_FIT) - excess
    allowed = spare >= 0
    zone = _powers(np.linspace(0, 1, 17))
    low, high = np.triu_indices(len(zone), 1)
    changes = zone[high] - zone[low]
    by_stem = changes @ solve @ stems.errors[:, allowed]
    sizes_k = np.abs((changes @ solve @ y)[:, None] - by_stem * sizes[allowed])
    variances = np.sum((changes @ inverse) ** 2, axis=1)[:, None] + by_stem**2 / norms[allowed]
    limit_k = SENSITIVITY * float(np.max(sizes_k + np.sqrt(spare[allowed] * variances)))
    bent = misfits[~stems.bent].min() - misfits.min() > _BENT
    return _Fit(float(np.abs(changes @ terms).max()), limit_k, stem_k, misfit, bool(bent))


def _powers(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x, x**2, x**3])
