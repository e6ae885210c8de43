"""Tells the user when a first run is compiling its kernels."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

NOTICE = "Compiling the search, once for this installation. The time limit starts afterwards."


class _Announcer(event.Listener):
    """Numba signals a compilation only when its cache has no answer."""

    announced = False

    def on_start(self, _: event.Event) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("stackelberg").warning(NOTICE)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Wrap a short warm-up call of the kernels in this, before starting the clock."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
