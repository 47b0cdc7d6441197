"""One probe's results from several runs, such as a hot one and a cold one."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from procedures.reduction import budget, verdicts
from procedures.reduction.corrections import likely_shape
from procedures.reduction.entered import Term
from procedures.reduction.floors import floor_of_job
from procedures.reduction.format import COMPONENTS
from procedures.reduction.sections import curve_uncertainty, incomplete_budget, r_tpw_of, warn
from procedures.settings import Job, Probe
from thermometry import Calibration, CalibrationError, Fit, Point, fit_cvd, fit_its90, from_dict
from thermometry.calibration import NEAR_ZERO_K, tpw_reach
from thermometry.its90 import TPW_C
from thermometry.remarks import remark
from thermometry.uncertainty.inputs import Input
from thermometry.uncertainty.propagation import through_fit

_RANDOM = ("repeatability", "drift", "resolution")
_OF_THE_PROBE = ("hysteresis", "r-tpw-change", "zero-change")
_FIT_SOURCES = ("non-uniqueness", "interpolation", "cvd-error", "residuals")

Results = dict[str, Any]
Run = Mapping[str, Any]
"""A run's own keys of results.json, and under "probe" those of this probe."""


def joined(job: Job, probe: Probe, own: Run, others: Sequence[Run]) -> Results:
    """Raises CalibrationError where the runs cannot be joined."""
    results: Any = deepcopy(own["probe"])
    hosts = list(results["points"])
    made = results["calibration"]
    shape = from_dict(made) if made else likely_shape(job, probe.serial)
    results["joined"], added = [], []
    for other in others:
        theirs = deepcopy(other["probe"])
        # A row's number means nothing in another journal.
        added.append([p | {"first": None, "run_id": other["run_id"]} for p in theirs["points"]])
        overlap = _overlap(shape, results["points"], added[-1])
        keys = ("run_id", "revision", "started_utc", "measured_utc", "method", "equipment")
        results["joined"].append(
            {key: other[key] for key in keys}
            | {"digest": theirs["digest"], "overlap": overlap, "room": other.get("room")}
            | {"change_K": theirs["water"]["change_K"]}
        )
        results["points"] += added[-1]
        results["omitted"] += [point | {"first": None} for point in theirs["omitted"]]
        for key in ("draft", "remarks", "warnings"):
            results[key] += [one for one in theirs[key] if one not in results[key]]
        warn(results, [_disagreement(row) for row in overlap if not row["agrees"]])
        if results.get("as_found") and theirs.get("as_found"):
            _join_as_found(results["as_found"], theirs["as_found"])
    results["status"], results["reason"] = "calibrated", None
    if probe.fit:
        _refit(job, probe, results, [hosts, *added], [own, *others])
    if test := probe.tolerance:
        results["tolerance"] = tolerance = verdicts.tolerance_of(
            test.limits(), test.curve, probe.nominal, test.stated_rule, results["points"]
        )
        results["status"] = verdicts.status_of(tolerance) or "calibrated"
        if results["status"] == "failed":
            results["reason"] = verdicts.why_failed(tolerance)
    return dict(results)


def _overlap(
    shape: Calibration, ours: Sequence[Any], theirs: Sequence[Any]
) -> list[dict[str, Any]]:
    rows = []
    for point in theirs:
        # Like is compared with like, so that hysteresis does not pass for disagreement.
        near = [one for one in ours if abs(one["t_C"] - point["t_C"]) <= NEAR_ZERO_K]
        if not (same := min(near, key=lambda one: one["stage"] != point["stage"], default=None)):
            continue
        there_k, here_k = (shape.temperature(one["r_ohm"]) - one["t_C"] for one in (point, same))
        difference_k = there_k - here_k
        limit_k = math.hypot(point["U_K"] or 0.0, same["U_K"] or 0.0)
        row = {"t_C": point["nominal_C"], "difference_K": difference_k, "limit_K": limit_k}
        rows.append(row | {"agrees": abs(difference_k) <= limit_k})
    if not rows:
        raise CalibrationError(
            "the runs share no temperature, so nothing shows that the probe stayed the same; "
            "measure one point, such as 0 °C, in both"
        )
    return rows


def _disagreement(row: Mapping[str, Any]) -> str:
    text = (
        "At {t} °C the joined runs differ by {mk} mK, more than their combined uncertainty of "
        "{limit} mK."
    )
    sizes = {"mk": f"{row['difference_K'] * 1e3:+.1f}", "limit": f"{row['limit_K'] * 1e3:.1f}"}
    return remark("runs-disagree", text, t=f"{row['t_C']:g}", **sizes)


def _join_as_found(ours: Results, theirs: Mapping[str, Any]) -> None:
    """Only where one statement holds for both."""
    if all(ours[key] == theirs[key] for key in ("when", "calibrated", "limit")):
        ours["points"] += theirs["points"]
        ours["verdict"] = "fail" if theirs["verdict"] == "fail" else ours["verdict"]


def _refit(
    job: Job, probe: Probe, results: Any, groups: Sequence[Sequence[Any]], runs: Sequence[Run]
) -> None:
    made, fitted, propagated = _fitted(job, probe, results, "calibration", groups, runs)
    results["calibration"] = made
    results["curve_uncertainty"] = curve_uncertainty(made, floor_of_job(job))
    largest = zip(propagated.sources, propagated.largest_k.tolist(), strict=True)
    own = [Term(s, u) for s, u in largest if s.name in _FIT_SOURCES or s.key == "overlap"]
    results["fit_budget"] = budget.lines(own)
    curve, listed = fitted.calibration, results["points"]
    results["quality"] = verdicts.quality_of(curve, propagated.cvd_error_k, listed)
    others = [draft for draft in results["draft"] if draft["code"] != "incomplete-budget"]
    results["draft"] = incomplete_budget(propagated.stored["not_evaluated"]) + others
    warn(results, [text for text in fitted.warnings if text not in results["warnings"]])
    key = "calibration_zero_power"
    if all(had := [run["probe"][key] for run in runs]):
        unpowered = [[*map(_at_zero_power, group)] for group in groups]
        results[key] = _fitted(job, probe, results, key, unpowered, runs)[0]
    elif any(had):
        results[key] = None
        warn(results, ["Not every run has a zero-power calibration, so the joined one has none."])


def _at_zero_power(point: Mapping[str, Any]) -> dict[str, Any]:
    """The extrapolation adds only the scatter of the readings at the two currents."""
    ohms, w, u_k = point["r_zero_power_ohm"], point["W_zero_power"], point["u_zero_power_K"]
    lines = [dict(line) for line in point["budget"]]
    scatter = next(line for line in lines if line["name"] == "repeatability")
    added_k2 = max(0.0, u_k**2 - point["u_K"] ** 2)
    scatter["u_K"] = math.sqrt((scatter["u_K"] or 0.0) ** 2 + added_k2)
    stated = {"u_K": u_k, "U_K": point["U_zero_power_K"], "k": point["k_zero_power"]}
    return {**point, "r_ohm": ohms, "W": w, "r_tpw_ohm": w and ohms / w, "budget": lines} | stated


def _fitted(
    job: Job,
    probe: Probe,
    results: Any,
    key: str,
    groups: Sequence[Sequence[Any]],
    runs: Sequence[Run],
) -> tuple[dict[str, Any], Fit, Any]:
    """The calibration that replaces that under `key`. Each point gets its residual."""
    by_ratio = probe.fit == "its90"
    listed = [point for group in groups for point in group]
    anchors = [_anchors(group) for group in groups] if by_ratio else []
    r_tpw = anchors[0][0]["r_tpw_ohm"] if by_ratio else None
    # Each run's W is formed with its own R(TPW).
    ohms = [p["W"] * r_tpw if by_ratio else p["r_ohm"] for p in listed]
    missing = {line["name"] for p in listed for line in p["budget"] if line["u_K"] is None}
    weighed = not missing and all(p["u_K"] for p in listed)
    points = [
        Point(p["t_C"], r, p["u_K"] if weighed else None, p["check_point"])
        for p, r in zip(listed, ohms, strict=True)
    ]

    def fit(given: Sequence[Point], diagnose: bool = False) -> Fit:
        if by_ratio:
            return fit_its90(given, diagnose=diagnose)
        return fit_cvd(given, diagnose=diagnose)

    fitted = fit(points, diagnose=True)
    curve = fitted.calibration
    components, sources = _components(curve, groups, anchors, results["joined"])
    if by_ratio:
        components, sources = _with_pairs(curve, components, sources, groups, anchors, runs)
    floor = floor_of_job(job)
    loops_k2 = sum((p["hysteresis_K"] or 0.0) ** 2 / 4 for p in listed)
    unknown = [name for name in COMPONENTS if name in missing]
    propagated = through_fit(
        points, fit, components, sources, unknown, known_scatter_k2=loops_k2, floor=floor
    )
    rows = []
    for point, r in zip(listed, ohms, strict=True):
        miss = curve.temperature(r) - point["t_C"]
        point["residual_K"] = miss if math.isfinite(miss) else None
        kept = {name: point[name] for name in ("t_C", "Wr", "residual_K", "u_K", "U_K", "k")}
        checked = {"check_point": True} if point["check_point"] else {}
        rows.append(kept | {"r_ohm": r, "W": r / r_tpw_of(curve)} | checked)
    stamp = ("format", "serial", "simulated", "run_id", "revision", "current_A")
    made = {name: results[key][name] for name in stamp} | {
        "measured_utc": max(run["measured_utc"] for run in runs),
        **curve.to_dict(),
        "points": rows,
        "uncertainty": propagated.stored,
    }
    return made, fitted, propagated


def _anchors(points: Sequence[Any]) -> list[Any]:
    found = [p for p in points if abs(p["t_C"]) <= NEAR_ZERO_K and p["r_tpw_ohm"]]
    if not found:
        raise CalibrationError("ITS-90 needs R(TPW) from each run")
    return [p for p in found if p["t_C"] == TPW_C][-1:] or found


def _components(
    curve: Calibration,
    groups: Sequence[Sequence[Any]],
    anchors: Sequence[Sequence[Any]],
    others: Sequence[Run],
) -> tuple[Any, list[Input]]:
    """From the points' budgets. Those have no signs, so each component counts as independent or
    as one error in all the points, whichever gives more."""
    listed = [point for group in groups for point in group]
    row_of, identity = {id(point): row for row, point in enumerate(listed)}, np.eye(len(listed))
    columns, sources = [], []
    for row, point in enumerate(listed):
        for line in filter(lambda line: line["u_K"], point["budget"]):
            name, measured = line["name"], line["origin"] == "measured"
            source = Input(
                *(name, line["of"], line["origin"], line["distribution"] == "rectangular"),
                dof=line["dof"] or math.inf,
                key=row,
                cancels=name not in _OF_THE_PROBE,
                reached=name == "head" or (name == "hysteresis" and measured),
                series=None if name in _RANDOM else "runs",
            )
            sources.append(source)
            columns.append(identity[row] * line["u_K"])
    components = np.column_stack(columns)
    reach = tpw_reach(curve, np.array([point["t_C"] for point in listed]))
    at_tpw = [components[[row_of[id(p)] for p in each]].mean(axis=0) for each in anchors]
    for number, (group, other) in enumerate(zip(groups[1:], others, strict=True), 1):
        rows = [row_of[id(point)] for point in group]
        if anchors:
            components[rows] += np.outer(reach[rows], at_tpw[0] - at_tpw[number])
        # Nothing says in which of the two states the probe is now, or was at each point.
        step_k = max(abs(row["difference_K"]) for row in other["overlap"])
        moved = np.zeros(len(listed))
        moved[rows] = step_k / math.sqrt(3) * (reach[rows] if anchors else 1.0)
        components = np.column_stack([components, moved])
        at_tpw = [np.append(each, 0.0) for each in at_tpw]
        sources.append(Input("r-tpw-change", None, "measured", True, key="overlap", cancels=False))
    return components, sources


def _with_pairs(
    curve: Calibration,
    components: Any,
    sources: Sequence[Input],
    groups: Sequence[Sequence[Any]],
    anchors: Sequence[Sequence[Any]],
    runs: Sequence[Run],
) -> tuple[Any, list[Input]]:
    """A W that has its own reading in water bears that one's random errors, and the last one's."""
    every, start = list(sources), 0
    for group, own, run in zip(groups, anchors, runs, strict=True):
        anchor = start + next(i for i, point in enumerate(group) if point is own[0])
        random = [i for i, s in enumerate(sources) if s.key == anchor and s.name in _RANDOM]
        followed = {reading["after"] for reading in run["probe"]["water"]["readings"]} - {None}
        for row, point in enumerate(group, start):
            if point["name"] in followed:
                parts = tpw_reach(curve, point["t_C"]) * components[anchor, random]
                components[row, random] += parts
                paired = np.outer(np.eye(len(components))[row], -parts)
                components = np.column_stack([components, paired])
                every += [replace(sources[i], key=("pair", row)) for i in random]
        start += len(group)
    return components, every
