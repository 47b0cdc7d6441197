"""Type A evaluation of readings that need not be independent."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Mean:
    value: float
    u: float
    """Standard error from the scatter about the trend. Infinite for a single reading."""
    dof: float
    change: float
    """Size of the trend from the first reading to the last, less what scatter alone explains."""


def mean_of(times: ArrayLike, readings: ArrayLike) -> Mean:
    t, x = np.asarray(times, dtype=float), np.asarray(readings, dtype=float)
    n, value = len(x), float(x.mean())
    if n < 2:
        return Mean(value, math.inf, 1.0, 0.0)
    t, x = t - t.mean(), x - value
    spread = float(t @ t)
    # Four readings or fewer cannot spare a degree of freedom for a trend.
    fitted = 2 if n > 4 and spread > 0 else 1
    slope = float(t @ x) / spread if fitted == 2 else 0.0
    residuals = x - slope * t
    independent = max(_independent_readings(residuals), fitted + 1.0)
    variance = float(residuals @ residuals) / n / (independent - fitted)
    real_slope_squared = max(0.0, slope**2 - n * variance / spread) if slope else 0.0
    change = math.sqrt(real_slope_squared) * float(np.ptp(t))
    return Mean(value, math.sqrt(variance), independent - fitted, change)


def _independent_readings(x: NDArray[np.float64]) -> float:
    """How many independent readings these are worth: n / (1 + 2·Σ autocorrelation).

    The sum stops where the autocorrelation first fails to be positive; beyond, it is noise.
    Taking out the mean biases every autocorrelation downwards, which the numerator undoes.
    """
    n = len(x)
    power = np.abs(np.fft.rfft(x, 2 * n)) ** 2
    covariance = np.fft.irfft(power)[:n]
    if covariance[0] <= 0:
        return float(n)
    correlation = covariance[1:] / covariance[0]
    lags = int(np.argmax(correlation <= 0))
    pairs = n - 2 * lags - 1 + lags * (lags + 1) / n
    return float(pairs / (1 + 2 * correlation[:lags].sum()) + 1)
