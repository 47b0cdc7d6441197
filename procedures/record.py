"""The two kinds of entry in a journal. docs/formats.md lists the events and their data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple


class Event(NamedTuple):
    id: int
    t_s: float
    """Seconds into the run. Monotonic, also across a resume."""
    utc: float
    step: int | None
    kind: str
    data: Mapping[str, Any]


class Row(NamedTuple):
    """One reading of a thermometer or of a source's display."""

    id: int
    t_s: float
    utc: float
    step: int | None
    instrument: str
    channel: int | None
    name: str
    """The probe's serial, the reference's name or the source's name."""
    purpose: str
    """"watch" while waiting, "sample" when it is meant for a point, "source" for a display."""
    ohms: float | None
    t_c: float | None
    """For a probe only approximate, from its nominal curve. Never used in a result."""
    current_a: float | None
    raw: str
    rejected: str | None
    """Why it must not be used."""


@dataclass(frozen=True)
class Measurement:
    """The data of a "measured" event: samples that the engine accepted.

    They are the rows with ids from `first` to `last` whose purpose is "sample", less the rejected
    ones and those in `outliers`. Where there is a `reference`, it is read before each round of
    the probes and once after the last. With self-heating, the probes' rows come in three blocks:
    at the first current, at the second, and at the first again.
    """

    role: Literal["water", "point", "check"]
    """"water" gives R(TPW); "check" is the check thermometer on a plateau."""
    source: str
    point: str | None
    """"ice", "H2O", "Zn" and so on; None in a comparison, where `reference` gives t."""
    nominal_c: float
    thermometers: tuple[str, ...]
    reference: str | None
    first: int
    last: int
    stage: str = ""
    """Of a water reading: "received", "cycle", "after" (a fixed point) or "final".
    Of a comparison point: "down" or "up". Of a check: "start" or "end"."""
    cycle: int = 0
    after: str | None = None
    """The fixed point that this water reading follows. The last one's stage is "final"."""
    outliers: tuple[int, ...] = ()

    def to_data(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Measurement":
        lists = {key: tuple(data[key]) for key in ("thermometers", "outliers")}
        return cls(**{**data, **lists})
