"""The mathematics of platinum resistance thermometers. Units are °C, K and Ω.

The names in `__all__` are public, with `thermometry.uncertainty.from_dict`. The modules are not.
"""

from thermometry.calibration import Calibration
from thermometry.curves import standard_curve
from thermometry.errors import CalibrationError
from thermometry.fitting import Fit, Point, fit_cvd, fit_its90
from thermometry.its90 import t90, wr
from thermometry.parsing import from_dict

__all__ = [
    "Calibration",
    "CalibrationError",
    "Fit",
    "Point",
    "fit_cvd",
    "fit_its90",
    "from_dict",
    "standard_curve",
    "t90",
    "wr",
]
