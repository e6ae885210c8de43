"""What a report is made of. Builders fill these in with plain text; only the template has HTML."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "doubtful", "bad"]


@dataclass(frozen=True)
class Cell:
    """Text that is coloured by a verdict, or stands over a bar filled to ``share``."""

    text: str
    tone: Tone | None = None
    share: float | None = None


@dataclass(frozen=True)
class Table:
    """The first ``text_columns`` are aligned left; the others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    text_columns: int = 1
    caption: str = ""

    def without_empty_columns(self) -> Table:
        kept = [at for at in range(len(self.header)) if any(row[at] != "" for row in self.rows)]
        return Table(
            [self.header[at] for at in kept],
            [[row[at] for at in kept] for row in self.rows],
            sum(at < self.text_columns for at in kept),
            self.caption,
        )


@dataclass(frozen=True)
class Cards:
    """Narrow tables, set side by side."""

    tables: Sequence[Table]


@dataclass(frozen=True)
class Facts:
    """Named values, one a line."""

    values: dict[str, str]


@dataclass(frozen=True)
class Picture:
    """Drawn only when it is wanted."""

    name: str
    caption: str
    draw: Callable[[], Figure]


Block = str | Table | Cards | Facts | Picture


@dataclass(frozen=True)
class Section:
    """Left out of the page if it has no blocks."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    sentences: Sequence[str] = ()
    faults: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    kind: str
    title: str
    verdict: Verdict
    key_figures: dict[str, str]
    sections: Sequence[Section]

    def pictures(self) -> list[Picture]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Picture)]
