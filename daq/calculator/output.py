"""The calculator's results as text, CSV or JSON."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq.storage.readings_csv import text_cell
from daq.storage.rounding import as_shown, two_digits
from thermometry.subranges import SUBRANGES
from thermometry.tolerance import telling_decimals

# Each column's title, and its digits for reading and for a file.
_COLUMNS = {
    "t_C": ("t / °C", 4, 6),
    "Wr": ("Wr", 8, 10),
    "W": ("W", 8, 10),
    "dW_dt": ("dW/dt / K⁻¹", 8, 10),
    "r_ohm": ("R / Ω", 6, 9),
    "U_K": ("U / K", 4, 6),
}
# What a table of errors may show of a reading: its key, title, scale and digits.
_READ = (
    ("r_ohm", "R / Ω", 1, 6),
    ("loop_A", "I / mA", 1e3, 4),
    ("indicated_C", "indicated / °C", 1, 4),
)
_NUMBER = re.compile(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?")
_RULES = {
    "simple": "simple acceptance",
    "guard-band": "binary, with a guard band of U",
    "four-outcomes": "four outcomes, with a guard band of U",
}


def columns_json(columns: Mapping[str, np.ndarray], kept: Mapping[str, list[str]]) -> str:
    lists = {key: [v if v == v else None for v in c.tolist()] for key, c in columns.items()}
    return json.dumps(lists | ({"other_columns": kept} if kept else {}), allow_nan=False)


def columns_csv(columns: Mapping[str, np.ndarray], kept: Mapping[str, list[str]]) -> str:
    cells = [[key, *_cells(key, column, csv=True)] for key, column in columns.items()]
    cells += [list(map(_inert, [heading, *texts])) for heading, texts in kept.items()]
    return "\n".join(map(",".join, zip(*cells, strict=True)))


def columns_text(columns: Mapping[str, np.ndarray], kept: Mapping[str, list[str]]) -> str:
    cells = [list(map(_printable, [heading, *texts])) for heading, texts in kept.items()]
    for key, column in columns.items():
        cells.append([_COLUMNS[key][0] if key in _COLUMNS else "", *_cells(key, column, csv=False)])
    return "\n".join(aligned(list(zip(*cells, strict=True))))


def _inert(text: str) -> str:
    """A negative number stays a number. Other text must not become a formula."""
    return text if _NUMBER.fullmatch(text) else text_cell(text)


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)[1:-1]


def fit_text(result: Mapping[str, Any]) -> str:
    parts = []
    if "model" in result:
        parts += [_equation(result), _points(result), _quality(result)]
    if "tolerance" in result:
        parts.append(_tolerance(result["tolerance"], result))
    elif "output" in result:
        parts.append(aligned(_errors(result, [4] * len(result["points"]))))
    return "\n\n".join("\n".join(lines) for lines in parts)


def _cells(key: str, column: np.ndarray, csv: bool) -> list[str]:
    if key == "extrapolated":
        words = ("no", "yes") if csv else ("", "extrapolated")
        return [words[flag] for flag in column.tolist()]
    if key == "U_K" and not csv:
        return [two_digits(value) if value == value else "" for value in column.tolist()]
    digits = _COLUMNS[key][1 + csv]
    return [f"{value:z.{digits}f}" if value == value else "" for value in column.tolist()]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]


def _equation(result: Mapping[str, Any]) -> list[str]:
    span = "from {:z.7g} °C to {:z.7g} °C".format(*result["range_C"])
    values = {name: f"{value: .9e}" for name, value in result["coefficients"].items()}
    if result["model"] == "its90":
        numbers = [str(n) for n, subrange in SUBRANGES.items() if subrange.names[0] in values]
        title = f"ITS-90, sub-range{'s' * (len(numbers) - 1)} {' and '.join(numbers)}, {span}"
        if len(numbers) == 2:
            title += f" ({numbers[0]} below 0.01 °C, {numbers[1]} above)"
        values = {"R(TPW)": f"{result['r_tpw_ohm']: .10g} Ω"} | values
    else:
        title = f"Callendar-Van Dusen, {span}"
        greek = zip("αδβ", result["callendar"].values(), strict=True)
        values = {"R0": f"{result['r0_ohm']: .10g} Ω"} | values
        values |= {letter: f"{value: .10g}" for letter, value in greek}
    return [title, *(f"  {name:<7}{value}" for name, value in values.items())]


def _points(result: Mapping[str, Any]) -> list[str]:
    weighted = "u_K" in result["points"][0]
    rows = [["t / °C", "R / Ω", "W", "Wr", "residual / mK"] + ["u / mK"] * weighted + [""]]
    for point in result["points"]:
        row = [f"{point[key]:z.{_COLUMNS[key][1]}f}" for key in ("t_C", "r_ohm", "W", "Wr")]
        row.append(f"{point['residual_K'] * 1e3:z.2f}")
        row += [two_digits(point["u_K"] * 1e3)] if weighted else []
        rows.append([*row, "check point" if point["check_point"] else ""])
    return aligned(rows)


def _quality(result: Mapping[str, Any]) -> list[str]:
    quality = result["quality"]
    lines = [f"α = {quality['alpha']:.7f}: {quality['grade']} grade."]
    if quality["grade"] != "industrial":
        lines += [
            f"W({c['point']}) = {c['W']:.6f}{' (interpolated)' * bool(c.get('interpolated'))}; "
            + f"an SPRT's is {c['relation']} {c['limit']}: "
            + ("met." if c["met"] else "not met.")
            for c in quality.get("purity", ())
        ]
    if "cvd_error_K" in quality:
        error = two_digits(quality["cvd_error_K"] * 1e3)
        lines.append(f"With these points, CVD itself departs from ITS-90 by up to {error} mK.")
    if "uncertainty" in result:
        low, high = (two_digits(end(result["uncertainty"]["U_K"]) * 1e3) for end in (min, max))
        span = f"is {low} mK" if low == high else f"runs from {low} mK to {high} mK"
        ks = dict.fromkeys(f"{end(result['uncertainty']['k']):.2f}" for end in (min, max))
        lines.append(f"U (about 95 %) {span}, with k = {' to '.join(ks)}; `prtcal table` lists it.")
        if result["uncertainty"]["not_evaluated"]:
            lines.append("U leaves out the uncertainty of the resistance that was held.")
    else:
        lines.append("The uncertainty is not evaluated: the table has no column u_mK.")
    return lines


def _errors(result: Mapping[str, Any], places: Sequence[int]) -> list[list[str]]:
    """Headings, then a row for each point: what was read, the error, any limit, and U."""
    test = result.get("tolerance")
    points = result["points"] if "output" in result else result["tolerance"]["points"]
    read = [column for column in _READ if points[0].get(column[0]) is not None]
    heads = [head for _, head, _, _ in read]
    rows = [["t / °C", *heads, "error / K", *["limit / K"] * bool(test), "U / K", ""]]
    for at, (point, digits) in enumerate(zip(points, places, strict=True)):
        row = [f"{point['t_C']:z.4f}", *(f"{point[key] * by:z.{n}f}" for key, _, by, n in read)]
        if result.get("output") == "temperature":
            row[-1] = as_shown(point["indicated_C"], 4, result["resolution_K"])
        row.append(f"{point['error_K']:+z.{digits}f}")
        judged = test["points"][at] if test else {}
        if test:
            row.append("-" if judged["limit_K"] is None else f"{judged['limit_K']:.{digits}f}")
        row.append("-" if point["U_K"] is None else two_digits(point["U_K"]))
        rows.append([*row, judged.get("verdict", "")])
    return rows


def _tolerance(test: Mapping[str, Any], result: Mapping[str, Any]) -> list[str]:
    judged = [point["t_C"] for point in test["points"] if point["limit_K"] is not None]
    places = [
        4
        if point["limit_K"] is None
        else telling_decimals(point["error_K"], point["limit_K"], point["U_K"], test["rule"], 4)
        for point in test["points"]
    ]
    span = ""
    if len(judged) < len(test["points"]):
        span = f" from {min(judged):g} °C to {max(judged):g} °C only"
    standard = f", curve {test['curve']}, R0 = {test['r0_ohm']:g} Ω" if test["curve"] else ""
    return [
        f"{test['specification']}{standard}",
        *aligned(_errors(result, places)),
        *test["notes"],
        f"Result: {test['verdict'].upper()}{span} (decision rule: {_RULES[test['rule']]}).",
    ]
