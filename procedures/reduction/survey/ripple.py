"""The mean difference of two thermometers, without the source's ripple.

They are read in turn and have different lags, so a plain difference keeps part of the ripple. That
part is a linear function of the fixed one's readings just before and after, and the other's slope.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thermometry.uncertainty.series import Mean, mean_of

_MOST_STEPS = 3
_STEP_S = 10.0
"""Near a sensor's lag. Closer readings show little of a ripple's shape above their noise."""
_FEWEST_READINGS = 6
_READINGS_PER_TERM = 8


class Series(NamedTuple):
    """One thermometer. Its level may be kelvins out, but its changes are right."""

    times_s: np.ndarray
    t_c: np.ndarray
    resolution_k: float


def mean_differences(pairs: Sequence[tuple[Series, Series]]) -> list[Mean]:
    """The second less the first, for each pair. All are of one source at one temperature.

    Each step to either side costs a reading at each end, so the number that does best is used.
    """
    tried = filter(None, (_means(pairs, steps) for steps in range(_MOST_STEPS + 1)))
    return min(tried, key=lambda means: sum(mean.u for mean in means))


def _means(pairs: Sequence[tuple[Series, Series]], steps: int) -> list[Mean] | None:
    parts = [_around(fixed, moved, steps) for fixed, moved in pairs]
    counts, terms = [len(times_s) for times_s, _, _ in parts], np.zeros(0)
    if steps:
        if min(counts) < _FEWEST_READINGS or sum(counts) < _READINGS_PER_TERM * (2 * steps + 1):
            return None
        # One fit serves every position, and each keeps its own level.
        shapes = np.vstack([shape - shape.mean(axis=0) for _, _, shape in parts])
        ripple = np.concatenate([k - k.mean() for _, k, _ in parts])
        terms = np.linalg.lstsq(shapes, ripple, rcond=None)[0]
    # The fit also smooths the fixed thermometer's noise. That hides scatter, but helps no mean.
    kept = min(1.0, float(np.sum(terms[:-1] ** 2) + (1 - terms[:-1].sum()) ** 2))
    means = []
    for times_s, k, shape in parts:
        left_k = k - shape @ terms
        mean, least_k = mean_of(times_s, left_k), left_k.std(ddof=1) / math.sqrt(kept * len(k))
        means.append(replace(mean, u=max(mean.u, float(least_k))))
    return means


def _around(fixed: Series, moved: Series, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, plain differences, and the fixed one's change over each step with the other's last."""
    round_s = float(np.median(np.diff(fixed.times_s)))
    step_s = round_s * max(1, round(_STEP_S / round_s))
    # Interpolation would smooth the noise too, so each reading is paired with its own round's.
    before = np.maximum(fixed.times_s.searchsorted(moved.times_s) - 1, 0)
    own_s = moved.times_s - np.median(moved.times_s - fixed.times_s[before])
    reach_s = steps * step_s - round_s / 2
    inside = (own_s >= fixed.times_s[0] + reach_s) & (own_s <= fixed.times_s[-1] - reach_s)
    offsets_s = step_s * np.arange(-steps, steps + 1)
    near_c = np.interp(own_s[inside, None] + offsets_s, fixed.times_s, fixed.t_c)
    now_c = near_c[:, steps]
    shape = np.delete(near_c, steps, axis=1) - now_c[:, None]
    if steps:
        ends_c = np.interp(
            moved.times_s[inside, None] + [-step_s, step_s], moved.times_s, moved.t_c
        )
        shape = np.hstack([shape, np.diff(ends_c)])
    return own_s[inside], moved.t_c[inside] - now_c, shape
