"""What a real-time run costs while it waits, with its guardian and its view on a terminal.

It waits for a block to settle, reading every 5 s, and then, in a second run, for a person.
"""

import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.daq.served_bench import QUICK, ServedBench

TARGET_PERCENT = 2.0
SPAN_S = 60
USUAL_TIMINGS = QUICK[: QUICK.index("[stability]")]
WAITS = {
    "for the block": (USUAL_TIMINGS, "setpoint"),
    "for a person": ('loading = "ask"' + USUAL_TIMINGS, "prompt"),
}


def drain(screen):
    try:
        while os.read(screen, 65536):
            pass
    except OSError:
        os.close(screen)


def measure(procedure, waits_from):
    """Per cent of a core and megabytes, for the run and then its guardian."""
    screen, terminal = os.openpty()
    threading.Thread(target=drain, args=(screen,), daemon=True).start()
    with tempfile.TemporaryDirectory() as folder, ServedBench(folder, procedure, speed=1) as bench:
        bench.environment["TERM"] = "xterm-256color"
        run = bench.start_run(stdin=terminal, stdout=terminal, stderr=terminal)
        os.close(terminal)
        bench.wait_for(run, waits_from)
        time.sleep(5)
        processes = [psutil.Process(run.pid), *psutil.Process(run.pid).children()]
        assert len(processes) == 2, "expected the run and its guardian"
        before_s, began = [sum(p.cpu_times()[:2]) for p in processes], time.monotonic()
        time.sleep(SPAN_S)
        assert run.poll() is None, "the run has ended"
        span_s = time.monotonic() - began
        return [
            (100 * (sum(p.cpu_times()[:2]) - used_s) / span_s, p.memory_info().rss / 1e6)
            for p, used_s in zip(processes, before_s, strict=True)
        ]


def main():
    missed = False
    for name, wait in WAITS.items():
        (run, run_mb), (guardian, guardian_mb) = measure(*wait)
        print(
            f"waiting {name}: {run + guardian:.2f} % of a core (target {TARGET_PERCENT:g} %); "
            f"run {run:.2f} %, {run_mb:.0f} MB; guardian {guardian:.2f} %, {guardian_mb:.0f} MB"
        )
        missed |= run + guardian >= TARGET_PERCENT
    return missed


if __name__ == "__main__":
    sys.exit(main())
