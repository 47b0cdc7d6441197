"""Thermometers that take turns in one column of a log, and the rows of each."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from daq.settings.tables.numerals import read_numeral
from daq.settings.tables.sheets import label
from daq.settings.tables.stamps import distinct
from daq.settings.tables.table import CHOSEN, Table

MAX_CHANNELS = 200
_CHANNEL = re.compile(
    r"name|ch|chan|channel|canale?|kanal|sensor|probe|sonda|serial", re.IGNORECASE
)
_SAMPLED = 2000


def is_of_run(table: Table) -> bool:
    return {"elapsed_s", "name", "purpose"} <= {heading.text for heading in table.headings}


def naming(table: Table) -> list[int]:
    """The columns whose headings say that they name a channel."""
    headings = enumerate(table.headings)
    return [i for i, h in headings if h.rank != CHOSEN and _CHANNEL.fullmatch(h.text)]


def groups_of(
    table: Table, times: np.ndarray, readings: int
) -> tuple[list[int], dict[str, np.ndarray]]:
    """The column that names the thermometers, if any does, and the rows of each."""
    texts = [heading.text for heading in table.headings]
    kept = np.ones(len(table.lines), dtype=bool)
    of_run = is_of_run(table)
    if of_run:
        if "rejected" in texts:
            kept &= table.columns[texts.index("rejected")] == ""
        measured = kept & (table.columns[texts.index("purpose")] != "source")
        kept = measured if measured.any() else kept
    candidates = itertools.chain(naming(table), _guessed(table, times, readings))
    for column in [texts.index("name")] if of_run else candidates:
        names, name_of = distinct([label(cell) for cell in table.cells(column)])
        if of_run or (1 < len(names) <= len(kept) / 2 and not any("." in n for n in names)):
            present = np.unique(name_of[kept]).tolist()[: MAX_CHANNELS + 1]
            return [column], {names[i]: np.flatnonzero(kept & (name_of == i)) for i in present}
    return [], {"": np.flatnonzero(kept)}


def take_turns(values: np.ndarray, count: int) -> bool:
    """Whether a reading is much nearer to the one `count` rows before than to the last."""
    own, others = (np.abs(values[lag:] - values[:-lag]) for lag in (count, 1))
    own, others = own[np.isfinite(own)], others[np.isfinite(others)]
    return len(own) > 10 and len(others) > 10 and bool(np.median(own) < np.median(others) / 2)


def _guessed(table: Table, times: np.ndarray, readings: int) -> Iterator[int]:
    """A column with no telling heading names channels if the times or the readings bear it out."""
    # The end of a log is its quietest part.
    last = slice(-_SAMPLED, None)
    for column, heading in enumerate(table.headings):
        if heading.role or heading.unit or heading.rank == CHOSEN:
            continue
        names, name_of = distinct([label(cell) for cell in table.columns[column][last].tolist()])
        if not _is_rota(names, name_of):
            continue
        numerals = map(read_numeral, table.columns[readings][last].tolist())
        values = np.array([numeral.value if numeral else np.nan for numeral in numerals])
        stamps = times[last].tolist()
        parted = len(set(stamps)) < len(set(zip(stamps, name_of, strict=True))) == len(stamps)
        said = f"{table.where}: the column {table.name(column)} has {', '.join(names):.60} in turn"
        if parted or take_turns(values, len(names)):
            table.warnings.append(f"{said}, and is taken as the channel.")
            yield column
        else:
            table.warnings.append(f"{said}. If those are channels, give it the heading Channel.")


def _is_rota(names: list[str], name_of: np.ndarray) -> bool:
    count = len(names)
    if not 1 < count <= min(MAX_CHANNELS, len(name_of) / 3) or any(
        re.search("[.,:]", n) for n in names
    ):
        return False
    if all(name.isdecimal() and len(name) < 4 for name in names):
        # The seconds or milliseconds of a clock come round too.
        steps = set(np.diff(sorted(map(int, names))).tolist())
        if len(steps) == 1 and steps.pop() * count in (60, 1000):
            return False
    returns, moves = name_of[count:] == name_of[:-count], np.diff(name_of) != 0
    return bool(returns.mean() > 0.7 and moves.mean() > 0.7)
