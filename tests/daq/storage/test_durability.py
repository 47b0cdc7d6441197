"""A test cannot cut the power, so these ask SQLite whether it waits for the disk."""

import contextlib

from daq.operator.notices import Notifier
from daq.runs import surroundings
from daq.runs.create import create_runs, prepare
from daq.storage.journal import Writer
from sim_instruments import VirtualClock
from tests.benches import write

FULL = 2  # With WAL, anything less can lose a commit in a power cut.


def synchronous(writer):
    return writer.db.execute("PRAGMA synchronous").fetchone()[0]


def test_a_writer_waits_for_the_disk(run):
    with Writer(run, VirtualClock()) as writer:
        assert synchronous(writer) >= FULL


def test_a_real_run_is_given_a_writer_that_waits_for_the_disk(tmp_path, own_locks, monkeypatch):
    procedure, bench = write(tmp_path)
    run = tmp_path / "run"
    create_runs(run, prepare([procedure], bench), 1e9, None)
    monkeypatch.setattr(surroundings, "resource_manager", lambda bench: lambda: None)
    monkeypatch.setattr(surroundings, "guard", lambda *orders: contextlib.nullcontext())
    monkeypatch.setattr(
        surroundings, "execute", lambda plan, around, gap_s: synchronous(around.recorder)
    )
    around = (surroundings.Options(), Notifier([]), [], contextlib.ExitStack())
    assert surroundings.run_one(run, [run], *around) >= FULL
