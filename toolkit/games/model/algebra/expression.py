"""Arrays of expressions: the constraints that comparing them makes, and their values."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any, NoReturn

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra import operations
from stackelberg.games.model.algebra.labels import AxisLabels, LabelledArray, boxed
from stackelberg.games.model.algebra.libraries import (
    must_be_opaque,
    refuse_filling,
    star_is_product,
)
from stackelberg.games.model.algebra.operations import (
    Gridded,
    elementwise,
    grid_of,
    reduced,
    refusing,
)
from stackelberg.games.model.algebra.selecting import selected
from stackelberg.games.model.algebra.terms import Terms, call, compare
from stackelberg.games.model.expressions.parser import parse_expression
from stackelberg.games.model.expressions.tape import Tape
from stackelberg.games.model.expressions.tree import Sense, names_in

_SENSES: dict[str, Sense] = {"less_equal": "<=", "greater_equal": ">=", "equal": "=="}
_MIRRORED: dict[Sense, Sense] = {"<=": ">=", ">=": "<=", "==": "=="}
_METHODS = {
    np.sum: "sum",
    np.mean: "mean",
    np.min: "min",
    np.max: "max",
    np.amin: "min",
    np.amax: "max",
}
_Axes = int | str | tuple[int, ...] | None


@dataclass(frozen=True)
class Relation:
    """Constraints in the shape of what was compared. One that always holds is None."""

    grid: LabelledArray

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a constraint is neither true nor false: write a <= x <= b as two constraints, "
            "use np.minimum and np.maximum for min and max, and join variables with np.stack "
            "rather than in np.array or a table"
        )

    @property
    def T(self) -> Relation:
        return Relation(self.grid.transposed())

    def __repr__(self) -> str:
        return np.array2string(self.grid.cells, formatter={"object": str}, separator=", ")


def _arithmetic(function: Callable[[Any, Any], Terms], *, reflected: bool = False) -> Any:
    def method(self: Expression, other: Any) -> Expression:
        ours, theirs = self.held, _lone(other)
        if theirs is not None and type(ours) is Terms:
            return Expression(function(theirs, ours) if reflected else function(ours, theirs))
        sides = (other, self) if reflected else (self, other)
        if function is operator.mul and self.ndim and star_is_product(other):
            return Expression(operations.product(*sides))
        return Expression(elementwise(function, *sides))

    return method


class Expression(Gridded):
    """One value or an array of them, made by `variables` and `prices` and by arithmetic on those.

    It combines with numbers, lists, numpy, scipy.sparse, dictionaries and pandas. Labelled data
    meets it by label. Comparing it with ``<=``, ``>=`` or ``==`` makes constraints.
    """

    __slots__ = ()
    __pandas_priority__ = __array_priority__ = 5000
    __hash__ = object.__hash__

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, reflected=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, reflected=True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.cells.shape

    @property
    def ndim(self) -> int:
        return 0 if type(self.held) is Terms else len(self.shape)

    @property
    def labels(self) -> tuple[tuple[Hashable, ...] | None, ...]:
        """Each axis's labels, or None."""
        return tuple(axis if isinstance(axis, AxisLabels) else None for axis in self.grid.axes)

    @property
    def unlabelled(self) -> Expression:
        """The same values, to be combined by position."""
        return Expression(LabelledArray(self.grid.cells, (None,) * self.ndim, plain=True))

    @property
    def T(self) -> Expression:
        return Expression(self.grid.transposed())

    def sum(self, axis: _Axes = None, *, keepdims: bool = False) -> Expression:
        return Expression(reduced(operations.total, self.grid, axis, keepdims))

    def mean(self, axis: _Axes = None, *, keepdims: bool = False) -> Expression:
        return Expression(reduced(_mean, self.grid, axis, keepdims))

    def min(self, axis: _Axes = None, *, keepdims: bool = False) -> Expression:
        return Expression(reduced(partial(_fold, "min"), self.grid, axis, keepdims))

    def max(self, axis: _Axes = None, *, keepdims: bool = False) -> Expression:
        return Expression(reduced(partial(_fold, "max"), self.grid, axis, keepdims))

    def dot(self, other: Any) -> Expression:
        return Expression(operations.applied(np.dot, self, [other], {}))

    def value(self, answer: Any) -> Any:
        """The values at a result, a validation or a dictionary of variables.

        A float, a numpy array or, with labels and pandas, a Series or DataFrame.
        """
        return values_at(self.grid, answer if isinstance(answer, Mapping) else answer.variables)

    def __getitem__(self, key: Any) -> Expression:
        grid = self.grid
        # One member is the commonest selection, and is often made in a long loop.
        with suppress(IndexError, TypeError):
            keys = key if type(key) is tuple else (key,)
            if len(grid.axes) == 1 and type(key) in (int, str) and grid.axes[0]:
                return Expression(grid.cells.item(grid.axes[0].position(key)))
            if not any(grid.axes) and list(map(type, keys)) == [int] * len(grid.axes):
                return Expression(grid.cells[key])
        with refusing("a selection"):
            return Expression(selected(grid, key))

    def __len__(self) -> int:
        return len(self.grid.cells)

    def __iter__(self) -> Iterator[Expression]:
        cells, axes, plain = self.grid
        if any(axes):
            refuse_filling(sys._getframe(1))
        return (
            Expression(LabelledArray(row, axes[1:], plain) if axes[1:] else row) for row in cells
        )

    def __neg__(self) -> Expression:
        return Expression(elementwise(operator.neg, self))

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return Expression(operations.universal("abs", [self]))

    def __matmul__(self, other: Any) -> Expression:
        return Expression(operations.product(self, other))

    def __rmatmul__(self, other: Any) -> Expression:
        return Expression(operations.product(other, self))

    def __le__(self, other: Any) -> Relation:
        return _relation(self, "<=", other)

    def __ge__(self, other: Any) -> Relation:
        return _relation(self, ">=", other)

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        return _relation(self, "==", other)

    def __lt__(self, other: object) -> NoReturn:
        raise InputError(
            "a constraint takes <=, >= or ==; for min and max use np.minimum and np.maximum"
        )

    __gt__ = __ne__ = __lt__

    def __mod__(self, other: object) -> NoReturn:
        raise InputError("% and // cannot be used on variables; add an integer variable instead")

    __rmod__ = __floordiv__ = __rfloordiv__ = __mod__

    def __bool__(self) -> NoReturn:
        raise InputError("a variable has no value yet: use numpy's functions, or .value(result)")

    __float__ = __bool__

    def __repr__(self) -> str:
        written: Any = {"all": Terms.formula}
        return np.array2string(self.grid.cells, formatter=written, separator=", ")

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        if must_be_opaque(sys._getframe(1), self.ndim):
            box = np.empty((), dtype=object)
            box[()] = self
            return box
        members: np.ndarray = np.frompyfunc(Expression, 1, 1)(self.grid.cells)
        return members.view(_Members)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__ if method == "__call__" and not options else None
        if name == "multiply" and self.ndim == 0 and isinstance(inputs[0], np.floating):
            return self * inputs[0]
        if name in _SENSES:
            return _relation(inputs[0], _SENSES[name], inputs[1])
        if name is None:
            raise InputError(
                f"np.{ufunc.__name__} takes no options here; for a += b write a = a + b"
            )
        return Expression(operations.universal(name, inputs))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        with refusing(f"np.{function.__name__}"):
            if not inputs:
                raise TypeError("give the first argument without its keyword")
            first, *rest = inputs
            if function in _METHODS:
                return getattr(Expression(grid_of(first)), _METHODS[function])(*rest, **options)
            if function in (np.shape, np.ndim, np.size):
                return function(self.grid.cells, *rest, **options)
            return Expression(operations.applied(function, first, rest, options))


class _Members(np.ndarray):
    """Single values in a numpy array. ``A.dot(x)`` keeps this class, and so can be compared."""

    __array_priority__, __pandas_priority__ = 1.0, 5000

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            return getattr(ufunc, method)(*map(np.asarray, inputs), **options)
        sides = (Expression(grid_of(side)) if type(side) is _Members else side for side in inputs)
        return ufunc(*sides, **options)

    def value(self, answer: Any) -> Any:
        return Expression(grid_of(self)).value(answer)


def _lone(value: Any) -> Terms | float | None:
    if type(value) is Expression:
        return value.held if type(value.held) is Terms else None
    return float(value) if isinstance(value, (int, float)) and value == value else None


def _relation(left: Any, sense: Sense, right: Any) -> Relation:
    # Python may have swapped the sides already, so data always goes to the right.
    if not isinstance(left, Expression):
        left, sense, right = right, _MIRRORED[sense], left
    first, second = _lone(left), _lone(right)
    if first is None or second is None:
        return Relation(elementwise(lambda a, b: compare(a, sense, b), left, right))
    return Relation(LabelledArray(boxed(compare(first, sense, second)), ()))


def _mean(values: list[Terms]) -> Terms:
    return operations.total(values) / len(values)


def _fold(function: str, values: list[Terms]) -> Terms:
    if not values:
        raise InputError(f"{function} needs at least one value")
    return call(function, *values) if values[1:] else values[0]


def values_at(grid: LabelledArray, variables: Mapping[str, float]) -> Any:
    trees = [parse_expression(cell.formula()) for cell in grid.cells.flat]
    names = sorted({name for tree in trees for name in names_in(tree)})
    if missing := [name for name in names if name not in variables]:
        raise InputError(f"the answer has no value for {missing[0]}")
    found = Tape(trees, names).run([float(variables[name]) for name in names])
    values = np.array(found, dtype=float).reshape(grid.cells.shape)
    if not any(grid.axes) or not find_spec("pandas"):
        return values if grid.axes else float(values)
    import pandas

    indices = [
        pandas.Index(list(axis)) if isinstance(axis, AxisLabels) else pandas.RangeIndex(length)
        for axis, length in zip(grid.axes, grid.cells.shape, strict=True)
    ]
    for index, axis in zip(indices, grid.axes, strict=True):
        if axis and axis.names and len(axis.names) == index.nlevels:
            index.names = axis.names
    if len(indices) == 2:
        return pandas.DataFrame(values, *indices)
    if indices[1:]:
        return pandas.Series(
            values.ravel(),
            pandas.MultiIndex.from_product([index.to_flat_index() for index in indices]),
        )
    return pandas.Series(values, indices[0])
