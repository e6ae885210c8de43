"""Solomon's text format, which Gehring and Homberger use too: one depot, and time windows.

A name, a VEHICLE block with their number and capacity, and a CUSTOMER table whose row 0 is the
depot: ``number x y demand ready due service``.
"""

import re
from typing import Any

from stackelberg.common.errors import InputError
from stackelberg.common.models import FilePath
from stackelberg.files import limits
from stackelberg.planning.formats.cordeau import Line, is_zero
from stackelberg.planning.formats.vrplib.published import with_assumed_rounding
from stackelberg.planning.model.consistency import Fault
from stackelberg.planning.model.instance import Instance, build_instance

_SIGNATURE = re.compile(r"^[ \t]*VEHICLES?\s+NUMBER\b", re.MULTILINE | re.IGNORECASE)
_FLEET = ("vehicles", "capacity")
_COLUMNS = ("x", "y", "demand", "opens", "closes", "service_time")
# The columns are known by their place, so headings in another order must be refused.
_HEADINGS = re.compile(
    r"VEHICLES? NUMBER CAPACITY (\S+) (\S+) CUSTOMERS? CUST ?NO\.? XCOORD\.? YCOORD\.? DEMAND "
    r"READY TIME DUE DATE SERVICE( TIME)?",
    re.IGNORECASE,
)


def is_solomon(text: str) -> bool:
    return _SIGNATURE.search(text[:1000]) is not None


def parse_instance(text: str, source: FilePath, name: str, rounding: str | None) -> Instance:
    limits.check_words(text, source)
    lines = [(n, line.split()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not _SIGNATURE.match(text.lstrip()):
        name = " ".join(lines.pop(0)[1])
    headings = _HEADINGS.fullmatch(" ".join(word for _, words in lines[:5] for word in words))
    if headings is None or len(rows := lines[5:]) < 2:
        raise InputError(
            f"line {lines[0][0]}: Solomon's format needs the lines VEHICLE; NUMBER CAPACITY; those "
            "two figures; CUSTOMER; CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE "
            "TIME; and then a line for the depot and for each customer",
            source,
        )
    limits.check_limit(len(rows) - 1, limits.RETAILERS, "retailers", source)
    if faults := [fault for at, line in enumerate(rows) if (fault := _fault_of(line, at))]:
        raise InputError(limits.abridged(faults), source)
    depot, *retailers = (dict(zip(_COLUMNS, words[1:], strict=True)) for _, words in rows)
    del depot["demand"], depot["service_time"]
    fields: dict[str, Any] = {
        "name": name,
        "depots": [{"id": "D1", "vehicles": headings[1], "capacity": headings[2]} | depot],
        "retailers": [{"id": f"R{number}"} | row for number, row in enumerate(retailers, 1)],
        "rounding": rounding or "tenths",
    }

    def describe(fault: Fault) -> str:
        match fault.location:
            case ("depots" | "retailers" as table, int(row), *field):
                is_fleet = bool(field) and field[0] in _FLEET
                number, _ = lines[2] if is_fleet else rows[row + (table == "retailers")]
                return f"{', '.join(map(str, (f'line {number}', *field)))}: {fault.cause}"
        return str(fault)

    instance = build_instance(fields, source, describe)
    return instance if rounding else with_assumed_rounding(instance, source)


def _fault_of(line: Line, expected: int) -> str | None:
    number, words = line
    if len(words) != 1 + len(_COLUMNS):
        return f"line {number}: has {len(words)} values, but needs {1 + len(_COLUMNS)}"
    if words[0].lstrip("0") != str(expected).lstrip("0"):
        return f"line {number}: should be numbered {expected}, not {words[0][:20]!r}"
    if expected == 0 and not (is_zero(words[3]) and is_zero(words[6])):
        return f"line {number}: the depot's demand and service time should be 0"
    return None
