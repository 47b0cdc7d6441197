"""The guardian itself: it watches one run, and parks the sources if the run does not.

Whatever touches the run's disk has a thread of its own, so that a full or hung disk delays no
parking.
"""

import contextlib
import dataclasses
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import psutil

from daq.operator.notices import Notifier
from daq.operator.requests import last_beat, request_stop, stop_requested
from daq.safety import claims, guardian
from daq.safety.guardian_report import Report
from daq.safety.locks import borrow_instrument
from daq.safety.parking import by_port, create_source, park_source, patience_s
from daq.safety.session_end import GUARDIAN_LEVEL, delaying_session_end
from daq.safety.signals import ending_is_pending
from daq.settings.visa import resource_manager
from daq.storage.journal import Journal
from drivers.core.clock import SystemClock
from procedures.events import Identified

_LOOK_S = 0.5
_RETRY_S = 3.0
_GIVE_UP_S = 24 * 3600.0
_SHUTDOWN_GRACE_S = 20.0
_HANG_AT_SESSION_END_S = 10.0
_SESSION_END_S = 60.0


class Guardian:
    def __init__(self, orders: guardian.Orders) -> None:
        self._orders = orders
        self._clock = SystemClock()
        self._engine = None
        if orders.engine_pid:
            with contextlib.suppress(psutil.NoSuchProcess):
                self._engine = psutil.Process(orders.engine_pid)
        self._serials: dict[str, str] = {}
        self._beat: float | None = None
        self._told_to_end = False
        self._watching = True
        self._hang_s = orders.bench.safety.hang if orders.beats else float("inf")
        self._crashed = orders.crashed
        self._ending = False
        self._ignore_locks = False
        self._leave_at = float("inf")
        self._unparked = set(orders.sources)
        self._attempts: dict[str, float] = {}
        """For each port that is being parked, when the attempt counts as hung."""
        resource_manager(orders.bench)()
        for name in orders.sources:
            create_source(orders.bench, name)

    def asked_to_end(self, *signal_details: object) -> None:
        """At shutdown the run gets the same signal, and may yet need its guardian."""
        self._leave_within(_SHUTDOWN_GRACE_S if self._watching else 0.0)

    def session_ends(self, reason: str) -> None:
        """Windows is waiting, and may not have told the run yet."""
        if self._orders.beats:
            self._hang_s = min(self._hang_s, _HANG_AT_SESSION_END_S)
        self._leave_within(_SESSION_END_S)
        if self._watching or not claims.relieved(self._orders.folder, self._orders.known_claims):
            with contextlib.suppress(OSError):
                request_stop(self._orders.folder)

    def _leave_within(self, grace_s: float) -> None:
        self._ending = True
        self._leave_at = min(self._leave_at, self._clock.monotonic() + grace_s)

    def watch(self) -> str | None:
        """Returns why the sources must be parked, or None if they need not be."""
        words: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        _in_background(_listen, words)
        _in_background(self._follow_run)
        # Counted in looks, so that time for which the whole PC slept is not taken for a hang.
        seen, silent_s = None, 0.0
        try:
            while silent_s <= self._hang_s:
                with contextlib.suppress(queue.Empty):
                    word = words.get(timeout=_LOOK_S)
                    if word == guardian.PARKED:
                        return None
                    if word == guardian.UNPARKED:
                        return "the run ended without parking its sources"
                    if word != guardian.STAND_BY:
                        self._crashed = True
                        return "the run's process died"
                    self._orders, self._hang_s = self._orders.standing_by(), float("inf")
                    self._unparked.clear()
                if self._clock.monotonic() > self._leave_at:
                    return None  # the run lives on, and starts another guardian
                silent_s = silent_s + _LOOK_S if self._beat == seen else 0.0
                seen = self._beat
        finally:
            self._watching = False
        self._crashed = not (self._told_to_end or self._signal_waits())
        self._end_engine()
        why = f"the run showed no life for {self._hang_s:g} s and had to be ended"
        return why if self._crashed else f"{why}; it had been told to end, so it stays stopped"

    def park(self, why: str) -> None:
        orders = self._orders
        self._leave_at = min(self._leave_at, self._clock.monotonic() + _GIVE_UP_S)
        _in_background(self._read_serials).join(1.0)
        report = Report(orders, why, self._crashed and bool(orders.bench.safety.auto_resume))
        ports = by_port(orders.bench, orders.sources)
        threads = [_in_background(self._park_port, *port, report) for port in ports.items()]
        while any(thread.is_alive() for thread in threads):
            self._clock.sleep(0.1)
            hung = [at for at, end in list(self._attempts.items()) if self._clock.monotonic() > end]
            if hung:
                # A thread cannot be ended, and might wake up under a later run. A process can.
                for name in self._unparked.intersection(ports[hung[0]]):
                    report.failed(name, f"{name}: the VISA back end hangs")
                left, crashed = tuple(self._unparked), self._crashed and not self._ending
                guardian.start(
                    dataclasses.replace(orders, sources=left, engine_pid=None, crashed=crashed)
                )
                report.close(wait_s=5.0)
                return
        report.close(sorted(self._unparked), self._ending)
        if self._crashed and orders.bench.safety.auto_resume and not self._unparked:
            self._resume()

    def _resume(self) -> None:
        orders = self._orders
        if self._ending or claims.relieved(orders.folder, orders.known_claims):
            return
        try:
            guardian.start_resume(orders)
        except OSError as error:
            with contextlib.closing(Notifier(orders.bench.notices.urls)) as notifier:
                notifier.send(f"prtcal: {orders.folder.name} was not resumed", str(error), True)

    def _park_port(self, address: str, names: list[str], report: Report) -> None:
        known = self._orders.known_claims
        while True:
            with contextlib.ExitStack() as held:
                try:
                    free = held.enter_context(borrow_instrument(address)) or self._ignore_locks
                except OSError:  # no lock can be had, and parking matters more
                    free = True
                if claims.relieved(address, known):
                    self._unparked.difference_update(names)
                elif free:
                    self._attempt(address, names, report)
            # A resume may reach the source at another address. Asked only now: it needs the disk.
            if not self._unparked.isdisjoint(names) and claims.relieved(self._orders.folder, known):
                self._unparked.difference_update(names)
            if self._unparked.isdisjoint(names) or self._clock.monotonic() > self._leave_at:
                return
            if free:
                self._clock.sleep(_RETRY_S)

    def _attempt(self, address: str, names: list[str], report: Report) -> None:
        bench = self._orders.bench
        self._attempts[address] = self._clock.monotonic() + patience_s(bench, names)
        for name in self._unparked.intersection(names):
            if problem := park_source(bench, name, self._serials.get(name)):
                report.failed(name, problem)
            else:
                self._unparked.discard(name)
                report.parked(name)
        del self._attempts[address]

    def _follow_run(self) -> None:
        folder = self._orders.folder
        while self._watching:
            self._beat = last_beat(folder)
            with contextlib.suppress(OSError):
                if self._signal_waits():  # a `kill -9` after it would leave no trace of it
                    request_stop(folder)
                self._told_to_end = stop_requested(folder)
            self._clock.sleep(_LOOK_S)

    def _signal_waits(self) -> bool:
        return self._engine is not None and ending_is_pending(self._engine.pid)

    def _read_serials(self) -> None:
        with contextlib.suppress(Exception), Journal(self._orders.folder, check=False) as journal:
            for event in journal.events(Identified):
                self._serials.setdefault(event.instrument, event.serial)

    def _end_engine(self) -> None:
        if self._engine is None:
            return
        try:
            self._engine.kill()
            for _ in range(30):
                if self._engine.status() == psutil.STATUS_ZOMBIE:
                    return
                self._clock.sleep(0.1)
        except psutil.NoSuchProcess:
            return
        except psutil.Error:
            pass
        # Stuck in a device driver, it keeps its locks but will never use them.
        self._ignore_locks = True


def _listen(words: queue.SimpleQueue[bytes]) -> None:
    for word in sys.stdin.buffer:
        words.put(word)
    words.put(b"")


def _in_background(work: Callable[..., object], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def main() -> None:
    try:
        orders = pickle.load(sys.stdin.buffer)
        on_duty = Guardian(orders)
    except Exception as error:
        os.write(1, f"{error}\n".encode())
        return
    signal.signal(signal.SIGTERM, on_duty.asked_to_end)
    with delaying_session_end(on_duty.session_ends, GUARDIAN_LEVEL):
        _serve(on_duty, orders)


def _serve(on_duty: Guardian, orders: guardian.Orders) -> None:
    with contextlib.suppress(OSError):  # the run may have died already
        os.write(1, guardian.READY)
    # The run reads no further, and a driver that prints must not fail for that.
    with open(os.devnull, "wb") as nowhere:
        for descriptor in (1,) if os.isatty(2) else (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
    why = on_duty.watch() if orders.engine_pid else "an earlier attempt to park hung"
    if why:
        on_duty.park(why)


if __name__ == "__main__":
    main()
    # Threads may be blocked in the pipe or a back end, which would hold up an orderly exit.
    os._exit(0)
