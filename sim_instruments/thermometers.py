"""A platinum thermometer with its own curve, lag, self-heating, hysteresis and strain."""

import math
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from sim_instruments.blocks import Block, Ripple
from sim_instruments.course import Course
from sim_instruments.electronics import Electronics
from sim_instruments.hidden_curves import hidden_curve
from sim_instruments.leads import Leads
from sim_instruments.sources import Source
from sim_instruments.specs import AMBIENT_C, Effects, ErrorOf, ThermometerSpec, dice

QUENCH_C = 500.0
OWN_CURRENT_A = 0.001
"""With which an indicator or a transmitter measures its probe."""
_HYSTERESIS_SPAN_K = 60.0
_CYCLING_SPAN_K = 80.0
_LAG_IN_AIR = 5.0
_SHORT_OHM = 0.012
_DEPTH_IN_BLOCK_M, _DEPTH_IN_CELL_M = 0.15, 0.2


class Withdrawal(NamedTuple):
    t_s: float
    source: str
    to: str | None
    t_c: float
    cooling_k_s: float
    """At that moment; negative while it was warming."""
    fastest_cooling_k_s: float
    """The fastest that it had been cooled in that source while above 500 °C."""


@lru_cache(maxsize=1024)
def _room_share(
    in_block: bool, stem_m: float, shortfall: float, height_m: float, conducts: bool
) -> float:
    full = math.exp(-(_DEPTH_IN_BLOCK_M if in_block else _DEPTH_IN_CELL_M) / stem_m)
    share = (full + shortfall * in_block) * math.exp(height_m / stem_m)
    return min(1.0, share - full * (not conducts))


class SimulatedThermometer:
    def __init__(
        self, spec: ThermometerSpec, seed: int, effects: Effects, now: Callable[[], float]
    ) -> None:
        self.spec = spec
        self.name = spec.name
        self.is_reference = spec.calibration is not None
        self.curve = hidden_curve(spec, dice(seed, "curve", spec.name), effects.departure)
        self.r0_ohm = self.curve.ohms(0.0)
        is_bare = spec.output == "resistance"
        self.electronics = None if is_bare else Electronics(spec, self.curve, seed, effects)
        self.leads = Leads(spec, seed, effects) if is_bare and spec.wires < 4 else None
        draw = dice(seed, "thermometer", spec.name)

        def drawn(given: float | None, on: bool, low: float, high: float) -> float:
            value = draw.uniform(low, high)
            return value * on if given is None else given

        fine = spec.kind == "sprt"
        probe = not self.is_reference
        self.lag_s = max(drawn(spec.lag_s, effects.lag, 12, 28), 0.01)
        self.self_heating_k_w = drawn(spec.self_heating_k_w, effects.self_heating, 30, 90)
        loop_k = (0.0, 0.0) if fine else (0.002, 0.008) if probe else (0.0003, 0.001)
        self.hysteresis_k = drawn(spec.hysteresis_k, effects.hysteresis, *loop_k)
        strain_k = (0.0003, 0.0015) if fine else (0.003, 0.016)
        self.strain_k = drawn(spec.strain_k, effects.strain and probe, *strain_k)
        drifted = effects.reference_error and not probe and spec.error_k is None
        self.shift_k = drawn(None, drifted, -1, 1) * (0.0005 if fine else 0.003)
        """Lasting change since its curve was true."""
        self.stem_m = draw.uniform(0.011, 0.015)
        """The depth that cuts the room's share in its temperature by a factor of e."""
        self.sensor_m = draw.uniform(0.008, 0.025)
        """From its tip to the middle of its sensor."""
        self.shortfall = spec.shortfall
        self.well, self.height_m = spec.name, 0.0
        """Its well's name, and how far its tip is from the bottom."""
        self.read_error_ohm: ErrorOf = lambda _: 0.0
        """What the range that it is read on adds."""
        self.current_a = 0.0
        """Of its last reading."""
        self.instability_k = spec.instability_k
        self.circuit = "good"
        """Or "open" or "short"."""
        self.source: Source | None = None
        self.withdrawals: deque[Withdrawal] = deque(maxlen=1000)
        self._seed, self._effects, self._now = seed, effects, now
        self._noise = dice(seed, "thermometer noise", spec.name)
        self._included_a2 = spec.calibration_current_a**2 if self.is_reference else 0.0
        self._t, self._t_c = now(), AMBIENT_C
        self._course = Course(self._t, AMBIENT_C)
        self._hottest_c = AMBIENT_C
        self._loop_k = self._fastest_cooling_k_s = 0.0
        self._seated_s = self._unfelt_k = 0.0
        self._contact = 1.0
        self._ripple: Ripple = ()

    @property
    def place(self) -> str | None:
        return self.source.name if self.source else None

    @property
    def hottest_c(self) -> float:
        self.temperature()
        return self._hottest_c

    @property
    def defects_ohm(self) -> float:
        """What strain adds by now. It does not depend on temperature (Matthiessen's rule)."""
        return (self.strain_k + self.shift_k) * 0.00395 * self.r0_ohm

    def resistance(self, t_c: float, current_a: float = 0.0) -> float:
        """What a perfect calibration at this current would find."""
        power_w = (current_a**2 - self._included_a2) * self.curve.ohms(t_c)
        return self.curve.ohms(t_c + self.self_heating_k_w * power_w)

    def indication_error_k(self, t_c: float) -> float:
        """What a perfect calibration of its indicator or transmitter would find."""
        if self.electronics is None:
            raise ValueError(f"{self.name} is a bare probe")
        return self.electronics.exact_c(self.resistance(t_c, OWN_CURRENT_A)) - t_c

    @property
    def room_share(self) -> float:
        """The fraction of (source - room) that it misses. It falls exponentially with depth."""
        if self.source is None:
            return 1.0
        in_block = self.source.point_c is None
        conducts = self._effects.stem_conduction
        return _room_share(in_block, self.stem_m, self.shortfall, self.height_m, conducts)

    def seat(self, well: str | None, height_m: float) -> None:
        before_c = self.temperature()
        self.well, self.height_m = well or self.well, height_m
        self._seated_s, self._unfelt_k = self._now(), 0.0
        self._unfelt_k = before_c - self.temperature()

    def temperature(self) -> float:
        """Of the sensor, with no current in it."""
        now = self._now()
        source = self.source
        if source is None:
            return self._age(now)
        source.advance(now)
        trend_c = t_c = self._age(now)
        if isinstance(source.body, Block):
            t_c += source.body.wobble_k(now, trend_c, self._ripple)
        if source.point_c is None:
            t_c += self._position_k(source, t_c)
        t_c -= self.room_share * (t_c - AMBIENT_C)
        if self._unfelt_k:
            t_c += self._unfelt_k * math.exp((self._seated_s - now) / self.lag_s)
        if source.spec.error_k:
            t_c += source.spec.error_k(trend_c)
        return t_c

    def sense(self, current_a: float, readout_error_k: ErrorOf | None = None) -> float | None:
        """Its resistance now, on its readout's range, or None for an open circuit."""
        self.current_a = current_a
        if self.circuit != "good":
            return None if self.circuit == "open" else _SHORT_OHM
        t_c = self.temperature()
        error_k = self._loop_k
        if self.spec.error_k:
            error_k += self.spec.error_k(t_c)
        if readout_error_k:
            error_k += readout_error_k(t_c)
        if self.spec.noise_k:
            error_k += self._noise.gauss(0.0, self.spec.noise_k)
        if self.self_heating_k_w:
            # The power needs R only roughly: 1 % of it is some 20 µK.
            rough_ohm = self.r0_ohm * max(1 + t_c * (3.95e-3 - 5.9e-7 * t_c), 0.0)
            power_w = (current_a * current_a - self._included_a2) * rough_ohm
            error_k += self.self_heating_k_w * self._contact * power_w
        ohms = self.curve.ohms(t_c + error_k) + self.defects_ohm
        if self.leads:
            ohms += self.leads.read_ohm(t_c)
        return ohms + self.read_error_ohm(ohms)

    def follow(self, t: float, course: Course) -> None:
        self._course = course.lagged(t, self.lag_s, self._age(t))
        if self._t_c > QUENCH_C:
            self._fastest_cooling_k_s = max(self._fastest_cooling_k_s, -course.rate_at(t))

    def move(self, to: Source | None) -> None:
        if to is self.source:
            return
        now = self._now()
        self.temperature()
        if self.source:
            self._withdraw(now, self.source, to)
        self.source = to
        self._fastest_cooling_k_s, self._contact = 0.0, 1.0
        self.well, self.height_m, self._unfelt_k = self.name, 0.0, 0.0
        if to is None:
            self._course = Course(now, AMBIENT_C).lagged(now, _LAG_IN_AIR * self.lag_s, self._t_c)
            return
        to.advance(now)
        to.body.followers.append(self)
        self.follow(now, to.body.course)
        if to.point_c is not None:
            self._contact = dice(self._seed, "well", self.name, to.name).uniform(0.85, 1.15)
        if isinstance(to.body, Block):
            self._ripple = tuple(
                (size / math.hypot(1, w * self.lag_s), w, phase - math.atan(w * self.lag_s))
                for size, w, phase in to.body.ripple
            )

    def _position_k(self, source: Source, t_c: float) -> float:
        if self.spec.position_k:
            return self.spec.position_k(t_c)
        load = len(source.body.followers)
        return source.wells.place(self.well, self.height_m + self.sensor_m, load)(t_c)

    def _withdraw(self, now: float, source: Source, to: Source | None) -> None:
        source.body.followers.remove(self)
        rates = (-self._course.rate_at(now), self._fastest_cooling_k_s)
        names = (source.name, to.name if to else None)
        self.withdrawals.append(Withdrawal(now, *names, self._t_c, *rates))
        if self._t_c > QUENCH_C and self._effects.strain:
            # Vacancies are frozen in: about 1 mK from the aluminium point, 30 mK from silver.
            self.strain_k += 0.001 * math.exp((self._t_c - 660) / 90)

    def _age(self, t: float) -> float:
        """Bring up to `t` all that depends on where it has been."""
        t_c = self._course.at(t)
        change_k = t_c - self._t_c
        if change_k:
            travel_k = abs(change_k)
            if self.hysteresis_k:
                edge_k = math.copysign(self.hysteresis_k, -change_k)
                self._loop_k += (self._loop_k - edge_k) * math.expm1(-travel_k / _HYSTERESIS_SPAN_K)
            if self.strain_k and self.spec.kind == "industrial":
                self.strain_k *= math.exp(-travel_k / _CYCLING_SPAN_K)
            self.shift_k += self.instability_k * travel_k / 100
            if t_c > self._hottest_c:
                self._hottest_c = t_c
        if t_c > 250 and self.strain_k and self.source:
            # Annealing takes hours at 450 °C and minutes at 675 °C.
            mean_c = min(t_c - change_k / 2, 1200.0)
            self.strain_k *= math.exp(-(t - self._t) * math.exp((mean_c - 450) / 60) / 7200)
        self._t, self._t_c = t, t_c
        return t_c
