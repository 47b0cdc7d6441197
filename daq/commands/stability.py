"""`stability`: the engine's rule, replayed on a log."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.commands import calculator
from daq.errors import InputError

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def stability(
    log: Annotated[Path, Argument(metavar="LOG", help="A table of times and readings.")],
    window: Annotated[str, Option(metavar="W", help='The time judged, such as "5 min".')],
    drift: Annotated[str, Option(metavar="D", help='The drift limit, such as "2 mK/min".')],
    scatter: Annotated[
        str, Option(metavar="S", help='The standard deviation about the trend, such as "5 mK".')
    ],
    hold: Annotated[str, Option(metavar="H", help="How long the rule must have held.")] = "0 s",
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the replay as PNG, SVG or PDF.")
    ] = None,
    t_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Judge only this column: a heading or a number.")
    ] = None,
    time_column: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of times: a heading or a number.")
    ] = None,
    interval: Annotated[
        str | None, Option(metavar="I", help='Or the time between rows, such as "20 s".')
    ] = None,
    calibration: calculator.CalibrationFile = None,
    curve: calculator.Curve = None,
    r_tpw: calculator.RTpw = None,
    r_ice: calculator.RIce = None,
    standard_resistor: calculator.StandardResistor = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Replay the stability rule on a log, and suggest limits."""
    from daq.calculator import stability_output
    from daq.calculator.convert import load_thermometer
    from daq.calculator.logs import LogOptions, read_log
    from daq.calculator.stability_log import judge
    from procedures.stability import Limits

    limits = Limits(
        _limit("--window", window, "duration"),
        _limit("--drift", drift, "drift"),
        _limit("--scatter", scatter, "difference"),
        _limit("--hold", hold, "duration", least=0.0),
    )
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: end the name with one of {', '.join(_PLOT_SUFFIXES)}")
    if plot and not plot.parent.is_dir():
        raise InputError(f"--plot {plot}: there is no folder {plot.parent}; make it first")
    converting = calibration is not None or curve is not None
    own = {"r_tpw": r_tpw, "r_ice": r_ice, "standard_resistor": standard_resistor}
    calculator.only_with("--calibration or --curve", converting, **own)
    calculator.only_with("no --time-column beside it", time_column is None, interval=interval)
    interval_s = None if interval is None else _limit("--interval", interval, "duration", 1e-6)
    with calculator.refusing():
        thermometer = (
            load_thermometer(calibration, curve, r_tpw, r_ice, None) if converting else None
        )
    options = LogOptions(
        sheet,
        t_column,
        time_column,
        interval_s,
        thermometer,
        standard_resistor,
        curve is not None,
    )
    readings = read_log(log, options)
    judgement = judge(readings, limits)
    for warning in (*readings.warnings, *judgement.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if plot:
        from daq.calculator import stability_plot

        slowest = judgement.slowest.log
        shown = replace(slowest, times_s=slowest.times_s - stability_output.origin_s(judgement))
        stability_plot.plot(plot, stability_output.outcome(judgement), shown, limits)
    if as_json:
        print(json.dumps(stability_output.as_json(judgement)))
    else:
        print(stability_output.as_text(judgement))


def _limit(option: str, text: str, kind: str, least: float = 1e-12) -> float:
    from procedures.settings.quantities import parse

    try:
        value = parse(text, kind)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if value < least:
        rule = "be above zero" if least else "not be negative"
        raise InputError(f"{option}: must {rule}, but found {text!r}")
    if value > 1e7:
        raise InputError(f"{option}: {text!r} is too large to be a limit; check its unit")
    return value


COMMANDS = [stability]
