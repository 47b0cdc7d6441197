"""Events and times in words, for the terminal, `prtcal status` and the monitor."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from daq.operator import typed
from drivers.core.protocols import Quantity
from procedures import events
from procedures.events import Event, RunState

Level = Literal["heading", "info", "good", "person", "warning", "alarm"]

# C0 and C1 controls, line separators, the marks that reorder text, and lone surrogates.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")
_MOST_NAMED = 6
_ANSWERED_BY = {
    "terminal": "at the terminal",
    "confirm": "with prtcal confirm",
    "command": "by a command",
    "monitor": "in the monitor",
    "simulator": "by the simulator",
}


def plain(text: object) -> str:
    """One line that cannot steer a terminal."""
    return _CONTROLS.sub(" ", str(text))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{max(seconds, 0):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def run_time(t_s: float) -> str:
    minutes, seconds = divmod(int(t_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def local_time(utc: float) -> str:
    return datetime.fromtimestamp(utc).strftime("%Y-%m-%d %H:%M")


def number(value: float | None, form: str, scale: float = 1.0) -> str:
    return "" if value is None else format(value * scale, form)


def command(verb: str, folder: Path) -> str:
    """A command that can be pasted into this system's shell."""
    name = str(folder)
    quoted = subprocess.list2cmdline([name]) if os.name == "nt" else shlex.quote(name)
    return plain(f"prtcal {verb} {quoted}")


def confirm_command(folder: Path, quantity: Quantity | None) -> str:
    """`quantity` is None where no reading is asked for."""
    flags = {None: "", "resistance": " --ohms OHMS"}
    return command("confirm", folder) + flags.get(quantity, " --value NUMBER")


def person_needed(in_s: float | None) -> str:
    if in_s is None:
        return "not needed again"
    if not in_s:
        return "needed now"
    return "needed in under a minute" if in_s < 60 else f"needed in about {duration(in_s)}"


def outlook(progress: events.Progressed) -> str:
    person = f"a person is {person_needed(progress.person_in_s)}"
    if progress.person_in_s is None:
        person += " in this procedure"
    return f"about {duration(progress.remaining_s)} left; {person}"


def not_parked(source: str, why: str | None) -> str:
    return f"{source} is NOT PARKED AND MAY BE HOT: switch it off by hand. {why or ''}".strip()


def fault(name: str | None, message: str) -> str:
    return f"{name}: {message}" if name and name not in message else message


def setpoints(values: Mapping[str, float | None]) -> str:
    return ", ".join(f"{name} at {t:g} °C" for name, t in values.items() if t is not None)


def describe(event: Event, steps: int, asked: Quantity = "resistance") -> tuple[Level, str] | None:
    """None for an event that is not worth a line. `asked` is the latest prompt's quantity."""
    try:
        found = _describe(event, steps, asked)
    except (TypeError, ValueError, ArithmeticError):
        # One odd event must not hide those around it.
        found = "warning", repr(event)
    return (found[0], plain(found[1])) if found else None


@dataclass
class Narrator:
    """Describes events in their order, with what the earlier ones have told."""

    steps: int = 0
    asked: Quantity = "resistance"

    def line(self, event: Event) -> tuple[Level, str] | None:
        if isinstance(event, events.Planned):
            self.steps = len(event.steps)
        elif isinstance(event, events.Prompt):
            self.asked = event.quantity
        return describe(event, self.steps, self.asked)


def notice_of(event: Event) -> tuple[str, str] | None:
    """A headline and a text, for an event that somebody who is away should hear of."""
    match event:
        case events.Prompt() if event.action != "reading":
            return "a person is needed", event.text
        case events.Lost(what="link"):
            headline = f"{event.name} does not answer"
        case events.Lost():
            headline = f"a lead of {event.name} has failed"
        case events.ParkFailed():
            headline = f"{event.source} MAY BE HOT"
        case events.Regained():
            headline = f"{event.name} is back"
        case events.ProbeLeftOut(by=None):
            headline = f"{event.serial} is {event.status}"
        case _:
            return None
    described = describe(event, 0)
    return headline, described[1] if described else ""


def _readings(thermometers: Mapping[str, events.LiveReading]) -> str:
    read = {name: one.t_c for name, one in thermometers.items() if one.t_c is not None}
    if len(read) <= _MOST_NAMED:
        return ", ".join(f"{name} {t_c:z.4f} °C" for name, t_c in read.items())
    low, high = min(read.values()), max(read.values())
    return f"{len(read)} thermometers from {low:z.3f} °C to {high:z.3f} °C"


def _awaited(thermometers: Mapping[str, events.LiveReading]) -> str:
    """The few that keep the others waiting."""
    late = [name for name, one in thermometers.items() if one.stable is False]
    others = any(one.stable for one in thermometers.values())
    return f"waiting for {', '.join(late)}" if others and 0 < len(late) <= _MOST_NAMED else ""


def _by(by: str | None) -> str:
    return f" {_ANSWERED_BY.get(by, by)}" if by else ""


def _describe(event: Event, steps: int, asked: Quantity) -> tuple[Level, str] | None:
    position = (event.at.step or 0) + 1
    match event:
        case events.Planned():
            total = sum(step.expected_s for step in event.steps)
            how_many = "1 step" if len(event.steps) == 1 else f"{len(event.steps)} steps"
            return "info", f"Planned: {how_many}, about {duration(total)}"
        case events.Scheduled():
            return "info", f"Waiting to start at {local_time(event.until_utc)}"
        case events.Started():
            return "info", "Started"
        case events.Resumed():
            return "info", f"Resumed after {duration(event.gap_s)}"
        case events.AutoResumed():
            return "warning", f"The guardian is resuming the run (attempt {event.attempt})"
        case events.Identified():
            model = " ".join(filter(None, (event.maker, event.model)))
            serial = f", serial {event.serial}" if event.serial else ""
            return "info", f"{event.instrument}: {model or event.driver}{serial}"
        case events.StepBegun():
            return "heading", f"Step {position} of {steps}: {event.title}"
        case events.StepDone() if event.skipped:
            later = ", for now" if event.owed else ""
            return "info", f"Step {position} skipped{_by(event.by)}{later}: {event.skipped}"
        case events.SetPoint():
            return "info", f"{event.source} set to {event.t_c:g} °C"
        case events.Parked():
            return "info", f"{event.source} parked"
        case events.ParkFailed():
            return "alarm", not_parked(event.source, event.message)
        case events.Prompt():
            return "person", event.text
        case events.Lapsed(needless=True):
            return "info", "That is no longer needed"
        case events.Lapsed():
            return "warning", "Nobody has come: do NOT do that now. The furnaces are being cooled."
        case events.Answered():
            value = event.ohms if event.value is None else event.value
            what = "Confirmed" if value is None else f"Answered {typed.shown(value, asked)}"
            return "info", what + _by(event.by)
        case events.Progressed():
            readings = _readings(event.thermometers)
            said = (capital(event.phase), readings, _awaited(event.thermometers), outlook(event))
            return "info", "; ".join(filter(None, said))
        case events.Stable():
            return "good", f"{event.source} is stable"
        case events.PlateauStage():
            return "info", f"{event.source}: {event.message}"
        case events.Measurement():
            where = event.point or f"{event.nominal_c:g} °C"
            names = event.thermometers
            whom = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} probes"
            return "good", f"Measured {whom} at {where}"
        case events.Retake() if event.by:
            return "warning", f"Step {position} is to be repeated{_by(event.by)}: {event.reason}"
        case events.Retake() if event.serial:
            count = len(event.withdrawn)
            return "warning", f"{event.serial} was astray; measurements withdrawn: {count}"
        case events.Retake():
            return "warning", f"Measuring again: {event.reason}"
        case events.Cycled():
            moved = f"changed by {event.change_k * 1e3:+.2f} mK"
            verdict = "stable" if event.stable else "not yet stable"
            return "info", f"{event.serial} after cycle {event.cycle}: {moved}, {verdict}"
        case events.ProbeLeftOut():
            return "warning", f"{event.serial} {event.status}{_by(event.by)}: {event.reason}"
        case events.Reinstated():
            return "info", f"{event.serial} reinstated{_by(event.by)}: {event.reason}"
        case events.Lost(what="link"):
            what = "The run parks what it can reach, and goes on when it answers again."
            return "warning", f"{fault(event.name, event.reason)}. {what}"
        case events.Lost():
            what = "The run keeps trying it, and will take again the points that it misses."
            return "warning", f"{event.reason}. {what}"
        case events.Regained():
            return "good", f"{event.name} is back after {duration(event.gap_s)}"
        case events.Faulted():
            advice = ". Plug it in, or stop the run and check its address with `prtcal doctor`."
            return "warning", fault(event.instrument, event.message) + advice * event.port_closed
        case events.Warned():
            return "warning", event.message
        case events.Paused():
            return "person", "Paused"
        case events.Continued():
            return "info", "Continued"
        case events.Ended():
            levels: dict[RunState, Level] = {RunState.FINISHED: "good", RunState.STOPPED: "warning"}
            reason = f": {event.reason}" if event.reason else ""
            return levels.get(event.state, "alarm"), f"Run {event.state}{reason}"
    return None
