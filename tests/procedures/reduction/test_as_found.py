import json

import pytest

import thermometry
from daq.errors import InputError
from daq.runs.jobs import load_job
from daq.storage.journal import Journal
from daq.storage.results import results_of
from tests import benches
from tests.daq.certificates import runs
from tests.daq.certificates.reading import dcc_schema, prtcal, text_of

SERIAL, TRUTH = "PT-0042", thermometry.from_dict(runs.PT100)
OLD = runs.PT100 | {
    "measured_utc": "2024-03-02T12:00:00Z",
    "range_C": [-30, 250],
    "uncertainty": {"t_C": [-30, 250], "U_K": [0.01, 0.03]},
}


def returning(folder, old, stated=True, **own):
    chosen = runs.settings("cvd")
    chosen["procedure"]["probes"][0] |= own | ({"previous": "old.json"} if stated else {})
    chosen["previous"] = {SERIAL: {"calibration": OLD | old, "origin": "old.json"}}
    with Journal(runs.record(folder, chosen)) as journal:
        return results_of(journal)["probes"][SERIAL]


def codes(probe):
    return {remark["code"] for remark in probe["remarks"]} & {"shifted", "unlike-previous"}


def test_the_errors_are_those_of_the_old_curve_on_the_true_one(tmp_path):
    old = {"r0_ohm": runs.PT100["r0_ohm"] - 0.012}
    probe = returning(tmp_path, old, as_found_limit="50 mK")
    found = probe["as_found"]
    assert (found["when"], found["verdict"], codes(probe)) == ("after-cycling", "fail", set())
    for row in found["points"]:
        t_c = row["t_C"]
        if t_c < -32:
            assert (row["verdict"], row["error_K"]) == ("outside range", None)
            continue
        expected = 0.012 / old["r0_ohm"] * TRUTH.resistance(t_c) / TRUTH.slope(t_c)
        assert row["error_K"] == pytest.approx(expected, abs=1e-3)
        assert row["drift_K_per_year"] == pytest.approx(expected / 2, abs=1e-3)
        assert row["verdict"] == ("fail" if t_c > 200 else "pass")
    assert found["received_change_K"] == pytest.approx(0.0306, abs=3e-4)
    assert runs.issue(tmp_path)["probes"][SERIAL]["status"] == "calibrated"
    said = text_of(tmp_path / f"{SERIAL}.pdf")
    assert "previouscoefficients,of2024-03-02:fail" in said and "afterthermalcycling" in said
    dcc_schema().validate(tmp_path / f"{SERIAL}.xml")
    assert "prtcal_afterCycling" in (tmp_path / f"{SERIAL}.xml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "expected"),
    [
        ({}, set()),
        ({"coefficients": runs.PT100["coefficients"] | {"A": 3.9195e-3}}, {"unlike-previous"}),
        ({"r0_ohm": 100.12}, {"shifted"}),
        ({"r0_ohm": 100.12, "simulated": True}, set()),
    ],
)
def test_a_curve_unlike_the_last_is_remarked_unasked(tmp_path, old, expected):
    probe = returning(tmp_path, old, stated=False)
    assert (codes(probe), probe["as_found"]) == (expected, None)


def test_history_gives_the_latest_real_calibration_of_this_customers_probe(tmp_path):
    for day, customer, simulated in ((0, "Us", 0), (1, "Us", 0), (2, "Them", 0), (3, "Us", 1)):
        chosen = runs.settings("cvd", ("A",), (140, 70))
        chosen["procedure"]["order"]["customer"] = customer
        start_utc = runs.START_UTC + 86400 * day
        runs.record(tmp_path / "runs" / str(day), chosen, simulated=simulated, start_utc=start_utc)

    def previous(**own):
        probes = [benches.probe("A", 10, **{"customer": "Us"} | own)]
        return load_job(*benches.write(tmp_path, {"probes": probes})).copy["previous"]

    assert previous(previous="history")["A"]["origin"] == previous()["A"]["origin"] == "1"
    assert previous(customer="New") == {}
    with pytest.raises(InputError, match="no real calibration of A"):
        previous(customer="New", previous="history")
    (tmp_path / "b.json").write_text(json.dumps(OLD | {"serial": "B"}))
    with pytest.raises(InputError, match="is of 'B', and not of 'A'"):
        previous(previous="b.json")


def test_the_pass_before_the_cycling_is_reported_and_not_fitted(tmp_path):
    standard = thermometry.standard_curve("385", 100.0)
    (tmp_path / "old.json").write_text(json.dumps(standard.to_dict()))
    probes = [benches.probe("A", 10, previous="old.json")]
    precheck = {"source": "block", "cycles": 1, "as_found": True, "limit": "50 mK"}
    run = benches.dry_run(tmp_path, {"probes": probes, "precheck": precheck})
    probe, truth = run.results["probes"]["A"], run.simulation.lab.thermometers["A"].curve
    found = probe["as_found"]
    assert (found["when"], found["verdict"]) == ("before-cycling", "undecided")
    assert [round(row["t_C"]) for row in found["points"]] == [0, 50, 100]
    for row in found["points"]:
        expected = standard.temperature(float(truth.resistance(row["t_C"]))) - row["t_C"]
        assert row["error_K"] == pytest.approx(expected, abs=0.03)
    cycled = next(one["first"] for one in probe["water"]["readings"] if one["stage"] == "cycle")
    assert min(point["first"] for point in probe["points"]) > cycled
    assert len(probe["calibration"]["points"]) == 4
    assert "unread" not in [remark["code"] for remark in probe["remarks"]]


def test_history_can_be_rehearsed_but_never_serves_a_real_run(tmp_path, monkeypatch, capsys):
    def run(*flags, **own):
        files = benches.write(tmp_path, {"probes": [benches.probe("A", 10, **own)]})
        return prtcal(monkeypatch, capsys, "run", files[0], "--bench", files[1], *flags)

    def no_port(*_):
        raise AssertionError("it went on to the instruments")

    monkeypatch.setattr("daq.runs.launch.resource_manager", no_port)
    assert "first make a dry run" in " ".join(run("--simulate", previous="history")[2].split())
    assert run("--simulate")[0] == 0
    status, _, said = run("--simulate", "--out", tmp_path / "back", previous="history")
    assert status == 0 and "only simulated" in " ".join(said.split())
    found = json.loads((tmp_path / "back" / "results.json").read_text())["probes"]["A"]["as_found"]
    # The same seed gives the same probe.
    assert [row["error_K"] for row in found["points"]] == pytest.approx([0] * 3, abs=0.005)
    for previous in ("history", "back/A.json"):
        status, _, said = run(previous=previous)
        assert status == 2 and "cannot serve a real run" in " ".join(said.split())
