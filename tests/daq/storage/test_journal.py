import sqlite3
from pathlib import PureWindowsPath

import pytest

from daq.errors import InputError
from daq.storage import connection, journal
from procedures.events import Started
from procedures.interfaces import RecordError
from sim_instruments import VirtualClock

READING = (0, "bridge", 1, "A", "watch", 100.0, 0.0, None, "100.0", None, "resistance", 100.0)


def test_a_reading_is_on_disk_when_the_call_returns(tmp_path):
    journal.create(tmp_path, {}, {})
    with journal.Writer(tmp_path, VirtualClock()) as writer, journal.Journal(tmp_path) as reader:
        assert writer.reading(0.0, *READING) == 1
        assert reader.last_row().ohms == 100.0


@pytest.mark.parametrize(("calendar_s", "expected_s"), [(600, 700), (-86_400, 100)])
def test_run_time_never_goes_back_across_a_resume(tmp_path, calendar_s, expected_s):
    journal.create(tmp_path, {}, {})
    clock = VirtualClock(1e9)
    with journal.Writer(tmp_path, clock) as writer:
        clock.sleep(100)
        writer.event(None, Started())
    with journal.Writer(tmp_path, VirtualClock(1e9 + 100 + calendar_s)) as writer:
        assert writer.now() == pytest.approx(expected_s)


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_file_that_is_no_journal_is_named(tmp_path, content):
    (tmp_path / "journal.sqlite").write_bytes(content)
    with pytest.raises(InputError, match=r"journal\.sqlite"):
        journal.Journal(tmp_path)


def fail_to_read(monkeypatch, times):
    error, left, last_row = (
        sqlite3.OperationalError("disk I/O error"),
        [times],
        journal.Writer.last_row,
    )
    error.sqlite_errorcode, error.sqlite_errorname = 1546, "SQLITE_IOERR_TRUNCATE"

    def flaky(writer):
        left[0] -= 1
        if left[0] >= 0:
            raise error
        return last_row(writer)

    monkeypatch.setattr(journal.Writer, "last_row", flaky)
    monkeypatch.setattr(journal, "SystemClock", VirtualClock)


def test_a_passing_error_of_the_disk_does_not_keep_a_run_from_starting(run, monkeypatch):
    fail_to_read(monkeypatch, 2)
    with journal.Writer(run, VirtualClock()) as writer:
        assert writer.event(None, Started()).at.id == 1


def test_a_lasting_one_is_named(run, monkeypatch):
    fail_to_read(monkeypatch, 100)
    with pytest.raises(RecordError, match=r"journal\.sqlite: disk I/O error .SQLITE_IOERR_TRUNC"):
        journal.Writer(run, VirtualClock())


def test_a_windows_share_gives_a_uri_that_sqlite_takes():
    uri = connection._uri(PureWindowsPath(r"\\server\lab\run #1\journal.sqlite"))
    assert uri == "file:////server/lab/run%20%231/journal.sqlite"
