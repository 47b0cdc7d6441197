"""A user's file as rows of cells, before anything is known of their meaning."""

import csv
import io
import itertools
import operator
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path

from daq.errors import InputError
from daq.settings.textfiles import decode, is_guessed, read_bytes

MAX_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
_MAX_UNPACKED_BYTES = 300_000_000
_FILLED = re.compile(rb'c r="([A-Z]{1,3})(\d{1,7})"[^>]{0,200}(?<!/)>')
_PIECE = 1_000_000
_LINES_AT_ONCE = 250
_MAX_LINE = 100_000
SEARCHED_ROWS = 200
_MOST_COLUMNS = 500
_BLANK = " \t\n\x0b\x0c\xa0\u2007\u2009\u200b\u202f\u3000"

Cell = str | float
Row = tuple[int, list[Cell]]
"""A line number and its cells, with no empty ones at the end. Empty rows are left out."""


@dataclass(frozen=True)
class Grid:
    """One worksheet, or one way to split a text file."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""
    height: int = 0
    guessed: bool = False
    """Whether its code page was guessed."""

    def head(self) -> list[Row]:
        """The rows in which headings are looked for."""
        rows = itertools.islice(self.rows(), SEARCHED_ROWS)
        return [(line, cells) for line, cells in rows if len(cells) <= _MOST_COLUMNS]


def grids(path: Path, sheet: str | None = None, max_bytes: int = MAX_BYTES) -> list[Grid]:
    """Each worksheet, or each way to split a text file, the likeliest first."""
    found = _grids(path, max_bytes)
    if sheet is None:
        return found
    if named := [grid for grid in found if grid.sheet.casefold() == sheet.casefold()]:
        return named
    sheets = ", ".join(grid.sheet for grid in found if grid.sheet)
    raise InputError(f"{path} has no sheet {sheet!r}; it has {sheets or 'none'}")


def _grids(path: Path, max_bytes: int) -> list[Grid]:
    content = read_bytes(path, max_bytes, "split it, with the headings above each part")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _worksheets(content, path)
    if max(content.count(b"\n"), content.count(b"\r") // 2) > 2 * MAX_ROWS:
        raise too_long(path)
    text, guessed = decode(content, path), is_guessed(content)
    del content
    if text.count("\n") > MAX_ROWS + SEARCHED_ROWS:
        raise too_long(path)
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE:
        raise InputError(f"{path} has a line of over {_MAX_LINE} characters; it is not a table")
    head = text[:200_000]
    delimiters = [mark for mark in ("\t", ";", "|", ",", "  ", " ") if mark in head] + [""]
    # Excel's own way to name the delimiter.
    if named := re.fullmatch(r'"?sep=([^\w"])"?[\s,;]*', lines[0], re.IGNORECASE):
        delimiters, lines[0] = [named[1], ""], ""
    return [
        Grid(partial(_split, lines, mark, path), mark, "", len(lines), guessed)
        for mark in delimiters
    ]


def label(cell: Cell) -> str:
    """A spreadsheet holds the heading 101 as 101.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def too_long(where: object, most: int = MAX_ROWS) -> InputError:
    return InputError(f"{where} has more than {most:,} rows; split it, or keep fewer of them")


def _split(lines: list[str], delimiter: str, path: Path) -> Iterator[Row]:
    if delimiter in ("", " ", "  "):
        pattern = re.compile({"": "\n", " ": r"[ \t]+", "  ": r" {2,}|\t"}[delimiter])
        for number, line in enumerate(lines, 1):
            if cells := _trimmed([cell.strip('"') for cell in pattern.split(line.strip())]):
                yield number, cells
        return
    for start in range(0, len(lines), _LINES_AT_ONCE):
        piece = lines[start : start + _LINES_AT_ONCE]
        if not _is_plain(delimiter.join(["", *piece, ""]), delimiter):
            yield from _split_quoted(lines[start:], delimiter, path, start)
            return
        for number, line in enumerate(piece, start + 1):
            if line := line.rstrip(delimiter):
                yield number, line.split(delimiter)  # type: ignore[misc]


def _is_plain(text: str, delimiter: str) -> bool:
    """Whether no cell has quotes, or blanks around it. Such text splits three times as fast."""
    blanks = (blank for blank in _BLANK if blank != delimiter and blank in text)
    return '"' not in text and not any(
        b + delimiter in text or delimiter + b in text for b in blanks
    )


def _split_quoted(lines: list[str], delimiter: str, path: Path, before: int) -> Iterator[Row]:
    ended = map(operator.add, lines, itertools.repeat("\n"))
    blanks = itertools.repeat(_BLANK)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            # A quote that is never closed swallows the rows after it.
            if (
                reader.line_num > number
                and "\n".join(lines[number - 1 : reader.line_num]).count('"') % 2
            ):
                raise csv.Error
            cells: list[Cell] = [*map(str.strip, row, blanks)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield before + number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{path}, line {before + number}: a quote (") is never closed') from None


def _trimmed(row: list) -> list[Cell]:
    cells: list[Cell] = [float(cell) if type(cell) in (int, float) else _text(cell) for cell in row]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip(_BLANK)


def _worksheets(content: bytes, path: Path) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InputError(
            f"{path} is damaged, has a password or is not a spreadsheet; save it as xlsx or CSV"
        ) from None
    return [
        Grid(partial(_cells, rows), sheet=name, height=len(rows)) for name, rows in sheets.items()
    ]


def _cells(rows: list[list]) -> Iterator[Row]:
    for number, row in enumerate(rows, 1):
        if cells := _trimmed(row):
            yield number, cells


def _check_size(content: bytes, path: Path) -> None:
    """The reader allocates a sheet's whole rectangle, so one stray far cell can take gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB")
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            sheet = archive.read(name)
            letters: set[bytes] = set()
            rows = {b"0"}
            for start in range(0, len(sheet), _PIECE):
                if cells := _FILLED.findall(sheet, start, start + _PIECE + 300):
                    columns, numbers = zip(*cells, strict=True)
                    letters.update(columns)
                    rows.add(max(set(numbers), key=int))
            last = max(letters, key=lambda name: (len(name), name), default=b"")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(last[::-1]))
            height = max(map(int, rows))
            if width * height > MAX_CELLS:
                raise InputError(
                    f"{path}: a sheet spans over {MAX_CELLS:,} cells; copy the table to a new file"
                )
