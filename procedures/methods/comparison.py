"""Calibration by comparison with a reference thermometer, in blocks or baths."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from procedures.engine.steps import Measure, Soak
from procedures.methods.as_found import with_first_pass
from procedures.methods.cross_checks import with_cross_checks
from procedures.methods.precheck import cycle_hold_s, cycling, extreme, water
from procedures.plan.sources import source_named
from procedures.plan.steps import Step
from procedures.settings import Job, SettingsError
from procedures.settings.instruments import resolve
from procedures.settings.quantities import parse


def comparison_steps(job: Job) -> list[Step]:
    procedure = job.procedure
    _check_keys(job)
    listed = _temperatures(job)
    source_of = _sources(job, listed)
    points = _points(job, _route(job, listed), source_of)
    points = [_preheating(job, *pair) for pair in itertools.pairwise(points)] + points[-1:]
    if procedure.precheck is None:
        return with_cross_checks(job, points)
    top_c = extreme(listed)
    soak = Soak(
        title=f"hold at {top_c:g} °C in {source_of[top_c]}",
        source=source_of[top_c],
        t_c=top_c,
        hold_s=cycle_hold_s(job),
        probes=points[0].probes,
        reference=procedure.reference,
    )
    before = with_first_pass(job, cycling(job, procedure.precheck.source, [soak]), points)
    for position, step in enumerate(before):
        if isinstance(step, Measure) and step.point:
            # A second cycle is taken only for an unstable probe.
            later = (*before[position + 1 :], *points)
            following = next(each for each in later if each.source and each.cycle <= 1)
            before[position] = _preheating(job, step, following)
    return with_cross_checks(
        job, [*before, *points, *water(job, procedure.precheck.source, "final")]
    )


def _check_keys(job: Job) -> None:
    procedure = job.procedure
    if not procedure.source:
        raise SettingsError("source", "is missing; name the block or bath")
    if procedure.reference is None:
        raise SettingsError("reference", "is missing; name the reference thermometer")
    for key in procedure.model_fields_set & {"anneal", "fixed_points"}:
        raise SettingsError(key, 'belongs to method = "fixed-points"')
    for name in procedure.source:
        if point := source_named(job, "source", name).point:
            raise SettingsError("source", f"{name} is fixed at {point}; name a block or bath")


def _temperatures(job: Job) -> list[float]:
    procedure = job.procedure
    may_repeat = procedure.point_order == "as-listed" and not procedure.hysteresis
    listed: list[float] = []
    for position, text in enumerate(procedure.points, 1):
        key = f"points[{position}]"
        try:
            t_c = parse(text, "temperature")
        except ValueError as error:
            raise SettingsError(key, str(error)) from None
        if t_c in listed and not may_repeat:
            remedy = (
                "hysteresis = true already comes back to it"
                if procedure.hysteresis
                else 'to go down and up, set hysteresis = true; or set point_order = "as-listed"'
            )
            raise SettingsError(key, f"{t_c:g} °C is listed twice; {remedy}")
        listed.append(t_c)
    return listed


def _sources(job: Job, listed: Sequence[float]) -> dict[float, str]:
    ranges = {name: resolve(job.bench, name).abilities for name in job.procedure.source}
    chosen: dict[float, str] = {}
    for position, t_c in enumerate(listed, 1):
        fitting = [name for name, can in ranges.items() if can.min_c <= t_c <= can.max_c]
        if not fitting:
            spans = ", ".join(f"{n} ({c.min_c:g} to {c.max_c:g} °C)" for n, c in ranges.items())
            problem = f"{t_c:g} °C is outside the range of {spans}"
            raise SettingsError(f"points[{position}]", problem)
        chosen[t_c] = fitting[0]
    return chosen


def _route(job: Job, listed: list[float]) -> list[tuple[float, str]]:
    """Each point in turn, with its stage. Only the two legs of one loop are "down" and "up"."""
    procedure = job.procedure
    falling = sorted(listed, reverse=True)
    out = listed if procedure.point_order == "as-listed" else falling
    if out == falling and len(set(out)) == len(out):
        first, back = "down", "up"
    elif not procedure.hysteresis:
        first = back = ""
    elif out == falling[::-1]:
        first, back = "up", "down"
    else:
        problem = "with hysteresis = true, list them from hot to cold or from cold to hot"
        raise SettingsError("points", problem)
    returning = out[-2::-1] if procedure.hysteresis else []
    return [(t_c, first) for t_c in out] + [(t_c, back) for t_c in returning]


def _points(
    job: Job, route: Sequence[tuple[float, str]], source_of: dict[float, str]
) -> list[Measure]:
    points: list[Measure] = []
    for t_c, stage in route:
        way = f", going {stage}" if job.procedure.hysteresis else ""
        stayed = points and points[-1].source == source_of[t_c]
        points.append(
            Measure(
                title=f"Compare at {t_c:g} °C in {source_of[t_c]}{way}",
                role="point",
                source=source_of[t_c],
                t_c=t_c,
                probes=tuple(probe.serial for probe in job.procedure.probes),
                reference=job.procedure.reference,
                stage=stage,
                approach_c=_last_turn_c(points[-1], t_c) if stayed else None,
            )
        )
    return points


def _last_turn_c(before: Measure, t_c: float) -> float | None:
    """Where the source last turned round, on its way through `before` to `t_c`."""
    if t_c == before.t_c:
        return before.approach_c
    if before.approach_c is None or (before.approach_c > before.t_c) != (before.t_c > t_c):
        return before.t_c
    return before.approach_c


def _preheating(job: Job, step: Measure, following: Step) -> Measure:
    """During a source's last step, bring the next one up, but no further than is safe to enter."""
    sensors = [*job.procedure.probes, job.bench.references[job.procedure.reference or ""]]
    safe_c = min((sensor.withdrawal_temperature for sensor in sensors), default=math.inf)
    name = following.source
    if not name or name == step.source or job.bench.sources[name].manual or following.t_c >= safe_c:
        return step
    return replace(step, preheat=(name, following.t_c))
