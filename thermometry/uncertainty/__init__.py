"""Uncertainty by the GUM: of a mean, of a point, and of a whole calibration.

Only `from_dict` is public, with the method `U` of what it returns.
"""

from thermometry.uncertainty.propagation import propagate
from thermometry.uncertainty.stored import ICE_BATH_U_K, Uncertainty, from_dict

__all__ = ["ICE_BATH_U_K", "Uncertainty", "from_dict", "propagate"]
