"""Getting thermometers into a source, without ever having one pulled out or put in too hot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from procedures.engine.bench.heating import Heating
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.sources import Sources
from procedures.engine.session import Session
from procedures.events import Places, Prompt
from procedures.plan.leads import lead_instruction, leads_needed
from procedures.plan.moves import (
    describe,
    heat_warnings,
    instruction,
    leaving_c,
    moves_needed,
)
from procedures.plan.sources import listed


@dataclass
class Placing:
    session: Session
    sources: Sources
    operator: Operator
    heating: Heating

    def bring(
        self,
        source: str,
        names: Sequence[str],
        keep: tuple[str, ...] = (),
        spare: str | None = None,
        elsewhere: Places | None = None,
    ) -> None:
        """Into the source, and onto their inputs.

        The sources to `keep` stay on for the prompt. `spare` takes whoever must make room.
        """
        session = self.session
        tended = session.bench.sources[source].tended
        moves = moves_needed(session.plan, session.state.places, source, names, spare, elsewhere)
        leads = leads_needed(session.sharers, session.state.connected, names)
        wiring = lead_instruction(session.plan.job, leads)
        if not moves:
            if leads:
                text = f"{wiring} Leave every thermometer in its well."
                self.operator.ask(Prompt("connect", text, leads=leads), tuple(self.sources.drives))
            if (
                tended
                and source not in session.state.vouched
                and session.state.by_hand.get(source) is None
            ):
                # Ice melts and plateaus end while a run is interrupted.
                cell = describe(session.bench, source)
                text = f"Check that {cell} is ready, with {listed(names)} in it."
                self.operator.ask(Prompt("move", text, dict.fromkeys(names, source), source), keep)
            return
        hot = self._hot_transfer(moves)
        if hot:
            keep = tuple(self.sources.drives)
        else:
            for name, limit_c in self.safe_limits(moves).items():
                self.heating.cool_below(name, limit_c)
        text = f"{self.wording(moves, hot)} {wiring}".rstrip()
        prompt = Prompt("move", text, moves, source if tended else None, leads=leads)
        self.operator.ask(prompt, keep, perishable=hot)

    def _hot_transfer(self, moves: Places) -> bool:
        """Whether the procedure allows it, and every move is from one hot furnace to another."""
        session = self.session
        anneal = session.procedure.anneal
        hot_c = min(
            each.withdrawal_c for each in session.plan.thermometers.values() if each.is_probe
        )
        return bool(anneal and anneal.hot_transfer) and all(
            place is not None and self.heating.temperature_of(place) > hot_c
            for name, target in moves.items()
            for place in (session.state.places[name], target)
        )

    def safe_limits(self, moves: Places) -> dict[str, float]:
        """The most that each source may be at for these moves."""
        session = self.session
        limits: dict[str, float] = {}
        for name, target in moves.items():
            each = session.plan.thermometers[name]
            if origin := session.state.places[name]:
                limit_c = leaving_c(session.plan, name, origin, target)
                limits[origin] = min(limit_c, limits.get(origin, math.inf))
            if target:
                limits[target] = min(each.withdrawal_c, each.max_c, limits.get(target, math.inf))
        return limits

    def wording(self, moves: Places, straight: bool = False) -> str:
        """The moves, after a warning of each hot source that a hand comes near."""
        bench, places = self.session.bench, self.session.state.places
        temperature_of = cache(self.heating.temperature_of)
        near = filter(None, (*(places[name] for name in moves), *moves.values()))
        warnings = heat_warnings(bench, {each: temperature_of(each) for each in near})
        return " ".join([*warnings, instruction(bench, moves, places, temperature_of, straight)])
