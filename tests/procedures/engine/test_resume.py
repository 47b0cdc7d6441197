import random

import pytest

from daq.runs.rehearsal import Rehearsal
from daq.storage.journal import Journal, Writer
from procedures.interfaces import RecordError
from sim_instruments import Effects, Fault
from tests.benches import At, Killed, altering, dry_run, error_k, events, probe

IDEAL = Effects.none(lag=True)
NIGHT = {"stability": {"drift": "0.1 mK/min"}, "precheck": {"source": "ice"}}


def killed(folder, at_s, procedure=NIGHT, **options):
    held = []

    def killer(simulation):
        held.append(simulation)
        return At(simulation, at_s, Killed())

    with pytest.raises(Killed):
        dry_run(folder, procedure, supervisor=killer, **({"effects": IDEAL} | options))
    return Rehearsal(next(folder.glob("run-*")), held[0], None)


@pytest.mark.parametrize("seed", range(8))
def test_a_kill_at_any_moment_keeps_finished_points_and_reaches_the_right_result(tmp_path, seed):
    run = killed(tmp_path, random.Random(seed).uniform(0, 5500))
    before = events(run, "measured")
    run.simulation.clock.sleep(1800)
    run = run.resume()
    assert run.outcome.state == "finished"
    assert events(run, "measured")[: len(before)] == before
    assert len(events(run, "measured")) == 6
    (resumed,) = events(run, "resumed")
    assert resumed.data["gap_s"] == pytest.approx(1800, abs=130)
    assert error_k(run, "A", 0, 100) < 0.05e-3


def test_samples_from_both_sides_of_an_interruption_are_never_mixed(tmp_path, tmp_path_factory):
    sampling_s = (
        events(dry_run(tmp_path_factory.mktemp("whole"), effects=IDEAL), "stable")[1].t_s + 70
    )
    after_kill = killed(tmp_path, sampling_s, {}).resume()
    after_silence = dry_run(
        tmp_path, effects=IDEAL, faults=[Fault("silence", sampling_s, "bridge", 200)]
    )
    for run in (after_kill, after_silence):
        point = events(run, "measured")[1].data
        with Journal(run.folder) as journal:
            assert next(journal.rows(point["first"])).t_s > sampling_s + 200


def test_the_direction_of_approach_is_restored(tmp_path, tmp_path_factory):
    loop = altering(A={"hysteresis_k": 0.02})
    whole = dry_run(tmp_path_factory.mktemp("whole"), effects=IDEAL, alter=loop)
    run = killed(tmp_path, events(whole, "measured")[0].t_s + 300, {}, alter=loop)
    run.simulation.lab.sources["block"].block.adjust(output_on=False)
    run.simulation.clock.sleep(8 * 3600)
    run = run.resume()
    assert [e.data["t_C"] for e in events(run, "setpoint")] == [100, 50, 100, 50, 0]
    expected, found = (each.results["probes"]["A"]["points"][1] for each in (whole, run))
    difference_k = (found["r_ohm"] - expected["r_ohm"]) / 0.385 - (found["t_C"] - expected["t_C"])
    assert abs(difference_k) < 2e-3  # Approached from below, it would be some 30 mK lower.


def test_an_ice_bath_is_vouched_for_again_after_an_interruption(tmp_path):
    run = killed(tmp_path, 200).resume()
    assert "Check that ice" in events(run, "prompt")[1].data["text"]


def test_another_instrument_is_refused_on_resume(tmp_path):
    run = killed(tmp_path, 3000)
    run.simulation.lab.inject(Fault("wrong-instrument", 0, "bridge"))
    run = run.resume()
    assert run.outcome.state == "failed"
    assert not run.simulation.lab.sources["block"].output_on


def test_a_full_disk_parks_and_the_run_resumes(tmp_path, monkeypatch):
    real_event, written = Writer.event, []

    def event(self, *args, **data):
        written.append(args)
        if len(written) > 40:
            raise RecordError("cannot write: database or disk is full")
        return real_event(self, *args, **data)

    with monkeypatch.context() as patch:
        patch.setattr(Writer, "event", event)
        run = dry_run(tmp_path, NIGHT, effects=IDEAL)
    assert (run.outcome.state, run.outcome.parked) == ("failed", True)
    assert "disk is full" in run.outcome.reason
    assert not run.simulation.lab.sources["block"].output_on
    assert error_k(run.resume(), "A", 0, 100) < 0.05e-3


@pytest.mark.parametrize(("minutes", "parks"), [(10, 1), (90, 2)])
def test_a_pause_holds_the_block_for_a_grace_and_takes_no_samples(tmp_path, minutes, parks):
    def pausing(simulation):
        return At(simulation, 1000, "pause", 1000 + minutes * 60)

    run = dry_run(tmp_path, supervisor=pausing)
    assert run.outcome.state == "finished"
    assert events(run, "measured")[0].t_s > events(run, "continued")[0].t_s + 240
    assert len(events(run, "parked")) == parks


def test_a_prompt_waits_for_ever_and_never_answers_itself(tmp_path):
    def nobody(simulation):
        simulation.attendant.poll = lambda prompt: None
        return At(simulation, 3 * 3600, "stop")

    run = dry_run(tmp_path, NIGHT, supervisor=nobody)
    assert len(events(run, "prompt")) == 1
    assert not events(run, "answered", "setpoint")


def test_cooling_that_an_interruption_left_uncontrolled_is_in_the_results(tmp_path):
    procedure = {
        "points": ["600 degC", "400 degC", "200 degC"],
        "probes": [probe("A", 10, max_temperature="660 degC")],
        "cooling": "200 K/h",
    }
    bench = {"sources": {"block": {"driver": "fluke-9144"}}}
    run = dry_run(tmp_path, procedure, bench, effects=IDEAL, faults=[Fault("cutout", 1200)])
    run.simulation.lab.lift_faults()
    assert any("cooling was not controlled" in text for text in run.resume().results["warnings"])
