"""The sections that compare this run with others: the last calibration, and runs joined to it."""

from typing import Any

from daq.certificates.conformity import verdict_words
from daq.certificates.document import Block, Rich, joined, note, paragraph, rich, section, table
from daq.certificates.issue import Issue
from daq.certificates.point_sections import R_HEAD, T_HEAD, ohm_decimals, t_decimals
from daq.certificates.wording import NO_VALUE
from thermometry.selection import stated_range
from thermometry.tolerance import telling_decimals


def found_of(issue: Issue) -> Any:
    return issue.probe.get("as_found")


def decimals(point: Any) -> int:
    places = t_decimals(point["U_K"])
    if point["limit_K"] is None:
        return places
    return telling_decimals(point["error_K"], point["limit_K"], None, "simple", places)


def statement(issue: Issue) -> Rich | None:
    if not (found := found_of(issue)):
        return None
    say, day = issue.say, found["calibrated"]
    previous = say("found.dated", date=day) if day else say("found.undated")
    verdict = verdict_words(say, found["verdict"], "bold")
    return say("found.statement", previous=previous, verdict=verdict)


def conditions(issue: Issue) -> Rich:
    say, found = issue.say, found_of(issue)
    said = [say(f"found.{found['when']}")]
    if (change_k := found["received_change_K"]) is not None:
        places = t_decimals(issue.probe["water"]["readings"][0]["U_K"]) - 3
        said.append(say("found.received", change=say.fixed(change_k, places, 1e3)))
    return joined(said)


def rule(issue: Issue) -> Rich:
    say = issue.say
    return joined([say("found.basis"), say(f"found.{found_of(issue)['limit'] or 'unjudged'}")])


def section_of(issue: Issue) -> Block | None:
    if not (found := found_of(issue)):
        return None
    say, rows = issue.say, list[list[Rich]]()
    dated = any(point["drift_K_per_year"] is not None for point in found["points"])
    for point in found["points"]:
        places, limit_k = decimals(point), point["limit_K"]
        rows.append(
            [
                say.fixed(point["t_C"], places),
                say.fixed(point["r_ohm"], ohm_decimals(point["t_C"], point["r_ohm"], point["U_K"])),
                say.fixed(point["error_K"], places),
                say.uncertainty(point["U_K"]),
                say.fixed(point["k"], 2),
                *[say.fixed(point["drift_K_per_year"], places)] * dated,
                NO_VALUE if limit_k is None else "±" + say.fixed(limit_k, places),
                verdict_words(say, point["verdict"], ""),
            ]
        )
    head: list[Rich] = [T_HEAD, R_HEAD, say("tolerance.error"), rich("*U* / °C"), rich("*k*")]
    head += [*[say("found.drift")] * dated, say("found.limit"), say("tolerance.result")]
    blocks = [
        paragraph([*(statement(issue) or ""), "."], conditions(issue)),
        table(head, rows, "n" * (len(head) - 1) + "w"),
        note(rule(issue)),
    ]
    return section("as-found", say("found.title"), blocks)


def runs_text(issue: Issue) -> Rich:
    say, said = issue.say, list[Rich]()
    probe: Any = issue.probe
    for run in probe.get("joined", ()):
        t_c = [p["t_C"] for p in probe["points"] if p.get("run_id") == run["run_id"]]
        span = say.span(*stated_range(min(t_c), max(t_c)))
        said.append(say("joined.run", run=run["run_id"], date=run["measured_utc"][:10], span=span))
        if run.get("change_K") is not None:
            said.append(say("joined.change", change=say.fixed(run["change_K"], 1, 1e3)))
        said.append([*say("record.digest"), f": {run['digest']}."])
    return joined([say("joined.text"), *said]) if said else ""


def overlaps(issue: Issue) -> list[Any]:
    probe: Any = issue.probe
    return [row for run in probe.get("joined", ()) for row in run["overlap"]]


def runs_section(issue: Issue) -> Block | None:
    say, rows = issue.say, list[list[Rich]]()
    for row in overlaps(issue):
        places = t_decimals(row["limit_K"]) - 3
        sizes = [say.fixed(row[key], places, 1e3) for key in ("difference_K", "limit_K")]
        verdict = verdict_words(say, "pass" if row["agrees"] else "fail", "")
        rows.append([say.short(row["t_C"]), *sizes, verdict])
    head = [T_HEAD, say("joined.difference"), say("joined.limit"), say("tolerance.result")]
    basis = note(say("joined.basis"), say("joined.included") if issue.printed else "")
    blocks = [paragraph(runs_text(issue)), table(head, rows, "nnnw"), basis]
    return section("joined", say("joined.title"), blocks) if rows else None
