"""The survey's estimators, on readings made here from known truths."""

import numpy as np
import pytest

from procedures.reduction.survey.limits import Difference, largest
from procedures.reduction.survey.ripple import Series, mean_differences
from procedures.reduction.survey.stem import without_stem

HEIGHTS_M = np.array([10, 20, 30, 40, 60, 75, 90, 100]) / 1e3
NOISE_K = 1.5e-4


def rippling(draw, interval_s, size_k, positions=12, read_s=300):
    """Two sensors with lags of 10 s and 30 s, read 2 s apart. Position n differs by n mK."""
    rates, phases = 2 * np.pi / draw.uniform(30, 200, 3), draw.uniform(0, 7, 3)

    def sensed(times_s, lag_s, level_k):
        waves = np.exp(1j * (np.outer(times_s, rates) + phases)) / (1 + 1j * rates * lag_s)
        t_c = level_k + size_k * waves.real.sum(axis=1) + draw.normal(0, NOISE_K, len(times_s))
        return Series(times_s, t_c, 0.0)

    starts = (np.arange(0, read_s, interval_s) + 700.0 * n for n in range(positions))
    return [(sensed(t, 10, 0), sensed(t + 2, 30, n / 1e3)) for n, t in enumerate(starts)]


@pytest.mark.parametrize("interval_s", [3, 5, 15])
@pytest.mark.parametrize("size_k", [0, 0.02])
def test_ripple_is_cancelled_down_to_the_noise_and_u_is_not_too_small(interval_s, size_k):
    draw, errors_k, us_k = np.random.default_rng(interval_s), [], []
    for _ in range(10):
        means = mean_differences(rippling(draw, interval_s, size_k))
        errors_k += [mean.value - n / 1e3 for n, mean in enumerate(means)]
        us_k += [mean.u for mean in means]
    found_k = np.sqrt(np.mean(np.square(errors_k)))
    assert found_k < 1.6 * NOISE_K * np.sqrt(2 * interval_s / 300)
    assert 0.85 < np.median(us_k) / found_k < 2


def test_a_few_readings_give_the_plain_difference():
    ((fixed, moved),) = pairs = rippling(np.random.default_rng(0), 60, 0, positions=1)
    assert mean_differences(pairs)[0].value == pytest.approx(
        np.mean(moved.t_c - fixed.t_c), abs=1e-5
    )


def test_an_error_that_two_differences_share_does_not_widen_their_limit():
    shared = [Difference(1.0, np.array([5.0, 0.0])), Difference(3.0, np.array([5.0, 0.1]))]
    assert largest(shared) == pytest.approx({"found_K": 2.0, "limit_K": 1.03 * 2.25})


def separated(draw, profile, stem, error_m=5e-4):
    """With the truth. The stem is 20 mK at the top of the zone, which is about the gradient."""
    true_m = np.append(0, HEIGHTS_M + draw.uniform(-error_m, error_m, len(HEIGHTS_M)))
    read_k = profile(true_m / 0.04) - 0.02 * stem(true_m) / stem(0.04) + draw.normal(0, 5e-5, 9)
    bottom, *others = map(Difference, read_k, 5e-5 * np.eye(9))
    found = without_stem(HEIGHTS_M, [each - bottom for each in others], 0.04, error_m, -100)
    return found, np.ptp(profile(np.linspace(0, 1, 41)))


def shapes(draw, kind):
    a, b, c = draw.uniform(-0.02, 0.02, 3)
    length_m, apart, equal_m = (
        draw.uniform(0.01, 0.016),
        draw.uniform(1.15, 1.4),
        draw.uniform(0, 0.09),
    )
    profile = {
        "cubic": lambda x: a * x + b * x**2 + 0.4 * c * x**3,
        "cosh": lambda x: 2 * a * np.cosh(x - abs(b) / 0.04),
    }.get(kind, lambda x: a * x + b * x**2)
    lengths_m = [length_m * apart, length_m / apart] if kind == "two lengths" else [length_m]
    return profile, lambda h: sum(np.exp((h - equal_m) / each) for each in lengths_m)


def test_the_axial_limit_is_close_and_covers_where_the_shapes_are_those_assumed():
    draw = np.random.default_rng(1)
    cases = [separated(draw, *shapes(draw, "usual")) for _ in range(40)]
    ratios = np.array([found.effect["limit_K"] / true_k for found, true_k in cases])
    assert np.mean(ratios >= 1) >= 0.95
    assert np.median(ratios) <= 1.3


@pytest.mark.parametrize("kind", ["cubic", "cosh", "two lengths"])
def test_the_wide_axial_limit_covers_other_shapes(kind):
    draw = np.random.default_rng(2)
    cases = [separated(draw, *shapes(draw, kind)) for _ in range(40)]
    assert np.mean([found.wide_k >= true_k for found, true_k in cases]) >= 0.95


@pytest.mark.parametrize(
    ("gradient_k", "stem"),
    [
        (0.002, lambda h: np.exp(h / 0.013)),
        (0.03, lambda h: np.exp(h / 0.009 - 3) + np.exp(h / 0.018)),
    ],
)
def test_the_wide_limit_stands_where_the_stem_dominates_or_is_seen_to_bend(gradient_k, stem):
    found, true_k = separated(np.random.default_rng(3), lambda x: gradient_k * x, stem, 1e-4)
    assert found.effect["limit_K"] == found.wide_k >= true_k
