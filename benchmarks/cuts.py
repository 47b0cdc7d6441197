"""SIGKILL just before each change to the disk: does the next command finish the work?

Random kills seldom hit a state that lasts a millisecond. Here strace kills the command before
its first rename, then before its second, and so on for each kind of call. It needs Linux.
Usage: python benchmarks/cuts.py [CASE...]
"""

import itertools
import json
import shutil
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.daq.served_bench import PATIENCE_S, PRTCAL, QUICK, SERIAL, Workplace
from tests.journals import entries

CALLS = ("mkdir", "rename", "unlink", "ftruncate", "fsync", "fdatasync")
PROCEDURE = QUICK[: QUICK.index("[stability]")]
RUN = ("run", "procedure.toml", "--bench", "bench.toml", "--simulate", "--out", "run")
SEQUENCE = (*RUN[:2], *RUN[1:])
AMEND = ("report", "run", "--correct", "customer=Acme", "--reason", "the wrong customer")
CHECK = ("check", "REF-1", "--bench", "bench.toml", "--r-tpw", "25.54427")


def results(run):
    return json.loads((run / "results.json").read_bytes())


def files(run):
    """After a kill, SQLite's own files may stay beside a journal as a part of it."""
    found = (path.relative_to(run) for path in run.rglob("*") if ".sqlite-" not in path.name)
    return {str(path) for path in found if ".control" not in path.parts}


def after_a_run(place, whole, command):
    """A run that does not exist yet is started again, with the same command."""
    if place.start("resume", "run").wait(PATIENCE_S):
        place.do(*command)
    place.do("status", "run")
    assert not (odd := files(place.run) ^ files(whole / "run")), odd
    for path in place.run.rglob("results.json"):
        got, due = results(path.parent), results(whole / path.parent.relative_to(place.folder))
        assert got["state"] == "finished" and not got["amendments"]
        assert len(got["probes"][SERIAL]["points"]) == len(due["probes"][SERIAL]["points"])


def after_an_amendment(place, whole, command):
    """Files that `status` calls current must state what the journal does."""
    if "out of date" in place.do("status", "run"):
        place.do("report", "run")
    elif not entries(place.run, "amendment"):
        place.do(*command)
    assert b"Acme" in (place.run / f"{SERIAL}.xml").read_bytes()
    assert len(results(place.run)["amendments"]) == 1
    assert not (odd := files(place.run) ^ files(whole / "run")), odd
    for kept in (whole / "run" / "superseded").iterdir():
        assert (place.run / "superseded" / kept.name).read_bytes() == kept.read_bytes()


def after_a_check(place, whole, command):
    said = place.do(*command) + place.do("history", "REF-1", "--bench", "bench.toml")
    assert "25.54427" in said and "warning" not in said.lower(), said


CASES = {
    "run": (None, RUN, after_a_run),
    "sequence": (None, SEQUENCE, after_a_run),
    "amendment": (RUN, AMEND, after_an_amendment),
    "check": (None, CHECK, after_a_check),
}


def cuts(root, command, recover, call):
    """For each cut, what went wrong after it, or None."""
    for number in itertools.count(1):
        folder = shutil.copytree(root / "before", root / f"{call}-{number}")
        strace = ["strace", "-o", "/dev/null", f"--inject={call}:signal=KILL:when={number}"]
        with Workplace(folder, PROCEDURE) as place:
            process = place.start(*command, command=[*strace, f"--trace={call}", *PRTCAL])
            if process.wait(PATIENCE_S) != -signal.SIGKILL:
                place.finish(process)
                return
            try:
                recover(place, root / "whole", command)
            except AssertionError as error:
                print(f"before {call} {number}: {error}", flush=True)
                yield error
            else:
                yield None


def sweep(root, first, command, recover):
    (root / "before").mkdir()
    with Workplace(root / "before", PROCEDURE) as place:
        if first:
            place.do(*first)
    with Workplace(shutil.copytree(root / "before", root / "whole"), PROCEDURE) as place:
        place.do(*command)
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda call: list(cuts(root, command, recover, call)), reversed(CALLS))
        return [outcome for outcomes in found for outcome in outcomes]


def main(*cases):
    failed = False
    for case in cases or CASES:
        with tempfile.TemporaryDirectory() as root:
            outcomes = sweep(Path(root), *CASES[case])
        print(f"{case}: finished after {outcomes.count(None)} of {len(outcomes)} cuts", flush=True)
        failed |= any(outcomes) or not outcomes
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
