"""Reading back what was written, as its recipient would."""

import io
import re
import sys
from functools import cache
from importlib import metadata

import pypdf
import pytest
import xmlschema

from daq import cli


def pages(path):
    return _pages(path.read_bytes())


@cache
def _pages(content):
    reader = pypdf.PdfReader(io.BytesIO(content))
    return [re.sub(r"[^\S\n]+", " ", page.extract_text()) for page in reader.pages]


def squeezed(text):
    """Where a line breaks, and so where a reader sees spaces, is the layout's business."""
    return re.sub(r"\s", "", text)


def text_of(path):
    return squeezed("".join(pages(path)))


def number(text):
    return float(text.replace("−", "-").replace(",", "."))


@cache
def dcc_schema():
    if sys.version_info >= (3, 14):
        pytest.skip("dcclib 0.3.0, which holds the schema, does not install on this Python")
    files = metadata.distribution("dcclib")
    path = files.locate_file("dcclib/validation/schema/dcc/v3.3.0.xsd")
    return xmlschema.XMLSchema(str(path), allow="local")


def prtcal(monkeypatch, capsys, *arguments):
    """The exit status, stdout and stderr of a command."""
    monkeypatch.setattr(sys, "argv", ["prtcal", *map(str, arguments)])
    try:
        cli.main()
    except SystemExit as stop:
        status = stop.code or 0
    return status, *capsys.readouterr()
