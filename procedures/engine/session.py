"""One process's turn at a run: its journal, its clock and the people who may interrupt it."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from drivers.core.protocols import Host
from procedures.engine.interruptions import Again, Failure, PauseAsked, Stopped
from procedures.engine.ledger import Ledger
from procedures.engine.orders import Refused, carried_out
from procedures.events import Event, Measurement, ProbeLeftOut, Warned
from procedures.interfaces import Attendant, Order, Recorder, Supervisor
from procedures.plan.build import Plan
from procedures.plan.leads import sharers
from procedures.plan.sequences import Handover
from procedures.readings import Row
from procedures.stability import Limits

_LONGEST_SLEEP_S = 1.0


@dataclass(frozen=True)
class Surroundings:
    """Everything around the engine. Whether the bench is real shows only here."""

    recorder: Recorder
    host: Host
    attendant: Attendant
    supervisor: Supervisor
    program: str = ""
    progress_every_s: float = 1.0
    handover: Handover = field(default_factory=Handover)
    start_utc: float | None = None
    uninterrupted: Callable[[], contextlib.AbstractContextManager[Any]] = contextlib.nullcontext
    """Holds off Ctrl-C while the sources are being parked."""
    orders: Callable[[], Order | None] = lambda: None
    """Gives each order once."""
    patient: bool = False
    """Nobody is there at the start, so an instrument that is silent then is waited for."""


class Session:
    def __init__(self, plan: Plan, surroundings: Surroundings) -> None:
        self.plan = plan
        self.surroundings = surroundings
        self.procedure = plan.job.procedure
        self.bench = plan.job.bench
        self.recorder = surroundings.recorder
        self.now = surroundings.recorder.now
        self.step: int | None = None
        self.pausable = self.paused = False
        self.redirected = False
        """An order has changed what is owed, so the step starts again as soon as it can."""
        self.wait_is_over: Callable[[], bool] = lambda: False
        """Cuts short whatever is being done to pass the time safely."""
        serials = [probe.serial for probe in self.procedure.probes]
        self.ledger = Ledger(plan.steps, serials, self.recorder.events(Event))
        self.state = self.ledger.state
        self.sharers = sharers(plan.job)
        self.sitting_out: set[str] = set()
        """Whoever has been marked stays out of a measurement that is under way."""
        stability = self.procedure.stability
        self.limits = Limits(stability.window, stability.drift, stability.scatter, stability.hold)
        self.attempts: Counter[int | None] = Counter()
        """How often each step has failed in this process."""

    def note(self, event: Event) -> None:
        self.ledger.apply(self.recorder.event(self.step, event))

    def rows(self, measurement: Measurement) -> list[Row]:
        return list(self.recorder.rows(measurement.first, measurement.last))

    def tick(self) -> None:
        request = self.surroundings.supervisor.tick()
        if request == "stop":
            raise Stopped("stopped on request")
        if request == "pause" and self.pausable:
            raise PauseAsked
        if order := self.surroundings.orders():
            self._obey(order)
        if (request != "pause" and self.paused) or (self.redirected and self.pausable):
            raise Again
        if self.wait_is_over():
            raise Again

    def _obey(self, order: Order) -> None:
        try:
            step, event = carried_out(order, self.ledger)
        except Refused as refusal:
            self.note(Warned(f"`{order.action}` was not carried out: {refusal}"))
            return
        self.ledger.apply(self.recorder.event(step, event))
        dropped = order.action == "drop"
        self.redirected |= dropped or step == self.step or self.ledger.next_step() != self.step

    def wait_until(self, t_s: float, meanwhile: Callable[[], None]) -> None:
        while (left_s := t_s - self.now()) > 1e-6:
            self.surroundings.host.clock.sleep(min(left_s, _LONGEST_SLEEP_S))
            self.tick()
            meanwhile()

    def active(self, names: Iterable[str]) -> list[str]:
        retired, out = self.state.retired, self.sitting_out
        return [n for n in names if n not in retired and n not in out and self.on_its_input(n)]

    def on_its_input(self, name: str) -> bool:
        return name not in self.sharers or name in self.state.connected

    def require_connected(self, name: str) -> None:
        if not self.on_its_input(name):
            raise RuntimeError(f"{name} was about to be read while it is off its input")

    def owing(self) -> list[str]:
        """Who is to take the present step. Call it between measurements: it lets probes back in."""
        assert self.step is not None
        self.sitting_out = set(self.state.marked)
        ready = self.ledger.ready()[self.step]
        names = self.plan.steps[self.step].probes or self.ledger.serials
        return [name for name in names if name in ready]

    def travelling(self, names: Iterable[str]) -> list[str]:
        """A probe that must sit a step out is moved with the others, to need no person later."""
        assert self.step is not None
        owed = self.ledger.owed(self.step)
        return [name for name in names if name in owed or name not in self.ledger.serials]

    def drop(self, serials: Iterable[str], reason: str) -> None:
        """Go on without these probes. With none left the run stops, so that it can be resumed."""
        if not set(self.ledger.probes) - set(serials):
            raise Failure(reason)
        for serial in serials:
            self.note(ProbeLeftOut(serial, "dropped", reason))
