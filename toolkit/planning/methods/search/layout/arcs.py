"""Under time windows, a near neighbour is of use on one side of a retailer, or on neither."""

import numpy as np

from stackelberg.common.arrays import Floats, Integers
from stackelberg.planning.methods.search.kernels.state import Numbers, Records
from stackelberg.planning.model.travel import Travel

WAITING, LATENESS = 0.2, 1.0  # as shares of the same time spent driving
BLOCK = 4096  # retailers ranked at once


def likely_arcs(travel: Travel, numbers: Integers, places: Records, neighbours: Numbers) -> Numbers:
    """For each retailer, best first: twice a neighbour, plus one if it is to come afterwards.

    The measure is that of Vidal et al. (2013).
    """

    def remoteness(origins: Numbers, destinations: Numbers) -> Floats:
        drive = travel.time(numbers[origins], numbers[destinations])
        away = drive + places["service_time"][origins]
        waiting = places["opens"][destinations] - places["closes"][origins] - away
        lateness = places["opens"][origins] + away - places["closes"][destinations]
        return drive + WAITING * np.maximum(waiting, 0) + LATENESS * np.maximum(lateness, 0)

    blocks = []
    for block in np.split(neighbours, range(BLOCK, len(neighbours), BLOCK)):
        own, others = block[:, :1], block[:, 1:]
        keys = np.hstack([remoteness(others, own), remoteness(own, others)])
        ranking = keys.argsort(axis=1, kind="stable")[:, : neighbours.shape[1]]
        blocks.append(np.take_along_axis(np.hstack([2 * others, 2 * others + 1]), ranking, axis=1))
    return np.concatenate(blocks)
