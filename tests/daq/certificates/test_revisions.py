"""An issued certificate never changes in silence.

release-1-run is a dry run as release 1 left it, and is never regenerated. Its probe is industrial
and fitted with the ITS-90, for which that release's U left out the interpolation.
"""

import contextlib
import json
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest

import daq
from daq.certificates import typesetting
from daq.storage import results, run_folder
from daq.storage.changes import changes
from tests import benches
from tests.daq.certificates import reading, runs
from tests.daq.certificates.reading import dcc_schema, pages, text_of

RELEASE_1 = Path(__file__).parent / "release-1-run"


@pytest.fixture
def prtcal(monkeypatch, capsys):
    return partial(reading.prtcal, monkeypatch, capsys)


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(RELEASE_1, tmp_path / "old"))


@pytest.fixture
def locked(monkeypatch):
    """Holds files open as a viewer does. Only Windows then refuses to replace them."""
    held = set()

    def refusing(path, change):
        if path in held:
            raise PermissionError(13, "it is open in another program", str(path))
        change()

    if sys.platform != "win32":
        monkeypatch.setattr(run_folder, "when_free", refusing)

    @contextlib.contextmanager
    def hold(path):
        held.add(path)
        with path.open("rb"):
            yield
        held.remove(path)

    return hold


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and ".control" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def test_a_corrected_u_is_one_marked_revision(old, prtcal):
    assert "may differ from the certificates issued for A" in str(daq.read_results(old).data)
    status, _, error = prtcal("report", old)
    assert status == 0 and "revised for A" in error
    text = text_of(old / "A.pdf")
    assert "T-1-R1" in text and "replacesT-1" in text and "Theuncertaintyiscorrected" in text
    assert all("REVISION 1" in page for page in pages(old / "A.pdf"))
    dcc_schema().validate(old / "A.xml")
    once = files(old)
    for ending in ("pdf", "xml", "json"):
        assert once[f"superseded/A.R0.{ending}"] == (RELEASE_1 / f"A.{ending}").read_bytes()
    assert "may differ" not in str(daq.read_results(old).data)
    assert prtcal("report", old)[0] == 0 and files(old) == once
    shutil.rmtree(old / "superseded")
    (old / "A.pdf").unlink()
    assert prtcal("report", old)[0] == 0 and files(old) == once


@pytest.mark.parametrize(
    ("lost", "said"),
    [
        (["A.pdf"], "Theuncertaintyiscorrected"),
        (["results.json"], "earlierresultswerenotonfile"),
        (["results.json", "A.pdf", "A.xml", "A.json"], "earlierresultswerenotonfile"),
    ],
)
def test_an_old_run_with_files_missing_is_revised_too(old, prtcal, lost, said):
    for name in lost:
        (old / name).unlink()
    assert prtcal("report", old)[0] == prtcal("report", old)[0] == 0
    assert said in text_of(old / "A.pdf") and "REVISION 1" in pages(old / "A.pdf")[0]
    assert (old / "superseded" / "A.R0.pdf").exists() == ("A.pdf" not in lost)


def test_a_damaged_results_file_counts_as_missing(old, prtcal):
    (old / "results.json").write_bytes((RELEASE_1 / "results.json").read_bytes()[:999])
    assert prtcal("report", old)[0] == 0
    assert "earlierresultswerenotonfile" in text_of(old / "A.pdf")


def test_amending_an_old_run_states_both_changes(old, prtcal):
    assert prtcal("report", old, "--correct", "customer=Other", "--reason", "typo")[0] == 0
    text = text_of(old / "A.pdf")
    assert "T-1-R2" in text and "Theuncertaintyiscorrected" in text and "Reason:typo" in text
    assert "CustomerExampleCustomer" in text_of(old / "superseded" / "A.R1.pdf")


def test_an_old_certificate_that_is_still_right_is_left_alone(old, prtcal):
    agreeing = daq.read_results(old).data
    (old / "results.json").write_text(json.dumps(agreeing), encoding="utf-8")
    assert prtcal("report", old)[0] == 0
    assert (old / "A.pdf").read_bytes() == (RELEASE_1 / "A.pdf").read_bytes()
    assert daq.read_results(old).data["revision"] == 0


def test_history_says_when_it_had_to_calculate_again(old, prtcal):
    asked = ("history", "A", "--records", old, "--simulated")
    assert "calculated again" not in prtcal(*asked)[2]
    (old / "results.json").unlink()
    assert "calculated again" in prtcal(*asked)[2]


def test_a_later_release_revises_only_what_it_changes(tmp_path, prtcal, monkeypatch):
    runs.issue(runs.record(tmp_path, runs.settings("tolerance", ["A", "B"], (70,))))
    before, reduce = files(tmp_path), results.reduce

    def later(*arguments):
        reduced = reduce(*arguments)
        reduced["probes"]["B"]["points"][0]["U_K"] = 0.5
        return reduced

    monkeypatch.setattr(results, "reduce", later)
    for name in ("results.json", "B.pdf"):
        (tmp_path / name).unlink()
    assert prtcal("report", tmp_path)[0] == 0
    after = files(tmp_path)
    assert (after["A.pdf"], after["superseded/B.R0.pdf"]) == (before["A.pdf"], before["B.pdf"])
    assert "andis500mK" in text_of(tmp_path / "B.pdf")


@pytest.mark.parametrize(
    ("path", "factor", "codes"),
    [
        (("points", 0, "r_ohm"), 1 + 1e-12, []),
        (("points", 0, "r_ohm"), 1 + 1e-7, ["values"]),
        (("points", 0, "U_K"), 1.0001, []),
        (("points", 0, "U_K"), 1.2, ["uncertainty"]),
        (("calibration", "uncertainty", "U_K", 3), 1.2, ["uncertainty"]),
        (("calibration", "coefficients", "a9"), 1.0001, ["curve"]),
        (("current_A",), 2, ["other"]),
    ],
)
def test_a_change_counts_if_it_could_be_printed(path, factor, codes):
    then, now = (json.loads((RELEASE_1 / "results.json").read_bytes())["probes"]["A"] for _ in "ab")
    inner = now
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] *= factor
    assert [change["code"] for change in changes(then, now)] == codes


def test_a_locked_pdf_corrupts_no_revision(tmp_path, prtcal, locked):
    runs.issue(runs.record(tmp_path, runs.settings("tolerance", ["A"], (70,))))
    with locked(tmp_path / "A.pdf"):
        assert prtcal("report", tmp_path)[0] == 0
        for name in ("First", "Second"):
            amendment = ("--correct", f"customer={name}", "--reason", "r")
            status, _, error = prtcal("report", tmp_path, *amendment)
            assert status == 2 and "A.pdf" in error
    assert prtcal("report", tmp_path)[0] == 0
    customers = {"superseded/A.R0": "Example", "superseded/A.R1": "First", "A": "Second"}
    for stem, name in customers.items():
        assert f"Customer{name}" in text_of(tmp_path / f"{stem}.pdf")
        assert f">{name}" in (tmp_path / f"{stem}.xml").read_text(encoding="utf-8")
    assert not list(tmp_path.rglob("*found*"))


@pytest.mark.parametrize("name", ["readings.csv", "results.json"])
def test_a_locked_table_stops_no_certificate(tmp_path, prtcal, locked, name):
    runs.issue(runs.record(tmp_path, runs.settings("tolerance", ["A"], (70,))))
    with locked(tmp_path / name):
        assert prtcal("report", tmp_path)[0] == 0
    (tmp_path / name).write_text("out of date", encoding="utf-8")
    with locked(tmp_path / name):
        status, _, error = prtcal("report", tmp_path, "--correct", "customer=X", "--reason", "r")
    assert status == 2 and name in error and "with any amendment" in error
    assert "CustomerX" in text_of(tmp_path / "A.pdf")
    assert f"Wrote {tmp_path / name}" in prtcal("report", tmp_path)[1]


def test_a_draft_that_was_open_at_the_first_issue_is_not_called_altered(tmp_path, prtcal, locked):
    procedure, bench = benches.write(tmp_path, {"probes": [benches.probe("A", 10)]})
    run, faults = tmp_path / "run", ("--simulate", "--faults", "cutout:block@50min")
    assert prtcal("run", procedure, "--bench", bench, *faults, "--out", run)[0] == 1
    draft = (run / "A.pdf").read_bytes()
    with locked(run / "A.pdf"):
        status, _, error = prtcal("resume", run)
    assert status == 1 and "prtcal report" in error and "prtcal resume" not in error
    status, _, error = prtcal("report", run)
    assert status == 0 and "is kept as" not in error
    assert (run / "A.pdf").read_bytes() != draft and not list(run.rglob("*found*"))


def test_a_certificate_that_was_signed_in_place_is_kept(tmp_path, prtcal):
    runs.issue(runs.record(tmp_path, runs.settings("tolerance", ["A"], (70,))))
    (tmp_path / "A.pdf").write_bytes(signed := (tmp_path / "A.pdf").read_bytes() + b"% signed")
    assert "is kept as" in prtcal("report", tmp_path)[2]
    assert [path.read_bytes() for path in tmp_path.glob("superseded/A.found-*")] == [signed]


def issued_to(folder, customer):
    chosen = runs.settings("tolerance", ["A"], (70,))
    chosen["procedure"]["order"]["customer"] = customer
    runs.issue(runs.record(folder, chosen))


def test_several_corrections_make_one_revision(tmp_path, prtcal):
    issued_to(tmp_path, "Old Ltd")
    pairs = ("address=2 New Road", "customer=New Ltd", "laboratory.name=New Laboratory")
    flags = [word for pair in pairs for word in ("--correct", pair)]
    assert prtcal("report", tmp_path, *flags, "--reason", "Sold")[0] == 0
    text = text_of(tmp_path / "A.pdf")
    assert all(part in text for part in ("REVISION1", "2NewRoad", "NewLtd", "NewLaboratory"))
    assert "OldLtd" not in text and text.count("-R1") and "-R2" not in text
    assert prtcal("report", tmp_path, "--correct", "address=3 Way", "--reason", "Moved")[0] == 0
    assert "REVISION2" in text_of(tmp_path / "A.pdf")
    kept = sorted(path.name for path in tmp_path.glob("superseded/*.pdf"))
    assert kept == ["A.R0.pdf", "A.R1.pdf"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--omit 1 --omit 2", "--omit is given 2 times"),
        ("--join a --join b", "--join is given 2 times"),
        ("--omit 1 --probe A --probe B", "--probe is given 2 times"),
        ("--omit 1 --reason another", "--reason is given 2 times"),
        ("--correct customer=A --correct order.customer=B", "two values"),
        ("--correct customer=B --correct colour=red", "cannot change"),
    ],
)
def test_nothing_that_was_typed_is_dropped(old, prtcal, flags, said):
    status, _, error = prtcal("report", old, *flags.split(), "--reason", "Why")
    assert status == 2 and said in error
    assert daq.read_results(old).data["amendments"] == []


def test_required_content_cannot_be_made_blank(tmp_path, prtcal):
    issued_to(tmp_path, "Old Ltd")
    for key in ("customer", "laboratory.name"):
        status, _, error = prtcal("report", tmp_path, "--correct", f"{key}= ", "--reason", "Why")
        assert status == 2 and key in error
    assert daq.read_results(tmp_path).data["amendments"] == []


def test_boxes_make_a_draft_until_a_font_is_there(tmp_path, prtcal, monkeypatch):
    def drafts():
        return [one["code"] for one in daq.read_results(tmp_path).data["probes"]["A"]["draft"]]

    monkeypatch.setattr(typesetting, "_has_glyph", lambda *_, **__: False)
    issued_to(tmp_path, "Жук")
    first = files(tmp_path)["A.pdf"]
    assert drafts() == ["no-font"] and "showsasboxes:Customer" in text_of(tmp_path / "A.pdf")
    assert "No font can print order.customer" in prtcal("report", tmp_path)[1]
    assert files(tmp_path)["A.pdf"] == first
    with monkeypatch.context() as installed:
        installed.setattr(typesetting, "_has_glyph", lambda *_, **__: True)
        assert "revised for A" in prtcal("report", tmp_path)[2]
    text, whole = text_of(tmp_path / "A.pdf"), files(tmp_path)["A.pdf"]
    assert drafts() == [] and "REVISION1" in text and "DRAFT" not in text
    assert prtcal("report", tmp_path)[0] == 0
    assert drafts() == [] and files(tmp_path)["A.pdf"] == whole
