"""A thermometer's calibrations and daily checks, as the run folders hold them.

Not public Python.
"""

from daq.history.records import latest_r_tpw

__all__ = ["latest_r_tpw"]
