"""What was added to the readings in cells and ice baths."""

from typing import Any

from daq.certificates.document import Block, Rich, joined, note, plain, section, table
from daq.certificates.issue import Issue

_NAMES = ("head", "pressure", "cell-offset")


def section_of(issue: Issue) -> Block:
    return section("corrections", issue.say("correction.title"), blocks(issue))


def blocks(issue: Issue) -> list[Block | None]:
    head, rows = _itemised(issue)
    if not rows:
        return []
    return [table(head, rows, "wnnn"), note(issue.say("correction.text"))]


def as_text(issue: Issue) -> Rich:
    head, rows = _itemised(issue)
    lines = [
        f"{name}: " + "; ".join(f"{plain(h)} = {c}" for h, c in zip(head[1:], cells, strict=True))
        for name, *cells in rows
    ]
    return joined([issue.say("correction.text"), *lines], "\n") if rows else ""


def _itemised(issue: Issue) -> tuple[list[Rich], list[list[Rich]]]:
    """A row for each cell or bath, since all the readings in it have the same corrections."""
    say, probe = issue.say, issue.probe
    readings: list[tuple[Any, Any]] = [(one["name"], one) for one in probe["points"]]
    readings += [(one["by"], one) for one in probe["water"]["readings"]]
    rows: dict[str, list[Rich]] = {}
    for name, reading in readings:
        applied = {one["name"]: one["dt_K"] for one in reading["corrections"]}
        if applied.keys() & _NAMES:
            cells = [say.fixed(applied.get(key), 3, 1e3) for key in _NAMES]
            rows[reading["source"]] = [say.term("points", name), *cells]
    head: list[Rich] = [say("points.point"), *(say(f"correction.{key}") for key in _NAMES)]
    return head, list(rows.values())
