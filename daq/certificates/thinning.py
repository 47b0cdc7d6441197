"""A night's readings, thinned to what a printed graph can show."""

from daq.certificates.charts import Point


class Thinned:
    """Keeps the lowest and highest reading of each slice of time, so that no spike is lost."""

    def __init__(self, slice_s: float) -> None:
        self._slice_s = slice_s
        self._slices: dict[int, list[Point]] = {}

    def add(self, x: float, y: float) -> None:
        extremes = self._slices.get(index := int(x // self._slice_s))
        if extremes is None:
            self._slices[index] = [(x, y), (x, y)]
        elif y < extremes[0][1]:
            extremes[0] = (x, y)
        elif y > extremes[1][1]:
            extremes[1] = (x, y)

    def points(self) -> list[Point]:
        return sorted({point for extremes in self._slices.values() for point in extremes})

    def stretches(self, gap_s: float) -> list[list[Point]]:
        """The points, parted wherever nothing was read: a line there would be made up."""
        found: list[list[Point]] = []
        for point in self.points():
            if not found or point[0] - found[-1][-1][0] > gap_s + 2 * self._slice_s:
                found.append([])
            found[-1].append(point)
        return found
