"""The probe's leads and the room, in words, for the PDF and the DCC alike."""

import math
from typing import Any

from daq.certificates.document import Rich, joined
from daq.certificates.issue import Issue
from procedures.settings import leads


def wiring(issue: Issue) -> Rich:
    say, job = issue.say, issue.issuer.job
    count = None if issue.own_readout else issue.item.wires
    wires = say("method.wires", count=str(count)) if count else ""
    if count and (stated := issue.item.leads):
        key = "subtracted-before" if stated == "subtracted" else stated
        return joined([wires, say(f"leads.{key}")], ". ")
    probe = job.probe(issue.serial) if job else None
    if probe is None or (how := leads.treatment(probe)) == "none":
        return wires
    done = say(f"leads.{how}", ohms=say.short(leads.subtracted_ohm(probe)))
    allowed = say("leads.in-u" if probe.uncertainty.leads else "leads.not-in-u")
    return joined([wires, joined([done, allowed])], ". ")


def ambient(issue: Issue) -> Rich:
    return _stated(issue, issue.order.ambient_temperature, "range_C", 1, "°C")


def humidity(issue: Issue) -> Rich:
    return _stated(issue, issue.order.humidity, "humidity_percent", 0, "%")


def _stated(issue: Issue, typed: str, key: str, decimals: int, unit: str) -> Rich:
    """What the laboratory typed stands first. The range is rounded outwards."""
    runs: list[Any] = [issue.results, *issue.joined]
    rooms = [run["room"] for run in runs if run.get("room") and run["room"][key]]
    if not rooms:
        return typed
    say, scale = issue.say, 10**decimals
    ends = [round(end * scale, 6) for room in rooms for end in room[key]]
    low, high = (
        f"{say.fixed(end / scale, decimals)}\xa0{unit}"
        for end in (math.floor(min(ends)), math.ceil(max(ends)))
    )
    span = low if low == high else say.text("word.span", low=low, high=high)
    whole = len(rooms) == len(runs) and not any(room["missed"] for room in rooms)
    measured = say("room.measured" if whole else "room.measured-in-part", span=span)
    return joined([typed, measured], "; ")
