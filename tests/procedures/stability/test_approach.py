"""What the rule may conclude from the way to a set point, and what it may not."""

import numpy as np
import pytest

from procedures.stability import Watch
from tests.procedures.stability.test_watch import (
    LIMITS,
    accepted_at,
    last_drifting,
    noise,
    seconds,
)


def test_a_source_that_comes_to_rest_quickly_is_accepted_with_its_first_good_window():
    t = seconds(3000)
    trend = np.where(t < 600, 0.2 * (t - 660), -12 * np.exp(-(t - 600) / 60))

    def scatter_k(end):
        window = slice(end - 60, end + 1)
        line = np.polyfit(t[window], trend[window], 1)
        within = abs(line[0]) <= LIMITS.drift_k_s
        return np.std(trend[window] - np.polyval(line, t[window])) if within else np.inf

    first_s = next(t[end] for end in range(60, t.size) if scatter_k(end) <= LIMITS.scatter_k)
    assert first_s <= accepted_at(t, trend + noise(t, 1e-3)) <= first_s + 30


@pytest.mark.parametrize("crest_s", range(300, 620, 40))
def test_a_probe_just_put_in_does_not_hide_the_crest_of_a_slow_source(crest_s):
    t = seconds(9000)
    source = 0.25 * np.exp(-t / 3000) * np.cos((t - crest_s) / 500)
    readings = source - 80 * np.exp(-t / 20) + noise(t, 2e-4)
    assert accepted_at(t, readings) > last_drifting(t, source, 2 * LIMITS.drift_k_s)


@pytest.mark.parametrize(
    ("first_k", "then_k", "stays"), [(4e-3, 6e-3, True), (4e-3, 8e-3, False), (6e-3, 6e-3, False)]
)
def test_a_thermometer_that_waits_for_others_keeps_its_pass_through_chance(first_k, then_k, stays):
    t = seconds(1500)
    readings = np.where(t < 600, first_k, then_k) * (-1) ** np.arange(t.size)
    waiting, alone = Watch(LIMITS, waits=True), Watch(LIMITS)
    for reading in zip(t.tolist(), readings.tolist(), strict=True):
        waiting.add(*reading)
        alone.add(*reading)
    assert (waiting.verdict().stable, alone.verdict().stable) == (stays, False)
    assert ("eased from 5 mK" in waiting.verdict().reason) == stays
