import math

import numpy as np
import pytest
from scipy.signal import lfilter

from thermometry.uncertainty.series import mean_of


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.8])
def test_the_standard_error_is_the_real_scatter_of_the_mean(correlation):
    white = np.random.default_rng(0).normal(size=(600, 220))
    series = lfilter([1], [1, -correlation], white)[:, 100:]
    claimed = math.sqrt(np.mean([mean_of(range(120), one).u ** 2 for one in series]))
    # s/√n would claim a third of it at a correlation of 0.8.
    assert claimed == pytest.approx(series.mean(axis=1).std(), rel=0.12)


def test_repeating_each_reading_does_not_improve_the_mean():
    readings = np.random.default_rng(1).normal(size=200)
    once, repeated = mean_of(range(200), readings), mean_of(range(1000), readings.repeat(5))
    assert repeated.u == pytest.approx(once.u, rel=0.15)


def test_a_trend_is_told_from_scatter():
    mean = mean_of(range(11), 100 + 0.001 * np.arange(11))
    assert (mean.value, mean.u, mean.change) == pytest.approx((100.005, 0, 0.01), abs=1e-12)


def test_few_readings():
    assert mean_of([0], [5]).u == math.inf
    two = mean_of([0, 1], [4, 6])
    assert (two.value, two.u, two.dof) == (5, 1, 1)
    assert mean_of(range(9), [7] * 9).u == 0
