"""A probe's points and its readings in water as the results list them, each with its U."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from procedures.reduction import budget
from procedures.reduction.corrections import Observed
from procedures.reduction.fitting import (
    Evaluated,
)
from procedures.reduction.floors import floor_of_job
from procedures.reduction.format import (
    Point,
    Water,
    WaterReading,
)
from procedures.reduction.own_readout import (
    indicated,
    output_of,
)
from procedures.reduction.probe_series import change_k
from procedures.reduction.sections import (
    blank_point,
)
from thermometry import wr
from thermometry.its90 import TPW_C
from thermometry.uncertainty.coverage import distribution
from thermometry.uncertainty.inputs import Uncertain, expanded


def reported(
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
    stated = reported(evaluated, [*map(evaluated.ohms, at)], at)
    return [u if _known(evaluated, [one]) else {} for one, u in zip(at, stated, strict=True)]


def _of_ratios(evaluated: Evaluated | None, at: Sequence[Observed]) -> list[dict[str, Any]]:
    if evaluated is None or not evaluated.series.water:
        return [{} for _ in at]
    series = evaluated.series
    per_kelvin = [one.slope / series.water[-1].r_ohm for one in at]
    stated = reported(evaluated, [*map(evaluated.w, at)], at, per_kelvin)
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
    return reported(evaluated, [evaluated.r_tpw()], anchors[:1])[0]


def _known(evaluated: Evaluated, readings: Sequence[Observed]) -> bool:
    return not evaluated.zero_power or all(one.zero_power_ohm is not None for one in readings)


def points_of(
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


def water_of(evaluated: Evaluated, at_zero: Evaluated | None, dates: Mapping[int, str]) -> Water:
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


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known and len(known) == len(values) else None
