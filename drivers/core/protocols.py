"""What the engine asks of an instrument, and what a driver says about itself.

Units are °C, K, Ω, A and s. A driver does not retry for long: it raises, and the engine decides
when to `connect` again.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, runtime_checkable

from drivers.core.clock import Clock

Quantity = Literal["resistance", "ratio", "temperature", "current", "humidity"]
"""In Ω, as a pure number, in °C, in A and in % RH."""


class InstrumentError(Exception):
    """The base of a driver's errors.

    Its text is shown to the user, so it starts with the instrument's name and gives advice.

    >>> try:
    ...     raise SettingRefused("bath: its keypad is locked; unlock it")
    ... except InstrumentError as error:
    ...     print(error)
    bath: its keypad is locked; unlock it
    """


class LinkError(InstrumentError):
    """No reply that can be trusted. Calling `connect` again may cure it.

    >>> error = LinkError("bridge: expected a number; check the cable", raw="1#0.01")
    >>> error.raw
    '1#0.01'
    """

    def __init__(self, message: str, raw: str = "") -> None:
        super().__init__(message)
        self.raw = raw


class PortClosed(LinkError):
    """The port cannot be opened, so nothing was sent. The system's own error is its cause."""


class Garbled(LinkError):
    """The reply holds bytes that no instrument means to send."""


class ErrorReply(LinkError):
    """The instrument answered with an error of its own. A damaged command can cause one too."""


class Surprise(LinkError):
    """A clean reply, but not in the form or with the value that the driver expects."""


class StrangeIdentity(Surprise):
    """The same, in answer to the query for its identity."""


class WrongInstrument(InstrumentError):
    """Another model answers, or another serial number than at the first `connect`.

    It is no LinkError, because connecting again does not cure it.

    >>> error = WrongInstrument("bridge: a B200 answers; check the address")
    >>> isinstance(error, InstrumentError), isinstance(error, LinkError)
    (True, False)
    """


class SettingRefused(InstrumentError):
    """A setting is outside the instrument's limits, or was read back different.

    It is no LinkError, because a person must act.

    >>> error = SettingRefused("bath: 200 °C is above its limit; raise that on its panel")
    >>> isinstance(error, InstrumentError), isinstance(error, LinkError)
    (True, False)
    """


class NotFitted(SettingRefused):
    """This model can have the channel, but this instrument has not, or does not scan it."""


@dataclass(frozen=True)
class Identity:
    """What an instrument says that it is. What it does not tell is left empty.

    >>> reply = "Example,B100,7,1.0"
    >>> Identity(*reply.split(","), raw=reply).serial
    '7'
    """

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""
    raw: str = ""


@dataclass(frozen=True)
class Channel:
    """One input, and what is to be read on it.

    >>> Channel(2, max_ohm=140.0, current_a=0.001).quantity
    'resistance'
    """

    number: int
    max_ohm: float = 0.0
    """The most that its thermometer will reach in the run. Only for a resistance or a ratio."""
    current_a: float | None = None
    """None leaves the instrument's usual current."""
    quantity: Quantity = "resistance"
    standard_ohm: float = 1.0
    """For a ratio, the standard resistor's value. It chooses a range, and scales no reading."""


@dataclass(frozen=True)
class Reading:
    """A new measurement, or None with the reason that the instrument gave none.

    "open" is an open circuit or an overload; "stale" is a sample that was already read.

    >>> Reading(100.01234, raw="+1.0001234E+02").fault is None
    True
    >>> Reading(None, raw="+9.9E+37", fault="open").ohms is None
    True
    """

    ohms: float | None
    raw: str
    fault: Literal["open", "stale"] | None = None
    current_a: float | None = None
    """The measuring current, where the range forced another than the usual one."""
    value: float | None = None
    """In place of `ohms`, on a channel of another quantity."""
    age_s: float | None = field(default=None, compare=False, repr=False)
    """How long ago it was measured, where it was chosen from several."""

    @property
    def number(self) -> float | None:
        """Whichever of the two it has."""
        return self.value if self.ohms is None else self.ohms


@dataclass(frozen=True)
class SourceState:
    """What a heat source shows now. `raw` is the reply that gave its temperature.

    >>> state = SourceState(99.98, setpoint_c=100.0, output_on=True, tripped=None, raw="99.98")
    >>> round(state.setpoint_c - state.t_c, 2)
    0.02
    """

    t_c: float
    setpoint_c: float
    output_on: bool | None
    """None where the source has no output switch."""
    tripped: bool | None
    """None where the source does not report its cut-out."""
    raw: str
    message: str = ""
    """An alarm or a warning, in the instrument's own words."""


class Instrument(Protocol):
    def connect(self) -> Identity:
        """Open or reopen the link, check the identity and configure. Never starts heating."""

    def close(self) -> None:
        """Return the instrument to local control and release the link. Never raises."""


class Readout(Instrument, Protocol):
    def read(self, channel: Channel) -> Reading:
        """Measure once, first setting the channel up if it is new or has changed."""


@runtime_checkable
class Converter(Protocol):
    def convert(self, channel: int, ohms: float) -> float | None:
        """In °C, by the coefficients that it holds for the channel. None if it gives none."""


class HeatSource(Instrument, Protocol):
    def set(self, t_c: float) -> float:
        """Control at `t_c`, output on. Returns the set point read back, as rounded."""

    def state(self) -> SourceState: ...

    def park(self) -> None:
        """Output off where it can be, and a set point near ambient. Both are read back."""


OptionKind = Literal[
    "text", "texts", "integer", "number", "flag", "temperature", "resistance", "duration"
]


@dataclass(frozen=True)
class Option:
    """A key of the instrument's `options` table. Quantities reach the driver as floats.

    >>> options = {"settle": Option("duration", "The wait after a change of channel.", 2.0)}
    >>> options["settle"].default
    2.0
    """

    kind: OptionKind
    help: str
    default: Any = None
    choices: tuple[Any, ...] = ()
    required: bool = False


@dataclass(frozen=True)
class Connection:
    """One instrument of a bench file.

    >>> bridge = Connection("bridge", "example-b100", "ASRL3::INSTR", 5.0, options={"settle": 2.0})
    >>> bridge.options["settle"]
    2.0
    """

    name: str
    driver: str
    address: str
    timeout_s: float
    serial: Mapping[str, Any] = field(default_factory=dict)
    """Overrides of baud_rate, data_bits, parity, stop_bits and flow_control."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Every declared option, checked, with defaults filled in."""
    reported_model: str | None = None
    """Another identity that is to be accepted."""
    pause_s: float = 0.0
    """A wait before each command."""


@dataclass(frozen=True)
class Host:
    """What the application lends to a driver.

    A driver waits only on its host's clock, which in a test or a dry run costs no time.

    >>> from drivers.testing import replaying
    >>> class Slow:
    ...     def __init__(self, connection, host):
    ...         host.clock.sleep(3600)
    ...         self.ready_at = host.clock.monotonic()
    ...     def close(self):
    ...         pass
    >>> driver = Driver("slow", "source", "Slow", Slow, lambda options: SourceAbilities(0, 100))
    >>> with replaying(driver, []) as source:
    ...     source.ready_at
    3600.0
    """

    resource_manager: Callable[[], Any]
    """Gives the pyvisa ResourceManager, which is shared: never close it."""
    clock: Clock
    trace: Callable[[str, Literal["sent", "replied"], bytes], None] | None = None
    """Called with the instrument's name for all bytes exchanged."""


@dataclass(frozen=True)
class Inputs:
    """Where a readout gives one quantity, and how finely. The numbers are in its unit."""

    channels: tuple[int, ...]
    resolution: float
    highest: float = math.inf


@dataclass(frozen=True)
class ReadoutAbilities:
    """What a readout can do. A job is checked against it before anything is connected.

    >>> able = ReadoutAbilities((1, 2), max_ohm=400.0, resolution_ohm=1e-5, reading_s=1.0)
    >>> able.freshness, able.currents_a
    ('triggered', ())
    """

    channels: tuple[int, ...]
    """Those that give a resistance."""
    max_ohm: float
    resolution_ohm: float
    """Of a reading near 100 Ω."""
    reading_s: float
    currents_a: tuple[float, ...] = ()
    """Currents that can be chosen, the usual one first. Empty where it follows the range."""
    any_current_a: tuple[float, float] | None = None
    """Lowest and highest current, where any between them can be chosen."""
    freshness: Literal["triggered", "flagged", "paced"] = "triggered"
    """What shows that a reading is new. "paced" means nothing does, so reads are spaced."""
    high_range: tuple[float, float] | None = None
    """Above this many ohms, the current is fixed at this value."""
    scanner_input: int | None = None
    """The channel that is lost to a scanner, whose own channels are numbered from 10."""
    max_volts: float | None = None
    """The most that the measuring current may drop across a thermometer."""
    others: Mapping[Quantity, Inputs] = field(default_factory=dict, hash=False)
    """What it can give besides a resistance."""

    @property
    def quantities(self) -> Mapping[Quantity, Inputs]:
        """All that it can give, the usual one first."""
        if not self.channels:
            return self.others
        ohms = Inputs(self.channels, self.resolution_ohm, self.max_ohm)
        return {"resistance": ohms, **self.others}


@dataclass(frozen=True)
class SourceAbilities:
    """What a heat source can do. A job is checked against it before anything is connected.

    >>> able = SourceAbilities(min_c=-25.0, max_c=150.0, output_switch=True)
    >>> able.setpoint_step_k, able.cutout
    (0.01, False)
    """

    min_c: float
    max_c: float
    setpoint_step_k: float = 0.01
    output_switch: bool = False
    cutout: bool = False
    ramp: bool = False
    """Whether the instrument has a ramp of its own."""
    heating_k_s: float = 0.1
    cooling_k_s: float = 0.05
    """Rough rates, for estimates of duration only."""
    settling_s: float = 900.0
    """From the end of a ramp until it is steady, also for estimates only."""


@dataclass(frozen=True)
class Driver:
    """An entry in the catalogue: one model of instrument.

    >>> from drivers import Dialect, LinkedSource
    >>> def abilities(options):
    ...     return SourceAbilities(-20.0, 200.0 if options["oil"] else 90.0)
    >>> class Bath(LinkedSource):
    ...     def __init__(self, connection, host):
    ...         super().__init__(connection, host, Dialect(()), abilities(connection.options))
    >>> oil = Option("flag", "Whether it is filled with oil.", False)
    >>> driver = Driver("example-w20", "source", "Example W20 bath", Bath, abilities, {"oil": oil})
    >>> driver.abilities({"oil": True}).max_c
    200.0
    """

    name: str
    kind: Literal["readout", "source"]
    title: str
    create: Callable[[Connection, Host], Any]
    """Gives a Readout or a HeatSource, without touching the link."""
    abilities: Callable[[Mapping[str, Any]], ReadoutAbilities | SourceAbilities]
    """Of the checked options. Raises ValueError, naming the option, if they make no sense."""
    options: Mapping[str, Option] = field(default_factory=dict)
    evidence: str = ""
    setup: str = ""
    """Cabling and panel settings."""
    serial: Mapping[str, Any] = field(default_factory=dict)
    """The line settings that it uses unless the bench file overrides them."""
    has_serial_port: bool = True
