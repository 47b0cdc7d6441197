"""Julabo circulators. Numbers follow the display unit, which no command can change."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from drivers.core.instrument import LinkedSource
from drivers.core.link import Dialect, shows
from drivers.core.options import range_options, source_range
from drivers.core.plausibility import Sample
from drivers.core.port import Silence
from drivers.core.protocols import (
    Connection,
    Driver,
    Host,
    Identity,
    Option,
    SettingRefused,
    SourceAbilities,
    SourceState,
)
from drivers.core.units import from_celsius, to_celsius

_DIALECT = Dialect(
    commands=(
        *("STATUS", "IN_PV_00", "IN_SP_00", "IN_SP_06", "IN_MODE_01", "IN_MODE_05"),
        *("OUT_SP_00 {}", "OUT_MODE_01 0", "OUT_MODE_05 0", "OUT_MODE_05 1"),
    ),
    identify="VERSION",
    identity=r"(?i)(?:JULABO.*)?V(?:ERSION)? ?\d+\.\d+.*|JULABO.*",
    serial={"baud_rate": 4800, "data_bits": 7, "parity": "even", "flow_control": "rts_cts"},
    pause_s=0.25,
)
_STATUS = re.compile(r"(-?\d{2,4}) [ -~]+", re.ASCII)
_UNITS = {"0": "degC", "C": "degC", "1": "degF", "F": "degF"}
# Complaints about a command leave it running.
_COMPLAINTS = (-8, -9, -10, -11, -13)
_MANUAL = (0, 1)
_ACTIVE = re.compile(r"0*(\d)(?:\.0+)?")
_REMOTE = "choose remote control on its panel, and clear any alarm"
_OPTIONS = {
    **range_options(required=True),
    "unit": Option(
        "text", "Its display unit. Only some models can be asked.", "ask", ("ask", "degC", "degF")
    ),
}


def _abilities(options: Mapping[str, Any]) -> SourceAbilities:
    return SourceAbilities(
        *source_range(options), output_switch=True, cutout=True, heating_k_s=0.07, cooling_k_s=0.02
    )


class Julabo(LinkedSource):
    _tells_unit = False

    def __init__(self, connection: Connection, host: Host) -> None:
        super().__init__(connection, host, _DIALECT, _abilities(connection.options))

    def identify(self) -> Identity:
        raw = self.link.synchronise()
        return Identity("Julabo", "circulator", "", raw, raw)

    def try_queries(self) -> list[str]:
        self.link.optional("IN_MODE_01", _ACTIVE, steady=False)
        code, text = self._status()
        if code in _MANUAL:
            raise SettingRefused(
                f"{self.name}: its status is {text!r:.80}, so it ignores every write; "
                "choose remote control on its panel"
            )
        loss = "its active set point is not checked; if it has several, choose the first"
        return self.without_query("IN_MODE_01", loss)

    def control(self, t_c: float) -> float:
        link = self.link
        setpoint_c = self._write_setpoint(t_c)
        active = link.optional("IN_MODE_01", _ACTIVE, steady=False)
        if active and active[1] != "0":  # Another of its set points is the active one.
            self._setting("OUT_MODE_01 0", "IN_MODE_01", lambda reply: link.number(reply) == 0)
        self._setting("OUT_MODE_05 1", "IN_MODE_05", link.flag)
        link.fence()
        return setpoint_c

    def observe(self) -> SourceState:
        link, unit = self.link, self._unit()
        shown, raw = self.temperatures.next(self._temperature)
        setpoint = link.number(link.steady("IN_SP_00"))
        running = link.flag(link.steady("IN_MODE_05"))
        self._check_unit(unit)
        code, text = self._status()  # No other reply is a number and words, so this is a fence too.
        message = text if code < 0 and code not in _COMPLAINTS else ""
        # One code is a warning on one model and an alarm on another. The text says which.
        tripped = bool(message) and ("ALARM" in text.upper() or "WARNING" not in text.upper())
        t_c, setpoint_c = to_celsius(shown, unit), to_celsius(setpoint, unit)
        return SourceState(t_c, setpoint_c, running, tripped, raw, message)

    def rest(self, t_c: float) -> None:
        self._setting("OUT_MODE_05 0", "IN_MODE_05", lambda reply: not self.link.flag(reply))
        self._write_setpoint(t_c)

    def _write_setpoint(self, t_c: float) -> float:
        link, unit = self.link, self._unit()
        value = round(from_celsius(t_c, unit), 2)

        def right(reply: str) -> bool:
            link.number(reply)
            return shows(reply, value)

        reply = self._setting(f"OUT_SP_00 {value:z.2f}", "IN_SP_00", right)
        self._check_unit(unit)
        link.fence()
        return to_celsius(float(reply), unit)

    def _temperature(self) -> Sample:
        reply = self.link.query("IN_PV_00")
        return self.link.number(reply), reply

    def _setting(self, command: str, query: str, right: Callable[[str], object]) -> str:
        try:
            return self.link.setting(command, query, right, _REMOTE)
        except SettingRefused as refusal:
            status = self.link.query("STATUS")
            raise SettingRefused(f"{refusal} (its status is {status!r:.80})") from None

    def _status(self) -> tuple[int, str]:
        """A complaint about a command is given once, and can hide an alarm."""
        for _ in range(2):
            found = self.link.match(_STATUS, self.link.query("STATUS"), "a status")
            if int(found[1]) >= 0:
                break
        return int(found[1]), found[0]

    def _unit(self) -> str:
        if self.options["unit"] != "ask":
            return str(self.options["unit"])
        for _ in range(2):
            try:
                reply = self.link.steady("IN_SP_06")
            except Silence:
                # From one that has told it before, silence is a fault, and may be a restart.
                if self._tells_unit:
                    raise
                reply = ""
            word = reply if any(map(str.isdigit, reply)) else reply[-1:].upper()
            if unit := _UNITS.get(word):
                self._tells_unit = True
                return unit
            self.link.fence()
        raise SettingRefused(
            f"{self.name}: it does not tell its display unit; read that from the panel and "
            'write options.unit = "degC" or "degF"'
        )

    def _check_unit(self, unit: str) -> None:
        if (now := self._unit()) != unit:
            raise self.link.unexpected(now, f"{unit}; it may have restarted")


DRIVERS = (
    Driver(
        name="julabo",
        kind="source",
        title="Julabo circulator",
        create=Julabo,
        abilities=_abilities,
        options=_OPTIONS,
        evidence="The CF31/CF41, SL, FL and FC manuals. The form of the unit's reply is assumed.",
        setup="RS-232 by a null-modem cable. Choose remote control on the panel.",
        serial=_DIALECT.serial,
    ),
)
