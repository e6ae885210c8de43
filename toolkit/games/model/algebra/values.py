"""An answer's values, in the shape and with the labels of what was asked for."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.labels import LabelledArray
from stackelberg.games.model.expressions.parser import parse_expression
from stackelberg.games.model.expressions.tape import Tape
from stackelberg.games.model.expressions.tree import names_in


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
        pandas.RangeIndex(length) if axis is None else pandas.Index(list(axis))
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
