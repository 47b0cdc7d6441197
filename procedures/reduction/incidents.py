"""What happened in a run that a reader of one probe's certificate should know."""

from collections.abc import Iterator, Sequence

from procedures.events import IMMERSION, GaveUp, Reinstated, Retake, StepDone
from procedures.reduction.history import History, Sampled
from procedures.reduction.probe_series import ProbeSeries
from procedures.reduction.samples import Samples
from thermometry.remarks import remark


def incidents(series: ProbeSeries, history: History, samples: Sequence[Samples]) -> list[str]:
    return [
        *_moved(series),
        *_unmeasured(series, history, samples),
        *steered(series, history),
        *_received_late(series, history),
        *_unchecked(series, history),
        *_cooled_fast(series, history),
    ]


def _moved(series: ProbeSeries) -> Iterator[str]:
    precheck, change = series.job.procedure.precheck, series.change_k
    if precheck and change is not None and abs(change) > precheck.limit:
        text = (
            "R(TPW) changed by {mk} mK during the calibration, more than the limit of {limit} mK "
            "for a thermal cycle."
        )
        yield remark("tpw-moved", text, mk=f"{change * 1e3:.2f}", limit=f"{precheck.limit * 1e3:g}")


def _unmeasured(series: ProbeSeries, history: History, samples: Sequence[Samples]) -> Iterator[str]:
    serial, read = series.probe.serial, {one.measurement.first for one in samples}
    own = [taken for taken in history.taken if serial in taken.measurement.thermometers]
    for taken in own:
        if taken.measurement.first not in read:
            t = f"{taken.measurement.nominal_c:g}"
            yield remark("unread", "No usable reading at {t} °C.", t=t)
    done = {taken.measurement.at.step for taken in own}
    endings = {each.at.step: each for each in history.changes if isinstance(each, StepDone)}
    causes = {each.at.step: each.cause for each in history.changes if isinstance(each, GaveUp)}
    for number, step in sorted(history.skipped.items()):
        ending, t = endings[number], f"{step.t_c:g}"
        if number in done or serial not in step.probes or getattr(step, "stage", "") == IMMERSION:
            continue
        if ending.by:
            text = "The operator skipped the measurement planned at {t} °C. Reason: {reason}"
            yield remark("skipped-by", text, t=t, reason=ending.skipped or "")
        elif causes.get(number) == "unreached":
            text = "The measurement planned at {t} °C was skipped: the source did not get there."
            yield remark("skipped-unreached", text, t=t)
        elif causes.get(number) == "unsettled":
            text = "The measurement planned at {t} °C was skipped: it did not settle in time."
            yield remark("skipped-unsettled", text, t=t)
        elif step.role and not step.cycle:
            yield remark("skipped", "The measurement planned at {t} °C was skipped.", t=t)
        elif not step.role and ending.skipped and _was_cycled(own, step.cycle):
            text = "A thermal cycle did not reach the planned {t} °C."
            yield remark("cycle-short", text, t=t)


def _was_cycled(own: Sequence[Sampled], cycle: int) -> bool:
    return cycle > 0 and any(taken.measurement.cycle == cycle for taken in own)


def steered(series: ProbeSeries, history: History) -> Iterator[str]:
    serial = series.probe.serial
    own = [each.measurement for each in history.taken if serial in each.measurement.thermometers]
    for change in history.changes:
        if isinstance(change, Reinstated) and change.by and change.serial == serial:
            text = "The thermometer was dropped, and the operator took it back. Reason: {reason}"
            yield remark("reinstated", text, reason=change.reason)
        elif isinstance(change, Retake) and change.by:
            withdrawn = [history.measured[first] for first in change.withdrawn]
            if not (lost := [each for each in withdrawn if serial in each.thermometers]):
                continue
            again = {each.nominal_c for each in own if each.at.step == change.at.step}
            for t_c in again:
                text = "The operator had the measurement at {t} °C repeated. Reason: {reason}"
                yield remark("repeated", text, t=f"{t_c:g}", reason=change.reason)
            for t_c in {each.nominal_c for each in lost if each.at.step == change.at.step} - again:
                text = "The operator withdrew the measurement at {t} °C. Reason: {reason}"
                yield remark("withdrawn", text, t=f"{t_c:g}", reason=change.reason)


def _received_late(series: ProbeSeries, history: History) -> Iterator[str]:
    serial = series.probe.serial
    for first in (one.measurement for one in series.water if one.measurement.stage == "received"):
        before = [each for each in history.changes if each.at.id < first.at.id]
        endings = [each for each in before if isinstance(each, StepDone)]
        went_on = any((each.at.step or 0) > (first.at.step or 0) for each in endings)
        owed = any(serial in each.owed for each in endings)
        retaken = any(
            each.serial == serial or each.by or (each.withdrawn and not each.serial)
            for each in before
            if isinstance(each, Retake)
        )
        if went_on and (owed or retaken):
            text = "R(TPW) as received was read late. The thermometer may have been heated first."
            yield remark("received-late", text)


def _unchecked(series: ProbeSeries, history: History) -> Iterator[str]:
    """A point on a plateau is vouched for by the check that follows it."""
    readings = [taken.measurement for taken in history.taken if taken.measurement.role == "check"]
    for point in (one.measurement for one in series.points):
        on_cell = [one for one in readings if one.source == point.source]
        following = next((one for one in on_cell if one.first > point.first), None)
        if on_cell and (following is None or following.stage != "end"):
            text = "The {point} plateau ended before the check thermometer could confirm it."
            yield remark("unchecked", text, point=str(point.point))


def _cooled_fast(series: ProbeSeries, history: History) -> Iterator[str]:
    names = {series.probe.serial, series.job.procedure.reference}
    for cooling in history.fast_coolings:
        if names & set(cooling.thermometers):
            text = (
                "The run was interrupted at {t} °C, so the cooling from there was not controlled."
            )
            yield remark("fast-cooling", text, t=f"{cooling.t_c:g}")
