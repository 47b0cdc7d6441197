"""Writing what a journal yields: results.json, readings.csv and each probe's calibration."""

import hashlib
import json
import re
import sqlite3
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.settings.loading import naming_files
from daq.storage.copies import Copies
from daq.storage.issued import RESULTS_FILE, as_issued, font_drafts, outdated, revision_of
from daq.storage.journal import Journal
from daq.storage.readings_csv import readings_csv
from daq.storage.run_folder import runs_in
from daq.storage.stored_job import job_of
from daq.storage.summary import copy_summary
from daq.storage.survey_results import with_survey
from procedures.events import Parked, SourceEvent
from procedures.methods import skipped_steps
from procedures.reduction import reduce
from procedures.reduction.format import Draft, Results
from procedures.reduction.joining import joined
from procedures.settings import Job
from procedures.settings.customers import Customers
from procedures.settings.required import lacking, missing_content
from thermometry import CalibrationError

READINGS_FILE = "readings.csv"

_RUN_FILES = {"journal", "results", "readings", "run-report", "sequence", "summary"}
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_LONGEST_STEM = 48


def results_of(journal: Journal) -> Results:
    job = job_of(journal)
    with naming_files(journal.folder, journal.folder):
        results = reduce(job, journal, journal.meta, skipped_steps(job, journal))
    if not job.procedure.calibrates:
        return with_survey(results, job, journal)
    for serial, stem in file_stems(results["probes"]).items():
        results["probes"][serial]["file_stem"] = stem
    _add_details(results, job, certified="check" not in journal.meta)
    _add_joined(results, job, journal)
    for serial, probe in results["probes"].items():
        for calibration in filter(None, (probe["calibration"], probe["calibration_zero_power"])):
            calibration["revision"] = revision_of(results, serial)
    issued = as_issued(journal, results)
    for serial, files in issued.items():
        results["probes"][serial]["draft"] += font_drafts(files, serial)
    if serials := outdated(issued, results):
        results["warnings"].append(
            f"These results may differ from the certificates issued for {', '.join(serials)}. "
            "`prtcal report` issues marked revisions."
        )
    return results


def content_draft(missing: list[str]) -> list[Draft]:
    draft: Draft = {"code": "missing-content", "items": missing, "message": f"{lacking(missing)}."}
    return [draft] if missing else []


def _add_details(results: Results, job: Job, certified: bool) -> None:
    """What the laboratory states, or has failed to, and no reading shows."""
    for equipment in results["equipment"]:
        source = job.bench.sources[equipment["name"]] if equipment["role"] == "source" else None
        equipment["cell_serial"] = source.cell_serial if source else None
    sources = [one["name"] for one in results["equipment"] if one["role"] == "source"]
    customers, drafts = Customers(job.procedure, results["amendments"]), []
    for probe in job.procedure.probes:
        own: Any = results["probes"][probe.serial]
        order = customers.order(probe.serial)
        missing = missing_content(job, probe, order, sources, bool(results["room"]))
        drafts.append(content_draft(missing * certified))
        own["draft"], own["customer"] = own["draft"] + drafts[-1], order.customer
        own["current_A"] = own["current_A"] or probe.current
        if own["calibration"]:
            own["calibration"]["current_A"] = own["current_A"]
    if all(draft == drafts[0] for draft in drafts):
        results["draft"] = results["draft"] + drafts[0]


def _add_joined(results: Any, job: Job, journal: Journal) -> None:
    """Of each run that was joined, the latest copy counts."""
    copies: dict[str, dict[str, str]] = {}
    for amendment in results["amendments"]:
        if amendment["what"] == "join":
            copies.setdefault(amendment["serial"], {})[amendment["key"]] = amendment["value"]
    for serial, names in copies.items():
        own = results | {"probe": results["probes"][serial]}
        own["measured_utc"] = own["probe"]["measured_utc"]
        unfitted = job.probe(serial).fit and not own["probe"]["calibration"]
        if unfitted or own["probe"]["status"] == "incomplete":
            continue
        others = [json.loads(journal.attachment(name) or b"") for name in names.values()]
        try:
            results["probes"][serial] = joined(job, job.probe(serial), own, others)
        except CalibrationError as error:
            raise InputError(f"{journal.folder}: {serial} cannot be joined: {error}") from None


def read_run(folder: Path) -> tuple[Results, bool]:
    """The results of one run, and whether every source that it set is known to be parked."""
    if (first := runs_in(folder)[0]) != folder:
        raise InputError(f"{folder} is a sequence; name one of its runs, such as {first}")
    try:
        with Journal(folder) as journal:
            if "settings" not in journal.meta:
                raise InputError(f"{folder} is a daily check, which `prtcal history` shows")
            journal.db.execute("BEGIN")  # one moment of a journal that is growing
            last = {event.source: event for event in journal.events(SourceEvent)}
            return results_of(journal), all(isinstance(one, Parked) for one in last.values())
    except sqlite3.Error as error:
        raise InputError(f"the journal in {folder} is damaged: {error}") from None


def copy_results(folder: Path, journal: Journal, results: Results, copies: Copies) -> None:
    for probe in results["probes"].values():
        calibrations = {
            ".json": probe["calibration"],
            ".zero-power.json": probe["calibration_zero_power"],
        }
        for ending, calibration in calibrations.items():
            path = folder / f"{probe['file_stem']}{ending}"
            if calibration is not None:
                copies.write(path, _json(calibration))
                continue
            with copies.attempt(path):
                path.unlink(missing_ok=True)
    copies.write(folder / RESULTS_FILE, _json(results))
    copies.write(folder / READINGS_FILE, readings_csv(journal, results["simulated"]))
    if "check" not in journal.meta:
        copy_summary(folder, results, copies)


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
