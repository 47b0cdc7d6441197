"""Bench hours against a lower bound, and `plan` against the hours that a run then takes.

    python benchmarks/hours.py [--seed 0] [--only NAME ...] [--steps]

Each job samples with count = "auto", and is run three times in the simulator:

1. On the simulator's usual sources, against `plan` with nothing on record.
2. Another job, with other points and two probes, on sources whose heating rate, cooling time and
   settling time are each drawn afresh, from 0.8 to 1.25 times the usual. It goes on record.
3. The job itself on those sources, against `plan` before and after that record.

The lower bound is for run 3. It takes each ramp from the simulator's own block, with no ripple or
noise, and a probe that lags by 12 s, the least that the simulator draws. A point has settled at
the first moment when one whole window is within the limits. Then come the hold and three rounds of
samples, at the run's own pace. Moves take no time, a source without probes heads for its next
point, and a thermal cycle is its ramp and its hold. The last column, which is not judged, has a
point settle only when every later window is within the limits too.
"""

import argparse
import math
import statistics
import sys
import tempfile
from collections import deque
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from daq.runs.create import prepare
from daq.runs.rehearsal import rehearse
from daq.runs.timetable import timetable
from daq.storage.journal import Journal
from procedures.events import Ended, Measurement, Prompt, StepBegun, StepDone
from sim_instruments.block_models import MODELS
from sim_instruments.blocks import Block
from sim_instruments.specs import AMBIENT_C
from tests import benches

MOST_OVER_BOUND, UNSEEN, ON_RECORD = 1.15, 0.10, 0.05
LAG_S, TICK_S, SPREAD = 12.0, 5.0, 1.25
BRIDGE = {"accuracy": "5 ppm + 0.3 mohm", "standard_resistor": "6 ppm"}
METER = {"accuracy": "100 ppm + 4 mohm", "standard_resistor": "0 ppm"}
READOUTS = {
    "isotech-millik": ([1, *range(10, 18)], BRIDGE),
    "isotech-microk": ([1, *range(10, 20)], BRIDGE),
    "fluke-1529": ([1, 2, 3, 4], {**BRIDGE, "accuracy": "25 ppm"}),
    "fluke-1594a": ([1, 2, 3, 4], BRIDGE),
    "keithley-2700": (range(101, 111), METER),
    "keysight-34970a": ([301, *range(101, 111), *range(201, 211)], METER),
}
BATH = {"axial": "5 mK", "radial": "5 mK", "loading": "2 mK", "stem_conduction": "3 mK"}
BLOCK = {"axial": "40 mK", "radial": "20 mK", "loading": "10 mK", "stem_conduction": "10 mK"}
ROUGH = {"stability": {"drift": "10 mK/min", "scatter": "30 mK"}}
MEDIUM = {"stability": {"drift": "5 mK/min", "scatter": "15 mK"}}
# Readout, probes, sources, points, and the rest of the procedure.
JOBS = {
    "tray": ("keysight-34970a", 20, ["fluke-9173", "hart-7341"], [-20, 0, 100, 200, 300], {}),
    "dry-well": ("isotech-millik", 2, ["fluke-9142"], [140, 105, 70, 35, 0], {}),
    "cycled": (
        *("isotech-millik", 4, ["fluke-9171"], [150, 100, 50, -25]),
        {"precheck": {"source": "ice", "cycles": 1, "limit": "30 mK"}},
    ),
    "hysteresis": ("fluke-1529", 3, ["fluke-9170"], [120, 60, 0, -40], {"hysteresis": True}),
    "bath": ("isotech-microk", 6, ["hart-7341"], [80, 40, 0, -30], {}),
    "hot-block": ("fluke-1594a", 3, ["fluke-9144"], [420, 300, 200, 100], ROUGH),
    "rising": (
        *("keithley-2700", 8, ["fluke-9172"], [50, 150, 250, 400]),
        {"point_order": "as-listed"},
    ),
    "two-blocks": (
        *("isotech-millik", 8, ["fluke-9142", "fluke-9143"], [300, 200, 100, 0, -20]),
        MEDIUM,
    ),
    "micro-bath": ("keysight-34970a", 10, ["hart-7103"], [100, 60, 20, -10], ROUGH),
    "freezer": ("fluke-1594a", 2, ["fluke-9190a"], [20, -20, -50, -80], MEDIUM),
    "held": (
        *("fluke-1529", 1, ["fluke-9171"], [121, 37, 5]),
        {"stability": {"window": "10 min", "hold": "15 min"}},
    ),
    "there-and-back": (
        *("keithley-2700", 5, ["hart-9103"], [0, 60, 120, 0]),
        {"point_order": "as-listed", **ROUGH},
    ),
}


def files(folder, name, job, fit=None):
    readout, probes, drivers, points, more = job
    channels, accuracy = READOUTS[readout]
    sources = {
        driver: benches.source(driver, 110 + n, uncertainty=BATH if "hart-7" in driver else BLOCK)
        for n, driver in enumerate(drivers)
    }
    known = {"calibration": "10 mK", "drift": "5 mK"}
    bench = {
        "records": "records",
        "readouts": {"bridge": {"driver": readout, "timeout": "10 s", "uncertainty": accuracy}},
        "sources": {"block": None, **sources},
        "references": {"REF": {"channel": channels[0], "uncertainty": known}},
    }
    own = {
        "max_temperature": "450 degC",
        "fit": fit,
        "tolerance": {"class": "B"},
        "uncertainty": {"hysteresis": "10 mK", "r_tpw_change": "10 mK"},
    }
    procedure = {
        "method": "comparison",
        "reference": "REF",
        "source": drivers,
        "points": [f"{t_c} degC" for t_c in points],
        "probes": [benches.probe(f"P{n}", n, **own) for n in channels[1 : probes + 1]],
        "sampling": {"count": "auto"},
    }
    return benches.write(folder, more, bench, procedure, name)


def earlier(job):
    """Another job for the same bench: points between its own, in the usual order."""
    readout, probes, drivers, points, more = job
    low, high = min(points), max(points)
    others = [round(low + share * (high - low)) for share in (0.9, 0.55, 0.25, 0.03)]
    return readout, min(2, probes), drivers, others, {"stability": more.get("stability", {})}


def drawn_sources(name, seed):
    dice = Random(f"{name} {seed}")
    keys = ("heating_k_s", "cooling_s", "settling_s")
    return {
        driver: {
            "block": {
                key: getattr(MODELS[driver], key) * SPREAD ** dice.uniform(-1, 1) for key in keys
            }
        }
        for driver in JOBS[name][2]
    }


def lower_bound_s(run, plan, for_good=False):
    rule, now_s = plan.job.procedure.stability, [0.0]
    with Journal(run.folder) as journal:
        taken = [plan.steps[event.at.step] for event in journal.events(StepBegun)]
        point = journal.events(Measurement)[0]
        rows = journal.rows(point.first, point.last)
        times_s = [r.t_s for r in rows if r.purpose == "sample" and r.name == point.thermometers[0]]
    round_s = statistics.median(np.diff(times_s))
    taken, blocks, probe_c = [step for step in taken if step.source], {}, AMBIENT_C
    for step in taken:
        model = run.simulation.lab.sources[step.source].block.model
        calm = replace(model, stability_k=0, display_error_k=0)
        blocks[step.source] = Block(calm, Random(0), lambda: now_s[0])
        if step.point:
            blocks[step.source].start_at(step.t_c)
    for position, step in enumerate(taken):
        next_c = {later.source: later.t_c for later in reversed(taken[position:])}
        for name, t_c in next_c.items():
            blocks[name].adjust(setpoint_c=t_c, output_on=True)
        block = blocks[step.source]
        window = deque(maxlen=round(rule.window / TICK_S) + 1)
        while not (_settled(window, rule) if step.role else abs(probe_c - step.t_c) < 1):
            now_s[0] += TICK_S
            probe_c -= (block.temperature() - probe_c) * math.expm1(-TICK_S / LAG_S)
            window.append(probe_c)
        if step.role and for_good:
            now_s[0] += _until_lasting_s(block.course, now_s[0], window, rule)
        now_s[0] += rule.hold + 3 * round_s if step.role else step.hold_s
        probe_c = block.temperature()
    return now_s[0]


def _until_lasting_s(course, now_s, window, rule):
    """A window on the crest of an overshoot passes, though later ones do not."""
    last = 0
    for tick in range(1, 4 * window.maxlen):
        behind_k = course.at(now_s + tick * TICK_S) - window[-1]
        window.append(window[-1] - behind_k * math.expm1(-TICK_S / LAG_S))
        last = last if _settled(window, rule) else tick + 1
    return last * TICK_S


def _settled(window, rule):
    if len(window) < window.maxlen or abs(window[-1] - window[0]) > 1:
        return False
    t_s = TICK_S * np.arange(len(window))
    line = np.polyfit(t_s, window, 1)
    return abs(line[0]) <= rule.drift and np.std(window - np.polyval(line, t_s)) <= rule.scatter


def took_s(run):
    assert run.outcome.state == "finished", run.outcome
    with Journal(run.folder) as journal:
        return journal.last_event(Ended).at.t_s


def planned(paths):
    return timetable(prepare(paths[:1], paths[1]), 0.0, simulated=True)


def measure(name, seed, folder, show_steps):
    """A row of the table."""
    paths, alter = files(folder, "job", JOBS[name]), benches.altering(**drawn_sources(name, seed))
    unseen = planned(paths)
    usual = rehearse(*paths, folder / "usual", seed=3 * seed)
    other = files(folder, "other", earlier(JOBS[name]))
    took_s(rehearse(*other, folder / "records" / "other", seed=3 * seed + 1, alter=alter))
    informed = planned(paths)
    run = rehearse(*paths, folder / "drawn", seed=3 * seed + 2, alter=alter)
    seconds, steps = took_s(run), informed["procedures"][0]["steps"]
    with Journal(run.folder) as journal:
        prompts = journal.events(Prompt)
        ends_s = [0.0] + [event.at.t_s for event in journal.events(StepDone)]
        counts = [
            sum(
                r.purpose == "sample" and r.name == m.thermometers[0]
                for r in journal.rows(m.first, m.last)
            )
            for m in journal.events(Measurement)
        ]
    plan = prepare(paths[:1], paths[1])[0].plan
    late_s = [steps[one.at.step]["calls"][0]["at_s"] - one.at.t_s for one in prompts]
    if show_steps:
        for step, first, real_s in zip(
            steps, unseen["procedures"][0]["steps"], np.diff(ends_s), strict=True
        ):
            minutes = (f"{s / 60:6.1f}" for s in (first["duration_s"], step["duration_s"], real_s))
            print("   ", *minutes, step["title"])
        print("    minutes by plan, by plan with a record, and taken; samples:", *counts)
    return (
        seconds / 3600,
        seconds / lower_bound_s(run, plan),
        unseen["duration_s"] / took_s(usual) - 1,
        unseen["duration_s"] / seconds - 1,
        informed["duration_s"] / seconds - 1,
        max(late_s, key=abs, default=math.nan) / 60,
        seconds / lower_bound_s(run, plan, for_good=True),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--steps", action="store_true", help="print each step's minutes")
    options = parser.parse_args()
    print(f"{'Job':16}Hours  / bound  plan: usual    drawn  on record  prompt, min  / lasting")
    table = []
    for name in options.only:
        with tempfile.TemporaryDirectory() as scratch:
            table.append(row := measure(name, options.seed, Path(scratch), options.steps))
        print(
            "{:16}{:5.2f}{:9.3f}{:+13.1%}{:+9.1%}{:+11.1%}{:+13.0f}{:11.3f}".format(
                name, *row
            ).replace("+nan", "   -")
        )
    met = np.abs(table)[:, 1:5] <= (MOST_OVER_BOUND, UNSEEN, UNSEEN, ON_RECORD)
    quick, usual, drawn, on_record = met.sum(axis=0)
    print(f"Of {len(table)} jobs, {quick} take at most {MOST_OVER_BOUND} times the bound.")
    print(f"With no record, plan is within {UNSEEN:.0%} of {usual} (usual) and {drawn} (drawn).")
    print(f"With one run on record, it is within {ON_RECORD:.0%} of {on_record}.")
    return 0 if met.all() else 1


if __name__ == "__main__":
    sys.exit(main())
