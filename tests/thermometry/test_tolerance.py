import math

import pytest
from pytest import approx

from thermometry import CalibrationError
from thermometry.tolerance import RULES, decide, own_limits, tolerance_class, worst


@pytest.mark.parametrize(
    ("given", "at_100", "range_c"),
    [
        (("aa",), 0.27, (-50, 250)),
        (("A", "IEC 60751:2022", "film"), 0.35, (-30, 300)),
        (("C", "iec"), 1.6, (-196, 600)),
        (("W 0,1",), 0.27, (-100, 350)),
        (("F0.6",), 1.6, (-50, 600)),
        (("A", "astm"), 0.30, (-200, 650)),
        (("B", "ASTM E1137"), 0.67, (-200, 650)),
        (("D", "OIML R 84"), 3.2, (-196, 650)),
        (("B", "DIN 43760"), 0.8, (-196, 600)),
    ],
)
def test_classes(given, at_100, range_c):
    limits = tolerance_class(*given)
    assert limits.limit_k(100) == limits.limit_k(-100) == approx(at_100)
    assert limits.range_c == range_c
    assert limits.covers(range_c[1] + 0.3) and not limits.covers(range_c[1] + 2)


def test_an_older_standard_says_that_it_follows_iec():
    assert "follows IEC 60751" in tolerance_class("A", "JIS").note


@pytest.mark.parametrize(
    ("error_k", "outcomes"),
    [
        (0.12, ("pass", "pass", "pass")),
        (-0.14, ("pass", "fail", "conditional pass")),
        (0.15, ("pass", "fail", "conditional pass")),
        (0.17, ("fail", "fail", "conditional fail")),
        (-0.19, ("fail", "fail", "fail")),
        (math.nan, ("fail", "fail", "fail")),
    ],
)
def test_decision_rules(error_k, outcomes):
    assert tuple(decide(error_k, 0.15, 0.03, rule) for rule in RULES) == outcomes


def test_nothing_passes_a_guard_band_wider_than_the_limit():
    assert decide(0.0, 0.1, 0.2, "guard-band") == "fail"


def test_the_worst_point_decides():
    assert worst(["pass", "conditional fail", "conditional pass"]) == "conditional fail"


def test_own_limits():
    assert own_limits(0.03, 0.0005).limit_k(-100) == approx(0.08)


@pytest.mark.parametrize(
    "call",
    [
        lambda: tolerance_class("D"),
        lambda: tolerance_class("A", "ISO"),
        lambda: own_limits(-1),
        lambda: decide(0, 1, None, "guard-band"),
    ],
)
def test_refusals(call):
    with pytest.raises(CalibrationError):
        call()
