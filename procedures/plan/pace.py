"""How quickly a bench works: by its data sheets, and by what its earlier runs showed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from drivers.core.protocols import SourceAbilities
from procedures.plan.sample_count import Noise
from procedures.settings.bench import ROOM_C
from procedures.settings.procedure import Stability
from procedures.stability.approach import after_ramp_s

_PIECES = 24
_HOT_END_C = 100.0
_RESERVE = 0.1
"""A cooler can pull this share of its range below its lowest set point, or it never arrives."""
_DECAYS = 9.0
"""So many time constants bring a source from full speed to within some millikelvin."""
_SURE_SHARE = 0.15
"""Beyond its span, the rule waits for the last of the bend to go: this share of its look ahead."""
_RIPPLE_IN_LIMIT = 0.3
"""A guess at a thermometer's scatter, as a share of `stability.scatter`."""
_SCATTERS = 4.0
"""A decay of this many times the scatter limit bends a window by about that limit."""

Slowness = tuple[tuple[float, float], ...]
"""By rising temperature: how many times longer than its data sheet says a source takes."""


@dataclass(frozen=True)
class SourcePace:
    heating: Slowness = ()
    cooling: Slowness = ()
    settling_s: float | None = None
    """The time constant of its last approach to a set point, once that has been measured."""
    noise: Noise | None = None
    """Of the noisiest probe in it, against the reference."""
    ripple_k: float | None = None
    """The scatter of a thermometer in it."""

    def time_constant_s(self, can: SourceAbilities) -> float:
        return self.settling_s or can.settling_s / _DECAYS

    def ramp_s(self, can: SourceAbilities, from_c: float, to_c: float) -> float:
        """At full effort."""
        if from_c == to_c:
            return 0.0
        step_k = (to_c - from_c) / _PIECES
        t_c = from_c + step_k * (np.arange(_PIECES) + 0.5)
        seconds = np.full(_PIECES, abs(step_k))
        seconds /= can.heating_k_s if step_k > 0 else _cooling_k_s(can, t_c)
        if slowness := self.heating if step_k > 0 else self.cooling:
            seconds *= np.interp(t_c, *np.array(slowness).T)
        return float(seconds.sum())

    def approach_s(
        self, can: SourceAbilities, from_c: float, to_c: float, rule: Stability
    ) -> float:
        """From the end of the ramp until the first reading of a window that can pass."""
        change_k = to_c - from_c
        if not change_k:
            return 0.0
        last_k = math.copysign(min(abs(change_k), 1.0), change_k)
        rate = abs(last_k) / self.ramp_s(can, to_c - last_k, to_c)
        # The controller eases off one time constant before a full effort would arrive.
        tau_s = self.time_constant_s(can)
        eased_k = min(abs(change_k), rate * tau_s)
        return decay_s(eased_k, tau_s, rule) - eased_k / rate

    def judging_s(
        self, rule: Stability, thermometers: int, round_s: float, tau_s: float | None = None
    ) -> float:
        """From when the thermometers are steady until the rule is sure of them all at once.

        It looks further back until the error of the drift ahead fits under twice the limit.
        `tau_s` is the source's time constant, where they have followed it on a ramp.
        """
        window_s = max(rule.window, 5 * round_s)
        scatter_k = _RIPPLE_IN_LIMIT * rule.scatter if self.ripple_k is None else self.ripple_k
        # Half of what the worst of so many would add: they share their ripple, and a pass stands.
        deviates = 1.5 + math.sqrt(math.log(max(1, thermometers)) / 2)
        span_s, ahead_s = window_s, window_s if tau_s is None else after_ramp_s(window_s, tau_s)
        while span_s < 16 * window_s:
            ahead = ((span_s - window_s) / 2 + ahead_s) / span_s
            # The standard error of a parabola's slope, so many spans from its middle.
            error = scatter_k / span_s * math.sqrt(12 * (1 + 60 * ahead**2) * round_s / span_s)
            if deviates * error <= 2 * rule.drift:
                break
            span_s *= 1.02
        return span_s + _SURE_SHARE * ahead_s + rule.hold


@dataclass(frozen=True)
class Pace:
    sources: Mapping[str, SourcePace] = field(default_factory=dict)
    reading_s: Mapping[str, float] = field(default_factory=dict)
    """For each readout, with its switching, its commands and the sources' polls in between."""
    runs: int = 0
    """How many earlier runs it rests on."""

    def of(self, source: str) -> SourcePace:
        return self.sources.get(source, SourcePace())


def decay_s(size_k: float, time_constant_s: float, rule: Stability) -> float:
    """Until what is left of a step no longer breaks the limits."""
    band_k = min(rule.drift * max(rule.window, time_constant_s), _SCATTERS * rule.scatter)
    return time_constant_s * math.log(max(1.0, abs(size_k) / band_k))


def _cooling_k_s(can: SourceAbilities, t_c: np.ndarray) -> np.ndarray:
    """Newton's law, scaled so that the span that data sheets time is crossed at the stated rate."""
    if can.min_c < ROOM_C:
        high_c, low_c = ROOM_C, can.min_c
        sink_c = low_c - _RESERVE * (min(can.max_c, 2 * _HOT_END_C) - low_c) - 1
    else:
        high_c, sink_c = can.max_c, ROOM_C - 1
        low_c = max(can.min_c, _HOT_END_C) if high_c > 1.5 * _HOT_END_C else can.min_c
    high_c = max(high_c, low_c + 1)
    ratio = math.log((high_c - sink_c) / (low_c - sink_c))
    return np.maximum(t_c - sink_c, 1.0) * ratio * can.cooling_k_s / (high_c - low_c)
