"""`repeat`, `skip`, `drop` and `reinstate`, for a live or a stopped run."""

from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.operator import requests
from daq.runs.steering import ACKNOWLEDGE_S, wait_for
from daq.safety.locks import hold_run, is_live
from daq.settings.loading import naming_files
from daq.storage.journal import Journal, Writer
from daq.storage.run_folder import current_run
from daq.storage.stored_job import job_of
from daq.terminal.wording import command, plain
from drivers.core.clock import FrozenCalendar, SystemClock
from procedures.engine.ledger import Ledger
from procedures.engine.orders import Refused, carried_out
from procedures.events import Event, RunState
from procedures.interfaces import Order, RecordError, pending_prompt
from procedures.methods import make_plan
from procedures.settings import Job
from thermometry import CalibrationError
from thermometry.selection import check_points

MOST_REASON = 300
_DONE = {
    "repeat": "is to be repeated",
    "skip": "is skipped",
    "drop": "is dropped",
    "reinstate": "is back in the run, and will take the steps that it missed",
}


def give(folder: Path, order: Order) -> str:
    """Returns what to tell the person. In a sequence, it goes to the current run."""
    run, order = current_run(folder), replace(order, reason=plain(order.reason).strip())
    if not 0 < len(order.reason) <= MOST_REASON:
        raise InputError(f"give a reason of 1 to {MOST_REASON} characters; it goes on record")
    if is_live(run):
        return _to_live_run(run, order)
    with hold_run(run), Journal(run) as journal:
        step, event, said = _worked_out(journal, order)
        last = journal.last_entry()
        dry = journal.meta.get("simulation") is not None
        try:
            with Writer(run, FrozenCalendar(last.utc) if dry and last else SystemClock()) as writer:
                writer.event(step, event)
        except RecordError as error:
            raise InputError(str(error)) from None
    return f"{said} To go on: {command('resume', folder)}"


def _to_live_run(run: Path, order: Order) -> str:
    with Journal(run) as journal:
        step, _, said = _worked_out(journal, order)
        prompt = pending_prompt(journal)
    # With its step named, an order cannot strike the next one if the run moves on meanwhile.
    requests.send_order(run, replace(order, step=step))
    if not wait_for(lambda: not requests.order_waits(run), ACKNOWLEDGE_S):
        return f"{said} The run has not taken the order yet."
    return f"{said} The run still waits for: {prompt.text}" if prompt and prompt.moves else said


def _worked_out(journal: Journal, order: Order) -> tuple[int | None, Event, str]:
    run = journal.folder
    if not journal.meta.get("settings", {}).get("procedure"):
        raise InputError(f"{run} holds a check of a reference, not a run of a procedure")
    if journal.state is RunState.FINISHED:
        raise InputError(
            f"{run} has finished. To leave a point out, see `prtcal report --help`; "
            "to measure again, start a new run"
        )
    with naming_files(run, run):
        plan = make_plan(job_of(journal), journal)
    serials = [probe.serial for probe in plan.job.procedure.probes]
    ledger = Ledger(plan.steps, serials, journal.events(Event))
    try:
        step, event = carried_out(order, ledger)
    except Refused as refusal:
        raise InputError(str(refusal)) from None
    what = order.serial if step is None else f"Step {step + 1} ({plan.steps[step].title})"
    said = f"{what} {_DONE[order.action]}."
    if order.action == "skip" and step is not None and (short := _unfit(plan.job, ledger, step)):
        said += (
            f" WARNING: that leaves too few points to fit {', '.join(short)}. To take it back "
            f"before the run ends: {command('repeat', run)} --step {step + 1} --reason TEXT."
        )
    return step, event, plain(said)


def _unfit(job: Job, ledger: Ledger, skipped: int) -> list[str]:
    """The probes that can have no coefficients without that step."""
    short = []
    for probe in job.procedure.probes:
        if not probe.fit or probe.serial not in ledger.owed(skipped):
            continue
        taken = {m.at.step for m in ledger.state.measurements if probe.serial in m.thermometers}
        temperatures = {
            step.t_c if step.role == "point" else 0.0
            for index, step in enumerate(ledger.steps)
            if step.role in ("point", "water")
            and step.point not in job.procedure.fixed_points.check_points
            and (index in taken or (index != skipped and probe.serial in ledger.owed(index)))
        }
        try:
            check_points(probe.fit, sorted(temperatures), probe.subranges)
        except CalibrationError:
            short.append(probe.serial)
    return short
