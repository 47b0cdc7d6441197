"""What `confirm`, `stop`, `pause` and `continue` do. Each returns what to tell the person."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from daq.errors import InputError
from daq.operator import requests, typed
from daq.safety.locks import is_live
from daq.storage.journal import Journal
from daq.storage.run_folder import current_run, runs_in
from drivers.core.clock import SystemClock
from procedures.events import Parked, Prompt, RunState, SourceEvent
from procedures.interfaces import pending_prompt

ACKNOWLEDGE_S = 10.0
_STOP_S = 30.0


def confirm(folder: Path, value: str | None, ohms: str | None = None) -> str:
    run = _live_run(folder)
    with Journal(run) as journal:
        prompt = pending_prompt(journal)
    if prompt is None:
        raise InputError(f"{folder} is not waiting for anyone; see `prtcal status {folder}`")
    requests.answer(run, prompt.id, "confirm", _reading(prompt, value, ohms))

    def taken() -> bool:
        with Journal(run) as journal:
            return pending_prompt(journal) != prompt

    late = "" if wait_for(taken, ACKNOWLEDGE_S) else "\nThe run has not taken the answer yet."
    return f"Confirmed: {prompt.text}{late}"


def _reading(prompt: Prompt, value: str | None, ohms: str | None) -> float | None:
    flag, given = ("--value", value) if ohms is None else ("--ohms", ohms)
    wanted = "--ohms" if prompt.quantity == "resistance" else "--value"
    if prompt.action != "reading":
        if given is None:
            return None
        problem = f"leave out {flag}, as no reading is wanted"
    elif value is not None and ohms is not None:
        problem = f"give the reading once, with {wanted}"
    elif given is None or flag not in (wanted, "--value"):
        problem = f"give {typed.UNITS[prompt.quantity].words} with {wanted}"
    else:
        return typed.parse(given, prompt.quantity)
    raise InputError(f"{problem}. The run asks: {prompt.text}")


def pause(folder: Path) -> str:
    requests.request_pause(_live_run(folder))
    return f"Pausing. To go on: prtcal continue {folder}"


def go_on(folder: Path) -> str:
    run = _live_run(folder)
    if not requests.pause_requested(run):
        return f"{folder} is not paused."
    requests.request_continue(run)
    return "Continuing."


def stop(folder: Path) -> tuple[bool, str]:
    """Also returns whether the run has ended with every source parked."""
    runs = runs_in(folder)
    for run in runs:
        # A guardian that is about to resume the run stands down when it finds the request.
        with contextlib.suppress(OSError):
            requests.request_stop(run)
    if not _any_live(folder):
        return _sources(
            current_run(folder), f"{folder} is not running ({_worded(_state(folder))})."
        )

    def ended() -> bool:
        # Asked over and over, since a run that is only starting clears earlier requests.
        for run in filter(is_live, runs):
            requests.request_stop(run)
        return not _any_live(folder)

    if not wait_for(ended, _STOP_S):
        return False, (
            f"Asked {folder} to stop, but it is still running after {_STOP_S:g} s, so its sources "
            f"may not be parked yet. If it hangs, its guardian ends it after `safety.hang`. "
            f"See `prtcal status {folder}`."
        )
    state = _state(folder)
    if not state.ended:
        # It hung, and its guardian has only just ended it.
        wait_for(lambda: _sources(current_run(folder), "")[0], ACKNOWLEDGE_S)
    again = "" if state is RunState.FINISHED else f" To go on: prtcal resume {folder}"
    safe, message = _sources(current_run(folder), f"{folder}: {_worded(state)}.")
    return safe, message + again


def _sources(run: Path, opening: str) -> tuple[bool, str]:
    with Journal(run) as journal:
        events = journal.events(SourceEvent)
        settings = journal.meta.get("settings", {})
        dry = journal.meta.get("simulation") is not None
    tables = settings.get("bench", {}).get("sources", {})
    last = {event.source: event for event in events}
    by_hand = [name for name in last if tables.get(name, {}).get("driver") == "manual"]
    parked = [name for name in last if isinstance(last[name], Parked) and name not in by_hand]
    hot = [name for name in last if name not in parked + by_hand and not dry]
    sentences = [opening]
    if parked:
        sentences.append(f"Parked: {', '.join(parked)}.")
    if by_hand:
        sentences.append(f"Make safe by hand: {', '.join(by_hand)}.")
    if hot:
        bench = settings.get("bench_path", "FILE")
        sentences.append(f"NOT KNOWN TO BE PARKED: {', '.join(hot)}.")
        sentences.append(f"Use `prtcal park --bench {bench}`, or switch off by hand.")
    return not hot, " ".join(sentences)


def _live_run(folder: Path) -> Path:
    live = list(filter(is_live, runs_in(folder)))
    if not live:
        state = _state(folder)
        advice = "" if state is RunState.FINISHED else f"; to go on, use `prtcal resume {folder}`"
        raise InputError(f"{folder} is not running ({_worded(state)}){advice}")
    return live[0] if len(live) == 1 else current_run(folder)


def _any_live(folder: Path) -> bool:
    return any(map(is_live, {folder, *runs_in(folder)}))


def _state(folder: Path) -> RunState:
    with Journal(current_run(folder)) as journal:
        return journal.state


def _worded(state: RunState) -> str:
    """Of a run that no process holds."""
    return state if state.ended else "interrupted" if state.begun else "not started"


def wait_for(done: Callable[[], bool], limit_s: float) -> bool:
    clock = SystemClock()
    deadline = clock.monotonic() + limit_s
    while not done():
        if clock.monotonic() > deadline:
            return False
        clock.sleep(0.1)
    return True
