import pytest

from daq.storage.journal import Journal
from drivers.readouts.isotech_millik import MilliK
from sim_instruments import Effects, Fault
from tests.benches import altering, dry_run, error_k, events, probe, source
from tests.drivers.rig import simulated

TIGHT = {"stability": {"drift": "0.05 mK/min"}}
PRECHECK = {"precheck": {"source": "ice", "cycles": 3, "limit": "10 mK"}}


def measured(rehearsal):
    return [event.data for event in events(rehearsal, "measured")]


@pytest.mark.parametrize("water", ["ice", "block"])
def test_recovers_the_hidden_curves_within_0_05_mk(tmp_path, water):
    procedure = TIGHT | {
        "points": ["140 degC", "70 degC", "0 degC", "-20 degC"],
        "probes": [probe("A", 10), probe("B", 11, fit="its90", subranges=[10])],
        "precheck": {"source": water},
    }
    effects = Effects.none(lag=True, display_error=True)
    run = dry_run(tmp_path, procedure, effects=effects, seed=3)
    assert run.outcome.state == "finished"
    assert error_k(run, "A", -20, 140) < 0.05e-3
    assert error_k(run, "B", 0, 140) < 0.05e-3


def test_follows_the_required_order(tmp_path):
    run = dry_run(tmp_path, PRECHECK, effects=Effects.none())
    order = [(each["stage"], each["nominal_c"]) for each in measured(run)]
    assert order == [
        ("received", 0),
        ("cycle", 0),
        ("down", 100),
        ("down", 50),
        ("down", 0),
        ("final", 0),
    ]
    assert run.outcome.parked
    assert not run.simulation.lab.sources["block"].output_on


def disturbed(folder, procedure, extra_k):
    """A run with no imperfection but that the well is warmer by a function of time."""
    clocks = []
    alter = altering(block={"error_k": lambda t_c: extra_k(clocks[0].monotonic())})
    return dry_run(
        folder,
        procedure,
        effects=Effects.none(),
        alter=alter,
        supervisor=lambda simulation: clocks.append(simulation.clock),
    )


def test_drift_between_reference_and_probe_cancels(tmp_path):
    # At 6 mK/min, a probe that is read two seconds after the reference is 0.2 mK adrift.
    run = disturbed(tmp_path, {"stability": {"drift": "10 mK/min"}}, lambda t_s: 6e-3 * t_s / 60)
    assert error_k(run, "B", 0, 100) < 0.05e-3


def test_a_reading_that_was_long_waited_for_has_the_time_at_which_it_came(tmp_path, monkeypatch):
    measure = MilliK.measure

    def late(driver, channel):
        driver.clock.sleep(20 * (channel.number == 1))
        return measure(driver, channel)

    monkeypatch.setattr(MilliK, "measure", late)
    run = disturbed(tmp_path, {"stability": {"drift": "10 mK/min"}}, lambda t_s: 6e-3 * t_s / 60)
    # Put at the middle of its wait, the reference would be 1 mK adrift.
    assert error_k(run, "B", 0, 100) < 0.25e-3


@pytest.mark.parametrize(("ohms", "age_s"), [((102, 101, 103), 20), ((101, 103, 102), 0)])
def test_the_middle_of_three_readings_keeps_its_own_time(monkeypatch, ohms, age_s):
    values = iter(ohms)

    def slow(driver, channel):
        driver.clock.sleep(10)
        return (value := next(values)), f"{value:.5f}"

    monkeypatch.setattr(MilliK, "measure", slow)
    rig = simulated("readout", "isotech-millik")
    rig.device.connect()
    reading = rig.device.read(rig.channels[0])
    assert (reading.ohms, reading.age_s) == (102, pytest.approx(age_s, abs=1))


def test_a_sample_whose_repeat_fails_is_replaced(tmp_path):
    five = {"sampling": {"interval": "20 s", "count": 5}}
    calm = dry_run(tmp_path, five)
    with Journal(calm.folder) as journal:
        point = measured(calm)[0]
        rows = [row for row in journal.rows(point["first"], point["last"]) if row.name == "A"]
    sample, repeat = rows[2:4]
    run = dry_run(tmp_path, five, faults=[Fault("garbled", repeat.t_s, "bridge")])
    point = measured(run)[0]
    with Journal(run.folder) as journal:
        rows = [row for row in journal.rows(point["first"], point["last"]) if row.name == "A"]
    assert sample.id in point["outliers"]
    assert sum(row.purpose == "sample" for row in rows) == 6


def test_an_unstable_probe_is_rejected_while_the_other_finishes(tmp_path):
    run = dry_run(tmp_path, PRECHECK, alter=altering(B={"instability_k": 0.03}))
    probes = run.results["probes"]
    assert (probes["A"]["status"], probes["B"]["status"]) == ("calibrated", "rejected")
    assert probes["B"]["calibration"] is None
    assert [e.data["cycle"] for e in events(run, "cycled") if e.data["serial"] == "B"] == [1, 2, 3]


def test_with_every_probe_rejected_no_point_is_run(tmp_path):
    procedure = PRECHECK | {"probes": [probe("A", 10)]}
    run = dry_run(tmp_path, procedure, alter=altering(A={"instability_k": 0.03}))
    assert run.outcome.state == "finished"
    assert {each["role"] for each in measured(run)} == {"water"}


def test_a_precheck_in_the_block_needs_nobody(tmp_path):
    run = dry_run(tmp_path, {"precheck": {"source": "block", "limit": "30 mK"}})
    assert run.outcome.state == "finished"
    assert not events(run, "prompt")


def test_the_block_is_on_only_for_a_prompt_that_fills_it(tmp_path):
    on, seen = False, []
    for event in events(dry_run(tmp_path, PRECHECK), "setpoint", "parked", "prompt"):
        if event.kind == "prompt":
            seen.append((event.data["moves"]["A"], on, "Dry them. Then put" in event.data["text"]))
        else:
            on = event.kind == "setpoint"
    ice = ("ice", False, False)
    assert seen == [ice, ("block", True, True)] * 2 + [ice]


def test_the_reference_guards_the_block_while_the_probes_are_in_ice(tmp_path):
    weak = {"references": {"REF": {"max_temperature": "105 degC"}}}
    slow = PRECHECK | {"stability": {"hold": "30 min"}}
    in_ice_s = events(dry_run(tmp_path, slow, weak), "prompt")[2].t_s + 300
    clocks = []
    liar = altering(block={"error_k": lambda t_c: max(0, clocks[0].monotonic() - in_ice_s) / 30})
    run = dry_run(tmp_path, slow, weak, alter=liar, supervisor=lambda s: clocks.append(s.clock))
    assert "over-temperature: REF reads" in run.outcome.reason
    assert [each["stage"] for each in measured(run)] == ["received"]
    assert run.simulation.lab.thermometers["REF"].hottest_c < 115


def test_going_down_and_up_finds_the_hysteresis(tmp_path):
    loop = altering(A={"hysteresis_k": 0.02}, B={"hysteresis_k": 0.0})
    run = dry_run(tmp_path, {"hysteresis": True}, effects=Effects.none(), alter=loop)
    assert [each["nominal_c"] for each in measured(run)] == [100, 50, 0, 50, 100]
    found = {
        serial: next(p["hysteresis_K"] for p in result["points"] if p["nominal_C"] == 50)
        for serial, result in run.results["probes"].items()
    }
    assert -0.04 < found["A"] < -0.01
    assert abs(found["B"]) < 1e-4


def test_trimming_brings_the_reference_to_the_nominal_temperature(tmp_path):
    def worst_k(procedure):
        points = disturbed(tmp_path, procedure, lambda t_s: 0.3).results["probes"]["A"]["points"]
        return max(abs(point["t_C"] - point["nominal_C"]) for point in points)

    assert worst_k({}) > 0.29
    assert worst_k({"trim": "20 mK"}) < 0.02


def test_sampling_goes_on_to_the_target_standard_error(tmp_path):
    noisy = altering(A={"noise_k": 0.004})
    sampling = {"sampling": {"standard_error": "0.6 mK", "max_count": 200}}
    run = dry_run(tmp_path, sampling, effects=Effects.none(), alter=noisy)
    # (4 mK / 0.6 mK)² is 44 samples.
    assert all(20 <= point["samples"] <= 150 for point in run.results["probes"]["A"]["points"])


def test_several_sources_take_turns_and_the_next_is_preheated(tmp_path):
    procedure = TIGHT | {
        "source": ["block", "hot"],
        "points": ["0 degC", "100 degC", "200 degC", "240 degC"],
    }
    bench = {"sources": {"hot": source("fluke-9143", 103)}}
    run = dry_run(tmp_path, procedure, bench, effects=Effects.none())
    assert [each["source"] for each in measured(run)] == ["hot", "hot", "block", "block"]
    preheated = next(e for e in events(run, "setpoint") if e.data["source"] == "block")
    assert preheated.t_s < events(run, "measured")[1].t_s
    assert error_k(run, "A", 0, 240) < 0.05e-3


def test_nobody_is_asked_to_withdraw_a_hot_probe(tmp_path):
    procedure = {
        "points": ["650 degC", "600 degC", "550 degC"],
        "probes": [probe("A", 10, max_temperature="660 degC", withdrawal_temperature="300 degC")],
        "precheck": {"source": "ice", "limit": "50 mK"},
        "stability": {"drift": "10 mK/min", "scatter": "60 mK"},
    }
    run = dry_run(tmp_path, procedure, {"sources": {"block": {"driver": "fluke-9144"}}})
    assert run.outcome.state == "finished"
    withdrawals = run.simulation.lab.thermometers["A"].withdrawals
    assert 250 < max(each.t_c for each in withdrawals) <= 300


def test_a_bridge_and_a_bath_worked_by_hand(tmp_path):
    by_hand = {"driver": "manual", "address": None}
    bench = {
        "readouts": {"bridge": by_hand},
        "sources": {
            "block": by_hand | {"min_temperature": "-10 degC", "max_temperature": "120 degC"}
        },
    }
    procedure = {"sampling": {"count": 4}, "stability": {"timeout": "5 h"}}
    run = dry_run(tmp_path, procedure, bench, effects=Effects.none())
    assert run.outcome.state == "finished"
    assert error_k(run, "A", 0, 100) < 1e-3
    assert any("switch it off" in event.data["message"] for event in events(run, "warning"))


def test_two_readouts_serve_one_run(tmp_path):
    procedure = TIGHT | {"probes": [probe("A", 1, readout="second"), probe("B", 2)]}
    bench = {"readouts": {"second": source("isotech-millik", 104)}}
    run = dry_run(tmp_path, procedure, bench, effects=Effects.none())
    assert max(error_k(run, serial, 0, 100) for serial in "AB") < 0.05e-3


def test_a_point_that_moves_while_it_is_sampled_is_taken_again(tmp_path):
    quiet = dry_run(tmp_path, effects=Effects.none())
    at_s = events(quiet, "stable")[0].t_s + 60
    run = disturbed(tmp_path, {}, lambda t_s: 0.1 * (t_s > at_s))
    assert len(events(run, "retake")) == 1
    assert events(run, "measured")[0].t_s > at_s + 240
    assert error_k(run, "A", 0, 100) < 0.05e-3


def test_each_acceptance_gives_its_reason_for_every_thermometer(tmp_path):
    accepted = events(dry_run(tmp_path), "stable")
    assert len(accepted) >= 3
    for event in accepted:
        assert set(event.data["reasons"]) == {"REF", "A", "B"}
        assert all("mK" in reason for reason in event.data["reasons"].values())


@pytest.mark.parametrize(("policy", "waits"), [("fail", 1), ("retry", 3), ("skip", 6)])
def test_a_point_that_never_settles_follows_the_policy(tmp_path, policy, waits):
    procedure = {"stability": {"on_timeout": policy, "timeout": "20 min"}}
    run = dry_run(tmp_path, procedure, faults=[Fault("never-settles")])
    assert run.outcome.state == "failed"
    assert not measured(run)
    assert waits * 1200 < events(run, "ended")[0].t_s < waits * 1200 + max(3300, waits * 1100)
    if policy == "skip":
        assert run.results["probes"]["A"]["status"] == "incomplete"
    assert "did not settle at 100 °C" in run.outcome.reason


def test_one_restless_probe_does_not_cost_the_others_their_night(tmp_path):
    run = dry_run(tmp_path, alter=altering(B={"noise_k": 0.05}))
    probes = run.results["probes"]
    assert (probes["A"]["status"], probes["B"]["status"]) == ("calibrated", "dropped")


@pytest.mark.parametrize("round_", range(4))
def test_a_spike_in_the_reference_cannot_cut_a_trimmed_settling_short(tmp_path, round_):
    procedure = {"trim": "50 mK", "points": ["100 degC"], "stability": {"hold": "20 min"}}
    procedure["probes"] = [probe("A", 10, fit=None, tolerance={"class": "C"})]
    run = disturbed(tmp_path, procedure, lambda t_s: 0.2 * (0 <= t_s - 1900 - 15 * round_ < 15))
    (stable,) = events(run, "stable")
    assert events(run, "measured")[0].t_s > stable.t_s > 2400
