"""Realising a fixed point in a driven furnace, and measuring each probe on its proved plateau."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from procedures.engine.bench.acquisition import Acquisition, Taken
from procedures.engine.bench.heating import Heating
from procedures.engine.bench.placing import Placing
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.context import Context, Runnable
from procedures.engine.interruptions import Failure, NotSettled
from procedures.engine.measuring.accepting import accept
from procedures.engine.measuring.realising import NoPlateau, Realising, away
from procedures.engine.measuring.sampling import Moved, Sampling
from procedures.engine.measuring.settling import Settled, Settling, Target
from procedures.engine.session import Session
from procedures.engine.steps.soak import Soak
from procedures.events import Measurement, PlateauStage, Retake, Role, Warned
from procedures.plan.leads import sharers, turns
from procedures.plan.setup import Setup
from procedures.plan.sources import wells
from procedures.plan.steps import Visit
from procedures.plan.walk import Walk
from procedures.settings import Job, SettingsError
from procedures.settings.plateaus import flatness_k, needs_cold_rod, wait_s
from procedures.stability import outliers

_TRIES_ON_ONE_PLATEAU = 3
_PHASE_CHANGE_S = 7200.0
_FOLLOWS = 0.1
"""Of the nudge: a thermometer that moves this much is following the furnace."""


@dataclass(frozen=True, kw_only=True)
class Plateau(Runnable):
    """`reference` is the check thermometer."""

    source: str
    point: str
    role: Role = "point"
    preheat_in: Soak | None = None
    """Where the thermometers wait, hot, before and after their turn in the cell."""

    in_turns = True

    @property
    def spare(self) -> str | None:
        return self.preheat_in.source if self.preheat_in else None

    def visits(self, job: Job) -> list[Visit]:
        plateau = job.bench.sources[self.source].plateau
        held_k = plateau.hold_offset + plateau.nudge
        if away(self) > 0:
            above_k, below_k = held_k, plateau.melt_offset
        else:
            above_k, below_k = plateau.melt_offset, max(plateau.supercool, held_k)
        return [
            Visit(self.source, self.t_c + above_k, self.thermometers, f"melting {self.point}"),
            Visit(self.source, self.t_c - below_k, self.thermometers, f"freezing {self.point}"),
        ]

    def check(self, setup: Setup) -> None:
        cell, key = setup.job.bench.sources[self.source], f"sources.{self.source}"
        present = [setup.thermometers[name] for name in self.thermometers]
        if any(each.by_hand for each in present):
            problem = 'a plateau cannot be followed by typed readings; use driver = "manual"'
            raise SettingsError(key, problem, "bench")
        if needs_cold_rod(cell) and self.t_c > min(each.withdrawal_c for each in present):
            problem = "would have a thermometer pulled out above its withdrawal temperature"
            raise SettingsError(f"{key}.plateau.cold_rod", problem, "bench")

    def seconds(self, walk: Walk) -> float:
        cell = walk.setup.job.bench.sources[self.source]
        groups = turns(sharers(walk.setup.job), self.probes, wells(cell))
        if self.reference:
            groups = [(self.reference,), *groups, (self.reference,)]
        began_s, response_s = walk.now_s, cell.plateau.response
        if self.preheat_in:
            walk.now_s = began_s + self.preheat_in.seconds(walk)
        walk.place(self.source, groups[0], self.spare)
        walk.travel(self.source, self.t_c)
        # The cell takes one response to follow its furnace to the point, and one to be seen steady
        # once all has changed. A freeze takes another to supercool and nucleate.
        walk.now_s += 3 * response_s + _PHASE_CHANGE_S
        walk.phases["soaking"] = walk.now_s
        walk.now_s += max(0.0, cell.plateau.soak - response_s)
        if away(self) < 0:
            walk.now_s += response_s / 2
            if needs_cold_rod(cell):
                walk.ask("After the melt, start the freeze with a cold rod.")
            walk.now_s += response_s / 2
        walk.phases["holding"] = walk.now_s
        walk.now_s += wait_s(cell)
        for turn in groups:
            walk.place(self.source, turn, self.spare)
            sampling_s = walk.setup.sampling_s(turn, self.source, self.t_c)
            walk.now_s += walk.settling_s + max(sampling_s + response_s / 3, response_s)
        return walk.now_s - began_s

    def run(self, context: Context) -> str | None:
        bench = (context.sources, context.progress, context.acquisition, context.heating)
        measuring = (context.placing, context.settling, context.sampling, context.realising)
        return _Turns(self, context.session, *bench, *measuring).run()


@dataclass
class _Turns:
    step: Plateau
    session: Session
    sources: Sources
    progress: Progress
    acquisition: Acquisition
    heating: Heating
    placing: Placing
    settling: Settling
    sampling: Sampling
    realising: Realising

    def run(self) -> str | None:
        session, step = self.session, self.step
        stability = session.procedure.stability
        while self._pending() or self._awaits_check():
            waiting = len(self._pending())
            try:
                self._one_plateau()
            except (NoPlateau, NotSettled) as problem:
                self.sources.plateau = None
                session.note(PlateauStage(step.source, "lost", str(problem)))
                session.attempts[session.step] += len(self._pending()) >= waiting
                if session.attempts[session.step] <= stability.retries:
                    continue
                if stability.on_timeout != "skip":
                    raise Failure(str(problem)) from None
                return str(problem)
        self.sources.plateau = None
        stages = [each.stage for each in session.state.measured_in(session.step or 0)]
        if step.reference and ("", "start") in itertools.pairwise([*stages, "start"]):
            message = f"a {step.point} plateau ended before {step.reference} could check it again"
            session.note(Warned(message))
        return None

    def _one_plateau(self) -> None:
        cell = self.session.bench.sources[self.step.source]
        if not self._alive():
            self._prepare()
        if self.step.reference and not self._checked_since_start():
            self._turn([self.step.reference], "check", "start")
        while pending := self._pending():
            self._turn(turns(self.session.sharers, pending, wells(cell))[0], "point")
        if self.step.reference:
            self._turn([self.step.reference], "check", "end")

    def _prepare(self) -> None:
        step, preheat = self.step, self.step.preheat_in
        self.sources.plateau = None
        watcher = step.reference or self.session.owing()[0]
        if preheat:
            if not self.heating.is_set(preheat.source, preheat.t_c):
                preheat.hold(self.session, self.placing, self.settling)
            self.settling.hold(Target(step.source, self.realising.preparing_c(step), []), 0.0)
        self.placing.bring(step.source, [watcher], spare=step.spare)
        self.realising.realise(step, watcher)

    def _turn(self, names: Sequence[str], role: Literal["point", "check"], stage: str = "") -> None:
        session, step = self.session, self.step
        plateau = session.bench.sources[step.source].plateau
        self.placing.bring(step.source, names, keep=(step.source,), spare=step.spare)
        target = Target(step.source, step.t_c, names)
        blank = Measurement(role, step.source, step.point, step.t_c, (), None, 0, 0, stage)
        for _ in range(_TRIES_ON_ONE_PLATEAU):
            if self.sources.plateau is None or not self._alive():
                raise NoPlateau(f"{step.source} had to be cooled before {names[0]} could go in")
            if session.now() - self.sources.plateau[1] > plateau.longest:
                raise NoPlateau(
                    f"the {step.point} plateau is older than {plateau.longest / 3600:g} h"
                )
            settled = self.settling.settle(target, session.now())
            if not session.active(names):
                return
            nudged_s = self._nudge()
            try:
                measurement = self.sampling.sample(target, settled, blank)
                self._prove(target, settled, nudged_s)
            except Moved as moved:
                reason = str(moved)
                session.note(Retake(reason))
                continue
            if fault := accept(session, measurement):
                raise NoPlateau(fault)
            return
        raise NoPlateau(f"the {step.point} plateau in {step.source} is not flat ({reason})")

    def _nudge(self) -> float:
        """A steady furnace that is stepped takes the thermometer along. A plateau does not."""
        session, step = self.session, self.step
        plateau = session.bench.sources[step.source].plateau
        near_c = step.t_c + away(step) * plateau.hold_offset
        far_c = near_c + away(step) * plateau.nudge
        setpoint_c = self.sources.drives[step.source].setpoint_c
        self.sources.set(step.source, max(near_c, far_c, key=lambda t_c: abs(t_c - setpoint_c)))
        return session.now()

    def _prove(self, target: Target, settled: Settled, nudged_s: float) -> None:
        session, step = self.session, self.step
        cell = session.bench.sources[step.source]
        span_s = cell.plateau.response / 3
        until_s = max(nudged_s + cell.plateau.response, session.now() + span_s)
        self.progress.begin("proving the plateau")
        closing: dict[str, list[Taken]] = {name: [] for name in target.names}
        for taken in self.acquisition.rounds(target.names):
            for name, reading in taken.items():
                closing[name] += [reading] if reading.t_s >= until_s - span_s else []
            if session.now() >= until_s and all(
                len(closing[n]) >= 3 for n in session.active(target.names)
            ):
                break
        for name in session.active(target.names):
            recent = list(settled.recent[name])
            opening = [each for each in recent if each.t_s >= nudged_s - span_s]
            (before_c, before_u), (after_c, after_u) = (
                _level(readings, session.plan.thermometers[name].resolution_k)
                for readings in (max(opening, recent[-3:], key=len), closing[name])
            )
            moved_k, noise_k = after_c - before_c, 4 * math.hypot(before_u, after_u)
            said = f"{name} moved {moved_k * 1e3:+.2f} mK"
            said += f" as the furnace moved {cell.plateau.nudge:g} K"
            if abs(moved_k) > _FOLLOWS * cell.plateau.nudge:
                raise NoPlateau(f"{step.source} is not on the {step.point} plateau: {said}")
            if abs(moved_k) > flatness_k(cell) + noise_k:
                raise Moved(said)
            session.note(PlateauStage(step.source, "proved", said))

    def _alive(self) -> bool:
        held = self.sources.plateau is not None and self.sources.plateau[0] == self.session.step
        return held and self.step.source in self.sources.drives

    def _pending(self) -> list[str]:
        return self.acquisition.owing()

    def _awaits_check(self) -> bool:
        """A closing check is worth taking only on the plateau that the probes were measured on."""
        session, step = self.session, self.step
        measured = session.state.measured_in(session.step or 0)
        return bool(step.reference and measured and measured[-1].stage != "end" and self._alive())

    def _checked_since_start(self) -> bool:
        session = self.session
        assert self.sources.plateau is not None
        for each in session.state.measured_in(session.step or 0):
            if each.stage == "start" and session.rows(each)[0].t_s > self.sources.plateau[1]:
                return True
        return False


def _level(readings: Sequence[Taken], resolution_k: float) -> tuple[float, float]:
    """The mean and its standard error, from successive differences so that a trend is no noise."""
    wild = outliers([each.t_s for each in readings], [each.t_c for each in readings], resolution_k)
    values = [each.t_c for index, each in enumerate(readings) if index not in wild]
    squares = [(b - a) ** 2 for a, b in itertools.pairwise(values)]
    return statistics.fmean(values), math.sqrt(statistics.fmean(squares or [0.0]) / 2 / len(values))
