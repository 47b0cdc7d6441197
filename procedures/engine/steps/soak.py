"""Holding the thermometers at a temperature, to cycle or to anneal them."""

from dataclasses import dataclass

from procedures.engine.bench.placing import Placing
from procedures.engine.context import Context, Runnable
from procedures.engine.interruptions import LevelledOff
from procedures.engine.measuring.settling import Settling, Target
from procedures.engine.measuring.swaps import Seen, check_swap
from procedures.engine.session import Session
from procedures.plan.steps import Visit
from procedures.plan.walk import Walk
from procedures.settings import Job

_CAUGHT_UP_S = 240.0
"""After a shorter hold, a slow reference could pass for one that is swapped."""


@dataclass(frozen=True, kw_only=True)
class Soak(Runnable):
    source: str
    hold_s: float

    def visits(self, job: Job) -> list[Visit]:
        return [Visit(self.source, self.t_c, self.thermometers, "cycling or annealing")]

    def seconds(self, walk: Walk) -> float:
        seconds = walk.place(self.source, self.thermometers) + walk.travel(self.source, self.t_c)
        return seconds + self.hold_s

    def run(self, context: Context) -> str | None:
        session = context.session
        stability = session.procedure.stability
        while True:
            try:
                self.hold(session, context.placing, context.settling)
                return None
            except LevelledOff as problem:
                session.attempts[session.step] += 1
                # Cycling tests a probe, but an anneal is what makes it fit to measure.
                if stability.on_timeout == "skip" and not session.procedure.anneal:
                    return str(problem)
                tries = session.attempts[session.step]
                if stability.on_timeout == "fail" or tries > stability.retries:
                    raise

    def hold(self, session: Session, placing: Placing, settling: Settling) -> None:
        target = Target(self.source, self.t_c, session.owing(), self.reference)
        preheated = placing.heating.is_set(self.source, self.t_c) and self.reference is not None
        placing.bring(
            self.source, session.travelling(self.thermometers), (self.source,) * preheated
        )
        taken = settling.hold(target, self.hold_s)
        if self.hold_s >= _CAUGHT_UP_S:
            ohms = {name: each.ohms for name, each in taken.items() if each.ohms}
            display_c = settling.sources.shown_c(self.source)
            check_swap(session, Seen(self.source, self.reference, self.t_c, ohms, display_c))
