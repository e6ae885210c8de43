"""The tree that an expression is parsed into.

Sums and products hold any number of parts, left to right, so only brackets make a tree deep.
The parser limits those, and so a recursive walk is safe.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

Sense = Literal["<=", ">=", "=="]

FUNCTIONS = ("abs", "sqrt", "exp", "log", "sin", "cos", "tan")
FOLDS = ("min", "max")


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str
    offset: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Sum:
    """Each sign is 1 or -1. A negation is a sum of one term."""

    terms: tuple[Node, ...]
    signs: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Multiplication:
    """Each power is 1 to multiply or -1 to divide. The first is 1."""

    factors: tuple[Node, ...]
    powers: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Power:
    base: Node
    exponent: Node


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    arguments: tuple[Node, ...]


Node = Number | Name | Sum | Multiplication | Power | Call


@dataclass(frozen=True, slots=True)
class ParsedComparison:
    left: Node
    sense: Sense
    right: Node

    @property
    def residual(self) -> Node:
        """At most zero where an inequality holds, and zero where an equality does."""
        sides = (self.right, self.left) if self.sense == ">=" else (self.left, self.right)
        return Sum(sides, (1, -1))


def children(node: Node) -> tuple[Node, ...]:
    if type(node) is Multiplication:
        return node.factors
    if type(node) is Sum:
        return node.terms
    if type(node) is Power:
        return node.base, node.exponent
    return node.arguments if type(node) is Call else ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, parents first, in the order of the text."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(children(node)))


def names_in(node: Node) -> set[str]:
    names, pending = set(), [node]
    while pending:
        node = pending.pop()
        if type(node) is Name:
            names.add(node.name)
        elif type(node) is not Number:
            pending.extend(children(node))
    return names


def signed_terms(node: Node, sign: int = 1) -> list[tuple[int, Node]]:
    """The terms of a sum with their signs, whatever brackets it was written with."""
    if not isinstance(node, Sum):
        return [(sign, node)]
    pairs = zip(node.signs, node.terms, strict=True)
    return [part for inner, term in pairs for part in signed_terms(term, sign * inner)]
