import json

import pytest

from daq.runs.rehearsal import rehearse
from daq.simulation import operator
from sim_instruments import Effects, Fault
from tests.benches import REFERENCE, error_k, events, write
from tests.journals import entries


def short_range(folder, points, faults, effects, **more):
    """A Pt100 reference, which a swap leaves within 1.5 K of the display up to 60 °C."""
    files = write(folder, {"points": points, "point_order": "as-listed"} | more)
    pt100 = REFERENCE | {"r_tpw_ohm": 100.01}
    (folder / "ref.json").write_text(json.dumps(pt100), encoding="utf-8")
    return rehearse(*files, folder / "run", 1, faults, effects)


@pytest.mark.parametrize(
    "points", [["60 degC", "30 degC", "0 degC"], ["0 degC", "30 degC", "60 degC"]]
)
def test_a_swap_with_a_like_reference_stops_the_run_and_all_is_measured_again(tmp_path, points):
    run = short_range(tmp_path, points, [Fault("swapped-channels", 0, "A")], Effects.none(lag=True))
    assert (run.outcome.state, run.outcome.parked) == ("failed", True)
    assert "while A reads as the reference should; their channels are swapped" in run.outcome.reason
    run.simulation.lab.lift_faults()
    run = run.resume()
    assert run.outcome.state == "finished"
    assert max(error_k(run, serial, 0, 60) for serial in "AB") < 1e-3


def test_a_thermal_cycle_shows_the_swap_before_any_point_is_taken(tmp_path):
    points, faults = ["60 degC", "30 degC", "0 degC"], [Fault("swapped-channels", 0, "A")]
    run = short_range(tmp_path, points, faults, Effects(), precheck={"source": "block"})
    assert "their channels are swapped" in run.outcome.reason
    (received,) = events(run, "measured")
    assert events(run, "retake")[-1].data["withdrawn"] == [received.data["first"]]


def test_a_sound_run_with_a_like_reference_is_left_alone(tmp_path):
    run = short_range(
        tmp_path,
        ["60 degC", "30 degC", "0 degC"],
        None,
        Effects(),
        precheck={"source": "block", "limit": "30 mK"},
    )
    assert run.outcome.state == "finished"
    assert not any(event.data["withdrawn"] for event in events(run, "retake"))


def exchange(run, one, other):
    lab = run.simulation.lab
    first, second = lab.inputs[one], lab.inputs[other]
    lab.wiring[first], lab.wiring[second] = lab.wiring[second], lab.wiring[first]


class StopAfter:
    """Stops the run once it has taken so many measurements."""

    def __init__(self, folder, count):
        self.folder, self.count, self.ticks = folder, count, 0

    def tick(self):
        self.ticks += 1
        if self.ticks % 100 == 0 and len(entries(self.folder, "measured")) >= self.count:
            return "stop"
        return None


def stopped_after(folder, count, faults=None, source="block", **more):
    points = {"points": ["60 degC", "30 degC", "0 degC"]}
    files = write(folder, points | {"precheck": {"source": source, "limit": "30 mK"}} | more)
    (folder / "ref.json").write_text(json.dumps(REFERENCE | {"r_tpw_ohm": 100.06}), "utf-8")
    stop = StopAfter(folder / "run", count)
    run = rehearse(
        *files, folder / "run", 1, faults, Effects.none(lag=True), supervisor=lambda _: stop
    )
    assert (run.outcome.state, len(events(run, "measured"))) == ("stopped", count)
    return run


def asked_about_channels(run):
    return [each.data["text"] for each in events(run, "prompt") if "channel" in each.data["text"]]


def received_error_k(run, serial):
    true_ohm = run.simulation.lab.thermometers[serial].curve.resistance(0.01)
    return abs(run.results["probes"][serial]["water"]["received_ohm"] - true_ohm) / 0.39


@pytest.mark.parametrize(
    ("one", "other", "source"), [("A", "REF", "block"), ("A", "B", "block"), ("A", "B", "ice")]
)
def test_a_swap_that_is_put_right_during_a_stop_leaves_no_wrong_reading(
    tmp_path, one, other, source
):
    if other == "REF":
        run = stopped_after(tmp_path, 1, [Fault("swapped-channels", 0, "A")], source)
        run.simulation.lab.lift_faults()
        run = run.resume()
    else:
        run = stopped_after(tmp_path, 0, None, source)
        exchange(run, one, other)
        run = run.resume(StopAfter(run.folder, 1))
        exchange(run, one, other)
        run = run.resume()
    assert run.outcome.state == "finished"
    assert len(asked_about_channels(run)) == 1
    for serial in "AB":
        assert received_error_k(run, serial) < 1e-3
        assert error_k(run, serial, 0, 60) < 1e-3
        assert any("read late" in text for text in run.results["probes"][serial]["warnings"])


def test_probes_that_are_swapped_during_a_stop_cost_only_what_was_measured_since(
    tmp_path, monkeypatch
):
    run = stopped_after(tmp_path, 3)
    before = [each.data["first"] for each in events(run, "measured")]
    exchange(run, "A", "B")
    obey = operator.obey

    def look_at_the_leads(lab, prompt):
        if "channel" in prompt.text:
            exchange(run, "A", "B")
        obey(lab, prompt)

    monkeypatch.setattr(operator, "obey", look_at_the_leads)
    run = run.resume()
    assert run.outcome.state == "finished"
    (text,) = asked_about_channels(run)
    assert "A is on channel 10 of bridge, and B on channel 11 of bridge" in text
    withdrawn = [first for each in events(run, "retake") for first in each.data["withdrawn"]]
    assert withdrawn and not set(withdrawn) & set(before)
    assert max(error_k(run, serial, 0, 60) for serial in "AB") < 1e-3


def test_a_probe_that_shifts_during_a_stop_is_not_taken_for_a_swap(tmp_path):
    run = stopped_after(tmp_path, 1)
    a, b = (run.simulation.lab.thermometers[serial] for serial in "AB")
    a.shift_k += (b.r0_ohm - a.r0_ohm) / 0.39
    run = run.resume()
    assert (run.outcome.state, asked_about_channels(run)) == ("finished", [])
    assert not events(run, "cycled")[0].data["stable"]
