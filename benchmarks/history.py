"""Time for `prtcal history` over 2,000 run folders. The target is 2 s.

It is the worst case: every run calibrated the thermometer, with three others, at eight points.
The copies keep their events and results.json, but not their readings, which history never reads.
"""

import contextlib
import json
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.daq.certificates import runs

TARGET_S = 2.0
RUNS = 2000
REPEATS = 5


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


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        records = Path(scratch) / "runs"
        fill(records, Path(scratch) / "model")
        command = [sys.executable, "-m", "daq", "history", "C", "--records", str(records), "--json"]
        times = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            printed = subprocess.run(command, check=True, capture_output=True).stdout
            times.append(time.perf_counter() - start)
    found, median = len(json.loads(printed)["entries"]), statistics.median(times)
    print(f"history over {found} runs: {median:.2f} s (median of {REPEATS}; target {TARGET_S:g} s)")
    return int(median > TARGET_S or found != RUNS)


if __name__ == "__main__":
    sys.exit(main())
