"""The guardian resumes a run that crashed, and no other."""

import json
import sys

import psutil
import pytest

from daq.errors import InputError
from daq.operator.requests import request_pause, request_stop
from daq.runs.auto_resume import admit
from daq.safety import claims
from daq.safety.guardian import Orders
from daq.storage.journal import Writer
from drivers.core.clock import SystemClock
from procedures.events import Ended, RunState, Started
from procedures.settings.bench import Bench
from tests.daq.served_bench import PATIENCE_S, QUICK, ServedBench
from tests.daq.stand_ins import guardians, until
from tests.journals import entries

ADDRESS = "TCPIP::127.0.0.1::1::SOCKET"


@pytest.fixture
def orders(run, own_locks):
    with Writer(run, SystemClock()) as journal:
        journal.event(None, Started())
    sources = {"block": {"driver": "fluke-9142", "address": ADDRESS}}
    bench = Bench.model_validate({"sources": sources, "safety": {"auto_resume": 2}})
    return Orders(run, bench, ("block",), None, frozenset())


def test_the_count_comes_from_the_journal(orders):
    assert [admit(orders), admit(orders)] == [1, 2]
    with pytest.raises(InputError, match="auto_resume = 2"):
        admit(orders)
    assert "was not resumed" in entries(orders.folder, "fault")[-1].data["message"]


def _end(run):
    with Writer(run, SystemClock()) as journal:
        journal.event(None, Ended(RunState.STOPPED, "interrupted"))


PEOPLE = {
    "stop": request_stop,
    "pause": request_pause,
    "stopped already": _end,
    "park": lambda run: claims.claim(ADDRESS, claims.new_claim()),
    "resume": lambda run: claims.claim(run, claims.new_claim()),
}


@pytest.mark.parametrize("act", PEOPLE)
def test_what_a_person_did_stands(orders, act):
    (orders.folder / ".control").mkdir()
    PEOPLE[act](orders.folder)
    with pytest.raises(InputError):
        admit(orders)
    assert not entries(orders.folder, "auto-resumed")


def freeze(pid):
    frozen = psutil.Process(pid)
    frozen.suspend()
    until(lambda: frozen.status() == psutil.STATUS_STOPPED)


def _engine(run):
    return psutil.Process(json.loads((run / ".control" / "run.json").read_bytes())["pid"])


def test_a_sequence_goes_on_after_a_crash_until_the_limit(tmp_path, inbox):
    extra = f'[safety]\nauto_resume = 1\n[notices]\nurls = ["{inbox.url}"]'
    one_point = QUICK.replace(
        '"140 degC", "90 degC", "40 degC"', '"{0} degC", "70 degC", "40 degC"'
    )
    with ServedBench(tmp_path, one_point.format(140), extra) as bench:
        bench.write("second.toml", one_point.format(120))
        bench.stall_at(140)
        files = ("procedure.toml", "second.toml", "--bench", "bench.toml")
        process = bench.start("run", *files, "--out", "night")
        first, second = tmp_path / "night" / "01-procedure", tmp_path / "night" / "02-second"
        bench.run = first
        bench.until_heating(process)
        _engine(first).kill()
        until(lambda: bench.events("resumed"), PATIENCE_S)
        kinds = [event.kind for event in bench.events("fault", "parked", "auto-resumed")]
        assert kinds[kinds.index("fault") :][:3] == ["fault", "parked", "auto-resumed"]

        bench.stall_at(120)
        bench.run = second
        until(lambda: bench.events("setpoint"), PATIENCE_S)
        assert entries(first, "ended")[-1].data["state"] == "finished"
        _engine(second).kill()
        (resumed,) = until(lambda: bench.events("resumed"), PATIENCE_S)
        until(lambda: bench.events("setpoint", after=resumed.id), PATIENCE_S)
        _engine(second).kill()
        until(lambda: "02-second was not resumed" in inbox.titles(), PATIENCE_S)
        assert bench.parked()
        assert len(bench.events("auto-resumed")) == 1
        assert "01-procedure is being resumed" in inbox.titles()
        assert "auto_resume = 1" in (second / "resumed.log").read_text(encoding="utf-8")


def dying_after(function):
    code = f"""
import os
from daq.cli import main
from daq.runs import sequence
whole = sequence.{function}
sequence.{function} = lambda *arguments: (whole(*arguments), os._exit(9))
main()
"""
    return [sys.executable, "-c", code]


def test_a_crash_before_the_results_are_written_is_resumed(tmp_path):
    with ServedBench(tmp_path, bench_extra="[safety]\nauto_resume = 1") as bench:
        bench.finish(bench.start_run(command=dying_after("run_one")), status=9)
        until(lambda: bench.events("reported"), PATIENCE_S)
        until(lambda: not guardians(tmp_path / "locks"))
        assert list(bench.run.rglob("*.pdf")) and bench.parked()
        assert len(bench.events("auto-resumed")) == 1 and not bench.events("resumed")


def test_a_crash_between_two_runs_of_a_sequence_is_resumed(tmp_path):
    with ServedBench(tmp_path, bench_extra="[safety]\nauto_resume = 1") as bench:
        files = ("procedure.toml", "procedure.toml", "--bench", "bench.toml", "--out", "night")
        bench.finish(bench.start("run", *files, command=dying_after("_report")), status=9)
        first = tmp_path / "night" / "01-procedure"
        issued = (first / "results.json").read_bytes()
        until((tmp_path / "night" / "summary.json").exists, PATIENCE_S)
        until(lambda: not guardians(tmp_path / "locks"))
        assert entries(tmp_path / "night" / "02-procedure", "reported") and bench.parked()
        bench.do("report", first)
        assert (first / "results.json").read_bytes() == issued


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM cannot be sent on Windows")
@pytest.mark.parametrize("frozen", [False, *[True] * (sys.platform == "linux")])
def test_a_signal_to_end_keeps_the_run_stopped_though_it_then_dies(tmp_path, frozen):
    with ServedBench(tmp_path, bench_extra="[safety]\nauto_resume = 3") as bench:
        bench.stall_at(140)
        process = bench.start_run()
        bench.until_heating(process)
        if frozen:
            freeze(process.pid)
        with bench.server.paused():  # so that it cannot finish parking
            process.terminate()
            until((bench.run / ".control" / "stop").exists)
            bench.kill(process)
        log = bench.run / "resumed.log"
        until(lambda: log.exists() and b"was not resumed" in log.read_bytes())
        until(lambda: not guardians(tmp_path / "locks"))
        assert bench.parked()
        assert not bench.events("auto-resumed", "resumed")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows a signal that is pending")
def test_a_signal_to_end_counts_though_the_run_was_too_frozen_to_hear_it(tmp_path):
    with ServedBench(tmp_path, bench_extra='[safety]\nauto_resume = 3\nhang = "10 s"') as bench:
        bench.stall_at(140)
        process = bench.start_run()
        bench.until_heating(process)
        freeze(process.pid)
        process.terminate()
        until(lambda: not guardians(tmp_path / "locks"), PATIENCE_S)
        assert bench.parked()
        assert not (bench.run / "resumed.log").exists()
        assert "it stays stopped" in bench.events("fault")[-1].data["message"]


def test_stopping_a_frozen_run_waits_for_its_guardian_to_park(tmp_path):
    with ServedBench(tmp_path, bench_extra='[safety]\nhang = "10 s"') as bench:
        bench.stall_at(140)
        process = bench.start_run()
        bench.until_heating(process)
        _engine(bench.run).suspend()
        request_stop(bench.run)  # On a slow PC, `stop` may take longer than `hang` to start.
        assert "Parked: block" in bench.do("stop", bench.run)
        assert "it stays stopped" in bench.events("fault")[-1].data["message"]
        assert bench.parked()
