"""Calling a user's functions, so that a failure names the point that caused it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stackelberg.common.arrays import Floats
from stackelberg.games.model.players import Function


class EvaluationError(RuntimeError):
    """A user's function failed at ``point``. Its own exception is the ``__cause__``.

    Args:
        place: which function it was, as in ``leader.minimize``.
        point: the variables that it was given, by name.
        reason: what went wrong.
    """

    def __init__(self, place: str, point: dict[str, float], reason: str) -> None:
        super().__init__(place, point, reason)
        self.place, self.point, self.reason = place, point, reason

    def __str__(self) -> str:
        return f"{self.place} failed at {self.point}: {self.reason}"


def named(names: Sequence[str], integer: Sequence[bool], row: Sequence[float]) -> dict[str, float]:
    """A point by name, with whole values of integer variables as ``int``."""
    return {
        name: int(value) if whole and value.is_integer() else value
        for name, whole, value in zip(names, integer, row, strict=True)
    }


@dataclass(frozen=True)
class Functions:
    """One player's functions. Calling it maps rows of the variables they see to rows of values."""

    places: tuple[str, ...]
    functions: tuple[Function, ...]
    names: tuple[str, ...]
    integer: tuple[bool, ...]
    vectorized: bool

    def __call__(self, points: Floats) -> Floats:
        values = np.empty((len(points), len(self.functions)))
        with np.errstate(all="ignore"):
            if self.vectorized:
                for index in range(len(self.functions)):
                    values[:, index] = self._at_all(index, points)
            else:
                for row, point in enumerate(points.tolist()):
                    variables = named(self.names, self.integer, point)
                    values[row] = [self._at(i, variables) for i in range(len(self.functions))]
        return values

    def _at(self, index: int, variables: dict[str, float]) -> float:
        try:
            value = self.functions[index](variables.copy())
            return value if isinstance(value, float) else float(_numbers(value, 1)[0])
        except Exception as error:
            raise self._failure(index, variables, error) from error

    def _at_all(self, index: int, points: Floats) -> Floats:
        try:
            return self._call_vectorized(index, points)
        except Exception as error:
            points, cause = self._narrow(index, points, error)
            variables = named(self.names, self.integer, points[0].tolist())
            raise self._failure(index, variables, cause, len(points)) from cause

    def _call_vectorized(self, index: int, points: Floats) -> Floats:
        columns = dict(zip(self.names, points.T.copy(), strict=True))
        return _numbers(self.functions[index](columns), len(points))

    def _narrow(self, index: int, points: Floats, error: Exception) -> tuple[Floats, Exception]:
        """Halve a failing batch for as long as one half still fails."""
        if len(points) > 1:
            for half in np.array_split(points, 2):
                try:
                    self._call_vectorized(index, half)
                except Exception as narrower:
                    return self._narrow(index, half, narrower)
        return points, error

    def _failure(
        self, index: int, variables: dict[str, float], error: Exception, batch: int = 1
    ) -> EvaluationError:
        reason = f"{type(error).__name__}: {error}"
        if isinstance(error, KeyError):
            reason += " (a function sees its player's variables, and the others listed in uses)"
        if batch > 1:
            reason += f" (in a batch of {batch} points, none of which fails alone)"
        return EvaluationError(self.places[index], variables, reason)


def _numbers(value: Any, count: int) -> Floats:
    """What a function returned, as one number a point. A complex number counts as undefined."""
    array = np.asarray(value)
    if array.dtype.kind == "b":
        raise TypeError("returned True or False; return a number, such as left side minus right")
    if array.dtype.kind == "c":
        array = np.where(array.imag == 0, array.real, np.nan)
    if value is None or array.dtype.kind not in "fiuO":
        raise TypeError(f"should return a number, not {repr(value)[:60]}")
    if array.size != count:
        raise ValueError(f"should return one number a point: got {array.size} for {count}")
    return array.astype(float).reshape(count)
