"""From the samples of a measurement to one mean reading for a thermometer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.events import Measurement
from procedures.readings import Row
from thermometry.outputs import Output
from thermometry.uncertainty.coverage import Array
from thermometry.uncertainty.series import Mean, mean_of


@dataclass(frozen=True)
class Samples:
    """A thermometer's usable readings in one measurement."""

    measurement: Measurement
    t_s: Array
    values: Array
    """In Ω, or as its `output` gave them."""
    working: Any
    """True for each reading at the first current."""
    t_c: Array | None
    """The reference's temperature at the time of each reading."""
    reference_ohms: Array
    current_a: float | None
    second_current_a: float | None
    output: Output | None = None
    """None for a bare probe."""
    lead_ohm: float = 0.0
    """The part of each value that is to be subtracted for the leads."""


@dataclass(frozen=True)
class MeanReading:
    """In Ω, or in °C as indicated. What moved with the reference is not in `mean`'s scatter."""

    mean: Mean
    second: Mean | None
    """At the second current."""
    lever: float
    """i1² / (i2² − i1²): the self-heating is this times the rise at the second current."""

    @property
    def self_heating_ohm(self) -> float | None:
        return self.lever * (self.second.value - self.mean.value) if self.second else None


def _usable(
    measurement: Measurement, rows: Iterable[Row], outputs: Mapping[str, Output | None]
) -> dict[str, list[Row]]:
    outliers = set(measurement.outliers)
    by_name: dict[str, list[Row]] = {}
    for row in rows:
        if row.purpose != "sample" or row.rejected or row.id in outliers:
            continue
        value = row.value if outputs.get(row.name) else row.ohms
        if value is not None and measurement.first <= row.id <= measurement.last:
            by_name.setdefault(row.name, []).append(row)
    return by_name


def samples_in(
    measurement: Measurement,
    rows: Iterable[Row],
    reference: Any,
    two_currents: bool,
    outputs: Mapping[str, Output | None],
) -> dict[str, Samples]:
    """For each thermometer that has any. `reference` is the curve of the measurement's."""
    by_name = _usable(measurement, rows, outputs)
    compared = by_name.get(measurement.reference or "", [])
    reference_s, reference_ohms = _columns(compared)
    reference_c = None
    if compared:
        all_c = reference.temperature(reference_ohms)
        known = np.isfinite(all_c)
        reference_s, reference_ohms = reference_s[known], reference_ohms[known]
        reference_c = all_c[known] if known.any() else None
    if measurement.reference and reference_c is None:
        return {}
    found = {}
    for name in measurement.thermometers:
        if name not in by_name or name == measurement.reference:
            continue
        t_s, values = _columns(by_name[name], outputs.get(name))
        # A multimeter's current may also change with its range, which measures no self-heating.
        currents = [(row if two_currents else by_name[name][0]).current_a for row in by_name[name]]
        found[name] = Samples(
            measurement,
            t_s,
            values,
            working=np.array([current == currents[0] for current in currents]),
            t_c=None if reference_c is None else np.interp(t_s, reference_s, reference_c),
            reference_ohms=reference_ohms,
            current_a=currents[0],
            second_current_a=next((i for i in currents if i != currents[0]), None),
            output=outputs.get(name),
        )
    return found


def reading_of(samples: Samples, expected: Callable[[Any], Any]) -> MeanReading:
    """`expected` gives the thermometer's reading at a temperature."""
    working, output = samples.working, samples.output
    read = output.temperature(samples.values) if output else samples.values
    if samples.t_c is not None:
        t_c = float(samples.t_c[working].mean())
        read = read - (expected(samples.t_c) - expected(t_c))
    mean = mean_of(samples.t_s[working], read[working])
    first_a, second_a = samples.current_a, samples.second_current_a
    if not first_a or not second_a:
        return MeanReading(mean, None, 0.0)
    second = mean_of(samples.t_s[~working], read[~working])
    return MeanReading(mean, second, first_a**2 / (second_a**2 - first_a**2))


def _columns(rows: Sequence[Row], output: Output | None = None) -> tuple[Array, Array]:
    values = [row.value if output else row.ohms for row in rows]
    return np.array([row.t_s for row in rows]), np.array(values, dtype=float)
