"""How a field of an instance is declared: once, on its model, with `rule` or `basic`.

Its array, its column in tables, its change in a scenario, its refusal by methods and its row in the
manual all follow from that declaration.
"""

import math
from dataclasses import dataclass
from functools import cache, partial
from inspect import get_annotations
from typing import Any, Literal

from pydantic import BaseModel, Field

from stackelberg.files.values import Kind

REQUIRED: Any = ...  # in place of a default

Rate = Literal["vehicle", "distance", "time", "quantity"]


@dataclass(frozen=True)
class Declaration:
    """The arguments of `_declare`, kept in the field's metadata."""

    default: Any
    kind: Kind
    description: str
    absent: Any
    per: Rate | None
    is_rule: bool

    @property
    def is_by_measure(self) -> bool:
        """Whether it has an amount for each measure, such as ``{"kg": 300, "m3": 1.2}``."""
        return isinstance(self.default, dict)


def _declare(
    default: Any,
    kind: Kind,
    description: str,
    *,
    absent: float | None = None,
    per: Rate | None = None,
    is_rule: bool,
) -> Any:
    """A pydantic field that carries its `Declaration`.

    Args:
        default: the value where none is given, or `REQUIRED`.
        kind: what it holds, which decides its unit and how a table's cells are read.
        description: its meaning, for help, the manual and the template.
        absent: what its array holds where the value is None, or a measure is not named. Unless
            given, that is the default if it is a number, and otherwise infinity: no limit.
        per: what a cost is paid for, so that a price per mile or per hour can be converted.
        is_rule: whether a method must list it in ``honours``.
    """
    if absent is None:
        absent = default if isinstance(default, int | float) else math.inf
    field = Field(default, description=description)
    field.metadata.append(Declaration(default, kind, description, absent, per, is_rule))
    return field


# A rule is a feature under its own name: a method refuses an instance that uses it, unless the
# method lists it in ``honours``. A new field is a rule, unless it acts only through another rule.
rule = partial(_declare, is_rule=True)
basic = partial(_declare, is_rule=False)


@cache
def declarations(model: type[BaseModel], *, inherited: bool = True) -> dict[str, Declaration]:
    """By name, in the model's order. A field that holds other records has no declaration."""
    return {
        name: each
        for name, field in model.model_fields.items()
        for each in field.metadata
        if isinstance(each, Declaration) and (inherited or name in get_annotations(model))
    }
