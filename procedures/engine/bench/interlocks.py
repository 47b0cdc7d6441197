"""What a heat source's own display and switches must show. Pure: the caller polls and acts."""

from dataclasses import dataclass

from drivers.core.protocols import SourceState
from procedures.settings.safety import Safety

ARRIVED_K = 1.0
_RUNAWAY_K = 25.0
_PROGRESS_K = 0.2


@dataclass
class Drive:
    """A source that is under control."""

    setpoint_c: float
    step_k: float
    from_c: float
    connections: int
    """Of its link, when it was last seen as it should be."""
    nearest_s: float
    nearest_k: float = float("inf")
    arrived_s: float | None = None

    def observe(self, t_s: float, t_c: float) -> None:
        distance_k = abs(t_c - self.setpoint_c)
        if distance_k < ARRIVED_K:
            self.arrived_s = t_s if self.arrived_s is None else self.arrived_s
            self.nearest_s, self.nearest_k = t_s, float("inf")
            self.from_c = self.setpoint_c
        elif distance_k < self.nearest_k - _PROGRESS_K:
            self.nearest_s, self.nearest_k = t_s, distance_k


def moved(drive: Drive, state: SourceState) -> bool:
    return abs(state.setpoint_c - drive.setpoint_c) > max(0.02, 1.5 * drive.step_k)


def as_after_restart(state: SourceState) -> bool:
    """A new set point alone is no sign of one: it may be a person's."""
    return state.output_on is False and not state.tripped


def alarm(
    name: str,
    state: SourceState,
    drive: Drive | None,
    weakest: tuple[str, float] | None,
    safety: Safety,
) -> str | None:
    """Why the run must stop. `weakest` is the thermometer in the well that tolerates least."""
    if weakest and state.t_c > weakest[1] + safety.overshoot:
        return (
            f"over-temperature: {name} is at {state.t_c:.1f} °C, and {weakest[0]} in it "
            f"tolerates {weakest[1]:g} °C"
        )
    if drive is None:
        return None
    said = f" ({state.message})" if state.message else ""
    if state.tripped:
        return f"the cut-out of {name} has tripped{said}; find out why, then reset it on the panel"
    if state.output_on is False:
        return f"the output of {name} was switched off{said}, on its panel or by a restart"
    if moved(drive, state):
        return (
            f"the set point of {name} was changed from {drive.setpoint_c:g} °C to "
            f"{state.setpoint_c:g} °C, on its panel or by a restart"
        )
    if state.t_c > max(drive.setpoint_c, drive.from_c) + _RUNAWAY_K:
        return f"over-temperature: {name} is running away, {_going(drive, state)}"
    return None


def stall(name: str, state: SourceState, drive: Drive, safety: Safety, t_s: float) -> str | None:
    """No danger in itself, so `on_timeout` decides what follows."""
    if t_s - drive.nearest_s > safety.no_progress and abs(state.t_c - drive.setpoint_c) > ARRIVED_K:
        minutes = safety.no_progress / 60
        return f"{name} has made no progress for {minutes:g} min, {_going(drive, state)}"
    return None


def _going(drive: Drive, state: SourceState) -> str:
    return f"at {state.t_c:.1f} °C with a set point of {drive.setpoint_c:g} °C"
