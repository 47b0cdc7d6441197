"""From a thermometer's entries to its drift: what `prtcal history --json` prints."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import thermometry
from daq.history.records import Entry
from procedures.stamps import utc_of
from thermometry.its90 import TPW_C, dwr_dt

FORMAT = 1
_YEAR_S = 365.25 * 86400
_LEAST_TREND_YEARS = 30 / 365.25


def history_of(
    serial: str,
    entries: Sequence[Entry],
    limit_k: float,
    simulated: bool,
    in_use: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Each drift is from the calibration before it, or else from the first entry.

    `in_use` is the calibration file that a bench uses. It is the baseline of the checks made
    since the last calibration on record, as it may come from another laboratory.
    """
    per_kelvin = dw_dt(entries, in_use)
    current = max((at for at, entry in enumerate(entries) if entry.curve), default=-1)
    rows: list[dict[str, Any]] = []
    first = baseline = None
    for at, entry in enumerate(entries):
        if in_use and at == current + 1:
            baseline = thermometry.from_dict(in_use).resistance(TPW_C)
        drift = total = None
        if ohms := entry.r_tpw_ohm:
            first, baseline = first or ohms, baseline or ohms
            drift, total = ((ohms / base - 1) / per_kelvin for base in (baseline, first))
        rows.append(
            {
                "utc": entry.utc,
                "kind": entry.kind,
                "status": entry.status,
                "by": entry.by,
                "r_tpw_ohm": ohms,
                "baseline_ohm": baseline,
                "drift_K": drift,
                "total_K": total,
                "within": None if drift is None else abs(drift) <= limit_k + 1e-9,
                "folder": entry.folder,
            }
        )
        baseline = ohms if entry.curve and ohms else baseline
    valued = [row for row in rows if row["r_tpw_ohm"]]
    return {
        "format": FORMAT,
        "serial": serial,
        "simulated": simulated,
        "limit_K": limit_k,
        "within": valued[-1]["within"] if valued else None,
        "trend_K_per_year": _trend(valued),
        "entries": rows,
    }


def dw_dt(entries: Sequence[Entry], in_use: Mapping[str, Any] | None) -> float:
    """At 0 °C: the thermometer's own where it has a calibration, or else the ITS-90's."""
    known = in_use or next((entry.curve for entry in reversed(entries) if entry.curve), None)
    if known is None:
        return float(dwr_dt(TPW_C))
    curve = thermometry.from_dict(known)
    return float(curve.slope(0.0) / curve.resistance(TPW_C))


def _trend(rows: Sequence[Mapping[str, Any]]) -> float | None:
    years = [utc_of(row["utc"]) / _YEAR_S for row in rows]
    if len(rows) < 3 or years[-1] - years[0] < _LEAST_TREND_YEARS:
        return None
    return statistics.linear_regression(years, [row["total_K"] for row in rows]).slope
