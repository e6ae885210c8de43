"""The calls of numpy, pandas and scipy.sparse that do not hand over to variables by themselves."""

import operator
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial, wraps
from types import FrameType
from typing import Any

import numpy as np

from stackelberg.common.errors import InputError
from stackelberg.games.model.algebra.operations import Gridded, axis_number

_LIBRARIES = ("numpy.", "scipy.sparse.", "pandas.", __name__)
_ARITHMETIC = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow")},
    "div": operator.truediv,
}
_METHODS = {
    **_ARITHMETIC,
    **{name: getattr(operator, name) for name in ("le", "ge", "eq", "lt", "gt", "ne")},
    **{name: getattr(operator, name) for name in ("mod", "floordiv")},
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}


def let_pandas_defer() -> None:
    """pandas honours ``__pandas_priority__`` in its operators, but not in ``@`` or in methods.

    Left alone, those would turn the variables into a bare array and lose their labels.
    """
    if pandas := sys.modules.get("pandas"):
        _defer(pandas.Series)
        _defer(pandas.DataFrame)


@cache
def _defer(table: Any) -> None:
    _wrap(table, "dot", lambda data, variables: variables.__rmatmul__(data))
    for name, function in _METHODS.items():
        _wrap(table, name, partial(_method, function))
    for name, function in _ARITHMETIC.items():
        _wrap(table, f"r{name}", partial(_method, partial(_reflected, function)))
        _wrap(table, f"__i{name}__", function)


def _wrap(table: Any, name: str, ours: Callable[..., Any]) -> None:
    if not (theirs := getattr(table, name, None)):
        return

    @wraps(theirs)
    def deferring(self: Any, other: Any, *arguments: Any, **options: Any) -> Any:
        if not isinstance(other, Gridded):
            return theirs(self, other, *arguments, **options)
        if self.ndim == 2 and arguments:
            options["axis"], *arguments = arguments  # type: ignore[assignment]
        if arguments or options.pop("level", None) is not None:
            raise InputError(f".{name} takes only axis= and fill_value= with variables")
        return ours(self, other, **options)

    setattr(table, name, deferring)


def _reflected(function: Callable[[Any, Any], Any], data: Any, variables: Any) -> Any:
    return function(variables, data)


def _method(function: Any, data: Any, variables: Any, axis: Any = 1, fill_value: Any = None) -> Any:
    data = data if fill_value is None else data.fillna(fill_value)
    if axis_number(axis) not in (0, 1, None):
        raise InputError(f"a table has no axis {axis!r}")
    if axis_number(axis) == 0 and (data.ndim, variables.ndim) == (2, 1):
        return function(data.T, variables).T
    return function(data, variables)


def star_is_product(data: Any) -> bool:
    """Whether ``*`` between this and an array is the matrix product, as for a ``csr_matrix``."""
    if isinstance(data, np.matrix):
        raise InputError(
            "* on an np.matrix is a matrix product: write @ for that, "
            "or use np.asarray on it to multiply member by member"
        )
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and isinstance(data, sparse.spmatrix)


def must_be_opaque(caller: FrameType | None, ndim: int) -> bool:
    """Whether the code that asks for variables as an array must get them as one object.

    numpy needs the members, for ``weights.dot(x)``. scipy.sparse leaves an operator to us only if
    it gets one object, and pandas would drop the labels. All three ask by ``__array__``, so only
    the call stack tells them apart.
    """
    library, method, arguments = _called_by_user(caller)
    if library.startswith("numpy") and method in ("sum", "mean") and arguments.get("axis") == 0:
        # In np.sum([x, y], axis=0), x and y add themselves, and so keep their labels.
        return True
    if library.startswith("scipy.sparse"):
        # The COO classes have a `dot` of their own, which does not go through `@`.
        is_operator = method.startswith("__") and method != "__init__"
        if is_operator or (method == "dot" and "coo" not in library):
            return True
        raise InputError(
            f"scipy.sparse's {method} cannot take variables; write A @ x for the matrix product, "
            "or A.toarray() * x to multiply member by member"
        )
    if library.startswith("pandas") and ndim:
        raise InputError(
            "pandas cannot take an array of variables here. Import pandas before making them, and "
            "combine them with it, as in table * x; x.value(result) gives their values"
        )
    return not ndim


def refuse_filling(caller: FrameType | None) -> None:
    """These methods of pandas would take labelled variables one by one, by position."""
    library, method, _ = _called_by_user(caller)
    if library.startswith("pandas") and method in ("where", "mask", "fillna"):
        raise InputError(f"pandas' {method} cannot take variables; multiply them by the mask")


def _called_by_user(frame: FrameType | None) -> tuple[str, str, Mapping[str, Any]]:
    """The module, name and arguments of the library's function in which ``frame`` runs, if any."""
    called: tuple[str, str, Mapping[str, Any]] = ("", "", {})
    while frame and (module := frame.f_globals.get("__name__", "")).startswith(_LIBRARIES):
        if module != __name__:
            called = module, frame.f_code.co_name, frame.f_locals
        frame = frame.f_back
    return called
