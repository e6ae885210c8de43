"""The arrays that the kernels work on.

Inside the search, places are numbered retailers first, then depots. A route is a ring of nodes:
node ``r`` is retailer ``r``, and node ``anchors + slot`` is the depot of the route in that slot.
The nodes between those two ranges are reloads: calls at the depot in the course of a route.

A field that is None changes a tuple's type, so its code is left out when the kernels are compiled.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats

Numbers = NDArray[np.int32 | np.uint32]
Records = NDArray[Any]
Record = Any

UNROUTED, SKIPPED = -1, -2  # in place of a node's route
NEAR = 8  # neighbours beside which a place is always tried
NEVER = 1e100  # a limit that, unlike infinity, can be subtracted from itself
NOISE = 5e-13  # as a share of a limit: above the drift of running sums, below what the audit allows

# Columns of the notes on a node. The spans of its route up to it and from it take four each.
UP_TO, ONWARD = 0, 4
# Of its trip: when the goods are ready; and, as far as the node, the time taken without waiting
# and the latest start.
READY, ELAPSED, LATEST = 8, 9, 10
CARGO = 11  # of its trip, by measure. The spans with the route's break in them come last.


def record(whole: str, real: str, index: str = "", flag: str = "") -> np.dtype[Any]:
    """Indices are unsigned, which spares the check for a negative one at each use."""
    kinds = (("u4", index), ("i4", whole), ("u1", flag), ("f8", real))
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


# A retailer's ``reach`` is the cost of driving to the last of its NEAR neighbours, and its ``heat``
# a factor on the temperature. No route to it ``alone`` costs less than that field.
PLACE = record(
    "", "demand service_time opens closes depot_distance ready skip_cost reach alone heat", "group"
)
VEHICLE_TYPE = record(
    "vehicles trips returns",
    "capacity max_duration fixed_cost distance_cost time_cost opens closes reload_time "
    "break_time break_opens break_closes",
    "depot sibling",  # siblings form a ring, and differ only in capacity and costs
)
# A retailer's ``trip`` is the node that starts its trip; that node's is the one that ends it.
NODE = record("route", "leg", "next previous place trip", "changed is_open_end")
ROUTE = record(
    "size touched mark reloads pause",
    "load room distance duration slack lateness distance_cost overload surcharge",
    "vehicle_type",
)
DEPOT = record("routes", "load")
# The figures of a whole solution. Its last three fields are violations, as is the congestion.
SCORE = record("broken_routes", "routing others acquisition congestion overload overtime shortage")
WEIGHTS = record("", "overload overtime shortage")
CONTROL = record(
    "touched changed removed gaps slots stops free_slot free_reload opened closed search in_order",
    "least_toll",
)


class Day(NamedTuple):
    """What only a delivery day needs. Sizes are scaled to weigh like demand, their first column."""

    sizes: Floats  # by place and measure
    size_limits: Floats  # by vehicle type and measure
    surcharges: Floats  # by group of retailers and vehicle type; infinite where it may not serve
    throughput: Floats  # by depot, as is the next
    opening_cost: Floats
    misfit: float  # the overload that a barred stop or a leg without a road counts as
    no_road: float  # the length that stands for such a leg
    rested: int  # the first column of the spans with a break, or 0 if there are no breaks
    has_options: bool  # whether any retailer may be skipped
    is_scarce: bool  # and whether supply may then run out
    chooses_depots: bool


class Network(NamedTuple):
    """The instance, which all workers share and none changes."""

    places: Records
    vehicle_types: Records
    orders: Floats  # by place and product
    outbound: Floats | None  # [a, b] is the distance from a to b; None if legs are measured
    inbound: Floats | None  # its transpose, so that one retailer's legs all lie in one row
    points: Floats  # by place, in space, to measure legs by
    diameter: float  # of the globe that they lie on, or 0
    rounding: tuple[float, float, float]  # scale, offset and step; zeros for none
    times: Floats  # empty where travel time is distance multiplied by the pace
    pace: float
    neighbours: Numbers  # of each retailer, nearest first
    arcs: Numbers  # if timed: the neighbours' sides on which it may fit; see `likely_arcs`
    retailers: int
    depots: int
    anchors: int
    has_siblings: bool
    timed: bool  # whether a route's duration needs more than its distance and service
    time_noise: float
    day: Day | None


class Routing(NamedTuple):
    nodes: Records
    routes: Records  # the last is no route: its vehicle type has an infinite toll
    notes: Floats  # by node, if the network is timed or has a day
    used: Numbers  # by vehicle type
    loads: Floats  # by destination: each depot, for one product after another
    depots: Records  # kept only for a day, as is the next
    skipped: Floats  # one figure: the cost of the retailers left out


class Region(NamedTuple):
    """The retailers that a run serves, and what the routes of all the others take."""

    retailers: Numbers
    withheld: Numbers  # by vehicle type
    loads: Floats  # by destination
    depots: Records


class Donor(NamedTuple):
    """The second parent of a crossover. Without one, the tour is empty."""

    tour: Numbers
    route_start: Numbers  # by retailer: where its route starts in the tour, or -1
    chosen: Numbers  # starts of the routes being adopted
    disturbed: Numbers  # retailers whose route the crossover replaced


class Scratch(NamedTuple):
    """What one step of the search notes down."""

    control: Records  # one record
    weights: Records  # the cost of a unit of each violation; see `penalties` for the rows
    random: NDArray[np.uint64]
    touched: Numbers  # slots changed in this step
    changed: Numbers  # and nodes
    removed: Numbers  # nodes waiting for a place
    gaps: Numbers  # nodes whose next leg this step made
    seen: Numbers  # by node: the last search for a place that tried the one after it
    keys: Floats  # to sort them by
    prices: Floats  # by destination: what insertions take a unit of load to cost
    tolls: Floats  # by vehicle type: what it costs to give it the retailer being placed
