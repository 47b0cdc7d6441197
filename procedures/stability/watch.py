"""One thermometer's settling."""

from collections import deque

import numpy as np

from procedures.stability.limits import Limits, Verdict


class Watch:
    def __init__(self, limits: Limits, resolution_k: float = 0.0) -> None:
        self.limits = limits
        self._readings: deque[tuple[float, float]] = deque(maxlen=5000)
        self._since: float | None = None

    def add(self, t_s: float, t_c: float) -> None:
        self._readings.append((t_s, t_c))

    def verdict(self) -> Verdict:
        limits, readings = self.limits, self._readings
        while len(readings) > 4 and readings[-1][0] - readings[1][0] >= limits.window_s:
            readings.popleft()
        if len(readings) < 4 or readings[-1][0] - readings[0][0] < limits.window_s:
            return Verdict(False, "The window is still filling.")
        t, y = (np.array(readings) - readings[-1]).T
        line = np.polyfit(t, y, 1)
        drift, scatter = float(line[0]), float(np.std(y - np.polyval(line, t), ddof=2))
        figures = f"Drift {drift * 6e4:+.2f} mK/min, scatter {scatter * 1e3:.2f} mK."
        if abs(drift) > limits.drift_k_s or scatter > limits.scatter_k:
            self._since = None
            return Verdict(False, figures, drift, scatter)
        if self._since is None:
            self._since = readings[-1][0]
        left = max(0.0, self._since + limits.hold_s - readings[-1][0])
        return Verdict(left == 0, figures, drift, scatter, 0.9 if left else 1.0, left)
