"""States an instance for PyVRP, which counts in whole numbers. It has no breaks or depot costs."""

import numpy as np
import pyvrp

from stackelberg import Instance
from stackelberg.common.arrays import Floats
from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays

UNLIMITED = 2**40
BARRED = 2**36  # the length of a leg to a retailer that the vehicle may not serve


def scale_of(instance: Instance) -> int:
    return {"nearest": 1, "tenths": 10}.get(instance.rounding, 1000)


def whole(values: Floats) -> list:
    return np.round(np.minimum(values, UNLIMITED)).astype(int).tolist()


def problem_data(
    instance: Instance, arrays: InstanceArrays, prices: Floats | None
) -> pyvrp.ProblemData:
    """``prices``, by product and depot, are added to the legs.

    Loads are scaled like distances, or PyVRP's capped penalties could not enforce them.
    Open routes end at one more depot, which is no distance from anywhere.
    """
    scale, fleet, depots = scale_of(instance), arrays.fleet, arrays.depot_count
    places, is_open = len(arrays.demand), int(not fleet.returns.all())
    distances = np.pad(arrays.travel.distance_matrix() * scale, (0, is_open))
    times = np.ceil(distances - 1e-6).astype(np.int64)  # upward, so that its plans stay feasible
    tolls = np.where(arrays.allowed, 0.0, BARRED)
    if prices is not None:
        tolls += (arrays.orders @ prices)[:, fleet.depot] * scale
    tolls, profile_of = np.unique(tolls.T, axis=0, return_inverse=True)
    profiles = [np.round(distances + np.pad(toll, (0, is_open))).astype(np.int64) for toll in tolls]
    for profile in profiles:
        np.fill_diagonal(profile, 0)
    demand, service, opens, closes, ready, prize = (
        whole(getattr(arrays, name) * scale)
        for name in ("demand", "service_time", "opens", "closes", "ready", "skip_cost")
    )
    vehicle_types = [
        pyvrp.VehicleType(
            int(min(fleet.vehicles[kind], arrays.retailer_count)),
            whole(fleet.capacity[[kind]] * scale),
            start_depot=depot,
            end_depot=depot if fleet.returns[kind] else depots,
            fixed_cost=round(fleet.fixed_cost[kind] * scale),
            unit_distance_cost=round(fleet.distance_cost[kind]),
            profile=int(profile_of.ravel()[kind]),
            reload_depots=[depot] * int(fleet.trips[kind] > 1),
            max_reloads=int(fleet.trips[kind]) - 1,
            **_limit("tw_late", whole(fleet.closes * scale)[kind]),
            **_limit("shift_duration", whole(fleet.max_duration * scale)[kind]),
        )
        for kind, depot in enumerate(fleet.depot.tolist())
    ]
    clients = [
        pyvrp.Client(
            *(at, [demand[at]], [], service[at], opens[at]),
            release_time=ready[at],
            required=prize[at] == UNLIMITED,
            **_limit("prize", prize[at]),
            **_limit("tw_late", closes[at]),
        )
        for at in range(depots, places)
    ]
    homes = [pyvrp.Depot(at, opens[at], **_limit("tw_late", closes[at])) for at in range(depots)]
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in [*arrays.travel.coordinates, *[(0, 0)] * is_open]],
        clients,
        homes + [pyvrp.Depot(places)] * is_open,
        vehicle_types,
        profiles,
        [times] * len(profiles),
    )


def _limit(name: str, value: int) -> dict[str, int]:
    """PyVRP is faster when it knows that there is no limit."""
    return {name: value} if value < UNLIMITED else {}


def indexed_routes_of(solution: pyvrp.Solution) -> list[IndexedRoute]:
    trips = []
    for route in solution.routes():
        stops, depot_calls = [], set()
        for visit in route:
            if visit.is_client():
                stops.append(visit.idx)
            else:
                depot_calls.add(len(stops))
        trips.append(
            IndexedRoute(route.vehicle_type(), tuple(stops), sorted(depot_calls - {0, len(stops)}))
        )
    return trips
