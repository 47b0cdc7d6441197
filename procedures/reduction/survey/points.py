"""What a survey found at one temperature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from procedures.events import Seat
from procedures.reduction.survey.format import STABILITY, Doubt, Effect, Height, SurveyPoint, Well
from procedures.reduction.survey.limits import Difference, largest
from procedures.reduction.survey.readings import Compared
from procedures.reduction.survey.stem import without_stem
from procedures.settings import Job
from procedures.settings.bench import ROOM_C

_DOUBTS = {
    "stem": "the raised sensor's stem conduction could not be told from the gradient, so `axial` "
    "may be too large or too small; use a thinner sensor, or set the heights with more care",
    "open": "a position was not read between two readings at the bottom, so the sensors' own "
    "drift may be in its result",
    "skipped": "positions were skipped, so some limits are missing; survey this temperature again",
    "drift": "the source was still drifting while its stability was recorded; lengthen survey.soak",
    "restless": "the source did not rest for three times stability.window, so no stability limits "
    "are given; lengthen survey.soak or survey.duration",
}
_FELT_K = 10.0
"""Nearer than this to the room, a stem has little to conduct."""


def point(job: Job, t_c: float, taken: Sequence[Compared]) -> tuple[SurveyPoint, list[Doubt]]:
    visit = _Visit(job, t_c, taken)
    axial, wide_k, heights = visit.axial()
    radial, loading, wells = visit.across()
    record = next((each for each in taken if each.measurement.stage == STABILITY), None)
    stability_k = display_error_k = None
    if record:
        trace = record.fixed.t_c
        stability_k = float(np.ptp(trace)) / 2
        first, *_, last = (part.mean() for part in np.array_split(trace, 3))
        if abs(last - first) > max(0.7 * stability_k, record.fixed.resolution_k):
            visit.doubts.add("drift")
        if job.procedure.reference:
            shown_c = t_c if record.display_c is None else record.display_c
            display_error_k = shown_c - float(trace.mean())
    found: SurveyPoint = {
        "t_C": t_c,
        "axial": axial,
        "axial_wide_K": wide_k,
        "radial": radial,
        "loading": loading,
        "heights": heights,
        "wells": wells,
        "load_shift_K": visit.load_shift_k(),
        "stability_K": stability_k,
        "display_error_K": display_error_k,
    }
    return found, [doubt(code, t_c) for code in sorted(visit.doubts)]


def doubt(code: str, t_c: float) -> Doubt:
    return {"code": code, "t_C": t_c, "message": f"At {t_c:g} °C, {_DOUBTS[code]}."}


@dataclass
class _Visit:
    job: Job
    t_c: float
    taken: Sequence[Compared]
    doubts: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.survey = self.job.procedure.survey
        self.home = Seat(self.survey.wells[1])
        self.homes = self._at(self.home)
        self.zero = Difference(0.0, np.zeros(2 * len(self.taken)))
        """Each measurement has two errors: its noise, and the pair's uneven drift."""

    def axial(self) -> tuple[Effect | None, float | None, list[Height]]:
        survey, read = self.survey, {}
        for height_m in sorted([*survey.heights, *survey.stem_heights]):
            if difference := self._against_home(Seat(self.home.well, height_m)):
                read[height_m] = difference
        if not survey.heights or not read.keys() >= set(survey.heights):
            return None, None, []
        zone_m, separated = max(survey.heights), None
        if survey.stem_heights and read.keys() >= set(survey.stem_heights):
            separated = without_stem(
                list(read), list(read.values()), zone_m, survey.height_error, ROOM_C - self.t_c
            )
        as_read = largest([self.zero, *(read[height_m] for height_m in survey.heights)])
        if not (separated and separated.fits):
            if survey.stem_heights and abs(ROOM_C - self.t_c) > _FELT_K:
                self.doubts.add("stem")
            # A stem can hide a gradient as well as add to it, so the larger limit stands.
            if separated and separated.effect["limit_K"] < as_read["limit_K"]:
                separated = None
        stems_k = separated.stem_k if separated else [0.0] * len(read)
        heights: list[Height] = [{"height_m": 0.0, "read_K": 0.0, "stem_K": 0.0}]
        for (height_m, each), stem_k in zip(read.items(), stems_k, strict=True):
            heights.append({"height_m": height_m, "read_K": each.k, "stem_K": stem_k})
        if separated is None:
            return as_read, None, heights
        return separated.effect, separated.wide_k, heights

    def across(self) -> tuple[Effect | None, Effect | None, list[Well]]:
        first, second, *others = self.survey.wells
        rods = max(each.rods for each in self.taken)
        exchanged = self._against_home(Seat(first))
        visited = {well: each for well in others if (each := self._against_home(Seat(well)))}
        if exchanged is None or len(visited) < len(others):
            return None, None, []
        empty = {second: self.zero} | visited
        # The sensors' own errors cancel when they change places.
        wells = {first: self.zero} | {well: each - exchanged * 0.5 for well, each in empty.items()}
        changes = {first: self.zero}
        for well, each in empty.items():
            if rods and (full := self._against_home(Seat(well), rods)):
                changes[well] = full - each
        loaded = len(changes) == len(wells)
        return (
            largest(list(wells.values())),
            largest(list(changes.values())) if loaded else None,
            [
                {"name": w, "difference_K": each.k, "loaded_K": changes[w].k if loaded else None}
                for w, each in wells.items()
            ],
        )

    def load_shift_k(self) -> float | None:
        full = next((each for each in self.taken if each.rods), None)
        if full is None or not self.homes:
            return None
        levels_c = [each.fixed.t_c.mean() for each in self.homes]
        empty_c = np.interp(full.t_s, [each.t_s for each in self.homes], levels_c)
        return float(full.fixed.t_c.mean() - empty_c)

    def _at(self, seat: Seat, rods: int = 0) -> list[Compared]:
        return [each for each in self.taken if (each.seat, each.rods) == (seat, rods)]

    def _against_home(self, seat: Seat, rods: int = 0) -> Difference | None:
        """The pair's own drift is taken as even, and as uncertain as it is large."""
        if not (self.homes and (found := self._at(seat, rods))):
            return None
        each = found[-1]
        before = [home for home in self.homes if home.t_s < each.t_s]
        around = [*before[-1:], *self.homes[len(before) :][:1]]
        if len(around) == 2:
            early, late = around
            share = (each.t_s - early.t_s) / (late.t_s - early.t_s)
        else:
            self.doubts.add("open")
            early, late, share = self.homes[0], self.homes[-1], float(bool(before))
        start, end = self._read(early), self._read(late)
        drift = end - start
        uneven_k = math.sqrt(max(0.0, drift.k**2 - drift.u**2) / 12)
        return self._read(each, uneven_k) - start - drift * share

    def _read(self, each: Compared, uneven_k: float = 0.0) -> Difference:
        parts = np.zeros((len(self.taken), 2))
        parts[[one is each for one in self.taken]] = each.u, uneven_k
        return Difference(each.k, parts.ravel())
