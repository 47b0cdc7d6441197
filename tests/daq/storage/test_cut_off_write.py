"""A kill while SQLite enters or leaves its write-ahead log leaves `journal.sqlite-journal`."""

import contextlib
import shutil
import sqlite3

import pytest

from daq.errors import InputError
from daq.storage.journal import Journal, Writer
from procedures.events import Warned
from sim_instruments import VirtualClock


@pytest.fixture
def cut_off(run, tmp_path):
    """Puts the files into `run` as they are in the middle of a write."""
    with Writer(run, VirtualClock()) as writer:
        writer.event(None, Warned("kept"))
    whole = (run / "journal.sqlite").read_bytes()
    other = shutil.copytree(run, tmp_path / "other")
    with contextlib.closing(sqlite3.connect(other / "journal.sqlite")) as db:
        db.execute("PRAGMA cache_size = 1")
        rows = [('{"message": "%s"}' % ("x" * 1000),)] * 200
        db.executemany("INSERT INTO events VALUES (NULL, 0, 0, NULL, 'warning', ?)", rows)
        files = {path.name: path.read_bytes() for path in other.iterdir()}
    assert files["journal.sqlite"] != whole and files["journal.sqlite-journal"]

    def cut():
        for name, content in files.items():
            (run / name).write_bytes(content)

    return cut


@pytest.mark.parametrize("check", [True, False])
def test_a_reader_undoes_a_write_that_was_cut_off(run, cut_off, check):
    whole = (run / "journal.sqlite").read_bytes()
    cut_off()
    with Journal(run, check) as journal:
        assert [event.message for event in journal.events(Warned)] == ["kept"]
    assert {path.name: path.read_bytes() for path in run.iterdir()} == {"journal.sqlite": whole}


def test_so_does_one_that_had_the_journal_open_already(run, cut_off):
    with Journal(run) as journal:
        cut_off()
        assert [event.message for event in journal.events(Warned)] == ["kept"]


def test_a_reader_that_may_not_write_says_what_to_do(run, cut_off, monkeypatch):
    cut_off()
    connect = sqlite3.connect

    def read_only(name, **options):  # File modes would not stop root.
        return connect(name.replace("mode=rw", "mode=ro"), **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    with pytest.raises(InputError, match=r"was cut off.* Copy the whole folder"):
        Journal(run)
