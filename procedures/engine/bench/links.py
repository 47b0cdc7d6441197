"""Talking to instruments through faults: reconnect, back off, wait, and at last give up."""

import contextlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from drivers.core.instrument import lost_protection
from drivers.core.protocols import InstrumentError, LinkError, PortClosed, WrongInstrument
from procedures.engine.bench.watchdogs import Watchdogs
from procedures.engine.interruptions import Failure, Outage
from procedures.engine.session import Session
from procedures.events import Faulted, Identified, Lost, Regained, Warned

_T = TypeVar("_T")
FEW_TRIES = 3
"""Enough to tell a garbled reply from a real refusal."""
_FIRST_DELAY_S = 0.25
_LONGEST_DELAY_S = 20.0
_AWAY_DELAY_S = 60.0


@dataclass
class _Absence:
    since_s: float
    give_up_s: float
    due_s: float
    refusals: int = 0


class Links:
    def __init__(self, session: Session) -> None:
        self._session = session
        plan = session.plan
        self._watchdogs = Watchdogs({**plan.readouts, **plan.sources}, session.surroundings.host)
        self._drivers = self._watchdogs.drivers
        self._connected: set[str] = set()
        self.connections: Counter[str] = Counter()
        """How often each instrument has been connected to."""
        self.while_waiting: Callable[[], None] = lambda: None
        """Keeps the sources watched while a readout is away."""
        self.away: dict[str, _Absence] = {}
        """Instruments that have been silent for longer than `safety.retry`."""
        self._waited_s: dict[tuple[int | None, str], float] = {}

    def connect_all(self, patient: bool = False) -> None:
        """If `patient`, an instrument that stays silent is left `away`, to be waited for.

        They share one `safety.retry`, since a source may be hot and unwatched meanwhile.
        """
        since_s = self._session.now()
        for name in self._drivers:
            # The outage may be that of a source, which is watched while a readout is tried.
            while name not in self.away:
                with contextlib.suppress(*[Outage] * patient):
                    for text in self.call(name, lost_protection, None, patient, since_s):
                        self._session.note(Warned(f"{name}: {text}"))
                    break

    def close(self) -> None:
        for driver in self._drivers.values():
            driver.close()

    def once(self, name: str, action: Callable[[Any], _T]) -> _T:
        try:
            if name not in self._connected:
                self._connect(name)
            return action(self._drivers[name])
        except BaseException:
            self._connected.discard(name)
            raise

    def call(
        self,
        name: str,
        action: Callable[[Any], _T],
        rejected: Callable[[str, str], object] | None = None,
        patient: bool = True,
        since_s: float | None = None,
    ) -> _T:
        """Repeat `action` until it works. `rejected` gets each bad reply and its reason."""
        session = self._session
        since_s = session.now() if since_s is None else since_s
        delay_s, tries, refusals = 0.0, 0, 0
        while True:
            try:
                return self.once(name, action)
            except InstrumentError as error:
                tries += 1
                refusals += not isinstance(error, LinkError)
                if rejected:
                    rejected(error.raw if isinstance(error, LinkError) else "", str(error))
                session.note(Faulted(name, str(error), isinstance(error, PortClosed)))
                waited_s = session.now() - since_s
                too_long = not patient or waited_s > session.bench.safety.retry
                if refusals >= FEW_TRIES or (tries >= FEW_TRIES and too_long):
                    if patient and refusals < FEW_TRIES:
                        self._lose(name, since_s, str(error))
                    raise Failure(f"{error} (gave up after {tries} tries)") from None
            self._watchdogs.feed(but=name)
            session.tick()
            watching = patient and name in session.plan.readouts
            meanwhile = self.while_waiting if watching else lambda: None
            session.wait_until(session.now() + delay_s, meanwhile)
            delay_s = min(max(_FIRST_DELAY_S, 2 * delay_s), _LONGEST_DELAY_S)

    def _lose(self, name: str, since_s: float, reason: str) -> None:
        """Raises Outage, unless there is no time left to wait.

        A step's outages add up, or an instrument that only ever says who it is would never end it.
        """
        session = self._session
        left_s = session.bench.safety.reconnect - self._waited_s.get((session.step, name), 0.0)
        if left_s > 0:
            self.away[name] = _Absence(since_s, session.now() + left_s, session.now())
            session.note(Lost(name, "link", reason))
            raise Outage(reason)

    def regain(self, check: Callable[[str, Any], None]) -> None:
        """Try each instrument that is away, when that is due. `check` gets its name and driver."""
        session = self._session
        for name, absence in list(self.away.items()):
            if session.now() < absence.due_s:
                continue
            gap_s = session.now() - absence.since_s
            try:
                self.once(name, partial(check, name))
            except InstrumentError as error:
                absence.refusals = 0 if isinstance(error, LinkError) else absence.refusals + 1
                if absence.refusals >= FEW_TRIES:
                    raise Failure(str(error)) from None
                if session.now() >= absence.give_up_s:
                    raise Failure(f"{error} (gave up after {gap_s / 3600:.1f} h)") from None
                absence.due_s = session.now() + (0.0 if absence.refusals else _AWAY_DELAY_S)
            else:
                del self.away[name]
                key = (session.step, name)
                self._waited_s[key] = self._waited_s.get(key, 0.0) + gap_s
                session.note(Regained(name, "link", gap_s))

    def _connect(self, name: str) -> None:
        session = self._session
        identity = self._drivers[name].connect()
        table = session.bench.readouts.get(name) or session.bench.sources[name]
        if table.serial_number and identity.serial and identity.serial != table.serial_number:
            raise WrongInstrument(
                f"{name} has serial number {identity.serial}, but the bench file says "
                f"{table.serial_number}; check its address"
            )
        found, known = (identity.model, identity.serial), session.state.identities.get(name)
        if known is None:
            session.note(
                Identified(
                    instrument=name,
                    driver=table.driver,
                    maker=identity.maker,
                    model=identity.model,
                    serial=identity.serial,
                    firmware=identity.firmware,
                )
            )
        elif known != found:
            raise WrongInstrument(
                f"{name} is now {' '.join(found)}, but this run began with {' '.join(known)}; "
                "connect that one again"
            )
        self._connected.add(name)
        self.connections[name] += 1
