"""Additel 286. Its channels are set up on its panel, and scanned one at a time."""

import re
from collections.abc import Mapping
from typing import Any

from drivers.core.instrument import LinkedReadout, NoReading
from drivers.core.link import NUMBER, Dialect
from drivers.core.options import SCAN_OPTION, within
from drivers.core.plausibility import Sample
from drivers.core.port import Silence
from drivers.core.protocols import (
    Channel,
    Connection,
    Driver,
    Host,
    Identity,
    Inputs,
    NotFitted,
    Reading,
    ReadoutAbilities,
)
from drivers.core.units import to_celsius

_NAMES = ("REF{}", "CH{}-{}A", "CH{}-{}")
_LATEST = "SCAN:DATA:Last? 2"
_DIALECT = Dialect(
    commands=(
        *(f'CHANnel:CONFig? "{name}"' for name in _NAMES),
        *(f'SCAN:STARt "1000,{name}"' for name in _NAMES),
        *("SCAN:STARt?", _LATEST, "SCAN:STOP"),
    ),
    identity=r"'?\w+'?,[A-Za-z][\w-]* [\w.]+|[A-Za-z]{2}[^,]*,[^,]+,[^,]*,[^,]*",
    command_end="\r\n",
)
_SETUP = re.compile(r"(?P<name>[\w-]+),[01],[^,]*,(?P<function>\d+)(?:,\d+){4}(?P<rest>,.*)?")
_VALUE = rf"{NUMBER}|-{{3,}}"
_GROUP = re.compile(
    rf'"(?P<name>[\w-]+),(?P<unit>\d{{4}}),(?:0|1(?:,(?P<stamp>\d{{17,19}}))?,(?P<raw>{_VALUE}),'
    rf'(?:{_VALUE}))(?:,(?P<t_unit>\d{{4}}),(?:0|1,(?P<t>{_VALUE})))?;"',
    re.ASCII,
)
_FUNCTIONS = {"resistance": (2, 3, 102), "temperature": (3, 102), "current": (1, 104)}
_FACTORS = {"resistance": {"1281": 1.0, "1284": 1e3}, "current": {"1211": 1e-3}}
_TEMPERATURE_UNITS = {"1000": "K", "1001": "degC", "1002": "degF"}
_SCANNED = tuple(100 * module + n for module in range(1, 5) for n in range(1, 11))
_INTERVAL_S = 1.5
_EMPTY_POLLS = 3


def _abilities(options: Mapping[str, Any]) -> ReadoutAbilities:
    within(options, "scan_time", 5, 120)
    return ReadoutAbilities(
        channels=(1, 2, *_SCANNED),
        max_ohm=4000.0,
        resolution_ohm=1e-6,
        reading_s=_INTERVAL_S,
        freshness="paced",
        others={"temperature": Inputs((1, 2, *_SCANNED), 1e-4), "current": Inputs(_SCANNED, 1e-7)},
    )


def _name(channel: Channel) -> str:
    module, number = divmod(channel.number, 100)
    if not module:
        return f"REF{number}"
    return f"CH{module}-{number:02d}" + "A" * (channel.quantity != "current")


class Additel286(LinkedReadout):
    def __init__(self, connection: Connection, host: Host) -> None:
        super().__init__(connection, host, _DIALECT, _abilities(connection.options))
        self._scanning = ""
        self._checked: set[Channel] = set()
        self._stamps: dict[str, str] = {}

    def identify(self) -> Identity:
        raw = self.link.synchronise()
        # It names no maker or model: only its serial number and its firmware.
        serial, _, firmware = raw.partition(",")
        if not firmware.startswith("TAU-HOST") and not self.link.is_reported(raw):
            raise self.wrong_model(raw)
        return Identity("Additel", "286", serial.strip("'"), firmware, raw)

    def configure(self) -> None:
        self._scanning = ""
        self._checked.clear()

    def release(self) -> None:
        if self._scanning:
            self.link.write("SCAN:STOP")

    def measure(self, channel: Channel) -> Sample:
        if channel not in self._checked:
            self._check_setup(channel)
        found = self._await_new(_name(channel))
        text = found["t" if channel.quantity == "temperature" else "raw"]
        if not re.fullmatch(NUMBER, text or ""):
            raise NoReading(Reading(None, found[0], "open"))
        if channel.quantity == "temperature" and found["t_unit"] in _TEMPERATURE_UNITS:
            value = to_celsius(float(text), _TEMPERATURE_UNITS[found["t_unit"]])
        elif factor := _FACTORS.get(channel.quantity, {}).get(found["unit"]):
            value = float(text) * factor
        else:
            raise self.link.unexpected(found[0], f"the unit of a {channel.quantity}")
        return self.in_range(value, found[0], channel)

    def _check_setup(self, channel: Channel) -> None:
        link, name = self.link, _name(channel)
        reply = self._setup_of(name)
        found = link.match(_SETUP, reply, "a channel's set-up")
        if found["name"] != name:
            raise link.unexpected(reply, f"the set-up of {name}")
        link.fence()
        function, rest = int(found["function"]), (found["rest"] or "").split(",")[1:]
        problem = "" if function in _FUNCTIONS[channel.quantity] else f"a {channel.quantity}"
        if channel.quantity == "resistance" and not problem:
            # Fields: wires, the sensor's name, serial number and id, and the √2 current.
            if rest[:1] != ["4"]:
                problem = "four wires"
            elif function != 2 and rest[-2:-1] != ["0"]:
                problem = "the normal current, not √2 times it"
        if problem:
            raise NotFitted(f"{self.name}: {name} is {reply!r:.80}; on its panel, choose {problem}")
        self._checked.add(channel)

    def _setup_of(self, name: str) -> str:
        # One silence may be a lost command.
        for _ in range(2):
            try:
                return self.link.steady(f'CHANnel:CONFig? "{name}"')
            except Silence:
                if name.startswith("REF"):
                    raise
                self.link.fence()
        raise NotFitted(f"{self.name}: it does not know {name}; check its modules")

    def _await_new(self, name: str) -> re.Match[str]:
        """Some firmware gives no stamp, so each poll also waits for longer than a scan."""
        link, scan, empty = self.link, f"1000,{name}", 0
        deadline = self.clock.monotonic() + self.options["scan_time"]
        while True:
            # A change of screen on its panel cancels the scan.
            if self._scanning != name or empty == _EMPTY_POLLS:
                link.write(f'SCAN:STARt "{scan}"')
                self._scanning, empty = name, 0
                self.clock.sleep(_INTERVAL_S)
            self.clock.sleep(_INTERVAL_S)
            reply = link.fetch_again(_LATEST, link.query(_LATEST))
            found = link.match(_GROUP, reply, "one channel's reading") if reply.strip('"') else None
            if (running := link.query("SCAN:STARt?")).strip('"') != scan:
                raise link.unexpected(running, f"{scan}; leave its screen alone during a run")
            link.fence()
            if found and found["name"] != name:
                raise link.unexpected(reply, f"a reading of {name}")
            if found and found["raw"] and found["stamp"] != self._stamps.get(name, ""):
                if found["stamp"]:
                    self._stamps[name] = found["stamp"]
                return found
            empty += 1
            if self.clock.monotonic() > deadline:
                raise NoReading(Reading(None, reply, "stale"))


DRIVERS = (
    Driver(
        name="additel-286",
        kind="readout",
        title="Additel 286",
        create=Additel286,
        abilities=_abilities,
        options=SCAN_OPTION,
        evidence="Its manual and captured replies, all of RTD channels.",
        setup=(
            "RS-232, or TCP port 8000. Channels 1 and 2 are REF1 and REF2, and 103 is CH1-03A. "
            "On the panel, set each up as a 4-wire RTD or SPRT. Leave its screen alone in a run."
        ),
    ),
)
