"""A journal's events as docs/formats.md describes them, read with none of prtcal's own code."""

import contextlib
import json
import sqlite3
from collections import namedtuple

Entry = namedtuple("Entry", "id t_s utc step kind data")


def entries(folder, *kinds, after=0):
    try:
        return _entries(folder, "ro", kinds, after)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
            raise
    return _entries(folder, "rw", kinds, after)  # which undoes a write that a kill cut off


def _entries(folder, mode, kinds, after):
    uri = f"{(folder / 'journal.sqlite').resolve().as_uri()}?mode={mode}"
    with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=10)) as db:
        found = db.execute("SELECT * FROM events WHERE id > ? ORDER BY id", (after,)).fetchall()
    return [Entry(*row[:5], json.loads(row[5])) for row in found if row[4] in kinds or not kinds]
