"""Having thermometers raised or moved within their source, never while they are too hot."""

from dataclasses import dataclass

from procedures.engine.bench.heating import Heating
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.sources import Sources
from procedures.engine.session import Session
from procedures.plan.seats import handling_c, seat_prompt
from procedures.reduction.seats import SEAT_EVENTS, Seated, seated


@dataclass
class Seating:
    session: Session
    sources: Sources
    operator: Operator
    heating: Heating

    def now(self) -> Seated:
        return seated(self.session.recorder.events(*SEAT_EVENTS))

    def bring(self, source: str, wanted: Seated) -> None:
        """The thermometers must be in the source. It may be left cooled, so set it afterwards."""
        now = self.now()
        if (prompt := seat_prompt(self.session.bench, source, now, wanted, 0.0)) is None:
            return
        # Rods go in and out beside all of them.
        limit_c = handling_c(
            self.session.plan, tuple((prompt if prompt.rods is None else wanted).seats)
        )
        self.heating.cool_below(source, limit_c)
        drive = self.sources.drives.get(source)
        # A source that is cool enough only on its way up must not go on heating.
        keep = (source,) if drive and drive.setpoint_c <= limit_c else ()
        prompt = seat_prompt(
            self.session.bench, source, now, wanted, self.heating.temperature_of(source)
        )
        assert prompt is not None
        self.operator.ask(prompt, keep)
