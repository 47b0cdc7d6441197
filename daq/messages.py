"""Messages on a terminal or pipe that may have gone, or may lack some letters."""

import atexit
import codecs
import contextlib
import errno
import io
import sys
import unicodedata
from typing import Any

_SPELT_OUT = "prtcal-spelt-out"
_POWERS = ("¹", "²", "³")
_SIGNS = {
    "\u03a9": "ohm",
    "\u2126": "ohm",
    "µ": "u",
    "μ": "u",
    "°": "deg",
    "±": "+/-",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "∞": "inf",
    "⁻": "^-",
}


def say(message: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def harden_streams() -> None:
    """From now on, neither a closed pipe nor a small code page can change how a command ends."""
    codecs.register_error(_SPELT_OUT, _spell_out)
    atexit.register(_drop_unwritten_messages)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        stream.reconfigure(errors=_SPELT_OUT)
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            by_line = bool(stream.line_buffering or stream.write_through)
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, _SPELT_OUT, None, by_line))


def _drop_unwritten_messages() -> None:
    """On a full disk, Python would fail to flush them as it ends, and exit with 120."""
    try:
        if sys.stderr:
            sys.stderr.flush()
    except (OSError, ValueError):
        sys.stderr = io.StringIO()


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a pipe with no reader as EINVAL. A full disk stays an error.
            if error.errno not in (errno.EPIPE, errno.EINVAL, errno.ECONNRESET):
                raise
            return len(data)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    end = error.end
    if error.object[end - 1] == "⁻" and error.object[end : end + 1] in _POWERS:
        end += 1  # The code page may have this digit, but the two belong together.
    return "".join(map(_in_ascii, error.object[error.start : end])), end


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", size, "LETTER", letter]:
            return letter.lower() if size == "SMALL" else letter.title()
    plain = unicodedata.normalize("NFKC", character).replace("−", "-")
    return plain.encode("ascii", "backslashreplace").decode()
