"""`sampling.count = "auto"`."""

import numpy as np
import pytest

from daq.errors import InputError
from daq.storage.journal import Journal
from procedures.plan.sample_count import Need, Noise, likely_error_k, noise_of
from tests.benches import altering, dry_run, events, fixed, probe

AUTO = {"sampling": {"count": "auto", "interval": "5 s", "max_count": 80}}
OWN = {"uncertainty": {"hysteresis": "10 mK", "r_tpw_change": "10 mK"}}
ENTERED = {
    "readouts": {"bridge": {"uncertainty": {"accuracy": "5 ppm", "standard_resistor": "5 ppm"}}},
    "sources": {
        "block": {
            "uncertainty": dict.fromkeys(("axial", "radial", "loading", "stem_conduction"), "10 mK")
        }
    },
    "references": {"REF": {"uncertainty": {"calibration": "10 mK", "drift": "5 mK"}}},
}
JOB = AUTO | {"probes": [probe("A", 10, **OWN)]}


def column(run, key, serial="A"):
    return [point[key] for point in run.results["probes"][serial]["points"]]


def test_a_quiet_probe_takes_few_samples_for_the_same_u(tmp_path):
    auto = dry_run(tmp_path, JOB, ENTERED)
    thirty = dry_run(tmp_path, JOB | {"sampling": {"count": 30, "interval": "5 s"}}, ENTERED)
    assert max(column(auto, "samples")) < 20
    assert column(auto, "U_K") == pytest.approx(column(thirty, "U_K"), rel=0.01)


def test_samples_come_from_the_accepted_window_unless_a_hold_is_asked_for(tmp_path):
    def first_samples_s(procedure):
        """From each verdict to the first sample of its point."""
        run = dry_run(tmp_path, procedure, ENTERED)
        pairs = zip(events(run, "stable"), events(run, "measured"), strict=True)
        with Journal(run.folder) as journal:
            return [
                next(iter(journal.rows(point.data["first"], point.data["last"]))).t_s - stable.t_s
                for stable, point in pairs
            ]

    assert all(-300 <= each < 0 for each in first_samples_s(JOB))
    assert min(first_samples_s(JOB | {"stability": {"hold": "1 min"}})) >= 0
    assert min(first_samples_s(JOB | {"sampling": {"count": 6}})) >= 0


def test_a_noisy_probe_takes_more_only_where_there_is_a_budget_to_judge_by(tmp_path):
    noisy = {"alter": altering(A={"noise_k": 0.02})}
    job = JOB | {"stability": {"scatter": "40 mK", "drift": "20 mK/min"}}
    assert min(column(dry_run(tmp_path, job, ENTERED, **noisy), "samples")) > 40
    assert set(column(dry_run(tmp_path, job, **noisy), "samples")) <= {29, 30}


def test_it_serves_two_currents_and_fixed_points(tmp_path):
    heated = dry_run(tmp_path, JOB | {"self_heating": {"settle": "20 s"}}, ENTERED)
    assert all(0 < rise_k < 0.02 for rise_k in column(heated, "self_heating_K"))
    assert min(column(heated, "samples")) >= 5
    cells = fixed(tmp_path, {"sampling": {"count": "auto"}, "points": ["Ga"]})
    assert cells.outcome.state == "finished"
    assert 5 <= min(column(cells, "samples", "S")) <= max(column(cells, "samples", "S")) <= 30


@pytest.mark.parametrize("count", ["Auto", "30", 1, 2.5, True])
def test_another_count_is_refused_once_and_plainly(tmp_path, count):
    with pytest.raises(InputError, match=r'sampling\.count: should be a whole number.*or "auto"'):
        dry_run(tmp_path, {"sampling": {"count": count}})


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_neither_luck_nor_correlation_stops_it_early(memory):
    """By its own six samples, the mean of a slow wander often seems good enough."""
    dice, need = np.random.default_rng(1), Need(expanded_k=0.04, most=300)
    fooled = guarded = 0
    for _ in range(200):
        values = [dice.normal(0, 0.007)]
        for step in dice.normal(0, 0.007 * (1 - memory**2) ** 0.5, 65):
            values.append(memory * values[-1] + step)
        readings = [(5.0 * n, value) for n, value in enumerate(values)]
        before, samples = noise_of(readings[:60]), readings[60:]
        fooled += need.met(6, noise_of(samples).standard_error_k(6, 5.0))
        guarded += need.met(6, likely_error_k(before, noise_of(samples), samples))
    assert fooled > 40
    assert guarded <= 6


def test_what_moves_with_the_reference_is_no_noise():
    swing = [(5.0 * n, 0.01 * np.sin(n / 3)) for n in range(60)]
    assert noise_of(swing, swing).scatter_k == 0
    assert noise_of(swing).memory_s > 20


def test_the_count_is_the_first_that_thirty_more_would_not_improve():
    def expanded_k(count):
        return np.hypot(0.02, 2 * 0.004 / count**0.5)

    count = Need(0.02, 300).count(Noise(0.004), 5.0)
    assert expanded_k(count) / expanded_k(count + 30) <= 1.005
    assert expanded_k(count - 1) / expanded_k(count + 29) > 1.005
