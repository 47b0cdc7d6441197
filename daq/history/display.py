"""A history for people: in the terminal, and as a PDF."""

from collections.abc import Mapping, Sequence
from typing import Any

from procedures.stamps import iso, utc_of

_WIDTH, _HALF_HEIGHT = 64, 6
_LISTED = 30
_HEAD = ("Date (UTC)", "Record", "By", "R(TPW) / Ω", "Drift / mK", "Total / mK", "")
_DAY_S = 86400


def as_text(history: Mapping[str, Any]) -> str:
    entries = history["entries"]
    # Every calibration, and the latest checks.
    shown = [
        e for at, e in enumerate(entries) if e["kind"] != "check" or at >= len(entries) - _LISTED
    ]
    rows = [_HEAD, *map(_cells, shown)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [history["serial"] + " (SIMULATED)" * history["simulated"], ""]
    for row in rows:
        cells = [
            cell.rjust(width) if 3 <= at <= 5 else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells).rstrip())
    if len(shown) < len(entries):
        lines.append(f"{len(entries) - len(shown)} earlier checks are in --json and in --pdf.")
    return "\n".join([*lines, "", *_control_chart(history), _summary(history)])


def check_text(history: Mapping[str, Any], entry: Mapping[str, Any]) -> str:
    name = history["serial"] + " (SIMULATED)" * history["simulated"]
    reading = f"{name}: R(TPW) = {entry['r_tpw_ohm']:#.8g} Ω"
    if entry is history["entries"][0] and entry["baseline_ohm"] == entry["r_tpw_ohm"]:
        return f"{reading}. This is its first record."
    return (
        f"{reading}, {entry['drift_K'] * 1e3:+z.2f} mK from {entry['baseline_ohm']:#.8g} Ω. "
        f"The limit is {history['limit_K'] * 1e3:g} mK."
    )


def as_pdf(history: Mapping[str, Any]) -> bytes:
    from daq.certificates import document
    from daq.certificates.charts import Series, chart
    from daq.certificates.issue import frame
    from daq.certificates.typesetting import typeset
    from daq.certificates.wording import Wording

    say, limit, valued = Wording(), history["limit_K"] * 1e3, _valued(history)
    days = [utc_of(entry["utc"]) / _DAY_S for entry in valued]

    def points(kind: str, within: Sequence[bool]) -> list[tuple[float, float]]:
        chosen = [e for e in valued if e["kind"] == kind and e["within"] in within]
        return [(utc_of(entry["utc"]) / _DAY_S, entry["drift_K"] * 1e3) for entry in chosen]

    ends = (min(days, default=0.0) - 1, max(days, default=0.0) + 1)
    series = [
        Series(points("check", [True]), "dots", "Check"),
        Series(points("check", [False]), "dots", "Check past the limit", -1),
        Series(points("calibration", [True, False]), "crosses", "Calibration", 1),
        Series([(day, limit) for day in ends], "dashed", "Limit", -1),
        Series([(day, -limit) for day in ends], "dashed", "", -1),
    ]
    control = chart(
        series, ("Date", "Drift / mK"), say.number, x_text=lambda day: iso(day * _DAY_S)[:10]
    )
    rows = [
        [say.number(cell) if 3 <= at <= 5 else cell for at, cell in enumerate(_cells(entry))]
        for entry in history["entries"]
    ]
    marks = [say.text("word.simulated")] * history["simulated"]
    content = frame(say, "a4", "Thermometer history", history["serial"], marks) | {
        "summary": [document.paragraph(_summary(history)), *[control] * bool(valued)],
        "sections": [
            document.section("entries", "Records", [document.table(_HEAD, rows, "wwwnnnt")])
        ],
    }
    return typeset(content, {}, utc_of(history["entries"][-1]["utc"]))


def _valued(history: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [entry for entry in history["entries"] if entry["drift_K"] is not None]


def _cells(entry: Mapping[str, Any]) -> tuple[str, ...]:
    numbers = ["", "", ""]
    if entry["r_tpw_ohm"]:
        in_mk = [f"{entry[key] * 1e3:z.2f}" for key in ("drift_K", "total_K")]
        numbers = [f"{entry['r_tpw_ohm']:#.8g}", *in_mk]
    status = "" if entry["status"] in ("calibrated", "measured") else f", {entry['status']}"
    flag = "past the limit" if entry["within"] is False else ""
    when = entry["utc"][:16].replace("T", " ")
    return (when, entry["kind"] + status, entry["by"] or "", *numbers, flag)


def _summary(history: Mapping[str, Any]) -> str:
    trend = history["trend_K_per_year"]
    return (
        "Drift is from the calibration before, or from the first record where there is none. "
        f"The limit is {history['limit_K'] * 1e3:g} mK."
    ) + ("" if trend is None else f" The trend is {trend * 1e3:+z.2f} mK a year.")


def _control_chart(history: Mapping[str, Any]) -> list[str]:
    """In ASCII, which every console and log file can show."""
    valued, limit = _valued(history), history["limit_K"]
    if len(valued) < 2:
        return []
    top = max(1.5 * limit, *(abs(entry["drift_K"]) for entry in valued))
    limit_row = max(1, round(limit / top * _HALF_HEIGHT))
    start = utc_of(valued[0]["utc"])
    span = max(utc_of(valued[-1]["utc"]) - start, 1.0)
    fills = {0: ".", limit_row: "-", -limit_row: "-"}
    levels = range(_HALF_HEIGHT, -_HALF_HEIGHT - 1, -1)
    grid = {level: [fills.get(level, " ")] * _WIDTH for level in levels}
    for entry in sorted(valued, key=lambda entry: (entry["kind"] != "check", not entry["within"])):
        column = round((utc_of(entry["utc"]) - start) / span * (_WIDTH - 1))
        mark = "!" if not entry["within"] else "o" if entry["kind"] == "check" else "C"
        grid[round(entry["drift_K"] / top * _HALF_HEIGHT)][column] = mark
    labels = {_HALF_HEIGHT: top, -_HALF_HEIGHT: -top, limit_row: limit, -limit_row: -limit, 0: 0.0}
    lines = [
        (f"{labels[level] * 1e3:8.4g} mK |" if level in labels else f"{'|':>13}") + "".join(row)
        for level, row in grid.items()
    ]
    dates = valued[0]["utc"][:10] + valued[-1]["utc"][:10].rjust(_WIDTH - 10)
    key = "o check   C calibration   ! past the limit"
    return [*map(str.rstrip, lines), " " * 13 + dates, " " * 13 + key, ""]
