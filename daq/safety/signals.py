"""Every request to end the process becomes Ctrl-C, so that there is one way out, which parks."""

import _thread
import contextlib
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType

_HANG_UP = getattr(signal, "SIGHUP", None)
_ENDINGS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
_stopping = threading.Event()


class _Stop(KeyboardInterrupt):
    """Python exits by the signal if a plain one has passed through `exec`, though caught."""


class Interrupts:
    def __init__(self) -> None:
        self.reason = ""
        self._in_main = threading.current_thread() is threading.main_thread()

    @property
    def signalled(self) -> bool:
        return _stopping.is_set()

    def interrupt(self, reason: str) -> None:
        """From any thread: as SIGTERM, with a reason for the journal."""
        self.reason = self.reason or reason
        if self._in_main:
            _thread.interrupt_main(signal.SIGTERM)


@contextlib.contextmanager
def stop_on_signals(heard: Callable[[], None] = lambda: None) -> Iterator[Interrupts]:
    """`heard` is called in another thread at each signal, even while this one hangs."""
    interrupts = Interrupts()

    def stop(number: int, frame: FrameType | None) -> None:
        _leave_closed_terminal(number)
        # A closing terminal sends its signal twice. Only a person's Ctrl-C may insist.
        if number == signal.SIGINT or not _stopping.is_set():
            _stopping.set()
            raise _Stop(interrupts.reason)

    try:
        with _overheard(heard), _handled_by(stop):
            yield interrupts
    finally:
        _stopping.clear()


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold interrupts back. One is raised after the block, unless the run is stopping already."""
    held = []

    def hold(number: int, frame: FrameType | None) -> None:
        _leave_closed_terminal(number)
        held.append(number)

    with _handled_by(hold):
        yield
    if held and not _stopping.is_set():
        signal.raise_signal(held[0])


def ending_is_pending(pid: int) -> bool:
    """Whether a suspended process has been told to end, and has not heard. Only Linux says."""
    try:
        status = Path(f"/proc/{pid}/status").read_bytes()
    except OSError:
        return False
    masks = [int(mask, 16) for mask in re.findall(rb"^(?:Sig|Shd)Pnd:\s*(\w+)", status, re.M)]
    return any(mask >> (number - 1) & 1 for mask in masks for number in _ENDINGS)


@contextlib.contextmanager
def _overheard(heard: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()

    def listen() -> None:
        with reader, contextlib.suppress(OSError):
            while number := reader.recv(1):
                if number[0] in _ENDINGS:
                    heard()

    writer.setblocking(False)
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(earlier)
        writer.close()
        listener.join(1.0)


@contextlib.contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    previous = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _ENDINGS:
                # Under nohup, the user has asked for the run to outlive its terminal.
                if (number, signal.getsignal(number)) != (_HANG_UP, signal.SIG_IGN):
                    previous[number] = signal.signal(number, handler)
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def _leave_closed_terminal(number: int) -> None:
    """Printing to a terminal that has hung up raises, which would cut the parking short."""
    if number != _HANG_UP:
        return
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream is None or stream.closed:
            continue
        try:
            os.write(stream.fileno(), b"")
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
