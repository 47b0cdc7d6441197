import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procedures.reduction import standard_error_k, water_resistances
from tests.procedures.reduction.notebook import (
    COMPARISON,
    FIXED,
    PT100_ITS90,
    SPRT,
    SPRT_PROBE,
    Notebook,
)

EXACT_K = 5e-6


def sprt(procedure=FIXED, **options):
    return Notebook(SPRT, procedure=procedure, probe=SPRT_PROBE, **options)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(-0.9, 0.9), st.floats(-0.002, 0.002))
def test_a_block_that_is_off_and_drifting_costs_nothing(off_k, drift_k):
    book = Notebook()
    probe = book.comparison(off_k=off_k, drift_k=drift_k)
    assert probe["status"] == "calibrated"
    assert book.miss_k(probe["calibration"]) < EXACT_K


@pytest.mark.parametrize("off_k", [-0.9, 0.0, 0.9])
def test_a_point_near_zero_gives_r_tpw_along_the_probes_own_slope(off_k):
    # The reference function's slope is 2 % off for this probe, which would leave 18 mK.
    book = Notebook(PT100_ITS90, probe={"fit": "its90", "subranges": [8]})
    probe = book.comparison((140, 70, 0), off_k=off_k)
    assert book.miss_k(probe["calibration"]) < EXACT_K
    (reading,) = probe["water"]["readings"]
    assert (reading["stage"], reading["by"]) == ("point", "comparison")
    assert reading["r_tpw_ohm"] == pytest.approx(100.03, abs=2e-6)


def test_ice_is_corrected_to_the_triple_point_for_its90():
    book = Notebook(PT100_ITS90, probe={"fit": "its90", "subranges": [8]})
    book.compare(140), book.compare(70), book.water("final", "ice")
    probe = book.finish()
    assert probe["calibration"]["r_tpw_ohm"] == pytest.approx(100.03, abs=2e-6)
    last = probe["points"][-1]
    assert (last["t_C"], last["W"], last["corrections"][0]["name"]) == (0.01, 1.0, "to-tpw")


def test_the_final_ice_reading_is_a_cvd_point_at_zero():
    book = Notebook()
    book.water("received", "ice"), book.compare(140), book.compare(70), book.water("final", "ice")
    probe = book.finish()
    assert [point["t_C"] for point in probe["points"]] == pytest.approx([140, 70, 0], abs=1e-6)
    assert book.miss_k(probe["calibration"]) < EXACT_K


def test_fixed_points_at_both_currents():
    book = sprt(heating_k=0.002)
    probe = book.fixed_points()
    assert book.miss_k(probe["calibration_zero_power"]) < EXACT_K
    # A curve that is shifted by 2 mK is not quite a deviation function.
    assert book.miss_k(probe["calibration"], warmer_k=0.002) < 5e-5
    assert probe["calibration_zero_power"]["current_A"] == 0
    assert (probe["current_A"], probe["second_current_A"]) == (0.001, 0.002)
    assert probe["points"][0]["self_heating_K"] == pytest.approx(0.002, rel=1e-4)
    assert probe["quality"]["sprt"] and probe["quality"]["grade"] == "SPRT"
    assert probe["warnings"] == []


def test_self_heating_in_a_drifting_block():
    book = Notebook(heating_k=0.01)
    probe = book.comparison(drift_k=0.001)
    assert book.miss_k(probe["calibration_zero_power"]) < EXACT_K


def test_a_water_cell_needs_a_positive_correction():
    # Guide to the ITS-90, 2.2: +0.15 mK at a depth of 200 mm.
    (head,) = sprt().fixed_points()["water"]["readings"][0]["corrections"]
    assert head["name"] == "head"
    assert head["dt_K"] == pytest.approx(0.15e-3, abs=0.005e-3)


@pytest.mark.parametrize("left_out", [None, "depth", "pressure", "offset"])
def test_each_correction_of_a_cell_is_needed(left_out):
    stated = {"sources.Zn.pressure": "51.325 kPa", "sources.Zn.offset": "-0.7 mK"}
    book = sprt(bench=stated | ({f"sources.Zn.{left_out}": None} if left_out else {}))
    probe = book.fixed_points({"Zn": -50e3 * 4.3e-8 - 0.7e-3})
    assert book.miss_k(probe["calibration"]) < EXACT_K or left_out
    assert book.miss_k(probe["calibration"]) > 0.5e-3 or not left_out
    zinc = probe["points"][0]
    assert zinc["r_ohm"] == zinc["r_read_ohm"] + sum(c["dr_ohm"] for c in zinc["corrections"])


@pytest.mark.parametrize(("tpw", "exact"), [("after-each", True), ("before-and-after", False)])
def test_w_is_formed_with_the_water_reading_after_its_point(tpw, exact):
    book = sprt({**FIXED, "fixed_points": {"tpw": tpw}})
    book.water("received")
    for i, point in enumerate(FIXED["points"], 1):
        # Oxidation scales every resistance alike.
        book.curves["P"] = book.curves["P"].with_r_tpw(25.48 * (1 + 2e-6 * i))
        book.cell(point), book.water("final" if point == "Ar" else "after")
    probe = book.finish()
    assert (book.miss_k(probe["calibration"]) < EXACT_K) == exact
    assert probe["water"]["change_K"] == pytest.approx(8e-6 / 0.003989, rel=1e-3)


def test_up_and_down_give_hysteresis_and_the_curve_between():
    book = Notebook(procedure={**COMPARISON, "hysteresis": True})
    for t_c, error_k in ((140, 0.001), (70, 0.004), (0, 0.002), (-20, 0.0)):
        book.compare(t_c, 0.1, error_k=error_k)
    for t_c, error_k in ((0, -0.002), (70, -0.004), (140, -0.001)):
        book.compare(t_c, -0.1, error_k=error_k, stage="up")
    probe = book.finish()
    widths = [point["hysteresis_K"] for point in probe["points"][:4]]
    assert widths == pytest.approx([-0.002, -0.008, -0.004, None], abs=2e-5)
    assert book.miss_k(probe["calibration"]) < 5e-5
    assert {one["name"]: one["u_K"] for one in probe["fit_budget"]}["residuals"] == 0


def test_the_closing_ice_reading_is_not_the_turn_of_the_loop():
    budget = {"uncertainty": {"hysteresis": "10 mK"}}
    book = Notebook(procedure=COMPARISON | {"hysteresis": True}, probe=budget)
    book.water("received", "ice")
    for t_c in (140, 70, 0):
        book.compare(t_c, stage="down")
    book.compare(70, stage="up"), book.compare(140, stage="up"), book.water("final", "ice")
    points = book.finish()["points"]
    u_k = [
        one["u_K"] for at in (2, 5) for one in points[at]["budget"] if one["name"] == "hysteresis"
    ]
    assert u_k == pytest.approx([0, 0.010 / math.sqrt(3)], rel=0.01)


@pytest.mark.parametrize(("entered", "half_width_k"), [("1 mK", 0.004), ("10 mK", 0.010)])
def test_a_point_read_from_one_side_takes_the_larger_hysteresis(entered, half_width_k):
    budget = {"uncertainty": {"hysteresis": entered}}
    book = Notebook(procedure={**COMPARISON, "hysteresis": True}, probe=budget)
    for t_c, error_k in ((140, 0.0), (70, 0.004), (30, 0.0), (-20, 0.0)):
        book.compare(t_c, 0.1, error_k=error_k)
    book.compare(70, -0.1, error_k=-0.004, stage="up")
    alone = book.finish()["points"][2]
    (u_k,) = (one["u_K"] for one in alone["budget"] if one["name"] == "hysteresis")
    assert u_k == pytest.approx(half_width_k / math.sqrt(3), rel=0.01)


def test_the_check_thermometer_shows_a_falling_plateau():
    book = sprt({**FIXED, "fixed_points": {"check": "REF"}})
    book.cell("Zn", role="check", stage="start", name="REF")
    book.cell("Zn", -0.003, role="check", stage="end", name="REF")
    zinc = book.fixed_points()["points"][0]
    results = book.results()
    assert results["checks"][0]["change_K"] == pytest.approx(-0.003, rel=1e-3)
    (drift,) = (one["u_K"] for one in zinc["budget"] if one["of"] == "REF")
    assert drift == pytest.approx(0.0015 / math.sqrt(3), rel=1e-3)


def test_a_low_s_ratio_is_reported():
    impure = {**SPRT, "coefficients": {"a4": -8e-4, "b4": 0, "a8": -8e-4, "b8": 0}}
    probe = Notebook(impure, procedure=FIXED, probe=SPRT_PROBE).fixed_points()
    assert probe["quality"]["sprt"] is False
    assert any("0.9992" in warning and "at Zn" in warning for warning in probe["warnings"])


def test_water_resistances_for_the_engine():
    book = Notebook()
    taken = [
        book.water("received"),
        book.water("received", "ice"),
        book.compare(0, 0.05, role="water"),
    ]
    for measurement in taken:
        found = water_resistances(book.job, measurement, book.all_rows)
        assert found == {"P": pytest.approx(book.curves["P"].resistance(0.01), abs=2e-5)}


def test_rejected_readings_and_outliers_are_never_averaged():
    book = Notebook()
    measurement = book.water("received", "ice")
    book.read("P", 50, rejected="implausible"), book.read("P", 50)
    measurement = replace(measurement, last=14, outliers=(14,))
    found = water_resistances(book.job, measurement, book.all_rows)
    assert found["P"] == pytest.approx(book.curves["P"].resistance(0.01), abs=2e-5)


def test_the_standard_error_is_of_probe_minus_reference():
    errors = []
    for seed in range(20):
        book = Notebook(noise_k=0.001, seed=seed)
        errors.append(standard_error_k(book.job, book.compare(70, drift_k=0.01), book.all_rows))
    assert sum(errors) / 20 == pytest.approx(0.001 / math.sqrt(12), rel=0.15)
    assert standard_error_k(book.job, book.compare(70), []) == math.inf
