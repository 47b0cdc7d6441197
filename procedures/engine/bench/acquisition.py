"""Reading thermometers. Each reading is in the journal before anything looks at it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.core.protocols import LinkError, Reading, Readout
from procedures.engine.bench.links import FEW_TRIES, Links
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.plausibility import nominal_error_k
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.bench.typed_readings import TypedReadings
from procedures.engine.interruptions import Again, Failure
from procedures.engine.session import Session
from procedures.events import Lost, Regained
from procedures.plan.thermometers import Thermometer
from procedures.settings.bench import ROOM_C

_BAD_IN_A_ROW = 5
_IDLE_S = 15.0
_SLOW = 3.0
"""A reading that takes so many times its usual time was waited for."""
_MENDED_S = 60.0
"""For how long a marked lead must read well."""
_CATCHING_UP_S = 600.0
"""For how long a slow sensor may stay outside a span that its well is in."""
_LONGEST_UNTRIED_S = 600.0
"""Of a longer time between two tries of a marked lead, only so much counts against it."""
_MOST_MARKS = 10
"""Of one lead in one step. A lead that never lasts a measurement must not hold the run for ever."""
_SWAPPED_K = 15.0
_RAMPING_K = 45.0


class Taken(NamedTuple):
    id: int
    t_s: float
    ohms: float | None
    t_c: float
    again_k: float | None = None
    """How much higher a second reading was, straight afterwards."""
    repeat_failed: bool = False


class _Tried(NamedTuple):
    """The last try of a marked lead."""

    at_s: float
    for_s: float = 0.0
    """For how long it has been tried in all."""
    good: bool = False


@dataclass
class Acquisition:
    session: Session
    links: Links
    sources: Sources
    progress: Progress
    operator: Operator
    bad_readings: Counter[str] = field(default_factory=Counter)
    hot_readings: Counter[str] = field(default_factory=Counter)
    """Both count a thermometer's readings in a row."""
    _marks: Counter[tuple[int | None, str]] = field(default_factory=Counter)
    _good_since_s: dict[str, float] = field(default_factory=dict)
    _try_marked_s: float = 0.0
    _tried: dict[str, _Tried] = field(default_factory=dict)
    _reading_s: dict[str, float] = field(default_factory=dict)
    _watch_reference_s: float = 0.0
    _saturated_s: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._typing = TypedReadings(self.session, self.sources, self.operator)

    def rounds(
        self,
        names: Sequence[str],
        purpose: str | Callable[[], str] = "watch",
        second_current: bool = False,
        idle: Callable[[], bool] = lambda: False,
    ) -> Iterator[dict[str, Taken]]:
        """The good readings of each round, for ever. Typed readings are asked for only as samples.

        While `idle` says that no decision is near, rounds are spaced out, which spares a scanner's
        relays. Any bad or hot reading brings the full rate back. A function for `purpose` is asked
        before each round.
        """
        session = self.session
        interval_s = session.procedure.sampling.interval
        idle_s = max(interval_s, min(_IDLE_S, session.limits.window_s / 20))
        thermometers = [session.plan.thermometers[name] for name in names]
        due_s = session.now()
        while True:
            session.tick()
            taken, began_s = {}, session.now()
            sampling = (purpose if isinstance(purpose, str) else purpose()) == "sample"
            for each in thermometers:
                if each.by_hand and not sampling:
                    continue
                self.sources.supervise()
                if self.readable([each.name]):
                    if sampling:
                        reading = self.read_sample(each, second_current)
                    else:
                        reading = self.read(each, "watch", second_current)
                    if reading:
                        taken[each.name] = reading
            if not sampling:
                self._try_marked()
            self._watch_preheating(names)
            self.progress.report()
            yield taken
            at_ease = idle() and not any(
                self.hot_readings[n] or self.bad_readings[n] for n in session.active(names)
            )
            # A scan that is longer than the spacing would otherwise never rest.
            rest_s = (
                min(idle_s, session.now() - began_s) if at_ease and idle_s > interval_s else 0.0
            )
            due_s = max(due_s + (idle_s if at_ease else interval_s), session.now() + rest_s)
            session.wait_until(due_s, self.sources.supervise)

    def readable(self, names: Sequence[str]) -> list[str]:
        thermometers, away = self.session.plan.thermometers, self.links.away
        return [n for n in self.session.active(names) if thermometers[n].readout not in away]

    def owing(self) -> list[str]:
        """As `Session.owing`, but a lead that has just failed is given `safety.retry` to mend."""
        session = self.session

        def worth_waiting() -> bool:
            owed = session.ledger.owed(session.step or 0)
            marks = [lost for name, lost in session.state.marked.items() if name in owed]
            return any(session.now() < lost.at.t_s + session.bench.safety.retry for lost in marks)

        if not session.owing() and worth_waiting():
            self.progress.begin("waiting for a lead")
            reference = session.plan.steps[session.step or 0].reference
            for _ in self.rounds([reference] if reference else [], idle=lambda: True):
                if not worth_waiting():
                    break
        return session.owing()

    def watch(self, names: Sequence[str], seconds: float, second_current: bool = False) -> None:
        session = self.session
        began_s = session.now()
        for _ in self.rounds(names, second_current=second_current):
            if session.now() - began_s >= seconds:
                return
            self.progress.fraction = (session.now() - began_s) / seconds

    def read_sample(self, each: Thermometer, second_current: bool = False) -> Taken | None:
        """No link has a checksum, and in a block's ripple only a repeat shows a wrong digit."""
        sample = self.read(each, "sample", second_current)
        if sample is None or each.by_hand or not self.session.procedure.sampling.read_twice:
            return sample
        connections = self.links.connections[each.readout]
        again = self.read(each, "watch", second_current)
        if again is None or self.links.connections[each.readout] != connections:
            return sample._replace(repeat_failed=True)
        return sample._replace(again_k=again.t_c - sample.t_c)

    def read(self, each: Thermometer, purpose: str, second_current: bool = False) -> Taken | None:
        session = self.session
        session.require_connected(each.name)
        channel = each.second_channel if second_current and each.second_channel else each.channel
        where = (session.step, each.readout, channel.number, each.name, purpose)

        def rejected(raw: str, reason: str) -> None:
            session.recorder.reading(
                session.now(),
                *where,
                None,
                None,
                channel.current_a,
                raw,
                reason,
                channel.quantity,
                None,
            )

        def measure(readout: Readout) -> tuple[float, Reading]:
            for _ in range(FEW_TRIES):
                began_s = session.now()
                reading = readout.read(channel)
                if reading.fault != "stale":
                    self._reading_s[each.name] = took_s = session.now() - began_s
                    # After a long wait, the value is from the end of it, and not from the middle.
                    age_s = min(took_s, _SLOW * each.reading_s) / 2
                    return session.now() - (reading.age_s or age_s), reading
                rejected(reading.raw, "stale")
            raise LinkError(f"{each.readout} gives no new reading on channel {channel.number}")

        if each.by_hand:
            t_s, reading = self._typing.read(each, channel, rejected)
        else:
            self.sources.call_the_roll(self._reading_s.get(each.name, 0.0))
            t_s, reading = self.links.call(each.readout, measure, rejected)
        value = reading.ohms if reading.value is None else reading.value
        ohms, t_c, fault = each.interpret(value)
        current_a = None if each.output else reading.current_a or channel.current_a
        row = session.recorder.reading(
            t_s, *where, ohms, t_c, current_a, reading.raw, fault, channel.quantity, value
        )
        if t_c is None:
            self.progress.latest.pop(each.name, None)
            if not self._outside_span(each, value):
                self._count_bad(each, fault or "")
            return None
        self._saturated_s.pop(each.name, None)
        self.bad_readings[each.name] = 0
        self._good_since_s[each.name] = min(t_s, self._good_since_s.get(each.name, t_s))
        self.progress.latest[each.name] = (t_c, ohms)
        self._check_heat(each, t_c)
        return Taken(row, t_s, ohms, t_c)

    def _outside_span(self, each: Thermometer, value: float | None) -> bool:
        """Whether a loop is saturated only because its sensor is not yet within its span."""
        if each.by_hand or each.output is None or not each.output.saturated(value or 0.0):
            return False
        session = self.session
        place = session.state.places[each.name]
        reference = self.progress.latest.get(session.procedure.reference or "")
        well_c = self.sources.displays.get(place or "", reference[0] if reference else None)
        if place is None or (well_c is not None and not each.output.covers(well_c)):
            self._saturated_s.pop(each.name, None)
            return True
        since_s = self._saturated_s.setdefault(each.name, session.now())
        return session.now() - since_s < _CATCHING_UP_S

    def _count_bad(self, each: Thermometer, fault: str) -> None:
        session = self.session
        place = session.state.places[each.name]
        if self.sources.displays.get(place or "", -math.inf) > each.top_c - 10:
            # A source that starts hotter than the plan goes can be past the readout's range.
            return
        self.bad_readings[each.name] += 1
        if each.name in self._good_since_s:
            self._good_since_s[each.name] = math.inf
        if self.bad_readings[each.name] < _BAD_IN_A_ROW or each.name in session.state.marked:
            return
        reason = f"{each.name} on channel {each.channel.number} of {each.readout} reads {fault}"
        probes = session.ledger.probes if each.is_probe else [each.name]
        # At the very start it is a mistake in setting up, and whoever made it is still there.
        never_read = not session.state.measurements and not self._good_since_s.keys() & probes
        self._marks[session.step, each.name] += 1
        if never_read and all(self.bad_readings[name] for name in probes):
            self.give_up(each, reason, alone=True)
        elif each.by_hand or self._marks[session.step, each.name] > _MOST_MARKS:
            self.give_up(each, reason)
        else:
            # Channels that are swapped are so from the first reading.
            if each.is_probe and each.name not in self._good_since_s:
                self.rule_out_swap(reason)
            session.note(Lost(each.name, "lead", reason))
            self._tried[each.name] = _Tried(session.now())
            session.sitting_out.add(each.name)
            if not each.is_probe and session.pausable:
                raise Again

    def stays_bad(self, name: str) -> bool:
        """Whether a marked lead has been tried for `safety.open_lead`, and still reads badly."""
        tried = self._tried[name]
        return tried.for_s >= self.session.bench.safety.open_lead and not tried.good

    def give_up(self, each: Thermometer, reason: str, alone: bool = False) -> None:
        """On a lead that stays bad."""
        if not each.is_probe:
            swap = ", which may be swapped with a probe's" * (each.name not in self._good_since_s)
            raise Failure(f"the reference {reason}; check its leads and its channel{swap}")
        if alone or self.session.ledger.probes == [each.name]:
            raise Failure(f"{reason}, and no other probe is left; check the leads and `nominal`")
        self.session.drop([each.name], reason)

    def _try_marked(self) -> None:
        session = self.session
        if not session.state.marked or session.now() < self._try_marked_s:
            return
        self._try_marked_s = session.now() + _IDLE_S
        for name, lost in list(session.state.marked.items()):
            each = session.plan.thermometers[name]
            if each.readout in self.links.away:
                continue
            good, last = self.read(each, "watch") is not None, self._tried[name]
            for_s = last.for_s + min(session.now() - last.at_s, _LONGEST_UNTRIED_S)
            self._tried[name] = _Tried(session.now(), for_s, good)
            if good and session.now() - self._good_since_s[name] >= _MENDED_S:
                session.note(Regained(name, "lead", session.now() - lost.at.t_s))

    def _watch_preheating(self, names: Sequence[str]) -> None:
        """The reference may wait in a source that is on, while the probes are measured in ice."""
        session = self.session
        name = session.procedure.reference
        if name is None or name in names or session.state.places[name] not in self.sources.drives:
            return
        each = session.plan.thermometers[name]
        due = session.now() >= self._watch_reference_s or self.hot_readings[name]
        if due and not each.by_hand and self.readable([name]) and name not in session.sharers:
            self._watch_reference_s = session.now() + _IDLE_S
            self.read(each, "watch")

    def rule_out_swap(self, reason: str) -> None:
        """A probe is not blamed for what it reads if the reference shows swapped channels."""
        session = self.session
        reference = session.plan.thermometers.get(session.procedure.reference or "")
        if reference and not reference.by_hand and self.readable([reference.name]):
            place = session.state.places[reference.name]
            lag_k = _RAMPING_K if self.sources.has_left(place or "") else 0.0
            # A log with no source is of thermometers that may be anywhere.
            on_bench_c = ROOM_C if any(step.source for step in session.plan.steps) else None
            near_c = self.sources.shown_c(place) if place else on_bench_c
            readings = [self.read(reference, "watch") for _ in range(FEW_TRIES)]
            # A reference that reads nothing, having read well before, has a bad lead of its own.
            if not any(readings) and reference.name in self._good_since_s:
                return
            if near_c is not None and not any(
                each and abs(each.t_c - near_c) < _SWAPPED_K + lag_k for each in readings
            ):
                raise Failure(
                    f"{reason}, and the reference {reference.name} reads wrongly too; see whether "
                    "their channels are swapped"
                )

    def _check_heat(self, each: Thermometer, t_c: float) -> None:
        """Independent of the source's own sensor, which may be what has failed."""
        session = self.session
        place = session.state.places[each.name]
        weakest = self.sources.weakest(place) if place else None
        doubt_k = nominal_error_k(t_c) if each.is_probe else 0.0
        if weakest is None or t_c - doubt_k <= weakest[1] + session.bench.safety.overshoot:
            self.hot_readings[each.name] = 0
            return
        self.hot_readings[each.name] += 1
        if self.hot_readings[each.name] >= FEW_TRIES:
            raise Failure(
                f"over-temperature: {each.name} reads {t_c:.1f} °C in {place}, and {weakest[0]} "
                f"tolerates {weakest[1]:g} °C; if {place} is not that hot, check the channels"
            )
