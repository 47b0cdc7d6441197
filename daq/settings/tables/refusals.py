"""Why a file has no table that serves, and what its user can do."""

from collections.abc import Mapping, Sequence

from daq.settings.tables.body import is_value
from daq.settings.tables.choices import Choice, Search, headings_of, texts_of
from daq.settings.tables.headings import Heading, Role, contradicts
from daq.settings.tables.sheets import Cell, Grid, Row, label
from daq.settings.tables.table import CHOSEN
from daq.settings.tables.units import roles_by_unit

_MISSING = {
    "t": ("temperatures", "t_C"),
    "r": ("resistances", "R_ohm"),
    "elapsed": ("times", "elapsed_s"),
}
Choices = Mapping[Role, Choice]


def wrong_choice(headings: list[Heading], search: Search, choices: Choices) -> str:
    """Empty unless a chosen column holds another quantity."""
    for role, name in search.named.items():
        group = next((group for group in search.needs if role in group), (role,))
        if not any(h.role in group and h.rank == CHOSEN for h in headings):
            return _sentences(
                f"{choices[role].option} {name!r:.60} is not a column of {_MISSING[group[0]][0]}; "
                f"the headings are {_listed([heading.text for heading in headings])}",
                choices[role].advice(headings_of([heading.text for heading in headings], {})),
            )
    return ""


def why_not(heads: list[tuple[Grid, list[Row]]], search: Search, choices: Choices) -> str:
    cells, below, delimiter = _likeliest_headings(heads)
    headless = not cells or 2 * sum(map(is_value, cells)) >= len(cells)
    texts = [label(cell) for cell in cells] if headless else texts_of(cells, delimiter)
    seen = f"the {'first row is' if headless else 'headings are'} {_listed(texts)}"
    options = " and ".join(choice.option for choice in choices.values())
    if delimiter == " " and below and not headless and len(texts) != len(below):
        return (
            f"spaces split it into {len(texts)} headings and {len(below)} columns; {seen}. Put "
            f"commas or tabs between the columns, or give column numbers to {options}"
        )
    for role, name in search.named.items():
        if not headings_of(texts, {role: name}):
            return f"it has no column {name!r:.60}; {seen}. Give {choices[role].option} one of them"
    if headless and texts and not search.named:
        return f"it has no headings; {seen}. Add some, or give column numbers to {options}"
    headings = roles_by_unit(headings_of(texts, search.named), below)
    if wrong := wrong_choice(headings, search, choices):
        return wrong
    missing = [group for group in search.needs if not any(h.role in group for h in headings)]
    if not missing:
        return f"found no table of numbers; {seen}. Put the numbers under them, in columns"
    what, examples = zip(*(_MISSING[group[0]] for group in missing), strict=True)
    wanted = {role: choices[role] for group in missing for role in group if role in choices}
    options = " and ".join(
        choice.option
        for role, choice in wanted.items()
        if any(h.role in (None, "point") and not contradicts(h, role) for h in headings)
    )
    remedy = f"Use the heading {' and '.join(examples)}, or give a heading or number to {options}"
    return _sentences(
        f"found no column of {' or of '.join(what)}; {seen}",
        remedy if options else f"Add a column headed {' and one headed '.join(examples)}",
        *(choice.advice(headings) for choice in wanted.values()),
    )


def _likeliest_headings(heads: list[tuple[Grid, list[Row]]]) -> tuple[list[Cell], list[Cell], str]:
    """The first row of words that is as wide as the table, or else its first row.

    With it come the first row of values below it, and the delimiter.
    """
    firsts, widest = [], 0
    for grid, head in heads:
        width = max((len(cells) for _, cells in head[-3:]), default=0)
        last = len(head[-1][1]) if head else 0
        if grid.delimiter == " " and last <= widest > 1:
            continue
        widest = max(widest, last)
        # A stamp has a space, and its heading may have none.
        least = width - (grid.delimiter == " " and width > 2)
        rows = [cells for _, cells in head if len(cells) >= least]
        if rows and (width > 1 or head is heads[-1][1]):
            words = next(filter(_is_words, rows), None)
            after = rows[rows.index(words) + 1 :] if words else []
            below = next((cells for cells in after if any(map(is_value, cells))), [])
            firsts.append((width > 1, bool(words), (words or rows[0], below, grid.delimiter)))
    return max(firsts, key=lambda first: first[:2])[2] if firsts else ([], [], "")


def _is_words(cells: list[Cell]) -> bool:
    """A few channels may be headed by their numbers."""
    values = [label(cell) for cell in cells if is_value(cell)]
    return 2 * len(values) < len(cells) and all(map(str.isdigit, values)) and not is_value(cells[0])


def _sentences(*parts: str) -> str:
    return ". ".join(filter(None, parts))


def _listed(texts: Sequence[str]) -> str:
    listed = ", ".join(f"{text!r:.40}" for text in texts[:12]) or "empty"
    return listed + ", …" * (len(texts) > 12)
