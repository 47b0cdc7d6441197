import csv
import json

import pytest

from daq.monitor.summary import summary_table
from daq.storage.copies import Copies
from daq.storage.summary import copy_summary, summary_of
from daq.terminal import print_results, tally
from daq.terminal.summary import brief
from tests import benches
from tests.trays import judged, results_of, tray


def written(folder, results):
    copy_summary(folder, results, Copies())
    with open(folder / "summary.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_each_kind_of_probe_has_its_rows(tmp_path):
    indicator = judged("I", [0.1], tolerance=None, status="calibrated")
    indicator["points"][0]["error_K"] = -0.25
    results = results_of(
        judged("=A1", [0.2, None], status="failed", customer='+x, "y"'),
        judged("B", [0.1], tolerance=None, status="calibrated"),
        judged("C", [0.1], tolerance=None, status="dropped"),
        judged("D", [-0.1], status="incomplete"),
        indicator,
    )
    assert [row[:7] for row in written(tmp_path, results)] == [
        ["serial", "customer", "t_C", "error_K", "U_K", "limit_K", "verdict"],
        ["'=A1", '\'+x, "y"', "0.010000", "0.200000", "0.020000", "0.150000", "fail"],
        ["'=A1", '\'+x, "y"', "50.010000", "0.500000", "0.020000", "", "outside range"],
        ["B", "", "0.010000", "", "0.020000", "", "no tolerance"],
        ["C", "", "", "", "", "", "dropped"],
        ["D", "", "0.010000", "-0.100000", "0.020000", "0.150000", "pass"],
        ["D", "", "", "", "", "", "incomplete"],
        ["I", "", "0.010000", "-0.250000", "0.020000", "", "no tolerance"],
    ]


@pytest.mark.parametrize(("simulated", "mark"), [(True, "yes"), (False, "no")])
def test_errors_as_found_stand_beside_their_points(tmp_path, simulated, mark):
    found = [
        {"t_C": t_c, "error_K": error_k, "U_K": 0.03, "limit_K": 0.05, "verdict": verdict}
        for t_c, error_k, verdict in ((150.2, 0.09, "fail"), (49.9, 0.04, "pass"))
    ]
    results = results_of(judged("A", [0.1, 0.11], as_found={"points": found}), judged("B", [0.1]))
    head, *rows = written(tmp_path, results | {"simulated": simulated})
    assert head[7:] == [*(f"as_found_{key}" for key in head[2:7]), "simulated"]
    assert [[row[0], row[2], *row[7:]] for row in rows] == [
        ["A", "0.010000", "", "", "", "", "", mark],
        ["A", "50.010000", "49.900000", "0.040000", "0.030000", "0.050000", "pass", mark],
        ["A", "", "150.200000", "0.090000", "0.030000", "0.050000", "fail", mark],
        ["B", "0.010000", "", "", "", "", "", mark],
    ]


def test_a_file_that_cannot_be_written_is_only_a_problem(tmp_path):
    (tmp_path / "summary.csv").mkdir()
    copy_summary(tmp_path, tray(2), copies := Copies())
    assert "summary.csv" in copies.unwritten[0]


def test_no_probe_has_passed_while_the_run_goes_on():
    results = results_of(
        judged("A", [0.1], status="incomplete"),
        judged("B", [0.1504], status="failed"),
        judged("C", [None], status="incomplete"),
        judged("D", [], status="incomplete", tolerance=None),
        state="open",
    )
    lines = ["".join(text for text, _ in line) for line in brief(summary_of(results), 70, 20)]
    assert [" ".join(line.split()) for line in lines[4:]] == [
        "A +0.100 67 % pass so far",
        "B !+0.150 101 % failed",
        "C (+0.500) measuring",
        "D: not measured yet",
    ]


@pytest.mark.parametrize("points", [5, 41])
def test_a_tray_is_printed_whole_within_80_columns(capsys, monkeypatch, points):
    monkeypatch.setenv("COLUMNS", "80")
    print_results(tray(20, points))
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("+0.0") + text.count("!+0.2") == 20 * points
    assert text.count("Mind the leads") == 1
    assert points > 5 or len(text.splitlines()) < 35


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    probes = [benches.probe("PT-1", 2, tolerance={"class": "B"})]
    return benches.dry_run(tmp_path_factory.mktemp("summary"), {"probes": probes})


def test_the_errors_are_those_of_the_hidden_curve(run, tmp_path):
    rows = written(tmp_path, run.results)[1:]
    assert len(rows) == len(run.results["probes"]["PT-1"]["points"]) > 2
    for _, _, t_c, error_k, _, limit_k, *_ in rows:
        t = float(t_c)
        ohms = run.simulation.lab.thermometers["PT-1"].curve.resistance(t)
        standard, slope = 100 * (1 + 3.9083e-3 * t - 5.775e-7 * t * t), 0.39083 - 1.155e-4 * t
        assert float(error_k) == pytest.approx((ohms - standard) / slope, abs=0.03)
        assert float(limit_k) == pytest.approx(0.3 + 0.005 * abs(t), abs=1e-6)


def test_the_monitor_and_the_terminal_get_the_same_table_from_the_journal(run, monkeypatch):
    expected = json.loads(json.dumps(summary_of(run.results)))
    (run.folder / "results.json").unlink(missing_ok=True)
    assert summary_table(run.folder)["groups"] == expected["groups"]
    monkeypatch.setattr(tally, "_QUIET_S", 0.0)
    kept = tally.Tally(run.folder)
    kept.renew()
    kept._timer.join()
    assert kept.summary == expected
