"""The blocks that a template typesets. They are plain data, so nobody's text is ever markup."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

Rich = str | list[Any]
"""Text, or a list of texts and of {"style": ..., "text": ...} spans."""
Block = dict[str, Any]

_SPAN = re.compile(r"(\*\*.+?\*\*|\*.+?\*|~.+?~|\^.+?\^|\{\w+\})")
_DECIMALS = re.compile(r"[−±]?\d+((?:[.,]\d+)?)")
_LOOKUP_DIGITS = 58
"""As many characters as half a page holds, given that markers and spaces are narrow."""
_STYLES = {"**": "bold", "*": "italic", "~": "sub", "^": "super"}
# What XML 1.0 cannot hold, and the overrides that would reverse the text around a name.
_UNPRINTABLE = re.compile(
    "[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n").replace("\t", " "))


def rich(markup: str, /, **values: Rich) -> list[Any]:
    """Read our own *italic*, **bold**, ~sub~ and ^super^. Values fill {names} and stay as is."""
    spans: list[Any] = []
    for position, part in enumerate(_SPAN.split(markup)):
        if position % 2 == 0:
            spans += [part] if part else []
        elif part[0] == "{":
            value = values[part[1:-1]]
            spans += [value] if isinstance(value, str) else value
        else:
            mark = "**" if part.startswith("**") else part[0]
            spans.append(styled(_STYLES[mark], part[len(mark) : -len(mark)]))
    return spans


def styled(style: str, text: str) -> dict[str, str]:
    return {"style": style, "text": text}


def plain(text: Rich) -> str:
    if isinstance(text, str):
        return text
    return "".join(span if isinstance(span, str) else span["text"] for span in text)


def joined(texts: Iterable[Rich], separator: str = " ") -> list[Any]:
    spans: list[Any] = []
    for text in filter(None, texts):
        spans += [separator] if spans else []
        spans += [text] if isinstance(text, str) else text
    return spans


def section(name: str, title: Rich, blocks: Iterable[Block | None]) -> Block:
    return {"name": name, "title": title, "blocks": [block for block in blocks if block]}


def paragraph(*texts: Rich) -> Block | None:
    return {"kind": "paragraph", "text": joined(texts)} if any(texts) else None


def note(*texts: Rich) -> Block | None:
    return {"kind": "note", "text": joined(texts)} if any(texts) else None


def subheading(text: Rich) -> Block:
    return {"kind": "subheading", "text": text}


def formula(*lines: Rich) -> Block:
    return {"kind": "formula", "lines": lines}


def notice(title: Rich, items: Sequence[Rich], alarm: bool = True) -> Block:
    return {"kind": "notice", "title": title, "items": items, "alarm": alarm}


def pairs(entries: Iterable[tuple[Rich, Rich | None]]) -> Block | None:
    """Labels with their values. Those without a value are left out."""
    kept = [entry for entry in entries if entry[1]]
    return {"kind": "pairs", "entries": kept} if kept else None


def table(head: Sequence[Rich], rows: Sequence[Sequence[Rich]], columns: str) -> Block | None:
    """`columns` has a letter for each: n for numbers aligned on their marker, r for flush right,
    w for a word or two, t for text and T for longer text."""
    if not rows:
        return None
    by_column = zip(columns, zip(*rows, strict=True), strict=True)
    aligned = [_aligned(cells) if kind == "n" else cells for kind, cells in by_column]
    rows = list(zip(*aligned, strict=True))
    return {"kind": "table", "head": head, "rows": rows, "columns": columns}


def _aligned(cells: Sequence[Rich]) -> Sequence[Rich]:
    """Each number has its own decimals, so unseen digits line up the decimal markers."""
    tails = [_DECIMALS.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    longest = max((tail[1] for tail in tails if tail), key=len, default="")
    return [
        [cell, styled("unseen", longest[len(tail[1]) :])]
        if tail and len(tail[1]) < len(longest)
        else cell
        for cell, tail in zip(cells, tails, strict=True)
    ]


def lookup(head: Sequence[Rich], rows: Sequence[Sequence[str]]) -> Block:
    """A long table of numbers, which is set two abreast."""
    first, *others = zip(*rows, strict=True)
    digits = [max(map(len, column)) for column in (first, *others)]
    gap = max(1, (_LOOKUP_DIGITS - sum(digits)) // len(others))
    columns = [_padded(column, gap) for column in others]
    lines = ["".join(cells) for cells in zip(first, *columns, strict=True)]
    return {"kind": "lookup", "head": head, "lines": lines, "blanks": [c[0] for c in columns]}


def _padded(cells: Sequence[str], gap: int) -> list[str]:
    """All of one width: U+2007 is as wide as a digit, and U+2008 as a decimal marker."""
    marked = ["." in cell or "," in cell for cell in cells]
    digits = [len(cell) - mark for cell, mark in zip(cells, marked, strict=True)]
    widest, any_marked = max(digits), any(marked)
    return [
        " " + "\u2007" * (gap - 1 + widest - count) + "\u2008" * (any_marked and not mark) + cell
        for cell, count, mark in zip(cells, digits, marked, strict=True)
    ]


def coefficients(groups: Sequence[tuple[Rich, Sequence[tuple[Rich, str]]]]) -> Block:
    return {"kind": "coefficients", "groups": groups}


def side_by_side(blocks: Sequence[Block]) -> Block | None:
    return {"kind": "side-by-side", "blocks": blocks} if blocks else None


def signatures(entries: Sequence[tuple[Rich, Rich]]) -> Block:
    return {"kind": "signatures", "entries": entries}
