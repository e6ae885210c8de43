"""The tables of an instance and their columns, by our names and by those that people use."""

import re

from stackelberg.files.columns import ColumnSpec
from stackelberg.files.headings import plain_name, words_of
from stackelberg.files.units import UNITS
from stackelberg.planning.model.consistency import COST_MATRICES, TRAVEL_MATRICES

DEPOT = "(depot|warehouse|dc|distributioncent(er|re)|hub|branch|terminal)"
RETAILER = "(retailer|customer|cust|client|store|shop|outlet|shipto|consignee|account|debtor|stop)"
PLANT = "(plant|factory|mill|supplier|source)"
VEHICLE = "(vehicle|truck|van|lorry)"
VEHICLES = "(vehicles|trucks|vans|lorries)"
PRODUCT = "(product|item|sku|article|material)"
CODE = "(id|no|nr|num|number|code|ref|reference|key)"
MOST = "(max|maximum)"
LOAD = "@(mass|volume|count)"
SIZE = "(weight|mass|volume|vol|cube)"
PRICE = "(costs?|price|rate)"
WINDOW = (
    "((deliver|delivery|receiving|unloading|opening|business|visit|service|arrival|arrive|depot"
    "|dock|store|shop|customer|site|warehouse|open)?"
    "(time|hours)?(window)?|tw|slot|timeslot|available|shift|working)"
)
START = "(from|start|starts|begin|begins|open|opens|opening|earliest|after|notbefore)"
END = "(to|until|till|end|ends|finish|close|closes|closing|latest|before|by|deadline|notafter)"
AT = "(time|at|hours?)?"
TAKES = "(time|duration|length)?"
PRODUCTION = f"(production|prod|producers?|suppliers?|manufacturing|making|supply){PRICE}"


def between(side: str, first: str) -> str:
    """Such as "Deliver from" and "Earliest arrival". A lone From or To is only a hint."""
    visit = "(delivery|arrival|start|service|departure|return)"
    return f"(?!((deliver)?(from|to)|start|end|by)$){WINDOW}{side}{AT}|{first}{visit}{AT}"


def id_column(noun: str, *aliases: str, hint: str = "location") -> ColumnSpec:
    synonyms = f"({noun}|location|site){CODE}|code|ref|reference"
    hints = f"{noun}|({noun}|location|site)?name|site|location|destination|no|nr|number|{hint}"
    return ColumnSpec("text", True, aliases, synonyms, hints)


def reference(noun: str, hints: str = "", *, required: bool = True) -> ColumnSpec:
    synonyms = f"(home|assigned|serving|from|to)?{noun}({CODE}|name)?"
    return ColumnSpec("text", required, (), synonyms, hints)


POSITION = {
    "x": ColumnSpec("coordinate", synonyms="x(coord|coordinate|pos)|(coord|pos)x|easting"),
    "y": ColumnSpec("coordinate", synonyms="y(coord|coordinate|pos)|(coord|pos)y|northing"),
    "latitude": ColumnSpec(
        "degrees",
        aliases=("lat", "y_lat", "y_latitude", "x_lat", "x_latitude", "y_deg", "y_degrees"),
        synonyms=f"(gps|geo|{RETAILER}|{DEPOT}|{PLANT})?(lat|latitude)(y|dd|wgs84)?",
    ),
    "longitude": ColumnSpec(
        "degrees",
        aliases=(
            *(axis + name for axis in ("", "x", "y") for name in ("lon", "lng", "long")),
            *("x_longitude", "y_longitude", "x_deg", "x_degrees"),
        ),
        synonyms=f"(gps|geo|{RETAILER}|{DEPOT}|{PLANT})?(lon|lng|long|longitude)(x|dd|wgs84)?",
    ),
    "coordinates": ColumnSpec(
        "pair",
        hints="lat(itude)?(lon|lng|long|longitude)|gps|gpscoordinates|geocode",
        parts=("latitude", "longitude"),
    ),
}
HOURS = {
    "opens": ColumnSpec(
        "time_of_day",
        aliases=("open", "earliest", "ready_time", "window_start", "tw_start"),
        synonyms=between(START, "(earliest|first(?=departure))"),
        hints="(deliver)?from|start|departure(time)?",
    ),
    "closes": ColumnSpec(
        "time_of_day",
        aliases=("close", "latest", "due_time", "window_end", "tw_end"),
        synonyms=between(END, "(latest|last(?=return))"),
        hints="(deliver)?to|end|by|due(by)?|backby|returnby",
    ),
    "time_window": ColumnSpec(
        "pair",
        synonyms="(delivery|receiving|time|deliverytime)(window|slot)|(opening|delivery)hours",
        hints=f"{WINDOW}s?(@time)?",
        parts=("opens", "closes"),
    ),
}
TODAY = {
    "date": ColumnSpec(
        "date",
        synonyms="(delivery|deliver|due|ship|requested|planned|plan|planning)(date|day|on)"
        "|requesteddeliverydate|datedelivery|day|weekday|dayweek",
        hints="orderdate",
    ),
    "active": ColumnSpec("flag", hints="active|included?|inuse|available|inservice|plan"),
}
ROW_UNIT = {"unit": ColumnSpec("text", hints="unit|uom|unit(of)?measure|(quantity|qty)unit")}
FLEET = {
    "vehicles": ColumnSpec(
        "count",
        synonyms=f"(available|{MOST})?{VEHICLES}(available)?|{VEHICLE}count|fleetsize"
        f"|(qty|quantity)(of)?{VEHICLES}",
        hints="fleet|count|number|quantity|qty|available|availability|howmany",
    ),
    "capacity": ColumnSpec(
        "quantity",
        synonyms=f"({VEHICLE}|{MOST})?(load|carrying|{SIZE})?(capacity|cap|payload){SIZE}?"
        f"(per{VEHICLE})?|{MOST}(load|{SIZE}|{LOAD})|(load|{SIZE})(limit|{MOST})"
        f"|(limit|{VEHICLE}){LOAD}|{MOST}?{LOAD}/vehicle|{VEHICLE}(size|load){LOAD}",
        many=True,
    ),
    "speed": ColumnSpec(
        "speed",
        synonyms=f"(average|avg|mean)?(driving|travel|road|{VEHICLE})?speed|@distance/time",
    ),
    "size_limit": ColumnSpec("quantity", many=True),
    "max_duration": ColumnSpec(
        "duration",
        synonyms=f"{MOST}(route|tour|shift|working|work|duty|driver)(time|duration|@time)"
        f"|{MOST}(duration|time|shift(length)?|@time(/day)?)"
        "|(shiftlength|(shift|route|tour)duration)(limit)?|(route)?(time|duration)limit",
        hints="shift|shifttime|working(time|day)?|workday|duty(time)?|driver@time|@time/(day|vehicle)",
    ),
    "fixed_cost": ColumnSpec(
        "money",
        synonyms=f"{VEHICLE}?fixed{PRICE}|({VEHICLE}|day)?{PRICE}?@/(day|vehicle)|dayrate",
    ),
    "distance_cost": ColumnSpec(
        "money",
        synonyms=f"(variable|running|fuel|driving|travel|transport|distance|{VEHICLE})?{PRICE}?"
        f"@/distance|{PRICE}@distance|mileage{PRICE}",
    ),
    "time_cost": ColumnSpec(
        "money",
        synonyms=f"(driver|labou?r|time|{VEHICLE})?({PRICE}|wages?|pay)?@/time|{PRICE}@time",
    ),
    "offers": ColumnSpec(
        "words", synonyms="equipment|features|capabilities|skills|equippedwith|provides"
    ),
    "trips": ColumnSpec("count", synonyms=f"{MOST}?(trips|rounds|runs)(per(day|{VEHICLE}))?"),
    "reload_time": ColumnSpec("short_duration", synonyms=f"(reload|reloading|turnaround){TAKES}"),
    "returns": ColumnSpec(
        "flag", synonyms=f"(must)?returns?to(base|{DEPOT})|roundtrip", hints="return"
    ),
    "break_time": ColumnSpec("short_duration", synonyms=f"(break|lunch|lunchbreak){TAKES}"),
    "break_opens": ColumnSpec(
        "time_of_day", synonyms=f"(break|lunch)(window)?{START}(start)?|earliestbreak(start)?"
    ),
    "break_closes": ColumnSpec(
        "time_of_day",
        synonyms="(break|lunch)(window)?(until|to|latest|before|by)(start)?|latestbreak(start)?"
        "|breakwindowend",
    ),
    "break_window": ColumnSpec(
        "pair", hints="(break|lunch)(between|window)", parts=("break_opens", "break_closes")
    ),
}
VISIT = {
    **POSITION,
    "demand": ColumnSpec(
        "quantity",
        synonyms=f"(total|order|ordered|delivery|required|gross)?(demand|quantity|qty|{SIZE}|{LOAD}(/day)?)"
        f"(ordered|todeliver)?|ordersize|count{LOAD}",
        hints=f"order|ordered|load|amount|(ordered|todeliver|required){LOAD}",
        many=True,
    ),
    "size": ColumnSpec("quantity", hints=f"size{LOAD}", many=True),
    **ROW_UNIT,
    "service_time": ColumnSpec(
        "short_duration",
        aliases=("service",),
        synonyms=f"(unload|unloading|offload|offloading|dwell|handling|onsite){TAKES}"
        "|(service|stop|drop|visit)(time|duration|length|@time)"
        "|time(at|on|per)(stop|site|door|customer)|@time/stop",
        hints="duration|delivery@time",
    ),
    **HOURS,
    "ready": ColumnSpec(
        "time_of_day",
        synonyms=f"(order|goods)?(readyat|readyfrom|released?{AT})|(order|goods)ready",
    ),
    "needs": ColumnSpec(
        "words",
        synonyms=f"{VEHICLE}?(requires|requirements?|needs)|(required)?skills(required)?"
        "|equipment(needed|required)|requiredequipment",
    ),
    "depot": reference(DEPOT, "served(by|from)", required=False),
    "skip_cost": ColumnSpec(
        "money",
        synonyms=f"(skip|unserved|missed|nondelivery|outsourcing|courier)({PRICE}|penalty)"
        f"|({PRICE}|penalty)if(skipped|unserved|missed|notserved|notdelivered)",
    ),
    **TODAY,
}


PLACES = ("depots", "retailers", "plants")
CORNER = "from/to"  # of the matrices that we save
LONGEST_CLOCK_TIME = 7 * 24 * 60  # later times are saved as minutes

_LANE = {
    "plant": reference(PLANT, "from|origin|producer"),
    "depot": reference(DEPOT, "to|destination"),
}

COLUMNS: dict[str, dict[str, ColumnSpec]] = {
    "depots": {
        "id": id_column(DEPOT, "depot", "depot_id"),
        **POSITION,
        **FLEET,
        **HOURS,
        "throughput": ColumnSpec("quantity", synonyms=f"{MOST}?(throughput|handlingcapacity)"),
        "opening_cost": ColumnSpec("money", synonyms=f"(opening|setup|{DEPOT}(fixed)?)cost"),
    },
    "vehicle_types": {
        "depot": reference(DEPOT, "base|basedat|home|(start)?location|site", required=False),
        "id": ColumnSpec(
            "text",
            aliases=("vehicle_type", "type"),
            synonyms=f"{VEHICLE}({CODE}|name)?|(licen[cs]e|number)?plate|registration|reg",
            hints=f"{VEHICLE}(type|class)|name|model|class|code|description",
        ),
        **FLEET,
        "capacity": FLEET["capacity"]._replace(hints=f"{LOAD}|volume|load"),
        **HOURS,
        **TODAY,
    },
    "retailers": {
        "id": id_column(RETAILER, "retailer", "retailer_id", hint=f"order{CODE}"),
        **VISIT,
    },
    "orders": {
        "retailer": reference(RETAILER, f"id|name|destination|location|site|order{CODE}"),
        "product": reference(PRODUCT, required=False),
        **VISIT,
        "demand": VISIT["demand"]._replace(aliases=("quantity",)),
    },
    "products": {
        "id": id_column(PRODUCT, "product", hint="description"),
        "producer": ColumnSpec(
            "text", synonyms="(producer|supplier|manufacturer|vendor|maker)(name)?"
        ),
        "size": ColumnSpec(
            "quantity",
            synonyms=f"(unit|gross)?({SIZE}|size)(@[a-z]*/count|perunit)?|{LOAD}(/count)?",
            many=True,
        ),
    },
    "plants": {
        "id": id_column(f"({PLANT}|producer)", "plant", "plant_id"),
        **POSITION,
        "supply": ColumnSpec(
            "quantity",
            required=True,
            synonyms=f"({MOST}|production|supply|{PLANT})?(capacity|supply|output)"
            "|available(quantity|qty)?|supplylimit",
            hints=f"stock|inventory|quantity|qty|production|availability|{LOAD}(/day)?",
        ),
        **ROW_UNIT,
    },
    "lanes": {
        **_LANE,
        "product": reference(PRODUCT, required=False),
        "production_cost": ColumnSpec("cost", synonyms=f"{PRODUCTION}|costtoproducer"),
        "acquisition_cost": ColumnSpec(
            "cost",
            synonyms=f"(acquisition|purchase|purchasing|buying|buy|delivered|landed|our){PRICE}",
            hints="(unit|transfer)?price|costtous",
        ),
        "fixed_charge": ColumnSpec("money", synonyms="(fixed|setup)(cost|fee)"),
    },
    "tiers": {
        **_LANE,
        "above": ColumnSpec(
            "quantity", required=True, synonyms="threshold|(from|above)(quantity|qty)"
        ),
        "production_cost": ColumnSpec("money", required=True, synonyms=PRODUCTION),
    },
}
LEG_COLUMNS = {
    "from": ColumnSpec(
        "text", True, (), f"(from|origin|source|start)({CODE}|location|place|site)?"
    ),
    "to": ColumnSpec(
        "text", True, (), f"(to|destination|dest|target|end)({CODE}|location|place|site)?"
    ),
    "distance": ColumnSpec(
        "length", synonyms="(road|driving|travel)?(distance|dist|length|@distance)|mileage"
    ),
    "time": ColumnSpec("duration", synonyms="(travel|driving|drive|transit)?(time|duration|@time)"),
    "value": ColumnSpec("number"),
}
# What is said here of vehicles and of service holds wherever a table leaves it blank.
SETTINGS = {
    "format_version": ColumnSpec("count"),
    "name": ColumnSpec("text", hints="title|(plan|scenario|network|instance)(name)?"),
    "rounding": ColumnSpec("text"),
    "clock_times": ColumnSpec("flag"),
    "date": TODAY["date"],
    **{
        f"{measure}_unit": ColumnSpec(
            "text", synonyms=f"({words})s?(units?|in)|units?(of)?({words})"
        )
        for measure, words in {
            "quantity": "quantity|quantitie|demand|load|capacity|weight",
            "distance": "distance|length|coordinate",
            "time": "time|duration",
            "speed": "speed",
            "price": "price|cost",
        }.items()
    },
    "currency": ColumnSpec("text"),
    "unit": ColumnSpec("text", aliases=("units",)),
    **{name: column._replace(hints="") for name, column in FLEET.items() if not column.parts},
    "max_duration": FLEET["max_duration"],
    "opens": ColumnSpec(
        "time_of_day", synonyms=f"(day|shift|{DEPOT}){START}(time)?|start(time|day)"
    ),
    "closes": ColumnSpec("time_of_day", synonyms=f"(day|shift|{DEPOT}){END}(time)?|end(time|day)"),
    "service_time": VISIT["service_time"]._replace(hints="(default|average|avg)(service|stop)time"),
}


_TABLES = ("settings", *COLUMNS, *COST_MATRICES, *TRAVEL_MATRICES, "legs", "mapping")
_ALIASES = {
    "customers": "retailers",
    "production_costs": "production_cost",
    "acquisition_costs": "acquisition_cost",
    "distances": "distance_matrix",
    "times": "time_matrix",
}
# Every exact name of a sheet or file, as `plain_name` gives it, and the table it means.
TABLE_NAMES = {
    plain_name(name): table for name, table in ({t: t for t in _TABLES} | _ALIASES).items()
}
_TITLES = {
    "settings": "setting|parameters?|params|config|configuration|options|assumptions",
    "depots": f"{DEPOT}(s|es|locations|addresses)?",
    "retailers": f"{RETAILER}(s|locations|addresses)?|"
    "(delivery|drop)(points|addresses|locations|sites)|drops",
    "orders": "(sales|customer|delivery|open)?order(s|lines?|book)?|deliveries"
    f"|{RETAILER}?demands?",
    "vehicle_types": f"({VEHICLE}|{VEHICLES})(types?|fleet|capacities)?|fleet",
    "products": f"{PRODUCT}s?|catalog(ue)?",
    "plants": f"{PLANT}s?|factories|producers?|supply|productionsites",
    "lanes": "(supply)?lanes?(costs?|prices|rates)?|(supply|purchase)?(costs|prices)|sourcing",
    "distance_matrix": "(road|driving|travel)?(distances?|dist|mileage|@distance)(matrix)?",
    "time_matrix": "(travel|driving|drive|transit)?(times?|durations?|@time)(matrix)?",
    "places": "locations?|sites|places|nodes|addresses|network",
    "legs": "(travel|od|road)?matrix|travel|roads|arcs|od|leg",
    "production_cost": f"{PRODUCTION}(matrix)?",
    "acquisition_cost": f"(acquisition|purchase){PRICE}matrix|acquisition{PRICE}",
}
_TITLE_FILLERS = re.compile(
    r"\d.*|list|data|master|sheet|table|info|inputs?|export|our|my|all|the|of|in|per|/|for|week|wk"
    r"|todays?|tomorrow|(mon|tues?|wed|wednes|thu|thurs|fri|sat|satur|sun)(day)?"
)


def guess_table(title: str) -> str | None:
    """The table that a sheet such as "Truck list" or "Driving times (h)" may be."""
    words = [word for word in words_of(title) if not _TITLE_FILLERS.fullmatch(word)]
    name = "".join(word for word in words if word not in UNITS)
    if name == "matrix" or (not name and not {"km", "miles", "min", "minutes"}.isdisjoint(words)):
        name = "".join(f"@{UNITS[word].dimension}" if word in UNITS else word for word in words)
    fitting = (table for table, pattern in _TITLES.items() if re.fullmatch(pattern, name))
    return TABLE_NAMES.get(name) or next(fitting, None)
