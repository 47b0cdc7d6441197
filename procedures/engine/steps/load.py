"""Having the probes connected."""

from dataclasses import dataclass

from procedures.engine.context import Context, Runnable
from procedures.events import Prompt
from procedures.plan.moves import heat_warnings
from procedures.plan.sources import listed
from procedures.plan.walk import Walk


@dataclass(frozen=True, kw_only=True)
class Load(Runnable):
    def seconds(self, walk: Walk) -> float:
        walk.ask("Connect the probes.")
        return 0.0

    def run(self, context: Context) -> None:
        plan, handover = context.session.plan, context.session.surroundings.handover
        limit_c = min(handover.unloading_c, *(t.withdrawal_c for t in plan.thermometers.values()))
        for name in plan.driven:
            # By the display alone: what is on the channels now is not known.
            context.heating.cool_below(name, limit_c, [])
        inputs = [
            f"{name} to channel {each.channel.number} of {each.readout}"
            for name, each in plan.thermometers.items()
            if name not in context.session.sharers
        ]
        by_hand = len(plan.driven) < len(plan.sources)
        text = "Take every thermometer out of the sources"
        text += f", once none is above {limit_c:g} °C" if by_hand else ""
        text += f". Connect {listed(inputs)}." if inputs else "."
        sources_c = {name: context.heating.temperature_of(name) for name in plan.sources}
        text = " ".join([*heat_warnings(context.session.bench, sources_c), text])
        context.operator.ask(Prompt("load", text, dict.fromkeys(plan.thermometers)))
        context.sources.emptied()
