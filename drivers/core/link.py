"""Commands and replies, as lines of text."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.core.port import MAX_REPLY_BYTES, QUIET_S, Port, Silence, Unanswered
from drivers.core.protocols import (
    Connection,
    ErrorReply,
    Garbled,
    Host,
    LinkError,
    SettingRefused,
    StrangeIdentity,
    Surprise,
)

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d{1,3})?"
QUOTED_NAME = r'"[\x20\x21\x23-\x3a\x3c-\x7e]{1,24}"'
"""With no quote, semicolon or line end inside, so that it cannot become a command."""
_NUMBER = re.compile(NUMBER, re.ASCII)
# XON and XOFF reach us when the instrument uses that handshake and the port does not.
_PADDING = " \r\n\x11\x13"
_ENDS = (b"\r", b"\n")
_MOST_LINES_SKIPPED = 500
_MOST_FETCHES = 3
_MOST_REMEMBERED = 1000
_AFTER_REPLY_S = 0.01
_GLANCE_S = 0.01
_CLEAN = re.compile(r"[\t -~°µ]*")
FLAG = re.compile(r"(?P<on>\+?0{0,2}1(?:\.0+)?|ON)|\+?0{1,3}(?:\.0+)?|OFF", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    r"""How a family of instruments talks.

    >>> dialect = Dialect(("REMOTE", "OHMS? {}"), command_end="\n", serial={"baud_rate": 19200})
    >>> dialect.identify
    '*IDN?'
    """

    commands: tuple[str, ...]
    """All that may be sent, apart from `identify`. `{}` is a number, `{hex}` four hex digits, and
    `{name}` a short text in quotes."""
    identify: str = "*IDN?"
    """Empty where no query has a constant answer. The line is then watched for extra bytes."""
    identity: str = r"[A-Za-z][^,]*,[^,]+,[^,]*,[^,]*"
    """Matches the reply to `identify` from any model, and no measurement."""
    command_end: str = "\r"
    serial: Mapping[str, Any] = field(default_factory=dict)
    """Where the factory's line settings are not 9600 baud, 8N1, no handshake."""
    echoes: bool = False
    """Whether it may echo commands, with no command known to stop it."""
    pause_s: float = 0.0
    """The least time from a command that has no reply to the next."""
    accepted: str = ""
    """Matches the reply to a setting, where settings have one."""
    error: str = r'(?i)(?:ERR|NAK|INVALID|UNKNOWN|\?).*|-\d+, ?".*"'
    """Matches an error that the instrument gives in place of a reply."""
    unasked: str = ""
    """Matches the lines of its periodic output."""


class Link:
    def __init__(self, connection: Connection, host: Host, dialect: Dialect) -> None:
        self.name = connection.name
        self.port = Port(connection, host, dialect.serial)
        self.dialect = dialect
        self.echoed = False
        """Whether the instrument has been seen to repeat a command."""
        self.lacking: dict[str, str] = {}
        """The optional queries that do not work, each with what came in place of its reply."""
        self._working: set[str] = set()
        self._reported_model = connection.reported_model
        self._clock = host.clock
        self._timeout_s = connection.timeout_s
        listed = "|".join(map(re.escape, (dialect.identify, *dialect.commands)))
        listed = listed.replace(r"\{hex\}", "[0-9A-F]{4}").replace(r"\{name\}", QUOTED_NAME)
        self._listed = re.compile(listed.replace(r"\{\}", r"-?[0-9]+(?:[.,][0-9]+)?"))
        self._error = re.compile(dialect.error)
        self._encoded: dict[str, bytes] = {}
        self._steady: dict[str, str] = {}
        self._unanswered: list[str] = []
        self._last_sent = ""
        self._free_at = -math.inf
        self.identity = ""
        self._used = False

    def open(self) -> None:
        self.port.open()
        self._unanswered.clear()
        self._steady.clear()
        # Another process may just have written to it.
        self._free_at = max(self._free_at, self._clock.monotonic() + self.dialect.pause_s)

    def close(self) -> None:
        self.port.close()

    def synchronise(self) -> str:
        """Discard all that is late or unasked, learn how replies end, and give the identity."""
        port, dialect = self.port, self.dialect
        port.end_reads_at("\n" if not port.stream or dialect.command_end == "\n" else "\r")
        if not dialect.identify:
            # Only a whole timeout of silence shows that no late reply is on its way.
            if self._used:
                port.drain(self._timeout_s)
            elif port.stream:
                port.drain()
            self._used = True
            return ""
        self.write(dialect.identify)
        line, data = self._await_identity()
        if port.stream:
            following = port.drain()[:1]
            pair = following in _ENDS and following != data[-1:]
            port.end_reads_at((following if pair else data[-1:]).decode())
        self._unanswered.clear()
        # A garbled identity must not pass for another instrument's.
        again = self.query(dialect.identify, skip=self.is_not_identity)
        if again != line:
            raise self.unexpected(again, f"its identity, {line!r}")
        self.identity = line
        return line

    def write(self, command: str) -> None:
        data = self._encoded.get(command) or self._encode(command)
        dialect = self.dialect
        if dialect.pause_s:
            self._clock.sleep(max(0.0, self._free_at - self._clock.monotonic()))
        if dialect.echoes:
            self._unanswered.append(command)
        self._last_sent = command
        self.port.write(data)
        if dialect.pause_s:
            # The pause begins when the last byte has arrived.
            sending_s = len(data) * self.port.character_s + _AFTER_REPLY_S
            self._free_at = self._clock.monotonic() + sending_s + dialect.pause_s

    def read(self, skip: Callable[[str], object] | None = None) -> str:
        """The next line that is not empty, an echo, or one to `skip`."""
        dialect, port = self.dialect, self.port
        started = self._clock.monotonic() if skip else 0.0
        skipped = ""
        for _ in range(_MOST_LINES_SKIPPED):
            try:
                data = port.read() if dialect.identify else port.read_to_any_end()
            except Silence as silence:
                if skipped:
                    raise self.unexpected(skipped, "its reply") from None
                raise Unanswered(f"{silence} (sent {self._last_sent!r})") from None
            line = data.decode("latin-1").strip(_PADDING)
            if not data.endswith(_ENDS) and (port.stream or len(data) >= MAX_REPLY_BYTES):
                raise self.unexpected(line, "a whole line")
            # An echo may end in CR alone though replies end in LF.
            while "\r" in line and line.partition("\r")[0] in self._unanswered:
                line = line.partition("\r")[2].strip(_PADDING)
            if skip and line and skip(line):
                skipped = skipped if line in self._unanswered else line
                if self._clock.monotonic() - started > self._timeout_s:
                    break
            elif line and line not in self._unanswered:
                self._unanswered.clear()
                if dialect.pause_s:
                    self._free_at = self._clock.monotonic() + _AFTER_REPLY_S
                return line
        raise self.unexpected(line, "its reply")

    def query(self, command: str, skip: Callable[[str], object] | None = None) -> str:
        if not (self.dialect.identify or self._unanswered):
            # A stray reply that came after the last fence would put all later ones behind.
            self._refuse_extra(_GLANCE_S)
        self.write(command)
        return self.read(skip)

    def slow_query(self, command: str, seconds: float) -> str:
        """For a reply that is known to take so long. The timeout runs from then."""
        self.write(command)
        self.port.wait_at_most(seconds + self._timeout_s)
        reply = self.read()
        self.port.wait_at_most(None)
        return reply

    def fence(self, skip: Callable[[str], object] | None = None) -> None:
        """Prove that the replies so far answered their own commands.

        After a repeated or unasked line, each reply is one behind and may still look right. The
        identity looks like no other reply, so it shows the slip.
        """
        if not self.dialect.identify:
            self._refuse_extra(QUIET_S)
            return
        reply = self.query(self.dialect.identify, skip)
        if reply != self.identity:
            raise self.unexpected(reply, "its identity")

    def steady(self, command: str, skip: Callable[[str], object] | None = None) -> str:
        """The reply about something that seldom changes. A change is believed when repeated."""
        reply = self.query(command, skip)
        if reply != self._steady.get(command):
            again = self.query(command, skip)
            if again != reply:
                raise self.unexpected(again, f"{reply!r:.80} again")
            self._steady[command] = reply
        return reply

    def fetch_again(self, command: str, reply: str) -> str:
        """For a query that gives the latest reading without making one: ask until two agree.

        A difference is a damaged reply or a newer reading. Where readings come faster than
        replies, none agree, and the last is given unproven.
        """
        for _ in range(_MOST_FETCHES):
            before, reply = reply, self.query(command)
            if reply == before:
                break
        return reply

    def optional(
        self,
        command: str,
        form: re.Pattern[str],
        *,
        steady: bool = True,
        skip: Callable[[str], object] | None = None,
    ) -> re.Match[str] | None:
        """The reply to a query that some models lack, or None if this one does.

        It lacks a query that fails twice alike while its identity still comes. One that has ever
        worked is never given up, so a fault of the link cannot switch a protection off.
        """
        ask = self.steady if steady else self.query
        if command in self._working:
            return self.match(form, ask(command, skip), "the form that it had before")
        replies: list[str] = []
        while command not in self.lacking:
            try:
                reply = ask(command, skip)
            except Silence:
                reply = ""
            except Surprise:
                if not skip:
                    raise
                reply = ""  # Nothing came but the lines that it sends unasked.
            if found := form.fullmatch(reply):
                self._working.add(command)
                return found
            self.fence(skip)
            if replies == [reply]:
                self.lacking[command] = reply
            elif replies:
                raise self.unexpected(reply, f"the reply to {command!r}")
            replies.append(reply)
        return None

    def is_unasked(self, line: str) -> bool:
        return bool(re.fullmatch(self.dialect.unasked, line))

    def is_error(self, reply: str) -> bool:
        return bool(self._error.fullmatch(reply))

    def is_reported(self, *texts: str) -> bool:
        """Whether one of them is what the bench file gives as `reported_model`."""
        wanted = (self._reported_model or "").strip().upper()
        return bool(wanted) and any(text.strip().upper() == wanted for text in texts)

    def order(self, command: str) -> str:
        """Send a command that asks nothing. Gives the instrument's objection, if it makes one."""
        self.write(command)
        if not self.dialect.accepted:
            return ""
        reply = self.read()
        return "" if re.fullmatch(self.dialect.accepted, reply) else reply

    def setting(
        self, command: str, query: str, right: Callable[[str], object], advice: str = ""
    ) -> str:
        """Write a setting and read it back. Only the same wrong answer twice is a refusal."""
        replies = []
        for _ in range(2):
            objection = self.order(command)
            replies.append(objection or self.query(query))
            if not objection and right(replies[-1]):
                return replies[-1]
        if replies[0] != replies[1]:
            raise self.unexpected(replies[1], f"the setting {command!r}")
        self.fence()
        raise SettingRefused(
            f"{self.name}: {command!r} did not take effect (it answers {replies[1]!r:.80}); "
            f"{advice or 'check whether the setting is locked on its panel'}"
        )

    def number(self, text: str) -> float:
        if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
            return value
        raise self.unexpected(text, "a number")

    def match(self, pattern: re.Pattern[str], reply: str, expected: str) -> re.Match[str]:
        if found := pattern.fullmatch(reply):
            return found
        raise self.unexpected(reply, expected)

    def flag(self, reply: str) -> bool:
        return bool(self.match(FLAG, reply, "0 or 1")["on"])

    def unexpected(self, reply: str, expected: str) -> LinkError:
        said = f"{self.name}: {self._last_sent!r} was answered by {reply!r:.120}"
        if not _CLEAN.fullmatch(reply):
            return Garbled(f"{said}; expected {expected}", reply)
        kind = ErrorReply if self.is_error(reply) else Surprise
        return kind(f"{said}; expected {expected}", reply)

    def is_not_identity(self, line: str) -> bool:
        if line == self.dialect.identify:
            self.echoed = True
            return True
        known = re.fullmatch(self.dialect.identity, line)
        return not (known or self.is_reported(line, *line.split(",")))

    def _refuse_extra(self, quiet_s: float) -> None:
        extra = self.port.drain(quiet_s) if self.port.stream else b""
        if text := extra.decode("latin-1").strip(_PADDING):
            raise self.unexpected(text, "no second line")

    def _may_be_reply(self, line: str) -> bool:
        return line != self.dialect.identify and not self.is_unasked(line)

    def _await_identity(self) -> tuple[str, bytes]:
        deadline = self._clock.monotonic() + 2 * self._timeout_s
        heard = ""
        for _ in range(_MOST_LINES_SKIPPED * 20):
            try:
                data = self.port.read_to_any_end()
            except Silence as silence:
                heard = silence.raw.strip(_PADDING) or heard
                if not heard:
                    raise
                break
            line = data.decode("latin-1").strip(_PADDING)
            if line and len(data) < MAX_REPLY_BYTES and not self.is_not_identity(line):
                return line, data
            heard = (line or heard) if self._may_be_reply(line) else heard or line
            if self._clock.monotonic() > deadline:
                break
        error = self.unexpected(heard, "an identity; check the driver and the baud rate")
        if isinstance(error, Surprise) and self._may_be_reply(heard):
            raise StrangeIdentity(str(error), heard)
        raise error

    def _encode(self, command: str) -> bytes:
        if not self._listed.fullmatch(command):
            raise SettingRefused(f"{self.name}: its driver does not list {command!r:.80}")
        if len(self._encoded) >= _MOST_REMEMBERED:
            self._encoded.clear()
        self._encoded[command] = (command + self.dialect.command_end).encode("latin-1")
        return self._encoded[command]


def shows(text: str, value: float) -> bool:
    """Whether a number read back is `value`, to the decimals that it has (at least one)."""
    places = max(1, len(text.partition(".")[2]))
    return abs(float(text) - value) <= max(0.51 * 10**-places, 0.0051)


def decimal(value: float, places: int = 6) -> str:
    """A number for a command: no exponent, no trailing zeros."""
    return f"{value:z.{places}f}".rstrip("0").rstrip(".")
