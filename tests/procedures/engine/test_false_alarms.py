"""Passing faults that come together, and must not be taken for one that lasts."""

import pytest

from sim_instruments import Fault
from tests.benches import At, dry_run, events, fixed, probe
from tests.procedures.engine.test_going_on import assert_whole, night, taken

HOUR_S = 3600


@pytest.mark.parametrize("open_s", [1100, 3.5 * HOUR_S])
def test_a_lead_is_not_given_up_for_hours_in_which_it_could_not_be_tried(tmp_path, open_s):
    faults = [Fault("loose-lead", 900, "REF", open_s), Fault("silence", 1500, "bridge", 3 * HOUR_S)]
    run = night(tmp_path, None, {"safety": {"open_lead": "90 min"}}, faults=faults)
    assert_whole(run)
    assert sorted(taken(run, "A")) == [0, 50, 100]


def test_an_open_lead_is_no_swap_while_the_source_cannot_be_asked(tmp_path):
    """The block goes on heating, far past the last display that was read."""
    faults = [Fault("silence", 30, "block", HOUR_S), Fault("loose-lead", 2000, "A", 300)]
    assert_whole(night(tmp_path, faults=faults))


@pytest.mark.parametrize("opens_s", [0, 300])
def test_a_log_with_no_source_does_not_know_where_its_reference_is(tmp_path, opens_s):
    class InAnOven:
        def __init__(self, simulation):
            simulation.lab.thermometers["REF"].shift_k = 60.0

        def tick(self):
            return None

    procedure = {"method": "log", "log": {"duration": "20 min"}, "reference": "REF"}
    procedure["probes"] = [probe("A", 10, fit=None), probe("B", 11, fit=None)]
    faults = [Fault("loose-lead", opens_s, "A", 200)]
    run = dry_run(tmp_path, None, None, procedure, faults=faults, supervisor=InAnOven)
    assert run.outcome.state == "finished", run.outcome.reason
    assert [e.data["name"] for e in events(run, "lost", "regained")] == ["A", "A"]


def test_a_cell_that_outlasts_its_stalled_furnace_has_not_lost_its_thermometer(tmp_path):
    """Latent heat holds the cell at its point, while the furnace falls by 100 K."""
    procedure = {"points": ["Zn", "Sn"], "fixed_points": {"check": "REF", "check_limit": "5 mK"}}
    procedure["sampling"] = {"interval": "1 min", "count": 6}
    faults = [Fault("passing-stall", 9500, "zinc", 1100)]
    options = {"faults": faults, "supervisor": lambda simulation: At(simulation, 13_000, "stop")}
    run = fixed(tmp_path, procedure, reference={"max_temperature": "500 degC"}, **options)
    assert run.outcome.state == "stopped", run.outcome.reason
