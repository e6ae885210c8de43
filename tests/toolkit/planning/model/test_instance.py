import pickle

from stackelberg.planning.model.arrays import IndexedRoute, arrays_of
from stackelberg.planning.model.instance import digest_of, shows_clock
from stackelberg.planning.model.reading import Reading
from support.two_depots import two_depots


def test_what_changes_no_plan_changes_neither_digest_nor_equality():
    plain, named = two_depots(), {"details": {"Name": "Bakery"}}
    noted = two_depots(named, named, clock_times=True, reading=Reading(warnings=("odd",)))
    assert (noted, hash(noted), digest_of(noted)) == (plain, hash(plain), digest_of(plain))
    assert (shows_clock(noted), shows_clock(plain)) == (True, False)
    other = two_depots(retailer={"size": {"kg": 1}})
    assert other != plain
    assert digest_of(other) != digest_of(plain)


def test_a_retailers_size_adds_that_of_its_orders():
    order = {"id": "R", "x": 0, "y": 0, "orders": {"milk": 8, "flour": 4}, "size": {"kg": 1}}
    products = [{"id": "flour", "size": {"kg": 25}}, {"id": "milk", "size": {"kg": 2}}]
    no_plants = {"plants": [], "production_cost": [], "acquisition_cost": []}
    limited = {"size_limit": {"kg": 500}}
    arrays = arrays_of(two_depots(limited, retailers=[order], products=products, **no_plants))
    assert (arrays.demand[2], arrays.size[2, 0], list(arrays.orders[2])) == (12, 117, [4, 8])


def test_a_trip_still_unpacks_into_two_and_keeps_the_rest():
    trip = IndexedRoute(1, (4, 5), reloads=[1], break_after=0)
    kind, retailers = trip
    assert (kind, retailers) == IndexedRoute(1, (4, 5)) != trip
    assert pickle.loads(pickle.dumps(trip)) == trip
    assert trip._replace(vehicle_type=0) == IndexedRoute(0, (4, 5), (1,), 0)
