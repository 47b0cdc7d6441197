"""The survey of a block or bath after EURAMET cg-13, and a plain log."""

from collections.abc import Iterator
from typing import Any

from procedures.engine.steps import Record, Station
from procedures.events import Seat
from procedures.plan.seats import seat_prompt
from procedures.plan.sources import point_c, source_named, wells
from procedures.plan.steps import Step
from procedures.reduction.seats import Seated
from procedures.reduction.survey.format import STABILITY
from procedures.settings import Job, SettingsError
from procedures.settings.quantities import parse

_OF_A_CALIBRATION = (
    "precheck",
    "hysteresis",
    "trim",
    "self_heating",
    "anneal",
    "fixed_points",
    "point_order",
)
_LEAST_STEM_HEIGHTS = 3


def survey_steps(job: Job) -> list[Step]:
    who = _thermometers(job)
    names = [*filter(None, [who["reference"]]), *who["probes"]]
    if len(names) != 2:
        raise SettingsError(
            "probes",
            f"a survey takes two thermometers, not {len(names)}: the reference or the first probe "
            "stays fixed, and the other is moved",
        )
    source = _source(job)
    if source is None or job.bench.sources[source].point:
        raise SettingsError("source", "name the block or bath to survey")
    _check_survey(job, source)
    steps: list[Step] = []
    now = Seated()
    for t_c in _temperatures(job):
        for position, (what, wanted, read_s) in enumerate(_arrangements(job, source, *names)):
            prompt = seat_prompt(job.bench, source, now, wanted, 0.0)
            station = Station(
                title=f"Survey {source} at {t_c:g} °C: {what or 'stability'}",
                source=source,
                t_c=t_c,
                stage="survey" if what else STABILITY,
                seats=wanted.seats,
                rods=wanted.rods or 0,
                read_s=read_s,
                asks=prompt.text if prompt else None,
                soaks=position == 0 or wanted.rods != now.rods,
                **who,
            )
            steps.append(station)
            now = wanted
    return steps


def log_steps(job: Job) -> list[Step]:
    who: dict[str, Any] = _thermometers(job) | {"duration_s": job.procedure.log.duration}
    source = _source(job)
    if source is None:
        if job.procedure.points:
            raise SettingsError("source", "is missing; name the block or bath, or give no points")
        return [Record(title="Log", **who)]
    table = job.bench.sources[source]
    if table.point is None:
        temperatures = _temperatures(job, as_listed=True)
    elif table.tended and not job.procedure.points:
        temperatures = [point_c(table.point)]
    else:
        problem = f"{source} is fixed at {table.point}; to log in it, give no source and no points"
        raise SettingsError("source", problem)
    return [
        Record(title=f"Log at {t_c:g} °C in {source}", source=source, t_c=t_c, **who)
        for t_c in temperatures
    ]


def _arrangements(
    job: Job, source: str, fixed: str, moved: str
) -> Iterator[tuple[str | None, Seated, float]]:
    """Each group lies between two readings at home, which show the pair's own drift.

    The load goes in and comes out while the thermometers stay put, since a thermometer never sits
    in its well twice in quite the same way.
    """
    survey = job.procedure.survey
    first, second, *others = survey.wells

    def moved_to(well: str, height_m: float = 0.0, rods: int = 0) -> Seated:
        return Seated({fixed: Seat(first), moved: Seat(well, height_m)}, rods)

    home, rods = moved_to(second), int(min(survey.load, wells(job.bench.sources[source]) - 2))
    read_s = survey.read
    fine_s = max(read_s, survey.load_read) if rods else read_s
    yield "both at the bottom", home, read_s
    if survey.heights:
        for height_m in sorted([*survey.heights, *survey.stem_heights]):
            yield f"{moved} raised {height_m * 1e3:g} mm", moved_to(second, height_m), read_s
        yield "at the bottom again", home, read_s
    yield "wells exchanged", Seated({fixed: Seat(second), moved: Seat(first)}, 0), read_s
    for well in others:
        yield f"{moved} in well {well}", moved_to(well), fine_s
    if rods:
        if not others:
            yield "in their first wells again", home, read_s
        for well in (*reversed(others), second):
            yield f"loaded, {moved} in well {well}", moved_to(well, rods=rods), fine_s
    yield None, home, survey.duration


def _check_survey(job: Job, source: str) -> None:
    survey, room = job.procedure.survey, wells(job.bench.sources[source])
    heights = [*survey.heights, *survey.stem_heights]
    if len(set(survey.wells)) < len(survey.wells):
        raise SettingsError("survey.wells", "names a well twice")
    if len(survey.wells) > room:
        raise SettingsError("survey.wells", f"names more wells than the {room:g} of {source}")
    if "load" in survey.model_fields_set and survey.load + 2 > room:
        problem = f"is {survey.load}, but {source} has only {room:g} wells, with two in use"
        raise SettingsError("survey.load", problem)
    if survey.heights and len(set(heights)) < len(heights):
        raise SettingsError("survey.heights", "a height is listed twice, here or in stem_heights")
    if survey.heights and survey.stem_heights:
        top_m = max(survey.heights)
        if len(survey.stem_heights) < _LEAST_STEM_HEIGHTS or min(survey.stem_heights) < top_m:
            problem = f"needs {_LEAST_STEM_HEIGHTS} or more heights above {top_m * 1e3:g} mm, or []"
            raise SettingsError("survey.stem_heights", problem)
        if len(survey.heights) < 2:
            raise SettingsError("survey.heights", "needs two or more, unless stem_heights = []")


def _thermometers(job: Job) -> dict[str, Any]:
    procedure = job.procedure
    for key in procedure.model_fields_set.intersection(_OF_A_CALIBRATION):
        raise SettingsError(key, f"belongs to a calibration, and not to a {procedure.method}")
    for position, probe in enumerate(procedure.probes, 1):
        if probe.fit or probe.tolerance:
            problem = f"a {procedure.method} calibrates nothing; leave out `fit` and `tolerance`"
            raise SettingsError(f"probes[{position}]", problem)
    references = [job.bench.references[name] for name in job.calibrations]
    for name in {sensor.readout for sensor in (*procedure.probes, *references)}:
        if name in job.bench.readouts and job.bench.readouts[name].manual:
            problem = f"{name} is read by hand; a {procedure.method} needs a readout with a link"
            raise SettingsError("probes", problem)
    return {"probes": tuple(p.serial for p in procedure.probes), "reference": procedure.reference}


def _source(job: Job) -> str | None:
    names = job.procedure.source
    if len(names) > 1:
        raise SettingsError("source", f"a {job.procedure.method} takes one source at a time")
    for name in names:
        source_named(job, "source", name)
    return next(iter(names), None)


def _temperatures(job: Job, as_listed: bool = False) -> list[float]:
    """A survey begins hottest, where new sensors lose their strain soonest."""
    if not job.procedure.points:
        raise SettingsError("points", 'is missing; list the temperatures, as in ["140 degC"]')
    found: list[float] = []
    for position, text in enumerate(job.procedure.points, 1):
        try:
            t_c = parse(text, "temperature")
        except ValueError as error:
            raise SettingsError(f"points[{position}]", str(error)) from None
        if t_c in found and not as_listed:
            raise SettingsError(f"points[{position}]", f"{t_c:g} °C is listed twice")
        found.append(t_c)
    return found if as_listed else sorted(found, reverse=True)
