"""Bringing a cell in a driven furnace to its plateau (BIPM Guide to the ITS-90, part 2.4).

An uncalibrated probe may be all that watches the cell, and a furnace's display may be a kelvin
out. So no decision here rests on a temperature: only on how the thermometer moves.
"""

import statistics
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from procedures.engine.bench.acquisition import Acquisition
from procedures.engine.bench.heating import Heating
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import Again
from procedures.engine.measuring.following import Following
from procedures.engine.session import Session
from procedures.events import PlateauStage, Prompt
from procedures.plan.moves import describe, heat_warnings
from procedures.settings.plateaus import needs_cold_rod, wait_s
from thermometry.its90 import FIXED_POINTS

_TEST_STEP = 0.2
"""Of `melt_offset`: the step of the furnace that a cell in one phase follows."""
_STEADY = 0.01
"""Of `melt_offset`: the most that a steady thermometer moves in half the response time."""


class NoPlateau(Exception):
    """There is no plateau, or there is one no longer."""


class Cell(Protocol):
    """What realising needs of a step."""

    @property
    def source(self) -> str: ...

    @property
    def point(self) -> str: ...

    @property
    def t_c(self) -> float: ...


class _Trend(NamedTuple):
    t_c: float
    steady: bool


def away(step: Cell) -> int:
    """The side of the point on which the furnace holds the plateau: +1 for a melt."""
    return 1 if FIXED_POINTS[step.point].kind == "melt" else -1


@dataclass
class Realising:
    session: Session
    sources: Sources
    progress: Progress
    operator: Operator
    acquisition: Acquisition
    heating: Heating
    following: Following

    def realise(self, step: Cell, watcher: str) -> None:
        session = self.session
        cell = session.bench.sources[step.source]
        changed_c = self._change_phase(step, watcher)
        if away(step) < 0:
            self._nucleate(step, watcher, changed_c - cell.plateau.melt_offset)
        self.sources.set(step.source, step.t_c + away(step) * cell.plateau.hold_offset)
        self._note(
            step, "holding", f"the furnace is held {cell.plateau.hold_offset:g} K from the point"
        )
        began_s = session.now()
        self.acquisition.watch([watcher], wait_s(cell))
        self.sources.plateau = (session.step, began_s)

    def preparing_c(self, step: Cell) -> float:
        return step.t_c - away(step) * self.session.bench.sources[step.source].plateau.melt_offset

    def _change_phase(self, step: Cell, watcher: str) -> float:
        """Melt all the metal, or for gallium freeze it, and soak. Returns the last reading."""
        session = self.session
        plateau = session.bench.sources[step.source].plateau
        stage = "melting" if away(step) < 0 else "freezing"
        setpoint_c, test_k = self.preparing_c(step), away(step) * _TEST_STEP * plateau.melt_offset
        self._note(step, stage, f"the furnace goes to {setpoint_c:.2f} °C")
        deadline_s = session.now() + plateau.longest
        while True:
            self.heating.go(step.source, setpoint_c)
            for before in self._trend(step, watcher):
                if session.now() > deadline_s:
                    raise NoPlateau(
                        f"{step.source} was still {stage} after {plateau.longest / 3600:g} h"
                    )
                if before.steady:
                    break
            # Steady means either that the change of phase is under way or that it is over.
            tested_s = session.now()
            self.sources.set(step.source, setpoint_c + test_k)
            after = next(
                t
                for t in self._trend(step, watcher)
                if session.now() - tested_s >= plateau.response
            )
            if (after.t_c - before.t_c) / test_k > 0.3:
                break
        self.sources.set(step.source, setpoint_c)
        self._note(step, "soaking", "the cell follows the furnace, so all the metal has changed")
        self.acquisition.watch([watcher], max(0.0, tested_s + plateau.soak - session.now()))
        return before.t_c

    def _nucleate(self, step: Cell, watcher: str, point_reading_c: float) -> None:
        """`point_reading_c` is the watcher's reading at the point, to the display's error."""
        session = self.session
        cell = session.bench.sources[step.source]
        plateau = cell.plateau
        self.sources.set(step.source, step.t_c - plateau.supercool)
        self._note(
            step, "supercooling", f"the furnace goes {plateau.supercool:g} K below the point"
        )
        rod_due, lowest_c, deadline_s = needs_cold_rod(cell), float("inf"), None
        for trend in self._trend(step, watcher):
            deadline_s = deadline_s or session.now() + plateau.nucleation_timeout
            lowest_c = min(lowest_c, trend.t_c)
            near_point = point_reading_c - trend.t_c < plateau.supercool / 2
            if near_point and trend.t_c - lowest_c > plateau.recalescence:
                self._note(step, "recalescence", f"{watcher} rose from the supercooled melt")
                return
            if near_point and trend.steady:
                self._note(step, "recalescence", f"{watcher} stopped falling, with no visible rise")
                return
            if rod_due and not near_point:
                text = (
                    f"Start the freeze in {describe(session.bench, step.source)}: take "
                    f"{watcher} out, hold a cold rod in the well for a minute, then put "
                    f"{watcher} back."
                )
                text = " ".join([*heat_warnings(session.bench, {step.source: step.t_c}), text])
                self.operator.ask(
                    Prompt("cold-rod", text, source=step.source), keep=tuple(self.sources.drives)
                )
                self.progress.begin("supercooling")
                rod_due, deadline_s = False, None
            elif session.now() > deadline_s:
                raise NoPlateau(
                    f"the {step.point} freeze in {step.source} did not nucleate within "
                    f"{plateau.nucleation_timeout / 60:g} min; set plateau.cold_rod or deepen "
                    "plateau.supercool"
                )

    def _trend(self, step: Cell, watcher: str) -> Iterator[_Trend]:
        """The watcher's readings, cleared of single spikes, once the furnace has arrived."""
        session = self.session
        plateau = session.bench.sources[step.source].plateau
        following = self.following.of(step.source, step.t_c, None)
        last_three = deque[float](maxlen=3)
        span = deque[tuple[float, float]]()
        for taken in self.acquisition.rounds([watcher]):
            if not session.active([watcher]):
                raise Again
            if watcher not in taken or self.heating.arrived_s(step.source, 0.0) is None:
                continue
            last_three.append(taken[watcher].t_c)
            if len(last_three) < 3:
                continue
            t_c = statistics.median(last_three)
            span.append((session.now(), t_c))
            while len(span) > 2 and session.now() - span[1][0] >= plateau.response / 2:
                span.popleft()
            middle_c = span[len(span) // 2][1]
            moved_k = max(abs(t_c - span[0][1]), abs(t_c - middle_c))
            full = session.now() - span[0][0] >= plateau.response / 2
            follows = following.all_follow(taken)
            yield _Trend(t_c, follows and full and moved_k < _STEADY * plateau.melt_offset)

    def _note(self, step: Cell, stage: str, message: str) -> None:
        self.session.note(PlateauStage(step.source, stage, message))
        self.progress.begin(stage)
