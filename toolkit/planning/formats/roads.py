"""Distances and travel times along a road network."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable, Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath
from stackelberg.files import limits
from stackelberg.files.text import read_bytes
from stackelberg.planning.model.instance import Instance, Place, build_instance
from stackelberg.planning.model.travel import KM_PER_DEGREE

if TYPE_CHECKING:
    import networkx

log = logging.getLogger("stackelberg")

Weights = dict[tuple[int, int], tuple[float, float]]  # what a path minimises, and the length


def with_road_network(
    instance: Instance,
    roads: networkx.Graph | FilePath,
    *,
    nodes: Mapping[str, Hashable] | None = None,
    length: str = "length",
    time: str | None = None,
    length_scale: float = 1.0,
    time_scale: float = 1.0,
) -> Instance:
    """A copy of an instance, with its travel matrices taken from a road network.

    Args:
        instance: the instance whose places are to be joined.
        roads: a networkx graph, directed or not, or a GraphML file.
        nodes: the node of each place, by id. Without it, places stand at the nodes of their own ids
            if all have one, and else at the nearest by the nodes' ``x`` and ``y``.
        length: the edge attribute that holds a road's length.
        time: the edge attribute that holds its travel time. With it, vehicles take the quickest
            path, and otherwise the shortest.
        length_scale: multiplies the lengths, such as 0.001 for metres to kilometres.
        time_scale: multiplies the times, such as 1 / 60 for seconds to minutes.
    """
    graph: Any = roads if hasattr(roads, "edges") else _read_graphml(roads)
    places = (*instance.depots, *instance.retailers)
    limits.check_limit(len(places), limits.MATRIX_PLACES, "places a matrix", instance.name)
    for name, scale in (("length_scale", length_scale), ("time_scale", time_scale)):
        if not 0 < scale < math.inf:
            raise InputError(f"{name}: should be a number above 0, not {scale!r}")
    numbers = {node: number for number, node in enumerate(graph)}
    at_nodes = [numbers[node] for node in _nodes_of(places, graph, nodes)]
    best, lengths = _paths(_weights(graph, numbers, time or length, length), len(numbers), at_nodes)
    _check_reach(instance, np.isfinite(best))
    matrices = {
        "distance_matrix": _legs(lengths * length_scale, best),
        "time_matrix": None if time is None else _legs(best * time_scale, best),
    }
    if time is None and instance.time_matrix is not None:
        del matrices["time_matrix"]
    return build_instance(vars(instance) | matrices, None)


def _legs(values: Floats, best: Floats) -> list[list[float | None]]:
    legs = values.astype(object)
    legs[np.isinf(best)] = None
    return legs.tolist()


def _check_reach(instance: Instance, has_road: NDArray[np.bool_]) -> None:
    """Each retailer that must be served needs a road from some depot and, as a rule, back."""
    count = len(instance.depots)
    returns = np.array(
        [all(kind.returns for kind in d.vehicle_types or [d]) for d in instance.depots]
    )
    out, back = has_road[:count, count:], has_road[count:, :count].T | ~returns[:, None]
    faults = []
    for number in np.flatnonzero(~(out & back).any(axis=0)):
        retailer, depot = instance.retailers[number], instance.depots[out[:, number].argmax()]
        ends = (retailer, depot) if out[:, number].any() else (depot, retailer)
        if retailer.skip_cost is None:
            faults.append(f"no road leads from {ends[0].id!r} to {ends[1].id!r}")
    if faults:
        raise InputError(limits.abridged(faults))
    if not has_road.all():
        log.warning(f"{np.count_nonzero(~has_road):,} legs have no road, and will not be driven")


def _read_graphml(path: Any) -> networkx.Graph:
    import networkx

    content = read_bytes(path)
    if b"<!ENTITY" in content:
        raise InputError("declares XML entities, which GraphML does not need", path)
    try:
        return networkx.read_graphml(BytesIO(content))
    except Exception as error:  # damage surfaces as almost any type, from XML or networkx
        raise InputError(f"is not readable GraphML ({str(error)[:80]!r})", path) from None


def _nodes_of(
    places: tuple[Place, ...], graph: networkx.Graph, nodes: Mapping[str, Hashable] | None
) -> list[Hashable]:
    ids = [place.id for place in places]
    if nodes is None:
        by_name = {str(node): node for node in graph}
        if not all(name in by_name for name in ids):
            return _nearest_nodes(places, graph, [name for name in ids if name not in by_name])
        nodes = by_name
    if len(set(ids)) < len(ids):
        raise InputError("a depot and a retailer share an id, so an id cannot name their nodes")
    if strays := [name for name in ids if nodes.get(name) not in graph]:
        raise InputError(
            limits.abridged([f"nodes: {n!r} has no node in the graph" for n in strays])
        )
    return [nodes[name] for name in ids]


def _nearest_nodes(
    places: tuple[Place, ...], graph: networkx.Graph, unnamed: list[str]
) -> list[Hashable]:
    from scipy.spatial import KDTree

    on_globe = all(place.latitude is not None for place in places)
    wanted = np.array(
        [(p.longitude, p.latitude) if on_globe else (p.x, p.y) for p in places], float
    )
    points = np.array([[_number(at.get(axis)) for axis in "xy"] for at in graph.nodes.values()])
    if not len(points) or not np.isfinite(points).all() or np.isnan(wanted).any():
        raise InputError(
            f"the graph has no node {unnamed[0]!r}; name each place's node, or give coordinates "
            "to every place, and x and y to every node"
        )
    if on_globe and (np.abs(points) > (180, 90)).any():
        raise InputError("the nodes' x and y should be longitude and latitude, as the places' are")
    stretch = (math.cos(math.radians(wanted[:, 1].mean())), 1) if on_globe else (1, 1)
    gaps, nearest = KDTree(points * stretch).query(wanted * stretch)
    if gaps.max() > 0:
        furthest = f"{gaps.max() * KM_PER_DEGREE:.3g} km" if on_globe else f"{gaps.max():.3g}"
        log.warning(
            f"each place was put at its nearest node; {places[gaps.argmax()].id!r} moved "
            f"furthest, by {furthest}"
        )
    names = list(graph)
    return [names[number] for number in nearest]


def _number(value: Any) -> float:
    try:
        return float(value)  # GraphML from OSMnx holds numbers as text
    except (TypeError, ValueError):
        return math.nan


def _weights(
    graph: networkx.Graph, numbers: Mapping[Hashable, int], minimised: str, length: str
) -> Weights:
    """Of parallel roads, only the best is kept."""
    weights: Weights = {}
    faults = []
    for start, end, road in graph.edges(data=True):
        faults += [
            f"road from {start!r} to {end!r}: {name} should be 0 or more, not {road.get(name)!r}"
            for name in dict.fromkeys((minimised, length))
            if not 0 <= _number(road.get(name)) < math.inf
        ]
        pair = _number(road.get(minimised)), _number(road.get(length))
        ahead = numbers[start], numbers[end]
        for arc in (ahead,) if graph.is_directed() else (ahead, ahead[::-1]):
            weights[arc] = min(pair, weights.get(arc, pair))
    if faults or not weights:
        raise InputError(limits.abridged(faults) or "the graph has no roads")
    return weights


def _paths(weights: Weights, size: int, nodes: list[int]) -> tuple[Floats, Floats]:
    """Between all ``nodes``: the least total weight, and the length of the path that has it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    arcs, values = tuple(np.array(list(weights), np.int32).T), np.array(list(weights.values())).T
    minimised, lengths = (csr_array((each, arcs), shape=(size, size)) for each in values)
    by_length = np.array_equal(*values)
    best, driven = np.empty((2, len(nodes), len(nodes)))
    for row, node in enumerate(nodes):
        totals, parents = dijkstra(minimised, indices=node, return_predecessors=True)
        best[row] = totals[nodes]
        driven[row] = best[row] if by_length else _lengths_from_root(parents, lengths)[nodes]
    return best, driven


def _lengths_from_root(parents: NDArray[np.int32], lengths: Any) -> Floats:
    """Each node's distance along a tree of paths, by pointer jumping: no loop over nodes."""
    nodes = np.arange(len(parents))
    above = np.where(parents < 0, nodes, parents)
    summed = np.where(parents < 0, 0.0, lengths[above, nodes])
    while (above[above] != above).any():
        summed, above = summed + summed[above], above[above]
    return summed
