"""Ants that build routes. A walk lists its routes one after another, each from depot to depot."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays
from stackelberg.solvers.ant_colony import Trails, choose, two_opt, wear
from stackelberg.solvers.compiling import entry_point, inlined, kernel

ROUNDING = 1 + 1e-13  # lets fractional amounts fill a limit to the brim


class Ground(NamedTuple):
    """What the ants walk on: the first three by place, and from ``depot`` on by vehicle type."""

    distances: Floats
    demand: Floats
    service_time: Floats
    time_per_distance: float
    depot_count: int
    depot: Integers
    vehicles: Floats
    capacity: Floats
    max_duration: Floats
    fixed_cost: Floats
    distance_cost: Floats


class Swarm(NamedTuple):
    """A row for each ant; the last five are working space."""

    nodes: Integers
    length: Integers  # of the part of ``nodes`` in use
    vehicle_types: Integers  # by route
    routing_cost: Floats
    stranded: Floats  # how many retailers are on routes that the fleet cannot drive
    loads: Floats  # by depot
    visited: Integers
    candidates: Integers
    free_vehicles: Floats
    free_types: Integers
    free_depots: Integers


def ground_of(arrays: InstanceArrays, retailers: int) -> Ground:
    """With only the first ``retailers``."""
    fleet, places = arrays.fleet, np.arange(arrays.depot_count + retailers)
    return Ground(
        arrays.travel.distance_matrix(places),
        arrays.demand[places],
        arrays.service_time[places],
        float(arrays.travel.time_per_distance),
        arrays.depot_count,
        fleet.depot,
        fleet.vehicles,
        fleet.capacity * ROUNDING,
        fleet.max_duration * ROUNDING,
        fleet.fixed_cost,
        fleet.distance_cost,
    )


def make_swarm(ground: Ground, ants: int) -> Swarm:
    places, types = len(ground.demand), len(ground.depot)
    return Swarm(
        nodes=np.empty((ants, 3 * places), np.int64),
        length=np.zeros(ants, np.int64),
        vehicle_types=np.empty((ants, places), np.int64),
        routing_cost=np.zeros(ants),
        stranded=np.zeros(ants),
        loads=np.zeros((ants, ground.depot_count)),
        visited=np.empty(places, np.int64),
        candidates=np.empty(places, np.int64),
        free_vehicles=np.empty(types),
        free_types=np.empty(types, np.int64),
        free_depots=np.empty(types, np.int64),
    )


def routes_in(nodes: Integers, vehicle_types: Integers, depot_count: int) -> list[IndexedRoute]:
    ends = np.flatnonzero(nodes < depot_count).reshape(-1, 2)
    return [
        IndexedRoute(int(kind), tuple((nodes[first + 1 : last] - depot_count).tolist()))
        for kind, (first, last) in zip(vehicle_types, ends, strict=False)
    ]


@entry_point
def build_walks(ground: Ground, trails: Trails, swarm: Swarm, rng: Generator) -> None:
    """Each ant of a fresh swarm visits every retailer, if need be with vehicles it has not got."""
    for ant in range(len(swarm.length)):
        for place in range(len(swarm.visited)):
            swarm.visited[place] = place < ground.depot_count
        for kind in range(len(ground.vehicles)):
            swarm.free_vehicles[kind] = ground.vehicles[kind]
        routes, waiting = 0, _list_waiting(swarm)
        while waiting:
            aim = swarm.candidates[int(rng.random() * waiting)]
            kind, is_free = _take_vehicle(ground, trails, swarm, aim, rng)
            route = swarm.nodes[ant, swarm.length[ant] :]
            stops = _drive(ground, trails, swarm, kind, waiting, route, rng)
            if stops == 0 and is_free:
                swarm.free_vehicles[kind] = 0  # it can serve nobody who is left
                waiting = _list_waiting(swarm)
                continue
            if stops == 0:
                route[1], route[2], swarm.visited[aim], stops = aim, route[0], 1, 1
            two_opt(ground.distances, route[: stops + 2])
            wear(trails, route[: stops + 2])
            _book(ground, swarm, ant, kind, route[: stops + 2])
            swarm.stranded[ant] += 0 if is_free else stops
            swarm.vehicle_types[ant, routes] = kind
            routes, waiting = routes + 1, _list_waiting(swarm)


@kernel
def _list_waiting(swarm: Swarm) -> int:
    count = 0
    for place in range(len(swarm.visited)):
        swarm.candidates[count] = place
        count += 1 - swarm.visited[place]
    return count


@kernel
def _take_vehicle(
    ground: Ground, trails: Trails, swarm: Swarm, aim: int, rng: Generator
) -> tuple[int, bool]:
    """A vehicle type whose depot appeals from the retailer ``aim``, and whether one was free."""
    types, count = len(ground.depot), 0
    offset = int(rng.random() * types)  # a depot's types appeal alike, so vary which comes first
    for step in range(types):
        kind = (offset + step) % types
        swarm.free_types[count], swarm.free_depots[count] = kind, ground.depot[kind]
        count += swarm.free_vehicles[kind] > 0
    if count == 0:
        return offset, False
    greedy = rng.random() < trails.exploitation
    kind = swarm.free_types[choose(trails, aim, swarm.free_depots[:count], greedy, rng)]
    swarm.free_vehicles[kind] -= 1
    return kind, True


@kernel
def _drive(
    ground: Ground,
    trails: Trails,
    swarm: Swarm,
    kind: int,
    count: int,
    route: Integers,
    rng: Generator,
) -> int:
    """Extend ``route`` until none of the ``count`` candidates fits. Returns its stops."""
    candidates, home = swarm.candidates, ground.depot[kind]
    room, time_left = ground.capacity[kind], ground.max_duration[kind]
    route[0], stops, greedy = home, 0, rng.random() < trails.exploitation
    while count:
        here = route[stops]
        position = choose(trails, here, candidates[:count], greedy, rng)
        chosen = candidates[position]
        if _sift(ground, candidates[position : position + 1], here, home, room, time_left):
            stops, count = stops + 1, count - 1
            route[stops], candidates[position], swarm.visited[chosen] = chosen, candidates[count], 1
            room -= ground.demand[chosen]
            time_left -= ground.distances[here, chosen] * ground.time_per_distance
            time_left -= ground.service_time[chosen]
            greedy = rng.random() < trails.exploitation
        else:
            # Sifting only after a miss leaves the odds as they are, and is rarely needed.
            count = _sift(ground, candidates[:count], here, home, room, time_left)
    route[stops + 1] = home
    return stops


@inlined
def _sift(
    ground: Ground, candidates: Integers, here: int, home: int, room: float, time_left: float
) -> int:
    """Move the candidates that fit to the front, and count them."""
    kept = 0
    for position in range(len(candidates)):
        stop = candidates[position]
        candidates[kept] = stop
        kept += ground.demand[stop] <= room
    count, kept = kept, 0
    for position in range(count):
        stop = candidates[position]
        way = ground.distances[here, stop] + ground.distances[stop, home]
        candidates[kept] = stop
        kept += way * ground.time_per_distance + ground.service_time[stop] <= time_left
    return kept


@kernel
def _book(ground: Ground, swarm: Swarm, ant: int, kind: int, route: Integers) -> None:
    distance = 0.0
    for step in range(1, len(route)):
        distance += ground.distances[route[step - 1], route[step]]
        swarm.loads[ant, route[0]] += ground.demand[route[step]]
    swarm.routing_cost[ant] += ground.fixed_cost[kind] + ground.distance_cost[kind] * distance
    swarm.length[ant] += len(route)
