"""Reading a calibration from JSON, TOML or a digital calibration certificate."""

import json
from pathlib import Path
from typing import Any

import thermometry
from daq.errors import InputError
from daq.settings.textfiles import read_text
from thermometry import uncertainty
from thermometry.parsing import canonical, stated_points

MAX_BYTES = 10_000_000
_HINT = 'numbers take a decimal point and a plain minus, and text straight quotes (")'


def read_calibration(path: Path) -> dict[str, Any]:
    """The file's keys, which `thermometry.from_dict` accepts and JSON can hold."""
    text = read_text(path, MAX_BYTES).lstrip()
    if not text:
        raise InputError(f"{path} is empty; it should hold a calibration")
    if text.startswith("<"):
        from daq.settings import dcc

        calibration = dcc.read_calibration(path)
    else:
        calibration = _parse(text, path)
    if isinstance(calibration, dict) and "probes" in calibration and "model" not in calibration:
        raise InputError(f"{path} is not a calibration; name the calibration file of one probe")
    try:
        thermometry.from_dict(calibration)
        stated_points(calibration)
        uncertainty.from_dict(calibration)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return canonical(calibration)


def _parse(text: str, path: Path) -> Any:
    if not (text.startswith("{") or path.suffix.lower() == ".json"):
        from daq.settings.loading import parse_toml

        try:
            # TOML has dates, which a journal's JSON does not.
            return json.loads(json.dumps(parse_toml(text, path), default=str))
        except InputError as error:
            said = str(error) if str(error).endswith("?") else f"{error}."
            raise InputError(f"{said} It is not a calibration: {_HINT}") from None
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not a calibration in JSON: {error}; {_HINT}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{key!r:.40} is given twice")
        table[key] = value
    return table
