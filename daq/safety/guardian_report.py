"""How a guardian tells people what it did: terminal, notices, its log and the journal."""

import contextlib
import queue
import threading
from collections.abc import Sequence

from daq.messages import say
from daq.operator.notices import Notifier
from daq.safety import claims, run_console
from daq.safety.guardian import LOG_NAME, Orders
from daq.safety.locks import borrow_run
from daq.storage.journal import Writer
from drivers.core.clock import SystemClock
from procedures.events import Event, Faulted, Parked, ParkFailed
from procedures.stamps import iso

_REPEAT_S = 900.0
_RETRY_S = 2.0
_CLOSE_S = 60.0
_Entry = tuple[str, Event | None]
"""A line of the log, and its event, if it has one."""


class Report:
    """No method blocks but `close`."""

    def __init__(self, orders: Orders, why: str, may_resume: bool) -> None:
        self._orders = orders
        self._why = why
        self._may_resume = may_resume
        self._clock = SystemClock()
        self._notifier = Notifier(orders.bench.notices.urls)
        self._entries: queue.SimpleQueue[_Entry | None] = queue.SimpleQueue()
        self._complained: dict[str, float] = {}
        self._scribe = threading.Thread(target=self._write, daemon=True)
        self._scribe.start()
        self._entries.put((why, Faulted(None, why)))

    def parked(self, name: str) -> None:
        self._entries.put((f"{name} is parked", Parked(name)))
        folder = self._orders.folder
        go_on = f"To go on: prtcal resume {self._orders.sequence or folder}"
        if self._may_resume:
            go_on = f"Unless a notice follows that it is being resumed, it waits. {go_on}"
        self._notifier.send(
            f"prtcal: {folder.name} was interrupted; {name} is parked",
            f"The guardian parked {name} because {self._why}. {go_on}",
        )

    def failed(self, name: str, problem: str) -> None:
        now = self._clock.monotonic()
        if name in self._complained and now - self._complained[name] < _REPEAT_S:
            return
        self._complained[name] = now
        line = f"{name} IS NOT PARKED AND MAY BE HOT: switch it off by hand. {problem}"
        self._entries.put((line, ParkFailed(name, problem)))
        self._notifier.send(
            f"prtcal: {name} IS NOT PARKED",
            f"{line}\nIn {self._orders.folder}, {self._why}. The guardian keeps trying.",
            alarm=True,
        )

    def close(
        self, abandoned: Sequence[str] = (), ending: bool = False, wait_s: float = _CLOSE_S
    ) -> None:
        if abandoned:
            names = ", ".join(abandoned)
            when = ", having been told to end" if ending else ""
            line = f"the guardian has stopped trying to park {names}{when}: switch it off by hand"
            self._entries.put((line, None))
            body = f"In {self._orders.folder}, {line}."
            self._notifier.send(f"prtcal: {names} IS NOT PARKED", body, alarm=True)
        self._entries.put(None)
        self._scribe.join(wait_s)
        self._notifier.close()

    def _write(self) -> None:
        unwritten: list[Event] = []
        while True:
            try:
                entry = self._entries.get(timeout=_RETRY_S if unwritten else None)
            except queue.Empty:
                self._journal(unwritten)
                continue
            if entry is None:
                break
            line, event = entry
            if event:
                unwritten.append(event)
            self._log(line)
            self._journal(unwritten)
            say(f"prtcal guardian: {line}")
            run_console.show(f"prtcal guardian: {line}", self._orders.console)
        while unwritten and self._journal(unwritten):
            pass

    def _journal(self, unwritten: list[Event]) -> bool:
        """True if the run's lock stayed busy, as it does while results are being written."""
        folder = self._orders.folder
        with contextlib.suppress(Exception), borrow_run(folder) as free:
            if claims.relieved(folder, self._orders.known_claims):
                unwritten.clear()  # after a resume, "parked" would be untrue
            elif not free:
                return True
            elif unwritten:
                with Writer(folder, self._clock) as journal:
                    while unwritten:
                        journal.event(None, unwritten[0])
                        del unwritten[0]
        return False

    def _log(self, line: str) -> None:
        stamp = iso(self._clock.utc())
        path = self._orders.folder / LOG_NAME
        with contextlib.suppress(OSError), path.open("a", encoding="utf-8") as log:
            log.write(f"{stamp} {line}\n")
