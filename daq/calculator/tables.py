"""Finding a table in a user's file, and reading the columns that their headings name."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from daq.calculator.headings import UNITS, Heading, Role, point_temperature, read_heading, read_unit
from daq.calculator.numerals import OTHER_MARK, Numeral, read_numeral, sure_marks
from daq.calculator.sheets import Cell, Grid, Row, grids
from daq.errors import InputError

MAX_ROWS = 2_000_000
_SEARCHED_ROWS = 200
_MOST_COLUMNS = 500
_EXAMPLES = {"t": "t_C", "r": "R_ohm", "w": "W", "point": "point", "elapsed": "elapsed_s"}
# The largest value in each role, which tells 100,022 from a number with a thousands separator.
_MOST = {"t": 2000.0, "w": 10.0, "u": 999.0, "elapsed": 1e9}
_CHOSEN = 9
_NO_VALUE = ("", "nan", "n/a", "#n/a", "inf", "-inf")
# A comment, but not a spreadsheet's #DIV/0! or ####.
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#+$)|```")
_SUMMARY = re.compile(
    r"(totale?|sum|suma|summe|somma|mean|average|media|promedio|mittelwert|min|max|std ?dev):?",
    re.IGNORECASE,
)

Needs = Sequence[Sequence[Role]]
"""The table must have a column in one role of each group."""


@dataclass(frozen=True)
class Table:
    where: str
    """The file, and its sheet, for messages."""
    headings: list[Heading]
    """A table without any has one of no role for each column."""
    rows: list[Row]
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)
    most_ohm: float = 50_000.0

    def gives_ratios(self) -> bool:
        """Whether to read W: there is no column of R, or the user chose that of W."""
        roles = [heading.role for heading in self.headings]
        chosen = any(h.role == "w" and h.rank == _CHOSEN for h in self.headings)
        return chosen or "r" not in roles

    def column(self, role: Role) -> int | None:
        found = {i: heading.rank for i, heading in enumerate(self.headings) if heading.role == role}
        best = [i for i, rank in found.items() if rank == max(found.values())]
        if len(best) > 1:
            names = " and ".join(repr(self.headings[i].text) for i in best[:4])
            raise InputError(
                f"{self.where}: the columns {names} hold the same quantity; choose one by its "
                "option (see --help), or remove the others"
            )
        return best[0] if best else None

    def cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def values(self, column: int, *, gaps: bool = False) -> list:
        """A column in °C, Ω or s; an uncertainty in K or Ω. With `gaps`, no value is None."""
        heading, cells = self.headings[column], self.cells(column)
        numerals = [read_numeral(cell) for cell in cells]
        scales = self._thousands(column, numerals)
        values: list[float | None] = []
        for (line, _), cell, numeral in zip(self.rows, cells, numerals, strict=True):
            if numeral is None:
                named = point_temperature(str(cell)) if heading.role == "t" else None
                if named is None and not (gaps and str(cell).casefold() in _NO_VALUE):
                    found = f"{cell!r:.40} is not a number" if cell != "" else "the cell is empty"
                    raise self.error(line, column, f"{found}; correct it or remove the row")
                values.append(named)
                continue
            value = numeral.value
            if numeral.doubtful and abs(value) * 1e3 <= self._most(column):
                if scales[numeral.mark] is None:
                    raise self.error(
                        line,
                        column,
                        f"{cell} is ambiguous: {value:g} or {value * 1e3:g}? Use one decimal mark "
                        "throughout and no thousands separators, or add a decimal place",
                    )
                value *= scales[numeral.mark] or 1.0
            if unit := numeral.unit or heading.unit:
                kind, scale, offset = UNITS[unit]
                expected = UNITS[heading.unit][0] if heading.unit else heading.role
                if kind != expected and (expected, kind) != ("r_tpw", "r") and expected:
                    raise self.error(line, column, f"{cell!r:.40} has the wrong unit")
                if unit not in ("°C", "Ω", "s"):
                    value = round(value * scale + (0.0 if heading.role == "u" else offset), 12)
            values.append(value)
        return values

    def error(self, line: int, column: int, problem: str) -> InputError:
        name = repr(self.headings[column].text) if self.headings[column].text else column + 1
        return InputError(f"{self.where}, line {line}, column {name}: {problem}")

    def _most(self, column: int) -> float:
        heading = self.headings[column]
        ohms = self.most_ohm / UNITS.get(heading.unit or "", UNITS["Ω"])[1]
        return _MOST.get(heading.role or "", ohms)

    def _thousands(self, column: int, numerals: list[Numeral | None]) -> dict[str, float | None]:
        """For each mark in a number such as 1,385: 1 if decimal, 1000 if not, None if unknown."""
        own = [numeral for numeral in numerals if numeral]
        marks = sure_marks(own, self._most(column))
        grouped = any(numeral.grouped for numeral in own)
        if not marks:
            grouped = any(not n.mark and 100 <= abs(n.value) < 1000 for n in own)
            for other in range(len(self.headings)):
                sample = (cells[other] for _, cells in self.rows[:500] if other < len(cells))
                marks |= sure_marks(filter(None, map(read_numeral, sample)), self._most(other))
        marks = marks or ({",", "."} if self.delimiter == ";" else {"."})
        return {
            mark: 1.0 if mark in marks and not (grouped and len(marks) > 1) else None
            for mark in OTHER_MARK
        } | {OTHER_MARK[mark]: 1e3 for mark in marks if grouped and len(marks) == 1}


def read_columns(path: Path, *roles: Role, sheet: str | None = None) -> list[list[float]]:
    """The column in each role, such as "elapsed" in s and "t" in °C, found by its heading."""
    table = read_table(path, [[role] for role in roles], sheet=sheet)
    if not any(heading.role for heading in table.headings):
        table = assume(table, roles)
    return [table.values(table.column(role) or 0) for role in roles]


def assume(table: Table, roles: Sequence[Role]) -> Table:
    """A table without headings, with its columns taken in these roles."""
    return replace(table, headings=[Heading("", role) for role in roles])


def read_table(
    path: Path,
    needs: Needs,
    *,
    sheet: str | None = None,
    chosen: Mapping[Role, str | None] | None = None,
) -> Table:
    """The table under the headings that meet `needs`, or else a bare one with a column for each.

    `chosen` names the heading of a role outright.
    """
    named = {role: text for role, text in (chosen or {}).items() if text}
    candidates = grids(path)
    if sheet is not None:
        sheets = [grid.sheet for grid in candidates if grid.sheet]
        candidates = [grid for grid in candidates if grid.sheet.casefold() == sheet.casefold()]
        if not candidates:
            raise InputError(f"{path} has no sheet {sheet!r}; it has {', '.join(sheets) or 'none'}")
    heads = [(grid, _head(grid)) for grid in candidates]
    found = [
        (grid, *header) for grid, head in heads if (header := _header(grid, head, needs, named))
    ]
    if not found and not named:
        found = [(grid, *bare) for grid, head in heads if (bare := _bare(grid, head, len(needs)))]
    if not found:
        raise InputError(f"{path}: {_why_not(heads, needs, named)}")
    if len(found) > 1 and found[0][0].sheet:
        names = ", ".join(repr(grid.sheet) for grid, *_ in found)
        raise InputError(f"{path} has tables in the sheets {names}; choose one with --sheet")
    grid, headings, first = found[0]
    where = f"{path}, sheet {grid.sheet!r}" if grid.sheet else str(path)
    return _body(Table(where, headings, [], grid.delimiter), grid, first, needs)


def _head(grid: Grid) -> list[Row]:
    rows = itertools.islice(grid.rows(), _SEARCHED_ROWS)
    return [(line, cells) for line, cells in rows if len(cells) <= _MOST_COLUMNS]


def _header(
    grid: Grid, head: list[Row], needs: Needs, named: Mapping[Role, str]
) -> tuple[list[Heading], int] | None:
    """The headings, and the line after which their data start."""
    found: tuple[list[Heading], int] | None = None
    for line, cells in head:
        if found and _is_data(cells, found[0], needs):
            break
        texts = _joined(cells) if grid.delimiter == " " else [str(cell) for cell in cells]
        if found and all(not text or text in "[-] 1" or read_unit(text) for text in texts):
            above = [heading.text for heading in found[0]]
            pairs = itertools.zip_longest(above, texts, fillvalue="")
            texts = [f"{name} ({unit})" if read_unit(unit) else name for name, unit in pairs]
        elif any(map(read_numeral, cells)) and not named:
            continue
        headings = [_heading(text, named) for text in texts]
        roles = {heading.role for heading in headings}
        if grid.delimiter == " " and (None in roles or any("," in text for text in texts)):
            continue
        if grid.delimiter and len(headings) < 2:
            continue
        # In "Resistance, ohm" above "100,5", neither comma parts two columns.
        if grid.delimiter == "," and any(
            name.role == unit.role and not name.unit and read_unit(unit.text)
            for name, unit in itertools.pairwise(headings)
        ):
            continue
        listed = {text.casefold() for text in texts} | {h.text.casefold() for h in headings}
        if all(roles.intersection(group) for group in needs) and all(
            text.casefold() in listed for text in named.values()
        ):
            found = headings, line
    return found


def _heading(text: str, named: Mapping[Role, str]) -> Heading:
    heading = read_heading(" ".join(text.lstrip("#").split()))
    for role, name in named.items():
        if name.casefold() in (text.casefold(), heading.text.casefold()):
            if role == "r" and heading.role == "w":
                return replace(heading, rank=_CHOSEN)
            fits = heading.unit in UNITS and UNITS[heading.unit][0] == role
            return Heading(heading.text, role, heading.unit if fits else None, rank=_CHOSEN)
    return heading


def _joined(cells: list[Cell]) -> list[str]:
    """Headings that were split at every space, with their units put back."""
    texts: list[str] = []
    for text in (str(cell) for cell in cells if cell != "#"):
        if texts and (text[:1] in "([/" or text in ("in", "en") or read_unit(text)):
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    return texts


def _bare(grid: Grid, head: list[Row], width: int) -> tuple[list[Heading], int] | None:
    """A table of nothing but values. Headings that are not understood are never skipped."""
    rows = [cells for _, cells in head if not str(cells[0]).startswith("#")]
    if (
        not rows
        or (grid.delimiter and width == 1)
        or any(len(cells) != width for cells in rows[:2])
    ):
        return None
    if all(read_numeral(cell) or point_temperature(str(cell)) is not None for cell in rows[0]):
        return [Heading("")] * width, 0
    return None


def _is_data(cells: list[Cell], headings: list[Heading], needs: Needs) -> bool:
    bare = not headings[0].text and not any(heading.role for heading in headings)
    wanted = (None,) if bare else tuple(itertools.chain(*needs))
    return any(
        heading.role in wanted
        and (
            read_numeral(cell)
            or (heading.role in ("t", "point", None) and point_temperature(str(cell)) is not None)
        )
        for cell, heading in zip(cells, headings, strict=False)
    )


def _body(table: Table, grid: Grid, after: int, needs: Needs) -> Table:
    header: list[list[Cell]] = []
    notes: list[Row] = []
    for line, cells in grid.rows():
        if line <= after:
            header = [*header[-1:], cells]
        elif cells in header or _REMARK.match(str(cells[0])) or _is_rule(cells):
            continue
        elif _SUMMARY.fullmatch(str(cells[0])):
            table.warnings.append(f"{table.where}, line {line}: {cells[0]!r} was left out.")
        elif not _is_data(cells, table.headings, needs):
            notes.append((line, cells))
        elif len(cells) > len(table.headings) and any(
            map(read_numeral, cells[len(table.headings) :])
        ):
            cause = "decimal commas need semicolons between the columns, or quotes"
            raise InputError(
                f"{table.where}, line {line}: {len(cells)} cells in a table of "
                f"{len(table.headings)} columns; "
                + (cause if grid.delimiter == "," else "give every column a heading")
            )
        else:
            # Text between rows of data may be a reading that failed: the column will refuse it.
            table.rows.extend([*notes, (line, cells)])
            notes = []
        if len(table.rows) + len(notes) > MAX_ROWS:
            raise InputError(f"{table.where} has more than {MAX_ROWS:,} rows; split it")
    if not table.rows:
        raise InputError(f"{table.where} has headings, but no numbers under them")
    if notes:
        table.warnings.append(
            f"{table.where}: the text from line {notes[0][0]} on ({notes[0][1][0]!r:.40}) holds "
            "no reading and was left out."
        )
    return table


def _is_rule(cells: list[Cell]) -> bool:
    return all(isinstance(cell, str) and not cell.strip("-=_ |+:") for cell in cells) and (
        len("".join(map(str, cells))) > 4
    )


def _why_not(heads: list[tuple[Grid, list[Row]]], needs: Needs, named: Mapping[Role, str]) -> str:
    wanted = [named.get(group[0]) or _EXAMPLES[group[0]] for group in needs]
    first = next((head[0][1] for _, head in reversed(heads) if head), [""])
    start = " ".join(map(str, first))
    return (
        f"found no table with the heading{'s' * (len(wanted) > 1)} {' and '.join(wanted)}, or the "
        f"like, in one row above the numbers; the file starts with {start!r:.80}"
    )
