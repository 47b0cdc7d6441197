"""Reading a survey's two thermometers at one arrangement of a block or bath.

It waits by the clock and not for the stability rule, whose limits a survey is there to find.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from procedures.engine.bench.acquisition import Taken
from procedures.engine.bench.seating import Seating
from procedures.engine.context import Context, Runnable
from procedures.engine.interruptions import Again, Failure
from procedures.engine.measuring.settling import Target
from procedures.engine.steps.timeouts import retried_or_skipped
from procedures.events import Answered, Measurement, Role, Seat, SetPoint
from procedures.plan.seats import handling_c
from procedures.plan.setup import Setup
from procedures.plan.steps import Visit
from procedures.plan.walk import Walk
from procedures.reduction.seats import Seated
from procedures.settings import Job, SettingsError
from procedures.stability import outliers

_FEWEST_ROUNDS = 10
_COOLED_BY_K = 5.0


@dataclass(frozen=True, kw_only=True)
class Station(Runnable):
    source: str
    role: Role = "point"
    stage: str
    seats: Mapping[str, Seat]
    rods: int
    read_s: float
    asks: str | None
    """What a person must change after the step before it. Only the estimate uses it."""
    soaks: bool
    """Whether that step had another temperature or load. Only the estimate uses it."""

    def visits(self, job: Job) -> list[Visit]:
        return [Visit(self.source, self.t_c, self.thermometers, "the survey", bool(self.reference))]

    def check(self, setup: Setup) -> None:
        super().check(setup)
        limit_c = handling_c(setup, self.thermometers)
        if limit_c < min(self.t_c, setup.sources[self.source].abilities.min_c + _COOLED_BY_K):
            raise SettingsError(
                "points",
                f"the thermometers must be moved at {self.t_c:g} °C, but {self.source} cannot "
                "cool to their withdrawal_temperature",
            )

    def seconds(self, walk: Walk) -> float:
        survey = walk.setup.job.procedure.survey
        seconds, soaks = walk.place(self.source, self.thermometers), self.soaks
        if self.asks:
            cooling_s = walk.cool(self.source, handling_c(walk.setup, self.thermometers))
            seconds, soaks = seconds + cooling_s, soaks or cooling_s > 0
            walk.ask(self.asks)
        seconds += walk.travel(self.source, self.t_c)
        return seconds + (max(survey.soak, survey.settle) if soaks else survey.settle) + self.read_s

    def run(self, context: Context) -> str | None:
        ledger = context.session.ledger
        for index, step in enumerate(ledger.steps[: context.session.step]):
            missed = index in ledger.given_up or (index in ledger.postponed and ledger.owed(index))
            # Nobody should be asked for each position at a temperature that is out of reach.
            if missed and step.t_c == self.t_c:
                return f"{self.source} did not hold {self.t_c:g} °C"
        return retried_or_skipped(context.session, lambda: self._take(context))

    def _take(self, context: Context) -> None:
        session, survey = context.session, context.session.procedure.survey
        self._await_both(context)
        context.placing.bring(self.source, self.thermometers, (self.source,))
        seating = Seating(session, context.sources, context.operator, context.heating)
        rods = seating.now().rods
        seating.bring(self.source, Seated(self.seats, self.rods))
        confirmed = session.recorder.last_event(Answered)
        context.heating.go(self.source, self.t_c, (self.source,))
        last = session.recorder.last_event(SetPoint, Measurement)
        undisturbed = (
            isinstance(last, Measurement)
            and last.nominal_c == self.t_c
            and rods == self.rods
            and confirmed == session.recorder.last_event(Answered)
        )
        wait_s = survey.settle if undisturbed else max(survey.soak, survey.settle)
        raised = any(seat.height_m for seat in self.seats.values())
        target = Target(self.source, self.t_c, self.probes, self.reference, raised=raised)
        context.settling.hold(target, wait_s)
        session.note(self._sample(context))

    def _await_both(self, context: Context) -> None:
        """One thermometer alone shows nothing, and a person is near to mend a lead."""
        session = context.session
        marked, names = session.state.marked, self.thermometers
        for name in set(names) & session.state.retired.keys():
            reason = session.state.retired[name].reason
            raise Failure(f"a survey needs both thermometers, and {name} is dropped: {reason}")
        if marked.keys() & names:
            context.progress.begin("waiting for a lead")
            for _ in context.acquisition.rounds(names, idle=lambda: True):
                if not (lost := [marked[name] for name in names if name in marked]):
                    break
                if session.now() > lost[0].at.t_s + session.bench.safety.prompt_grace:
                    raise Failure(f"{lost[0].reason}, and a survey needs it; mend it, then resume")
        session.owing()

    def _sample(self, context: Context) -> Measurement:
        session, names = context.session, self.thermometers
        context.progress.begin("sampling")
        series: dict[str, list[Taken]] = {name: [] for name in names}
        began_s = session.now()
        for number, taken in enumerate(context.acquisition.rounds(names, "sample")):
            if len(session.active(names)) < len(names):
                raise Again
            for name, reading in taken.items():
                series[name].append(reading)
            read_s, rounds = session.now() - began_s, min(map(len, series.values()))
            context.progress.fraction = min(1.0, read_s / self.read_s)
            context.progress.left_in_step_s = max(0.0, self.read_s - read_s)
            if read_s >= self.read_s and rounds >= _FEWEST_ROUNDS:
                break
            if number > 2 * rounds + 2 * _FEWEST_ROUNDS:
                raise Failure("most readings are being rejected; check the leads, then resume")
        wild = [
            samples[index].id
            for name, samples in series.items()
            for index in outliers(
                [each.t_s for each in samples],
                [each.t_c for each in samples],
                session.plan.thermometers[name].resolution_k,
            )
        ]
        ids = [each.id for samples in series.values() for each in samples]
        return Measurement(
            role=self.role,
            source=self.source,
            point=None,
            nominal_c=self.t_c,
            thermometers=self.probes,
            reference=self.reference,
            first=min(ids),
            last=max(ids),
            stage=self.stage,
            outliers=tuple(sorted(wild)),
        )
