"""Writing a run folder's files so that one which is locked stops no other."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from daq.errors import InputError
from daq.storage.run_folder import write_whole

SUPERSEDED_FOLDER = "superseded"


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


def replace(path: Path, content: bytes | Iterable[bytes]) -> bool:
    """As `write_whole`. Bytes that are there already need no free disk."""
    with contextlib.suppress(OSError):
        if isinstance(content, bytes) and path.read_bytes() == content:
            return False
    path.parent.mkdir(exist_ok=True)
    return write_whole(path, content)
