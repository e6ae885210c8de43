"""Decisions that someone else answers, with the follower's reply checked by an exact solver.

The names in ``__all__`` are the public API, with those of `stackelberg.solvers` and
`stackelberg.reference`. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stackelberg.errors import InputError as InputError

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "InputError": "errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stackelberg' has no attribute '{name}'")
    return getattr(import_module(f"stackelberg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
