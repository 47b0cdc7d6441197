import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thermometry
from daq.certificates.printed import MAX_TABLE_ROWS, as_printed
from daq.certificates.wording import phrases
from daq.storage.rounding import as_shown, decimals_of, fixed, short, two_digits
from procedures.reduction.format import COMPONENTS
from procedures.settings.certificate import Order

quick = settings(derandomize=True, deadline=None, max_examples=40)


@pytest.mark.parametrize(
    ("value", "expanded", "stated"),
    [
        (10.05762, 0.027, ("10.058", "0.027")),  # GUM 7.2.6
        (100.021_47, 0.000_79, ("100.02147", "0.00079")),  # GUM 7.2.4
        (1.23456, 0.0996, ("1.23", "0.10")),
        (1234.5, 125.0, ("1230", "130")),
        (-0.0004, 0.02, ("0.000", "0.020")),
    ],
)
def test_a_value_is_rounded_to_the_second_digit_of_its_uncertainty(value, expanded, stated):
    assert (fixed(value, decimals_of(expanded)), two_digits(expanded)) == stated


def test_a_nominal_value_keeps_the_zeros_that_count():
    assert [short(value) for value in (100.0, 0.0, -38.8344, -1e-9)] == [
        "100",
        "0",
        "-38.8344",
        "0",
    ]


@quick
@given(st.floats(1e-9, 99))
def test_an_uncertainty_has_two_significant_digits(expanded):
    text = two_digits(expanded)
    assert len(text.replace(".", "").lstrip("0")) == 2
    assert float(text) == pytest.approx(expanded, rel=0.05)


def worst_k(calibration, ohms_key, ohms, coefficients):
    true = thermometry.from_dict(calibration)
    numbers = {name: float(text) for name, text in coefficients.items()}
    typed = thermometry.from_dict(calibration | {ohms_key: float(ohms), "coefficients": numbers})
    t_c = np.linspace(*true.range_c, 777)
    return np.abs(typed.temperature(true.resistance(t_c)) - t_c).max()


@quick
@given(st.floats(10, 10_000), st.floats(3.85e-3, 3.99e-3), st.floats(-7e-7, -5e-7))
def test_both_printed_forms_of_cvd_return_the_curve(r0, a, b):
    calibration = {"model": "cvd", "r0_ohm": r0, "coefficients": {"A": a, "B": b, "C": -4.1e-12}}
    printed = as_printed(calibration)
    for form in (printed.coefficients, printed.callendar):
        assert worst_k(calibration, "r0_ohm", printed.ohms, form) < 1e-5


@quick
@given(st.floats(0.2, 1000), st.floats(-2e-2, 1e-4), st.floats(-1e-4, 1e-4))
def test_printed_its90_coefficients_return_the_curve(r_tpw, a, b):
    values = {"a4": a, "b4": b, "a6": a, "b6": b, "c6": b / 7, "d": b / 3}
    calibration = {"model": "its90", "r_tpw_ohm": r_tpw, "coefficients": values}
    printed = as_printed(calibration)
    assert worst_k(calibration, "r_tpw_ohm", printed.ohms, printed.coefficients) < 1e-5


@pytest.mark.parametrize("step_k", [None, 0.01, 7.0, 5000.0])
def test_a_table_stays_in_its_range_and_its_size(step_k):
    calibration = thermometry.standard_curve().to_dict() | {"range_C": [-39.9, 660.1]}
    t_c = as_printed(calibration).table_temperatures(step_k)
    assert 2 <= len(t_c) <= MAX_TABLE_ROWS
    assert t_c.min() >= -39.9 and t_c.max() <= 660.1


def test_the_languages_have_the_same_phrases_with_the_same_values():
    def shape(language):
        return {
            (group, key): set(re.findall(r"\{\w+\}", text))
            for group, texts in phrases(language).items()
            for key, text in texts.items()
        }

    assert shape("es") == shape("en")
    assert phrases("en")["component"].keys() >= COMPONENTS.keys()
    assert phrases("en")["order"].keys() == Order.model_fields.keys()


@pytest.mark.parametrize(
    ("value", "decimals", "step", "text"),
    [
        (100.6, 3, 0.1, "100.6"),
        (100.0, 3, 0.1, "100.0"),
        (100.65, 3, 0.1, "100.65"),
        (100.63333, 3, 0.1, "100.633"),
        (100.0, 2, 1.0, "100"),
        (-0.0001, 2, 0.5, "0.0"),
        (100.5, 2, 0.001, "100.50"),
    ],
)
def test_a_display_gets_no_zeros_that_it_lacks(value, decimals, step, text):
    assert as_shown(value, decimals, step) == text
