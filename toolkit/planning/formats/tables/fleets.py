"""Depots and their vehicles."""

import math
from collections.abc import Iterator, Mapping

from stackelberg.files.columns import Match, Rank
from stackelberg.files.headings import parse_heading, plain_name, words_of
from stackelberg.files.tables import InputTable
from stackelberg.files.values import fits
from stackelberg.planning.formats.tables.draft import Draft, Record
from stackelberg.planning.model.consistency import OF_ANY_DEPOT, Location
from stackelberg.planning.model.places import BY_MEASURE
from stackelberg.planning.model.values import LARGEST

_AROUND_A_NEED = ("needs", "need", "needed", "requires", "required", "has", "with", "y", "n", "/")
_ONE_VEHICLE = ("plate", "registration", "reg", "truck", "vehicle", "van", "id", "no", "driver")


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
    records = draft.records("vehicle_types")
    one_each = _lists_single_vehicles(table)
    if one_each:
        draft.reading.assumptions.append(f"{table.grid.label}: each row is one vehicle")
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
            (k for k in kinds if one_each and k == record | {"vehicles": k["vehicles"]}), None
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
    """A list of trucks with no column for their number, unlike a list of types."""
    if "vehicles" in table.positions or "type" in plain_name(table.grid.title or table.grid.label):
        return False
    rows = list(zip(table.texts("depot"), table.texts("id"), strict=True))
    is_of_types = "id" in table.positions and plain_name(table.heading("id")).endswith(
        ("type", "class", "model")
    )
    if is_of_types and len(set(rows)) == len(rows):
        return any(plain_name(heading).endswith(_ONE_VEHICLE) for heading in table.own.headings())
    return True
