"""One value as a weighted sum, which writes its own text and the tree that the text parses to."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, cast

from stackelberg.common.errors import InputError
from stackelberg.games.model.expressions.parser import MAX_NESTING, Formula, spelled
from stackelberg.games.model.expressions.tree import (
    Call,
    Multiplication,
    Name,
    Node,
    Number,
    ParsedComparison,
    Power,
    Sense,
    Sum,
)


class Atom(str):
    """What a sum weighs: a name, product, power or call. Its text identifies it.

    ``declared`` is a variable's bounds, or a price's constraint.
    """

    __slots__ = ("declared", "depth", "tree")
    tree: Node
    depth: int
    declared: Any


class Terms:
    """``constant`` plus the first ``count`` of ``parts``.

    A sum appends to its left side's list where it can, so that `sum` takes linear time.
    """

    __slots__ = ("constant", "count", "parts")

    def __init__(self, parts: list[tuple[Atom, float]], constant: float = 0.0) -> None:
        self.parts, self.count, self.constant = parts, len(parts), constant

    def weights(self) -> dict[Atom, float]:
        weights: dict[Atom, float] = {}
        for atom, weight in self.parts[: self.count]:
            weights[atom] = weights.get(atom, 0.0) + weight
        return weights if all(weights.values()) else {a: w for a, w in weights.items() if w}

    def __add__(self, other: Value) -> Terms:
        parts = self.parts if self.count == len(self.parts) else self.parts[: self.count]
        other = terms_of(other)
        parts.extend(other.parts[:1] if other.count == 1 else other.weights().items())
        return Terms(parts, self.constant + other.constant)

    def __mul__(self, other: Value) -> Terms:
        if not isinstance(other, Terms):
            own = self.parts[:1] if self.count == 1 else self.weights().items()
            parts = [(atom, weight * other) for atom, weight in own]
            return Terms(parts, self.constant * other if self.constant else 0.0)
        if not self.weights() or not other.weights():
            return self * other.constant if self.weights() else other * self.constant
        (left, weight), (right, other_weight) = self._factor(), other._factor()
        (factors, powers), (more, more_powers) = _factors(left), _factors(right)
        tree = Multiplication(factors + more, powers + more_powers)
        return Terms([(_atom(f"{left}*{right}", tree, left, right), weight * other_weight)])

    def __truediv__(self, other: Value) -> Terms:
        if not (other := terms_of(other)).weights():
            if not other.constant:
                raise InputError(f"cannot divide by zero, in {self.formula()[:60]} / 0")
            parts = [(atom, weight / other.constant) for atom, weight in self.weights().items()]
            return Terms(parts, self.constant / other.constant)
        top, weight = self._factor() if self.weights() else (_atom("1", Number(1.0)), self.constant)
        bottom, (factors, powers) = other._enclosed(), _factors(top)
        tree = Multiplication((*factors, bottom.tree), (*powers, -1))
        return Terms([(_atom(f"{top}/{bottom}", tree, top, bottom), weight)])

    def __pow__(self, other: Value) -> Terms:
        if not (other := terms_of(other)).weights() and other.constant in (0, 1):
            return self if other.constant else Terms([], 1.0)
        base, exponent = self._enclosed(), other._enclosed()
        tree = Power(base.tree, exponent.tree)
        return Terms([(_atom(f"{base}**{exponent}", tree, base, exponent, deeper=1), 1.0)])

    def __neg__(self) -> Terms:
        return self * -1.0

    def __sub__(self, other: Value) -> Terms:
        return self + -other

    def __radd__(self, other: float) -> Terms:
        return self + other

    def __rmul__(self, other: float) -> Terms:
        return self * other

    def __rsub__(self, other: float) -> Terms:
        return -self + other

    def __rtruediv__(self, other: float) -> Terms:
        return terms_of(other) / self

    def __rpow__(self, other: float) -> Terms:
        return terms_of(other) ** self

    def formula(self) -> Formula:
        return Formula(*self._written())

    def _written(self) -> tuple[str, Node]:
        texts: list[str] = []
        trees: list[Node] = []
        signs: list[int] = []
        entries: list[tuple[Atom | None, float]] = [*self.weights().items()]
        if self.constant or not entries:
            entries.append((None, self.constant))
        for atom, weight in entries:
            sign = -1 if trees and weight < 0 else 1
            text, tree = _weighted(atom, sign * weight)
            texts.append(f" {'+' if sign > 0 else '-'} {text}" if trees else text)
            trees.append(tree)
            signs.append(sign)
        return "".join(texts), Sum(tuple(trees), tuple(signs)) if trees[1:] else trees[0]

    def _factor(self) -> tuple[Atom, float]:
        weights = self.weights()
        if len(weights) == 1 and not self.constant:
            return weights.popitem()
        return self._enclosed(), 1.0

    def _enclosed(self) -> Atom:
        """In brackets, unless no operator could take it apart."""
        text, tree = self._written()
        if isinstance(tree, Name | Call | Number) and not text.startswith("-"):
            return _atom(text, tree, *self.weights())
        return _atom(f"({text})", tree, *self.weights(), deeper=1)


Value = Terms | float


def terms_of(value: Value) -> Terms:
    return value if isinstance(value, Terms) else Terms([], value)


def symbol(name: str, declared: Any = None) -> Terms:
    atom = _atom(spelled(name), Name(name))
    atom.declared = declared
    return Terms([(atom, 1.0)])


def weighted_sum(values: Iterable[Terms], weights: Iterable[float]) -> Terms:
    parts, constant = [], 0.0
    for value, factor in zip(values, weights, strict=True):
        parts += [(atom, weight * factor) for atom, weight in value.parts[: value.count]]
        constant += value.constant * factor if value.constant else 0.0
    return Terms(list(Terms(parts).weights().items()), constant)


def call(function: str, *arguments: Value) -> Terms:
    values = [terms_of(argument) for argument in arguments]
    texts, trees = zip(*(value._written() for value in values), strict=True)
    inner = (atom for value in values for atom in value.weights())
    text = f"{function}({', '.join(texts)})"
    return Terms([(_atom(text, Call(function, trees), *inner, deeper=1), 1.0)])


def compare(left: Value, sense: Sense, right: Value) -> Formula | None:
    """The constraint, or None where an infinite side makes it hold always."""
    left, right = terms_of(left), terms_of(right)
    if sense != "==" and right.constant - left.constant == math.inf * (1 if sense == "<=" else -1):
        return None
    (left_text, left_tree), (right_text, right_tree) = left._written(), right._written()
    return Formula(
        f"{left_text} {sense} {right_text}", ParsedComparison(left_tree, sense, right_tree)
    )


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _atom(text: str, tree: Node, *inner: Atom, deeper: int = 0) -> Atom:
    atom = Atom(text)
    atom.tree, atom.declared = tree, None
    atom.depth = deeper + (max(part.depth for part in inner) if inner else 0)
    if atom.depth > MAX_NESTING:
        raise InputError(f"brackets and powers are nested more than {MAX_NESTING} deep")
    return atom


def _factors(atom: Atom) -> tuple[tuple[Node, ...], tuple[int, ...]]:
    tree = atom.tree
    return (tree.factors, tree.powers) if type(tree) is Multiplication else ((tree,), (1,))


def _weighted(atom: Atom | None, weight: float) -> tuple[str, Node]:
    if not math.isfinite(weight):
        place = "a constant" if atom is None else f"the coefficient of {atom[:60]}"
        raise InputError(f"{place} is {weight}; expressions take finite numbers")
    if atom is None:
        return number_text(weight), Number(weight)
    if weight == 1:
        return cast(str, atom), atom.tree
    if weight == -1 and type(atom.tree) is not Multiplication:
        return f"-{atom}", Sum((atom.tree,), (-1,))
    text, tree = f"{number_text(weight)}*{atom}", atom.tree
    if type(tree) is not Multiplication:
        return text, Multiplication((Number(weight), tree), (1, 1))
    return text, Multiplication((Number(weight), *tree.factors), (1, *tree.powers))
