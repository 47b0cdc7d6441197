"""Opening a journal's SQLite file, in whatever state a kill has left it."""

import contextlib
import re
import sqlite3
from pathlib import Path
from typing import Any


def connect(path: Path, writes: bool) -> sqlite3.Connection:
    path = path.resolve()
    db = sqlite3.connect(
        f"{_uri(path)}?mode={'rw' if writes else 'ro'}",
        uri=True,
        timeout=10,
        isolation_level=None,
        check_same_thread=False,
        factory=sqlite3.Connection if writes else _Reader,
    )
    if isinstance(db, _Reader):
        db.path = path
    return db


def is_cut_off(error: sqlite3.Error) -> bool:
    """Whether a write is half done, and only a connection that may write can undo it."""
    return getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_READONLY_ROLLBACK


class _Reader(sqlite3.Connection):
    """Read-only, since one that may write folds the write-ahead log into even a damaged file.

    But a writer enters and leaves that log by an ordinary write. If it is killed just then,
    nothing can be read until the write is undone.
    """

    path: Path

    def execute(self, query: str, values: Any = (), /) -> sqlite3.Cursor:
        try:
            return super().execute(query, values)
        except sqlite3.OperationalError as error:
            if not is_cut_off(error):
                raise
        with contextlib.closing(connect(self.path, writes=True)) as undoing:
            undoing.execute("PRAGMA user_version")
        return super().execute(query, values)


def _uri(path: Path) -> str:
    # SQLite refuses a host in a URI, so a Windows share goes into the path.
    return re.sub(r"^file://(?!/)", "file:////", path.as_uri())
