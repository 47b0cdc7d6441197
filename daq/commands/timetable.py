"""A timetable as `prtcal plan` prints it."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from daq.terminal.wording import duration, local_time, plain


def lines(table: dict[str, Any], start_utc: float) -> Iterator[str]:
    calls = []
    for procedure in table["procedures"]:
        yield plain(procedure["name"])
        if procedure["before"]:
            yield from _wrapped("  Before you start: ", procedure["before"])
        for number, step in enumerate(procedure["steps"], 1):
            due = local_time(start_utc + step["starts_s"])
            when = "if needed" if step["only_if_needed"] else due[-5:]
            took = duration(step["duration_s"]) if step["duration_s"] else ""
            yield from _wrapped(f"  {number:>3}  {when:<9}  {took:>11}  ", step["title"])
            for call in step["calls"]:
                called = local_time(start_utc + call["at_s"])
                later = "" if called == due or step["only_if_needed"] else f"At {called[-5:]}: "
                yield from _wrapped(f"{'':>31}PERSON: ", later + call["text"])
                calls += [] if step["only_if_needed"] else [called]
        for text in _on_time(procedure):
            yield from _wrapped("  ", text)
        yield ""
    finish = local_time(start_utc + table["duration_s"])
    yield f"About {duration(table['duration_s'])}: from {local_time(start_utc)} to {finish}."
    if table["with_every_cycle_s"] > table["duration_s"]:
        yield f"If every thermal cycle is needed, about {duration(table['with_every_cycle_s'])}."
    if calls:
        yield from _wrapped(
            "A person is needed from about ", ", ".join(c[-5:] for c in calls) + "."
        )
    else:
        yield "Nobody is needed once it has started."


def _on_time(procedure: dict[str, Any]) -> Iterator[str]:
    if runs := procedure["earlier_runs"]:
        yield f"The times are from {runs} earlier run{'s' * (runs > 1)} of this bench."
    else:
        yield "The times are from data sheets, since the records hold no such run of this bench."
        yield "They can be a fifth out, until the first run has timed the sources."
    saved_s = procedure["saved_by_auto_s"] or 0
    if abs(saved_s) >= 60:
        verb = "saves" if saved_s > 0 else "adds"
        yield f'Against 30 samples, count = "auto" {verb} about {duration(abs(saved_s))}.'
    for saving in procedure["savings"]:
        typed = " and ".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in saving["settings"].items()
        )
        yield f"To save about {duration(saving['saves_s'])}, write {typed}. {saving['note']}"


def _wrapped(lead: str, text: str) -> list[str]:
    return textwrap.wrap(plain(text), 100, initial_indent=lead, subsequent_indent=" " * len(lead))
