"""A certificate's statement of conformity, and the points behind it."""

import re
from collections.abc import Sequence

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
    table,
)
from daq.certificates.issue import Issue
from daq.certificates.point_sections import (
    R_HEAD,
    T_HEAD,
    coverage,
    ohm_decimals,
    remarks_on_points,
    t_decimals,
    tolerance_of,
)
from daq.certificates.wording import NO_VALUE, Wording
from daq.storage.rounding import fixed, two_digits
from procedures.reduction.format import Tolerance, TolerancePoint
from thermometry.selection import stated_range
from thermometry.tolerance import telling_decimals

_MOST_NAMED = 3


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


def statement(issue: Issue) -> Rich | None:
    if not (test := tolerance_of(issue)):
        return None
    # The points that were measured may all pass, while those that were not would fail.
    verdict = "undecided" if issue.probe["status"] == "incomplete" else test["verdict"]
    say = issue.say
    named = specification(say, test)
    if "construction" in test["assumed"]:
        named = re.sub(r"\)$", f", {say.text('assumed.word')})", named)
    stated = say(
        "tolerance.statement",
        specification=named,
        verdict=verdict_words(say, verdict, "bold"),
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


def specification(say: Wording, test: Tolerance) -> str:
    text = test["specification"]
    text = say.marked(text) if text.startswith("±") else text
    words = r"class|grade|wire-wound|film|including|of span"
    return re.sub(words, lambda word: say.term("tolerance", word[0]), text)


def decision_rule(say: Wording, test: Tolerance) -> Rich:
    factor = "" if test["guard_factor"] == 1 else say.short(test["guard_factor"]) + "\xa0"
    return say(f"tolerance.{test['rule']}", factor=factor)


def section_of(issue: Issue) -> Block | None:
    say, test = issue.say, tolerance_of(issue)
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
        note(basis, valid, *notes(say, test), "" if issue.printed else coverage(issue)),
        *([] if issue.printed else remarks_on_points(issue)),
        None if issue.short else error_chart(say, test["points"]),
    ]
    return section("conformity", say("tolerance.title"), blocks)


def _named(say: Wording, temperatures_c: Sequence[float]) -> str:
    rounded = list(dict.fromkeys(round(t_c, 1) for t_c in temperatures_c))
    if len(rounded) > _MOST_NAMED:
        return say.span(rounded[0], rounded[-1])
    return "; ".join(say.short(t_c, "°C") for t_c in rounded)


def notes(say: Wording, test: Tolerance) -> list[Rich]:
    """The test's own notes, in the certificate's language."""
    older = [text.partition(" now follows")[0] for text in test["notes"] if " now follows" in text]
    hopeless = [p["t_C"] for p in test["points"] if p["limit_K"] and p["guard_K"] >= p["limit_K"]]
    said: list[Rich] = [say("tolerance.follows", standard=name) for name in older]
    said += [say(f"assumed.{what}") for what in test["assumed"]]
    if hopeless:
        said.append(say("tolerance.no-room", points=_named(say, sorted(hopeless))))
    return said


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
        verdict_words(say, point["verdict"], ""),
    ]


def verdict_words(say: Wording, verdict: str, otherwise: str) -> Rich:
    style, words = "alarm" if "fail" in verdict else otherwise, say.term("verdict", verdict)
    return [styled(style, words)] if style else words


def error_chart(say: Wording, judged: Sequence[TolerancePoint]) -> Block | None:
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
