"""Time for `prtcal history` over 2,000 run folders. The target is 2 s.

Every run concerns the thermometer: as a check, or with three others at eight points.
The copies keep their events and results.json, but not their readings, which history never reads.
"""

import contextlib
import json
import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from daq.history.checks import record_typed
from daq.history.subject import Subject
from tests.daq.certificates import runs

TARGET_S = 2.0
RUNS = 2000
REPEATS = 3


def change(folder: Path, table: str, statement: str, *values: str) -> None:
    """Get round the journal's guard, in a copy that is thrown away."""
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite", isolation_level=None)) as db:
        db.execute("PRAGMA synchronous = OFF")
        name = f"no_{statement.split()[0]}_{table}"
        [(guard,)] = db.execute("SELECT sql FROM sqlite_master WHERE name = ?", (name,))
        db.execute(f"DROP TRIGGER {name}")
        db.execute(statement, values)
        db.execute(guard)
        if not values:
            db.execute("VACUUM")


def fill(records: Path, model: Path) -> None:
    points = (250, 200, 140, 100, 70, 30, -20, -40)
    results = runs.issue(runs.record(model, runs.settings("cvd", "ABCD", points)))
    text = (model / "results.json").read_text(encoding="utf-8")
    change(model, "readings", "DELETE FROM readings")
    for number in range(RUNS):
        folder, run_id = records / f"run-{number}", f'"copy-{number}"'
        folder.mkdir(parents=True)
        shutil.copy(model / "journal.sqlite", folder)
        change(folder, "meta", "UPDATE meta SET value = ? WHERE key = 'run_id'", run_id)
        own = text.replace(f'"{results["run_id"]}"', run_id)
        (folder / "results.json").write_text(own, encoding="utf-8")


def fill_with_checks(records: Path, model: Path) -> None:
    check = record_typed(Subject("C", model, 0.01, None), "H2O", 100.0, None, runs.Clock())
    for number in range(RUNS):
        folder = Path(shutil.copytree(check, records / f"check-{number}"))
        change(folder, "meta", "UPDATE meta SET value = ? WHERE key = 'run_id'", f'"{number}"')


def meets_target(name: str, records: Path) -> bool:
    command = [sys.executable, "-m", "daq", "history", "C", "--records", str(records), "--json"]
    times, before = [], sum(os.times()[2:4])
    for _ in range(REPEATS):
        start = time.perf_counter()
        printed = subprocess.run(command, check=True, capture_output=True).stdout
        times.append(time.perf_counter() - start)
    cpu = (sum(os.times()[2:4]) - before) / REPEATS
    found, median = len(json.loads(printed)["entries"]), statistics.median(times)
    print(f"{found} {name}: {median:.2f} s, {cpu:.2f} s of CPU (target {TARGET_S:g} s)")
    return median <= TARGET_S and found == RUNS


def main() -> int:
    met = []
    for name, make in (("calibrations", fill), ("typed checks", fill_with_checks)):
        with tempfile.TemporaryDirectory() as scratch:
            make(Path(scratch) / "runs", Path(scratch) / "model")
            met.append(meets_target(name, Path(scratch) / "runs"))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
