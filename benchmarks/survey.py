"""Do a survey's limits cover a source's hidden gradients, and a calibration that uses them?

    python benchmarks/survey.py [--sources 100] [--height-error 0.5] [--shapes all] [--held-out]

Each source is surveyed with two uncalibrated Pt100s, by a person who misses each height by up to
--height-error mm. Then the settings that the survey printed serve a calibration in that source.
With --shapes, the source's profile or the sensor's stem has a form that the survey does not fit.
"""

import argparse
import json
import math
import random
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import tomlkit

import thermometry
from daq.runs.rehearsal import rehearse
from sim_instruments import Effects
from sim_instruments.block_models import MODELS
from sim_instruments.specs import AMBIENT_C
from thermometry import uncertainty

HELD_OUT = 5_000_000
"""The first of the seeds that are kept for the final figure. Develop on those from 0."""
LEAST_COVERED, WIDEST = 0.95, 1.3
BLOCKS = ["fluke-9142", "fluke-9143", "fluke-9144", "fluke-9170", "fluke-9171", "fluke-9172"]
BLOCKS += ["fluke-9173", "hart-9103", "hart-9140", "hart-9141"]
BATHS = ["hart-6102", "hart-7103", "hart-7341"]
EFFECTS = ("axial", "radial", "loading")
ROWS = (*EFFECTS, "wide", "together", "bottom")
WELLS = ["REF", "A", "B"]
"""In the simulator, a calibration's thermometers take the wells of their own names."""
LOAD, ZONE_M, DEPTH_M, HOTTEST_C = 4, 0.04, 0.15, 640
SAMPLING = {"interval": "15 s", "read_twice": False, "count": 20}
REFERENCE = {
    "model": "its90",
    "r_tpw_ohm": 25.544261,
    "coefficients": {"a4": -1.6e-4, "b4": 7.4e-6, "a7": -1.2e-4, "b7": -9.9e-6, "c7": 1e-6},
}
# With no other error in the calibration, no other line of its budget can hide a limit too small.
SOURCE_ALONE = Effects.none(
    **dict.fromkeys(("gradients", "axial", "loading", "ripple", "display_error"), True),
    **dict.fromkeys(("noise", "resolution", "lag"), True),
)
NONE = "0 mK"
SHAPES = ("cubic", "cosh", "two-lengths")


class Unsteady:
    """Makes the simulated person miss each height. The bottom of a well cannot be missed."""

    def __init__(self, simulation, draw, error_m):
        seat = simulation.lab.seat

        def roughly(name, *, well=None, height_m=0.0):
            seat(name, well=well, height_m=height_m and height_m + draw.uniform(-1, 1) * error_m)

        simulation.lab.seat = roughly

    def tick(self):
        return None


def reshape(lab, model, shape, draw):
    """The profile stays about as large within the zone, and the stem as large at its top."""
    wells, moved, seat = lab.sources["block"].wells, lab.thermometers["M"], lab.seat
    parabola, place, stem_m = wells.axial_k, wells.place, moved.stem_m
    share, length_m, peak_m = draw.uniform(-1, 1), draw.uniform(0.03, 0.06), draw.uniform(0, ZONE_M)
    apart, equal_at_m = math.sqrt(draw.uniform(1.3, 2)), draw.uniform(0, 0.09)
    per_k = share * model.uniformity_k / max(model.max_c - AMBIENT_C, AMBIENT_C - model.min_c)

    def cubic_k(t_c, z_m):
        return parabola(t_c, z_m) + 0.4 * per_k * (t_c - AMBIENT_C) * (min(z_m, 0.1) / ZONE_M) ** 3

    def cosh_k(t_c, z_m):
        bow = math.cosh((z_m - peak_m) / length_m) - math.cosh(peak_m / length_m)
        return per_k * (t_c - AMBIENT_C) * bow / (math.cosh(ZONE_M / length_m) - 1)

    def reshaped(well, z_m, load):
        usual = place(well, z_m, load)
        return lambda t_c: usual(t_c) - parabola(t_c, z_m) + wells.axial_k(t_c, z_m)

    def paths(height_m):
        return sum(math.exp((height_m - equal_at_m) / (stem_m * f)) for f in (apart, 1 / apart))

    def with_two_lengths(name, *, well=None, height_m=0.0):
        if name == "M":
            lost = paths(height_m) / paths(ZONE_M) * math.exp((ZONE_M - DEPTH_M) / stem_m)
            moved.stem_m = (height_m - DEPTH_M) / math.log(lost)
        seat(name, well=well, height_m=height_m)

    if shape == "two-lengths":
        lab.seat = with_two_lengths
    elif shape:
        wells.axial_k, wells.place = {"cubic": cubic_k, "cosh": cosh_k}[shape], reshaped


def sensor(serial, channel, **more):
    usual = {"readout": "bridge", "nominal": "100 ohm", "max_temperature": "670 degC"}
    return {"serial": serial, "channel": channel} | usual | more


def run(folder, name, driver, budget, procedure, **options):
    bridge = {"accuracy": NONE, "standard_resistor": NONE}
    reference = {"readout": "bridge", "channel": 1, "calibration": "ref.json"}
    bench = {
        "visa": "@sim",
        "readouts": {
            "bridge": {"driver": "isotech-millik", "address": "ASRL101", "uncertainty": bridge}
        },
        "sources": {"block": {"driver": driver, "address": "ASRL102", "uncertainty": budget}},
        "references": {"REF": reference | {"uncertainty": {"calibration": NONE, "drift": NONE}}},
    }
    for table in (bench["readouts"]["bridge"], bench["sources"]["block"]):
        table["address"] += "::INSTR"
    (folder / "ref.json").write_text(json.dumps(REFERENCE), encoding="utf-8")
    files = folder / "procedure.toml", folder / "bench.toml"
    procedure = procedure | {"source": "block", "sampling": SAMPLING}
    for path, content in zip(files, (procedure, bench), strict=True):
        path.write_text(tomlkit.dumps(content), encoding="utf-8")
    return rehearse(*files, folder / name, **options)


def hidden_k(lab, t_c):
    """The largest differences. The zone is the one that the moved sensor swept."""
    wells, sensor_m = lab.sources["block"].wells, lab.thermometers["M"].sensor_m
    swept = [wells.axial_k(t_c, sensor_m + h) for h in np.linspace(0, ZONE_M, 41)]
    usual = [wells.radial_k(t_c, well) + wells.loading_k(t_c, well, 2) for well in WELLS]
    load = [wells.loading_k(t_c, w, 2 + LOAD) - wells.loading_k(t_c, w, 2) for w in WELLS]
    bottom = [wells.axial_k(t_c, h) for h in np.linspace(0, ZONE_M, 41)]
    found = map(np.ptp, (swept, usual, load, bottom))
    return dict(zip((*EFFECTS, "bottom"), found, strict=True))


def within_u(folder, name, driver, seed, span_c, budget, stability):
    """At 41 temperatures, for each of two probes. A run that gives no U is outside it."""
    own = {"fit": "cvd", "uncertainty": {"hysteresis": NONE, "r_tpw_change": NONE}}
    procedure = {
        "method": "comparison",
        "reference": "REF",
        "points": [f"{t:.1f} degC" for t in np.linspace(*span_c, 6)],
        "probes": [sensor("A", 10, **own), sensor("B", 11, **own)],
    }
    budget = budget | {"stem_conduction": NONE}
    done = run(folder, name, driver, budget, procedure | stability, seed=seed, effects=SOURCE_ALONE)
    t_c, within = np.linspace(span_c[0] + 1, span_c[1] - 1, 41), []
    for serial, probe in done.results["probes"].items():
        stored = probe["calibration"] and uncertainty.from_dict(probe["calibration"])
        if done.outcome.reason or not stored or stored.not_evaluated:
            print(f"seed {seed}, {name}: no U for {serial}. {done.outcome.reason}")
            within += [False] * len(t_c)
            continue
        ohms = done.simulation.lab.thermometers[serial].curve.resistance(t_c)
        error_k = thermometry.from_dict(probe["calibration"]).temperature(ohms) - t_c
        within += list(abs(error_k) <= stored.U(t_c))
    return within


def one_source(folder, seed, error_mm, calibrate, shape=None):
    draw = random.Random(seed)
    driver = draw.choice(BLOCKS + BATHS)
    model = MODELS[driver]
    hot_c = round(min(model.max_c - 5, HOTTEST_C) * draw.uniform(0.7, 1))
    cold_c = round(model.min_c * draw.uniform(0.6, 0.9) if model.min_c < 0 else model.min_c + 25)
    procedure = {
        "method": "survey",
        "points": [f"{hot_c} degC", f"{cold_c} degC"],
        "probes": [sensor("F", 10), sensor("M", 11)],
        "survey": {"wells": WELLS, "load": LOAD, "height_error": f"{error_mm} mm"},
    }

    def person(simulation):
        reshape(simulation.lab, model, shape, random.Random(f"shape {seed}"))
        return Unsteady(simulation, draw, error_mm / 1e3)

    done = run(folder, "survey", driver, {}, procedure, seed=seed, supervisor=person)
    assert not done.outcome.reason, f"seed {seed}: {done.outcome.reason}"
    found, ratios = done.results["survey"], {key: [] for key in ROWS}
    for point in found["points"]:
        truth = hidden_k(done.simulation.lab, point["t_C"])
        limits = {key: point[key]["limit_K"] for key in EFFECTS}
        for key, true_k in truth.items():
            ratios[key].append(limits.get(key, limits["axial"]) / true_k)
        ratios["wide"].append((point["axial_wide_K"] or limits["axial"]) / truth["axial"])
        together_k = np.linalg.norm([truth[key] for key in EFFECTS])
        ratios["together"].append(np.linalg.norm(list(limits.values())) / together_k)
    within = {}
    if calibrate:
        budget = tomllib.loads(found["settings"]["bench"])["sources"]["block"]["uncertainty"]
        stability = tomllib.loads(found["settings"]["procedure"])
        # With zeros, every tenth source shows that the check can fail.
        tables = {"limits": budget} | ({} if seed % 10 else {"zeros": dict.fromkeys(EFFECTS, NONE)})
        for name, table in tables.items():
            within[name] = within_u(folder, name, driver, seed, (cold_c, hot_c), table, stability)
    return driver, ratios, within, found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sources", type=int, default=100)
    parser.add_argument("--height-error", type=float, default=0.5, metavar="MM")
    parser.add_argument("--shapes", choices=(*SHAPES, "all"), help="all: each in turn")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--no-calibration", action="store_true")
    options = parser.parse_args()
    first, began, found = HELD_OUT * options.held_out, time.process_time(), []
    for seed in range(first, first + options.sources):
        with tempfile.TemporaryDirectory() as folder:
            calibrate = not options.no_calibration
            shape = SHAPES[seed % len(SHAPES)] if options.shapes == "all" else options.shapes
            found.append(one_source(Path(folder), seed, options.height_error, calibrate, shape))
    print(f"{len(found)} sources from seed {first}, heights within {options.height_error} mm")
    print(f"{'':10}{'covered':>8}{'limit/truth':>13}{'blocks':>8}{'baths':>8}{'least':>8}")
    medians = {}
    for key in ROWS:
        covered = sum(min(ratios[key]) >= 1 for _, ratios, _, _ in found)
        medians[key], blocks, baths = (
            np.median(
                [r for d, ratios, _, _ in found if d in kind for r in ratios[key]] or [np.nan]
            )
            for kind in (BLOCKS + BATHS, BLOCKS, BATHS)
        )
        least = min(min(ratios[key]) for _, ratios, _, _ in found)
        print(f"{key:10}{covered:8}{medians[key]:13.2f}{blocks:8.2f}{baths:8.2f}{least:8.2f}")
    print("wide: the axial limit that assumes less about the shapes of the source and the stem")
    print("together: the three in quadrature. bottom: axial, against the lowest 40 mm of the well")
    covered = np.mean([all(min(ratios[key]) >= 1 for key in EFFECTS) for _, ratios, _, _ in found])
    print(f"Every limit covers at every temperature: {covered:.0%} of sources")
    doubts = [doubt["code"] for *_, survey in found for doubt in survey["doubts"]]
    print("Warnings:", {code: doubts.count(code) for code in sorted(set(doubts))})
    print("No stability limits:", sum(not s["settings"]["procedure"] for *_, s in found))
    shares = {}
    for name in found[0][2]:
        runs = [within[name] for _, _, within, _ in found if name in within]
        shares[name], whole = np.mean(runs), f"{sum(map(all, runs))} of {len(runs)} wholly so"
        print(f"Calibrations with {name}: {shares[name]:.1%} within U, and {whole}")
    print(f"CPU time: {time.process_time() - began:.0f} s")
    met = min(covered, shares.get("limits", 1)) >= LEAST_COVERED
    return int(not met or max(medians[key] for key in EFFECTS) > WIDEST)


if __name__ == "__main__":
    sys.exit(main())
