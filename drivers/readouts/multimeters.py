"""SCPI multimeters, in 4-wire ohms on a fixed range, or in a 4-20 mA loop."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from drivers.core.instrument import LinkedReadout, NoReading
from drivers.core.link import NUMBER, Dialect, Link
from drivers.core.plausibility import Sample
from drivers.core.protocols import (
    Channel,
    Connection,
    Driver,
    Host,
    Identity,
    Inputs,
    NotFitted,
    Option,
    Reading,
    ReadoutAbilities,
    SettingRefused,
)

# The ranges below 100 Ω drive 10 mA, which would heat a thermometer.
RANGES_OHM = (100, 1000, 10_000)
# SCPI gives 9.9E37 for an overload.
OVERLOAD = 9e37
LOOP = Inputs((1,), 1e-7)
_READING = re.compile(rf"({NUMBER})(?:OHM4W|ADC)?(?:,.*(?:SECS|RDNG).*)?", re.ASCII)
_ERROR = re.compile(r'([-+]?\d+), ?".*"', re.ASCII)


@dataclass(frozen=True)
class _Model:
    maker: str
    name: str
    setup: tuple[str, ...]
    """After `*RST`, which clears any null, filter or trigger left over."""
    wiring: str
    prefix: str = ""
    most_nplc: int = 100
    compensates: bool = True
    scanned: tuple[int, ...] = ()
    serial: Mapping[str, Any] = field(default_factory=dict)
    resolution_ohm: float = 1e-4
    command_end: str = "\n"
    usually_scans: bool = False
    needs_remote: bool = False
    """On RS-232. On GPIB it takes the remote command for an error."""
    has_languages: bool = False
    ranges_ohm: tuple[int, ...] = RANGES_OHM
    over_range: float = 1.25
    compensation: tuple[str, str, str] = ("FRES:OCOM", "ON", "OFF")
    """The setting that cancels thermal EMFs, and its two values."""
    loop: tuple[str, ...] = ()
    """The commands that set it up for a current, and last the query."""
    per_channel: bool = False
    """Whether each channel of its scanner has settings of its own."""
    restart_sign: str | None = None
    """Where `FUNC?` is not published: the query of a switch that `setup` has turned on."""
    fetches: bool = False
    """Whether `FETC?` is published to give the last reading again."""
    assumes_queries: bool = True
    has_serial_port: bool = True
    evidence: str = "Pages of its manual, and public drivers."


_LAN = "USB, GPIB, or TCP port 5025."
# In the 34401A's guide, and the Truevolt Series Operating and Service Guide, page 284.
_KEYSIGHT_LOOP = ("MEAS:CURR:DC? DEF,DEF",)
# The range below ends short of 20 mA.
_KEITHLEY_LOOP = (":SENS:CURR:RANG 0.1", ":SENS:CURR:NPLC 10", ":READ?")
_KEITHLEY_2000 = _Model(
    "Keithley",
    "2000",
    (":CONF:FRES",),
    "GPIB, or RS-232 once chosen on the panel. With a scanner card, select the rear inputs.",
    prefix=":SENS:",
    most_nplc=10,
    compensates=False,
    scanned=(1, 2, 3, 4, 5),
    serial={"baud_rate": 4800},
    command_end="\r\n",
    loop=(":CONF:CURR:DC", *_KEITHLEY_LOOP),
)
_DMM6500 = _Model(
    "Keithley",
    "DMM6500",
    (':SENS:FUNC "FRES"',),
    f"{_LAN} Set the command set to SCPI.",
    has_languages=True,
    prefix=":SENS:",
    most_nplc=10,
    loop=(':SENS:FUNC "CURR:DC"', *_KEITHLEY_LOOP),
)
_MODELS = (
    _Model(
        "Keysight",
        "34401A",
        ('FUNC "FRES"', "CALC:STAT OFF"),
        "GPIB, or RS-232 by a full null-modem cable (it needs DTR). Set 8 data bits, no parity.",
        compensates=False,
        serial={"stop_bits": 2},
        needs_remote=True,
        loop=_KEYSIGHT_LOOP,
    ),
    _Model(
        "Keysight",
        "34420A",
        # Without the limit, the 100 Ω range drives 10 mA.
        ('FUNC "FRES"', "FRES:POW:LIM ON", "NULL OFF"),
        "GPIB, or RS-232 by a full null-modem cable. It measures with its low current.",
        serial={"stop_bits": 2},
        resolution_ohm=1e-5,
        needs_remote=True,
        evidence="A public driver written from its manual.",
    ),
    *(
        _Model("Keysight", name, ('FUNC "FRES"', "FRES:NULL:STAT OFF"), _LAN, loop=_KEYSIGHT_LOOP)
        for name in ("34460A", "34461A", "34465A", "34470A")
    ),
    _KEITHLEY_2000,
    _Model(
        "Keithley",
        "2002",
        (":SENS:FUNC 'FRES'", ":SENS:FRES:DIG 9", ":SENS:FRES:AVER:STAT OFF", ":FORM:ELEM READ"),
        "GPIB.",
        prefix=":SENS:",
        most_nplc=10,
        resolution_ohm=1e-5,
        ranges_ohm=(200, 2000, 20_000),
        evidence="A public driver. Its ranges are assumed.",
        has_serial_port=False,
    ),
    replace(_KEITHLEY_2000, name="2010", evidence="Its commands are assumed to be the 2000's."),
    *(
        _Model(
            "Keithley",
            name,
            (
                ":CONF:FRES",
                "INIT:CONT OFF",
                "TRIG:SOUR IMM",
                "TRIG:COUN 1",
                "SAMP:COUN 1",
                "FORM:ELEM READ",
            ),
            f"{links} With a scanner card, select the rear inputs.",
            prefix=":SENS:",
            most_nplc=10,
            scanned=(*range(101, 121), *range(201, 221)),
            command_end="\r\n",
            usually_scans=True,
            fetches=True,
        )
        for name, links in (("2700", "GPIB or RS-232."), ("2701", "RS-232 or Ethernet."))
    ),
    _DMM6500,
    replace(
        _DMM6500,
        name="DAQ6510",
        wiring=f"{_DMM6500.wiring} With a scanner card, select the rear inputs.",
        scanned=(*range(101, 121), *range(201, 221)),
        usually_scans=True,
        per_channel=True,
        assumes_queries=False,
        loop=(':SENS:FUNC "CURR"', *_KEITHLEY_LOOP),
        evidence=(
            "The maker's examples, and a public driver. Its queries for one channel are from two "
            "public drivers of the DMM6500. A channel's offset compensation is not read back."
        ),
    ),
    _Model(
        "Fluke",
        "8588A",
        ('FUNC "FRES"', "FRES:LOWI ON", "INIT:CONT OFF", "TRIG:SOUR IMM"),
        "GPIB, or TCP port 3490. It measures with its low current.",
        resolution_ohm=1e-6,
        command_end="\r\n",
        over_range=2.05,
        compensation=("FRES:MODE", "TRUE", "NORM"),
        restart_sign="FRES:LOWI?",
        fetches=True,
        assumes_queries=False,
        evidence="Public drivers, which have each of its queries. Its function is not read back.",
        has_serial_port=False,
    ),
)


def meter_options(most_nplc: int, *, compensates: bool) -> dict[str, Option]:
    cycles = tuple(n for n in (1, 10, 100) if n <= most_nplc)
    options = {"nplc": Option("integer", "Power-line cycles for each reading.", 10, cycles)}
    if compensates:
        options["offset_compensation"] = Option(
            "flag", "Cancels thermal EMFs. Unless stated, it is on if the meter has it."
        )
    return options


def reading_time(options: Mapping[str, Any]) -> float:
    """At 50 Hz, with autozero."""
    passes = 1 if options.get("offset_compensation", False) is False else 2
    return 0.02 + 0.04 * options["nplc"] * passes


def fixed_range(channel: Channel, ranges_ohm: tuple[int, ...] = RANGES_OHM) -> int:
    """Autoranging could change the measuring current in mid-run."""
    return next(top for top in ranges_ohm if channel.max_ohm <= top)


def first_error(link: Link, *commands: str) -> str:
    """Send commands, and give the error that they cause twice running, if any."""
    errors = []
    for _ in range(2):
        for command in ("*CLS", *commands):
            link.write(command)
        errors.append(link.query("SYST:ERR?"))
        if no_error(link, errors[-1]):
            return ""
    if errors[0] != errors[1]:
        raise link.unexpected(errors[1], "no error")
    return errors[1]


def no_error(link: Link, reply: str) -> bool:
    return int(link.match(_ERROR, reply, "the error queue")[1]) == 0


def _options(model: _Model) -> dict[str, Option]:
    options = meter_options(model.most_nplc, compensates=model.compensates)
    if model.scanned:
        text = "Whether it reads through a scanner card, and not at the front as channel 1."
        options["scanner"] = Option("flag", text, model.usually_scans)
    return options


def _abilities(model: _Model, options: Mapping[str, Any]) -> ReadoutAbilities:
    return ReadoutAbilities(
        channels=model.scanned if options.get("scanner") else (1,),
        max_ohm=model.ranges_ohm[-1],
        resolution_ohm=model.resolution_ohm,
        reading_s=reading_time(options),
        others={"current": LOOP} if model.loop and not options.get("scanner") else {},
    )


def _dialect(model: _Model) -> Dialect:
    name, on, off = model.compensation
    sense = ("FUNC?", "FRES:RANG {}", "FRES:RANG?", "FRES:NPLC {}", "FRES:NPLC?")
    compensation = (f"{name} {on}", f"{name} {off}", f"{name}?")
    own = [*model.setup, *(model.prefix + command for command in sense + compensation)]
    if model.restart_sign:
        own = [model.restart_sign if command == "FUNC?" else command for command in own]
    if model.per_channel:
        own += [_for_channel(command, "{}") for command in own]
    common = ("*RST", "*CLS", "*LANG?", "SYST:ERR?", "SYST:REM", "SYST:LOC", "READ?")
    commands = (*common, "ROUT:CLOS (@{})", *["FETC?"] * model.fetches, *model.loop, *own)
    return Dialect(commands, command_end=model.command_end, serial=model.serial)


def _for_channel(command: str, number: object) -> str:
    return f"{command}{'' if command.endswith('?') else ','} (@{number})"


class Multimeter(LinkedReadout):
    def __init__(self, model: _Model, connection: Connection, host: Host) -> None:
        super().__init__(connection, host, _dialect(model), _abilities(model, connection.options))
        self._model = model
        self._needs_remote = model.needs_remote and self.link.port.stream
        self._per_channel = model.per_channel and self.options["scanner"]
        self._closed: int | None = None
        self._ranges_ohm: dict[int | None, int] = {}
        """By the channel whose settings they are."""
        self._in_loop = False

    def identify(self) -> Identity:
        return self.scpi_identity(self._model.name)

    def configure(self) -> None:
        link, model = self.link, self._model
        self._closed, self._in_loop = None, False
        self._ranges_ohm.clear()
        if model.has_languages and (language := link.steady("*LANG?")) != "SCPI":
            link.fence()
            raise SettingRefused(
                f"{self.name}: its command set is {language!r:.40}; "
                "choose SCPI on its panel and restart it"
            )
        remote = ("SYST:REM",) if self._needs_remote else ()
        self._require(*remote, "*RST", *(() if self._per_channel else model.setup))
        if not self._per_channel:
            self._set_integration()

    def release(self) -> None:
        if self._needs_remote:
            self.link.write("SYST:LOC")

    def measure(self, channel: Channel) -> Sample:
        if channel.quantity == "current":
            return self._loop_current(channel)
        if self._in_loop:
            self.configure()
        link, model = self.link, self._model
        range_ohm = fixed_range(channel, model.ranges_ohm)
        if self.options.get("scanner") and channel.number != self._closed:
            self._close(channel.number)
        owner = self._closed if self._per_channel else None

        def is_range(reply: str) -> bool:
            # Some give the range's name, and some the most that it can read.
            return range_ohm <= link.number(reply) <= model.over_range * range_ohm

        if range_ohm != self._ranges_ohm.get(owner):
            link.setting(self._sense(f"FRES:RANG {range_ohm}"), self._sense("FRES:RANG?"), is_range)
            self._ranges_ohm[owner] = range_ohm
        if model.restart_sign:
            link.write(model.setup[0])
        reply = link.query("READ?")
        ohms = float(link.match(_READING, reply, "a 4-wire resistance")[1])
        if model.fetches and (again := link.query("FETC?")) != reply:
            raise link.unexpected(again, f"the same as for READ?, {reply!r:.80}; one is damaged")
        if not is_range(found := link.query(self._sense("FRES:RANG?"))):
            raise link.unexpected(found, f"the {range_ohm} Ω range; it may have restarted")
        self._check_function("FRES")
        if abs(ohms) >= OVERLOAD:
            raise NoReading(Reading(None, reply, "open"))
        if abs(ohms) > model.over_range * range_ohm:
            raise link.unexpected(reply, f"a reading on the {range_ohm} Ω range")
        return ohms, reply

    def _loop_current(self, channel: Channel) -> Sample:
        *setup, query = self._model.loop
        if not self._in_loop:
            self._require(*setup)
            self._in_loop = True
        reply = self.link.query(query)
        amperes = float(self.link.match(_READING, reply, "a current")[1])
        self._check_function("CURR", "CURR:DC")
        return self.in_range(amperes, reply, channel)

    def _close(self, number: int) -> None:
        self._closed = None
        is_new = self._per_channel and number not in self._ranges_ohm
        setup = [_for_channel(command, number) for command in self._model.setup if is_new]
        # Twice, because a command that is lost leaves no error and the old channel closed.
        if error := first_error(self.link, *setup, *[f"ROUT:CLOS (@{number})"] * 2):
            raise NotFitted(
                f"{self.name}: channel {number} gives the error {error:.80}; check the "
                "card fitted, or write options.scanner = false to read at the front"
            )
        self._closed = number
        if is_new:
            try:
                self._set_integration()
            except SettingRefused:
                self._closed = None  # Or the next reading would go ahead without it.
                raise

    def _set_integration(self) -> None:
        link, cycles = self.link, self.options["nplc"]
        command, query = self._sense(f"FRES:NPLC {cycles}"), self._sense("FRES:NPLC?")
        link.setting(command, query, lambda reply: link.number(reply) == cycles)
        wanted = self.options.get("offset_compensation", False)
        name, on, off = self._model.compensation
        if wanted is not False:
            command, query = self._sense(f"{name} {on}"), self._sense(f"{name}?")
            # No query for one channel is published, so there it goes twice, in case one is lost.
            error = first_error(link, *[command] * (2 if self._per_channel else 1))
            if not error and not self._per_channel:
                link.setting(command, query, link.flag if on == "ON" else on.__eq__)
            elif error and wanted:
                raise SettingRefused(f"{self.name}: it has no offset compensation ({error})")
        elif self._model.compensates:
            # An error means that it has none to switch off.
            first_error(link, self._sense(f"{name} {off}"))
        self._check_function("FRES")

    def _sense(self, command: str) -> str:
        command = self._model.prefix + command
        return _for_channel(command, self._closed) if self._per_channel else command

    def _check_function(self, *names: str) -> None:
        """A restart leaves it in volts. As no other reply is such a word, this is a fence too."""
        if sign := self._model.restart_sign:
            if not self.link.flag(reply := self.link.query(sign)):
                raise self.link.unexpected(reply, f"1 for {sign}; it may have restarted")
            self.link.fence()
            return
        function = self.link.query(self._sense("FUNC?"))
        if function.strip('"') not in names:
            raise self.link.unexpected(function, f"{names[0]}; it may have restarted")

    def _require(self, *commands: str) -> None:
        if error := first_error(self.link, *commands):
            raise SettingRefused(
                f"{self.name}: {', '.join(dict.fromkeys(commands))} gives the error {error:.80}; "
                "check the driver, its options and the card fitted"
            )


DRIVERS = tuple(
    Driver(
        name=f"{model.maker}-{model.name}".lower(),
        kind="readout",
        title=f"{model.maker} {model.name} multimeter",
        create=partial(Multimeter, model),
        abilities=partial(_abilities, model),
        options=_options(model),
        evidence=model.evidence + " Read-back queries follow SCPI." * model.assumes_queries,
        setup=model.wiring,
        serial=model.serial,
        has_serial_port=model.has_serial_port,
    )
    for model in _MODELS
)
