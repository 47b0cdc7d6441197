"""A source that restarts briefly, a person at its panel, and a resume with nobody there."""

import pytest

from sim_instruments import Fault
from tests.benches import At, altering, events, probe, source
from tests.procedures.engine.test_going_on import When, assert_whole, night, setpoints

RANGE = {"min_temperature": "-20 degC", "max_temperature": "150 degC"}
DRIVERS = ["fluke-9142", "julabo", "lauda", "thermo-ac", "huber"]
BRIEF = {"points": ["0 degC", "30 degC", "60 degC"]}


def bench_with(driver):
    return {"sources": {"block": {"driver": driver} | ({} if "fluke" in driver else RANGE)}}


def switch_off(lab):
    lab.blocks["block"].adjust(output_on=False)


def restarts(run):
    return sum("had restarted" in e.data["message"] for e in events(run, "fault"))


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_restart_between_two_polls_is_survived(tmp_path, driver):
    """They come at each phase of the polls, and each is shorter than the time between two."""
    faults = [Fault("restart", 100 + 61.3 * each, "block", 5.5) for each in range(8)]
    run = night(tmp_path, BRIEF, bench_with(driver), faults=faults)
    assert_whole(run, 0, 60)
    assert restarts(run) == len(faults)


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_restart_that_is_over_before_the_timeout_is_survived(tmp_path, driver):
    """Only one question is lost, and it may be any of a poll's."""
    bench = bench_with(driver)
    bench["sources"]["block"]["timeout"] = "10 s"
    faults = [Fault("restart", 100 + 41.3 * each, "block", 3.0) for each in range(24)]
    run = night(tmp_path, BRIEF, bench, faults=faults)
    assert (run.outcome.state, restarts(run)) == ("finished", len(faults))


def test_a_restart_is_heard_between_the_readings_of_a_slow_readout(tmp_path):
    """Each silence is just longer than one reading. They fall in settling and in sampling."""
    procedure = BRIEF | {"sampling": {"interval": "20 s", "count": 20}}
    bench = bench_with("lauda") | {"readouts": {"bridge": {"timeout": "10 s"}}}
    slow = altering(bridge={"reading_s": 2.7})
    sampled_s = events(night(tmp_path, procedure, bench, alter=slow), "measured")[0].t_s - 380

    def restarted_at(*times_s):
        options = {
            "faults": [Fault("restart", at_s, "block", 3.2) for at_s in times_s],
            "supervisor": lambda simulation: At(simulation, times_s[-1] + 60, "stop"),
        }
        run = night(tmp_path, procedure, bench, alter=slow, **options)
        assert (run.outcome.state, restarts(run)) == ("stopped", len(times_s))

    restarted_at(*(100 + 61.3 * each for each in range(12)))
    for offset_s in (0, 2, 4):
        restarted_at(sampled_s + offset_s)


@pytest.mark.parametrize("driver", ["fluke-9142", "lauda"])
def test_a_new_set_point_with_the_output_still_on_is_no_restart(tmp_path, driver):
    """A person turns it down while the link is silent for a minute."""

    def turn_down(lab):
        lab.blocks["block"].adjust(setpoint_c=40.0)

    options = {
        "faults": [Fault("silence", 100, "block", 60)],
        "supervisor": lambda simulation: When(simulation, (130, turn_down)),
    }
    run = night(tmp_path, BRIEF, bench_with(driver), **options)
    assert run.outcome.state == "failed" and "was changed" in run.outcome.reason


def test_a_huber_tells_of_a_restart_that_left_no_silence(tmp_path):
    def restart(lab):
        lab.ports["block"].twin.power_up()

    run = night(tmp_path, BRIEF, bench_with("huber"), supervisor=lambda s: When(s, (300, restart)))
    assert_whole(run, 0, 60)
    assert restarts(run) == 1


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_person_at_the_panel_is_not_overruled_after_an_earlier_restart(tmp_path, driver):
    options = {
        "faults": [Fault("restart", 100, "block", 5.5)],
        "supervisor": lambda simulation: When(simulation, (200, switch_off)),
    }
    run = night(tmp_path, BRIEF, bench_with(driver), **options)
    assert run.outcome.state == "failed" and "switched off" in run.outcome.reason
    assert setpoints(run) == [60, 60] and not run.simulation.lab.blocks["block"].output_on


@pytest.mark.parametrize("silent", ["bridge", "block"])
@pytest.mark.parametrize("patient", [True, False])
def test_only_a_patient_resume_waits_for_a_silent_instrument(tmp_path, silent, patient):
    stopped = night(tmp_path, supervisor=lambda simulation: At(simulation, 900, "stop"))
    stopped.simulation.lab.inject(Fault("silence", 0, silent, 3600))
    run = stopped.resume(patient=patient)
    if patient:
        assert_whole(run)
        assert [e.data["name"] for e in events(run, "lost", "regained")] == [silent] * 2
        lost, regained = (e.id for e in events(run, "lost", "regained"))
        phases = {e.data["phase"] for e in events(run, "progress") if lost < e.id < regained}
        assert phases == {f"waiting for {silent} to answer"}
    else:
        assert run.outcome.state == "failed" and not events(run, "lost")


def test_silent_readouts_together_keep_a_source_on_for_one_retry(tmp_path):
    bench = {"readouts": {f"r{port}": source("isotech-millik", port) for port in (121, 122)}}
    probes = {"probes": [probe("A", 1, readout="r121"), probe("B", 1, readout="r122")]}
    stopped = night(tmp_path, probes, bench, supervisor=lambda each: At(each, 900, "stop"))
    for name in ("bridge", "r121", "r122"):
        stopped.simulation.lab.inject(Fault("silence", 0, name, 3600))
    run = stopped.resume(patient=True)
    assert_whole(run)
    (resumed,) = events(run, "resumed")
    parked_s = next(each.t_s for each in events(run, "parked") if each.id > resumed.id)
    assert 300 < parked_s - resumed.t_s < 400


def test_a_patient_resume_tells_of_each_instrument_that_is_silent(tmp_path):
    stopped = night(tmp_path, supervisor=lambda simulation: At(simulation, 900, "stop"))
    for name, seconds in (("bridge", 3600), ("block", 1800)):
        stopped.simulation.lab.inject(Fault("silence", 0, name, seconds))
    run = stopped.resume(patient=True)
    assert_whole(run)
    assert sorted(each.data["name"] for each in events(run, "lost")) == ["block", "bridge"]
    phases = dict.fromkeys(each.data["phase"] for each in events(run, "progress"))
    waits = [phase for phase in phases if phase.endswith("to answer")]
    assert waits == ["waiting for block and bridge to answer", "waiting for bridge to answer"]


def test_a_resume_by_hand_fails_at_once_when_everything_is_silent(tmp_path):
    stopped = night(tmp_path, supervisor=lambda simulation: At(simulation, 900, "stop"))
    for name in ("bridge", "block"):
        stopped.simulation.lab.inject(Fault("silence", 0, name, 3600))
    run = stopped.resume()
    assert run.outcome.state == "failed" and not events(run, "lost")
