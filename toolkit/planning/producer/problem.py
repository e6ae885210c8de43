"""The producers' transportation problem: each one's own part of it, and what its lanes cost."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.model.arrays import InstanceArrays
from stackelberg.planning.model.instance import Instance

if TYPE_CHECKING:
    from stackelberg.reference.transport import LaneCurve


class Share(NamedTuple):
    """A destination is a depot for one product, and a column of the cost matrices."""

    producer: str | None
    products: Integers
    plants: Integers
    destinations: Integers

    @property
    def lanes(self) -> tuple[Integers, ...]:
        """Indexes the producer's block of a plant-by-destination matrix."""
        return np.ix_(self.plants, self.destinations)

    @property
    def name(self) -> str:
        return "the producer" if self.producer is None else f"producer {self.producer}"

    def problem(self, arrays: InstanceArrays) -> tuple[Floats, Floats, Floats]:
        """Its supplies, production costs and acquisition costs."""
        lanes = self.lanes
        costs = arrays.production_cost[lanes], arrays.acquisition_cost[lanes]
        return arrays.supply[self.plants], *costs


def shares_of(arrays: InstanceArrays) -> list[Share]:
    makers = np.repeat(arrays.product_producer, arrays.depot_count)
    owners = np.maximum(arrays.plant_producer, 0)  # a plant with no open lane may be anyone's
    return [
        Share(name, *(np.flatnonzero(of == at) for of in (arrays.product_producer, owners, makers)))
        for at, name in enumerate(arrays.producers)
    ]


def destinations_of(instance: Instance) -> list[tuple[str, str | None]]:
    """The depot and the product of each destination."""
    products: list[str | None] = [product.id for product in instance.products]
    return [(depot.id, product) for product in products or [None] for depot in instance.depots]


class LaneCosts(NamedTuple):
    """Plant by depot. The last two are also by tier; a tier that starts at infinity is padding."""

    unit_cost: Floats  # below the first tier; infinite on a closed lane
    fixed_charge: Floats
    tier_above: Floats
    tier_cost: Floats

    def by_lane(self, flows: Floats) -> Floats:
        """What each lane's flow costs the producer; infinite if a closed lane is used."""
        unit_cost = np.where(flows > 0, self.unit_cost, 0.0)
        beyond = np.maximum(flows[..., None] - self.tier_above, 0.0)
        within = -np.diff(beyond, axis=-1, prepend=flows[..., None], append=0.0)
        tiers = (within[..., 1:] * self.tier_cost).sum(axis=-1)
        return self.fixed_charge * (flows > 0) + unit_cost * within[..., 0] + tiers

    def total(self, flows: Floats) -> float:
        return float(self.by_lane(flows).sum())

    def slope_range(self) -> tuple[Floats, Floats]:
        """The least that a unit fewer saves on each lane, and the most that a unit more costs."""
        tiers = np.where(self.tier_above < np.inf, self.tier_cost, self.unit_cost[..., None])
        slopes = np.dstack([self.unit_cost, tiers])
        least = np.where(self.unit_cost < np.inf, slopes.min(axis=-1), np.inf)
        return least, np.where(self.fixed_charge > 0, np.inf, slopes.max(axis=-1))

    def curves(self) -> "dict[tuple[int, int], LaneCurve]":
        """The lanes that are not linear, in the form that the reference takes."""
        from stackelberg.reference.transport import LaneCurve

        curves = {}
        for (plant, depot), charge in np.ndenumerate(self.fixed_charge):
            pairs = zip(self.tier_above[plant, depot], self.tier_cost[plant, depot], strict=True)
            tiers = [(float(above), float(cost)) for above, cost in pairs if above < np.inf]
            if charge or tiers:
                curves[plant, depot] = LaneCurve(float(charge), tiers)
        return curves


def lane_costs_of(instance: Instance, arrays: InstanceArrays) -> LaneCosts:
    plants = {plant.id: number for number, plant in enumerate(instance.plants)}
    depots = {depot.id: number for number, depot in enumerate(instance.depots)}
    lanes = arrays.production_cost.shape
    tiered = (*lanes, max((len(terms.tiers) for terms in instance.lane_terms), default=0))
    costs = LaneCosts(
        arrays.production_cost, np.zeros(lanes), np.full(tiered, np.inf), np.zeros(tiered)
    )
    for terms in instance.lane_terms:
        plant, depot = plants[terms.plant], depots[terms.depot]
        costs.fixed_charge[plant, depot] = terms.fixed_charge
        for number, tier in enumerate(sorted(terms.tiers, key=lambda tier: tier.above)):
            costs.tier_above[plant, depot, number] = tier.above
            costs.tier_cost[plant, depot, number] = tier.production_cost
    return costs
