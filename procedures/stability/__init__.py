"""When a thermometer has settled, and whether it stayed so while it was sampled.

Not public Python.
"""

from procedures.stability.limits import Limits, Verdict, check_interval
from procedures.stability.samples import judge_samples
from procedures.stability.spikes import outliers
from procedures.stability.watch import Watch

__all__ = ["Limits", "Verdict", "Watch", "check_interval", "judge_samples", "outliers"]
