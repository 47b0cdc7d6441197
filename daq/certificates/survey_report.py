"""The report of a survey, and its settings as a file."""

from collections.abc import Sequence
from typing import Any

from daq.certificates.charts import Series, chart
from daq.certificates.document import (
    Block,
    Rich,
    formula,
    note,
    notice,
    pairs,
    paragraph,
    rich,
    section,
    side_by_side,
    table,
)
from daq.certificates.issue import Issuer, draft_reason
from daq.certificates.revisions import attachments_of
from daq.certificates.typesetting import typeset
from daq.certificates.wording import NO_VALUE, Wording
from daq.storage.copies import Copies
from daq.storage.journal import Journal
from daq.storage.stored_job import job_of
from daq.storage.survey_results import EFFECTS, rounded_up, to_paste
from daq.storage.thinning import Thinned
from procedures.reduction.survey.format import STABILITY, Findings, SurveyPoint
from procedures.reduction.survey.readings import compared
from procedures.stamps import utc_of

REPORT_FILE, SETTINGS_FILE = "survey-report.pdf", "survey-settings.txt"
_SLICES = 120


def copy_survey(issuer: Issuer, journal: Journal, copies: Copies) -> None:
    """Does nothing for a run of another method."""
    results: Any = issuer.results
    if not (findings := results.get("survey")):
        return
    if text := to_paste(findings):
        copies.write(journal.folder / SETTINGS_FILE, text.encode())
    utc = utc_of(issuer.issued_utc(results["amendments"]))
    pdf = typeset(survey_report(issuer, findings, journal), attachments_of(journal, "logo"), utc)
    copies.write(journal.folder / REPORT_FILE, pdf)


def survey_report(issuer: Issuer, findings: Findings, journal: Journal) -> dict[str, Any]:
    say, results, points = issuer.say, issuer.results, findings["points"]
    notices = issuer.simulated_notice()
    if drafts := results["draft"]:
        notices.append(notice(say("notice.draft"), [draft_reason(say, each) for each in drafts]))
    if doubts := findings["doubts"]:
        said = [say(f"survey-doubt.{d['code']}", t=say.short(d["t_C"], "°C")) for d in doubts]
        notices.append(notice(say("run.warnings"), said, alarm=False))
    pasted = to_paste(findings).splitlines()
    sections = [
        section("limits", say("survey.limits"), _limits(say, findings)),
        section("axial", say("survey.axial"), _axial(say, findings)),
        section("wells", say("survey.wells"), _wells(say, points)),
        section("stability", say("survey.stability"), _stability(say, points, journal)),
        section("ramps", say("survey.ramps"), [_ramps(say, findings)]),
        section(
            "settings",
            say("survey.settings"),
            [formula(*pasted), note(say("survey.settings-text", file=SETTINGS_FILE))]
            if pasted
            else [],
        ),
    ]
    marks = [say.text("word.draft")] * bool(drafts)
    return issuer.frame(say.text("title.survey"), issuer.number(results["amendments"]), marks) | {
        "summary": [_summary(issuer, findings)],
        "notices": notices,
        "sections": [part for part in sections if part["blocks"]],
    }


def _summary(issuer: Issuer, findings: Findings) -> Block | None:
    say, results = issuer.say, issuer.results

    def named(role: str) -> str:
        used = (one for one in results["equipment"] if one["role"] == role)
        keys = ((one["name"], one["maker"], one["model"], one["serial"]) for one in used)
        return "; ".join(", ".join(filter(None, parts)) for parts in keys)

    return pairs(
        [
            (say("survey.source"), named("source") or findings["source"]),
            (say("survey.readout"), named("readout")),
            (say("survey.fixed"), findings["fixed"]),
            (say("survey.moved"), findings["moved"]),
            (say("survey.date"), (results["measured_utc"] or "")[:10]),
            (say("record.program"), results["program"]),
            (say("record.run"), results["run_id"]),
        ]
    )


def _limits(say: Wording, findings: Findings) -> list[Block | None]:
    rows: list[list[Rich]] = []
    for each in findings["points"]:
        rows.append([say.short(each["t_C"])])
        for effect in (each[name] for name in EFFECTS):
            rows[-1] += (
                [say.fixed(effect["found_K"], 1, 1e3), say.number(rounded_up(effect["limit_K"]))]
                if effect
                else [NO_VALUE] * 2
            )
        wide_k = each["axial_wide_K"]
        rows[-1].insert(3, say.number(rounded_up(wide_k)) if wide_k else NO_VALUE)
    head = [say(f"survey.{key}") for name in EFFECTS for key in (f"{name}-found", "limit")]
    head.insert(2, say("survey.wide"))
    if not rows:
        return []
    return [
        table([rich("*t* / °C"), *head], rows, "n" * 8),
        note(say("survey.limits-text", zone=say.short(findings["zone_m"] * 1e3, "mm"))),
        note(say("survey.wide-text"))
        if any(p["axial_wide_K"] for p in findings["points"])
        else None,
    ]


def _axial(say: Wording, findings: Findings) -> list[Block | None]:
    charts = []
    for each in findings["points"]:
        zone = [one for one in each["heights"] if one["height_m"] <= findings["zone_m"]]
        read = [(one["height_m"] * 1e3, one["read_K"] * 1e3) for one in zone]
        own = [(one["height_m"] * 1e3, (one["read_K"] - one["stem_K"]) * 1e3) for one in zone]
        series = [Series(read, "dashed", say("survey.as-read"), -2)] * (read != own)
        series += [Series(own, label=say("survey.source")), Series(own, "dots")]
        axes, caption = (say("survey.height"), rich("Δ*t* / mK")), say.short(each["t_C"], "°C")
        charts += [chart(series, axes, say.number, caption=caption, height_mm=38)] if zone else []
    rows: list[list[Rich]] = [
        [
            say.short(each["t_C"]),
            say.short(one["height_m"] * 1e3),
            say.fixed(one["read_K"], 1, 1e3),
            say.fixed(one["stem_K"], 1, 1e3),
        ]
        for each in findings["points"]
        for one in each["heights"][1:]
    ]
    head = [rich("*t* / °C"), say("survey.height"), say("survey.read"), say("survey.stem")]
    text = paragraph(say("survey.axial-text"))
    return [text, side_by_side(charts), table(head, rows, "nnnn")] if charts else []


def _wells(say: Wording, points: Sequence[SurveyPoint]) -> list[Block | None]:
    rows: list[list[Rich]] = [
        [
            say.short(each["t_C"]),
            well["name"],
            say.fixed(well["difference_K"], 1, 1e3),
            say.fixed(well["loaded_K"], 1, 1e3),
        ]
        for each in points
        for well in each["wells"]
    ]
    head = [rich("*t* / °C"), *(say(f"survey.{key}") for key in ("well", "difference", "loaded"))]
    return [paragraph(say("survey.wells-text")), table(head, rows, "ntnn")] if rows else []


def _stability(say: Wording, points: Sequence[SurveyPoint], journal: Journal) -> list[Block | None]:
    charts = []
    taken = compared(job_of(journal), journal)
    for each in (each for each in taken if each.measurement.stage == STABILITY):
        minutes = (each.fixed.times_s - each.fixed.times_s[0]) / 60
        trace = Thinned(float(minutes[-1]) / _SLICES)
        for minute, t_c in zip(minutes, each.fixed.t_c - each.fixed.t_c.mean(), strict=True):
            trace.add(float(minute), 1e3 * float(t_c))
        axes = (say("run.minutes"), rich("Δ*t* / mK"))
        caption = say.short(each.measurement.nominal_c, "°C")
        series = [Series(trace.points())]
        charts.append(chart(series, axes, say.number, caption=caption, height_mm=32))
    rows: list[list[Rich]] = [
        [
            say.short(each["t_C"]),
            say.fixed(each["stability_K"], 1, 1e3),
            say.fixed(each["load_shift_K"], 1, 1e3),
            say.fixed(each["display_error_K"], 0, 1e3),
        ]
        for each in points
    ]
    head = [rich("*t* / °C"), *(say(f"survey.{key}") for key in ("half-range", "shift", "display"))]
    text = note(say("survey.stability-text"))
    return [table(head, rows, "nnnn"), text, side_by_side(charts)] if rows else []


def _ramps(say: Wording, findings: Findings) -> Block | None:
    rows: list[list[Rich]] = [
        [say.fixed(ramp["from_C"], 0), say.short(ramp["to_C"]), say.fixed(ramp["rate_K_s"], 2, 60)]
        for ramp in findings["ramps"]
    ]
    return table([say(f"survey.{key}") for key in ("from", "to", "rate")], rows, "nnn")
