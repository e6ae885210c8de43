"""An instance small enough to cost by hand: all its places lie on a line."""

from stackelberg import Instance

ROUTES = [{"depot": "West", "stops": ["A", "B"]}, {"depot": "East", "stops": ["C"]}]


def two_depots(depot=(), retailer=(), **fields):
    """``depot`` changes both depots, ``retailer`` changes B, and ``fields`` the instance."""
    fleet = {"y": 0, "vehicles": 1, "capacity": 10, **dict(depot)}
    data = {
        "depots": [{"id": "West", "x": 0, **fleet}, {"id": "East", "x": 100, **fleet}],
        "retailers": [
            {"id": "A", "x": 10, "y": 0, "demand": 4, "service_time": 5},
            {"id": "B", "x": 20, "y": 0, "demand": 3, **dict(retailer)},
            {"id": "C", "x": 90, "y": 0, "demand": 5},
        ],
        "plants": [{"id": "Near", "supply": 20}, {"id": "Far", "supply": 20}],
        "production_cost": [[1, 2], [3, 2]],
        "acquisition_cost": [[2, 1], [1, 4]],
    }
    return Instance.model_validate(data | fields)
