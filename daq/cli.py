"""The `prtcal` command."""

import atexit
import gc
import importlib
import sys
from typing import Annotated

import typer

from daq.errors import BAD_INPUT, FAILED, InputError
from daq.messages import harden_streams, say
from daq.version import __version__

_GROUPS = (
    "start",
    "run",
    "control",
    "report",
    "monitor",
    "bench",
    "simulate",
    "calculator",
    "history",
    "stability",
    "survey",
)

app = typer.Typer(
    help="Calibrate platinum resistance thermometers. Start with `prtcal demo`.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"prtcal {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


for _group in _GROUPS:
    for _command in importlib.import_module(f"daq.commands.{_group}").COMMANDS:
        # A negative number, such as -38.8 °C, is a value and not an unknown option.
        app.command(context_settings=getattr(_command, "context_settings", None))(_command)


def main() -> None:
    harden_streams()
    # By default the collector would walk all that has been imported, over and over.
    gc.set_threshold(50_000)
    # Nor need it walk everything once more as the process ends.
    atexit.register(gc.freeze)
    try:
        # On Windows, typer would take `$NAME`, `~` and `*` in any text for a shell's patterns.
        app(prog_name="prtcal", windows_expand_args=False)
    except InputError as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"error: {where}{error.strerror or error}")
        sys.exit(FAILED)
