"""What `stability.on_timeout` does to a step that waits by the clock."""

from collections.abc import Callable

from procedures.engine.interruptions import NotSettled
from procedures.engine.session import Session
from procedures.events import Retake


def retried_or_skipped(
    session: Session, take: Callable[[], None], may_skip: bool = True
) -> str | None:
    """Why the step is skipped, if it is. One that may not be is waited for again instead."""
    stability = session.procedure.stability
    while True:
        try:
            take()
            return None
        except NotSettled as problem:
            session.attempts[session.step] += 1
            if stability.on_timeout == "skip" and may_skip:
                return str(problem)
            if stability.on_timeout == "fail" or session.attempts[session.step] > stability.retries:
                raise
            session.note(Retake(str(problem)))
