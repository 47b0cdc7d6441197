"""What a run asks of a person."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Prompt:
    """`text` says it all; the other fields say the same for a simulated person.

    - "move": put each thermometer of `moves` in the named source, or on the bench for None.
    - "load": empty every source, and connect the thermometers of `moves`.
    - "set": set the hand-worked `source` to `t_c`. For a tended cell, None means "bring it to
      its plateau" and a number means "cool its furnace to that".
    - "cold-rod": start the freeze in `source` with a cold rod, then put the thermometer back.
    - "reading": read `channel` of `readout` at `current_a`, and answer in ohms.
    - "ready": confirm; with a `source`, once that is steady.
    """

    action: Literal["move", "load", "set", "cold-rod", "reading", "ready"]
    text: str
    moves: Mapping[str, str | None] = field(default_factory=dict)
    source: str | None = None
    t_c: float | None = None
    readout: str | None = None
    channel: int | None = None
    current_a: float | None = None
    id: int = 0
    """Counts up through the run, so that an answer can never serve a later prompt."""


@dataclass(frozen=True)
class Answer:
    by: str
    """Where it came from: "terminal", "confirm", "monitor" or "simulator"."""
    ohms: float | None = None
