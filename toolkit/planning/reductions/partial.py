"""Partial service: serve as much as can be served, and leave the rest."""

from dataclasses import replace

import numpy as np

from stackelberg.planning.audit.diagnosis import unservable
from stackelberg.planning.audit.figures import Figures
from stackelberg.planning.job import Job, Outcome, PlanMethod
from stackelberg.planning.model.arrays import arrays_of
from stackelberg.planning.reductions.reduction import Reduction, dearest_visit, without_proofs

PER_RETAILER = 2  # the penalty for leaving one, in dearest visits, as is the next
PER_MEAN_ORDER = 200


class PartialService(Reduction):
    """Every retailer may be skipped, at a price that no saving on the routes can match."""

    def applies(self, job: Job) -> bool:
        return self.options.partial

    def apply(self, job: Job) -> Job:
        instance, arrays, visit = job.instance, job.arrays, dearest_visit(job.arrays)
        self.least_penalty = PER_RETAILER * visit
        change_cost = (job.replanning or self.options).change_cost
        demand, figures = arrays.demand[arrays.depot_count :], Figures(instance, arrays)
        hopeless = list(unservable(figures, np.ones(len(demand), bool), split=False))
        hopeful = np.delete(demand, hopeless)
        mean = hopeful.mean() if hopeful.any() else 1.0
        prices = (visit + change_cost) * (PER_RETAILER + PER_MEAN_ORDER * demand / mean)
        prices[hopeless] = 0.0
        retailers = tuple(
            each if each.skip_cost is not None else each.model_copy(update={"skip_cost": price})
            for each, price in zip(instance.retailers, prices.tolist(), strict=True)
        )
        instance = instance.model_copy(update={"retailers": retailers})
        return replace(job, instance=instance, arrays=arrays_of(instance))

    def invert(self, outcome: Outcome) -> Outcome:
        return without_proofs(outcome)

    def refused_by(self, method: PlanMethod) -> list[str]:
        return [] if "skip_cost" in method.honours else ["partial"]
