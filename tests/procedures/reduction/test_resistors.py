"""Ratio bridges and their standard resistors, against the simulator's hidden truth."""

import json
import math

import pytest

from daq.certificates.certificate import certificate
from daq.certificates.issue import issues_of
from daq.errors import InputError
from daq.storage.journal import Journal
from daq.storage.stored_job import job_of
from procedures.events import Prompt
from sim_instruments import Effects
from tests.benches import CELLS, FIXED_POINTS, dry_run, error_k, merged, probe, source, sprt, write
from tests.daq.certificates.reading import dcc_schema, prtcal, text_of

RESISTOR = {
    "value": "100.001234 ohm",
    "certified_at": "20 degC",
    "kept_at": "25 degC",
    "alpha": "2 ppm/K",
    "beta": "-0.05 ppm/K²",
    "certificate": "NMI 26-117",
    "due": "2099-01-01",
    "serial_number": "274911",
    "uncertainty": {"calibration": "2 ppm", "drift": "0.1 mohm", "temperature": "0.1 K"},
}
KEPT_OHM = 100.001234 * (1 + 10e-6 - 1.25e-6)
GENERIC = {
    "quantity": "ratio",
    "read": "R?",
    "reply": "{value},{flag}",
    "balanced": "B",
    "set_current": ["1 mA: I1", "1.414214 mA: I2"],
}
BRIDGES = {
    "asl-f18": source("asl-f18", 103, address="GPIB0::4::INSTR"),
    "manual": {"driver": "manual"},
    "generic": source("generic", 103, options=GENERIC),
    "microk": source("isotech-microk", 103, timeout="10 s", options={"reference_channel": 2}),
    "1594a": source("fluke-1594a", 103, timeout="10 s"),
}
QUICK = {"sampling": {"interval": "60 s", "count": 4}}
WATER = QUICK | {"points": ["Ga"], "probes": [sprt("S", 1, readout="it")]}


def bench(bridge="microk", **resistor):
    cells = CELLS["sources"]
    if bridge == "manual":
        keys = ("point", "depth", "offset", "pressure")
        cells = {
            name: {key: one.get(key) for key in keys} | {"driver": "manual"}
            for name, one in cells.items()
            if "point" in one
        }
    return {
        "sources": cells,
        "readouts": {"it": BRIDGES[bridge] | {"resistor": "RS"}},
        "resistors": {"RS": merged(RESISTOR, resistor)},
    }


def run_of(folder, bench, procedure=WATER, **options):
    run = dry_run(folder, procedure, bench, FIXED_POINTS, **options)
    assert run.outcome.state == "finished", run.outcome.reason
    return run


def gallium(run):
    return next(one for one in run.results["probes"]["S"]["points"] if one["name"] == "Ga")


@pytest.mark.parametrize("bridge", ["asl-f18", "manual", "generic", "microk"])
def test_an_sprt_at_zero_power(tmp_path, bridge):
    procedure = WATER | {"points": ["Zn", "Sn"], "self_heating": {}}
    effects = Effects.none(lag=True, self_heating=True, head=True)
    run = run_of(tmp_path, bench(bridge), procedure, effects=effects)
    zero_power_k = error_k(run, "S", 0.01, 419.527, "calibration_zero_power")
    print(bridge, zero_power_k)
    assert zero_power_k < 0.05e-3
    assert error_k(run, "S", 0.01, 419.527) > 1e-3


def test_the_1594a(tmp_path):
    run = run_of(tmp_path, bench("1594a"), effects=Effects.none(lag=True, head=True))
    assert error_k(run, "S", 0.01, 29.7646) < 0.05e-3


def test_a_person_is_asked_to_change_the_current_before_the_wait(tmp_path):
    run = run_of(tmp_path, bench("manual"), WATER | {"self_heating": {"settle": "3 min"}})
    with Journal(run.folder) as journal:
        asked = [one for one in journal.events(Prompt) if one.readout]
    changes = [(a, b, c) for a, b, c in zip(asked, asked[1:], asked[2:], strict=False)]
    changes = [(b, c) for a, b, c in changes if a.current_a != b.current_a]
    assert len(changes) >= 4
    for change, reading in changes:
        assert (change.action, reading.quantity) == ("ready", "ratio")
        assert reading.at.t_s - change.at.t_s >= 180
    assert changes[0][0].text == "Set the current of it to 1.414 mA for S."


def test_ratios_are_journalled_as_read_and_the_resistor_is_traced(tmp_path):
    run = run_of(tmp_path, bench(due="2001-01-01"))
    with Journal(run.folder) as journal:
        rows = [row for row in journal.rows() if row.name == "S"]
        printed = str(certificate(issues_of(job_of(journal), run.results)[1][0]))
    assert {row.quantity for row in rows} == {"ratio"}
    assert all(row.value == float(row.raw) for row in rows)
    point = gallium(run)
    ratios = [r.value for r in rows if r.purpose == "sample" and r.id >= point["first"]][:4]
    assert point["r_read_ohm"] == pytest.approx(sum(ratios) / 4 * KEPT_OHM, abs=1e-9)
    for text in ("NMI 26-117", "274911", "100.002109"):
        assert text in printed
    assert ["RS"] in [one["items"] for one in run.results["draft"] if one["code"] == "overdue"]


def lines_of(point):
    return {line["name"]: line["u_K"] for line in point["budget"] if line["of"] == "RS"}


def test_its_budget_by_hand_and_its_value_cancels_in_w(tmp_path):
    steady = {"temperature": "0 ppm"}
    usual, poor, warm = (
        gallium(run_of(tmp_path, bench(uncertainty=budget)))
        for budget in (steady, steady | {"calibration": "50 ppm", "drift": "20 ppm"}, {})
    )
    per_ppm_k = 1.11814e-6 / 0.003952  # W over dW/dt at gallium
    assert lines_of(warm) == pytest.approx(
        {
            "standard-resistor": per_ppm_k,
            "resistor-drift": per_ppm_k / math.sqrt(3),
            "resistor-temperature": 0.15 * per_ppm_k / math.sqrt(3),
        },
        rel=0.01,
    )
    assert poor["U_K"] > 10 * usual["U_K"]
    assert poor["U_W"] == pytest.approx(usual["U_W"], rel=1e-3)
    assert warm["U_W"] / warm["k_W"] > usual["U_W"] / usual["k_W"] * 1.001


@pytest.mark.parametrize("shared", [True, False])
def test_in_a_comparison_it_cancels_only_if_both_are_read_against_it(tmp_path, shared):
    second = source("isotech-microk", 104, timeout="10 s", options={"reference_channel": 2})
    changes = {
        "readouts": {"other": second | {"resistor": "RS" if shared else "R2"}},
        "resistors": {"R2": RESISTOR},
        "references": {"REF": {"readout": "other"}},
    }
    procedure = QUICK | {"probes": [probe("A", 1, readout="it")]}
    run = dry_run(tmp_path, procedure, merged(bench(), changes))
    point = min(run.results["probes"]["A"]["points"], key=lambda one: one["t_C"])
    sizes_k = [one["u_K"] for one in point["budget"] if one["name"] == "standard-resistor"]
    assert sizes_k == pytest.approx([5e-6] if shared else [256e-6, 251e-6], abs=2e-6)


def test_a_missing_component_is_named_and_can_be_amended(tmp_path, monkeypatch, capsys):
    lacking = bench(uncertainty={"drift": None}, certificate=None)
    run = run_of(tmp_path, lacking)
    items = [item for one in run.results["probes"]["S"]["draft"] for item in one["items"]]
    assert {"resistor-drift", "resistors.RS.certificate"} <= set(items)
    _, complete = write(tmp_path, WATER, bench(), FIXED_POINTS)
    for flags in (["--uncertainties", complete], ["--correct", "resistors.RS.certificate=N 5"]):
        assert prtcal(monkeypatch, capsys, "report", run.folder, *flags, "--reason", "Late")[0] == 0
    amended = json.loads((run.folder / "results.json").read_text())["probes"]["S"]
    items = [item for one in amended["draft"] for item in one["items"]]
    assert not {"resistor-drift", "resistors.RS.certificate"} & set(items)
    assert "N5" in text_of(run.folder / "S.pdf")
    dcc_schema().validate(str(run.folder / "S.xml"))


def test_a_daily_check(tmp_path, monkeypatch, capsys):
    found = []
    for readout in ("it", "bridge"):
        changes = {"references": {"REF": {"readout": readout}}}
        _, path = write(tmp_path, WATER, merged(bench("asl-f18"), changes), FIXED_POINTS)
        flags = ("--bench", path, "--source", "water", "--simulate")
        status, said, _ = prtcal(monkeypatch, capsys, "check", "REF", *flags)
        assert status == 0
        found.append(float(said.partition(" = ")[2].split()[0]))
    assert found[0] == pytest.approx(found[1], abs=3e-4)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"readouts": {"it": {"resistor": "R5"}}}, "no .resistors.R5"),
        ({"readouts": {"it": {"options": None}}}, "input as options.reference_channel"),
        ({"readouts": {"it": {"options": {"standard_resistor": "100 ohm"}}}}, "a value too"),
        ({"readouts": {"it": {"uncertainty": {"standard_resistor": "1 ppm"}}}}, "twice"),
        ({"readouts": {"bridge": {"resistor": "RS"}}}, "bridge gives no ratio"),
        ({"readouts": {"f18": BRIDGES["asl-f18"]}}, "readouts.f18.resistor: is missing"),
        ({"resistors": {"RS": {"alpha": None, "beta": None}}}, "give `alpha`"),
        ({"resistors": {"RS": {"certified_at": None}}}, "needs `certified_at`"),
        ({"resistors": {"RS": {"alpha": "2 ppm"}}}, "for each K"),
        ({"resistors": {"RS": {"beta": "2 ppm/K"}}}, "for each K²"),
        ({"resistors": {"RS": {"uncertainty": {"drift": "1 mK"}}}}, "one amount"),
        ({"resistors": {"RS": {"value": "1 kohm"}}}, "smaller resistor"),
        ({"resistors": {"REF": RESISTOR}}, "rename one"),
    ],
)
def test_refusals(tmp_path, changes, said):
    with pytest.raises(InputError, match=said):
        dry_run(tmp_path, WATER, merged(bench(), changes), FIXED_POINTS)


def test_a_resistor_too_small_for_the_bridge_and_one_counted_twice(tmp_path):
    with pytest.raises(InputError, match="use a larger resistor"):
        run_of(tmp_path, bench("asl-f18", value="10 ohm"))
    scaled = merged(bench("generic"), {"readouts": {"it": {"options": {"scale": 100.0}}}})
    with pytest.raises(InputError, match="count it twice"):
        run_of(tmp_path, scaled)
