"""How far two sound realisations of the ITS-90 differ between its fixed points.

From the BIPM's Guide to the Realization of the ITS-90, part 5, section 6.3. The figures are
those of SPRTs, and the Guide gives none below the triple point of neon.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from thermometry import its90
from thermometry.uncertainty.coverage import Array

_T_C = {name: point.t_c for name, point in its90.FIXED_POINTS.items()}

# Type 3, in mK: factor · (t − low)^p · (high − t)^q.
_BETWEEN_THERMOMETERS = (
    ("Ne", "O2", 1.5e-4, 1, 1.5),
    ("O2", "Ar", 1.1e-3, 0.75, 0.75),
    ("Ar", "Hg", 2.2e-4, 0.75, 0.75),
    ("Hg", "H2O", 1.1e-5, 2, 1),
    ("H2O", "Sn", 1.5e-5, 1, 1),
    ("Sn", "Zn", 3e-5, 1, 1),
    ("Zn", "Al", 3e-5, 1, 1),
    ("Al", "Ag", 5e-5, 1, 1),
)
# Type 1, in mK (table 5): for each sub-range and interval, the factors of (t − low)^1, ^2 …
_NEON_TO_OXYGEN = (1.22672e-1, -1.88293e-2, 1.16274e-3, -3.32079e-5, 3.61210e-7)
_BETWEEN_SUBRANGES: dict[int, dict[tuple[str, str], tuple[float, ...]]] = {
    1: {
        ("Ne", "O2"): _NEON_TO_OXYGEN,
        ("O2", "Ar"): (1.03503e-2, -9.83657e-4, 4.04173e-5, -8.84429e-7, 8.18525e-9),
        ("Ar", "Hg"): (5.93767e-3, -1.19004e-4, 9.79845e-7, -4.11701e-9, 7.43745e-12),
        ("Hg", "H2O"): (4.29253e-4, -8.51144e-6, -6.16575e-8),
    },
    2: {
        ("Ne", "O2"): _NEON_TO_OXYGEN,
        ("O2", "Ar"): (1.46965e-2, -1.22528e-3, 4.42159e-5, -9.02157e-7, 8.08877e-9),
        ("Ar", "Hg"): (8.17935e-3, -1.17448e-4, 5.21656e-7, -6.27718e-10, -3.52429e-13),
        ("Hg", "H2O"): (1.12123e-3, -2.41884e-5, -1.18754e-7),
    },
    3: {
        ("O2", "Ar"): (2.44661e-2, -2.17672e-3, 8.41030e-5, -1.78294e-6, 1.62720e-8),
        ("Ar", "Hg"): (4.51632e-3, -4.24606e-5, -1.54105e-7, 2.65234e-9, -7.17817e-12),
        ("Hg", "H2O"): (7.57190e-4, -1.63114e-5, -8.05881e-8),
    },
    4: {
        ("Ar", "Hg"): (1.26290e-2, -2.62539e-4, 2.32229e-6, -1.07172e-8, 2.11043e-11),
        ("Hg", "H2O"): (9.61622e-4, -1.95292e-5, -1.27628e-7),
    },
}


def non_uniqueness_k(t_c: Array, lowest_subrange: int = 4) -> Array:
    """The standard uncertainty in K. Sub-range 5, which the Guide omits, is treated as 4."""
    type_3, type_1 = np.zeros(t_c.size), np.zeros(t_c.size)
    for low, high, factor, p, q in _BETWEEN_THERMOMETERS:
        above, below = np.maximum(t_c - _T_C[low], 0), np.maximum(_T_C[high] - t_c, 0)
        type_3 += 1e-3 * factor * above**p * below**q
    for (low, high), factors in _BETWEEN_SUBRANGES[min(lowest_subrange, 4)].items():
        inside = (t_c > _T_C[low]) & (t_c < _T_C[high])
        type_1 += 1e-3 * inside * polyval(t_c - _T_C[low], (0, *factors))
    w = its90.wr(t_c)
    cubic = (w - 1) * (w - its90.wr(_T_C["Sn"])) * (w - its90.wr(_T_C["Zn"]))
    type_1 += ((t_c > its90.TPW_C) & (t_c < _T_C["Zn"])) * 8.0e-6 * cubic / its90.dwr_dt(t_c)
    return np.hypot(type_1, type_3)
