"""One thermometer's settling since the set point last changed."""

import math
from array import array
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from procedures.stability.approach import Approach
from procedures.stability.forecast import Forecast
from procedures.stability.limits import Limits, Verdict, check_interval, scatter_limit
from procedures.stability.rule import SPANS, Finding, examine
from procedures.stability.spikes import lone_spike
from procedures.stability.trend import Trend, fit_trend
from procedures.stability.wording import duration, per_minute

_FEWEST_IN_WINDOW = 6
_MOST_IN_WINDOW = 300
_KEPT = int((SPANS[-1] + 1) * _MOST_IN_WINDOW)
_MOST_PENDING = 1000
_HOLD_STRIDE = 5
_SKIM_WINDOWS = 4
_RACING = 10
# A gap is a silence of this share of the window and of this many usual intervals.
_GAP_OF_WINDOW = 0.25
_GAP_INTERVALS = 3.5


@dataclass(frozen=True, slots=True)
class Baseline:
    """Where a thermometer stood when it was last found stable."""

    at_s: float
    level_c: float
    scatter_k: float


class Watch:
    """The verdict depends on the readings alone, not on when or how often it is asked for.

    The rule is applied at the first reading in each `check_interval`. With `skim`, it is
    applied less often while the thermometer has long been stable. One that `waits` for others
    keeps its pass through a little more scatter: else chance fails one of many at every check.
    """

    def __init__(
        self, limits: Limits, resolution_k: float = 0.0, *, skim: bool = False, waits: bool = False
    ) -> None:
        self._waits = waits
        self._skim_after_s = limits.hold_s + _SKIM_WINDOWS * limits.window_s if skim else math.inf
        self.limits = limits
        self.resolution_k = resolution_k
        self._most_scatter = scatter_limit(limits, resolution_k)
        self._interval = check_interval(limits)
        self._pending: list[tuple[float, float]] = []
        self._times, self._values = array("d"), array("d")
        self._forecast, self._approach = Forecast(limits), Approach(limits)
        self._began = math.nan
        self._due = self._spike_at = -math.inf
        self._gapless_from = -math.inf
        """No gap can lie after this time, so none need be looked for there."""
        self._settled_at: float | None = None
        self._accepted: Trend | None = None
        self._verdict = Verdict(False, "No readings yet.")

    def add(self, t_s: float, t_c: float) -> None:
        """Readings that are not finite, or not later than the last, are ignored."""
        self._pending.append((t_s, t_c))
        if len(self._pending) > _MOST_PENDING:
            self.verdict()

    def verdict(self) -> Verdict:
        if self._pending:
            pending, self._pending = self._pending, []
            deque(self.follow(pending), maxlen=0)
        return self._verdict

    def follow(self, readings: Iterable[tuple[float, float]]) -> Iterator[tuple[float, Verdict]]:
        """Take readings in, and give each new verdict with the time of the one that brought it."""
        times, values = self._times, self._values
        closest = self.limits.window_s / _MOST_IN_WINDOW * (1 - 1e-6)
        silence = _GAP_OF_WINDOW * self.limits.window_s
        for t_s, t_c in readings:
            step = t_s - times[-1] if times else math.inf
            if step < closest or not math.isfinite(t_s + t_c):
                continue
            if not times:
                self._began = t_s
            elif step > silence:
                self._gapless_from = t_s
            times.append(t_s)
            values.append(t_c)
            if t_s < self._due:
                continue
            self._approach.add_reading(t_s, t_c)
            before, self._verdict = self._verdict, self._assess()
            checks = math.floor((t_s - self._began) / self._interval + 1e-6)
            stale = self._settled_at is not None and t_s - self._settled_at > self._skim_after_s
            checks += _HOLD_STRIDE if stale or self.resting() else 1
            self._due = self._began + (checks - 1e-6) * self._interval
            if len(times) > _KEPT + _MOST_PENDING:
                del times[:-_KEPT], values[:-_KEPT]
            if self._verdict is not before:
                yield t_s, self._verdict

    def resting(self) -> bool:
        """Early in a long hold no verdict is awaited, and each reading need only be in a few."""
        if self._settled_at is None:
            return False
        return self._settled_at + self.limits.hold_s - self._times[-1] > 2 * self.limits.window_s

    def racing(self) -> bool:
        """Whether it is moving so fast just now that no verdict can come within a window."""
        times, values = self._times, self._values
        start = bisect_right(times, times[-1] - self._interval) - 1 if times else -1
        if start < 0:
            return False
        allowed_k = _RACING * self.limits.drift_k_s * (times[-1] - times[start])
        return abs(values[-1] - values[start]) > allowed_k + 2 * self._most_scatter

    def baseline(self) -> Baseline | None:
        self.verdict()
        if (window := self._accepted) is None:
            return None
        return Baseline(window.centre_s, window.level_c, window.scatter_k)

    def _assess(self) -> Verdict:
        times, values, limits = self._times, self._values, self.limits
        start = self._window_start()
        if start < 0:
            return self._filling()
        span = times[-1] - times[start]

        # Two chords, so that no single spike can pass for movement.
        rise = min(values[-1] - values[start], values[-2] - values[start + 1], key=abs)
        if abs(rise) > 2 * limits.drift_k_s * span + 6 * self._most_scatter:
            drift = (values[-1] - values[start]) / span
            bow = values[(start + len(times)) // 2] - (values[-1] + values[start]) / 2
            reason = f"Moving: drift {per_minute(drift)} (limit {per_minute(limits.drift_k_s)})"
            # A parabola scatters about its line by 0.3 of its height.
            return self._conclude(Finding(False, reason, drift), drift, 0.3 * abs(bow))

        t, y = np.frombuffer(times[-_KEPT:]), np.frombuffer(values[-_KEPT:])
        count = len(times) - start
        gap = _last_gap(t, count, limits.window_s) if t[0] < self._gapless_from else 0
        if gap > len(t) - count:
            reason = f"No readings for {duration(t[gap] - t[gap - 1])}: filling the window again."
            del times[: gap - len(t)], values[: gap - len(t)]
            self._settled_at = None
            return Verdict(False, reason)
        # One spike in a window is forgiven. More are scatter.
        if self._spike_at < times[start]:
            spike = lone_spike(t[-count:], y[-count:], self.resolution_k)
            if spike == count - 1:
                # Only the next reading can tell a spike from a step.
                return self._verdict
            if spike:
                self._spike_at = times.pop(start + spike)
                values.pop(start + spike)
                self._gapless_from = times[-1]
                return self._assess()

        window = fit_trend(t[-count:], y[-count:])
        was_settled = self._settled_at is not None
        ahead = self._approach.ahead_s(window.span_s)
        passed = self._waits and self._verdict.stable
        finding = examine(
            t[gap:], y[gap:], window, limits, self.resolution_k, ahead, was_settled, passed
        )
        verdict = self._conclude(finding, window.drift_k_s, window.scatter_k)
        if verdict.stable:
            self._accepted = window
        return verdict

    def _window_start(self) -> int:
        """Slow readings stretch the window until it holds enough of them. Negative if too few."""
        times = self._times
        oldest = bisect_right(times, times[-1] - self.limits.window_s * (1 - 1e-9)) - 1
        return min(oldest, len(times) - _FEWEST_IN_WINDOW)

    def _filling(self) -> Verdict:
        self._settled_at = None
        window_s, count = self.limits.window_s, len(self._times)
        span = self._times[-1] - self._times[0]
        if span < window_s:
            reason = f"Filling the window: {duration(span)} of {duration(window_s)}"
        else:
            reason = f"Filling the window: {count} of {_FEWEST_IN_WINDOW} readings"
        if count < 2:
            return Verdict(False, f"{reason}.")
        drift = (self._values[-1] - self._values[0]) / span
        return Verdict(False, f"{reason}, drift {per_minute(drift)}.", drift)

    def _conclude(self, finding: Finding, drift: float, scatter: float) -> Verdict:
        now, limits = self._times[-1], self.limits
        excess = abs(drift) / limits.drift_k_s, scatter / self._most_scatter
        self._approach.add_window(now, *excess, finding.settled)
        progress, remaining = self._forecast.update(now, max(excess))
        figures = finding.drift_k_s, finding.scatter_k
        if not finding.settled:
            self._settled_at = None
            remaining = None if remaining is None else remaining + limits.hold_s
            return Verdict(False, f"{finding.reason}.", *figures, 0.9 * progress, remaining)
        if self._settled_at is None:
            self._settled_at = now
        held = now - self._settled_at
        if held < limits.hold_s * (1 - 1e-9):
            reason = f"Holding, {duration(held)} of {duration(limits.hold_s)}. {finding.reason}."
            progress = 0.9 + 0.1 * held / limits.hold_s
            return Verdict(False, reason, *figures, progress, limits.hold_s - held)
        tail = f", held for {duration(held)}" if limits.hold_s else ""
        return Verdict(True, f"{finding.reason}{tail}.", *figures, 1.0, 0.0)


def gaps(times_s: np.ndarray, window_s: float) -> list[tuple[float, float]]:
    """The start and end of each gap in a whole record, judged by the intervals around it."""
    steps = np.diff(times_s)
    long = np.flatnonzero(steps > _GAP_OF_WINDOW * window_s)
    if not long.size:
        return []
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 8, "reflect"), 17)[long]
    long = long[steps[long] > _GAP_INTERVALS * np.sort(around)[:, 12]]
    return list(zip(times_s[long].tolist(), times_s[long + 1].tolist(), strict=True))


def _last_gap(times_s: np.ndarray, count: int, window_s: float) -> int:
    """The index of the first reading after the last gap, or 0. The window holds `count`."""
    steps = times_s[1:] - times_s[:-1]
    if steps.max() <= _GAP_OF_WINDOW * window_s:
        return 0
    # The upper quartile, because a scanner may bring its readings in bursts.
    usual = np.sort(steps[1 - count :])[3 * (count - 2) // 4]
    gaps = np.flatnonzero(steps > max(_GAP_OF_WINDOW * window_s, _GAP_INTERVALS * usual))
    return int(gaps[-1]) + 1 if gaps.size else 0
