import json

import numpy as np
import pytest
import tomlkit

import thermometry
from tests.daq.certificates import reading, runs
from tests.daq.certificates.reading import dcc_schema, text_of

SERIAL, WEEK_S = "PT-0042", 7 * 86400


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    return lambda run, *arguments: reading.prtcal(
        monkeypatch, capsys, "report", tmp_path / run, *arguments, "--reason", "One certificate"
    )


def two_runs(folder, kind="cvd", shift_ohm=0.0, two_currents=(), **order):
    points = {"cvd": ((250, 140, 70), (-15, -30, -40)), "sprt": (("Zn", "Sn"), ("Hg", "Ar"))}[kind]
    hot, cold = (runs.settings(kind, points=each, layout="short") for each in points)
    truth = runs.SPRT if kind == "sprt" else runs.PT100
    if kind == "sprt":
        for chosen, names, subrange in ((hot, points[0], 8), (cold, points[1], 4)):
            chosen["procedure"]["points"] = list(names)
            # The made-up readings have no head, and no self-heating without this table.
            del chosen["procedure"]["self_heating"]
            for name in (*names, "H2O"):
                chosen["bench"]["sources"][name]["depth"] = "0 mm"
            chosen["procedure"]["probes"][0]["subranges"] = [subrange]
    for name in two_currents:
        {"hot": hot, "cold": cold}[name]["procedure"]["self_heating"] = {}
    cold["bench"]["readouts"]["bridge"]["certificate"] = "E-COLD-1"
    cold["procedure"]["order"] |= order
    key = "r_tpw_ohm" if kind == "sprt" else "r0_ohm"
    runs.record(folder / "hot", hot, start_utc=runs.START_UTC + WEEK_S)
    runs.record(folder / "cold", cold, truth=truth | {key: truth[key] + shift_ohm})
    return thermometry.from_dict(truth)


def probe_of(folder):
    return json.loads((folder / "hot" / "results.json").read_text())["probes"][SERIAL]


@pytest.mark.parametrize(("kind", "low", "high"), [("cvd", -40, 250), ("sprt", -189, 419)])
def test_the_joined_curve_is_the_true_one_within_its_uncertainty(tmp_path, report, kind, low, high):
    truth = two_runs(tmp_path, kind)
    alone = runs.issue(tmp_path / "hot")["probes"][SERIAL]["calibration"]
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    probe, t_c = probe_of(tmp_path), np.linspace(low, high, 60)
    made = probe["calibration"]
    stated = thermometry.uncertainty.from_dict(made)
    errors = thermometry.from_dict(made).temperature(truth.resistance(t_c)) - t_c
    assert np.all(np.abs(errors) < np.minimum(stated.U(t_c), 0.005))
    # Joining neither hides the hot run's uncertainty nor inflates it.
    assert 0.9 < stated.U(high) / thermometry.uncertainty.from_dict(alone).U(high) < 1.6
    assert [row["agrees"] for row in probe["joined"][0]["overlap"]] == [True]
    assert all(point["budget"] for point in probe["points"])
    said = text_of(tmp_path / "hot" / f"{SERIAL}.pdf")
    for expected in ("T-2026-031-R1", "E-COLD-1", "E-2025-114", "2026-03-02to2026-03-09"):
        assert expected in said
    assert "Overthatrun,theresistanceat0°Cchanged" in said
    dcc_schema().validate(tmp_path / "hot" / f"{SERIAL}.xml")


def test_a_probe_that_moved_between_the_runs_is_remarked_and_widens_u(tmp_path, report):
    two_runs(tmp_path, shift_ohm=0.02)
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    probe = probe_of(tmp_path)
    [row] = probe["joined"][0]["overlap"]
    assert row["difference_K"] == pytest.approx(0.02 / 0.39164, abs=5e-4)
    assert "runs-disagree" in [remark["code"] for remark in probe["remarks"]]
    assert thermometry.uncertainty.from_dict(probe["calibration"]).U(-30) > 0.04


def test_revisions_of_either_run_reach_the_joined_certificate(
    tmp_path, report, monkeypatch, capsys
):
    two_runs(tmp_path)
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    assert "joined already" in report("hot", "--join", tmp_path / "cold")[2]
    assert "in its own folder" in report("hot", "--omit", "-30")[2]
    bench = runs.settings("cvd")["bench"]
    bench["sources"]["block"] |= {"min_temperature": "-50 degC", "max_temperature": "400 degC"}
    bench["sources"]["block"]["uncertainty"]["radial"] = "90 mK"
    (tmp_path / "bench.toml").write_text(tomlkit.dumps(bench))
    assert report("cold", "--uncertainties", tmp_path / "bench.toml")[0] == 0
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    (tmp_path / "cold" / "journal.sqlite").unlink()
    assert report("hot", "--omit", "140")[0] == 0
    assert reading.prtcal(monkeypatch, capsys, "report", tmp_path / "hot")[0] == 0
    expanded = {round(point["t_C"]): point["U_K"] for point in probe_of(tmp_path)["points"]}
    assert sorted(expanded) == [-40, -30, -15, 0, 70, 250]
    assert expanded[-30] > 0.08 > expanded[70]
    assert "T-2026-031-R3" in text_of(tmp_path / "hot" / f"{SERIAL}.pdf")


def test_another_customers_run_or_the_same_run_is_refused(tmp_path, report):
    two_runs(tmp_path, customer="Somebody else")
    for run, said in (("cold", "another customer"), ("hot", "that is this run")):
        status, _, error = report("hot", "--join", tmp_path / run)
        assert status == 2 and said in error
    assert runs.issue(tmp_path / "hot")["amendments"] == []


@pytest.mark.parametrize(("kind", "low", "high"), [("cvd", -40, 250), ("sprt", -189, 419)])
def test_runs_at_two_currents_give_a_joined_curve_at_zero_power(tmp_path, report, kind, low, high):
    truth = two_runs(tmp_path, kind, two_currents=("hot", "cold"))
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    probe, t_c = probe_of(tmp_path), np.linspace(low, high, 60)
    working, unpowered = probe["calibration"], probe["calibration_zero_power"]
    errors = [
        thermometry.from_dict(made).temperature(truth.resistance(t_c)) - t_c
        for made in (working, unpowered)
    ]
    # The made-up readings are 1 mK high at the working current.
    assert np.mean(errors[1] - errors[0]) == pytest.approx(0.001, abs=3e-4)
    stated = [thermometry.uncertainty.from_dict(made).U(t_c) for made in (working, unpowered)]
    assert np.all(np.abs(errors[1]) < stated[1]) and stated[1].mean() > stated[0].mean()
    assert unpowered["current_A"] == 0 and unpowered["range_C"] == working["range_C"]
    assert json.loads((tmp_path / "hot" / f"{SERIAL}.zero-power.json").read_text()) == unpowered
    assert "prtcal_zeroPowerUncertainty" in (tmp_path / "hot" / f"{SERIAL}.xml").read_text("utf-8")
    dcc_schema().validate(tmp_path / "hot" / f"{SERIAL}.xml")


@pytest.mark.parametrize("run", ["hot", "cold"])
def test_one_run_at_one_current_leaves_no_curve_at_zero_power(tmp_path, report, run):
    two_runs(tmp_path, two_currents=[run])
    assert report("hot", "--join", tmp_path / "cold")[0] == 0
    probe = probe_of(tmp_path)
    assert probe["calibration_zero_power"] is None and "zero-power" in " ".join(probe["warnings"])
