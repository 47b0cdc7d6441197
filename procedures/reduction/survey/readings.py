"""Each of a survey's measurements as the moved thermometer less the fixed one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import thermometry
from procedures import events
from procedures.events import Measurement, Seat
from procedures.interfaces import Record
from procedures.readings import Row
from procedures.reduction.seats import SEAT_EVENTS, seated
from procedures.reduction.survey.ripple import Series, mean_differences
from procedures.settings import Job


@dataclass(frozen=True)
class Compared:
    measurement: Measurement
    seat: Seat
    """Of the moved thermometer."""
    rods: int
    fixed: Series
    moved: Series
    k: float
    u: float
    display_c: float | None

    @property
    def t_s(self) -> float:
        return float(self.moved.times_s.mean())


def pair_of(job: Job) -> tuple[str, str]:
    """The fixed thermometer and the moved one."""
    procedure = job.procedure
    return procedure.reference or procedure.probes[0].serial, procedure.probes[-1].serial


def compared(job: Job, record: Record) -> Iterator[Compared]:
    """From the coldest temperature up, and at each in the order of time."""
    taken = events.standing(record.events(Measurement, events.Retake))
    for t_c in sorted({each.nominal_c for each in taken}):
        yield from _at_one(job, record, [each for each in taken if each.nominal_c == t_c])


def _at_one(job: Job, record: Record, taken: Sequence[Measurement]) -> Iterator[Compared]:
    names, moves = pair_of(job), record.events(*SEAT_EVENTS)
    scales: dict[str, tuple[float, float]] = {}
    pairs, displays_c = [], []
    for each in taken:
        rows = [row for row in record.rows(each.first, each.last) if not row.rejected]
        fixed, moved = (_series(job, name, each, rows, scales) for name in names)
        shown = [row.t_c for row in rows if row.purpose == "source" and row.t_c is not None]
        pairs.append((fixed, moved))
        displays_c.append(float(np.median(shown)) if shown else None)
    means = mean_differences(pairs)
    for each, pair, mean, display_c in zip(taken, pairs, means, displays_c, strict=True):
        # A steady reading can hide up to half a digit, however often it is taken.
        hidden = [
            one.resolution_k / math.sqrt(12) for one in pair if one.t_c.std() < one.resolution_k / 2
        ]
        then = seated(event for event in moves if event.at.id < each.at.id)
        u = math.hypot(mean.u, *hidden)
        yield Compared(each, then.seats[names[1]], then.rods or 0, *pair, mean.value, u, display_c)


def _series(
    job: Job,
    name: str,
    measurement: Measurement,
    rows: Sequence[Row],
    scales: dict[str, tuple[float, float]],
) -> Series:
    """`scales` keeps the resistance and slope of each thermometer at this temperature."""
    wild, t_c = set(measurement.outliers), measurement.nominal_c
    own = [r for r in rows if r.name == name and r.purpose == "sample" and r.id not in wild]
    ohms = np.array([row.ohms for row in own], dtype=float)
    if name in job.calibrations:
        curve, readout = job.reference_curve(name), job.bench.references[name].readout
        found_c, slope = curve.temperature(ohms), curve.slope(t_c)
    else:
        curve, readout = thermometry.standard_curve("385", 1.0), job.probe(name).readout
        first = float(ohms.mean())
        scale = first, first * curve.slope(t_c) / curve.resistance(t_c)
        level_ohm, slope = scales.setdefault(name, scale)
        found_c = t_c + (ohms - level_ohm) / slope
    times_s = np.array([row.t_s for row in own])
    return Series(times_s, found_c, job.readouts[readout].resolution_ohm / slope)
