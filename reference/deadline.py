"""The one time limit of the reference's solvers."""

import math
import time
from collections.abc import Callable


class Deadline:
    """Passes when its clock reaches ``limit``, or as soon as ``stop`` returns True.

    The clock starts when it is made, at ``spent`` seconds.
    """

    def __init__(
        self, limit: float = math.inf, stop: Callable[[], bool] = lambda: False, spent: float = 0.0
    ) -> None:
        self.limit, self.stop = limit, stop
        self._began = time.perf_counter() - spent

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        return max(self.limit - self.seconds, 0.0)

    @property
    def has_passed(self) -> bool:
        return not self.seconds_left or self.stop()

    def part(self, share: float) -> "Deadline":
        """A deadline after that share of the time that is left."""
        return Deadline(self.seconds_left * share, self.stop)
