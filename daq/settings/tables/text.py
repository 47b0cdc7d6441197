"""A list under headings of its own, such as one of probes, with every cell as text."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.settings.tables.body import is_remark
from daq.settings.tables.sheets import MAX_ROWS, Cell, grids, too_long
from daq.settings.tables.unit_rows import is_blank, is_unit, with_unit


@dataclass(frozen=True)
class TextTable:
    where: str
    """The file, and its sheet, for messages."""
    headings: tuple[str, ...]
    """As typed. `key_of` gives the key that each stands for."""
    rows: tuple[tuple[int, tuple[str, ...]], ...]
    """Each row's number in the file, and a cell for each heading."""
    warnings: tuple[str, ...] = ()


def key_of(heading: str) -> str:
    """A heading in the spelling of a settings key: "Serial No." is serial_no."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


def read_text_table(
    path: Path, required: Collection[str], *, sheet: str | None = None, max_rows: int = MAX_ROWS
) -> TextTable:
    """The table under the widest of the first rows that has a heading for each required key.

    Titles, empty rows, comments, totals and repeats of the headings are skipped. A row of units
    joins the headings.
    """
    found = []
    heads = [(grid, grid.head()) for grid in grids(path, sheet)]
    for grid, head in heads:
        # A name may hold spaces, so they part no columns here.
        fitting = [row for row in head if set(required) <= {key_of(as_text(c)) for c in row[1]}]
        if fitting and grid.delimiter != " ":
            found.append((grid, *max(fitting, key=lambda row: len(row[1]))))
    if not found:
        first = next((head[0][1] for _, head in reversed(heads) if head), [])
        raise InputError(
            f"{path}: found no row with the heading {' and '.join(required)}; "
            f"the file starts with {' '.join(map(as_text, first))!r:.120}"
        )
    if len(found) > 1 and found[0][0].sheet:
        names = ", ".join(repr(grid.sheet) for grid, *_ in found)
        raise InputError(f"{path} has such a table in the sheets {names}; keep one of them")
    grid, after, header = found[0]
    where = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
    headings = tuple(map(as_text, header))
    keys = [key for key in map(key_of, headings) if key]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"{where}, line {after}: two columns are headed {key!r}; keep one")
    rows: list[tuple[int, tuple[str, ...]]] = []
    warnings = []
    needed = [i for i, heading in enumerate(headings) if key_of(heading) in required]
    for line, cells in grid.rows():
        # "#12" alone may be a comment, but with cells beside it, it is a serial number.
        remark = is_remark(cells) and (len(cells) == 1 or not re.match(r"#\w", str(cells[0])))
        if line <= after or cells == header or remark:
            continue
        texts = [*map(as_text, cells), *[""] * (len(headings) - len(cells))]
        if (
            not rows
            and all(is_unit(text) or (is_blank(text) and text != "1") for text in texts)
            and all(is_blank(texts[i]) for i in needed)
        ):
            headings = tuple(h and with_unit(h, u) for h, u in zip(headings, texts, strict=False))
            continue
        if re.fullmatch(r"(totale?|sum|suma|summe|somma):?", texts[0], re.IGNORECASE):
            warnings.append(f"{where}, line {line}: {texts[0]!r} was left out.")
            continue
        for column, text in enumerate(texts):
            if text and not (column < len(headings) and headings[column]):
                raise InputError(
                    f"{where}, line {line}: {text!r:.40} has no heading above it; give it one, or "
                    "put quotes round a cell that holds the delimiter"
                )
        rows.append((line, tuple(text for text, h in zip(texts, headings, strict=True) if h)))
        if len(rows) > max_rows:
            raise too_long(where, max_rows)
    foreign = (text for _, texts in rows for text in texts if not text.isascii())
    if grid.guessed and (example := next(foreign, None)):
        warnings.append(
            f"{where} is not UTF-8, so its letters were guessed, as in {example!r:.60}. "
            "If that is wrong, save it as CSV UTF-8 or as xlsx."
        )
    return TextTable(where, tuple(filter(None, headings)), tuple(rows), tuple(warnings))


def as_text(cell: Cell) -> str:
    """A spreadsheet holds channel 101 as 101.0, and keeps 007 from that as ="007"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    cell = cell.replace("\xa0", " ")
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell
