"""The compiled loop: ruin and recreate under simulated annealing."""

import math
from typing import NamedTuple

from stackelberg.compiling import entry_point, inlined, kernel
from stackelberg.planning.follower import Follower
from stackelberg.planning.search.encoding import read_tour, write_tour
from stackelberg.planning.search.randomness import below, uniform
from stackelberg.planning.search.recreate import reinsert
from stackelberg.planning.search.reshape import reshape
from stackelberg.planning.search.rings import copy_touched
from stackelberg.planning.search.ruin import remove_strings
from stackelberg.planning.search.scoring import (
    follow_prices,
    is_feasible,
    penalised_cost,
    penalty,
    rescore,
)
from stackelberg.planning.search.state import Network, Numbers, Record, Records, Routing, Scratch

TRIAL, CURRENT, BEST = range(3)  # rows of the scores
BASE, ADAPTED = 1, 0  # rows of the weights
WEIGHT_RANGE = 1e6  # how far a weight may rise above its base


class Burst(NamedTuple):
    """One call's work: from ``tour``, which is left at the last accepted solution."""

    tour: Numbers
    best_tour: Numbers
    scores: Records
    centres: Numbers  # the retailers around which to ruin
    iterations: int
    first_temperature: float
    last_temperature: float


@entry_point
def anneal(
    network: Network,
    trial: Routing,
    accepted: Routing,
    scratch: Scratch,
    follower: Follower,
    burst: Burst,
) -> None:
    """Both routings must be empty. Step 0 completes the tour, and is always accepted."""
    scores, weights, random = burst.scores, scratch.weights[ADAPTED], scratch.random
    temperature = burst.first_temperature
    cooling = (burst.last_temperature / temperature) ** (1 / max(burst.iterations, 1))
    read_tour(network, trial, scratch, burst.tour)
    for step in range(burst.iterations + 1):
        if step > 0:
            _ruin(network, trial, scratch, burst.centres[below(random, len(burst.centres))])
        reinsert(network, trial, scratch)
        scores[TRIAL] = scores[CURRENT]
        rescore(network, trial, accepted, scratch, follower, scores[TRIAL])
        follow_prices(follower, scratch, scratch.settings[5])
        if step == 0 or _is_better(scores[TRIAL], scores[BEST], scratch.weights[BASE]):
            scores[BEST] = scores[TRIAL]
            write_tour(network, trial, scratch, burst.best_tour)
        rise = penalised_cost(scores[TRIAL], weights) - penalised_cost(scores[CURRENT], weights)
        if step == 0 or rise < -temperature * math.log(1 - uniform(random)):
            scores[CURRENT] = scores[TRIAL]
            copy_touched(network, trial, accepted, scratch)
        else:
            copy_touched(network, accepted, trial, scratch)
        _adapt_weights(scratch, scores[CURRENT])
        temperature *= cooling
    write_tour(network, accepted, scratch, burst.tour)


@inlined
def _ruin(network: Network, routing: Routing, scratch: Scratch, centre: int) -> None:
    if uniform(scratch.random) < scratch.settings[6]:
        reshape(network, routing, scratch, centre)
        if uniform(scratch.random) < scratch.settings[10]:
            return
    remove_strings(network, routing, scratch, centre)


@kernel
def _is_better(score: Record, best: Record, weights: Record) -> bool:
    """Feasible and cheaper or, while nothing is feasible, less violating."""
    if not is_feasible(best):
        return is_feasible(score) or penalty(score, weights) < penalty(best, weights)
    least = (best.routing + best.acquisition) * (1 - 1e-12)
    return is_feasible(score) and score.routing + score.acquisition < least


@inlined
def _adapt_weights(scratch: Scratch, score: Record) -> None:
    weights, base = scratch.weights[ADAPTED], scratch.weights[BASE]
    rate, share = scratch.settings[8], scratch.settings[9]
    weights.overload = _adapted(weights.overload, base.overload, score.overload, rate, share)
    weights.overtime = _adapted(weights.overtime, base.overtime, score.overtime, rate, share)
    weights.shortage = _adapted(weights.shortage, base.shortage, score.shortage, rate, share)


@kernel
def _adapted(weight: float, base: float, violation: float, rate: float, share: float) -> float:
    """A weight settles where its limit is kept for a set share of the time."""
    if violation * base > 1e-9:
        return min(weight * (1 + rate * share), base * WEIGHT_RANGE)
    return max(weight * (1 - rate * (1 - share)), base * 0.02)
