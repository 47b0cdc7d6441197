"""The table that closes a run."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from daq.storage.rounding import as_shown, decimals_of, two_digits
from daq.storage.summary import SUMMARY_FILE, has_errors, summary_of
from daq.terminal import summary as table
from daq.terminal.survey import survey_lines
from daq.terminal.wording import number, plain

_IN_FULL = 3
"""Of more probes than this, only the table of errors is printed."""
_ASSUMED = {
    "rule": "no decision rule was stated, so simple acceptance is assumed",
    "construction": "wire-wound construction is assumed",
    "limits": "the limits were not checked against the standard",
}
_STATUS_STYLES = {"calibrated": "bold green", "passed": "bold green", "incomplete": "bold yellow"}


@dataclass(frozen=True)
class Summary:
    """One probe's results as text, for the terminal and the monitor."""

    serial: str
    status: str
    reason: str | None
    points: list[list[str]]
    """A row of headers, then the points. Empty where there are none."""
    model: str | None
    coefficients: list[tuple[str, str]]
    tolerance: str | None
    notes: list[str]


def summarise(probe: Mapping[str, Any], shared_draft: Sequence[Any] = ()) -> Summary:
    calibration, tolerance = probe["calibration"], probe["tolerance"]
    unpowered = probe.get("calibration_zero_power")
    coefficients = list(_coefficients(calibration)) if calibration else []
    if unpowered:
        coefficients += [(f"{name} at zero power", text) for name, text in _coefficients(unpowered)]
    drafts = [f"Draft: {one['message']}" for one in probe["draft"] if one not in shared_draft]
    return Summary(
        serial=probe["serial"],
        status=probe["status"],
        reason=probe["reason"],
        points=_points(probe),
        model={"its90": "ITS-90", "cvd": "Callendar-Van Dusen"}.get(calibration["model"])
        if calibration
        else None,
        coefficients=coefficients,
        tolerance=_verdict(tolerance) if tolerance else None,
        notes=[*_as_found(probe.get("as_found")), *probe["warnings"], *drafts],
    )


def run_notes(results: Mapping[str, Any]) -> list[str]:
    warnings = (f"Run warning: {text}" for text in results["warnings"])
    return [*warnings, *(f"Draft: {one['message']}" for one in results["draft"])]


def probe_notes(results: Mapping[str, Any]) -> list[str]:
    """Each note once, with the probes that it is about."""
    probes, about = results["probes"].values(), dict[str, list[str]]()
    for probe in probes:
        one = summarise(probe, results["draft"])
        reason = one.reason if one.status == "incomplete" and one.points else None
        for note in filter(None, (reason, *one.notes)):
            about.setdefault(note, []).append(one.serial)
    return [
        f"{'All probes' if len(serials) == len(probes) else ', '.join(serials)}: {note}"
        for note, serials in about.items()
    ]


def print_results(results: Mapping[str, Any]) -> None:
    """Print results.json's essentials on stdout. No number is ever cut or wrapped."""
    from rich.console import Console
    from rich.text import Text

    console = Console(file=sys.stdout, markup=False, emoji=False, highlight=False)

    def sentence(text: str, indent: int, style: str = "") -> None:
        for line in Text(plain(text), style).wrap(console, max(console.width - indent, 20)):
            line.rstrip()
            console.print(Text(" " * indent) + line, soft_wrap=True)

    if results["simulated"]:
        console.print()
        sentence("SIMULATED results: no thermometer was measured", 0, "bold yellow")
    in_full = len(results["probes"]) <= _IN_FULL
    for probe in results["probes"].values() if in_full else ():
        summary = summarise(probe, results["draft"])
        status = (summary.status, _STATUS_STYLES.get(summary.status, "bold red"))
        console.print()
        console.print(Text.assemble((plain(summary.serial), "bold"), ": ", status))
        if summary.reason:
            sentence(summary.reason, 2)
        for measured in (summary.points, _zero_power(probe["points"])):
            for position, line in enumerate(_aligned(measured)):
                console.print(Text(f"  {line}", "" if position else "dim"), soft_wrap=True)
        if summary.model:
            sentence(summary.model, 2, "dim")
        width = max((len(name) for name, _ in summary.coefficients), default=0)
        for name, value in summary.coefficients:
            sign = "" if value.startswith("-") else " "
            console.print(plain(f"    {name:<{width}} = {sign}{value}"), soft_wrap=True)
        if summary.tolerance:
            sentence(summary.tolerance, 2, status[1])
        for note in summary.notes:
            sentence(note, 2, "yellow")
    errors = summary_of(results)
    if has_errors(errors) or not in_full:
        rows = table.rows_of(errors)
        for block in table.blocks(rows, console.width):
            console.print()
            for cells in block:
                line_text = Text.assemble(*((text, table.STYLES[tone]) for text, tone in cells))
                line_text.rstrip()
                console.print(line_text, soft_wrap=True)
        for text, tone in (*table.others(rows), (table.legend(errors), "quiet")):
            if text:
                sentence(text, 0, table.STYLES[tone])
    if not in_full:
        console.print()
        for note in probe_notes(results):
            sentence(note, 0, "yellow")
        sentence(f"Each probe's certificate has its results in full. See also {SUMMARY_FILE}.", 0)
    for line in survey_lines(results["survey"]) if "survey" in results else ():
        console.print(line, soft_wrap=True)
    if notes := run_notes(results):
        console.print()
        for note in notes:
            sentence(note, 0, "yellow")


def _verdict(test: Mapping[str, Any]) -> str:
    beyond = [
        f"{p['t_C']:z.1f} °C" for p in test.get("points", ()) if p["verdict"] == "outside range"
    ]
    unjudged = f" (not judged, being outside its range: {', '.join(beyond)})" if beyond else ""
    assumed = "".join(f"; {_ASSUMED[what]}" for what in test.get("assumed", ()))
    return f"{test['specification']}: {test['verdict']}{unjudged}{assumed}"


def _as_found(found: Mapping[str, Any] | None) -> list[str]:
    if not found or not (points := [p for p in found["points"] if p["error_K"] is not None]):
        return []
    worst = max(points, key=lambda point: abs(point["error_K"]))
    return [
        f"As found ({found['when'].replace('-', ' ')}): {found['verdict']}. The previous "
        f"coefficients err by up to {worst['error_K'] * 1e3:+.1f} mK, at {worst['t_C']:z.1f} °C."
    ]


def _points(probe: Mapping[str, Any]) -> list[list[str]]:
    points = probe["points"]
    step_k = probe["resolution_K"] if probe.get("output") == "temperature" else None
    both_ways = any(point["stage"] == "up" for point in points)
    columns = {
        "Point": [_label(point, both_ways) for point in points],
        "t/°C": [number(point["t_C"], f"z.{_decimals(point)}f") for point in points],
        "R/Ω": [number(point["r_ohm"], ".6f") for point in points],
        "W": [number(point["W"], ".8f") for point in points],
        "I/mA": [number(point.get("loop_A"), ".4f", 1e3) for point in points],
        "Indicated/°C": [_indicated(point, step_k) for point in points],
        "Error/K": [number(point.get("error_K"), f"+z.{_decimals(point)}f") for point in points],
        "U/mK": [two_digits(point["U_K"] * 1e3) if point["U_K"] else "" for point in points],
        "k": [number(point["k"], ".2f") for point in points],
        "Residual/mK": [number(point["residual_K"], "+z.2f", 1e3) for point in points],
    }
    filled = [[header, *cells] for header, cells in columns.items() if any(cells)]
    return [list(row) for row in zip(*filled, strict=True)]


def _decimals(point: Mapping[str, Any]) -> int:
    """An indication has those of its U."""
    if point.get("indicated_C") is None or not point["U_K"]:
        return 4
    return max(0, decimals_of(point["U_K"]))


def _indicated(point: Mapping[str, Any], step_k: float | None) -> str:
    if step_k:
        return as_shown(point["indicated_C"], _decimals(point), step_k)
    return number(point.get("indicated_C"), f"z.{_decimals(point)}f")


def _label(point: Mapping[str, Any], both_ways: bool) -> str:
    name = point["name"] or (point["stage"] if both_ways else "")
    return f"{name} (check)".strip() if point.get("check_point") else name


def _zero_power(points: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A table of its own, because the first already fills 80 columns."""
    rows = [
        [
            number(point["t_C"], "z.4f"),
            number(point["r_zero_power_ohm"], ".6f"),
            number(point["W_zero_power"], ".8f"),
            number(point["self_heating_K"], "z.2f", 1e3),
        ]
        for point in points
        if point.get("r_zero_power_ohm") is not None
    ]
    head = ["t/°C", "R(0 mA)/Ω", "W(0 mA)", "Self-heating/mK"]
    filled = [column for column in zip(head, *rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*filled, strict=True)]


def _coefficients(calibration: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, name in (("r_tpw_ohm", "R(TPW)"), ("r0_ohm", "R0")):
        if calibration.get(key) is not None:
            yield name, f"{calibration[key]:.6f} Ω"
    for name, value in calibration["coefficients"].items():
        yield name, f"{value:.8e}" if value else "0"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [plain("  ".join(map(str.rjust, row, widths))).rstrip() for row in rows]
