"""The twins in real time, on ptys and loopback sockets.

    lab = Laboratory(spec, seed, ScaledClock(SystemClock(), speed=100))
    with Server(lab) as server:
        address = server.addresses["bridge"]
        server.unplug("bridge")
        with server.paused():
            hot = lab.sources["block"].output_on

A thread does the serving, so touch the laboratory only inside `paused`.
"""

import contextlib
import math
import select
import shutil
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

from sim_instruments.endpoints import HAS_PTYS, Endpoint, Pty, Socket, endpoint_at
from sim_instruments.faults import Fault
from sim_instruments.laboratory import Laboratory

_LONGEST_IDLE_S = 30.0


class Server:
    """Serial instruments go on ptys where the system has them, and all others on sockets.

    With `own_addresses`, each is served at its spec's address wherever `endpoint_at` allows.
    `before_command` is called with an instrument's name before that hears anything.
    """

    def __init__(
        self,
        lab: Laboratory,
        own_addresses: bool = False,
        before_command: Callable[[str], None] | None = None,
        ptys: bool = HAS_PTYS,
    ) -> None:
        self.lab = lab
        self.before_command = before_command
        self._endpoints: dict[str, Endpoint] = {}
        self._pluggings = {name: port.plugging for name, port in lab.ports.items()}
        self._lock = threading.RLock()
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._failure: BaseException | None = None
        self._stopping = False
        self._folder: Path | None = None
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        try:
            for name, port in lab.ports.items():
                if own_addresses and (endpoint := endpoint_at(port.spec.address)):
                    self._endpoints[name] = endpoint
            for number, (name, port) in enumerate(lab.ports.items(), 1):
                if name not in self._endpoints:
                    on_pty = ptys and port.twin.on_serial
                    self._endpoints[name] = self._pty(number) if on_pty else Socket()
        except BaseException:
            self._release()
            raise
        self.addresses = {name: self._endpoints[name].address for name in lab.ports}

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self.paused():
            self._stopping = True
        self._thread.join()
        self._release()
        if self._failure:
            raise self._failure

    def wait(self) -> None:
        """Until Ctrl-C, or until serving fails."""
        # On Windows, Ctrl-C cannot break a wait that has no timeout.
        while self._thread.is_alive():
            self._thread.join(1.0)

    @contextlib.contextmanager
    def paused(self) -> Iterator[Laboratory]:
        with self._lock:
            try:
                yield self.lab
                if not self._stopping:
                    self._tend()
            finally:
                with contextlib.suppress(OSError):
                    self._bell.send(b".")

    def unplug(self, instrument: str) -> None:
        with self.paused() as lab:
            lab.ports[instrument].unplug()

    def replug(self, instrument: str) -> None:
        with self.paused() as lab:
            lab.ports[instrument].replug()

    def hang_up(self, instrument: str) -> None:
        """Close the link from this end, and be ready for a new one at once."""
        with self.paused() as lab:
            lab.ports[instrument].unplug(0.0)

    def inject(self, fault: Fault) -> None:
        with self.paused() as lab:
            lab.inject(fault)

    def lift_faults(self) -> None:
        with self.paused() as lab:
            lab.lift_faults()

    def _pty(self, number: int) -> Pty:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="prtcal-"))
        return Pty(self._folder / f"tty{number}")

    def _release(self) -> None:
        self._stopping = True
        for endpoint in self._endpoints.values():
            endpoint.close()
        self._bell.close()
        self._ear.close()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _serve(self) -> None:
        try:
            while not self._stopping:
                with self._lock:
                    wait_s = self._tend()
                    watched = [fd for end in self._endpoints.values() for fd in end.descriptors()]
                try:
                    ready = select.select([self._ear.fileno(), *watched], [], [], wait_s)[0]
                except OSError:
                    continue  # Another thread has unplugged one of them.
                with self._lock:
                    self._listen(ready)
        except BaseException as failure:
            self._failure = failure

    def _listen(self, ready: list[int]) -> None:
        if self._ear.fileno() in ready:
            self._ear.recv(4096)
        for name, endpoint in self._endpoints.items():
            # One at a time: an old connection's last words come before a new connection.
            descriptor = next((fd for fd in endpoint.descriptors() if fd in ready), None)
            data = b"" if descriptor is None else endpoint.receive(descriptor)
            if data is None:
                self.lab.ports[name].opened()
            elif data:
                if self.before_command:
                    self.before_command(name)
                self.lab.ports[name].write(data)

    def _tend(self) -> float:
        """Deliver what is due. Gives the wall-clock seconds until something else will be."""
        lab = self.lab
        now = lab.now()
        next_s = lab.next_fault_s
        for name, endpoint in self._endpoints.items():
            port = lab.ports[name]
            if port.plugging != self._pluggings[name]:
                self._pluggings[name] = port.plugging
                endpoint.unplug()
            if now < port.unplugged_until:
                next_s = min(next_s, port.unplugged_until)
                continue
            endpoint.plug()
            if data := port.take():
                endpoint.send(data)
            next_s = min(next_s, port.next_arrival())
        for block in lab.blocks.values():
            block.advance(lab.now())
        wait_s = (next_s - lab.now()) / lab.speed if next_s < math.inf else _LONGEST_IDLE_S
        return min(max(wait_s, 0.0), _LONGEST_IDLE_S)
