import csv
import json
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from daq.settings.calibration_files import read_calibration
from daq.storage import journal
from daq.storage.results import file_stems
from procedures.events import Amended, Identified, Retake
from sim_instruments import VirtualClock
from tests.daq.storage.writing import write_results
from tests.procedures.reduction.notebook import UTC, Notebook

AWKWARD = [
    "../x",
    "=1+1",
    '#read("a")',
    "<b>&",
    "Müller/Ñ 7",
    "CON",
    "nul.txt",
    "Results",
    "a",
    "A",
]


@pytest.fixture
def written(tmp_path):
    def write(book):
        meta = {"run_id": "1", "simulated": True, "settings": book.settings}
        journal.create(tmp_path, meta, {})
        with journal.Writer(tmp_path, VirtualClock(UTC), batch=True) as writer:
            for row in book.all_rows:
                writer.reading(row.t_s, *row[3:])
            for event in book.all_events:
                writer.event(event.at.step, event)
        return rewrite(tmp_path)

    return write


def rewrite(folder):
    with journal.Journal(folder) as opened:
        return write_results(folder, opened)


def readings(folder, **dialect):
    with (folder / "readings.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def test_a_run_folder(written, tmp_path):
    book = Notebook(heating_k=0.002)
    book.comparison()
    results = written(book)
    names = {"journal.sqlite", "results.json", "readings.csv", "P.json", "P.zero-power.json"}
    names.add("summary.csv")
    assert {path.name for path in tmp_path.iterdir()} == names
    assert json.loads((tmp_path / "results.json").read_bytes()) == results
    calibration = read_calibration(tmp_path / "P.json")
    assert (calibration["serial"], calibration["simulated"], calibration["format"]) == (
        "P",
        True,
        1,
    )
    assert book.miss_k(calibration, warmer_k=0.002) < 1e-6
    assert results["digest"] == book.results()["digest"]
    before = {name: (tmp_path / name).read_bytes() for name in names}
    rewrite(tmp_path)
    assert {name: (tmp_path / name).read_bytes() for name in names} == before


def test_a_calibration_that_no_longer_stands_is_removed(written, tmp_path):
    book = Notebook(heating_k=0.002)
    book.comparison((140, 70, 0))
    written(book)
    with journal.Writer(tmp_path, VirtualClock(UTC)) as writer:
        writer.event(None, Amended(what="omit-point", serial="P", first=1, reason="loose"))
    assert rewrite(tmp_path)["probes"]["P"]["status"] == "incomplete"
    assert not list(tmp_path.glob("P.*"))


def test_readings_keep_every_digit_and_say_what_was_excluded(written, tmp_path):
    book = Notebook()
    book.event(Retake(reason="it moved", withdrawn=(book.compare(140).first,)))
    book.compare(70)
    book.all_events[-1] = replace(book.all_events[-1], outliers=(27,))
    written(book)
    head, *rows = readings(tmp_path)
    rows = [dict(zip(head, row, strict=True)) for row in rows]
    assert [float(row["r_ohm"]) for row in rows] == [row.ohms for row in book.all_rows]
    assert [row["excluded"] for row in rows[24:28]] == ["withdrawn", "", "outlier", ""]
    assert (rows[0]["utc"], rows[0]["simulated"]) == ("2026-01-01T00:00:01.000Z", "yes")


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_text_becomes_a_formula(written, tmp_path, delimiter):
    book = Notebook(probe={"serial": "=1+1"})
    book.compare(70)
    replies = ["+1.0E+02", "@x", " -2", "a;=1+1", "a,=1", "a\r\n=1", "\t=1", '";"=1', "\0Ω"]
    for i, raw in enumerate(replies):
        book.all_rows[i] = book.all_rows[i]._replace(raw=raw, rejected=raw)
    written(book)
    rows = readings(tmp_path, delimiter=delimiter)
    assert len(rows) == len(book.all_rows) + 1
    assert not [cell for row in rows for cell in row if re.match(r"\s*[=+\-@]", cell)]
    assert readings(tmp_path)[2][6] == "'=1+1"


def test_a_file_that_cannot_be_replaced_is_named(written, tmp_path):
    (tmp_path / "readings.csv").mkdir()
    with pytest.raises(InputError, match=r"(?s)readings\.csv.*prtcal report"):
        written(Notebook())
    assert not list(tmp_path.glob(".*"))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.text("aA._- /é=\0\ud800", max_size=60) | st.sampled_from(AWKWARD), max_size=12))
def test_every_serial_has_a_safe_stem_of_its_own(serials):
    # A serial may even be another's stem.
    serials = [*serials, *file_stems(serials).values()]
    stems = file_stems(serials)
    folded = {stem.lower() for stem in stems.values()}
    assert len(folded) == len(set(serials))
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,60}", stem) for stem in folded)
    assert folded.isdisjoint({"con", "nul", "results", "readings", "journal"})


def test_a_plain_serial_is_its_own_stem():
    stems = file_stems(["PT-0042", "Müller/Ñ 7"])
    assert stems["PT-0042"] == "PT-0042"
    assert stems["Müller/Ñ 7"].startswith("Muller_N_7-")


def test_served_instruments_mark_the_readings_as_simulated(tmp_path):
    book = Notebook()
    journal.create(tmp_path, {"run_id": "1", "simulated": False, "settings": book.settings}, {})
    book.compare(70)
    with journal.Writer(tmp_path, VirtualClock(UTC), batch=True) as writer:
        writer.event(None, Identified("bridge", "isotech-millik", serial="SIM00001"))
        writer.reading(0.0, *book.all_rows[0][3:])
    assert rewrite(tmp_path)["simulated"]
    assert dict(zip(*readings(tmp_path), strict=True))["simulated"] == "yes"
