"""The journal: one append-only SQLite file for each run. docs/formats.md describes it."""

import contextlib
import json
import sqlite3
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

from daq.errors import InputError
from daq.storage.connection import connect, is_cut_off
from daq.storage.stored_events import restored, stored
from daq.storage.write_ahead_log import has_hole
from drivers.core.clock import Clock, SystemClock
from procedures.events import (
    KINDS,
    Answered,
    Ended,
    Event,
    Paused,
    Progressed,
    Prompt,
    Resumed,
    RunState,
    Stamp,
    Started,
)
from procedures.interfaces import E, RecordError, state_of
from procedures.readings import Row

FORMAT = 2
FILE_NAME = "journal.sqlite"
LOGS = (f"{FILE_NAME}-wal", f"{FILE_NAME}-journal")
"""SQLite plays these into whatever journal it finds beside them."""
_APPLICATION_ID = int.from_bytes(b"PRTC")
_BATCH_ROWS = 2000
_OPEN_PAUSES_S = (0.05, 0.2, 0.75)

_TABLES = {
    "meta": "key TEXT PRIMARY KEY, value TEXT NOT NULL",
    "attachments": "name TEXT PRIMARY KEY, content BLOB NOT NULL",
    "events": """id INTEGER PRIMARY KEY, t_s REAL NOT NULL, utc REAL NOT NULL, step INTEGER,
        kind TEXT NOT NULL, data TEXT NOT NULL""",
    "readings": """id INTEGER PRIMARY KEY, t_s REAL NOT NULL, utc REAL NOT NULL, step INTEGER,
        instrument TEXT NOT NULL, channel INTEGER, name TEXT NOT NULL, purpose TEXT NOT NULL,
        ohms REAL, t_c REAL, current_a REAL, raw TEXT NOT NULL, rejected TEXT,
        quantity TEXT, value REAL""",
}
# Format 1 had no `quantity` or `value`, and its rows stay without them when it is upgraded.
_SHARED = ", ".join(Row._fields[:-2])
_QUANTITY = "CASE purpose WHEN 'source' THEN 'temperature' ELSE 'resistance' END"
_VALUE = "CASE purpose WHEN 'source' THEN t_c ELSE ohms END"
_ROW_OF_FORMAT_1 = f"{_SHARED}, {_QUANTITY}, {_VALUE}"
_ROW = (
    f"{_SHARED}, coalesce(quantity, {_QUANTITY}), "
    f"CASE WHEN quantity IS NULL THEN {_VALUE} ELSE value END"
)
# SQLite's check does not look into the last page of a long value. JSON never holds a zero byte,
# and no issued document ends with one.
_ZEROS = """SELECT 1 FROM events WHERE instr(CAST(data AS BLOB), x'00') UNION ALL
    SELECT 1 FROM attachments WHERE name GLOB 'issued/*' AND substr(content, -1) = x'00'"""
_AT_WORK = (Started, Resumed, Progressed, Prompt, Answered, Paused, Ended)
_INSERT_READING = f"INSERT INTO readings VALUES ({', '.join('?' * len(Row._fields))})"
# `Row._make`, without a Python call for each of a night's readings.
_as_row: Callable[[tuple[Any, ...]], Row] = partial(tuple.__new__, Row)
_found_whole: deque[tuple[object, ...]] = deque(maxlen=256)


def create(folder: Path, meta: Mapping[str, Any], attachments: Mapping[str, bytes]) -> None:
    """Start a journal. It appears whole or not at all."""
    path = folder / FILE_NAME
    if path.exists():
        raise InputError(f"{folder} already holds a run; choose another folder")
    for log in LOGS:
        if _size(folder / log):
            raise InputError(f"{folder} holds {log}, a part of an earlier run; choose another")
    draft = folder / f"{FILE_NAME}.new"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}; choose another") from None
    try:
        with contextlib.closing(sqlite3.connect(draft)) as db:
            db.execute("PRAGMA journal_mode = MEMORY")
            db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {FORMAT}")
            db.execute("BEGIN")
            for table, columns in _TABLES.items():
                db.execute(f"CREATE TABLE {table} ({columns})")
                for change in ("UPDATE", "DELETE"):
                    db.execute(
                        f"CREATE TRIGGER no_{change}_{table} BEFORE {change} ON {table} "
                        "BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END"
                    )
            db.execute("CREATE INDEX events_by_kind ON events (kind, id)")
            texts = [(key, json.dumps(value, default=str)) for key, value in meta.items()]
            db.executemany("INSERT INTO meta VALUES (?, ?)", texts)
            db.executemany("INSERT INTO attachments VALUES (?, ?)", attachments.items())
            db.commit()
    except sqlite3.Error as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot create {path}: {error}") from None
    draft.replace(path)


class DamagedJournal(InputError):
    def __init__(self, folder: Path, problem: object) -> None:
        outputs = [name for name in ("results.json", "readings.csv") if (folder / name).exists()]
        outputs += ["the certificates"] * any(folder.glob("*.xml"))
        saved = f"These were written from it earlier, and still hold: {', '.join(outputs)}. "
        super().__init__(
            f"{folder / FILE_NAME} is damaged ({problem}), and is left as it is. "
            f"{saved if outputs else ''}Restore it from a backup. With none, copy the folder; "
            "SQLite's `.recover` command can then save the readings that are whole."
        )


class Journal:
    """Reads a journal, live or finished, without ever holding up its writer.

    With `check`, damage anywhere in the file is refused at once, before anything is made from it.
    Without, it shows only in the parts that are read.
    """

    _writes = False

    def __init__(self, folder: Path, check: bool = True) -> None:
        self.folder = folder
        path = folder / FILE_NAME
        if not path.is_file():
            raise InputError(f"{folder} is not a run folder: it has no {FILE_NAME}")
        if not path.stat().st_size:  # SQLite would delete the write-ahead log beside it
            raise DamagedJournal(folder, "it is empty")
        with contextlib.ExitStack() as on_failure, self._reading():
            self.db = connect(path, self._writes)
            on_failure.callback(self.db.close)
            ours = self.db.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID
            version = self.db.execute("PRAGMA user_version").fetchone()[0]
            if not ours:
                raise InputError(f"{path} is not a prtcal journal")
            if version > FORMAT:
                raise InputError(f"{path} has format {version}, from a newer prtcal: upgrade")
            if check:
                self._check(path)
            pairs = self.db.execute("SELECT key, value FROM meta").fetchall()
            try:
                self.meta: dict[str, Any] = {key: json.loads(value) for key, value in pairs}
            except (ValueError, TypeError):
                raise DamagedJournal(folder, "its settings cannot be read") from None
            on_failure.pop_all()
        self.format: int = version

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if isinstance(error, sqlite3.Error):
            raise self._refusal(error) from None

    def close(self) -> None:
        self.db.close()

    def attachment(self, name: str) -> bytes | None:
        found = self._select("content FROM attachments WHERE name = ?", name).fetchone()
        return found[0] if found else None

    def events(self, *kinds: type[E], after: int = 0) -> list[E]:
        """Oldest first. A base class stands for all its kinds."""
        return self._events(kinds, "AND id > ? ORDER BY id", after)

    def last_event(self, *kinds: type[E]) -> E | None:
        return next(iter(self._events(kinds, "ORDER BY id DESC LIMIT 1")), None)

    def rows(self, first: int = 1, last: int = 2**62) -> Iterator[Row]:
        query = f"{self._row} FROM readings WHERE id BETWEEN ? AND ? ORDER BY id"
        return map(_as_row, self._select(query, first, last))

    def columns(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Some fields of every reading, which is much quicker than `rows`."""
        return self._select(f"{', '.join(names)} FROM readings ORDER BY id")

    def last_row(self) -> Row | None:
        found = self._select(f"{self._row} FROM readings ORDER BY id DESC LIMIT 1").fetchone()
        return Row._make(found) if found else None

    def last_entry(self) -> Stamp | None:
        """When the journal was last written, be it with an event or a reading."""
        stamps = [
            Stamp._make(found)
            for table in ("events", "readings")
            for found in self._select(f"id, t_s, utc, step FROM {table} ORDER BY id DESC LIMIT 1")
        ]
        return max(stamps, key=lambda stamp: stamp.t_s, default=None)

    @property
    def state(self) -> RunState:
        return state_of(self)

    @property
    def _row(self) -> str:
        return _ROW if self.format > 1 else _ROW_OF_FORMAT_1

    def _events(self, kinds: Sequence[type[E]], rest: str, *values: object) -> list[E]:
        names = [name for name, kind in KINDS.items() if issubclass(kind, tuple(kinds))]
        among = f"kind IN ({', '.join('?' * len(names))})"
        if Event in kinds:  # a kind that this release does not know must be refused, not missed
            among, names = "1", []
        found = self._select(f"* FROM events WHERE {among} {rest}", *names, *values)
        try:
            return [cast(E, restored(Stamp._make(entry[:4]), *entry[4:])) for entry in found]
        except ValueError as error:
            raise DamagedJournal(self.folder, error) from None

    def _check(self, path: Path) -> None:
        """Once for each state of the file, since the monitor opens it every second."""
        now = path.stat()
        version = (path.resolve(), now.st_ino, now.st_size, now.st_mtime_ns)
        if version in _found_whole:
            return
        # A full disk may leave half a page, but the write-ahead log then has the whole of it.
        log = path.with_name(f"{FILE_NAME}-wal")
        page_size = self.db.execute("PRAGMA page_size").fetchone()[0]
        if now.st_size % page_size and not _size(log):
            raise DamagedJournal(self.folder, "its end is missing")
        if has_hole(log, page_size):
            raise DamagedJournal(self.folder, f"a part of {log.name} is zeros")
        sound = self.db.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
        if not sound or self.db.execute(_ZEROS).fetchall():
            raise DamagedJournal(self.folder, "a part of it cannot be read")
        _found_whole.append(version)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._refusal(error) from None

    def _refusal(self, error: sqlite3.Error) -> InputError:
        if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return DamagedJournal(self.folder, error)
        read_only = (
            "a write to it was cut off, and cannot be undone in a read-only folder. "
            "Copy the whole folder to a place where you may write, and use the copy."
        )
        problem = read_only if is_cut_off(error) else error
        return InputError(f"cannot read {self.folder / FILE_NAME}: {problem}")

    def _select(self, query: str, *values: object) -> sqlite3.Cursor:
        return self.db.execute(f"SELECT {query}", values)


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


class Writer(Journal):
    """Appends to a journal. The caller holds the run folder's lock.

    With `batch`, for dry runs, readings are committed with the next event and not one by one.
    """

    _writes = True

    def __init__(self, folder: Path, clock: Clock, batch: bool = False) -> None:
        super().__init__(folder)
        self.on_event: list[Callable[[Event], None]] = []
        self._clock = clock
        self._batch = batch
        self._pending: list[tuple[Any, ...]] = []
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.db.close)
            with self._writing():
                last_row, latest = self._enter_log(), self.last_entry()
            on_failure.pop_all()
        self._last_id = last_row.id if last_row else 0
        # Only the calendar can measure the time for which no process was running.
        now_s = latest.t_s + max(0.0, clock.utc() - latest.utc) if latest else 0.0
        self._origin = clock.monotonic() - now_s

    @property
    def gap_s(self) -> float:
        """Since the run was last at work. A guardian's entries and a person's orders are not."""
        row, event = self.last_row(), self.last_event(*_AT_WORK)
        return max(0.0, self.now() - max(row.t_s if row else 0.0, event.at.t_s if event else 0.0))

    def now(self) -> float:
        return self._clock.monotonic() - self._origin

    def event(self, step: int | None, event: E) -> E:
        t_s, utc = self.now(), self._clock.utc()
        with self._writing():
            self._begin()
            entry = (t_s, utc, step, event.kind, json.dumps(stored(event)))
            added = self.db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", entry)
            self.db.execute("COMMIT")
            self._pending.clear()
        event = replace(event, at=Stamp(added.lastrowid or 0, t_s, utc, step))
        for listener in self.on_event:
            listener(event)
        return event

    def reading(self, t_s: float, *fields: Any) -> int:
        self._last_id += 1
        utc = self._clock.utc() - (self.now() - t_s)
        self._pending.append((self._last_id, t_s, utc, *fields))
        if not self._batch or len(self._pending) >= _BATCH_ROWS:
            self._flush()
        return self._last_id

    def close(self) -> None:
        # Leaving WAL mode makes the file whole by itself, to copy or to open from read-only media.
        with contextlib.suppress(RecordError, sqlite3.Error):
            self._flush()
            self.db.execute("PRAGMA busy_timeout = 200")
            self.db.execute("PRAGMA journal_mode = DELETE")
        super().close()

    def _enter_log(self) -> Row | None:
        """The last reading. Reading it makes the log's files, which may be refused for a moment."""
        pauses_s = list(_OPEN_PAUSES_S)
        while True:
            try:
                self.db.execute("PRAGMA journal_mode = WAL")
                self.db.execute(f"PRAGMA synchronous = {'OFF' if self._batch else 'FULL'}")
                return self.last_row()
            except sqlite3.Error as error:
                if _code(error) != sqlite3.SQLITE_IOERR or not pauses_s:
                    raise
            SystemClock().sleep(pauses_s.pop(0))

    def _select(self, query: str, *values: object) -> sqlite3.Cursor:
        self._flush()
        return super()._select(query, *values)

    def _flush(self) -> None:
        if self._pending:
            with self._writing():
                self._begin()
                self.db.execute("COMMIT")
                self._pending.clear()

    def _begin(self) -> None:
        """A journal of format 1 is upgraded by the first entry that is added to it."""
        if self.format == 1:
            self.db.executescript(
                "BEGIN; ALTER TABLE readings ADD COLUMN quantity TEXT;"
                " ALTER TABLE readings ADD COLUMN value REAL; PRAGMA user_version = 2; COMMIT"
            )
            self.format = 2
        self.db.execute("BEGIN")
        self.db.executemany(_INSERT_READING, self._pending)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            committed = not self.db.in_transaction and not isinstance(error, sqlite3.Error)
            if committed:
                # Ctrl-C just after the commit must not write the same rows again.
                stored = self.db.execute("SELECT max(id) FROM readings").fetchone()[0] or 0
                self._pending = [row for row in self._pending if row[0] > stored]
            with contextlib.suppress(sqlite3.Error):
                self.db.execute("ROLLBACK")
            if isinstance(error, sqlite3.Error):
                # SQLite has one sentence for some thirty kinds of I/O error.
                kind = (
                    f" ({error.sqlite_errorname})" if _code(error) == sqlite3.SQLITE_IOERR else ""
                )
                path = self.folder / FILE_NAME
                raise RecordError(f"cannot write {path}: {error}{kind}") from None
            raise
