"""Which sets of depots are worth opening, by an estimate that needs no routes.

Where throughputs are tight, the best set differs from a good one in several depots at once, and
every set between them is dearer or too small. Annealing does not cross that gap.
"""

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.planning.methods.search.annealer import Annealer
from stackelberg.planning.methods.search.kernels.state import NOISE
from stackelberg.planning.methods.search.layout.network import fleet_room

BEAM = 100  # sets of each size that are extended
SAMPLE = 200  # retailers that stand for all
OWN_LEG = 0.1  # the share of the way to its depot that a retailer costs whatever its order


def promising_sets(annealer: Annealer, opening_cost: Floats, throughput: Floats) -> NDArray:
    """Rows of open depots that can handle all the demand, the cheapest first. A beam search."""
    network = annealer.network
    room = np.minimum(throughput, fleet_room(network))
    demand = min(network.places["demand"].sum(), room.sum()) * (1 - NOISE)
    driving, rate = _driving_costs(annealer), np.min(opening_cost[room > 0] / room[room > 0])
    beam, found = (opening_cost == 0)[None], list[tuple[float, list[bool]]]()
    while not beam.all():
        nearest = np.array([driving[row].min(axis=0, initial=np.inf) for row in beam])
        costs = np.array([np.minimum(row, driving).sum(axis=1) for row in nearest])[~beam]
        rows, added = np.nonzero(~beam)
        beam = beam[rows]
        beam[np.arange(len(rows)), added] = True
        beam, distinct = np.unique(beam, axis=0, return_index=True)
        costs, lacking = costs[distinct] + beam @ opening_cost, (demand - beam @ room).clip(0)
        kept = np.argsort(costs + rate * lacking, kind="stable")[:BEAM]
        enough = np.flatnonzero(lacking == 0)
        found += zip(costs[enough].tolist(), beam[enough].tolist(), strict=True)
        beam, found = beam[kept], sorted(found)[:BEAM]
        if len(found) == BEAM and (beam @ opening_cost).min() + driving.min(0).sum() > found[-1][0]:
            break
    return np.array([row for _, row in found])


def _driving_costs(annealer: Annealer) -> Floats:
    """By depot and sampled retailer: its order's share of a full vehicle's way there and back."""
    network, count = annealer.network, annealer.retailers
    sample, kinds = np.arange(0, count, -(-count // SAMPLE)), network.vehicle_types[:, None]
    way = annealer.travel.distance(kinds["depot"].astype(int), annealer.numbering.places[sample])
    way = np.minimum(way, 10 * way.max(where=np.isfinite(way), initial=0.0))
    share = network.places["demand"][sample] / kinds["capacity"]
    by_type = share * kinds["fixed_cost"] + (2 * share + OWN_LEG) * way * kinds["distance_cost"]
    costs = np.full((network.depots, len(sample)), by_type.max())
    np.minimum.at(costs, kinds["depot"][:, 0], by_type)
    return costs * count / len(sample)
