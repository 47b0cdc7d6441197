"""`plan`, `run` and `resume`."""

import contextlib
import enum
import glob
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError


def _matching(paths: list[Path]) -> list[Path]:
    """Windows shells leave `job-*.toml` to the program. No file there has * or ? in its name."""
    if sys.platform != "win32":
        return paths
    patterns = (str(path).replace("[", "[[]") for path in paths)
    found = (sorted(map(Path, glob.glob(pattern))) for pattern in patterns)
    return [each for path, files in zip(paths, found, strict=True) for each in files or [path]]


_Procedures = Annotated[
    list[Path],
    typer.Argument(
        metavar="PROCEDURE", help="Procedure files, in the order to run.", callback=_matching
    ),
]
_Bench = Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")]
_Start = Annotated[
    str | None, typer.Option(metavar="TIME", help='Begin later: 22:30, or "2027-06-30 22:30".')
]
_Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Record the bytes exchanged with instruments.")
]
_Monitor = Annotated[bool, typer.Option("--monitor", help="Serve a live page on this PC.")]
_Json = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]


class OnFailure(enum.StrEnum):
    STOP = "stop"
    CONTINUE = "continue"


def plan(
    procedures: _Procedures,
    bench: _Bench,
    start: _Start = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Time a dry run, from earlier dry runs.")
    ] = False,
    as_json: _Json = False,
) -> None:
    """Check procedures; list their steps, times and prompts."""
    from daq.commands.timetable import lines
    from daq.messages import warn
    from daq.runs.create import prepare
    from daq.runs.start_time import parse_start
    from daq.runs.timetable import timetable
    from drivers.core.clock import SystemClock

    now_utc = SystemClock().utc()
    start_utc = now_utc if start is None else parse_start(start, now_utc)
    table = timetable(prepare(procedures, bench), start_utc, simulate)
    print(
        json.dumps(table, indent=2) if as_json else "\n".join(lines(table, start_utc)), flush=True
    )
    for text in dict.fromkeys(text for each in table["procedures"] for text in each["warnings"]):
        warn(text)


def run(
    procedures: _Procedures,
    bench: _Bench,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run folder. Without it, a new one in the records."),
    ] = None,
    start: _Start = None,
    on_failure: Annotated[
        OnFailure, typer.Option(help="Whether later procedures run after one has failed.")
    ] = OnFailure.STOP,
    monitor: _Monitor = False,
    trace: _Trace = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="A dry run on simulated instruments.")
    ] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the dry run.")] = None,
    faults: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Faults of the dry run: random, or open-probe@2h,..."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", min=1, max=1e6, help="Slow the dry run to N times real time."),
    ] = None,
    attended: Annotated[
        bool, typer.Option("--attended", help="Answer the dry run's prompts yourself.")
    ] = False,
    as_json: _Json = False,
) -> None:
    """Run procedures on the bench, or as a dry run."""
    dry = {"--seed": seed, "--faults": faults, "--speed": speed, "--attended": attended or None}
    for flag in (flag for flag, value in dry.items() if value is not None and not simulate):
        raise InputError(f"{flag} belongs to a dry run; add --simulate")
    from daq.runs import launch
    from daq.runs.create import prepare

    request = launch.Request(
        out=out,
        simulate=simulate,
        seed=seed or 0,
        faults=faults,
        speed=speed,
        attended=attended,
        start=start,
        on_failure=on_failure.value,
        trace=trace,
        show="json" if as_json else "text",
        watched=watcher(monitor),
    )
    raise typer.Exit(launch.launch(prepare(procedures, bench), bench, request).status)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or sequence.")],
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take only addresses and line settings from this file."),
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for a silent instrument, as a live run does.")
    ] = False,
    monitor: _Monitor = False,
    trace: _Trace = None,
    as_json: _Json = False,
) -> None:
    """Go on with a run that failed, was stopped or was killed."""
    from daq.runs import launch

    request = launch.Request(
        patient=wait, trace=trace, show="json" if as_json else "text", watched=watcher(monitor)
    )
    raise typer.Exit(launch.resume(folder, bench, request).status)


def watcher(monitor: bool) -> Callable[[Path], contextlib.AbstractContextManager[object]]:
    if not monitor:
        return contextlib.nullcontext
    from daq.monitor import alongside

    return alongside


COMMANDS = (plan, run, resume)
