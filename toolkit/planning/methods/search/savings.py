"""A first solution for a large instance, by the savings of Clarke and Wright (1964).

Annealing can afford few steps for each of so many retailers, so it needs a good start.
"""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.methods.search.solution import Solution, stops_of

MOST_PAIRS = 2_000_000
SHAPE = 1.4  # above 1, short links are preferred to those that lie far out
FIRM_WEIGHT = 100  # a factor on the weights of the limits
BATCH = 20_000  # pairs sifted at once


def large_start(annealer: Annealer, greedy: Solution, random: np.random.Generator) -> Solution:
    """The best of ``greedy``, insertion along a curve through the map, and savings."""
    network, rank = annealer.network, attrgetter("rank")
    blank = replace(annealer.blank, weights=greedy.weights)
    best = min(greedy, annealer.run(blank, 0, (1, 1), random, in_order=True)[0], key=rank)
    # Savings know only capacity and duration, and turn routes around.
    if not network.timed and network.inbound is network.outbound and not annealer.frozen:
        best = min(best, annealer.run(by_savings(annealer, best), 0, (1, 1), random)[0], key=rank)
    # Weights adapt slowly at this size, and a short run would never get back within the limits.
    return replace(best, weights=FIRM_WEIGHT * best.weights)


def by_savings(annealer: Annealer, solution: Solution) -> Solution:
    """A draft with the retailers on the vehicle types that ``solution`` has, and so at its prices.

    Where that takes too many vehicles, the lightest routes are left out.
    """
    network, tour, count = annealer.network, solution.tour, annealer.retailers
    # A skipped retailer goes to the first vehicle type of its nearest depot.
    starts, numbers = network.vehicle_types["start"], annealer.numbering.places[:count]
    starts, first_types = np.unique(annealer.numbering.places[starts], return_index=True)
    types = first_types[annealer.travel.distance(starts[:, None], numbers).argmin(axis=0)]
    is_stop = stops_of(tour)
    types[tour[is_stop]] = ~tour[solution.route_starts[is_stop]]
    kinds, places = network.vehicle_types[types], network.places[:count]
    home = annealer.travel.distance(kinds["depot"].astype(np.int64), numbers)
    chains = _Chains(places["demand"], places["service_time"] + 2 * home * network.pace)
    capacity, longest = kinds["capacity"].tolist(), kinds["max_duration"].tolist()
    for first, second, saving in _pairs(annealer, types, home, chains):
        chains.join(first, second, saving * network.pace, capacity[first], longest[first])
    entries, spare = [], network.vehicle_types["vehicles"].copy()
    for route in sorted(chains.routes(), key=lambda route: -chains.load[route[0]]):
        if spare[kind := types[route[0]]] > 0:
            spare[kind] -= 1
            entries += [~kind, *route]
    return replace(solution, tour=np.array(entries, np.int32), cost=np.inf)


class _Chains:
    """Routes without their depot. Only a chain's two ends know its figures, and each other."""

    def __init__(self, load: Floats, duration: Floats) -> None:
        self.load, self.duration = load.tolist(), duration.tolist()
        self.other_end = list(range(len(load)))
        self.links: list[list[int]] = [[] for _ in load]
        self.is_end = np.ones(len(load), bool)

    def join(self, first: int, second: int, saved: float, capacity: float, longest: float) -> None:
        load, duration = (
            self.load[first] + self.load[second],
            self.duration[first] + self.duration[second],
        )
        start, end = self.other_end[first], self.other_end[second]
        fits = load <= capacity and duration - saved <= longest
        if fits and start != second and self.is_end[first] and self.is_end[second]:
            for one, other, far, opposite in (
                (first, second, start, end),
                (second, first, end, start),
            ):
                self.links[one].append(other)
                self.is_end[one] = len(self.links[one]) < 2
                self.other_end[far], self.load[far], self.duration[far] = (
                    opposite,
                    load,
                    duration - saved,
                )

    def routes(self) -> Iterator[list[int]]:
        for start in np.flatnonzero(self.is_end).tolist():
            if start <= self.other_end[start]:
                route = [start, *self.links[start]]
                while route[-1] != self.other_end[start]:
                    route.append(sum(self.links[route[-1]]) - route[-2])
                yield route


def _pairs(
    annealer: Annealer, types: Integers, home: Floats, chains: _Chains
) -> Iterator[tuple[int, int, float]]:
    """Neighbours that may share a route, by the distance that doing so saves."""
    neighbours = annealer.network.neighbours[:, 1 : MOST_PAIRS // len(types)]
    first, rank = np.nonzero(types[neighbours] == types[:, None])
    second, numbers = neighbours[first, rank], annealer.numbering.places
    links = annealer.travel.distance(numbers[first], numbers[second])
    savings = home[first] + home[second] - links
    order = np.argsort((SHAPE - 1) * links - savings, kind="stable")
    for batch in np.split(order, range(BATCH, len(order), BATCH)):
        batch = batch[chains.is_end[first[batch]] & chains.is_end[second[batch]]]
        yield from zip(
            first[batch].tolist(), second[batch].tolist(), savings[batch].tolist(), strict=True
        )
