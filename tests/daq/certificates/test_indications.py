"""The documents of indicators and transmitters, from a run and from a table."""

import json
from xml.etree import ElementTree

import pytest

from tests.benches import dry_run
from tests.daq.certificates import runs
from tests.daq.certificates.reading import dcc_schema, prtcal, squeezed, text_of
from tests.daq.certificates.test_dcc import values
from tests.procedures.engine.test_indicators import BENCH, QUICK, indicator, transmitter

INDICATOR = "t_C,indicated_C,U_K (k=2)\n0.012,0.1,0.03\n100.034,100.6,0.04\n"
LOOP = "t_C,I_mA,U_mK (k=2)\n0.1,4.020,50\n100.0,13.990,80\n"


@pytest.mark.parametrize(
    ("style", "phrases"),
    [
        (
            {},
            [
                "Thermometer with an indicator",
                "4 mA at 0 °C, 20 mA at 160 °C",
                "±0.4 °C (0.25 % of span): pass",
            ],
        ),
        (
            {"language": "es", "layout": "short"},
            [
                "Termómetro de lectura directa",
                "4 mA a 0 °C, 20 mA a 160 °C",
                "±0.4 °C (0.25 % del intervalo configurado): cumple",
            ],
        ),
    ],
)
def test_a_run_gives_true_errors_and_no_ohms(tmp_path, style, phrases):
    probes = [indicator(tolerance={"limit": "0.5 K"}), transmitter(tolerance={"of_span": "0.25 %"})]
    run = dry_run(tmp_path, QUICK | {"probes": probes, "certificate": style}, BENCH)
    runs.issue(run.folder)
    printed = text_of(run.folder / "I.pdf") + text_of(run.folder / "T.pdf")
    assert all(squeezed(phrase) in printed for phrase in phrases)
    for serial in "IT":
        path = run.folder / f"{serial}.xml"
        dcc_schema().validate(path)
        assert "ohm" not in path.read_text(encoding="utf-8")
        root, truth = ElementTree.parse(path).getroot(), run.simulation.lab.thermometers[serial]
        errors = values(root, "basic_measurementError")
        assert errors == pytest.approx([truth.indication_error_k(t) for t in (100, 50)], abs=0.07)
        assert not (run.folder / f"{serial}.json").exists()


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    def command(table, *options):
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        return prtcal(monkeypatch, capsys, "fit", tmp_path / "table.csv", *options)

    return command


@pytest.mark.parametrize(
    ("table", "options", "errors_k"),
    [
        (INDICATOR, [], [0.088, 0.566]),
        ("Lectura (°C);Patrón (°C)\n0,1;0,012\n100,6;100,034\n", [], [0.088, 0.566]),
        ("Indicated temperature,Temperature\n0.1,0.012\n100.6,100.034\n", [], [0.088, 0.566]),
        ("Reference (°C),Display (°F),Error (°F)\n0,32.9,0.9\n100,212,0\n", [], [0.5, 0.0]),
        ("t_C,X\n0,0.1\n50,49.8\n", ["--output", "temperature", "--r-column", "X"], [0.1, -0.2]),
        (LOOP, ["--span", 0, 160], [0.1, -0.1]),
        ("t_C,I (A)\n-40,0.004\n60,0.01201\n", ["--span", -40, 160], [0.0, 0.125]),
        ("t_C;Ideal (mA);Current (mA)\n0;20;20,000\n50;12;12,016\n", ["--span", 100, 0], [0, -0.1]),
    ],
)
def test_fit_takes_their_tables(fit, table, options, errors_k):
    status, out, err = fit(table, *options, "--json")
    assert status == 0, err
    assert [p["error_K"] for p in json.loads(out)["points"]] == pytest.approx(errors_k, abs=1e-9)


def test_fit_judges_and_certifies(fit, tmp_path):
    pdf = tmp_path / "I.pdf"
    options = ["--limits", 0.5, 0, "--resolution", 0.1, "--serial", "I", "--certificate", pdf]
    status, out, _ = fit(INDICATOR, *options)
    assert status == 3 and "Result: FAIL" in out
    # 0.04 K and twice 0.1 K / √12 make 0.070 K.
    assert squeezed("100.034 100.6 0.566 0.070 2.00 ±0.500 fail") in text_of(pdf)
    assert "Ω" not in text_of(pdf)
    dcc_schema().validate(pdf.with_suffix(".xml"))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LOOP, [], "--span 0 150"),
        (LOOP, ["--span", 0, 400], "check --span"),
        (LOOP, ["--span", 0, "nan"], "--span 0 150"),
        ("t_C,I_mA\n0,4\n170,20.5\n", ["--span", 0, 160], "line 3, column 'I_mA': it reads a sat"),
        (INDICATOR, ["--curve", "385", "--tolerance", "A"], "--curve applies only"),
        (INDICATOR, ["--output", "temperature", "--model", "cvd"], "--model applies only"),
        (INDICATOR, ["--resolution", 0], "--resolution is in K"),
        ("t_C,indicated_C,U_ohm\n0,0.1,0.01\n", [], "in K or mK"),
        ("t_C,X\n0,0.1\n", ["--output", "temperature"], "indicated_C"),
    ],
)
def test_fit_refuses_what_it_cannot_judge(fit, table, options, message):
    status, _, err = fit(table, *options)
    assert status == 2 and message in " ".join(err.split())
