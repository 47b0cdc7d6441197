"""A procedure's probes written out in full, from its spreadsheet and its `probe_defaults`."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from daq.errors import InputError
from daq.messages import warn
from daq.settings.errors import problem
from daq.settings.loading import beside
from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import grids
from daq.settings.tables.text import TextTable, as_text, key_of, read_text_table
from procedures.settings.customers import same_customer
from procedures.settings.probe import Probe
from procedures.settings.table import nearest

MAX_PROBES = 200
_BETWEEN = re.compile(r" +(?:to|a|bis) +| *(?:\.{2,3}|…) *")
_MOST_PROBLEMS = 8
_SERIAL = ("serial", "serial_no", "serial_number", "s_n", "sn")
_ALIASES = dict.fromkeys(_SERIAL, "serial") | {
    "order": "order_number",
    "order_no": "order_number",
    "certificate": "certificate_number",
    "certificate_no": "certificate_number",
    "manufacturer": "maker",
    "class": "tolerance_class",
    "tolerance": "tolerance_class",
}
_UNREAD = ("notes", "note", "comments", "comment")
_OPTIONAL = ("previous", "fit", "tolerance")
"""For these, "none" sets a default aside."""
_UNIT = re.compile(r"(.+?) *(?:[(\[](.+)[)\]]|/ *(\S+))")
_LARGEST = 20_001
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?=(?:[ T]00:00:00)?$)")


@dataclass(frozen=True)
class _Column:
    keys: tuple[str, ...]
    reader: TypeAdapter[Any]
    unit: str = ""

    def takes(self, value: Any) -> bool:
        try:
            self.reader.validate_python(value)
        except ValidationError:
            return False
        return True


def with_probes(typed: Mapping[str, Any], path: Path) -> tuple[dict[str, Any], list[str]]:
    """The procedure with a whole table for each probe, and the sheet's row that gave each."""
    whole = dict(typed)
    defaults, given = whole.pop("probe_defaults", {}), whole.get("probes")
    _check_defaults(defaults, path)
    if isinstance(given, list):
        whole["probes"] = [_filled(p, defaults) if isinstance(p, dict) else p for p in given]
    if not isinstance(given, str):
        return whole, []
    table = _read(beside(path, given))
    columns = [_column(heading, table.where) for heading in table.headings]
    named = [column.keys for column in columns if column]
    if twice := next((keys for keys in named if named.count(keys) > 1), None):
        raise InputError(f"{table.where}: two columns give {'.'.join(twice)}; keep one")
    places = [f"{table.where}, line {line}" for line, _ in table.rows]
    _refuse(
        [
            f"{place}: {column.keys[-1]}: {text} could be a decimal or thousands; write it "
            "with no separator, or with another number of decimals"
            for place, (_, cells) in zip(places, table.rows, strict=True)
            for column, text in zip(columns, cells, strict=True)
            if column and _is_ambiguous(column, text)
        ]
    )
    whole["probes"] = [_filled(_row(columns, cells), defaults) for _, cells in table.rows]
    _refuse(list(_problems(whole["probes"], places)))
    for warning in (*table.warnings, *_doubtful_serials(beside(path, given), table, whole)):
        warn(warning)
    return whole, places


def _read(path: Path) -> TextTable:
    rows = [row for grid in grids(path) if grid.delimiter != " " for _, row in grid.head()]
    headed = {key_of(as_text(cell)) for row in rows for cell in row}
    serial = next((key for key in _SERIAL if key in headed), "serial")
    table = read_text_table(path, [serial], max_rows=MAX_PROBES)
    if not table.rows:
        raise InputError(f"{table.where} lists no probe under its headings")
    return table


def _check_defaults(defaults: Any, path: Path) -> None:
    if not isinstance(defaults, dict):
        raise InputError(f"{path}: probe_defaults should be a table, under [probe_defaults]")
    for key in ("serial", "certificate_number"):
        if key in defaults:
            raise InputError(f"{path}: probe_defaults.{key}: each probe needs its own")
    try:
        Probe.model_validate(defaults)
    except ValidationError as error:
        # What concerns a table as a whole may be settled by each probe's own keys.
        wrong = [
            detail
            for detail in error.errors()
            if detail["type"] != "missing"
            and (not isinstance(detail["input"], dict) or "unknown key" in detail["msg"])
        ]
        _refuse([f"{path}: probe_defaults: {problem(detail, Probe)}" for detail in wrong])


def _filled(own: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    if not same_customer(str(own.get("customer", "")), str(defaults.get("customer", ""))) and (
        "customer" in own and "customer" in defaults
    ):
        defaults = {k: v for k, v in defaults.items() if k not in ("address", "order_number")}
    filled = {**defaults, **own}
    for key, value in own.items():
        if key in _OPTIONAL and value == "none":
            del filled[key]
        elif isinstance(value, dict) and isinstance(defaults.get(key), dict):
            # A class and a limit of one's own are two kinds of test, and never parts of one.
            other_test = key == "tolerance" and {"class", "limit", "of_span"} & own[key].keys() - {
                *defaults[key]
            }
            shared = {k: v for k, v in defaults[key].items() if k in ("rule", "curve")}
            filled[key] = (shared if other_test else defaults[key]) | value
    return filled


@cache
def _fields() -> dict[str, tuple[tuple[str, ...], FieldInfo]]:
    """By their headings: "tolerance_class" is the key `class` of the table `tolerance`."""
    fields: dict[str, tuple[tuple[str, ...], FieldInfo]] = {}
    for name, field in Probe.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        table = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)
        if table is None:
            fields[name] = (name,), field
        for inner, part in table.model_fields.items() if table else ():
            fields[f"{name}_{part.alias or inner}"] = (name, part.alias or inner), part
    return fields


def _column(heading: str, where: str) -> _Column | None:
    if key_of(heading) in _UNREAD or heading.startswith("#"):
        return None
    readings = [(heading, "")]
    if parts := _UNIT.fullmatch(unicodedata.normalize("NFKC", heading)):
        unit = parts[2] or parts[3]
        # A sign such as % is no part of a key, so the whole heading would match without it.
        readings = [*readings * bool(key_of(unit)), (parts[1], unit)]
    for name, unit in readings:
        if found := _fields().get(_ALIASES.get(key_of(name), key_of(name))):
            return _Column(found[0], TypeAdapter(found[1].rebuild_annotation()), unit)
    raise InputError(
        f"{where}: the heading {heading!r:.60} is no key of a probe; "
        f"{nearest(key_of(readings[-1][0]), _fields())} A column headed Notes is not read"
    )


def _row(columns: list[_Column | None], cells: tuple[str, ...]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    filled = [(c, text) for c, text in zip(columns, cells, strict=True) if c and text]
    for column, text in filled:
        first, *inner = column.keys
        if first in _OPTIONAL and text.casefold() == "none":
            row[first] = "none"
        elif not inner:
            row[first] = _value(column, text)
        elif row.get(first) != "none":
            row.setdefault(first, {})[inner[0]] = _value(column, text)
    return row


def _value(column: _Column, text: str) -> Any:
    """What a procedure file would hold. The text itself is tried first, so 0042 stays 0042."""
    candidates: list[Any] = [text, text.casefold(), re.sub(r"\W", "", text.casefold())]
    if re.fullmatch(r"\d{1,9}(?:[.,]00?)?", text):
        candidates.insert(1, int(re.split("[.,]", text)[0]))
    if (numeral := read_numeral(text)) and not numeral.unit:
        units = (column.unit, column.unit.casefold()) if column.unit else ()
        amounts = [f"{numeral.value:.15g} {unit}" for unit in units]
        candidates = [*amounts, *candidates[:-1], numeral.value]
    if re.fullmatch(r"\d\d?(?:[ ,;+]+\d\d?)*", text):
        candidates.append([int(number) for number in re.findall(r"\d+", text)])
    if len(ends := _BETWEEN.split(text)) == 2:
        # The unit of a span may stand once, at its end or in the heading.
        unit = re.sub(r"^.*\d ?", "", ends[1]) or column.unit
        candidates.append([f"{end} {unit}" if end[-1:].isdigit() else end for end in ends])
    if day := _DATE.match(text):
        candidates.append(day[0])
    # With slashes, the day and the month could be either way round.
    if dotted := re.fullmatch(r"(\d\d)\.(\d\d)\.(\d{4})", text):
        candidates.append("-".join(dotted.groups()[::-1]))
    return next((each for each in candidates if column.takes(each)), candidates[0])


def _is_ambiguous(column: _Column, text: str) -> bool:
    """As a nominal of 1.000 is: the column could hold either number."""
    if not (numeral := read_numeral(text)) or not numeral.doubtful or column.takes("any text"):
        return False
    large, unit = round(numeral.value * 1e3), numeral.unit or column.unit
    return large < _LARGEST and column.takes(f"{large} {unit}" if unit else large)


def _problems(probes: list[dict[str, Any]], places: list[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for probe, place in zip(probes, places, strict=True):
        try:
            serial = Probe.model_validate(probe).serial
        except ValidationError as error:
            for detail in error.errors():
                remedy = "; fill it in, or give it in [probe_defaults]" * (
                    detail["type"] == "missing" and detail["loc"] != ("serial",)
                )
                said = problem(detail, Probe).replace(", without quotes", "")
                yield f"{place}: {said:.500}{remedy}"
            continue
        if first.setdefault(serial, place) != place:
            yield f"{place}: serial {serial!r} is also in {first[serial].rpartition(', ')[2]}"
        if re.fullmatch(r"\d(?:[.,]\d+)?[eE]\+\d+", serial):
            yield (
                f"{place}: serial {serial!r} is a number that a spreadsheet has shortened; "
                "format the column as text, and type it again"
            )


def _refuse(problems: list[str]) -> None:
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems = [*problems[:_MOST_PROBLEMS], f"{more} more remain; mend these first"]
    if problems:
        raise InputError("\n       ".join(problems))


def _doubtful_serials(path: Path, table: TextTable, whole: Mapping[str, Any]) -> list[str]:
    """A workbook keeps 0042 as 42 and 3-12 as a date, whatever it shows."""
    sheets = [grid for grid in grids(path) if grid.sheet and repr(grid.sheet) in table.where]
    cells = {line: row for grid in sheets for line, row in grid.rows()}
    for (line, _), probe in zip(table.rows, whole["probes"], strict=True):
        serial, row = probe["serial"], cells.get(line, [])
        as_number = serial not in row and any(as_text(c) == serial for c in row if c != str(c))
        if as_number or (row and _DATE.match(serial)):
            return [
                f"{table.where}, line {line}: the serial is a number or a date, and is read as "
                f"{serial!r}. If it should be otherwise, as with a leading zero, format the column "
                "as text and type it again."
            ]
    return []
