"""The events from which the terminal, `status` and the monitor show a live run."""

from collections.abc import Mapping

from procedures.engine.bench.sources import Sources
from procedures.engine.session import Session
from procedures.events import LiveReading, Progressed
from procedures.plan.estimate import estimate
from procedures.stability import Verdict

_OVERDUE_S = 600.0
"""After this, a planned prompt is taken not to come."""


class Progress:
    def __init__(self, session: Session, sources: Sources) -> None:
        self._session = session
        self._sources = sources
        self.estimates = estimate(session.plan)
        self.latest: dict[str, tuple[float, float | None]] = {}
        self.verdicts: Mapping[str, Verdict] = {}
        self.fraction: float | None = None
        self.left_in_step_s: float | None = None
        self._phase = ""
        self._since_s = self._step_since_s = self._due_s = 0.0
        self._reached_s = 0.0
        """The last prompt or phase that has come, at its time in the step's estimate."""

    def begin_step(self) -> None:
        self._step_since_s, self._reached_s = self._session.now(), 0.0

    def answered(self) -> None:
        """The step's estimate goes on from its prompt that was due nearest to now."""
        if (step := self._session.step) is not None and self.estimates[step].calls:
            asked_s = self._since_s - self._step_since_s
            self._reach(min(self.estimates[step].calls, key=lambda at_s: abs(at_s - asked_s)))

    def _reach(self, planned_s: float) -> None:
        self._step_since_s, self._reached_s = self._session.now() - planned_s, planned_s

    def begin(self, phase: str) -> None:
        if phase != self._phase:
            self._due_s = 0.0
        self._phase, self._since_s = phase, self._session.now()
        if (step := self._session.step) is not None and phase in self.estimates[step].phases:
            self._reach(self.estimates[step].phases[phase])
        self.verdicts, self.fraction, self.left_in_step_s = {}, None, None
        self.latest.clear()

    def report(self) -> None:
        session = self._session
        if session.now() < self._due_s:
            return
        # An instrument may have to be waited for before any step.
        step = session.ledger.next_step() if session.step is None else session.step
        if step is None:
            return
        self._due_s = session.now() + session.surroundings.progress_every_s
        remaining_s, person_in_s = self._outlook(step)
        session.note(
            Progressed(
                phase=self._phase,
                since_s=self._since_s,
                fraction=self.fraction,
                remaining_s=remaining_s,
                person_in_s=0.0 if self._sources.out_of_control else person_in_s,
                setpoints={name: drive.setpoint_c for name, drive in self._sources.drives.items()},
                thermometers={name: self._thermometer(name) for name in self.latest},
            )
        )

    def _outlook(self, step: int) -> tuple[float, float | None]:
        planned, begun = self.estimates[step], self._session.step is not None
        elapsed_s = self._session.now() - self._step_since_s if begun else 0.0
        # A melt that takes longer than planned puts off all that follows it.
        waits_s = [at_s for at_s in planned.phases.values() if at_s > self._reached_s]
        elapsed_s = min([elapsed_s, *waits_s])
        remaining_s, least_s = planned.seconds - elapsed_s, (planned.seconds - self._reached_s) / 10
        if self.left_in_step_s is not None:
            # Early in a settling, the forecast rests on little and can be hours out.
            most_s = remaining_s if remaining_s > least_s else planned.seconds / 2
            remaining_s = min(self.left_in_step_s, most_s)
        else:
            remaining_s = max(remaining_s, least_s)
        due_s = [at_s - elapsed_s for at_s in planned.calls if at_s > self._reached_s]
        due_s = [min(max(0.0, each), remaining_s) for each in due_s if each > -_OVERDUE_S]
        person_in_s = min(due_s, default=None)
        present = self._session.plan.steps[step]
        ledger = self._session.ledger
        for index, (later, each) in enumerate(zip(ledger.steps, self.estimates, strict=True)):
            if index == step or (index in ledger.passed and not ledger.owed(index)):
                continue
            if each.optional and (later.load, later.cycle) != (present.load, present.cycle):
                continue
            if each.calls and person_in_s is None:
                person_in_s = remaining_s + min(each.calls)
            remaining_s += each.seconds
        return remaining_s, person_in_s

    def _thermometer(self, name: str) -> LiveReading:
        t_c, ohms = self.latest[name]
        if (verdict := self.verdicts.get(name)) is None:
            return LiveReading(t_c, ohms)
        trend = (verdict.drift_k_s, verdict.scatter_k)
        return LiveReading(t_c, ohms, verdict.stable, verdict.progress, *trend, verdict.reason)
