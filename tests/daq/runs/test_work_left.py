"""A finished run whose files, or whose sequence, a kill has left undone."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from daq.certificates import outputs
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
    assert left_to_do(stalled) == "runs"
    assert "To go on: prtcal resume" in prtcal("status", stalled)
    assert left_to_do(stalled / "01-procedure") is None


def test_a_report_settles_the_files_that_a_run_never_wrote(tmp_path):
    procedure, bench = write(tmp_path, {"probes": [probe("A", 10)]})
    options = ("--bench", bench, "--simulate", "--out", run := tmp_path / "run")
    killed_in(sequence, "write_outputs", "run", procedure, *options)
    assert left_to_do(run) == "files"
    prtcal("report", run)
    assert left_to_do(run) is None


@pytest.mark.parametrize("moment", ["copy_results", "_copy_certificate"])
def test_an_amendment_that_was_cut_off_is_told_and_finished(stalled, tmp_path, moment):
    run = shutil.copytree(stalled / "01-procedure", tmp_path / "run")
    killed_in(outputs, moment, "report", run, *AMENDMENT)
    assert b"New Name" not in (run / "A.xml").read_bytes()
    assert left_to_do(run) == "files"
    assert "out of date" in prtcal("status", run)
    again = CliRunner().invoke(app, ["report", str(run), *AMENDMENT]).exception
    assert "already 'New Name'" in str(again) and "out of date" in str(again)

    prtcal("resume", run)
    assert b"New Name" in (run / "A.xml").read_bytes()
    assert json.loads((run / "results.json").read_bytes())["revision"] == 1
    assert left_to_do(run) is None
