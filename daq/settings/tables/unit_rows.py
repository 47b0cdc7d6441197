"""A row of units is folded into the names above it, so the rest sees only "Name (unit)"."""

import itertools
import re
from collections.abc import Sequence

from daq.settings.tables.body import is_rule, is_value
from daq.settings.tables.headings import Role, read_heading, read_unit
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import Cell, Row, label

# TS and RN stand under the stamp and the record number of a Campbell logger.
_NO_UNIT = re.compile(r"[-–—]*|1|n/?a|TS|RN|(?i:units?|unidad(es)?|einheit):?")
_OTHER_UNIT = re.compile(
    r"[mµμu]?V(DC)?|[Vv]olts?|[mµμu]A|% ?\w{0,4}|ppm|[cm]m|[hk]?Pa|m?bar|hh?:mm(:ss)?|mm?:ss"
    r"|(?i:[dmy]{2,4}([-/.][dmy]{2,4}){2}( hh:mm(:ss)?)?|hh:mm(:ss)?)"
)
_COVERAGE = re.compile(r"\bk ?= ?[\d.,]+")
_MOST_ROWS = 3
"""Descriptions may stand between the names and their units."""


def is_unit(text: str) -> bool:
    return bool(read_unit(_COVERAGE.sub("", text)) or _OTHER_UNIT.fullmatch(_plain(text)))


def is_blank(text: str) -> bool:
    return bool(_NO_UNIT.fullmatch(_plain(text)))


def with_unit(name: str, unit: str) -> str:
    unit = _plain(unit)
    described = " " in unit and not (is_unit(unit) or read_heading(unit).role)
    repeated = read_unit(unit) and read_unit(unit) == read_heading(name).unit and "(" in name
    if is_blank(unit) or described or repeated:
        return name
    return f"{name} ({unit})" if name else unit


def folded(head: list[Row], delimiter: str) -> list[Row]:
    """The same rows. Names and their units are one, which has the line number of the units."""
    rows: list[Row] = []
    for (line, cells), (next_line, _) in itertools.pairwise([*head, (0, [])]):
        units = _texts(cells, delimiter)
        fits = []
        twins = rows and len(rows[-1][1]) == len(cells) and _has_twins(units)
        if twins or _is_units(units):
            for at in _rows_of_names(rows, len(units)):
                names = _texts(rows[at][1], delimiter)
                own = _aligned(names, units) if delimiter.startswith(" ") else units
                parted = line - rows[-1][0] > max(next_line - line, 1)
                if own and ((twins and not parted) or _belong(names, own, parted)):
                    fits.append((_agreement(names, own), at, names, own))
        if fits:
            _, at, names, own = max(fits)
            pairs = itertools.zip_longest(names, own, fillvalue="")
            rows[at:] = [(line, [with_unit(name, unit) for name, unit in pairs])]
        else:
            rows.append((line, cells))
    return rows


def _is_units(texts: Sequence[str]) -> bool:
    """Whether a row may hold units, whatever stands above it."""
    if any(text != "1" and is_value(text) and not is_unit(text) for text in texts):
        return False
    return any(map(is_unit, texts)) or all(is_blank(text) and text != "1" for text in texts)


def _has_twins(texts: list[str]) -> bool:
    """Of "Temp °C, Temp °C", only the row above tells which is the set point."""
    if any(map(is_value, texts)):
        return False
    read = [text for text in texts if read_heading(text).role in ("t", "r")]
    return len(set(read)) < len(read)


def _plain(text: str) -> str:
    text = text.lstrip("# ")
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def _texts(cells: list[Cell], delimiter: str) -> list[str]:
    texts = [label(cell) for cell in cells]
    if delimiter != " ":
        return texts
    return re.findall(r"(?:(?i:deg|grad)\.? |° )?\S+(?: \(k=\S+)?", " ".join(texts).lstrip("# "))


def _rows_of_names(rows: list[Row], width: int) -> list[int]:
    """The last rows, as far up as they could head a table, and are no title or preamble."""
    found: list[int] = []
    for at in range(len(rows))[::-1][:_MOST_ROWS]:
        line, cells = rows[at]
        if is_rule(cells):
            continue
        if found and (
            len(cells) < max(width, len(rows[found[0]][1])) or rows[at + 1][0] - line > 1
        ):
            break
        values = [cell for cell in cells if is_value(cell)]
        # Channels may be headed by their numbers.
        numbered = all((n := read_numeral(v)) and label(v).isdigit() and n.value for v in values)
        headed = at and rows[at - 1][0] == line - 1 and len(rows[at - 1][1]) == len(cells)
        readings = not numbered or (headed and len(values) == len(cells))
        if readings or (len(cells) == 1 < width) or (len(cells) > 1 and str(cells[0])[-1:] == ":"):
            break
        found.append(at)
    return found


def _aligned(names: list[str], units: list[str]) -> list[str]:
    """Spaces leave no empty cells, so only the quantities can show where a unit is missing."""
    if len(names) == len(units):
        return units
    left, aligned = list(units), []
    for name in names:
        aligned.append(left.pop(0) if left and _agreement([name], left) else "")
    return [] if left else aligned


def _quantity(text: str) -> Role | None:
    role = read_heading(text).role
    return "elapsed" if role == "clock" else role


def _agreement(names: Sequence[str], units: Sequence[str]) -> int:
    roles = (
        (_quantity(name), _quantity(f"({unit})")) for name, unit in zip(names, units, strict=False)
    )
    return sum(own is not None and own == its for own, its in roles)


def _belong(names: list[str], units: list[str], parted: bool) -> bool:
    """Headings such as "Time, °C" may follow a preamble, and say nothing of it."""
    above = [read_heading(name) for name in names]
    if parted and not any(h.role or h.reference or h.nominal for h in above):
        return False
    unknown = 0
    for name, unit in itertools.zip_longest(names, units, fillvalue=""):
        # Under "Unit" stands the first reading's.
        if re.fullmatch(r"(?i)units?", name) and is_unit(unit):
            return False
        if is_blank(unit) or is_unit(unit):
            continue
        role = _quantity(unit)
        if "/" not in unit and role not in (None, "w", _quantity(name)):
            return False
        unknown += not (role or re.fullmatch(r"[a-z]\S{0,4}|\S+/\S+", unit))
    return unknown <= sum(map(is_unit, units)) or _agreement(names, units) > 0
