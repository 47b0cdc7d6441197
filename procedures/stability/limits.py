"""What the rule is asked, and what it answers."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    window_s: float
    drift_k_s: float
    scatter_k: float
    """The standard deviation about the trend."""
    hold_s: float = 0.0
    """The least time for which the rule must have held."""

    def __post_init__(self) -> None:
        positive = (self.window_s, self.drift_k_s, self.scatter_k)
        if not (all(0 < value < math.inf for value in positive) and 0 <= self.hold_s < math.inf):
            raise ValueError(
                f"the window, drift and scatter must be above zero, and the hold not below: {self}"
            )


@dataclass(frozen=True)
class Verdict:
    stable: bool
    reason: str
    drift_k_s: float | None = None
    scatter_k: float | None = None
    progress: float = 0.0
    remaining_s: float | None = None


def check_interval(limits: Limits) -> float:
    """Seconds between verdicts."""
    return min(limits.window_s / 20, 30.0)


def scatter_limit(limits: Limits, resolution_k: float) -> float:
    # A steady temperature on the edge between two digits scatters by over half a digit.
    return max(limits.scatter_k, 0.65 * resolution_k)
