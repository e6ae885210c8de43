"""Decisions that someone else answers, with the follower's reply checked by an exact solver.

The names in ``__all__`` are the public API, with those of `stackelberg.solvers` and
`stackelberg.reference`. Every other module is private.
"""

import lazy_loader

# Before any other module is loaded, this notes the state of their files.
from stackelberg.common import release as _release  # noqa: F401

__version__ = "0.2.0"

# `__init__.pyi` lists the names. Each is imported on first use, so that start-up is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
