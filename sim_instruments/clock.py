"""Clocks for the simulator."""

from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def utc(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class VirtualClock:
    """Time passes only in `sleep`, which returns at once."""

    def __init__(self, start_utc: float = 1_767_632_400.0) -> None:
        self._now = 0.0
        self._start_utc = start_utc
        self.jumps: list[tuple[float, float]] = []
        """When the calendar is set, in monotonic seconds, and by how much."""

    def monotonic(self) -> float:
        return self._now

    def utc(self) -> float:
        utc = self._start_utc + self._now
        for at_s, by_s in self.jumps:
            if at_s <= self._now:
                utc += by_s
        return utc

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds


class ScaledClock:
    """Runs `speed` times as fast as another clock."""

    def __init__(self, wall: Clock, speed: float = 1.0) -> None:
        self.speed = speed
        self._wall = wall
        self._origin = wall.monotonic()
        self._start_utc = wall.utc()

    def monotonic(self) -> float:
        return (self._wall.monotonic() - self._origin) * self.speed

    def utc(self) -> float:
        return self._start_utc + self.monotonic()

    def sleep(self, seconds: float) -> None:
        self._wall.sleep(seconds / self.speed)
