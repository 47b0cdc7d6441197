import os

import pytest

# numpy's threads only fight over the cores when tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests of real processes mostly wait."""
    return (yield) + 1


@pytest.fixture(autouse=True)
def _own_instrument_locks(tmp_path_factory, monkeypatch):
    """A test must never wait for, or keep out, a real run on this PC, nor keep it awake."""
    monkeypatch.setenv("PRTCAL_LOCKS", str(tmp_path_factory.getbasetemp() / "locks"))
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
