"""Asking a person for a reading, and questioning one that is hard to believe."""

from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.core.protocols import Channel, Reading
from procedures.engine.bench import plausibility
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.plausibility import nominal_error_k
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import Again, Failure
from procedures.engine.session import Session
from procedures.events import Prompt
from procedures.plan.thermometers import Thermometer

_ASKED_IN = {"resistance": "in ohms", "temperature": "in °C", "current": "in mA"}


@dataclass
class TypedReadings:
    session: Session
    sources: Sources
    operator: Operator
    _typed_c: dict[tuple[int | None, str], float] = field(default_factory=dict)

    def read(
        self, each: Thermometer, channel: Channel, rejected: Callable[[str, str], None]
    ) -> tuple[float, Reading]:
        """A value that is hard to believe counts only if a second look bears it out."""
        session, key = self.session, (self.session.step, each.name)
        current = f" at {channel.current_a * 1e3:.4g} mA" if channel.current_a else ""
        unit = _ASKED_IN.get(channel.quantity, f"as a {channel.quantity}")
        text = f"Read {each.name} on {each.readout}, channel {channel.number}{current}, {unit}."
        question, doubted_c = "", None
        while True:
            prompt = Prompt(
                "reading",
                question + text,
                readout=each.readout,
                channel=channel.number,
                current_a=channel.current_a,
                quantity=channel.quantity,
            )
            value = self.operator.ask(prompt, keep=tuple(self.sources.drives)).value
            t_c = each.interpret(value)[1]
            why = plausibility.objection(session, each, value, self._typed_c.get(key))
            if t_c is None or doubted_c is None:
                borne_out = bool(question) and t_c == doubted_c
            else:
                borne_out = abs(t_c - doubted_c) <= plausibility.jump_k(session, each)
            if why is None or borne_out:
                break
            rejected(str(value), "questioned")
            typed = f"{value * 1e3:.10g}" if value and channel.quantity == "current" else value
            question, doubted_c = f"Is {typed} right? It is in doubt, since {why}. ", t_c
        if t_c is not None:
            self._check(each, t_c, lambda: rejected(str(value), "astray"))
            self._typed_c[key] = t_c
        return session.now(), Reading(None, str(value), value=value)

    def _check(self, each: Thermometer, t_c: float, reject: Callable[[], None]) -> None:
        step = self.session.plan.steps[self.session.step or 0]
        if abs(t_c - step.t_c) <= nominal_error_k(step.t_c):
            return
        reject()
        reason = (
            f"{each.name} was twice read as about {t_c:.1f} °C with {step.source} at "
            f"{step.t_c:g} °C; it is not in the well, or another channel was read"
        )
        plausibility.withdraw_unproven(self.session, each.name, t_c, reason)
        if not each.is_probe:
            raise Failure(reason)
        self.session.drop([each.name], reason)
        raise Again
