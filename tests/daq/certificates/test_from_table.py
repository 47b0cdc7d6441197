import json
import re
from functools import partial
from pathlib import Path

import pytest

from tests.daq.certificates import reading
from tests.daq.certificates.reading import dcc_schema, text_of

# The example of C. A. Sánchez (INM Colombia), with uncertainties made up.
TABLE = """t_C,R_ohm,U_mK
0.01,99.96653,2
156.599,160.89476,8
231.928,189.16982,8
300.000,214.15407,12
419.527,256.72668,12
"""
MANUAL = Path(__file__).parents[3] / "docs" / "certificates.md"
FIT = ("fit", "points.csv", "--certificate", "out.pdf")


@pytest.fixture
def prtcal(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("points.csv").write_text(TABLE, encoding="utf-8")
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    details = "".join(blocks).replace("2027-03-02", "2026-03-02").replace("logo =", "# ")
    Path("details.toml").write_text(details, encoding="utf-8")
    return partial(reading.prtcal, monkeypatch, capsys)


def test_the_manuals_details_give_a_certificate_that_converts(prtcal):
    assert prtcal(*FIT, "--model", "its90", "--subrange", "8", "--details", "details.toml")[0] == 0
    text = text_of(Path("out.pdf"))
    for part in ("T-2027-031", "PT-0042", "T-2026-077", "Fechadecalibración2026-03-02", "1mA"):
        assert part in text
    assert "DRAFT" not in text
    dcc_schema().validate("out.xml")
    out = prtcal("convert", "--calibration", "out.xml", "189.16982", "--json")[1]
    assert json.loads(out)["t_C"] == pytest.approx([231.928], abs=2e-3)


@pytest.mark.parametrize("asked", [["--model", "cvd"], ["--tolerance", "C", "--curve", "3926"]])
def test_a_table_without_uncertainties_gives_a_draft(prtcal, asked):
    Path("points.csv").write_text(re.sub(r",\w+\n", "\n", TABLE), encoding="utf-8")
    status, _, error = prtcal(*FIT, *asked, "--serial", "X")
    assert status == 0 and "is a draft" in error
    assert "DRAFT" in text_of(Path("out.pdf"))
    dcc_schema().validate("out.xml")


def test_overdue_equipment_gives_a_draft(prtcal):
    details = Path("details.toml").read_text(encoding="utf-8").replace("2027-09-30", "2026-03-01")
    Path("details.toml").write_text(details, encoding="utf-8")
    assert "Overdue" in prtcal(*FIT, "--model", "cvd", "--details", "details.toml")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "needs the probe's serial"),
        (["--details", "details.toml", "--serial", "other"], "--serial differs"),
        (["--details", "points.csv"], "not valid TOML"),
        (["--serial", "X", "--certificate", "points.csv"], "ends in .pdf"),
        (["--serial", "X", "--certificate", "nowhere/out.pdf"], "cannot write"),
    ],
)
def test_bad_details_write_nothing(prtcal, arguments, message):
    status, _, error = prtcal(*FIT, "--model", "cvd", *arguments)
    assert status == 2 and message in error
    assert sorted(path.name for path in Path().iterdir()) == ["details.toml", "points.csv"]


@pytest.mark.parametrize(
    ("keys", "status", "said"),
    [
        ('wires = 3\nleads = "cancelled"', 0, "3 wires. The readout cancelled the leads"),
        ('wires = 2\nleads = "subtracted"', 0, "2 wires. The lead resistance was subtracted"),
        ('wires = 2\nleads = "included"', 0, "so the results include it"),
        ("wires = 3", 2, 'leads = "subtracted"'),
        ('wires = 2\nleads = "cancelled"', 2, "needs wires = 3"),
        ('leads = "included"', 2, "belongs with wires"),
    ],
)
def test_a_probe_with_fewer_wires_says_what_became_of_its_leads(prtcal, keys, status, said):
    Path("own.toml").write_text(f'[probe]\nserial = "X"\n{keys}', encoding="utf-8")
    found, _, error = prtcal(*FIT, "--model", "cvd", "--details", "own.toml")
    text = reading.squeezed(error) if status else text_of(Path("out.pdf"))
    assert found == status and reading.squeezed(said) in text and "Usefourwires" not in text
