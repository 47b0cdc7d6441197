"""What a metrologist would query about a fit and its points, as sentences."""

import json
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from thermometry import curves, its90
from thermometry.calibration import CVD_RANGE_C, Calibration, Cvd, Its90
from thermometry.diagnostics import (
    NEAR_SPRT_ALPHA,
    SPRT_OHMS,
    USUAL_C,
    USUAL_MISS_K,
    impurity,
    industrial_share,
    not_monotonic,
    purity,
    uneven_s,
    unlike_platinum,
)
from thermometry.leastsquares import Design
from thermometry.remarks import remark
from thermometry.selection import (
    ABOVE_AL_C,
    MARGIN_K,
    NEAR_ZERO_K,
    redundant,
    untested,
)
from thermometry.subranges import SUBRANGES, terms

_MOST_GAIN = 5.0
_GROSS_K = 0.1
_TPW_SPREAD_K = 1e-3
# The standard curves have C from -3.5e-12 to -4.3e-12.
_MOST_C = 1e-11
# Class B of IEC 60751 allows a slope 0.5 % off. Nothing is much steeper than pure platinum.
_MOST_FLATTER, _MOST_STEEPER = 0.005, 0.002
_UNSTATED_U_K = 1e-3
# A point is tested against the scatter of the others, which is poorly known when they are few.
# These are near Student's t for 0.2 % (1 % for one degree of freedom), and never below 5.
_STUDENT = {1: 60.0, 2: 22.0, 3: 10.0, 4: 7.0, 5: 6.0}


def of_its90(
    curve: Its90,
    t: np.ndarray,
    u: np.ndarray | None,
    residuals: np.ndarray,
    equation_error: np.ndarray,
    serving: Mapping[int, Sequence[int]],
    anchors: np.ndarray,
) -> list[str]:
    """`equation_error` is the residuals that a sound industrial thermometer might leave."""
    warnings = not_monotonic(curve) + (unlike_platinum(curve) or _unlike_its_type(curve, u))
    slope = its90.dwr_dt(t)
    u_wr = np.ones(t.size) if u is None else u * slope
    for number, indices in serving.items():
        used = np.array([i for i in indices if t[i] <= ABOVE_AL_C])
        design = Design(terms(number, its90.wr(t[used])), u_wr[used])
        low, high = max(min(t[used].min(), 0), SUBRANGES[number].low_c), max(t[used].max(), 0)
        borrowed = number == 5 and high > SUBRANGES[5].high_c + MARGIN_K
        if borrowed:
            text = (
                "Sub-range 5 has no point near gallium, so it takes the one at {t} °C instead. "
                "It is used only below 0.01 °C."
            )
            warnings.append(remark("borrowed", text, t=f"{high:g}"))
        grid = np.linspace(low, 0 if borrowed else high, 101).clip(*curve.range_c)
        gain = design.influence(terms(number, its90.wr(grid))) * slope[used]
        # The scale's own points are what they are: below 54 K they magnify errors many times.
        if number > 2:
            warnings += _ill_conditioned(grid, gain / its90.dwr_dt(grid)[:, None])
        leverage = design.leverage
        if number != 5 or len(serving) == 1:
            own_u = None if u is None else u[used]
            warnings += _unexplained(
                t[used], residuals[used], equation_error[used], own_u, leverage
            )
    fitted = {i for indices in serving.values() for i in indices} | set(anchors.tolist())
    for i in sorted(set(range(t.size)) - fitted):
        if abs(t[i]) > NEAR_ZERO_K:
            text = "The point at {t} °C is outside the sub-ranges and was left out."
            warnings.append(remark("unfitted", text, t=f"{t[i]:g}"))
        elif abs(residuals[i]) > (0.02 if u is None else 4 * u[i]):
            text = "The point at {t} °C disagrees with R(TPW) by {mk} mK."
            warnings.append(remark("off-tpw", text, t=f"{t[i]:zg}", mk=_mk(residuals[i])))
    spread = np.ptp(residuals[anchors]) if anchors.size else 0.0
    if anchors.size and spread > (_TPW_SPREAD_K if u is None else 4 * u[anchors].max()):
        text = "The {count} readings of R(TPW) differ by {mk} mK. Their mean is used."
        warnings.append(remark("tpw-spread", text, count=str(anchors.size), mk=_mk(spread)))
    if curves.alpha(curve) >= NEAR_SPRT_ALPHA and not purity(curve)["met"]:
        warnings.append(
            "The thermometer does not meet the purity criteria of ITS-90 for an SPRT: W(Ga) ≥ "
            "1.11807 or W(Hg) ≤ 0.844235, and for use up to silver W(Ag) ≥ 4.2844."
        )
    measured = curve.resistance(t + residuals)
    if uneven_s(curve, t, measured, u) > impurity(curve):
        warnings.append(
            "S = (W − 1)/(Wr − 1) changes more between the points than it does in an SPRT. "
            "U allows for the interpolation error of an industrial thermometer."
        )
    if industrial_share(curve, t, measured, u):
        return warnings + [
            f"The thermometer is not an SPRT, and sub-range {number} has no spare point to show "
            "how well the equation follows it between the points. U allows for that."
            for number in untested(t.tolist(), curve.subranges)
        ]
    if spare := redundant(t.tolist(), curve.subranges):
        warnings.append(
            f"With {' and '.join(spare)} in the fit, the curve does not pass through the points "
            "that define the ITS-90. Make check points of the spare ones: "
            f"{' '.join(f'--check-point {name}' for name in spare)}, or in a procedure "
            f"fixed_points.check_points = {json.dumps(spare)}."
        )
    return warnings


def of_checks(
    curve: Calibration,
    t: np.ndarray,
    u: np.ndarray,
    residuals: np.ndarray,
    equation_error: np.ndarray,
    checks: np.ndarray,
) -> list[str]:
    """The check points that lie further from the curve than the uncertainties of the two allow."""
    order = np.argsort(t[~checks])
    allowed = 2 * np.hypot(u, np.interp(t, t[~checks][order], u[~checks][order]))
    allowed = np.hypot(allowed, equation_error)
    low, high = curve.range_c
    missed = checks & (abs(residuals) > allowed) & (t >= low - MARGIN_K) & (t <= high + MARGIN_K)
    text = "The check point at {t} °C lies {mk} mK from the curve, where {allowed} mK is expected."
    return [
        remark(
            "check-point", text, t=f"{t[i]:g}", mk=_mk(abs(residuals[i])), allowed=_mk(allowed[i])
        )
        for i in np.flatnonzero(missed)
    ]


def of_cvd(
    curve: Cvd,
    t: np.ndarray,
    u: np.ndarray | None,
    residuals: np.ndarray,
    equation_error: np.ndarray,
    columns: Callable[[np.ndarray], list[np.ndarray]],
) -> list[str]:
    """`equation_error` is the residuals that a thermometer which follows the ITS-90 would leave."""
    design = Design(columns(t), np.ones(t.size) if u is None else u * its90.dwr_dt(t))
    grid = np.linspace(*curve.range_c, 101)
    warnings = not_monotonic(curve) + (unlike_platinum(curve) or _unlike_its_type(curve, u))
    warnings += _ill_conditioned(grid, design.influence(columns(grid)))
    warnings += _unexplained(t, residuals, equation_error, u, design.leverage)
    # Real platinum has δ near 1.5. With no spare point, only this reveals a wrong one.
    bend_k = abs(curve.callendar["delta"] - 1.5) * (np.ptp(grid) / 200) ** 2
    if not 1.2 < curve.callendar["delta"] < 1.8 and bend_k > _GROSS_K:
        text = "δ is {delta}, where platinum has about 1.5: check the points."
        warnings.append(remark("delta", text, delta=f"{curve.callendar['delta']:.3g}"))
    if curve.c:
        warnings += _doubtful_c(curve, design, t, u, len(columns(t)))
    if curves.grade(curves.alpha(curve)) == "SPRT":
        warnings.append(
            f"α is {curves.alpha(curve):.6f}, that of an SPRT. CVD cannot follow such a "
            "thermometer to its accuracy: fit ITS-90."
        )
    return warnings


def _mk(kelvin: float) -> str:
    return f"{kelvin * 1e3:.1f}"


def _doubtful_c(
    curve: Cvd, design: Design, t: np.ndarray, u: np.ndarray | None, count: int
) -> list[str]:
    """An odd C counts only where it moves the curve by more than the points leave in doubt."""
    of_c = design.influence(list(np.eye(count)[:, -1:]))[0]
    u_c = np.linalg.norm(of_c * (_UNSTATED_U_K if u is None else u) * its90.dwr_dt(t))
    low, off = curve.range_c[0], abs(curve.c - USUAL_C)
    effect_k = off * (low - 100) * low**3 / curve.a
    if -_MOST_C < curve.c < 0 or off < 3 * u_c or effect_k < USUAL_MISS_K["cvd"]:
        return []
    text = "C is {c}, where platinum has about -4E-12. The curve must not be used below {t} °C."
    return [remark("odd-c", text, c=f"{curve.c:.1E}", t=f"{low:g}")]


def _unlike_its_type(curve: Calibration, u: np.ndarray | None) -> list[str]:
    """A thermometer that is not immersed far enough looks like platinum of a lower α.

    It is judged over the calibrated range, because α itself may be an extrapolation.
    """
    low, high = max(curve.range_c[0], CVD_RANGE_C[0]), min(curve.range_c[1], CVD_RANGE_C[1])
    if not high > low:
        return []
    pure = Its90(1.0, {})
    sprt = any(abs(curve.resistance(0.0) / ohms - 1) < 0.012 for ohms in SPRT_OHMS)

    def steeper_than(usual: Calibration) -> float:
        own, other = (
            (one.resistance(high) - one.resistance(low)) / one.resistance(0.0)
            for one in (curve, usual)
        )
        return own / other - 1

    least_k = _GROSS_K + (0.0 if u is None else 4 * float(u.max()))
    for usual, sign, most in (
        (pure if sprt else curves.standard_curve(), -1, _MOST_FLATTER),
        (pure, 1, _MOST_STEEPER),
    ):
        off = sign * steeper_than(usual)
        if off > most and off * (high - low) > least_k:
            text = (
                "α is {alpha}, where this type of thermometer has {usual}: that is {kelvin} K over "
                "the range. Check the immersion of the thermometer and of the reference."
            )
            alpha, usual_alpha = (f"{curves.alpha(one):.6f}" for one in (curve, usual))
            kelvin = f"{off * (high - low):.1f}"
            return [remark("unlike-type", text, alpha=alpha, usual=usual_alpha, kelvin=kelvin)]
    return []


def not_platinum(t: np.ndarray, r: np.ndarray) -> str:
    """Why no curve fits, naming the point that is least like the others."""
    scale = r / its90.wr(t)
    i = int(np.argmax(abs(scale - np.median(scale))))
    return (
        f"no platinum thermometer fits these points; check {r[i]:.9g} Ω at {t[i]:g} °C, the "
        "units, any resistance that is held, and that the points are well apart"
    )


def _ill_conditioned(grid: np.ndarray, influence: np.ndarray) -> list[str]:
    gain = np.linalg.norm(influence, axis=1)
    if gain.max() <= _MOST_GAIN:
        return []
    text = (
        "The choice of points is ill-conditioned: their errors grow {gain} times near {t} °C. "
        "Add a point there."
    )
    return [
        remark("ill-conditioned", text, gain=f"{gain.max():.0f}", t=f"{grid[gain.argmax()]:z.0f}")
    ]


def _unexplained(
    t: np.ndarray,
    residuals: np.ndarray,
    equation_error: np.ndarray,
    u: np.ndarray | None,
    leverage: np.ndarray,
) -> list[str]:
    """Sound platinum follows one equation, the other, or a curve between the two."""
    weighted = equation_error / (1 if u is None else u**2)
    size = float(weighted @ equation_error)
    best = float(np.clip(weighted @ residuals / size, 0, 1)) if size > 0 else 0.0
    found = [_outlier(t, residuals - part * equation_error, u, leverage) for part in (best, 0, 1)]
    return found[0] if all(found) else []


def _outlier(
    t: np.ndarray, residuals: np.ndarray, u: np.ndarray | None, leverage: np.ndarray
) -> list[str]:
    spare = round(t.size - leverage.sum())
    if spare < 1:
        return []
    free = np.maximum(1 - leverage, 1e-6)
    score = np.where(free > 1e-6, abs(residuals) / np.sqrt(free), 0) / (1 if u is None else u)
    i = int(score.argmax())
    gross = abs(residuals[i]) > _GROSS_K
    if u is not None:
        outlying = gross = score[i] > 3.5
    elif spare > 1:
        others = np.sqrt(max(np.sum(residuals**2) - score[i] ** 2, 0) / (spare - 1))
        outlying = score[i] > _STUDENT.get(spare - 1, 5.0) * others and score[i] > 1e-3
    if spare > 1 and outlying:
        text = (
            "The point at {t} °C is an outlier: it lies {mk} mK from the curve through the others."
        )
        return [remark("outlier", text, t=f"{t[i]:g}", mk=_mk(abs(residuals[i]) / free[i]))]
    if gross:
        text = (
            "The points miss the curve by up to {mk} mK. One may be an outlier, but there are too "
            "few to tell which."
        )
        return [remark("misfit", text, mk=_mk(abs(residuals).max()))]
    return []
