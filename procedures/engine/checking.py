"""The engine's two verdicts on what it has measured: thermal cycling, and a plateau's check."""

import statistics

from procedures import reduction
from procedures.engine.run import Run
from procedures.record import Measurement
from procedures.steps import Judge


def judge_cycle(run: Run, step: Judge) -> None:
    assert run.procedure.precheck is not None
    limit_k = run.procedure.precheck.limit
    before, after = _water_ohms(run, step.cycle - 1), _water_ohms(run, step.cycle)
    unstable = {}
    for serial in run.probes:
        curve = run.plan.thermometers[serial].curve
        change_k = (after[serial] / before[serial] - 1) * curve.resistance(0.0) / curve.slope(0.0)
        stable = abs(change_k) <= limit_k
        run.note("cycled", serial=serial, cycle=step.cycle, change_K=change_k, stable=stable)
        if not stable:
            unstable[serial] = change_k
    if step.last:
        for serial, change_k in unstable.items():
            reason = (
                f"R(TPW) still changed by {change_k * 1e3:+.2f} mK in cycle {step.cycle}; "
                f"the limit is {limit_k * 1e3:g} mK"
            )
            run.note("probe", serial=serial, status="rejected", reason=reason)
    if not unstable:
        run.note("cycling-done")


def check_plateau(run: Run) -> str | None:
    """After a closing check unlike the opening one, withdraw the plateau and say why."""
    measurements = [measurement for _, measurement in run.state.measurements]
    end = measurements[-1]
    starts = [
        i for i, each in enumerate(measurements) if each.role == "check" and each.stage == "start"
    ]
    if end.role != "check" or not starts or measurements[starts[-1]].source != end.source:
        return None
    plateau = measurements[starts[-1] :]
    change_k, limit_k = (
        _mean_c(run, end) - _mean_c(run, plateau[0]),
        run.procedure.fixed_points.check_limit,
    )
    if abs(change_k) <= limit_k:
        return None
    reason = (
        f"{end.thermometers[0]} changed by {change_k * 1e3:+.2f} mK over the {end.point} plateau; "
        f"the limit is {limit_k * 1e3:g} mK"
    )
    run.note("retake", reason=reason, withdrawn=[each.first for each in plateau])
    return reason


def _water_ohms(run: Run, cycle: int) -> dict[str, float]:
    ohms: dict[str, float] = {}
    for _, measurement in run.state.measurements:
        if measurement.role == "water" and measurement.cycle == cycle:
            rows = list(run.recorder.rows(measurement.first, measurement.last))
            ohms |= reduction.water_resistances(run.plan.job, measurement, rows)
    return ohms


def _mean_c(run: Run, measurement: Measurement) -> float:
    return statistics.fmean(
        row.t_c
        for row in run.recorder.rows(measurement.first, measurement.last)
        if row.purpose == "sample" and row.t_c is not None and row.id not in measurement.outliers
    )
