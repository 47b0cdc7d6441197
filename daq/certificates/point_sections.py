"""The sections of a certificate that give what was measured."""

import re
from collections.abc import Callable, Sequence

from daq.certificates.charts import Series, chart
from daq.certificates.document import (
    Block,
    Rich,
    joined,
    note,
    paragraph,
    rich,
    section,
    styled,
    subheading,
    table,
)
from daq.certificates.issue import Issue
from daq.certificates.rounding import decimals_of, fixed, two_digits
from daq.certificates.wording import NO_VALUE, Wording
from procedures.reduction.format import Point, Tolerance, TolerancePoint
from thermometry import its90
from thermometry.selection import stated_range
from thermometry.tolerance import telling_decimals

T_HEAD = rich("*t*~90~ / °C")
R_HEAD = rich("*R* / Ω")
U_HEAD = rich("*U* / mK")
_MOST_NAMED = 3
_UNKNOWN_U_K = 0.001
"""Sets the digits where no uncertainty was evaluated."""

_Column = tuple[Rich, Callable[[Point], Rich]]


def t_decimals(expanded_k: float | None) -> int:
    return decimals_of(expanded_k or _UNKNOWN_U_K, 0)


def slope(t_c: float, ohms: float) -> float:
    """Ω/K of any platinum thermometer, near enough to state an uncertainty in ohms."""
    return float(ohms * its90.dwr_dt(t_c) / its90.wr(t_c))


def ohm_decimals(t_c: float, ohms: float, expanded_k: float | None) -> int:
    return decimals_of((expanded_k or _UNKNOWN_U_K) * slope(t_c, ohms), 0)


def w_decimals(point: Point) -> int:
    expanded_k = point["U_K"] or _UNKNOWN_U_K
    return decimals_of(point["U_W"] or expanded_k * its90.dwr_dt(point["t_C"]), 0)


def judged_decimals(point: TolerancePoint, test: Tolerance) -> int:
    """Those of U, and more where rounding would make the verdict look wrong."""
    places = t_decimals(point["U_K"])
    if point["limit_K"] is None:
        return places
    return telling_decimals(point["error_K"], point["limit_K"], point["U_K"], test["rule"], places)


def judged_uncertainty(point: TolerancePoint, test: Tolerance) -> str | None:
    """As a guard band, U has the digits that the verdict needs."""
    if point["U_K"] is None:
        return None
    if point["guard_K"]:
        return fixed(point["U_K"], judged_decimals(point, test))
    return two_digits(point["U_K"])


def is_defined(point: Point) -> bool:
    """Whether its temperature is a fixed point's by definition, and so has no digits to lose."""
    fixed_point = its90.FIXED_POINTS.get(point["name"] or "")
    return fixed_point is not None and abs(fixed_point.t_c - point["t_C"]) < 1e-9


def current(say: Wording, amperes: float | None) -> str:
    return say.short(round(amperes * 1e3, 3), "mA") if amperes else ""


def water(issue: Issue) -> Block | None:
    say, found = issue.say, issue.probe["water"]
    if not found["readings"]:
        return None
    rows, decimals = list[list[Rich]](), 0
    for reading in found["readings"]:
        stage = say(
            f"water.{reading['stage']}", cycle=str(reading["cycle"]), point=reading["after"] or ""
        )
        decimals = ohm_decimals(0.01, reading["r_tpw_ohm"], reading["U_K"])
        rows.append(
            [
                stage,
                say(f"water.{reading['by']}"),
                say.fixed(reading["r_tpw_ohm"], decimals),
                say.fixed(reading["change_K"], _mk_decimals(reading["U_K"]), 1e3),
                say.uncertainty(reading["U_K"], 1e3),
            ]
        )
    r_head = [*say("word.r-tpw"), " / Ω"]
    head = [say("water.stage"), say("water.by"), r_head, say("water.change"), U_HEAD]
    summary: Rich = ""
    if found["change_K"] is not None:
        summary = say(
            "water.summary",
            before=say.fixed(found["before_ohm"], decimals),
            after=say.fixed(found["final_ohm"], decimals),
            change=say.fixed(found["change_K"], _mk_decimals(found["readings"][-1]["U_K"]), 1e3),
        )
    corrected = any(reading["by"] != "H2O" for reading in found["readings"])
    blocks = [
        table(head, rows, "wwnnn"),
        note(summary, say("water.corrected") if corrected else ""),
    ]
    return section("water", say("water.title"), blocks)


def points(issue: Issue) -> Block | None:
    say, probe, printed = issue.say, issue.probe, issue.printed
    measured = probe["points"]
    if not measured or probe["status"] == "rejected" or (_tolerance(issue) and not printed):
        return None
    by_ratio = printed is not None and printed.curve.model == "its90"
    both_u = by_ratio and any(point["U_W"] for point in measured)
    columns: list[_Column] = [(R_HEAD, lambda p: _ohms(say, p, p["r_ohm"]))]
    if by_ratio:
        columns += [
            (rich("*W*~r~"), lambda p: say.fixed(p["Wr"], w_decimals(p))),
            (rich("*W*"), lambda p: say.fixed(p["W"], w_decimals(p))),
        ]
        if both_u:
            head = rich("*U*(*W*) / 10^−6^")
            columns.append((head, lambda p: say.uncertainty(p["U_W"] or None, 1e6)))
    else:
        columns.append((rich("*U* / mΩ"), lambda p: _milliohms(say, p)))
    columns += [
        (rich("*U*(*R*) / mK") if both_u else U_HEAD, lambda p: say.uncertainty(p["U_K"], 1e3)),
        (rich("*k*"), lambda p: say.fixed(p["k"], 2)),
    ]
    if residuals := has_residuals(measured):
        columns.append((say("points.residual"), lambda p: _millikelvin(say, p, p["residual_K"])))
    blocks = [
        _points_table(say, measured, columns),
        note(
            say("points.ratio") if by_ratio else "",
            say("points.both-u") if both_u else "",
            say("points.residuals") if residuals else "",
            say("points.coverage"),
        ),
        *_remarks(issue),
    ]
    if any(point["r_zero_power_ohm"] is not None for point in measured):
        columns = [(R_HEAD, lambda p: _ohms(say, p, p["r_zero_power_ohm"]))]
        if by_ratio:
            columns.append((rich("*W*"), lambda p: say.fixed(p["W_zero_power"], w_decimals(p))))
        heating = say("points.self-heating")
        columns.append((heating, lambda p: _millikelvin(say, p, p["self_heating_K"])))
        blocks += [subheading(say("points.zero-power")), _points_table(say, measured, columns)]
    return section("results", say("points.title"), blocks)


def has_residuals(measured: Sequence[Point]) -> bool:
    """An exact fit leaves only the few µK by which the reference function misses W = 1."""
    return any(abs(point["residual_K"] or 0) > 5e-6 for point in measured)


def statement(issue: Issue) -> Rich | None:
    if not (test := _tolerance(issue)):
        return None
    # The points that were measured may all pass, while those that were not would fail.
    verdict = "undecided" if issue.probe["status"] == "incomplete" else test["verdict"]
    say = issue.say
    stated = say(
        "tolerance.statement",
        specification=specification(say, test),
        verdict=_verdict(say, verdict, "bold"),
    )
    judged = [point["t_C"] for point in test["points"] if point["limit_K"] is not None]
    if not judged:
        return stated
    beyond = sorted(point["t_C"] for point in test["points"] if point["limit_K"] is None)
    sides = [t for t in beyond if t < min(judged)], [t for t in beyond if t > max(judged)]
    unjudged = say("tolerance.unjudged", points="; ".join(_named(say, s) for s in sides if s))
    low, high = (say.short(end, "°C") for end in stated_range(min(judged), max(judged)))
    key = "judged-at" if low == high else "judged"
    span = say(f"tolerance.{key}", statement=stated, low=low, high=high)
    return joined([span, unjudged if beyond else ""])


def _named(say: Wording, temperatures_c: Sequence[float]) -> str:
    rounded = list(dict.fromkeys(round(t_c, 1) for t_c in temperatures_c))
    if len(rounded) > _MOST_NAMED:
        return say.span(rounded[0], rounded[-1])
    return "; ".join(say.short(t_c, "°C") for t_c in rounded)


def specification(say: Wording, test: Tolerance) -> str:
    text = test["specification"]
    if text.startswith("±"):
        return say.marked(text)
    return re.sub(r"class|grade|wire-wound|film", lambda word: say.term("tolerance", word[0]), text)


def decision_rule(say: Wording, test: Tolerance) -> Rich:
    factor = "" if test["guard_factor"] == 1 else say.short(test["guard_factor"]) + "\xa0"
    return say(f"tolerance.{test['rule']}", factor=factor)


def conformity(issue: Issue) -> Block | None:
    say, test = issue.say, _tolerance(issue)
    if not test:
        return None
    rows = [_judged(say, point, test) for point in test["points"]]
    head: list[Rich] = [T_HEAD, R_HEAD, say("tolerance.standard"), say("tolerance.error")]
    head += [rich("*U* / °C"), rich("*k*"), say("tolerance.limit"), say("tolerance.result")]
    valid: Rich = ""
    if test["valid_C"]:
        low, high = (say.short(end, "°C") for end in test["valid_C"])
        valid = say("tolerance.valid", low=low, high=high)
    basis = say("tolerance.basis", curve=test["curve"], r0=say.short(test["r0_ohm"]))
    blocks = [
        paragraph(statement(issue) or ""),
        paragraph(decision_rule(say, test)),
        table(head, rows, "nnnnnnnw"),
        note(basis, valid, *_notes(say, test), "" if issue.printed else say("points.coverage")),
        *([] if issue.printed else _remarks(issue)),
        _error_chart(say, test["points"]),
    ]
    return section("conformity", say("tolerance.title"), blocks)


def _notes(say: Wording, test: Tolerance) -> list[Rich]:
    """The test's own notes, in the certificate's language."""
    older = [text.partition(" now follows")[0] for text in test["notes"] if " now follows" in text]
    hopeless = [p["t_C"] for p in test["points"] if p["limit_K"] and p["guard_K"] >= p["limit_K"]]
    notes: list[Rich] = [say("tolerance.follows", standard=name) for name in older]
    if hopeless:
        notes.append(say("tolerance.no-room", points=_named(say, sorted(hopeless))))
    return notes


def _tolerance(issue: Issue) -> Tolerance | None:
    return issue.probe["tolerance"] if issue.has_result else None


def _judged(say: Wording, point: TolerancePoint, test: Tolerance) -> list[Rich]:
    places, expanded = judged_decimals(point, test), judged_uncertainty(point, test)
    ohm_places = ohm_decimals(point["t_C"], point["r_ohm"], point["U_K"])
    return [
        say.fixed(point["t_C"], places),
        say.fixed(point["r_ohm"], ohm_places),
        say.fixed(point["r_standard_ohm"], ohm_places),
        say.fixed(point["error_K"], places),
        say.number(expanded) if expanded else NO_VALUE,
        say.fixed(point["k"], 2),
        NO_VALUE if point["limit_K"] is None else "±" + say.fixed(point["limit_K"], places),
        _verdict(say, point["verdict"], ""),
    ]


def _verdict(say: Wording, verdict: str, otherwise: str) -> Rich:
    style, words = "alarm" if "fail" in verdict else otherwise, say.term("verdict", verdict)
    return [styled(style, words)] if style else words


def _error_chart(say: Wording, judged: Sequence[TolerancePoint]) -> Block | None:
    limits = sorted((p["t_C"], p["limit_K"]) for p in judged if p["limit_K"] is not None)
    if len(limits) < 2:
        return None
    (cold, at_cold), (hot, at_hot) = limits[0], limits[-1]
    if cold < 0 < hot and abs(hot + cold) > 1:
        # a + b·|t| has its corner at 0 °C, whether or not a point was measured there.
        limits = sorted([*limits, (0.0, at_hot - hot * (at_hot - at_cold) / (hot + cold))])
    series = [
        Series(
            [(point["t_C"], point["error_K"]) for point in judged],
            "dots",
            say("tolerance.measured"),
            bars=[point["U_K"] or 0.0 for point in judged],
        ),
        Series(limits, "dashed", say("tolerance.limits"), -1),
        Series([(t_c, -limit) for t_c, limit in limits], "dashed", "", -1),
    ]
    return chart(series, (T_HEAD, say("tolerance.error")), say.number)


def _points_table(say: Wording, measured: Sequence[Point], columns: list[_Column]) -> Block | None:
    columns = [(T_HEAD, lambda point: _temperature(say, point)), *columns]
    kinds = "n" * len(columns)
    both_ways = any(point["stage"] == "up" for point in measured)

    def name(point: Point) -> Rich:
        stage = point["stage"] if both_ways and point["stage"] in ("down", "up") else ""
        return say.term("points", point["name"] or stage)

    if any(map(name, measured)):
        columns, kinds = [(say("points.point"), name), *columns], "w" + kinds
    rows = [[cell(point) for _, cell in columns] for point in measured]
    return table([head for head, _ in columns], rows, kinds)


def _remarks(issue: Issue) -> list[Block | None]:
    say, probe = issue.say, issue.probe
    remarks = [
        say("points.omitted", t=say.short(point["nominal_C"], "°C"), reason=point["reason"])
        for point in probe["omitted"]
    ]
    if looped := [point for point in probe["points"] if point["hysteresis_K"] is not None]:
        worst = max(looped, key=lambda point: abs(point["hysteresis_K"] or 0))
        value = _millikelvin(say, worst, worst["hysteresis_K"])
        t = say.short(worst["nominal_C"], "°C")
        remarks.insert(0, say("points.hysteresis", value=value, t=t))
    return [paragraph(joined([remark])) for remark in remarks]


def _temperature(say: Wording, point: Point) -> str:
    if is_defined(point):
        return say.short(point["t_C"])
    return say.fixed(point["t_C"], t_decimals(point["U_K"]))


def _ohms(say: Wording, point: Point, ohms: float | None) -> str:
    return say.fixed(ohms, ohm_decimals(point["t_C"], point["r_ohm"], point["U_K"]))


def _milliohms(say: Wording, point: Point) -> str:
    return say.uncertainty(point["U_K"], 1e3 * slope(point["t_C"], point["r_ohm"]))


def _millikelvin(say: Wording, point: Point, kelvin: float | None) -> str:
    return say.fixed(kelvin, _mk_decimals(point["U_K"]), 1e3)


def _mk_decimals(expanded_k: float | None) -> int:
    return t_decimals(expanded_k) - 3
