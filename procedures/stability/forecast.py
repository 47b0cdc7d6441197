"""How far settling has come, and how long it will still take."""

import math
from collections import deque

from procedures.stability.limits import Limits, check_interval


class Forecast:
    """Follows the excess, which is how many times over its limits a thermometer is.

    The last of any approach is exponential, so the logarithm of the excess falls steadily.
    """

    def __init__(self, limits: Limits) -> None:
        self._window_s = limits.window_s
        self._least_s = check_interval(limits)
        self._recent: deque[tuple[float, float]] = deque()
        self._highest = 0.0

    def update(self, t_s: float, excess: float) -> tuple[float, float | None]:
        """Progress from 0 to 1, and the seconds left, or None if the excess is not falling."""
        recent, level = self._recent, math.log(max(excess, 1e-3))
        self._highest = max(self._highest, level)
        recent.append((t_s, level))
        while len(recent) > 2 and t_s - recent[1][0] >= self._window_s:
            recent.popleft()
        if level <= 0:
            # Within the limits, and waiting only for enough readings to be sure of it.
            return 1.0, self._window_s / 4
        progress = 1 - level / max(self._highest, 1.0)
        then_s, then = recent[0]
        if then - level < 0.1:
            return progress, None
        return progress, level * (t_s - then_s) / (then - level) + self._least_s
