"""One probe's measurements in a run, and how they bear on each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from procedures.events import IMMERSION
from procedures.reduction.budget import measurement_terms, place_of
from procedures.reduction.corrections import INDICATED, Observed, observe
from procedures.reduction.entered import Term, term
from procedures.reduction.format import PlateauCheck
from procedures.reduction.immersion import Lifted, immersion_tests, with_measured_stem
from procedures.reduction.own_readout import change_name
from procedures.reduction.samples import Samples
from procedures.settings import Job, Probe
from procedures.settings.bench import ROOM_C
from thermometry import Calibration
from thermometry.calibration import tpw_reach
from thermometry.selection import NEAR_ZERO_K
from thermometry.uncertainty.inputs import Input

_ROOT_3 = math.sqrt(3)


@dataclass(frozen=True)
class ProbeSeries:
    job: Job
    probe: Probe
    shape: Calibration
    points: list[Observed] = field(repr=False)
    """In the order measured. The water reading that closes the calibration is among them."""
    water: list[Observed] = field(repr=False)
    """All at 0.01 °C. Without a precheck, these are the points near 0 °C."""
    immersion: Sequence[Lifted] = ()

    @classmethod
    def of(cls, job: Job, probe: Probe, taken: Sequence[Samples], shape: Calibration) -> Self:
        immersion = immersion_tests(job, taken, shape)
        taken = [one for one in taken if one.measurement.stage != IMMERSION]
        in_water = [one for one in taken if one.measurement.role == "water"]
        points = [observe(job, one, shape) for one in taken if one.measurement.role == "point"]
        if in_water:
            last, its90 = in_water[-1], probe.fit == "its90"
            if (its90 and points) or last.measurement.stage == "final":
                points.append(observe(job, last, shape, to_tpw=its90))
                points.sort(key=lambda one: one.measurement.first)
        near_zero = [one.samples for one in points if abs(one.t_c) <= NEAR_ZERO_K]
        water = [observe(job, one, shape, to_tpw=True) for one in in_water or near_zero]
        return cls(job, probe, shape, points, water, immersion)

    @cached_property
    def output_values(self) -> list[float]:
        """Each value that its indicator or transmitter gave."""
        taken = [one.samples for one in (*self.points, *self.water) if one.samples.output]
        return sorted({value for samples in taken for value in samples.values.tolist()})

    @property
    def prechecked(self) -> bool:
        return bool(self.water) and self.water[0].measurement.role == "water"

    @property
    def anchors(self) -> list[Observed]:
        """The readings whose mean is the calibration's R(TPW)."""
        return self.water[-1:] if self.prechecked else self.water

    @property
    def before(self) -> Observed | None:
        early = [one for one in self.water if one.measurement.stage in ("received", "cycle")]
        return early[-1] if early else None

    @property
    def final(self) -> Observed | None:
        return next((w for w in reversed(self.water) if w.measurement.stage == "final"), None)

    @property
    def change_k(self) -> float | None:
        return change_k(self.before, self.final) if self.before and self.final else None

    def is_anchor(self, point: Observed) -> bool:
        return any(point.samples is anchor.samples for anchor in self.anchors)

    def is_check(self, point: Observed) -> bool:
        return point.measurement.point in self.job.procedure.fixed_points.check_points

    def water_for(self, point: Observed) -> list[Observed]:
        """The readings whose mean forms a point's W (Guide to the ITS-90, 5: 4.4.1)."""
        later = [one for one in self.water if one.measurement.first > point.measurement.first]
        return later[:1] if later and self._paired and not self.is_anchor(point) else self.anchors

    def hysteresis_k(self, point: Observed) -> float | None:
        expected = INDICATED.value if point.samples.output else self.shape.resistance

        def mean_error_k(stage: str) -> float | None:
            errors = [
                (one.value - expected(one.t_c)) / one.slope
                for one in self.points
                if one.measurement.stage == stage
                and one.measurement.nominal_c == point.measurement.nominal_c
            ]
            return sum(errors) / len(errors) if errors else None

        if point.measurement.role == "water":
            return None
        up, down = mean_error_k("up"), mean_error_k("down")
        return None if up is None or down is None else up - down

    def terms(self, point: Observed, checks: Sequence[PlateauCheck]) -> list[Term]:
        """The whole budget of a point."""
        terms = measurement_terms(self.job, self.probe, point, self.output_values)
        terms = with_measured_stem(terms, self.immersion, point)
        if self.job.procedure.method == "comparison" or self.probe.uncertainty.hysteresis:
            terms.append(self._hysteresis(point))
        if point.measurement.role == "water":
            return terms
        terms.append(self._r_tpw_change(point))
        on_plateau = [check for check in checks if check["source"] == point.measurement.source]
        if on_plateau:
            check = max(on_plateau, key=lambda check: abs(check["change_K"]))
            source = Input("drift", check["thermometer"], "measured", True, key=check["source"])
            terms.append(Term(source, abs(check["change_K"]) / 2 / _ROOT_3))
        return terms

    @property
    def _paired(self) -> bool:
        procedure = self.job.procedure
        each = procedure.method == "fixed-points" and procedure.fixed_points.tpw == "after-each"
        return each and self.prechecked

    def _r_tpw_change(self, point: Observed) -> Term:
        """The probe's state at a point is known only to lie between its states in water."""
        serial, first = self.probe.serial, point.measurement.first
        name = change_name(self.probe)
        earlier = [one for one in self.water if one.measurement.first < first]
        later = [one for one in self.water if one.measurement.first > first]
        if self._paired and self.probe.fit == "its90" and earlier and later:
            # The reading after the point shares its state, so only half the step is in doubt.
            limit_k, key = abs(change_k(earlier[-1], later[0])) / 2, first
        elif self.change_k is not None:
            limit_k, key = abs(self.change_k), None
        else:
            entered = self.probe.uncertainty.r_tpw_change
            return term(name, serial, entered, place_of(point), cancels=False)
        source = Input(name, serial, "measured", True, key=key, cancels=False)
        reach = tpw_reach(self.shape, point.t_c)
        if point.samples.output:
            # A change in the electronics is no smaller in the cold, as one in the sensor is.
            reach = max(1.0, reach)
        return Term(source, limit_k * reach / _ROOT_3, reach=reach)

    def _approach(self, reading: Observed) -> str:
        """Between cells a probe goes up and down, so its readings lie on both sides of its loop.

        The reading in water after a hot point then has another error than the one after a cold one.
        """
        procedure = self.job.procedure
        if procedure.method == "comparison" and procedure.point_order == "hot-to-cold":
            return "all"
        first = reading.measurement.first
        earlier = [one for one in (*self.points, *self.water) if one.measurement.first < first]
        last = max(earlier, key=lambda one: one.measurement.first, default=None)
        return "rising" if reading.t_c > (last.t_c if last else ROOM_C) else "falling"

    def _hysteresis(self, point: Observed) -> Term:
        source = Input(
            "hysteresis", self.probe.serial, "measured", True, cancels=False, reached=True
        )
        width_k = self.hysteresis_k(point)
        if width_k is not None:
            return Term(source, abs(width_k) / 2 / _ROOT_3)
        component = self.probe.uncertainty.hysteresis
        place, side = place_of(point), self._approach(point)
        entered = term(
            "hysteresis", self.probe.serial, component, place, shared=side, cancels=False
        )
        if side != "all":
            # The two sides do not average each other out between their points.
            entered = replace(entered, source=replace(entered.source, series="loop"))
        stages = {(one.measurement.stage, one.measurement.nominal_c) for one in self.points}
        if not any(stage == "up" and ("down", t) in stages for stage, t in stages):
            return entered
        turns_c = min(t for stage, t in stages if stage == "down")
        if (point.measurement.stage, point.measurement.nominal_c) == ("down", turns_c):
            # The two branches of a loop meet where it turns.
            return Term(source, 0.0)
        # Read from one side only, as the ice is, it may lie outside the loop that was measured.
        widest_k = max(abs(self.hysteresis_k(one) or 0.0) for one in self.points)
        return max(Term(source, widest_k / 2 / _ROOT_3), entered, key=lambda one: one.u_k or 0.0)


def change_k(earlier: Observed, later: Observed) -> float:
    return (later.value - earlier.value) / later.slope
