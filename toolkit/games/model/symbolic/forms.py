"""Expressions as polynomials of low degree, with some variables held at given values."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence, Set
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.arrays import Floats
from stackelberg.games.model.expressions.tape import OPERATIONS
from stackelberg.games.model.expressions.tree import (
    Call,
    Multiplication,
    Name,
    Node,
    Number,
    Power,
    Sum,
    names_in,
    signed_terms,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A coefficient for each sorted tuple of names; the empty tuple holds the constant.
Polynomial = dict[tuple[str, ...], float]


class _NotPolynomial(Exception):
    pass


class QuadraticForms(NamedTuple):
    """Each tree is its row of ``matrix @ x + constants``, plus its products.

    Product ``k`` adds ``weights[k] * x[first[k]] * x[second[k]]`` to tree ``rows[k]``.
    """

    matrix: "csr_array"
    constants: Floats
    rows: NDArray[np.intp]
    first: NDArray[np.intp]
    second: NDArray[np.intp]
    weights: Floats

    def hessian(self, row: int) -> "csr_array":
        """The symmetric ``H`` for which that tree's products are ``x @ H @ x / 2``."""
        start, stop = np.searchsorted(self.rows, [row, row + 1])
        size, own = self.matrix.shape[1], slice(start, stop)
        half = _sparse(self.weights[own], self.first[own], self.second[own], (size, size))
        return (half + half.T).tocsr()


def polynomial(node: Node, fixed: Mapping[str, float], degree: int) -> Polynomial | None:
    """``node`` multiplied out, or None unless it is a finite polynomial of at most ``degree``."""
    try:
        with np.errstate(all="ignore"):
            terms = _expand(node, fixed, degree)
    except _NotPolynomial:
        return None
    return terms if all(map(math.isfinite, terms.values())) else None


def linear_forms(
    trees: Sequence[Node | None], names: Sequence[str], fixed: Mapping[str, float] | None = None
) -> tuple[Floats, Floats] | None:
    """``matrix, constants`` such that the trees equal ``matrix @ names + constants``, if any do."""
    if (found := _entries(trees, names, fixed or {}, degree=1)) is None:
        return None
    constants, (rows, columns, _, weights) = found
    matrix = np.zeros((len(trees), len(names)))
    matrix[rows, columns] = weights
    return matrix, constants


def sparse_linear_forms(
    trees: Sequence[Node | None], names: Sequence[str], fixed: Mapping[str, float] | None = None
) -> "tuple[csr_array, Floats] | None":
    """`linear_forms` in time and memory that grow with the size of the trees alone."""
    if (found := _entries(trees, names, fixed or {}, degree=1)) is None:
        return None
    constants, (rows, columns, _, weights) = found
    return _sparse(weights, rows, columns, (len(trees), len(names))), constants


def quadratic_forms(
    trees: Sequence[Node | None], names: Sequence[str], fixed: Mapping[str, float] | None = None
) -> QuadraticForms | None:
    """The trees as sparse polynomials in ``names``, if none has a degree above two."""
    if (found := _entries(trees, names, fixed or {}, degree=2)) is None:
        return None
    constants, (rows, first, second, weights) = found
    alone, paired = second < 0, second >= 0
    matrix = _sparse(weights[alone], rows[alone], first[alone], (len(trees), len(names)))
    return QuadraticForms(
        matrix, constants, rows[paired], first[paired], second[paired], weights[paired]
    )


def is_affine_in(node: Node, names: Collection[str]) -> bool:
    """Whether ``node`` is affine in ``names``, whatever values the other variables take."""
    names = names if isinstance(names, Set) else frozenset(names)
    match node:
        case Number() | Name():
            return True
        case Sum(terms=terms):
            return all(is_affine_in(term, names) for term in terms)
        case Multiplication(factors=factors, powers=powers):
            pairs = zip(factors, powers, strict=True)
            moving = [pair for pair in pairs if not names_in(pair[0]).isdisjoint(names)]
            return len(moving) <= 1 and all(p > 0 and is_affine_in(f, names) for f, p in moving)
    return names_in(node).isdisjoint(names)


def _entries(
    trees: Sequence[Node | None], names: Sequence[str], fixed: Mapping[str, float], degree: int
) -> tuple[Floats, tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], Floats]] | None:
    """The constants, and each other term's tree, column, second column or -1, and weight."""
    column_of = {name: column for column, name in enumerate(names)}
    constants, places, weights = np.zeros(len(trees)), [], []
    for row, tree in enumerate(trees):
        if tree is None or (terms := polynomial(tree, fixed, degree)) is None:
            return None
        constants[row] = terms.pop((), 0.0)
        for key, weight in terms.items():
            if weight:
                places.append((row, column_of[key[0]], column_of[key[1]] if key[1:] else -1))
                weights.append(weight)
    rows, first, second = np.array(places, dtype=np.intp).reshape(-1, 3).T
    return constants, (rows, first, second, np.array(weights, dtype=float))


def _sparse(
    weights: Floats, rows: NDArray[np.intp], columns: NDArray[np.intp], shape: tuple[int, int]
) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((weights, (rows, columns)), shape=shape)


def _expand(node: Node, fixed: Mapping[str, float], degree: int) -> Polynomial:
    # Nearly every term of a large model is a number times a name.
    if type(node) is Multiplication and node.powers == (1, 1):
        number, variable = node.factors
        if type(number) is Number and type(variable) is Name and variable.name not in fixed:
            return {(variable.name,): number.value}
    match node:
        case Number(value=value):
            return {(): value}
        case Name(name=name):
            return {(): float(fixed[name])} if name in fixed else {(name,): 1.0}
        case Sum():
            total: Polynomial = defaultdict(float)
            for sign, term in signed_terms(node):
                for key, coefficient in _expand(term, fixed, degree).items():
                    total[key] += sign * coefficient
            return dict(total)
        case Multiplication(factors=factors, powers=powers):
            product: Polynomial = {(): 1.0}
            for factor, power in zip(factors, powers, strict=True):
                part = _expand(factor, fixed, degree)
                part = part if power > 0 else {(): float(np.divide(1, _constant(part)))}
                product = _multiply(product, part, degree)
            return product
        case Power(base=base, exponent=exponent):
            part, times = _expand(base, fixed, degree), _constant(_expand(exponent, fixed, degree))
            if times in (1, 2):
                return part if times == 1 else _multiply(part, part, degree)
            return {(): float(np.power(_constant(part), times))}
        case Call(function=function, arguments=arguments):
            values = [_constant(_expand(argument, fixed, degree)) for argument in arguments]
            apply = OPERATIONS[function]
            return {(): float(reduce(apply, values) if len(values) > 1 else apply(values[0]))}


def _constant(terms: Polynomial) -> float:
    if any(terms.keys() - {()}):
        raise _NotPolynomial
    return terms.get((), 0.0)


def _multiply(left: Polynomial, right: Polynomial, degree: int) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for first, first_coefficient in left.items():
        for second, second_coefficient in right.items():
            if len(first) + len(second) > degree:
                raise _NotPolynomial
            product[tuple(sorted(first + second))] += first_coefficient * second_coefficient
    return dict(product)
