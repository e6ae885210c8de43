"""An expression as a sum of terms: the part that some variables move, and the terms' sizes.

How large a variable is meant to be is read from the terms that it is added to.
In ``2*y + z <= 10``, y is about 5, in any unit and whatever its bounds say.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from stackelberg.games.model.expressions.tree import (
    Call,
    Multiplication,
    Name,
    Node,
    Number,
    Power,
    Sum,
    names_in,
)
from stackelberg.games.model.symbolic.forms import polynomial

_PURE_NUMBERS = ("exp", "sin", "cos", "tan")  # their arguments have no unit, nor their values


def constant(node: Node) -> float | None:
    """The value of a tree that names no variable, if it is finite."""
    if isinstance(node, Number):
        return node.value
    if isinstance(node, Name) or names_in(node):
        return None
    found = polynomial(node, {}, degree=0)
    return None if found is None else found.get((), 0.0)


def weighted_terms(node: Node, weight: float = 1.0) -> Iterator[tuple[float, Node]]:
    """The terms with their weights, also from within brackets that a number multiplies."""
    if isinstance(node, Sum):
        for sign, term in zip(node.signs, node.terms, strict=True):
            yield from weighted_terms(term, sign * weight)
    elif isinstance(node, Multiplication) and (bracket := _scaled_bracket(node)):
        yield from weighted_terms(bracket[1], weight * bracket[0])
    else:
        yield weight, node


def moving_part(tree: Node, names: Collection[str]) -> Node:
    """``tree`` less the terms that ``names`` cannot change, whose size would drown the rest.

    A term in other variables stays with a weight of zero, to be undefined wherever it was.
    """
    terms = [(weight, term, names_in(term)) for weight, term in weighted_terms(tree)]
    if all(not read.isdisjoint(names) for *_, read in terms):
        return tree
    kept = [
        Multiplication((Number(0.0 if read.isdisjoint(names) else weight), term), (1, 1))
        for weight, term, read in terms
        if read or constant(term) is None
    ]
    return Sum(tuple(kept), (1,) * len(kept)) if kept else Number(0.0)


def fixed_part(tree: Node) -> float:
    """The sum of the terms that name no variable."""
    return sum(weight * (constant(term) or 0.0) for weight, term in weighted_terms(tree))


def _scaled_bracket(node: Multiplication) -> tuple[float, Node] | None:
    if not any(isinstance(factor, Sum | Multiplication) for factor in node.factors):
        return None
    weight, moving = 1.0, []
    for factor, power in zip(node.factors, node.powers, strict=True):
        if number := constant(factor):
            weight = weight * number if power > 0 else weight / number
        else:
            moving.append((factor, power))
    if len(moving) == 1 and moving[0][1] > 0 and math.isfinite(weight):
        return weight, moving[0][0]
    return None


def magnitude(node: Node, sizes: Mapping[str, float]) -> float:
    """Roughly how large ``node`` is. Zero if that takes a size which is not given."""
    # Plain tests come first, since large models have millions of these and `match` is slow.
    if isinstance(node, Name):
        return sizes.get(node.name, 0.0)
    if isinstance(node, Number):
        return abs(node.value)
    if isinstance(node, Multiplication):
        return _product([magnitude(factor, sizes) for factor in node.factors], node.powers)
    match node:
        case Sum(terms=parts) | Call(function="abs" | "min" | "max", arguments=parts):
            return max([magnitude(part, sizes) for part in parts])
        case Call(function="sqrt", arguments=parts):
            return math.sqrt(magnitude(parts[0], sizes))
        case Power(base=base, exponent=exponent) if (power := constant(exponent)) is not None:
            return _power(magnitude(base, sizes), power)
    return abs(constant(node) or 1.0)


def term_sizes(tree: Node, sizes: Mapping[str, float]) -> list[float]:
    """The magnitudes of the terms that are not zero."""
    each = (abs(weight) * magnitude(term, sizes) for weight, term in weighted_terms(tree))
    return [size for size in each if size]


def balancing_sizes(trees: Iterable[Node], sizes: Mapping[str, float]) -> dict[str, float]:
    """For variables without a size, the median of those at which a term matches its neighbours."""
    found: dict[str, list[float]] = defaultdict(list)

    def visit(node: Node, target: float) -> None:
        if isinstance(node, Name):
            if target and node.name not in sizes:
                found[node.name].append(target)
            return
        match node:
            case Multiplication(factors=(Number(value=value), factor), powers=(1, 1)):
                visit(factor, value and target / abs(value))
            case Multiplication(factors=factors, powers=powers):
                parts = [magnitude(factor, sizes) for factor in factors]
                for index, factor in enumerate(factors):
                    if not isinstance(factor, Number):
                        rest = _product([*parts[:index], 1.0, *parts[index + 1 :]], powers)
                        visit(factor, rest and _power(target / rest, powers[index]))
            case Sum(terms=terms) | Call(function="abs" | "min" | "max", arguments=terms):
                target = max(target, magnitude(node, sizes))
                for term in terms:
                    visit(term, target)
            case Call(function="sqrt", arguments=terms):
                visit(terms[0], _power(target, 2))
            case Call(function=function, arguments=terms):
                visit(terms[0], float(function in _PURE_NUMBERS))
            case Power(base=base, exponent=exponent):
                power = constant(exponent)
                visit(base, _power(target, 1 / power) if power else 0.0)
                visit(exponent, 1.0)

    for tree in trees:
        visit(tree, 0.0)
    return {name: _median(sorted(each)) for name, each in found.items()}


def _product(parts: Sequence[float], powers: Sequence[int]) -> float:
    result = 1.0
    for part, power in zip(parts, powers, strict=True):
        if not part:
            return 0.0
        result = result * part if power > 0 else result / part
    return result if result < math.inf else 0.0


def _power(base: float, power: float) -> float:
    return base**power if base and abs(power * math.log10(base)) < 200 else 0.0


def _median(ordered: Sequence[float]) -> float:
    return math.sqrt(ordered[len(ordered) // 2]) * math.sqrt(ordered[(len(ordered) - 1) // 2])
