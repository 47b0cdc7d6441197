"""Calibration points from a user's table."""

import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from daq.calculator.columns import (
    check_one_thermometer,
    check_reading,
    check_temperature,
    sampled_rows,
    tell_unused,
    with_standard,
    without_foreign,
)
from daq.calculator.ratios import settle_ratios
from daq.errors import InputError
from daq.settings.tables.body import Needs
from daq.settings.tables.choices import Choice
from daq.settings.tables.finding import read_table
from daq.settings.tables.headings import UNITS, Heading, point_temperature
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.table import CHOSEN, Table
from thermometry import Point, its90

MAX_POINTS = 20_000
MAX_WITH_UNCERTAINTY = 2000
"""Propagation fits the curve again for each point."""
Tpw = Literal["mean", "last", "following"]


@dataclass(frozen=True)
class Points:
    points: list[Point]
    expanded: list[tuple[float, float]]
    """Each row's U in K with its k, which is 2 unless stated. Empty without uncertainties."""
    warnings: list[str]


def read_points(
    path: Path,
    *,
    r_tpw_ohm: float | None = None,
    tpw: Tpw = "mean",
    sheet: str | None = None,
    t_column: str | None = None,
    r_column: str | None = None,
    standard_ohm: float | None = None,
) -> Points:
    """The table's rows, as resistances that all belong to one R(TPW)."""
    needs: Needs = (("t", "point"), ("r", "w"))
    table = read_table(
        path,
        needs,
        sheet=sheet,
        choices={
            "t": Choice("--t-column", t_column, partial(_from_reference, path, sheet)),
            "r": Choice("--r-column", r_column),
        },
        max_rows=MAX_POINTS,
    )
    table = without_foreign(with_standard(table), references=True)
    if table.is_bare():
        table = settle_ratios(_settle(table, r_tpw_ohm), standard_ohm)
    else:
        table = _settle(settle_ratios(table, standard_ohm), r_tpw_ohm)
    t = temperatures(table)
    check_one_thermometer(table, t)
    _check_columns(table, t)
    r = _resistances(table, t, r_tpw_ohm)
    for line, t_c, r_ohm in zip(table.lines, t, r, strict=True):
        if not (its90.DOMAIN_C[0] <= t_c <= its90.DOMAIN_C[1] and 0 < r_ohm < 1e7):
            raise InputError(
                f"{table.where}, line {line}: {r_ohm:g} Ω at {t_c:g} °C is no reading of a "
                "platinum thermometer; check the numbers and the units in the headings"
            )
    r = _against_one_tpw(table, t, r, tpw)
    u, expanded = uncertainties(table, t, r)
    return Points([Point(*row) for row in zip(t, r, u, strict=True)], expanded, table.warnings)


def _from_reference(path: Path, sheet: str | None, headings: Sequence[Heading]) -> str:
    """How to get temperatures, if the table may have the reference's resistances instead."""
    ohms = [h for h in headings if h.role == "r" and not h.nominal]
    references = [h for h in ohms if h.reference]
    if len(ohms) < 2 and not (references and len(headings) > 1):
        return ""
    probes = [h for h in ohms if not h.reference] or [h for h in headings if not h.role]
    reference, probe = (
        f'"{found[0].text}"' if len(found) == len(references) == 1 else "COLUMN"
        for found in (references, probes)
    )
    source = f'"{path}"' + (f' --sheet "{sheet}"' if sheet else "")
    return (
        "To get them from the reference's resistances, run `prtcal convert --calibration "
        f"REFERENCE_FILE --file {source} --column {reference} --out converted.csv`. Then fit "
        f"converted.csv with `--r-column {probe}`. If it has a column U_K, that is the reference's "
        "uncertainty alone: add the rest of your budget to it"
    )


def _check_columns(table: Table, t: list[float]) -> None:
    sample = np.array(t)[sampled_rows(table)]

    def suits(ohms: np.ndarray) -> bool:
        known = np.isfinite(ohms)
        spread = np.ptp(its90.wr(sample[known])) >= 0.01
        return bool(spread) and _is_platinum(sample[known].tolist(), ohms[known].tolist())

    reading = table.column("w" if table.gives_ratios() else "r", "--r-column") or 0
    check_reading(table, reading, "--r-column", suits)
    check_temperature(table, "--t-column")
    # W stands in for a resistance that is missing.
    ratios = table.best("w") if "" in table.cells(reading) else []
    used = sorted({*(table.best("t") or table.best("point")[:1]), reading, *ratios})
    tell_columns(table, used)


def tell_columns(table: Table, used: list[int]) -> None:
    """The user need not be told again of a quantity whose column they chose."""
    options = {"t": "--t-column", "r": "--r-column", "w": "--r-column"}
    chosen = {options.get(h.role or "r") for h in table.headings if h.rank == CHOSEN}
    if left := [option for option in ("--t-column", "--r-column") if option not in chosen]:
        settled = [
            i for i, h in enumerate(table.headings) if h.role and options.get(h.role) in chosen
        ]
        tell_unused(table, used, f"To choose, give {' and '.join(left)}.", settled)


def _settle(table: Table, r_tpw_ohm: float | None) -> Table:
    """Where the headings leave the order or the unit open, take the one that platinum allows."""
    bare = table.is_bare()
    refusal = None
    for reading, remark in _readings(table, bare):
        try:
            t = temperatures(reading)
            if _is_platinum(t, _resistances(reading, t, r_tpw_ohm or 1.0)):
                return replace(reading, warnings=table.warnings + remark)
        except InputError as error:
            refusal = refusal or error
    if bare:
        raise refusal or InputError(
            f"{table.where}: cannot tell the temperatures from the resistances; put the headings "
            "t_C and R_ohm above them"
        )
    return table


def _readings(table: Table, bare: bool) -> Iterator[tuple[Table, list[str]]]:
    for ordered in [table.assuming(("t", "r")), table.assuming(("r", "t"))] if bare else [table]:
        yield ordered, []
        column = ordered.column("t", "--t-column")
        if column is None or ordered.headings[column].unit:
            continue
        for unit in ("K", "°F"):
            remark = f"{table.where} names no unit, and only {unit} suits its temperatures."
            yield (
                ordered.with_heading(column, replace(ordered.headings[column], unit=unit)),
                [remark],
            )


def _is_platinum(t: list[float], r: list[float]) -> bool:
    """Whether (W - 1)/(Wr - 1) is near 1. It is 0.98 for industrial platinum."""
    wr = its90.wr(t)
    if not np.isfinite(wr).all() or min(r) <= 0 or max(r) > 1e7:
        return False
    if np.ptp(wr) < 0.01:
        return True
    slope, offset = np.polyfit(wr, r, 1)
    return bool(slope > 0 and 0.9 * (slope + offset) < slope < 1.1 * (slope + offset))


def temperatures(table: Table) -> list[float]:
    column = table.column("t", "--t-column")
    labels = [i for i, heading in enumerate(table.headings) if heading.role == "point"]
    if column is None and all(map(read_numeral, table.cells(labels[0]))):
        raise InputError(f"{table.where} numbers its points but has no temperatures; add t_C")
    given = [None] * len(table.lines) if column is None else table.values(column, gaps=bool(labels))
    t = []
    for row, t_c in enumerate(given):
        if t_c is None:
            # A stated temperature always wins: it is never snapped to a fixed point.
            name = str(table.columns[labels[0]][row])
            t_c = point_temperature(name)
            if t_c is None:
                known = ", ".join([*its90.FIXED_POINTS, "TPW", "ice"])
                problem = f"{name!r:.40} has no temperature and is not one of {known}"
                raise table.error(row, labels[0], problem)
        t.append(t_c)
    return t


def _resistances(table: Table, t: list[float], r_tpw_ohm: float | None) -> list[float]:
    r_column = None if table.gives_ratios() else table.column("r", "--r-column")
    has_w = any(heading.role == "w" for heading in table.headings)
    r = [None] * len(t) if r_column is None else table.values(r_column, gaps=has_w)
    if None not in r:
        return r  # type: ignore[return-value]
    column = table.column("w", "--r-column") or 0
    own = [ohms for t_c, ohms in zip(t, r, strict=True) if ohms and _is_tpw(t_c)]
    if (beside := table.column("r_tpw")) is not None:
        own = own or [ohms for ohms in table.values(beside, gaps=True) if ohms]
    r_tpw = r_tpw_ohm or (statistics.fmean(own) if own else None)
    if r_tpw is None:
        raise InputError(
            f"{table.where} gives W but not R(TPW); give that with --r-tpw OHMS, or, if these are "
            "a bridge's ratios, give --standard-resistor OHMS"
        )
    filled = []
    for row, (ohms, w) in enumerate(zip(r, table.values(column, gaps=True), strict=True)):
        if ohms is None and (w is None or not 0 < w < 6):
            raise table.error(row, column, "expected the ratio R/R(TPW), from 0 to about 4.3")
        filled.append(w * r_tpw if ohms is None else ohms)
    return filled


def _is_tpw(t_c: float) -> bool:
    return abs(t_c - its90.TPW_C) <= 0.05


def _against_one_tpw(table: Table, t: list[float], r: list[float], tpw: Tpw) -> list[float]:
    """Scale the resistances so that each keeps the W formed with its own R(TPW)."""
    water = {i: r[i] / its90.wr(t[i]) for i in range(len(t)) if _is_tpw(t[i])}
    column = None if table.gives_ratios() else table.column("r_tpw")
    if column is not None and not water:
        raise InputError(
            f"{table.where} has an R(TPW) for each point; add a row for the triple point of water, "
            "with the R(TPW) that the calibration should state"
        )
    if not water or (tpw == "mean" and column is None):
        return r
    last = water[max(water)]
    own = [last] * len(r)
    if tpw == "following":
        for i in reversed(range(len(r) - 1)):
            own[i] = water.get(i, own[i + 1])
    if column is not None:
        for i, ohms in enumerate(table.values(column, gaps=True)):
            if ohms is not None and not abs(ohms / last - 1) < 0.01:
                raise table.error(i, column, f"{ohms:g} Ω is far from {last:g} Ω")
            own[i] = own[i] if ohms is None else ohms / its90.wr(its90.TPW_C)
    return [ohms * (last / water.get(i, own[i])) for i, ohms in enumerate(r)]


def uncertainties(table: Table, t: list[float], r: list[float] | None) -> tuple[list, list]:
    """Standard uncertainties in K, and each U with its k. Those of t and of R add in quadrature."""
    columns = {i: h for i, h in enumerate(table.headings) if h.role == "u"}
    if not columns:
        return [None] * len(t), []
    if len(t) > MAX_WITH_UNCERTAINTY:
        raise InputError(
            f"{table.where} has more than {MAX_WITH_UNCERTAINTY:,} points with uncertainties; "
            "average them first, or remove that column"
        )
    ohms_per_w = np.array(r or 1.0) / its90.wr(t)
    standard: dict[str, np.ndarray] = {}
    expanded: dict[str, np.ndarray] = {}
    factors: dict[str, np.ndarray] = {}
    seen = set()
    # Where a table has both u and U, each is taken as it stands.
    for column, heading in sorted(columns.items(), key=lambda item: item[1].k != 1):
        kind = _kind(table, column, heading)
        if r is None and kind != "t":
            raise InputError(f"{table.where}: give the column {heading.text!r} in K or mK")
        if (kind, heading.k == 1) in seen:
            raise InputError(f"{table.where} has two columns of the same uncertainty; keep one")
        seen.add((kind, heading.k == 1))
        plain = replace(heading, unit=heading.unit if heading.unit in UNITS else None)
        values = table.with_heading(column, plain).array(column)
        for row, value in enumerate(values):
            if value < 0 or (value == 0 and len(columns) == 1):
                raise table.error(row, column, "an uncertainty must be above zero")
        values = values / {"t": 1.0, "w": its90.dwr_dt(t), "r": its90.dwr_dt(t) * ohms_per_w}[kind]
        listed = _listed_factors(table)
        if heading.k == 1 or (heading.k is None and listed is None and kind not in standard):
            standard[kind] = values
            factors[kind] = np.full(len(t), 2.0) if listed is None else listed
            expanded[kind] = values * factors[kind]
        else:
            factors[kind] = np.full(len(t), heading.k or 2.0) if listed is None else listed
            expanded[kind] = values
            standard.setdefault(kind, values / factors[kind])
        if listed is None and (heading.k == 1 or (kind, True) not in seen):
            _warn_of_assumed_factor(table, heading)
    kinds = [kind for kind in standard if kind != "r" or "w" not in standard]
    u, whole = (np.linalg.norm([of[kind] for kind in kinds], axis=0) for of in (standard, expanded))
    k = factors[kinds[0]] if len(kinds) == 1 else whole / np.where(u > 0, u, 1.0)
    return u.tolist(), list(zip(whole.tolist(), k.tolist(), strict=True))


def _kind(table: Table, column: int, heading: Heading) -> str:
    if heading.unit == "W":
        return "w"
    units = {numeral and numeral.unit for numeral in map(read_numeral, table.cells(column))}
    kinds = {
        UNITS[unit][0] if unit in UNITS else None for unit in {u or heading.unit for u in units}
    }
    if kinds not in ({"t"}, {"r"}):
        raise InputError(
            f"{table.where}: the column {heading.text!r} needs a unit: head it u_mK, u_K or u_ohm "
            "for a standard uncertainty, or U_mK (k=2) for an expanded one"
        )
    return str(kinds.pop())


def _listed_factors(table: Table) -> np.ndarray | None:
    texts = [other.text for other in table.headings]
    if "k" not in texts:
        return None
    factors = table.with_heading(texts.index("k"), Heading("k", "w")).array(texts.index("k"))
    if not ((factors >= 1) & (factors <= 20)).all():
        raise InputError(f"{table.where}: the column 'k' should hold factors from 1 to 20")
    return factors


def _warn_of_assumed_factor(table: Table, heading: Heading) -> None:
    if heading.k is None:
        table.warnings.append(
            f"{heading.text!r} is taken as a standard uncertainty. If it is expanded, add (k=2)."
        )
    elif heading.k == 2 and not re.search("2|95", heading.text):
        table.warnings.append(
            f"{heading.text!r} is taken as expanded, with k = 2. Head a standard uncertainty u."
        )
