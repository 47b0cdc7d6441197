"""What several procedures in a row must agree on, since their probes share the wells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from procedures.moves import Places
from procedures.planning import Plan
from procedures.schedule import final_places
from procedures.settings import SettingsError
from procedures.thermometers import Thermometer

_ASK = 'set loading = "ask" in the later procedure, for a prompt to change the probes'


class SequenceError(SettingsError):
    def __init__(self, position: int, problem: str) -> None:
        super().__init__("loading", f"{problem}; {_ASK}")
        self.position = position


@dataclass(frozen=True)
class Company:
    """What the other procedures of a sequence mean for one of them."""

    bystanders: dict[str, dict[str, float]]
    """For each source, their thermometers that stand in it, with the most each tolerates."""
    unloading_c: float | None
    """The lowest withdrawal temperature of those that came before."""


def check_sequence(plans: Sequence[Plan]) -> list[Company]:
    """Procedures are loaded together, up to the next one that asks for its probes."""
    loads: list[list[int]] = []
    for position, plan in enumerate(plans):
        if not loads or plan.job.procedure.loading == "ask":
            loads.append([])
        loads[-1].append(position)
    companies: list[Company] = []
    for load in loads:
        _check_channels(plans, load)
        standing: dict[str, tuple[Thermometer, str | None]] = {}
        if plans[load[0]].job.procedure.loading == "ready":
            for position in reversed(load):
                standing |= _placed(plans[position], plans[position].start)
        for position in load:
            plan = plans[position]
            for name, place in plan.start.items():
                if place is not None and standing.get(name, (None, None))[1] != place:
                    raise SequenceError(position, f"{name} would not be in {place} at its start")
            earlier = [t.withdrawal_c for p in plans[:position] for t in p.thermometers.values()]
            companies.append(
                Company(_bystanders(plan, position, standing), min(earlier, default=None))
            )
            standing |= _placed(plan, final_places(plan))
    return companies


def _placed(plan: Plan, places: Places) -> dict[str, tuple[Thermometer, str | None]]:
    return {name: (plan.thermometers[name], place) for name, place in places.items()}


def _check_channels(plans: Sequence[Plan], load: Sequence[int]) -> None:
    users: dict[tuple[str, int], str] = {}
    inputs: dict[str, tuple[str, int]] = {}
    for position in load:
        for name, each in plans[position].thermometers.items():
            here = (each.readout, each.channel.number)
            where = f"channel {each.channel.number} of {each.readout}"
            if users.setdefault(here, name) != name:
                raise SequenceError(position, f"{name} needs {where}, where {users[here]} is")
            if inputs.setdefault(name, here) != here:
                raise SequenceError(position, f"{name} would have to be moved to {where}")


def _bystanders(
    plan: Plan, position: int, standing: dict[str, tuple[Thermometer, str | None]]
) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for name, (each, place) in standing.items():
        if place is None or place not in plan.sources:
            continue
        tolerated_c = plan.thermometers[name].max_c if name in plan.thermometers else math.inf
        for visit in plan.visits:
            if visit.source == place and not each.min_c <= visit.t_c <= each.max_c:
                problem = f"{name} would be in {place} at {visit.t_c:g} °C, beyond its limits"
                raise SequenceError(position, problem)
        if each.max_c < tolerated_c:
            found.setdefault(place, {})[name] = each.max_c
    return found
