"""The run's side of its guardian: a separate process that parks when the run cannot.

The two share a pipe. It carries the orders, secrets included, and then a word when the run has
parked. The system closes it when the run dies, however that comes about.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from daq import messages
from daq.errors import InputError
from daq.safety import claims, run_console
from daq.safety.locks import is_live
from daq.safety.parking import by_port
from daq.storage.run_folder import SEQUENCE_FILE
from procedures.settings.bench import Bench

LOG_NAME = "guardian.log"
RESUMED_LOG_NAME = "resumed.log"
READY = b"ready\n"
PARKED = b"parked\n"
UNPARKED = b"unparked\n"
STAND_BY = b"stand by\n"
_START_S = 120.0
_RESTART_PAUSE_S = 10.0


@dataclass(frozen=True)
class Orders:
    folder: Path
    bench: Bench
    sources: tuple[str, ...]
    engine_pid: int | None
    """None for a guardian that takes over the parking from another."""
    known_claims: frozenset[str]
    sequence: Path | None = None
    """The folder of the sequence, if the run was started as a part of it."""
    console: tuple[run_console.Attached, ...] = ()
    crashed: bool = False
    """Whether the run died or hung. Set for a guardian that takes over."""
    beats: bool = True
    """Whether the run gives signs of life, so that a hang can be told."""

    def standing_by(self) -> "Orders":
        """With nothing to park. Many certificates can take longer than `safety.hang`."""
        return replace(self, sources=(), beats=False)


class Guard:
    def __init__(self, orders: Orders, warn: Callable[[str], None]) -> None:
        self._orders = orders
        self._warn = warn
        self._over = threading.Event()
        self._kept = False
        self._changing = threading.Lock()
        self._process = start(orders) if orders.sources or orders.bench.safety.auto_resume else None
        if self._process:
            threading.Thread(target=self._keep_alive, daemon=True).start()

    def parked(self) -> None:
        """Every source is parked, and none will be heated again: the guardian may go."""
        self._dismiss(PARKED)

    def stand_by(self, until: contextlib.ExitStack) -> None:
        """As `parked`, but it stays to resume a crash until `until` is closed."""
        until.callback(self.parked)
        with self._changing:
            self._kept, self._orders = True, self._orders.standing_by()
            if self._process and self._process.stdin:
                with contextlib.suppress(OSError):
                    self._process.stdin.write(STAND_BY)
                    self._process.stdin.flush()

    def _dismiss(self, word: bytes) -> None:
        with self._changing:
            if self._over.is_set() or self._process is None:
                return
            self._over.set()
            if word == UNPARKED and self._process.poll() is not None:
                self._replace()
            assert self._process.stdin
            with contextlib.suppress(OSError), self._process.stdin as pipe:
                pipe.write(word)

    def _keep_alive(self) -> None:
        while self._process:
            status = self._process.wait()
            with self._changing:
                if self._over.is_set():
                    return
                self._warn(f"the guardian has ended (status {status}); starting another")
                replaced = self._replace()
            if not replaced:
                self._over.wait(_RESTART_PAUSE_S)

    def _replace(self) -> bool:
        assert self._process and self._process.stdin
        try:
            fresh = start(self._orders)
        except InputError as error:
            self._warn(str(error))
            return False
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process = fresh
        return True


@contextlib.contextmanager
def guard(
    folder: Path,
    bench: Bench,
    source_names: Iterable[str],
    warn: Callable[[str], None] = messages.warn,
) -> Iterator[Guard]:
    """Enter while holding the instruments' locks. The guardian can park only once they are free.

    `warn` is called from another thread.
    """
    ports = by_port(bench, source_names)
    token = claims.new_claim()
    names = tuple(name for sharing in ports.values() for name in sharing)
    folder, known = folder.resolve(), claims.existing(folder) | {token}
    in_turn = (folder.parent / SEQUENCE_FILE).is_file() and is_live(folder.parent)
    sequence = folder.parent if in_turn else None
    console = run_console.attached()
    orders = Orders(folder, bench, names, os.getpid(), known, sequence, console)
    guarding = Guard(orders, warn)
    try:
        # Not before now: an earlier guardian stays on duty until this one is ready.
        for address in ports:
            claims.claim(address, token)
        claims.claim(folder, token)
        yield guarding
    finally:
        if not guarding._kept:
            guarding._dismiss(UNPARKED)


def start(orders: Orders) -> subprocess.Popen[bytes]:
    """Returns once the guardian has loaded all that it needs in order to park."""
    try:
        # A terminal should hear from it. The caller's pipe must close when the run ends.
        errors = 2 if os.isatty(2) else subprocess.STDOUT
        process = _detached("daq.safety.guardian_process", subprocess.PIPE, errors)
    except OSError as error:
        raise InputError(f"cannot start the guardian: {error}") from None
    assert process.stdin and process.stdout
    impatience = threading.Timer(_START_S, process.kill)
    impatience.daemon = True
    impatience.start()
    reply = b""
    try:
        with contextlib.suppress(OSError):
            process.stdin.write(pickle.dumps(orders))
            process.stdin.flush()
        with process.stdout:
            # Warnings may come first, and a traceback ends with its reason.
            for reply in process.stdout:
                if reply == READY:
                    break
    except BaseException:
        with contextlib.suppress(OSError):
            process.stdin.close()
        raise
    finally:
        impatience.cancel()
    if reply != READY:
        process.kill()
        with contextlib.suppress(OSError):
            process.stdin.close()
        status = process.wait()
        reason = reply.decode("utf-8", "replace").strip() or f"it ended with status {status}"
        raise InputError(f"cannot start the guardian: {reason}")
    return process


def start_resume(orders: Orders) -> None:
    """Raises OSError. The new process decides whether the run may go on, and says so."""
    with (orders.folder / RESUMED_LOG_NAME).open("ab") as log:
        process = _detached(
            "daq.runs.auto_resume", log, subprocess.STDOUT, PYTHONIOENCODING="utf-8"
        )
    assert process.stdin
    with process.stdin as pipe:
        pipe.write(pickle.dumps(orders))


def _detached(
    module: str, stdout: int | IO[bytes], stderr: int, **environment: str
) -> subprocess.Popen[bytes]:
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, dict.fromkeys(sys.path)))

    def launch(flags: int = 0) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            # With -P and the run's own path, no file in the current folder can pose as a module.
            [sys.executable, "-P", "-m", module],
            env=os.environ | environment,
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
            creationflags=flags,
        )

    if sys.platform == "win32":
        apart = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with contextlib.suppress(OSError):  # the job that holds the run may forbid leaving it
            return launch(apart | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        return launch(apart)
    return launch()
