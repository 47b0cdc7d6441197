"""Starting again in a folder where an earlier attempt measured nothing."""

import pytest

from daq.errors import InputError
from daq.runs.create import create_runs, prepare
from daq.storage.journal import Journal, Writer
from procedures.events import Ended, Event, RunState, Started
from sim_instruments import VirtualClock
from tests.benches import write


@pytest.fixture
def create(tmp_path):
    procedure, bench = write(tmp_path)

    def create(out, procedures=1):
        create_runs(out, prepare([procedure] * procedures, bench), 1e9)

    return create


def fail_while_watched(run):
    """A monitor that is reading just then keeps the entries in the write-ahead log."""
    writer = Writer(run, VirtualClock())
    writer.event(None, Started())
    writer.event(None, Ended(RunState.FAILED, "no reply"))
    with Journal(run):
        writer.close()
    assert (run / "journal.sqlite-wal").stat().st_size


def test_the_log_of_a_false_start_does_not_reach_the_next_journal(create, tmp_path):
    create(run := tmp_path / "run")
    fail_while_watched(run)
    create(run)
    with Journal(run) as journal:
        assert journal.events(Event) == []


def test_a_log_whose_journal_is_gone_is_kept_and_named(create, tmp_path):
    create(run := tmp_path / "run")
    fail_while_watched(run)
    (run / "journal.sqlite").unlink()
    log = (run / "journal.sqlite-wal").read_bytes()
    with pytest.raises(InputError, match=r"holds journal\.sqlite-wal, a part of an earlier run"):
        create(run)
    assert (run / "journal.sqlite-wal").read_bytes() == log


def test_a_sequence_that_was_cut_off_while_it_was_made_is_made_again(create, tmp_path):
    create(night := tmp_path / "night", 2)
    with pytest.raises(InputError, match="already holds a run"):
        create(night, 2)
    with pytest.raises(InputError, match="already holds a run"):
        create(night / "02-procedure")
    (night / "sequence.json").unlink()
    create(night, 2)
    assert (night / "sequence.json").exists()


def test_but_not_over_a_run_that_has_begun(create, tmp_path):
    create(night := tmp_path / "night", 2)
    (night / "sequence.json").unlink()
    with Writer(night / "02-procedure", VirtualClock()) as writer:
        writer.event(None, Started())
    with pytest.raises(InputError, match="02-procedure already holds a run"):
        create(night, 2)
