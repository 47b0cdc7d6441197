"""What a certificate says of a probe with an indicator or a transmitter: its table of errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from daq.certificates import conformity
from daq.certificates.document import Block, Rich, joined, note, paragraph, rich, section, table
from daq.certificates.issue import Issue
from daq.certificates.point_sections import (
    T_HEAD,
    coverage,
    point_name,
    remarks_on_points,
    t_decimals,
)
from daq.certificates.wording import NO_VALUE
from daq.storage.rounding import as_shown, decimals_of, fixed, two_digits
from procedures.reduction.format import TolerancePoint
from thermometry.outputs import Output

_UNKNOWN_U_K = 0.01
"""Sets the digits where no uncertainty was evaluated."""


@dataclass(frozen=True)
class Figures:
    """A point with the digits that the PDF and the DCC both give."""

    point: Any
    judged: TolerancePoint | None
    places: int
    t_c: str
    indicated_c: str
    error_k: str
    expanded_k: str | None
    loop_ma: str | None


def figures(issue: Issue) -> list[Figures]:
    test, span = issue.probe["tolerance"], issue.probe["span_C"]
    points: list[Any] = issue.probe["points"]
    ma_per_k = Output((span[0], span[1])).per_kelvin * 1e3 if span else 0.0
    step_k = issue.probe["resolution_K"] or Output().last_digit(p["indicated_C"] for p in points)
    rows = []
    for position, point in enumerate(points):
        judged = test["points"][position] if test else None
        u_k = point["U_K"] or _UNKNOWN_U_K
        places, expanded = t_decimals(u_k), two_digits(u_k) if point["U_K"] else None
        if test and judged:
            places = conformity.judged_decimals(judged, test)
            expanded = conformity.judged_uncertainty(judged, test)
        t_c, shown_c, error_k = (fixed(point[k], places) for k in ("t_C", "indicated_C", "error_K"))
        if step_k and not span:
            shown_c = as_shown(point["indicated_C"], places, step_k)
        loop = fixed(point["loop_A"] * 1e3, decimals_of(u_k * ma_per_k)) if span else None
        rows.append(Figures(point, judged, places, t_c, shown_c, error_k, expanded, loop))
    return rows


def conditions(issue: Issue) -> list[tuple[Rich, Rich | None]]:
    """In place of a bare probe's wires and measuring current."""
    say, span, step_k = issue.say, issue.probe["span_C"], issue.probe["resolution_K"]
    ends = [say.short(end, "°C") for end in span or ()]
    return [
        (say("indication.span"), say("indication.ends", low=ends[0], high=ends[1]) if ends else ""),
        (say("indication.resolution"), say.short(step_k, "°C") if step_k else ""),
    ]


def section_of(issue: Issue) -> Block | None:
    if not issue.has_result:
        return None
    say, probe, rows = issue.say, issue.probe, figures(issue)
    test, output = probe["tolerance"], probe["output"]

    def number(digits: str | None) -> str:
        return say.number(digits) if digits else NO_VALUE

    def limit(row: Figures) -> str:
        limit_k = row.judged["limit_K"] if row.judged else None
        return NO_VALUE if limit_k is None else "±" + say.fixed(limit_k, row.places)

    def name(row: Figures) -> Rich:
        return point_name(say, row.point, probe["points"])

    def verdict(row: Figures) -> Rich:
        return conformity.verdict_words(say, row.judged["verdict"], "") if row.judged else ""

    columns: list[tuple[Any, Rich, str, Callable[[Figures], Rich]]] = [
        (any(map(name, rows)), say("points.point"), "w", name),
        (True, T_HEAD, "n", lambda row: number(row.t_c)),
        (probe["span_C"], rich("*I* / mA"), "n", lambda row: number(row.loop_ma)),
        (True, say(f"indication.{output}-head"), "n", lambda row: number(row.indicated_c)),
        (True, say("tolerance.error"), "n", lambda row: number(row.error_k)),
        (True, rich("*U* / °C"), "n", lambda row: number(row.expanded_k)),
        (True, rich("*k*"), "n", lambda row: say.fixed(row.point["k"], 2)),
        (test, say("tolerance.limit"), "n", limit),
        (test, say("tolerance.result"), "w", verdict),
    ]
    _, head, kinds, cells = zip(*(column for column in columns if column[0]), strict=True)
    blocks = [
        table(head, [[cell(row) for cell in cells] for row in rows], "".join(kinds)),
        note(_basis(issue), coverage(issue)),
        *remarks_on_points(issue),
    ]
    if (change_k := probe["water"]["change_K"]) is not None:
        change = say.fixed(change_k, rows[-1].places)
        blocks.append(paragraph(say("indication.zero", change=change)))
    if test:
        blocks += [
            paragraph(conformity.statement(issue) or ""),
            note(
                conformity.decision_rule(say, test),
                say("indication.judged"),
                *conformity.notes(say, test),
            ),
            None if issue.short else conformity.error_chart(say, test["points"]),
        ]
    return section("results", say("points.title"), blocks)


def as_text(issue: Issue) -> Rich:
    stated = [joined([name, value], ": ") for name, value in conditions(issue) if value]
    return joined([*stated, _basis(issue)], "\n")


def _basis(issue: Issue) -> Rich:
    return issue.say(f"indication.{issue.probe['output']}-basis")
