"""The arrays that the kernels work on.

Inside the search, places are numbered retailers first, then depots. A route is a ring of nodes:
node ``r`` is retailer ``r``, and node ``retailers + slot`` is the depot of the route in that slot.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = NDArray[np.int32]
Records = NDArray[Any]
Record = Any

UNROUTED = -1


def _record(whole: str, real: str) -> np.dtype[Any]:
    fields = [(name, "i4") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


PLACE = _record("", "demand service_time opens closes depot_distance")
VEHICLE_TYPE = _record("depot vehicles", "capacity max_duration fixed_cost distance_cost")
NODE = _record("next previous route place", "leg")
ROUTE = _record(
    "vehicle_type depot size touched ruined",
    "load distance duration lateness capacity max_duration fixed_cost distance_cost",
)
# The figures of a whole solution. The last four fields are its violations.
SCORE = _record("broken_routes", "routing acquisition overload overtime shortage")
WEIGHTS = _record("", "overload overtime shortage")
CONTROL = _record("touched removed slots iteration", "")


class Network(NamedTuple):
    """The instance, which all workers share and none changes."""

    places: Records
    vehicle_types: Records
    outbound: Floats  # [a, b] is the distance from a to b
    inbound: Floats  # its transpose, so that one retailer's legs all lie in one row
    times: Floats
    neighbours: Numbers  # of each retailer, nearest first
    pace: float  # travel time is ``times`` multiplied by this
    timed: bool  # whether a route's duration needs more than its distance and service
    time_noise: float


class Routing(NamedTuple):
    nodes: Records
    routes: Records
    spans: Floats  # by node: the route up to it and from it, if the network is timed
    used: Numbers  # by vehicle type
    loads: Floats  # by depot


class Scratch(NamedTuple):
    """What one step of the search notes down."""

    control: Records  # one record
    weights: Records  # one record: the cost of a unit of each violation
    random: NDArray[np.uint64]
    touched: Numbers  # slots changed in this step
    removed: Numbers  # retailers waiting for a place
    keys: Floats  # to sort them by
    prices: Floats  # by depot: what insertions take a unit of load to cost
    settings: Floats
