"""The sets of subgraphs that follow from a river network alone."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from retimecausal_plugins.loaders.causalrivers._files import Network

MAX_ENUMERATED = 50_000
DEFAULT_SAMPLE = 100
ATTEMPTS_PER_SAMPLE = 100

Stations = frozenset[int]


def induced(network: Network, stations: Iterable[int]) -> Network:
    """Some stations, with all the links among them."""
    kept = frozenset(stations)
    return {station: network[station] & kept for station in kept}


def connected(
    network: Network, size: int, count: int | None, rng: np.random.Generator
) -> list[Network]:
    """Every connected subgraph of ``size`` stations; if they are too many, ``count`` at random."""
    if not 2 <= size <= len(network):
        return []
    neighbours = {station: set(below) for station, below in network.items()}
    for station, below in network.items():
        for other in below:
            neighbours[other].add(station)
    every = list(islice(_enumerate(neighbours, size), MAX_ENUMERATED + 1))
    if len(every) <= MAX_ENUMERATED:
        return _in_order(network, every)

    count = min(count or DEFAULT_SAMPLE, MAX_ENUMERATED)
    drawn: dict[Stations, None] = {}
    for _ in range(ATTEMPTS_PER_SAMPLE * count):
        if len(stations := _grow(neighbours, size, rng)) == size:
            drawn[stations] = None
        if len(drawn) == count:
            break
    return [induced(network, stations) for stations in drawn]


def chains(network: Network, size: int) -> list[Network]:
    """Every subgraph of ``size`` stations that one directed path runs through."""
    if not 2 <= size <= len(network):
        return []
    paths = [[station] for station in network]
    for _ in range(size - 1):
        paths = [[*path, end] for path in paths for end in network[path[-1]] if end not in path]
    return _in_order(network, {frozenset(path) for path in paths})


def _in_order(network: Network, subsets: Iterable[Stations]) -> list[Network]:
    return [induced(network, stations) for stations in sorted(subsets, key=sorted)]


def _enumerate(neighbours: dict[int, set[int]], size: int) -> Iterator[Stations]:
    """Each connected subset once: a station on its border is either taken, or barred for good."""
    barred: Stations = frozenset()
    for root in sorted(neighbours):
        stack = [(frozenset([root]), barred)]
        while stack:
            taken, excluded = stack.pop()
            if len(taken) == size:
                yield taken
            elif _can_reach(neighbours, taken, excluded, size):
                station = min(_border(neighbours, taken) - excluded)
                stack += [(taken, excluded | {station}), (taken | {station}, excluded)]
        barred |= {root}


def _border(neighbours: dict[int, set[int]], stations: Stations) -> set[int]:
    return {other for station in stations for other in neighbours[station]} - stations


def _can_reach(
    neighbours: dict[int, set[int]], taken: Stations, excluded: Stations, size: int
) -> bool:
    """Whether ``taken`` can grow to ``size``. Dead ends would otherwise take exponential time."""
    while len(taken) < size and (border := _border(neighbours, taken) - excluded):
        taken |= border
    return len(taken) >= size


def _grow(neighbours: dict[int, set[int]], size: int, rng: np.random.Generator) -> Stations:
    """From a random station, add random neighbours until there are ``size`` or none is left."""
    taken: Stations = frozenset()
    options = sorted(neighbours)
    while options and len(taken) < size:
        taken |= {options[rng.integers(len(options))]}
        options = sorted(_border(neighbours, taken))
    return taken
