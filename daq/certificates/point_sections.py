"""The sections of a certificate that give what was measured."""

from collections.abc import Callable, Sequence
from typing import Any

from daq.certificates.document import (
    Block,
    Rich,
    joined,
    note,
    paragraph,
    rich,
    section,
    subheading,
    table,
)
from daq.certificates.issue import Issue
from daq.certificates.wording import Wording
from daq.storage.rounding import decimals_of
from procedures.reduction.format import Point, Tolerance
from thermometry import its90

T_HEAD = rich("*t*~90~ / °C")
R_HEAD = rich("*R* / Ω")
U_HEAD = rich("*U* / mK")
_U_W_HEAD = rich("*U*(*W*) / 10^−6^")
_UNKNOWN_U_K = 0.001
"""Sets the digits where no uncertainty was evaluated."""

_Column = tuple[Rich, Callable[[Point], Rich]]


def t_decimals(expanded_k: float | None) -> int:
    return decimals_of(expanded_k or _UNKNOWN_U_K)


def slope(t_c: float, ohms: float) -> float:
    """Ω/K of any platinum thermometer, near enough to state an uncertainty in ohms."""
    return float(ohms * its90.dwr_dt(t_c) / its90.wr(t_c))


def ohm_decimals(t_c: float, ohms: float, expanded_k: float | None) -> int:
    return decimals_of((expanded_k or _UNKNOWN_U_K) * slope(t_c, ohms))


def w_decimals(point: Point) -> int:
    expanded_k = point["U_K"] or _UNKNOWN_U_K
    return decimals_of(point["U_W"] or expanded_k * its90.dwr_dt(point["t_C"]))


def is_defined(point: Point) -> bool:
    """Whether its temperature is a fixed point's by definition, and so has no digits to lose."""
    fixed_point = its90.FIXED_POINTS.get(point["name"] or "")
    return fixed_point is not None and abs(fixed_point.t_c - point["t_C"]) < 1e-9


def current(say: Wording, amperes: float | None) -> str:
    return say.short(round(amperes * 1e3, 3), "mA") if amperes else ""


def water(issue: Issue) -> Block | None:
    say, found = issue.say, issue.probe["water"]
    if not _tabulates_water(issue):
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
    return section("water", say("water.title" if _in_cell(issue) else "water.near-zero"), blocks)


def _in_cell(issue: Issue) -> bool:
    return any(reading["by"] == "H2O" for reading in issue.probe["water"]["readings"])


def _tabulates_water(issue: Issue) -> bool:
    """Without a cell, only where W rests on these readings, or where they are all there is."""
    by_ratio = issue.printed is not None and issue.printed.curve.model == "its90"
    needed = _in_cell(issue) or by_ratio or not issue.has_result
    return needed and bool(issue.probe["water"]["readings"])


def points(issue: Issue) -> Block | None:
    say, probe, printed = issue.say, issue.probe, issue.printed
    measured = probe["points"]
    if not measured or probe["status"] == "rejected" or (tolerance_of(issue) and not printed):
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
            columns.append((_U_W_HEAD, lambda p: say.uncertainty(p["U_W"] or None, 1e6)))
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
            say("points.check") if any(point["check_point"] for point in measured) else "",
            say("joined.point") if issue.joined else "",
            coverage(issue),
        ),
        *remarks_on_points(issue),
    ]
    if any(point["r_zero_power_ohm"] is not None for point in measured):
        columns = [(R_HEAD, lambda p: _ohms(say, at_zero_power(p), p["r_zero_power_ohm"]))]
        columns += [
            (U_HEAD, lambda p: say.uncertainty(p["U_zero_power_K"], 1e3)),
            (rich("*k*"), lambda p: say.fixed(p["k_zero_power"], 2)),
        ]
        if by_ratio:
            columns += [
                (rich("*W*"), lambda p: say.fixed(p["W_zero_power"], w_decimals(at_zero_power(p)))),
                (_U_W_HEAD, lambda p: say.uncertainty(p["U_W_zero_power"] or None, 1e6)),
            ]
        heating = say("points.self-heating")
        columns.append((heating, lambda p: _millikelvin(say, p, p["self_heating_K"])))
        blocks += [subheading(say("points.zero-power")), _points_table(say, measured, columns)]
    return section("results", say("points.title"), blocks)


def at_zero_power(point: Point) -> Point:
    """The point with its zero-power results in place of those at the working current."""
    return point | {
        "r_ohm": point["r_zero_power_ohm"] or point["r_ohm"],
        "W": point["W_zero_power"],
        "U_K": point["U_zero_power_K"],
        "k": point["k_zero_power"],
        "U_W": point["U_W_zero_power"],
        "k_W": None,
    }


def coverage(issue: Issue) -> Rich:
    """What U means, with the distribution behind any k below 2 (EA-4/02, section 6)."""
    say, curve = issue.say, issue.probe["curve_uncertainty"]
    stated: list[Any] = [*issue.probe["points"], *filter(None, [curve])]
    shapes = sorted({one["distribution"] for one in stated} - {None})
    said: list[Rich] = [say("points.coverage")]
    if shapes:
        named = say.text("word.or").join(say.term("distribution", shape) for shape in shapes)
        said.append(say("points.distribution", shape=named))
    if any(one["at_cmc"] for one in stated):
        said.append(say("points.cmc"))
    return joined(said)


def has_residuals(measured: Sequence[Point]) -> bool:
    """An exact fit leaves only the few µK by which the reference function misses W = 1."""
    return any(abs(point["residual_K"] or 0) > 5e-6 for point in measured)


def tolerance_of(issue: Issue) -> Tolerance | None:
    return issue.probe["tolerance"] if issue.has_result else None


def point_name(say: Wording, point: Point, measured: Sequence[Point]) -> str:
    both_ways = any(one["stage"] == "up" for one in measured)
    stage = point["stage"] if both_ways and point["stage"] in ("down", "up") else ""
    marks = "†" * point["check_point"] + "‡" * ("run_id" in point)
    return say.term("points", point["name"] or stage) + marks


def _points_table(say: Wording, measured: Sequence[Point], columns: list[_Column]) -> Block | None:
    columns = [(T_HEAD, lambda point: _temperature(say, point)), *columns]
    kinds = "n" * len(columns)

    def name(point: Point) -> Rich:
        return point_name(say, point, measured)

    if any(map(name, measured)):
        columns, kinds = [(say("points.point"), name), *columns], "w" + kinds
    rows = [[cell(point) for _, cell in columns] for point in measured]
    return table([head for head, _ in columns], rows, kinds)


def remarks_on_points(issue: Issue) -> list[Block | None]:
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
    found = probe["water"]
    if found["change_K"] is not None and found["readings"] and not _tabulates_water(issue):
        change = say.fixed(found["change_K"], _mk_decimals(found["readings"][-1]["U_K"]), 1e3)
        remarks.append(say("joined.at-zero" if issue.joined else "water.at-zero", change=change))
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
