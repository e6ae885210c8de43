"""The default method where production costs have volume tiers or fixed charges."""

from typing import ClassVar

from pydantic import Field

from stackelberg.planning.job import Job, Outcome, PlanMethod
from stackelberg.planning.methods.search import Search


class Relinearised(PlanMethod):
    """Rounds of the default search against linear stand-ins for the producer.

    The exact mixed-integer follower prices the plan of every round, and the cheapest is kept.
    """

    honours: ClassVar[frozenset[str]] = Search.honours

    iterations_per_retailer: int = Field(
        default=40, ge=1, le=10**6, description="The iterations of a round, for each retailer."
    )

    @property
    def name(self) -> str:
        return "relinearised"

    def run(self, job: Job) -> Outcome:
        """Search in rounds or, without lane terms, as the default method does.

        Args:
            job: the instance, the limits, and where to start.
        """
        from stackelberg.planning.methods.nonlinear.rounds import run_rounds

        if not job.instance.lane_terms:
            return Search().run(job)
        return run_rounds(job, self.iterations_per_retailer * job.arrays.retailer_count)
