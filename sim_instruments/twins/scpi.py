"""SCPI as the twins understand it: long and short forms, suffixes and an error queue."""

import functools
import math
import re
from collections import deque
from collections.abc import Callable
from typing import Any

from sim_instruments.twins.base import Twin

Handler = Callable[..., str | None]
"""Takes the parameters as one text, then each numeric suffix (None where it is left out)."""

OVERLOAD = 9.9e37

_WORD = re.compile(r"([A-Z]+)([a-z]*)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MOST_REMEMBERED = 500


class ScpiError(Exception):
    def __init__(self, code: int = -224, text: str = "Illegal parameter value") -> None:
        self.code, self.text = code, text


@functools.lru_cache(maxsize=512)
def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not _NUMBER.fullmatch(text.strip()):
        raise ScpiError(-104, "Data type error") if text else ScpiError(-109, "Missing parameter")
    if not (low <= float(text) <= high and math.isfinite(float(text))):
        raise ScpiError(-222, "Data out of range")
    return float(text)


@functools.lru_cache(maxsize=16)
def flag(text: str) -> bool:
    return keyword(text, "ON", "OFF", "1", "0") in ("ON", "1")


@functools.lru_cache(maxsize=512)
def keyword(text: str, *choices: str) -> str:
    """The short form of the choice that `text` spells."""
    for choice in choices:
        if header_pattern(choice).fullmatch(text.strip().strip("\"'")):
            return re.sub(r"[a-z]|\[.*\]", "", choice)
    raise ScpiError()


@functools.cache
def header_pattern(form: str) -> re.Pattern[str]:
    """From a form as manuals print it: "[SENSe#:]DATA?", where # is a numeric suffix."""
    escaped = form.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    words = _WORD.sub(lambda word: word[1] + (f"(?:{word[2]})?" if word[2] else ""), escaped)
    return re.compile(words.replace("#", r"(\d{1,4})?"), re.IGNORECASE)


class ScpiTwin(Twin):
    CHAINS = True
    """Whether commands can be joined with semicolons."""
    NO_ERROR = '0,"No error"'
    _forms: dict[str, Handler] | None = None

    def power_up(self) -> None:
        super().power_up()
        self.errors: deque[str] = deque(maxlen=20)
        self.settings: dict[str, Any] = {}
        self._lines: dict[str, list[tuple[Handler, tuple[Any, ...]]]] = {}
        self.reset()

    def reset(self) -> None:
        """What *RST does."""

    def identity(self) -> str:
        raise NotImplementedError

    def commands(self) -> dict[str, Handler]:
        return {
            "*IDN?": lambda _: self.identity(),
            "*RST": lambda _: self.reset(),
            "*CLS": lambda _: self.clear_status(),
            "*OPC?": lambda _: "1",
            "SYSTem:ERRor[:NEXT]?": lambda _: (
                self.errors.popleft() if self.errors else self.NO_ERROR
            ),
        }

    def clear_status(self) -> None:
        self.errors.clear()

    def setting(
        self,
        form: str,
        key: str,
        parse: Callable[[str], Any] = flag,
        show: Callable[[Any], str] = lambda value: str(int(value)),
    ) -> dict[str, Handler]:
        """A command that stores a value, and its query."""

        def store(text: str, *_: int | None) -> None:
            self.settings[key] = parse(text)

        return {form: store, f"{form}?": lambda *_: show(self.settings[key])}

    def complain(self, error: ScpiError) -> str | None:
        self.errors.append(f'{error.code:+d},"{error.text}"')
        return None

    def answer(self, line: str) -> str | None:
        said = None
        try:
            for handler, arguments in self._lines.get(line) or self._parsed(line):
                if (reply := handler(*arguments)) is not None:
                    said = reply if said is None else f"{said};{reply}"
        except ScpiError as error:
            self.refused.append(line)
            if (reply := self.complain(error)) is not None:
                said = reply if said is None else f"{said};{reply}"
        return said

    def _parsed(self, line: str) -> list[tuple[Handler, tuple[Any, ...]]]:
        if self._forms is None:
            self._forms = self.commands()
        if ";" in line and not self.CHAINS:
            raise ScpiError(-102, "Syntax error")
        calls, path = [], ""
        for command in filter(str.strip, line.split(";")):
            header, _, text = command.strip().partition(" ")
            header = self.full_header(path, header)
            if not header.startswith("*"):
                path = header[: header.rfind(":") + 1]
            calls.append(_call(self._forms, header, text.strip()))
        if len(self._lines) > _MOST_REMEMBERED:
            self._lines.clear()
        self._lines[line] = calls
        return calls

    def full_header(self, path: str, header: str) -> str:
        """After a semicolon, a header without a colon goes on from the one before it."""
        return header.removeprefix(":") if header.startswith((":", "*")) else path + header


def _call(forms: dict[str, Handler], header: str, text: str) -> tuple[Handler, tuple[Any, ...]]:
    for form, handler in forms.items():
        if match := header_pattern(form).fullmatch(header):
            return handler, (text, *(suffix and int(suffix) for suffix in match.groups()))
    return _undefined, ()


def _undefined() -> None:
    raise ScpiError(-113, "Undefined header")
