"""A dry run inside this process, for tests and benchmarks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from daq.runs.create import create_runs, prepare
from daq.runs.earlier_runs import paced_for
from daq.simulation import Simulation, simulate
from daq.simulation.pace import PROGRESS_EVERY_S
from daq.storage.journal import Journal, Writer
from daq.storage.results import results_of
from daq.storage.stored_job import job_of
from daq.version import PROGRAM
from drivers.core.protocols import Host
from procedures.engine import Outcome, Surroundings, execute
from procedures.interfaces import Supervisor
from procedures.methods import make_plan
from procedures.reduction.format import Results
from sim_instruments import Effects, Fault, LabSpec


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

    def resume(self, supervisor: Supervisor | None = None, patient: bool = False) -> "Rehearsal":
        """Go on in the same simulated laboratory."""
        return replace(self, outcome=_execute(self.folder, self.simulation, supervisor, patient))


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


def _execute(
    folder: Path, simulation: Simulation, supervisor: Supervisor | None, patient: bool = False
) -> Outcome:
    with Writer(folder, simulation.clock, batch=True) as writer:
        surroundings = Surroundings(
            writer,
            Host(simulation.resource_manager, simulation.clock),
            simulation.attendant,
            supervisor or _Unsupervised(),
            PROGRAM,
            PROGRESS_EVERY_S,
            orders=getattr(supervisor, "order", lambda: None),
            patient=patient,
        )
        plan = paced_for(make_plan(job_of(writer), writer), writer)
        return execute(plan, surroundings, writer.gap_s)
