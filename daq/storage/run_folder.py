"""Finding the runs in a folder, which holds either one run or a sequence of them."""

import contextlib
import filecmp
import json
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.storage.journal import FILE_NAME, Journal
from drivers.core.clock import SystemClock
from procedures.events import Resumed, Scheduled, Started

CONTROL_FOLDER = ".control"
SEQUENCE_FILE = "sequence.json"
SEQUENCE_FORMAT = 1
_RETRIES_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)
_RUN_NAME = re.compile(r"[A-Za-z0-9_-]+")


def read_sequence(folder: Path) -> dict[str, Any] | None:
    path = folder / SEQUENCE_FILE
    if not path.is_file():
        return None
    try:
        sequence = json.loads(path.read_bytes())
        if sequence["format"] > SEQUENCE_FORMAT:
            raise InputError(f"{path} is from a newer prtcal: upgrade")
        if not sequence["runs"] or not all(map(_RUN_NAME.fullmatch, sequence["runs"])):
            raise ValueError("its runs must be folders beside it")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); name one run's folder instead") from None
    return dict(sequence)


def runs_in(folder: Path) -> list[Path]:
    if sequence := read_sequence(folder):
        return [folder / name for name in sequence["runs"]]
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} is not a run folder: it has no {FILE_NAME}")
    return [folder]


def current_run(folder: Path) -> Path:
    """The run that was last worked on, or the first where none has begun."""
    runs = runs_in(folder)
    begun = []
    for position, run in enumerate(runs):
        with Journal(run) as journal:
            if event := journal.last_event(Scheduled, Started, Resumed):
                state = journal.state
                begun.append((state.begun and not state.ended, event.at.utc, position))
    return runs[max(begun)[2] if begun else 0]


def write_whole(path: Path, content: bytes | Iterable[bytes]) -> bool:
    """Replace a file so that a kill or a power cut leaves the old one or the new one.

    False if it is right already. It is then left alone, so it may stay open in another program.
    An OSError names `path`, which is then as it was.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with draft.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            if _same(draft, path):
                return False
        when_free(path, lambda: draft.replace(path))
        return True
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(folder: Path) -> None:
    """What kills have left of `write_whole`. The caller holds the folder's lock."""
    for draft in folder.glob(".*.[0-9]*.new"):
        with contextlib.suppress(OSError):
            draft.unlink()


def _same(one: Path, other: Path) -> bool:
    filecmp.clear_cache()  # It would trust a size and a time that it has seen before.
    return filecmp.cmp(one, other, shallow=False)


def when_free(path: Path, change: Callable[[], object]) -> None:
    """Windows refuses to change a file that is open, as a virus scanner has it for a moment."""
    for pause_s in (*_RETRIES_S, None):
        try:
            change()
            return
        except PermissionError as error:
            if pause_s is None:
                problem = "it is open in another program, or is read-only"
                raise PermissionError(error.errno, problem, str(path)) from None
            SystemClock().sleep(pause_s)
