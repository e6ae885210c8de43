"""How an input was understood, so that the plan and its report can say so."""

from pydantic import Field

from stackelberg.common.models import Model
from stackelberg.planning.model.values import Details, Entries


class Reading(Model):
    """How an input was understood. All but ``units`` are lines for people to read."""

    units: Details = Field(
        default=Entries(), description="The unit of each measure, such as km for distance."
    )
    interpretations: tuple[str, ...] = Field(
        default=(), description="Names that were understood, and units that were converted."
    )
    assumptions: tuple[str, ...] = Field(default=(), description="What the input left open.")
    ignored: tuple[str, ...] = Field(default=(), description="What was not used.")
    warnings: tuple[str, ...] = Field(default=(), description="What may be a slip.")
