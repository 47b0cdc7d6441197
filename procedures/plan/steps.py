"""What a plan needs to know of any step. The kinds are in `procedures.engine.steps`.

A step is data, and is the unit of resume. It names where its thermometers must be. The engine
gets them there, so that a step can start from any state that an interruption may have left.
"""

import abc
from dataclasses import dataclass
from typing import ClassVar

from procedures.events import Role
from procedures.plan.setup import Setup
from procedures.plan.sources import wells
from procedures.plan.walk import Walk
from procedures.settings import Job, SettingsError


@dataclass(frozen=True)
class Visit:
    """A temperature that a step takes a source, and the thermometers in it, to."""

    source: str
    t_c: float
    thermometers: tuple[str, ...]
    purpose: str
    compared: bool = False
    """Whether the reference's calibration must hold there."""


@dataclass(frozen=True, kw_only=True)
class Step(abc.ABC):
    title: str
    source: str | None = None
    t_c: float = 0.0
    probes: tuple[str, ...] = ()
    reference: str | None = None
    cycle: int = 0
    """The thermal cycle that it belongs to. A cycle is passed over once every probe is stable."""
    role: Role | None = None
    """What its measurement is for, if it makes one."""
    point: str | None = None
    load: int = 0
    """From 1, where the probes go through the method in several loads."""

    in_turns: ClassVar[bool] = False
    """Whether its thermometers take turns in the source."""

    @property
    def thermometers(self) -> tuple[str, ...]:
        return (self.reference, *self.probes) if self.reference else self.probes

    @property
    def any_order(self) -> bool:
        """A comparison point may be taken out of turn. All else depends on what came before."""
        return self.role == "point" and self.point is None

    @abc.abstractmethod
    def seconds(self, walk: Walk) -> float:
        """How long it takes. What it asks of the operator goes to `walk.ask`."""

    def visits(self, job: Job) -> list[Visit]:
        """Every extreme that it reaches. The plan checks them against all limits."""
        if self.source is None:
            return []
        return [Visit(self.source, self.t_c, self.thermometers, self.title)]

    def check(self, setup: Setup) -> None:
        """Raises SettingsError if this bench cannot do it."""
        if self.source is None or self.in_turns:
            return
        room = wells(setup.job.bench.sources[self.source])
        if len(self.thermometers) > room:
            problem = f"is {room:g}, but {len(self.thermometers)} thermometers need it"
            raise SettingsError(f"sources.{self.source}.wells", problem, "bench")
