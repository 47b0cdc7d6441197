"""From a table of an indicator's or a transmitter's readings to its errors."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.calculator.columns import check_one_thermometer, check_temperature, with_standard
from daq.calculator.fit import Specification, judge
from daq.calculator.points import MAX_WITH_UNCERTAINTY, tell_columns, temperatures, uncertainties
from daq.errors import InputError
from daq.settings.tables.choices import Choice
from daq.settings.tables.finding import read_table
from daq.settings.tables.headings import UNITS, Heading, read_heading
from daq.settings.tables.table import CHOSEN, Table
from thermometry import its90
from thermometry.outputs import Output
from thermometry.parsing import FORMAT

_WORDS = {
    "temperature": re.compile(r"indic|reading|display|lectura|lettura|anzeige|uut|dut", re.I),
    "current": re.compile(r"(?<![a-zA-Z])mA\b|^I(?![a-zA-Z])|(?i:current|loop|corr[ie]+nte|strom)"),
}
_HEADINGS = {"temperature": "indicated_C", "current": "I_mA"}
_FAR_K = 30.0
"""An error beyond this is more likely a wrong unit, span or column."""


def kind_of_table(path: Path, sheet: str | None, t_column: str | None) -> str | None:
    """The `output` that the headings show, if they show no resistance of the probe's."""
    try:
        table = with_standard(_read(path, sheet, t_column))
    except InputError:
        return None
    if any(h.role in ("r", "w") and not (h.reference or h.nominal) for h in table.headings):
        return None
    return next((kind for kind in ("current", "temperature") if _columns(table, kind)), None)


def table_of_errors(
    path: Path,
    output: Output,
    resolution_k: float | None,
    specification: Specification | None,
    *,
    sheet: str | None = None,
    t_column: str | None = None,
    column: str | None = None,
) -> dict[str, Any]:
    """In the keys that results.json uses."""
    from procedures.reduction.own_readout import described, indicated

    table = with_standard(_read(path, sheet, t_column))
    own = _own_column(table, output.quantity, column)
    values = _values(table, own, output)
    table = table.with_heading(own, Heading(table.headings[own].text, rank=CHOSEN if column else 0))
    if not (table.best("t") or table.best("point")):
        raise InputError(f"{table.where} has no column of the reference's temperatures; add t_C")
    t = temperatures(table)
    check_one_thermometer(table, t)
    check_temperature(table, "--t-column", [own])
    tell_columns(table, sorted([*(table.best("t") or table.best("point")[:1]), own]))
    points = []
    for row, (t_c, value) in enumerate(zip(t, values, strict=True)):
        if fault := output.fault(value):
            raise table.error(row, own, f"it reads {fault}; correct it or remove the row")
        point = {"t_C": t_c} | indicated(output, t_c, output.temperature(value))
        if not (its90.DOMAIN_C[0] <= t_c <= its90.DOMAIN_C[1] and abs(point["error_K"]) < _FAR_K):
            what = "--span and the point" if output.span_c else "the units in the headings"
            problem = f"it means {point['indicated_C']:.6g} °C at {t_c:g} °C; check {what}"
            raise table.error(row, own, problem)
        points.append(point)
    for point, stated in zip(points, _stated(table, t, resolution_k), strict=True):
        point |= stated
    result = {"format": FORMAT, **described(output, resolution_k), "points": points}
    if specification:
        result["tolerance"] = judge(specification, None, None, points)
    return result | {"warnings": table.warnings}


def _read(path: Path, sheet: str | None, t_column: str | None) -> Table:
    choices: Any = {"t": Choice("--t-column", t_column)}
    needs: Any = (("t", "point"),)
    return read_table(path, needs, sheet=sheet, choices=choices, max_rows=MAX_WITH_UNCERTAINTY)


def _columns(table: Table, kind: str) -> list[int]:
    """An error, an uncertainty or an ideal current may have the same word in its heading."""
    other = re.compile(r"(?i)err|fehler|abweich|dev|correc|nominal|ideal|soll|ref|patr|tol|limit")
    return [
        at
        for at, heading in enumerate(table.headings)
        if _WORDS[kind].search(heading.text)
        and heading.role in (None, "t")
        and not other.search(heading.text)
    ]


def _own_column(table: Table, kind: str, chosen: str | None) -> int:
    found = _columns(table, kind)
    if chosen is not None:
        named = enumerate(heading.text.casefold() for heading in table.headings)
        found = [at for at, text in named if chosen.strip().casefold() in (text, str(at + 1))]
    if len(found) != 1:
        seen = ", ".join(map(table.name, range(min(len(table.headings), 12))))
        raise InputError(
            f"{table.where}: cannot tell which of the columns {seen} has the readings. Use the "
            f"heading {_HEADINGS[kind]}, or give a heading or number to --r-column"
        )
    return found[0]


def _values(table: Table, column: int, output: Output) -> list[float]:
    """In °C or A."""
    heading = read_heading(table.headings[column].text)
    if output.span_c is None:
        if heading.unit in UNITS and UNITS[heading.unit][0] != "t":
            raise InputError(f"{table.where}: the column {table.name(column)} is no temperature")
        return table.with_heading(column, replace(heading, role="t")).values(column)
    # Like a ratio, a current is too small for its mark to be one of thousands.
    values = table.with_heading(column, Heading(heading.text, "w")).values(column)
    in_amperes = "mA" not in heading.text and max(values) < 0.1
    return values if in_amperes else [value / 1e3 for value in values]


def _stated(table: Table, t: list[float], resolution_k: float | None) -> list[dict[str, Any]]:
    standard, expanded = uncertainties(table, t, None)
    if not expanded:
        return [{"U_K": None, "k": None} for _ in t]
    step_k = (resolution_k or 0.0) / math.sqrt(12)
    rows = []
    for u_k, (expanded_k, k) in zip(standard, expanded, strict=True):
        if step_k:
            u_k, expanded_k = math.hypot(u_k, step_k), math.hypot(expanded_k, 2 * step_k)
            k = round(expanded_k / u_k, 2)
        rows.append({"u_K": u_k, "U_K": expanded_k, "k": k})
    return rows
