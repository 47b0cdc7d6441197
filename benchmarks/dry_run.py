"""Time and memory of dry runs, each as a user would start it, and the start-up of the command.

    python benchmarks/dry_run.py [night] [tray] [week]

"night" is a 12-hour comparison of 4 probes at an interval of 5 s, with certificates: with a few
points that are each held for an hour, then ten times as long, then with many points and no hold.
"tray" is 20 probes at five points in two sources, with their certificates.
"week" is 7 days with 16 probes, whose memory must stay flat. Runs are timed by their CPU time.
"""

import math
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import hours
import psutil
import tomlkit

from daq.settings.examples import examples
from daq.storage.journal import Journal
from procedures.events import Ended

PRTCAL = [sys.executable, "-m", "daq"]
CHANNELS = [*range(10, 18), *range(20, 28)]


def dry_run(
    probes: int, least_h: float = 0.0, points: int = 0
) -> tuple[float, list[tuple[float, float]], str]:
    """So many `points` with no hold, or else as many held ones as fill `least_h`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(examples() / "comparison", folder, dirs_exist_ok=True)
        procedure = tomllib.loads((folder / "procedure.toml").read_text("utf-8"))
        model = procedure["probes"][0]
        procedure["probes"] = [model | {"serial": f"P{n}", "channel": n} for n in CHANNELS[:probes]]
        count = points or math.ceil((least_h - 4.4) / 1.13)
        procedure["points"] = [f"{140 - 160 * n / (count - 1):.2f} degC" for n in range(count)]
        procedure["stability"] |= {"hold": "0 s" if points else "55 min", "timeout": "4 h"}
        procedure["sampling"]["count"] = 30
        (folder / "procedure.toml").write_text(tomlkit.dumps(procedure), "utf-8")
        return timed(folder, least_h)


def timed(folder: Path, least_h: float = 0.0) -> tuple[float, list[tuple[float, float]], str]:
    """Seconds taken, megabytes in use against those seconds, and what the run came to."""
    command = [*PRTCAL, "run", "procedure.toml", "--bench", "bench.toml", "--simulate"]
    quiet, memory, seconds = subprocess.DEVNULL, [], 0.0
    child = psutil.Popen([*command, "--out", "run"], cwd=folder, stdout=quiet, stderr=quiet)
    while child.poll() is None:
        try:
            seconds = sum(child.cpu_times()[:4])
            memory.append((seconds, child.memory_info().rss / 1e6))
        except psutil.Error:
            break
        time.sleep(0.05)
    with Journal(folder / "run") as journal:
        ended, last = journal.last_event(Ended), journal.last_row()
    assert ended and last and child.wait() == 0, ended
    assert ended.at.t_s >= least_h * 3600, f"the run lasted only {ended.at.t_s / 3600:.1f} h"
    certificates = len(list((folder / "run").glob("P*.pdf")))
    what = f"{ended.at.t_s / 3600:.1f} h, {certificates} certificates, {last.id:,} readings"
    return seconds, memory, what


def tray() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        hours.files(Path(scratch), "procedure", hours.JOBS["tray"], fit="cvd")
        seconds, _, what = timed(Path(scratch))
    print(f"{what}: {seconds:.1f} s (at most 12)")
    return seconds <= 12


def night() -> bool:
    starts = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run([*PRTCAL, "--help"], check=True, capture_output=True)
        starts.append(time.perf_counter() - began)
    help_s = statistics.median(starts)
    print(f"prtcal --help: {help_s:.2f} s (at most 0.4)")
    seconds, memory, what = dry_run(4, 12)
    peak_mb = max(megabytes for _, megabytes in memory)
    print(f"{what}: {seconds:.1f} s (at most 10), {peak_mb:.0f} MB (at most 250)")
    longer_s, _, what = dry_run(4, 120)
    print(f"{what}: {longer_s:.1f} s, {longer_s / seconds:.1f} times as long (at most 12)")
    busy_s, memory, what = dry_run(4, points=41)
    busy_mb = max(megabytes for _, megabytes in memory)
    print(f"41 points and no holds, {what}: {busy_s:.1f} s (at most 10), {busy_mb:.0f} MB")
    return (
        help_s <= 0.4 and max(seconds, busy_s) <= 10 and peak_mb <= 250 and longer_s <= 12 * seconds
    )


def week() -> bool:
    seconds, memory, what = dry_run(16, 168)
    early, late = (
        next(mb for at_s, mb in memory if at_s >= part * seconds) for part in (0.15, 0.6)
    )
    peak_mb = max(megabytes for _, megabytes in memory)
    print(f"{what}: {seconds:.0f} s")
    print(f"memory: {early:.0f} MB at 15 % of that time, {late:.0f} MB at 60 % (at most 5 % more)")
    print(f"peak, while writing 16 certificates: {peak_mb:.0f} MB")
    return late <= 1.05 * early


if __name__ == "__main__":
    known = {"night": night, "tray": tray, "week": week}
    chosen = [known[name] for name in sys.argv[1:] or known]
    sys.exit(0 if all([benchmark() for benchmark in chosen]) else 1)
