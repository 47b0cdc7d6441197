"""How `plan` estimates, learns from the records, and says what would be quicker."""

import json

import pytest
from typer.testing import CliRunner

from daq.cli import app
from daq.runs.create import prepare
from daq.runs.earlier_runs import with_pace
from daq.runs.rehearsal import rehearse
from daq.runs.timetable import timetable
from daq.storage.journal import Journal
from procedures.events import Ended, Planned, Progressed, Prompt, StepBegun
from tests.benches import altering, fixed, probe, source, sprt, write
from tests.procedures.plan.test_sample_count import ENTERED, OWN

RECORDS = {"records": "records", "readouts": {"bridge": {"timeout": "10 s"}}}
SLUGGISH = altering(
    block={"block": {"heating_k_s": 0.04, "cooling_s": 1800, "settling_s": 160}},
    bridge={"reading_s": 4.0},
)
HOT = {"sources": {"hot": source("fluke-9173", 103)}}


def table(paths, simulated=True):
    return timetable(prepare(paths[:1], paths[1]), 0.0, simulated)


def savings(paths):
    return {key: one for one in table(paths)["procedures"][0]["savings"] for key in one["settings"]}


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """A bench that is far slower than its data sheets, with another job on record."""
    folder = tmp_path_factory.mktemp("used")
    earlier = write(folder, {"points": ["130 degC", "70 degC", "-1 degC"]}, RECORDS, name="earlier")
    rehearse(*earlier, folder / "records" / "earlier", alter=SLUGGISH)
    (folder / "records" / "broken").mkdir()
    (folder / "records" / "broken" / "journal.sqlite").write_text("not a journal")
    return folder


def test_one_run_on_record_corrects_the_plan_and_the_live_time_left(used):
    paths = write(used, None, RECORDS)
    planned_s = table(paths)["duration_s"]
    with Journal(rehearse(*paths, used / "run", seed=1, alter=SLUGGISH).folder) as journal:
        took_s = journal.last_event(Ended).at.t_s
        journalled_s = sum(step.expected_s for step in journal.last_event(Planned).steps)
        first = journal.events(Progressed)[0]
    assert planned_s == pytest.approx(took_s, rel=0.07)
    assert journalled_s == pytest.approx(planned_s, abs=1)
    assert first.at.t_s + first.remaining_s == pytest.approx(planned_s, rel=0.01)
    assert table(paths, simulated=False)["duration_s"] < 0.7 * took_s


def test_a_source_that_was_only_preheated_shows_its_settling(tmp_path):
    bench = RECORDS | HOT
    job = {"source": ["block", "hot"], "points": ["300 degC", "220 degC", "100 degC"]}
    job["probes"] = [probe("A", 10, max_temperature="400 degC")]
    paths = write(tmp_path, job, bench)
    slow = altering(block={"block": {"settling_s": 200, "stability_k": 0.002}})
    rehearse(*paths, tmp_path / "records" / "earlier", alter=slow)
    plan = with_pace(prepare(paths[:1], paths[1])[0].plan, paths[1], simulated=True)
    assert plan.pace.of("block").settling_s == pytest.approx(200, rel=0.3)


def test_a_dry_run_informs_only_the_plan_of_a_dry_run(used):
    procedure, bench = map(str, write(used, None, RECORDS))
    for flags, runs in (([], 0), (["--simulate"], 1)):
        done = CliRunner().invoke(app, ["plan", procedure, "--bench", bench, "--json", *flags])
        assert json.loads(done.stdout)["procedures"][0]["earlier_runs"] == runs


def test_another_model_under_the_same_name_starts_from_its_data_sheet(used):
    paths = write(used, None, RECORDS | {"sources": {"block": {"driver": "fluke-9171"}}})
    pace = with_pace(prepare(paths[:1], paths[1])[0].plan, paths[1], simulated=True).pace
    assert not pace.sources
    assert pace.reading_s["bridge"] == pytest.approx(4.0, rel=0.15)


def test_a_prompt_that_waits_for_cooling_is_timed_after_it(tmp_path):
    delicate = probe("A", 10, withdrawal_temperature="60 degC")
    procedure = {"probes": [delicate], "precheck": {"source": "ice", "cycles": 1, "limit": "1 K"}}
    paths = write(tmp_path, procedure)
    steps = table(paths)["procedures"][0]["steps"]
    assert steps[2]["calls"][0]["at_s"] - steps[2]["starts_s"] > 180
    with Journal(rehearse(*paths, tmp_path / "run").folder) as journal:
        asked_s, begun_s = (
            next(each.at.t_s for each in journal.events(kind) if each.at.step == 2)
            for kind in (Prompt, StepBegun)
        )
    assert steps[2]["calls"][0]["at_s"] - steps[2]["starts_s"] == pytest.approx(
        asked_s - begun_s, rel=0.25
    )


def test_each_prompt_within_a_fixed_point_is_foreseen(tmp_path):
    unfitted = {"fit": None, "tolerance": {"limit": "50 K"}}
    procedure = {"sampling": {"interval": "30 s", "count": 6}, "points": ["Sn"]}
    procedure |= {"probes": [sprt("S", 10, **unfitted), sprt("T", 11, **unfitted)]}
    with Journal(fixed(tmp_path, procedure).folder) as journal:
        prompts, told = journal.events(Prompt), journal.events(Progressed)
    steps = table((tmp_path / "procedure.toml", tmp_path / "bench.toml"))["procedures"][0]["steps"]
    planned = [call for step in steps if not step["only_if_needed"] for call in step["calls"]]
    assert len(planned) == len(prompts)
    rod = next(n for n, prompt in enumerate(prompts) if prompt.action == "cold-rod")
    for prompt in prompts[rod : rod + 2]:
        last = [each for each in told if each.at.t_s < prompt.at.t_s - 600][-1]
        assert last.at.t_s + last.person_in_s == pytest.approx(prompt.at.t_s, abs=600)


def test_the_quicker_order_of_sources_is_named_and_is_quicker(tmp_path):
    procedure = {"points": ["240 degC", "60 degC", "0 degC"], "source": ["hot", "block"]}
    paths = write(tmp_path, procedure, HOT)
    saving = savings(paths)["source"]
    assert saving["settings"] == {"source": ["block", "hot"]}
    assert "60 °C to block" in saving["note"]
    better = write(tmp_path, procedure | saving["settings"], HOT, name="better")
    assert "source" not in savings(better)
    took_s = [
        rehearse(*each, tmp_path / each[0].stem).simulation.clock.monotonic()
        for each in (paths, better)
    ]
    assert took_s[0] - took_s[1] == pytest.approx(saving["saves_s"], rel=0.4)


def test_fewer_samples_and_wider_limits_are_offered_as_they_would_be_typed(tmp_path):
    procedure = {
        "probes": [probe("A", 10, **OWN)],
        "sampling": {"count": 30},
        "stability": {"drift": "0.1 mK/min", "scatter": "1 mK"},
    }
    paths = write(tmp_path, procedure, ENTERED)
    text = CliRunner().invoke(app, ["plan", str(paths[0]), "--bench", str(paths[1])]).stdout
    assert 'write sampling.count = "auto"' in text
    # The entered limits give a U of about 30 mK. A quarter of it in 4 min is under 2 mK/min.
    assert savings(paths)["stability.drift"]["settings"] == {
        "stability.drift": "1 mK/min",
        "stability.scatter": "5 mK",
    }
    suited = procedure | {"stability": {"drift": "1 mK/min", "scatter": "5 mK"}}
    assert "stability.drift" not in savings(write(tmp_path, suited, ENTERED))
