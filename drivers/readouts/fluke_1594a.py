"""Fluke 1594A and 1595A Super-Thermometers, which scan on their own."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from drivers.core.instrument import LinkedReadout, NoReading
from drivers.core.link import NUMBER, QUOTED_NAME, Dialect, decimal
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
    SettingRefused,
)
from drivers.core.units import BY_LETTER, to_celsius

_DIALECT = Dialect(
    commands=(
        "CALC{}:TYPE RES",
        "CALC{}:TYPE TEMP",
        "CALC{}:TYPE RAT",
        "CALC{}:TYPE?",
        "SENS:AVER2 0",
        "SENS:AVER2 1",
        "SENS:AVER2?",
        "INIT:CONT 1",
        "STAT:OPER?",
        "STAT:OPER:COND?",
        "STAT:QUES?",
        "FETC? {}",
        "INP{}:PROB:IDEN?",
        "INP:PROB:TEST? {name},{}",
    )
)
_FETCHED = re.compile(
    rf"(?P<value>{NUMBER}), ?(?P<unit>[ORCFK]), ?(?P<channel>\d+), ?"
    r"(?P<stamp>\d{4}-\d\d-\d\d \d\d?:\d\d:\d\d)",
    re.ASCII,
)
_REGISTER = re.compile(r"\+?\d{1,5}", re.ASCII)
_PROBE = re.compile(QUOTED_NAME)
_CONVERTED = re.compile(rf"({NUMBER}), ?([CFK])", re.ASCII)
_TYPE = re.compile("TEMP|RES|RAT")
_TYPES = {"resistance": ("RES", "O"), "ratio": ("RAT", "R"), "temperature": ("TEMP", "CFK")}
"""What to ask a channel for, and the units that it may then give."""
_UNIT_NAMES = {"O": "ohms", "R": "a ratio", "CFK": "a temperature"}
_CHANNELS = tuple(range(1, 25))
_MEASURED = 16
_POLL_S = 0.25


def _abilities(options: Mapping[str, Any]) -> ReadoutAbilities:
    within(options, "scan_time", 1, 120)
    return ReadoutAbilities(
        channels=_CHANNELS,
        max_ohm=100_000.0,
        resolution_ohm=1e-5,
        reading_s=2.0,
        freshness="flagged",
        others={"ratio": Inputs(_CHANNELS, 1e-8), "temperature": Inputs(_CHANNELS, 1e-5)},
    )


class SuperThermometer(LinkedReadout):
    def __init__(self, model: str, connection: Connection, host: Host) -> None:
        super().__init__(connection, host, _DIALECT, _abilities(connection.options))
        self._model = model
        self._stamps: dict[int, str] = {}
        self._types: dict[int, str] = {}
        self._doubts = 0
        """How often the questionable flag has been found set."""
        self._doubts_before: dict[int, int] = {}
        """That count, just before each channel was last fetched."""

    def identify(self) -> Identity:
        return self.scpi_identity(self._model)

    def configure(self) -> None:
        self._types.clear()
        self._doubts += 1  # A reply that told of a doubt may have been lost.
        if self.link.flag(self.link.steady("SENS:AVER2?")):
            self.put_back_later("filter", "SENS:AVER2 1")
        # Filtered readings are correlated, which would understate their uncertainty.
        self.link.setting(
            "SENS:AVER2 0",
            "SENS:AVER2?",
            lambda reply: not self.link.flag(reply),
            "switch the filter off on its panel",
        )
        if not self._register("STAT:OPER:COND?") & _MEASURED:
            self.link.setting(
                "INIT:CONT 1", "STAT:OPER:COND?", "0".__ne__, "start measuring on its panel"
            )
        self.link.fence()

    def try_queries(self) -> list[str]:
        self._note_doubt()
        return self.without_query("STAT:QUES?", "a sample that it doubts will be used")

    def measure(self, channel: Channel) -> Sample:
        link, number = self.link, channel.number
        wanted, units = _TYPES[channel.quantity]
        if self._types.get(number) != wanted:
            if shown := link.optional(f"CALC{number}:TYPE?", _TYPE):
                self.put_back_later(f"type {number}", f"CALC{number}:TYPE {shown[0]}")
            link.write(f"CALC{number}:TYPE {wanted}")
            if number in self._types and (earlier := self._fetch(number)):
                self._stamps[number] = earlier["stamp"]  # It is of the other quantity.
            self._types[number] = wanted
        found, doubtful = self._await_new(number, units)
        if link.flag(filtering := link.query("SENS:AVER2?")):
            raise link.unexpected(filtering, "the filter off; it may have restarted")
        link.fence()
        if doubtful:
            raise NoReading(Reading(None, found[0], "open"))
        value = float(found["value"])
        if channel.quantity == "temperature":
            value = to_celsius(value, BY_LETTER[found["unit"]])
        return self.in_range(value, found[0], channel)

    def convert(self, channel: int, ohms: float) -> float | None:
        return self.exchange(self._convert, channel, ohms)

    def _convert(self, number: int, ohms: float) -> float | None:
        link = self.link
        if not _PROBE.fullmatch(probe := link.steady(f"INP{number}:PROB:IDEN?")):
            link.fence()
            raise SettingRefused(
                f"{self.name}: the probe of channel {number} is {probe!r:.40}; on its panel, "
                "assign one that has a plain name"
            )
        try:
            reply = link.steady(f"INP:PROB:TEST? {probe},{decimal(ohms)}")
        except Silence:
            link.fence()  # It gives no reply for a resistance outside the probe's range.
            return None
        value, unit = link.match(_CONVERTED, reply, "a temperature and its unit").groups()
        link.fence()
        return to_celsius(float(value), BY_LETTER[unit])

    def _await_new(self, number: int, units: str) -> tuple[re.Match[str], bool]:
        """A new sample, and whether the bridge doubts it.

        The questionable flag is latched, and names no channel. It is this sample's only if it was
        read after each measurement. Otherwise a flagged sample is passed over for the next.
        """
        link = self.link
        deadline = self.clock.monotonic() + self.options["scan_time"]
        found, flagged, watched = None, False, False
        # A fetch clears the flag for all channels, so another's sample may be waiting unflagged.
        worth_fetching = number in self._stamps
        while self.clock.monotonic() < deadline:
            if worth_fetching:
                doubts = self._note_doubt()
                if found := self._fetch(number):
                    before, doubts_before = (
                        self._stamps.get(number),
                        self._doubts_before.get(number),
                    )
                    self._stamps[number], self._doubts_before[number] = found["stamp"], doubts
                    # The first sample seen may be of any age.
                    if before not in (None, found["stamp"]):
                        if found["unit"] not in units:
                            expected = f"{_UNIT_NAMES[units]}; it may have restarted"
                            raise link.unexpected(found[0], expected)
                        doubtful = self._note_doubt() != doubts_before
                        if watched or not doubtful:
                            return found, doubtful
                        deadline = self.clock.monotonic() + self.options["scan_time"]
                    watched = flagged
            self.clock.sleep(_POLL_S)
            worth_fetching = flagged = bool(self._register("STAT:OPER?") & _MEASURED)
        if not self._register("STAT:OPER:COND?") & _MEASURED:
            raise link.unexpected("0", "it to be measuring; it may have restarted")
        link.fence()
        if number not in self._stamps:
            raise NotFitted(
                f"{self.name}: channel {number} gave no measurement in "
                f"{self.options['scan_time']:g} s; enable it in the scan on the panel"
            )
        raise NoReading(Reading(None, found[0] if found else "", "stale"))

    def _fetch(self, number: int) -> re.Match[str] | None:
        try:
            reply = self.link.query(f"FETC? {number}")
        except Silence:
            # It gives no reply at all for a channel that it has yet to measure.
            self.link.fence()
            return None
        if number not in self._stamps or not reply.endswith(self._stamps[number]):
            reply = self.link.fetch_again(f"FETC? {number}", reply)
        found = self.link.match(_FETCHED, reply, "value, unit, channel and time")
        if int(found["channel"]) != number:
            raise self.link.unexpected(reply, f"channel {number}")
        return found

    def _note_doubt(self) -> int:
        """Reading the flag clears it."""
        if flag := self.link.optional("STAT:QUES?", _REGISTER, steady=False):
            self._doubts += bool(int(flag[0]))
        return self._doubts

    def _register(self, query: str) -> int:
        return int(self.link.match(_REGISTER, self.link.query(query), "a status")[0])


DRIVERS = tuple(
    Driver(
        name=f"fluke-{model.lower()}",
        kind="readout",
        title=f"Fluke {model} Super-Thermometer",
        create=partial(SuperThermometer, model),
        abilities=_abilities,
        options=SCAN_OPTION,
        evidence="Its manual. The line settings and identity are from a public driver.",
        setup=(
            "RS-232. On the panel, enable the channels, set their current and reference resistor, "
            "and start scanning. The filter is switched off. A ratio is to the reference resistor "
            "chosen there, which prtcal cannot check."
        ),
    )
    for model in ("1594A", "1595A")
)
