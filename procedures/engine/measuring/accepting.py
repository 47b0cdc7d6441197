"""Accepting a measurement, unless it shows a plateau that was none, or swapped channels."""

import statistics

from procedures.engine.measuring.swaps import check_swap, seen_in
from procedures.engine.session import Session
from procedures.events import Measurement, Retake


def accept(session: Session, latest: Measurement) -> str | None:
    """Journal a measurement. For a check that faults its plateau, withdraw that and say why."""
    reason = _plateau_fault(session, latest) if latest.role == "check" else None
    if reason is None and latest.thermometers:
        session.note(latest)
        if latest.reference:
            check_swap(session, seen_in(session, latest))
    return reason


def _plateau_fault(session: Session, latest: Measurement) -> str | None:
    measurements = [*session.state.measurements, latest]
    start = max(i for i, each in enumerate(measurements) if each.stage == "start")
    opening, limits = measurements[start], session.procedure.fixed_points
    name, opening_c = opening.thermometers[0], _mean_c(session, opening)
    error_k = opening_c - opening.nominal_c - session.bench.sources[opening.source].offset
    change_k = _mean_c(session, latest) - opening_c
    if abs(error_k) > limits.check_agreement:
        reason = (
            f"{opening.source} is not on the {opening.point} plateau: {name} reads "
            f"{error_k * 1e3:+.1f} mK from it; the limit is {limits.check_agreement * 1e3:g} mK"
        )
    elif abs(change_k) > limits.check_limit:
        reason = (
            f"{name} changed by {change_k * 1e3:+.2f} mK over the {opening.point} plateau; "
            f"the limit is {limits.check_limit * 1e3:g} mK"
        )
    else:
        return None
    session.note(Retake(reason, tuple(each.first for each in measurements[start:-1])))
    return reason


def _mean_c(session: Session, measurement: Measurement) -> float:
    return statistics.fmean(
        row.t_c
        for row in session.rows(measurement)
        if row.purpose == "sample" and row.t_c is not None and row.id not in measurement.outliers
    )
