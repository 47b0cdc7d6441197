import math
from functools import partial

import numpy as np
import pytest

from thermometry import CalibrationError, Point, fit_cvd, fit_its90, standard_curve, uncertainty, wr
from thermometry.its90 import FIXED_POINTS, dwr_dt
from thermometry.uncertainty.inputs import Input
from thermometry.uncertainty.non_uniqueness import non_uniqueness_k
from thermometry.uncertainty.propagation import through_fit

PT100 = standard_curve().to_dict()
# A format 1 entry, which every later version has to read.
STORED = {
    "t_C": [0.0, 100.0],
    "U_K": [0.01, 0.03],
    "k": [2.0, 2.2],
    "dof": [None, 14.0],
    "U_ratio_K": [0.0, 0.02],
    "not_evaluated": ["axial"],
}


def calibrated(points, fit, **options):
    stored = uncertainty.propagate(points, fit, **options)
    return uncertainty.from_dict(fit(points).calibration.to_dict() | {"uncertainty": stored})


def ideal(temperatures_c, u_k):
    return [Point(t_c, 25 * wr(t_c), u_k) for t_c in temperatures_c]


def test_between_fixed_points_it_follows_the_interpolating_functions():
    # Guide to the ITS-90, 5: 6.2, where they are Lagrange's polynomials in W.
    nodes_c = [0.01, 231.928, 419.527]
    stored = calibrated(ideal(nodes_c, 0.1), partial(fit_its90, diagnose=False))
    t_c, nodes = np.linspace(0.01, 419.527, 30), wr(np.array(nodes_c))
    parts = [
        np.polyval(np.polyfit(nodes, np.eye(3)[i], 2), wr(t_c)) * dwr_dt(node_c) * 0.1
        for i, node_c in enumerate(nodes_c)
    ]
    larger = np.maximum(np.linalg.norm(parts, axis=0), abs(np.sum(parts, axis=0)))
    assert stored.U(t_c) == pytest.approx(2 * larger / dwr_dt(t_c), 0.003)


@pytest.mark.parametrize(
    ("fit", "temperatures_c"),
    [
        (fit_its90, [-189.3442, -38.8344, 0.01, 100, 231.928, 300, 419.527]),
        (fit_cvd, [-40, -20, 0, 30, 60, 100]),
    ],
)
def test_it_agrees_with_a_monte_carlo(fit, temperatures_c):
    fit = partial(fit, diagnose=False)
    sizes = np.linspace(0.05, 0.2, len(temperatures_c))
    points = [Point(t, 25 * wr(t), u) for t, u in zip(temperatures_c, sizes, strict=True)]
    sources = [Input("stated", key=i) for i in range(len(points))]
    entry = through_fit(points, fit, np.diag(sizes), sources).stored
    stored = uncertainty.from_dict(fit(points).calibration.to_dict() | {"uncertainty": entry})
    draws = np.random.default_rng(0).normal(size=(40, len(points)))
    # With their covariance made exact, a few draws do the work of thousands.
    draws = np.linalg.qr(draws)[0] * math.sqrt(40) * sizes
    t_c = np.linspace(temperatures_c[0], temperatures_c[-1], 9)
    misses = [
        fit(
            [Point(p.t_c, 25 * wr(p.t_c + e), p.u_k) for p, e in zip(points, draw, strict=True)]
        ).calibration.temperature(stored.curve.resistance(t_c))
        - t_c
        for draw in draws
    ]
    found = np.sqrt(np.mean(np.square(misses), axis=0))
    assert stored.U(t_c) / stored.k(t_c) == pytest.approx(found, rel=0.02)


def test_the_cvd_error_is_in_the_budget():
    # From 0 °C to 450 °C, an exact CVD fit misses the reference function by up to 30 mK.
    stored = calibrated(ideal([0, 225, 450], 1e-6), fit_cvd)
    assert stored.U(100) == pytest.approx(0.030, rel=0.1)


def test_an_industrial_probe_without_a_spare_point_is_within_its_uncertainty():
    true = standard_curve()
    points = [Point(t_c, true.resistance(t_c), 0.005) for t_c in (-40.0, 0.0, 200.0, 420.0)]
    stored, t_c = calibrated(points, fit_its90), np.linspace(-40, 420, 93)
    miss_k = abs(stored.curve.temperature(true.resistance(t_c)) - t_c)
    assert miss_k.max() > 0.025 and (miss_k <= stored.U(t_c)).all()
    assert stored.U(200) == pytest.approx(0.010, rel=0.02)


def test_beyond_the_industrial_curve_that_error_is_not_evaluated():
    temperatures_c = (0.01, 231.928, 419.527, 660.323, 961.78)
    points = [Point(t_c, 100 + 98 * (wr(t_c) - 1), 0.005) for t_c in temperatures_c]
    assert calibrated(points, fit_its90).not_evaluated == ("interpolation",)


@pytest.mark.parametrize(
    ("span_c", "peaks_mk"),
    [
        ((0, 231), (0.48, 0.2)),
        ((420, 660), (0.43,)),
        ((661, 961), (1.1,)),
        ((-189, -39), (0.2, 0.14)),
    ],
)
def test_non_uniqueness_has_the_guides_peaks(span_c, peaks_mk):
    peak_k = non_uniqueness_k(np.linspace(*span_c, 200)).max()
    assert peak_k == pytest.approx(math.hypot(*peaks_mk) / 1e3, rel=0.05)


@pytest.mark.parametrize(("subrange", "lowest"), [(1, "Ne"), (2, "Ne"), (3, "O2"), (4, "Ar")])
def test_non_uniqueness_closes_at_the_fixed_points(subrange, lowest):
    names = ["Ne", "O2", "Ar", "Hg", "H2O", "Sn", "Zn", "Al", "Ag"]
    t_c = np.array([FIXED_POINTS[name].t_c - 1e-6 for name in names[names.index(lowest) + 1 :]])
    # The Guide's own polynomial leaves 5 µK at oxygen.
    assert non_uniqueness_k(t_c, subrange).max() < 1e-5


def test_points_without_uncertainties_give_none():
    assert uncertainty.propagate(ideal([0, 50, 100], None), fit_cvd) is None
    assert uncertainty.from_dict(PT100) is None


def test_a_held_r0_is_not_evaluated():
    fit = partial(fit_cvd, r0_ohm=25 * wr(0.0))
    assert calibrated(ideal([50, 100], 0.01), fit, r0_held=True).not_evaluated == ("r-tpw",)


def test_a_stored_uncertainty():
    stored = uncertainty.from_dict(PT100 | {"uncertainty": STORED})
    assert (stored.U(50), stored.k(50), stored.dof(50)) == pytest.approx((0.02, 2.1, 28))
    assert stored.dof(0) == math.inf
    assert np.isnan(stored.U([-5, 105, math.nan])).all()
    assert math.isnan(stored.U(105, ice_bath=0.005))


def test_a_users_ice_bath_arrives_as_u_times_w():
    stored = uncertainty.from_dict(PT100 | {"uncertainty": STORED})
    assert stored.U(0, ice_bath=0.005) == pytest.approx(0.005, rel=1e-3)
    # What an ice bath that is 5 mK off does to a reading at 100 °C.
    curve = standard_curve()
    shift = 100 - curve.with_r_ice(curve.resistance(0.005)).temperature(curve.resistance(100.0))
    assert shift == pytest.approx(0.005 * 1.385, rel=0.035)
    assert stored.U(100, ice_bath=0.005) == pytest.approx(math.hypot(0.02, shift), rel=1e-4)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ("5 mK", "must be a table"),
        ({"U_K": [1]}, "t_C must be a list"),
        ({"t_C": [0, 1]}, "U_K"),
        ({"t_C": [0, 1], "U_K": [1]}, "has 1 values"),
        ({"t_C": [0, 0], "U_K": 1}, "twice"),
        ({"t_C": [0, 1], "U_K": [1, -1]}, "from 0"),
        ({"t_C": [0, 1], "U_K": [1, math.nan]}, "from 0"),
        ({"t_C": [0, 10**400], "U_K": 1}, "t_C needs"),
        ({"t_C": [0, 1], "U_K": ["1", 1]}, "must hold numbers"),
        ({"t_C": [0, 1], "U_mK": [1, 1]}, "no key 'U_mK'"),
    ],
)
def test_a_mistyped_uncertainty_is_refused(stored, message):
    with pytest.raises(CalibrationError, match=message):
        uncertainty.from_dict(PT100 | {"uncertainty": stored})
