"""Taking the runs of a folder in turn, each to its end and its outputs."""

import contextlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from daq.certificates import write_outputs
from daq.errors import DONE, FAILED, PROBE_FAILED, InputError
from daq.messages import say
from daq.operator.notices import Notifier
from daq.operator.requests import request_stop
from daq.runs.moved import watching_place
from daq.runs.surroundings import Options, guard_finished, notice_urls, run_one
from daq.safety.locks import hold_run
from daq.safety.session_end import RUN_LEVEL, delaying_session_end
from daq.safety.signals import Interrupts, stop_on_signals
from daq.storage.copies import copies_due, note_reported
from daq.storage.journal import Journal
from daq.storage.results import results_of
from daq.storage.run_folder import (
    SEQUENCE_FORMAT,
    read_sequence,
    remove_drafts,
    runs_in,
    write_whole,
)
from daq.terminal import print_results
from daq.terminal.wording import command, plain
from procedures.engine import Outcome
from procedures.events import Ended, RunState
from procedures.interfaces import RecordError
from procedures.reduction.format import Results

SUMMARY_FILE = "summary.json"
Show = Literal["text", "json"] | None
"""How the results are printed on stdout."""
_GOOD = ("calibrated", "passed")


@dataclass(frozen=True)
class Summary:
    folder: str
    state: RunState
    reason: str | None
    probes: dict[str, str]
    unrecorded: str | None = None
    has_results: bool = False
    """A survey or a log has them with no probes."""

    @property
    def status(self) -> int:
        if self.state is not RunState.FINISHED or self.reason:
            return FAILED
        return DONE if all(status in _GOOD for status in self.probes.values()) else PROBE_FAILED

    @property
    def stored(self) -> dict[str, object]:
        state = self.state.in_results
        return {"folder": self.folder, "state": state, "reason": self.reason, "probes": self.probes}

    @property
    def line(self) -> str:
        probes = ", ".join(f"{serial} {status}" for serial, status in self.probes.items())
        state = self.state.replace("-", " ")
        details = "; ".join(filter(None, ((self.reason or "").rstrip("."), probes)))
        return plain(f"{self.folder}: {state}{f' ({details})' if details else ''}")


@dataclass(frozen=True)
class Ending:
    folder: Path
    status: int
    """The exit status."""
    last: Path
    """The last run that was worked on."""
    unrecorded: str | None
    """Why that run's journal or outputs could not be written, which its results cannot say."""
    interrupted: bool
    """By Ctrl-C, or by a signal to end."""


@dataclass(frozen=True)
class TakeUp:
    """Go on from this run, and leave those before it as they ended."""

    run: Path
    admit: Callable[[], None]
    """Called with the run's lock held. It refuses with InputError."""


def run_in_turn(
    folder: Path, options: Options, show: Show = "text", take_up: TakeUp | None = None
) -> Ending:
    """Run whatever in the folder is unfinished."""
    runs, sequence = runs_in(folder), read_sequence(folder)
    urls = [] if options.simulation else notice_urls(runs[0])
    summaries = {run: Summary(run.resolve().name, RunState.NOT_STARTED, None, {}) for run in runs}
    first, outcome = runs.index(take_up.run) if take_up else 0, None
    for position, run in enumerate(runs):
        # A damaged journal is refused before anything is heated or written.
        with Journal(run) as journal:
            if position < first:
                summaries[run] = _as_it_ended(journal)
    with contextlib.ExitStack() as stack:
        interrupts = stack.enter_context(_stopping(runs, real=options.simulation is None))
        notifier = stack.enter_context(contextlib.closing(Notifier(urls)))
        if sequence:
            stack.enter_context(hold_run(folder))
            remove_drafts(folder)
        standby = stack.enter_context(contextlib.ExitStack())
        for position, run in enumerate(runs[first:], first):
            if outcome:
                # Whoever started the sequence has gone home.
                options = replace(options, patient=True)
            try:
                if sequence:
                    say(f"Procedure {position + 1} of {len(runs)}: {plain(run.name)}")
                with hold_run(run):
                    if take_up and position == first:
                        take_up.admit()
                    with watching_place(run, interrupts.interrupt):
                        outcome = _finish(run, runs, options, notifier, urls, standby)
                    results, summaries[run] = _report(run, outcome)
            except KeyboardInterrupt as interrupt:
                summaries[run] = _interrupted(run, str(interrupt) or "interrupted")
                break
            except (InputError, RecordError) as error:
                if position == first and isinstance(error, InputError):
                    raise
                outcome, results = Outcome(RunState.FAILED, str(error), parked=True), None
                _notify(notifier, run, outcome)
                summaries[run] = Summary(
                    run.resolve().name, RunState.FAILED, str(error), {}, str(error)
                )
            if results and show:
                _show(results, show == "json", alone=sequence is None)
            if outcome and outcome.state is not RunState.FINISHED:
                goes_on = sequence and sequence["on_failure"] == "continue"
                if not (goes_on and outcome.state is RunState.FAILED and outcome.parked):
                    break
        status = _close(folder, list(summaries.values()), notifier, sequence is not None, show)
        signalled = interrupts.signalled and run.exists()
        return Ending(folder, status, run, summaries[run].unrecorded, signalled)


@contextlib.contextmanager
def _stopping(runs: list[Path], real: bool) -> Iterator[Interrupts]:
    """Every way of asking for the end leaves a request to stop, so that no guardian resumes."""

    def keep_stopped() -> None:
        for run in runs:
            with contextlib.suppress(OSError):
                request_stop(run)

    def session_ends(reason: str) -> None:
        interrupts.interrupt(reason)
        keep_stopped()

    with stop_on_signals(keep_stopped) as interrupts, contextlib.ExitStack() as stack:
        if real:
            stack.enter_context(delaying_session_end(session_ends, RUN_LEVEL))
        yield interrupts


def _interrupted(run: Path, reason: str) -> Summary:
    with contextlib.suppress(InputError), Journal(run, check=False) as journal:
        if copies_due(journal):
            reason = f"{reason} before its files were written. Use: {command('report', run)}"
            return Summary(run.resolve().name, RunState.FINISHED, reason, {})
    return Summary(run.resolve().name, RunState.STOPPED, reason, {})


def _as_it_ended(journal: Journal) -> Summary:
    ended = journal.last_event(Ended)
    probes = _statuses(results_of(journal)) if journal.last_row() else {}
    return Summary(journal.folder.name, journal.state, (ended and ended.reason) or None, probes)


def _statuses(results: Results) -> dict[str, str]:
    return {serial: str(probe["status"]) for serial, probe in results["probes"].items()}


def _finish(
    run: Path,
    runs: list[Path],
    options: Options,
    notifier: Notifier,
    urls: list[str],
    standby: contextlib.ExitStack,
) -> Outcome | None:
    """None for a run that had finished already."""
    with Journal(run) as journal:
        finished = journal.state is RunState.FINISHED
    if finished:
        guard_finished(run, options, urls, standby)
        return None
    outcome = run_one(run, runs, options, notifier, urls, standby)
    if not outcome.parked:
        say(f"WARNING: {_why(outcome)}")
    if outcome.state is not RunState.FINISHED:
        _notify(notifier, run, outcome)  # before the outputs, for which a shutdown may not wait
    return outcome


def _notify(notifier: Notifier, run: Path, outcome: Outcome) -> None:
    alarm = outcome.state is RunState.FAILED or not outcome.parked
    notifier.send(f"prtcal: {run.resolve().name} {outcome.state}", _why(outcome), alarm)


def _why(outcome: Outcome) -> str:
    if outcome.parked:
        return f"{outcome.reason}. Any source that the run had set is parked."
    return f"A SOURCE COULD NOT BE PARKED AND MAY BE HOT: switch it off by hand. {outcome.reason}"


def _report(run: Path, outcome: Outcome | None) -> tuple[Results | None, Summary]:
    """Write the outputs, unless they are there already and the run has not changed."""
    state, reason = (outcome.state, outcome.reason) if outcome else (RunState.FINISHED, "")
    if outcome and (reason or not outcome.parked):
        reason = _why(outcome)
    if not run.exists():
        reason = reason or "the run folder was renamed, moved or deleted"
        return None, Summary(run.resolve().name, state, reason, {}, reason)
    results = unrecorded = None
    try:
        with Journal(run) as journal:
            unrecorded = None if journal.state is state else reason
            if outcome is None and not copies_due(journal):
                say(f"{plain(run)} has finished already, and is left as it is.")
                results = results_of(journal)
            elif journal.last_row() is not None:
                results, copies = write_outputs(journal)
                copies.raise_problems(command("report", run))
        if results:
            note_reported(run)
    except (OSError, InputError, RecordError) as error:
        unrecorded = reason = f"{reason} The results could not be written: {error}".strip()
    probes = _statuses(results) if results else {}
    name = run.resolve().name
    return results, Summary(name, state, reason or None, probes, unrecorded, bool(results))


def _show(results: Results, as_json: bool, alone: bool) -> None:
    with contextlib.suppress(OSError):  # the terminal may have gone, but the night goes on
        if not as_json:
            print_results(results)
        elif alone:
            print(json.dumps(results, indent=2))


def _close(
    folder: Path, summaries: list[Summary], notifier: Notifier, is_sequence: bool, show: Show
) -> int:
    statuses = {summary.status for summary in summaries}
    status = FAILED if FAILED in statuses else max(statuses)
    lines = "\n".join(summary.line for summary in summaries)
    if is_sequence:
        text = json.dumps(
            {
                "format": SEQUENCE_FORMAT,
                "runs": [s.stored for s in summaries],
            },
            indent=2,
        )
        with contextlib.suppress(OSError):
            write_whole(folder / SUMMARY_FILE, text.encode())
        with contextlib.suppress(OSError):
            if show:
                print(text if show == "json" else f"\n{lines}")
    if is_sequence or summaries[0].state is RunState.FINISHED:
        ending = "ended with a failure" if status == FAILED else "finished"
        notifier.send(f"prtcal: {folder.resolve().name} {ending}", lines, status == FAILED)
    if status != FAILED:
        say(f"The results are in {plain(folder)}")
    else:
        first = summaries[0]
        if not is_sequence:
            say(f"{'error: ' if first.state is not RunState.STOPPED else ''}{first.reason}")
        if first.state is RunState.FAILED and not any(s.probes or s.has_results for s in summaries):
            say("If the bench file is at fault, mend it and start the run again.")
        if all(each.state is RunState.FINISHED for each in summaries):
            say("Nothing that was measured is lost.")
        elif folder.exists():
            say(f"Nothing that was measured is lost. To go on: {command('resume', folder)}")
        else:
            say("To go on, give the folder's new name to `prtcal resume`.")
    return status
