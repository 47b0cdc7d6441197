import json

import pytest
import tomlkit

from procedures.events import ProbeLeftOut
from procedures.settings import Procedure
from procedures.settings.customers import Customers
from tests.daq.certificates import reading, runs
from tests.daq.certificates.reading import squeezed, text_of

OWN = {
    "FD-01": {},
    "PH-02": {"customer": "Pharma AG", "address": "9 Pill Lane", "order_number": "Z-900"},
    "PH-03": {"customer": "Pharma AG", "certificate_number": "C-77"},
    "ST-04": {"customer": "Steel Oy"},
}
NAMES = {
    "FD": ["FD-01", "Example Instruments Ltd", "2 Sample Road", "PO 4711"],
    "PH": ["PH-02", "PH-03", "Pharma AG", "9 Pill Lane", "Z-900", "C-77"],
    "ST": ["ST-04", "Steel Oy"],
}
GOSSIP = "FD-01 of Example Instruments Ltd (PO 4711) touched ph-02 of PHARMA AG and ST-04, Steel Oy"


def settings():
    chosen = runs.settings("cvd", tuple(OWN), (140, 70, 30), layout="short")
    for probe in chosen["procedure"]["probes"]:
        probe |= OWN[probe["serial"]]
    return chosen


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    return lambda *arguments: reading.prtcal(monkeypatch, capsys, "report", tmp_path, *arguments)


def revisions(folder):
    amendments = json.loads((folder / "results.json").read_text())["amendments"]
    return [one["serial"] for one in amendments]


def test_no_document_names_another_customer(tmp_path, report):
    def ending(writer):
        writer.event(None, ProbeLeftOut("ST-04", "dropped", GOSSIP))
        return "finished"

    chosen = settings()
    chosen["procedure"]["order"]["remarks"] = GOSSIP
    chosen["bench"]["readouts"]["own"] = {"driver": "manual", "description": "Lent by Steel Oy"}
    chosen["procedure"]["probes"][3]["readout"] = "own"
    runs.record(tmp_path, chosen, ending=ending)
    assert report("--omit", "30", "--probe", "PH-02", "--reason", GOSSIP)[0] == 0
    assert report("--correct", f"place={GOSSIP}", "--reason", GOSSIP)[0] == 0
    for serial in OWN:
        said = text_of(tmp_path / f"{serial}.pdf")
        for path in filter(lambda path: path.suffix != ".pdf", tmp_path.glob(f"{serial}.*")):
            said += squeezed(path.read_text(encoding="utf-8"))
        assert "touched" in said
        assert squeezed(OWN[serial].get("customer", NAMES["FD"][1])) in said
        others = [name for owner, names in NAMES.items() if owner != serial[:2] for name in names]
        assert [name for name in others if squeezed(name).lower() in said.lower()] == []
    assert "9PillLane" in text_of(tmp_path / "PH-03.pdf")
    assert "C-77-R1" in text_of(tmp_path / "PH-03.pdf")


def test_a_probe_or_a_customer_is_amended_alone(tmp_path, report):
    results = runs.issue(runs.record(tmp_path, settings()))
    lacking = [s for s, p in results["probes"].items() if p["draft"]]
    assert lacking == ["ST-04"]
    assert results["probes"]["ST-04"]["draft"][0]["items"] == ["probes.address"]
    untouched = (tmp_path / "FD-01.pdf").read_bytes()
    status, _, said = report("--correct", "address=5 Ore Road", "--reason", "Late")
    assert status == 2 and "--probe" in said
    assert report("--correct", "address=5 Ore Road", "--probe", "ST-04", "--reason", "Late")[0] == 0
    assert "DRAFT" not in text_of(tmp_path / "ST-04.pdf")
    assert (
        report("--correct", "order_number=Z-1", "--probe", "Pharma AG", "--reason", "New")[0] == 0
    )
    assert report("--correct", "number=C-77", "--probe", "PH-02", "--reason", "Twice")[0] == 2
    newer = tmp_path / "newer.toml"
    procedure = settings()["procedure"]
    defaults = procedure["probes"][0]
    sheet = "Serial,uncertainty.hysteresis\nFD-01\nPH-02,9 mK\n"
    (tmp_path / "newer.csv").write_text(sheet)
    del defaults["serial"]
    newer.write_text(tomlkit.dumps(procedure | {"probes": "newer.csv", "probe_defaults": defaults}))
    assert report("--uncertainties", newer, "--reason", "Measured")[0] == 0
    assert revisions(tmp_path) == ["ST-04", "PH-02", "PH-03", "PH-02"]
    assert (tmp_path / "FD-01.pdf").read_bytes() == untouched


def test_a_probe_that_changes_hands_leaves_the_address_and_the_order_behind():
    procedure = Procedure(**settings()["procedure"])

    def order(serial, name):
        moved = {"what": "order", "serial": serial, "key": "customer", "value": name}
        found = Customers(procedure, [moved]).order(serial)
        return found.address, found.reference

    assert order("PH-02", "Steel Oy") == ("", "")
    assert order("ST-04", "Pharma AG") == ("9 Pill Lane", "")
    assert order("FD-01", "Example Instruments plc") == (runs.ORDER["address"], "PO 4711")


def test_a_name_inside_another_is_told_apart():
    chosen = settings()["procedure"]
    chosen["probes"][3] |= {"customer": "Pharma AG Asia", "serial": "1"}
    discreet = Customers(Procedure(**chosen)).discreet
    text = "Pharma AG Asia, Pharma AG; 1 moved 0.1 or 1.5 K"
    assert discreet("1", text) == "Pharma AG Asia, […]; 1 moved 0.1 or 1.5 K"
    assert discreet("PH-02", text) == "[…], Pharma AG; […] moved 0.1 or 1.5 K"


def test_amending_one_probe_leaves_the_files_of_the_others(tmp_path, report):
    chosen = runs.settings("cvd", ("A", "B"), (140, 70, 30), layout="short")
    runs.issue(runs.record(tmp_path, chosen))
    before = (tmp_path / "B.json").read_bytes()
    printed = report("--probe", "A", "--correct", "model=X", "--reason", "Mistyped")[1]
    assert (tmp_path / "B.json").read_bytes() == before
    assert json.loads((tmp_path / "A.json").read_text())["revision"] == 1
    wrote = [line[-5:] for line in printed.splitlines() if line.startswith("Wrote")]
    assert "A.pdf" in wrote and "B.pdf" not in wrote


def test_a_customer_gets_the_other_language_as_a_revision(tmp_path, report):
    chosen = settings()
    chosen["procedure"]["probes"][3]["language"] = "es"
    before = runs.issue(runs.record(tmp_path, chosen))["probes"]
    first = (tmp_path / "FD-01.pdf").read_bytes()
    asked = ("--correct", "language=es", "--correct", "decimal=comma", "--reason", "Pedido")
    assert report("--probe", "Pharma AG", *asked)[0] == 0
    said = text_of(tmp_path / "PH-03.pdf")
    for phrase in ("Certificado de calibración", "C-77-R1", "de nuevo en español", "100,02"):
        assert squeezed(phrase) in said
    assert 'lang="es"' in (tmp_path / "PH-03.xml").read_text(encoding="utf-8")
    assert "Calibrationcertificate" in text_of(tmp_path / "superseded" / "PH-03.R0.pdf")
    assert (tmp_path / "FD-01.pdf").read_bytes() == first
    assert "Certificadodecalibración" in text_of(tmp_path / "ST-04.pdf")
    assert "Degreesoffreedom" in text_of(tmp_path / "run-report.pdf")
    assert "is already" in report("--probe", "ST-04", *asked[:2], *asked[4:])[2]
    assert "'en' or 'es'" in report("--correct", "language=fr", *asked[4:])[2]
    assert report("--correct", "certificate.language=en", *asked[4:])[0] == 0
    assert "issuedagaininEnglish" in text_of(tmp_path / "ST-04.pdf")
    after = runs.issue(tmp_path)["probes"]
    assert all(after[serial]["points"] == before[serial]["points"] for serial in OWN)
