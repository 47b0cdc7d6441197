"""Finding a thermometer in the run folders. There is no index that could disagree with them."""

import os
import sqlite3
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic_core import from_json

from daq.errors import InputError
from daq.journal import FILE_NAME, Journal

_DEEPEST = 5
_RESULTS_FILE = "results.json"


@dataclass(frozen=True)
class Entry:
    utc: str
    kind: Literal["calibration", "check"]
    status: str
    """The probe's status in a calibration; "measured" or "typed" for a check."""
    r_tpw_ohm: float | None
    by: str | None
    """"H2O", "ice", "comparison", or "curve" where only the coefficients give it."""
    folder: str
    """Within the records folder."""
    curve: Mapping[str, Any] | None = None
    """A calibration's curve, if the run gave one."""


@dataclass
class Found:
    entries: list[Entry] = field(default_factory=list)
    """Oldest first."""
    others: int = 0
    """Simulated records where real ones were asked for, or the other way round."""
    unreadable: list[str] = field(default_factory=list)


def find(records: Path, serial: str, simulated: bool = False) -> Found:
    serial = unicodedata.normalize("NFC", serial).strip()
    found, by_run = Found(), dict[str, tuple[int, float, Entry]]()
    for folder in _run_folders(records, _DEEPEST):
        name = folder.relative_to(records).as_posix()
        try:
            with Journal(folder) as journal:
                if not _concerns(journal, serial):
                    continue
                if bool(journal.meta.get("simulated")) != simulated:
                    found.others += 1
                    continue
                last = journal.last_event()
                entry = (_check if is_check(journal) else _calibration)(journal, serial, name)
                run = journal.meta.get("run_id") or name
        except (InputError, sqlite3.Error, LookupError, TypeError, ValueError) as error:
            found.unreadable.append(f"{folder} is left out: {error}")
            continue
        # Of two copies of a run, the longer journal is the later one.
        if entry and last and (run not in by_run or last.id > by_run[run][0]):
            by_run[run] = (last.id, last.utc, entry)
    in_order = sorted(by_run.values(), key=lambda kept: (kept[2].utc, kept[1]))
    found.entries = [entry for _, _, entry in in_order]
    return found


def latest_r_tpw(records_folder: Path, serial: str) -> dict[str, Any] | None:
    """From its last real check, or from a calibration here that has since replaced that."""
    for entry in reversed(find(records_folder, serial).entries):
        if entry.r_tpw_ohm and (entry.kind == "check" or entry.curve):
            origin = f"the {entry.kind} of {entry.utc[:10]} ({entry.folder})"
            return {"r_tpw_ohm": entry.r_tpw_ohm, "origin": origin}
    return None


def is_check(journal: Journal) -> bool:
    return "check" in journal.meta


def iso(utc: float) -> str:
    return datetime.fromtimestamp(utc, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _run_folders(folder: Path, depth: int) -> Iterator[Path]:
    if (folder / FILE_NAME).is_file():
        yield folder
    elif depth:
        try:
            with os.scandir(folder) as listing:
                names = sorted(e.name for e in listing if e.is_dir() and e.name[0] != ".")
        except OSError:
            return
        for name in names:
            yield from _run_folders(folder / name, depth - 1)


def _concerns(journal: Journal, serial: str) -> bool:
    if is_check(journal):
        return bool(journal.meta["check"]["serial"] == serial)
    probes = journal.meta["settings"]["procedure"]["probes"]
    return any(probe["serial"].strip() == serial for probe in probes)


def _check(journal: Journal, serial: str, folder: str) -> Entry | None:
    if not (event := journal.last_event("checked")):
        return None
    data = event.data
    how = "typed" if data["typed"] else "measured"
    return Entry(iso(data["utc"]), "check", how, float(data["r_tpw_ohm"]), data["by"], folder)


def _calibration(journal: Journal, serial: str, folder: str) -> Entry | None:
    results = _results(journal)
    if not results or not results["measured_utc"]:
        return None
    probe = results["probes"][serial]
    readings, calibration = probe["water"]["readings"], probe["calibration"]
    curve = None
    if calibration and probe["status"] != "incomplete":
        keys = ("model", "r_tpw_ohm", "r0_ohm", "coefficients")
        curve = {key: calibration[key] for key in keys if key in calibration}
    ohms, by = (readings[-1]["r_tpw_ohm"], readings[-1]["by"]) if readings else (None, None)
    if curve and not readings:
        import thermometry

        ohms, by = thermometry.from_dict(curve).resistance(0.01), "curve"
    return Entry(results["measured_utc"], "calibration", probe["status"], ohms, by, folder, curve)


def _results(journal: Journal) -> Any:
    """results.json, if it is what the journal would give now. That takes far longer to reduce."""
    state = journal.state
    if state in ("new", "open"):
        return None
    ended = journal.last_event("ended")
    expected = {
        "run_id": journal.meta.get("run_id", ""),
        "ended_utc": ended and iso(ended.utc),
        "revision": len(journal.events("amendment")),
    }
    try:
        results = from_json((journal.folder / _RESULTS_FILE).read_bytes())
        if all(results[key] == value for key, value in expected.items()):
            return results
    except (OSError, ValueError, LookupError, TypeError):
        pass
    from daq.results import results_of

    return results_of(journal)
