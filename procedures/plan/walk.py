"""The bench in imagination, over which each step works out how long it will take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from procedures.events import Places
from procedures.plan.leads import lead_instruction, leads_needed, sharers
from procedures.plan.moves import instruction, leaving_c, moves_needed
from procedures.plan.pace import SourcePace, decay_s
from procedures.plan.setup import Setup
from procedures.plan.sources import point_c
from procedures.settings.bench import ROOM_C

_LAG_S = 25.0
"""The time constant of a sheathed thermometer in a well."""
_PARKED_S = 1800.0
"""That of a source that is left to itself, unless it is slower even at full effort."""
_TRIM_K = 0.1
"""The usual error of a source's own sensor."""
_EARLY_SHARE = 0.6
"""Of the early samples' time. The verdict comes too soon for some, and slower rounds delay it."""


@dataclass
class Walk:
    """Each method changes the bench, and returns the seconds that it takes."""

    setup: Setup
    places: dict[str, str | None]
    t_c: dict[str, float] = field(default_factory=dict)
    now_s: float = 0.0
    asked: list[tuple[float, str]] = field(default_factory=list)
    """What the present step asks of the operator, and when."""
    phases: dict[str, float] = field(default_factory=dict)
    """When the present step reaches phases that a live run can set its estimate by."""
    _arrives_s: dict[str, float] = field(default_factory=dict)
    _steady_s: dict[str, float] = field(default_factory=dict)
    _parked_s: dict[str, float] = field(default_factory=dict)
    _connected: set[str] = field(default_factory=set)
    _placed_s: float = -math.inf

    @property
    def settling_s(self) -> float:
        """Of a thermometer that is put into a source that is ready."""
        rule = self.setup.job.procedure.stability
        interval_s = self.setup.job.procedure.sampling.interval
        return decay_s(100.0, _LAG_S, rule) + SourcePace().judging_s(rule, 1, interval_s)

    def ask(self, text: str) -> None:
        self.asked.append((self.now_s, text))

    def place(
        self,
        source: str,
        names: Sequence[str],
        spare: str | None = None,
        elsewhere: Places | None = None,
    ) -> float:
        setup, began_s = self.setup, self.now_s
        moves = moves_needed(setup, self.places, source, names, spare, elsewhere)
        leads = leads_needed(sharers(setup.job), self._connected, names)
        self._connected = {n for n in (*self._connected, *leads) if leads.get(n, True)}
        wiring = lead_instruction(setup.job, leads)
        if not moves:
            if wiring:
                self.ask(wiring)
            return 0.0
        anneal = setup.job.procedure.anneal
        hot = bool(spare or (anneal and anneal.hot_transfer and source == anneal.source))
        if not hot:
            for name, target in moves.items():
                if origin := self.places[name]:
                    self.cool(origin, leaving_c(setup, name, origin, target))
            for name in setup.driven:
                if name != source:
                    self._parked_s.setdefault(name, self.now_s)
        text = instruction(
            setup.job.bench,
            moves,
            self.places,
            self._temperature_c,
            hot and all(self.places[name] for name in moves),
        )
        self.ask(f"{text} {wiring}".rstrip())
        self.places |= moves
        self._placed_s = self.now_s
        return self.now_s - began_s

    def cool(self, name: str | None, limit_c: float) -> float:
        if name is None or self._temperature_c(name) <= limit_c:
            return 0.0
        seconds = self._ramp_s(name, self._temperature_c(name), limit_c)
        self.t_c[name] = limit_c
        self._parked_s.pop(name, None)
        self.now_s += seconds
        return seconds

    def set(self, name: str, t_c: float) -> None:
        """Without waiting for it."""
        setup, from_c = self.setup, self._temperature_c(name)
        self.t_c[name] = t_c
        self._parked_s.pop(name, None)
        source, can = setup.job.bench.sources[name], setup.sources[name].abilities
        if source.tended or from_c == t_c:
            return
        if source.manual:
            self.ask(f"Set {name} to {t_c:g} °C.")
        self._arrives_s[name] = self.now_s + self._ramp_s(name, from_c, t_c)
        approach_s = setup.pace.of(name).approach_s(can, from_c, t_c, setup.job.procedure.stability)
        self._steady_s[name] = self._arrives_s[name] + approach_s

    def travel(self, name: str, t_c: float) -> float:
        self.set(name, t_c)
        return self._wait(self._arrives_s.get(name, 0.0))

    def settle(self, name: str, trimmed: bool = False, early: int = 0) -> float:
        """Once the source has arrived, until the samples begin, which may be `early`."""
        rule, pace = self.setup.job.procedure.stability, self.setup.pace.of(name)
        followed_s = self._placed_s + decay_s(self.t_c[name] - ROOM_C, _LAG_S, rule)
        steady_s = max(self._steady_s.get(name, 0.0), followed_s, self.now_s)
        tau_s = pace.time_constant_s(self.setup.sources[name].abilities)
        ramped = not trimmed and steady_s > max(followed_s, self.now_s)
        if trimmed:
            steady_s += rule.window + decay_s(_TRIM_K, tau_s, rule)
        inside = [each for each, place in self.places.items() if place == name]
        polled = [each for each in inside if not self.setup.thermometers[each].by_hand]
        round_s = self.setup.scan_s(polled)
        judging_s = pace.judging_s(rule, len(polled), round_s, tau_s if ramped else None)
        early_s = _EARLY_SHARE * min(early * self.setup.scan_s(polled, sampled=True), rule.window)
        return self._wait(steady_s + judging_s - early_s)

    def _wait(self, until_s: float) -> float:
        seconds = max(0.0, until_s - self.now_s)
        self.now_s += seconds
        return seconds

    def _temperature_c(self, name: str) -> float:
        source = self.setup.job.bench.sources[name]
        t_c = self.t_c.get(
            name, point_c(source.point) if source.tended and source.point else ROOM_C
        )
        if name not in self._parked_s:
            return t_c
        can, slowest_s = self.setup.sources[name].abilities, _PARKED_S
        if t_c > ROOM_C + 2:
            one_kelvin_s = self.setup.pace.of(name).ramp_s(can, t_c, t_c - 1)
            slowest_s = max(slowest_s, one_kelvin_s * (t_c - ROOM_C))
        return ROOM_C + (t_c - ROOM_C) * math.exp((self._parked_s[name] - self.now_s) / slowest_s)

    def _ramp_s(self, name: str, from_c: float, to_c: float) -> float:
        setup = self.setup
        pace, can = setup.pace.of(name), setup.sources[name].abilities
        inside = [setup.thermometers[n] for n, place in self.places.items() if place == name]
        floor_c = max(to_c, min((each.withdrawal_c for each in inside), default=math.inf))
        if setup.cooling_k_s is None or from_c <= floor_c:
            return pace.ramp_s(can, from_c, to_c)
        controlled_s = (from_c - floor_c) / setup.cooling_k_s
        return max(controlled_s, pace.ramp_s(can, from_c, floor_c)) + pace.ramp_s(
            can, floor_c, to_c
        )
