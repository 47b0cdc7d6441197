"""The one place that decodes users' text files, however Notepad or a spreadsheet saved them."""

import codecs
import errno
import re
import unicodedata
from pathlib import Path

from daq.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A), *range(0x1B, 0x20))]
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = ("cp1252", "cp850", "cp437", "mac_roman", "cp1253")
_EXPECTED = frozenset("°ºµΩ±²³·×–—€©®“”„‘’«»\xa0áéíóúñÁÉÍÓÚÑäöüßÄÖÜàèìòùâêîôûçãõåøæÅØÆ")
_FOREIGN = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with every line ending as a line feed."""
    return decode(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int, remedy: str = "") -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        # Windows calls a name with * or ? in it invalid.
        if error.errno in (errno.ENOENT, errno.EINVAL):
            raise InputError(f"{path}: no such file") from None
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        problem = f"{path} is larger than the limit of {max_bytes / 1e6:g} MB"
        raise InputError(f"{problem}; {remedy}" if remedy else problem)
    return content


def decode(content: bytes, path: Path) -> str:
    try:
        text = _unicode(content)
    except UnicodeError:
        raise InputError(f"{path} is cut short or is not text; save it again as UTF-8") from None
    if any(control in text for control in _CONTROLS):
        raise InputError(f"{path} is not a text file; save it as plain text, in UTF-8")
    # DOS ends a file with Ctrl-Z, and joining files leaves byte order marks inside.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\r\r" in text:
        text = re.sub(r"\r+\n", "\n", text)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _unicode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return content.decode(encoding)
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # UTF-8 that another editor has added a letter to.
    sample = content[:65_536].decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(sample))
    if len(sample) - len(sample.encode("ascii", "ignore")) > 3 * strays:
        text = content.decode("utf-8", "surrogateescape")
        return _STRAY.sub(lambda s: bytes([ord(s[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return _legacy(content)


def is_guessed(content: bytes) -> bool:
    """Whether `decode` has to guess a code page, and so may get a letter wrong."""
    if content.isascii() or content.startswith(tuple(mark for mark, _ in _MARKS)):
        return False
    return b"\0" not in content and content.decode("utf-8", "ignore").encode() != content


def _legacy(content: bytes) -> str:
    """One ° in a page of ASCII is too little for a detector, so Western pages are scored here."""
    sample = b"\n".join(line for line in content[:65_536].splitlines() if not line.isascii())
    if re.search(rb"[\x80-\xff]{4}|\x81[\x8b\x8e]|\xa1[\xe3\xe6\xc9]", sample):
        from charset_normalizer import from_bytes

        # Whole words of high bytes, or a two-byte degree sign: not a Latin alphabet.
        match = from_bytes(content, cp_isolation=_FOREIGN).best()
        if match is not None:
            return str(match)

    def score(encoding: str) -> int:
        text = sample.decode(encoding, errors="replace")
        units = re.findall(r"°[CF]\b|\bµ[KAV]\b|\b[mk]?Ω\b", text)
        capitals_inside = re.findall(r"[a-z][À-Þ]|[À-Þ](?<=\w.)[a-z]", text)
        return sum(c in _EXPECTED for c in text) + 3 * len(units) - 2 * len(capitals_inside)

    return content.decode(max(_WESTERN, key=score), errors="replace")
