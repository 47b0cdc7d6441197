"""One formula for floats and arrays.

A kernel is written with arithmetic operators, so it takes either. A float never touches numpy,
whose overhead would be most of its cost. An array goes through in blocks that stay in the cache.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Values = Any
"""A float, or an array of them. A function returns the kind that it was given."""
Kernel = Callable[[Values], Values]

_BLOCK = 16_384
_MOST_STEPS = 60


def evaluate(kernel: Kernel, given: Values, low: float, high: float) -> Values:
    """The kernel of every value from low to high, and NaN for any other."""
    if isinstance(given, (float, int)):
        try:
            return kernel(float(given)) if low <= given <= high else math.nan
        except ArithmeticError:
            return math.nan
    values = np.asarray(given, dtype=float)
    if values.ndim == 0:
        return evaluate(kernel, float(values), low, high)
    flat = values.ravel()
    result = np.empty(flat.size)
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, _BLOCK):
            block = flat[start : start + _BLOCK]
            result[start : start + _BLOCK] = kernel(within(block, low, high))
    return result.reshape(values.shape)


def within(x: Values, low: float, high: float) -> Values:
    if isinstance(x, float):
        return x if low <= x <= high else math.nan
    if low <= x.min() and x.max() <= high:
        return x
    return np.where((low <= x) & (x <= high), x, np.nan)


def piecewise(x: Values, edge: float, below: Kernel, above: Kernel) -> Values:
    if isinstance(x, float):
        return below(x) if x < edge else above(x)
    is_below = x < edge
    count = np.count_nonzero(is_below)
    if count in (0, x.size):
        return below(x) if count else above(x)
    result = np.empty(x.size)
    for kernel, chosen in ((below, is_below), (above, ~is_below)):
        # Indices are several times faster than a mask when the two kinds are shuffled.
        where = chosen.nonzero()[0]
        result[where] = kernel(x.take(where))
    return result


def polynomial(descending: Sequence[float], x: Values) -> Values:
    total = descending[0] * x
    for coefficient in descending[1:-1]:
        if coefficient:
            total += coefficient
        total *= x
    if descending[-1]:
        total += descending[-1]
    return total


def derivative(descending: Sequence[float]) -> tuple[float, ...]:
    degree = len(descending) - 1
    return tuple((degree - i) * c for i, c in enumerate(descending[:-1]))


class EvenTable:
    """Straight lines through evenly spaced values, and NaN beyond their ends.

    Even spacing needs no search, which on shuffled values is most of the time of `np.interp`.
    """

    def __init__(self, low: float, high: float, values: np.ndarray) -> None:
        self._low, self._high, self._values = low, high, values
        self._per_x = (values.size - 1) / (high - low)
        self._rises = np.append(np.diff(values), 0.0)

    def __call__(self, x: Values) -> Values:
        values, rises = self._values, self._rises
        place = (within(x, self._low, self._high) - self._low) * self._per_x
        if isinstance(place, float):
            at = 0 if math.isnan(place) else int(place)
            return values.item(at) + rises.item(at) * (place - at)
        rows = place.astype(np.intp)  # What a NaN becomes is clipped, and it stays a NaN.
        return values.take(rows, mode="clip") + rises.take(rows, mode="clip") * (place - rows)


def newton(step_at: Kernel, x: Values, last_step: float) -> Values:
    """Subtract steps until one is below `last_step`. A value that never settles is NaN."""
    scalar = isinstance(x, float)
    for _ in range(_MOST_STEPS):
        step = step_at(x)
        x = x - step
        moving = abs(step) > last_step
        if not (moving if scalar else moving.any()):
            return x
    return math.nan if scalar else np.where(moving, np.nan, x)


def log(x: Values) -> Values:
    if isinstance(x, float):
        return math.log(x) if x > 0 else math.nan
    return np.log(x)


def exp(x: Values) -> Values:
    return math.exp(x) if isinstance(x, float) else np.exp(x)


def sqrt(x: Values) -> Values:
    if isinstance(x, float):
        return math.sqrt(x) if x >= 0 else math.nan
    return np.sqrt(x)


def at_least(x: Values, floor: float) -> Values:
    return max(x, floor) if isinstance(x, float) else np.maximum(x, floor)


def at_most(x: Values, ceiling: float) -> Values:
    return min(x, ceiling) if isinstance(x, float) else np.minimum(x, ceiling)
