"""A variable's bounds, and the base of the models that users build by hand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    model_validator,
)

from stackelberg.common.models import Model, parse

LARGEST_BOUND = 1e100
LARGEST_INTEGER = 2.0**53


class InputModel(Model):
    """Built by hand as well as from files, and so raises `InputError` either way."""

    if not TYPE_CHECKING:

        def __init__(self, /, **fields):
            # A fault is described by a second pass, which a spent generator would not repeat.
            fields = {k: list(v) if isinstance(v, Iterator) else v for k, v in fields.items()}
            try:
                super().__init__(**fields)
            except ValidationError:
                parse(type(self), fields)
                raise

        # Tells pydantic not to route nested models through it, which would lose their places.
        __init__.__pydantic_base_init__ = True


def finite_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"should be a number, not {repr(value)[:60]}")
    size: Any = abs(value)
    if not size <= LARGEST_BOUND:
        raise ValueError(f"should be a finite number of at most {LARGEST_BOUND:g} in size")
    return float(value)


def _bound(value: Any) -> float:
    if isinstance(value, Real) and abs(value) == math.inf:
        return float(value)
    try:
        return finite_number(value)
    except ValueError as error:
        raise ValueError(f"{error}; write inf or -inf, unquoted, for no bound") from None


Finite = Annotated[float, BeforeValidator(finite_number)]


class Variable(InputModel):
    """Also written ``[lower, upper]``, ``"binary"`` or ``{"binary": True}``."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    lower: Annotated[float, BeforeValidator(_bound)] = Field(
        description="The least value, or -inf."
    )
    upper: Annotated[float, BeforeValidator(_bound)] = Field(
        description="The greatest value, or inf."
    )
    integer: StrictBool = Field(False, description="Whether it takes only whole values.")

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        data = data.tolist() if hasattr(data, "tolist") else data
        if data == "binary" or data == {"binary": True}:
            return {"lower": 0, "upper": 1, "integer": True}
        if isinstance(data, list | tuple) and len(data) == 2:
            return {"lower": data[0], "upper": data[1]}
        if not isinstance(data, Mapping | Variable):
            raise ValueError(
                'should be [lower, upper], "binary" or { lower = 0, upper = 3, integer = true }, '
                f"not {repr(data)[:60]}"
            )
        return data

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.lower > self.upper:
            raise ValueError(f"the lower bound {self.lower:g} is above the upper, {self.upper:g}")
        if self.lower == math.inf or self.upper == -math.inf:
            raise ValueError(f"no number lies between {self.lower:g} and {self.upper:g}")
        if self.integer and math.isfinite(self.lower) and math.ceil(self.lower) > self.upper:
            raise ValueError(f"no whole number lies between {self.lower:g} and {self.upper:g}")
        if self.integer and any(
            LARGEST_INTEGER < size < math.inf for size in (-self.lower, self.upper)
        ):
            raise ValueError("an integer variable's bounds must be at most 2**53 in size")
        return self
