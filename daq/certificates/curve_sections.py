"""The sections of a certificate that follow from its coefficients."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from daq.certificates import document
from daq.certificates.charts import Series, chart
from daq.certificates.document import Block, Rich, formula, note, pairs, paragraph, rich, section
from daq.certificates.issue import Issue
from daq.certificates.point_sections import T_HEAD, U_HEAD, current, has_residuals
from daq.certificates.printed import Printed
from daq.certificates.wording import Wording
from daq.storage import rounding
from thermometry import its90
from thermometry.calibration import Cvd, Its90
from thermometry.selection import stated_range
from thermometry.subranges import FIRST_LOG_POWER, SUBRANGES
from thermometry.uncertainty.stored import ICE_BATH_U_K

_X = "(*W* − 1)"
_POWERS = (_X, f"{_X}^2^", f"{_X}^3^", "[*W* − *W*(Al)]^2^")
_GREEK = {"alpha": "α", "delta": "δ", "beta": "β"}
_CVD = (
    "*R* = *R*~0~ [1 + *A* *t* + *B* *t*^2^ + *C* (*t* − 100) *t*^3^]",
    "*R* = *R*~0~ (1 + *α* [*t* − *δ* (*x* − 1) *x* − *β* (*x* − 1) *x*^3^]),\u2003*x* = *t* / 100",
)
_EXTRAPOLATED_K = 2.0
# An error of a third of U adds 5 % to it.
_NEGLIGIBLE = 1 / 3


def coefficient_sets(issue: Issue, printed: Printed) -> Block:
    say, curve = issue.say, printed.curve
    low, high = (say.short(end, "°C") for end in printed.range_c)
    valid = say("fit.valid", low=low, high=high)
    blocks = [paragraph(say(f"fit.{curve.model}"), valid, _extrapolation(issue, printed))]
    if isinstance(curve, Its90):
        blocks.append(formula(*map(_deviation, curve.subranges)))
        sides = say("fit.sides") if len(curve.subranges) == 2 else ""
        blocks.append(note(sides, say("fit.d-term") if 6 in curve.subranges else ""))
    else:
        blocks.append(formula(*map(rich, _CVD)))
    sets: list[tuple[Rich, Printed]] = [("", printed)]
    if issue.printed_zero_power:
        working = say("fit.at-current", current=current(say, issue.probe["current_A"]))
        sets = [(working, printed), (say("fit.zero-power"), issue.printed_zero_power)]
    for title, one in sets:
        blocks += [document.subheading(title)] if title else []
        blocks += [document.coefficients(_groups(say, one)), _check_values(say, one)]
        blocks.append(_curve_uncertainty(issue, one))
    return section("coefficients", say("fit.title"), [*blocks, *_quality(issue, printed)])


def graphs(issue: Issue, printed: Printed) -> Block:
    say, measured, blocks = issue.say, issue.probe["points"], list[Block | None]()
    if stated := printed.uncertainty:
        t_c = np.linspace(*printed.range_c, 121)
        lines = [
            Series(_millikelvin(t_c, stated.U(t_c)), "line", say("graphs.calibration")),
            Series(
                _millikelvin(t_c, stated.U(t_c, ICE_BATH_U_K)), "dashed", say("graphs.with-ice"), 1
            ),
        ]
        caption = say("graphs.uncertainty", ice=say.short(ICE_BATH_U_K * 1e3))
        if cell_k := _water_cell_k(issue):
            with_cell = _millikelvin(t_c, stated.U(t_c, cell_k))
            lines.append(Series(with_cell, "dashed", say("graphs.with-cell"), 2))
            caption += [" ", *say("graphs.cell", cell=say.short(cell_k * 1e3))]
        blocks.append(
            chart(lines, (T_HEAD, U_HEAD), say.number, caption=caption, through_zero=True)
        )
    fitted = [point for point in measured if point["residual_K"] is not None]
    residuals = Series(
        [(point["t_C"], 1e3 * (point["residual_K"] or 0)) for point in fitted],
        "dots",
        bars=[1e3 * (point["U_K"] or 0) for point in fitted],
    )
    zero = Series([(end, 0.0) for end in printed.range_c], "dashed", colour=-2)
    bars = say("graphs.bars") if any(residuals.bars) else ""
    exact = "" if has_residuals(measured) else say("graphs.exact")
    caption = document.joined([say("graphs.residuals"), bars, exact])
    if has_residuals(measured) or any(residuals.bars):
        axes = (T_HEAD, say("graphs.residual"))
        blocks.append(chart([zero, residuals], axes, say.number, caption=caption, height_mm=42))
    return section("graphs", say("graphs.title"), blocks)


def example(issue: Issue, printed: Printed) -> Block:
    """Each line follows from the digits printed above it."""
    say, curve = issue.say, printed.curve
    resolution_k = _resolution_k(printed)
    places, t_places = printed.ohm_decimals(resolution_k), round(-math.log10(resolution_k))
    low, high = printed.range_c
    drifted = 1 + 0.004 * 20 * resolution_k
    ice = round(curve.resistance(0.0) * drifted, places)
    ohms = round(curve.resistance(low + 0.6 * (high - low)) * drifted, places - 2)
    r, r_ice, r_tpw = say.fixed(ohms, places), say.fixed(ice, places), say("word.r-tpw")
    steps: list[tuple[Rich, Rich]]
    if isinstance(curve, Its90):
        slope = round(curve.slope(0.0) / curve.r_tpw_ohm, 6)
        tpw = round(ice * (1 + 0.01 * slope), places)
        own, w = curve.with_r_tpw(tpw), round(ohms / tpw, t_places + 4)
        t_c = own.temperature(ohms)
        wr = w + its90.wr(t_c) - ohms / tpw
        corrected = rich(
            "{name} = {ice} (1 + {slope} K^−1^ × {step} K) = {ohms} Ω",
            name=r_tpw,
            ice=say("word.r-ice"),
            slope=say.fixed(slope, 6),
            step=say.short(0.01),
            ohms=say.fixed(tpw, places),
        )
        ratio = rich("*W* = *R* / {name} = {w}", name=r_tpw, w=say.fixed(w, t_places + 4))
        reference = rich("*W*~r~ = *W* − Δ*W* = {wr}", wr=say.fixed(wr, t_places + 4))
        steps = [
            (say("example.ice"), [*say("word.r-ice"), f" = {r_ice} Ω"]),
            (say("example.to-tpw"), corrected),
            (say("example.reading"), rich("*R* = {ohms} Ω", ohms=r)),
            (say("example.ratio"), ratio),
            (say("example.deviation"), reference),
        ]
    else:
        t_c = curve.with_r_ice(ice).temperature(ohms)
        steps = [
            (say("example.ice"), rich("*R*~0~ = {ohms} Ω", ohms=r_ice)),
            (say("example.reading"), rich("*R* = {ohms} Ω", ohms=r)),
            (
                say("example.ratio"),
                rich("*R* / *R*~0~ = {w}", w=say.fixed(ohms / ice, t_places + 4)),
            ),
        ]
    result = rich("*t*~90~ = {t} °C", t=say.fixed(t_c, t_places))
    connection = "readout-as-wired" if issue.item.wires in (2, 3) else "readout"
    remarks = note(
        say("example.or-cell" if isinstance(curve, Its90) else "example.or-cell-cvd"),
        say("example.interpolate" if _interpolation(issue, printed)[1] else "example.equation"),
        say("example.otherwise", t=say.fixed(curve.temperature(ohms), t_places)),
        say(f"example.{connection}", ohms=say.short(float(f"{2.56 * curve.slope(0.0):.2g}"))),
    )
    blocks = [
        paragraph(say(f"example.{curve.model}")),
        pairs([*steps, (say("example.temperature"), result)]),
        remarks,
    ]
    return section("example", say("example.title"), blocks)


def lookup_table(issue: Issue, printed: Printed) -> Block:
    say, curve = issue.say, printed.curve
    t_c = printed.table_temperatures(issue.issuer.style.table_step)
    ohms, slope, base = curve.resistance(t_c), curve.slope(t_c), float(printed.ohms)
    resolution_k = min(_resolution_k(printed), 1e-3)
    places, w_places = printed.ohm_decimals(resolution_k), 3 - round(math.log10(resolution_k))
    t_places = max(len(rounding.short(t).partition(".")[2]) for t in t_c)
    columns: list[tuple[Rich, Any, int]] = [
        (rich("*t*~90~\n/ °C"), t_c, t_places),
        (rich("*R*\n/ Ω"), ohms, places),
    ]
    if isinstance(curve, Its90):
        columns += [
            (rich("*W*~r~"), its90.wr(t_c), w_places),
            (rich("*W*"), ohms / base, w_places),
            (rich("d*W*/d*t*\n/ K^−1^"), slope / base, 6),
        ]
    else:
        columns += [
            (rich("*R* / *R*~0~"), ohms / base, w_places),
            (rich("d*R*/d*t*\n/ (Ω/K)"), slope, printed.ohm_decimals(1e-3) + 1),
        ]
    head = [title for title, _, _ in columns]
    cells = [[say.fixed(value, digits) for value in values] for _, values, digits in columns]
    if printed.uncertainty:
        head.append(rich("*U*\n/ mK"))
        expanded = printed.uncertainty.U(t_c)
        cells.append([say.uncertainty(None if math.isnan(u) else u, 1e3) for u in expanded])
    error_k, fine = _interpolation(issue, printed)
    error = say.uncertainty(error_k, 1e3)
    blocks = [
        note(say("table.text", error=error), "" if fine else say("table.coarse")),
        document.lookup(head, list(zip(*cells, strict=True))),
    ]
    return section("table", say("table.title"), blocks)


def _interpolation(issue: Issue, printed: Printed) -> tuple[float, bool]:
    """The most by which a straight line between rows errs, and whether that is small beside U."""
    t_c = printed.table_temperatures(issue.issuer.style.table_step)
    ohms, middle_c = printed.curve.resistance(t_c), (t_c[1:] + t_c[:-1]) / 2
    error_k = np.abs(printed.curve.temperature((ohms[1:] + ohms[:-1]) / 2) - middle_c)
    allowed_k = _NEGLIGIBLE * printed.uncertainty.U(middle_c) if printed.uncertainty else 1e-3
    return float(np.nanmax(error_k)), not np.any(error_k > allowed_k)


def _resolution_k(printed: Printed) -> float:
    """0.1 mK for a thermometer that deserves it, and otherwise 1 mK."""
    stated = printed.uncertainty
    return 1e-3 if stated and stated.expanded_k.min() >= 0.005 else 1e-4


def _millikelvin(t_c: Any, kelvin: Any) -> list[tuple[float, float]]:
    return [(float(t), 1e3 * float(u)) for t, u in zip(t_c, kelvin, strict=True) if u == u]


def _deviation(number: int) -> Rich:
    names = SUBRANGES[number].names
    terms = list(_POWERS)
    if number == 4:
        terms = [_X, f"{_X} ln *W*"]
    elif number in FIRST_LOG_POWER:
        powers = range(FIRST_LOG_POWER[number], 8)
        terms[2:] = ["ln *W*" if power == 1 else f"(ln *W*)^{power}^" for power in powers]
    products = [f"{_symbol(name)} {term}" for name, term in zip(names, terms, strict=False)]
    return rich("Δ*W* = " + " + ".join(product.replace(" ", "\xa0") for product in products))


def _symbol(name: str) -> str:
    return f"*{_GREEK.get(name, name[0])}*" + (f"~{name[1:]}~" if name[1:].isdigit() else "")


def _groups(say: Wording, printed: Printed) -> list[tuple[Rich, list[tuple[Rich, str]]]]:
    def listed(base: Rich, values: Mapping[str, str]) -> list[tuple[Rich, str]]:
        named = [(rich(_symbol(name)), say.marked(text)) for name, text in values.items()]
        return [([*base, " / Ω"], say.marked(printed.ohms)), *named]

    curve = printed.curve
    if not isinstance(curve, Its90):
        return [
            (say("fit.abc"), listed(rich("*R*~0~"), printed.coefficients)),
            (say("fit.callendar"), listed(rich("*R*~0~"), printed.callendar)),
        ]
    groups: list[tuple[Rich, list[tuple[Rich, str]]]] = []
    low, high = printed.range_c
    ends = [low, its90.TPW_C, high] if len(curve.subranges) == 2 else [low, high]
    for side, number in enumerate(curve.subranges):
        subrange = SUBRANGES[number]
        span = say.span(ends[side], ends[side + 1])
        values = {name: printed.coefficients[name] for name in subrange.names}
        title = [*say("fit.subrange", number=str(number)), f": {span}"]
        groups.append((title, listed(say("word.r-tpw"), values)))
    return groups


def _check_values(say: Wording, printed: Printed) -> Block | None:
    places, values = printed.ohm_decimals(0.01), []
    for near_c in printed.check_temperatures():
        ohms = round(printed.curve.resistance(near_c), places)
        t = say.fixed(printed.curve.temperature(ohms), 4)
        values.append(say("fit.check-value", ohms=say.fixed(ohms, places), t=t))
    return paragraph(say("fit.check", values=document.joined(values, "; ")))


def _water_cell_k(issue: Issue) -> float | None:
    curve = issue.probe["curve_uncertainty"]
    return curve["water_cell_U_K"] if curve else None


def _curve_uncertainty(issue: Issue, printed: Printed) -> Block | None:
    say, water = issue.say, issue.probe["water"]
    if not (stated := printed.uncertainty):
        return None

    def spanned(low: str, high: str) -> str:
        return low if low == high else say.text("word.span", low=low, high=high)

    def expanded(kelvin: Any) -> str:
        return spanned(*(say.uncertainty(f(kelvin), 1e3) for f in (np.min, np.max)))

    factors = spanned(*(say.fixed(f(stated.factors), 2) for f in (np.min, np.max)))
    said = [say("graphs.range", expanded=expanded(stated.expanded_k), k=factors)]
    if cell_k := _water_cell_k(issue):
        with_cell = expanded(stated.U(stated.t_c, cell_k))
        said.append(say("graphs.range-cell", cell=say.short(cell_k * 1e3), expanded=with_cell))
    ohms = water["U_ohm" if printed is issue.printed else "U_zero_power_ohm"]
    if ohms and isinstance(printed.curve, Its90):
        said.append(say("graphs.r-tpw", expanded=say.uncertainty(ohms, 1e3)))
    return paragraph(*said)


def _extrapolation(issue: Issue, printed: Printed) -> Rich:
    measured = [point["t_C"] for point in issue.probe["points"]]
    measured += [its90.TPW_C] * bool(issue.probe["water"]["readings"])
    low, high = printed.range_c
    if not measured or max(min(measured) - low, high - max(measured)) < _EXTRAPOLATED_K:
        return ""
    span = issue.say.span(*stated_range(min(measured), max(measured)))
    return issue.say("fit.extrapolated", span=span)


def _quality(issue: Issue, printed: Printed) -> list[Block | None]:
    say, quality = issue.say, issue.probe["quality"]
    if not quality:
        return []
    remarks: list[Rich] = []
    if isinstance(printed.curve, Cvd):
        if quality["cvd_error_K"] and printed.uncertainty:
            remarks.append(say("fit.cvd-error", error=say.uncertainty(quality["cvd_error_K"], 1e3)))
        if quality["grade"] == "SPRT":
            remarks.append(say("fit.cvd-sprt"))
        return [note(*remarks)]
    if quality["alpha"]:
        remarks.append(say("fit.alpha", alpha=say.fixed(quality["alpha"], 7)))
    rows: list[list[Rich]] = [
        [
            rich(
                "*W*({point}) {relation} {limit}",
                point=one["point"],
                relation="≥" if one["relation"] == ">=" else "≤",
                limit=say.short(one["limit"]),
            ),
            [say.fixed(one["W"], 6), *(say("fit.interpolated") if one["interpolated"] else ())],
            say("word.yes" if one["met"] else "word.no"),
        ]
        for one in quality["purity"]
    ]
    head = [say("fit.purity"), rich("*W*"), say("fit.met")]
    return [paragraph(*remarks), document.table(head, rows, "tww")]
