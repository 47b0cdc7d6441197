"""From a document's data to a PDF or a picture, with Typst, offline."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import resources
from typing import Any

import typst

from daq.certificates.document import Block, printable
from daq.errors import InputError
from daq.messages import warn

_OWN_FILES = ("main.typ", "prtcal.typ", "chart.typ", "text.typ", "template.typ")
# Western letters and the signs of prtcal's own phrases are in the fonts that Typst carries.
_UNUSUAL = re.compile("[^\0-\u017fΑ-Ρα-ωΩ\u2003\u2007\u2008–‘’“”−∞≤≥↑†‡\ufffd]")
# Typst has no offline switch, and fetches any package that an import names or computes.
_LOADS = re.compile(r'(?:(\w+) +)?\b(import|include)\b(?!\s*"prtcal\.typ"\s*(?::|as\b|$))', re.M)
_KEYWORDS = {"and", "context", "else", "if", "in", "not", "or", "return", "show", "while"}
_CACHED_DOCUMENTS = 10
_PICTURE_PPI = 180
_NO_EVALUATION = "#let (eval, std, bibliography) = (none, none, none);"


def typeset(document: Mapping[str, Any], attachments: Mapping[str, bytes], utc: float) -> bytes:
    """The same data give the same bytes. `attachments` may hold a "logo" and a "template"."""
    data = json.dumps(_printable({**document, "logo": "logo" in attachments}), ensure_ascii=False)
    files = {name: own_file(name) for name in _OWN_FILES}
    files["document.json"] = data.encode()
    files["logo"] = attachments.get("logo", b"")
    text = data
    if "template" in attachments:
        template = _checked(attachments["template"])
        files["template.typ"] = (_NO_EVALUATION + template).encode()
        text += template
    wide = "template" in attachments or bool(_lacking(text, with_system_fonts=False))
    warn_of_glyphs(text)
    with _compiler(wide) as (compiler, root):
        try:
            return bytes(compiler.compile(files, timestamp=max(0, int(utc)), pdf_tags=False))
        except typst.TypstError as error:
            if not attachments:
                raise
            raise InputError(_explained(error, root)) from None


def forget_last() -> None:
    """Free what Typst keeps of the last document, before one that shares nothing with it."""
    with _compiler(with_system_fonts=False) as (compiler, _):
        compiler.compile(b"")


def page_count(pdf: bytes) -> int:
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def without_glyphs(text: str) -> str:
    """The PC's fonts are slow to list, so they are tried only for what Typst's own lack."""
    return _lacking(_lacking(text, with_system_fonts=False), with_system_fonts=True)


def warn_of_glyphs(text: str) -> None:
    if lacking := without_glyphs(text):
        _warn_once(lacking)


@cache
def _warn_once(characters: str) -> None:
    warn(
        f"no font on this PC has {characters[:20]} (U+{ord(characters[0]):04X}), so a PDF shows "
        "a box in place of each. Install a font for that script, or write the text in another"
    )


def _lacking(text: str, with_system_fonts: bool) -> str:
    unusual = sorted(set(_UNUSUAL.findall(text)))
    return "".join(one for one in unusual if not _has_glyph(one, with_system_fonts))


@cache
def _has_glyph(character: str, with_system_fonts: bool) -> bool:
    """Typst sets a box in silence, except in PDF/A, which forbids it."""
    source = f'#"\\u{{{ord(character):x}}}"'.encode()
    with _compiler(with_system_fonts) as (compiler, _):
        try:
            compiler.compile(source, pdf_standards="a-2b", pdf_tags=False, timestamp=0)
        except typst.TypstError:
            return False
    return True


def picture(title: str, charts: Sequence[Block], file_format: str) -> bytes:
    """Graphs one above another, as "png", "svg" or "pdf"."""
    files = {name: own_file(name) for name in ("chart.typ", "text.typ")}
    files["main.typ"] = own_file("picture.typ")
    files["document.json"] = json.dumps({"title": title, "charts": charts}).encode()
    with _compiler(with_system_fonts=False) as (compiler, _):
        return bytes(compiler.compile(files, format=file_format, ppi=_PICTURE_PPI, pdf_tags=False))


@contextmanager
def _compiler(with_system_fonts: bool) -> Iterator[tuple[Any, str]]:
    fonts = _fonts(with_system_fonts)
    # Without a root of its own, Typst would read from the current folder.
    with tempfile.TemporaryDirectory(prefix="prtcal-") as empty:
        compiler = typst.Compiler(
            root=empty, font_paths=fonts, package_path=empty, package_cache_path=empty
        )
        try:
            yield compiler, empty
        finally:
            # Typst caches its last ten documents, at some 25 MB each. Empty ones push out all
            # but this one, whose parts the next certificate mostly shares.
            for _ in range(_CACHED_DOCUMENTS - 1):
                compiler.compile(b"")


@cache
def own_file(name: str) -> bytes:
    return (resources.files("daq.certificates") / "templates" / name).read_bytes()


@cache
def _fonts(with_system: bool) -> typst.Fonts:
    return typst.Fonts(include_system_fonts=with_system)


def _checked(content: bytes) -> str:
    try:
        template = content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise InputError("it is not UTF-8 text; save it as UTF-8") from None
    for found in _LOADS.finditer(template):
        in_prose = found[1] is not None and found[1] not in _KEYWORDS
        if not in_prose:
            line = template.count("\n", 0, found.start(2)) + 1
            raise InputError(
                f'line {line} has `{found[2]}`, but a template may import only "prtcal.typ"; '
                "copy what it needs into the template itself"
            )
    return template


def _explained(error: typst.TypstError, root: str) -> str:
    line = re.search(r"template\.typ:(\d+)", error.diagnostic)
    message = re.sub(r" \(searched at .*\)", "", error.message).replace(root, "")
    return f"line {line[1]}: {message}" if line else message


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.isprintable() else printable(value)
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value
