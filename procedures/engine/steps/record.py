"""Logging thermometers for a time, in a source or wherever they are."""

from dataclasses import dataclass

from procedures.engine.bench.interlocks import ARRIVED_K
from procedures.engine.context import Context, Runnable
from procedures.engine.measuring.settling import Target
from procedures.engine.session import Session
from procedures.engine.steps.timeouts import retried_or_skipped
from procedures.plan.steps import Visit
from procedures.plan.walk import Walk
from procedures.settings import Job

_GAP_S = 30.0
_ALL_ROWS = (1, 2**62)


@dataclass(frozen=True, kw_only=True)
class Record(Runnable):
    duration_s: float

    def visits(self, job: Job) -> list[Visit]:
        if self.source is None:
            return []
        return [Visit(self.source, self.t_c, self.thermometers, "the log", bool(self.reference))]

    def seconds(self, walk: Walk) -> float:
        if self.source is None:
            return self.duration_s
        seconds = walk.place(self.source, self.thermometers) + walk.travel(self.source, self.t_c)
        return seconds + self.duration_s

    def run(self, context: Context) -> str | None:
        return retried_or_skipped(context.session, lambda: self._log(context))

    def _log(self, context: Context) -> None:
        session = context.session
        left_s = self.duration_s - self._logged_s(session)
        if left_s <= 0:
            return
        if self.source:
            context.placing.bring(self.source, session.travelling(self.thermometers))
            target = Target(self.source, self.t_c, session.owing(), self.reference)
            context.settling.hold(target, 0.0)
        context.progress.begin("logging")
        end_s = session.now() + left_s
        for _ in context.acquisition.rounds(self.thermometers):
            if (left_s := end_s - session.now()) <= 0:
                return
            context.progress.fraction = 1 - left_s / self.duration_s
            context.progress.left_in_step_s = left_s
            if session.sitting_out:
                session.owing()  # lets a mended lead back in

    def _logged_s(self, session: Session) -> float:
        """At the set point, before an interruption."""
        longest_s = 3 * session.plan.round_s(self.thermometers) + _GAP_S
        arrived = self.source not in session.plan.driven
        total_s, last_s = 0.0, None
        for row in session.recorder.rows(*_ALL_ROWS):
            if row.step != session.step or row.t_c is None:
                continue
            if row.name == self.source:
                arrived = abs(row.t_c - self.t_c) < ARRIVED_K
            elif row.purpose != "source":
                if arrived and last_s is not None and row.t_s - last_s < longest_s:
                    total_s += row.t_s - last_s
                last_s = row.t_s
        return total_s
