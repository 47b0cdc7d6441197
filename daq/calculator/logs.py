"""A laboratory's log, as temperatures against time for each of its channels."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.calculator.columns import tell_unused, without_foreign
from daq.calculator.convert import Converter
from daq.calculator.ratios import settle_ratios
from daq.calculator.turns import MAX_CHANNELS, groups_of, is_of_run, naming, take_turns
from daq.errors import InputError
from daq.settings.tables.body import Needs
from daq.settings.tables.choices import Choice
from daq.settings.tables.finding import read_table
from daq.settings.tables.headings import UNITS
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import MAX_BYTES
from daq.settings.tables.table import CHOSEN, IMPLIED, Table
from daq.settings.tables.times import no_time, read_times, time_column
from daq.settings.tables.units import unit_beside
from procedures.stability.suggestion import Trace

MAX_RUN_BYTES = 200_000_000
"""A run's readings.csv is wide, but few of its columns are needed."""
_RUN_START = b"id,elapsed_s,utc,step,"
_RUN_UNREAD = (
    *("id", "utc", "step", "instrument", "channel", "current_A", "raw", "excluded", "simulated"),
    *("quantity", "value"),
)
_IF_OHMS = "If the column holds ohms, also give --calibration FILE or --curve 385"
_NO_READING = (
    *("", "nan", "n/a", "#n/a", "inf", "+inf", "-inf", "over", "overload", "ovld", "ol", "open"),
    *("-" * length for length in range(1, 12)),
)
_ALIKE_K = 20.0


@dataclass(frozen=True)
class Log(Trace):
    """One channel."""

    name: str = ""
    leading: bool = True
    """Whether it counts toward the log's one verdict: a reference does, before other columns."""


@dataclass(frozen=True)
class LogOptions:
    sheet: str | None = None
    t_column: str | None = None
    time_column: str | None = None
    interval_s: float | None = None
    thermometer: Converter | None = None
    standard_ohm: float | None = None
    nominal: bool = False
    """Whether `thermometer` is a standard curve, which serves every channel."""


@dataclass(frozen=True)
class LogFile:
    channels: list[Log]
    first_s: float
    """The time of its first row."""
    warnings: list[str]


def read_log(path: Path, options: LogOptions) -> LogFile:
    table = _table(path, options)
    times = _times(table, options.interval_s)
    columns = _columns(table, options.thermometer is not None)
    named_by, groups = groups_of(table, times, columns[0])
    if options.interval_s and len(groups) > 1:
        table.warnings.append(
            f"{table.where}: --interval is the time between rows, so each of the {len(groups)} "
            f"channels is read every {options.interval_s * len(groups):g} s."
        )
    if options.thermometer and not options.nominal and len(columns) * len(groups) > 1:
        raise _not_alike(table, columns, groups)
    if len(columns) * len(groups) > MAX_CHANNELS:
        raise InputError(f"{table.where} has over {MAX_CHANNELS} channels; choose with --t-column")
    if not is_of_run(table):
        remedy = "To judge another, give --t-column, and for resistances --calibration or --curve."
        tell_unused(table, columns, remedy, [*naming(table), *named_by])
    top = max(table.headings[i].rank for i in columns)
    channels, dead = [], []
    for column in columns:
        t_c = _temperatures(table, column, options.thermometer)
        heading = table.headings[column]
        for group, rows in groups.items():
            alone = heading.text and sum(h.text == heading.text for h in table.headings) == 1
            own = heading.text if alone else f"{heading.text} column {column + 1}".strip()
            name = group if group and len(columns) == 1 else f"{group} {own}".strip()
            if log := _channel(table, name, rows, times, t_c):
                channels.append(replace(log, leading=heading.rank == top))
            else:
                dead.append(name)
    if not channels:
        raise _no_readings(table, columns[0], options.thermometer)
    # On a Pt100's curve, an SPRT would seem far colder, and four times as steady.
    if options.nominal and np.ptp([np.median(log.t_c) for log in channels]) > _ALIKE_K:
        raise _not_alike(table, columns, groups)
    table.warnings.extend(f"{table.where}: {name!r} has no readings to judge." for name in dead)
    if not any(log.leading for log in channels):
        channels = [replace(log, leading=True) for log in channels]
    return LogFile(channels, float(times[0]), table.warnings)


def _not_alike(table: Table, columns: list[int], groups: Iterable[str]) -> InputError:
    names = ", ".join([table.name(i) for i in columns] if columns[1:] else map(repr, groups))
    remedy = "choose one with --t-column" if columns[1:] else "keep the rows of one"
    return InputError(f"{table.where}: one calibration cannot convert {names:.200}; {remedy}")


def _no_readings(table: Table, column: int, thermometer: Converter | None) -> InputError:
    values = table.array(column, _NO_READING)
    values = values[(values > 0) & (values < 1e7)]
    remedy = "give a log of the settling"
    if thermometer and len(values) > 1:
        remedy = (
            f"{table.name(column)} reads about {np.median(values):.5g}, and the curve is of a "
            f"thermometer of {thermometer.curve.resistance(0.0):.5g} Ω; {thermometer.advice}"
        )
    elif len(values) > 1 and not table.headings[column].unit:
        remedy += f". {_IF_OHMS}"
    return InputError(
        f"{table.where} has fewer than two readings that can be temperatures; {remedy}"
    )


def _table(path: Path, options: LogOptions) -> Table:
    converting = options.thermometer is not None
    timed: Needs = (("elapsed", "clock"), ("r", "w", "t") if converting else ("t", "r", "w"))
    of_run = False
    # Whatever is wrong with the file, the reader says it.
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                of_run = _RUN_START in file.read(len(_RUN_START) + 3)
    table = read_table(
        path,
        *([] if options.interval_s else [timed]),
        timed[1:],
        sheet=options.sheet,
        choices={
            "elapsed": Choice("--time-column", options.time_column),
            "t": Choice("--t-column", options.t_column, lambda _: "" if converting else _IF_OHMS),
        },
        max_bytes=MAX_RUN_BYTES if of_run else MAX_BYTES,
        unread=(*_RUN_UNREAD, "t_C" if converting else "r_ohm") if of_run else (),
    )
    if table.is_bare():
        table = table.assuming(["elapsed", "t"] if len(table.headings) > 1 else ["t"])
    for column, heading in enumerate(table.headings):
        if heading.role != "t" or heading.unit:
            continue
        if unit := _unit_of_cells(table, column):
            heading = replace(heading, role=UNITS[unit][0], unit=unit)
        elif converting and (heading.rank == CHOSEN or not heading.text):
            heading = replace(heading, role="r")
        table = table.with_heading(column, heading)
    if not options.thermometer:
        return table
    table = replace(table, most_ohm=6 * options.thermometer.r_tpw_ohm)
    return settle_ratios(without_foreign(table, references=False), options.standard_ohm)


def _unit_of_cells(table: Table, column: int) -> str | None:
    """Readouts write the unit after each value, in its cell or in the next."""
    first = read_numeral(table.columns[column][0])
    if first and first.unit:
        return first.unit if UNITS[first.unit][0] != "elapsed" else None
    return unit_beside(table, column)


def _times(table: Table, interval_s: float | None) -> np.ndarray:
    if interval_s:
        return interval_s * np.arange(len(table.lines))
    if (column := time_column(table)) is None:
        raise no_time(table)
    times = read_times(table, column)
    if not np.abs(times).max() < 1e10:
        raise InputError(f"{table.where}: the times run beyond 1e10 s; give elapsed seconds")
    return times


def _columns(table: Table, converting: bool) -> list[int]:
    readings = {i: h for i, h in enumerate(table.headings) if h.role in ("t", "r", "w")}
    readings = {i: h for i, h in readings.items() if h.rank >= IMPLIED} or readings
    degrees = [i for i, heading in readings.items() if heading.role == "t"]
    others = [i for i in readings if i not in degrees]
    if converting and not others:
        raise InputError(
            f"{table.where}: the column {table.name(degrees[0])} is already in degrees; leave out "
            "--calibration and --curve, or choose the resistances with --t-column"
        )
    if converting:
        return [i for i in others if readings[i].role == "r"] or others
    if not degrees:
        what = "resistances" if readings[others[0]].role == "r" else "ratios"
        raise InputError(
            f"{table.where}: the column {table.name(others[0])} holds {what}, and the limits are "
            "temperatures; convert it with --calibration FILE or --curve 385"
        )
    measured = [i for i in degrees if not readings[i].nominal]
    if others and not measured:
        raise InputError(
            f"{table.where}: {table.name(degrees[0])} is a set point or a display; convert "
            f"{table.name(others[0])} with --calibration or --curve, or choose with --t-column"
        )
    if not measured:
        table.warnings.append(
            f"{table.where}: {table.name(degrees[0])} may be a set point, and not a reading. "
            "Choose another column with --t-column."
        )
    return measured or degrees


def _temperatures(table: Table, column: int, thermometer: Converter | None) -> np.ndarray:
    values = table.array(column, _NO_READING)
    heading = table.headings[column]
    if thermometer is None:
        if not heading.unit:
            unnamed = heading.rank == CHOSEN or not heading.text
            table.warnings.append(
                f"{table.where}: the column {table.name(column)} names no unit, and is taken as "
                "°C. If it is not, add a unit such as (°F) to its heading."
                + f" {_IF_OHMS}."
                * unnamed
            )
        return values
    ohms = values * (thermometer.r_tpw_ohm if heading.role == "w" else 1.0)
    t_c = thermometer.curve.temperature(np.where(np.abs(ohms) < 1e7, ohms, np.nan))
    low, high = thermometer.curve.range_c
    if ((t_c < low - 1) | (t_c > high + 1)).any():
        table.warnings.append(
            f"{table.where}: some readings are beyond the calibration's range of {low:g} °C to "
            f"{high:g} °C; {thermometer.advice}."
        )
    return t_c


def _channel(
    table: Table, name: str, rows: np.ndarray, all_times: np.ndarray, all_t_c: np.ndarray
) -> Log | None:
    times, t_c = all_times[rows], all_t_c[rows]
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        at = int(back[0]) + 1
        raise InputError(
            f"{table.where}, line {table.lines[rows[at]]}: time goes back by "
            f"{times[at - 1] - times[at]:g} s; sort the log, or split it there"
        )
    # Loggers mark an open circuit with a number such as 9.9E37.
    usable = (t_c > -273.15) & (t_c < 2000)
    times, first = np.unique(times[usable], return_index=True)
    if len(times) < 2:
        return None
    if not usable.all():
        table.warnings.append(
            f"{table.where}: left out {np.sum(~usable)} empty or impossible temperature(s) of "
            f"{name!r}, the first on line {table.lines[rows[usable.argmin()]]}."
        )
    if repeats := int(usable.sum()) - len(times):
        together = round(int(usable.sum()) / len(times))
        if together > 1 and take_turns(t_c[usable], together):
            raise InputError(
                f"{table.where}: {together} thermometers seem to take turns in {name!r}, and "
                "nothing tells them apart; add a column headed Channel, or keep the rows of one"
            )
        table.warnings.append(
            f"{table.where}: left out {repeats} reading(s) of {name!r} with the same time as the "
            "one before. If the clock is too coarse, give --interval. If channels take "
            "turns, name them in a column headed Channel."
        )
    t_c = t_c[usable][first]
    return Log(times, t_c, _resolution(t_c), name)


def _resolution(t_c: np.ndarray) -> float:
    """The smallest step between readings, unless their last decimal is finer and they jump."""
    steps = np.diff(np.unique(t_c.round(9)))
    if not steps.size:
        return 0.0
    if steps.size < 3:
        # Two or three levels may be set points rather than neighbouring digits.
        digits = (10.0**-n for n in range(1, 7))
        return next((d for d in digits if np.allclose(t_c / d, (t_c / d).round(), 0, 1e-4)), 0.0)
    return min(float(steps.min()), 0.1)
