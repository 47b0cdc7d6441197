"""A bench's pace, measured from the journals of its earlier runs."""

import itertools
import statistics
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

from drivers.core.protocols import SourceAbilities
from procedures import events
from procedures.interfaces import Record
from procedures.plan.pace import Pace, Slowness, SourcePace
from procedures.plan.sample_count import Noise, noise_of
from procedures.plan.setup import Setup
from procedures.readings import Row
from procedures.settings.procedure import Stability

_MOST_ROWS = 60_000
"""Of a long run only the beginning is read."""
_LEAST_RAMP_K = 10.0
_PIECE_K = 2.0
_FULL_EFFORT = 0.6
"""Of a ramp. Beyond it the controller may be easing off."""
_BAND_K = 20.0
_DISPLAY_K = 0.005
_TIME_CONSTANTS_S = [10 * 1.04**n for n in range(135)]
_BREAKS = (events.Resumed, events.Paused, events.Lost, events.Prompt)


@dataclass(frozen=True)
class _Leg:
    """From a new set point to stability, with nothing in between."""

    from_c: float
    to_c: float
    seconds: float
    rule: Stability
    thermometers: int
    """Zero where it was preheated, and only its display came to rest."""
    round_s: float


@dataclass
class _Seen:
    pieces: list[tuple[float, float, float]] = field(default_factory=list)
    """Of ramps: from, to, and the seconds taken."""
    legs: list[_Leg] = field(default_factory=list)
    noises: list[Noise] = field(default_factory=list)
    ripples_k: list[float] = field(default_factory=list)


class Timings:
    """Takes in one run after another."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._sources: dict[str, _Seen] = defaultdict(_Seen)
        self._reading_s: dict[str, list[float]] = defaultdict(list)
        self._runs = 0

    def add(self, record: Record, rule: Stability, instruments: Collection[str]) -> None:
        """Only the `instruments` are the same now as they were then."""
        rows = [row for row in record.rows(1, _MOST_ROWS) if row.t_c is not None]
        kinds = (events.SourceEvent, events.Stable, events.Measurement, *_BREAKS)
        last_s = rows[-1].t_s if rows else 0.0
        happened = [event for event in record.events(*kinds) if event.at.t_s <= last_s]
        read = [row for row in rows if row.purpose != "source"]
        for name in self._setup.driven:
            if name in instruments:
                displays = [row for row in rows if row.purpose == "source" and row.name == name]
                self._add_source(name, rule, happened, displays, read)
        for event in happened:
            if isinstance(event, events.Measurement):
                self._add_point(event, rule, instruments, read)
        self._runs += any(isinstance(event, events.Stable) for event in happened)

    def pace(self) -> Pace:
        sources = {
            name: _pace_of(self._setup.sources[name].abilities, seen)
            for name, seen in self._sources.items()
        }
        reading_s = {name: statistics.median(each) for name, each in self._reading_s.items()}
        return Pace(sources, reading_s, self._runs)

    def _add_source(
        self,
        name: str,
        rule: Stability,
        happened: Sequence[events.Event],
        displays: Sequence[Row],
        read: Sequence[Row],
    ) -> None:
        seen = self._sources[name]
        own = [
            event
            for event in happened
            if isinstance(event, _BREAKS) or getattr(event, "source", None) == name
        ]
        for began, ended in itertools.pairwise(own):
            if not isinstance(began, events.SetPoint):
                continue
            shown = [(r.t_s, r.t_c or 0.0) for r in _between(displays, began.at.t_s, ended.at.t_s)]
            if not shown or abs(began.t_c - shown[0][1]) < _LEAST_RAMP_K:
                continue
            seen.pieces += _pieces(shown, began.t_c)
            if isinstance(ended, events.Stable):
                window = _window(read, ended.at.t_s, rule)
                count, seconds = len(ended.t_c), ended.at.t_s - began.at.t_s
                round_s = rule.window * max(1, count) / max(1, len(window))
                seen.legs.append(_Leg(shown[0][1], began.t_c, seconds, rule, count, round_s))
            elif rested_s := _rested_s(shown, began.t_c, rule):
                seconds = rested_s - began.at.t_s
                seen.legs.append(_Leg(shown[0][1], began.t_c, seconds, rule, 0, 0.0))

    def _add_point(
        self,
        point: events.Measurement,
        rule: Stability,
        instruments: Collection[str],
        read: Sequence[Row],
    ) -> None:
        sampled = [row for row in read if point.first <= row.id <= point.last]
        if not sampled or not {row.instrument for row in sampled} <= set(instruments):
            return
        gaps: dict[str, list[float]] = defaultdict(list)
        for before, row in itertools.pairwise(sampled):
            # Before the first sample of a round, the run may have waited for the interval.
            if row.name != sampled[0].name or row.purpose != "sample":
                gaps[row.instrument].append(row.t_s - before.t_s)
        for readout, seconds in gaps.items():
            self._reading_s[readout].append(statistics.fmean(seconds))
        window: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for row in _window(read, sampled[-1].t_s, rule):
            window[row.name].append((row.t_s, row.t_c or 0.0))
        reference = window[point.reference or ""]
        noises = [
            noise for name in point.thermometers if (noise := noise_of(window[name], reference))
        ]
        if noises and point.source in instruments:
            self._sources[point.source].noises.append(max(noises, key=_harm))
            alone = filter(None, map(noise_of, window.values()))
            self._sources[point.source].ripples_k.append(max(each.scatter_k for each in alone))


def _between(rows: Sequence[Row], from_s: float, to_s: float) -> Sequence[Row]:
    time_s = attrgetter("t_s")
    return rows[bisect_left(rows, from_s, key=time_s) : bisect_right(rows, to_s, key=time_s)]


def _window(read: Sequence[Row], to_s: float, rule: Stability) -> list[Row]:
    """Without the repeats of samples."""
    pairs = itertools.pairwise(_between(read, to_s - rule.window, to_s))
    repeats = ("sample", "watch")
    return [b for a, b in pairs if a.name != b.name or (a.purpose, b.purpose) != repeats]


def _rested_s(shown: Sequence[tuple[float, float]], to_c: float, rule: Stability) -> float | None:
    """When a display last left its set point, if it then stayed there for a window."""
    band_k = rule.drift * rule.window + _DISPLAY_K
    left_s = max((t_s for t_s, t_c in shown if abs(t_c - to_c) > band_k), default=shown[0][0])
    return left_s if shown[-1][0] - left_s >= rule.window else None


def _harm(noise: Noise) -> float:
    return noise.standard_error_k(10, 10.0)


def _pieces(
    shown: Sequence[tuple[float, float]], to_c: float
) -> Iterator[tuple[float, float, float]]:
    then_s, then_c = shown[0]
    start_c = then_c
    for t_s, t_c in shown:
        if (t_c - start_c) / (to_c - start_c) > _FULL_EFFORT:
            return
        if (t_c - then_c) * (to_c - start_c) >= _PIECE_K * abs(to_c - start_c):
            yield then_c, t_c, t_s - then_s
            then_s, then_c = t_s, t_c


def _slowness(can: SourceAbilities, pieces: Sequence[tuple[float, float, float]]) -> Slowness:
    bands: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for from_c, to_c, seconds in pieces:
        middle_c = (from_c + to_c) / 2
        ratio = seconds / SourcePace().ramp_s(can, from_c, to_c)
        bands[middle_c // _BAND_K].append((middle_c, ratio))
    return tuple(
        (statistics.median(t for t, _ in band), statistics.median(ratio for _, ratio in band))
        for _, band in sorted(bands.items())
    )


def _pace_of(can: SourceAbilities, seen: _Seen) -> SourcePace:
    pace = SourcePace(
        heating=_slowness(can, [piece for piece in seen.pieces if piece[1] > piece[0]]),
        cooling=_slowness(can, [piece for piece in seen.pieces if piece[1] < piece[0]]),
        noise=sorted(seen.noises, key=_harm)[len(seen.noises) // 2] if seen.noises else None,
        ripple_k=statistics.median(seen.ripples_k) if seen.ripples_k else None,
    )

    def taken_s(leg: _Leg, trial_s: float) -> float:
        approach_s = replace(pace, settling_s=trial_s).approach_s(
            can, leg.from_c, leg.to_c, leg.rule
        )
        if not leg.thermometers:
            return approach_s
        return approach_s + pace.judging_s(leg.rule, leg.thermometers, leg.round_s, trial_s)

    def time_constant_s(leg: _Leg) -> float:
        left_s = leg.seconds - pace.ramp_s(can, leg.from_c, leg.to_c)
        enough = (each for each in _TIME_CONSTANTS_S if taken_s(leg, each) >= left_s)
        return next(enough, _TIME_CONSTANTS_S[-1])

    legs = [leg for leg in seen.legs if leg.thermometers] or seen.legs
    found_s = [time_constant_s(leg) for leg in legs[:20]]
    return replace(pace, settling_s=statistics.median(found_s) if found_s else None)
