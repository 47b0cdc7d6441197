"""Damaged journals, closed pipes, small code pages and folders that move."""

import os
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import daq
from daq.cli import app
from daq.errors import InputError
from daq.storage.journal import DamagedJournal, Journal, Writer
from drivers.core.clock import SystemClock
from procedures.events import Warned
from tests.daq.served_bench import PRTCAL, ServedBench, Workplace
from tests.daq.stand_ins import end_guardians
from tests.journals import entries

PAGE = 4096


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """With nobody reading either of its outputs."""
    folder = tmp_path_factory.mktemp("finished") / "run"
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PRTCAL, "demo", "--out", folder], stdout=writer, stderr=writer)
    os.close(writer)
    return folder, done.returncode


def test_a_closed_pipe_does_not_fail_a_finished_run(finished):
    folder, status = finished
    assert status == 0
    assert entries(folder)[-1].kind == "reported"


def test_a_report_removes_what_a_kill_left_of_a_file(finished, tmp_path):
    run = shutil.copytree(finished[0], tmp_path / "run")
    (run / "superseded").mkdir()
    for name in (".readings.csv.41.new", "superseded/.A.R0.pdf.42.new", ".mine.new"):
        (run / name).write_bytes(b"half")
    assert CliRunner().invoke(app, ["report", str(run)]).exit_code == 0
    assert [path.name for path in run.rglob("*.new")] == [".mine.new"]


def test_a_small_code_page_keeps_letters_apart():
    code = "import daq.messages as m; m.harden_streams(); print(u'%s')"
    text = "α δ β Δ 25 Ω ≤ °C R₀ K⁻¹ m² 温".encode("unicode_escape").decode()
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = subprocess.check_output([sys.executable, "-c", code % text], env=environment)
    expected = r"alpha delta beta Delta 25 ohm <= °C R0 K^-1 m² \u6e29"
    assert shown.decode("cp1252").strip() == expected


def zeroed(content, page):
    return content[: page * PAGE] + bytes(PAGE) + content[(page + 1) * PAGE :]


DAMAGE = {
    "short by 1000 bytes": lambda content: content[:-1000],
    "short by a page": lambda content: content[:-PAGE],
    "empty": lambda content: b"",
    "first page zeroed": lambda content: zeroed(content, 0),
    "middle page zeroed": lambda content: zeroed(content, len(content) // PAGE // 2),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("command", ["resume", "report", "status", "stop", "confirm", "pause"])
def test_a_damaged_journal_is_named_and_nothing_changes(finished, tmp_path, damage, command):
    run = shutil.copytree(finished[0], tmp_path / "run")
    journal = run / "journal.sqlite"
    journal.write_bytes(DAMAGE[damage](journal.read_bytes()))

    def files():
        return {path.name: path.read_bytes() for path in run.iterdir() if path.is_file()}

    before = files()
    error = CliRunner().invoke(app, [command, str(run)]).exception
    assert isinstance(error, InputError)
    assert "journal.sqlite is damaged" in str(error)
    assert "still hold: results.json, readings.csv, the certificates" in str(error)
    assert files() == before


def test_no_zeroed_page_goes_unseen(finished, tmp_path):
    content = (finished[0] / "journal.sqlite").read_bytes()
    pages = len(content) // PAGE
    for page in {*range(20), *range(20, pages, 17), *range(pages - 30, pages)}:
        (folder := tmp_path / str(page)).mkdir()
        (folder / "journal.sqlite").write_bytes(zeroed(content, page))
        with pytest.raises(DamagedJournal):
            Journal(folder).close()


def test_zeros_in_the_log_of_a_run_that_was_cut_off_are_not_taken_for_its_end(run, tmp_path):
    with Writer(run, SystemClock()) as live:
        for number in range(40):
            live.event(None, Warned(str(number)))
        whole, log = ((run / f"journal.sqlite{end}").read_bytes() for end in ("", "-wal"))

    def events_with(name, content):
        (folder := tmp_path / f"copy-{name}").mkdir()
        (folder / "journal.sqlite").write_bytes(whole)
        (folder / "journal.sqlite-wal").write_bytes(content)
        with Journal(folder) as journal:
            return len(journal.events(Warned))

    assert events_with("whole", log) == 40
    assert events_with("torn by a power cut", log[: -2 * PAGE] + bytes(2 * PAGE)) == 39
    for page in range(0, len(log) // PAGE - 8, 7):
        with pytest.raises(DamagedJournal, match="-wal is zeros"):
            events_with(page, zeroed(log, page))
    first_page = 32 + 24
    with pytest.raises(DamagedJournal, match="-wal is zeros"):
        events_with("between headers", log[:first_page] + zeroed(log[first_page:], 0))


def test_an_empty_journal_does_not_cost_the_log_beside_it(tmp_path):
    (tmp_path / "journal.sqlite").touch()
    (log := tmp_path / "journal.sqlite-wal").write_bytes(b"the newest entries")
    with pytest.raises(DamagedJournal, match="it is empty"):
        Journal(tmp_path)
    assert log.read_bytes() == b"the newest entries"


def test_a_resume_that_finds_the_journal_damaged_parks(tmp_path):
    with ServedBench(tmp_path) as bench:
        bench.stall_at(140)
        process = bench.start_run()
        bench.until_heating(process)
        with bench.server.paused():  # a power cut takes both processes
            bench.kill(process)
            end_guardians(tmp_path / "locks")
        with Journal(bench.run) as journal:
            query = "SELECT rootpage FROM sqlite_master WHERE name = 'readings'"
            (page,) = journal.db.execute(query).fetchone()
        bench.checkpoint()
        path = bench.run / "journal.sqlite"
        path.write_bytes(zeroed(path.read_bytes(), page - 1))
        assert bench.heating()
        assert "block is parked" in bench.do("resume", bench.run, status=2)
        assert bench.parked()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses to rename a folder in use")
def test_a_run_whose_folder_is_renamed_parks_and_says_why(tmp_path):
    with ServedBench(tmp_path) as bench:
        bench.stall_at(140)
        process = bench.start_run()
        bench.until_heating(process)
        old, bench.run = bench.run, bench.run.rename(tmp_path / "renamed")
        assert f"it is now {bench.run}" in bench.finish(process, status=1)
        assert bench.parked()
        assert "renamed" in bench.events("ended")[-1].data["reason"]
        assert not old.exists()
        process = bench.start_run()
        bench.until_heating(process)


@pytest.mark.parametrize("folder", [None, ["a", "b"], "a\0b"])
def test_python_refuses_what_is_not_a_path(folder):
    with pytest.raises(InputError, match="folder is one path"):
        daq.read_results(folder)


def test_an_out_folder_under_a_file_is_bad_input(tmp_path):
    with Workplace(tmp_path, "") as place:
        assert "is a file" in place.do("demo", "--out", "bench.toml/x", status=2)
