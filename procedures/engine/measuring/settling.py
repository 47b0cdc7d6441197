"""Waiting until every thermometer in a well is stable."""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from procedures.engine.bench.acquisition import Acquisition, Taken
from procedures.engine.bench.heating import Heating
from procedures.engine.bench.operator import Operator
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.interruptions import NotSettled
from procedures.engine.measuring.early_samples import EarlySamples
from procedures.engine.measuring.following import Following
from procedures.engine.session import Session
from procedures.events import Prompt, Stable
from procedures.stability import Verdict, Watch, check_interval

_RECENT = 200


@dataclass(frozen=True)
class Target:
    source: str
    t_c: float
    probes: Sequence[str]
    reference: str | None = None
    second_reference: str | None = None
    raised: bool = False
    """In an immersion test. A thermometer may then be kelvins from the well's temperature."""

    @property
    def names(self) -> list[str]:
        return [*filter(None, (self.reference, self.second_reference)), *self.probes]


@dataclass(frozen=True)
class Settled:
    watches: Mapping[str, Watch]
    recent: Mapping[str, Sequence[Taken]]
    stable: bool = True
    samples: Sequence[Mapping[str, Taken]] = ()
    """The last rounds of the window that was accepted, if they were taken as samples."""

    def round_s(self) -> float:
        """How long a round of readings really takes."""
        times_s = [each.t_s for each in next(iter(self.recent.values()), ())]
        return statistics.median([b - a for a, b in itertools.pairwise(times_s)] or [0.0])


@dataclass
class Settling:
    session: Session
    sources: Sources
    progress: Progress
    operator: Operator
    acquisition: Acquisition
    heating: Heating
    following: Following

    def settle(
        self, target: Target, began_s: float, trim_k: float | None = None, early: int = 0
    ) -> Settled:
        """The timeout counts from `began_s`, or from the source's arrival if that is later.

        With `trim_k` it returns early, unsettled, once the reference plainly needs trimming.
        Up to `early` rounds of samples are taken while the rule makes sure of its verdict.
        """
        session = self.session
        thermometers = session.plan.thermometers
        polled = [name for name in target.names if not thermometers[name].by_hand]
        watches = {
            name: Watch(each.limits(session.limits), each.resolution_k, waits=True)
            for name, each in thermometers.items()
            if name in polled
        }
        recent = {name: deque[Taken](maxlen=_RECENT) for name in polled}
        following = self.following.of(target.source, target.t_c, target.reference)
        since_s = due_s = session.now()
        verdicts: dict[str, Verdict] = {}
        samples = EarlySamples(early, session.plan.round_s(polled, 2), session.limits.window_s)
        self.progress.begin("settling")

        def idle() -> bool:
            """On the way to the point, or early in a minimum hold."""
            if self.heating.arrived_s(target.source, began_s) is None:
                return True
            if any(watches[name].racing() for name in verdicts):
                return True
            return bool(verdicts) and all(watches[name].resting() for name in verdicts)

        for taken in self.acquisition.rounds(polled, samples.purpose, idle=idle):
            samples.add(taken)
            for name, reading in taken.items():
                watches[name].add(reading.t_s, reading.t_c)
                recent[name].append(reading)
            at_s = self.heating.arrived_s(target.source, began_s)
            if at_s is None or session.now() < due_s:
                continue
            due_s = session.now() + check_interval(session.limits) - 1e-6
            verdicts = {name: watches[name].verdict() for name in session.active(polled)}
            stable = all(verdict.stable for verdict in verdicts.values())
            self._show(target, verdicts)
            follow = target.raised or following.all_follow(taken, stable)
            follow = follow and len(taken) == len(verdicts)
            # A source that has fallen back may be steady, but it is not at the point.
            follow = follow and not self.sources.has_left(target.source)
            if follow and trim_k and self._plainly_off(target, recent, verdicts, trim_k):
                return Settled(watches, recent, stable=False)
            if follow and stable and (verdicts or session.now() - at_s >= session.limits.window_s):
                break
            if not session.active(target.probes):
                return Settled(watches, recent)
            if session.now() - at_s > session.procedure.stability.timeout:
                raise self._not_settled(target, verdicts)
            # A lead that is marked as open is tried only between rounds that are not samples.
            near = all(self._near(verdict, samples.lead_s) for verdict in verdicts.values())
            samples.take(near and not session.state.marked)
        reasons = {name: verdict.reason for name, verdict in verdicts.items()}
        if typed := [name for name in session.active(target.names) if name not in polled]:
            text = f"Confirm when the readings of {', '.join(typed)} are steady."
            self.operator.ask(
                Prompt("ready", text, source=target.source), keep=tuple(self.sources.drives)
            )
            reasons |= dict.fromkeys(typed, "a person found it steady")
        session.note(
            Stable(
                source=target.source,
                since_s=since_s,
                reasons=reasons,
                t_c={name: reading.t_c for name, reading in taken.items()},
                expected_c=None if target.raised else following.expected_c(taken),
            )
        )
        return Settled(watches, recent, samples=samples.in_window(session.now()))

    def hold(self, target: Target, seconds: float) -> Mapping[str, Taken]:
        """Count the time from when the source has arrived and the thermometers have followed it.

        Returns the last round of readings.
        """
        session = self.session
        self.heating.go(target.source, target.t_c, keep=tuple(self.sources.drives))
        self.heating.await_by_hand(target.source, target.t_c, target.names)
        following = self.following.of(target.source, target.t_c, target.reference)
        began_s, since_s = session.now(), None
        self.progress.begin(f"going to {target.t_c:g} °C")
        for taken in self.acquisition.rounds(target.names, idle=lambda: True):
            at_s = self.heating.arrived_s(target.source, began_s)
            if at_s is None:
                since_s = None
                continue
            if (target.raised or following.all_follow(taken)) and since_s is None:
                since_s = session.now()
                self.progress.begin(f"holding at {target.t_c:g} °C")
            if since_s is None:
                if session.now() - at_s > session.procedure.stability.timeout:
                    raise NotSettled(
                        f"the thermometers did not reach {target.t_c:g} °C in {target.source}"
                    )
            elif session.now() - since_s >= seconds:
                break
            else:
                self.progress.fraction = (session.now() - since_s) / seconds
        return taken

    def offset_k(self, target: Target, recent: Mapping[str, Sequence[Taken]]) -> float:
        """By how much the reference has lately been above the nominal temperature."""
        session = self.session
        readings = recent.get(target.reference or "", ())
        lately = [
            each.t_c for each in readings if session.now() - each.t_s <= session.limits.window_s / 2
        ]
        return statistics.median(lately) - target.t_c if lately else 0.0

    def _plainly_off(
        self,
        target: Target,
        recent: Mapping[str, Sequence[Taken]],
        verdicts: Mapping[str, Verdict],
        trim_k: float,
    ) -> bool:
        """Trimming need not wait for full stability, only until the error is known well enough."""
        verdict = verdicts.get(target.reference or "")
        drift_k_s = verdict.drift_k_s if verdict else None
        known = drift_k_s is not None and abs(drift_k_s) * 2 * self.session.limits.window_s < trim_k
        return known and abs(self.offset_k(target, recent)) > 2 * trim_k

    def _show(self, target: Target, verdicts: Mapping[str, Verdict]) -> None:
        progress = self.progress
        progress.verdicts = verdicts
        progress.fraction = min((verdict.progress for verdict in verdicts.values()), default=None)
        left = [verdict.remaining_s for verdict in verdicts.values() if not verdict.stable]
        known = [seconds for seconds in left if seconds is not None]
        if len(known) == len(left) and self.sources.plateau is None:
            progress.left_in_step_s = max(known, default=0.0) + self.session.plan.sampling_s(
                target.names, target.source, target.t_c
            )

    def _not_settled(self, target: Target, verdicts: Mapping[str, Verdict]) -> NotSettled:
        restless = [name for name, verdict in verdicts.items() if not verdict.stable]
        details = "; ".join(f"{name}: {verdicts[name].reason}" for name in restless)
        reason = (
            f"{target.source} did not settle at {target.t_c:g} °C within "
            f"{self.session.procedure.stability.timeout / 60:g} min "
            f"({details or 'readings were missing'})"
        )
        reason += self._ripple_advice(target, verdicts)
        # Only a plain offender is blamed, and not one that is merely the last to settle.
        probes = set(target.probes)
        others_settled = probes >= set(restless) and probes & set(verdicts) - set(restless)
        plain = all(self._far_out(verdicts[name]) for name in restless)
        return NotSettled(reason, tuple(restless) if others_settled and plain else ())

    def _near(self, verdict: Verdict, lead_s: float) -> bool:
        if verdict.remaining_s is not None and verdict.remaining_s <= lead_s:
            return True
        return verdict.scatter_k is not None and not self._far_out(verdict)

    def _ripple_advice(self, target: Target, verdicts: Mapping[str, Verdict]) -> str:
        """For a well that is level, but in which every thermometer scatters beyond the limit."""
        limits = self.session.limits
        scatters_k = [
            each.scatter_k
            for each in verdicts.values()
            if each.scatter_k
            and each.scatter_k > max(limits.scatter_k, abs(each.drift_k_s or 0.0) * limits.window_s)
        ]
        if not verdicts or len(scatters_k) < len(verdicts):
            return ""
        return (
            f"; {target.source} is level, and only its scatter is too large. If that is usual for "
            "it, waiting or resuming cannot help: use a steadier source, or start a new run with "
            f'stability.scatter = "{math.ceil(1500 * max(scatters_k))} mK"'
        )

    def _far_out(self, verdict: Verdict) -> bool:
        session = self.session
        drift, scatter = abs(verdict.drift_k_s or 0.0), verdict.scatter_k or 0.0
        return drift > 1.5 * session.limits.drift_k_s or scatter > 1.5 * session.limits.scatter_k
