"""Writing a run folder's files so that one which is locked stops no other."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from daq.errors import InputError
from daq.storage.journal import Journal, Writer
from daq.storage.run_folder import CONTROL_FOLDER, write_whole
from drivers.core.clock import FrozenCalendar
from procedures.events import Amended, Ended, Reported, RunState

SUPERSEDED_FOLDER = "superseded"
_BEHIND = "files-behind-"


@dataclass
class Copies:
    written: list[Path] = field(default_factory=list)
    unchanged: list[Path] = field(default_factory=list)
    unwritten: list[str] = field(default_factory=list)
    """Each names a file, and says why."""
    problems: list[str] = field(default_factory=list)
    """Any others."""

    @contextlib.contextmanager
    def attempt(self, path: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.unwritten.append(f"cannot write {path}: {error.strerror}")

    def write(self, path: Path, content: bytes | Iterable[bytes]) -> None:
        with self.attempt(path):
            (self.written if replace(path, content) else self.unchanged).append(path)

    def raise_problems(self, again: str) -> None:
        """`again` is the command that writes the files."""
        advice = (
            "What was not written may be out of date. The journal is whole, with any amendment. "
            f"Close what is open, or free the disk. Then: {again}"
        )
        if lines := [*self.problems, *self.unwritten, *[advice] * bool(self.unwritten)]:
            raise InputError("\n       ".join(lines))


def mark_behind(journal: Journal, coming: int = 0) -> None:
    """The files may not be as the journal has them, once it holds `coming` more amendments."""
    with contextlib.suppress(OSError):
        count = len(journal.events(Amended)) + coming
        (journal.folder / CONTROL_FOLDER / f"{_BEHIND}{count}").touch()


def mark_current(folder: Path) -> None:
    for mark in (folder / CONTROL_FOLDER).glob(f"{_BEHIND}*"):
        with contextlib.suppress(OSError):
            mark.unlink()


def copies_due(journal: Journal) -> bool:
    """Whether the run has finished, and its files have not all been written as it now stands."""
    counts = range(len(journal.events(Amended)) + 1)
    behind = any((journal.folder / CONTROL_FOLDER / f"{_BEHIND}{n}").exists() for n in counts)
    return (behind and journal.state is RunState.FINISHED) or _unreported(journal) is not None


def note_reported(folder: Path) -> None:
    """Once every file of a finished run has been written for the first time."""
    with Journal(folder, check=False) as journal:
        ended = _unreported(journal)
    if ended:  # Writing the outputs is no part of the run's time.
        with Writer(folder, FrozenCalendar(ended.at.utc)) as writer:
            writer.event(None, Reported())


def _unreported(journal: Journal) -> Ended | None:
    last = journal.last_event(Ended, Reported)
    return last if isinstance(last, Ended) and journal.state is RunState.FINISHED else None


def replace(path: Path, content: bytes | Iterable[bytes]) -> bool:
    """As `write_whole`. Bytes that are there already need no free disk."""
    with contextlib.suppress(OSError):
        if isinstance(content, bytes) and path.read_bytes() == content:
            return False
    path.parent.mkdir(exist_ok=True)
    return write_whole(path, content)
