"""Keeping the garbage collector out of short passes over a large model."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from stackelberg.games.model.game import Game


@contextmanager
def without_collection(game: Game) -> Iterator[None]:
    """Each of Python's searches for cycles would walk all the trees of a large model."""
    enabled = gc.isenabled()
    if not any(player.opaque for player in game.players):
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
