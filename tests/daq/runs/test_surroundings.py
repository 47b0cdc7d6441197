"""The notices that a night's troubles send, as a service on loopback receives them."""

import contextlib

import pytest

from daq.operator.notices import Notifier
from daq.runs.create import create_runs, prepare
from daq.runs.surroundings import Options, run_one
from daq.simulation import simulate
from tests.benches import write


@pytest.mark.parametrize(
    ("fault", "headlines"),
    [
        ("silence:bridge@10min+20min", ["bridge does not answer", "bridge is back"]),
        (
            "silence:block@10min+20min",
            ["block does not answer", "block MAY BE HOT", "block is back"],
        ),
        ("loose-lead:A@10min+5min", ["a lead of A has failed", "A is back"]),
    ],
)
def test_an_outage_and_an_open_lead_are_told(tmp_path, inbox, fault, headlines):
    procedure, bench = write(tmp_path)
    prepared, run = prepare([procedure], bench), tmp_path / "run"
    simulation = simulate(prepared[0].plan.job, 0, fault)
    create_runs(run, prepared, simulation.clock.utc(), {"seed": 0})
    # The commands give a dry run no URLs, so this enters below them.
    with contextlib.closing(Notifier([inbox.url])) as notifier:
        outcome = run_one(run, [run], Options(simulation), notifier, [], contextlib.ExitStack())
    assert outcome.state == "finished"
    assert [each["title"] for each in inbox.notices] == [f"prtcal: {h} at run" for h in headlines]
    assert all(each["message"] for each in inbox.notices)
