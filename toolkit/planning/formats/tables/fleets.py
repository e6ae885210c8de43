"""Depots and their vehicles."""

import math
import re
from collections.abc import Iterator, Mapping

from stackelberg.files.columns import Match, Rank
from stackelberg.files.headings import parse_heading, plain_name, words_of
from stackelberg.files.reading import ReadingLog
from stackelberg.files.tables import InputTable
from stackelberg.files.values import fits
from stackelberg.planning.formats.tables.draft import Draft, Record
from stackelberg.planning.formats.tables.schema import CODE, VEHICLE, VEHICLES
from stackelberg.planning.model.consistency import OF_ANY_DEPOT, Location
from stackelberg.planning.model.places import BY_MEASURE
from stackelberg.planning.model.values import LARGEST

_AROUND_A_NEED = ("needs", "need", "needed", "requires", "required", "has", "with", "y", "n", "/")
# Headings that only a list of single vehicles has. No two vehicles share a plate.
_PLATE = re.compile(f".*(plate|registration|(?<![a-z])reg|{VEHICLE}reg){CODE}?|vin")
_ONE_VEHICLE = re.compile(
    f"{_PLATE.pattern}|({VEHICLE}|(usual|assigned|default)?driver)({CODE}|name)?"
    f"|(fleet|asset|unit){CODE}|no|nr|number"
)
_TOTAL = re.compile(rf"\b(sub)?totals?\b|^sum\b|^all {VEHICLES}$", re.I)
_LEAST_FLEET_NUMBER = 100  # a bare Number from here up names a vehicle, and counts none


def find_vehicles(table: InputTable, reading: ReadingLog) -> None:
    """Leaves out the totals, and settles whether a column Number counts vehicles or names them."""
    labels = [table.texts("id"), table.texts("vehicles"), table.texts("depot")]
    names = (name or count or depot for name, count, depot in zip(*labels, strict=True))
    totals = {row for row, name in enumerate(names) if _TOTAL.search(name)}
    for row in sorted(totals):
        place = table.grid.place(table.rows[row].number)
        reading.notice(f"{place}: ignored this row of totals", reading.ignored)
    table.keep(row for row in range(len(table.rows)) if row not in totals)
    if "vehicles" not in table.positions or table.matches["vehicles"].rank != Rank.HINT:
        return
    heading, numbers = table.heading("vehicles"), table.texts("vehicles")
    has_plates = any(_PLATE.fullmatch(plain_name(text)) for text in table.header.texts)
    if has_plates and not set(numbers) <= {"", "0", "1"}:
        table.release("vehicles")  # a plate is one vehicle, so this counts something else
        return
    if plain_name(heading) not in ("number", "fleet") or not all(map(str.isdecimal, numbers)):
        return
    rows = list(zip(table.texts("depot"), table.texts("id"), strict=True))
    is_large = all(float(number) >= _LEAST_FLEET_NUMBER for number in numbers)
    has_kinds = len(set(rows)) == len(rows) and ("id" in table.positions or not is_large)
    if len(set(numbers)) < len(numbers) or (has_kinds and not is_large):
        return
    if is_large and not has_kinds:
        position = table.positions["vehicles"]
        table.release("vehicles")
        if "id" not in table.positions:
            table.adopt("id", position, Match("id", Rank.HINT, parse_heading(heading)))
    else:
        counts, named = (reading.advice(heading, ours, table.grid) for ours in ("vehicles", "id"))
        reading.faults.append(
            f"{table.place('vehicles')}: may be how many vehicles there are, or each one's own "
            f"number; if it counts them, {counts}; if it names them, {named}"
        )


def add_depots(draft: Draft, defaults: Record) -> None:
    """``defaults`` are what the settings say of every vehicle."""
    depots = draft.fields["depots"] = draft.records("depots")
    for row in range(len(depots)):
        draft.trace(("depots", row), "depots", row)
    if (table := draft.tables.get("vehicle_types")) and _describes_all(table, depots):
        [shared] = draft.records("vehicle_types")
        depots[:] = [shared | depot for depot in depots]
        draft.reading.assumptions.append(f"{table.grid.label} describes every depot's vehicles")
    elif table:
        _add_vehicle_types(draft, table, depots)
    kinds: dict[Location, Record] = {
        ("depots", row, *(("vehicle_types", at) if "vehicle_types" in depot else ())): kind
        for row, depot in enumerate(depots)
        for at, kind in enumerate(depot.get("vehicle_types", [depot]))
    }
    if "vehicles" in defaults and len(kinds) > 1:
        cause = "may be the whole fleet or each depot's; give it in the table of depots or vehicles"
        draft.tables["settings"].refuse(0, "vehicles", cause)
    for location, kind in kinds.items():
        for name, value in defaults.items():
            if name in BY_MEASURE:
                kind[name] = value | kind.get(name, {})
            elif name not in kind and not (
                name in OF_ANY_DEPOT and name in depots[int(location[1])]
            ):
                kind[name] = value
                draft.trace((*location, name), "settings", 0, name)
    if not any("vehicles" in kind for kind in kinds.values()):
        draft.reading.assumptions.append(
            "no number of vehicles is given: there are as many as needed"
        )
    is_priced = "plants" in draft.tables or any(
        name.endswith("_cost") for kind in kinds.values() for name in kind
    )
    if is_priced and not any("distance_cost" in kind for kind in kinds.values()):
        draft.reading.assumptions.append("no distance_cost is given, so a unit of distance costs 1")
    if "fixed_cost" in draft.tables["depots"].positions:
        draft.reading.assumptions.append(
            "the depots' fixed cost is paid for each vehicle that drives; opening_cost is paid once"
        )


def lift_capacity(draft: Draft) -> None:
    """The vehicles are limited only in the sizes, so their capacity must never bind."""
    retailers = draft.fields["retailers"]
    total = sum(each.get("demand", sum(each.get("orders", {}).values())) for each in retailers)
    ample = 10.0 ** (len(f"{total:.0f}") + 1) if 100 * total < LARGEST else LARGEST
    for depot in draft.fields["depots"]:
        for kind in depot.get("vehicle_types", [depot]):
            kind.setdefault("capacity", ample)
    draft.reading.assumptions.append(
        f"vehicles are limited only in size, so their capacity in units is set to {ample:,.0f}"
    )


def take_fleet_speed(draft: Draft) -> None:
    """A speed among the vehicles counts if it is the same in every row, and the only one."""
    for table in [draft.tables[n] for n in ("vehicle_types", "depots") if n in draft.tables]:
        if "speed" not in table.positions:
            continue
        speeds = set(table.cells("speed"))
        if len(speeds) > 1 or speeds <= {None} or has_speed(draft):
            table.release("speed")
        else:
            draft.fields["speed"] = table.convert(0, "speed", speeds.pop(), "speed")
            table.rename("speed", "speed:")


def has_speed(draft: Draft) -> bool:
    return draft.setting("speed") is not None or draft.fields.get("speed") is not None


def add_ticked_needs(tables: Mapping[str, InputTable]) -> None:
    """A yes/no column that retailers and vehicles share, such as Tail lift, becomes a need."""
    sides = {"needs": ("retailers", "orders"), "offers": ("vehicle_types",)}
    ticked = {
        side: [
            (tables[name], *each)
            for name in names
            if name in tables
            for each in _ticked(tables[name])
        ]
        for side, names in sides.items()
    }
    shared = {word for _, word, _ in ticked["needs"]} & {word for _, word, _ in ticked["offers"]}
    for side, columns in ticked.items():
        for table, word, position in columns:
            if word in shared:
                table.adopt(
                    f"{side}:{word}", position, Match("active", Rank.HINT, parse_heading(word))
                )


def _ticked(table: InputTable) -> Iterator[tuple[str, int]]:
    for heading, position in table.own.headings().items():
        cells = [cell for row in table.rows if (cell := row.cell(position)) is not None]
        if fits("flag", cells) and not table.own.is_set_aside(position):
            yield (
                " ".join(word for word in words_of(heading) if word not in _AROUND_A_NEED),
                position,
            )


def _describes_all(table: InputTable, depots: list[Record]) -> bool:
    """Whether its one row is the vehicle of every depot, each of which says how many it has."""
    is_general = len(table.rows) == 1 and table.positions.keys().isdisjoint(("depot", "vehicles"))
    return is_general and all("vehicles" in depot for depot in depots)


def _add_vehicle_types(draft: Draft, table: InputTable, depots: list[Record]) -> None:
    if len(depots) > 1:
        table.require("depot")
    one_each = _lists_single_vehicles(table)
    if one_each:
        draft.reading.assumptions.append(f"{table.grid.label}: each row is one vehicle")
        _tell_apart(table)
    elif "vehicles" not in table.positions and draft.setting("format_version") is None:
        line = f"{table.grid.label}: each row is a type; a column 'vehicles' gives their numbers"
        is_numbered = _are_numbered(table) and draft.setting("vehicles") is None
        (draft.reading.warnings if is_numbered else draft.reading.assumptions).append(line)
    records = draft.records("vehicle_types")
    may_repeat = one_each and not _PLATE.fullmatch(_id_heading(table))
    for row, record in enumerate(records):
        if "depot" in record:
            depot = draft.find("vehicle_types", row, "depot", record.pop("depot"))
        elif (depot := 0 if len(depots) == 1 else None) is None:
            table.refuse(row, "depot", "is required, but is blank")
        if depot is None:
            continue
        if "id" not in table.positions:
            record["id"] = f"vehicle {row + 1}"
        kinds = depots[depot].setdefault("vehicle_types", [])
        alike = next(
            (k for k in kinds if may_repeat and k == record | {"vehicles": k["vehicles"]}), None
        )
        if alike is not None:
            alike["vehicles"] += 1
            continue
        draft.trace(("depots", depot, "vehicle_types", len(kinds)), "vehicle_types", row)
        kinds.append(record | {"vehicles": 1} if one_each else record)
    for site in depots:
        counts = [kind.get("vehicles", math.inf) for kind in site.get("vehicle_types", ())]
        if counts and site.get("vehicles") == sum(counts):
            del site["vehicles"]  # it only repeats the list


def _lists_single_vehicles(table: InputTable) -> bool:
    """A list of trucks with no column for their number, unlike a list of types.

    The columns decide. Only where they say nothing, as with a bare id, does the title.
    """
    if "vehicles" in table.positions:
        return False
    rows = list(zip(table.texts("depot"), table.texts("id"), strict=True))
    headings = map(plain_name, table.own.candidates())
    if any(map(_ONE_VEHICLE.fullmatch, (_id_heading(table), *headings))):
        return True
    if _is_of_types(table):
        return len(set(rows)) < len(rows)
    is_guessed = "id" in table.positions and table.matches["id"].rank > Rank.EXACT
    title = plain_name(table.grid.title or table.grid.label)
    return "type" not in title or (is_guessed and _are_numbered(table))


def _id_heading(table: InputTable) -> str:
    """In plain letters. A mapping to "type" overrules the user's own word."""
    if "id" not in table.positions:
        return ""
    meant = table.matches["id"].heading.names[0]
    return meant if meant.endswith("type") else plain_name(table.heading("id"))


def _is_of_types(table: InputTable) -> bool:
    return _id_heading(table).endswith(("type", "class", "model"))


def _are_numbered(table: InputTable) -> bool:
    """Whether the ids read like T1 and T2, or like number plates."""
    pattern = re.compile(r"\D*\d+|[A-Z]+[ -]?\d+[ -][A-Z]+")
    return all(map(pattern.fullmatch, table.texts("id")))


def _tell_apart(table: InputTable) -> None:
    """Where vehicles of one type differ, each goes by its own name, or else gets a number."""
    if not _is_of_types(table):
        return
    kinds = list(zip(table.texts("depot"), table.texts("id"), strict=True))
    rows = list(zip(*map(table.texts, sorted(table.positions)), strict=True))
    if len(set(rows)) == len(set(kinds)):
        return
    unique = sorted(
        (not _PLATE.fullmatch(name), "driver" in name, name, at)
        for heading, at in table.own.candidates().items()
        if (_ONE_VEHICLE.fullmatch(name := plain_name(heading)) or at in table.claims("id"))
        and len(set(table.labels(at)) - {""}) == len(rows)
    )
    if unique:
        at = unique[0][-1]
        table.switch("id", at, Match("id", Rank.HINT, parse_heading(table.header.texts[at])))
        return
    variants: dict[tuple[str, str], list[tuple[str, ...]]] = {}
    for kind, row in sorted(set(zip(kinds, rows, strict=True))):
        variants.setdefault(kind, []).append(row)
    for index, (kind, row) in enumerate(zip(kinds, rows, strict=True)):
        if kind[1] and len(variants[kind]) > 1:
            table.cells("id")[index] = f"{kind[1]} {variants[kind].index(row) + 1}"
