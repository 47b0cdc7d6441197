import signal
import subprocess
import sys

import pytest

from daq.safety.signals import stop_on_signals, uninterrupted

pytestmark = pytest.mark.usefixtures("own_locks")

NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
ENDINGS = [getattr(signal, name) for name in NAMES if hasattr(signal, name)]


@pytest.fixture(autouse=True)
def not_under_nohup():
    before = {number: signal.signal(number, signal.SIG_DFL) for number in ENDINGS}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", ENDINGS)
def test_each_ending_is_an_interrupt(number):
    with pytest.raises(KeyboardInterrupt), stop_on_signals():
        signal.raise_signal(number)
    assert signal.getsignal(number) == signal.SIG_DFL


@pytest.mark.parametrize("number", ENDINGS)
def test_an_interrupt_waits_for_the_parking(number):
    done = []
    with pytest.raises(KeyboardInterrupt), stop_on_signals(), uninterrupted():
        signal.raise_signal(number)
        done.append("parked")
    assert done == ["parked"]


def test_a_run_that_is_stopping_is_not_interrupted_again():
    done = []
    with stop_on_signals():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        try:
            signal.raise_signal(signal.SIGTERM)
            with uninterrupted():
                signal.raise_signal(signal.SIGINT)
            done.append("ended")
        except KeyboardInterrupt:
            pass
    assert done == ["ended"]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="no SIGHUP")
def test_nohup_is_respected():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with stop_on_signals():
        assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


def test_an_interrupt_within_an_import_leaves_the_exit_status_alone():
    """Importing a dataclass runs `exec`."""
    script = (
        "import signal\n"
        "from daq.safety.signals import stop_on_signals\n"
        "try:\n"
        "    with stop_on_signals():\n"
        "        exec('signal.raise_signal(signal.SIGINT)')\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout.strip(), done.returncode) == ("stopped", 0)
