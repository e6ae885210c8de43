"""A Pyomo model's components: which player owns each, and its expressions as ours."""

import logging
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from pyomo import core
from pyomo.core import expr
from pyomo.core.expr.numvalue import native_numeric_types

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.terms import Terms, call, compare, terms_of, weighted_sum
from stackelberg.games.model.expressions.tree import FUNCTIONS, Sense

log = logging.getLogger("stackelberg")

_OWNED = (core.Var, core.Objective, core.Constraint)
_DATA = (core.Block, core.Param, core.Set, core.RangeSet, core.SetOf, core.Expression, core.Suffix)
_HARMLESS = (*_OWNED, *_DATA, core.BuildAction, core.BuildCheck, core.ExternalFunction)

# Pyomo's variables compare into constraints, so they are held by their `id`.
Parts = dict[int, Any]


def divided(model: Any, claims: dict[str, Any], priced: Parts) -> dict[str, Parts]:
    """Each player's parts, by its place. The leader's blocks leave out what a follower has."""
    owned: dict[str, Parts] = {}
    for place in sorted(claims, key=lambda place: place == "leader"):
        others = {key for parts in owned.values() for key in parts} if place == "leader" else set()
        parts = _members(claims[place], place, others)
        owned[place] = {id(part): part for part in parts if id(part) not in priced}
    if faults := list(_left_out(model, {key for parts in owned.values() for key in parts})):
        raise InputError(faults[:20])
    return {place: owned[place] for place in claims}


def of_kind(parts: Parts, kind: Any) -> list[Any]:
    return [part for part in parts.values() if part.ctype is kind]


def _members(claim: Any, place: str, others: set[int]) -> Iterator[Any]:
    kind = getattr(claim, "ctype", None)
    if not isinstance(kind, type):
        if isinstance(claim, str) or not isinstance(claim, Iterable):
            raise InputError(f"{place}: should list Pyomo components, not {repr(claim)[:60]}")
        for item in claim:
            yield from _members(item, place, others)
    elif kind not in (*_OWNED, core.Block):
        raise InputError(f"{place}: {claim.name} is a {kind.__name__}, which no player can own")
    elif claim.is_indexed():
        yield from _members(claim.values(), place, others)
    elif kind is core.Block:
        inside = [part for part in _inside(claim) if id(part) not in others]
        # Pyomo's solvers take one objective, so a follower's is often switched off.
        active = any(part.ctype is core.Objective and part.active for part in inside)
        yield from (p for p in inside if p.active or (p.ctype is core.Objective and not active))
    elif kind is core.Constraint and not claim.active:
        log.warning(f"{place}: {claim.name} is deactivated, and is left out")
    else:
        yield claim


def _inside(block: Any) -> Iterator[Any]:
    """Even if the block itself is deactivated, but not what its deactivated blocks hold."""
    for component in block.component_map().values():
        if component.ctype in _OWNED:
            yield from component.values()
        elif component.ctype is core.Block:
            yield from (part for one in component.values() if one.active for part in _inside(one))
        elif component.active and component.ctype not in _HARMLESS:
            kind = component.ctype.__name__
            raise InputError(f"{component.name}: is a {kind}, which cannot be translated")


def _left_out(model: Any, owned: set[int]) -> Iterator[str]:
    for part in _inside(model):
        if part.ctype is not core.Var and part.active and id(part) not in owned:
            yield f"{part.name}: is given to no player; give it to one, or deactivate it"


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
    if type(node) in native_numeric_types:
        return terms_of(float(node))
    if id(node) in symbols:
        return symbols[id(node)]
    if node.is_variable_type() and not node.fixed:
        raise ValueError(f"uses the variable {node.name}, which is given to no player")
    if not node.is_expression_type() or not node.is_potentially_variable():
        return terms_of(float(expr.value(node)))
    if node.is_named_expression_type():
        return translated(node.expr, symbols)
    return _operation(node)(*(translated(argument, symbols) for argument in node.args))


def sides(constraint: Any, symbols: Mapping[int, Terms]) -> list[str]:
    """One comparison, or two for a range, with the body on the left as Pyomo's duals have it."""
    body, lower, upper = translated(constraint.body, symbols), constraint.lb, constraint.ub
    bounds: list[tuple[Sense, Any]] = [(">=", lower), ("<=", upper)]
    bounds = [("==", lower)] if lower == upper else bounds
    texts = (compare(body, sense, float(bound)) for sense, bound in bounds if bound is not None)
    return [text for text in texts if text]


def _operation(node: Any) -> Callable[..., Terms]:
    for kind, operation in _OPERATIONS.items():
        if isinstance(node, kind):
            return operation
    name = node.getname()
    if isinstance(node, expr.UnaryFunctionExpression) and name in FUNCTIONS:
        return lambda argument: call(name, argument)
    if isinstance(node, expr.UnaryFunctionExpression) and name == "log10":
        return lambda argument: call("log", argument) / math.log(10)
    raise ValueError(f"uses {name}, which cannot be translated")
