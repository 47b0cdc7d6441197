"""Asking the operator to do something, with the bench safe meanwhile."""

import math
from dataclasses import dataclass, replace

from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import Again, NobodyCame, Outage
from procedures.engine.session import Session
from procedures.events import Answered, Lapsed, Placed, Prompt, Warned
from procedures.interfaces import Answer

_ANSWER_POLL_S = 0.25


@dataclass
class Operator:
    session: Session
    sources: Sources
    progress: Progress

    def ask(self, prompt: Prompt, keep: tuple[str, ...] = (), perishable: bool = False) -> Answer:
        """Wait for a person, with every source parked but those to `keep`, which get a grace.

        A `perishable` prompt is wrong once those are parked, and is withdrawn instead.
        """
        session, sources = self.session, self.sources
        delicate = sources.delicate()
        sources.park([*keep, *delicate])
        prompt = replace(prompt, id=session.state.prompt.id + 1)
        session.note(prompt)
        if prompt.action != "reading":
            self.progress.begin("waiting for a person")
        lapses_s, lapsed = session.now() + session.bench.safety.prompt_grace, False
        pausable, paused = session.pausable, session.paused
        session.pausable = session.paused = False
        while (answer := session.surroundings.attendant.poll(prompt)) is None:
            if session.redirected and pausable and not prompt.moves:
                session.note(Lapsed(prompt.id, needless=True))
                raise Again
            try:
                if sources.drives and session.now() > lapses_s:
                    if perishable or delicate:
                        session.note(Lapsed(prompt.id))
                        raise NobodyCame
                    session.note(Warned("nobody has come, so the sources are being parked"))
                    lapses_s, lapsed = math.inf, True
                    sources.park()
                session.wait_until(session.now() + _ANSWER_POLL_S, sources.supervise)
            except Outage:
                # The person may be half-way through, so the prompt stands.
                lapses_s, lapsed = session.now(), True
        session.pausable, session.paused = pausable, paused
        ohms = answer.value if prompt.quantity == "resistance" else None
        session.note(Answered(prompt.id, answer.by, ohms, answer.value))
        if prompt.action != "reading":
            self.progress.answered()
        if prompt.moves:
            session.note(Placed(prompt.moves))
        if lapsed or (session.redirected and pausable):
            raise Again
        return answer
