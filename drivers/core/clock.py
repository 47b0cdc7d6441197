"""The only place that reads the time or waits."""

import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds from an arbitrary origin. Every duration comes from this."""

    def utc(self) -> float:
        """Seconds since 1970 UTC. For stamps only: it jumps when the PC's clock is set."""

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def utc(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class FrozenCalendar(SystemClock):
    """For adding to a run that is not at work. A dry run's calendar is its own."""

    def __init__(self, utc: float) -> None:
        self._utc = utc

    def utc(self) -> float:
        return self._utc
