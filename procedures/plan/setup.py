"""A job with its thermometers and instruments looked up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from procedures.plan.pace import Pace
from procedures.plan.sample_count import FEWEST, Need, Noise, need_of
from procedures.plan.thermometers import Thermometer
from procedures.settings import Job
from procedures.settings.instruments import Resolved

_ANNEAL_COOLING_K_S = 50 / 3600  # BIPM Guide to the ITS-90, part 5, section 4.2
_NOISE_IN_LIMIT = 0.2
"""A guess at a probe's scatter against the reference, as a share of `stability.scatter`."""


@dataclass(frozen=True)
class Setup:
    job: Job
    thermometers: Mapping[str, Thermometer]
    readouts: Mapping[str, Resolved]
    sources: Mapping[str, Resolved]
    loads: Mapping[str, int] = field(default_factory=dict, kw_only=True)
    """Each probe's load, where there are several."""
    pace: Pace = field(default_factory=Pace, kw_only=True)
    """For estimates only. Nothing that a run does depends on it."""

    @property
    def driven(self) -> list[str]:
        return [name for name in self.sources if not self.job.bench.sources[name].manual]

    @property
    def addresses(self) -> list[str]:
        used = [*self.readouts.values(), *self.sources.values()]
        return [each.connection.address for each in used if each.driver.name != "manual"]

    @property
    def cooling_k_s(self) -> float | None:
        procedure = self.job.procedure
        usual = _ANNEAL_COOLING_K_S if procedure.method == "fixed-points" else None
        return procedure.cooling or usual

    def round_s(self, names: Sequence[str], reads: int = 1) -> float:
        """The time from one reading of a thermometer to its next."""
        reading_s = sum(self.thermometers[name].reading_s for name in names)
        return max(self.job.procedure.sampling.interval, reads * reading_s)

    def need(self, name: str, source: str, t_c: float) -> Need:
        if (key := (name, source, t_c)) not in self._needs:
            self._needs[key] = need_of(self.job, *key)
        return self._needs[key]

    def samples(self, names: Sequence[str], source: str, t_c: float) -> int:
        """How many of each thermometer are likely to be taken."""
        procedure = self.job.procedure
        names = [name for name in names if not self.thermometers[name].display]
        if set(names) <= {procedure.reference} and procedure.calibrates:
            return 1
        if procedure.sampling.count != "auto":
            return procedure.sampling.count
        probes = [name for name in names if name != procedure.reference]
        bare = [each for each in map(self.thermometers.__getitem__, names) if not each.output]
        digit_k = max((each.resolution_k for each in bare), default=0.0)
        guess = Noise(max(digit_k, _NOISE_IN_LIMIT * procedure.stability.scatter))
        noise, round_s = self.pace.of(source).noise or guess, self.scan_s(names, sampled=True)
        return max(self.need(name, source, t_c).count(noise, round_s) for name in probes)

    def early_rounds(self, names: Sequence[str]) -> int:
        """How many rounds of samples may come from the window that the stability rule accepts."""
        procedure = self.job.procedure
        if procedure.sampling.count != "auto" or procedure.stability.hold or procedure.self_heating:
            return 0
        if any(each.by_hand or each.display for each in map(self.thermometers.__getitem__, names)):
            return 0
        return min(FEWEST, procedure.sampling.max_count)

    def sampling_s(self, names: Sequence[str], source: str, t_c: float) -> float:
        seconds = self.samples(names, source, t_c) * self.scan_s(names, sampled=True)
        heating = self.job.procedure.self_heating
        return 2 * (seconds + heating.settle) if heating else seconds

    def scan_s(self, names: Sequence[str], sampled: bool = False) -> float:
        """As `round_s`, but at the pace that the bench has shown."""
        sampling, seconds = self.job.procedure.sampling, 0.0
        for each in map(self.thermometers.__getitem__, names):
            if each.display:
                continue
            reads = 2 if sampled and sampling.read_twice and not each.by_hand else 1
            seconds += reads * self.pace.reading_s.get(each.readout, each.reading_s)
        return max(sampling.interval, seconds)

    @cached_property
    def _needs(self) -> dict[tuple[str, str, float], Need]:
        return {}
