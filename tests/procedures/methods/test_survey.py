import tomllib

import numpy as np
import pytest

from daq.errors import InputError
from daq.runs.create import prepare
from daq.runs.rehearsal import Rehearsal
from daq.simulation.operator import obey
from daq.storage.journal import Journal
from procedures.events import Measurement, Parked, Prompt, Retake, RunState, SourceEvent, StepDone
from procedures.interfaces import Order
from procedures.plan.estimate import estimate
from sim_instruments import Effects, Fault
from tests.benches import At, Killed, altering, dry_run, probe, source, write


def sensor(serial, channel, **more):
    return probe(serial, channel, fit=None, **more)


SURVEY = {
    "method": "survey",
    "source": "block",
    "points": ["140 degC"],
    "probes": [sensor("F", 10), sensor("M", 11)],
    "survey": {"height_error": "0.05 mm", "wells": ["A", "B", "C"]},
    "sampling": {"interval": "20 s", "read_twice": False},
}
BRIEF = {"survey": {"heights": ["20 mm"], "stem_heights": [], "wells": ["A", "B"]}}
LOG = {
    "method": "log",
    "probes": [sensor("F", 10), sensor("M", 11)],
    "log": {"duration": "30 min"},
    "sampling": {"interval": "20 s"},
}


def surveyed(folder, procedure=None, bench=None, **options):
    return dry_run(folder, procedure, bench, SURVEY, **options)


def events(run, *kinds):
    with Journal(run.folder) as journal:
        return journal.events(*kinds)


def hidden_radial_k(run, t_c, names="AB"):
    wells = run.simulation.lab.sources["block"].wells
    return np.ptp([wells.radial_k(t_c, name) + wells.loading_k(t_c, name, 2) for name in names])


def assert_radial_is_right(run, t_c=140, slack_k=5e-4):
    assert run.outcome.state is RunState.FINISHED, run.outcome.reason
    radial = run.results["survey"]["points"][-1]["radial"]
    assert radial["found_K"] == pytest.approx(hidden_radial_k(run, t_c), rel=0.03, abs=slack_k)
    assert radial["limit_K"] >= hidden_radial_k(run, t_c)


def test_prompts_warn_of_a_cold_source_and_say_what_not_to_touch(tmp_path):
    prompts = events(surveyed(tmp_path, BRIEF | {"points": ["-20 degC"]}), Prompt)[1:]
    assert all("Take care: block is at about -20 °C." in each.text for each in prompts)
    assert all(each.text.startswith("Take care") for each in prompts)
    assert sum("Lift out F and M. Put" in each.text for each in prompts) == 2
    rods = [each.text for each in prompts if each.rods is not None]
    assert len(rods) == 2 and all("Do not touch F and M." in text for text in rods)


def test_a_raised_sensor_with_a_poor_stem_is_not_taken_to_be_out_of_its_well(tmp_path):
    def poor_stem(simulation):
        simulation.lab.thermometers["M"].stem_m = 0.04

    run = surveyed(tmp_path, supervisor=poor_stem)
    assert run.outcome.state is RunState.FINISHED, run.outcome.reason


@pytest.mark.parametrize("seed", range(3))
def test_limits_cover_the_hidden_gradients_closely_with_sensors_that_are_far_out(tmp_path, seed):
    far_out = altering(F={"error_k": lambda t: 0.8}, M={"error_k": lambda t: -0.01 * t})
    poor = {"sources": {"block": source("hart-9103", 102)}}
    run = surveyed(tmp_path, {"points": ["130 degC"]}, poor, seed=seed, alter=far_out)
    lab, (point,) = run.simulation.lab, run.results["survey"]["points"]
    wells, sensor_m = lab.sources["block"].wells, lab.thermometers["M"].sensor_m
    hidden = {
        "axial": np.ptp([wells.axial_k(130, sensor_m + mm / 1e3) for mm in range(41)]),
        "radial": hidden_radial_k(run, 130, "ABC"),
        "loading": np.ptp([wells.loading_k(130, w, 6) - wells.loading_k(130, w, 2) for w in "ABC"]),
    }
    for name, true_k in hidden.items():
        assert true_k <= point[name]["limit_K"] <= 1.2 * true_k + 0.004, name
    shift_k = wells.loading_k(130, "A", 6) - wells.loading_k(130, "A", 2)
    assert point["load_shift_K"] == pytest.approx(shift_k, abs=0.004)
    assert point["display_error_K"] is None
    assert run.results["probes"] == {}


def test_a_drift_of_the_block_and_of_a_sensor_are_both_taken_out(tmp_path):
    clock = []
    drifting = altering(
        block={"error_k": lambda t: 1e-5 * clock[0].monotonic() if clock else 0.0},
        M={"error_k": lambda t: 2e-6 * clock[0].monotonic() if clock else 0.0},
    )

    def watch(simulation):
        clock.append(simulation.clock)
        return At(simulation, float("inf"), "stop")

    run = surveyed(tmp_path, BRIEF, seed=1, alter=drifting, supervisor=watch)
    assert_radial_is_right(run)
    assert [doubt["code"] for doubt in run.results["survey"]["doubts"]] == ["drift"]


def test_a_reference_gives_the_display_error_and_the_ramps_are_timed(tmp_path):
    changes = {"reference": "REF", "probes": [sensor("M", 11)], "points": ["-10 degC", "140 degC"]}
    run = surveyed(tmp_path, BRIEF | changes, effects=Effects.none(display_error=True, ripple=True))
    found, block = run.results["survey"], run.simulation.lab.sources["block"].block
    for point in found["points"]:
        assert point["display_error_K"] == pytest.approx(
            block.display_error_k(point["t_C"]), abs=0.006
        )
        # The ripple is three sines, of at most 0.75 of this together.
        assert 0.001 < point["stability_K"] < 0.75 * block.model.stability_k
    heating, cooling = found["ramps"]
    assert heating["rate_K_s"] == pytest.approx(block.model.heating_k_s, rel=0.03)
    assert (round(cooling["from_C"]), cooling["to_C"]) == (140, -10)
    assert cooling["rate_K_s"] < 0


def test_the_printed_settings_serve_a_calibration(tmp_path):
    settings = surveyed(tmp_path, BRIEF).results["survey"]["settings"]
    bench, procedure = (tomllib.loads(settings[file]) for file in ("bench", "procedure"))
    run = dry_run(tmp_path, procedure | {"points": ["140 degC", "80 degC", "25 degC"]}, bench)
    points = run.results["probes"]["A"]["points"]
    assert len(points) == 3
    for point in points:
        lines = {line["name"]: line["u_K"] for line in point["budget"]}
        assert min(lines["axial"], lines["radial"], lines["loading"]) > 0


def test_a_record_too_short_for_the_window_gives_no_stability_limits(tmp_path):
    found = surveyed(tmp_path, BRIEF | {"stability": {"window": "20 min"}}).results["survey"]
    assert [doubt["code"] for doubt in found["doubts"]] == ["restless"]
    assert (found["settings"]["procedure"], "radial" in found["settings"]["bench"]) == ("", True)


def test_a_stem_that_cannot_be_told_apart_is_left_in_and_said(tmp_path):
    def flat_then_stepped(simulation):
        seat = simulation.lab.seat
        simulation.lab.seat = lambda name, well, height_m: seat(
            name, well=well, height_m=min(height_m, 0.06)
        )
        return At(simulation, float("inf"), "stop")

    found = surveyed(tmp_path, supervisor=flat_then_stepped).results["survey"]
    assert [doubt["code"] for doubt in found["doubts"]] == ["stem"]
    (point,) = found["points"]
    read = [one["read_K"] for one in point["heights"] if one["height_m"] <= 0.04]
    assert point["axial"]["limit_K"] > np.ptp(read)


@pytest.mark.parametrize("driven", [True, False])
def test_nobody_handles_a_thermometer_above_its_withdrawal_temperature(tmp_path, driven):
    handled_c = []

    def watch(simulation):
        lab, seat = simulation.lab, simulation.lab.seat

        def handled(name, **where):
            handled_c.append(lab.thermometers[name].temperature())
            seat(name, **where)

        lab.seat = handled
        return At(simulation, float("inf"), "stop")

    tender = {"withdrawal_temperature": "100 degC"}
    probes = {"probes": [sensor("F", 10, **tender), sensor("M", 11, **tender)]}
    by_hand = {"driver": "manual", "address": None}
    by_hand |= {"min_temperature": "-20 degC", "max_temperature": "150 degC"}
    bench = None if driven else {"sources": {"block": by_hand}}
    run = surveyed(tmp_path, BRIEF | probes, bench, supervisor=watch)
    assert len(handled_c) == 8
    assert max(handled_c) <= 100
    assert_radial_is_right(run, slack_k=0.002)


@pytest.mark.parametrize("prompt", range(1, 7))
def test_a_kill_during_any_prompt_is_resumed_whether_or_not_it_was_obeyed(tmp_path, prompt):
    asked = events(surveyed(tmp_path, BRIEF), Prompt)[prompt]
    folder, held = tmp_path / "killed", []
    folder.mkdir()

    def kill(simulation):
        held.append(simulation)
        return At(simulation, simulation.clock.monotonic() + asked.at.t_s + 10, Killed())

    with pytest.raises(Killed):
        surveyed(folder, BRIEF, supervisor=kill)
    if prompt % 2:
        obey(held[0].lab, asked)
    run = Rehearsal(next(folder.glob("run-*")), held[0], None).resume()
    assert_radial_is_right(run)
    again = events(run, Prompt)[prompt + 1]
    assert (again.seats, again.rods) == (asked.seats, asked.rods)
    assert len(events(run, Measurement)) == 7


def test_a_stopped_survey_parks_and_offers_no_settings(tmp_path):
    run = surveyed(tmp_path, BRIEF, supervisor=lambda simulation: At(simulation, 4000, "stop"))
    assert isinstance(events(run, SourceEvent)[-1], Parked)
    assert not run.simulation.lab.sources["block"].output_on
    assert run.results["survey"]["settings"] == {"bench": "", "procedure": ""}
    assert_radial_is_right(run.resume(), slack_k=0.002)


def test_a_position_can_be_repeated(tmp_path):
    class Repeating(At):
        def tick(self):
            return None

        def order(self):
            if self.clock.monotonic() >= self.from_s:
                self.from_s = float("inf")
                return Order("repeat", "it was not at the bottom", "command", step=3)
            return None

    run = surveyed(tmp_path, BRIEF, supervisor=lambda simulation: Repeating(simulation, 6000, ""))
    assert [each.at.step for each in events(run, Measurement)].count(3) == 2
    assert_radial_is_right(run)


def test_a_lead_that_stays_open_stops_the_survey_until_it_is_mended(tmp_path):
    run = surveyed(tmp_path, BRIEF, faults=[Fault("open-probe", 3500, "M")])
    assert (run.outcome.state, run.outcome.parked) == (RunState.FAILED, True)
    assert "M on channel 11" in run.outcome.reason
    run.simulation.lab.lift_faults()
    assert_radial_is_right(run.resume(), slack_k=0.002)


def test_the_load_goes_in_and_out_with_no_thermometer_moved(tmp_path):
    for names in ("AB", "ABC"):
        run = surveyed(tmp_path, {"survey": BRIEF["survey"] | {"wells": list(names)}})
        loadings = [asked for asked in events(run, Prompt) if asked.rods is not None][1:]
        assert [(asked.rods, asked.seats) for asked in loadings] == [(4, {}), (0, {})]


def test_the_wide_axial_limit_is_offered_beside_the_other(tmp_path):
    poor = {"sources": {"block": source("hart-9103", 102)}}
    found = surveyed(tmp_path, {"points": ["130 degC"]}, poor).results["survey"]
    (point,), text = found["points"], found["settings"]["bench"]
    lines = [line.lstrip("# ") for line in text.splitlines() if "axial = " in line]
    usual, wide = (float(tomllib.loads(line)["axial"]["130 degC"].split()[0]) for line in lines)
    assert usual < wide == pytest.approx(1e3 * point["axial_wide_K"], rel=0.1)
    assert (
        float(tomllib.loads(text)["sources"]["block"]["uncertainty"]["axial"]["130 degC"][:-3])
        == usual
    )


def unable_to_heat(folder, on_timeout, base=SURVEY):
    """A heater with no power holds the room's temperature, and no other."""
    changes = {"points": ["140 degC", "23 degC"], "stability": {"on_timeout": on_timeout}}
    changes |= BRIEF if base is SURVEY else {"source": "block"}
    return dry_run(folder, changes, base=base, faults=[Fault("stalled-heater", 0, "block")])


def test_a_temperature_out_of_reach_is_skipped_whole_with_no_prompt_for_its_positions(tmp_path):
    run = unable_to_heat(tmp_path, "skip")
    assert run.outcome.state is RunState.FINISHED, run.outcome.reason
    assert [point["t_C"] for point in run.results["survey"]["points"]] == [23]
    assert "140" not in run.results["survey"]["settings"]["bench"]
    assert any("140 °C" in warning for warning in run.results["warnings"])
    assert len(events(run, Prompt)) == len(events(run, Measurement)) == 7


@pytest.mark.parametrize("base", [SURVEY, LOG])
@pytest.mark.parametrize(("on_timeout", "retakes"), [("fail", 0), ("retry", 2)])
def test_a_temperature_out_of_reach_ends_the_run_after_the_retries(
    tmp_path, base, on_timeout, retakes
):
    run = unable_to_heat(tmp_path, on_timeout, base)
    assert (run.outcome.state, run.outcome.parked) == (RunState.FAILED, True)
    assert len(events(run, Retake)) == retakes


def test_a_log_skips_a_temperature_out_of_reach(tmp_path):
    run = unable_to_heat(tmp_path, "skip", LOG)
    assert [bool(done.skipped) for done in events(run, StepDone)] == [True, False]


def test_the_plan_gives_the_time_and_each_prompt(tmp_path):
    run = surveyed(tmp_path)
    steps = estimate(prepare([tmp_path / "procedure.toml"], tmp_path / "bench.toml")[0].plan)
    prompts = events(run, Prompt)
    assert len(prompts) == len(steps) == sum(bool(step.person) for step in steps)
    assert all(
        prompt.text.endswith(step.person) for prompt, step in zip(prompts, steps, strict=True)
    )
    took_s = events(run, Measurement)[-1].at.t_s
    assert sum(step.seconds for step in steps) == pytest.approx(took_s, rel=0.1)


@pytest.mark.parametrize("where", [{}, {"source": "block", "points": ["60 degC"]}])
def test_a_resumed_log_takes_only_the_time_that_is_left(tmp_path, where):
    run = dry_run(tmp_path, where, base=LOG, supervisor=lambda s: At(s, 1500, "stop")).resume()
    assert run.outcome.state is RunState.FINISHED
    with Journal(run.folder) as journal:
        t_c = 60 if where else 23
        rows = [row for row in journal.rows() if row.name == "M" and abs(row.t_c - t_c) < 1.2]
    assert len(rows) * 20 == pytest.approx(1800, abs=150)
    assert bool(events(run, SourceEvent)) == bool(where)


@pytest.mark.parametrize(
    ("base", "changes", "said"),
    [
        (SURVEY, {"reference": "REF"}, "takes two thermometers, not 3"),
        (SURVEY, {"source": "ice"}, "name the block or bath"),
        (SURVEY, {"points": None}, "points: is missing"),
        (SURVEY, {"points": ["200 degC"]}, "outside the range of block"),
        (SURVEY, {"hysteresis": True}, "belongs to a calibration"),
        (SURVEY, {"probes": [probe("F", 10), sensor("M", 11)]}, "leave out `fit`"),
        (SURVEY, {"survey": {"wells": ["A", "A"]}}, "names a well twice"),
        (SURVEY, {"survey": {"heights": ["20 mm", "70 mm"]}}, "heights above 70 mm"),
        (SURVEY, {"method": "comparison", "reference": "REF"}, 'belongs to method = "survey"'),
        (
            SURVEY,
            {"probes": [sensor("F", 10), sensor("M", 11, withdrawal_temperature="-22 degC")]},
            "cannot cool to their withdrawal_temperature",
        ),
        (LOG, {"points": ["50 degC"]}, "source: is missing"),
        (LOG, {"method": "comparison", "log": None}, "points: is missing"),
    ],
)
def test_what_cannot_be_done_is_refused_by_the_plan(tmp_path, base, changes, said):
    procedure, bench = write(tmp_path, changes, base=base)
    with pytest.raises(InputError, match=said):
        prepare([procedure], bench)
