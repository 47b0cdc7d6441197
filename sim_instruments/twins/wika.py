"""WIKA CTD4000."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from sim_instruments.twins.base import SourceTwin

_COMMAND = re.compile(r"\$(\d{1,2})([RW])VAR(\d{1,3}) (.*)")


class Ctd4000(SourceTwin):
    BAUD = 9600
    HAS_SWITCH = False
    TELLS_SERIAL = True
    PANEL: ClassVar[Mapping[str, Any]] = {"unit": "C", "decimal_mark": None, "ramp": False}

    def power_up(self) -> None:
        super().power_up()
        # After a restart it is deaf until somebody presses [E]. The day begins with that done.
        self._enabled = not hasattr(self, "_enabled")
        self._ramp(self.panel["ramp"], 1.0)
        self._digits = self.spec.serial_number or self.serial_number.removeprefix("SIM")

    def attend(self) -> None:
        self._enabled = True

    def answer(self, line: str) -> str | None:
        command = _COMMAND.fullmatch(line)
        address = self.spec.options.get("bus_address", 1)
        if self._enabled and command and int(command[1]) == address:
            variable = int(command[3])
            if command[2] == "W" and self._write(variable, command[4]):
                return f"*{address}"
            if command[2] == "R" and (value := self._read(variable)):
                return f"*{address} {value}"
        self.refused.append(line)
        return None

    def _ramp(self, on: bool, k_min: float) -> None:
        self._ramping, self._k_min = on, k_min
        self.block.adjust(ramp_k_s=k_min / 60 if on else math.inf)

    def _write(self, variable: int, text: str) -> bool:
        # The other decimal mark ends the number.
        mark = self.panel["decimal_mark"] or self.spec.options.get("decimal_mark", ".")
        found = re.match(rf"[-+]?\d{{1,5}}(?:{re.escape(mark)}\d+)?", text)
        if not found:
            return False
        value = float(found[0].replace(",", "."))
        if variable == 0:
            if self.in_range(t_c := self.celsius(round(value, 1))):
                self.block.adjust(setpoint_c=t_c)
        elif variable == 1:
            self._ramp(bool(value), self._k_min)
        elif variable == 3 and value > 0:
            self._ramp(self._ramping, value * self.degree_k)
        elif variable == 10:
            self.unit = "F" if value else "C"
        return variable in (0, 1, 3, 10, 28)

    def _read(self, variable: int) -> str | None:
        if variable == 100:
            return f"{self.display():.1f}"
        if variable == 29:
            return str(int(abs(self.block.display_c() - self.block.setpoint_c) < 0.1))
        return {
            0: f"{self.shown(self.block.setpoint_c):.1f}",
            1: str(int(self._ramping)),
            3: f"{self._k_min / self.degree_k:.1f}",
            10: str(int(self.unit == "F")),
            16: self._digits,
            24: "1.4",
            28: "0.1",
        }.get(variable)
