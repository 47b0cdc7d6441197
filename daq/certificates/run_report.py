"""The laboratory's own account of a run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from daq.certificates import corrections, run_charts, run_course, run_summary
from daq.certificates.cross_checks import cross_check_sections
from daq.certificates.document import (
    Block,
    Rich,
    note,
    notice,
    pairs,
    rich,
    section,
    subheading,
    table,
)
from daq.certificates.issue import Issue, Issuer, draft_reason
from daq.certificates.wording import NO_VALUE, Wording
from daq.storage.journal import Journal
from procedures import events as kinds
from procedures.reduction.format import BudgetLine, Point

_BUDGET_UNITS = {"K": (1e3, "mK", ""), "ohm": (1e3, "mΩ", "K/Ω"), "A": (1e6, "µA", "K/A")}
"""A value's scale and unit, and the unit of its sensitivity."""
_BUDGET_COLUMNS = 7
_MOST_BUDGETS = 200
"""Of all probes together. Typesetting takes about 0.3 MB for each."""


def run_report(issuer: Issuer, issues: Sequence[Issue], journal: Journal) -> dict[str, Any]:
    say, results = issuer.say, issuer.results
    # A certificate may have another language than the laboratory's.
    issues = [replace(issue, issuer=issuer) for issue in issues]
    events = journal.events(*(k for k in kinds.KINDS.values() if k is not kinds.Progressed))
    survey = run_charts.survey(journal, events)
    notices = [*issuer.simulated_notice(), *run_course.unparked(say, events)]
    if results["draft"]:
        notices.append(
            notice(say("notice.draft"), [draft_reason(say, d) for d in results["draft"]])
        )
    sections = [
        section("errors", say("summary.title"), run_summary.blocks(say, results)),
        section("temperature", say("run.temperature"), [run_charts.overview(say, survey, events)]),
        section("steps", say("run.steps"), [run_course.steps(say, events)]),
        section("settling", say("run.settling"), run_charts.windows(say, survey, events)),
        section("checks", say("run.checks"), [_checks(issuer)]),
        *cross_check_sections(issuer),
        section("corrections", say("correction.title"), _corrections(issues)),
        section("budgets", say("run.budgets"), _budgets(say, issues)),
        section("events", say("run.events"), run_course.events(say, events, issues)),
        section("rejected", say("run.rejected"), run_course.rejected(say, survey.rejections)),
    ]
    number = issuer.number(results["amendments"])
    marks = [say.text("word.draft")] * bool(results["draft"])
    return issuer.frame(say.text("title.run"), number, marks) | {
        "summary": [block for block in _summary(issuer, issues, survey) if block],
        "notices": notices,
        "sections": [part for part in sections if part["blocks"]],
    }


def _summary(
    issuer: Issuer, issues: Sequence[Issue], survey: run_charts.Survey
) -> list[Block | None]:
    say, results = issuer.say, issuer.results
    state = ": ".join(filter(None, (say.term("state", results["state"]), results["reason"])))
    rejected = sum(rejection.count for rejection in survey.rejections)
    entries: list[tuple[Rich, Rich | None]] = [
        (say("run.state"), state),
        (say("run.method"), say(f"run.{results['method']}")),
        (say("run.started"), _stamp(results["started_utc"])),
        (say("run.ended"), _stamp(results["ended_utc"])),
        (say("run.readings"), say("run.counted", count=str(survey.count), rejected=str(rejected))),
        (say("record.program"), results["program"]),
        (say("record.run"), results["run_id"]),
    ]
    rows = [[i.serial, say.term("status", i.probe["status"]), i.number] for i in issues]
    head = [say("run.probe"), say("run.status"), say("run.document")]
    return [pairs(entries), table(head, rows, "twt")]


def _checks(issuer: Issuer) -> Block | None:
    say = issuer.say
    rows: list[list[Rich]] = [
        [
            check["point"],
            check["thermometer"],
            say.fixed(check["change_K"], 2, 1e3),
            say.fixed(check["limit_K"], 2, 1e3),
        ]
        for check in issuer.results["checks"]
    ]
    keys = ("points.point", "run.checks", "water.change", "run.limit")
    return table([say(key) for key in keys], rows, "wtnn")


def _corrections(issues: Sequence[Issue]) -> list[Block | None]:
    """They belong to the cells, so the probe that met the most of them stands for all."""
    fullest = max(issues, key=lambda issue: len(issue.probe["points"]), default=None)
    return corrections.blocks(fullest) if fullest else []


def _budgets(say: Wording, issues: Sequence[Issue]) -> list[Block | None]:
    blocks: list[Block | None] = []
    stride = max(1, math.ceil(sum(len(issue.probe["points"]) for issue in issues) / _MOST_BUDGETS))
    if stride > 1:
        blocks.append(note(say("run.budgets-thinned", every=str(stride))))
    for issue in issues:
        points = issue.probe["points"][::stride]
        blocks += [subheading(issue.serial)] if points else []
        tables = -(-len(points) // _BUDGET_COLUMNS)
        width = -(-len(points) // tables) if tables else 1
        blocks += [
            _budget(say, issue.serial, points[at : at + width])
            for at in range(0, len(points), width)
        ]
        blocks += _in_full(say, issue.probe["points"])
        added = [
            f"{say.term('component', line['name'])}: {_contribution(say, line, 2)}"
            for line in issue.probe["fit_budget"]
        ]
        blocks += [note([*say("run.fit-budget"), ". ", "; ".join(added), "."])] if added else []
    return [note(say("run.budgets-text")), *blocks] if blocks else []


def _budget(say: Wording, serial: str, points: Sequence[Point]) -> Block | None:
    lines: dict[tuple[str, str | None, int], list[Rich]] = {}
    decimals = 3 if min(point["u_K"] or 0.0 for point in points) < 1e-3 else 2
    for column, point in enumerate(points):
        seen: list[tuple[str, str | None]] = []
        for line in point["budget"]:
            # Each fixed point has its own source, and their lines belong on one row.
            key = (line["name"], None if line["of"] in (point["source"], serial) else line["of"])
            row = lines.setdefault((*key, seen.count(key)), [NO_VALUE] * len(points))
            row[column] = _contribution(say, line, decimals)
            seen.append(key)
    rows: list[list[Rich]] = [
        [say.term("component", name) + (f" ({of})" if of else ""), *cells]
        for (name, of, _), cells in lines.items()
    ]
    rows += [
        [say("run.combined"), *(say.fixed(p["u_K"], decimals, 1e3) for p in points)],
        [say("run.dof"), *(_dof(say, p["dof"]) for p in points)],
        [rich("*k*"), *(say.fixed(p["k"], 2) for p in points)],
        [say("run.expanded"), *(say.uncertainty(p["U_K"], 1e3) for p in points)],
    ]
    head: list[Rich] = [say("run.component")]
    head += [say.short(round(p["nominal_C"], 3)) + " ↑" * (p["stage"] == "up") for p in points]
    return table(head, rows, "t" + "r" * len(points))


def _in_full(say: Wording, points: Sequence[Point]) -> list[Block | None]:
    if not (point := max(points, key=lambda one: one["U_K"] or 0.0, default=None)):
        return []

    def figure(value: float | None, scale: float = 1.0, unit: str = "") -> str:
        return NO_VALUE if value is None else say.short(float(f"{value * scale:.4g}"), unit)

    rows: list[list[Rich]] = [
        [
            say.term("component", line["name"]) + (f" ({line['of']})" if line["of"] else ""),
            figure(line["value"], *_BUDGET_UNITS[line["unit"] or "K"][:2]),
            say.term("distribution", line["distribution"] or NO_VALUE),
            figure(line["divisor"]),
            figure(line["sensitivity"], unit=_BUDGET_UNITS[line["unit"] or "K"][2]),
            _contribution(say, line, 3),
        ]
        for line in point["budget"]
    ]
    keys = ("component", "value", "distribution", "divisor", "sensitivity")
    head = [*(say(f"run.{key}") for key in keys), rich("*u* / mK")]
    t = say.short(round(point["nominal_C"], 3), "°C")
    return [note(say("run.in-full", t=t)), table(head, rows, "trwrrr")]


def _contribution(say: Wording, line: BudgetLine, decimals: int) -> str:
    return "?" if line["u_K"] is None else say.fixed(line["u_K"], decimals, 1e3)


def _dof(say: Wording, dof: float | None) -> str:
    return "∞" if dof is None else ">999" if dof > 999 else say.fixed(int(dof), 0)


def _stamp(utc: str | None) -> str | None:
    return utc and f"{utc[:10]} {utc[11:19]} UTC"
