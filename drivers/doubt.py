"""Catching a damaged number that still parses.

These protocols have no checksum: 125.0123 without its head is 25.0123. So a reply is believed at
once only when it has the layout of the last one and is near it. Any other is measured again.
"""

from collections.abc import Callable

from drivers.protocols import LinkError

Sample = tuple[float, str]
"""A value and the text that it came from."""

_LAYOUT = bytes.maketrans(b"123456789", b"000000000")
_STEPS_ALLOWED = 12.0
_AGREEMENT = 1e-3
_MOST_TRIES = 5


class Series:
    """Successive values of one quantity. A change of `floor` or less is never doubted."""

    def __init__(self, name: str, floor: float, *, report: bool) -> None:
        self._name = name
        self._floor = floor
        self._report = report
        self._last = 0.0
        self._layout: bytes | None = None
        self._step = 0.0

    def believes(self, value: float, text: str) -> bool:
        """Whether it follows from the values before. If so, it joins them."""
        change = abs(value - self._last)
        if change > self._floor + _STEPS_ALLOWED * self._step or _layout(text) != self._layout:
            return False
        self._step += (change - self._step) / 8
        self._last = value
        return True

    def settle(self, doubted: Sample, measure: Callable[[], Sample]) -> Sample:
        """Measure until a value follows from the old ones, or bears out a doubted one."""
        earlier = [doubted]
        last, allowed = self._last, self._floor + _STEPS_ALLOWED * self._step
        for _ in range(_MOST_TRIES):
            value, text = sample = measure()
            if self.believes(value, text):
                if self._report and abs(doubted[0] - last) > max(allowed, 4 * abs(value - last)):
                    raise LinkError(
                        f"{self._name}: the reply {doubted[1]!r:.80} was not borne out by the "
                        f"next, {text!r:.80}; if this recurs, check the cable and the leads",
                        doubted[1],
                    )
                return sample
            alike = [old for old, old_text in earlier if _layout(old_text) == _layout(text)]
            # A moving value never agrees with the one before, so three alike will do instead.
            if len(alike) > 1 or (
                alike and abs(value - alike[0]) <= self._floor + _AGREEMENT * abs(value)
            ):
                self._step = max(self._step, abs(value - alike[-1]))
                self._last, self._layout = value, _layout(text)
                return sample
            earlier.append(sample)
        raw = " | ".join(text for _, text in earlier)
        raise LinkError(f"{self._name}: its replies do not agree: {raw!r:.200}", raw)

    def next(self, measure: Callable[[], Sample]) -> Sample:
        sample = measure()
        return sample if self.believes(*sample) else self.settle(sample, measure)


def _layout(text: str) -> bytes:
    return text.encode("latin-1").translate(_LAYOUT)
