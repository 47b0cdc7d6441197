"""A table under its headings, and its columns as numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from daq.errors import InputError
from daq.settings.tables.headings import UNITS, Heading, Role, point_temperature
from daq.settings.tables.numerals import OTHER_MARK, Numeral, plain_values, read_numeral, sure_marks
from daq.settings.tables.sheets import Cell

CHOSEN = 9
"""The rank of a column that the user named."""
IMPLIED = CHOSEN - 1
"""The rank of a bridge's ratios, once the user has given their resistor."""
# The largest value in each role, which tells 100,022 from a number with a thousands separator.
_MOST = {"t": 2000.0, "w": 10.0, "u": 999.0, "elapsed": 1e9}
_NO_VALUE = ("", "nan", "n/a", "#n/a", "inf", "-inf")
_SAMPLED = 2000


@dataclass(frozen=True)
class Table:
    where: str
    """The file, and its sheet, for messages."""
    headings: list[Heading]
    """A table without any has one with no text for each column."""
    lines: Sequence[int]
    """Each row's number in the file."""
    columns: list[np.ndarray]
    """The cells, packed: a million rows of Python's strings would take four times the memory."""
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)
    most_ohm: float = 50_000.0
    unheaded: dict[int, list[Cell]] = field(default_factory=dict)
    """The columns beyond the last heading, if they were asked for."""

    def is_bare(self) -> bool:
        return not any(heading.role for heading in self.headings)

    def assuming(self, roles: Sequence[Role]) -> "Table":
        """A table without headings, with its columns taken in these roles."""
        return replace(self, headings=[Heading("", role) for role in roles])

    def with_heading(self, column: int, heading: Heading) -> "Table":
        headings = [heading if i == column else own for i, own in enumerate(self.headings)]
        return replace(self, headings=headings)

    def gives_ratios(self) -> bool:
        """Whether to read W: there is no column of R, or the user chose that of W."""
        roles = [heading.role for heading in self.headings]
        chosen = any(h.role == "w" and h.rank == CHOSEN for h in self.headings)
        return chosen or "r" not in roles

    def best(self, role: Role) -> list[int]:
        """The columns of the highest rank in a role."""
        found = {i: heading.rank for i, heading in enumerate(self.headings) if heading.role == role}
        return [i for i, rank in found.items() if rank == max(found.values())]

    def column(self, role: Role, option: str | None = None) -> int | None:
        """`option` is the one that chooses a column in this role, if the command has any."""
        best = self.best(role)
        if len(best) > 1:
            names = " and ".join(self.name(i) for i in best[:4])
            remedy = f"choose one with {option}" if option else "remove all but one"
            raise InputError(f"{self.where}: the columns {names} hold the same quantity; {remedy}")
        return best[0] if best else None

    def name(self, column: int) -> str:
        text = self.headings[column].text
        if text and sum(heading.text == text for heading in self.headings) > 1:
            return f"{column + 1} ({text!r:.60})"
        return f"{text!r:.60}" if text else str(column + 1)

    def cells(self, column: int) -> list[Cell]:
        return self.columns[column].tolist()

    def values(self, column: int, *, gaps: bool = False) -> list:
        """A column in °C, Ω or s; an uncertainty in K or Ω. With `gaps`, no value is None."""
        values = self.array(column, _NO_VALUE if gaps else ())
        return [None if math.isnan(value) else value for value in values.tolist()]

    def array(self, column: int, gaps: Sequence[str] = ()) -> np.ndarray:
        """The same, with NaN for each cell that is one of `gaps`."""
        heading, cells = self.headings[column], self.cells(column)
        values, scales = self._at_once(column, cells)
        rest = np.flatnonzero(~np.isfinite(values)).tolist()
        numerals = {cell: read_numeral(cell) for cell in {cells[row] for row in rest}}
        scales = scales or self._thousands(column, list(numerals.values()))
        known: dict[Cell, float] = {}
        for row in rest:
            cell = cells[row]
            if cell not in known:
                try:
                    known[cell] = self._value(column, cell, numerals[cell], scales, gaps)
                except ValueError as problem:
                    raise self.error(row, column, str(problem)) from None
            values[row] = known[cell]
        return values * heading.scale

    def error(self, row: int, column: int, problem: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.name(column)}"
        return InputError(f"{self.where}, {place}: {problem}")

    def _at_once(self, column: int, cells: list[Cell]) -> tuple[np.ndarray, dict | None]:
        """The plain numbers of a long column, once a sample has settled its decimal mark."""
        unread = np.full(len(cells), math.nan), None
        if len(cells) <= _SAMPLED or (values := plain_values(cells)) is None:
            return unread
        sample = [read_numeral(cell) for cell in cells[:: len(cells) // _SAMPLED]]
        scales = self._thousands(column, sample)
        marks = {numeral.mark for numeral in sample if numeral and numeral.mark}
        if any(scales[mark] != 1.0 for mark in marks):
            return unread
        if not marks:
            # A mark that the sample missed may be a thousands separator.
            values[[isinstance(c, str) and not c.lstrip("+-").isdigit() for c in cells]] = math.nan
        return self._in_base_unit(values, column, self.headings[column].unit), scales

    def _value(
        self, column: int, cell: Cell, numeral: Numeral | None, scales: dict, gaps: Sequence[str]
    ) -> float:
        heading = self.headings[column]
        if numeral is None:
            if str(cell).casefold() in gaps:
                return math.nan
            if heading.role == "t" and (named := point_temperature(str(cell))) is not None:
                return named
            found = f"{cell!r:.40} is not a number" if cell != "" else "the cell is empty"
            raise ValueError(f"{found}; correct it or remove the row")
        value = numeral.value
        if numeral.doubtful and abs(value) * 1e3 <= self._most(column):
            if scales[numeral.mark] is None:
                raise ValueError(
                    f"{cell} is ambiguous: {value:g} or {value * 1e3:g}? Use one decimal mark "
                    "throughout and no thousands separators, or add a decimal place"
                )
            value *= scales[numeral.mark]
        if unit := numeral.unit or heading.unit:
            kind = UNITS[unit][0]
            expected = UNITS[heading.unit][0] if heading.unit else heading.role
            if kind != expected and (expected, kind) != ("r_tpw", "r") and expected:
                raise ValueError(f"{cell!r:.40} has the wrong unit")
        return float(self._in_base_unit(value, column, unit))

    def _in_base_unit(self, value: Any, column: int, unit: str | None) -> Any:
        if unit is None or unit in ("°C", "Ω", "s"):
            return value
        _, scale, offset = UNITS[unit]
        value = value * scale + (0.0 if self.headings[column].role == "u" else offset)
        if isinstance(value, float):
            return round(value, 12)
        return np.where(abs(value) < 1e4, np.clip(value, -1e4, 1e4).round(12), value)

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
                sample = self.columns[other][:500].tolist()
                marks |= sure_marks(filter(None, map(read_numeral, sample)), self._most(other))
        marks = marks or ({",", "."} if self.delimiter == ";" else {"."})
        return {
            mark: 1.0 if mark in marks and not (grouped and len(marks) > 1) else None
            for mark in OTHER_MARK
        } | {OTHER_MARK[mark]: 1e3 for mark in marks if grouped and len(marks) == 1}
