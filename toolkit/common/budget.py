"""The toolkit's one time limit, and how much of a budget is spent."""

import math
from time import perf_counter


class Deadline:
    """A clock that starts when it is made, at ``spent`` seconds. A limit of None never comes."""

    def __init__(self, limit: float | None = None, spent: float = 0.0) -> None:
        self.limit = limit
        self._began = perf_counter() - spent

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        return math.inf if self.limit is None else self.limit - self.seconds

    @property
    def has_passed(self) -> bool:
        return self.seconds_left <= 0

    def share_spent(self, count: float = 0, most: float | None = None) -> float:
        """From 0 to 1, of the time or of at ``most`` so many steps, whichever ends sooner."""
        pairs = (count, most), (self.seconds, self.limit)
        shares = (
            min(used / limit, 1.0) if limit else 1.0 for used, limit in pairs if limit is not None
        )
        return max(shares, default=0.0)
