"""Requests to a live run, and its heartbeat: small files, so only the engine writes the journal."""

import contextlib
import json
import math
import os
import struct
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from daq.errors import InputError
from daq.storage.run_folder import CONTROL_FOLDER, write_whole
from drivers.core.clock import Clock, SystemClock
from procedures.interfaces import Answer, Order

_PERIOD_S = 0.25
_BEAT = struct.Struct("<d")


class Control:
    """The engine's Supervisor. `clock` is the PC's, even in a dry run: other processes read it."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._files = folder / CONTROL_FOLDER
        self._now = clock.monotonic
        self._due = -math.inf
        self._request: Literal["stop", "pause"] | None = None
        self._ordered = False
        with contextlib.suppress(OSError):
            self._files.mkdir(exist_ok=True)
            for stale in (
                self._files / "stop",
                self._files / "pause",
                *self._files.glob("answer*"),
            ):
                stale.unlink(missing_ok=True)
        self._beat(self._now())

    def tick(self) -> Literal["stop", "pause"] | None:
        now = self._now()
        if now >= self._due:
            self._due = now + _PERIOD_S
            self._beat(now)
            if os.path.exists(self._files / "stop"):
                self._request = "stop"
            elif self._request != "stop":
                self._request = "pause" if os.path.exists(self._files / "pause") else None
            self._ordered = os.path.exists(self._files / "order")
        return self._request

    def order(self) -> Order | None:
        ordered, self._ordered = self._ordered, False
        return take_order(self._files.parent) if ordered else None

    def _beat(self, now: float) -> None:
        # Written in place, which needs no new block on a full disk and is never seen empty.
        flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
        with (
            contextlib.suppress(OSError),
            open(os.open(self._files / "heartbeat", flags, 0o666), "wb", buffering=0) as file,
        ):
            file.write(_BEAT.pack(now))


def last_beat(folder: Path) -> float | None:
    """On the monotonic clock, which all processes of a PC share until it restarts."""
    try:
        return float(_BEAT.unpack((folder / CONTROL_FOLDER / "heartbeat").read_bytes())[0])
    except (OSError, struct.error):
        return None


def heartbeat_age(folder: Path) -> float | None:
    """Seconds since a live run last showed life, or None if it has shown none."""
    beat = last_beat(folder)
    now = SystemClock().monotonic()
    return None if beat is None or beat > now else now - beat


def request_stop(folder: Path) -> None:
    _file(folder, "stop").touch()


def stop_requested(folder: Path) -> bool:
    return (folder / CONTROL_FOLDER / "stop").exists()


def request_pause(folder: Path) -> None:
    _file(folder, "pause").touch()


def request_continue(folder: Path) -> None:
    _file(folder, "pause").unlink(missing_ok=True)


def pause_requested(folder: Path) -> bool:
    return (folder / CONTROL_FOLDER / "pause").exists()


def answer(folder: Path, prompt_id: int, by: str, value: float | None = None) -> None:
    content = json.dumps({"by": by, "value": value}).encode()
    write_whole(_file(folder, f"answer-{prompt_id:d}"), content)


def take_answer(folder: Path, prompt_id: int) -> Answer | None:
    path = folder / CONTROL_FOLDER / f"answer-{prompt_id:d}"
    try:
        content = path.read_bytes()
        path.unlink()
        return Answer(**json.loads(content))
    except (OSError, ValueError, TypeError):
        return None


def send_order(folder: Path, order: Order) -> None:
    """It waits for the run, across a resume if need be."""
    if order_waits(folder):
        raise InputError(f"{folder} has not yet taken the last order; try again in a moment")
    write_whole(_file(folder, "order"), json.dumps(asdict(order)).encode())


def order_waits(folder: Path) -> bool:
    return (folder / CONTROL_FOLDER / "order").exists()


def take_order(folder: Path) -> Order | None:
    path = folder / CONTROL_FOLDER / "order"
    try:
        content = path.read_bytes()
        path.unlink()
        return TypeAdapter(Order).validate_json(content)
    except (OSError, ValueError):
        return None


def _file(folder: Path, name: str) -> Path:
    (folder / CONTROL_FOLDER).mkdir(exist_ok=True)
    return folder / CONTROL_FOLDER / name
