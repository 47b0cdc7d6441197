"""Finding a table in a user's file: its headings, or else why it has none that serve."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from daq.errors import InputError
from daq.settings.tables import layouts
from daq.settings.tables.body import CLOCK, Needs, filled, is_data, rows_of
from daq.settings.tables.headings import (
    UNITS,
    Heading,
    Role,
    contradicts,
    point_temperature,
    read_heading,
    read_unit,
)
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_ROWS,
    Cell,
    Grid,
    Row,
    grids,
)
from daq.settings.tables.table import CHOSEN, Table
from daq.settings.tables.units import roles_by_unit, with_stated_units

_MISSING = {
    "t": ("temperatures", "t_C"),
    "r": ("resistances", "R_ohm"),
    "elapsed": ("times", "elapsed_s"),
}
_CLOCK_FORMAT = re.compile(r"[(\[]?(hh?:mm(:ss)?|mm?:ss)[)\]]?", re.IGNORECASE)

Found = tuple[list[Heading], int]
"""The headings, and the line after which their data start."""


@dataclass(frozen=True)
class Choice:
    """A command's option that names a column, and the heading or number that it was given."""

    option: str
    given: str | None = None


@dataclass(frozen=True)
class _Search:
    needs: Needs
    named: Mapping[Role, str] = field(default_factory=dict)

    def by_number(self) -> bool:
        return bool(self.named) and all(map(_is_number, self.named.values()))


def read_table(
    path: Path,
    *alternatives: Needs,
    sheet: str | None = None,
    choices: Mapping[Role, Choice] | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
    unread: Collection[str] = (),
) -> Table:
    """The table under headings that meet the first needs that any do, or else a bare one.

    Columns with the headings `unread` are left empty unless chosen, to save time and memory.
    """
    choices = choices or {}
    named = {role: choice.given.strip() for role, choice in choices.items() if choice.given}
    searches = [_Search(needs, named) for needs in alternatives]
    candidates = grids(path, sheet, max_bytes)
    heads = [(grid, grid.head()) for grid in layouts.rewritten(candidates, path) or candidates]
    for find, search in itertools.product((_header, _bare), searches):
        if found := [(grid, *top) for grid, head in heads if (top := find(grid, head, search))]:
            break
    else:
        raise InputError(f"{path}: {_why_not(heads, searches[-1], choices)}")
    if len(found) > 1 and found[0][0].sheet:
        names = ", ".join(repr(grid.sheet) for grid, *_ in found)
        raise InputError(f"{path} has tables in the sheets {names}; choose one with --sheet")
    grid, headings, after = found[0]
    where = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
    if grid.height * len(headings) > MAX_CELLS:
        raise InputError(f"{where} has more than {MAX_CELLS:,} cells; remove columns, or split it")
    table = Table(where, headings, [], [], grid.delimiter)
    _check_choices(table, search, choices)
    rows = rows_of(table, grid, after, search.needs)
    table = filled(table, rows, bool(grid.sheet), max_rows, unread)
    return with_stated_units(table, [row for row in grid.head() if row[0] < after])


def _header(grid: Grid, head: list[Row], search: _Search) -> Found | None:
    found: Found | None = None
    texts: list[str] = []
    for at, (line, cells) in enumerate(head):
        if found and is_data(cells, found[0], search.needs):
            # Any line of a preamble has a second cell, so a number alone proves little.
            first = head[at : at + 3] if search.by_number() else []
            if all(_has_chosen(row, found[0]) for _, row in first):
                return found
            found = None
        own = _joined(cells) if grid.delimiter == " " else [str(cell) for cell in cells]
        if found and _is_units(own, found[0]):
            pairs = itertools.zip_longest(texts, own, fillvalue="")
            texts = [f"{name} ({unit})" if _adds(unit) else name for name, unit in pairs]
            chosen = {i: old.role for i, old in enumerate(found[0]) if old.rank == CHOSEN}
            headings = [
                _chosen(text, role) if (role := chosen.get(i)) else _heading(text)
                for i, text in enumerate(texts)
            ]
            found = (headings, line) if _meets(headings, search.needs) else None
        elif _may_head(cells, search):
            own = [_label(cell) for cell in cells] if grid.sheet else own
            below = head[at + 1][1] if at + 1 < len(head) else []
            headings = roles_by_unit(_headings(own, search.named), below)
            if _is_split_well(headings, grid.delimiter) and _meets(headings, search.needs):
                found, texts = (headings, line), own
    return None


def _may_head(cells: list[Cell], search: _Search) -> bool:
    """Channels may be headed by their numbers, but a row of readings heads nothing."""
    numerals = [numeral for numeral in map(read_numeral, cells) if numeral]
    if not numerals or (search.named and not search.by_number()):
        return True
    words = [str(cell) for cell in cells if not read_numeral(cell) and not read_unit(str(cell))]
    whole = all(not numeral.mark and numeral.value.is_integer() for numeral in numerals)
    return bool(search.named) and whole and any(read_heading(word).role for word in words)


def _is_split_well(headings: list[Heading], delimiter: str) -> bool:
    if delimiter == " " and any(not h.role or "," in h.text for h in headings):
        return False
    if delimiter == "" and any(re.search("[,;\t]", h.text) for h in headings if h.rank == CHOSEN):
        return headings[0].text.count(",") == 1 and read_heading(headings[0].text).role is not None
    # In "Resistance, ohm" above "100,5", neither comma parts two columns.
    if delimiter == "," and any(
        name.role == unit.role and not name.unit and read_unit(unit.text)
        for name, unit in itertools.pairwise(headings)
    ):
        return False
    return len(headings) >= (2 if delimiter else 1)


def _meets(headings: list[Heading], needs: Needs) -> bool:
    # A chosen column of the wrong quantity is refused later, by name.
    if any(h.rank == CHOSEN and h.role is None for h in headings):
        return True
    return all(any(heading.role in group for heading in headings) for group in needs)


def _is_units(texts: list[str], above: list[Heading]) -> bool:
    """Whether a row only says more of the headings above it."""
    if any(map(read_numeral, texts)):
        return False
    if all(text in "[-] 1" or read_unit(text) or _CLOCK_FORMAT.fullmatch(text) for text in texts):
        return True
    return any(map(read_unit, texts)) and all(
        read_unit(text) or read_heading(text).role in (None, heading.role)
        for text, heading in zip(texts, above, strict=False)
    )


def _adds(unit: str) -> bool:
    said = read_heading(unit)
    other = unit.strip("[]() ") in ("V", "mV", "mA", "%") or _CLOCK_FORMAT.fullmatch(unit)
    return bool(read_unit(unit) or said.role or other)


def _headings(texts: list[str], named: Mapping[Role, str]) -> list[Heading]:
    """None at all, if a column that was named is not among them."""
    headings = [_heading(text) for text in texts]
    for role, name in named.items():
        spellings = [
            (t.casefold(), h.text.casefold()) for t, h in zip(texts, headings, strict=True)
        ]
        columns = [i for i, each in enumerate(spellings) if name.casefold() in each]
        if not columns and _is_number(name) and int(name) <= len(texts):
            columns = [int(name) - 1]
        if not columns:
            return []
        for column in columns:
            headings[column] = _chosen(texts[column], role)
    return headings


def _heading(text: str) -> Heading:
    return read_heading(" ".join(text.lstrip("#").split()))


def _chosen(text: str, role: Role) -> Heading:
    """A column keeps the quantity that its heading shows, whatever it was chosen as."""
    heading = _heading(text)
    if role == "r" and heading.role == "w":
        return replace(heading, rank=CHOSEN)
    if contradicts(heading, role):
        ohms = heading.role in ("r", "w") and role == "t"
        return replace(heading, role=heading.role if ohms else None, rank=CHOSEN)
    fits = heading.unit in UNITS and UNITS[heading.unit][0] == role
    return Heading(heading.text, role, heading.unit if fits else None, rank=CHOSEN)


def _check_choices(table: Table, search: _Search, choices: Mapping[Role, Choice]) -> None:
    chosen = {i: heading for i, heading in enumerate(table.headings) if heading.rank == CHOSEN}
    for role, name in search.named.items():
        group = next((group for group in search.needs if role in group), (role,))
        if not any(heading.role in group for heading in chosen.values()):
            raise InputError(
                f"{table.where}: {choices[role].option} {name!r:.60} is not a column of "
                f"{_MISSING[role][0]}; the headings are {_listed([h.text for h in table.headings])}"
            )


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,5}", name, re.ASCII))


def _label(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell


def _joined(cells: list[Cell]) -> list[str]:
    """Headings that were split at every space, with their units put back."""
    texts: list[str] = []
    for text in (str(cell) for cell in cells if cell != "#"):
        if texts and (text[:1] in "([/" or text in ("in", "en") or read_unit(text)):
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    return texts


def _bare(grid: Grid, head: list[Row], search: _Search) -> Found | None:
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


def _why_not(
    heads: list[tuple[Grid, list[Row]]], search: _Search, choices: Mapping[Role, Choice]
) -> str:
    cells = _likeliest_headings(heads)
    texts = [_label(cell) for cell in cells]
    headless = not texts or 2 * sum(map(_is_value, cells)) >= len(cells)
    seen = f"the {'first row is' if headless else 'headings are'} {_listed(texts)}"
    for role, name in search.named.items():
        if not _headings(texts, {role: name}):
            return f"it has no column {name!r:.60}; {seen}. Give {choices[role].option} one of them"
    if headless and texts and not search.named:
        options = " and ".join(choice.option for choice in choices.values())
        return f"it has no headings; {seen}. Add some, or give column numbers to {options}"
    roles = {heading.role for heading in _headings(texts, search.named)}
    missing = [group[0] for group in search.needs if not roles.intersection(group)]
    if not missing:
        return f"found no table of numbers; {seen}. Put the numbers under them, in columns"
    what, examples = zip(*(_MISSING[role] for role in missing), strict=True)
    options = " and ".join(choices[role].option for role in missing if role in choices)
    return (
        f"found no column of {' or of '.join(what)}; {seen}. Use the heading "
        f"{' and '.join(examples)}"
        + (f", or give a heading or number to {options}" * bool(options))
    )


def _likeliest_headings(heads: list[tuple[Grid, list[Row]]]) -> list[Cell]:
    """The first row of words that is as wide as the table, or else its first row."""
    firsts = []
    for _, head in heads:
        width = max((len(cells) for _, cells in head[-3:]), default=0)
        rows = [cells for _, cells in head if len(cells) >= width]
        if rows and (width > 1 or head is heads[-1][1]):
            words = next((cells for cells in rows if not any(map(_is_value, cells))), None)
            firsts.append((width > 1, bool(words), words or rows[0]))
    return max(firsts, key=lambda first: first[:2])[2] if firsts else []


def _is_value(cell: Cell) -> bool:
    return bool(read_numeral(cell) or CLOCK.search(str(cell)))


def _listed(texts: Sequence[str]) -> str:
    return (", ".join(f"{text!r:.40}" for text in texts[:12]) or "empty") + ", …" * (
        len(texts) > 12
    )
