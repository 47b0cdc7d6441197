"""Dry runs: the engine's surroundings when the bench is simulated."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from daq import PROGRAM
from daq.journal import Journal, Writer
from daq.loading import job_of
from daq.preparing import create_runs, prepare
from daq.results import results_of
from daq.simulation import Simulation, simulate
from drivers.clock import Clock
from drivers.protocols import Host
from procedures.engine import Outcome, Setting, execute
from procedures.planning import make_plan
from procedures.ports import Attendant, Supervisor
from procedures.prompts import Answer, Prompt
from procedures.reduction.format import Results
from sim_instruments import Effects, Fault, LabSpec

PROGRESS_EVERY_S = 120.0
"""Of simulated time, at full speed."""


class Pace:
    """Holds a dry run back to a watchable speed, and to real time while a person is asked."""

    def __init__(
        self, control: Supervisor, virtual: Clock, real: Clock, speed: float | None
    ) -> None:
        self._control, self._virtual, self._real = control, virtual, real
        self._speed = speed
        self.asking = False
        self._virtual_s, self._real_s = virtual.monotonic(), real.monotonic()

    def tick(self) -> Literal["stop", "pause"] | None:
        request = self._control.tick()
        speed = 1.0 if self.asking or request == "pause" else self._speed
        passed_s = self._virtual.monotonic() - self._virtual_s
        self._virtual_s += passed_s
        if speed:
            now_s = self._real.monotonic()
            self._real_s = max(self._real_s + passed_s / speed, now_s - 0.1)
            if self._real_s - now_s > 0.01:
                self._real.sleep(min(self._real_s - now_s, 1.0))
        return request


class Attended:
    """A real person confirms, and the simulated one then does the work."""

    def __init__(self, person: Attendant, hands: Attendant, pace: Pace) -> None:
        self._person, self._hands, self._pace = person, hands, pace
        self._given: tuple[int, Answer] | None = None

    def poll(self, prompt: Prompt) -> Answer | None:
        if prompt.action == "reading":  # nobody could know what a simulated bridge shows
            return self._hands.poll(prompt)
        if self._given is None or self._given[0] != prompt.id:
            answer = self._person.poll(prompt)
            self._pace.asking = answer is None
            if answer is None:
                return None
            self._given = (prompt.id, answer)
        return self._given[1] if self._hands.poll(prompt) else None


class _Unsupervised:
    def tick(self) -> None:
        return None


@dataclass(frozen=True)
class Rehearsal:
    """A dry run inside this process, with no terminal, locks or output files.

    Tests and benchmarks use it, to compare `results` with the hidden truth in `simulation.lab`.
    """

    folder: Path
    simulation: Simulation
    outcome: Outcome

    @property
    def results(self) -> Results:
        with Journal(self.folder) as journal:
            return results_of(journal)

    def resume(self, supervisor: Supervisor | None = None) -> "Rehearsal":
        """Go on in the same simulated laboratory."""
        return replace(self, outcome=_execute(self.folder, self.simulation, supervisor))


def rehearse(
    procedure: Path,
    bench: Path,
    folder: Path,
    seed: int = 0,
    faults: str | Iterable[Fault] | None = None,
    effects: Effects | None = None,
    alter: Callable[[LabSpec], LabSpec] | None = None,
    supervisor: Callable[[Simulation], Supervisor] | None = None,
) -> Rehearsal:
    prepared = prepare([procedure], bench)
    simulation = simulate(prepared[0].plan.job, seed, faults, effects, alter=alter)
    create_runs(folder, prepared, simulation.clock.utc(), {"seed": seed, "faults": None})
    watching = supervisor(simulation) if supervisor else None
    return Rehearsal(folder, simulation, _execute(folder, simulation, watching))


def _execute(folder: Path, simulation: Simulation, supervisor: Supervisor | None) -> Outcome:
    with Writer(folder, simulation.clock, batch=True) as writer:
        setting = Setting(
            writer,
            Host(simulation.resource_manager, simulation.clock),
            simulation.attendant,
            supervisor or _Unsupervised(),
            PROGRAM,
            PROGRESS_EVERY_S,
        )
        return execute(make_plan(job_of(writer)), setting, writer.gap_s)
