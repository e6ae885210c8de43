"""A route by numbers, as methods hand it to the audit."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple, Self


class _Visits(NamedTuple):
    vehicle_type: int
    retailers: tuple[int, ...]


class IndexedRoute(_Visits):
    """A whole route: its vehicle type in `Fleet`, and its retailers from 0. It unpacks into those.

    ``reloads``, ``break_after`` and ``departure`` are those of `Route`; the audit picks the last
    two where they are None. ``deliveries``, by stop and product, is given where orders are split.
    """

    reloads: tuple[int, ...] = ()
    break_after: int | None = None
    departure: float | None = None
    deliveries: tuple[tuple[float, ...], ...] | None = None

    def __new__(
        cls,
        vehicle_type: int,
        retailers: tuple[int, ...],
        reloads: Iterable[int] = (),
        break_after: int | None = None,
        departure: float | None = None,
        deliveries: tuple[tuple[float, ...], ...] | None = None,
    ) -> Self:
        trip = super().__new__(cls, vehicle_type, retailers)
        rest = {
            "reloads": tuple(map(int, reloads)) or None,
            "break_after": None if break_after is None else int(break_after),
            "departure": departure,
            "deliveries": deliveries,
        }
        vars(trip).update({name: value for name, value in rest.items() if value is not None})
        return trip

    def spans(self) -> list[slice]:
        """The stops of each loading, as slices of ``retailers``."""
        return [slice(*ends) for ends in pairwise((0, *self.reloads, len(self.retailers)))]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**(self._asdict() | vars(self) | changes))

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __repr__(self) -> str:
        fields = (f"{name}={value!r}" for name, value in (self._asdict() | vars(self)).items())
        return f"IndexedRoute({', '.join(fields)})"
