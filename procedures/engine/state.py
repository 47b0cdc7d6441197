"""How far a run has got. It is folded from events alone, so a resume sees just what the run saw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from procedures.record import Measurement


@dataclass
class State:
    next_step: int = 0
    places: dict[str, str | None] = field(default_factory=dict)
    """Replaced and never changed, so that what is worked out from it can be kept."""
    unconfirmed: dict[str, str | None] = field(default_factory=dict)
    """Moves that were asked for, with no answer."""
    retired: set[str] = field(default_factory=set)
    """Probes that were rejected or dropped. They may still be in a well."""
    measurements: list[tuple[int, Measurement]] = field(default_factory=list)
    """With the step that took each."""
    cycled_at: int | None = None
    """The step that found every probe stable."""
    heated: set[str] = field(default_factory=set)
    """Sources that were sent a set point and not parked since."""
    setpoints: dict[str, float] = field(default_factory=dict)
    """The last that each source was sent."""
    by_hand: dict[str, float | None] = field(default_factory=dict)
    """What a person was last asked to set. None is a tended cell's own point."""
    vouched: set[str] = field(default_factory=set)
    """Sources without a link that a person has confirmed since the last interruption."""
    arrived: set[str] = field(default_factory=set)
    """Those that a person has seen steady since they were last set."""
    identities: dict[str, tuple[str, str]] = field(default_factory=dict)
    anchors: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For each probe, its nominal curve's reading and the true temperature, when first stable."""
    prompt: Mapping[str, Any] = field(default_factory=lambda: {"id": 0})

    def apply(self, step: int | None, kind: str, data: Mapping[str, Any]) -> None:
        match kind:
            case "step-done":
                self.next_step = (step or 0) + 1
            case "placed":
                self.places = self.places | data["places"]
                self.unconfirmed = {}
            case "probe":
                self.retired.add(data["serial"])
            case "measured":
                self.measurements.append((step or 0, Measurement.from_data(data)))
            case "retake":
                self._withdraw(set(data["withdrawn"]))
            case "cycling-done":
                self.cycled_at = step
            case "setpoint":
                self.heated.add(data["source"])
                self.setpoints[data["source"]] = data["t_C"]
            case "parked":
                self.heated.discard(data["source"])
            case "identity":
                self.identities[data["instrument"]] = (data["model"], data["serial"])
            case "stable" if data["expected_C"] is not None:
                for name, t_c in data["t_C"].items():
                    self.anchors.setdefault(name, (t_c, data["expected_C"]))
            case "prompt":
                self.prompt = data
                if data["action"] == "move":
                    self.unconfirmed = dict(data["moves"])
            case "answered":
                self._answered()
            case "resumed" | "continued":
                self.vouched.clear()

    def measured_in(self, step: int) -> list[Measurement]:
        return [measurement for index, measurement in self.measurements if index == step]

    def occupants(self, source: str) -> list[str]:
        return [name for name, place in self.places.items() if place == source]

    def _answered(self) -> None:
        if self.prompt["action"] == "set":
            self.by_hand[self.prompt["source"]] = self.prompt["t_c"]
            self.vouched.add(self.prompt["source"])
            self.arrived.discard(self.prompt["source"])
        elif self.prompt["action"] == "ready" and self.prompt["source"]:
            self.arrived.add(self.prompt["source"])
        elif self.prompt["action"] == "move" and self.prompt["source"]:
            self.vouched.add(self.prompt["source"])

    def _withdraw(self, firsts: set[int]) -> None:
        steps = [step for step, measurement in self.measurements if measurement.first in firsts]
        if not steps:
            return
        self.measurements = [pair for pair in self.measurements if pair[1].first not in firsts]
        self.next_step = min(self.next_step, *steps)
        self.anchors.clear()
        if self.cycled_at is not None and self.cycled_at >= self.next_step:
            self.cycled_at = None
