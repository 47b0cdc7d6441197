"""Whether a thermometer stayed where it was while a point was sampled."""

import math
from collections.abc import Sequence

import numpy as np

from procedures.stability.limits import Limits, Verdict, scatter_limit
from procedures.stability.watch import Watch
from procedures.stability.wording import duration, millikelvin, per_minute

# Part of a cycle of ripple can tilt a line by 3.7 times the ripple's standard deviation.
_RIPPLE_TILT = 4.0
_NOISE_DEVIATES = 4.5


def judge_samples(
    times_s: Sequence[float] | np.ndarray,
    t_c: Sequence[float] | np.ndarray,
    limits: Limits,
    resolution_k: float = 0.0,
    before: Watch | None = None,
) -> Verdict:
    """Look for a step, a drift or scatter in a point's samples, their outliers left out.

    The samples may be too brief to tell ripple from drift, so the scatter that `before` saw,
    on the same time scale, says how much of their movement is ordinary.
    """
    t, y = np.asarray(times_s, dtype=float), np.asarray(t_c, dtype=float)
    count = len(y)
    if count == 0 or not np.isfinite(t + y).all():
        return Verdict(False, "Samples are missing.")
    most_scatter = scatter_limit(limits, resolution_k)
    middle, level, span = float(t.mean()), float(y.mean()), float(np.ptp(t))
    baseline = before.baseline() if before else None
    usual = max(baseline.scatter_k, most_scatter / 8) if baseline else 0.7 * most_scatter

    fault, figures = None, []
    drift = scatter = None
    if span > 0:
        spread = float((t - middle) @ (t - middle))
        drift = float((t - middle) @ (y - level)) / spread
        if count > 2:
            residuals = y - level - drift * (t - middle)
            scatter = math.sqrt(residuals @ residuals / (count - 2))
        # Among few samples a step would pass for noise, and so excuse itself.
        noise = max(usual, min(scatter or 0.0, most_scatter)) if count >= 10 else usual
        tilt = max(_RIPPLE_TILT * usual, _NOISE_DEVIATES * noise * span / math.sqrt(spread))
        allowed = limits.drift_k_s + (tilt + 1.5 * resolution_k) / span
        figures.append(f"drift {per_minute(drift)} (allowed {per_minute(allowed)})")
        if abs(drift) > allowed:
            fault = "Drifted"
    if scatter is not None:
        # Three standard errors of a standard deviation: few samples give only a rough one.
        allowed = most_scatter * (1 + 3 / math.sqrt(2 * (count - 2)))
        figures.append(f"scatter {millikelvin(scatter)} (allowed {millikelvin(allowed)})")
        if scatter > allowed:
            fault = fault or "Scattered"
    if baseline:
        shift = level - baseline.level_c
        since = max(middle - baseline.at_s, (limits.window_s + span) / 2)
        allowed = 1.5 * limits.drift_k_s * since + _NOISE_DEVIATES * usual + resolution_k
        figures.append(f"shift {millikelvin(shift)} (allowed {millikelvin(allowed)})")
        if abs(shift) > allowed:
            fault = fault or "Moved"
    if not figures:
        return Verdict(True, "One moment cannot show movement.", None, None, 1.0, 0.0)
    samples = f"{count} samples in {duration(span)}" if count > 1 else "1 sample"
    reason = f"{fault or 'Steady'} over {samples}: {', '.join(figures)}."
    if fault:
        return Verdict(False, reason, drift, scatter)
    return Verdict(True, reason, drift, scatter, 1.0, 0.0)
