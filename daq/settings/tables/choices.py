"""A row's cells as headings, with the columns that a user has chosen among them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from daq.settings.tables.body import Needs
from daq.settings.tables.headings import UNITS, Heading, Role, contradicts, read_heading, read_unit
from daq.settings.tables.sheets import Cell, label
from daq.settings.tables.table import CHOSEN

_WITH_UNIT = re.compile(r"(.+?) ?[(\[]([^(\[]+)[)\]]")


@dataclass(frozen=True)
class Choice:
    """A command's option that names a column, and the heading or number that it was given."""

    option: str
    given: str | None = None
    advice: Callable[[Sequence[Heading]], str] = lambda _: ""
    """What else a user can do if these headings lack the column."""


@dataclass(frozen=True)
class Search:
    needs: Needs
    named: Mapping[Role, str] = field(default_factory=dict)

    def by_number(self) -> bool:
        return bool(self.named) and all(map(_is_number, self.named.values()))


def texts_of(cells: list[Cell], delimiter: str) -> list[str]:
    """Headings that were split at every space get their units back."""
    own = [label(cell) for cell in cells]
    if delimiter != " " or any(" " in text for text in own) or all(map(read_unit, own)):
        return own
    texts: list[str] = []
    for text in (text for text in own if text != "#"):
        if texts and (text[:1] in "([/" or text in ("in", "en") or read_unit(text)):
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    return texts


def headings_of(texts: list[str], named: Mapping[Role, str]) -> list[Heading]:
    """None at all, if a column that was named is not among them."""
    headings = [read_heading(" ".join(text.lstrip("#").split())) for text in texts]
    plain = list(headings)
    for role, name in named.items():
        if not (columns := _columns_named(name, texts, plain)):
            return []
        for column in columns:
            headings[column] = _chosen(plain[column], role)
    return headings


def _columns_named(name: str, texts: list[str], headings: list[Heading]) -> list[int]:
    """By the whole heading, by its name or its unit alone, or else by number."""
    whole = [(text, heading.text) for text, heading in zip(texts, headings, strict=True)]
    split = (_WITH_UNIT.fullmatch(heading.text[:120]) for heading in headings)
    parts = [match.groups() if match else () for match in split]
    for spellings in (whole, [p[:1] for p in parts], [] if _is_number(name) else parts):
        folded = ([text.casefold() for text in each] for each in spellings)
        if columns := [i for i, each in enumerate(folded) if name.casefold() in each]:
            return columns
    return [int(name) - 1] if _is_number(name) and int(name) <= len(texts) else []


def _chosen(heading: Heading, role: Role) -> Heading:
    """A column keeps the quantity that its heading shows, whatever it was chosen as."""
    if role == "r" and heading.role == "w":
        return replace(heading, rank=CHOSEN)
    if contradicts(heading, role):
        ohms = heading.role in ("r", "w") and role == "t"
        return replace(heading, role=heading.role if ohms else None, rank=CHOSEN)
    fits = heading.unit in UNITS and UNITS[heading.unit][0] == role
    return Heading(heading.text, role, heading.unit if fits else None, rank=CHOSEN)


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,5}", name, re.ASCII))
