"""Which measurements of a journal have been taken back."""

from collections.abc import Iterable

from procedures.record import Event


def withdrawn_by(events: Iterable[Event]) -> set[int]:
    """The first row of each measurement that a "retake" among these events withdraws."""
    retakes = (event.data for event in events if event.kind == "retake")
    return {first for data in retakes for first in data.get("withdrawn") or ()}
