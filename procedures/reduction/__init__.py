"""From a journal to results: points, fits, budgets and verdicts."""

from procedures.reduction.live import standard_error_k, water_resistances
from procedures.reduction.run import reduce

__all__ = ["reduce", "standard_error_k", "water_resistances"]
