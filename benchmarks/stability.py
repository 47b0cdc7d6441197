"""The stability rule on seeded settling curves, beside a band-and-soak rule.

    python benchmarks/stability.py [--curves N] [--family usual|quick|moved] [--tuning]

The family of curves and the definitions are in docs/validation.md. The rule's constants were
chosen on seeds below 2,000,000, from which --tuning draws; the figures come from those above.
"""

import argparse
import sys
import time
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from procedures.stability import Limits, Watch, judge_samples, outliers

BLOCK = Limits(window_s=300, drift_k_s=2e-3 / 60, scatter_k=5e-3)
BATH = Limits(window_s=300, drift_k_s=1e-3 / 60, scatter_k=3e-3)
SAMPLING_S = 150.0
LENGTH_S = 6 * 3600
FIRST_HELD_OUT_SEED = 2_000_000
TARGET = 1.10
# A real rule's band lies about the set point, so it has to cover the source's own error. Narrower
# bands need the final temperature in advance: they show the most that a soak could do.
SOAK_BANDS_K = {
    "band and soak": (0.1, 0.2, 0.5, 1.0),
    "  with foresight": (0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.05, 0.1),
}


@dataclass(frozen=True)
class Curve:
    kinds: tuple[str, ...]
    limits: Limits
    resolution_k: float
    times_s: np.ndarray
    readings_k: np.ndarray
    """Departures from the final temperature."""
    ideal_s: float
    safe_s: float
    """After this the trend never again drifts at twice the limit."""


def make_curve(seed, family="usual"):
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def lag(values, tau_s):
        keep = np.exp(-1 / tau_s)
        return values[0] + lfilter([1 - keep], [1, -keep], values - values[0])

    bath = seed % 2 == 1
    shape = ("no overshoot", "one overshoot", "ringing")[seed // 2 % 3]
    rippling = seed // 6 % 2 == 1
    limits = BATH if bath else BLOCK
    tau = spread(30, 300) if family == "quick" else rng.uniform(60, 900)
    step = spread(5, 50) if bath else spread(10, 150)
    rate = (spread(0.5, 3) if bath else spread(3, 25)) / 60

    # The source slews at its limit until the controller takes over, `rest` short of the point.
    t = np.arange(LENGTH_S, dtype=float)
    rest = min(step, rate * tau * rng.uniform(0.1, 1))
    slew_s = (step - rest) / rate
    u = np.maximum(t - slew_s, 0)
    if shape == "no overshoot":
        tail = rest * np.exp(-u / tau)
    elif shape == "one overshoot":
        # Wound-up integral action: it passes the point and creeps back with the time constant.
        excess = spread(0.02, 2)
        fast = tau * rng.uniform(0.15, 0.7)
        tail = (rest + excess) * np.exp(-u / fast) - excess * np.exp(-u / tau)
    else:
        damping = rng.uniform(0.3, 0.85)
        omega = np.sqrt(1 - damping**2) / damping / tau
        tail = rest * np.exp(-u / tau) * (np.cos(omega * u) + np.sin(omega * u) / (omega * tau))
    source = rng.choice([-1, 1]) * (tail + rate * np.maximum(slew_s - t, 0))
    lag_s = spread(5, 90)
    trend = lag(source, lag_s)
    if family == "moved":
        # The probe's own quick decay ends about when the source's slow one does, and can mask it.
        moving = np.flatnonzero(np.abs(np.diff(trend)) >= limits.drift_k_s)[-1]
        moved = max(0, int(moving * rng.uniform(0.4, 1) - 10 * lag_s))
        trend = np.append(trend[moved:], np.full(moved, trend[-1]))
        trend += rng.choice([-1, 1]) * spread(1, 200) * np.exp(-t / lag_s)

    seen = trend
    if rippling:
        # A limit cycle whose period wanders, of up to 0.7 of the scatter limit.
        phase = 2 * np.pi * t / spread(20, 240) + np.cumsum(rng.normal(0, 0.02, t.size))
        size = np.sqrt(2) * limits.scatter_k * rng.uniform(0.1, 0.7)
        seen = trend + size * np.sin(phase + rng.uniform(0, 2 * np.pi))
    index = np.arange(0, LENGTH_S, rng.choice([2, 5, 5, 10, 20]))
    readings = seen[index] + rng.normal(0, limits.scatter_k * spread(0.02, 0.4), index.size)
    resolution = float(rng.choice([1e-5, 1e-4, 1e-3]))
    offset = rng.uniform(0, resolution)
    readings = np.round((readings + offset) / resolution) * resolution

    drift = np.abs(np.diff(trend))

    def last_above(limit):
        return float(np.flatnonzero(drift >= limit)[-1] + 1)

    return Curve(
        (
            "bath" if bath else "block",
            shape,
            "ripple" if rippling else "no ripple",
            "1 to 5 min" if tau < 300 else "5 to 15 min",
        ),
        limits,
        resolution,
        t[index],
        readings,
        last_above(limits.drift_k_s),
        last_above(2 * limits.drift_k_s),
    )


def run_rule(curve):
    """The first acceptance, the end of the samples that were kept, and the number of retakes."""
    times, readings = curve.times_s.tolist(), curve.readings_k.tolist()
    watch = Watch(curve.limits, curve.resolution_k)
    count = int(SAMPLING_S / times[1])
    first, retakes, i = None, 0, 0
    while i < len(times) - count:
        watch.add(times[i], readings[i])
        i += 1
        if not watch.verdict().stable:
            continue
        now = times[i - 1]
        first = now if first is None else first
        samples = list(zip(times[i : i + count], readings[i : i + count], strict=True))
        wild = outliers(*zip(*samples, strict=True), curve.resolution_k)
        t, y = zip(*(s for k, s in enumerate(samples) if k not in wild), strict=True)
        if judge_samples(t, y, curve.limits, curve.resolution_k, watch).stable:
            return first, now + SAMPLING_S, retakes
        for sample in samples:
            watch.add(*sample)
        i += count
        retakes += 1
    return first or LENGTH_S, LENGTH_S, retakes


def tune_soak(curves, bands_k):
    """The best band and soak with no unsafe acceptance on these very curves.

    The soak starts again whenever a reading leaves the band about the true final temperature.
    Returns the total time, the band and the soak.
    """
    best = (np.inf, 0.0, 0.0)
    for band in bands_k:
        stays = []
        for curve in curves:
            inside = np.concatenate([[0], np.abs(curve.readings_k) <= band, [0]])
            edges = np.flatnonzero(np.diff(inside))
            stays.append((curve.times_s[edges[::2]], curve.times_s[edges[1::2] - 1]))
        for soak in range(0, 3 * 3600, 30):
            total = 0.0
            for curve, (entered, left) in zip(curves, stays, strict=True):
                long_enough = entered[left - entered >= soak]
                accepted = long_enough[0] + soak if long_enough.size else LENGTH_S
                if accepted < curve.safe_s:
                    break
                total += accepted + SAMPLING_S
            else:
                best = min(best, (total, band, soak))
                break
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--curves", type=int, default=2400)
    parser.add_argument("--family", choices=("usual", "quick", "moved"), default="usual")
    parser.add_argument("--tuning", action="store_true", help="use the tuning seeds")
    options = parser.parse_args()
    start = 0 if options.tuning else FIRST_HELD_OUT_SEED
    curves = [make_curve(seed, options.family) for seed in range(start, start + options.curves)]

    began = time.process_time()
    first, total, retakes = np.array([run_rule(curve) for curve in curves]).T
    cpu_s = time.process_time() - began
    ideal = np.array([curve.ideal_s + SAMPLING_S for curve in curves])
    unsafe = first < np.array([curve.safe_s for curve in curves])
    never = int(np.sum(total == LENGTH_S))
    ratio = total.sum() / ideal.sum()

    print(f"{len(curves)} curves from seed {start}; mean ideal time {ideal.mean() / 60:.1f} min")
    print(f"{'':16}{'time/ideal':>11}{'unsafe':>8}")
    print(f"{'prtcal':16}{ratio:11.3f}{unsafe.sum():8}   target: none unsafe")
    if options.family == "usual":
        print(f"{'':38}and at most {TARGET:.2f}")
    for kind in sorted({(i, kind) for curve in curves for i, kind in enumerate(curve.kinds)}):
        these = np.array([kind[1] in curve.kinds for curve in curves])
        share = total[these].sum() / ideal[these].sum()
        print(f"  {kind[1]:14}{share:11.3f}{unsafe[these].sum():8}")
    for label, bands_k in SOAK_BANDS_K.items():
        soak_total, soaks = 0.0, []
        for name in ("block", "bath"):
            time_s, band, soak = tune_soak([c for c in curves if name in c.kinds], bands_k)
            soak_total += time_s
            soaks.append(f"{name} {band * 1e3:g} mK for {soak / 60:g} min")
        print(f"{label:16}{soak_total / ideal.sum():11.3f}{0:8}   {', '.join(soaks)}")
    each = total / ideal
    print(
        f"Curve by curve: mean {each.mean():.3f}, median {np.median(each):.3f}, "
        f"95th percentile {np.percentile(each, 95):.3f}, worst {each.max():.3f}"
    )
    uncredited = np.maximum(total, ideal).sum() / ideal.sum()
    print(f"Sooner than the ideal: {np.sum(each < 1)}; with no credit for those: {uncredited:.3f}")
    print(f"Points taken again: {retakes.sum():.0f}; never accepted: {never}")
    print(f"CPU time: {cpu_s / total.sum() * 3600 * 1e3:.1f} ms for each hour of settling")
    slow = options.family == "usual" and ratio > TARGET
    return int(slow or unsafe.any() or never > 0)


if __name__ == "__main__":
    sys.exit(main())
