"""Events and times in words, for the terminal, `prtcal status` and the monitor."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from procedures.record import Event

Level = Literal["heading", "info", "good", "person", "warning", "alarm"]

# C0 and C1 controls, line separators, the marks that reorder text, and lone surrogates.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")
_ANSWERED_BY = {
    "terminal": "at the terminal",
    "confirm": "with prtcal confirm",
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


def confirm_command(folder: Path, action: str) -> str:
    return command("confirm", folder) + (" --ohms OHMS" if action == "reading" else "")


def person_needed(in_s: float | None) -> str:
    if in_s is None:
        return "not needed again"
    return "needed in under a minute" if in_s < 60 else f"needed in about {duration(in_s)}"


def outlook(progress: Mapping[str, Any]) -> str:
    left = progress.get("remaining_s")
    person = f"a person is {person_needed(progress.get('person_in_s'))}"
    if progress.get("person_in_s") is None:
        person += " in this procedure"
    return person if left is None else f"about {duration(left)} left; {person}"


def not_parked(source: str, why: str | None) -> str:
    return f"{source} is NOT PARKED AND MAY BE HOT: switch it off by hand. {why or ''}".strip()


def fault(data: Mapping[str, Any]) -> str:
    name, message = data.get("instrument"), str(data["message"])
    return f"{name}: {message}" if name and name not in message else message


def setpoints(values: Mapping[str, float | None]) -> str:
    return ", ".join(f"{name} at {t:g} °C" for name, t in values.items() if t is not None)


def describe(event: Event, steps: int) -> tuple[Level, str] | None:
    """None for an event that is not worth a line."""
    try:
        found = _describe(event, steps)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        # One odd event must not hide those around it.
        found = "warning", f"{event.kind}: {dict(event.data)}"
    return (found[0], plain(found[1])) if found else None


def _describe(event: Event, steps: int) -> tuple[Level, str] | None:
    data = event.data
    match event.kind:
        case "planned":
            total = sum(step["expected_s"] for step in data["steps"])
            return "info", f"Planned: {len(data['steps'])} steps, about {duration(total)}"
        case "waiting":
            return "info", f"Waiting to start at {local_time(data['until_utc'])}"
        case "started":
            return "info", "Started"
        case "resumed":
            return "info", f"Resumed after {duration(data['gap_s'])}"
        case "identity":
            model = " ".join(str(data[key]) for key in ("maker", "model") if data.get(key))
            serial = f", serial {data['serial']}" if data.get("serial") else ""
            return "info", f"{data['instrument']}: {model or data['driver']}{serial}"
        case "step":
            return "heading", f"Step {(event.step or 0) + 1} of {steps}: {data['title']}"
        case "step-done" if data.get("skipped"):
            return "info", f"Step {(event.step or 0) + 1} skipped: {data['skipped']}"
        case "setpoint":
            return "info", f"{data['source']} set to {data['t_C']:g} °C"
        case "parked":
            return "info", f"{data['source']} parked"
        case "park-failed":
            return "alarm", not_parked(data["source"], data.get("message"))
        case "prompt":
            return "person", data["text"]
        case "lapsed":
            return "warning", "Nobody has come: do NOT do that now. The furnaces are being cooled."
        case "answered":
            value = "Confirmed" if data.get("ohms") is None else f"Answered {data['ohms']} Ω"
            return "info", f"{value} {_ANSWERED_BY.get(data['by'], data['by'])}"
        case "progress":
            readings = ", ".join(
                f"{name} {reading['t_C']:z.4f} °C"
                for name, reading in data["thermometers"].items()
                if reading.get("t_C") is not None
            )
            return "info", "; ".join(
                filter(None, (capital(data["phase"]), readings, outlook(data)))
            )
        case "stable":
            return "good", f"{data['source']} is stable"
        case "plateau":
            return "info", f"{data['source']}: {data['message']}"
        case "measured":
            where = data.get("point") or f"{data['nominal_c']:g} °C"
            return "good", f"Measured {', '.join(data['thermometers'])} at {where}"
        case "retake":
            return "warning", f"Measuring again: {data['reason']}"
        case "cycled":
            change = number(data.get("change_K"), "+.2f", 1e3)
            moved = f"changed by {change} mK, " if change else ""
            verdict = "stable" if data["stable"] else "not yet stable"
            return "info", f"{data['serial']} after cycle {data['cycle']}: {moved}{verdict}"
        case "probe":
            return "warning", f"{data['serial']} {data['status']}: {data['reason']}"
        case "fault" if "cannot open" in data["message"]:
            advice = "Plug it in, or stop the run and check its address with `prtcal doctor`."
            return "warning", f"{fault(data)}. {advice}"
        case "fault" | "warning":
            return "warning", fault(data)
        case "paused":
            return "person", "Paused"
        case "continued":
            return "info", "Continued"
        case "ended":
            levels: dict[str, Level] = {"finished": "good", "stopped": "warning"}
            reason = f": {data['reason']}" if data.get("reason") else ""
            return levels.get(data["state"], "alarm"), f"Run {data['state']}{reason}"
    return None
