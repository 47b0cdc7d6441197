"""A journal's events as docs/formats.md describes them, read with none of prtcal's own code."""

import contextlib
import json
import sqlite3
from collections import namedtuple

Entry = namedtuple("Entry", "id t_s utc step kind data")


def entries(folder, *kinds, after=0):
    # A write that a kill has cut off must be undone first.
    mode = "rw" if (folder / "journal.sqlite-journal").exists() else "ro"
    uri = f"{(folder / 'journal.sqlite').resolve().as_uri()}?mode={mode}"
    with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=10)) as db:
        found = db.execute("SELECT * FROM events WHERE id > ? ORDER BY id", (after,)).fetchall()
    return [Entry(*row[:5], json.loads(row[5])) for row in found if row[4] in kinds or not kinds]
