"""A Eurotherm controller of the 2000 or 3200 series, on Modbus RTU."""

import math
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar

from sim_instruments.twins.base import Output, SourceTwin

_FLOATS = 0x8000
_SCALED = (1, 2, 5, 26, 111, 112)
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3
_LONGEST_FRAME = 256
# EI-Bisynch has seven data bits and even parity, which this line takes for an eighth bit.
_BISYNCH_QUESTION = bytes.fromhex("84 30 30 b1 b1 50 56 05")
_BISYNCH_ANSWER = bytes.fromhex("82 50 56 b1 36 2e b4 03 18")


class _Refusal(Exception):
    """Carries a Modbus exception code."""


@lru_cache(maxsize=256)  # A night repeats the same few frames.
def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return frame + crc.to_bytes(2, "little")


class Eurotherm(SourceTwin):
    HAS_SWITCH = False
    PANEL: ClassVar[Mapping[str, Any]] = {
        "unit": "C",
        "decimals": None,
        "whole_degrees": False,
        "manual": False,
        "ramp_k_min": 0.0,
        "program_c": None,
        "limiter": False,
        "lacks": (),
    }
    setpoint_writes = 0
    """Its set-point memory wears out after about 100,000."""

    def power_up(self) -> None:
        super().power_up()
        options, model = self.spec.options, self.block.model
        choices = (self.panel["decimals"], options.get("decimals"), 1)
        self._decimals = next(choice for choice in choices if choice is not None)
        self._station = options.get("bus_address", 1)
        self._limits_c = {111: model.max_c, 112: model.min_c}
        self._plain = {3: 0.0, 35: self.panel["ramp_k_min"], 273: self.panel["manual"], 276: 0.0}
        # A remote set point is not stored, so the local one rules again after a power cut.
        self._local_c: float = getattr(self, "_local_c", self.block.setpoint_c)
        self._remote_c = self._local_c
        self._steer()

    def pause_s(self, replied: bool) -> float:
        return 3.5 * self._byte_s

    def receive(self, data: bytes) -> list[Output]:
        if self.panel["limiter"] and data == _BISYNCH_QUESTION:
            # As in a Libra 785, where the controller shares the line with this limiter.
            return [(0.03, _BISYNCH_ANSWER, False)]
        self._input += data
        outputs = []
        while len(self._input) >= 8:
            length = 9 + self._input[6] if self._input[1] == 16 else 8
            if len(self._input) < length <= _LONGEST_FRAME:
                break
            frame, self._input = self._input[:length], self._input[length:]
            if with_crc(frame[:-2]) != frame:
                self.refused.append(frame.hex(" "))
                self.forget_input()
            elif frame[0] == self._station:
                self.heard.append(frame.hex(" "))
                reply = with_crc(frame[:1] + self._obey(frame[1:-2]))
                outputs.append((0.01 + (length + len(reply)) * self._byte_s, reply, False))
        return outputs

    def _obey(self, request: bytes) -> bytes:
        function, address, word = struct.unpack(">BHH", request[:5])
        # Somebody at the panel may have changed the set point that is in force.
        if self.panel["program_c"] is None:
            setattr(self, "_remote_c" if self._plain[276] else "_local_c", self.block.setpoint_c)
        try:
            if function in (3, 4) and 1 <= word <= 32:
                return bytes((function, 2 * word)) + self._read_words(address, word)
            if function == 6 and address < _FLOATS:
                self._write_words(address, request[3:5])
            elif function == 16 and len(request) == 6 + 2 * word:
                self._write_words(address, request[6:])
            else:
                raise _Refusal(_ILLEGAL_VALUE if function in (3, 4, 6, 16) else _ILLEGAL_FUNCTION)
        except _Refusal as refusal:
            self.refused.append(request.hex(" "))
            return bytes((function | 0x80, refusal.args[0]))
        return request[:5]

    def _scale(self, register: int) -> int:
        if self.panel["whole_degrees"]:
            return 1
        if register in (3, 4):
            return 10
        return 10 ** (self._decimals + (register == 35)) if register in (*_SCALED, 35) else 1

    def _read_words(self, address: int, count: int) -> bytes:
        if address >= _FLOATS:
            if address % 2 or count % 2:
                raise _Refusal(_ILLEGAL_ADDRESS)
            first = (address - _FLOATS) // 2
            return b"".join(struct.pack(">f", self._read(first + n)) for n in range(count // 2))
        values = (self._read(n) * self._scale(n) for n in range(address, address + count))
        return b"".join(struct.pack(">h", max(-32768, min(32767, round(v)))) for v in values)

    def _write_words(self, address: int, data: bytes) -> None:
        if address < _FLOATS:
            for register, (word,) in enumerate(struct.iter_unpack(">h", data), address):
                self._write(register, word / self._scale(register))
        elif address % 2 or len(data) % 4:
            raise _Refusal(_ILLEGAL_ADDRESS)
        else:
            first = (address - _FLOATS) // 2
            for register, (value,) in enumerate(struct.iter_unpack(">f", data), first):
                self._write(register, value)

    def _read(self, register: int) -> float:
        if register in self.panel["lacks"]:
            raise _Refusal(_ILLEGAL_ADDRESS)
        if register == 1:
            return self.display()
        if register == 4:
            return max(0.0, self.block.duty())
        working_c = self.block.setpoint_c
        if self._plain[35] and abs(self.block.display_c() - working_c) > 1:
            working_c = self.block.display_c()
        temperatures_c = {2: self._local_c, 5: working_c, 26: self._remote_c, **self._limits_c}
        if register in temperatures_c:
            return self.shown(temperatures_c[register])
        others = {
            **self._plain,
            75: 0,
            516: "CFK".index(self.unit),
            525: self._decimals,
            12550: self.panel["whole_degrees"],
        }
        if register not in others:
            raise _Refusal(_ILLEGAL_ADDRESS)
        return others[register]

    def _write(self, register: int, value: float) -> None:
        t_c = self.celsius(value)
        if register in (2, 26):
            if not self._limits_c[112] - 1e-3 <= t_c <= self._limits_c[111] + 1e-3:
                raise _Refusal(_ILLEGAL_VALUE)
            self.setpoint_writes += register == 2
            setattr(self, "_local_c" if register == 2 else "_remote_c", t_c)
        elif register in self._limits_c:
            self._limits_c[register] = t_c
        elif register in self._plain and 0 <= value < 1e4:
            self._plain[register] = value
        else:
            raise _Refusal(_ILLEGAL_ADDRESS)
        self._steer()

    def _steer(self) -> None:
        target_c = self._remote_c if self._plain[276] else self._local_c
        self.block.adjust(
            setpoint_c=target_c if self.panel["program_c"] is None else self.panel["program_c"],
            output_on=not self._plain[273],
            ramp_k_s=self._plain[35] * self.degree_k / 60 or math.inf,
        )
