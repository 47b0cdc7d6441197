"""How long each step of a plan is likely to take, and what it asks of the operator."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

from procedures.plan.build import Plan
from procedures.plan.walk import Walk

_PERSON_S = 60.0


@dataclass(frozen=True)
class Estimate:
    seconds: float
    calls: Mapping[float, str]
    """What the operator is asked to do, by the seconds from the start of the step."""
    phases: Mapping[str, float]
    """As in `Walk`, from the start of the step."""
    optional: bool
    """A further thermal cycle, which only an unstable probe makes necessary."""

    @property
    def person(self) -> str | None:
        return " ".join(self.calls.values()) or None

    @property
    def expected_s(self) -> float:
        return 0.0 if self.optional else self.seconds


def estimate(plan: Plan) -> list[Estimate]:
    walk = Walk(plan, dict(plan.start))
    estimates = []
    for step in plan.steps:
        began_s, walk.asked, walk.phases = walk.now_s, [], {}
        seconds = step.seconds(walk) + _PERSON_S * len(walk.asked)
        walk.now_s = began_s + seconds
        if step is plan.steps[-1]:
            seconds += _last_cooling_s(walk)
        calls = {
            at_s - began_s: " ".join(text for _, text in asked)
            for at_s, asked in itertools.groupby(walk.asked, key=lambda call: call[0])
        }
        phases = {phase: at_s - began_s for phase, at_s in walk.phases.items()}
        estimates.append(Estimate(seconds, calls, phases, step.cycle > 1))
    return estimates


def duration_s(plan: Plan) -> float:
    return sum(each.expected_s for each in estimate(plan))


def _last_cooling_s(walk: Walk) -> float:
    """A run ends only when its thermometers may be pulled out."""
    setup = walk.setup
    return sum(
        walk.cool(place, setup.thermometers[name].withdrawal_c)
        for name, place in walk.places.items()
        if place in setup.driven
    )


def final_places(plan: Plan) -> dict[str, str | None]:
    walk = Walk(plan, dict(plan.start))
    for step in plan.steps:
        step.seconds(walk)
    return walk.places
