"""A route as anyone states it, as the audit times it, and how it differs from an earlier one."""

from pydantic import Field

from stackelberg.common.models import Model
from stackelberg.planning.model.values import Amount, Amounts, Count, Entries, Id, Number


class Route(Model):
    """One vehicle's day, of one or more trips from its depot."""

    depot: Id = Field(description="The id of the depot where it starts.")
    stops: tuple[Id, ...] = Field(description="The ids of its retailers, in the order visited.")
    vehicle_type: Id | None = Field(
        default=None, description="Needed only where the depot has several."
    )
    reloads: tuple[Count, ...] = Field(
        default=(), description="How many stops are done at each return to the depot to reload."
    )
    break_after: Count | None = Field(
        default=None,
        description="How many stops are done before the leg on which the break is taken.",
    )
    departure: Number | None = Field(
        default=None, description="When it leaves. Unless given, the audit picks the best time."
    )
    quantities: tuple[Amount, ...] = Field(
        default=(), description="What each stop receives. It is read only where an order is split."
    )
    orders: tuple[Amounts, ...] = Field(default=(), description="The same, by product.")


class ScheduledTrip(Model):
    """One loading of a vehicle: from the depot to the return, or to the end of an open route."""

    stop_count: int = Field(description="How many of the route's stops it serves.")
    load: float = Field(description="The demand that it carries.")
    size: Amounts = Field(
        default=Entries(), description="Its load in each measure that some vehicle limits."
    )
    departure: float = Field(description="When it leaves the depot.")
    finish: float = Field(description="When it ends.")


class ScheduledRoute(Route):
    """A route with its figures, leaving as early as it can without needless waiting."""

    load: float = Field(description="The demand of all its trips together.")
    capacity: float = Field(description="The most demand on one trip.")
    distance: float = Field(description="The length driven.")
    cost: float = Field(description="For the vehicle, its distance and its time.")
    duration: float = Field(description="From departure to finish, waiting included.")
    max_duration: float | None = Field(description="The limit on its duration, if there is one.")
    departure: float = Field(description="When it leaves the depot.")
    arrivals: tuple[float, ...] = Field(description="When it reaches each stop.")
    service_starts: tuple[float, ...] = Field(description="When each stop's service starts.")
    finish: float = Field(description="When it ends.")
    service_ends: tuple[float, ...] = Field(
        default=(), description="When each stop's service ends."
    )
    trips: tuple[ScheduledTrip, ...] = Field(default=(), description="One for each loading.")
    returns: bool = Field(default=True, description="Whether it ends at its depot.")
    time_cost: float = Field(
        default=0.0, description="The part of the cost that is for its duration."
    )
    break_start: float | None = Field(
        default=None, description="When its break starts, if it has one."
    )
    break_end: float | None = Field(default=None, description="When its break ends.")

    @property
    def peak_load(self) -> float:
        """The load of the fullest trip."""
        return max((trip.load for trip in self.trips), default=self.load)


class RouteChange(Model):
    """How a route differs from the plan that the search started from."""

    before: int | None = Field(description="Its number in that plan, from 1; None if it is new.")
    after: int | None = Field(description="Its number in this plan; None if it is dropped.")
    added: tuple[str, ...] = Field(default=(), description="The stops that it gains.")
    removed: tuple[str, ...] = Field(default=(), description="The stops that it loses.")
    reordered: bool = Field(
        default=False,
        description="Whether the stops that stayed, or the reloads between them, changed order.",
    )

    def __str__(self) -> str:
        if self.after is None:
            return f"route {self.before} of the start is dropped: {', '.join(self.removed)}"
        if self.before is None:
            return f"route {self.after} is new: {', '.join(self.added)}"
        name = f"route {self.after}" + f" (was {self.before})" * (self.before != self.after)
        parts = (
            self.added and f"gains {', '.join(self.added)}",
            self.removed and f"loses {', '.join(self.removed)}",
            self.reordered and "is driven in another order",
        )
        return f"{name} {'; '.join(part for part in parts if part) or 'only has a new number'}"
