"""The few keys of results.json that a history needs, without parsing its budgets.

JSON holds no bare line break, so in the indented file that prtcal writes, a line that starts with
a key at a known depth is that key. Any other layout gives None, and the journal is reduced instead.
"""

import json
from pathlib import Path
from typing import Any

_PROBES = b'\n  "probes": {\n'
_DECODER = json.JSONDecoder()


def excerpt(folder: Path, serial: str) -> dict[str, Any] | None:
    """The run's own keys, and under "probes" this one's status, water and calibration."""
    try:
        content = (folder / "results.json").read_bytes()
        if not content.endswith(b"\n  }\n}\n"):
            return None
        probes = content.index(_PROBES)
        results: dict[str, Any] = json.loads(content[:probes] + b'"probes": {}}')
        start = content.find(b"\n    %s: {\n" % json.dumps(serial).encode(), probes)
        if start >= 0:
            keys = ("status", "water", "calibration")
            results["probes"][serial] = {key: _value(content, key, start) for key in keys}
    except (OSError, ValueError):
        return None
    return results


def _value(content: bytes, key: str, start: int) -> Any:
    marker = b'\n      "%s": ' % key.encode()
    begin = content.index(marker, start) + len(marker)
    return _DECODER.raw_decode(content[begin : content.index(b'\n      "', begin)].decode())[0]
