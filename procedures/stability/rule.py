"""The rule at one moment: do these readings show a thermometer that has settled?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from procedures.stability.limits import Limits, scatter_limit
from procedures.stability.trend import Trend, fit_trend, is_level
from procedures.stability.wording import duration, millikelvin, per_minute

# In windows. Where noise, ripple or resolution hides the drift, a longer stretch shows it.
SPANS = (1.0, 1.4, 2.0, 3.0, 4.5, 8.0, 16.0)

# The next four were chosen on the tuning seeds of benchmarks/stability.py.
_CEILING = 2.0
"""The multiple of the drift limit that the drift, now or ahead, must be shown to stay under."""
_ERRORS_NOW = 3.0
_ERRORS_AHEAD = 1.5
_ERRORS_AGAINST = 2.0

_EASING = 1.5
"""Widens the bounds once a thermometer has settled, so that noise does not undo the verdict."""


@dataclass(frozen=True, slots=True)
class Finding:
    settled: bool
    reason: str
    """A sentence without its full stop."""
    drift_k_s: float | None = None
    scatter_k: float | None = None


def start_of(times_s: np.ndarray, span_s: float) -> int:
    """The index of the newest reading that is at least `span_s` old, or -1."""
    return int(times_s.searchsorted(times_s.item(-1) - span_s * (1 - 1e-9), "right")) - 1


def examine(
    times_s: np.ndarray,
    t_c: np.ndarray,
    window: Trend,
    limits: Limits,
    resolution_k: float,
    ahead: float,
    was_settled: bool,
    passed: bool = False,
) -> Finding:
    """Judge unbroken readings, the last of which `window` fits.

    Carried `ahead` seconds on at its present bend, a decay only comes to rest; a turn goes on.
    """
    limit, most_scatter = limits.drift_k_s, scatter_limit(limits, resolution_k)
    raised = ""
    if most_scatter > limits.scatter_k:
        raised = (
            f", raised from {millikelvin(limits.scatter_k)} to allow for a last digit of "
            f"{millikelvin(resolution_k)} that toggles"
        )
    if passed and window.scatter_k > most_scatter:
        raised = f", eased from {millikelvin(most_scatter)}, which it has met"
        most_scatter *= _EASING

    def finding(settled: bool, words: str, drift: float, span_s: float) -> Finding:
        reason = (
            f"{words}: drift {per_minute(drift)} over {duration(span_s)} "
            f"(limit {per_minute(limit)}), scatter {millikelvin(window.scatter_k)} "
            f"(limit {millikelvin(most_scatter)}{raised})"
        )
        return Finding(settled, reason, drift, window.scatter_k)

    drifting = abs(window.drift_k_s) > limit
    if abs(window.drift_k_s) > limit + 5 * window.drift_error:
        return finding(False, "Moving", window.drift_k_s, window.span_s)
    if window.scatter_k > most_scatter:
        return finding(False, "Scattered", window.drift_k_s, window.span_s)

    ceiling = _CEILING * limit * (_EASING if was_settled else 1.0)
    words = "Moving" if drifting else "Not yet sure of the trend"
    # One window can look level by luck of noise or ripple. Two quiet ones may say otherwise.
    start = start_of(times_s, 2 * window.span_s)
    bounds = (window.centre_s, limit), (window.centre_s + ahead, 0.9 * ceiling)
    if start >= 0 and not is_level(times_s[start:], t_c[start:], bounds):
        double = fit_trend(times_s[start:], t_c[start:])
        if double.scatter_k <= 1.5 * most_scatter:
            if _least_drift(double, window.centre_s) > 1.25 * limit:
                shown = window if drifting else double
                return finding(False, "Moving", shown.drift_k_s, shown.span_s)
            if _least_drift(double, window.centre_s + ahead) > ceiling:
                return finding(False, "Still turning", window.drift_k_s, window.span_s)
    for start, trend in _stretches(times_s, t_c, window, 8 * most_scatter):
        drift, error = trend.drift_at(window.centre_s)
        coming, coming_error = trend.drift_at(window.centre_s + ahead)
        hidden = hidden_ahead = 0.0
        # Scatter is less than the range, and is known already.
        if trend.scatter_k < 2.5 * resolution_k and np.ptp(t_c[start:]) < 2.5 * resolution_k:
            # The steepest line, and the tightest parabola, that fit inside one digit.
            hidden = resolution_k / trend.span_s
            hidden_ahead = 8 * hidden * (0.5 + window.span_s / 2 / trend.span_s)
        bound = abs(drift) + _ERRORS_NOW * error + hidden
        # A longer stretch overrules the window's own slope only when it leaves no doubt.
        steady = bound <= limit if drifting else abs(drift) <= limit and bound <= ceiling
        if steady and abs(coming) + max(_ERRORS_AHEAD * coming_error, hidden_ahead) <= ceiling:
            shown = trend if drifting else window
            if abs(shown.drift_k_s) <= limit:
                return finding(True, "Stable", shown.drift_k_s, shown.span_s)
        if drifting:
            continue
        if hidden_ahead > ceiling:
            words = f"Steps of {millikelvin(resolution_k)} could hide a drift"
        elif trend is window and abs(coming) - 2 * coming_error > ceiling:
            words = "Still turning"
    return finding(False, words, window.drift_k_s, window.span_s)


def _least_drift(trend: Trend, t_s: float) -> float:
    drift, error = trend.drift_at(t_s)
    return abs(drift) - _ERRORS_AGAINST * error


def _stretches(
    times_s: np.ndarray, t_c: np.ndarray, window: Trend, most_scatter_k: float
) -> Iterator[tuple[int, Trend]]:
    """The window, then ever longer stretches, until one reaches back into the approach."""
    yield len(times_s) - window.count, window
    for multiple in SPANS[1:]:
        start = start_of(times_s, multiple * window.span_s)
        if start < 0:
            return
        trend = fit_trend(times_s[start:], t_c[start:])
        if trend.scatter_k > most_scatter_k:
            return
        yield start, trend
