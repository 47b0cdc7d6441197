"""Launching a new run or resuming an old one, for a command or for Python."""

import contextlib
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.history.previous import refuse_simulated_previous
from daq.messages import warn
from daq.runs.create import Prepared, create_runs, usual_folder
from daq.runs.sequence import Ending, Show, run_in_turn
from daq.runs.start_time import parse_start
from daq.runs.surroundings import Options
from daq.safety.locks import hold_instruments
from daq.safety.parking import park_bench
from daq.settings.loading import load_bench
from daq.settings.visa import resource_manager
from daq.storage.journal import DamagedJournal, Journal
from daq.storage.run_folder import runs_in
from daq.storage.stored_job import job_of
from daq.storage.trace import tracing
from drivers.core.clock import SystemClock
from procedures.methods import make_plan


@dataclass(frozen=True)
class Request:
    out: Path | None = None
    simulate: bool = False
    seed: int = 0
    faults: str | None = None
    speed: float | None = None
    attended: bool = False
    patient: bool = False
    start: str | None = None
    on_failure: str = "stop"
    trace: Path | None = None
    show: Show = "text"
    watched: Callable[[Path], contextlib.AbstractContextManager[object]] = contextlib.nullcontext
    """Entered with the run folder for as long as the run lasts, as the monitor is."""


def launch(
    prepared: Sequence[Prepared], bench: Path, request: Request, check: dict[str, Any] | None = None
) -> Ending:
    """`check` marks a journal of `prtcal check`."""
    now_utc = SystemClock().utc()
    start_utc = None if request.start is None else parse_start(request.start, now_utc)
    simulation = None
    if request.simulate:
        from daq.simulation import simulate

        simulation = simulate([each.plan.job for each in prepared], request.seed, request.faults)
    else:
        _refuse_simulated_references(prepared, bench)
        for each in prepared:
            refuse_simulated_previous(each.plan.job, each.loaded.copy["previous"])
        # What would refuse the run at once should do so before it leaves a folder behind.
        resource_manager(prepared[0].plan.job.bench)()
        with hold_instruments([a for each in prepared for a in each.plan.addresses], "prtcal run"):
            pass
    today = datetime.fromtimestamp(now_utc).date()
    for caution in dict.fromkeys(text for each in prepared for text in each.cautions(today)):
        warn(caution)
    folder = request.out or usual_folder(prepared, bench, request.simulate, now_utc)
    with tracing(request.trace) as trace:
        create_runs(
            folder,
            prepared,
            now_utc,
            {"seed": request.seed, "faults": request.faults} if simulation else None,
            start_utc=start_utc,
            on_failure=request.on_failure,
            extra={"check": check} if check else None,
        )
        with request.watched(folder):
            options = Options(simulation, request.speed, request.attended, trace)
            return run_in_turn(folder, options, request.show)


def resume(folder: Path, bench: Path | None, request: Request) -> Ending:
    runs = runs_in(folder)
    _refuse_damaged(runs, bench)
    with Journal(runs[0]) as journal:
        dry = journal.meta.get("simulation") is not None
        if "procedure" not in journal.meta.get("settings", {}):
            raise InputError(
                f"{folder} holds a check that was typed in; there is nothing to resume"
            )
    simulation = None
    if dry:
        from daq.simulation import rebuild

        simulation = rebuild(runs)
    with tracing(request.trace) as trace, request.watched(folder):
        links = load_bench(bench) if bench else None
        options = Options(simulation, trace=trace, links=links, patient=request.patient)
        return run_in_turn(folder, options, request.show)


def _refuse_damaged(runs: Sequence[Path], bench: Path | None) -> None:
    """The power cut that damaged a journal took the guardian too, so a source may still be on."""
    try:
        for run in runs:
            Journal(run).close()
    except DamagedJournal as error:
        parking = dict.fromkeys(line for run in runs for line in _park_after(run, bench))
        raise InputError("\n       ".join([str(error), *parking])) from None


def _park_after(run: Path, bench: Path | None) -> list[str]:
    try:
        with Journal(run, check=False) as journal:
            if journal.meta["simulation"] is not None:
                return []
            with contextlib.suppress(InputError, sqlite3.Error):
                if journal.state.ended or not journal.state.begun:
                    return []
            job = job_of(journal)
            driven = make_plan(job).driven
        known = load_bench(bench) if bench else job.bench
        sources = {name: known.sources[name] for name in driven}
        return [
            f"{name} IS NOT PARKED AND MAY BE HOT. {problem}" if problem else f"{name} is parked."
            for name, problem in park_bench(known.model_copy(update={"sources": sources}))
        ]
    except (InputError, LookupError, ValueError):
        return ["If a source may still be on, use `prtcal park --bench FILE`."]


def _refuse_simulated_references(prepared: Sequence[Prepared], bench: Path) -> None:
    for job in (each.plan.job for each in prepared):
        for name, calibration in job.calibrations.items():
            if calibration.get("simulated") and not job.bench.simulated:
                raise InputError(
                    f"{bench}: references.{name}.calibration came from a simulated run, and "
                    "cannot serve a real one"
                )
