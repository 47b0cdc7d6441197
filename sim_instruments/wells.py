"""How far a place in a block or a bath is from the temperature that its controller holds."""

from collections.abc import Callable
from functools import cache, lru_cache

from sim_instruments.block_models import BlockModel
from sim_instruments.specs import AMBIENT_C, Effects, dice

_ZONE_M = 0.04
"""The height over which EURAMET cg-13 judges a block."""
_TOP_M = 0.1

_Terms = tuple[tuple[float, tuple[str, ...]], ...]
"""Each is a weight, and the names that its shape is drawn by."""


class Wells:
    """Each error is zero at room temperature, and has its own size above it and below it."""

    def __init__(self, model: BlockModel, seed: int, name: str, effects: Effects) -> None:
        self._size_k, self._effects = model.uniformity_k, effects
        self._reach_k = max(model.max_c - AMBIENT_C, AMBIENT_C - model.min_c, 1.0)

        @cache
        def shape(*names: str) -> tuple[float, float, float]:
            draw = dice(seed, "wells", name, *names)
            return draw.uniform(-1, 1), draw.uniform(-1, 1), draw.uniform(0, 0.5)

        self._shape: Callable[..., tuple[float, float, float]] = shape
        self.place = lru_cache(maxsize=1024)(self._place)
        """The sum of the three errors against °C, for a well, a height and a load."""

    def radial_k(self, t_c: float, well: str) -> float:
        return self._sum(self._radial(well))(t_c)

    def axial_k(self, t_c: float, height_m: float) -> float:
        """Against the bottom of a well."""
        return self._sum(self._axial(height_m))(t_c)

    def loading_k(self, t_c: float, well: str, thermometers: int) -> float:
        """Against a block that holds one. A reference sees the part that all wells share."""
        return self._sum(self._loading(well, thermometers))(t_c)

    def _place(self, well: str, height_m: float, thermometers: int) -> Callable[[float], float]:
        terms = self._radial(well) + self._axial(height_m) + self._loading(well, thermometers)
        return self._sum(terms)

    def _radial(self, well: str) -> _Terms:
        return ((0.5, ("radial", well)),) if self._effects.gradients else ()

    def _axial(self, height_m: float) -> _Terms:
        if not self._effects.axial:
            return ()
        up = min(height_m, _TOP_M) / _ZONE_M
        return (1.2 * up, ("axial",)), (0.8 * up * up, ("axial bow",))

    def _loading(self, well: str, thermometers: int) -> _Terms:
        if not self._effects.loading or thermometers < 2:
            return ()
        share = 1 - 1 / thermometers
        return (share, ("loading",)), (0.12 * share, ("loading", well))

    def _sum(self, terms: _Terms) -> Callable[[float], float]:
        hot_k = hot_bend_k = cold_k = cold_bend_k = 0.0
        for weight, names in terms:
            hot, cold, bend = self._shape(*names)
            size_k = weight * self._size_k
            hot_k += size_k * hot * (1 - bend)
            hot_bend_k += size_k * hot * bend
            cold_k += size_k * cold * (1 - bend)
            cold_bend_k += size_k * cold * bend
        reach_k = self._reach_k

        def error_k(t_c: float) -> float:
            away = (t_c - AMBIENT_C) / reach_k
            return away * (hot_k + hot_bend_k * away if away > 0 else cold_k - cold_bend_k * away)

        return error_k
