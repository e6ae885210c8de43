"""How an input was understood, so that the plan and its report can say so."""

from typing import Literal

from pydantic import Field

from stackelberg.common.models import Model
from stackelberg.planning.model.values import Details, Entries


class ColumnReading(Model):
    """What one column, or one whole table, was taken for."""

    table: str = Field(description="Your name for the sheet, the file or the data frame.")
    heading: str = Field(description="The column's heading; empty for the table itself.")
    meaning: str = Field(description="Our name for it; empty if it was not read.")
    basis: Literal["name", "mapping", "guess", "question", "unread"] = Field(
        description="Why it was read so: by our own name, by your mapping, or by a guess."
    )


class Reading(Model):
    """How an input was understood. Its tuples of text are lines for people to read."""

    units: Details = Field(
        default=Entries(), description="The unit of each measure, such as km for distance."
    )
    interpretations: tuple[str, ...] = Field(
        default=(), description="Names that were understood, and units that were converted."
    )
    assumptions: tuple[str, ...] = Field(default=(), description="What the input left open.")
    ignored: tuple[str, ...] = Field(default=(), description="What was not used.")
    warnings: tuple[str, ...] = Field(default=(), description="What may be a slip.")
    unread_rules: tuple[str, ...] = Field(
        default=(), description="What was ignored but looks like a rule, which a plan may break."
    )
    columns: tuple[ColumnReading, ...] = Field(
        default=(), description="Each table and column, and what it was taken for."
    )
    totals: Details = Field(
        default=Entries(), description="Figures to hold against your own, such as the demand."
    )
