"""Ant colonies for the leader, with an evolved or an exact follower (Angelo 2014, chapter 7)."""

from stackelberg.planning.job import Job, Outcome
from stackelberg.planning.methods.colonies.options import ColonyOptions


class AntColony(ColonyOptions):
    """An ant colony system with 2-opt builds the routes, and ``follower`` answers them.

    - "de": differential evolution answers the shortest ant of each iteration. Its defaults are
      50 ants, a population of 30 and 2,000 generations.
    - "de-plus": it answers every ant, and gives up after a number of generations without
      progress that grows from ``first_patience`` to ``last_patience`` over the run.
    - "exact": the exact follower answers every ant.
    """

    def run(self, job: Job) -> Outcome:
        """Send out ants until a limit is reached.

        Args:
            job: the instance, the limits, and where to start.
        """
        from stackelberg.planning.methods.colonies.running import run_ants

        return run_ants(self, job)
