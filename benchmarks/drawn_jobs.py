"""Calibration jobs drawn from a seed, with the limits that an honest laboratory would enter."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sim_instruments.specs import AMBIENT_C, dice

REFERENCES = {
    25.5: {"a4": -1.6e-4, "b4": 7.4e-6, "a7": -1.2e-4, "b7": -9.9e-6, "c7": 1e-6},
    100.0: {"a4": -4.2e-4, "b4": -1.8e-5, "a7": -4.3e-4, "b7": -1.3e-5, "c7": 2e-6},
}


@dataclass(frozen=True)
class Readout:
    driver: str
    channels: tuple[int, int]
    ppm: float
    """With `ohm`, the limit of its accuracy for a Pt100 or less."""
    ohm: float
    resistor_ppm: float
    """U of the resistor behind each range. A multimeter's is part of its accuracy."""


BRIDGES = (
    Readout("isotech-millik", (1, 2), 3, 3e-4, 6),
    Readout("isotech-microk", (1, 2), 0.3, 4e-5, 2),
    Readout("fluke-1594a", (1, 2), 0.8, 2e-5, 5),
    Readout("fluke-1529", (1, 2), 20, 5e-4, 10),
)
MULTIMETERS = (
    Readout("keysight-34970a", (101, 102), 100, 1e-2, 0),
    Readout("keithley-2700", (101, 102), 60, 6e-3, 0),
)


@dataclass(frozen=True)
class Block:
    driver: str
    spans_c: tuple[tuple[float, float], ...]
    """From its lowest point to its highest. Above 0 °C, an ice bath gives that point too."""
    axial_k: float
    """The limit 100 K from room temperature."""
    ripple_k: float


BLOCKS = (
    Block("fluke-9142", ((0, 100), (0, 140), (-24, 140), (-20, 100)), 0.03, 0.01),
    Block("fluke-9190a", ((-80, 140), (-40, 120), (0, 120)), 0.025, 0.015),
    Block("hart-7341", ((-38, 150), (0, 150), (0, 60)), 0.005, 0.005),
    Block("fluke-9143", ((35, 200), (35, 350)), 0.04, 0.03),
    Block("fluke-9173", ((50, 420), (50, 650)), 0.03, 0.03),
)
# The temperature, then U and the limit of stem conduction in mK, for a good miniature cell.
CELLS = {
    "Zn": (419.527, 2.0, 1.0),
    "Sn": (231.928, 1.5, 0.6),
    "In": (156.5985, 1.2, 0.4),
    "Ga": (29.7646, 0.4, 0.05),
    "H2O": (0.01, 0.3, 0.05),
    "Hg": (-38.8344, 0.5, 0.2),
    "Ar": (-189.3442, 1.0, 0.4),
}
_CVD_CELLS = ("Sn In", "Zn Sn", "Zn Sn Hg", "Zn Sn Hg Ar", "Sn In Ga Hg", "Zn Sn In Ga Hg Ar")
_ITS90_CELLS = (*_CVD_CELLS, "Ga", "In", "Ga Hg")
_OF_A_BLOCK = ("axial", "radial", "loading", "stem_conduction")
SELF_HEATING_CHANGE = 0.15
"""From one well or bath to another, as a fraction of the self-heating."""


@dataclass(frozen=True)
class Job:
    """Limits are in K. One by temperature is a dict, with straight lines between its entries."""

    seed: int
    fit: str
    nominal_ohm: float
    readout: Readout
    block: Block | None
    cells: tuple[str, ...]
    points_c: tuple[float, ...]
    """With the ice or water point, where the job has one."""
    even: bool
    water: str | None
    """The source that gives R(0 °C) before and after."""
    both_ways: bool
    reference_ohm: float
    self_heating_k_w: float
    limits: dict

    @property
    def sprt(self):
        return self.nominal_ohm < 50

    @property
    def accuracy(self):
        """A ratio and ohms, which serve the reference too."""
        ppm, ohm = self.readout.ppm, self.readout.ohm
        if self.nominal_ohm > 500:
            # Its range has ten times the offset, which is entered as a part of 1000 Ω.
            ppm = 50 if self.readout.driver == "isotech-millik" else ppm + 10 * ohm * 1e3
        return ppm * 1e-6, ohm

    @property
    def families(self):
        count = len(self.points_c)
        equation = "ITS-90" if self.fit == "its90" else "CVD"
        names = [
            "comparison" if self.block else "fixed points",
            equation,
            f"Pt{int(self.nominal_ohm)}",
            "bridge" if self.readout in BRIDGES else "multimeter",
            "2 to 3 points" if count < 4 else "4 to 6 points" if count < 7 else "7 to 15 points",
            f"{'SPRT' if self.sprt else 'industrial'}, {equation}",
        ]
        return [*names, "even" if self.even else "uneven"] if self.block else names

    def __str__(self):
        points = " ".join(self.cells or (f"{t_c:g}" for t_c in self.points_c))
        where = self.block.driver if self.block else "cells"
        return f"Pt{int(self.nominal_ohm)} {self.fit}, {self.readout.driver}, {where}: {points}"


def draw_job(seed):
    """The method, equation and probe go by the seed in turn, so that few jobs cover them all."""
    draw = dice(seed, "job")
    fit = ("its90", "cvd")[seed % 2]
    nominal_ohm = (100.0, 25.5, 1000.0)[seed % 3]
    compared = seed % 5 != 4
    readout = draw.choice(MULTIMETERS if draw.random() < 0.2 + 0.2 * compared else BRIDGES)
    even, block, cells, water = draw.random() < 0.5, None, (), "H2O"
    if compared:
        block, points_c = _comparison(draw, fit, even)
        needs_ice = block.spans_c[0][0] > 0
        water = "ice" if needs_ice or draw.random() < 0.5 else None
    else:
        cells = tuple(draw.choice(_ITS90_CELLS if fit == "its90" else _CVD_CELLS).split())
        points_c = tuple(sorted(CELLS[name][0] for name in (*cells, "H2O")))
    both_ways = compared and len(points_c) in range(3, 7) and draw.random() < 0.25
    reference_ohm, self_heating_k_w = draw.choice(list(REFERENCES)), draw.uniform(30, 90)
    limits = _limits(draw, block, nominal_ohm < 50, reference_ohm < 50, points_c)
    # Only the Fluke readouts pass 1 mA through a Pt1000. The others give 0.1 mA or less.
    weak = nominal_ohm > 500 and not readout.driver.startswith("fluke-")
    heated_k = self_heating_k_w * nominal_ohm * (1e-8 if weak else 1e-6)
    limits["self_heating"] = {
        t_c: SELF_HEATING_CHANGE * heated_k * (1 + 0.0039 * t_c) for t_c in (-200, 700)
    }
    return Job(
        *(seed, fit, nominal_ohm, readout, block, cells, points_c, even, water, both_ways),
        *(reference_ohm, self_heating_k_w, limits),
    )


def hot_and_cold(job):
    """The job's points from 0 °C up, and another run of its probe from 0 °C down."""
    draw = dice(job.seed, "cold run")
    hot = replace(
        job,
        cells=tuple(name for name in job.cells if CELLS[name][0] > 0),
        points_c=tuple(t_c for t_c in job.points_c if t_c >= 0),
    )
    if job.block is None:
        # Callendar-Van Dusen needs a point above 0 °C too.
        cells = ("Hg", "Ar") if job.fit == "its90" else ("Ga", "Hg", "Ar")
        points_c = tuple(sorted(CELLS[name][0] for name in (*cells, "H2O")))
        return hot, replace(job, cells=cells, points_c=points_c)
    block = draw.choice(BLOCKS[:3])
    low_c = min(low for low, _ in block.spans_c)
    below = [-t_c for t_c in _spread(draw, -low_c, draw.choice((2, 3, 4)), job.even, 4)]
    points_c = tuple(sorted([*below, 0.0, *[20.0] * (job.fit == "cvd")]))
    own = _limits(draw, block, job.sprt, job.reference_ohm < 50, points_c)
    limits = job.limits | {key: own[key] for key in _OF_A_BLOCK}
    return hot, replace(job, block=block, points_c=points_c, limits=limits)


def _comparison(draw, fit, even):
    count = draw.choice((2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 10, 12, 15))
    count = max(count, 2 if fit == "its90" else 3)
    while True:
        block = draw.choice(BLOCKS)
        low_c, high_c = draw.choice(block.spans_c)
        # As few as the equation has coefficients on each side of 0 °C.
        cold = (low_c < 0) + (fit == "its90" and low_c < -39)
        hot = 2 if fit == "cvd" or low_c < 0 else 1
        if fit == "its90":
            hot = max(hot, 1 + (high_c > 156) + (high_c > 420))
        if count > cold + hot:
            break
    cold = min(max(cold, round((count - 1) * -low_c / (high_c - low_c))), count - 1 - hot)
    above = _spread(draw, high_c, count - 1 - cold, even, max(low_c, 4))
    below = [-t_c for t_c in _spread(draw, -low_c, cold, even, 4)]
    return block, tuple(sorted([*below, 0.0, *above]))


def _spread(draw, far_c, count, even, nearest_c):
    """So many temperatures beyond 0 °C, the last at `far_c`. Uneven gaps differ up to sixfold."""
    while count:
        gaps = [1.0 if even else 6 ** draw.random() for _ in range(count)]
        t_c = np.cumsum(gaps) / sum(gaps) * far_c
        if t_c[0] < nearest_c:
            t_c = nearest_c + (t_c - t_c[0]) * (far_c - nearest_c) / (far_c - t_c[0])
        if all(b - a > 2 for a, b in pairwise(t_c)):
            return t_c.round(1).tolist()
    return []


def _limits(draw, block, sprt, sprt_reference, points_c):
    def about(size):
        return size * 3 ** draw.uniform(-1, 0.5)

    def from_the_room(at_100_k):
        return {
            t_c: at_100_k * (0.1 + 0.9 * abs(t_c - AMBIENT_C) / 100)
            for t_c in (-200, AMBIENT_C, 700)
        }

    span_k = max(points_c) - min(points_c)
    limits = {
        "hysteresis": 0.0 if sprt else about(5e-5 * span_k),
        "r_tpw_change": about(0.001 if sprt else 0.008),
    }
    if block is None:
        grade = about(1.5e-3)
        return limits | {name: (u * grade, stem * grade) for name, (_, u, stem) in CELLS.items()}
    certified_k = about(0.002 if sprt_reference else 0.007)
    return limits | {
        "axial": from_the_room(about(block.axial_k)),
        "radial": from_the_room(about(block.axial_k / 3)),
        "loading": from_the_room(about(block.axial_k / 6)),
        "stem_conduction": from_the_room(about(block.axial_k / 4)),
        "calibration": {-200: 1.5 * certified_k, 0: certified_k, 700: 4 * certified_k},
        "drift": about(0.002 if sprt_reference else 0.007),
        "ice_bath": about(0.005),
    }


def _typed(limit):
    if isinstance(limit, dict):
        return {f"{t_c:g} degC": _typed(size) for t_c, size in limit.items()}
    return f"{limit * 1e3:.4f} mK"


def settings(job, sampling):
    """The contents of the job's files, by name. `sampling` is the procedure's table."""

    def entered(*names):
        return {name: _typed(job.limits[name]) for name in names}

    ratio, ohm = job.accuracy
    readout = {"driver": job.readout.driver, "address": "ASRL101::INSTR"}
    readout["uncertainty"] = {
        "accuracy": f"{ratio * 1e6:g} ppm + {ohm * 1e3:g} mohm",
        "standard_resistor": f"{job.readout.resistor_ppm:g} ppm",
    }
    bench = {"visa": "@sim", "readouts": {"readout": readout}}
    probe = {"serial": "P", "readout": "readout", "channel": job.readout.channels[1]}
    probe |= {"nominal": f"{job.nominal_ohm} ohm", "max_temperature": "670 degC", "fit": job.fit}
    probe["uncertainty"] = entered("self_heating", "hysteresis", "r_tpw_change")
    if job.nominal_ohm > 500 and job.readout.driver == "isotech-microk":
        probe["current"] = "0.1 mA"  # its input takes 0.5 V
    # A multimeter is noisy, and so is the high range of a bridge.
    scatter_mk = 2 if job.readout in BRIDGES[:3] and job.nominal_ohm < 500 else 20
    scatter_mk += job.block.ripple_k * 1e3 if job.block else 0
    procedure = {"probes": [probe], "sampling": dict(sampling)}
    procedure["stability"] = {
        "window": "8 min",
        "drift": f"{scatter_mk / 8:g} mK/min",
        "scatter": f"{scatter_mk:g} mK",
    }
    files = {"bench.toml": bench, "procedure.toml": procedure}
    if job.block is None:
        procedure |= {"method": "fixed-points", "points": list(job.cells)}
        bench["sources"] = {
            name: {"driver": "manual", "point": name, "depth": "180 mm"}
            | {"uncertainty": {"cell": _typed(u), "stem_conduction": _typed(stem)}}
            for name in (*job.cells, "H2O")
            for u, stem in [job.limits[name]]
        }
        return files
    in_block = [t_c for t_c in job.points_c if t_c or not job.water]
    procedure |= {"method": "comparison", "source": "block", "reference": "REF"}
    procedure |= {"points": [f"{t_c:g} degC" for t_c in in_block], "hysteresis": job.both_ways}
    if job.water:
        procedure["precheck"] = {"source": "ice", "cycles": 0}
    block = {"driver": job.block.driver, "address": "ASRL102::INSTR"}
    block["uncertainty"] = entered(*_OF_A_BLOCK)
    ice = {"driver": "manual", "point": "ice", "uncertainty": entered("ice_bath")}
    bench["sources"] = {"block": block, "ice": ice}
    reference = {"readout": "readout", "channel": job.readout.channels[0]}
    reference |= {"calibration": "ref.toml", "uncertainty": entered("calibration", "drift")}
    bench["references"] = {"REF": reference}
    curve = {"r_tpw_ohm": job.reference_ohm, "coefficients": REFERENCES[job.reference_ohm]}
    return files | {"ref.toml": {"model": "its90", **curve}}
