"""readings.csv: every reading of a journal, in a form that is safe to open in a spreadsheet."""

import itertools
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

from daq.storage.journal import Journal
from procedures.events import Measurement, Retake, standing

_COLUMNS = (
    "id,elapsed_s,utc,step,instrument,channel,name,purpose,r_ohm,t_C,current_A,raw,rejected,"
    "excluded,simulated,quantity,value"
)
# A spreadsheet set for decimal commas also starts a cell after a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
_PLAIN = re.compile(r"[0-9][0-9A-Za-z.+ -]*").fullmatch
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def readings_csv(journal: Journal, is_simulated: bool) -> Iterator[bytes]:
    """Excel needs the byte-order mark to read UTF-8."""
    lines = itertools.chain(["\ufeff"], _lines(journal, is_simulated))
    return (line.encode("utf-8", "replace") for line in lines)


def _lines(journal: Journal, is_simulated: bool) -> Iterator[str]:
    measured = journal.events(Measurement)
    counting = {each.first: each for each in standing(journal.events(Measurement, Retake))}
    excluded = {row: "outlier" for each in measured for row in each.outliers}
    for each in measured:
        if (left := counting.get(each.first)) != each:
            kept = (*left.thermometers, left.reference, left.second_reference) if left else ()
            samples = (r for r in journal.rows(each.first, each.last) if r.purpose == "sample")
            excluded |= {row.id: "withdrawn" for row in samples if row.name not in kept}
    simulated = "yes" if is_simulated else "no"
    yield _COLUMNS + "\r\n"
    for row in journal.rows():
        number, t_s, utc = row[:3]
        ohms, t_c, current_a, raw, rejected, quantity, value = row[8:]
        minute, milli = divmod(round(utc * 1000), 60_000)
        # The shortest digits of a float are slow to find, and most values are the ohms again.
        shown = "" if value is None else repr(value)
        yield (
            f"{number},{t_s:.3f},{_minute(minute)}:{milli / 1000:06.3f}Z,{_origin(*row[3:8])},"
            f"{shown if ohms and ohms == value else _number(ohms)},"
            f"{'' if t_c is None else format(t_c, '.6f')},{_current(current_a)},"
            f"{raw if _PLAIN(raw) else text_cell(raw)},{text_cell(rejected) if rejected else ''},"
            f"{excluded.get(number, '')},{simulated},{quantity},{shown}\r\n"
        )


@lru_cache(maxsize=256)
def _origin(step: int | None, instrument: str, channel: int | None, name: str, purpose: str) -> str:
    return f"{_number(step)},{text_cell(instrument)},{_number(channel)},{text_cell(name)},{purpose}"


def _number(value: float | None) -> str:
    return "" if value is None else repr(value)


_current = lru_cache(maxsize=16)(_number)


@lru_cache(maxsize=4)
def _minute(minutes: int) -> str:
    return datetime.fromtimestamp(60 * minutes, UTC).isoformat()[:16]


@lru_cache(maxsize=1024)
def text_cell(text: str) -> str:
    """Text on one line, that no spreadsheet takes for a formula."""
    text = _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)
    if _FORMULA.search(text):
        text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
