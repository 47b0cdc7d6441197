"""A block, bath or furnace under its controller."""

import math
from collections.abc import Callable
from random import Random
from typing import Protocol

from sim_instruments.block_models import BlockModel
from sim_instruments.course import Course, Follower
from sim_instruments.specs import AMBIENT_C

Ripple = tuple[tuple[float, float, float], ...]
"""Sines as (weight, angular frequency, phase)."""

_STEP_S = 20.0
_QUIET_STEP_S = 300.0
_RIPPLE_PERIODS_S = ((25.0, 45.0), (55.0, 90.0), (110.0, 170.0))


class Load(Protocol):
    """What stands in a block and keeps in step with it: a cell."""

    def advance(self, now: float) -> None: ...


class Block:
    """Ramps at its limit, then rings down to its set point. Nothing moves until it is asked."""

    def __init__(self, model: BlockModel, dice: Random, now: Callable[[], float]) -> None:
        self.model = model
        self.setpoint_c = min(max(25.0, model.min_c), model.max_c)
        self.output_on = False
        self.tripped = False
        self.ramp_k_s = math.inf
        self.cutout_c = max(model.max_c, 40.0) + 10.0
        self.heater = "good"
        """Or "stalled", which gives no power, or "runaway", which gives all of it."""
        self.hunting_k = 0.0
        self.span_c = (-math.inf, math.inf)
        """What its display can reach, with the power that it has."""
        self.followers: list[Follower] = []
        self.cells: list[Load] = []
        self.course = Course(now(), AMBIENT_C)
        self.ripple: Ripple = tuple(
            (dice.uniform(0.15, 0.25), math.tau / dice.uniform(*span), dice.uniform(0, math.tau))
            for span in _RIPPLE_PERIODS_S
        )
        self._error_k = model.display_error_k * dice.uniform(-1, 1)
        self._error_slope = model.display_error_k * dice.uniform(-1, 1) / 200
        self._error_wave_k = model.display_error_k * dice.uniform(-0.5, 0.5)
        self._error_per_k = math.tau / dice.uniform(200, 600)
        self._reach_k = max(model.max_c - AMBIENT_C, AMBIENT_C - model.min_c, 1.0)
        self._now = now
        self._until = now()
        self._settling = False

    def adjust(self, **changes: object) -> None:
        """Change any of the public attributes that steer it, as of now."""
        now = self._now()
        self.advance(now)
        if any(getattr(self, name) != value for name, value in changes.items()):
            for name, value in changes.items():
                setattr(self, name, value)
            self._settling = False
            self._steer(now)

    def start_at(self, t_c: float) -> None:
        self.setpoint_c, self.output_on = t_c, True
        self.course = Course(self._now(), self._true_c(t_c))

    def advance(self, now: float) -> None:
        while self._until <= now:
            self._steer(self._until)
        for cell in self.cells:
            cell.advance(now)

    def temperature(self) -> float:
        now = self._now()
        self.advance(now)
        t_c = self.course.at(now)
        return t_c + self.wobble_k(now, t_c, self.ripple)

    def display_c(self) -> float:
        return self._shown_c(self.temperature())

    def is_tripped(self) -> bool:
        self.advance(self._now())
        return self.tripped

    def duty(self) -> float:
        """Heater power in per cent, roughly."""
        short_k = self.setpoint_c - self.display_c()
        if not self.output_on or self.tripped:
            return 0.0
        holding = 50 * (self.setpoint_c - AMBIENT_C) / self._reach_k
        return min(100.0, max(-100.0, holding + 20 * short_k))

    def wobble_k(self, t: float, t_c: float, ripple: Ripple) -> float:
        if not self.output_on:
            return 0.0
        total = 0.0
        if size_k := self.model.stability_k:
            for weight, frequency, phase in ripple:
                total += weight * math.sin(frequency * t + phase)
            total *= size_k * (0.6 + 0.4 * abs(t_c - AMBIENT_C) / self._reach_k)
        if self.hunting_k:
            total += self.hunting_k * (math.sin(t / 67) + 0.6 * math.sin(t / 29))
        return total

    def display_error_k(self, t_c: float) -> float:
        """The display less the true temperature."""
        away_k = t_c - AMBIENT_C
        wave_k = self._error_wave_k * math.sin(self._error_per_k * away_k)
        return -(self._error_k + self._error_slope * away_k + wave_k)

    def _true_c(self, shown_c: float) -> float:
        t_c = shown_c
        for _ in range(4):
            t_c = shown_c - self.display_error_k(t_c)
        return t_c

    def _shown_c(self, t_c: float) -> float:
        return t_c + self.display_error_k(t_c)

    def _steer(self, t: float) -> None:
        for cell in self.cells:
            cell.advance(t)
        t_c = self.course.at(t)
        if self._shown_c(t_c) > self.cutout_c and not self.tripped:
            self.tripped, self._settling = True, False
        step_s = _STEP_S
        if self._settling:
            self.course = self.course.since(t)
            step_s = _STEP_S if self.course.modes else _QUIET_STEP_S
        elif self.tripped or not self.output_on or self.heater == "stalled":
            idle_s = max(self.model.cooling_s, 1500.0)
            self.course = Course(t, AMBIENT_C, 0.0, ((t_c - AMBIENT_C, -1 / idle_s),))
            self._settling = True
        elif self.heater == "runaway":
            self.course, step_s = Course(t, t_c, self.model.heating_k_s), 5.0
        else:
            step_s = self._approach(t, t_c)
        self._until = t + step_s
        for follower in self.followers:
            follower.follow(t, self.course)

    def _approach(self, t: float, t_c: float) -> float:
        model = self.model
        target_c = self._true_c(min(max(self.setpoint_c, self.span_c[0]), self.span_c[1]))
        if target_c >= t_c:
            rate = model.heating_k_s
        else:
            coldest_c = min(model.min_c - 15, AMBIENT_C)
            rate = max((t_c - coldest_c) / model.cooling_s, 1e-9)
        rate = min(rate, self.ramp_k_s)
        # Handing over one time constant short of the target keeps the slope continuous.
        ramp_s = abs(target_c - t_c) / rate - model.settling_s
        if ramp_s > 1e-3:
            self.course = Course(t, t_c, math.copysign(rate, target_c - t_c))
            return min(ramp_s, _STEP_S)
        decay = complex(-1, model.ringing) / model.settling_s
        self.course = Course(t, target_c, 0.0, ((t_c - target_c, decay),))
        self._settling = True
        return _STEP_S
