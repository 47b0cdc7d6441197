"""Which thermometers a person must move, and how to say so."""

from collections.abc import Callable, Mapping, Sequence

from procedures.events import Places
from procedures.plan.setup import Setup
from procedures.plan.sources import WATER_POINTS, listed, wells
from procedures.settings import Bench
from procedures.settings.bench import ROOM_C

WARM_C = 60.0
"""Above this, a sheath is too hot to touch."""
_COLD_C = -15.0
_FROST_C = -2.0
_QUENCH_K = 50.0
"""A sheath that is hotter than a block by more than this is cooled before it goes in."""
_REACHABLE_K = 10.0


def moves_needed(
    setup: Setup,
    places: Places,
    source: str,
    names: Sequence[str],
    spare: str | None = None,
    elsewhere: Places | None = None,
) -> dict[str, str | None]:
    """Bring `names` into `source`. Others that are in the way go to `spare`, or to the bench.

    The probes of other loads come out of every source, to be spared this load's temperatures.
    Those `elsewhere` go to their own places at the same time.
    """
    loads = setup.loads
    wanted = {loads[name] for name in names if name in loads}
    unloaded = [name for name in loads if wanted and loads[name] not in wanted and places[name]]
    arriving = [name for name in names if places[name] != source]
    others = [name for name in places if places[name] == source and name not in (*names, *unloaded)]
    crowded = len(others) + len(names) > wells(setup.job.bench.sources[source])
    moves: dict[str, str | None] = dict.fromkeys(unloaded)
    moves |= dict.fromkeys(others if crowded else (), spare) | dict.fromkeys(arriving, source)
    return moves | {name: to for name, to in (elsewhere or {}).items() if places[name] != to}


def leaving_c(setup: Setup, name: str, origin: str, target: str | None) -> float:
    """The most that a source may be at when a thermometer is taken out of it.

    A load is many probes, which are laid on the bench and unwired, so it is cooled for the hands.
    """
    limit_c = setup.thermometers[name].withdrawal_c
    if target is None and name in setup.loads and not setup.job.bench.sources[origin].point:
        return min(limit_c, max(WARM_C, setup.sources[origin].abilities.min_c + _REACHABLE_K))
    return limit_c


def instruction(
    bench: Bench,
    moves: Places,
    places: Places | None = None,
    temperature_c: Callable[[str], float] = lambda source: ROOM_C,
    straight: bool = False,
) -> str:
    """In the order in which it is to be done. `places` says where the thermometers are now."""
    routes: dict[tuple[str | None, str | None], list[str]] = {}
    for name, target in moves.items():
        origin = (places or {}).get(name)
        plain = (
            origin
            and target
            and (straight or not _on_the_way(bench, origin, target, temperature_c, ""))
        )
        routes.setdefault((None if plain else origin, target), []).append(name)
    sentences = []
    for (origin, target), names in routes.items():
        them = "them" if len(names) > 1 else "it"
        if origin is None:
            where = _put(bench, target) if target else "on the bench"
            sentences.append(f"Put {listed(names)} {where}.")
            continue
        care = _on_the_way(bench, origin, target, temperature_c, them)
        then = f"put {them} {_put(bench, target)}" if target else f"lay {them} on the bench"
        taken = f"Take {listed(names)} out of {describe(bench, origin)}"
        sentences.append(f"{taken}. {care} Then {then}." if care else f"{taken}, and {then}.")
    return " ".join(sentences + ["Go straight from one furnace to the other."] * straight)


def _on_the_way(
    bench: Bench, origin: str, target: str | None, temperature_c: Callable[[str], float], them: str
) -> str:
    """What a thermometer needs between two places, if anything."""
    if bench.sources[origin].point in WATER_POINTS:
        wet_there = target and bench.sources[target].point in WATER_POINTS
        return "" if wet_there else f"Dry {them}."
    from_c, to_c = temperature_c(origin), temperature_c(target) if target else ROOM_C
    if from_c < _FROST_C and to_c > 0:
        return f"Let {them} warm in air, and dry {them}."
    if target and from_c > WARM_C > to_c:
        return f"Let {them} cool in air, to below {WARM_C:g} °C."
    if target and not bench.sources[target].point and from_c > max(WARM_C, to_c + _QUENCH_K):
        return f"Let {them} cool in air, to about {to_c:.0f} °C."
    return ""


def _put(bench: Bench, target: str) -> str:
    source = bench.sources[target]
    tended = source.tended and source.point not in WATER_POINTS
    return f"in {describe(bench, target)}" + ", which must be on its plateau" * tended


def heat_warnings(bench: Bench, sources_c: Mapping[str, float]) -> list[str]:
    """Of sources that burn, or that freeze skin to a sheath."""
    return [
        f"Take care: {describe(bench, name)} is at about {t_c:.0f} °C."
        for name, t_c in sources_c.items()
        if not _COLD_C <= t_c <= WARM_C
    ]


def describe(bench: Bench, name: str) -> str:
    point = bench.sources[name].point
    if point is None:
        return name
    return f"{name} (the ice bath)" if point == "ice" else f"{name} (the {point} cell)"
