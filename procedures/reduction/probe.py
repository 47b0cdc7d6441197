"""One probe's section of the results."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from procedures.events import RunState
from procedures.reduction import budget, verdicts
from procedures.reduction.corrections import Observed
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
    Point,
    ProbeResults,
    Water,
    WaterReading,
)
from procedures.reduction.history import History, digest
from procedures.reduction.incidents import incidents
from procedures.reduction.own_readout import (
    assumed_resolution,
    described,
    indicated,
    output_of,
    resolution_is_stated,
    resolution_k,
)
from procedures.reduction.probe_series import ProbeSeries, change_k
from procedures.reduction.samples import Samples
from procedures.reduction.sections import (
    blank_point,
    blank_probe,
    curve_uncertainty,
    incomplete_budget,
    r_tpw_of,
    warn,
)
from procedures.settings import Job, Probe
from procedures.stamps import iso
from thermometry import CalibrationError, parsing, wr
from thermometry.its90 import TPW_C
from thermometry.outputs import Output
from thermometry.uncertainty.coverage import distribution
from thermometry.uncertainty.inputs import Uncertain, expanded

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
        results["water"] = _water(evaluated, unpowered, dates)
    results["points"] = _points(evaluated, unpowered, dates)
    results["draft"] = incomplete_budget(evaluated.not_evaluated)
    if lost := history.lost.get(probe.serial):
        results["status"], results["reason"] = lost.status, lost.reason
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
    stated = _expanded(evaluated, ohms, series.points)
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


def _expanded(
    evaluated: Evaluated,
    numbers: Sequence[Uncertain],
    at: Sequence[Observed],
    per_kelvin: Sequence[float] = (),
) -> list[dict[str, Any]]:
    """As they may be reported. "U" is in the numbers' own unit: Ω, unless `per_kelvin` says."""
    if not numbers:
        return []
    total = expanded(evaluated.inputs.components(numbers), evaluated.inputs.sources)
    floor = floor_of_job(evaluated.series.job)
    scales = per_kelvin or [one.slope for one in at]
    stated = []
    for one, scale, u, own_k, dof in zip(
        at, scales, total.u.tolist(), total.k.tolist(), total.dof.tolist(), strict=True
    ):
        expanded_k, k = map(float, floor.raised(one.t_c, own_k * u / scale, own_k))
        stated.append(
            {"u_K": u / scale, "U_K": expanded_k, "U": expanded_k * scale, "k": k}
            | {"dof": dof if dof < math.inf else None, "at_cmc": floor.governs(one.t_c, expanded_k)}
        )
    return stated


def _of_ohms(evaluated: Evaluated | None, at: Sequence[Observed]) -> list[dict[str, Any]]:
    if evaluated is None:
        return [{} for _ in at]
    stated = _expanded(evaluated, [*map(evaluated.ohms, at)], at)
    return [u if _known(evaluated, [one]) else {} for one, u in zip(at, stated, strict=True)]


def _of_ratios(evaluated: Evaluated | None, at: Sequence[Observed]) -> list[dict[str, Any]]:
    if evaluated is None or not evaluated.series.water:
        return [{} for _ in at]
    series = evaluated.series
    per_kelvin = [one.slope / series.water[-1].r_ohm for one in at]
    stated = _expanded(evaluated, [*map(evaluated.w, at)], at, per_kelvin)
    for one, u in zip(at, stated, strict=True):
        if not _known(evaluated, [one, *series.water_for(one)]):
            u.clear()
        elif one.t_c == TPW_C and series.is_anchor(one):
            # W is 1 there by definition, whatever the CMC.
            u["U"] = u["k"] * u["u_K"] * one.slope / one.r_ohm
    return stated


def _of_r_tpw(evaluated: Evaluated | None) -> dict[str, Any]:
    anchors = evaluated.series.anchors if evaluated else []
    if not (evaluated and anchors and _known(evaluated, anchors)):
        return {}
    return _expanded(evaluated, [evaluated.r_tpw()], anchors[:1])[0]


def _known(evaluated: Evaluated, readings: Sequence[Observed]) -> bool:
    return not evaluated.zero_power or all(one.zero_power_ohm is not None for one in readings)


def _points(
    evaluated: Evaluated, at_zero: Evaluated | None, dates: Mapping[int, str]
) -> list[Point]:
    series = evaluated.series
    if output := output_of(series.probe):
        read = [
            indicated(output, one.t_c, one.value)
            | {"corrections": [entry | {"dr_ohm": None} for entry in one.corrections]}
            for one in series.points
        ]
    else:
        read = _resistances(evaluated, at_zero)
    points: list[Point] = []
    for point, own, u in zip(series.points, read, _of_ohms(evaluated, series.points), strict=True):
        measurement = point.measurement
        common = {
            "first": measurement.first,
            "name": measurement.point,
            "stage": measurement.stage if measurement.stage in ("down", "up", "final") else "",
            "source": measurement.source,
            "utc": dates[measurement.first],
            "nominal_C": measurement.nominal_c,
            "samples": int(point.samples.working.sum()),
            "hysteresis_K": series.hysteresis_k(point),
            **{key: u[key] for key in ("u_K", "U_K", "k", "dof", "at_cmc")},
            "distribution": distribution(u["k"]),
            "check_point": series.is_check(point),
            "budget": budget.lines(evaluated.terms[measurement.first]),
        }
        points.append(blank_point(point.t_c) | common | own)
    return points


def _resistances(evaluated: Evaluated, at_zero: Evaluated | None) -> list[dict[str, Any]]:
    series = evaluated.series
    at = series.points
    stated = _of_ratios(evaluated, at), _of_ohms(at_zero, at), _of_ratios(at_zero, at)
    rows = []
    for point, u_w, u_zero, u_w_zero in zip(at, *stated, strict=True):
        heating, water = point.reading.self_heating_ohm, series.water_for(point)
        r_tpw = _mean([one.r_ohm for one in water])
        unpowered_tpw = _mean([one.zero_power_ohm for one in water])
        unpowered = point.zero_power_ohm
        rows.append(
            {
                "r_ohm": point.r_ohm,
                "r_read_ohm": point.reading.mean.value,
                "corrections": point.corrections,
                "r_tpw_ohm": r_tpw,
                "W": point.r_ohm / r_tpw if r_tpw else None,
                "Wr": wr(point.t_c),
                "r_zero_power_ohm": unpowered,
                "W_zero_power": unpowered / unpowered_tpw if unpowered and unpowered_tpw else None,
                "self_heating_K": None if heating is None else heating / point.slope,
                "U_W": u_w.get("U"),
                "k_W": u_w.get("k"),
                "u_zero_power_K": u_zero.get("u_K"),
                "U_zero_power_K": u_zero.get("U_K"),
                "k_zero_power": u_zero.get("k"),
                "U_W_zero_power": u_w_zero.get("U"),
            }
        )
    return rows


def _water(evaluated: Evaluated, at_zero: Evaluated | None, dates: Mapping[int, str]) -> Water:
    series = evaluated.series
    water = series.water
    stated, unpowered = _of_ohms(evaluated, water), _of_ohms(at_zero, water)
    used = _of_r_tpw(evaluated)
    readings = [
        _water_reading(one, water[i - 1] if i else None, stated[i], unpowered[i], dates)
        for i, one in enumerate(water)
    ]
    received = [one["r_tpw_ohm"] for one in readings if one["stage"] == "received"]
    return {
        "readings": readings,
        "received_ohm": received[0] if received else None,
        "before_ohm": series.before.r_ohm if series.before else None,
        "final_ohm": series.final.r_ohm if series.final else None,
        "change_K": series.change_k,
        "U_ohm": used.get("U"),
        "k": used.get("k"),
        "U_zero_power_ohm": _of_r_tpw(at_zero).get("U"),
    }


def _water_reading(
    one: Observed,
    previous: Observed | None,
    u: Mapping[str, Any],
    u_zero: Mapping[str, Any],
    dates: Mapping[int, str],
) -> WaterReading:
    measurement = one.measurement
    stage: Any = measurement.stage if measurement.role == "water" else "point"
    by: Any = measurement.point or "comparison"
    return {
        "first": measurement.first,
        "stage": stage,
        "cycle": measurement.cycle,
        "after": measurement.after,
        "source": measurement.source,
        "by": by,
        "utc": dates[measurement.first],
        "r_tpw_ohm": one.r_ohm,
        "r_read_ohm": one.reading.mean.value,
        "corrections": one.corrections,
        "r_zero_power_ohm": one.zero_power_ohm,
        "change_K": change_k(previous, one) if previous else None,
        "u_K": u["u_K"],
        "U_K": u["U_K"],
        "k": u["k"],
        "U_ohm": u["U"],
        "U_zero_power_ohm": u_zero.get("U"),
    }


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


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known and len(known) == len(values) else None
