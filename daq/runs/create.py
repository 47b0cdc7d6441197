"""Checking procedures against a bench, and making their run folders."""

import json
import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from daq.certificates import check_style
from daq.errors import InputError
from daq.operator.notices import check_urls
from daq.runs.displays import display_limits
from daq.runs.jobs import Loaded, load_job
from daq.safety.locks import is_live
from daq.settings.loading import beside
from daq.storage import journal
from daq.storage.results import file_stems
from daq.storage.run_folder import SEQUENCE_FILE, SEQUENCE_FORMAT, when_free, write_whole
from daq.version import PROGRAM
from procedures.events import RunState, SetPoint
from procedures.methods import make_plan
from procedures.plan.build import Plan
from procedures.plan.sequences import SequenceError, check_sequence
from procedures.plan.warnings import cautions

MAX_PROCEDURES = 99


@dataclass(frozen=True)
class Prepared:
    name: str
    loaded: Loaded
    plan: Plan

    def cautions(self, today: date) -> list[str]:
        return cautions(self.plan, today)


def prepare(procedures: Sequence[Path], bench: Path) -> list[Prepared]:
    """Every procedure is checked before the first may start."""
    if len(procedures) > MAX_PROCEDURES:
        raise InputError(f"a sequence takes at most {MAX_PROCEDURES} procedures")
    return prepare_loaded([(path, load_job(path, bench)) for path in procedures], bench)


def prepare_loaded(jobs: Sequence[tuple[Path, Loaded]], bench: Path) -> list[Prepared]:
    plans = []
    for path, loaded in jobs:
        with loaded.naming(bench, path):
            plans.append(make_plan(loaded.job))
        check_style(loaded.job, loaded.attachments)
    check_urls(plans[0].job.bench.notices.urls)
    try:
        check_sequence(plans)
    except SequenceError as error:
        raise InputError(f"{jobs[error.position][0]}: {error}") from None
    return [
        Prepared(path.stem, loaded, plan) for (path, loaded), plan in zip(jobs, plans, strict=True)
    ]


def fresh_folder(parent: Path, name: str, now_utc: float) -> Path:
    stem = f"{datetime.fromtimestamp(now_utc):%Y%m%d-%H%M%S}-{_plain(name)}"
    folder, copies = parent / stem, 1
    while folder.exists():
        copies += 1
        folder = parent / f"{stem}-{copies}"
    return folder


def usual_folder(
    prepared: Sequence[Prepared], bench: Path, simulated: bool, now_utc: float
) -> Path:
    name = prepared[0].name if len(prepared) == 1 else "sequence"
    records = beside(bench, prepared[0].plan.job.bench.records)
    return fresh_folder(records, f"{name}-simulated" if simulated else name, now_utc)


def create_runs(
    folder: Path,
    prepared: Sequence[Prepared],
    now_utc: float,
    simulation: Mapping[str, Any] | None = None,
    *,
    start_utc: float | None = None,
    on_failure: str = "stop",
    extra: Mapping[str, Any] | None = None,
) -> None:
    """Every journal gets its copy of the settings now, so a later edit cannot reach the night."""
    alone = len(prepared) == 1
    runs = [
        folder if alone else folder / f"{position:02}-{_plain(each.name)}"
        for position, each in enumerate(prepared, 1)
    ]
    for each_folder in (folder, *folder.parents):
        if each_folder.exists() and not each_folder.is_dir():
            raise InputError(f"{each_folder} is a file; --out takes a folder")
    _claim(folder, [])
    for run, each in zip(runs, prepared, strict=True):
        _claim(run, [probe.serial for probe in each.plan.job.procedure.probes], not alone)
    for run, each in zip(runs, prepared, strict=True):
        meta = {
            "run_id": str(uuid.uuid4()),
            "program": PROGRAM,
            "created_utc": now_utc,
            "simulated": simulation is not None or each.plan.job.bench.simulated,
            "simulation": simulation,
            "settings": each.loaded.copy,
            "start_utc": start_utc,
            "displays": display_limits(
                each.plan.job, Path(each.loaded.copy["bench_path"]), now_utc, simulation
            ),
        }
        journal.create(run, meta | dict(extra or {}), each.loaded.attachments)
    if not alone:
        names = [run.name for run in runs]
        sequence = {"format": SEQUENCE_FORMAT, "runs": names, "on_failure": on_failure}
        write_whole(folder / SEQUENCE_FILE, json.dumps(sequence, indent=2).encode())


def _claim(folder: Path, serials: Sequence[str], in_sequence: bool = False) -> None:
    """Refuse a folder in which a run would overwrite anything."""
    if not folder.is_dir():
        return
    if (folder / journal.FILE_NAME).exists() and not is_live(folder):
        with journal.Journal(folder) as old:
            # As when an address was wrong: nothing was measured, and nothing was heated.
            untouched = old.last_row() is None and old.last_event(SetPoint) is None
            false_start = untouched and old.state is RunState.FAILED
            # A kill came before the sequence's own file, so `resume` cannot take it.
            half_made = in_sequence and old.last_entry() is None
        if false_start or half_made:
            for name in (*journal.LOGS, journal.FILE_NAME):
                when_free(folder / name, partial((folder / name).unlink, missing_ok=True))
    if (folder / journal.FILE_NAME).exists() or (folder / SEQUENCE_FILE).exists():
        raise InputError(
            f"{folder} already holds a run; choose another --out, or go on with it by "
            "`prtcal resume`"
        )
    ours = {"results", "readings", "summary", *(s.lower() for s in file_stems(serials).values())}
    for path in folder.iterdir():
        if path.name.lower().split(".")[0] in ours and path.suffix in (
            ".json",
            ".csv",
            ".pdf",
            ".xml",
        ):
            raise InputError(f"the run would overwrite {path}; choose another --out")


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
