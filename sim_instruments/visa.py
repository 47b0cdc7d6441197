"""The twins behind pyvisa-sim, with whole replies and with waits that cost virtual time."""

import contextlib
import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

import pyvisa
from pyvisa import constants, errors, rname
from pyvisa.constants import InterfaceType, ResourceAttribute, StatusCode
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session
from serial import SerialException

from sim_instruments.clock import Clock
from sim_instruments.ports import Port

_TIMEOUT = ResourceAttribute.timeout_value
_TERMCHAR = ResourceAttribute.termchar
_TERMCHAR_ENABLED = ResourceAttribute.termchar_enabled
_END_IN = ResourceAttribute.asrl_end_in
_BAUD = ResourceAttribute.asrl_baud_rate
_SUCCESS = StatusCode.success
_AT_TERMCHAR = StatusCode.success_termination_character_read
_FOR_EVER_S = 86_400.0
_NOTHING = contextlib.nullcontext()
_numbers = itertools.count()


def resource_manager(ports: Mapping[str, Port], clock: Clock, origin: float) -> Any:
    # pyvisa keeps one library for each path, so each laboratory needs a path of its own.
    library = _Library(f"laboratory-{next(_numbers)}")
    library.ports = {_key(port.spec.address): port for port in ports.values()}
    library.clock, library.origin = clock, origin
    return _Manager(library)


class _Manager(pyvisa.ResourceManager):
    def open_resource(self, *arguments: Any, **keywords: Any) -> Any:
        resource: Any = super().open_resource(*arguments, **keywords)
        # The library issues no warnings, and pyvisa's context costs a fifth of each exchange.
        resource.ignore_warning = lambda *_: _NOTHING
        return resource


def _key(address: str) -> str:
    address = address.upper()
    if found := re.fullmatch(r"(?:ASRL)?(?:\\\\\.\\)?(?:COM)?0*(\d+|/.+?)(?:::INSTR)?", address):
        return f"ASRL{found[1]}::INSTR"
    try:
        return rname.to_canonical_name(address).upper()
    except rname.InvalidResourceName:
        return address.upper()


class _Link(Session):
    def __init__(self, manager: Any, name: str, port: Port, library: "_Library") -> None:
        super().__init__(manager, name)
        self.session_type = (self.parsed.interface_type_const, self.parsed.resource_class)
        self.serial = self.parsed.interface_type_const == InterfaceType.asrl
        self.has_end = not self.serial and self.parsed.resource_class == "INSTR"
        self.attrs.update({_TIMEOUT: 2000, _TERMCHAR: 10, _TERMCHAR_ENABLED: False})
        if self.serial:
            self.attrs.update({_END_IN: constants.SerialTermination.termination_char, _BAUD: 9600})
        self.port, self.clock, self.origin = port, library.clock, library.origin
        self.plugging = port.plugging
        self.received = b""
        self._take_attributes()
        port.opened()

    def set_attribute(self, attribute: ResourceAttribute, attribute_state: Any) -> StatusCode:
        status = super().set_attribute(attribute, attribute_state)
        self._take_attributes()
        return status

    def _take_attributes(self) -> None:
        """Once, and not at each of a night's exchanges."""
        attrs = self.attrs
        self._timeout_s = min(attrs[_TIMEOUT] / 1000, _FOR_EVER_S)
        stops = attrs[_TERMCHAR_ENABLED] or (self.serial and attrs[_END_IN] == 2)
        self._termchar = attrs[_TERMCHAR] if stops else None
        self._baud_rate = attrs[_BAUD] if self.serial else None

    def write(self, data: bytes) -> tuple[int, StatusCode]:
        port = self.port
        if not port.holds(self.plugging):
            raise SerialException("write failed") if self.serial else BrokenPipeError("Broken pipe")
        baud_rate = port.twin.baud_rate
        if baud_rate == self._baud_rate or baud_rate is None or not self.serial:
            port.write(bytes(data), timed=True)
        return len(data), _SUCCESS

    def read(self, count: int) -> tuple[bytes, StatusCode]:
        port, clock, termchar = self.port, self.clock, self._termchar
        deadline = clock.monotonic() + self._timeout_s
        while True:
            if received := self.received:
                end = 0 if termchar is None else received.find(termchar, 0, count) + 1
                status = _AT_TERMCHAR
                if not end and self.has_end and len(received) <= count:
                    end, status = len(received), _SUCCESS
                elif not end and len(received) >= count:
                    end, status = count, StatusCode.success_max_count_read
                if end:
                    self.received = received[end:]
                    return received[:end], status
            alive = port.holds(self.plugging)
            if not alive and self.serial:
                raise SerialException("device reports readiness to read but returned no data")
            arrival = port.next_arrival() + self.origin if alive else math.inf
            if arrival > deadline:
                clock.sleep(deadline - clock.monotonic())
                # As in pyvisa-py, the head of an unfinished reply is lost with the timeout.
                self.received = b""
                raise errors.VisaIOError(constants.VI_ERROR_TMO)
            clock.sleep(arrival - clock.monotonic())
            if piece := port.take_piece():
                self.received += piece
            else:
                clock.sleep(0.001)

    def get_attribute(self, attribute: ResourceAttribute) -> tuple[Any, StatusCode]:
        if attribute == ResourceAttribute.asrl_avalaible_number:
            if not self.port.holds(self.plugging):
                raise SerialException("Input/output error")
            self.received += self.port.take()
            return len(self.received), StatusCode.success
        return super().get_attribute(attribute)

    def discard(self) -> StatusCode:
        self.port.take()
        self.received = b""
        return StatusCode.success


class _Library(SimVisaLibrary):
    ports: dict[str, Port]
    clock: Clock
    origin: float

    def _init(self) -> None:
        self.sessions: dict[Any, Any] = {}

    def _register(self, obj: Any) -> Any:
        handle = next(_numbers) + 1
        self.sessions[handle] = obj
        return handle

    def open(self, session: Any, resource_name: str, *_: Any, **__: Any) -> tuple[Any, StatusCode]:
        port = self.ports.get(_key(resource_name))
        if port is None:
            raise errors.VisaIOError(constants.VI_ERROR_RSRC_NFOUND)
        if not port.plugged:
            if resource_name.upper().startswith("ASRL"):
                raise SerialException(f"could not open port {resource_name}")
            raise ConnectionRefusedError("Connection refused")
        return self._register(_Link(session, resource_name, port, self)), StatusCode.success

    def list_resources(self, session: Any, query: str = "?*::INSTR") -> tuple[str, ...]:
        return rname.filter([port.spec.address for port in self.ports.values()], query)

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        return self.sessions[session].read(count)

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        return self.sessions[session].write(data)

    def flush(self, session: Any, mask: Any) -> StatusCode:
        return self.sessions[session].discard()

    def clear(self, session: Any) -> StatusCode:
        if self.sessions[session].serial:
            raise errors.VisaIOError(constants.VI_ERROR_NSUP_OPER)
        return self.sessions[session].discard()
