"""Taking the samples of a settled point, and checking that it held still meanwhile."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from procedures import reduction
from procedures.engine.bench.acquisition import Acquisition, Taken
from procedures.engine.bench.currents import ask_for_current
from procedures.engine.bench.progress import Progress
from procedures.engine.bench.sources import Sources
from procedures.engine.measuring import displays
from procedures.engine.measuring.settling import Settled, Target
from procedures.engine.session import Session
from procedures.events import Measurement, Warned
from procedures.plan.sample_count import FEWEST, Readings, likely_error_k, noise_of
from procedures.stability import judge_samples, outliers

_Block = dict[str, list[Taken]]
_GAP_S = 30.0
_FEWEST_PAIRS = 5
_PAIR_SIGMAS = 4.0
_PAIR_FLOOR_K = 2e-4
_ERROR_CHECK_ROUNDS = 5


class Moved(Exception):
    """The samples do not count, and the point must settle again."""


@dataclass
class Sampling:
    session: Session
    sources: Sources
    progress: Progress
    acquisition: Acquisition

    def sample(self, target: Target, settled: Settled, blank: Measurement) -> Measurement:
        """Fills in `blank`. The caller journals it, once nothing else casts doubt on it."""
        session = self.session
        shown = [name for name in target.probes if session.plan.thermometers[name].display]
        typed = displays.read_displays(self.acquisition, shown, target.reference)
        if doubt := displays.doubt(self.acquisition, shown, target.reference, typed):
            raise Moved(doubt)
        others = replace(target, probes=[name for name in target.probes if name not in shown])
        blocks, wild = (
            self._blocks(others, settled, blank) if session.active(others.probes) else ([], [])
        )
        if target.reference in typed:
            wild += self._judge(target.reference, typed[target.reference], settled)
        return self._filled(target, blank, [typed, *blocks], wild)

    def _blocks(
        self, target: Target, settled: Settled, blank: Measurement
    ) -> tuple[list[_Block], list[int]]:
        """The rounds of samples, and the rows among them that are outliers."""
        session = self.session
        sampling, heating = session.procedure.sampling, session.procedure.self_heating
        count = min(FEWEST, sampling.max_count) if sampling.count == "auto" else sampling.count
        reads = 2 if sampling.read_twice else 1
        block = partial(
            self._block,
            target,
            blank,
            max(settled.round_s() * reads, session.plan.round_s(target.names, reads)),
        )
        if heating and any(
            session.plan.thermometers[name].second_channel for name in target.probes
        ):
            # First current, second, first again: a drift then cancels in their difference.
            first = block(math.ceil(count / 2), settled, halves=2)
            if not session.active(target.probes):
                return [], []
            half = min(len(first[name]) for name in session.active(target.probes))
            self.progress.begin("changing the current")
            ask_for_current(self.acquisition, target.names, second=True)
            self.acquisition.watch(target.names, heating.settle, second_current=True)
            second = block(2 * half, second_current=True)
            self.progress.begin("changing the current")
            ask_for_current(self.acquisition, target.names, second=False)
            self.acquisition.watch(target.names, heating.settle)
            blocks = [first, second, block(half)]
        else:
            blocks = [block(count, settled)]
        wild: list[int] = []
        for name in session.active(target.names):
            series = [[taken for part in blocks[::2] for taken in part[name]]]
            series += [part[name] for part in blocks[1::2]]
            for samples in series:
                before = settled if samples is series[0] else None
                wild += self._judge(name, samples, before)
        return blocks, wild

    def _block(
        self,
        target: Target,
        blank: Measurement,
        period_s: float,
        count: int,
        settled: Settled | None = None,
        halves: int = 1,
        second_current: bool = False,
    ) -> _Block:
        """With `settled`, it goes on until it is good enough as one of so many `halves`."""
        session = self.session
        self.progress.begin("sampling")
        block: _Block = {name: [] for name in target.names}
        typed = any(session.plan.thermometers[name].by_hand for name in target.names)
        early, wanted = settled.samples if settled else (), count
        last_s = _end_s(early[0]) if early else session.now()
        likely = session.plan.samples(target.names, target.source, target.t_c) // halves

        def unbroken(now_s: float) -> float:
            if not typed and now_s - last_s > 3 * period_s + _GAP_S:
                raise Moved(f"the readings have a gap of {now_s - last_s:.0f} s")
            return now_s

        rounds = self.acquisition.rounds(target.names, "sample", second_current)
        for number, taken in enumerate(itertools.chain(early, rounds), 1):
            last_s = unbroken(_end_s(taken) if number <= len(early) else session.now())
            for name, reading in taken.items():
                block[name].append(reading)
            have = min((_repeated(block[n]) for n in session.active(target.names)), default=wanted)
            expected = max(wanted, likely if settled else 0)
            self.progress.fraction = min(1.0, have / expected)
            if self.sources.plateau is None and not session.procedure.self_heating:
                self.progress.left_in_step_s = max(0, expected - have) * period_s
            if have >= wanted:
                if settled and self._could_lower_u(target, settled, block, have, halves):
                    more = 1
                elif settled and self._too_uncertain(target, blank, block, have):
                    more = _ERROR_CHECK_ROUNDS
                else:
                    break
                wanted = min(wanted + max(more, wanted // 10), session.procedure.sampling.max_count)
            if number > 2 * wanted + 10:
                raise Moved("too many readings were rejected")
        if target.reference:
            # Each probe's reading then lies between two of the reference, so that drift cancels.
            closing = self.acquisition.read_sample(session.plan.thermometers[target.reference])
            block[target.reference] += [closing] if closing else []
            unbroken(session.now())
        return block

    def _could_lower_u(
        self, target: Target, settled: Settled, block: _Block, have: int, halves: int
    ) -> bool:
        session = self.session
        if session.procedure.sampling.count != "auto":
            return False

        def window(name: str) -> Readings:
            recent = settled.recent.get(name, ())
            span_s = session.limits.window_s
            return [(one.t_s, one.t_c) for one in recent if recent[-1].t_s - one.t_s <= span_s]

        def samples(name: str) -> Readings:
            wild = self._wild(name, block[name])
            return [(one.t_s, one.t_c) for one in block[name] if one.id not in wild]

        name = target.reference
        reference = (window(name), samples(name)) if name else ((), ())
        for name in session.active(target.probes):
            need = session.plan.need(name, target.source, target.t_c)
            before, during = noise_of(window(name), reference[0]), samples(name)
            error_k = likely_error_k(before, noise_of(during, reference[1]), during, halves)
            if not need.met(have * halves, error_k):
                return True
        return False

    def _too_uncertain(self, target: Target, blank: Measurement, block: _Block, have: int) -> bool:
        session = self.session
        sampling = session.procedure.sampling
        if sampling.standard_error is None or not session.active(target.probes):
            return False
        wild = [
            row for name in session.active(target.names) for row in self._wild(name, block[name])
        ]
        so_far = self._filled(target, blank, [block], wild)
        rows = session.rows(so_far)
        error_k = reduction.standard_error_k(session.plan.job, so_far, rows)
        if error_k > sampling.standard_error and have >= sampling.max_count:
            message = (
                f"at {target.t_c:g} °C the standard error is still {error_k * 1e3:.2g} mK after "
                f"{have} samples"
            )
            session.note(Warned(message))
            return False
        return error_k > sampling.standard_error

    def _wild(self, name: str, samples: Sequence[Taken]) -> list[int]:
        times, values = [each.t_s for each in samples], [each.t_c for each in samples]
        found = outliers(times, values, self.session.plan.thermometers[name].resolution_k)
        return [samples[index].id for index in found]

    def _judge(self, name: str, samples: Sequence[Taken], before: Settled | None) -> list[int]:
        session = self.session
        wild = self._wild(name, samples)
        if len(wild) > max(1, len(samples) // 10):
            raise Moved(f"{name}: {len(wild)} of {len(samples)} samples are outliers")
        each = session.plan.thermometers[name]
        wild += _unrepeated([taken for taken in samples if taken.id not in wild], each.resolution_k)
        kept = [taken for taken in samples if taken.id not in wild]
        verdict = judge_samples(
            [taken.t_s for taken in kept],
            [taken.t_c for taken in kept],
            session.limits,
            each.resolution_k,
            before.watches.get(name) if before else None,
        )
        if not verdict.stable:
            raise Moved(f"{name}: {verdict.reason}")
        # Typed samples had no window before them, so their slope gets no benefit of the doubt.
        span_s = kept[-1].t_s - kept[0].t_s
        moved_k = abs(verdict.drift_k_s or 0.0) * span_s
        allowed_k = session.limits.drift_k_s * span_s + max(
            session.limits.scatter_k, each.resolution_k
        )
        if each.by_hand and moved_k > allowed_k:
            raise Moved(f"{name} moved by {moved_k * 1e3:.1f} mK over its samples")
        return wild

    def _filled(
        self,
        target: Target,
        blank: Measurement,
        blocks: Sequence[Mapping[str, Sequence[Taken]]],
        wild: Sequence[int],
    ) -> Measurement:
        ids = [each.id for block in blocks for samples in block.values() for each in samples]
        return replace(
            blank,
            thermometers=tuple(self.session.active(target.probes)),
            first=min(ids, default=0),
            last=max(ids, default=0),
            outliers=tuple(sorted(wild)),
        )


def _end_s(taken: Mapping[str, Taken]) -> float:
    return max(each.t_s for each in taken.values())


def _repeated(samples: Sequence[Taken]) -> int:
    return sum(not one.repeat_failed for one in samples)


def _unrepeated(samples: Sequence[Taken], resolution_k: float) -> list[int]:
    """Those whose repeat failed, and any one that its repeat bears out far less well than usual.

    The bound can be tight: to set a good sample aside now and then biases nothing.
    """
    pairs = sorted((abs(one.again_k), one.id) for one in samples if one.again_k is not None)
    failed = [one.id for one in samples if one.repeat_failed]
    if len(pairs) < _FEWEST_PAIRS:
        return failed
    worst_k, row = pairs.pop()
    usual_k = math.sqrt(sum(step_k**2 for step_k, _ in pairs) / len(pairs))
    limit_k = max(_PAIR_SIGMAS * usual_k, 1.5 * resolution_k, _PAIR_FLOOR_K)
    return [*failed, row] if worst_k > limit_k else failed
