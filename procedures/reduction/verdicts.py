"""What the points and the curve say of a thermometer: its class, its grade and its purity."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from procedures.reduction.format import Criterion, Point, Quality, Status, Tolerance, TolerancePoint
from thermometry import Calibration, curves, diagnostics, standard_curve
from thermometry.calibration import Its90
from thermometry.its90 import FIXED_POINTS, ZERO_C_K
from thermometry.remarks import remark
from thermometry.tolerance import Tolerance as Limits
from thermometry.tolerance import decide, worst

# Guide to the ITS-90, 5: 4.4.2. It sets no figure for the drop at silver.
_LEAST_S = 0.9994
_MOST_S_DROP = 1e-4
_S_HOLDS_ABOVE_C = 50 - ZERO_C_K


def tolerance_of(
    limits: Limits, curve: str, r0_ohm: float, rule: Any, points: Sequence[Mapping[str, Any]]
) -> Tolerance:
    """Each point has `t_C`, `r_ohm`, `U_K` and `k`."""
    standard = standard_curve(curve, r0_ohm)
    factor = 0.0 if rule == "simple" else 1.0
    judged: list[TolerancePoint] = []
    outcomes = []
    for point in points:
        t_c = point["t_C"]
        error_k = standard.temperature(point["r_ohm"]) - t_c
        limit_k = limits.limit_k(t_c) if limits.covers(t_c) else None
        if limit_k is not None:
            outcomes.append(decide(error_k, limit_k, point["U_K"], rule))
        judged.append(
            {
                "t_C": t_c,
                "r_ohm": point["r_ohm"],
                "r_standard_ohm": standard.resistance(t_c),
                "error_K": error_k,
                "limit_K": limit_k,
                "U_K": point["U_K"],
                "k": point["k"],
                "guard_K": factor * (point["U_K"] or 0.0),
                "verdict": "outside range" if limit_k is None else outcomes[-1],
            }
        )
    notes = [limits.note] if limits.note else []
    if len(outcomes) < len(judged):
        notes.append(
            f"{limits.name} holds from {limits.range_c[0]:g} °C to {limits.range_c[1]:g} °C. "
            "The points beyond that are not judged."
        )
    notes += [
        f"At {one['t_C']:.1f} °C the guard band is as wide as the tolerance, so nothing can pass."
        for one in judged
        if one["limit_K"] is not None and one["guard_K"] >= one["limit_K"]
    ]
    return {
        "specification": limits.name,
        "curve": curve,
        "r0_ohm": r0_ohm,
        "valid_C": list(limits.range_c),
        "rule": rule,
        "guard_factor": factor,
        "verdict": worst(outcomes) if outcomes else "outside range",
        "points": judged,
        "notes": notes,
    }


def status_of(tolerance: Tolerance | None) -> Status | None:
    if tolerance is None or tolerance["verdict"] == "outside range":
        return None
    return "passed" if tolerance["verdict"].endswith("pass") else "failed"


def why_failed(tolerance: Tolerance) -> str:
    verdict = tolerance["verdict"]
    worst_c = (round(one["t_C"]) for one in tolerance["points"] if one["verdict"] == verdict)
    where = ", ".join(f"{t_c} °C" for t_c in dict.fromkeys(worst_c))
    return f"{tolerance['specification']}: {verdict} at {where}"


def quality_of(curve: Calibration, cvd_error_k: float | None) -> Quality:
    alpha = curves.alpha(curve)
    purity, sprt = [], None
    if isinstance(curve, Its90):
        purity, sprt = diagnostics.purity_criteria(curve), diagnostics.purity(curve)["met"]
    return {
        "alpha": alpha,
        "grade": curves.grade(alpha),
        "purity": cast(list[Criterion], purity),
        "sprt": sprt,
        "cvd_error_K": cvd_error_k,
    }


def s_ratio_warnings(points: Sequence[Point], alpha: float) -> list[str]:
    """S = (W − 1)/(Wr − 1) is nearly the same at all the fixed points of a sound SPRT."""
    if alpha < diagnostics.NEAR_SPRT_ALPHA:
        return []
    s = {
        str(point["name"]): (point["W"] - 1) / (point["Wr"] - 1)
        for point in points
        if point["name"] in FIXED_POINTS.keys() - {"H2O"}
        and point["t_C"] > _S_HOLDS_ABOVE_C
        and point["W"] is not None
        and point["Wr"] is not None
    }
    text = "S = (W − 1)/(Wr − 1) is {s} at {point}; an SPRT has more than {least}."
    warnings: list[str] = [
        remark("low-s", text, s=f"{value:.6f}", point=name, least=str(_LEAST_S))
        for name, value in s.items()
        if value < _LEAST_S
    ]
    if "Ag" in s and "Al" in s and s["Al"] - s["Ag"] > _MOST_S_DROP:
        text = (
            "S = (W − 1)/(Wr − 1) drops from {al} at Al to {ag} at Ag, which suggests electrical "
            "leakage."
        )
        warnings.append(remark("leakage", text, al=f"{s['Al']:.6f}", ag=f"{s['Ag']:.6f}"))
    return warnings
