"""The sub-ranges of ITS-90 and their deviation functions, numbered as NIST numbers them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermometry import its90
from thermometry.elementwise import (
    EvenTable,
    Values,
    at_least,
    derivative,
    exp,
    log,
    newton,
    polynomial,
)
from thermometry.errors import CalibrationError


@dataclass(frozen=True)
class Subrange:
    low_c: float
    high_c: float
    names: tuple[str, ...]
    points: tuple[str, ...]
    """The fixed points that define it, beside the triple point of water."""


def _subrange(low: str, high: str, names: str, points: str) -> Subrange:
    t_c = {name: point.t_c for name, point in its90.FIXED_POINTS.items()} | {"ice": 0.0}
    return Subrange(t_c[low], t_c[high], tuple(names.split()), tuple(points.split()))


SUBRANGES: dict[int, Subrange] = {
    1: _subrange("e-H2", "H2O", "a1 b1 c1 c2 c3 c4 c5", "e-H2 Ne O2 Ar Hg"),
    2: _subrange("Ne", "H2O", "a2 b2 c1 c2 c3", "e-H2 Ne O2 Ar Hg"),
    3: _subrange("O2", "H2O", "a3 b3 c1", "O2 Ar Hg"),
    4: _subrange("Ar", "H2O", "a4 b4", "Ar Hg"),
    5: _subrange("Hg", "Ga", "a5 b5", "Hg Ga"),
    6: _subrange("ice", "Ag", "a6 b6 c6 d", "Sn Zn Al Ag"),
    7: _subrange("ice", "Al", "a7 b7 c7", "Sn Zn Al"),
    8: _subrange("ice", "Zn", "a8 b8", "Sn Zn"),
    9: _subrange("ice", "Sn", "a9 b9", "In Sn"),
    10: _subrange("ice", "In", "a10", "In"),
    11: _subrange("ice", "Ga", "a11", "Ga"),
}
FIRST_LOG_POWER = {1: 3, 2: 1, 3: 2}
"""The power of ln W that c1 multiplies, in the sub-ranges that have such terms."""
_WR_AL = its90.wr(its90.FIXED_POINTS["Al"].t_c)
_LEAST_WR, _LN_WR_SPAN, _NODES = 1e-4, 11.0, 8001


def combine(numbers: Iterable[int]) -> tuple[int, ...]:
    """The sub-ranges in order, if they can share a calibration: at most one on each side."""
    chosen = tuple(sorted(set(numbers)))
    for number in chosen:
        if number not in SUBRANGES:
            raise CalibrationError(f"there is no sub-range {number}; they are numbered 1 to 11")
    if len(chosen) > 2 or (len(chosen) == 2 and (chosen[0] > 5 or chosen[1] < 5)):
        raise CalibrationError(
            f"sub-ranges {', '.join(map(str, chosen))} overlap; a calibration takes one below "
            "0.01 °C (1 to 5) and one above (5 to 11)"
        )
    return chosen


def terms(number: int, w: Values) -> list[Values]:
    """What each coefficient multiplies, in the order of their names, but for sub-range 6's d."""
    x, count = w - 1, len(SUBRANGES[number].names)
    if number == 4:
        return [x, x * log(w)]
    if number in FIRST_LOG_POWER:
        return [x, x * x] + [log(w) ** (FIRST_LOG_POWER[number] + i) for i in range(count - 2)]
    return [x ** (i + 1) for i in range(min(count, 3))]


class Deviation:
    """W - Wr as a function of the thermometer's own W. Its methods are elementwise kernels."""

    def __init__(self, number: int, coefficients: Mapping[str, float]) -> None:
        values = [coefficients[name] for name in SUBRANGES[number].names]
        self._in_log: Sequence[float] = ()
        self._x_log = self._d = 0.0
        if number in FIRST_LOG_POWER:
            self._in_log = [*values[:1:-1]] + [0.0] * FIRST_LOG_POWER[number]
            values = values[:2]
        elif number == 4:
            self._x_log = values.pop()
        self._in_x = (*values[:3][::-1], 0.0)
        self._dx = (0.0, values[0]) if len(values) == 1 else derivative(self._in_x)
        self._dlog = derivative(self._in_log)
        if number == 6:
            # W(Al) is the thermometer's own, which a, b and c alone determine.
            self.w_al = self.w(_WR_AL)
            self._d = values[3]

    def wr(self, w: Values) -> Values:
        x = w - 1
        ratio = w - polynomial(self._in_x, x)
        if self._x_log:
            ratio -= self._x_log * x * log(w)
        elif self._in_log:
            ratio -= polynomial(self._in_log, log(w))
        elif self._d:
            ratio -= self._d * at_least(w - self.w_al, 0.0) ** 2
        return ratio

    def dwr_dw(self, w: Values) -> Values:
        x = w - 1
        slope = 1 - polynomial(self._dx, x)
        if self._x_log:
            slope -= self._x_log * (log(w) + x / w)
        elif self._in_log:
            slope -= polynomial(self._dlog, log(w)) / w
        elif self._d:
            slope -= 2 * self._d * at_least(w - self.w_al, 0.0)
        return slope

    def w(self, wr: Values) -> Values:
        if not self._in_log:
            return newton(lambda w: (self.wr(w) - wr) / self.dwr_dw(w), wr, 1e-6)

        # In ln W these deviations are gentle down to 13.8 K, where in W they are steep.
        def step(ln_w: Values) -> Values:
            w = exp(ln_w)
            x = w - 1
            excess = w - wr - polynomial(self._in_x, x) - polynomial(self._in_log, ln_w)
            return excess / (w - w * polynomial(self._dx, x) - polynomial(self._dlog, ln_w))

        return exp(newton(step, self._rough_ln_w(log(wr)), 1e-5))

    @cached_property
    def least_w(self) -> float:
        return exp(float(self._rising[1][0])) if self._in_log else 0.0

    @cached_property
    def _rough_ln_w(self) -> EvenTable:
        """Of ln Wr."""
        ratio, ln_w = self._rising
        low = log(max(float(ratio[0]), _LEAST_WR))
        ln_wr = np.linspace(low, low + _LN_WR_SPAN, _NODES)
        return EvenTable(low, low + _LN_WR_SPAN, np.interp(np.exp(ln_wr), ratio, ln_w))

    @cached_property
    def _rising(self) -> tuple[np.ndarray, np.ndarray]:
        """Wr and ln W along the branch through W = 1.

        Below the coldest point the logarithmic terms may turn the curve round, and give each Wr a
        second root that belongs to no thermometer.
        """
        ln_w = np.linspace(-9.0, 1.8, 5401)
        ratio = self.wr(np.exp(ln_w))
        turns = np.flatnonzero(np.diff(ratio) <= 0)
        first = min(max(turns[ln_w[turns] < 0], default=-2) + 2, ln_w.size - 1)
        last = min(turns[ln_w[turns] >= 0], default=ln_w.size - 1)
        branch = slice(first, max(first, last) + 1)
        return ratio[branch], ln_w[branch]
