"""Sequences that do not go as planned."""

import json
from datetime import datetime

import pytest

from daq.errors import InputError
from daq.runs import launch, sequence
from daq.runs.create import create_runs, prepare
from daq.runs.surroundings import Options
from daq.simulation import simulate
from daq.storage.journal import Journal
from drivers.core.clock import SystemClock
from procedures.events import Ended, Prompt
from sim_instruments import Effects, Fault
from tests.benches import probe, source, write
from tests.journals import entries

QUICK = {"sampling": {"interval": "30 s", "count": 6}}
HOT_BENCH = {"sources": {"block": {"driver": "fluke-9144"}, "cold": source("fluke-9142", 103)}}
HARDY = {"max_temperature": "660 degC"}


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.certificates.outputs._copy_documents", lambda *arguments: None)

    class Night:
        def __init__(self, procedures, bench, faults):
            paths = [
                write(tmp_path, QUICK | p, bench, name=f"p{i}")[0] for i, p in enumerate(procedures)
            ]
            prepared = prepare(paths, tmp_path / "bench.toml")
            jobs = [each.plan.job for each in prepared]
            self.simulation = simulate(jobs, 0, faults, Effects.none(lag=True))
            self.lab, self.folder = self.simulation.lab, tmp_path / "out"
            now_utc = self.simulation.clock.utc()
            create_runs(tmp_path / "out", prepared, now_utc, {"seed": 0}, on_failure="continue")

        def run(self):
            return sequence.run_in_turn(tmp_path / "out", Options(self.simulation), None).status

        def actions(self, position):
            with Journal(tmp_path / "out" / f"0{position + 1}-p{position}") as journal:
                return [event.action for event in journal.events(Prompt)]

    return Night


def test_a_link_that_dies_before_the_time_to_start_is_waited_for(tmp_path):
    procedure, bench = write(tmp_path, QUICK)
    start = datetime.fromtimestamp(SystemClock().utc() + 7200).isoformat()
    faults = "silence:block@1h+2h"
    request = launch.Request(tmp_path / "run", True, faults=faults, start=start, show=None)
    assert launch.launch(prepare([procedure], bench), bench, request).status == 0
    assert [e.kind for e in entries(tmp_path / "run", "lost", "regained")] == ["lost", "regained"]


def test_each_resumed_run_has_its_own_probes_connected_again(night):
    second = {"loading": "ask", "probes": [probe("C", 10), probe("D", 11)]}
    faults = [Fault("panel-setpoint", 300), Fault("panel-setpoint", 1000)]
    sequence = night([{}, second], None, faults)
    assert sequence.run() == 1
    assert sequence.run() == 0
    assert sequence.actions(0) == ["load", "move"]
    assert sequence.actions(1) == ["load", "move", "load", "move"]


def test_taking_up_a_later_run_leaves_a_failed_one_failed(night):
    tonight = night([{}, {"probes": [probe("C", 12)]}], None, [Fault("panel-setpoint", 300)])
    assert tonight.run() == 1
    first, second = sorted(tonight.folder.glob("0*"))
    before = (first / "journal.sqlite").read_bytes()
    take_up = sequence.TakeUp(second, lambda: None)
    ending = sequence.run_in_turn(tonight.folder, Options(tonight.simulation), None, take_up)
    assert ending.status == 1
    assert (first / "journal.sqlite").read_bytes() == before
    summary = json.loads((tonight.folder / "summary.json").read_bytes())
    assert [run["state"] for run in summary["runs"]] == ["failed", "finished"]


def test_probes_that_share_a_well_need_nobody_even_after_a_failure(night):
    sequence = night([{}, {"probes": [probe("C", 12)]}], None, [Fault("panel-setpoint", 300)])
    assert (sequence.run(), sequence.run()) == (1, 0)
    assert sequence.actions(0) == sequence.actions(1) == []


def test_a_probe_that_was_left_behind_is_not_overheated_by_the_next_procedure(night):
    first = {
        "points": ["60 degC", "200 degC", "120 degC"],
        "precheck": {"source": "ice", "cycles": 0},
    }
    second = {"points": ["600 degC", "400 degC", "200 degC"], "probes": [probe("C", 12, **HARDY)]}
    sequence = night([first, second], HOT_BENCH, [Fault("open-probe", 2500, "A")])
    assert sequence.run() == 3
    assert sequence.lab.thermometers["A"].hottest_c < 250
    assert sequence.lab.thermometers["C"].hottest_c > 599


def test_another_procedures_probe_in_the_well_sets_the_over_temperature(night):
    weak = {"probes": [probe("C", 12, max_temperature="101 degC")]}
    sequence = night([{}, weak], None, [Fault("runaway-heater", 1500)])
    assert sequence.run() == 1
    with Journal(sequence.folder / "01-p0") as journal:
        assert "C in it tolerates 101 °C" in journal.last_event(Ended).reason


def test_nothing_is_fetched_hot_from_the_source_of_a_failed_run(night):
    first = {"points": ["650 degC", "400 degC", "200 degC"], "probes": [probe("A", 10, **HARDY)]}
    second = {"source": "cold", "loading": "ask", "probes": [probe("C", 12)]}
    sequence = night([first, second], HOT_BENCH, [Fault("panel-setpoint", 1300, "block")])
    sequence.run()
    for name in ("REF", "A"):
        assert 400 < sequence.lab.thermometers[name].withdrawals[0].t_c < 490


def test_a_shared_input_is_connected_again_after_another_run_has_used_it(night):
    first = {"shared_channels": True, "probes": [probe("A", 10), probe("B", 10)]}
    second = {"shared_channels": True, "probes": [probe("C", 10), probe("D", 10)]}
    tonight = night([first, second], None, [Fault("panel-setpoint", 300)])
    assert (tonight.run(), tonight.run()) == (1, 0)
    assert tonight.actions(0) == ["connect", "connect", "move"]


def test_a_shared_input_cannot_also_hold_another_procedures_probe(night):
    first = {"shared_channels": True, "probes": [probe("A", 10), probe("B", 10)]}
    with pytest.raises(InputError, match="C needs channel 10 of bridge, where other probes take"):
        night([first, {"probes": [probe("C", 10)]}], None, [])
