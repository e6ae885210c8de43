"""Faults of an instance that no single field shows."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stackelberg.planning.instance import Instance


def find_faults(instance: Instance) -> list[str]:
    counts = Counter(retailer.id for retailer in instance.retailers)
    return [f"retailers: id '{name}' is repeated" for name, count in counts.items() if count > 1]
