"""`report`: writing a run's outputs again, and amending them."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Option

from daq.errors import InputError
from daq.messages import warn

if TYPE_CHECKING:
    from daq.storage.journal import Journal

_T = TypeVar("_T")


def report(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a run or a sequence.")],
    correct: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Correct a detail, such as customer. Repeat it for more."),
    ] = None,
    omit: Annotated[
        list[str] | None, Option(metavar="POINT", help="Leave out a point, such as 140 or Zn.")
    ] = None,
    uncertainties: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Take the `uncertainty` tables of a bench or procedure file."),
    ] = None,
    join: Annotated[
        list[Path] | None,
        Option(metavar="RUN", help="Add the points of another run of the same probes."),
    ] = None,
    probe: Annotated[
        list[str] | None,
        Option(metavar="SERIAL", help="Amend this probe alone. --correct also takes a customer."),
    ] = None,
    reason: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Why. The revised certificate prints it.")
    ] = None,
) -> None:
    """Write a run's results and certificates again, or amend them."""
    from daq.safety.locks import hold_run
    from daq.storage.run_folder import runs_in

    point, other = _once("--omit", omit), _once("--join", join)
    whose, why = _once("--probe", probe), _once("--reason", reason)
    amending = sum(map(bool, (correct, omit, uncertainties, join)))
    if amending > 1:
        raise InputError(
            "make one amendment at a time: --correct, --omit, --uncertainties or --join"
        )
    if any("=" not in pair for pair in correct or ()):
        raise InputError('--correct takes KEY=VALUE, as in --correct "customer=Acme Ltd"')
    if probe and (uncertainties or not amending):
        raise InputError("--probe applies only with --omit, --correct or --join")
    if reason and not amending:
        raise InputError("--reason applies only with --correct, --omit, --uncertainties or --join")
    runs = runs_in(run)
    if amending and len(runs) > 1:
        raise InputError(f"{run} is a sequence; amend one of its runs, such as {runs[0]}")
    problems = []
    for folder in runs:
        try:
            with hold_run(folder):
                if amending:
                    _amend(folder, correct, point, whose, uncertainties, other, why or "")
                _rebuild(folder)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n       ".join(problems))


def _once(flag: str, values: list[_T] | None) -> _T | None:
    if values and len(values) > 1:
        raise InputError(f"{flag} is given {len(values)} times; use one command for each")
    return values[0] if values else None


def _amend(
    folder: Path,
    correct: list[str] | None,
    omit: str | None,
    probe: str | None,
    files: list[Path] | None,
    other: Path | None,
    why: str,
) -> None:
    from daq.certificates import amendments, joins
    from daq.storage.journal import Writer
    from drivers.core.clock import SystemClock
    from procedures.interfaces import RecordError

    try:
        with Writer(folder, SystemClock()) as journal, _telling_of_stale_files(journal):
            if files:
                amendments.amend_uncertainties(journal, files, why)
            elif other is not None:
                joins.join(journal, other, probe, why)
            elif not correct:
                amendments.omit_point(journal, probe, omit or "", why)
            else:
                parts = (pair.partition("=") for pair in correct)
                amendments.correct(journal, [(k, v.strip()) for k, _, v in parts], why, probe)
    except RecordError as error:
        raise InputError(str(error)) from None


@contextlib.contextmanager
def _telling_of_stale_files(journal: "Journal") -> Iterator[None]:
    """An amendment that was cut off is refused the second time, as one that has been made."""
    from daq.storage.copies import copies_due
    from daq.terminal.wording import command

    try:
        yield
    except InputError as error:
        if not copies_due(journal):
            raise
        stale = f"Its files may be out of date. To write them: {command('report', journal.folder)}"
        raise InputError(f"{error}\n       {stale}") from None


def _rebuild(folder: Path) -> None:
    from daq.certificates import write_outputs
    from daq.history.records import is_check
    from daq.storage.copies import note_reported
    from daq.storage.journal import Journal
    from daq.terminal import print_results
    from daq.terminal.wording import command
    from procedures.events import Amended
    from procedures.interfaces import RecordError

    with Journal(folder) as journal:
        if is_check(journal):
            raise InputError(f"{folder} is a daily check, which `prtcal history` shows")
        if not journal.state.begun:
            print(f"{folder} has not started, so it has nothing to report.", file=sys.stderr)
            return
        before = len(journal.events(Amended))
        results, copies = write_outputs(journal)
    print_results(results)
    for path in copies.written:
        print(f"Wrote {path}")
    if copies.unchanged:
        print(f"Already up to date in {folder}: {', '.join(p.name for p in copies.unchanged)}")
    for amendment in results["amendments"][before:]:
        serials = ", ".join(amendment["value"])
        warn(f"{folder}: revised for {serials}. Each certificate's first page says what changed")
    copies.raise_problems(command("report", folder))
    with contextlib.suppress(RecordError):  # the files are written, which is all that was asked
        note_reported(folder)


COMMANDS = (report,)
