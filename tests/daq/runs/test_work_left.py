"""A finished run whose files, or whose sequence, a kill has left undone."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from daq.certificates import outputs, revisions
from daq.cli import app
from daq.runs import sequence
from tests.benches import Killed, probe, write

AMENDMENT = ("--correct", "customer=New Name", "--reason", "misspelt")


def prtcal(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def killed_in(module, function, *words):
    def die(*arguments, **options):
        raise Killed

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(module, function, die)
        prtcal(*words)


def left_to_do(folder):
    return json.loads(prtcal("status", folder, "--json"))["left_to_do"]


@pytest.fixture(scope="module")
def stalled(tmp_path_factory):
    """A sequence that was killed between its two runs."""
    folder = tmp_path_factory.mktemp("stalled")
    procedure, bench = write(folder, {"probes": [probe("A", 10)]})
    options = ("--bench", bench, "--simulate", "--out", folder / "night")
    killed_in(sequence, "_show", "run", procedure, procedure, *options)
    return folder / "night"


def test_status_tells_of_runs_that_never_started(stalled):
    assert left_to_do(stalled) == ["runs"]
    assert "To go on: prtcal resume" in prtcal("status", stalled)
    assert left_to_do(stalled / "01-procedure") == []


def test_a_report_settles_the_files_that_an_interrupt_left_unwritten(tmp_path):
    def interrupt(journal):
        raise KeyboardInterrupt

    procedure, bench = write(tmp_path, {"probes": [probe("A", 10)]})
    options = ("--bench", bench, "--simulate", "--out", night := tmp_path / "night")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sequence, "write_outputs", interrupt)
        prtcal("run", procedure, procedure, *options)
    first = json.loads((night / "summary.json").read_bytes())["runs"][0]
    assert first["state"] == "finished" and "prtcal report" in first["reason"]
    assert left_to_do(night) == ["files", "runs"]
    prtcal("report", night)
    assert left_to_do(night) == ["runs"]


def test_an_amendment_that_was_never_recorded_leaves_nothing_to_do(stalled, tmp_path):
    run = shutil.copytree(stalled / "01-procedure", tmp_path / "run")
    killed_in(revisions, "_writer", "report", run, *AMENDMENT)
    assert left_to_do(run) == []


@pytest.mark.parametrize("moment", ["copy_results", "_copy_certificate"])
def test_an_amendment_that_was_cut_off_is_told_and_finished(stalled, tmp_path, moment):
    run = shutil.copytree(stalled / "01-procedure", tmp_path / "run")
    killed_in(outputs, moment, "report", run, *AMENDMENT)
    assert b"New Name" not in (run / "A.xml").read_bytes()
    assert left_to_do(run) == ["files"]
    assert "out of date" in prtcal("status", run)
    again = CliRunner().invoke(app, ["report", str(run), *AMENDMENT]).exception
    assert "already 'New Name'" in str(again) and "out of date" in str(again)

    prtcal("resume", run)
    assert b"New Name" in (run / "A.xml").read_bytes()
    assert json.loads((run / "results.json").read_bytes())["revision"] == 1
    assert left_to_do(run) == []
