"""What a source's display is held to: its stated accuracy, and what earlier runs found of it.

Both are in the journal's "displays" entry, so that later runs cannot change these results.
"""

import itertools
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from procedures.reduction.format import Comparison
from procedures.reduction.history import History
from procedures.settings import Job
from thermometry.remarks import remark

_NEAR_K, _BEYOND_K = 50.0, 5.0
"""How far an earlier run's nearest point may be, and how far its range is taken to reach."""
_LEAST_CHANGE_K = 0.1
_ADVICE = " Check the reference's calibration and its depth of immersion."
_ASSUMED_SHARE = 1 / 3
"""Of `safety.reference_limit`, for the trend of a display whose accuracy is not known."""


def with_expectations(
    rows: Sequence[Comparison], displays: Mapping[str, Any], history: History
) -> list[Comparison]:
    filled = [row.copy() for row in rows]
    for row in filled:
        known, identity = displays.get(row["source"], {}), history.identities.get(row["source"])
        serial = identity.serial if identity else ""
        runs = [run for run in known.get("earlier", ()) if run["serial"] == serial]
        found = [k for run in runs if (k := _at(run, row["t_C"])) is not None]
        row["display_accuracy_K"] = known.get("accuracy_K")
        row["earlier_K"] = statistics.median(found) if found else None
    return filled


def _at(run: Mapping[str, Any], t_c: float) -> float | None:
    points_c = run["t_C"]
    inside = points_c[0] - _BEYOND_K <= t_c <= points_c[-1] + _BEYOND_K
    if not inside or min(abs(t_c - each) for each in points_c) > _NEAR_K:
        return None
    return float(np.interp(t_c, points_c, run["minus_display_K"]))


def display_remarks(job: Job, judged: Sequence[tuple[Comparison, float]]) -> Iterator[str]:
    """At most one for each source. Each row comes with the U of its point."""
    for source in dict.fromkeys(row["source"] for row, _ in judged):
        own = [
            (row, k, u_k)
            for row, u_k in sorted(judged, key=lambda pair: pair[0]["t_C"])
            if row["source"] == source and (k := row["minus_display_K"]) is not None
        ]
        assumed_k = _ASSUMED_SHARE * job.bench.safety.reference_limit
        yield from (_trend(own, assumed_k) or _level(own) or _change(own))


_Judged = Sequence[tuple[Comparison, float, float]]


def _trend(rows: _Judged, assumed_k: float) -> list[str]:
    excesses = [
        (abs(high_k - low_k) - 2 * (low["display_accuracy_K"] or assumed_k) - max(low_u, high_u))
        for (low, low_k, low_u), (_, high_k, high_u) in itertools.combinations(rows, 2)
    ]
    if not excesses or max(excesses) <= 0:
        return []
    (low, low_k, _), (high, high_k, _) = [*itertools.combinations(rows, 2)][np.argmax(excesses)]
    text = (
        "The reference minus the source's display ran from {low_k} K at {low} °C to {high_k} K at "
        "{high} °C, but the display should be within ±{limit} K. The reference may not have been "
        "fully immersed."
    )
    values = {"low": f"{low['nominal_C']:g}", "high": f"{high['nominal_C']:g}"}
    values |= {"low_k": f"{low_k:+.2f}", "high_k": f"{high_k:+.2f}"}
    limit = f"{low['display_accuracy_K'] or assumed_k:.2g}"
    return [remark("display-trend", text, limit=limit, **values)]


def _level(rows: _Judged) -> list[str]:
    beyond = [
        (abs(k), row["nominal_C"], k, f"{limit_k:g}")
        for row, k, u_k in rows
        if (limit_k := row["display_accuracy_K"]) and abs(k) > limit_k + u_k
    ]
    text = (
        "At {t} °C the reference differed by {k} K from the source's display, which should be "
        "within ±{limit} K."
    )
    return [
        remark("display-off", text + _ADVICE, limit=limit, **at) for at, limit in _worst(beyond)
    ]


def _change(rows: _Judged) -> list[str]:
    """A display drifts by a part of its accuracy, and depends a little on the block's load."""
    changes = [
        (abs(k - then_k), row["nominal_C"], k, f"{then_k:+.2f}")
        for row, k, u_k in rows
        if (then_k := row["earlier_K"]) is not None
        and abs(k - then_k) > max(_LEAST_CHANGE_K, (row["display_accuracy_K"] or 0.0) / 2) + u_k
    ]
    text = (
        "At {t} °C the reference minus the source's display was {k} K, but {then} K in earlier "
        "runs."
    )
    return [remark("display-changed", text + _ADVICE, then=k, **at) for at, k in _worst(changes)]


def _worst(found: Sequence[tuple[float, float, float, str]]) -> list[tuple[dict[str, str], str]]:
    """At most one. Each is its size, its °C, the reference minus the display, and what was due."""
    return [({"t": f"{t_c:g}", "k": f"{k:+.2f}"}, due) for _, t_c, k, due in sorted(found)[-1:]]
