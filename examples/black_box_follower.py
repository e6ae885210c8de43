"""A regulator sets an emissions tax for a factory whose profit comes from a simulation.

The solver sees only the numbers that the simulation returns. The audit therefore reports its
evidence as "searched", never as "exact".
"""

import stackelberg as sb

DAMAGE = 6  # to society, for each tonne emitted
DAILY_PRICES = [18, 22, 25, 20, 15]


def simulate_week(output: float, filtering: float) -> tuple[float, float]:
    """The profit before tax, and the tonnes emitted."""
    profit = emissions = 0.0
    for price in DAILY_PRICES:
        profit += price * output - 0.5 * output**2 - 150 * filtering**2
        emissions += output * (1 - filtering)
    return profit, emissions


def after_tax_profit(variables: dict[str, float]) -> float:
    profit, emissions = simulate_week(variables["output"], variables["filtering"])
    return profit - variables["tax"] * emissions


def welfare(variables: dict[str, float]) -> float:
    profit, emissions = simulate_week(variables["output"], variables["filtering"])
    return profit - DAMAGE * emissions


problem = sb.Problem(
    name="emissions tax",
    leader=sb.Player(name="regulator", maximize=welfare, variables={"tax": (0, 10)}),
    followers=[
        sb.Player(
            name="factory",
            maximize=after_tax_profit,
            variables={"output": (0, 30), "filtering": (0, 1)},
            uses=["tax"],
        )
    ],
)

if __name__ == "__main__":
    result = sb.solve(problem)
    print(result.summary())
