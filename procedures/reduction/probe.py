"""One probe's section of the results."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from procedures.events import RunState
from procedures.reduction import budget, verdicts
from procedures.reduction.fitting import (
    Evaluated,
    Fitted,
    at_zero_power,
    calibrate,
    evaluate,
    fits_at_zero_power,
    fitted_ohms,
    settled_series,
    value_of,
)
from procedures.reduction.floors import floor_of_job
from procedures.reduction.format import (
    OmittedPoint,
    PlateauCheck,
    ProbeResults,
)
from procedures.reduction.history import History, digest
from procedures.reduction.incidents import incidents, steered
from procedures.reduction.measured import points_of, reported, water_of
from procedures.reduction.own_readout import (
    assumed_resolution,
    described,
    output_of,
    resolution_is_stated,
    resolution_k,
)
from procedures.reduction.probe_series import ProbeSeries
from procedures.reduction.samples import Samples
from procedures.reduction.sections import (
    blank_probe,
    curve_uncertainty,
    incomplete_budget,
    r_tpw_of,
    warn,
)
from procedures.settings import Job, Probe
from procedures.stamps import iso
from thermometry import CalibrationError, parsing, wr
from thermometry.outputs import Output

_OF_R_TPW = ("tpw-moved", "received-late")
"""Remarks that make no sense without a resistance."""


def probe_results(
    job: Job,
    probe: Probe,
    history: History,
    samples: Sequence[Samples],
    checks: Sequence[PlateauCheck],
    stamp: Mapping[str, Any],
) -> ProbeResults:
    """`stamp` is what a calibration file says of the run that made it."""
    omissions = history.omissions(probe.serial)
    series = settled_series(
        job, probe, [s for s in samples if s.measurement.first not in omissions]
    )
    evaluated = evaluate(series, checks)
    dates = {taken.measurement.first: iso(taken.measurement.at.utc) for taken in history.taken}
    results = blank_probe(probe.serial, _digest(probe.serial, history))
    results["readout"], results["channel"] = probe.readout, probe.channel
    results["current_A"] = (
        (samples[0].current_a if samples else None)
        or probe.current
        or budget.usual_current_a(job, probe.readout)
    )
    results["second_current_A"] = next(filter(None, (s.second_current_a for s in samples)), None)
    results["omitted"] = [
        _omitted(one, omissions) for one in samples if one.measurement.first in omissions
    ]
    unpowered = at_zero_power(evaluated) if job.procedure.self_heating else None
    if output := output_of(probe):
        _add_output(results, output, series)
    else:
        results["water"] = water_of(evaluated, unpowered, dates)
    results["points"] = points_of(evaluated, unpowered, dates)
    results["draft"] = incomplete_budget(evaluated.not_evaluated)
    if lost := history.lost.get(probe.serial):
        results["status"], results["reason"] = lost.status, lost.reason
        warn(results, list(steered(series, history)))
        return results

    happened = incidents(series, history, samples)
    warn(results, [r for r in happened if not (output and getattr(r, "code", "") in _OF_R_TPW)])
    if probe.fit is not None:
        try:
            _add_fits(results, evaluated, unpowered, stamp)
        except CalibrationError as error:
            results["reason"] = str(error)
    if probe.tolerance is not None and series.points:
        test = probe.tolerance
        curve, r0_ohm = (None, None) if output else (test.curve, probe.nominal)
        tolerance = verdicts.tolerance_of(
            test.limits(), curve, r0_ohm, test.stated_rule, results["points"]
        )
        results["tolerance"] = tolerance
        warn(results, verdicts.large_u(tolerance["points"]))
    _conclude(results, probe, history)
    return results


def _add_output(results: Any, output: Output, series: ProbeSeries) -> None:
    job, probe = series.job, series.probe
    step_k = resolution_k(job, probe, series.output_values)
    results |= described(output, step_k) | {"current_A": None}
    results["water"]["change_K"] = series.change_k
    stated = resolution_is_stated(job, probe) or not series.points
    by_hand = job.bench.readouts[probe.readout].manual
    if step_k and not (stated or output.span_c) and (by_hand or step_k != resolution_k(job, probe)):
        warn(results, [assumed_resolution(step_k)])


def _conclude(results: ProbeResults, probe: Probe, history: History) -> None:
    """A failure stands whatever else is missing. A pass needs the whole run."""
    tolerance = results["tolerance"]
    judged = verdicts.status_of(tolerance)
    if tolerance and judged == "failed":
        results["status"], results["reason"] = "failed", verdicts.why_failed(tolerance)
    elif history.state is not RunState.FINISHED:
        results["reason"] = "the run did not finish"
    elif results["reason"] is None:
        errors_alone = probe.output != "resistance" and results["points"] and not tolerance
        if judged or results["calibration"] or errors_alone:
            results["status"] = judged or "calibrated"
        elif tolerance:
            results["reason"] = "no point lies within the range of the tolerance"
        else:
            asked = probe.tolerance or probe.output != "resistance"
            results["reason"] = "no point was measured" if asked else "no fit was asked for"


def _add_fits(
    results: ProbeResults,
    evaluated: Evaluated,
    unpowered: Evaluated | None,
    stamp: Mapping[str, Any],
) -> None:
    fitted = calibrate(evaluated)
    series = evaluated.series
    for point, residual_k in zip(results["points"], _residuals(evaluated, fitted), strict=True):
        point["residual_K"] = residual_k
    results["calibration"] = made = _calibration(evaluated, fitted, results["current_A"], stamp)
    results["curve_uncertainty"] = curve_uncertainty(made, floor_of_job(series.job))
    results["fit_budget"] = fitted.budget
    results["quality"] = quality = verdicts.quality_of(
        fitted.curve, fitted.cvd_error_k, results["points"]
    )
    results["draft"] = incomplete_budget(fitted.uncertainty["not_evaluated"])
    warn(results, fitted.warnings)
    warn(results, verdicts.s_ratio_warnings(results["points"], quality["alpha"] or 0.0))
    if unpowered and fits_at_zero_power(series):
        results["calibration_zero_power"] = _calibration(
            unpowered, calibrate(unpowered), 0.0, stamp
        )
    elif unpowered:
        results["warnings"].append(
            "Not every point was read at two currents, so there is no zero-power calibration."
        )


def _calibration(
    evaluated: Evaluated, fitted: Fitted, current_a: float | None, stamp: Mapping[str, Any]
) -> dict[str, Any]:
    """The content of a calibration file. Its points are those that the fit saw."""
    series = evaluated.series
    ohms = [fitted_ohms(series, point, evaluated.ohms) for point in series.points]
    stated = reported(evaluated, ohms, series.points)
    residuals = _residuals(evaluated, fitted)
    r_tpw = r_tpw_of(fitted.curve)
    points = [
        {"t_C": point.t_c, "r_ohm": value_of(r), "W": value_of(r) / r_tpw, "Wr": wr(point.t_c)}
        | {"residual_K": miss, "u_K": u["u_K"], "U_K": u["U_K"], "k": u["k"]}
        | ({"check_point": True} if series.is_check(point) else {})
        for point, r, u, miss in zip(series.points, ohms, stated, residuals, strict=True)
    ]
    return {
        "format": parsing.FORMAT,
        "serial": series.probe.serial,
        **stamp,
        "current_A": current_a,
        **fitted.curve.to_dict(),
        "points": points,
        "uncertainty": fitted.uncertainty,
    }


def _residuals(evaluated: Evaluated, fitted: Fitted) -> list[float | None]:
    series = evaluated.series
    residuals = [
        fitted.curve.temperature(fitted_ohms(series, point, evaluated.value)) - point.t_c
        for point in series.points
    ]
    return [miss if math.isfinite(miss) else None for miss in residuals]


def _omitted(samples: Samples, reasons: Mapping[int | None, str]) -> OmittedPoint:
    measurement = samples.measurement
    return {
        "first": measurement.first,
        "name": measurement.point,
        "nominal_C": measurement.nominal_c,
        "reason": reasons[measurement.first],
    }


def _digest(serial: str, history: History) -> str:
    return digest(
        row
        for taken in history.taken
        if serial in taken.measurement.thermometers
        for row in taken.rows
        if row.name in (serial, taken.measurement.reference)
    )
