"""Waiting between steps, with the bench safe: for a person, an instrument or a lead."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from procedures.engine.bench.acquisition import Acquisition
from procedures.engine.bench.heating import Heating
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.placing import Placing
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import Again
from procedures.engine.session import Session
from procedures.events import Continued, Paused, Prompt
from procedures.plan.sources import listed

_LOOK_S = 15.0


@dataclass
class Pauses:
    session: Session
    sources: Sources
    progress: Progress
    operator: Operator
    acquisition: Acquisition
    heating: Heating
    placing: Placing

    def pause(self) -> None:
        """The sources hold, under the interlocks, for as long as they would for a prompt."""
        session = self.session
        session.note(Paused())
        self.progress.begin("paused")
        lapses_s = session.now() + session.bench.safety.prompt_grace
        session.paused = True
        with contextlib.suppress(Again):
            for _ in self.acquisition.rounds([]):
                if session.now() > lapses_s:
                    self.cool_gently()
                    self.sources.park()
        session.paused = False
        session.note(Continued())

    def await_links(self) -> None:
        """Whatever can be reached is parked at once, having been held for `safety.retry`."""
        names = self.sources.awaited
        phase = f"waiting for {listed(names)} to answer"
        self._wait(phase, lambda: self.sources.awaited != names, hold_s=0.0)

    def await_leads(self, names: list[str]) -> None:
        """Until one of them reads again, or has stayed bad for `safety.open_lead`."""
        session, safety = self.session, self.session.bench.safety
        oldest = min((session.state.marked[name] for name in names), key=lambda lost: lost.at.t_s)

        def stays_bad() -> str | None:
            return next(filter(self.acquisition.stays_bad, names), None)

        if name := stays_bad():
            reason = session.state.marked[name].reason
            self.acquisition.give_up(session.plan.thermometers[name], reason)
            return
        self._wait(
            f"waiting for the lead of {listed(names)}",
            lambda: (
                session.redirected
                or not session.state.marked.keys() >= {*names}
                or stays_bad() is not None
            ),
            hold_s=oldest.at.t_s + safety.retry - session.now(),
        )

    def _wait(self, phase: str, over: Callable[[], bool], hold_s: float) -> None:
        """Ends by raising Again. Thermometers in a source that is still on go on being read."""
        session, state = self.session, self.session.state
        parks_s = session.now() + hold_s
        session.wait_is_over = over
        try:
            self.progress.begin(phase)
            while True:
                self.sources.supervise()
                if session.now() >= parks_s:
                    self.cool_gently()
                    self.sources.park()
                hot = [name for name, place in state.places.items() if place in state.heated]
                next(self.acquisition.rounds(hot))
                session.wait_until(session.now() + _LOOK_S, self.sources.supervise)
        finally:
            session.wait_is_over = lambda: False

    def await_return(self) -> None:
        """After a lapsed prompt: nothing is heated again until somebody is there."""
        session = self.session
        self.cool_gently()
        if session.state.unconfirmed:
            self.confirm_places()
        else:
            self.operator.ask(
                Prompt("ready", "The furnaces have been cooled and parked. Confirm to go on.")
            )

    def cool_gently(self) -> None:
        session = self.session
        for name in self.sources.delicate():
            occupants = session.state.occupants(name)
            self.heating.cool_below(
                name, min(session.plan.thermometers[each].withdrawal_c for each in occupants)
            )

    def confirm_places(self) -> None:
        """A move that was asked for and never confirmed may or may not have been made."""
        session = self.session
        moves = session.state.unconfirmed
        if not moves:
            return
        for name, limit_c in self.placing.safe_limits(moves).items():
            self.heating.cool_below(name, limit_c)
        text = f"If it is not done yet: {self.placing.wording(moves)}"
        self.operator.ask(Prompt("move", text, moves, session.state.prompt.source))
