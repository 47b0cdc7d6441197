"""A stretch of temperature against time, in a form that a first-order lag keeps."""

from cmath import exp
from typing import NamedTuple, Protocol

_NEGLIGIBLE_K = 1e-9


class Course(NamedTuple):
    """level + slope·x + Re Σ size·exp(rate·x), where x is the time since `start`."""

    start: float
    level: float
    slope: float = 0.0
    modes: tuple[tuple[complex, complex], ...] = ()

    def at(self, t: float) -> float:
        start, level, slope, modes = self
        x = t - start
        value = level + slope * x
        for size, rate in modes:
            value += (size * exp(rate * x)).real
        return value

    def rate_at(self, t: float) -> float:
        x = t - self.start
        return self.slope + sum((size * rate * exp(rate * x)).real for size, rate in self.modes)

    def since(self, t: float) -> "Course":
        """The same course, less the modes that have died away by `t`."""
        x = t - self.start
        if x == 0:
            return self
        modes = [(size * exp(rate * x), rate) for size, rate in self.modes]
        alive = tuple(mode for mode in modes if abs(mode[0]) > _NEGLIGIBLE_K)
        return Course(t, self.level + self.slope * x, self.slope, alive)

    def lagged(self, t: float, lag_s: float, from_c: float) -> "Course":
        """What a body that is at `from_c` at time `t` does when it follows this course."""
        _, level, slope, driving = self.since(t)
        level -= slope * lag_s
        left = from_c - level
        modes = []
        for size, rate in driving:
            gain = 1 + rate * lag_s
            # Equal time constants have no solution of this form; nearly equal ones do.
            if abs(gain) < 1e-5:
                return self.lagged(t, lag_s * 1.0001, from_c)
            modes.append((size / gain, rate))
            left -= (size / gain).real
        if abs(left) > _NEGLIGIBLE_K:
            modes.append((left, -1 / lag_s))
        return Course(t, level, slope, tuple(modes))


class Follower(Protocol):
    def follow(self, t: float, course: Course) -> None: ...
