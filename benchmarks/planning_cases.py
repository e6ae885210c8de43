"""The instances of the planning benchmarks, and the best costs known for them."""

import json
from functools import cache

from harness import HERE, shared

import stackelberg as sb

BIPR = [f"bipr{number:02}" for number in range(1, 11)]
CORDEAU = [f"p{number:02}" for number in range(1, 24)] + [f"pr{n:02}" for n in range(1, 11)]

# Retailers, depots, plants, and how many times wider than in bipr the acquisition costs spread.
# These seeds are for reporting only: the planner was tuned on seeds below 100.
WIDE = {
    "wide1": (100, 4, 8, 10),
    "wide2": (150, 6, 12, 10),
    "wide3": (200, 5, 6, 5),
    "wide4": (200, 8, 12, 10),
    "wide5": (250, 6, 10, 3),
    "wide6": (300, 6, 12, 10),
}
FIRST_WIDE_SEED = 101
BEST_PLANS = HERE / "best"


@cache
def instance_named(name: str) -> sb.Instance:
    if name in WIDE:
        retailers, depots, plants, spread = WIDE[name]
        seed = FIRST_WIDE_SEED + list(WIDE).index(name)
        return sb.generate(
            retailers=retailers, depots=depots, plants=plants, price_spread=spread, seed=seed
        )
    if name in BIPR:
        return sb.load_instance(shared("planning", "bipr", f"{name}.json"))
    if name in CORDEAU:
        return sb.load_instance(shared("planning", "cordeau", f"{name}.txt"))
    return sb.load_instance(shared("planning", "vrplib", f"{name}.vrp"))


def published_cost(name: str) -> float | None:
    """The best cost known outside this project."""
    if name in BIPR:
        plan = shared("planning", "best", f"{name}.json")
        return sb.validate(instance_named(name), plan).leader_cost
    if name in CORDEAU:
        return json.loads(shared("planning", "cordeau", "best-known.json").read_text())[name]
    return {"X-n1001-k43": 72355.0}.get(name)


def best_cost(name: str) -> float:
    """Published, or of the best plan kept in ``best/``; infinite if there is neither."""
    kept = BEST_PLANS / f"{name}.json"
    costs = [published_cost(name)]
    if kept.exists():
        costs.append(sb.validate(instance_named(name), kept).leader_cost)
    return min(filter(None, costs), default=float("inf"))


def keep_if_best(name: str, cost: float, routes: list[dict]) -> None:
    if name in (*BIPR, *WIDE) and cost < best_cost(name) - 1e-6:
        BEST_PLANS.mkdir(exist_ok=True)
        plan = {"routes": routes, "leader_cost": cost}
        (BEST_PLANS / f"{name}.json").write_text(json.dumps(plan) + "\n")
