"""Who must park a source: the last guardian or `prtcal park` to claim its port.

A claim is an empty file, which a full disk still takes. A guardian stands down only on seeing a
claim newer than itself, so a lost file leads to parking and never to a source left hot.
"""

import contextlib
import secrets
from collections.abc import Collection

from daq.operations.locks import lock_folder, port_stem


def new_claim() -> str:
    return secrets.token_hex(8)


def claims() -> frozenset[str]:
    """On every port, since an adapter that is plugged in again may get another's name."""
    return frozenset(path.name.split(".")[1] for path in lock_folder().glob("*.*.duty"))


def claim(address: str, token: str) -> None:
    """The caller holds the instrument's lock."""
    stem = port_stem(address)
    with contextlib.suppress(OSError):
        earlier = set(stem.parent.glob(f"{stem.name}.*.duty"))
        mine = stem.with_suffix(f".{token}.duty")
        mine.touch()
        for path in earlier - {mine}:
            path.unlink()


def relieved(address: str, known: Collection[str]) -> bool:
    stem = port_stem(address)
    found = stem.parent.glob(f"{stem.name}.*.duty")
    return any(path.name.split(".")[1] not in known for path in found)
