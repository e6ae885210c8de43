"""Making variables and prices."""

import importlib
import math
import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.expression import Expression, Relation
from stackelberg.games.model.algebra.labels import AxisLabels, LabelledArray, Numbered
from stackelberg.games.model.algebra.libraries import let_pandas_defer
from stackelberg.games.model.algebra.operations import fitted, grid_of
from stackelberg.games.model.algebra.terms import symbol
from stackelberg.games.model.expressions.parser import is_plain
from stackelberg.games.model.variable import Variable


def variables(
    name: str,
    *axes: int | Iterable[Hashable],
    lower: Any = -math.inf,
    upper: Any = math.inf,
    integer: bool = False,
) -> Expression:
    """One variable, or an array of them.

    ``variables("flow", ["a", "b"], 24)`` makes ``flow_a_0`` to ``flow_b_23``.

    Args:
        name: the variable's name, or the start of each one's.
        axes: for each axis, its length or its labels.
        lower: the lower bound: a number, None, or data in that shape.
        upper: the upper bound, likewise.
        integer: whether they take only whole values.
    """
    if len(axes) == 1 and isinstance(axes[0], tuple) and all(map(_is_length, axes[0])):
        axes = axes[0]
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    try:
        labels = tuple(map(_axis, axes))
        shape = [len(axis.numbers if isinstance(axis, Numbered) else axis) for axis in labels]
        frame = LabelledArray(np.empty(shape), labels)
        bounds = list(zip(_bounds(frame, lower), _bounds(frame, upper), strict=True))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    names, boxes = _names(name, frame), {}
    for each, (least, most) in zip(names, bounds, strict=True):
        if (least, most) not in boxes:
            try:
                boxes[least, most] = Variable(lower=least, upper=most, integer=integer)
            except InputError as error:
                raise InputError([f"{each}: {fault}" for fault in error.faults]) from None
    return _symbols(frame, names, [boxes[pair] for pair in bounds])


def prices(name: str, constraints: Relation) -> Expression:
    """The shadow prices of a follower's constraints, in their shape, for its ``prices``.

    Each is the rise in the follower's objective for one more unit on the right side. Data always
    counts as the right side: ``demand == supply`` is read as ``supply == demand``.

    Args:
        name: the price's name, or the start of each one's.
        constraints: a comparison of variables, or an array of them.
    """
    if not isinstance(constraints, Relation):
        raise InputError(f"{name}: needs a comparison of variables, not {repr(constraints)[:60]}")
    names, texts = _names(name, constraints.grid), constraints.grid.cells.ravel().tolist()
    if None in texts:
        raise InputError(f"{names[texts.index(None)]}: an infinite limit has no price")
    return _symbols(constraints.grid, names, texts)


def _is_length(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _axis(axis: Any) -> AxisLabels | Numbered:
    if _is_length(axis):
        return Numbered(range(axis))
    if (
        isinstance(axis, str | set | frozenset)
        or hasattr(axis, "iloc")
        or not isinstance(axis, Iterable)
    ):
        raise InputError(
            "an axis should be a length or labels in order, such as a list or a table's .index, "
            f"not {type(axis).__name__}; bounds are given as lower= and upper="
        )
    return AxisLabels(axis)


def _bounds(frame: LabelledArray, bound: Any) -> list[float]:
    if (given := grid_of(bound)).cells.dtype == object:
        raise InputError("a bound should be a number; one that holds variables is a constraint")
    return list(fitted(given, frame).ravel().tolist())


def _names(name: str, frame: LabelledArray) -> list[str]:
    """As flow_New_York_3 or, if that would not tell two labels apart, as flow[New York,3]."""
    if not isinstance(name, str) or not is_plain(name + "_" * bool(frame.axes)):
        advice = "use a letter, then letters, digits or _, and not pi or a function"
        raise InputError(f"{repr(name)[:60]} cannot be a name: {advice}")
    axes = [
        axis or range(length) for axis, length in zip(frame.axes, frame.cells.shape, strict=True)
    ]
    words = [[_word(label) for label in axis] for axis in axes]
    names = ["_".join((name, *index)) for index in product(*words)]
    if len(set(names)) == len(names):
        return names
    return [f"{name}[{','.join(map(repr, index))}]" for index in product(*axes)]


def _word(label: Hashable) -> str:
    if isinstance(label, tuple):
        return "_".join(map(_word, label))
    return re.sub(r"\W+", "_", re.sub(r"^-", "minus", str(label))).strip("_")


def _symbols(frame: LabelledArray, names: list[str], declared: list[Any]) -> Expression:
    if any(frame.axes):
        with suppress(ImportError):
            importlib.import_module("pandas")
    let_pandas_defer()
    cells = np.empty(len(names), dtype=object)
    cells[:] = [symbol(name, each) for name, each in zip(names, declared, strict=True)]
    return Expression(LabelledArray(cells.reshape(frame.cells.shape), frame.axes))
