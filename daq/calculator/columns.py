"""Which columns hold the temperatures and the probe's readings, where several could."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from daq.calculator.turns import naming
from daq.errors import InputError
from daq.settings.tables.headings import UNITS, Role, read_heading
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import label
from daq.settings.tables.table import CHOSEN, IMPLIED, Table

_SAMPLED = 200
# A set point, a display and a reference agree within these; so do two thermometers of one type.
_NEAR_K, _NEAR_SHARE = 10.0, 0.1


def sampled_rows(table: Table) -> slice:
    return slice(None, None, 1 + len(table.lines) // _SAMPLED)


def without_foreign(table: Table, *, references: bool) -> Table:
    """A nominal resistance is not the probe's, and nor is a reference's if `references`."""
    readings = {i: h for i, h in enumerate(table.headings) if h.role in ("r", "w")}
    foreign = [
        i
        for i, h in readings.items()
        if h.rank != CHOSEN and (h.nominal or (references and h.reference))
    ]
    if len(foreign) < len(readings):
        for column in foreign:
            table = table.with_heading(column, replace(readings[column], role=None, aside=True))
    return table


def with_standard(table: Table) -> Table:
    """ "Std" heads a standard deviation, or the standard thermometer. Only that spans kelvins."""
    for column, heading in enumerate(table.headings):
        named = heading.aside and re.match(r"(?i)std\b[ _(\[/]*\W?\w{0,4}[)\]]?$", heading.text)
        if named and heading.unit in ("°C", "°F", "K"):
            values = _sample(table, column)
            values = values[np.isfinite(values)]
            if len(values) and np.ptp(values) > _NEAR_K:
                own = replace(heading, role="t", rank=1, reference=True, aside=False)
                return table.with_heading(column, own)
    return table


def check_one_thermometer(table: Table, t_c: Sequence[float]) -> None:
    """Refuse a table in which several channels were each read at the same temperatures."""
    for column in naming(table):
        rounded: dict[str, set[int]] = {}
        for cell, each_c in zip(table.cells(column), t_c, strict=True):
            rounded.setdefault(label(cell), set()).add(round(each_c))
        names = [name for name, own in rounded.items() if name and len(own) > 1]
        if any(len(rounded[names[0]] & rounded[other]) > 1 for other in names[1:]):
            raise InputError(
                f"{table.where}: the column {table.name(column)} has {', '.join(names):.80} at the "
                "same temperatures. Keep the rows of one thermometer, or if all are of one, remove "
                "that column"
            )


def check_temperature(table: Table, option: str, taken: Collection[int] = ()) -> None:
    """Refuse if a second column could be the temperature, unless the first is the reference's."""
    column = table.column("t", option)
    if column is None:
        return
    heading = table.headings[column]
    if heading.rank == CHOSEN or (heading.reference and not heading.nominal):
        return
    own = _sample(table, column)
    rivals = [
        other
        for other in _others(table, column, "t")
        if other not in taken
        and not table.headings[other].nominal
        and _differs_within(_sample(table, other, heading.unit), own, _NEAR_K)
    ]
    _refuse(table, column, rivals, "the temperature", option)
    if heading.nominal:
        table.warnings.append(
            f"{table.where}: {table.name(column)} may hold set points, and not measured "
            f"temperatures. If it is the right column, name it with {option}."
        )


def check_reading(
    table: Table, column: int, option: str, suits: Callable[[np.ndarray], bool] | None = None
) -> None:
    """Refuse if a second column could be the probe's. `suits` judges a sample of its values."""
    heading = table.headings[column]
    if heading.rank == CHOSEN or heading.role is None:
        return
    own, foreign = _sample(table, column), heading.nominal or heading.reference
    rivals = []
    for other in _others(table, column, heading.role):
        its = table.headings[other]
        # Ohms beside a bridge's ratios were worked out from them.
        derived = heading.rank == IMPLIED and its.role and not foreign
        if derived or (its.role is None and (its.nominal or (its.reference and suits))):
            continue
        values = _sample(table, other, heading.unit)
        if _differs_within(values, own, np.inf) and (
            foreign
            or _differs_within(values, own, _NEAR_SHARE * np.abs(own))
            or (suits(values) if suits else its.role is not None)
        ):
            rivals.append(other)
    _refuse(table, column, rivals, "the probe's reading", option)
    if heading.nominal or (foreign and suits):
        whose = "nominal values" if heading.nominal else "a reference's readings"
        doubt = (
            f"{table.where}: {table.name(column)} may hold {whose}, and not the probe's. If it is "
            f"the right column, name it with {option}"
        )
        if _unused(table, [column, *table.best("t")]):
            raise InputError(doubt)
        table.warnings.append(f"{doubt}.")


def tell_unused(
    table: Table, used: Sequence[int], remedy: str, aside: Collection[int] = ()
) -> None:
    """Name the columns of numbers that were left out, unless the user chose all that were used."""
    if all(table.headings[column].rank == CHOSEN for column in used):
        return
    if unused := _unused(table, [*used, *aside]):
        table.warnings.append(
            f"{table.where}: used {_names(table, used, 'and')}, and not "
            f"{_names(table, unused, 'or')}. {remedy}"
        )


def tell_unconverted(table: Table, column: int) -> None:
    """The other columns are kept, so only those of the same quantity are worth a word."""
    heading = table.headings[column]
    kinds = ("t",) if heading.role == "t" else ("r", "w")
    # A nominal resistance has lost its role by now, but not its heading.
    alike = [
        i for i in _unused(table, [column]) if read_heading(table.headings[i].text).role in kinds
    ]
    if alike and heading.rank != CHOSEN:
        table.warnings.append(
            f"{table.where}: converted {table.name(column)}, and kept "
            f"{_names(table, alike, 'and')} unchanged. To convert another column, give --column."
        )


def _unused(table: Table, used: Collection[int]) -> list[int]:
    return [
        column
        for column, heading in enumerate(table.headings)
        if column not in used
        and heading.role in (None, "t", "r", "w")
        and heading.text != "k"
        and _has_readings(table, column)
    ]


def _others(table: Table, column: int, role: Role) -> list[int]:
    """The columns in the same role, and those whose headings name no quantity."""
    return [
        other
        for other, heading in enumerate(table.headings)
        if other != column
        and (heading.role == role or not (heading.role or heading.aside or heading.text == "k"))
        and _has_readings(table, other)
    ]


def _has_readings(table: Table, column: int) -> bool:
    """Whether it holds numbers, and does not just count the rows."""
    if not np.isfinite(_sample(table, column)).any():
        return False
    if table.headings[column].role:
        return True
    first = [read_numeral(cell) for cell in table.columns[column][:_SAMPLED].tolist()]
    counts = [each.value if each and not each.mark else np.nan for each in first]
    return not (counts[0] in (0, 1) and (np.diff(counts) == 1).all())


def _sample(table: Table, column: int, unit: str | None = None) -> np.ndarray:
    """In °C or Ω, with NaN for what is no number. `unit` serves where the column names none."""
    values = []
    for numeral in map(read_numeral, table.columns[column][sampled_rows(table)].tolist()):
        own = (numeral and numeral.unit) or table.headings[column].unit or unit
        _, scale, offset = UNITS.get(own or "", UNITS["Ω"])
        values.append(numeral.value * scale + offset if numeral else np.nan)
    return np.array(values)


def _differs_within(values: np.ndarray, own: np.ndarray, limit: float | np.ndarray) -> bool:
    """Most rows suffice, so that a slip in one does not hide a column. A copy is no rival."""
    apart = np.abs(values - own)
    known = np.isfinite(apart)
    return bool((apart[known] > 1e-9).any() and (apart <= limit)[known].mean() > 0.7)


def _refuse(table: Table, column: int, rivals: list[int], what: str, option: str) -> None:
    if rivals:
        names = _names(table, sorted([column, *rivals]), "and")
        raise InputError(
            f"{table.where}: the columns {names} could each be {what}; choose one with {option}"
        )


def _names(table: Table, columns: Sequence[int], word: str) -> str:
    names = [table.name(column) for column in columns[:12]]
    *first, last = names + [f"{len(columns) - 12} more"] * (len(columns) > 12)
    return f"{', '.join(first)} {word} {last}" if first else last
