"""Arithmetic and numpy's functions on arrays of terms, and the arrays that data stands for."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.labels import (
    Axis,
    AxisLabels,
    LabelledArray,
    aligned,
    boxed,
    in_order_of,
)
from stackelberg.games.model.algebra.terms import Terms, call, terms_of, weighted_sum
from stackelberg.games.model.expressions.tree import FUNCTIONS


class Gridded:
    """Holds a grid of terms. One value is held bare, so that a long `sum` avoids numpy."""

    __slots__ = ("held",)

    def __init__(self, held: LabelledArray | Terms) -> None:
        self.held: LabelledArray | Terms = (
            held.cells.item() if type(held) is LabelledArray and not held.axes else held
        )

    @property
    def grid(self) -> LabelledArray:
        return (
            self.held
            if isinstance(self.held, LabelledArray)
            else LabelledArray(boxed(self.held), ())
        )


@contextmanager
def refusing(operation: str) -> Iterator[None]:
    """numpy's complaints about a key, an axis or an option, as ours."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{operation} on variables: {error}") from None


def grid_of(value: Any) -> LabelledArray:
    """Numbers stay an array of floats. With any variable among them, every cell is `Terms`."""
    if isinstance(value, Gridded):
        return value.grid
    if hasattr(value, "tocsr"):
        value = value.toarray()
    if isinstance(value, Mapping):
        rows = _stacked([grid_of(item) for item in value.values()])
        return LabelledArray(rows.cells, (AxisLabels(value), *rows.axes[1:]))
    if hasattr(value, "iloc"):
        return LabelledArray(grid_of(value.to_numpy()).cells, tuple(map(AxisLabels, value.axes)))
    if isinstance(value, list | tuple) and not all(isinstance(item, int | float) for item in value):
        return _stacked([grid_of(item) for item in value])
    if hasattr(value, "filled") and np.ma.is_masked(value):
        raise InputError("the data has a masked value; fill it in with .filled()")
    cells = np.asarray(value)
    if cells.dtype == object and cells.size and (cells.ndim or isinstance(cells.item(), Gridded)):
        return grid_of(cells.tolist())
    return LabelledArray(_numbers(cells), (None,) * cells.ndim, plain=True)


def fitted(given: LabelledArray, frame: LabelledArray) -> NDArray[Any]:
    """The ``given`` cells in the shape and order of ``frame``."""
    cells = aligned(frame._replace(cells=np.empty(frame.cells.shape, object)), given)[1]
    if cells.shape != frame.cells.shape:
        raise InputError(f"the shapes {given.cells.shape} and {frame.cells.shape} do not fit")
    return cells


def elementwise(function: Callable[..., Any], *operands: Any) -> LabelledArray:
    first, *second = map(grid_of, operands)
    *cells, axes = aligned(first, *second) if second else (first.cells, first.axes)
    values = boxed(np.frompyfunc(function, len(cells), 1)(*cells))
    return LabelledArray(values, axes, _plain(first, *second))


def reduced(
    function: Callable[[list[Terms]], Terms], grid: LabelledArray, axis: Any, keepdims: bool
) -> LabelledArray:
    """``function`` of the cells along one axis, several, or all if ``axis`` is None."""
    count = len(grid.axes)
    gone: Sequence[int] = range(count)
    if axis is not None:
        with refusing(f"axis={axis!r}"):
            gone = np.lib.array_utils.normalize_axis_tuple(axis_number(axis), count)
    kept = [place for place in range(count) if place not in gone]
    moved = grid.cells.transpose(*kept, *gone)
    cells = np.empty(moved.shape[: len(kept)], dtype=object)
    for index in np.ndindex(cells.shape):
        cells[index] = function(moved[(*index, ...)].ravel().tolist())
    if keepdims:
        axes = tuple(None if place in gone else grid.axes[place] for place in range(count))
        return LabelledArray(np.expand_dims(cells, tuple(gone)), axes, grid.plain)
    return LabelledArray(cells, tuple(grid.axes[place] for place in kept), grid.plain)


def axis_number(axis: Any) -> Any:
    """pandas also has names for the first two axes."""
    return {"index": 0, "rows": 0, "columns": 1}.get(axis, axis) if isinstance(axis, str) else axis


def product(first: Any, second: Any) -> LabelledArray:
    """``first @ second``, in time that grows with the nonzero entries."""
    left, right = (_factor(side) for side in (first, second))
    if not (1 <= len(left.axes) <= 2 and 1 <= len(right.axes) <= 2):
        raise InputError(
            "@ and dot take vectors and matrices; write * to multiply by one value, "
            "and * with .sum(axis=...) for more axes"
        )
    if right.cells.dtype != object:
        return _product(right.transposed(), left.transposed()).transposed()
    return _product(left, right)


def _plain(*grids: LabelledArray) -> bool:
    return all(grid.plain or not grid.axes for grid in grids)


def _factor(value: Any) -> LabelledArray:
    if hasattr(value, "tocsr") and value.ndim == 2:
        _numbers(value.tocsr().data)
        return LabelledArray(value, (None, None), plain=True)
    return grid_of(value)


def _product(left: LabelledArray, right: LabelledArray) -> LabelledArray:
    right = in_order_of(left, -1, right, 0)
    matrix: Any = left.cells if len(left.axes) == 2 else left.cells[None]
    columns = (right.cells.T if len(right.axes) == 2 else right.cells[None]).tolist()
    sparse = matrix.tocsr() if hasattr(matrix, "tocsr") else None
    cells = np.empty((matrix.shape[0], len(columns)), dtype=object)
    for row in range(len(cells)):
        if sparse is None:
            at = np.flatnonzero(matrix[row])
            weights = matrix[row, at].tolist()
        else:
            span = slice(*sparse.indptr[row : row + 2])
            at, weights = sparse.indices[span], sparse.data[span].astype(float).tolist()
        for place, column in enumerate(columns):
            values = [column[index] for index in at.tolist()]
            if matrix.dtype == object:
                cells[row, place] = total([a * b for a, b in zip(weights, values, strict=True)])
            else:
                cells[row, place] = weighted_sum(values, weights)
    shape = left.cells.shape[:-1] + right.cells.shape[1:]
    return LabelledArray(cells.reshape(shape), left.axes[:-1] + right.axes[1:], _plain(left, right))


def total(values: list[Terms]) -> Terms:
    return weighted_sum(values, [1.0] * len(values))


def as_terms(cells: NDArray[Any]) -> NDArray[Any]:
    return cells if cells.dtype == object else _all_terms(cells)


def _all_terms(cells: Any) -> NDArray[Any]:
    return boxed(np.frompyfunc(terms_of, 1, 1)(cells))


def _stacked(rows: list[LabelledArray]) -> LabelledArray:
    if not rows:
        return LabelledArray(np.empty(0), (None,), plain=True)
    if len({row.cells.shape for row in rows}) > 1:
        raise InputError("the rows of this list differ in shape")
    model = next((row for row in rows if not row.plain), rows[0])
    cells = [fitted(row, model) if model.axes else row.cells for row in rows]
    if any(part.dtype == object for part in cells):
        cells = [as_terms(part) for part in cells]
    axes = (None, *(axis or None for axis in model.axes))
    return LabelledArray(np.stack(cells), axes, plain=not any(axes))


def _numbers(cells: NDArray[Any]) -> NDArray[np.float64]:
    try:
        if cells.dtype.kind not in "biufO":
            raise TypeError
        numbers = cells.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"data should be numbers, not {repr(cells.ravel()[:1].tolist())[1:-1][:60]}"
        ) from None
    if np.isnan(numbers).any():
        raise InputError("the data has a missing value (NaN); fill it in, or leave its label out")
    return numbers


_UFUNCS: dict[str, Callable[..., Terms]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda value: value**2.0,
    "absolute": partial(call, "abs"),
    "minimum": partial(call, "min"),
    "maximum": partial(call, "max"),
    **{function: partial(call, function) for function in FUNCTIONS},
}
_ENDS = ("prepend", "append")
_ALONG = (np.cumsum, np.roll, np.diff)
_JOINING = (np.concatenate, np.stack, np.hstack, np.vstack)
_REARRANGING = (np.reshape, np.ravel, np.transpose, np.diagonal, np.tile, np.repeat, np.flip)


def universal(name: str, inputs: Sequence[Any]) -> LabelledArray:
    if name == "matmul":
        return product(*inputs)
    if name not in _UFUNCS:
        raise InputError(f"np.{name} cannot be used on variables; there are {', '.join(_UFUNCS)}")
    return elementwise(_UFUNCS[name], *inputs)


def applied(function: Any, first: Any, rest: list[Any], options: dict[str, Any]) -> LabelledArray:
    name = f"np.{function.__name__}"
    if function not in (np.dot, *_ALONG, *_JOINING, *_REARRANGING):
        raise InputError(f"{name} cannot be used on variables")
    if options.get("out") is not None or options.get("dtype") is not None:
        raise InputError(f"{name} takes no out or dtype on variables")
    if function is np.dot:
        (second,) = (*rest, *options.values())
        if _factor(first).axes and _factor(second).axes:
            return product(first, second)
        return elementwise(operator.mul, first, second)
    settings = [*rest, *(value for key, value in options.items() if key not in _ENDS)]
    if any(isinstance(setting, Gridded) for setting in settings):
        raise InputError(f"{name} takes variables as its array, and numbers for the rest")
    if function in _ALONG:
        return _along(function, grid_of(first), rest, options)
    grids = [grid_of(part) for part in (first if function in _JOINING else [first])]
    if any(axis for grid in grids for axis in grid.axes):
        raise InputError(f"{name} goes by position; use it on .unlabelled")
    if function is np.transpose and not rest and not options:
        return grids[0].transposed()
    parts = [as_terms(grid.cells) for grid in grids]
    cells = boxed(function(parts if function in _JOINING else parts[0], *rest, **options))
    return LabelledArray(cells, (None,) * cells.ndim, _plain(*grids))


def _along(
    function: Any, grid: LabelledArray, arguments: list[Any], options: dict[str, Any]
) -> LabelledArray:
    ends = {end: as_terms(grid_of(options[end]).cells) for end in _ENDS if end in options}
    cells = _all_terms(function(as_terms(grid.cells), *arguments, **options | ends))
    if cells.ndim != len(grid.axes):
        return LabelledArray(cells, (None,) * cells.ndim, grid.plain)
    axes = map(_last, grid.axes, grid.cells.shape, cells.shape)
    return LabelledArray(cells, tuple(axes), grid.plain)


def _last(axis: Axis, length: int, left: int) -> Axis:
    """The labels stay in place, and a difference keeps the later ones."""
    if isinstance(axis, AxisLabels) and left < length:
        return AxisLabels(axis[length - left :], axis.names)
    return axis if left == length else None
