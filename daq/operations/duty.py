"""Who must park a source: the last guardian or `prtcal park` to claim its port.

A claim is an empty file, which a full disk still takes. A guardian stands down only on seeing a
claim newer than itself, so a lost file leads to parking and never to a source left hot.
"""

import contextlib
import secrets
from collections.abc import Collection
from pathlib import Path

from daq.operations.locks import lock_folder, port_stems


def new_claim() -> str:
    return secrets.token_hex(8)


def claims() -> frozenset[str]:
    """On every port, since an adapter that is plugged in again may get another's name."""
    return frozenset(path.name.split(".")[1] for path in lock_folder().glob("*.*.duty"))


def claim(address: str, token: str) -> None:
    """The caller holds the instrument's lock."""
    with contextlib.suppress(OSError):
        earlier = _claims_on(address)
        for stem in port_stems(address):
            stem.with_suffix(f".{token}.duty").touch()
        for path in earlier:
            path.unlink()


def relieved(address: str, known: Collection[str]) -> bool:
    return any(path.name.split(".")[1] not in known for path in _claims_on(address))


def _claims_on(address: str) -> list[Path]:
    stems = port_stems(address)
    return [path for stem in stems for path in stem.parent.glob(f"{stem.name}.*.duty")]
