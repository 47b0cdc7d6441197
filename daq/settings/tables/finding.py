"""Finding a table in a user's file, by its headings or by its columns' numbers."""

import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.settings.tables import layouts
from daq.settings.tables.body import (
    CLOCK,
    Needs,
    filled,
    is_data,
    is_rule,
    is_value,
    rows_of,
    too_wide,
    unheaded_columns,
)
from daq.settings.tables.choices import Choice, Search, headings_of, texts_of
from daq.settings.tables.headings import Heading, Role, point_temperature, read_heading, read_unit
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.refusals import why_not, wrong_choice
from daq.settings.tables.sheets import MAX_BYTES, MAX_CELLS, MAX_ROWS, Cell, Grid, Row, grids
from daq.settings.tables.table import CHOSEN, Table
from daq.settings.tables.unit_rows import folded, is_unit
from daq.settings.tables.units import roles_by_unit, with_stated_units

Found = tuple[list[Heading], int]
"""The headings, and the line after which their data start."""


def read_table(
    path: Path,
    *alternatives: Needs,
    sheet: str | None = None,
    choices: Mapping[Role, Choice] | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
    unread: Collection[str] = (),
    unheaded: bool = False,
) -> Table:
    """The table under headings that meet the first needs that any do, or else a bare one.

    Columns with the headings `unread` are left empty unless chosen, to save time and memory.
    With `unheaded`, the columns beyond the last heading are read too.
    """
    choices = choices or {}
    named = {role: choice.given.strip() for role, choice in choices.items() if choice.given}
    searches = [Search(needs, named) for needs in alternatives]
    candidates = grids(path, sheet, max_bytes)
    candidates = layouts.rewritten(candidates, path) or candidates
    heads = [(grid, folded(grid.head(), grid.delimiter)) for grid in candidates]
    for find, search in itertools.product((_header, _bare), searches):
        if found := [(grid, *top) for grid, head in heads if (top := find(grid, head, search))]:
            break
    else:
        raise InputError(f"{path}: {why_not(heads, searches[-1], choices)}")
    if len(found) > 1 and found[0][0].sheet:
        names = ", ".join(repr(grid.sheet) for grid, *_ in found)
        raise InputError(f"{path} has tables in the sheets {names}; choose one with --sheet")
    grid, headings, after = found[0]
    where = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
    if grid.height * len(headings) > MAX_CELLS:
        raise too_wide(where)
    table = Table(where, headings, [], [], grid.delimiter)
    if wrong := wrong_choice(headings, search, choices):
        raise InputError(f"{where}: {wrong}")
    above = [row for row in grid.head() if row[0] < after]
    if above and _only_units(headings, grid.delimiter):
        table.warnings.append(
            f"{where}: only the units on line {after} are taken as headings. If the line above "
            "names the columns, put commas or tabs between them."
        )
    rows = rows_of(table, grid, after, search.needs, unheaded)
    table = filled(table, rows, bool(grid.sheet), max_rows, unread)
    if unheaded:
        table = replace(table, unheaded=unheaded_columns(table, grid))
    return with_stated_units(table, above)


def _header(grid: Grid, head: list[Row], search: Search) -> Found | None:
    found: Found | None = None
    for at, (line, cells) in enumerate(head):
        if found and is_data(cells, found[0], search.needs):
            # Any line of a preamble has a second cell, so a number alone proves little.
            first = head[at : at + 3] if search.by_number() else []
            if all(_has_chosen(row, found[0]) for _, row in first):
                return found
            found = None
        if _may_head(cells, search):
            below = [row for _, row in head[at + 1 :] if not is_rule(row)]
            headings = headings_of(texts_of(cells, grid.delimiter), search.named)
            headings = roles_by_unit(headings, below[0] if below else [])
            if _meets(headings, search.needs) and _is_split_well(headings, grid.delimiter, below):
                found = headings, line
    return None


def _may_head(cells: list[Cell], search: Search) -> bool:
    """Channels may be headed by their numbers, but a row of readings heads nothing."""
    numerals = [numeral for numeral in map(read_numeral, cells) if numeral]
    if not numerals or (search.named and not search.by_number()):
        return True
    words = [str(cell) for cell in cells if not read_numeral(cell) and not read_unit(str(cell))]
    whole = all(not numeral.mark and numeral.value.is_integer() for numeral in numerals)
    return bool(search.named) and whole and any(read_heading(word).role for word in words)


def _is_split_well(headings: list[Heading], delimiter: str, below: list[list[Cell]]) -> bool:
    first = next((row for row in below if any(map(is_value, row))), [])
    # Spaces close up the empty cells of a row of units.
    if _only_units(headings, delimiter) and sum(map(is_value, first)) > len(headings):
        return False
    if delimiter == " ":
        # A name may hold a space, so unknown words are headings only if each has its column.
        counted = len(first) == len(headings)
        if any("," in h.text or not (h.role or counted) for h in headings):
            return False
    if delimiter == "" and any(re.search("[,;\t]", h.text) for h in headings if h.rank == CHOSEN):
        return headings[0].text.count(",") == 1 and read_heading(headings[0].text).role is not None
    # In "Resistance, ohm" above "100,5", neither comma parts two columns.
    # But a clock time has no unit, so its "ms" is a column.
    clocked = any(CLOCK.search(str(cell)) for row in below[:1] for cell in row)
    if delimiter == "," and any(
        name.role == unit.role
        and not name.unit
        and read_unit(unit.text)
        and not (clocked and name.role == "elapsed")
        for name, unit in itertools.pairwise(headings)
    ):
        return False
    if len(headings) == 1 and delimiter.strip(" "):
        # Notes may stand beside the one column, but the 5 of "100,5" is none.
        beside = [str(cell) for row in below if read_numeral(row[0]) for cell in row[1:]]
        return bool(beside) and not any(text[:1].isdigit() for text in beside)
    return len(headings) >= (2 if delimiter else 1)


def _only_units(headings: list[Heading], delimiter: str) -> bool:
    return delimiter.startswith(" ") and all(is_unit(heading.text) for heading in headings)


def _meets(headings: list[Heading], needs: Needs) -> bool:
    # A chosen column of the wrong quantity is refused later, by name.
    if any(h.rank == CHOSEN and h.role is None for h in headings):
        return True
    return all(any(heading.role in group for heading in headings) for group in needs)


def _bare(grid: Grid, head: list[Row], search: Search) -> Found | None:
    """A table of nothing but values. Unknown headings are skipped only if columns are numbered."""
    rows = [(line, cells) for line, cells in head if not str(cells[0]).startswith("#")]
    if search.by_number():
        columns = {int(name) - 1: role for role, name in search.named.items()}
        width = max((len(cells) for _, cells in rows[-3:]), default=0)
        headings = [
            Heading("", columns[i], rank=CHOSEN) if i in columns else Heading("")
            for i in range(width)
        ]
        if max(columns) >= width or not _meets(headings, search.needs):
            return None
        fits = [_has_chosen(cells, headings) for _, cells in rows]
        first = next((i for i in range(len(rows)) if all(fits[i : i + 3])), None)
        # What is skipped must be a preamble, and not readings.
        skipped = zip(rows[:first], fits, strict=False)
        if first is None or any(len(cells) == width and fit for (_, cells), fit in skipped):
            return None
        return headings, rows[first][0] - 1
    width = len(search.needs)
    if search.named or not rows or (grid.delimiter and width == 1):
        return None
    if any(len(cells) != width for _, cells in rows[:2]):
        return None
    timed = "elapsed" in search.needs[0]
    if all(
        read_numeral(cell)
        or point_temperature(str(cell)) is not None
        or (timed and i == 0 and CLOCK.search(str(cell)))
        for i, cell in enumerate(rows[0][1])
    ):
        return [Heading("")] * width, 0
    return None


def _has_chosen(cells: list[Cell], headings: list[Heading]) -> bool:
    """Whether a row has a value in each chosen column."""
    return all(
        i < len(cells)
        and (
            read_numeral(cells[i])
            or point_temperature(str(cells[i])) is not None
            or (heading.role == "elapsed" and CLOCK.search(str(cells[i])))
        )
        for i, heading in enumerate(headings)
        if heading.rank == CHOSEN
    )
