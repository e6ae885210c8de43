import time

from stackelberg.compiling import announcing_compilation
from stackelberg.planning.job import Job, Outcome, PlanProgress
from stackelberg.planning.results import Milestone
from stackelberg.planning.search.annealer import Annealer


def search(job: Job) -> Outcome:
    annealer = Annealer(job.arrays, job.ties)
    with announcing_compilation():
        best, current = annealer.run(annealer.solution_of(job.start or []), 0, (1, 1), job.seed)
    began, done, share, history = time.perf_counter(), 0, 0.0, []
    limit = job.time_limit if job.iterations is not None or job.time_limit is not None else 10
    while share < 1 and not job.stop.is_set():
        heat = 0.02**share
        steps = min(1000, (job.iterations or 10**15) - done)
        found, current = annealer.run(current, steps, (heat, heat), job.seed * 7919 + done)
        done, seconds = done + steps, time.perf_counter() - began
        if found.rank < best.rank:
            best = found
        if not best.violation:
            history.append(Milestone(seconds=seconds, iteration=done, cost=best.cost))
        share = max(
            0 if limit is None else seconds / max(limit, 1e-9),
            0 if job.iterations is None else done / job.iterations if job.iterations else 1,
        )
        job.report_progress(
            PlanProgress(seconds=seconds, iterations=done, share_done=share, best_cost=best.cost)
        )
    return Outcome(annealer.trips_of(best), done, time.perf_counter() - began, history)
