"""How a run stands now, for `prtcal status` and the monitor. docs/monitor.md lists the keys."""

import contextlib
import math
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.operator import requests, typed
from daq.safety.locks import is_live
from daq.storage.copies import copies_due
from daq.storage.journal import Journal
from daq.storage.run_folder import current_run, read_sequence, runs_in
from daq.storage.stored_events import stored
from drivers.core.clock import SystemClock
from procedures import events
from procedures.engine.state import State
from procedures.events import RunState
from procedures.interfaces import pending_prompt
from procedures.stamps import iso

FORMAT = 1
HUNG_AFTER_S = 30.0
_FAULTS_LISTED = 50


def snapshot(folder: Path, run: Path | None = None) -> dict[str, Any]:
    """Of a sequence, its current run, unless `run` names another."""
    with reading(folder):
        current = current_run(folder)
        runs, run = runs_in(folder), run or current
        idle = not any(map(is_live, {folder, *runs}))
        status = _run_status(run, queued=run != current, later=runs[runs.index(run) + 1 :])
        status["runs"] = read_sequence(folder) and [
            {"folder": other.name, "state": _state_of(other, queued=other != current)}
            if other != run
            else {"folder": other.name, "state": status["state"]}
            for other in runs
        ]
        status["left_to_do"] = sorted(set(_left_to_do(runs, status["state"]))) if idle else []
    return dict(_finite(status))


def _left_to_do(runs: Sequence[Path], state: RunState) -> Iterator[str]:
    for run in runs:
        with Journal(run, check=False) as journal:
            if copies_due(journal):
                yield "files"
            elif state is RunState.FINISHED and not journal.state.begun:
                yield "runs"


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise InputError(f"cannot read the journal in {folder}: {error}") from None


def _state_of(run: Path, queued: bool) -> RunState:
    live = is_live(run)
    with Journal(run, check=False) as journal:
        return _state(journal, live, queued)


def _state(journal: Journal, was_live: bool, queued: bool) -> RunState:
    """`was_live` dates from before the journal was read, so that an end is never a death."""
    state = journal.state
    if state is RunState.NOT_STARTED:
        return RunState.STARTING if was_live and not queued else state
    if state.ended:
        return state
    if not was_live and not is_live(journal.folder):
        return RunState.DEAD
    silent = (requests.heartbeat_age(journal.folder) or 0.0) > HUNG_AFTER_S
    return RunState.HUNG if silent else state


def _run_status(run: Path, queued: bool, later: Sequence[Path]) -> dict[str, Any]:
    live = is_live(run)
    # A live journal changes all the time, and would be checked whole at every look.
    with Journal(run, check=not live) as journal:
        meta = journal.meta
        if not meta.get("settings", {}).get("procedure"):
            raise InputError(
                f"{run} holds a check of a reference, not a run of a procedure; "
                "see `prtcal history` for its result"
            )
        journal.db.execute("BEGIN")  # one moment of a journal that is growing
        state, newest = _state(journal, live, queued), journal.last_entry()
        planned = journal.last_event(events.Planned)
        ended = journal.last_event(events.Ended) if state.ended else None
        start = journal.last_event(events.Scheduled) if state is RunState.SCHEDULED else None
        step = journal.last_event(events.StepBegun) if state is not RunState.FINISHED else None
        prompt = pending_prompt(journal) if state.at_work else None
        progress = journal.last_event(events.Progressed)
        interruption = journal.last_event(
            events.StepBegun, events.Resumed, events.Prompt, events.Paused
        )
        # What the engine reported before it was interrupted, or before it died, is not live.
        outdated = progress and interruption and interruption.at.id > progress.at.id
        now = progress if state.at_work and not outdated else None
        thermometers = _thermometers(journal, planned, now) if planned else {}
        sources = _sources(journal, state.at_work)
        faults = journal.events(events.Faulted, events.Warned)

    steps = planned.steps if planned else ()
    remaining_s = person_in_s = None
    if state.at_work:
        wait_s = 0.0
        if start and newest:
            now_utc = newest.utc if meta.get("simulation") else SystemClock().utc()
            wait_s = max(0.0, start.until_utc - now_utc)
        remaining_s, person_in_s = _outlook(steps, step, progress, wait_s, later)
    beating = state.at_work or state is RunState.HUNG
    return {
        "format": FORMAT,
        "folder": str(run),
        "run_id": meta.get("run_id"),
        "simulated": bool(meta.get("simulated")),
        "state": state,
        "reason": ended.reason if ended else None,
        "starts_utc": iso(start.until_utc) if start else None,
        "last_entry_utc": iso(newest.utc) if newest else None,
        "heartbeat_age_s": requests.heartbeat_age(run) if beating else None,
        "elapsed_s": ended.at.t_s if ended else newest.t_s if newest else 0.0,
        "remaining_s": remaining_s,
        "person_in_s": 0.0 if prompt else person_in_s,
        "steps": len(steps),
        "step": step and {"number": (step.at.step or 0) + 1, "title": step.title},
        "phase": now.phase if now and state is not RunState.PAUSED else None,
        "prompt": prompt and _prompt(prompt),
        "thermometers": thermometers,
        "sources": sources,
        "fault_count": len(faults),
        "faults": [_fault(event) for event in faults[-_FAULTS_LISTED:]],
    }


def _prompt(prompt: events.Prompt) -> dict[str, Any]:
    quantity = prompt.quantity if prompt.action == "reading" else None
    asked = {"quantity": quantity, "unit": typed.UNITS[quantity].symbol if quantity else None}
    return {"id": prompt.id, "action": prompt.action, "text": prompt.text, **asked}


def _outlook(
    steps: Sequence[events.PlannedStep],
    step: events.StepBegun | None,
    progress: events.Progressed | None,
    wait_s: float,
    later: Sequence[Path],
) -> tuple[float | None, float | None]:
    """The engine's estimate, or the plan's until it has one; then the rest of the sequence."""
    remaining_s, person_in_s = wait_s, None
    ahead = list(steps[(step.at.step or 0) if step else 0 :])
    if progress and (step is None or progress.at.id > step.at.id):
        remaining_s, person_in_s, ahead = progress.remaining_s, progress.person_in_s, []
    for run in later:
        ahead += _steps_to_come(run)
    for each in ahead:
        if each.person and person_in_s is None:
            person_in_s = remaining_s
        remaining_s += each.expected_s
    return (remaining_s if steps else None), person_in_s


def _steps_to_come(run: Path) -> Sequence[events.PlannedStep]:
    with Journal(run) as journal:
        if journal.state.begun:
            return ()
        if planned := journal.last_event(events.Planned):
            return planned.steps
    # Planning is slow to import, and the status of a single run never needs it.
    from daq.runs.later_steps import later_steps

    return later_steps(run, journal.meta.get("run_id"))


def _thermometers(
    journal: Journal, planned: events.Planned, now: events.Progressed | None
) -> dict[str, Any]:
    measured = Counter(
        name
        for event in events.standing(journal.events(events.Measurement, events.Retake))
        for name in {*event.thermometers, event.reference}
    )
    state, kinds = State(), (events.ProbeLeftOut, events.Reinstated, events.Lost, events.Regained)
    prompts = (events.Prompt, events.Answered, events.Placed)
    for event in journal.events(*kinds, *prompts, events.Resumed):
        state.apply(event)
    left_out = {n: {"status": "marked", "reason": e.reason} for n, e in state.marked.items()}
    left_out |= {n: {"status": e.status, "reason": e.reason} for n, e in state.retired.items()}
    # The last good reading of a lead that has failed is not live.
    readings = {n: r for n, r in now.thermometers.items() if n not in left_out} if now else {}
    return {
        name: {
            "role": role,
            "status": None,
            "measurements": measured[name],
            "on_bench": name in state.places and state.places[name] is None,
            **stored(readings.get(name, events.LiveReading())),
            **left_out.get(name, {}),
        }
        for name, role in planned.thermometers.items()
    }


def _sources(journal: Journal, at_work: bool) -> dict[str, Any]:
    tables = journal.meta["settings"].get("bench", {}).get("sources", {})
    sources = {}
    for name, event in {e.source: e for e in journal.events(events.SourceEvent)}.items():
        state = event.kind
        if tables.get(name, {}).get("driver") == "manual":
            state = "manual"
        elif isinstance(event, events.SetPoint):
            state = "controlled" if at_work else "not-parked"
        sources[name] = {
            "state": state,
            "setpoint_C": event.t_c if isinstance(event, events.SetPoint) else None,
            "message": event.message if isinstance(event, events.ParkFailed) else None,
        }
    return sources


def _fault(event: events.Event) -> dict[str, Any]:
    assert isinstance(event, events.Faulted | events.Warned)
    return {
        "elapsed_s": event.at.t_s,
        "kind": event.kind,
        "instrument": event.instrument if isinstance(event, events.Faulted) else None,
        "message": event.message,
    }


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
