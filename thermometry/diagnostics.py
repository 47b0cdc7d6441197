"""Whether a curve is that of platinum, and of how pure a platinum."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from thermometry import its90
from thermometry.calibration import Calibration, Cvd, Its90
from thermometry.parsing import from_dict, stated_points
from thermometry.remarks import remark
from thermometry.selection import (
    ABOVE_AL_C,
    MARGIN_K,
    NEAR_ZERO_K,
    fixed_point_at,
)

NEAR_SPRT_ALPHA = 0.00392
"""From this α up, a thermometer is held to what is expected of an SPRT."""
# The standard curves have C from -3.5e-12 to -4.3e-12.
USUAL_C = -4.2e-12
_USUAL_B = -5.8e-7
_SLIP_K = 0.05
# Shares of the reference function's slope. The purity criteria of an SPRT allow -6e-4.
_STEEPEST, _FLATTEST_SPRT, _MOST_BOW = 5e-4, -1e-3, 6e-4
# SPRTs are wound to these values, for 0.1 Ω/K and its tenths.
SPRT_OHMS = (0.25, 2.5, 25.5)
_SPRT_ALPHA = 0.003925
# |dS/dW|. SPRTs in published calibrations reach 2.4e-5, and the 3926 curve has 4.4e-5.
_S_SLOPES = (2.5e-5, 4e-5)
# A change in S, in standard uncertainties: from possible chance to none.
_S_SCORES = (3.0, 5.0)
# Industrial elements begin at 50 Ω.
_WINDING_OHMS = (30.0, 45.0)
_NON_UNIQUENESS_K = 3e-4
_LEAST_RISE = 0.01
USUAL_MISS_K = {"its90": 0.002, "cvd": 0.02}


def industrial_share(curve: Its90, t: np.ndarray, r: np.ndarray, u: np.ndarray | None) -> float:
    """0 for an SPRT and 1 for any other platinum, with short ramps so that U has no step."""
    return max(impurity(curve), uneven_s(curve, t, r, u))


def uneven_s(curve: Its90, t: np.ndarray, r: np.ndarray, u: np.ndarray | None) -> float:
    """S = (W − 1)/(Wr − 1) is nearly constant in an SPRT (BIPM Guide, part 5, 4.4.2).

    An interpolated W(Ga) presumes the SPRT's equation, so alone it cannot vouch for it.
    """
    used = (t > NEAR_ZERO_K) & (t <= ABOVE_AL_C)
    if u is None or used.sum() < 2:
        return 0.0
    rise = its90.wr(t[used]) - 1
    s = (r[used] / curve.r_tpw_ohm - 1) / rise
    u_s = np.hypot(u[used], _NON_UNIQUENESS_K) * its90.dwr_dt(t[used]) / rise
    of_water = u[abs(t).argmin()] * its90.dwr_dt(its90.TPW_C) / rise
    i, j = np.triu_indices(s.size, 1)
    change = abs(s[i] - s[j])
    score = change / np.sqrt(u_s[i] ** 2 + u_s[j] ** 2 + (of_water[i] - of_water[j]) ** 2)
    slope = change / np.maximum(abs(rise[i] - rise[j]), _LEAST_RISE)
    shares = np.interp(slope, _S_SLOPES, (0, 1)) * np.interp(score, _S_SCORES, (0, 1))
    return float(np.nan_to_num(shares).max() * np.interp(curve.r_tpw_ohm, _WINDING_OHMS, (0, 1)))


def impurity(curve: Its90) -> float:
    shortfalls = []
    for criterion in purity_criteria(curve):
        if criterion["point"] != "Ag":
            ideal = its90.wr(its90.FIXED_POINTS[criterion["point"]].t_c) - 1
            shortfalls.append((criterion["limit"] - criterion["W"]) / ideal)
    ramp = 1 - NEAR_SPRT_ALPHA / _SPRT_ALPHA
    return float(np.clip(np.nan_to_num(min(shortfalls, default=ramp) / ramp, nan=1.0), 0, 1))


def of_calibration(calibration: Mapping[str, Any]) -> list[str]:
    """Doubts about a calibration file, above all coefficients that miss its own points."""
    curve = from_dict(calibration)
    warnings = not_monotonic(curve) + unlike_platinum(curve)
    points, misses = stated_points(calibration), []
    warnings = warnings or _mistyped(curve, [point["t_C"] for point in points])
    for point in points:
        r_ohm = point["W"] * curve.resistance(its90.TPW_C) if "W" in point else point["r_ohm"]
        miss_k = curve.temperature(r_ohm) - point["t_C"] - point.get("residual_K", 0.0)
        # A certificate rounds its values, and a regression does not pass through its points.
        typed = point.get("W", r_ohm)
        digit = 10.0 ** min(
            int(Decimal(repr(typed)).as_tuple().exponent), -6 if "W" in point else -3
        )
        rounding_k = digit / typed * its90.wr(point["t_C"]) / its90.dwr_dt(point["t_C"])
        usual_k = USUAL_MISS_K[curve.model]
        if not abs(miss_k) <= max(point.get("U_K", usual_k), 1e-4) + rounding_k:
            size = f"{miss_k * 1e3:+.1f} mK" if math.isfinite(miss_k) else "far off"
            misses.append(f"{point['t_C']:g} °C ({size})")
    if misses:
        warnings.append(
            f"The coefficients miss the calibration's own points at {', '.join(misses[:6])}. "
            "Check their digits, signs and exponents against the certificate."
        )
    return warnings


def purity_criteria(curve: Its90, measured_c: Sequence[float] = ()) -> list[dict[str, Any]]:
    """The criteria of ITS-90 (section 3.3) for an SPRT, on the sides that the curve covers."""
    measured = set(map(fixed_point_at, measured_c))
    low, high = curve.range_c
    criteria: list[dict[str, Any]] = []
    for point, relation, limit, applies in (
        ("Ga", ">=", 1.11807, high > NEAR_ZERO_K),
        ("Hg", "<=", 0.844235, low < -NEAR_ZERO_K),
        ("Ag", ">=", 4.2844, high > ABOVE_AL_C),
    ):
        if applies:
            w = curve.resistance(its90.FIXED_POINTS[point].t_c) / curve.r_tpw_ohm
            met = w >= limit if relation == ">=" else w <= limit
            criterion = dict(point=point, W=w, relation=relation, limit=limit, met=met)
            criteria.append(criterion | {"interpolated": point not in measured})
    return criteria


def purity(curve: Its90) -> dict[str, Any]:
    """W_Ga, W_Hg and W_Ag where they apply, and `met`: one of the first two, and the last."""
    criteria = purity_criteria(curve)
    met = {c["point"]: c["met"] for c in criteria}
    pure = (met.get("Ga", False) or met.get("Hg", False)) and met.get("Ag", True)
    return {f"W_{c['point']}": c["W"] for c in criteria} | {"met": pure}


def _mistyped(curve: Calibration, points_c: Sequence[float]) -> list[str]:
    """Coefficients that no platinum has, where they matter and no stated points vouch for them."""
    t = np.linspace(*curve.range_c, 201)
    if len(points_c) > 2:
        t = t[(t < min(points_c) - MARGIN_K) | (t > max(points_c) + MARGIN_K)]
    advice = "Check the signs and exponents against the certificate."
    if isinstance(curve, Its90):
        sides = {"below": t[(t < -10) & (t > -190)], "above": t[t > 10]}
        return [
            f"The coefficients for {side} 0 °C give a curve unlike that of platinum. {advice}"
            for side, own in sides.items()
            if own.size and _is_odd_deviation(curve, own)
        ]
    assert isinstance(curve, Cvd)
    # The bounds are well inside a slip of one power of ten, and well outside real thermometers.
    terms = (
        ("B (or δ)", curve.b, _USUAL_B, 0.5, 2.0, t**2),
        ("C (or β)", curve.c or USUAL_C, USUAL_C, 0.2, 6.0, (t - 100) * t.clip(max=0) ** 3),
    )
    return [
        f"{name} is unlike platinum's: {name[0]} is {own:.4G}, where about {usual:.2G} is usual. "
        + advice
        for name, own, usual, least, most, power in terms
        if not least < own / usual < most and (abs((own - usual) * power) > _SLIP_K * curve.a).any()
    ]


def _is_odd_deviation(curve: Its90, t: np.ndarray) -> bool:
    """Impurities and strain lower W - 1 by nearly the same share at every temperature."""
    share = (curve.resistance(t) / curve.r_tpw_ohm - 1) / (its90.wr(t) - 1) - 1
    if not (abs(share * t) > _SLIP_K).any():
        return False
    sprt = any(abs(curve.r_tpw_ohm / ohms - 1) < 0.012 for ohms in SPRT_OHMS)
    return bool(
        share.max() > _STEEPEST
        or (sprt and share.min() < _FLATTEST_SPRT)
        or np.ptp(share) > _MOST_BOW + 0.15 * abs(share).min()
    )


def unlike_platinum(curve: Calibration) -> list[str]:
    slope = curve.slope(0.0) / curve.resistance(0.0)
    if 3.8e-3 < slope < 4.0e-3:
        return []
    text = (
        "dW/dt at 0 °C is {slope} /K, where platinum has 0.00390 to 0.00399: check the numbers "
        "and their units."
    )
    return [remark("slope", text, slope=f"{slope:.6f}")]


def not_monotonic(curve: Calibration) -> list[str]:
    grid = np.linspace(*curve.range_c, 401)
    falling = ~(curve.slope(grid) > 0) | np.isnan(curve.resistance(grid))
    if not falling.any():
        return []
    text = (
        "The curve is not monotonic: its resistance does not rise between {low} °C and {high} °C, "
        "so it cannot give temperatures there."
    )
    low, high = (f"{end:.0f}" for end in grid[falling][[0, -1]])
    return [remark("not-monotonic", text, low=low, high=high)]
