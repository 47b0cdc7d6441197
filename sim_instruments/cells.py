"""Fixed-point cells: melting, undercooling, recalescence and the plateau."""

import math
from typing import NamedTuple

from sim_instruments.blocks import Block
from sim_instruments.course import Course, Follower
from sim_instruments.specs import AMBIENT_C, Effects, SourceSpec, SpecError, dice


class Substance(NamedTuple):
    t90_c: float
    head_mk_m: float
    pressure_mk_atm: float
    """Zero for a triple point, whose pressure is its own."""
    undercool_k: tuple[float, float]
    impurity_mk: float
    """How far a freeze has fallen when half of it is over."""


# ITS-90, tables 1 and 2; undercooling from the BIPM Guide to the ITS-90, part 2.4, section 3.
SUBSTANCES = {
    "e-H2": Substance(-259.3467, 0.25, 0, (0.01, 0.05), 0.02),
    "Ne": Substance(-248.5939, 1.9, 0, (0.05, 0.2), 0.05),
    "O2": Substance(-218.7916, 1.5, 0, (0.2, 0.8), 0.05),
    "Ar": Substance(-189.3442, 3.3, 0, (0.1, 0.3), 0.05),
    "Hg": Substance(-38.8344, 7.1, 0, (0.1, 0.3), 0.03),
    "ice": Substance(0.0, -0.73, -7.5, (0, 0), 0),
    "H2O": Substance(0.01, -0.73, 0, (0, 0), 0),
    "Ga": Substance(29.7646, -1.2, -2.0, (20, 40), 0.01),
    "In": Substance(156.5985, 3.3, 4.9, (0.4, 1.0), 0.08),
    "Sn": Substance(231.928, 2.2, 3.3, (5, 12), 0.08),
    "Zn": Substance(419.527, 2.7, 4.3, (0.05, 0.3), 0.1),
    "Al": Substance(660.323, 1.6, 7.0, (0.4, 0.6), 0.2),
    "Ag": Substance(961.78, 5.4, 6.0, (0.2, 0.5), 0.5),
}
WATER = ("ice", "H2O")
_ATMOSPHERE_PA = 101_325.0
_LAG_S = 240.0
_RECALESCENCE_S = 35.0
_SOAK_S = 600.0
_COUPLING = 2e-5


def plateau_c(spec: SourceSpec, effects: Effects) -> float:
    """The temperature at the sensor while solid and liquid are both present."""
    if spec.point not in SUBSTANCES:
        raise SpecError(f"{spec.name}: no point {spec.point!r}; there are {', '.join(SUBSTANCES)}")
    substance = SUBSTANCES[spec.point]
    t_c = substance.t90_c + spec.offset_k
    if effects.head:
        excess_atm = (spec.pressure_pa or _ATMOSPHERE_PA) / _ATMOSPHERE_PA - 1
        t_c += (substance.head_mk_m * spec.depth_m + substance.pressure_mk_atm * excess_atm) / 1e3
    return t_c


class Cell:
    """A cell in a driven furnace, stepped on a grid of its own so that reads cannot affect it."""

    def __init__(self, spec: SourceSpec, furnace: Block, seed: int, effects: Effects) -> None:
        self.point_c = plateau_c(spec, effects)
        substance = SUBSTANCES[spec.point or ""]
        draw = dice(seed, "cell", spec.name)
        undercool_k, hours = draw.uniform(*substance.undercool_k), draw.uniform(7, 9)
        self.undercool_k = undercool_k if spec.undercool_k is None else spec.undercool_k
        self.plateau_k_s = spec.plateau_k_s or hours * 3600
        self.liquid = 1.0 if self.point_c < AMBIENT_C else 0.0
        """The fraction that is molten."""
        self.can_nucleate = True
        self.longest_plateau_s = math.inf
        self.followers: list[Follower] = []
        self.course = Course(furnace.course.start, AMBIENT_C)
        self._melts = spec.point == "Ga"
        self._impurity_k = substance.impurity_mk / 1e3
        self._effects = effects
        self._furnace = furnace
        self._until = furnace.course.start
        self._soaked_s = _SOAK_S * self.liquid
        self._t_c = AMBIENT_C
        furnace.cells.append(self)

    @property
    def phase(self) -> str:
        if 0 < self.liquid < 1:
            return "melting" if self._furnace.course.at(self._until) > self.point_c else "freezing"
        if self.liquid <= 0:
            return "solid"
        return "undercooled" if self._t_c < self.point_c else "liquid"

    def advance(self, now: float) -> None:
        while self._until <= now:
            t, from_c = self._until, self._t_c
            step_s = 5.0 if abs(from_c - self.point_c) < 25 else 30.0
            furnace_c = self._furnace.course.at(t)
            if 0 < self.liquid < 1:
                self._change_phase(furnace_c, step_s)
            else:
                self._follow_furnace(furnace_c, step_s)
            self.course = Course(t, from_c, (self._t_c - from_c) / step_s)
            self._until = t + step_s
            for follower in self.followers:
                follower.follow(t, self.course)

    def cold_rod(self) -> None:
        """Chills the well. A mantle forms only if the melt is already close to its point."""
        if self.liquid > 0.05 and self._t_c < self.point_c + 1 and self.can_nucleate:
            self.liquid -= 0.03
        self._t_c -= 1.0

    def _follow_furnace(self, furnace_c: float, step_s: float) -> None:
        self._t_c += (furnace_c - self._t_c) * -math.expm1(-step_s / _LAG_S)
        above_k = self._t_c - self.point_c
        if self.liquid <= 0:
            if above_k > 0 and furnace_c > self.point_c:
                self.liquid, self._t_c, self._soaked_s = 1e-6, self.point_c, 0.0
        elif above_k > 0:
            self._soaked_s += step_s
        elif self.can_nucleate and furnace_c < self.point_c:
            # Crystals outlive a short soak, and the freeze then starts with no undercooling.
            needed_k = self.undercool_k if self._soaked_s >= _SOAK_S else 0.0
            if -above_k > needed_k:
                self.liquid = max(0.5, 1 + above_k * _LAG_S / self.plateau_k_s - 1e-6)

    def _change_phase(self, furnace_c: float, step_s: float) -> None:
        offset_k = furnace_c - self.point_c
        speed = abs(offset_k) / self.plateau_k_s
        if (offset_k > 0) == self._melts:
            speed = max(speed, 1 / self.longest_plateau_s)
        self.liquid = min(1.0, max(0.0, self.liquid + math.copysign(speed * step_s, offset_k)))
        target_c = self.point_c
        if self._effects.coupling:
            target_c += _COUPLING * offset_k
        if self._effects.sag:
            unmixed = offset_k < 0 and self._soaked_s < _SOAK_S
            target_c -= self._impurity_k * (5 if unmixed else 1) * (1 / max(self.liquid, 0.02) - 1)
            # As the last of the mantle goes, the well begins to see the furnace.
            left = self.liquid if offset_k < 0 else 1 - self.liquid
            target_c += 0.1 * offset_k * math.exp(-left / 0.02)
        self._t_c += (target_c - self._t_c) * -math.expm1(-step_s / _RECALESCENCE_S)
