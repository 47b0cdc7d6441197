"""Setting, watching and parking the driven heat sources."""

import contextlib
from collections.abc import Collection
from typing import Any

from drivers.core.protocols import InstrumentError, SourceState
from drivers.sources.roll_call import roll_call
from procedures.engine.bench import interlocks
from procedures.engine.bench.interlocks import Drive
from procedures.engine.bench.links import FEW_TRIES, Links
from procedures.engine.interruptions import Failure, LevelledOff
from procedures.engine.session import Session
from procedures.events import FastCooling, Faulted, Parked, ParkFailed, SetPoint, Warned
from procedures.interfaces import RecordError
from procedures.plan.sources import listed

_LONGEST_POLL_S = 10.0
_ROLL_CALL_S = 2.0
_JUST_HEARD_S = 0.5
_COOLED_K = 25.0
_TRIMMED_K = 2.0


class Sources:
    def __init__(self, session: Session, links: Links) -> None:
        self._session = session
        self._links = links
        self._driven = session.plan.driven
        self._every_s = min(_LONGEST_POLL_S, 2 * session.procedure.sampling.interval)
        self._due_s = self._heard_s = 0.0
        self._parked: set[str] = set()
        self._said: set[tuple[str, str]] = set()
        self._unreached: set[str] = set()
        self._bystanders = session.surroundings.handover.bystanders
        self._weakest: dict[str, tuple[str, float] | None] = {}
        self._weakest_of: object = None
        self.drives: dict[str, Drive] = {}
        self.displays: dict[str, float] = {}
        self.plateau: tuple[int | None, float] | None = None
        """The step whose plateau is being held, and when that began."""
        links.while_waiting = self.supervise

    def allowed_c(self, name: str) -> tuple[float, float]:
        """The set points that the source, and every thermometer in it, can take."""
        plan = self._session.plan
        can, weakest = plan.sources[name].abilities, self.weakest(name)
        lows = [plan.thermometers[each].min_c for each in self._session.state.occupants(name)]
        return max([can.min_c, *lows]), min(can.max_c, weakest[1] if weakest else can.max_c)

    def weakest(self, name: str) -> tuple[str, float] | None:
        """The thermometer in the source that tolerates least, and how much."""
        session = self._session
        places = session.state.places
        if self._weakest_of is not places:
            self._weakest_of, self._weakest = places, {}
        if name not in self._weakest:
            thermometers = session.plan.thermometers
            limits = [(each, thermometers[each].max_c) for each in session.state.occupants(name)]
            limits += self._bystanders.get(name, {}).items()
            self._weakest[name] = min(limits, key=lambda limit: limit[1], default=None)
        return self._weakest[name]

    def emptied(self) -> None:
        """A person has taken every thermometer out, other runs' too."""
        self._bystanders, self._weakest = {}, {}

    def delicate(self) -> list[str]:
        """Sources that are too hot to be parked without harm to the thermometers in them."""
        session = self._session
        return [
            name
            for name, drive in self.drives.items()
            if session.plan.cooling_k_s
            and name not in self._links.away
            and any(
                drive.setpoint_c > session.plan.thermometers[each].withdrawal_c
                for each in session.state.occupants(name)
            )
        ]

    def set(self, name: str, t_c: float) -> None:
        low_c, high_c = self.allowed_c(name)
        if not low_c <= t_c <= high_c:
            raise Failure(
                f"refused to set {name} to {t_c:g} °C: with what is in it, its limits are "
                f"{low_c:g} to {high_c:g} °C"
            )
        self._write(name, t_c, self.poll(name))

    def supervise(self) -> None:
        """Poll every source that is on or occupied, when that is due."""
        session = self._session
        if session.now() < self._due_s:
            self.call_the_roll()
            return
        self._due_s = session.now() + self._every_s
        self._heard_s = session.now()
        self._links.regain(self._check_return)
        for name in self._driven:
            if name in self._links.away:
                self._report_unreached(name)
            elif name in self._unreached:
                self._take_back(name)
            elif name in self.drives or name in session.state.places.values():
                self.poll(name)

    def call_the_roll(self, busy_s: float = 0.0) -> None:
        """A restart switches an output off, as a person does. Only its silence tells them apart.

        It is called early if the caller is about to be busy for `busy_s`, past the time for it.
        """
        session = self._session
        since_s = session.now() - self._heard_s
        if since_s + busy_s < _ROLL_CALL_S or since_s < _JUST_HEARD_S:
            return
        self._heard_s = session.now()
        for name in list(self.drives):
            if session.plan.sources[name].abilities.output_switch and name not in self._links.away:
                self._links.call(name, roll_call)

    def shown_c(self, name: str) -> float | None:
        """Its display, unless it is out of reach and may have gone anywhere since."""
        stale = name in self._links.away or name in self._unreached
        return None if stale else self.displays.get(name)

    def has_left(self, name: str) -> bool:
        """Whether a driven source is away from its set point, as with a heater that has stalled."""
        drive, shown_c = self.drives.get(name), self.shown_c(name)
        if drive is None:
            return False
        return shown_c is None or abs(shown_c - drive.setpoint_c) > interlocks.ARRIVED_K

    @property
    def out_of_control(self) -> bool:
        """Whether a source that was heated does not answer."""
        return bool(self._links.away.keys() & self._session.state.heated)

    @property
    def awaited(self) -> list[str]:
        """Instruments that do not answer, and sources that are not yet under control again."""
        return sorted({*self._links.away, *self._unreached})

    def _check_return(self, name: str, driver: Any) -> None:
        if name in self._driven:
            driver.state()
            self._unreached.add(name)

    def _report_unreached(self, name: str) -> None:
        if name not in self._unreached and name in self._session.state.heated:
            self._session.note(ParkFailed(name, "It does not answer, and is still being tried."))
        self._unreached.add(name)

    def _take_back(self, name: str) -> None:
        """A source that was out of reach may have tripped, restarted or been set by a person."""
        session, drive = self._session, self.drives.get(name)
        for _ in range(FEW_TRIES):
            state = self._state(name)
            restarted = interlocks.as_after_restart(state)
            held = None if restarted else drive
            alarm = interlocks.alarm(name, state, held, self.weakest(name), session.bench.safety)
            if alarm is None:
                break
        else:
            raise Failure(alarm)
        self.plateau = None
        if held:
            if state.t_c < min(held.setpoint_c, self.displays.get(name, 0.0)) - _COOLED_K:
                self.note_fast_cooling(name)
            self._write(name, held.setpoint_c, state.t_c)
        elif name in session.state.heated:
            if restarted:
                self.note_fast_cooling(name)
            self.park(keep=set(self._driven) - {name})
        self._unreached.discard(name)

    def note_fast_cooling(self, name: str) -> None:
        session = self._session
        t_c, thermometers = session.state.setpoints[name], session.plan.thermometers
        names = session.state.occupants(name)
        hot = tuple(each for each in names if t_c > thermometers[each].withdrawal_c)
        if hot and session.plan.cooling_k_s:
            message = (
                f"the run was interrupted with {listed(hot)} in {name} at {t_c:g} °C, so their "
                "cooling was not controlled; look at the next change in R(TPW)"
            )
            session.note(Warned(message, FastCooling(hot, t_c)))

    def poll(self, name: str) -> float:
        """The display's temperature. An alarm must repeat to count, since a reply can be wrong."""
        session, at_the_panel = self._session, False
        for _ in range(FEW_TRIES):
            state = self._state(name)
            drive = self.drives.get(name)
            # After a lost link, an output that is off means a restart. With the link unbroken it
            # means that someone is at the panel, who must not be overruled.
            reconnected = drive and drive.connections != self._links.connections[name]
            off = interlocks.as_after_restart(state)
            at_the_panel = off and (at_the_panel or not reconnected)
            if drive and off and not at_the_panel:
                message = f"{name} had restarted, and was set to {drive.setpoint_c:g} °C again"
                session.note(Faulted(name, message))
                self._write(name, drive.setpoint_c, state.t_c)
                return state.t_c
            alarm = interlocks.alarm(name, state, drive, self.weakest(name), session.bench.safety)
            stall = self._stall(name, state)
            if alarm is None and stall is None:
                if drive:
                    drive.observe(session.now(), state.t_c)
                    drive.connections = self._links.connections[name]
                self.displays[name] = state.t_c
                return state.t_c
        if alarm:
            raise Failure(alarm)
        self.drives[name].nearest_s = session.now()
        raise LevelledOff(str(stall))

    def _stall(self, name: str, state: SourceState) -> str | None:
        """Where the run may go on after one, it is judged only once a step waits on that source."""
        session, drive = self._session, self.drives.get(name)
        stall = drive and interlocks.stall(name, state, drive, session.bench.safety, session.now())
        if not stall or session.procedure.stability.on_timeout == "fail":
            return stall or None
        step = session.plan.steps[session.step or 0]
        needed = step.source == name
        if drive and needed and step.any_order and abs(drive.setpoint_c - step.t_c) > _TRIMMED_K:
            stall += f", from which the point at {step.t_c:g} °C was to be approached"
        loaded = set(session.state.occupants(name)) - {session.procedure.reference}
        return stall if session.pausable and (needed or loaded) else None

    def park(self, keep: Collection[str] = ()) -> None:
        """All that can be reached."""
        for name in self._driven:
            if name not in keep and name not in self._parked and name not in self._links.away:
                self.drives.pop(name, None)
                self._links.call(name, lambda driver: driver.park())
                self._session.note(Parked(name))
                self._parked.add(name)

    def park_at_exit(self) -> bool:
        """Needs neither the journal nor any other source. False if one may still be heating."""
        session, safe = self._session, True
        self.drives.clear()
        for name in self._driven:
            heated = name in session.state.heated
            if name in self._parked or not (heated or self._links.connections[name]):
                continue
            problem = self._try_to_park(name)
            safe &= problem is None
            with contextlib.suppress(RecordError):
                if problem is None:
                    session.note(Parked(name))
                else:
                    session.note(ParkFailed(name, problem))
        return safe

    def _try_to_park(self, name: str) -> str | None:
        surroundings = self._session.surroundings
        for attempt in range(FEW_TRIES):
            surroundings.host.clock.sleep(attempt * 0.5)
            surroundings.supervisor.tick()
            try:
                self._links.once(name, lambda driver: driver.park())
                return None
            except Exception as error:  # even a driver's own bug must not leave another source on
                problem = str(error) if isinstance(error, InstrumentError) else repr(error)
        return problem

    def _write(self, name: str, t_c: float, from_c: float) -> None:
        session = self._session
        # Journalled first: after a crash, the source must never be on without the journal knowing.
        session.note(SetPoint(name, t_c))
        self._parked.discard(name)
        self.drives.pop(name, None)
        setpoint_c = self._links.call(name, lambda driver: driver.set(t_c))
        step_k = session.plan.sources[name].abilities.setpoint_step_k
        connections = self._links.connections[name]
        self.drives[name] = Drive(setpoint_c, step_k, from_c, connections, session.now())

    def _state(self, name: str) -> SourceState:
        session = self._session

        def record(raw: str, reason: str | None, t_c: float | None = None) -> None:
            where = (session.step, name, None, name, "source")
            session.recorder.reading(
                session.now(), *where, None, t_c, None, raw, reason, "temperature", t_c
            )

        state: SourceState = self._links.call(name, lambda driver: driver.state(), record)
        record(state.raw, None, state.t_c)
        if state.message and not state.tripped and (name, state.message) not in self._said:
            self._said.add((name, state.message))
            session.note(Warned(f"{name} reports: {state.message}"))
        return state
