"""The planning instance: depots, retailers, plants and the lanes between plants and depots."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from stackelberg.common import seam
from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath, Model
from stackelberg.files import limits
from stackelberg.planning.model.consistency import Fault, find_excesses, find_faults
from stackelberg.planning.model.places import Depot, Place, Plant, Retailer, VehicleType
from stackelberg.planning.model.reading import Reading
from stackelberg.planning.model.values import (
    LARGEST,
    Amount,
    Amounts,
    Count,
    Entries,
    Id,
    Leg,
    Number,
    Positive,
)

__all__ = [
    "LARGEST", "Amount", "Count", "Depot", "Id", "Instance", "LaneTerms", "Number", "Place",
    "Plant", "Positive", "Product", "Retailer", "Rounding", "Tier", "VehicleType", "digest_of",
    "shows_clock",
]  # fmt: skip

LaneMatrix = tuple[tuple[Amount | None, ...], ...]
TravelMatrix = tuple[tuple[Leg | None, ...], ...]

# "nearest": to whole numbers. "tenths": down to one decimal. "thousandths": to three decimals.
Rounding = Literal["none", "nearest", "tenths", "thousandths"]


class Tier(Model):
    """Each unit beyond ``above`` on a lane costs the producer ``production_cost``."""

    above: Positive
    production_cost: Amount


class LaneTerms(Model):
    """What makes one lane's production cost non-linear."""

    plant: Id
    depot: Id
    fixed_charge: Amount = 0.0
    tiers: tuple[Tier, ...] = ()


class Product(Model):
    """Its matrices close the lanes of plants that do not make it. ``size`` is that of one unit."""

    id: Id
    producer: Id | None = None
    production_cost: LaneMatrix = ()
    acquisition_cost: LaneMatrix = ()
    size: Amounts = Entries()


class Instance(Model):
    """A production-distribution instance or, without plants, a multi-depot routing instance.

    The cost matrices have a row for each plant and a column for each depot; None closes a lane.
    With ``products``, they stand in each product. The travel matrices run over the depots and
    then the retailers, from row to column; None is a leg with no road.
    With ``speed``, a distance per hour, times are minutes; without it a leg lasts its length.
    Between latitudes and longitudes, distance is the great circle in kilometres.
    ``clock_times`` shows times as hours and minutes; like ``reading``, it changes no plan.
    """

    format_version: Literal[1] = 1
    name: Id = "instance"
    depots: tuple[Depot, ...]
    retailers: tuple[Retailer, ...]
    plants: tuple[Plant, ...] = ()
    production_cost: LaneMatrix = ()
    acquisition_cost: LaneMatrix = ()
    lane_terms: tuple[LaneTerms, ...] = ()
    speed: Positive | None = None
    rounding: Rounding = "none"
    distance_matrix: TravelMatrix | None = Field(default=None, repr=False)
    time_matrix: TravelMatrix | None = Field(default=None, repr=False)
    products: tuple[Product, ...] = ()
    clock_times: bool = False
    reading: Reading | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and (faults := find_excesses(fields)):
            raise InputError(map(str, faults))
        return fields

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if faults := find_faults(vars(self)):
            raise InputError(limits.abridged([str(fault) for fault in faults]))
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._substance() == other._substance()

    def __hash__(self) -> int:
        return hash(self._substance())

    def _substance(self) -> tuple[Any, ...]:
        names = (name for name in Instance.model_fields if name not in ("clock_times", "reading"))
        return tuple(getattr(self, name) for name in names)

    def save(self, path: FilePath) -> None:
        """Write the instance in the format that the suffix of ``path`` names."""
        seam.save_instance(self, path)


def shows_clock(instance: Instance) -> bool:
    """Whether times are known to be minutes since midnight."""
    if instance.clock_times or instance.speed is None:
        return instance.clock_times
    kinds = [kind for depot in instance.depots for kind in depot.vehicle_types]
    return any(
        getattr(each, name, None) is not None
        for each in (*instance.depots, *kinds, *instance.retailers)
        for name in ("opens", "closes", "ready", "break_opens")
    )


def digest_of(instance: Instance) -> str:
    """Defaults are left out, so that a field added later changes no digest.

    So is what changes no plan: the user's own columns, and how times are shown.
    """
    shown: dict[str, Any] = {"clock_times": True}
    shown |= {places: {"__all__": {"details"}} for places in ("depots", "retailers", "plants")}
    text = instance.model_dump_json(exclude_defaults=True, exclude=shown)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def build_instance(
    fields: dict[str, Any],
    source: FilePath | None,
    describe: Callable[[Fault], str | None] = str,
    known_faults: Iterable[str] = (),
) -> Instance:
    """``describe`` words a fault in the file's own terms, or drops one already reported."""
    messages = list(known_faults)
    faults = find_excesses(fields)
    if not faults:
        try:
            instance = Instance.model_validate(fields)
        except ValidationError as error:
            details = error.errors(include_url=False)
            faults = [_fault_of(detail) for detail in details if detail["loc"]]
            faults += find_faults(fields)
            faults = faults or [_fault_of(detail) for detail in details]
        else:
            if not messages:
                return instance
    messages += filter(None, map(describe, faults))
    raise InputError(limits.abridged(list(dict.fromkeys(messages))), source)


def plain(value: Any) -> Any:
    """A whole float as an integer, which is how people write it."""
    whole = isinstance(value, float) and math.isfinite(value) and value.is_integer()
    return int(value) if whole else value


def _fault_of(detail: Any) -> Fault:
    if detail["type"] == "missing":
        return Fault(detail["loc"], "is required")
    if detail["loc"] == ("format_version",):
        return Fault(detail["loc"], "is not 1; does the file need a newer stackelberg?")
    if "error" in detail.get("ctx", {}):
        return Fault(detail["loc"], str(detail["ctx"]["error"]))
    wanted = detail["msg"].removeprefix("Input ").removeprefix("String ").split(", unable")[0]
    wanted = wanted.replace("valid tuple", "list").replace("valid integer", "whole number")
    given = detail["input"]
    shown = repr(plain(given) if isinstance(given, float) and abs(given) < 1e15 else given)
    return Fault(detail["loc"], f"{wanted.split(', got')[0]}, not {shown[:60]}")
