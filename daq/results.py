"""Writing what a journal yields: results.json, readings.csv and each probe's calibration."""

import hashlib
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from daq.errors import InputError
from daq.journal import Journal
from daq.loading import job_of
from daq.run_folder import write_whole
from procedures.reduction import reduce
from procedures.reduction.format import Results

RESULTS_FILE = "results.json"
READINGS_FILE = "readings.csv"

_COLUMNS = (
    "id,elapsed_s,utc,step,instrument,channel,name,purpose,r_ohm,t_C,current_A,raw,rejected,"
    "excluded,simulated"
)
_RUN_FILES = {"journal", "results", "readings", "run-report", "sequence", "summary"}
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_LONGEST_STEM = 48
# A spreadsheet set for decimal commas also starts a cell after a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
_PLAIN = re.compile(r"[0-9][0-9A-Za-z.+ -]*").fullmatch
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def results_of(journal: Journal) -> Results:
    """The results as `write_results` would write them."""
    results = reduce(job_of(journal), journal, journal.meta)
    for serial, stem in file_stems(results["probes"]).items():
        results["probes"][serial]["file_stem"] = stem
    return results


def write_results(folder: Path, journal: Journal) -> Results:
    results = results_of(journal)
    try:
        for probe in results["probes"].values():
            calibrations = {
                ".json": probe["calibration"],
                ".zero-power.json": probe["calibration_zero_power"],
            }
            for ending, calibration in calibrations.items():
                path = folder / f"{probe['file_stem']}{ending}"
                if calibration is None:
                    path.unlink(missing_ok=True)
                else:
                    write_whole(path, _json(calibration))
        write_whole(folder / RESULTS_FILE, _json(results))
        _write_lines(folder / READINGS_FILE, _readings(journal, results["simulated"]))
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename2 or error.filename or folder}: {error.strerror}. "
            "The journal is safe: free the file or the disk, then run `prtcal report`"
        ) from None
    return results


def file_stems(serials: Iterable[str]) -> dict[str, str]:
    """A file name for each serial, less its ending, that is its own on any disk.

    A stem has no dot, so that no ending can make it another's. A serial that cannot serve as it
    is gets a part of its hash, which keeps it apart from look-alikes in other runs too.
    """
    stems: dict[str, str] = {}
    taken = set(_RUN_FILES)
    for serial in dict.fromkeys(serials):
        unaccented = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", serial))
        plain = re.sub(r"[^A-Za-z0-9_-]+", "_", unaccented).strip("_-")[:_LONGEST_STEM] or "probe"
        stem, salt = plain, b""
        while stem.lower() in taken or _DEVICES.fullmatch(stem.lower()) or stem == plain != serial:
            digest = hashlib.sha256(serial.encode("utf-8", "replace") + salt).hexdigest()
            stem, salt = f"{plain}-{digest[:8]}", salt + b"+"
        taken.add(stem.lower())
        stems[serial] = stem
    return stems


def _json(data: object) -> bytes:
    return (json.dumps(data, indent=2, allow_nan=False) + "\n").encode("ascii")


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    """`write_whole` for more than should be held in memory. Excel needs the BOM to read UTF-8."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _readings(journal: Journal, is_simulated: bool) -> Iterator[str]:
    measured = [event.data for event in journal.events("measured")]
    withdrawn = {
        first for event in journal.events("retake") for first in event.data.get("withdrawn") or ()
    }
    excluded = {row: "outlier" for data in measured for row in data["outliers"]}
    for data in measured:
        if data["first"] in withdrawn:
            rows = journal.rows(data["first"], data["last"])
            excluded |= {row.id: "withdrawn" for row in rows if row.purpose == "sample"}
    simulated = "yes" if is_simulated else "no"
    yield _COLUMNS + "\r\n"
    for number, t_s, utc, *origin, ohms, t_c, current_a, raw, rejected in journal.rows():
        second, milli = divmod(round(utc * 1000), 1000)
        yield (
            f"{number},{t_s:.3f},{_second(second)}.{milli:03}Z,{_origin(*origin)},"
            f"{_number(ohms)},{'' if t_c is None else format(t_c, '.6f')},{_number(current_a)},"
            f"{raw if _PLAIN(raw) else _cell(raw)},{_cell(rejected) if rejected else ''},"
            f"{excluded.get(number, '')},{simulated}\r\n"
        )


@lru_cache(maxsize=256)
def _origin(step: int | None, instrument: str, channel: int | None, name: str, purpose: str) -> str:
    return f"{_number(step)},{_cell(instrument)},{_number(channel)},{_cell(name)},{purpose}"


def _number(value: float | None) -> str:
    return "" if value is None else repr(value)


def _second(utc: int) -> str:
    minute, second = divmod(utc, 60)
    return f"{_minute(minute)}:{second:02}"


@lru_cache(maxsize=4)
def _minute(minutes: int) -> str:
    return datetime.fromtimestamp(60 * minutes, UTC).isoformat()[:16]


@lru_cache(maxsize=1024)
def _cell(text: str) -> str:
    """Text on one line, that no spreadsheet takes for a formula."""
    text = _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)
    if _FORMULA.search(text):
        text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
