import socket
import subprocess
import sys
import time
import urllib.request
from urllib.parse import urlsplit

import pytest

from daq.errors import InputError
from daq.monitor import address, launch

PARENT = """
import pathlib, sys
from daq.monitor import launch
with launch(pathlib.Path(sys.argv[1]), 0) as monitor:
    print(monitor.url, flush=True)
    monitor.wait()
"""


def listening(url):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_the_monitor_serves_and_then_dies_with_a_killed_parent(stage):
    command = [sys.executable, "-c", PARENT, stage.folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as parent:
        try:
            url = parent.stdout.readline().strip()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(url) as response:
                assert b"<title>prtcal" in response.read()
        finally:
            parent.kill()
    deadline = time.monotonic() + 60
    while listening(url) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not listening(url)


def test_a_port_in_use_is_only_a_warning(stage, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with launch(stage.folder, port) as monitor:
            monitor.wait()
    assert f"warning: the run goes on with no monitor: port {port} is" in capsys.readouterr().err


def test_a_second_monitor_finds_a_port_and_a_token_of_its_own(monkeypatch):
    first = address.listen("127.0.0.1", 0)
    monkeypatch.setattr(address, "DEFAULT_PORT", urlsplit(first.url).port)
    second = address.listen("127.0.0.1", None)
    with first.socket, second.socket:
        assert urlsplit(second.url).port != address.DEFAULT_PORT
        assert first.token != second.token


@pytest.mark.parametrize("port", [-1, 65536])
def test_a_bad_port_is_refused(port):
    with pytest.raises(InputError, match="is not a port"):
        address.listen("127.0.0.1", port)
