import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from thermometry import CalibrationError, from_dict, its90, standard_curve
from thermometry.calibration import Cvd
from thermometry.subranges import SUBRANGES

quick = settings(derandomize=True, deadline=None, max_examples=25, database=None)
# The largest that each kind of coefficient gets: a is that of industrial platinum.
SIZES = {"a": 2e-2, "b": 2e-4, "c": 2e-5, "d": 1e-4}
CRYOGENIC = {"a": 3e-4, "b": 2e-5, "c1": 1e-7, "c2": 1e-8, "c3": 1e-9, "c4": 1e-10, "c5": 1e-11}
SPRT = {"a4": -1.6e-4, "b4": 7.4e-6, "a8": -1.2e-4, "b8": -9.9e-6}
CVD = {"model": "cvd", "r0_ohm": 100, "coefficients": {"A": 3.9083e-3, "B": -5.775e-7}}


def sprt(coefficients=SPRT, **more):
    return from_dict({"model": "its90", "r_tpw_ohm": 25.5, "coefficients": coefficients} | more)


def assert_round_trip(curve, low, high, t_c):
    t = np.append(np.linspace(low, high, 200), t_c)
    r = curve.resistance(t)
    assert abs(curve.temperature(r) - t).max() < 1e-6
    assert curve.resistance(t_c) == approx(r[-1], rel=1e-11)
    assert curve.temperature(curve.resistance(t_c)) == approx(t_c, abs=1e-6)


@pytest.mark.parametrize("number", SUBRANGES)
@quick
@given(data=st.data())
def test_its90_round_trips_within_a_microkelvin(number, data):
    subrange, sizes = SUBRANGES[number], CRYOGENIC if number < 4 else SIZES
    coefficients = {
        name: sizes.get(name, sizes.get(name[0])) * data.draw(st.floats(-1, 0.01))
        for name in subrange.names
    }
    t_c = data.draw(st.floats(subrange.low_c, subrange.high_c))
    assert_round_trip(sprt(coefficients), subrange.low_c, subrange.high_c, t_c)


@quick
@given(
    a=st.floats(3.88e-3, 3.99e-3),
    b=st.floats(-6.5e-7, 0),
    c=st.sampled_from([0.0, 4e-12]) | st.floats(-1e-11, 1e-11),
    t_c=st.floats(-200, 850),
)
def test_cvd_round_trips_whatever_the_sign_of_c(a, b, c, t_c):
    assert_round_trip(Cvd(100.0, a, b, c), -200, 850, t_c)


def test_the_reference_functions_miss_each_other_at_the_tpw():
    below, above = its90.wr(0.01 - 1e-12), its90.wr(0.01)
    assert (1 - below, 1 - above) == approx((1.0e-8, 4.7e-9), abs=1e-10)
    assert its90.t90((below + above) / 2) == 0.01
    assert its90.t90(1.0) == approx(0.01 + 1.2e-6, abs=1e-7)
    t = 0.01 + np.linspace(-5e-6, 5e-6, 1001)
    assert abs(sprt().temperature(sprt().resistance(t)) - t).max() < 1e-9
    r = 25.5 * (1 + np.linspace(-3e-8, 3e-8, 1001))
    assert np.diff(sprt().temperature(r)).min() >= 0
    assert abs(sprt().resistance(sprt().temperature(r)) - r).max() / sprt().slope(0.0) < 1.4e-6


@pytest.mark.parametrize(
    ("coefficients", "w", "deviation"),
    [
        ({"a10": -0.02}, 1.5, -0.01),
        ({"a4": -0.02, "b4": 1e-3}, 0.5, 0.01 - 0.5e-3 * math.log(0.5)),
        ({"a3": 0, "b3": 1e-4, "c1": 1e-5}, 0.2, 0.64e-4 + 1e-5 * math.log(0.2) ** 2),
        (
            {"a2": 0, "b2": 0, "c1": 1e-5, "c2": 0, "c3": 1e-6},
            0.02,
            1e-5 * math.log(0.02) + 1e-6 * math.log(0.02) ** 3,
        ),
        (
            {"a1": 0, "b1": 0, "c1": 1e-7, "c2": 0, "c3": 0, "c4": 0, "c5": 1e-11},
            0.002,
            1e-7 * math.log(0.002) ** 3 + 1e-11 * math.log(0.002) ** 7,
        ),
        ({"a6": 0, "b6": 0, "c6": 0, "d": 1e-3}, 3.0, 0.0),
        ({"a6": -0.02, "b6": 0, "c6": 0, "d": 1e-3}, 4, -0.06 + 1e-3 * (3 - 2.3760086 / 1.02) ** 2),
    ],
)
def test_the_deviation_is_the_scales_and_is_taken_at_w(coefficients, w, deviation):
    assert its90.wr(sprt(coefficients).temperature(25.5 * w)) == approx(w - deviation, abs=1e-10)


@pytest.mark.parametrize("curve", [sprt(), standard_curve()])
class TestEitherModel:
    def test_no_number_is_invented(self, curve):
        bad = [math.nan, math.inf, -math.inf, 0.0, -5.0, 9.9e37, 1e4]
        assert all(math.isnan(curve.temperature(ohms)) for ohms in bad)
        converted = curve.temperature([*bad, curve.resistance(-50.0)])
        assert np.isnan(converted[:-1]).all() and converted[-1] == approx(-50)
        assert np.isnan(curve.resistance([math.nan, -300, 5000])).all()

    def test_the_kind_and_shape_are_kept(self, curve):
        assert type(curve.temperature(30)) is type(curve.slope(np.float32(3))) is float
        t = np.random.default_rng(1).uniform(-180, 400, (2, 20_000))
        r = curve.resistance(t)
        kept = r.copy()
        assert abs(curve.temperature(r) - t).max() < 1e-6
        assert (r == kept).all()
        assert curve.temperature([]).shape == (0,)

    def test_slope(self, curve):
        t = np.array([-150.0, -1, 1, 400])
        rise = curve.resistance(t + 0.01) - curve.resistance(t - 0.01)
        assert curve.slope(t) == approx(rise / 0.02, rel=1e-7)

    def test_the_users_own_reading(self, curve):
        assert curve.with_r_ice(50.0).temperature(50.0) == approx(0, abs=3e-6)
        assert curve.with_r_tpw(50.0).temperature(50.0) == approx(0.01, abs=2e-6)
        with pytest.raises(CalibrationError):
            curve.with_r_tpw(math.nan)

    def test_to_dict_reads_back(self, curve):
        assert from_dict(curve.to_dict() | {"serial": "A", "simulated": True, "format": 1}) == curve


def test_range():
    assert sprt().range_c == (-189.3442, 419.527)
    assert sprt(range_C=[-40, 140]).range_c == (-40, 140)
    assert from_dict(CVD).range_c == (0, 850)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coefficients": {"a_8": 0, "b8": 0}}, "did you mean a8"),
        ({"coefficients": {"a8": 0}}, "b8 is missing"),
        ({"coefficients": {"a": 0, "b": 0}, "range_C": [-80, 200]}, "number of their sub-range"),
        ({"coefficients": {"a8": 0, "b8": 0, "c7": 0}}, "c7 is not of this sub-range"),
        ({"coefficients": {"a8": 0, "b9": 0}}, "overlap"),
        ({"coefficients": {"a10": -1.2e4}}, "exponent"),
        ({"coefficients": {"a10": math.nan}}, "a10 is nan"),
        ({"coefficients": {"a10": "1,2e-4"}}, "should be a number"),
        ({"coefficients": {"a10": 0, "range_C": [0, 1]}}, "move it above"),
        ({"r_tpw_ohm": True}, "should be a number"),
        ({"range_c": [0, 1]}, "did you mean range_C"),
        ({"range_C": [100, 0]}, "lowest, highest"),
        ({"model": "ipts68"}, "its90"),
        ({"model": "cvd"}, "r0_ohm is missing"),
        ({"format": 2}, "newer"),
        (CVD | {"coefficients": {"A": 3.9083, "B": 0}}, "exponent"),
        (CVD | {"coefficients": {"A": 3.9e-3, "delta": 1.5}}, "not both"),
        (CVD | {"coefficients": {"alpha": 3.85e-3, "delta": 0.11, "beta": 1.5}}, "swapped"),
    ],
)
def test_a_mistyped_calibration_is_refused(change, message):
    with pytest.raises(CalibrationError, match=message):
        from_dict(sprt().to_dict() | change)


def test_a_cryogenic_curve_that_has_been_used_can_still_go_to_another_process():
    curve = sprt({"a3": -1.5e-4, "b3": 1e-5, "c1": 1e-7})
    ohms = curve.resistance(-210.0)
    assert pickle.loads(pickle.dumps(curve)).temperature(ohms) == approx(-210.0, abs=1e-6)
