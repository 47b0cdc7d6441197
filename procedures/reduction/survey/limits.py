"""From differences, each with its uncertainty, to a limit that covers the largest."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from procedures.reduction.survey.format import Effect

_COVERAGE = 2.5
"""Each limit then holds 99 times in 100, and a budget trusts several at once."""
SENSITIVITY = 1.03
"""An uncalibrated sensor's slope may be that of any grade of platinum."""


@dataclass(frozen=True)
class Difference:
    k: float
    parts: np.ndarray
    """What each independent error adds to its uncertainty, so that shared ones can cancel."""

    @property
    def u(self) -> float:
        return float(np.linalg.norm(self.parts))

    def __sub__(self, other: Self) -> "Difference":
        return Difference(self.k - other.k, self.parts - other.parts)

    def __mul__(self, factor: float) -> "Difference":
        return Difference(self.k * factor, self.parts * factor)


def largest(differences: Sequence[Difference]) -> Effect:
    """Between any two of them."""
    pairs = [a - b for a, b in itertools.combinations(differences, 2)]
    limit_k = max(abs(pair.k) + _COVERAGE * pair.u for pair in pairs)
    return {"found_K": max(abs(pair.k) for pair in pairs), "limit_K": SENSITIVITY * limit_k}
