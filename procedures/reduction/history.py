"""What a journal's events leave standing, once retakes and amendments are taken into account."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from procedures import events
from procedures.events import Measurement
from procedures.interfaces import Record, state_of
from procedures.readings import Row
from procedures.reduction.format import Amendment
from procedures.stamps import iso

_ROWS_BETWEEN_POLLS = 200


class SkippedStep(Protocol):
    @property
    def t_c(self) -> float: ...

    @property
    def probes(self) -> Sequence[str]: ...

    @property
    def cycle(self) -> int: ...

    @property
    def role(self) -> str | None: ...


@dataclass(frozen=True)
class Sampled:
    measurement: Measurement
    rows: Sequence[Row]
    """Its samples, the rejected ones and outliers too."""
    displays_c: Sequence[float] = ()
    """What its source showed meanwhile."""


@dataclass(frozen=True)
class History:
    taken: Sequence[Sampled]
    state: events.RunState
    reason: str | None
    started_utc: float | None
    ended_utc: float | None
    lost: Mapping[str, events.ProbeLeftOut]
    identities: Mapping[str, events.Identified]
    amendments: list[Amendment]
    warnings: list[str]
    fast_coolings: list[events.FastCooling]
    skipped: Mapping[int, SkippedStep]
    """Each step that was passed over, by its number."""
    changes: Sequence[events.StepDone | events.GaveUp | events.Retake | events.Reinstated]
    """What can have altered the course of the run."""
    measured: Mapping[int, Measurement]
    """Withdrawn ones too, each by its first row."""

    def omissions(self, serial: str) -> dict[int | None, str]:
        return {
            amendment["first"]: amendment["reason"]
            for amendment in self.amendments
            if amendment["what"] == "omit-point" and amendment["serial"] == serial
        }


def read_history(record: Record, skipped: Mapping[int, SkippedStep]) -> History:
    measuring = record.events(Measurement, events.Retake)
    state, warnings = state_of(record), record.events(events.Warned)
    ended = record.last_event(events.Ended) if state.ended else None
    return History(
        [_sampled(record, each) for each in events.standing(measuring)],
        state=state,
        reason=(ended.reason or None) if ended else None,
        started_utc=next((event.at.utc for event in record.events(events.Started)), None),
        ended_utc=ended.at.utc if ended else None,
        lost=events.left_out(record.events(events.ProbeLeftOut, events.Reinstated)),
        identities={event.instrument: event for event in record.events(events.Identified)},
        amendments=[_amendment(event) for event in record.events(events.Amended)],
        fast_coolings=[event.fast_cooling for event in warnings if event.fast_cooling],
        warnings=list(dict.fromkeys(event.message for event in warnings)),
        skipped=skipped,
        changes=record.events(events.StepDone, events.GaveUp, events.Retake, events.Reinstated),
        measured={each.first: each for each in measuring if isinstance(each, Measurement)},
    )


def _sampled(record: Record, measurement: Measurement) -> Sampled:
    rows = list(record.rows(measurement.first, measurement.last))
    shown = shown_c(rows, measurement.source)
    if not shown and measurement.reference:
        # A few quick samples may all fall between two polls of the source.
        before = record.rows(measurement.first - _ROWS_BETWEEN_POLLS, measurement.first)
        shown = shown_c(before, measurement.source)[-1:]
    return Sampled(measurement, [row for row in rows if row.purpose == "sample"], shown)


def shown_c(rows: Iterable[Row], source: str) -> list[float]:
    """What the source's own display showed."""
    own = (row for row in rows if row.purpose == "source" and row.name == source)
    return [row.t_c for row in own if row.t_c is not None and not row.rejected]


def digest(rows: Iterable[Row]) -> str:
    """Printed on certificates, so the recipe can never change."""
    sha = hashlib.sha256()
    for row in rows:
        fields = [row.id, row.t_s, row.name, row.ohms, row.current_a, row.raw]
        fields += [] if row.quantity == "resistance" else [row.quantity, row.value]
        sha.update(json.dumps(fields).encode("ascii") + b"\n")
    return sha.hexdigest()


def _amendment(event: events.Amended) -> Amendment:
    return {
        "utc": iso(event.at.utc),
        "what": event.what,
        "reason": event.reason,
        "serial": event.serial,
        "first": event.first,
        "key": event.key,
        "value": event.value,
        "batch": event.batch,
    }
