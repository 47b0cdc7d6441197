"""A million conversions, beside numpy.polyval of degree 9 on the same array.

ITS-90 may take 6 times as long and CVD 3 times. ptcal runs too if it is installed.
"""

import importlib.util
import sys
import time

import numpy as np

import thermometry

COUNT = 1_000_000
REPEATS = 9
TARGETS = {"its90": 6.0, "cvd": 3.0}
SPRT = {"a4": -1.6e-4, "b4": 7.4e-6, "a7": -1.2e-4, "b7": -9.9e-6, "c7": 1e-6}
CAPSULE = {"a1": -1.5e-4, "b1": 1e-5, "c1": 1e-7, "c2": 2e-8, "c3": 1e-9, "c4": 1e-10, "c5": 1e-11}


def its90(coefficients):
    return thermometry.from_dict(
        {"model": "its90", "r_tpw_ohm": 25.5, "coefficients": coefficients}
    )


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def beside_polyval(convert, values):
    """The best time of each, taken in turns so that both meet the same machine."""
    polynomial = np.linspace(1, 2, 10)
    pairs = [
        (seconds(convert, values), seconds(np.polyval, polynomial, values)) for _ in range(REPEATS)
    ]
    return np.min(pairs, axis=0)


def ptcal(rng):
    """Its ITS-90 takes one value at a time, so that is timed on a part and scaled."""
    from ptcal import core
    from ptcal.sensor import PtSensor

    sensor = PtSensor("1", "ITS90", R_TPW=25.5, a7=SPRT["a7"], b7=SPRT["b7"], c7=SPRT["c7"])
    ohms = its90(SPRT).resistance(rng.uniform(0, 660, COUNT // 100)).tolist()
    spent = seconds(lambda: [sensor.get_temperature(value) for value in ohms])
    print(f"ptcal, ITS-90, 0 to 660 °C, R to t: {spent * 100:.1f} s (from {len(ohms)} values)")
    curve = thermometry.standard_curve()
    ohms = curve.resistance(rng.uniform(-200, 850, COUNT))
    spent = seconds(core.solve_temp_from_r_cvd_iterative, ohms, 100.0, curve.a, curve.b, curve.c)
    print(f"ptcal, CVD, -200 to 850 °C, R to t: {spent:.2f} s")


def main():
    rng = np.random.default_rng(1)
    sprt, pt100 = its90(SPRT), thermometry.standard_curve()
    cases = [(sprt, 0, 660), (sprt, -189, 0), (sprt, -189, 660), (its90(CAPSULE), -259, 0)]
    cases += [(pt100, 0, 850), (pt100, -200, 0), (pt100, -200, 850)]
    missed = False
    print("model  range / °C    way      ms  polyval  ratio  target  round trip / K")
    for curve, low, high in cases:
        t = rng.uniform(low, high, COUNT)
        r = curve.resistance(t)
        closure = abs(curve.temperature(r) - t).max()
        for way, convert, values in (
            ("R to t", curve.temperature, r),
            ("t to R", curve.resistance, t),
        ):
            own, base = beside_polyval(convert, values)
            met = own / base <= TARGETS[curve.model] and closure < 1e-6
            missed |= not met
            print(
                f"{curve.model:6} {low:4} to {high:3}  {way} {own * 1e3:5.1f} {base * 1e3:8.1f} "
                f"{own / base:6.2f} {TARGETS[curve.model]:7.0f} {closure:15.0e}"
                + ("" if met else "  MISSED")
            )
    if importlib.util.find_spec("ptcal"):
        ptcal(rng)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
