import json

import pytest

from daq.runs.rehearsal import rehearse
from sim_instruments import Effects, Fault
from tests.benches import REFERENCE, error_k, events, write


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
