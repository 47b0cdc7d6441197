"""A snapshot of a run in words. The monitor shows the same sentences."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from daq.terminal import wording
from daq.terminal.wording import duration, number, plain

_FAULTS_SHOWN = 5
STATES = {
    "not-started": "not started",
    "waiting": "waiting for a person",
    "hung": "NOT RESPONDING",
    "dead": "DEAD",
}


def alerts(status: Mapping[str, Any], folder: Path) -> Iterator[str]:
    """What a person must put right, the most urgent first."""
    sources = status["sources"]
    for name, source in sources.items():
        if source["state"] == "park-failed":
            yield wording.not_parked(name, source["message"])
        elif source["state"] == "not-parked" and not status["simulated"]:
            yield (
                f"{name} is NOT KNOWN TO BE PARKED and may still be at {source['setpoint_C']:g} °C."
                " Use `prtcal park`, or switch it off by hand."
            )
    resume = f"To go on: `{wording.command('resume', folder)}`"
    if status["state"] == "hung":
        silence = duration(status["heartbeat_age_s"] or 0.0)
        yield f"The run's process is there, but has shown no sign of life for {silence}."
    elif status["state"] == "dead":
        last = _local(status["last_entry_utc"])
        parked = ", ".join(name for name in sources if sources[name]["state"] == "parked")
        safe = f" Parked: {parked}." if parked else ""
        yield f"The run's process is gone. Its last entry was at {last}.{safe} {resume}"
    elif status["state"] == "failed":
        yield f"The run failed: {str(status['reason']).rstrip('.')}. {resume}"
    elif "runs" in status["left_to_do"]:
        yield f"The sequence was interrupted, and has runs that have not started. {resume}"
    if "files" in status["left_to_do"]:
        yield (
            "Results and certificates may be missing or out of date. "
            f"To write them: `{wording.command('report', folder)}`"
        )


def status_text(status: Mapping[str, Any], folder: Path) -> str:
    mark = " (SIMULATED)" if status["simulated"] else ""
    lines = [f"{status['folder']}: {STATES.get(status['state'], status['state'])}{mark}"]
    lines += [alert.replace("`", "") for alert in alerts(status, folder)]
    previous = None
    for label, text in _facts(status, folder):
        lines.append(f"  {'' if label == previous else label:<10}{text}".rstrip())
        previous = label
    return "\n".join(map(plain, lines))


def _facts(status: Mapping[str, Any], folder: Path) -> Iterator[tuple[str, str]]:
    if status["starts_utc"]:
        yield "Starts", _local(status["starts_utc"])
    if status["state"] == "stopped" and status["reason"]:
        yield "Reason", status["reason"]
    if step := status["step"]:
        phase = f" ({status['phase']})" if status["phase"] else ""
        yield "Step", f"{step['number']} of {status['steps']}: {step['title']}{phase}"
    elif status["phase"]:
        yield "Step", f"none yet ({status['phase']})"
    left = status["remaining_s"]
    ahead = "" if left is None else f", about {duration(left)} left"
    yield "Time", f"{duration(status['elapsed_s'])} run{ahead}"
    if prompt := status["prompt"]:
        yield "Person", f"NOW: {prompt['text']}"
        yield "Answer", wording.confirm_command(folder, prompt["quantity"])
    elif left is not None:
        yield "Person", wording.person_needed(status["person_in_s"])
    if verb := {"paused": "continue", "stopped": "resume"}.get(status["state"]):
        yield "To go on", wording.command(verb, folder)
    width = max(map(len, [*status["thermometers"], *status["sources"]]), default=0)
    for name, thermometer in status["thermometers"].items():
        label = "Probes" if thermometer["role"] == "probe" else "Reference"
        yield label, f"{name:<{width}}  {_thermometer(thermometer)}"
    for name, source in status["sources"].items():
        yield "Sources", f"{name:<{width}}  {source_text(source)}"
    faults = status["faults"][-_FAULTS_SHOWN:]
    if status["fault_count"] > len(faults):
        yield "Faults", f"{status['fault_count']} in all; the latest:"
    for fault in faults:
        text = wording.fault(fault["instrument"], fault["message"])
        yield "Faults", f"{wording.run_time(fault['elapsed_s'])}  {text}"
    for run in status["runs"] or ():
        yield "Sequence", f"{run['folder']}: {STATES.get(run['state'], run['state'])}"


def source_text(source: Mapping[str, Any]) -> str:
    setpoint = number(source["setpoint_C"], "g")
    return {
        "controlled": f"set to {setpoint} °C",
        "parked": "parked",
        "manual": "worked by hand",
        "not-parked": f"not parked; last set to {setpoint} °C",
        "park-failed": "NOT PARKED",
    }[source["state"]]


def _thermometer(thermometer: Mapping[str, Any]) -> str:
    if thermometer["status"]:
        return f"{thermometer['status']}: {thermometer['reason']}"
    parts = []
    if thermometer["t_C"] is not None:
        parts.append(f"{thermometer['t_C']:z.4f} °C")
    if thermometer["stable"] is not None:
        progress = thermometer["progress"] or 0.0
        parts.append("stable" if thermometer["stable"] else f"{progress:.0%} settled")
    count = thermometer["measurements"]
    return ", ".join([*parts, f"{count} measurement{'' if count == 1 else 's'}"])


def _local(stamp: str) -> str:
    return wording.local_time(datetime.fromisoformat(stamp).timestamp())
