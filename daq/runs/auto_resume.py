"""The process that a guardian starts, after parking, to resume a run that crashed or hung.

It gets the guardian's orders on stdin. It decides only once it holds the run's lock: until then, a
person may still have stopped the run or taken it over.
"""

import contextlib
import pickle
import sys
from pathlib import Path

from daq.errors import FAILED, InputError
from daq.messages import harden_streams, say
from daq.operator.notices import Notifier
from daq.operator.requests import pause_requested, stop_requested
from daq.runs.sequence import TakeUp, run_in_turn
from daq.runs.surroundings import Options
from daq.safety import claims
from daq.safety.guardian import Orders
from daq.safety.parking import by_port
from daq.storage.copies import copies_due
from daq.storage.journal import Writer
from daq.terminal.wording import command
from drivers.core.clock import SystemClock
from procedures.events import AutoResumed, Faulted, RunState
from procedures.stamps import iso


def admit(orders: Orders) -> int:
    """Journals the attempt and returns its number, or raises InputError with why not."""
    run, limit = orders.folder, orders.bench.safety.auto_resume
    if stop_requested(run) or pause_requested(run):
        raise InputError("a person had asked it to stop or pause")
    subjects: list[str | Path] = [run, *by_port(orders.bench, orders.bench.sources)]
    if any(claims.relieved(subject, orders.known_claims) for subject in subjects):
        raise InputError("somebody has parked or used the bench since")
    with Writer(run, SystemClock()) as journal:
        goes_on = journal.state is RunState.FINISHED and (orders.sequence or copies_due(journal))
        if journal.state.ended and not goes_on:
            raise InputError(f"it had {journal.state} already")
        attempt = len(journal.events(AutoResumed)) + 1
        if attempt > limit:
            reason = f"it has used up safety.auto_resume = {limit}"
            journal.event(None, Faulted(None, f"the run was not resumed: {reason}"))
            raise InputError(reason)
        journal.event(None, AutoResumed(attempt))
    return attempt


def take_up(orders: Orders) -> int:
    folder = orders.sequence or orders.folder
    with contextlib.closing(Notifier(orders.bench.notices.urls)) as notifier:

        def tell(title: str, body: str) -> None:
            say(f"{iso(SystemClock().utc())} {orders.folder.name} {title}. {body}")
            notifier.send(f"prtcal: {orders.folder.name} {title}", body)

        def announce() -> None:
            count = f"{admit(orders)} of at most {orders.bench.safety.auto_resume}"
            tell("is being resumed", f"This is time {count}. To end it: {command('stop', folder)}")

        try:
            # The orders hold the addresses in use, which `resume --bench` may have changed.
            options = Options(links=orders.bench, patient=True)
            return run_in_turn(folder, options, "text", TakeUp(orders.folder, announce)).status
        except (InputError, OSError) as error:
            tell("was not resumed", f"The reason: {error}. To go on: {command('resume', folder)}")
            return FAILED


if __name__ == "__main__":
    harden_streams()
    sys.exit(take_up(pickle.load(sys.stdin.buffer)))
