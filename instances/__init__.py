"""Bundled data: test problems, planning examples and plant tables."""

from pathlib import Path
from typing import Literal

__all__ = ["bundled"]


def bundled(kind: Literal["problems", "examples", "plants"]) -> dict[str, Path]:
    """The bundled files of one kind, by name."""
    folder = Path(__file__).parent / kind
    return {path.stem: path for path in sorted(folder.iterdir()) if path.is_file()}
