"""Whether each thermometer shows the temperature of the well that it is meant to be in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NoReturn

from procedures.engine.bench.acquisition import Acquisition, Taken
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.plausibility import near_room, nominal_error_k, withdraw_unproven
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import Again, Failure
from procedures.engine.session import Session
from procedures.events import Prompt, Retake
from procedures.plan.moves import describe

_CHECKS_IN_NO_PROGRESS = 4
_ANCHORED_K = 0.5
_ANCHORED_FRACTION = 0.06
_STRAY_IN_A_ROW = 3


@dataclass
class Following:
    session: Session
    sources: Sources
    operator: Operator
    acquisition: Acquisition
    queried: set[str] = field(default_factory=set)
    """Probes that the operator has been asked to look at."""

    def of(self, source: str, t_c: float, reference: str | None) -> "Well":
        return Well(self, source, t_c, reference)


@dataclass
class Well:
    """Fed each round once the source has arrived. A slow thermometer is given time to catch up."""

    following: Following
    source: str
    t_c: float
    reference: str | None
    _astray: dict[str, tuple[float, float, int]] = field(default_factory=dict)

    def expected_c(self, taken: Mapping[str, Taken]) -> float | None:
        """The well's true temperature, where something better than a display gives it."""
        if self.following.session.bench.sources[self.source].tended:
            return self.t_c
        reading = taken.get(self.reference or "")
        return reading.t_c if reading else None

    def all_follow(self, taken: Mapping[str, Taken], settled: bool = False) -> bool:
        """Drops a probe, or stops the run, that is astray and has settled or gets no nearer."""
        session = self.following.session
        period_s = max(
            session.limits.window_s, session.bench.safety.no_progress / _CHECKS_IN_NO_PROGRESS
        )
        if self.following.sources.has_left(self.source):
            # A cell stays at its point while a stalled furnace falls. The interlocks judge that.
            self._astray.clear()
        lost: dict[str, str] = {}
        follow = True
        for name, reading in taken.items():
            expected_c, allowed_k = self._expectation(name, taken)
            error_k = abs(reading.t_c - expected_c)
            if error_k <= allowed_k:
                self._astray.pop(name, None)
                continue
            follow = False
            since_s, before_k, count = self._astray.get(name, (session.now(), error_k, 0))
            overdue = session.now() - since_s >= period_s
            if overdue and before_k - error_k > min(1.0, before_k / 10):
                since_s, before_k, overdue = session.now(), error_k, False
            self._astray[name] = (since_s, before_k, count + 1)
            hopeless = (settled or overdue) and count >= _STRAY_IN_A_ROW
            is_probe = session.plan.thermometers[name].is_probe
            if hopeless and is_probe:
                lost[name] = f"{name} reads about {reading.t_c:.1f} °C"
            elif hopeless:
                self._reference_lost(name, reading.t_c, expected_c)
            elif not is_probe:
                return False  # Probes cannot be judged by a reference that is itself astray.
        if (
            lost
            and set(lost) == set(taken) - self.following.queried
            and session.bench.sources[self.source].point
        ):
            # Nothing else is in the cell, so it may be the cell that is wrong.
            self.following.queried |= set(lost)
            cell = describe(session.bench, self.source)
            text = (
                f"{', '.join(lost.values())}. Check that it is in {cell}, and that this is ready."
            )
            self.following.operator.ask(
                Prompt("ready", text), keep=tuple(self.following.sources.drives)
            )
            raise Again
        if lost:
            self._probes_lost(lost, taken)
        return follow

    def _probes_lost(self, lost: Mapping[str, str], taken: Mapping[str, Taken]) -> None:
        session = self.following.session
        reason = (
            f"{', '.join(lost.values())} with {self.source} at {self.t_c:g} °C; it is not in "
            "the well, or its channel or `nominal` is wrong"
        )
        self.following.acquisition.rule_out_swap(reason)
        # A probe that fits the well but not its baseline may have been out when that was taken.
        spared = [
            name
            for name in lost
            if self._weak_anchor(name)
            and not session.state.strays[name]
            and abs(taken[name].t_c - self.t_c) <= nominal_error_k(self.t_c)
        ]
        for name in lost:
            why = f"{name} disagrees with its first reading, and may not have been in the well then"
            withdraw_unproven(session, name, taken[name].t_c, why if name in spared else reason)
        session.drop([name for name in lost if name not in spared], reason)
        if spared:
            raise Again

    def _weak_anchor(self, name: str) -> bool:
        anchor = self.following.session.state.anchors.get(name)
        return anchor is not None and near_room(anchor[1])

    def _expectation(self, name: str, taken: Mapping[str, Taken]) -> tuple[float, float]:
        session = self.following.session
        source = session.bench.sources[self.source]
        shown_c = self.following.sources.displays.get(self.source, self.t_c)
        if not session.plan.thermometers[name].is_probe:
            in_driven_cell = source.point and not source.manual
            limit_k = session.bench.safety.reference_limit
            return shown_c, nominal_error_k(shown_c) if in_driven_cell else limit_k
        true_c = self.expected_c(taken)
        # At 0 °C the bench is far enough away, and a probe that has shifted is judged by cycling.
        at_zero = abs(self.t_c) < 1 and not self._weak_anchor(name)
        if true_c is None or name not in session.state.anchors or at_zero:
            return shown_c, nominal_error_k(shown_c)
        read_c, was_c = session.state.anchors[name]
        return read_c + true_c - was_c, _ANCHORED_K + _ANCHORED_FRACTION * abs(true_c - was_c)

    def _reference_lost(self, name: str, read_c: float, shown_c: float) -> NoReturn:
        """Also withdraws the latest points at which the same fault would not have shown."""
        session = self.following.session
        reason = (
            f"the reference {name} does not follow {self.source}: it reads {read_c:.2f} °C against "
            f"{shown_c:.2f} °C; it is not in the well, or channels are swapped"
        )
        unseen_k, doubtful = 2 * session.bench.safety.reference_limit, []
        for earlier in reversed(session.state.measurements):
            as_if_left_out = abs(earlier.nominal_c - read_c) < unseen_k
            as_if_swapped = abs((read_c - shown_c) * earlier.nominal_c) < unseen_k * abs(shown_c)
            used = name in (earlier.reference, earlier.second_reference)
            if not used or not (as_if_left_out or as_if_swapped):
                break
            doubtful.append(earlier.first)
        if doubtful:
            session.note(Retake(reason, tuple(doubtful)))
        raise Failure(reason)
