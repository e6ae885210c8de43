"""Order lines, products, and the measures of a load."""

import pandas
import pytest

import stackelberg as sb
from support.files import day_instance, faults_of, record_text

SHOPS = {"retailers": "Customer no,Name,x,y\nA,Ann's,3,4\nB,Bob's,6,8\nC,Cy's,1,1\n"}
LINES = "Order no,Customer,Product,Qty\n1,A,milk,3\n2,B,milk,1\n3,A,flour,2\n4,A,milk,4\n"
SUPPLY = {
    "plants": "id,supply\nP,20\nQ,9\n",
    "lanes": "product,plant,depot,production_cost,acquisition_cost\nmilk,P,D,2,1\nflour,Q,D,3,2\n",
}


def loads(order, ordered, vehicle, carried):
    return {
        "retailers": f"id,x,y,{order}\nA,3,4,{ordered}\n",
        "depots": f"id,x,y,{vehicle}\nD,0,0,{carried}\n",
    }


def test_lines_add_up_and_retailers_without_one_stay_at_home(own):
    instance = own(SHOPS | {"orders": LINES})
    assert [(r.id, r.demand, r.orders) for r in instance.retailers] == [
        ("A", 9, {"milk": 7, "flour": 2}),
        ("B", 1, {"milk": 1}),
    ]
    assert instance.retailers[0].details == {"Name": "Ann's", "Order no": "1; 3; 4"}
    assert "no order (1)" in record_text(instance)


def test_lines_without_products_may_go_by_name_and_bring_their_hours(own):
    lines = "Customer name,Pallets,Deliver until,Needs\nBob's,3,12:00,cold\nBob's,2,,lift\n"
    [shop] = own(SHOPS | {"Sales orders": lines}).retailers
    assert (shop.id, shop.demand, shop.closes, shop.needs) == ("B", 5, 720, ("cold", "lift"))


def test_orders_alone_make_the_retailers(own):
    lines = "Customer,x,y,Quantity\nA,3,4,1\nB,6,8,5\nA,3,4,3\n"
    assert own({"retailers": None, "orders": lines}) == own()


def test_products_with_producers_sizes_and_lanes(own):
    products = (
        "SKU,Supplier,kg per unit,Volume (l)\nmilk,Dairy,12,14\nflour,Mill,25,30\ntea,X,1,1\n"
    )
    depots = "id,x,y,Payload (t),Max volume (m3)\nD,0,0,1.2,6\n"
    instance = own(SHOPS | SUPPLY | {"orders": LINES, "Products": products, "depots": depots})
    milk, flour = instance.products
    assert (milk.producer, milk.size, milk.production_cost) == (
        "Dairy",
        {"kg": 12, "l": 14},
        ((2,), (None,)),
    )
    assert flour.acquisition_cost == ((None,), (2,))
    assert instance.depots[0].size_limit == {"kg": 1200, "l": 6000}
    assert instance.depots[0].capacity >= 100


def test_a_column_for_each_product(own):
    wide = own(SUPPLY | {"retailers": "id,x,y,Milk,Flour\nA,3,4,7,2\nB,6,8,1,\n"})
    assert wide == own(SHOPS | SUPPLY | {"orders": LINES})


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"orders": LINES + "5,a,milk,1\n"}, "row 6, column 2 (retailer): unknown retailer 'a'"),
        ({"orders": LINES + "5,A,milk,-1\n"}, "row 6, column 4 (demand): should be from 0"),
        ({"orders": LINES + "5,A,milk,\n"}, "row 6, column 4 (demand): is required"),
        ({"orders": LINES + "5,A,,1\n"}, "row 6, column 3 (product): is required"),
        (SUPPLY | {"orders": LINES + "5,B,tea,1\n"}, "unknown product 'tea'"),
        ({"orders": "Order no,Kunde,Qty\nA,B,1\n"}, "the column 'retailer' is missing"),
        ({"orders": "retailer,qty,service_time\nA,1,9\nA,1,10\n"}, "differs from row 2"),
        (
            {"retailers": "id,x,y,demand\nA,3,4,4\n", "orders": "retailer,qty\nA,1\n"},
            "its orders add up to 1",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_of_lines(own, tables, fault):
    [found] = faults_of(own, SHOPS | tables)
    assert fault in found


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (loads("Pallets,Weight (kg)", "2,900", "Capacity,Payload (t)", "26,9"), (2, 900, 26, 9000)),
        (loads("kg,Pallets", "900,2", "Max kg,Max pallets", "9000,26"), (2, 900, 26, 9000)),
        (loads("demand,Weight", "2,900", "capacity,Max weight", "26,9000"), (2, 900, 26, 9000)),
        (loads("demand,size (kg)", "2,900", "capacity,size_limit (t)", "26,9"), (2, 900, 26, 9000)),
        (loads("Pallets,Weight (kg)", "2,900", "Capacity (t)", "9"), (900, None, 9000, None)),
        (loads("Qty,Weight (kg)", "2,900", "Capacity (kg)", "9000"), (900, None, 9000, None)),
        (loads("demand,Weight (kg)", "2,900", "capacity", "26"), (2, None, 26, None)),
        (loads("Pallets", "2", "Max pallets,Max weight (kg)", "26,9"), (2, None, 26, None)),
    ],
)
def test_each_measure_meets_its_own_limit(own, tables, expected):
    instance = own(tables)
    [shop], [depot] = instance.retailers, instance.depots
    assert shop.size.keys() == depot.size_limit.keys()
    size, limit = (next(iter(each.values()), None) for each in (shop.size, depot.size_limit))
    assert (shop.demand, size, depot.capacity, limit) == expected


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        (loads("Pallets,Weight (kg)", "2,900", "Capacity", "26"), "two columns for 'demand'"),
        (loads("Pallets", "2", "Capacity (kg)", "900"), "is in 'kg', but demand is in 'pallets'"),
        (loads("Pallets", "2", "Max weight", "900"), "but demand is in 'pallets'"),
    ],
)
def test_measures_that_do_not_meet_are_refused(own, tables, fault):
    assert fault in faults_of(own, tables)[0]


def test_a_day_from_frames(tmp_path):
    day_instance().save(tmp_path / "day")
    frames = {file.stem: pandas.read_csv(file) for file in (tmp_path / "day").iterdir()}
    frames["distance_matrix"] = frames["distance_matrix"].set_index("from/to")
    del frames["settings"]
    assert sb.instance_from_tables(name="Tuesday", **frames) == day_instance()


def test_a_catalogue_that_nothing_refers_to_lifts_no_limit(own):
    catalogue = {"products": "id,Weight (kg)\nmilk,12\n"}
    instance = own(loads("demand", "2", "capacity (kg)", "26") | catalogue)
    assert (instance.depots[0].capacity, instance.products) == (26, ())


def test_a_product_is_sized_by_the_unit_that_is_ordered(own):
    tables = {"depots": "id,x,y,Max pallets\nD,0,0,26\n", "orders": LINES}
    tables["products"] = "id,Units per pallet\nmilk,40\nflour,20\n"
    assert "size of one unit" in faults_of(own, SHOPS | tables)[0]
