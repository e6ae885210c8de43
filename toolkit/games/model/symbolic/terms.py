"""An expression as a sum of terms, and the part of it that some variables can move."""

import math
from collections.abc import Collection, Iterator

from stackelberg.games.model.expressions.tree import (
    Multiplication,
    Name,
    Node,
    Number,
    Sum,
    names_in,
)
from stackelberg.games.model.symbolic.forms import polynomial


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
