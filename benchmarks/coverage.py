"""Does the true curve lie within U as often as U claims, and is U no wider than it need be?

Each job of drawn_jobs.py goes through the engine and the simulator several times, each time with
another probe and other errors (drawn_errors.py). Its calibration is then checked over the whole of
its range, against the probe as the run leaves it. A run with no calibration, or whose U lacks a
component, counts as outside U everywhere.

With --joined, each job is a cold run and then a hot one of the same probe, joined as by `report`.
In every second pair, the second run has new errors of the equipment.

    python benchmarks/coverage.py [--jobs 120] [--repeats 10] [--held-out] [--cache FOLDER]
    python benchmarks/coverage.py --joined [--zero-power] --jobs 40 --repeats 4
"""

import argparse
import hashlib
import json
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomlkit
from drawn_errors import EFFECTS, hide_errors
from drawn_jobs import BRIDGES, draw_job, hot_and_cold, settings

import sim_instruments
import thermometry
from daq.certificates.joins import join
from daq.runs.rehearsal import rehearse
from daq.storage.journal import Journal, Writer
from daq.storage.results import results_of
from drivers.core.clock import SystemClock
from thermometry import uncertainty

LEAST_OVERALL, LEAST_IN_A_FAMILY, WIDEST = 0.95, 0.93, 2.0
HELD_OUT = 3_000_000
"""The first of the seeds that are kept for the final figure. Develop on those from 0."""
CHECKED = 41
SAMPLING = {"interval": "60 s", "count": 8, "read_twice": False}
_TRUTH_C = np.arange(-200, 680, 0.25)
_OF_THE_PROBE = ("curve", "r0_ohm", "hysteresis_k", "strain_k", "shift_k", "instability_k")
_TRUTH_MODULES = "platinum hidden_curves ranges wells thermometers blocks sources cells"


class Checked(NamedTuple):
    t_c: np.ndarray
    error_k: np.ndarray
    expanded_k: np.ndarray
    trouble: str = ""
    cpu_s: tuple[float, float] = (0.0, 0.0)
    """Of the run, and of its reduction."""

    @property
    def within(self):
        return abs(self.error_k) <= self.expanded_k


def _fingerprint(files):
    """A kept run serves only the same settings and the same truth."""
    simulator, here = Path(sim_instruments.__file__).parent, Path(__file__).parent
    paths = [simulator / f"{name}.py" for name in _TRUTH_MODULES.split()]
    text = b"".join(path.read_bytes() for path in [*paths, here / "drawn_errors.py"])
    return hashlib.sha256(text + json.dumps(files).encode()).hexdigest()[:10]


class Kind(NamedTuple):
    """What is the same for all the runs."""

    sampling: dict
    joined: bool = False
    zero_power: bool = False

    def suits(self, job):
        # Two points would leave the hot run of a Callendar-Van Dusen job with no curve.
        few = self.joined and job.fit == "cvd" and len(hot_and_cold(job)[0].points_c) < 3
        two_currents = job.readout in BRIDGES[:2] and job.nominal_ohm < 500
        return not few and (two_currents or not self.zero_power)


def _files(job, kind):
    files = settings(job, kind.sampling)
    if kind.zero_power:
        files["procedure.toml"]["self_heating"] = {}
    return files


def _run(job, kind, folder, seed, errors_seed, earlier=None):
    """Gives the probe as the run leaves it. It starts as `earlier` was left."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in _files(job, kind).items():
        (folder / name).write_text(tomlkit.dumps(content), encoding="utf-8")

    def same_probe(simulation):
        for name in _OF_THE_PROBE if earlier else ():
            setattr(simulation.lab.thermometers["P"], name, getattr(earlier, name))

    paths = folder / "procedure.toml", folder / "bench.toml", folder / "run"
    errors = partial(hide_errors, job, errors_seed)
    run = rehearse(*paths, seed=seed, effects=EFFECTS, alter=errors, supervisor=same_probe)
    return run.simulation.lab.thermometers["P"]


def run_once(job, repeat, kind, cache):
    """The folder that holds the run and, in truth.npy, the probe's true curve."""
    jobs = hot_and_cold(job) if kind.joined else (job,)
    folder = cache / f"{job.seed}-{repeat}-{_fingerprint([_files(one, kind) for one in jobs])}"
    if (folder / "truth.npy").exists():
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    seed = job.seed * 1000 + repeat
    if kind.joined:
        cold = _run(jobs[1], kind, folder / "cold", seed, seed)
        probe = _run(jobs[0], kind, folder, seed + 500, seed + 500 * (repeat % 2), cold)
        with Writer(folder / "run", SystemClock()) as journal:
            join(journal, folder / "cold" / "run", None, "One certificate")
    else:
        probe = _run(job, kind, folder, seed, seed)
    points_c = [t_c for one in jobs for t_c in one.points_c]
    t_c = _TRUTH_C[abs(_TRUTH_C - _TRUTH_C.clip(min(points_c), max(points_c))) < 5]
    current_a = 0.0 if kind.zero_power else probe.current_a
    ohms = [probe.resistance(at_c, current_a) + probe.defects_ohm for at_c in t_c.tolist()]
    np.save(folder / "truth.npy", [t_c, ohms])
    return folder


def check(case, kind, cache, keep):
    began = time.process_time()
    folder = run_once(draw_job(case[0]), case[1], kind, cache)
    ran = time.process_time()
    with Journal(folder / "run") as journal:
        probe = results_of(journal)["probes"]["P"]
    t_c, ohms = np.load(folder / "truth.npy")
    cpu_s = ran - began, time.process_time() - ran
    if not keep:
        shutil.rmtree(folder)
    calibration = probe["calibration_zero_power" if kind.zero_power else "calibration"]
    stated = calibration and uncertainty.from_dict(calibration)
    if not stated or stated.not_evaluated:
        trouble = f"not evaluated: {stated.not_evaluated}" if stated else f"{probe['reason']}"
        return Checked(*np.full((3, CHECKED), np.nan), trouble, cpu_s)
    low_c, high_c = calibration["range_C"]
    inside = np.flatnonzero((t_c >= low_c) & (t_c <= high_c))
    chosen = inside[np.linspace(0, len(inside) - 1, CHECKED).round().astype(int)]
    error_k = thermometry.from_dict(calibration).temperature(ohms[chosen]) - t_c[chosen]
    return Checked(t_c[chosen], error_k, stated.U(t_c[chosen]), "", cpu_s)


def coverage(runs):
    return float(np.mean([run.within for run in runs]))


def width(runs):
    """U over the 95th percentile of the true error, which is taken as a fraction of U."""
    shares = [abs(run.error_k) / run.expanded_k for run in runs if not run.trouble]
    return 1 / float(np.quantile(shares, 0.95)) if shares else np.nan


def report(runs_of, each):
    """Prints the table, and says whether every target is met."""
    families = defaultdict(list)
    for seed, runs in runs_of.items():
        job = draw_job(seed)
        for family in ("all", *job.families):
            families[family].append(runs)
        if each:
            u_mk = 1e3 * np.median([run.expanded_k for run in runs])
            print(f"{seed:4} {coverage(runs):6.1%} {width(runs):5.2f} U {u_mk:6.1f} mK  {job}")
        for trouble in {run.trouble for run in runs} - {""}:
            print(f"job {seed} ({job}): {trouble}")
    met = True
    print(f"{'Family':20}{'Jobs':>5}{'Within U':>10}{'±':>6}{'U / 95th percentile':>21}")
    for family in sorted(families, key=lambda name: (name != "all", name.lower())):
        jobs = families[family]
        shares = [coverage(runs) for runs in jobs]
        share, ratio = np.mean(shares), np.nanmedian([width(runs) for runs in jobs])
        good = share >= (LEAST_OVERALL if family == "all" else LEAST_IN_A_FAMILY)
        good &= ratio <= WIDEST
        met &= good
        figures = f"{share:10.1%}{np.std(shares) / len(jobs) ** 0.5:6.1%}{ratio:21.2f}"
        print(f"{family:20}{len(jobs):5}{figures}{'' if good else '  MISSED'}")
    print(
        f"Targets: {LEAST_OVERALL:.0%} of all and {LEAST_IN_A_FAMILY:.0%} of each family within U; "
        f"the median over a family's jobs of U / 95th percentile at most {WIDEST:g}."
    )
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--jobs", type=int, default=120, help="how many jobs to draw")
    add("--repeats", type=int, default=10, help="runs of each; fewer than 10 overstate the ratio")
    add("--first", type=int, default=0, help="the first job's seed")
    add("--held-out", action="store_true", help="use the seeds that development leaves alone")
    add("--family", help="only the jobs of this family")
    add("--sampling", default="{}", help="""keys of [sampling] as JSON, as in '{"count": 30}'""")
    add("--joined", action="store_true", help="make each job a cold and a hot run, and join them")
    add("--zero-power", action="store_true", help="read at two currents, and check that curve")
    add("--cache", type=Path, help="keep the runs here, and only reduce those that are here")
    add("--each", action="store_true", help="print a line for each job")
    add("--processes", type=int, default=1)
    options = parser.parse_args()
    first = options.first + HELD_OUT * options.held_out
    seeds = range(first, first + options.jobs)
    kind = Kind(SAMPLING | json.loads(options.sampling), options.joined, options.zero_power)
    cases = [
        (seed, repeat)
        for seed in seeds
        if options.family in (None, *draw_job(seed).families) and kind.suits(draw_job(seed))
        for repeat in range(options.repeats)
    ]
    if not cases:
        parser.error("none of these jobs is of that family and kind")
    runs_of = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(options.processes) as pool:
        cache = options.cache or Path(scratch)
        work = partial(check, kind=kind, cache=cache, keep=bool(options.cache))
        for (seed, _), run in zip(cases, pool.map(work, cases), strict=True):
            runs_of[seed].append(run)
    met = report(runs_of, options.each)
    run_s, reduce_s = np.mean([run.cpu_s for runs in runs_of.values() for run in runs], axis=0)
    print(f"{len(cases)} runs; CPU for each: {run_s:.2f} s to run, {reduce_s:.2f} s to reduce.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
