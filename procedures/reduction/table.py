"""Results for a table of points that no run measured, so that it can have a certificate."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from procedures.reduction import verdicts
from procedures.reduction.format import FORMAT, BudgetLine, Point, Results
from procedures.reduction.sections import blank_probe, incomplete_budget, r_tpw_of, warn
from thermometry import from_dict, wr
from thermometry.calibration import Calibration, Its90
from thermometry.its90 import FIXED_POINTS

_SAME_POINT_K = 5e-5
_NOT_OF_THE_CURVE = ("tolerance", "warnings", "quality")


def results_of_table(
    serial: str, fitted: Mapping[str, Any], program: str = "", created_utc: str | None = None
) -> Results:
    """`fitted` is what `prtcal fit` has made: a calibration, a tolerance test or both."""
    tolerance = fitted.get("tolerance")
    curve = from_dict(fitted) if "model" in fitted else None
    rows = fitted["points"] if curve else fitted["tolerance"]["points"]
    pairs = json.dumps([[row["t_C"], row["r_ohm"]] for row in rows])
    digest = hashlib.sha256(pairs.encode("ascii")).hexdigest()
    probe = blank_probe(serial, digest)
    probe["points"] = [_point(row, curve) for row in rows]
    probe["status"] = verdicts.status_of(tolerance) or "calibrated"
    probe["tolerance"] = tolerance
    if tolerance and probe["status"] == "failed":
        probe["reason"] = verdicts.why_failed(tolerance)
    warn(probe, fitted.get("warnings", ()))
    missing = ["stated"] if probe["points"][0]["U_K"] is None else []
    if curve:
        kept = {key: value for key, value in fitted.items() if key not in _NOT_OF_THE_CURVE}
        probe["calibration"] = kept | {"serial": serial}
        probe["quality"] = verdicts.quality_of(curve, fitted.get("quality", {}).get("cvd_error_K"))
        missing += (fitted.get("uncertainty") or {}).get("not_evaluated", [])
        if isinstance(curve, Its90):
            probe["water"]["final_ohm"] = curve.r_tpw_ohm
    probe["draft"] = incomplete_budget(missing)
    return {
        "format": FORMAT,
        "simulated": bool(fitted.get("simulated")),
        "run_id": digest[:12],
        "program": program,
        "state": "finished",
        "reason": None,
        "method": "table",
        "created_utc": created_utc,
        "started_utc": None,
        "measured_utc": None,
        "ended_utc": None,
        "digest": digest,
        "revision": 0,
        "amendments": [],
        "equipment": [],
        "checks": [],
        "warnings": [],
        "draft": [],
        "probes": {serial: probe},
    }


def _point(row: Mapping[str, Any], curve: Calibration | None) -> Point:
    t_c, ohms = row["t_C"], row["r_ohm"]
    expanded_k, k = row.get("U_K"), row.get("k")
    u_k = row.get("u_K") or (expanded_k and expanded_k / row["k"])
    r_tpw = r_tpw_of(curve) if curve else None
    named = [name for name, point in FIXED_POINTS.items() if abs(point.t_c - t_c) < _SAME_POINT_K]
    stated: BudgetLine = {
        "name": "stated",
        "of": None,
        "origin": "entered",
        "distribution": "normal" if u_k else None,
        "u_K": u_k,
        "dof": None,
    }
    return {
        "first": None,
        "name": named[0] if named else None,
        "stage": "",
        "source": None,
        "utc": None,
        "nominal_C": t_c,
        "t_C": t_c,
        "r_ohm": ohms,
        "r_read_ohm": ohms,
        "corrections": [],
        "samples": None,
        "r_tpw_ohm": r_tpw,
        "W": ohms / r_tpw if r_tpw else None,
        "Wr": wr(t_c),
        "r_zero_power_ohm": None,
        "W_zero_power": None,
        "self_heating_K": None,
        "hysteresis_K": None,
        "residual_K": row.get("residual_K"),
        "u_K": u_k,
        "U_K": expanded_k,
        "k": k,
        "dof": None,
        "U_W": None,
        "budget": [stated],
    }
