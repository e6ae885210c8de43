"""Arrays with labelled axes, and how two of them line up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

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

    @cached_property
    def _has_numbers(self) -> bool:
        return any(isinstance(label, Real) for label in self)

    def position(self, key: Any) -> int:
        """A whole number is a position, unless some label is a number too."""
        if key in self.positions:
            return self.positions[key]
        if isinstance(key, Integral) and not isinstance(key, bool) and not self._has_numbers:
            return range(len(self))[int(key)]
        raise InputError(f"there is no label {key!r} among {_some(self)}")


@dataclass(frozen=True)
class Numbered:
    """An axis declared by its length, with the ``numbers`` that its members had then.

    It is false, as it has no labels: the numbers count only where it meets labelled data.
    """

    numbers: Sequence[int]
    chosen_by_index: bool = False

    def __bool__(self) -> Literal[False]:
        return False


# None is an axis whose members have only their positions, as the rows of `matrix @ x` do.
Axis = AxisLabels | Numbered | None
_BY_POSITION = "to go by position, use .unlabelled on variables and .to_numpy() on data"


class LabelledArray(NamedTuple):
    """``plain`` marks lists, numpy arrays and `.unlabelled`, which meet labels by position."""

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
        if lengths[0] == 1 != lengths[1] and not axes[axis]:
            axes[axis] = second.axes[axis]
        elif lengths[1] != 1 or second.axes[axis]:
            second = in_order_of(first, axis, second, axis)
            axes[axis] = _common(axes[axis], second.axes[axis])
    left, right = np.broadcast_arrays(first.cells, second.cells)
    return left, right, tuple(axes)


def in_order_of(
    first: LabelledArray, along: int, second: LabelledArray, axis: int
) -> LabelledArray:
    """``second``, with one ``axis`` rearranged to match that ``along`` which ``first`` runs."""
    ours, theirs = first.axes[along], second.axes[axis]
    length, other_length = first.cells.shape[along], second.cells.shape[axis]
    if not isinstance(ours, AxisLabels) or not isinstance(theirs, AxisLabels):
        if length != other_length:
            raise InputError(f"the shapes {first.cells.shape} and {second.cells.shape} do not fit")
        if isinstance(ours, AxisLabels) and not isinstance(theirs, AxisLabels) and not second.plain:
            theirs = _labels_beside(ours, theirs)
        elif (
            isinstance(theirs, AxisLabels) and not isinstance(ours, AxisLabels) and not first.plain
        ):
            ours = _labels_beside(theirs, ours)
        else:
            return second
    if ours is theirs or ours == theirs:
        return second
    if ours.positions.keys() != theirs.positions.keys():
        raise InputError(_mismatch(ours, theirs))
    cells = np.take(second.cells, [theirs.positions[label] for label in ours], axis=axis)
    axes = list(second.axes)
    axes[axis] = ours
    return LabelledArray(cells, tuple(axes))


def boxed(cells: Any) -> NDArray[Any]:
    """numpy hands back a lone object where an array has no axes."""
    return cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)


def _rank(grid: LabelledArray) -> tuple[int, bool]:
    return len(grid.axes), grid.cells.dtype == object


def _common(ours: Axis, theirs: Axis) -> Axis:
    """The axis of a result. That of ``x[1:] - x[:-1]`` has the numbers of neither side."""
    if isinstance(ours, Numbered) and isinstance(theirs, Numbered):
        return ours if ours == theirs or list(ours.numbers) == list(theirs.numbers) else None
    return ours or theirs or (theirs if ours is None else ours)


def _labels_beside(labels: AxisLabels, axis: Numbered | None) -> AxisLabels:
    """What an axis without labels counts as, where it meets ``labels``."""
    counted = AxisLabels(range(len(labels)))
    if axis is not None:
        own = AxisLabels(axis.numbers)
        unshuffled = axis.chosen_by_index or list(own) == sorted(axis.numbers)
        if own == labels or (unshuffled and own.positions.keys() == labels.positions.keys()):
            return own
    if labels.names and labels != counted and labels.positions.keys() == counted.positions.keys():
        raise InputError(
            f"the index {_some(labels)} is out of order, and the other side has no labels to "
            f"match it by. Use .sort_index() or, {_BY_POSITION}"
        )
    return counted


def _along_its_labels(first: LabelledArray, second: LabelledArray) -> LabelledArray:
    """``second`` turned so that its labels meet the same ones, if the last axes' differ."""
    sets = [axis.positions.keys() if isinstance(axis, AxisLabels) else None for axis in first.axes]
    wanted = [
        axis.positions.keys() if isinstance(axis, AxisLabels) else None for axis in second.axes
    ]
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
        f"same labels or, {_BY_POSITION}"
    )


def _some(labels: Sequence[Hashable]) -> str:
    more = f" and {len(labels) - 4:,} more" if len(labels) > 4 else ""
    return ", ".join(repr(label)[:40] for label in labels[:4]) + more
