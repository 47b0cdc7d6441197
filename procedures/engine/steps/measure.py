"""Settling and sampling in a block, a bath, or a cell that the operator tends."""

from dataclasses import dataclass, replace

from procedures.engine.bench.acquisition import Acquisition
from procedures.engine.bench.heating import Heating
from procedures.engine.bench.interlocks import ARRIVED_K
from procedures.engine.bench.placing import Placing
from procedures.engine.bench.seating import Seating
from procedures.engine.bench.sources import Sources
from procedures.engine.context import Context, Runnable
from procedures.engine.interruptions import Again, Failure, LevelledOff, NotSettled
from procedures.engine.measuring.accepting import accept
from procedures.engine.measuring.rewiring import check_rewiring
from procedures.engine.measuring.sampling import Moved, Sampling
from procedures.engine.measuring.settling import Settled, Settling, Target
from procedures.engine.session import Session
from procedures.events import IMMERSION, GaveUp, Measurement, Retake, Role, Seat, Warned
from procedures.plan.seats import handling_c
from procedures.plan.sources import listed
from procedures.plan.steps import Visit
from procedures.plan.walk import Walk
from procedures.reduction.seats import Seated
from procedures.settings import Job

_MOST_TRIMS = 4


@dataclass(frozen=True, kw_only=True)
class Measure(Runnable):
    source: str
    role: Role
    stage: str = ""
    after: str | None = None
    approach_c: float | None = None
    """The extreme from which the point must be approached."""
    preheat: tuple[str, float] | None = None
    """The next source and its set point."""
    waiting_in: str | None = None
    """The hot furnace in which the other probes wait for their turn."""
    second_reference: str | None = None
    raised: tuple[str, ...] = ()
    """The thermometers that an immersion test has off the bottom. All others are on it."""

    @property
    def thermometers(self) -> tuple[str, ...]:
        return (*filter(None, (self.reference, self.second_reference)), *self.probes)

    def guards(self, job: Job) -> dict[str, str]:
        """While the probes are in ice, the reference watches the block that is heated for them."""
        reference = job.procedure.reference
        return {reference: self.preheat[0]} if reference and self.point and self.preheat else {}

    def visits(self, job: Job) -> list[Visit]:
        purpose = "the precheck" if self.role == "water" else "the point"
        return [Visit(self.source, self.t_c, self.thermometers, purpose, bool(self.reference))]

    def seconds(self, walk: Walk) -> float:
        guards = self.guards(walk.setup.job)
        seconds = walk.place(self.source, self.thermometers, self.waiting_in, guards)
        if self.stage == IMMERSION:
            seconds += walk.cool(self.source, handling_c(walk.setup, self.thermometers))
            walk.ask(f"Raise {listed(self.raised)}." if self.raised else "Lower the reference.")
        if self.preheat:
            walk.set(*self.preheat)
        seconds += walk.travel(self.source, self.t_c)
        setup = walk.setup
        trimmed = bool(setup.job.procedure.trim and self.reference and self.source in setup.driven)
        early = setup.early_rounds(self.thermometers)
        seconds += walk.settle(self.source, trimmed, early)
        if any(setup.thermometers[name].by_hand for name in self.thermometers):
            twice = ", at two currents" if setup.job.procedure.self_heating else ""
            walk.ask(f"Type in the readings{twice}.")
        return seconds + setup.sampling_s(self.thermometers, self.source, self.t_c)

    def run(self, context: Context) -> str | None:
        bench = (context.sources, context.acquisition, context.heating, context.placing)
        seating = Seating(context.session, context.sources, context.operator, context.heating)
        measuring = (seating, context.settling, context.sampling)
        return _Measuring(self, context.session, *bench, *measuring).run()


@dataclass
class _Measuring:
    step: Measure
    session: Session
    sources: Sources
    acquisition: Acquisition
    heating: Heating
    placing: Placing
    seating: Seating
    settling: Settling
    sampling: Sampling

    def run(self) -> str | None:
        session, step = self.session, self.step
        assert session.step is not None
        stability = session.procedure.stability
        while probes := self.acquisition.owing():
            try:
                self._measure(probes)
            except NotSettled as problem:
                session.attempts[session.step] += 1
                # What cannot be skipped is waited for again, rather than losing the night.
                needed = stability.on_timeout == "skip" and step.role != "point"
                waits = stability.on_timeout == "retry" or (needed and not problem.restless)
                if waits and session.attempts[session.step] <= stability.retries:
                    session.note(Retake(str(problem)))
                elif problem.restless:
                    session.drop(problem.restless, str(problem))
                elif stability.on_timeout == "skip" and step.role == "point":
                    unreached = isinstance(problem, LevelledOff)
                    session.note(GaveUp("unreached" if unreached else "unsettled"))
                    return str(problem)
                else:
                    raise Failure(str(problem)) from None
        return None

    def _measure(self, probes: list[str]) -> None:
        session, step = self.session, self.step
        target = Target(
            step.source, step.t_c, probes, step.reference, step.second_reference, bool(step.raised)
        )
        keep = tuple(name for name in self.sources.drives if name in (step.source, step.waiting_in))
        guards, names = step.guards(session.plan.job), session.travelling(step.thermometers)
        self.placing.bring(step.source, names, keep, step.waiting_in, guards)
        self._seat(target)
        self._restore_approach(target)
        self.heating.go(step.source, step.t_c, keep)
        if step.preheat and set(session.state.occupants(step.preheat[0])) == set(guards):
            self.heating.go(*step.preheat)
        blank = Measurement(
            role=step.role,
            source=step.source,
            point=step.point,
            nominal_c=step.t_c,
            thermometers=(),
            reference=step.reference,
            first=0,
            last=0,
            stage=step.stage,
            cycle=step.cycle,
            after=step.after,
            second_reference=step.second_reference,
            raised=step.raised,
        )
        began_s, trims, early = session.now(), 0, session.plan.early_rounds(target.names)
        trimmable = step.reference is not None and step.source in self.sources.drives
        trimmable &= step.stage != IMMERSION
        while True:
            trim_k = session.procedure.trim if trimmable and trims < _MOST_TRIMS else None
            settled = self.settling.settle(target, began_s, trim_k, early)
            if not session.active(probes):
                return
            if trim_k and (trimmed := self._trim(target, settled, trim_k)) is not None:
                began_s, trims = session.now(), trims + 1 if trimmed else _MOST_TRIMS
                continue
            assert settled.stable, "only a point that needs trimming is left unsettled"
            try:
                measurement = self.sampling.sample(target, settled, blank)
            except Moved as moved:
                session.note(Retake(str(moved)))
                at_s = self.heating.arrived_s(step.source, began_s) or session.now()
                if session.now() - at_s > session.procedure.stability.timeout:
                    raise NotSettled(
                        f"{step.source} kept moving at {step.t_c:g} °C ({moved})"
                    ) from None
                continue
            check_rewiring(session, self.placing.operator, measurement)
            if fault := accept(session, measurement):
                session.attempts[session.step] += 1
                if session.attempts[session.step] > session.procedure.stability.retries:
                    raise Failure(fault)
                self.heating.ask_for_plateau(step.source)
                raise Again
            return

    def _seat(self, target: Target) -> None:
        """In every step, since a test that was cut short may have left a thermometer raised."""
        if test := self.session.procedure.immersion_test:
            seats = {n: Seat(height_m=test.lift * (n in self.step.raised)) for n in target.names}
            self.seating.bring(target.source, Seated(seats))

    def _restore_approach(self, target: Target) -> None:
        """Hysteresis depends on the last extreme, which an interruption may have wiped out."""
        session, step = self.session, self.step
        if step.approach_c is None:
            return
        side = 1 if step.approach_c > step.t_c else -1

        def on_the_wrong_side() -> bool:
            return (self.heating.temperature_of(step.source) - step.t_c) * side < -ARRIVED_K

        set_in = session.state.set_in.get(step.source)
        held = self.heating.is_set(step.source, step.t_c, 2 * ARRIVED_K)
        if held and set_in == session.step:
            return
        if self._off_the_loop(set_in) or (not held and on_the_wrong_side()):
            message = (
                f"going back to {step.approach_c:g} °C, to approach {step.t_c:g} °C from there"
            )
            session.note(Warned(message))
            try:
                self.settling.hold(replace(target, t_c=step.approach_c), session.limits.window_s)
            except LevelledOff:
                if session.procedure.stability.on_timeout == "fail" or on_the_wrong_side():
                    raise

    def _off_the_loop(self, set_in: int | None) -> bool:
        """Where hysteresis is measured, the right side is not enough: it must be the same leg."""
        session, step = self.session, self.step
        if not session.procedure.hysteresis:
            return False
        if session.bench.sources[step.source].manual:
            taken = [each for each in session.state.measurements if each.source == step.source]
            if not taken or session.state.by_hand.get(step.source) == step.t_c:
                return False
            set_in = taken[-1].at.step
        if set_in is None:
            return True
        before = session.plan.steps[set_in]
        same_leg = isinstance(before, Measure) and before.stage in (step.stage, IMMERSION)
        return before.t_c != step.approach_c and not (same_leg and set_in < (session.step or 0))

    def _trim(self, target: Target, settled: Settled, trim_k: float) -> bool | None:
        """None where no trim is needed, and False where the limits allow none."""
        error_k = self.settling.offset_k(target, settled.recent)
        if abs(error_k) <= trim_k:
            return None
        drive = self.sources.drives[target.source]
        low_c, high_c = self.sources.allowed_c(target.source)
        setpoint_c = min(max(drive.setpoint_c - error_k, low_c), high_c)
        if abs(setpoint_c - drive.setpoint_c) < drive.step_k / 2:
            nearest = f"nearer to {target.t_c:g} °C than {error_k:+.3f} K"
            self.session.note(Warned(f"{target.source} cannot be trimmed {nearest}"))
            return False
        self.sources.set(target.source, setpoint_c)
        return True
