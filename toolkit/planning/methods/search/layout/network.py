"""The instance as the kernels read it."""

from collections import defaultdict

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.planning.methods.search.kernels.state import (
    CARGO,
    NEAR,
    NEVER,
    PLACE,
    VEHICLE_TYPE,
    Day,
    Network,
    Numbers,
    Records,
)
from stackelberg.planning.methods.search.layout.arcs import likely_arcs
from stackelberg.planning.methods.search.layout.numbering import Numbering
from stackelberg.planning.methods.search.layout.roads import lay_roads
from stackelberg.planning.model.arrays import InstanceArrays

LOCAL_HEAT = 0.7  # the power of a retailer's reach that its temperature follows


def build_network(arrays: InstanceArrays, numbering: Numbering) -> Network:
    retailers, travel = arrays.retailer_count, arrays.travel
    places, kinds = _places(arrays, numbering), _vehicle_types(arrays, numbering)
    roads, no_road = lay_roads(travel, numbering.places, retailers)
    limits = np.concatenate([places["closes"], kinds["closes"], kinds["break_closes"]])
    deadlines = limits[limits < NEVER]
    waits = places["opens"], places["ready"], kinds["reload_time"], kinds["break_time"]
    has_times = travel.given_times is not None
    is_timed = has_times or len(deadlines) or kinds["time_cost"].any() or any(map(np.any, waits))
    reloads = min(retailers, int(kinds["vehicles"] @ (kinds["trips"] - 1.0)))
    has_day = numbering.replanning is not None or _has_day(arrays)
    neighbours = roads["neighbours"]
    _add_yardsticks(arrays, numbering, places[:retailers], kinds, neighbours)
    arcs = neighbours[:0]
    if is_timed and not has_day:
        arcs = likely_arcs(travel, numbering.places, places, neighbours)
    return Network(
        places=places,
        vehicle_types=kinds,
        orders=np.ascontiguousarray(arrays.orders[numbering.places]),
        arcs=arcs,
        retailers=retailers,
        depots=arrays.depot_count,
        anchors=retailers + (2 * reloads + 2 if kinds["trips"].max() > 1 else 0),
        has_siblings=bool((kinds["sibling"] != np.arange(len(kinds))).any()),
        timed=bool(is_timed),
        time_noise=1e-13 * float(np.median(deadlines)) if len(deadlines) else 0.0,
        day=_day(arrays, numbering, places, no_road) if has_day else None,
        **roads,
    )


def _places(arrays: InstanceArrays, numbering: Numbering) -> Records:
    places = np.zeros(len(numbering.places), PLACE)
    for name in ("demand", "service_time", "opens", "closes", "ready"):
        places[name] = np.minimum(getattr(arrays, name)[numbering.places], NEVER)
    places["skip_cost"], nearest = arrays.skip_cost[numbering.places], np.full(len(places), np.inf)
    for depot in range(arrays.depot_count):
        nearest = np.minimum(nearest, arrays.travel.distance(depot, numbering.places))
    places["depot_distance"] = np.nan_to_num(nearest, posinf=0.0)
    return places


def _add_yardsticks(
    arrays: InstanceArrays,
    numbering: Numbering,
    places: Records,
    kinds: Records,
    neighbours: Numbers,
) -> None:
    numbers, distance = numbering.places[: len(places)], arrays.travel.distance
    farther = numbers[neighbours[:, min(NEAR, neighbours.shape[1] - 1)]]
    radius = np.nan_to_num(distance(numbers, farther), posinf=0.0)
    places["reach"] = radius * kinds["distance_cost"].mean()
    sparseness = radius / radius.mean() if radius.any() else 1.0
    places["heat"] = np.clip(sparseness, 0.1, 10) ** LOCAL_HEAT
    places["alone"] = np.inf
    for depot in np.unique(kinds["depot"]).tolist():
        own = kinds[kinds["depot"] == depot]
        both_ways = np.minimum(distance(depot, numbers) + distance(numbers, depot), NEVER)
        cost = own["fixed_cost"].min() + own["distance_cost"].min() * both_ways
        places["alone"] = np.minimum(places["alone"], cost)


def _vehicle_types(arrays: InstanceArrays, numbering: Numbering) -> Records:
    kinds = np.zeros(len(numbering.kinds), VEHICLE_TYPE)
    for name in set(VEHICLE_TYPE.names or ()) - {"vehicles", "trips", "sibling"}:
        kinds[name] = np.minimum(getattr(arrays.fleet, name)[numbering.kinds] * 1.0, NEVER)
    kinds["vehicles"] = numbering.vehicles
    kinds["trips"] = np.minimum(arrays.fleet.trips[numbering.kinds], arrays.retailer_count)
    families = defaultdict(list)
    for number, traits in enumerate(kinds[["depot", "max_duration", "opens", "closes"]].tolist()):
        families[traits].append(number)
    for family in families.values():
        kinds["sibling"][family] = np.roll(family, 1)
    return kinds


def _has_day(arrays: InstanceArrays) -> bool:
    """Shifts and products need none of a day's kernels."""
    fleet = arrays.fleet
    limits = arrays.skip_cost, arrays.throughput, fleet.size_limit
    amounts = arrays.ready, arrays.opening_cost, fleet.time_cost, fleet.break_time, fleet.trips - 1
    return (
        arrays.travel.lacks_roads
        or not (arrays.allowed.all() and fleet.returns.all())
        or any(np.isfinite(limit).any() for limit in limits)
        or any(map(np.any, amounts))
    )


def _day(arrays: InstanceArrays, numbering: Numbering, places: Records, no_road: float) -> Day:
    """Also completes ``places``."""
    demand = arrays.demand.sum() or float(arrays.retailer_count)
    totals = arrays.size.sum(axis=0)
    scales = demand / np.where(totals > 0, totals, demand)
    sizes = np.column_stack([arrays.demand, arrays.size * scales])[numbering.places]
    limits = np.column_stack([arrays.fleet.capacity, arrays.fleet.size_limit * scales])
    surcharges = _group_retailers(arrays, numbering, places)
    has_options = bool(np.isfinite(places["skip_cost"]).any())
    # Supply is safe if the plants open to each destination could carry all that is ordered.
    within_reach = arrays.supply @ np.isfinite(arrays.production_cost)
    may_run_out = len(arrays.supply) > 0 and within_reach.min() < arrays.demand.sum()
    return Day(
        sizes=np.ascontiguousarray(sizes),
        size_limits=np.ascontiguousarray(np.minimum(limits[numbering.kinds], NEVER)),
        surcharges=surcharges,
        throughput=np.minimum(arrays.throughput, NEVER),
        opening_cost=arrays.opening_cost.astype(float),
        misfit=float(demand * min(1.0, 100 / arrays.retailer_count)),
        no_road=no_road,
        rested=CARGO + sizes.shape[1] if arrays.fleet.break_time.any() else 0,
        has_options=has_options,
        is_scarce=bool(has_options and may_run_out),
        chooses_depots=bool(arrays.opening_cost.any() and arrays.depot_count > 1),
    )


def _group_retailers(arrays: InstanceArrays, numbering: Numbering, places: Records) -> Floats:
    """Number the retailers that each vehicle type treats alike, and list their surcharges."""
    retailers, replanning = arrays.retailer_count, numbering.replanning
    allowed = arrays.allowed[numbering.places[:retailers]]
    home, tied, change_cost = np.full(retailers, -1), np.zeros(retailers, bool), 0.0
    if replanning:
        home, change_cost = replanning.route[numbering.order], replanning.change_cost
        tied = replanning.tied[numbering.order] & (home >= 0)
    traits = np.column_stack([home, tied, np.packbits(allowed, axis=1)])
    _, first, groups = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    places["group"][:retailers] = groups.ravel()
    leaving = np.where(tied, np.inf, np.where(home >= 0, change_cost, 0.0))
    places["skip_cost"][:retailers] += leaving
    stays = home[first, None] == np.arange(len(numbering.kinds))
    surcharges = np.where(stays, 0.0, leaving[first, None])
    return np.ascontiguousarray(np.where(allowed[first][:, numbering.kinds], surcharges, np.inf))
