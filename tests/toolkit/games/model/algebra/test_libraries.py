"""The same words on variables and on numbers give the same values, shapes and labels."""

import operator
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import sparse

import stackelberg as sb

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
SHAPES = [(), (1,), (3,), (3, 1), (1, 3), (2, 3), (3, 3), (3, 3, 3)]
COST = pd.Series([30.0, 10, 20]).sort_values()


def numbers(shape, seed=0):
    return np.random.default_rng(seed).uniform(0.5, 2, shape)[()]


def agrees(function, *axes, like=lambda values: values, may_refuse=False):
    """``like`` makes the library's own object out of the variables' values."""
    x = sb.variables("x", *axes)
    values = numbers(x.shape, seed=1)
    names = sb.Player(minimize=0, variables=x).variables
    point = dict(zip(names, np.ravel(values), strict=True))
    try:
        with warnings.catch_warnings(action="ignore"):
            expected = function(like(values))
    except (ValueError, TypeError, IndexError, AttributeError, NotImplementedError):
        return
    try:
        found = function(x)
    except sb.InputError:
        if may_refuse:
            return
        raise
    if not hasattr(found, "value"):
        found = found + 0 * x.sum()
    found = found.value(point)
    if isinstance(expected, pd.Series | pd.DataFrame):
        found = found if hasattr(found, "axes") else type(expected)(found)
        assert [set(axis) for axis in found.axes] == [set(axis) for axis in expected.axes]
        found = found.reindex_like(expected)
    expected = expected.toarray() if sparse.issparse(expected) else expected
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(np.asarray(found), np.asarray(expected), atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_operators_and_dot_are_numpys(shape):
    products = [operator.matmul, np.dot, lambda a, b: a.dot(b)]
    for data in map(numbers, SHAPES):
        for function in [*OPERATORS, np.minimum, np.maximum, *products]:
            deep = function in products and max(len(shape), data.ndim) > 2
            agrees(lambda x, f=function, a=data: f(a, x), *shape, may_refuse=deep)
            agrees(lambda x, f=function, a=data: f(x, a), *shape, may_refuse=deep)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_functions_are_numpys(shape):
    plain = [np.sqrt, np.exp, np.log, np.sin, np.cos, np.tan, np.square, np.abs, np.negative]
    plain += [np.ravel, np.transpose, np.diagonal, np.flip, np.cumsum, np.diff, np.asarray]
    for function in [
        *plain,
        lambda x: np.array([x, 2 * x]).sum(),
        lambda x: np.asarray(x).sum(axis=0),
        lambda x: np.sum([x, x]) + np.mean([x, 2 * x], axis=0),
        lambda x: np.reshape(x, (-1, 1), order="F"),
        lambda x: np.transpose(x, (1, 0, 2)),
        lambda x: np.tile(x, (2, 1)),
        lambda x: np.hstack([x, x**2]),
        lambda x: np.vstack([x, numbers(shape)]),
    ]:
        agrees(function, *shape)
    for axis in [None, 0, 1, -1, (0, 2), ()] if shape else [None]:
        for function in [
            *(np.sum, np.mean, np.min, np.amax, np.cumsum, np.flip),
            lambda x, axis: np.sum(x, axis, keepdims=True),
            lambda x, axis: x - x.mean(axis, keepdims=True),
            lambda x, axis: np.roll(x, 1, axis),
            lambda x, axis: np.repeat(x, 2, axis),
            lambda x, axis: np.diff(x, 2, axis, prepend=1, append=x),
            lambda x, axis: np.stack([x, numbers(shape)], axis),
            lambda x, axis: np.concatenate([numbers(shape), x], axis),
        ]:
            agrees(lambda x, f=function, axis=axis: f(x, axis=axis), *shape)


PARTS = st.sampled_from(
    [0, -1, np.int64(1), None, ..., True, [2, 0], [1, 1], [], (0, 1), [[0], [2]], np.array(1)]
) | st.one_of(st.slices(3), arrays.arrays(bool, st.sampled_from([(3,), (3, 3)])))


@given(st.integers(1, 3), PARTS | st.lists(PARTS, max_size=4).map(tuple))
def test_selection_is_numpys(ndim, key):
    agrees(lambda x: x[key], *[3] * ndim)


@pytest.mark.parametrize("kind", ["matrix", "array"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_sparse_operators_are_scipys(form, kind):
    data = getattr(sparse, f"{form}_{kind}")(np.triu(numbers((3, 3))))
    for shape in [(), (3,), (3, 1), (3, 3)]:
        like = np.asarray if shape else float
        for function in [operator.add, operator.sub, operator.mul, operator.matmul]:
            agrees(lambda x, f=function: f(data, x), *shape, like=like)
            agrees(lambda x, f=function: f(x, data), *shape, like=like)
        agrees(lambda x: data / x, *shape, like=like)
        for method in (data.dot, data.multiply, data.maximum):
            agrees(
                method,
                *shape,
                like=like,
                may_refuse=not shape or method != data.dot or form == "coo",
            )


@pytest.mark.parametrize("labels", [3, range(3), [2, 0, 1], list("bca")], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_alignment_methods_and_selection_are_pandas(labels, seed):
    index, random = pd.Index(range(3) if labels == 3 else labels), np.random.default_rng(seed)
    series = pd.Series(numbers(3), random.permutation(index))
    table = pd.DataFrame(numbers((3, 3)), random.permutation(index), random.permutation(index))
    mask, some = series > series.min(), series.index[:2]
    names = ["add", "sub", "mul", "div", "pow", "radd", "rsub", "rmul", "rtruediv", "rpow", "dot"]
    common = [
        *(getattr(table, name) for name in names),
        *(lambda x, f=f: f(table, x) for f in [*OPERATORS, operator.matmul]),
        *(lambda x, f=f: f(x, series) for f in [*OPERATORS, operator.matmul]),
        lambda x: x.dot(table),
        lambda x: table.sub(x, axis=0),
        lambda x: table.rdiv(x, "index").sum(axis="columns"),
        lambda x: operator.iadd(table.copy(), x),
        lambda x: (2 * x)[mask].sum(axis=0) * series.sum(),
    ]
    for function in [
        *common,
        *(getattr(series, name) for name in names),
        lambda x: x[mask] * series[mask],
        lambda x: x[some] @ series[some],
        lambda x: x[series.index] * series.sort_index(),
        lambda x: x[list(some)] - series[some],
        lambda x: x[1:] * series[index[1:]][::-1],
    ]:
        agrees(function, labels, like=lambda values: pd.Series(values, index))
    for function in [*common, lambda x: x[table > 1].sum().sum()]:
        agrees(function, labels, labels, like=lambda values: pd.DataFrame(values, index, index))


def test_the_products_that_numpy_and_scipy_spell_otherwise_make_the_same_constraints():
    x, matrix, limits = sb.variables("x", 2), np.array([[1.0, 1], [1, 2]]), np.array([4, 6])
    assert str(limits.dot(x)) == "4*x_0 + 6*x_1"
    agrees(lambda x: np.sqrt(matrix.dot(x)) - matrix.dot(x).sum(), 2)
    for rows in [
        matrix.dot(x) <= limits,
        limits >= matrix.dot(x),
        pd.Series(limits, [1, 0]) >= matrix.dot(x),
        np.sum([matrix[:, 0] * x[0], matrix[:, 1] * x[1]], axis=0) <= limits,
        sparse.csr_matrix(matrix) * x <= limits,
    ]:
        assert str(rows) == "[x_0 + x_1 <= 4, x_0 + 2*x_1 <= 6]"


def test_an_axis_without_labels_keeps_its_numbers_through_a_selection():
    x = sb.variables("x", 3)
    assert str(x[COST > 25]) == "[x_0]"
    assert str(x[COST.index] @ COST) == str(x[[1, 2, 0]] @ COST) == "10*x_1 + 20*x_2 + 30*x_0"
    assert str(x[::-1] @ COST.sort_index()) == "30*x_2 + 10*x_1 + 20*x_0"
    assert str((2 * x.unlabelled)[:] @ COST) == "20*x_0 + 40*x_1 + 60*x_2"
    assert str(sb.variables("y", 3, 3)[COST > 25, [1]]) == "[y_0_1]"
    assert str(pd.DataFrame([[1, 2, 3]] * 3).le(x, axis=0).grid.cells[2, 0]) == "x_2 >= 1"


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (pd.Series, "pandas cannot take"),
        (pd.DataFrame, "pandas cannot take"),
        (lambda x: pd.DataFrame({"cost": COST}).assign(x=x), "pandas cannot take"),
        (lambda x: COST.where(COST > 15, sb.variables("y", range(3))), "where cannot"),
        (lambda x: COST.mul(x, level=0), ".mul takes only"),
        (lambda x: x[::-1] @ COST, "sort_index"),
        (lambda x: np.eye(3) @ x <= COST, "sort_index"),
        (lambda x: sparse.csr_array(np.eye(3)).multiply(x), "multiply cannot"),
        (lambda x: sparse.csr_matrix(np.eye(3)).todense() * x, "np.matrix"),
        (lambda x: x * np.ma.masked_equal([1, 2, 3], 2), "masked"),
        (lambda x: np.sum(x, where=[True, False, True]), "where"),
        (lambda x: np.tile([1, 2, 3], reps=x), "np.tile"),
        (lambda x: np.cumsum(x, dtype=int), "dtype"),
        (lambda x: x.sum(axis=1), "axis=1"),
        (lambda x: x[3], "out of bounds"),
        (lambda x: x["a"], "selection"),
        (lambda x: x[x], "selection"),
        (lambda x: x // 2, "integer variable"),
        (lambda x: sb.variables("y", ["depot", 1, 5])[2], "no label 2"),
    ],
)
def test_what_has_no_one_meaning_is_refused(mistake, cause):
    with pytest.raises(sb.InputError, match=cause):
        mistake(sb.variables("x", 3))
