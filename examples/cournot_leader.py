"""A supplier sets its wholesale price. Firms buy at that price and compete on quantity.

A higher price earns more on each unit, but the firms' Cournot equilibrium then sells fewer.
"""

import stackelberg as sb

CHOKE_PRICE = 100  # the market price is this, less the total quantity
SUPPLY_COST = 10


def market(firm_costs: list[float]) -> sb.Problem:
    quantities = [f"q{number}" for number in range(1, len(firm_costs) + 1)]
    total = " + ".join(quantities)
    supplier = sb.Player(
        name="supplier",
        maximize=f"(wholesale - {SUPPLY_COST}) * ({total})",
        variables={"wholesale": (SUPPLY_COST, CHOKE_PRICE)},
    )
    firms = [
        sb.Player(
            name=f"firm {quantity[1:]}",
            maximize=f"({CHOKE_PRICE} - ({total}) - wholesale - {cost}) * {quantity}",
            variables={quantity: (0, CHOKE_PRICE)},
        )
        for quantity, cost in zip(quantities, firm_costs, strict=True)
    ]
    return sb.Problem(name="wholesale price", leader=supplier, followers=firms)


if __name__ == "__main__":
    result = sb.solve(market([2, 4, 6]))
    print(result.summary())
