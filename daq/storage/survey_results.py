"""A survey's findings, with the settings that they give."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import tomlkit

from daq.storage.rounding import decimals_of, fixed, short
from procedures.events import Measurement, Planned, Retake, standing
from procedures.interfaces import Record
from procedures.reduction.survey.format import STABILITY, Findings, SurveyPoint
from procedures.reduction.survey.points import doubt, point
from procedures.reduction.survey.ramps import ramps
from procedures.reduction.survey.readings import Compared, compared, pair_of
from procedures.settings import Job
from procedures.settings.bench import ROOM_C
from procedures.stability import Limits
from procedures.stability.suggestion import Trace, as_settings, quietest, suggest

EFFECTS: tuple[Literal["axial", "radial", "loading"], ...] = ("axial", "radial", "loading")
_SIMULATED = "# SIMULATED: these are not the figures of any real source.\n"
_WIDE = (
    "# That assumes a parabola for the source and one exponential for the stem.\n"
    "# If axial is a large part of your budget, use this wide limit instead:\n"
)
_HOW_TO_PASTE = {
    "bench": (
        "# For the bench file. If it has this table, do not copy the heading.\n"
        "# Replace only these keys. Keep the others, such as stem_conduction.\n"
    ),
    "procedure": (
        "# For the procedure file. If it has this table, do not copy the heading.\n"
        "# Replace only these keys. Keep the others, such as timeout.\n"
    ),
}


def with_survey(results: Any, job: Job, record: Record) -> Any:
    """Other methods' results are left as they are."""
    if job.procedure.method != "survey":
        return results
    taken, source = list(compared(job, record)), job.procedure.source[0]
    at = {each.measurement.nominal_c for each in taken}
    found = [
        point(job, t_c, [each for each in taken if each.measurement.nominal_c == t_c])
        for t_c in sorted(at)
    ]
    points = [each for each, _ in found]
    settings, doubts = {"bench": "", "procedure": ""}, [one for _, own in found for one in own]
    if results["state"] == "finished":
        stability, restless_c = _stability(job, taken)
        doubts += [doubt("restless", t_c) for t_c in restless_c]
        doubts += [doubt("skipped", t_c) for t_c in _skipped_c(record)]
        tables = {"bench": _uncertainty(source, points), "procedure": stability}
        mark = _SIMULATED * results["simulated"]
        settings = {file: text and mark + text for file, text in tables.items()}
    findings: Findings = {
        "source": source,
        "fixed": pair_of(job)[0],
        "moved": pair_of(job)[1],
        "zone_m": max(job.procedure.survey.heights, default=0.0),
        "points": points,
        "ramps": list(ramps(record, source)),
        "doubts": doubts,
        "settings": settings,
    }
    warnings = [*results["warnings"], *(each["message"] for each in doubts)]
    return results | {"warnings": warnings, "survey": findings}


def to_paste(findings: Findings) -> str:
    parts = findings["settings"].items()
    return "\n".join(f"{_HOW_TO_PASTE[file]}{text}" for file, text in parts if text)


def rounded_up(limit_k: float) -> str:
    """In mK, to two digits."""
    decimals = decimals_of(limit_k * 1e3)
    return fixed(math.ceil(limit_k * 1e3 * 10**decimals - 1e-9) / 10**decimals, decimals)


def _skipped_c(record: Record) -> list[float]:
    planned, measured = record.last_event(Planned), standing(record.events(Measurement, Retake))
    taken = {each.at.step for each in measured}
    steps = enumerate(planned.steps if planned else ())
    return sorted({s.fields["t_c"] for i, s in steps if s.fields.get("role") and i not in taken})


def _uncertainty(source: str, points: Sequence[SurveyPoint]) -> str:
    found = {
        name: {each["t_C"]: effect["limit_K"] for each in points if (effect := each[name])}
        for name in EFFECTS
    }
    lines = {name: _line(name, limits) for name, limits in found.items() if limits}
    wide = {each["t_C"]: wide_k for each in points if (wide_k := each["axial_wide_K"])}
    if wide and (line := _line("axial", found["axial"] | wide)) != lines["axial"]:
        lines["axial"] += f"{_WIDE}# {line}"
    heading = f"[sources.{tomlkit.key(source).as_string()}.uncertainty]\n"
    return heading + "".join(lines.values()) if lines else ""


def _line(name: str, found: Mapping[float, float]) -> str:
    """Each effect shrinks towards the room, so the nearest limit holds from there to the room."""
    limits = dict(found)
    if not min(limits) < ROOM_C < max(limits):
        limits[ROOM_C] = limits[min(limits, key=lambda t_c: abs(t_c - ROOM_C))]
    # A table needs two temperatures, and a bare amount would hold for any.
    limits = limits if len(limits) > 1 else {**limits, ROOM_C + 1: limits[ROOM_C]}
    cells = (f'"{short(t)} degC" = "{rounded_up(limits[t])} mK"' for t in sorted(limits))
    return f"{name} = {{ {', '.join(cells)} }}\n"


def _stability(job: Job, taken: Sequence[Compared]) -> tuple[str, list[float]]:
    """The table, or else the temperatures that give none. Limits must suit them all."""
    stated = job.procedure.stability
    limits = Limits(stated.window, stated.drift, stated.scatter)
    quiets = [
        (
            each.measurement.nominal_c,
            quietest(Trace(one.times_s, one.t_c, one.resolution_k), limits),
        )
        for each in taken
        if each.measurement.stage == STABILITY
        for one in (each.fixed, each.moved)
    ]
    if restless_c := {t_c for t_c, quiet in quiets if quiet is None}:
        return "", sorted(restless_c)
    if met := suggest([quiet for _, quiet in quiets if quiet], stated.window):
        return tomlkit.dumps({"stability": as_settings(met)}), []
    return "", sorted({t_c for t_c, _ in quiets})
