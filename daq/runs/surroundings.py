"""What surrounds the engine for one run: locks, the guardian, the operator and the terminal."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from daq.errors import InputError
from daq.messages import warn
from daq.operator.notices import Notifier
from daq.operator.prompts import Person
from daq.operator.requests import Control
from daq.runs.earlier_runs import paced_for
from daq.safety.awake import keep_awake
from daq.safety.guardian import guard
from daq.safety.locks import hold_instruments
from daq.safety.signals import uninterrupted
from daq.settings.loading import load_bench, naming_files
from daq.settings.visa import resource_manager
from daq.storage.copies import copies_due
from daq.storage.journal import Journal, Writer
from daq.storage.stored_job import job_of
from daq.storage.trace import Trace
from daq.terminal import view
from daq.terminal.wording import notice_of
from daq.version import PROGRAM
from drivers.core.clock import SystemClock
from drivers.core.protocols import Host
from procedures.engine import Outcome, Surroundings, execute
from procedures.events import Event, ParkFailed, Planned, RunState
from procedures.methods import make_plan
from procedures.plan.build import Plan
from procedures.plan.sequences import take_over
from procedures.settings import Bench, Job

if TYPE_CHECKING:
    from daq.simulation import Simulation

_LINK_KEYS = ("address", "timeout", "serial")


@dataclass(frozen=True)
class Options:
    simulation: "Simulation | None" = None
    speed: float | None = None
    attended: bool = False
    trace: Trace | None = None
    links: Bench | None = None
    """A bench file whose addresses and line settings replace the journal's."""
    patient: bool = False


def notice_urls(run: Path) -> list[str]:
    """They hold secrets, so they come from the bench file as it is now and never from a journal."""
    with Journal(run) as journal:
        path = Path(journal.meta["settings"]["bench_path"])
    try:
        return load_bench(path).notices.urls
    except InputError as error:
        warn(f"no notices will be sent: {error}")
        return []


def run_one(
    run: Path,
    runs: Sequence[Path],
    options: Options,
    notifier: Notifier,
    urls: list[str],
    standby: contextlib.ExitStack,
) -> Outcome:
    """`runs` are all those of its sequence. The caller holds the run folder's lock.

    `standby` keeps a finished run's guardian until the next run has its own, or the caller ends.
    """
    with contextlib.ExitStack() as stack, naming_files(run, run):
        journals = [stack.enter_context(Journal(each)) for each in runs]
        plans = [make_plan(_relinked(job_of(each), options.links, urls), each) for each in journals]
        plan, handover = take_over(plans, journals, runs.index(run))
        plan = paced_for(plan, journals[runs.index(run)])
    with contextlib.ExitStack() as stack:
        simulation = options.simulation
        if simulation is None:
            resource_manager(plan.job.bench)()  # a missing back end is bad input, not a failed run
            stack.enter_context(hold_instruments(plan.addresses, run))
            stack.enter_context(keep_awake())
        control = Control(run, SystemClock())
        guardian = (
            None if simulation else stack.enter_context(guard(run, plan.job.bench, plan.driven))
        )
        standby.close()
        clock = simulation.clock if simulation else SystemClock()
        writer = stack.enter_context(Writer(run, clock, batch=simulation is not None))
        person = Person(run)
        show = stack.enter_context(
            view(run, writer.meta["simulated"], attended=not simulation or options.attended)
        )
        writer.on_event += [person.on_event, show, _notices(run, notifier)]
        for planned in writer.events(Planned):
            show(planned)
        visa = simulation.resource_manager if simulation else resource_manager(plan.job.bench)
        surroundings = Surroundings(
            recorder=writer,
            host=Host(
                visa, clock, options.trace if simulation else _beating(control, options.trace)
            ),
            attendant=person,
            supervisor=control,
            program=PROGRAM,
            handover=handover,
            start_utc=writer.meta["start_utc"],
            uninterrupted=uninterrupted,
            orders=control.order,
            patient=options.patient,
        )
        if simulation:
            surroundings = _dry(surroundings, plan, simulation, options)
        outcome = execute(plan, surroundings, writer.gap_s)
        if guardian and outcome.parked:
            if outcome.state is RunState.FINISHED and plan.job.bench.safety.auto_resume:
                guardian.stand_by(standby)
            else:
                guardian.parked()
        return outcome


def guard_finished(
    run: Path, options: Options, urls: list[str], standby: contextlib.ExitStack
) -> None:
    """For a run that an earlier process finished, and whose results are still to be written."""
    # Whatever is wrong with the folder or the guardian, the results must still be tried.
    with contextlib.suppress(InputError, OSError), Journal(run) as journal:
        if options.simulation is None and copies_due(journal):
            bench = _relinked(job_of(journal), options.links, urls).bench
            if bench.safety.auto_resume:
                with guard(run, bench, ()) as guardian:
                    standby.close()
                    guardian.stand_by(standby)


def _beating(control: Control, trace: Trace | None) -> Trace:
    """Each exchange is a sign of life: connecting can take many timeouts."""

    def beat(instrument: str, direction: str, data: bytes) -> None:
        control.tick()
        if trace:
            trace(instrument, direction, data)

    return beat


def _dry(
    surroundings: Surroundings, plan: Plan, simulation: "Simulation", options: Options
) -> Surroundings:
    from daq.simulation.pace import PROGRESS_EVERY_S, Attended, Pace

    simulation.connect(plan.job)
    pace = Pace(surroundings.supervisor, simulation.clock, SystemClock(), options.speed)
    simulated = simulation.attendant
    return replace(
        surroundings,
        supervisor=pace,
        attendant=Attended(surroundings.attendant, simulated, pace)
        if options.attended
        else simulated,
        progress_every_s=options.speed / 4 if options.speed else PROGRESS_EVERY_S,
    )


def _relinked(job: Job, links: Bench | None, urls: list[str]) -> Job:
    bench = job.bench
    changes: dict[str, object] = {"notices": bench.notices.model_copy(update={"urls": urls})}
    if links:
        changes["visa"] = links.visa
        for group in ("readouts", "sources"):
            tables, newer = dict(getattr(bench, group)), getattr(links, group)
            for name in tables.keys() & newer.keys():
                if newer[name].driver == tables[name].driver:
                    update = {key: getattr(newer[name], key) for key in _LINK_KEYS}
                    tables[name] = tables[name].model_copy(update=update)
            changes[group] = tables
    return replace(job, bench=bench.model_copy(update=changes))


def _notices(run: Path, notifier: Notifier) -> Callable[[Event], None]:
    def notice(event: Event) -> None:
        if found := notice_of(event):
            alarm = isinstance(event, ParkFailed)
            notifier.send(f"prtcal: {found[0]} at {run.resolve().name}", found[1], alarm)

    return notice
