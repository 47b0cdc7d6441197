import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from thermometry import CalibrationError, Point, fit_cvd, fit_its90, its90, standard_curve
from thermometry.calibration import Cvd, Its90
from thermometry.diagnostics import not_monotonic, of_calibration, purity
from thermometry.fitting import fit_four_point
from thermometry.selection import check_points
from thermometry.subranges import SUBRANGES

SPRT = Its90(25.5, {"a4": -1.6e-4, "b4": 7.4e-6, "a8": -1.2e-4, "b8": -9.9e-6})
INDUSTRIAL = Its90(100.03, {"a9": -0.0195, "b9": -1e-4})
PT100 = standard_curve()


def exact(curve, t_c, u_k=None):
    return [Point(t, curve.resistance(t), u_k) for t in t_c]


def off(rows, i, kelvins, curve):
    moved = replace(rows[i], r_ohm=curve.resistance(rows[i].t_c + kelvins))
    return [*rows[:i], moved, *rows[i + 1 :]]


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.parametrize("number", SUBRANGES)
def test_each_subrange_is_chosen_and_recovered_from_its_own_points(number):
    subrange = SUBRANGES[number]
    sizes = [-1.5e-4, 1e-5, 1e-7, 2e-8, 1e-9, 1e-10, 1e-11]
    true = Its90(25.5, dict(zip(subrange.names, sizes, strict=False)))
    t_c = [its90.FIXED_POINTS[name].t_c for name in ("H2O", *subrange.points)]
    fit = fit_its90(exact(true, t_c + [-256.115, -252.88] * (number == 1)))
    assert fit.calibration.subranges == (number,)
    assert fit.calibration.range_c == (subrange.low_c, subrange.high_c)
    t = np.linspace(subrange.low_c, subrange.high_c, 300)
    assert abs(fit.calibration.temperature(true.resistance(t)) - t).max() < 3e-6
    assert fit.warnings == ()


@pytest.mark.parametrize(
    ("t_c", "chosen"),
    [
        ([-189.3442, -38.8344, 231.928, 419.527], (4, 8)),
        ([-195.8, -80, 100, 200], (4, 9)),
        ([-40.3, 30.2], (5,)),
        ([-40, -20, 0.2, 420.4, 200], (4, 8)),
        ([140, 70, 0, -20], (5, 9)),
        ([29.7646, 156.5985], (10,)),
        ([50, 100, 150], (9,)),
    ],
)
def test_subranges_are_chosen_from_the_points(t_c, chosen):
    assert check_points("its90", t_c, None) == check_points("its90", t_c, chosen) == chosen


@pytest.mark.parametrize(
    ("model", "t_c", "subranges", "message"),
    [
        ("its90", [0.01], None, "too few"),
        ("its90", [0.3, 419.5, 419.9], None, "sub-range 8 .* needs 2 .* has 1"),
        ("its90", [140, 70, 0, -20], [4, 8], "sub-range 4 .* needs 2 .* has 1"),
        ("its90", [100, 200, 400, 660], [6], "1 well above"),
        ("its90", [100, 200], [8, 9], "overlap"),
        ("its90", [100, 200], [12], "no sub-range 12"),
        ("its90", [100, 1000], None, "961.78"),
        ("cvd", [0, 0.01, 100], None, "needs 3"),
        ("cvd", [-20, 0, 100], None, "needs 4"),
        ("cvd", [0, 100, 900], None, "850"),
    ],
)
def test_points_that_cannot_be_fitted_are_refused(model, t_c, subranges, message):
    with pytest.raises(CalibrationError, match=message):
        check_points(model, t_c, subranges)


@pytest.mark.parametrize("t_c", [0.0, -0.003, 0.42, -0.6])
def test_a_point_near_zero_is_corrected_with_the_probes_own_slope(t_c):
    curve = fit_its90(exact(INDUSTRIAL, [t_c, 100.2, 232.5]), [9]).calibration
    assert curve.r_tpw_ohm == approx(100.03, abs=1e-6)
    assert curve.coefficients == approx(INDUSTRIAL.coefficients, abs=2e-8)


def test_r_tpw_is_never_assumed():
    rows = exact(SPRT, [231.928, 419.527])
    with pytest.raises(CalibrationError, match=r"needs R\(TPW\)"):
        fit_its90(rows)
    assert fit_its90(rows, r_tpw_ohm=25.5).calibration.coefficients["a8"] == approx(-1.2e-4)


def test_repeated_tpw_rows_are_averaged_and_outrank_an_ice_row():
    rows = [Point(0.01, 25.4999), Point(0.01, 25.5001), Point(0.0, 25.51)]
    fit = fit_its90(rows + exact(SPRT, [231.928, 419.527]))
    assert fit.calibration.r_tpw_ohm == approx(25.5, abs=1e-12)
    assert "differ by 2.0 mK" in said(fit) and "at 0 °C disagrees" in said(fit)


def test_one_cold_point_borrows_a_warm_one():
    true = Its90(100.0, {"a5": -0.0195, "b5": -1e-4, "a9": -0.0195, "b9": -1e-4})
    fit = fit_its90(exact(true, [140, 70, 0, -20]))
    assert fit.calibration.coefficients == approx(true.coefficients, abs=1e-7)
    assert "takes the one at 70 °C" in said(fit)


def test_a_point_outside_the_named_subrange_is_left_out():
    fit = fit_its90(exact(SPRT, [0.01, -100, 231.928, 419.527]), [8])
    assert fit.calibration.range_c == (0, 419.527) and "-100 °C is outside" in said(fit)


@pytest.mark.parametrize(("fit", "true"), [(fit_its90, INDUSTRIAL), (fit_cvd, PT100)])
class TestEitherModel:
    t_c = (0.01, 40, 80, 120, 160, 200, 230)

    def test_an_uncertain_point_counts_for_little(self, fit, true):
        rows = off(exact(true, self.t_c, 0.001), 3, 0.05, true)
        weighted = fit([*rows[:3], replace(rows[3], u_k=1.0), *rows[4:]])
        assert weighted.residuals_k == approx([0, 0, 0, 0.05, 0, 0, 0], abs=2e-6)
        assert fit(rows).residuals_k[3] < 0.04

    @pytest.mark.parametrize("u_k", [None, 0.005])
    def test_an_outlier_is_named(self, fit, true, u_k):
        rows = exact(true, self.t_c, u_k)
        assert fit(rows).warnings == ()
        assert "120 °C is an outlier" in said(fit(off(rows, 3, 0.1, true)))

    def test_noise_is_seldom_an_outlier(self, fit, true):
        noise = np.random.default_rng(0).normal(0, 0.005, (100, len(self.t_c)))
        runs = [
            [Point(t, true.resistance(t + e)) for t, e in zip(self.t_c, row, strict=True)]
            for row in noise
        ]
        assert sum("outlier" in said(fit(rows)) for rows in runs) <= 4

    def test_crowded_points_are_flagged(self, fit, true):
        assert "ill-conditioned" in said(fit(exact(true, [0.01, 225, 230])))

    @pytest.mark.parametrize(
        "bad", [Point(100, math.nan), Point(math.inf, 1), Point(100, -1), Point(100, 138, 0.01)]
    )
    def test_a_bad_point_is_refused(self, fit, true, bad):
        with pytest.raises(CalibrationError):
            fit([*exact(true, self.t_c), bad])

    @pytest.mark.parametrize("r", [(100, 100, 100), (100, 90, 80), (100, 1385, 175)])
    def test_what_is_not_platinum_is_refused(self, fit, true, r):
        with pytest.raises(CalibrationError):
            fit([Point(*pair) for pair in zip((0.01, 100, 200), r, strict=True)])


def test_an_ice_point_below_zero_does_not_switch_c_on():
    assert fit_cvd(exact(PT100, [-0.003, 100, 200])).calibration.c == 0


def test_a_held_r0_stands_for_the_ice_point():
    curve = fit_cvd(exact(PT100, [-80, 100, 200]), r0_ohm=100.0).calibration
    assert curve.r0_ohm == 100 and curve.coefficients == approx(PT100.coefficients, 1e-8, 0)
    assert fit_cvd(exact(PT100, [0, 100, 200]), r0_ohm=100.01).calibration.r0_ohm == 100.01


def test_cvd_warns_of_an_sprt_and_of_a_wrong_bend():
    assert "fit ITS-90" in said(fit_cvd(exact(SPRT, [0, 100, 200])))
    assert "δ is" in said(fit_cvd(off(exact(PT100, [0, 100, 200]), 1, 1.0, PT100)))


def test_the_four_point_method_needs_its_own_points():
    with pytest.raises(CalibrationError, match="100 °C"):
        fit_four_point(exact(PT100, [-20, 0, 70, 140]))


def test_purity():
    assert purity(SPRT)["met"]
    impure = Its90(25.5, {"a8": -8e-4, "b8": 0.0})
    assert "purity" in said(fit_its90(exact(impure, [0.01, 231.928, 419.527])))
    assert not purity(Its90(2.5, {"a6": -1e-4, "b6": 0, "c6": 0, "d": -3e-3}))["met"]


def test_a_curve_that_turns_is_flagged():
    assert not_monotonic(PT100) == []
    assert "not monotonic" in not_monotonic(Cvd(100.0, 3.9e-3, -5.8e-7, 4e-10))[0]


def test_coefficients_that_miss_their_own_points_are_flagged():
    rows = [{"t_C": 231.928, "W": round(SPRT.resistance(231.928) / 25.5, 7)}]
    rows.append({"t_C": 419.527, "r_ohm": round(SPRT.resistance(419.527), 5)})
    typed = SPRT.to_dict() | {"points": rows}
    assert of_calibration(typed) == []
    typed["coefficients"]["b8"] *= -1
    (warning,) = of_calibration(typed)
    assert "231.928 °C (-4.2 mK), 419.527 °C (-13.9 mK)" in warning
