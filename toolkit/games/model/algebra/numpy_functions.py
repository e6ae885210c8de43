"""The functions of numpy that take variables."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra import operations
from stackelberg.games.model.algebra.labels import AxisLabels, LabelledArray
from stackelberg.games.model.algebra.operations import elementwise, grid_of
from stackelberg.games.model.algebra.terms import Terms, call
from stackelberg.games.model.expressions.tree import FUNCTIONS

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
_JOINING = (np.concatenate, np.stack, np.hstack, np.vstack)
_REARRANGING = (np.reshape, np.ravel, np.transpose, np.diagonal, np.tile, np.repeat, np.flip)


def universal(name: str, inputs: Sequence[Any]) -> LabelledArray:
    if name == "matmul":
        return operations.product(*inputs)
    if name not in _UFUNCS:
        raise InputError(f"np.{name} cannot be used on variables; there are {', '.join(_UFUNCS)}")
    return elementwise(_UFUNCS[name], *inputs)


def applied(function: Any, first: Any, rest: list[Any], options: dict[str, Any]) -> LabelledArray:
    if function is np.dot:
        return operations.product(first, *rest)
    if function in (np.cumsum, np.roll, np.diff):
        return _along(function, grid_of(first), rest, options)
    if function not in _JOINING + _REARRANGING:
        raise InputError(f"np.{function.__name__} cannot be used on variables")
    grids = [grid_of(part) for part in (first if function in _JOINING else [first])]
    if any(axis for grid in grids for axis in grid.axes):
        raise InputError(f"np.{function.__name__} goes by position; use it on .unlabelled")
    parts = [operations.as_terms(grid.cells) for grid in grids]
    cells = function(parts if function in _JOINING else parts[0], *rest, **options)
    return LabelledArray(cells, (None,) * cells.ndim)


def _along(
    function: Any, grid: LabelledArray, arguments: list[Any], options: dict[str, Any]
) -> LabelledArray:
    """The labels stay in place, and a difference keeps the later ones."""
    ends = {
        end: operations.as_terms(grid_of(options[end]).cells)
        for end in ("prepend", "append")
        if end in options
    }
    cells = function(grid.cells, *arguments, **options | ends)
    if cells.ndim != len(grid.axes):
        return LabelledArray(cells, (None,) * cells.ndim)
    axes = [
        AxisLabels(axis[len(axis) - length :], axis.names) if axis and length <= len(axis) else None
        for axis, length in zip(grid.axes, cells.shape, strict=True)
    ]
    return LabelledArray(cells, tuple(axes))
