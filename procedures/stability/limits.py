"""What the rule is asked, and what it answers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    window_s: float
    drift_k_s: float
    scatter_k: float
    """The standard deviation about the trend."""
    hold_s: float = 0.0
    """The least time for which the rule must have held."""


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
