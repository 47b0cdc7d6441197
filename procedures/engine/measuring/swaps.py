"""A reference and a probe of one nominal resistance that are on each other's channels.

Near 0 °C the two read alike, and over a short range the reference stays within its limit of the
display. But industrial platinum is about 1.8 % flatter than a reference's. So the reference's
channel falls behind the display, while the probe's, read by the reference's curve, keeps up.
"""

import math
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from procedures.engine.interruptions import Failure
from procedures.engine.session import Session
from procedures.events import Measurement, Retake
from procedures.reduction.history import shown_c

_ALIKE = 0.05
"""Of R(0 °C). Thermometers that differ by more show a swap at the first point."""
_LEAST_SPAN_K = 20.0
_FLATTER = 0.01
_LEAST_LAG_K = 0.5


class Seen(NamedTuple):
    """What a well's thermometers and its display read at one temperature."""

    source: str
    reference: str | None
    nominal_c: float
    ohms: Mapping[str, float]
    display_c: float | None


def seen_in(session: Session, measurement: Measurement) -> Seen:
    rows, ohms = session.rows(measurement), dict[str, list[float]]()
    for row in rows:
        if row.purpose == "sample" and row.ohms and not row.rejected:
            ohms.setdefault(row.name, []).append(row.ohms)
    medians = {name: statistics.median(each) for name, each in ohms.items()}
    shown = shown_c(rows, measurement.source)
    display_c = statistics.median(shown) if shown else None
    return Seen(
        measurement.source, measurement.reference, measurement.nominal_c, medians, display_c
    )


def check_swap(session: Session, latest: Seen) -> None:
    """Withdraws every measurement, and stops the run, if these readings show a swap."""
    if latest.reference is None:
        return
    thermometers, standing = session.plan.thermometers, session.state.measurements
    r0_ohm = thermometers[latest.reference].curve.resistance(0.0)
    alike = [
        name
        for name in latest.ohms
        if thermometers[name].is_probe
        and math.isclose(thermometers[name].curve.resistance(0.0), r0_ohm, rel_tol=_ALIKE)
    ]
    here = [m for m in standing if (m.source, m.reference) == (latest.source, latest.reference)]
    other = max(here, key=lambda each: abs(each.nominal_c - latest.nominal_c), default=None)
    if not alike or other is None or abs(latest.nominal_c - other.nominal_c) < _LEAST_SPAN_K:
        return
    span_k = latest.nominal_c - other.nominal_c
    now, then = (_above_display(session, each) for each in (latest, seen_in(session, other)))
    lags_k = {
        name: math.copysign(1, span_k) * (then[name] - now[name]) for name in now.keys() & then
    }
    lag_k = lags_k.get(latest.reference, 0.0)
    if lag_k < max(_LEAST_LAG_K, _FLATTER * abs(span_k)):
        return
    for name in alike:
        if abs(lags_k.get(name, math.inf)) < lag_k / 3:
            reason = (
                f"the reference {latest.reference} falls {lag_k:.2f} K behind {latest.source} from "
                f"{other.nominal_c:g} to {latest.nominal_c:g} °C, while {name} reads as the "
                "reference should; their channels are swapped, or it is not deep enough"
            )
            session.note(Retake(reason, tuple(each.first for each in standing)))
            raise Failure(reason)


def _above_display(session: Session, seen: Seen) -> dict[str, float]:
    """Each thermometer as if it were the reference, minus the source's display."""
    if seen.display_c is None:
        return {}
    curve = session.plan.thermometers[seen.reference or ""].curve
    return {name: curve.temperature(ohms) - seen.display_c for name, ohms in seen.ohms.items()}
