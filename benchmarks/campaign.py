"""Seeded simulated nights with random faults, each judged against the simulator's hidden truth.

    python -m benchmarks.campaign [NIGHTS] [FIRST_SEED] [PROCESSES]

drawn_nights.py draws each night. A night whose faults all pass by themselves must finish by itself,
with every probe and point. On any other, a stop is followed by mending and a resume.
Exits 1 if a night breaks a promise, or fewer than 99 % of the first kind finish whole.
"""

import random
import re
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import thermometry
from benchmarks.drawn_nights import Drawn, draw_night, families
from daq.runs.rehearsal import Rehearsal, rehearse
from daq.simulation import Simulation
from daq.storage.journal import Journal
from daq.storage.stored_job import job_of
from procedures.engine import Outcome
from procedures.events import Lost, Measurement, Prompt, Resumed, Retake, Started, standing
from procedures.methods import make_plan
from sim_instruments.faults import Sequel
from sim_instruments.twins.huber import Huber
from thermometry import uncertainty

LEAST_WHOLE = 0.99
_MOST_RESUMES = 6
_WRONG_SIGMAS = 5
"""With no checksum, nothing can tell a changed last digit from the readout's own noise."""
_AMBIENT_C = (15.0, 55.0)


@dataclass
class Night:
    seed: int
    drawn: Drawn
    faults: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    statuses: list[str] = field(default_factory=list)
    readings: int = 0
    waits: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """Planned measurements that the finished run lacks."""
    unplanned: list[str] = field(default_factory=list)
    """Prompts that an untroubled night would not have had."""
    cpu_s: float = 0.0
    errors_in_u: list[float] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)

    @property
    def whole(self) -> bool:
        """It finished with no resume, and with every probe and point."""
        return not (self.causes or self.missing or set(self.statuses) - {"calibrated", "passed"})


class _PowerCut(BaseException):
    pass


class _Witness:
    """Notes what the readouts truly measured of each thermometer, and cuts the power once."""

    def __init__(self, cut_s: float) -> None:
        self.cut_s = cut_s
        self.sensed: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.starts_s = [0.0]
        """On the laboratory's clock: when the run began, and each time that it was resumed."""

    def attach(self, simulation: Simulation) -> "_Witness":
        self.simulation = simulation
        for name in {readout for readout, _ in simulation.lab.wiring}:
            twin: Any = simulation.lab.ports[name].twin
            twin.sense, self.noise_ohm = partial(self._noted, name, twin.sense), twin.NOISE_OHM
        return self

    def _noted(
        self, readout: str, sense: Any, channel: int, current_a: float, *more: float
    ) -> float | None:
        lab = self.simulation.lab
        if (ohms := sense(channel, current_a, *more)) is not None:
            # A multimeter with no offset compensation also measures its thermal voltage.
            emf_ohm = getattr(lab.ports[readout].twin, "_emf_v", 0.0) / current_a
            for value in {ohms, ohms + emf_ohm}:
                self.sensed[lab.wiring[readout, channel].name].append(
                    (lab.clock.monotonic(), value)
                )
        return ohms

    def tick(self) -> None:
        if self.simulation.clock.monotonic() > self.cut_s:
            self.cut_s = float("inf")
            raise _PowerCut


def night(seed: int, keep: Path | None = None, troubled: bool = True) -> Night:
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as scratch:
        folder, draw = keep or Path(scratch), random.Random(seed)
        told = Night(seed, draw_night(folder, draw))
        if not troubled:
            told.drawn = told.drawn._replace(faults=[], power_cut_s=float("inf"))
        witness = _Witness(told.drawn.power_cut_s)
        run = _see_it_through(folder, witness, told, draw)
        if run.outcome.state == "finished":
            _judge_course(run, told)
            _judge_readings(run, witness, told)
            _judge_results(run, told)
        else:
            told.broken.append("did not complete")
    told.cpu_s = time.process_time() - began_s
    return told


def _see_it_through(folder: Path, witness: _Witness, told: Night, draw: random.Random) -> Rehearsal:
    run, kept = None, []
    for _ in range(_MOST_RESUMES):
        try:
            if run is None:
                files = (folder / "procedure.toml", folder / "bench.toml", folder / "run")
                faults = ",".join(told.drawn.faults)
                run = rehearse(*files, told.seed, faults, supervisor=witness.attach)
            else:
                witness.starts_s.append(run.simulation.clock.monotonic())
                run = run.resume(witness)
        except _PowerCut:
            run = Rehearsal(
                folder / "run", witness.simulation, Outcome("failed", "power cut", True)
            )
            for block in witness.simulation.lab.blocks.values():
                block.adjust(output_on=False)
        lab = run.simulation.lab
        told.faults = [fault.name for fault in lab.injected if not isinstance(fault, Sequel)]
        with Journal(run.folder) as journal:
            rows = list(journal.rows())
        if rows[: len(kept)] != kept:
            told.broken.append("a committed reading was lost")
        kept = rows
        for name, source in lab.sources.items():
            port = lab.ports.get(source.spec.instrument or "")
            # A furnace with no switch can only be sent to the bottom of its range.
            idle_c = max(_AMBIENT_C[1], source.block.model.min_c) if port else _AMBIENT_C[1]
            hot = source.output_on and not _AMBIENT_C[0] <= source.setpoint_c <= idle_c
            unheard = "wrong-instrument" in told.faults or told.drawn.deaf
            if port and port.reachable and hot and (run.outcome.parked or not unheard):
                told.broken.append(f"{name} was left hot")
        if run.outcome.state == "finished":
            break
        told.causes.append(run.outcome.reason)
        if not run.outcome.reason or "prtcal itself" in run.outcome.reason:
            told.broken.append("stopped with no named cause")
        if run.outcome.reason != "power cut":
            lab.lift_faults()
        run.simulation.clock.sleep(draw.uniform(60, 4 * 3600))
        for name, block in lab.blocks.items():
            if run.outcome.reason == "power cut" and not lab.ports[name].twin.HAS_SWITCH:
                block.adjust(output_on=True)
        if "cut-out" in run.outcome.reason or "clear it on the panel" in run.outcome.reason:
            for name, block in lab.blocks.items():
                block.adjust(tripped=False)
                if isinstance(twin := lab.ports[name].twin, Huber):
                    twin.error = 0  # on its panel, as the message asks
    assert run is not None
    return run


def _judge_course(run: Rehearsal, told: Night) -> None:
    with Journal(run.folder) as journal:
        steps = make_plan(job_of(journal), journal).steps
        taken = standing(journal.events(Measurement, Retake))
        prompts = journal.events(Prompt)
        told.waits = [event.what for event in journal.events(Lost)]
    done = {(each.at.step, name) for each in taken for name in each.thermometers}
    told.missing = [
        f"{name}: {step.title}"
        for index, step in enumerate(steps)
        for name in step.probes
        if step.role and step.cycle < 2 and (index, name) not in done
    ]
    furthest = 0
    for prompt in prompts:
        going_back = (prompt.at.step or 0) < furthest
        furthest = max(furthest, prompt.at.step or 0)
        if not told.drawn.attended or going_back or prompt.text.startswith("Check"):
            told.unplanned.append(prompt.text)


def _judge_readings(run: Rehearsal, witness: _Witness, told: Night) -> None:
    """Each sample in a result must be what the readout measured of that thermometer, just then."""
    sensed = {name: np.array(pairs).T for name, pairs in witness.sensed.items()}
    with Journal(run.folder) as journal:
        thermometers = make_plan(job_of(journal), journal).thermometers
        counted = {each.first: each for each in standing(journal.events(Measurement, Retake))}
        starts_s, ahead_s = iter(witness.starts_s), 0.0
        for event in journal.events(Started, Resumed, Measurement):
            if not isinstance(event, Measurement):
                ahead_s = event.at.t_s - next(starts_s)
            elif event.first in counted:
                names = {*counted[event.first].thermometers, event.reference}
                for row in journal.rows(event.first, event.last):
                    unused = row.purpose != "sample" or row.rejected or row.id in event.outliers
                    if unused or row.name not in names:
                        continue
                    times_s, true_ohms = sensed[row.name]
                    near = true_ohms[np.abs(times_s + ahead_s - row.t_s) < 10]
                    error_ohm = np.min(np.abs(near - row.ohms), initial=np.inf)
                    each = thermometers[row.name]
                    digit_ohm = each.resolution_k * each.curve.slope(0.0)
                    told.readings += 1
                    if error_ohm > _WRONG_SIGMAS * witness.noise_ohm + digit_ohm / 2:
                        told.broken.append(
                            f"row {row.id} is in a result, wrong by {error_ohm:.2g} Ω"
                        )


def _judge_results(run: Rehearsal, told: Night) -> None:
    for serial, probe in run.results["probes"].items():
        told.statuses.append(probe["status"])
        struck = {f.name for f in run.simulation.lab.injected if f.target == serial}
        if probe["calibration"] is None:
            # The examples skip the points of a source that stays out of order.
            skipped = told.missing and {"stalled-heater", "never-settles"} & set(told.faults)
            if not struck and not skipped and probe["status"] != "rejected":
                told.broken.append(f"{serial} was lost for no fault of its own: {probe['reason']}")
            continue
        curve = thermometry.from_dict(probe["calibration"])
        t_c = np.linspace(*curve.range_c, 50)
        hidden = run.simulation.lab.thermometers[serial]
        true_ohms = (
            np.array([hidden.resistance(t, hidden.current_a) for t in t_c]) + hidden.defects_ohm
        )
        stated_k = uncertainty.from_dict(probe["calibration"]).U(t_c)
        ratio = float(np.max(np.abs(curve.temperature(true_ohms) - t_c) / stated_k))
        told.errors_in_u.append(ratio)
        if ratio > 1:
            told.broken.append(f"{serial} is outside its stated uncertainty, at {ratio:.2f} U")


def _cause(reason: str) -> str:
    """A reason with its particulars taken out, so that stops can be counted."""
    general = re.sub(r"bridge-\d|block|zinc|tin\b|PT-\d+|SPRT-\d+|REF-1|CHECK", "X", reason)
    particulars = r"""[;(]|, (?:at|and|but|on) |(?<= was) ['"]"""
    return re.sub(r"-?\d[\d.]*", "N", re.split(particulars, general)[0]).strip()[:70]


def _report_passing(nights: list[Night]) -> bool:
    print("Nights whose faults all pass: finished whole with no resume; and with no added prompt")
    groups = {
        "all": nights,
        "no person planned": [each for each in nights if not each.drawn.attended],
        "a person moves the probes": [each for each in nights if each.drawn.attended],
    }
    for family in (*families("readout"), *families("source")):
        groups[family] = [each for each in nights if family in each.drawn.families]
    for name, group in groups.items():
        whole = [each for each in group if each.whole]
        alone = sum(not each.unplanned for each in whole)
        print(f"  {name:32}{len(whole):5} of {len(group):<5}{alone:5}")
    for each in nights:
        if not each.whole:
            print(f"  seed {each.seed}: {each.causes or each.missing or each.statuses}")
    unattended = groups["no person planned"]
    return sum(each.whole for each in nights) >= LEAST_WHOLE * len(nights) and sum(
        e.whole and not e.unplanned for e in unattended
    ) >= LEAST_WHOLE * len(unattended)


def main() -> int:
    count, first, processes = [*map(int, sys.argv[1:]), *(1000, 0, 2)[len(sys.argv) - 1 :]]
    with ProcessPoolExecutor(processes) as pool:
        nights = list(pool.map(night, range(first, first + count), chunksize=5))
    faults = Counter(name for each in nights for name in each.faults)
    print(f"{count} nights, {Counter(each.drawn.method for each in nights).most_common()}")
    print(f"CPU time: {sum(each.cpu_s for each in nights):.0f} s")
    print(f"{faults.total()} faults of {len(faults)} kinds struck")
    print(f"waited out: {Counter(what for each in nights for what in each.waits).most_common()}")
    enough = _report_passing([each for each in nights if each.drawn.all_passes])
    print("Stops by cause, on all nights")
    for cause, times in Counter(_cause(c) for each in nights for c in each.causes).most_common():
        print(f"{times:5}  {cause}")
    print(f"probes: {Counter(s for each in nights for s in each.statuses).most_common()}")
    print(f"samples checked against the truth: {sum(each.readings for each in nights)}")
    errors = [error for each in nights for error in each.errors_in_u]
    print(f"curves within U at every temperature: {sum(e <= 1 for e in errors)} of {len(errors)}")
    print(f"largest error of a curve: median {np.median(errors):.2f} U, worst {max(errors):.2f} U")
    broken = [each for each in nights if each.broken]
    print(f"nights that broke a promise: {len(broken)}")
    for each in broken:
        print(f"  seed {each.seed}: {each.broken[:3]}; {each.drawn}; stops {each.causes}")
        if max(each.errors_in_u, default=0) > 1:
            # This excuses nothing. It tells a fault's damage from the tail that U leaves uncovered.
            untroubled = max(night(each.seed, troubled=False).errors_in_u, default=np.nan)
            print(f"    the same night with no fault at all: {untroubled:.2f} U")
    return 0 if enough and not broken else 1


if __name__ == "__main__":
    sys.exit(main())
