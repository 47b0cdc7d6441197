"""What every driver does in the same way: connect, recover, and check limits."""

import contextlib
import json
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from drivers.core.link import Dialect, Link
from drivers.core.options import AMBIENT_C
from drivers.core.plausibility import PlausibilityCheck, Sample
from drivers.core.protocols import (
    Channel,
    Connection,
    Host,
    Identity,
    InstrumentError,
    LinkError,
    Reading,
    ReadoutAbilities,
    SettingRefused,
    SourceAbilities,
    SourceState,
    WrongInstrument,
)

_Result = TypeVar("_Result")
UNSEEN_CUTOUT = "a tripped cut-out will show only as a temperature that is not reached or held"
# A live loop draws over 3 mA, even to signal a fault of its sensor.
_CONNECTED = {"temperature": (-273.15, 2000.0), "current": (1e-3, 0.1), "humidity": (0.0, 100.0)}
_LEAST_DOUBTED = {"temperature": 2e-4, "current": 2e-7, "humidity": 0.5}


class NoReading(Exception):
    """Raised by a readout's `measure` for an open circuit or a sample already read.

    >>> def ohms(reply):
    ...     if reply == "OPEN":
    ...         raise NoReading(Reading(None, reply, "open"))
    ...     return float(reply)
    >>> try:
    ...     ohms("OPEN")
    ... except NoReading as none:
    ...     none.reading.fault
    'open'
    """

    def __init__(self, reading: Reading) -> None:
        self.reading = reading


class LinkedInstrument:
    def __init__(self, connection: Connection, host: Host, dialect: Dialect) -> None:
        self.name = connection.name
        self.connection = connection
        self.options = connection.options
        self.clock = host.clock
        self.link = Link(connection, host, dialect)
        self.own_driver: Callable[[str], str] = lambda identity: ""
        """The advice for a model that has another driver. The catalogue knows, and sets it."""
        self._owner = threading.RLock()
        self._first: Identity | None = None
        self._connected = self._in_step = False
        self._as_found: dict[str, str] = {}

    def identify(self) -> Identity:
        """Get in step with the instrument, and check its model."""
        raise NotImplementedError

    def configure(self) -> None:
        """Send all that a restart could have undone. Never starts heating."""

    def release(self) -> None:
        """Give the front panel back."""

    def try_queries(self) -> Iterable[str]:
        """Ask, with no write, what a run will ask later. Gives the protection that is lost.

        Raises SettingRefused if a run could not start.
        """
        return ()

    def without_query(self, query: str, loss: str) -> list[str]:
        """For `try_queries`, after `link.optional`: what is lost, if the query does not work."""
        if (reply := self.link.lacking.get(query)) is None:
            return []
        answer = f"is answered by {reply!r:.80}" if reply else "gets no reply"
        return [f"{query!r} {answer}, so {loss}"]

    def put_back_later(self, setting: str, command: str) -> None:
        """`command` is sent on closing. The first for each setting counts: it is as found."""
        self._as_found.setdefault(setting, command)

    def _put_back(self) -> None:
        with contextlib.suppress(InstrumentError):
            while self._as_found:
                self.link.order(self._as_found.popitem()[1])

    def connect(self) -> Identity:
        with self._owner:
            self._connected = self._in_step = False
            try:
                self.link.open()
                found = self.identify()
                first = self._first = self._first or found
                if (found.model, found.serial) != (first.model, first.serial):
                    raise self._replaced(first, found.raw)
                self.configure()
            except SettingRefused:
                self._put_back()
                self.link.close()
                raise
            except BaseException:
                self.link.close()
                raise
            self._connected = self._in_step = True
            return found

    def close(self) -> None:
        with self._owner:
            try:
                with contextlib.suppress(InstrumentError):
                    if self._connected:
                        self._put_back()
                        self.release()
            finally:
                self._connected = self._in_step = False
                self.link.close()

    def exchange(self, talk: Callable[..., _Result], *arguments: Any) -> _Result:
        """Whatever interrupts `talk`, Ctrl-C included, the next exchange connects afresh."""
        with self._owner:
            if not self._in_step:
                self.connect()
            self._in_step = False
            try:
                result = talk(*arguments)
            except SettingRefused:
                self._in_step = True
                raise
            self._in_step = True
            return result

    def scpi_identity(self, *models: str) -> Identity:
        """For the usual reply: maker, model, serial number, firmware."""
        raw = self.link.synchronise()
        fields = [field.strip() for field in raw.split(",", 3)]
        maker, model, serial, firmware = fields if len(fields) == 4 else ("", raw, "", "")
        bare = model.upper().removeprefix("MODEL ")
        named = self.link.is_reported(raw, *fields, bare, bare.split("-")[0])
        if not named and bare.split("-")[0] not in map(str.upper, models):
            raise self.wrong_model(raw, bare)
        return Identity(maker, model, "" if serial == "0" else serial, firmware, raw)

    def wrong_model(self, raw: str, model: str = "") -> WrongInstrument:
        if self._first:
            return self._replaced(self._first, raw)
        return WrongInstrument(
            f"{self.name}: {self.connection.address} answers {raw!r:.120}, which does not suit "
            f"the driver {self.connection.driver}; check the address and the driver. "
            + (self.own_driver(raw) or sister_advice(model or raw))
        )

    def _replaced(self, first: Identity, raw: str) -> WrongInstrument:
        return WrongInstrument(
            f"{self.name}: {self.connection.address} was {first.raw!r} and is now {raw!r:.120}; "
            "check which instrument is plugged in there"
        )


def sister_advice(model: str) -> str:
    setting = f"options.reported_model = {json.dumps(model[:120])}"
    return f"If it is a sister model with the same commands, write {setting}"


def lost_protection(device: object) -> tuple[str, ...]:
    """What a run must do without, because this instrument lacks a query. It writes nothing."""
    if not isinstance(device, LinkedInstrument):
        return ()
    return device.exchange(lambda: tuple(device.try_queries()))


class LinkedReadout(LinkedInstrument):
    r"""The base of a readout's driver. Write `identify` and `measure`.

    >>> from drivers import Driver
    >>> from drivers.testing import pairs, replaying
    >>> able = ReadoutAbilities(channels=(1, 2), max_ohm=400.0, resolution_ohm=1e-5, reading_s=1.0)
    >>> class Bridge(LinkedReadout):
    ...     def __init__(self, connection, host):
    ...         super().__init__(connection, host, Dialect(("OHMS? {}",)), able)
    ...     def identify(self):
    ...         return self.scpi_identity("B100")
    ...     def measure(self, channel):
    ...         reply = self.link.query(f"OHMS? {channel.number}")
    ...         self.link.fence()
    ...         return self.link.number(reply), reply
    >>> driver = Driver("example-b100", "readout", "B100", Bridge, lambda options: able)

    A channel's first value is measured twice, to catch a damaged reply.

    >>> identity, ohms = ("*IDN?", "Example,B100,7,1.0"), ("OHMS? 2", "100.01234")
    >>> transcript = pairs("\r", "\r", identity, identity, ohms, identity, ohms, identity)
    >>> with replaying(driver, transcript) as bridge:
    ...     bridge.read(Channel(2, max_ohm=200.0)).ohms
    100.01234
    """

    def __init__(
        self, connection: Connection, host: Host, dialect: Dialect, abilities: ReadoutAbilities
    ) -> None:
        super().__init__(connection, host, dialect)
        self.abilities = abilities
        self._checks: dict[Channel, PlausibilityCheck] = {}
        self._open: set[Channel] = set()

    def measure(self, channel: Channel) -> Sample:
        """One new value of its quantity, shown to answer this very query. May raise NoReading."""
        raise NotImplementedError

    def read(self, channel: Channel) -> Reading:
        check = self._checks.get(channel) or self._admit(channel)
        return self.exchange(self._read, channel, check)

    def _read(self, channel: Channel, check: PlausibilityCheck) -> Reading:
        age_s, began_s = None, self.clock.monotonic()
        try:
            sample = self.measure(channel)
            if not check.believes(*sample):
                sample, age_s = self._borne_out(channel, check, sample, began_s)
        except NoReading as none:
            if none.reading.fault == "open" and channel not in self._open:
                self._confirm_open(channel, none.reading.raw)
            return none.reading
        if self._open:
            self._open.discard(channel)
        if channel.quantity == "resistance":
            return Reading(*sample, age_s=age_s)
        return Reading(None, sample[1], value=sample[0], age_s=age_s)

    def _borne_out(
        self, channel: Channel, check: PlausibilityCheck, doubted: Sample, began_s: float
    ) -> tuple[Sample, float]:
        """The sample to believe, and its age. It may be the doubted one, or any that followed."""
        ends_s = [began_s, self.clock.monotonic()]
        samples = [doubted]

        def measure() -> Sample:
            samples.append(self.measure(channel))
            ends_s.append(self.clock.monotonic())
            return samples[-1]

        sample = check.settle(doubted, measure)
        at = next(at for at, each in enumerate(samples) if each is sample)
        took_s = min(ends_s[at + 1] - ends_s[at], self.abilities.reading_s)
        return sample, ends_s[-1] - ends_s[at + 1] + took_s / 2

    def _confirm_open(self, channel: Channel, raw: str) -> None:
        """A number that has lost its head can look like an overload."""
        try:
            _, text = self.measure(channel)
        except NoReading:
            self._open.add(channel)
        else:
            raise LinkError(
                f"{self.name}, channel {channel.number}: the overload {raw!r:.80} was not borne "
                f"out by the next reply, {text!r:.80}; if this recurs, check the leads",
                raw,
            )

    def in_range(self, value: float, raw: str, channel: Channel) -> Sample:
        """For readouts whose sign of an open circuit is not known: any number far out of range."""
        top = max(20 * channel.max_ohm, 1000.0) / channel.standard_ohm
        low, high = _CONNECTED.get(channel.quantity, (-top, top))
        if not low <= value <= high:
            raise NoReading(Reading(None, raw, "open"))
        return value, raw

    def _admit(self, channel: Channel) -> PlausibilityCheck:
        quantity = channel.quantity
        if (inputs := self.abilities.quantities.get(quantity)) is None:
            gives = " or a ".join(self.abilities.quantities)
            raise SettingRefused(f"{self.name} gives a {gives}, but no {quantity}")
        if type(channel.number) is not int or channel.number not in inputs.channels:
            purpose = f" for a {quantity}" * (quantity != "resistance")
            raise SettingRefused(f"{self.name} has no channel {channel.number!r}{purpose}")
        floor = _LEAST_DOUBTED.get(quantity)
        if floor is None:
            self._admit_resistance(channel, inputs.highest)
            # 5e-7 of the range is about 0.2 mK.
            floor = 5e-7 * channel.max_ohm / channel.standard_ohm
        self._checks[channel] = PlausibilityCheck(
            f"{self.name}, channel {channel.number}",
            max(2.5 * inputs.resolution, floor),
            measured=True,
        )
        return self._checks[channel]

    def _admit_resistance(self, channel: Channel, highest: float) -> None:
        able, current = self.abilities, channel.current_a
        if channel.quantity == "ratio" and channel.max_ohm > highest * channel.standard_ohm:
            raise SettingRefused(
                f"{self.name} measures ratios up to {highest:.4g}, so {channel.max_ohm:.4g} Ω "
                f"needs a larger standard resistor than {channel.standard_ohm:.4g} Ω"
            )
        if not 0 < channel.max_ohm <= able.max_ohm:
            raise SettingRefused(
                f"{self.name} measures up to {able.max_ohm:g} Ω, not {channel.max_ohm:g} Ω"
            )
        if current is not None:
            low, high = able.any_current_a or (1.0, 0.0)
            listed = any(abs(current / known - 1) < 0.02 for known in able.currents_a)
            if not (listed or low <= current <= high):
                raise SettingRefused(f"{self.name} cannot measure with {current * 1e3:g} mA")
        volts = channel.max_ohm * (current or next(iter(able.currents_a), 0.0))
        if able.max_volts and volts > able.max_volts * 1.000001:
            raise SettingRefused(
                f"{self.name}: {channel.max_ohm:.0f} Ω on channel {channel.number} would drop "
                f"{volts:.2f} V, but it takes {able.max_volts:g} V; give that thermometer a "
                f"`current` below {able.max_volts / channel.max_ohm * 1e3:.2g} mA"
            )


class LinkedSource(LinkedInstrument):
    r"""The base of a heat source's driver. Write `identify`, `control`, `observe` and `rest`.

    >>> from drivers import Driver
    >>> from drivers.testing import pairs, replaying
    >>> able = SourceAbilities(min_c=-20.0, max_c=150.0, setpoint_step_k=0.1)
    >>> class Bath(LinkedSource):
    ...     def __init__(self, connection, host):
    ...         super().__init__(connection, host, Dialect(("SP {}", "SP?")), able)
    ...     def identify(self):
    ...         return self.scpi_identity("W20")
    ...     def control(self, t_c):
    ...         text = f"{t_c:.1f}"
    ...         self.link.setting(f"SP {text}", "SP?", lambda reply: reply == text)
    ...         self.link.fence()
    ...         return t_c
    >>> driver = Driver("example-w20", "source", "W20", Bath, lambda options: able)

    `set` checks the range and rounds to the step, before it calls `control`.

    >>> identity = ("*IDN?", "Example,W20,7,1.0")
    >>> transcript = pairs("\r", "\r", identity, identity, "SP 50.0", ("SP?", "50.0"), identity)
    >>> with replaying(driver, transcript) as bath:
    ...     bath.set(50.04)
    50.0
    """

    def __init__(
        self, connection: Connection, host: Host, dialect: Dialect, abilities: SourceAbilities
    ) -> None:
        super().__init__(connection, host, dialect)
        self.abilities = abilities
        self.temperatures = PlausibilityCheck(self.name, 0.5, measured=False)
        self.lowest_c = abilities.min_c
        """The instrument's own limit, which parking may use though the bench file narrows it."""
        self._park_c: float = self.options.get("park_temperature", AMBIENT_C)

    def control(self, t_c: float) -> float:
        """Write the set point, read it back, and only then switch the output on."""
        raise NotImplementedError

    def observe(self) -> SourceState:
        raise NotImplementedError

    def rest(self, t_c: float) -> None:
        """Switch the output off, and only then write the set point `t_c`."""
        raise NotImplementedError

    def set(self, t_c: float) -> float:
        low, high, step = self.abilities.min_c, self.abilities.max_c, self.abilities.setpoint_step_k
        if not low <= t_c <= high:
            raise SettingRefused(
                f"{self.name}: {t_c:g} °C is outside its range, {low:g} to {high:g} °C"
            )
        rounded = round(round(t_c / step) * step, 6)
        if not low <= rounded <= high:
            rounded = round(rounded + (step if rounded < low else -step), 6)
        return self.exchange(self.control, rounded)

    def state(self) -> SourceState:
        return self.exchange(self.observe)

    def park(self) -> None:
        self.exchange(self.rest, min(max(self._park_c, self.lowest_c), self.abilities.max_c))

    def no_warmer(self, t_c: float, setpoint_c: float) -> float:
        """For a source that cannot be switched off: never park it by heating it above ambient."""
        return min(t_c, max(setpoint_c, self._park_c))
