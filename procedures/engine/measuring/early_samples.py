"""Samples that are taken while the stability rule makes sure of its verdict."""

from collections import deque
from collections.abc import Mapping

from procedures.engine.bench.acquisition import Taken


class EarlySamples:
    """The last `most` rounds, in one unbroken run. They count only if their window is accepted."""

    def __init__(self, most: int, round_s: float, window_s: float) -> None:
        self._rounds = deque[Mapping[str, Taken]](maxlen=most)
        self._window_s = window_s
        self._taking = False
        self.lead_s = min(most * round_s, window_s)
        """How long before the verdict they should begin."""

    def take(self, wanted: bool) -> None:
        self._taking = wanted and bool(self._rounds.maxlen)
        if not self._taking:
            self._rounds.clear()

    def purpose(self) -> str:
        return "sample" if self._taking else "watch"

    def add(self, taken: Mapping[str, Taken]) -> None:
        if self._taking and taken:
            self._rounds.append(taken)

    def in_window(self, now_s: float) -> list[Mapping[str, Taken]]:
        from_s = now_s - self._window_s
        return [each for each in self._rounds if all(one.t_s >= from_s for one in each.values())]
