"""Checks over the samples of a point."""

from collections.abc import Sequence

import numpy as np

from procedures.stability.limits import Limits, Verdict
from procedures.stability.watch import Watch


def judge_samples(
    times_s: Sequence[float],
    t_c: Sequence[float],
    limits: Limits,
    resolution_k: float = 0.0,
    before: Watch | None = None,
) -> Verdict:
    if len(t_c) < 3:
        return Verdict(True, "Too few samples to show a drift.", progress=1.0)
    t, y = np.asarray(times_s) - times_s[0], np.asarray(t_c) - t_c[0]
    line = np.polyfit(t, y, 1)
    drift, scatter = float(line[0]), float(np.std(y - np.polyval(line, t), ddof=2))
    allowed = limits.drift_k_s * t[-1] + 4 * limits.scatter_k + resolution_k
    stable = bool(abs(drift) * t[-1] <= allowed and scatter <= 2 * limits.scatter_k)
    figures = f"Drift {drift * 6e4:+.2f} mK/min, scatter {scatter * 1e3:.2f} mK."
    return Verdict(stable, figures, drift, scatter, float(stable))


def outliers(
    times_s: Sequence[float], t_c: Sequence[float], resolution_k: float = 0.0
) -> list[int]:
    if len(t_c) < 5:
        return []
    away = np.abs(np.asarray(t_c) - np.median(t_c))
    scale = max(1.4826 * float(np.median(away)), resolution_k, 2e-4)
    return [int(i) for i in np.flatnonzero(away > 10 * scale)]
