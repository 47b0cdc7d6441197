"""The one table of error against tolerance for all probes of a run, and summary.csv.

It only arranges the results. Every figure and verdict in it is the certificate's own.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from daq.storage.copies import Copies
from daq.storage.readings_csv import text_cell
from daq.storage.rounding import decimals_of, fixed, two_digits

SUMMARY_FILE = "summary.csv"
MARKS = {"conditional pass": "?", "conditional fail": "!", "fail": "!"}
NO_TOLERANCE = "no tolerance"

_FIGURES = ("t_C", "error_K", "U_K", "limit_K")
_COLUMNS = (*_FIGURES, "verdict")
_HEADER = ("serial", "customer", *_COLUMNS, *(f"as_found_{key}" for key in _COLUMNS), "simulated")
_SAME_POINT_K = 2.0
_LEFT_OUT = ("dropped", "rejected")


class Entry(TypedDict):
    t_C: float
    error_K: float | None
    U_K: float | None
    limit_K: float | None
    verdict: str


class Line(TypedDict):
    serial: str
    customer: str | None
    result: str
    """The probe's status, or a conditional verdict. In an open run, "incomplete" is "waiting",
    "measuring" or "passing"."""
    reason: str | None
    used: float | None
    """The largest |error| / limit."""
    points: list[Entry | None]
    """One for each column."""


class Group(TypedDict):
    """Probes with one tolerance, or with none."""

    specification: str | None
    limit_K: list[float | None]
    U_K: list[float | None]
    """For each column, the least limit and the largest U."""
    probes: list[Line]


class Column(TypedDict):
    name: str | None
    nominal_C: float
    up: bool


class Summary(TypedDict):
    columns: list[Column]
    """The points, from the coldest."""
    decimals: int
    groups: list[Group]
    others: list[Line]
    """Probes that have no figures: dropped, rejected or not measured."""


class _Key(NamedTuple):
    nominal_c: float
    name: str
    up: bool
    visit: int


def summary_of(results: Mapping[str, Any]) -> Summary:
    probes = list(results["probes"].values())
    entries = [_entries(probe) for probe in probes]
    keys = sorted({key for own in entries for key in own})
    grouped: dict[str | None, list[Line]] = {}
    others = []
    for probe, own in zip(probes, entries, strict=True):
        line = _line(probe, [own.get(key) for key in keys], results["state"] in ("new", "open"))
        if own:
            grouped.setdefault((probe["tolerance"] or {}).get("specification"), []).append(line)
        else:
            others.append(line)
    judged = (e for own in entries for e in own.values() if e["error_K"] is not None)
    places = max((decimals_of(entry["U_K"] or 0.01) for entry in judged), default=3)
    return {
        "columns": [{"name": k.name or None, "nominal_C": k.nominal_c, "up": k.up} for k in keys],
        "decimals": min(max(places, 2), 5),
        "groups": [_group(name, lines) for name, lines in grouped.items()],
        "others": others,
    }


def _entries(probe: Mapping[str, Any]) -> dict[_Key, Entry]:
    if probe["status"] in _LEFT_OUT:
        return {}
    tested = (probe["tolerance"] or {}).get("points") or probe["points"]
    visits, entries = Counter[_Key](), dict[_Key, Entry]()
    for point, test in zip(probe["points"], tested, strict=True):
        key = _Key(round(point["nominal_C"], 4), point["name"] or "", point["stage"] == "up", 0)
        visits[key] += 1
        entries[key._replace(visit=visits[key])] = {
            "t_C": test["t_C"],
            "error_K": test.get("error_K"),
            "U_K": test["U_K"],
            "limit_K": test.get("limit_K"),
            "verdict": test.get("verdict") or NO_TOLERANCE,
        }
    return entries


def _line(probe: Mapping[str, Any], points: list[Entry | None], is_open: bool) -> Line:
    shares = [abs(e["error_K"] or 0.0) / e["limit_K"] for e in points if e and e["limit_K"]]
    result, reason = probe["status"], probe["reason"]
    verdict = (probe["tolerance"] or {}).get("verdict", "")
    if result == "incomplete" and is_open:
        result, reason = "passing" if shares else "measuring" if any(points) else "waiting", None
    elif result in ("passed", "failed") and verdict.startswith("conditional"):
        result = verdict
    return {
        "serial": probe["serial"],
        "customer": probe.get("customer"),
        "result": result,
        "reason": reason,
        "used": max(shares, default=None),
        "points": points,
    }


def _group(specification: str | None, lines: list[Line]) -> Group:
    columns = [[*filter(None, one)] for one in zip(*(x["points"] for x in lines), strict=True)]
    limits = ([e["limit_K"] for e in one if e["limit_K"] is not None] for one in columns)
    expanded = ([e["U_K"] for e in one if e["U_K"] and e["error_K"] is not None] for one in columns)
    return {
        "specification": specification,
        "limit_K": [min(one, default=None) for one in limits],
        "U_K": [max(one, default=None) for one in expanded],
        "probes": lines,
    }


def has_errors(summary: Summary) -> bool:
    return any(entry["error_K"] is not None for entry in all_entries(summary))


def all_entries(summary: Summary) -> list[Entry]:
    lines = (line for group in summary["groups"] for line in group["probes"])
    return [entry for line in lines for entry in line["points"] if entry]


def cell_text(entry: Entry | None, decimals: int) -> str:
    """The error with its mark. A bare probe with no tolerance has no error, and shows its U."""
    if entry is None:
        return ""
    if entry["error_K"] is None:
        return f"U\xa0{two_digits(entry['U_K'])}" if entry["U_K"] else "U\xa0?"
    text = fixed(entry["error_K"], decimals)
    text = f"+{text}" if float(text) > 0 else text
    if entry["verdict"] == "outside range":
        return f"({text})"
    return MARKS.get(entry["verdict"], "") + text


def percent(used: float) -> str:
    """Never 100 for a probe that is over its limit."""
    return str(max(round(100 * used), 101 * (used > 1)))


def copy_summary(folder: Path, results: Mapping[str, Any], copies: Copies) -> None:
    """Excel needs the byte-order mark to read UTF-8."""
    if not results["probes"]:
        return
    summary = summary_of(results)
    lines = [line for group in summary["groups"] for line in group["probes"]] + summary["others"]
    by_serial = {line["serial"]: line for line in lines}
    simulated = "yes" if results["simulated"] else "no"
    rows = [
        (text_cell(serial), text_cell(probe.get("customer") or ""), *cells, simulated)
        for serial, probe in results["probes"].items()
        for cells in _rows(by_serial[serial], (probe.get("as_found") or {}).get("points", ()))
    ]
    text = "\ufeff" + "".join(",".join(row) + "\r\n" for row in (_HEADER, *rows))
    copies.write(folder / SUMMARY_FILE, text.encode("utf-8", "replace"))


def _rows(line: Line, as_found: Sequence[Mapping[str, Any]]) -> Iterator[Sequence[str]]:
    entries = [*filter(None, line["points"])]
    paired = _paired(entries, as_found)
    for at, entry in enumerate(entries):
        yield *_cells(entry), *_cells(as_found[paired[at]] if at in paired else {})
    for at, found in enumerate(as_found):
        if at not in paired.values():
            yield *_cells({}), *_cells(found)
    # Without this row, a probe whose few points all pass would look as if it had passed.
    if line["result"] in _LEFT_OUT:
        yield *_cells({"verdict": line["result"]}), *_cells({})
    elif line["result"] in ("incomplete", "waiting", "measuring", "passing"):
        yield *_cells({"verdict": "incomplete"}), *_cells({})


def _paired(entries: Sequence[Entry], as_found: Sequence[Mapping[str, Any]]) -> dict[int, int]:
    """For each entry, its point as found. A pass before the cycling has its own temperatures."""
    gaps = sorted(
        (abs(entry["t_C"] - found["t_C"]), at, other)
        for at, entry in enumerate(entries)
        for other, found in enumerate(as_found)
    )
    paired: dict[int, int] = {}
    for gap_k, at, other in gaps:
        if gap_k <= _SAME_POINT_K and at not in paired and other not in paired.values():
            paired[at] = other
    return paired


def _cells(point: Mapping[str, Any]) -> list[str]:
    figures = ("" if point.get(key) is None else fixed(point[key], 6) for key in _FIGURES)
    return [*figures, point.get("verdict", "")]
