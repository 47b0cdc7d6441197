"""Weighted linear least squares, and how much each point counts in it."""

from collections.abc import Sequence

import numpy as np

from thermometry.errors import CalibrationError


class Design:
    """A model's terms at the points, one column each, and each point's uncertainty."""

    def __init__(self, columns: Sequence[np.ndarray], u: np.ndarray) -> None:
        weighted = np.column_stack(columns) / u[:, None]
        # Terms differ by many powers of ten, so each column is scaled to unit length.
        scale = np.linalg.norm(weighted, axis=0)
        if not (np.isfinite(scale).all() and scale.all()):
            raise CalibrationError("the resistances do not change with temperature; check them")
        self._estimator = np.linalg.pinv(weighted / scale, rtol=1e-14) / scale[:, None] / u
        self.leverage = np.einsum("ij,ji->i", np.column_stack(columns), self._estimator)
        """How far the curve at each point follows that point: 1 in an exact fit."""

    def solve(self, observed: np.ndarray) -> list[float]:
        return (self._estimator @ observed).tolist()

    def influence(self, columns: Sequence[np.ndarray]) -> np.ndarray:
        """How the curve at other places (rows) moves with each observation (columns)."""
        return np.column_stack(columns) @ self._estimator
