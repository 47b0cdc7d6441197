"""Damage in SQLite's write-ahead log, which SQLite itself takes for the log's end.

The layout is in SQLite's "Database File Format", section 4.1.
"""

import struct
from pathlib import Path

_HEADER = struct.Struct(">8xI4x8s8x")
"""The size of a page, and the salt that marks the frames in use."""
_FRAME = struct.Struct(">II8s8x")
"""Its page's number, the size of the database if it is a commit, and the salt."""


def has_hole(log: Path, page_size: int) -> bool:
    """Whether commits follow a stretch of zeros. A power cut can tear only the last one."""
    try:
        content = log.read_bytes()
    except OSError:
        return False
    if len(content) < _HEADER.size:
        return False
    stated_size, salt = _HEADER.unpack_from(content)
    zeros, commits, blank = not stated_size, 0, bytes(page_size)
    for at in range(_HEADER.size, len(content) - _FRAME.size, _FRAME.size + page_size):
        page, commit, own_salt = _FRAME.unpack_from(content, at)
        zeros |= not page or not any(own_salt) or content.startswith(blank, at + _FRAME.size)
        commits += bool(zeros and commit and (own_salt == salt or not stated_size))
    return commits > 1
