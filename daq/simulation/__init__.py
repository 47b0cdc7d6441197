"""Dry runs: the simulated laboratory that a user's own settings describe."""

from daq.simulation.dry_run import Simulation, rebuild, simulate
from daq.simulation.specs import lab_spec

__all__ = ["Simulation", "lab_spec", "rebuild", "simulate"]
