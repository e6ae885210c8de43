"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Something is wrong with a file, an option or an argument.

    Args:
        faults: One message or several, each of the form "place: cause".
        source: The file, where there is one.
    """

    def __init__(
        self, faults: str | Iterable[str], source: str | PathLike[str] | None = None
    ) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(faults)
        self.source = None if source is None else str(source)
        super().__init__(self.faults, self.source)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        return "\n".join(prefix + fault for fault in self.faults)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message about ``word``; empty when no choice is close."""
    spellings = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), spellings, n=1)
    return f"; did you mean '{spellings[close[0]]}'?" if close else ""
