"""How the engines' kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

SETTINGS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": True,  # a real call would copy every array of a named tuple
}


def compiled(function: Function) -> Function:
    """Cached, free of the GIL, and without reference counting: the function may not allocate."""
    dispatcher = njit(**SETTINGS)(function)
    with suppress(RuntimeError):  # there is nowhere to write the cache
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
