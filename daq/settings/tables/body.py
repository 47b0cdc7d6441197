"""The rows under a table's headings: which hold readings, and which are notes or totals."""

import itertools
import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.settings.tables.headings import (
    Heading,
    Role,
    point_temperature,
)
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import (
    MAX_CELLS,
    Cell,
    Grid,
    Row,
    too_long,
)
from daq.settings.tables.table import CHOSEN, Table

_BATCH = 500
CLOCK = re.compile(r"\d:\d\d")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}")
# A comment, but not a spreadsheet's #DIV/0! or ####.
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#+$)|```")
_SUMMARY = re.compile(
    r"(totale?|sum|suma|summe|somma|mean|average|media|promedio|mittelwert|min|max|std ?dev):?",
    re.IGNORECASE,
)

Needs = Sequence[Sequence[Role]]
"""The table must have a column in one role of each group."""


def is_value(cell: Cell) -> bool:
    return bool(read_numeral(cell) or CLOCK.search(str(cell)) or _DATE.fullmatch(str(cell)))


def is_data(cells: list[Cell], headings: list[Heading], needs: Needs) -> bool:
    bare = not headings[0].text and not any(heading.role for heading in headings)
    wanted = (None,) if bare else tuple(itertools.chain(*needs))
    return any(
        (heading.role in wanted or heading.rank == CHOSEN)
        and (
            read_numeral(cell)
            or (heading.role in ("t", "point", None) and point_temperature(str(cell)) is not None)
            or (heading.role in ("elapsed", "clock") and CLOCK.search(str(cell)))
        )
        for cell, heading in zip(cells, headings, strict=False)
    )


def rows_of(table: Table, grid: Grid, after: int, needs: Needs, unheaded: bool) -> Iterator[Row]:
    """`unheaded` is whether cells beyond the last heading will be kept."""
    header: list[list[Cell]] = []
    notes: list[Row] = []
    strays: list[int] = []
    width, count = len(table.headings), 0
    wanted = [i for i, h in enumerate(table.headings) if h.role in needs[-1]]
    key = wanted[0] if wanted else width - 1
    for row in grid.rows():
        line, cells = row
        # Nearly every row of a long log is known for one by two glances.
        if count and not notes and key < len(cells) <= width:
            first, value = cells[0], cells[key]
            if (
                (isinstance(first, float) or first[:1].isdigit())
                and (isinstance(value, float) or value[-1:].isdigit())
                and cells not in header
            ):
                count += 1
                yield row
                continue
        if line <= after:
            header = [*header[-3:], cells]
        elif cells in header or is_remark(cells):
            continue
        elif _SUMMARY.fullmatch(str(cells[0])):
            table.warnings.append(f"{table.where}, line {line}: {cells[0]!r} was left out.")
        elif not is_data(cells, table.headings, needs):
            notes.append(row)
        else:
            if any(map(read_numeral, cells[width:])):
                _check_stray(table, row)
                strays.append(line)
            if not count and notes and not any(_has_digit(cells) for _, cells in notes):
                _leave_out(table, notes, "under the headings")
                notes = []
            # Text between rows of data may be a reading that failed: the column will refuse it.
            yield from (*notes, row)
            count, notes = count + len(notes) + 1, []
    if not count:
        raise InputError(f"{table.where} has headings, but no numbers under them")
    if 2 * len(strays) > count:
        raise InputError(
            f"{table.where}, line {strays[0]}: more cells than the table's {width} columns; "
            "give every column a heading"
        )
    if strays:
        table.warnings.append(
            f"{table.where}: {len(strays)} row(s) have a number with no heading above it, the "
            f"first on line {strays[0]}." + " Those numbers were left out." * (not unheaded)
        )
    if notes:
        _leave_out(table, notes, "on")


def _has_digit(cells: list[Cell]) -> bool:
    return any(re.match(r"[-+.,]?\d", str(cell)) for cell in cells)


def _leave_out(table: Table, notes: list[Row], place: str) -> None:
    line, cells = notes[0]
    table.warnings.append(
        f"{table.where}: the text from line {line} {place} ({cells[0]!r:.40}) holds no reading "
        "and was left out."
    )


def _check_stray(table: Table, row: Row) -> None:
    """A cell too many is harmless, unless it may be the half of a number that was split."""
    (line, cells), width = row, len(table.headings)
    if table.delimiter == "," and cells[width] != "" and "." not in str(cells[width - 1]):
        cause = "decimal commas need semicolons between the columns, or quotes"
    elif table.delimiter in (" ", "  "):
        cause = "give every column a heading"
    else:
        return
    raise InputError(
        f"{table.where}, line {line}: {len(cells)} cells in a table of {width} columns; {cause}"
    )


def filled(
    table: Table, rows: Iterator[Row], has_floats: bool, max_rows: int, unread: Collection[str]
) -> Table:
    kind = object if has_floats else np.dtypes.StringDType()
    lines = array("q")
    parts: dict[int, list[np.ndarray]] = {
        i: [] for i, h in enumerate(table.headings) if h.text not in unread or h.rank == CHOSEN
    }
    while batch := list(itertools.islice(rows, _BATCH)):
        numbers, cells = zip(*batch, strict=True)
        lines.extend(numbers)
        if len(lines) > max_rows:
            raise too_long(table.where, max_rows)
        found = dict(enumerate(itertools.zip_longest(*cells, fillvalue="")))
        for i, part in parts.items():
            part.append(np.array(found.get(i) or [""] * len(batch), dtype=kind))
    empty = np.broadcast_to(np.array("", dtype=object), len(lines))
    columns = [
        np.concatenate(parts.pop(i)) if i in parts else empty for i in range(len(table.headings))
    ]
    return replace(table, lines=lines, columns=columns)


def unheaded_columns(table: Table, grid: Grid) -> dict[int, list[Cell]]:
    """The columns beyond the last heading that hold anything, such as notes."""
    width, rows = len(table.headings), np.asarray(table.lines)
    columns: dict[int, list[Cell]] = {}
    for line, cells in grid.rows():
        if len(cells) <= width or line > rows[-1] or rows[row := rows.searchsorted(line)] != line:
            continue
        if len(cells) * len(rows) > MAX_CELLS:
            raise too_wide(table.where)
        for column, cell in enumerate(cells[width:], width):
            if cell != "":
                if column not in columns:
                    columns[column] = [""] * len(rows)
                columns[column][row] = cell
    return dict(sorted(columns.items()))


def too_wide(where: str) -> InputError:
    return InputError(f"{where} has more than {MAX_CELLS:,} cells; remove columns, or split it")


def is_remark(cells: list[Cell]) -> bool:
    """A comment, or a line that is ruled under the headings."""
    return bool(_REMARK.match(str(cells[0]))) or is_rule(cells)


def is_rule(cells: list[Cell]) -> bool:
    return all(isinstance(cell, str) and not cell.strip("-=_ |+:") for cell in cells) and (
        len("".join(map(str, cells))) > 4
    )
