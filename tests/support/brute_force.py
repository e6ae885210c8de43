"""The bilevel optimum of a tiny instance, by trying everything. It does not use the audit."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations, product

from stackelberg.planning.model.arrays import IndexedRoute, arrays_of
from stackelberg.planning.model.indexing import depot_loads
from stackelberg.planning.producer.exact_answer import exact_answer


def brute_force(instance, ties="optimistic"):
    """The least leader's cost; infinite if no plan is feasible. For up to seven retailers."""
    arrays = arrays_of(instance)
    fleet, everyone = arrays.fleet, range(arrays.retailer_count)
    distances, times = arrays.travel.distance_matrix(), arrays.travel.time_matrix()

    @cache
    def route_cost(kind, group):
        stops = [arrays.depot_count + retailer for retailer in group]
        if not arrays.allowed[stops, kind].all():
            return math.inf
        costs = (day_cost(arrays, distances, times, kind, day) for day in days(arrays, kind, stops))
        return min(costs, default=math.inf)

    @cache
    def purchases(loads):
        answer = exact_answer(instance, arrays, loads, ties)
        return math.inf if answer is None else answer.leader_cost

    best, skip_cost = math.inf, arrays.skip_cost[arrays.depot_count :]
    for skipped in subsets([retailer for retailer in everyone if skip_cost[retailer] < math.inf]):
        for groups in partitions(tuple(each for each in everyone if each not in skipped)):
            for kinds in product(range(len(fleet.depot)), repeat=len(groups)):
                cost = sum(map(route_cost, kinds, groups)) + skip_cost[list(skipped)].sum()
                cost += sum(arrays.opening_cost[depot] for depot in set(fleet.depot[list(kinds)]))
                if cost >= best or any(n > fleet.vehicles[k] for k, n in Counter(kinds).items()):
                    continue
                loads = depot_loads(arrays, map(IndexedRoute, kinds, groups))
                if (loads.reshape(-1, arrays.depot_count).sum(axis=0) <= arrays.throughput).all():
                    best = min(best, cost + purchases(tuple(loads)))
    return best


def days(arrays, kind, stops):
    """Every order of the stops, cut in every way into trips that fit the vehicle."""
    fleet = arrays.fleet

    def fits(trip):
        sizes = arrays.size[trip].sum(axis=0) <= fleet.size_limit[kind] * (1 + 1e-12)
        return arrays.demand[trip].sum() <= fleet.capacity[kind] * (1 + 1e-12) and sizes.all()

    for reloads in subsets(range(1, len(stops)), most=fleet.trips[kind] - 1):
        for order in permutations(stops):
            day = [list(order[a:b]) for a, b in pairwise((0, *reloads, len(stops)))]
            if all(map(fits, day)):
                yield day


def day_cost(arrays, distances, times, kind, day):
    fleet, depot = arrays.fleet, arrays.fleet.depot[kind]
    tour = [place for trip in day for place in (depot, *trip)] + [depot] * int(fleet.returns[kind])
    distance = distances[tour[:-1], tour[1:]].sum()
    if distance == math.inf:
        return math.inf
    duration = shortest_duration(arrays, times, kind, day, tour)
    if duration * (1 - 1e-9) > min(fleet.max_duration[kind], 1e300):
        return math.inf
    rates = fleet.distance_cost[kind] * distance + fleet.time_cost[kind] * duration
    return fleet.fixed_cost[kind] + rates


def shortest_duration(arrays, times, kind, day, tour):
    """Over every way to take or to avoid the break. A step is (lasts, ends from, ends by)."""
    fleet, ready = arrays.fleet, (arrays.ready[trip].max() for trip in day)
    pause, opens, closes = fleet.break_time[kind], fleet.break_opens[kind], fleet.break_closes[kind]
    steps, legs = [(0, fleet.opens[kind], math.inf)], []
    for number, (origin, place) in enumerate(pairwise(tour)):
        if origin < arrays.depot_count:
            steps.append((fleet.reload_time[kind] if number else 0, next(ready), math.inf))
        if origin >= arrays.depot_count or not number:
            legs.append(len(steps))
        steps.append((times[origin, place], arrays.opens[place], arrays.closes[place]))
        steps.append((arrays.service_time[place], 0, math.inf))
    steps.append((0, 0, fleet.closes[kind]))
    ways = [[*steps, (0, 0, closes if pause else math.inf)]]
    if pause:
        ways.append([(0, opens + pause, math.inf), *steps])
        for leg in legs:
            rest = [(0, 0, closes), (steps[leg][0], opens, math.inf), (pause, *steps[leg][1:])]
            ways.append([*steps[:leg], *rest, *steps[leg + 1 :]])
    return min(map(duration_of, ways))


def duration_of(steps):
    """Leave at the latest moment that works, found backwards; infinite if there is none."""
    latest = math.inf
    for lasts, earliest, last in reversed(steps):
        latest = min(latest, last)
        if latest < earliest - 1e-9 * abs(earliest) - 1e-15:
            return math.inf
        latest -= lasts
    departure = clock = min(latest, max(step[1] for step in steps))
    for lasts, earliest, _ in steps:
        clock = max(clock + lasts, earliest)
    return clock - departure


def subsets(items, most=math.inf):
    for size in range(int(min(len(items), most)) + 1):
        yield from combinations(items, size)


def partitions(items):
    if not items:
        yield ()
        return
    for groups in partitions(items[1:]):
        yield ((items[0],), *groups)
        for index, group in enumerate(groups):
            yield (*groups[:index], (items[0], *group), *groups[index + 1 :])
