"""Columns such as UoM, which give the unit of another column row by row."""

import re

from stackelberg.files.cells import as_label
from stackelberg.files.grids import Measured
from stackelberg.files.headings import parse_unit, plain_name
from stackelberg.files.reading import ReadingLog
from stackelberg.files.tables import InputTable
from stackelberg.files.units import Unit
from stackelberg.files.values import fits, holds_units, suits
from stackelberg.planning.formats.tables.loads import dimension_named, is_generic

_UNIT = "(?:units?(?:of)?measure(?:ment)?|units?|uom)"
_HEADING = re.compile(rf"(?:{_UNIT}(?:of)?(.*?)|(.+?){_UNIT})\d*")  # captures its subject
_MEASURE = re.compile("weight|mass|volume|time|duration|distance|length")


def attach_row_units(table: InputTable, reading: ReadingLog) -> None:
    """Gives each column of units to the column that it clearly belongs to, or else flags it."""
    if table.grid.noun != "column":
        return
    columns = [at for at in table.own.candidates().values() if holds_units(table.column(at))]
    columns += [table.positions["unit"]] if "unit" in table.positions else []
    for at in columns:
        heading, texts = table.header.texts[at], table.labels(at)
        units = set(filter(None, map(parse_unit, set(texts))))
        meanings = reading.renaming.meanings(heading, table.grid.title, reading.scope(table.grid))
        mapped = [entry for entry in meanings if plain_name(entry.ours) == "unit"]
        named = _HEADING.fullmatch(plain_name(heading))
        subject = (named[1] or named[2] or "") if named else ""
        fields = _owners(table, subject, units) if units and (named or mapped) else []
        if at == table.positions.get("unit"):
            fields = fields if subject and fields else _ordered(table, units) or fields
            table.release("unit")
        for field in fields:
            table.cells(field)[:] = [
                Measured(cell, text) if text and as_label(cell) else cell
                for cell, text in zip(table.cells(field), texts, strict=True)
            ]
        if fields:
            table.note_units(at, fields)
            reading.renaming.used.update(mapped)
        elif named or mapped:
            _flag(table, heading, units, reading)
        elif any(text.islower() or text.upper() in ("KG", "LB", "LBS") for text in texts):
            # Under another heading, M or MI is more likely a size or a state, and weekly no rate.
            _flag(table, heading, {unit for unit in units if not unit.per}, reading)


def _owners(table: InputTable, subject: str, units: set[Unit]) -> list[str]:
    """The one column that could be in these units, or both costs of a lane."""
    fields = [
        field
        for field in table.positions
        if all(_could_be_in(table, field, unit) for unit in units)
        and table.unit(field) is None
        and fits("number", table.cells(field))
    ]
    names = {field: plain_name(f"{table.heading(field)} {field}") for field in fields}
    if any(subject in name for name in names.values()):
        fields = [field for field in fields if subject in names[field]]
    elif _MEASURE.fullmatch(subject):  # such as Weight unit beside Payload, but not beside Qty
        fields = [field for field in fields if not re.search("qty|quantity", names[field])]
    elif subject not in ("price", "rate"):
        return []
    are_costs = all(table.kind(field) == "cost" for field in fields)
    is_price = subject in ("price", "rate")
    return fields if are_costs or (len(fields) == 1 and not is_price) else []


def _could_be_in(table: InputTable, field: str, unit: Unit) -> bool:
    kind, match = table.kind(field), table.matches[field]
    if kind in ("money", "cost"):
        return unit.dimension == "money" and (kind == "cost" or unit.per is None)
    if kind != "quantity" or not suits(kind, unit):
        return suits(kind, unit)
    named = dimension_named(match.heading.names[0])
    if unit.family == "count":  # a product may be sold by the case, but is not weighed in cases
        return match.field == "capacity" or (named is None and match.field != "size")
    return named in (None, unit.dimension)


def _ordered(table: InputTable, units: set[Unit]) -> list[str]:
    """Among orders and supplies, a plain UoM is that of the quantity."""
    amounts = [f for f in table.positions if table.kind(f) == "quantity" and table.unit(f) is None]
    amounts.sort(
        key=lambda f: (not is_generic(table, f), not any(_could_be_in(table, f, u) for u in units))
    )
    return amounts[:1] if any(unit.is_load for unit in units) else []


def _flag(table: InputTable, heading: str, units: set[Unit], reading: ReadingLog) -> None:
    """Things counted and currencies scale nothing, and neither does a unit that a heading has."""
    stated = {table.unit(field) for field in table.positions if table.kind(field) != "text"}
    scaling = (u for u in units - stated if u.per or u.family not in ("count", "money"))
    if listed := "; ".join(sorted(map(str, scaling))):
        reading.unread_rules.append(
            f"{table.grid.label}: {heading!r} looks like the units of another column ({listed}); "
            "write the unit in that column's heading, as in 'Weight (lb)', or in its cells"
        )
