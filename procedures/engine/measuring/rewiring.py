"""Two like thermometers that changed channels while the run was interrupted.

Leads are touched while a run is stopped, paused or waiting for a lead. Afterwards each of the two
reads as the other did at the same temperature. That cannot tell which wiring is right, so a person
is asked to look.
"""

import itertools
from collections.abc import Mapping, Sequence

from procedures.engine.bench.operator import Operator
from procedures.engine.interruptions import Again
from procedures.engine.measuring.swaps import seen_in
from procedures.engine.session import Session
from procedures.events import (
    Answered,
    Continued,
    Measurement,
    Prompt,
    Regained,
    Resumed,
    Retake,
)

_SAME_POINT_K = 1.0
_LEAST_SPREAD_K = 0.02
"""Sound probes change by less than this in a thermal cycle."""
_BETTER_FIT = 3.0


def check_rewiring(session: Session, operator: Operator, latest: Measurement) -> None:
    """For a measurement that is not yet journalled. Raises Again if it shows an exchange."""
    standing = session.state.measurements
    earlier = next((each for each in reversed(standing) if _comparable(each, latest)), None)
    if earlier is None:
        return
    touched = [
        event.at.id
        for event in session.recorder.events(Resumed, Continued, Regained)
        if event.at.id > earlier.at.id and (not isinstance(event, Regained) or event.what == "lead")
    ]
    if not touched or (pair := _exchanged(session, earlier, latest)) is None:
        return
    one, other = (session.plan.thermometers[name] for name in pair)
    reason = f"{one.name} and {other.name} each read as the other did before the interruption"
    text = (
        f"{reason}. Check that {one.name} is on channel {one.channel.number} of {one.readout}, "
        f"and {other.name} on channel {other.channel.number} of {other.readout}."
    )
    if _confirmed(session, text, touched[0]):
        before = [each for each in standing if each.at.id < touched[-1]]
        _withdraw(session, f"{reason}, and their channels are right now", before)
    else:
        _withdraw(session, reason, [each for each in standing if each.at.id > touched[0]])
        operator.ask(Prompt("ready", text), keep=tuple(operator.sources.drives))
    raise Again


def _comparable(earlier: Measurement, latest: Measurement) -> bool:
    shared = {*earlier.thermometers, earlier.reference} & {*latest.thermometers, latest.reference}
    return (
        (earlier.source, earlier.reference) == (latest.source, latest.reference)
        and abs(earlier.nominal_c - latest.nominal_c) < _SAME_POINT_K
        and not (earlier.raised or latest.raised)
        and len(shared - {None}) > 1
    )


def _exchanged(
    session: Session, earlier: Measurement, latest: Measurement
) -> tuple[str, str] | None:
    """The two whose exchange explains nearly all that has changed between the thermometers."""
    then, now = seen_in(session, earlier).ohms, seen_in(session, latest).ohms
    names = [name for name in session.plan.thermometers if name in then and name in now]
    slopes = {n: session.plan.thermometers[n].curve.slope(latest.nominal_c) for n in names}
    # A block comes back to a slightly different temperature, but a cell does not.
    well_k = [] if latest.reference else [0.0]

    def spread_k(was: Mapping[str, str]) -> float:
        changes_k = [(now[n] - then[was.get(n, n)]) / slopes[n] for n in names] + well_k
        return max(changes_k) - min(changes_k)

    if len(names) < 2 or (unexplained_k := spread_k({})) < _LEAST_SPREAD_K:
        return None
    for one, other in itertools.combinations(names, 2):
        if spread_k({one: other, other: one}) < unexplained_k / _BETTER_FIT:
            return one, other
    return None


def _confirmed(session: Session, text: str, since: int) -> bool:
    prompts = session.recorder.events(Prompt)
    asked = {each.id for each in prompts if each.text == text and each.at.id > since}
    return any(each.id in asked for each in session.recorder.events(Answered))


def _withdraw(session: Session, reason: str, doubtful: Sequence[Measurement]) -> None:
    withdrawn = session.ledger.with_dependents(doubtful)
    session.note(Retake(reason, tuple(each.first for each in withdrawn)))
