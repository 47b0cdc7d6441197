"""Figures from outside the project: the scale, certificates, tables and worked examples."""

import numpy as np
import pytest
from pytest import approx

from thermometry import Point, curves, fit_cvd, fit_its90, from_dict, its90, standard_curve
from thermometry.calibration import Cvd
from thermometry.fitting import cvd_error, fit_four_point
from thermometry.tolerance import tolerance_class


def points(t_c, r_ohm):
    return [Point(*pair) for pair in zip(t_c, r_ohm, strict=True)]


def its90_curve(r_tpw_ohm, **coefficients):
    return from_dict({"model": "its90", "r_tpw_ohm": r_tpw_ohm, "coefficients": coefficients})


def apart_k(one, other, low, high):
    t = np.linspace(low, high, 500)
    return abs(one.temperature(other.resistance(t)) - t).max()


# ITS-90, table 1, with the slopes of the BIPM's Guide to the Realization of the ITS-90.
@pytest.mark.parametrize(
    ("name", "wr", "slope"),
    [
        ("e-H2", 0.00119007, 0.000241),
        ("Ne", 0.00844974, 0.001227),
        ("O2", 0.09171804, 0.003903),
        ("Ar", 0.21585975, 0.004342),
        ("Hg", 0.84414211, 0.004037),
        ("H2O", 1.0, 0.003989),
        ("Ga", 1.11813889, 0.003952),
        ("In", 1.60980185, 0.003801),
        ("Sn", 1.89279768, 0.003713),
        ("Zn", 2.56891730, 0.003495),
        ("Al", 3.37600860, 0.003205),
        ("Ag", 4.28642053, 0.002841),
    ],
)
def test_fixed_points(name, wr, slope):
    t_c = its90.FIXED_POINTS[name].t_c
    assert its90.wr(t_c) == approx(wr, abs=5e-9)
    assert its90.dwr_dt(t_c) == approx(slope, abs=5e-7)
    assert its90.t90(wr) == approx(t_c, abs=5e-9 / slope)


class TestCenam:
    """R. Ramírez Bazán (CENAM), on reading the certificate of a platinum thermometer."""

    probe = its90_curve(100.004, a10=-2.870e-4)

    def test_ice_to_tpw(self):
        assert its90.ice_to_tpw(100.010, 0.003986) == approx(100.01399, abs=5e-6)
        assert self.probe.with_r_ice(100.010).r_tpw_ohm == approx(100.01399, abs=5e-6)

    def test_one_point_gives_a10(self):
        fit = fit_its90(points([0.01, 156.5985], [100.0, 160.9627]))
        assert fit.calibration.coefficients == {"a10": approx(-2.868e-4, abs=5e-8)}

    def test_the_users_own_r_tpw_matters(self):
        own = self.probe.with_r_tpw(100.014).temperature(107.596)
        assert own == approx(19.078, abs=5e-4)
        assert its90.wr(own) == approx(1.075831, abs=5e-7)  # W less the deviation
        assert self.probe.temperature(107.596) == approx(19.105, abs=5e-4)

    def test_table_of_w(self):
        w = self.probe.resistance([0, 18, 20, 30, 100]) / 100.004
        assert w == approx([0.999960, 1.071536, 1.079465, 1.119035, 1.392660], abs=5e-7)
        assert its90.wr(36.0) == approx(1.14276028, abs=5e-9)  # misprinted as 1.14276000

    def test_slope(self):
        # The table's dW/dt is the rise to its next row, 20 °C, so it is the slope at 19 °C.
        assert self.probe.slope(19.0) / 100.004 == approx(0.003964, abs=5e-7)

    def test_alpha(self):
        assert curves.alpha(self.probe) == approx(0.003927, abs=5e-7)


def test_inm_least_squares():
    """C. A. Sánchez (INM Colombia). Its coefficients come from resistances with more digits."""
    t_c = [0.01, 156.599, 231.928, 300.0, 419.527]
    curve = fit_its90(points(t_c, [99.96653, 160.89476, 189.16982, 214.15407, 256.72668]))
    assert curve.calibration.coefficients == approx(
        {"a8": -5.3597077e-4, "b8": 2.0366818e-5}, abs=5e-12
    )
    printed = its90_curve(99.96653, a8=-5.3581671e-4, b8=2.0307049e-5)
    assert apart_k(curve.calibration, printed, 0, 419.527) < 0.03e-3
    assert curve.warnings == ()


# http://www.isotech.co.uk/icarus/samplecertlong.htm. Two points are off their nominal values.
ISOTECH = points(
    [0.01, -38.8344, 29.7646, 231.927, 419.527, 660.32],
    [25.544261, 21.563901, 28.561074, 48.342838, 65.608169, 86.217653],
)
ISOTECH_5 = {"a5": -0.000279669475795774, "b5": -0.0003199472366290438}
ISOTECH_7 = {"a7": -0.0002982376094442697, "b7": -2.3472161369208e-05, "c7": 5.058518332814592e-06}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (ISOTECH[:3], ISOTECH_5),
        (ISOTECH[:1] + ISOTECH[3:], ISOTECH_7),
        (ISOTECH, ISOTECH_5 | ISOTECH_7),
    ],
)
def test_isotech_certificate(rows, expected):
    curve = fit_its90(rows).calibration
    assert curve.coefficients == approx(expected, abs=1e-11)
    assert apart_k(curve, its90_curve(25.544261, **expected), *curve.range_c) < 1e-6


def test_high_temperature_sprt():
    """A 2.5 Ω thermometer, from Dane_termometrow.xlsx in PeterPirog/PRT_calculations."""
    r = 2.5534637 * np.array([1, 1.89259628, 2.56855103, 3.37543469, 4.28556295])
    curve = fit_its90(points([0.01, 231.928, 419.527, 660.323, 961.78], r)).calibration
    expected = {
        "a6": -0.000213715375446413,
        "b6": -1.43251789292556e-05,
        "c6": 1.0884977044838e-06,
        "d": -4.7531160190024585e-05,
    }
    assert curve.coefficients == approx(expected, abs=1e-8)
    assert apart_k(curve, its90_curve(2.5534637, **expected), 0, 961.78) < 5e-6


def test_ptb_example_whose_ice_point_is_below_zero():
    """PTB's good-practice digital certificate for resistance thermometers."""
    t_c = [-0.001, 10.001, 20.001, 29.999, 39.999, 49.999, 60.0, 30.001, 0.001]
    r = [100.022, 103.9329, 107.83, 111.713, 115.5841, 119.4422, 123.288, 111.7131, 100.0224]
    fit = fit_cvd(points(t_c, r))
    curve = fit.calibration
    assert curve.r0_ohm == approx(100.0225, abs=3e-4)
    assert curve.a == approx(0.0039155, abs=1e-7)
    assert curve.b == approx(-6.469e-07, abs=1e-9)
    assert curve.c == 0
    t = np.linspace(0, 60, 61)
    assert curve.resistance(t) == approx(
        Cvd(100.0225, 0.0039155, -6.469e-7).resistance(t), abs=3e-4
    )
    assert fit.warnings == ()


# fmt: off
IEC_60751 = {
    -200: 18.52, -190: 22.83, -185: 24.97, -180: 27.1, -177: 28.37, -170: 31.34, -163: 34.28,
    -160: 35.54, -156: 37.22, -146: 41.39, -140: 43.88, -135: 45.94, -130: 48.0, -127: 49.24,
    -119: 52.52, -107: 57.41, -100: 60.26, -92: 63.49, -84: 66.72, -77: 69.53, -63: 75.13,
    -55: 78.32, -46: 81.89, -39: 84.67, -27: 89.4, -20: 92.16, -15: 94.12, -11: 95.69, -7: 97.26,
    -1: 99.61, 0: 100.0, 100: 138.51, 172: 165.51, 203: 176.96, 330: 222.68, 361: 233.56,
    380: 240.18, 409: 250.19, 432: 258.06, 449: 263.84, 455: 265.87, 493: 278.64, 604: 314.99,
    658: 332.16, 718: 350.84, 805: 377.19, 822: 382.24, 850: 390.48,
}
# WIKA operating instructions 11208287.03: class, t, least and greatest resistance.
WIKA = [
    ("A", -100, 60.11, 60.4), ("A", -50, 80.21, 80.41), ("A", 0, 99.94, 100.06),
    ("A", 100, 138.37, 138.64), ("A", 250, 193.86, 194.33), ("A", 450, 263.82, 264.53),
    ("B", -196, 19.69, 20.8), ("B", -100, 59.93, 60.58), ("B", 0, 99.88, 100.12),
    ("B", 100, 138.2, 138.81), ("B", 300, 211.41, 212.69), ("B", 600, 312.65, 314.77),
    ("AA", -50, 80.23, 80.38), ("AA", 0, 99.96, 100.04), ("AA", 100, 138.4, 138.61),
    ("AA", 250, 193.91, 194.29),
]
# fmt: on


def test_iec_60751_table_both_ways():
    t_c, r = list(IEC_60751), list(IEC_60751.values())
    assert standard_curve().resistance(t_c) == approx(r, abs=0.00501)
    # The first is 18.52 Ω, which lies just below -200 °C.
    assert standard_curve().temperature(r) == approx(t_c, abs=0.00501 / 0.29)


@pytest.mark.parametrize(("name", "t_c", "least", "greatest"), WIKA)
def test_class_limits_in_ohms(name, t_c, least, greatest):
    limits = tolerance_class(name)
    assert limits.covers(t_c)
    ends = [t_c - limits.limit_k(t_c), t_c + limits.limit_k(t_c)]
    assert standard_curve().resistance(ends) == approx([least, greatest], abs=0.01)


def test_both_forms_of_cvd():
    greek = {"alpha": 0.00385055, "delta": 1.49979, "beta": 0.10863}
    assert standard_curve().callendar == approx(greek, rel=5e-5)
    curve = from_dict({"model": "cvd", "r0_ohm": 100, "coefficients": greek})
    assert curve.coefficients == approx({"A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12}, 5e-5, 0)


@pytest.mark.parametrize(
    ("name", "alpha", "grade"),
    [
        ("385", 0.003851, "industrial"),
        ("391", 0.003911, "reference"),
        ("3911", 0.003911, "reference"),
        ("3916", 0.003916, "reference"),
        ("3926", 0.003926, "SPRT"),
    ],
)
def test_standard_curves(name, alpha, grade):
    found = curves.alpha(standard_curve(name, 1000))
    assert (found, curves.grade(found)) == (approx(alpha, abs=5e-7), grade)


def test_curve_391_has_its_own_c():
    assert standard_curve("391").resistance(-200.0) == approx(17.24, abs=0.005)  # GOST 6651


@pytest.mark.parametrize("t_c", [[-200, 0, 100, 420], [0.3, 99.6, 260, -80], [0, 100, 420]])
def test_four_point_method_agrees_with_regression(t_c):
    rows = points(t_c, standard_curve().resistance(t_c))
    expected = {"A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12 if len(t_c) == 4 else 0}
    for fit in (fit_four_point(rows), fit_cvd(rows)):
        assert fit.calibration.r0_ohm == approx(100, abs=1e-10)
        assert fit.calibration.coefficients == approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(("top", "mk"), [(100, 0.6), (250, 7), (450, 30), (660, 90), (850, 280)])
def test_cvd_is_not_its90(top, mk):
    error = cvd_error([0, top / 2, top])
    assert abs(error(np.linspace(0, top, 500))).max() * 1e3 == approx(mk, rel=0.1)
    assert error(top / 2) == approx(0, abs=1e-9)
