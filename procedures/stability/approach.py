"""What the way to a set point shows of how quickly a source comes to rest."""

import math

from procedures.stability.limits import Limits

# Time constants are timed between these multiples of a limit, which stand clear of the noise.
_FAR, _NEAR, _NEAR_SCATTER = 30.0, 3.0, 1.5
_FULL_SPEED = 0.7
_RAMP_DECAYS = 0.7
"""A mere decay stays at `_FULL_SPEED` for half as many of its time constants as this."""
_MARGIN = 1.3
_WINDOW_SHARE = 0.1
"""Even the briefest decay, at the start of a window, bends it as if it lasted this share."""
_MOST_WINDOWS = 8


def after_ramp_s(window_s: float, time_constant_s: float) -> float:
    """How far the rule looks ahead, once a source has shown its time constant."""
    return min(window_s, _WINDOW_SHARE * window_s + _MARGIN * time_constant_s)


class _Decay:
    """Times the last fall of a multiple of a limit, from `_FAR` to `near`."""

    def __init__(self, near: float) -> None:
        self.highest = 1.0
        self._least = near
        self._far = self._near = (0.0, 1.0)

    def add(self, t_s: float, multiple: float) -> None:
        if multiple >= min(self.highest, _FAR):
            self._far = (t_s, multiple)
        if multiple >= self._least:
            self._near = (t_s, multiple)
        self.highest = max(self.highest, multiple)

    @property
    def time_constant_s(self) -> float:
        """Zero if there was no fall to be seen."""
        (far_s, far), (near_s, near) = self._far, self._near
        return max(near_s - far_s, 0.0) / max(math.log(far / near), 1.0) if near > 1 else 0.0


class Approach:
    def __init__(self, limits: Limits) -> None:
        self._moving_k_s = _FAR * limits.drift_k_s
        self._excess, self._scatter = _Decay(_NEAR), _Decay(_NEAR_SCATTER)
        self._last = (math.nan, math.nan)
        self._full_k_s = self._ramp_s = 0.0
        self._arrived = False

    def add_reading(self, t_s: float, t_c: float) -> None:
        """One for each check of the rule."""
        (then_s, then_c), self._last = self._last, (t_s, t_c)
        rate = abs(t_c - then_c) / (t_s - then_s)
        if self._arrived and rate > self._moving_k_s:
            self._full_k_s, self._arrived = 0.0, False
        if _FULL_SPEED * rate > self._full_k_s:
            self._full_k_s, self._ramp_s = rate, 0.0
        elif rate >= _FULL_SPEED * self._full_k_s:
            self._ramp_s += t_s - then_s

    def add_window(self, t_s: float, drift: float, scatter: float, settled: bool) -> None:
        """`drift` and `scatter` are multiples of their limits."""
        self._excess.add(t_s, max(drift, scatter))
        self._scatter.add(t_s, scatter)
        self._arrived |= settled

    def ahead_s(self, window_s: float) -> float:
        """How far from the middle of a window its bend may yet carry the drift.

        Less than a window only if the thermometer followed a ramp, and the bend then died away
        quickly. With no ramp, that decay may be the thermometer's own, and hide the source's.
        """
        quick_s, least_s = self._scatter.time_constant_s, window_s
        if self._scatter.highest >= _FAR and 0 < _RAMP_DECAYS * quick_s < self._ramp_s:
            least_s = after_ramp_s(window_s, quick_s)
        return min(max(least_s, self._excess.time_constant_s), _MOST_WINDOWS * window_s)
