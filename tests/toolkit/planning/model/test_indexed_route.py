import copy
import pickle
from dataclasses import replace

import numpy as np

from stackelberg.planning.arrays import IndexedRoute, Trip


def test_the_released_name_is_built_read_and_unpacked_as_a_pair():
    route = Trip(1, (4, 5))
    assert route == Trip(vehicle_type=1, retailers=(4, 5))
    kind, retailers = Trip(1, (4, 5), [1])
    assert (kind, retailers) == (route.vehicle_type, route.retailers) == (route[0], route[-1])
    assert sorted({route, route._replace(vehicle_type=0), Trip(1, (4, 5))}) == [
        Trip(0, (4, 5)),
        route,
    ]


def test_every_copy_keeps_the_reloads():
    route = IndexedRoute(0, (4, 5, 6), np.array([2]), np.int64(1), 8.0)
    assert route != IndexedRoute(0, (4, 5, 6), (), 1, 8.0)
    assert copy.deepcopy(route) == pickle.loads(pickle.dumps(route)) == route
    for other in (route._replace(vehicle_type=1), replace(route, departure=9.0), route.untimed()):
        assert other.reloads == (2,)
