"""Journals of made-up runs, written from true curves without the engine."""

import copy
import random
from datetime import UTC, datetime

import thermometry
from daq.certificates import write_outputs
from daq.storage import journal
from procedures.events import (
    Ended,
    Measurement,
    Planned,
    PlannedLimits,
    RunState,
    Stable,
    Started,
    StepBegun,
    StepDone,
)
from thermometry.its90 import FIXED_POINTS

START_UTC = datetime(2026, 3, 2, 18, tzinfo=UTC).timestamp()
REFERENCE = {
    "model": "its90",
    "r_tpw_ohm": 25.5,
    "coefficients": {"a4": -1e-4, "b4": 0, "a7": -1e-4, "b7": 0, "c7": 0},
}
SPRT = {
    "model": "its90",
    "r_tpw_ohm": 25.544261,
    "coefficients": {"a4": -1.6e-4, "b4": 7.4e-6, "a8": -1.2e-4, "b8": -9.9e-6},
}
PT100 = {
    "model": "cvd",
    "r0_ohm": 100.0225,
    "coefficients": {"A": 3.9155e-3, "B": -6.469e-7, "C": -4.1e-12},
}
LOGO = (
    b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 60 60" fill="none" stroke="#1b3a5c" '
    b'stroke-width="3"><circle cx="30" cy="30" r="28"/>'
    b'<path d="M2 30h13l4-10 7 20 8-20 7 20 4-10h13"/></svg>'
)
_CELLS = ("Zn", "Sn", "H2O", "Hg", "Ar")
BENCH = {
    "laboratory": {
        "name": "Example Thermometry Laboratory",
        "address": "1 Example Street, Example Town",
        "contact": "lab@example.org",
        "country": "MX",
    },
    "readouts": {
        "bridge": {
            "driver": "manual",
            "description": "Resistance bridge",
            "certificate": "E-2025-114",
            "due": "2026-12-31",
            "uncertainty": {"accuracy": "0.5 ppm", "standard_resistor": "1 ppm"},
        }
    },
    "sources": {
        "block": {
            "driver": "manual",
            "description": "Dry block",
            "uncertainty": {
                "axial": {"-50 degC": "4 mK", "400 degC": "30 mK"},
                "radial": "3 mK",
                "loading": "2 mK",
                "stem_conduction": "2 mK",
            },
        },
        "ice": {"driver": "manual", "point": "ice", "uncertainty": {"stem_conduction": "1 mK"}},
        **{
            name: {
                "driver": "manual",
                "point": name,
                "depth": "180 mm",
                "description": f"{name} cell",
                "certificate": f"T-2025-{number}",
                "uncertainty": {"cell": "0.2 mK" if name == "H2O" else "1 mK"}
                | {"stem_conduction": "0.1 mK"},
            }
            for number, name in enumerate(_CELLS, 201)
        },
    },
    "references": {
        "REF-1": {
            "readout": "bridge",
            "channel": 0,
            "calibration": "ref.json",
            "description": "Standard platinum resistance thermometer",
            "certificate": "T-2025-077",
            "due": "2026-09-30",
            "uncertainty": {"calibration": "4 mK", "drift": "2 mK"},
        }
    },
}
ORDER = {
    "number": "T-2026-031",
    "customer": "Example Instruments Ltd",
    "address": "2 Sample Road\nSample City",
    "reference": "PO 4711",
    "received": "2026-02-27",
    "ambient_temperature": "23 °C ± 2 °C",
    "authoriser": "Head of laboratory",
    "humidity": "45 % ± 15 %",
}


class Clock:
    def __init__(self, start_utc=START_UTC):
        self.now, self.start_utc = 0.0, start_utc

    def monotonic(self):
        return self.now

    def utc(self):
        return self.start_utc + self.now

    def sleep(self, seconds):
        self.now += seconds


def settings(kind, serials=("PT-0042",), points=(250, 140, 70, -20, -40), **style):
    """`kind` is "sprt", "cvd" or "tolerance"."""
    probe = {"readout": "bridge", "max_temperature": "660 degC", "immersion": "180 mm"}
    probe |= {"maker": "Example Sensors", "model": "ES-100", "condition": "Undamaged"}
    if kind == "sprt":
        probe |= {"nominal": "25.5 ohm", "fit": "its90", "subranges": [4, 8]}
        procedure = {"method": "fixed-points", "points": ["Zn", "Sn", "Hg", "Ar"]}
        procedure |= {"precheck": {"source": "H2O"}, "self_heating": {}}
    else:
        probe |= {"nominal": "100 ohm", "uncertainty": {"hysteresis": "3 mK"}}
        test = {"tolerance": {"class": "AA", "rule": "four-outcomes"}}
        probe |= {"fit": "cvd"} if kind == "cvd" else test
        procedure = {"method": "comparison", "source": "block", "reference": "REF-1"}
        procedure |= {"points": [f"{t} degC" for t in points], "precheck": {"source": "ice"}}
    probes = [probe | {"serial": serial, "channel": n} for n, serial in enumerate(serials, 1)]
    procedure |= {"probes": probes, "order": ORDER, "certificate": style}
    calibrations = {} if kind == "sprt" else {"REF-1": REFERENCE}
    chosen = {"bench": BENCH, "procedure": procedure, "calibrations": calibrations, "r_tpw": {}}
    return copy.deepcopy(chosen)


def record(folder, chosen, *, simulated=False, attachments=None, ending=None, **changes):
    """Write a run's journal. `ending(writer)` may add to it, and returns the final state."""
    start_utc = changes.get("start_utc", START_UTC)
    meta = {"run_id": f"{int(start_utc):x}", "program": "prtcal 1.0.0", "created_utc": start_utc}
    journal.create(folder, meta | {"simulated": simulated, "settings": chosen}, attachments or {})
    procedure, clock = chosen["procedure"], Clock(start_utc)
    by_cells = procedure["method"] == "fixed-points"
    truth = thermometry.from_dict(changes.get("truth", SPRT if by_cells else PT100))
    water = "H2O" if by_cells else "ice"
    plan = [(water, {"stage": "received"}), (water, {"stage": "cycle", "cycle": 1})]
    for point in procedure["points"]:
        plan.append((point, {}))
        plan += [(water, {"stage": "after", "after": point})] * by_cells
    plan[len(plan) - by_cells :] = [(water, {"stage": "final"})]
    with journal.Writer(folder, clock, batch=True) as writer:
        writer.event(None, Planned((), {}, PlannedLimits(300, 1e-5, 5e-3)))
        writer.event(None, Started(program="prtcal 1.0.0"))
        for step, (point, stage) in enumerate(plan):
            _measure(writer, clock, procedure, truth, step, point, stage)
        state = ending(writer) if ending else "finished"
        writer.event(None, Ended(state=RunState(state), reason=None))
    return folder


def issue(folder):
    with journal.Journal(folder) as opened:
        results, copies = write_outputs(opened)
    copies.raise_problems("prtcal report")
    return results


def _measure(writer, clock, procedure, truth, step, point, stage):
    noise = random.Random(step)
    compared = point.endswith("degC")
    nominal = float(point[:-4]) if compared else 0.0 if point == "ice" else FIXED_POINTS[point].t_c
    source, reference = ("block", "REF-1") if compared else (point, None)
    serials = tuple(probe["serial"] for probe in procedure["probes"])
    curves = dict.fromkeys(serials, truth)
    curves |= {"REF-1": thermometry.from_dict(REFERENCE)} if compared else {}

    def read(purpose, t_c, current=1e-3):
        for name, curve in curves.items():
            heating = 1e-3 * (current / 1e-3) ** 2 * ("self_heating" in procedure)
            t = t_c + heating * (name != "REF-1") + noise.gauss(0, 5e-4 if compared else 5e-5)
            ohms = round(curve.resistance(t), 7)
            fields = ("bridge", 1, name, purpose, ohms, t, current, f"{ohms}", None)
            last = writer.reading(writer.now(), step, *fields, "resistance", ohms)
        clock.sleep(10)
        return last

    writer.event(step, StepBegun(title=f"Measure at {point}"))
    t_c = nominal + (noise.uniform(-0.05, 0.05) if compared else 0)
    for count in range(60):
        first = read("watch", t_c - 20 * 0.7**count) + 1
    writer.event(step, Stable(source=source, since_s=0, reasons={}, t_c={}, expected_c=None))
    for factor in (1, 2**0.5, 1) if "self_heating" in procedure else (1,):
        for _ in range(10):
            last = read("sample", t_c, 1e-3 * factor)
    role, name = "water" if stage else "point", None if compared else point
    details = stage or {"stage": "down" if compared else ""}
    measured = Measurement(role, source, name, nominal, serials, reference, first, last, **details)
    writer.event(step, measured)
    writer.event(step, StepDone(title=f"Measure at {point}", skipped=None))
