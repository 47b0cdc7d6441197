"""`demo`, `init`, `plan`, `run` and `resume`, as dry runs."""

import json
import sqlite3
import time

import pytest
from typer.testing import CliRunner

import thermometry
from daq.cli import app
from daq.errors import InputError
from daq.runs.start_time import parse_start
from daq.storage.journal import Journal
from procedures.events import Ended, Identified, Prompt, SetPoint
from tests.benches import REFERENCE, probe, source, write


def prtcal(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def dry(folder, *more, procedure=None, bench=None):
    path, bench_path = write(folder, procedure, bench)
    return prtcal("run", path, "--bench", bench_path, "--simulate", "--out", folder / "run", *more)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("method", ["comparison", "fixed-points"])
def test_the_demos_end_with_a_certificate_for_each_probe(tmp_path, method):
    result = prtcal("demo", method, "--out", tmp_path)
    assert result.exit_code == 0
    assert "SIMULATED" in result.stdout
    results = json.loads((tmp_path / "results.json").read_bytes())
    assert results["simulated"]
    for serial, each in results["probes"].items():
        assert not each["draft"]
        assert (tmp_path / f"{serial}.pdf").read_bytes().startswith(b"%PDF")
        curve, hottest = thermometry.from_dict(each["calibration"]), each["points"][0]
        assert curve.temperature(hottest["r_ohm"]) == pytest.approx(
            hottest["t_C"], abs=hottest["U_K"]
        )


@pytest.mark.parametrize("method", ["comparison", "fixed-points"])
def test_init_writes_files_that_plan_accepts_and_overwrites_nothing(tmp_path, method):
    assert prtcal("init", tmp_path, "--method", method).exit_code == 0
    result = prtcal("plan", tmp_path / "procedure.toml", "--bench", tmp_path / "bench.toml")
    assert "PERSON: Put" in result.stdout
    assert (
        "driver"
        in json.loads((tmp_path / "bench.schema.json").read_bytes())["$defs"]["Source"][
            "properties"
        ]
    )
    with pytest.raises(InputError, match="exists already"):
        prtcal("init", tmp_path)


def test_the_plan_foretells_the_prompts_and_roughly_the_duration(tmp_path):
    night = {"precheck": {"source": "ice", "limit": "30 mK"}}
    path, bench = write(tmp_path, night)
    table = json.loads(prtcal("plan", path, "--bench", bench, "--json").stdout)
    steps = table["procedures"][0]["steps"]
    dry(tmp_path, procedure=night)
    with Journal(tmp_path / "run") as journal:
        asked = [event.at.step for event in journal.events(Prompt)]
        took_s = journal.last_event(Ended).at.t_s
    assert asked == [
        i for i, step in enumerate(steps) if step["person"] and not step["only_if_needed"]
    ]
    assert 0.6 < table["duration_s"] / took_s < 1.6


def test_a_failed_run_resumes_from_its_own_copy_of_the_settings(tmp_path):
    failed = dry(tmp_path, "--faults", "cutout@50min")
    assert failed.exit_code == 1
    assert "cut-out" in failed.stderr
    for name in ("procedure.toml", "bench.toml", "ref.json"):
        (tmp_path / name).unlink()
    resumed = prtcal("resume", tmp_path / "run", "--json")
    assert resumed.exit_code == 0
    assert json.loads(resumed.stdout)["probes"]["A"]["status"] == "calibrated"

    before = contents(tmp_path / "run")
    assert prtcal("resume", tmp_path / "run").exit_code == 0
    with pytest.raises(InputError, match="already holds a run"):
        dry(tmp_path)
    assert contents(tmp_path / "run") == before

    db = sqlite3.connect(tmp_path / "run" / "journal.sqlite")
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        db.execute("UPDATE readings SET ohms = 100")
    db.close()


def test_a_probe_that_fails_its_class_gives_status_3_and_secrets_stay_out(tmp_path):
    procedure = {"probes": [probe("A", 10, fit=None, tolerance={"limit": "1 mK"})]}
    bench = {"notices": {"urls": ["json://user:hunter2@127.0.0.1:9/"]}}
    assert dry(tmp_path, procedure=procedure, bench=bench).exit_code == 3
    assert not any(b"hunter2" in content for content in contents(tmp_path / "run").values())


@pytest.mark.parametrize(("policy", "second"), [("stop", "new"), ("continue", "finished")])
def test_a_sequence_follows_its_policy_and_resumes(tmp_path, policy, second):
    one, bench = write(tmp_path, {"probes": [probe("A", 10)]}, name="one")
    two, _ = write(tmp_path, {"probes": [probe("C", 12)]}, name="two")
    out = tmp_path / "night"
    result = prtcal(
        *("run", one, two, "--bench", bench, "--out", out, "--simulate", "--json"),
        *("--faults", "open-probe:A@10min", "--on-failure", policy),
    )
    assert result.exit_code == 1
    assert [run["state"] for run in json.loads(result.stdout)["runs"]] == ["failed", second]
    assert prtcal("resume", out).exit_code == 0
    summary = json.loads((out / "summary.json").read_bytes())
    assert [run["probes"] for run in summary["runs"]] == [{"A": "calibrated"}, {"C": "calibrated"}]


def test_a_later_run_of_a_sequence_waits_for_a_silent_instrument(tmp_path):
    two_blocks = {"sources": {"other": source("fluke-9142", 103)}}
    one, bench = write(tmp_path, {"probes": [probe("A", 10)]}, two_blocks, name="one")
    later = {"probes": [probe("C", 12)], "source": "other", "loading": "ask"}
    two, _ = write(tmp_path, later, two_blocks, name="two")
    result = prtcal(
        *("run", one, two, "--bench", bench, "--out", tmp_path / "night", "--simulate", "--json"),
        *("--faults", "outage:other@1min+3h"),
    )
    assert [run["state"] for run in json.loads(result.stdout)["runs"]] == ["finished"] * 2


def test_nothing_heats_before_the_start_time(tmp_path):
    start = time.strftime("%Y-%m-%d %H:%M", time.localtime(time.time() + 7200))
    assert dry(tmp_path, "--start", start, procedure={"probes": [probe("A", 10)]}).exit_code == 0
    with Journal(tmp_path / "run") as journal:
        assert journal.events(Identified)[0].at.t_s < 60
        assert journal.events(SetPoint)[0].at.t_s == pytest.approx(7170, abs=120)


def test_a_time_of_day_is_its_next_occurrence():
    noon = time.mktime((2027, 1, 15, 12, 0, 0, 0, 0, -1))
    assert parse_start("22:30", noon) - noon == 10.5 * 3600
    assert parse_start("6:00", noon) - noon == 18 * 3600
    for wrong in ("25:00", "tonight", "2020-01-01 10:00"):
        with pytest.raises(InputError, match="--start"):
            parse_start(wrong, noon)


def test_a_flag_of_a_dry_run_never_starts_a_real_one(tmp_path):
    path, bench = write(tmp_path)
    with pytest.raises(InputError, match="add --simulate"):
        prtcal("run", path, "--bench", bench, "--faults", "random")


def test_a_simulated_calibration_cannot_be_the_reference_of_a_real_run(tmp_path):
    path, bench = write(tmp_path)
    (tmp_path / "ref.json").write_text(json.dumps(REFERENCE | {"simulated": True}), "utf-8")
    with pytest.raises(InputError, match="came from a simulated run"):
        prtcal("run", path, "--bench", bench)


def test_a_budget_can_be_completed_after_the_run(tmp_path):
    def first_point():
        results = json.loads((tmp_path / "run" / "results.json").read_bytes())
        return results["revision"], results["probes"]["A"]["points"][0]

    dry(tmp_path, procedure={"probes": [probe("A", 10)]})
    _, before = first_point()
    changed = {"sources": {"block": {"uncertainty": {"axial": "300 mK"}, "driver": "fluke-9170"}}}
    amend = ("report", tmp_path / "run", "--uncertainties", write(tmp_path, None, changed)[1])
    assert prtcal(*amend, "--reason", "Characterised").exit_code == 0
    revision, after = first_point()
    assert (revision, after["r_ohm"]) == (1, before["r_ohm"])
    assert after["u_K"] == pytest.approx((before["u_K"] ** 2 + 0.3**2 / 3) ** 0.5, rel=0.01)
    with pytest.raises(InputError, match="none that"):
        prtcal(*amend, "--reason", "Again")


def test_a_run_never_overwrites_a_users_file(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "a.json").write_text("last year's", encoding="utf-8")
    with pytest.raises(InputError, match="would overwrite"):
        dry(tmp_path)
