"""Arrays with labelled axes: lining two up, and selecting from one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from stackelberg.common.errors import InputError


class AxisLabels(tuple[Hashable, ...]):
    """One axis. ``names`` are those of the pandas index that it came from."""

    names: Sequence[Hashable] | None

    def __new__(
        cls, labels: Iterable[Hashable], names: Sequence[Hashable] | None = None
    ) -> AxisLabels:
        self = super().__new__(cls, labels.tolist() if hasattr(labels, "tolist") else labels)
        self.names = names or getattr(labels, "names", None)
        if len(self.positions) < len(self):
            raise InputError(f"the label {Counter(self).most_common(1)[0][0]!r} is repeated")
        return self

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self)}

    def position(self, key: Any) -> int:
        """A whole number is a position, unless the labels are numbers too."""
        if key in self.positions:
            return self.positions[key]
        if isinstance(key, Integral) and not isinstance(self[0], Integral | float):
            return range(len(self))[int(key)]
        raise InputError(f"there is no label {key!r} among {_some(self)}")


Axis = AxisLabels | None


class LabelledArray(NamedTuple):
    """``plain`` marks a list or a numpy array, which the user gives by position."""

    cells: NDArray[Any]
    axes: tuple[Axis, ...]
    plain: bool = False

    def transposed(self) -> LabelledArray:
        return self._replace(cells=self.cells.T, axes=self.axes[::-1])


def aligned(
    first: LabelledArray, second: LabelledArray
) -> tuple[NDArray[Any], NDArray[Any], tuple[Axis, ...]]:
    """Both cells in one shape, and its axes: those of the larger, or else of the variables."""
    if _rank(first) < _rank(second):
        larger, smaller, their_axes = aligned(second, first)
        return smaller, larger, their_axes
    second = _along_its_labels(first, second)
    axes = list(first.axes)
    for axis in range(-len(second.axes), 0):
        lengths = first.cells.shape[axis], second.cells.shape[axis]
        if lengths[0] == 1 != lengths[1] and axes[axis] is None:
            axes[axis] = second.axes[axis]
        elif lengths[1] != 1 or second.axes[axis] is not None:
            second = in_order_of(first, axis, second, axis)
            axes[axis] = axes[axis] or second.axes[axis]
    left, right = np.broadcast_arrays(first.cells, second.cells)
    return left, right, tuple(axes)


def in_order_of(
    first: LabelledArray, along: int, second: LabelledArray, axis: int
) -> LabelledArray:
    """``second``, with one ``axis`` rearranged to match that ``along`` which ``first`` runs."""
    ours, theirs = first.axes[along], second.axes[axis]
    length, other_length = first.cells.shape[along], second.cells.shape[axis]
    if ours is None or theirs is None:
        if length != other_length:
            raise InputError(f"the shapes {first.cells.shape} and {second.cells.shape} do not fit")
        if ours is theirs or (first if ours is None else second).plain:
            return second
        ours, theirs = ours or AxisLabels(range(length)), theirs or AxisLabels(range(length))
    if ours is theirs or ours == theirs:
        return second
    if ours.positions.keys() != theirs.positions.keys():
        raise InputError(_mismatch(ours, theirs))
    cells = np.take(second.cells, [theirs.positions[label] for label in ours], axis=axis)
    axes = list(second.axes)
    axes[axis] = ours
    return LabelledArray(cells, tuple(axes))


def selected(grid: LabelledArray, key: Any) -> LabelledArray:
    """As numpy selects, but by label on a labelled axis, and then one axis at a time."""
    if not any(axis is not None for axis in grid.axes):
        cells = boxed(grid.cells[key])
        return LabelledArray(cells, (None,) * cells.ndim)
    keys = list(key) if isinstance(key, tuple) and not _is_label(key, grid.axes[0]) else [key]
    if len(grid.axes) == 1 and not any(part is None for part in keys):
        keys = [key]
    cells, remaining = grid.cells, list(grid.axes)
    axes: list[Axis] = []
    for part in keys:
        before = (slice(None),) * len(axes)
        if part is None:
            cells, axes = cells[(*before, None)], [*axes, None]
            continue
        if not remaining:
            raise InputError(f"{key!r} has more parts than the shape {grid.cells.shape}")
        labels = remaining.pop(0)
        chosen = _positions(labels, part, cells.shape[len(axes)])
        cells = cells[(*before, chosen, ...)]
        if np.ndim(chosen) or isinstance(chosen, slice):
            axes.append(_kept(labels, chosen))
    return LabelledArray(cells, (*axes, *remaining))


def boxed(cells: Any) -> NDArray[Any]:
    """numpy hands back a lone object where an array has no axes."""
    return cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)


def _rank(grid: LabelledArray) -> tuple[int, bool]:
    return len(grid.axes), grid.cells.dtype == object


def _is_label(key: Any, labels: Axis) -> bool:
    try:
        return labels is not None and key in labels.positions
    except TypeError:
        return False


def _positions(labels: Axis, key: Any, length: int) -> Any:
    if isinstance(key, slice):
        if not all(end is None or isinstance(end, Integral) for end in (key.start, key.stop)):
            raise InputError("a slice counts positions; to select by label, give a list")
        return key
    if labels is None:
        return key
    if isinstance(key, str | tuple) or not isinstance(key, Iterable):
        return labels.position(key)
    items = list(key)
    if not items or not all(isinstance(item, bool | np.bool_) for item in items):
        return np.array([labels.position(item) for item in items], dtype=int)
    index = AxisLabels(cast(Any, key).index) if hasattr(key, "iloc") else None
    mask = LabelledArray(np.array(items), (index,), plain=index is None)
    return np.flatnonzero(in_order_of(LabelledArray(np.empty(length), (labels,)), 0, mask, 0).cells)


def _kept(labels: Axis, chosen: Any) -> Axis:
    """A selection that repeats a label, as of each arc's tail among the nodes, has none."""
    if labels is None or (isinstance(chosen, slice) and chosen == slice(None)):
        return labels
    kept = labels[chosen] if isinstance(chosen, slice) else [labels[at] for at in chosen]
    return AxisLabels(kept, labels.names) if len(set(kept)) == len(kept) else None


def _along_its_labels(first: LabelledArray, second: LabelledArray) -> LabelledArray:
    """``second`` turned so that its labels meet the same ones, if the last axes' differ."""
    sets = [None if axis is None else axis.positions.keys() for axis in first.axes]
    wanted = [None if axis is None else axis.positions.keys() for axis in second.axes]
    if None in wanted or wanted == sets[len(sets) - len(wanted) :]:
        return second
    if any(sets.count(labels) != 1 or wanted.count(labels) != 1 for labels in wanted):
        return second
    places = [sets.index(labels) for labels in wanted]
    cells = second.cells.reshape(second.cells.shape + (1,) * (len(sets) - len(places)))
    axes = dict(zip(places, second.axes, strict=True))
    return LabelledArray(
        np.moveaxis(cells, range(len(places)), places), tuple(map(axes.get, range(len(sets))))
    )


def _mismatch(ours: AxisLabels, theirs: AxisLabels) -> str:
    first = [label for label in ours if label not in theirs.positions]
    second = [label for label in theirs if label not in ours.positions]
    other = f", and only the other has {_some(second)}" if first and second else ""
    return (
        f"the labels do not match: only one side has {_some(first or second)}{other}. Select the "
        "same labels or, to go by position, use .unlabelled on variables and .to_numpy() on data"
    )


def _some(labels: Sequence[Hashable]) -> str:
    more = f" and {len(labels) - 4:,} more" if len(labels) > 4 else ""
    return ", ".join(repr(label)[:40] for label in labels[:4]) + more
