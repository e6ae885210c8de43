"""Selecting from an array: as numpy does without labels, and axis by axis with them."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.labels import (
    Axis,
    AxisLabels,
    LabelledArray,
    Numbered,
    boxed,
    in_order_of,
)


def selected(grid: LabelledArray, key: Any) -> LabelledArray:
    labelled = any(isinstance(axis, AxisLabels) for axis in grid.axes)
    keys = list(key) if isinstance(key, tuple) else [key]
    if labelled and _is_one_label(key, grid.axes):
        keys = [key]
    if hasattr(key, "iloc") and key.ndim == 2:
        keys = [_in_order(grid, key)]
    if _needs_numpy(keys, labelled):
        if labelled and (keys[1:] or np.asarray(keys[0]).dtype != bool):
            raise InputError("with labels, give a label, a list, a mask or a slice for each axis")
        cells = boxed(grid.cells[tuple(_masks_in_order(grid, keys))])
        return LabelledArray(cells, (None,) * cells.ndim, grid.plain)
    cells, remaining = grid.cells, list(grid.axes)
    axes: list[Axis] = []
    for part in _spelled_out(keys, len(grid.axes)):
        before = (slice(None),) * len(axes)
        if part is None:
            cells, axes = cells[(*before, None)], [*axes, None]
            continue
        if not remaining:
            raise InputError(f"{key!r} has more parts than the shape {grid.cells.shape}")
        axis = remaining.pop(0)
        chosen = _positions(axis, part, cells.shape[len(axes)])
        cells = cells[(*before, chosen, ...)]
        if not isinstance(chosen, Integral):
            axes.append(_kept(axis, chosen, part))
    return LabelledArray(cells, (*axes, *remaining), grid.plain)


def _is_one_label(key: Any, axes: tuple[Axis, ...]) -> bool:
    """Whether a tuple is one label, such as an arc, rather than a key for each axis."""
    if not isinstance(key, tuple) or not isinstance(axes[0], AxisLabels):
        return False
    if len(axes) == 1 and not any(part is None or part is ... for part in key):
        return len(key) > 1 or isinstance(axes[0][0], tuple)
    try:
        return key in axes[0].positions
    except TypeError:
        return False


def _needs_numpy(keys: list[Any], labelled: bool) -> bool:
    """Whether the keys select something other than they would one axis at a time."""
    if labelled:
        return any(getattr(part, "ndim", 0) > 1 for part in keys)
    simple = [part is None or part is ... or isinstance(part, slice) for part in keys]
    ranks = [np.ndim(part) for part, skip in zip(keys, simple, strict=True) if not skip]
    if any(isinstance(part, bool | np.bool_) for part in keys) or sum(ranks) > 1:
        return True
    # numpy puts a list's axis first if a slice stands between the list and a number.
    return sum(ranks) == 1 and len(ranks) > 1 and any(simple)


def _spelled_out(keys: list[Any], count: int) -> list[Any]:
    """With a slice for each axis that ``...`` stands for."""
    for place, part in enumerate(keys):
        if part is ...:
            used = sum(each is not None for each in keys) - 1
            return [*keys[:place], *[slice(None)] * (count - used), *keys[place + 1 :]]
    return keys


def _masks_in_order(grid: LabelledArray, keys: list[Any]) -> Iterable[Any]:
    if not any(hasattr(part, "iloc") for part in keys):
        return keys
    axes = iter(zip(grid.axes, grid.cells.shape, strict=True))
    ordered = []
    for part in _spelled_out(keys, len(grid.axes)):
        axis, length = (None, 1) if part is None else next(axes, (None, 1))
        ordered.append(_positions(axis, part, length) if hasattr(part, "iloc") else part)
    return ordered


def _in_order(grid: LabelledArray, mask: Any) -> Any:
    """A pandas mask as an array, matched to each axis that has labels or its index's numbers."""
    given = LabelledArray(np.array(mask.to_numpy().tolist()), (None,) * mask.ndim, plain=True)
    if given.cells.dtype != bool:
        return given.cells
    for place, (axis, index) in enumerate(zip(grid.axes, mask.axes, strict=False)):
        if isinstance(axis, Numbered) and index.is_unique and set(axis.numbers) == set(index):
            axis = AxisLabels(axis.numbers)
        if axis:
            frame = LabelledArray(np.empty(len(axis)), (axis,))
            given = LabelledArray(given.cells, (AxisLabels(index),) * mask.ndim)
            given = in_order_of(frame, 0, given, place)
    return given.cells


def _positions(axis: Axis, key: Any, length: int) -> Any:
    """A position, a slice, or an array of positions."""
    if isinstance(key, slice):
        if not all(end is None or isinstance(end, Integral) for end in (key.start, key.stop)):
            raise InputError("a slice counts positions; to select by label, give a list")
        return key
    if isinstance(axis, AxisLabels):
        if isinstance(key, str | tuple) or not isinstance(key, Iterable):
            return axis.position(key)
        items = list(key)
        if not items or not all(isinstance(item, bool | np.bool_) for item in items):
            return np.array([axis.position(item) for item in items], dtype=int)
        key = key if hasattr(key, "iloc") else items
    if isinstance(key, Integral):
        return key
    if hasattr(key, "iloc"):
        key = _in_order(LabelledArray(np.empty(length), (axis,)), key)
    return np.arange(length)[key, ...][()]


def _kept(axis: Axis, chosen: Any, key: Any) -> Axis:
    """A selection that repeats a member, as of each arc's tail among the nodes, has no labels."""
    if axis is None or (isinstance(chosen, slice) and chosen == slice(None)):
        return axis
    members: Any = axis if isinstance(axis, AxisLabels) else axis.numbers
    kept = members[chosen] if isinstance(chosen, slice) else [members[at] for at in chosen]
    if len(set(kept)) < len(kept):
        return None
    if isinstance(axis, AxisLabels):
        return AxisLabels(kept, axis.names)
    if hasattr(key, "iloc") and key.dtype.kind in "iu":
        # A table's column of positions gives one member for each of the table's rows.
        return None
    return Numbered(kept, axis.chosen_by_index or hasattr(key, "get_indexer"))
