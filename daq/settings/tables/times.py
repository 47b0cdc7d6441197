"""The time of each row of a log, in seconds, whatever the logger wrote."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from daq.errors import InputError
from daq.settings.tables.headings import read_unit
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.stamps import (
    ORDERS,
    Stamps,
    Unreadable,
    day_number,
    distinct,
    read_stamps,
)
from daq.settings.tables.table import CHOSEN, Table

_DAY_S, _HOUR_S = 86_400.0, 3600.0
_EXAMPLE = "such as 09:15:20 or 2024-04-03 09:15:20"
_HOURS = re.compile(r"(?<![a-z])(hh?|hrs?|hours?) ?: ?m", re.IGNORECASE)
_MINUTES = re.compile(r"(?<![a-z])(mm?|mins?|minutes?) ?: ?s", re.IGNORECASE)
_ORDER_NAMES = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
# Where summer time is kept, it begins and ends in these months, from Thursday night to Sunday.
_CHANGE_MONTHS, _CHANGE_DAYS = (3, 4, 9, 10, 11), (3, 4, 5, 6)


def time_column(table: Table) -> int | None:
    """The chosen column, or else the likeliest by its heading and its first cell."""
    scores = {}
    for column, heading in enumerate(table.headings):
        form = _form(table, column)
        if heading.role == "elapsed" and heading.rank == CHOSEN:
            return column
        if heading.role == "elapsed" and form == "number":
            # A unit alone, as in "Date, Time, ms", may head only a part of the time.
            part = heading.rank < 0 or read_unit(heading.text)
            scores[column] = (2 if part else 5 if heading.unit else 4, heading.rank)
        elif heading.role in ("elapsed", "clock"):
            scores[column] = ({"clock": 3, "number": 2}.get(form, 0), 0)
        elif heading.role is None and form == "clock":
            scores[column] = (1, 0)
    # A scanner may stamp each channel. Any one of those serves.
    return max(scores, key=scores.__getitem__, default=None)


def read_times(table: Table, column: int) -> np.ndarray:
    """Seconds as the log counts them, or from its first row if it has dates or clock times."""
    if _form(table, column) == "number":
        return _numbers(table, column)
    cells = [str(cell) for cell in table.cells(column)]
    try:
        stamps = read_stamps(cells)
        if not any(":" in cell for cell in cells[:100]):
            raise Unreadable(0)
    except Unreadable as error:
        row = error.args[0]
        raise table.error(row, column, f"{cells[row]!r:.40} is not a time, {_EXAMPLE}") from None
    two_fields, heading = not stamps.has_seconds and stamps.dates == [""], table.headings[column]
    if two_fields and _MINUTES.search(heading.text) and not _HOURS.search(heading.text):
        stamps = replace(stamps, seconds=stamps.seconds / 60, period_s=_HOUR_S)
    elif two_fields and (_MINUTES.search(heading.text) or not _HOURS.search(heading.text)):
        if stamps.seconds.max() >= _DAY_S:
            problem = "may be hours or minutes; add (hh:mm) or (mm:ss) to the heading"
            raise table.error(0, column, f"{cells[0]!r} {problem}")
        table.warnings.append(f"{table.where}: {cells[0]!r} is taken as hours and minutes.")
    dated = column
    if stamps.dates == [""]:
        beside = [i for i in range(len(table.headings)) if _form(table, i) == "date"]
        if beside:
            dated = min(beside, key=lambda i: abs(i - column))
            dates, date_of = distinct([str(cell) for cell in table.cells(dated)])
            stamps = replace(stamps, dates=dates, date_of=date_of)
    days = None if stamps.dates == [""] else _days(table, dated, stamps)
    if days is None:
        turns = np.diff(stamps.seconds, prepend=0.0) < -stamps.period_s / 2
        times = stamps.seconds + stamps.period_s * turns.cumsum()
    else:
        times = stamps.seconds + _DAY_S * (days - days[0])
    if stamps.offsets_s is not None:
        times = times - stamps.offsets_s
    elif stamps.period_s == _DAY_S and stamps.seconds.max() < _DAY_S:
        times = _without_summer_time(table, times, days)
    return (times - times[0]).round(6)


def _form(table: Table, column: int) -> str:
    cells = [cell for cell in table.columns[column][:20].tolist() if cell != ""]
    if not cells:
        return ""
    if any(re.search(r"\d:\d\d", str(cell)) for cell in cells[:2]):
        return "clock"
    headed = table.headings[column].role == "clock"
    if any(day_number(str(cells[0]), order) for order in ORDERS) and (
        headed or not read_numeral(cells[0])
    ):
        return "date"
    return "number" if read_numeral(cells[0]) else ""


def _numbers(table: Table, column: int) -> np.ndarray:
    heading = table.headings[column]
    times = table.with_heading(column, replace(heading, role="elapsed")).array(column)
    first = read_numeral(table.columns[column][0])
    if heading.unit or (first and first.unit) or len(times) < 2:
        return times
    step = float(np.median(np.diff(times)))
    # A spreadsheet counts days from 1900, and gives a time of day as a fraction of one.
    if (20_000 < times[0] < 80_000 and step < 0.05) or (0 < times[0] < 1 and 0 < step < 0.009):
        table.warnings.append(
            f"{table.where}: the column {table.name(column)} is taken as a spreadsheet's days. "
            "If it is in seconds, add (s) to its heading."
        )
        local = (times * _DAY_S).round(3)
        days = times.astype(int) + date(1899, 12, 30).toordinal() if times[0] > 1 else None
        return (_without_summer_time(table, local, days) - local[0]).round(3)
    if 1e12 < times[0] < 1e13:
        return times / 1e3
    if times[0] < 1e9:
        table.warnings.append(
            f"{table.where}: the column {table.name(column)} names no unit, and is taken as "
            "seconds. If it is not, add a unit such as (min) to its heading."
        )
    return times


def _days(table: Table, column: int, stamps: Stamps) -> np.ndarray:
    """Each row's day. Of the orders that can be meant, the one that gives the shortest log."""
    readings, furthest = {}, 0
    for order in ORDERS:
        numbers = np.array([day_number(text, order) or 0 for text in stamps.dates])
        days = numbers[stamps.date_of]
        if days.all():
            readings[order] = days
        else:
            furthest = max(furthest, int(days.argmin()))
    if not readings:
        found = str(table.columns[column][furthest])
        raise table.error(furthest, column, f"{found!r:.40} has no date, such as 2024-04-03")
    order = min(readings, key=lambda each: np.abs(np.diff(readings[each])).sum())
    days = readings[order]
    if any((np.diff(other) != np.diff(days)).any() for other in readings.values()):
        first, last = (date.fromordinal(int(day)) for day in (days[0], days[-1]))
        table.warnings.append(
            f"{table.where}: day and month cannot be told apart. The dates are read "
            f"{_ORDER_NAMES[order]}, from {first} to {last}, which gives the shortest log. "
            "If that is wrong, write them as year-month-day."
        )
    elif len(readings) > 1:
        # Which day it is stays unknown, so it must not rule out a change of the clocks.
        return max(readings.values(), key=lambda other: _may_change(int(other[0])))
    return days


def _may_change(day: int) -> bool:
    when = date.fromordinal(day)
    return when.month in _CHANGE_MONTHS and when.weekday() in _CHANGE_DAYS


def _without_summer_time(table: Table, local: np.ndarray, days: np.ndarray | None) -> np.ndarray:
    """A step that is an hour too long or short, on the hour and at night, is the clock's."""
    steps = np.diff(local)
    usual = float(np.median(steps)) if steps.size else 0.0
    if usual >= _HOUR_S / 2:
        return local
    slack = max(usual / 2, 1.0) if usual else 60.0
    times = local.copy()
    for row in np.flatnonzero(np.abs(np.abs(steps - usual) - _HOUR_S) <= slack).tolist():
        shift = np.copysign(_HOUR_S, steps[row])
        hour = (local[row + 1] - shift) // _HOUR_S
        on_the_hour = hour > local[row] // _HOUR_S and hour % 24 <= 4
        if on_the_hour and (days is None or _may_change(int(days[row]))):
            times[row + 1 :] -= shift
            table.warnings.append(
                f"{table.where}, line {table.lines[row + 1]}: the clock jumps an hour "
                f"{'forward' if shift > 0 else 'back'}. That is taken as a change of summer time."
            )
    return times


def no_time(table: Table) -> InputError:
    headings = ", ".join(table.name(i) for i in range(min(len(table.headings), 12)))
    return InputError(
        f"{table.where}: the time is missing; the columns are {headings}. Name it with "
        '--time-column, or give the time between rows, such as --interval "20 s"'
    )
