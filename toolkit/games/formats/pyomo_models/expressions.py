"""A Pyomo model's expressions and constraints as ours."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.core import expr
from pyomo.core.expr.numvalue import native_types

from stackelberg.games.model.algebra.terms import Terms, call, compare, terms_of, weighted_sum
from stackelberg.games.model.expressions.tree import FUNCTIONS, Sense

_OPERATIONS: dict[type, Callable[..., Terms]] = {
    expr.SumExpression: lambda *terms: weighted_sum(terms, [1.0] * len(terms)),
    expr.ProductExpression: operator.mul,
    expr.DivisionExpression: operator.truediv,
    expr.PowExpression: operator.pow,
    expr.NegationExpression: operator.neg,
    expr.numeric_expr.MinExpression: lambda *terms: call("min", *terms),
    expr.numeric_expr.MaxExpression: lambda *terms: call("max", *terms),
}


def translated(node: Any, symbols: Mapping[int, Terms]) -> Terms:
    """``symbols`` holds the variables by their `id`. Parameters and fixed variables are numbers."""
    if node is None:
        raise ValueError("uses an expression that has not been set")
    if type(node) in native_types:
        return terms_of(float(node))
    if id(node) in symbols:
        return symbols[id(node)]
    if node.is_variable_type() and not node.fixed:
        raise ValueError(f"uses the variable {node.name}, which is given to no player")
    if not node.is_expression_type() or not node.is_potentially_variable():
        return terms_of(float(expr.value(node)))
    if node.is_named_expression_type():
        return translated(node.expr, symbols)
    if not (operation := _operation(node)):
        if node.is_fixed():
            return terms_of(float(expr.value(node)))
        raise ValueError(f"uses {node.getname()}, which cannot be translated")
    return operation(*(translated(argument, symbols) for argument in node.args))


def sides(constraint: Any, symbols: Mapping[int, Terms]) -> list[str]:
    """One comparison, or two for a range, with the body on the left as Pyomo's duals have it."""
    body, lower, upper = translated(constraint.body, symbols), constraint.lb, constraint.ub
    bounds: list[tuple[Sense, Any]] = [(">=", lower), ("<=", upper)]
    bounds = [("==", lower)] if lower == upper else bounds
    texts = (compare(body, sense, float(bound)) for sense, bound in bounds if bound is not None)
    return [text for text in texts if text]


def _operation(node: Any) -> Callable[..., Terms] | None:
    for kind, operation in _OPERATIONS.items():
        if isinstance(node, kind):
            return operation
    name = node.getname()
    if isinstance(node, expr.UnaryFunctionExpression) and name in FUNCTIONS:
        return lambda argument: call(name, argument)
    if isinstance(node, expr.UnaryFunctionExpression) and name == "log10":
        return lambda argument: call("log", argument) / math.log(10)
    return None
