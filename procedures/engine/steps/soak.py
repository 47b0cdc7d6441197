"""Holding the thermometers at a temperature, to cycle or to anneal them."""

from dataclasses import dataclass
from functools import partial

from procedures.engine.bench.placing import Placing
from procedures.engine.context import Context, Runnable
from procedures.engine.measuring.settling import Settling, Target
from procedures.engine.measuring.swaps import Seen, check_swap
from procedures.engine.session import Session
from procedures.engine.steps.timeouts import retried_or_skipped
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
        hold = partial(self.hold, session, context.placing, context.settling)
        # Cycling tests a probe, but an anneal is what makes it fit to measure.
        return retried_or_skipped(session, hold, may_skip=not session.procedure.anneal)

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
