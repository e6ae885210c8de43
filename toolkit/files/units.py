"""Units of measure, by the words that people write for them."""

from typing import NamedTuple


class Unit(NamedTuple):
    """Units of one ``dimension`` convert by their ``size``. Each thing counted is its own.

    A rate has a unit ``per``. A price in no stated currency has no ``name``.
    """

    name: str
    dimension: str
    size: float = 1.0
    per: "Unit | None" = None

    def __str__(self) -> str:
        return f"{self.name} per {self.per}".strip() if self.per else self.name

    @property
    def family(self) -> str:
        """The dimension, with all things counted alike and a day apart from other times."""
        if self.name == "day":
            return "day"
        return self.dimension if self.dimension in _FAMILIES else "count"

    @property
    def is_occasion(self) -> bool:
        """Whether it says what a value is for, as in "per stop", and scales nothing."""
        return self.family in ("day", "vehicle", "stop")

    @property
    def is_load(self) -> bool:
        return self.family in ("mass", "volume", "count")


KILOMETRE, MILE = Unit("km", "distance"), Unit("miles", "distance", 1.609344)
MINUTE, HOUR = Unit("min", "time"), Unit("h", "time", 60.0)
MONEY = Unit("", "money")
EACH = Unit("units", "units")
CLOCK = Unit("hh:mm", "clock")

_FAMILIES = ("mass", "volume", "distance", "time", "money", "clock", "angle", "vehicle", "stop")
_CURRENCIES = "AUD BRL CAD CHF CNY CZK DKK HUF INR JPY MXN NOK NZD PLN RON SEK SGD ZAR"
_SPELLINGS = {
    Unit("kg", "mass"): "kgs kilo kilos kilogram kilograms kilogramme kilogrammes",
    Unit("g", "mass", 0.001): "gr gram grams grammes",
    Unit("t", "mass", 1000.0): "mt tonne tonnes",
    Unit("tons", "mass", 1000.0): "ton",
    Unit("lb", "mass", 0.45359237): "lbs pound pounds",
    Unit("oz", "mass", 0.028349523125): "ounce ounces",
    Unit("l", "volume"): "lt ltr ltrs litre litres liter liters dm3",
    Unit("ml", "volume", 0.001): "cm3",
    Unit("hl", "volume", 100.0): "hectolitre hectolitres hectoliter hectoliters",
    Unit("m3", "volume", 1000.0): "cbm kl",
    Unit("ft3", "volume", 28.316846592): "cuft cft",
    Unit("gallons", "gallons"): "gal gallon",  # American or imperial, so never converted
    Unit("pallets", "pallets"): "pallet pal plt plts europallet europallets skid skids",
    Unit("cases", "cases"): "case cs",
    Unit("boxes", "boxes"): "box",
    Unit("cartons", "cartons"): "carton ctn ctns",
    Unit("crates", "crates"): "crate",
    Unit("parcels", "parcels"): "parcel package packages pkgs colli",
    Unit("cages", "cages"): "cage rollcage rollcages",
    Unit("containers", "containers"): "container",
    Unit("trays", "trays"): "tray",
    Unit("totes", "totes"): "tote",
    Unit("bags", "bags"): "bag sack sacks",
    Unit("kegs", "kegs"): "keg",
    Unit("drums", "drums"): "drum",
    Unit("ldm", "ldm"): "",
    EACH: "unit each ea pc pcs piece pieces items",
    KILOMETRE: "kms kilometre kilometres kilometer kilometers",
    Unit("m", "distance", 0.001): "metre metres meter meters",
    MILE: "mi mile",
    Unit("ft", "distance", 0.0003048): "foot feet",
    Unit("yd", "distance", 0.0009144): "yard yards",
    MINUTE: "mins minute minutes",
    HOUR: "hr hrs hour hours",
    Unit("s", "time", 1 / 60): "sec secs second seconds",
    Unit("day", "time", 1440.0): "days",
    Unit("week", "time", 10080.0): "weeks wk",
    Unit("month", "time", 43830.0): "months",
    Unit("year", "time", 525960.0): "years yr",
    CLOCK: "hhmm hmm hhmmss",
    Unit("degrees", "angle"): "deg degree °",
    Unit("EUR", "money"): "€ euro euros",
    Unit("USD", "money"): "$ dollar dollars",
    Unit("GBP", "money"): "£",
    Unit("cents", "money", 0.01): "ct cent pence",
    **{Unit(code, "money"): "" for code in _CURRENCIES.split()},
    KILOMETRE._replace(per=HOUR): "kmh kph kmph",
    MILE._replace(per=HOUR): "mph",
}
UNITS = {
    word: unit
    for unit, words in _SPELLINGS.items()
    for word in (*([] if unit.per else [unit.name.lower()]), *words.split())
}
# The currencies that each sign may stand for.
CURRENCY_SIGNS = {
    "R$": {"BRL"},
    "$": {"USD", "AUD", "BRL", "CAD", "MXN", "NZD", "SGD"},
    "€": {"EUR"},
    "£": {"GBP"},
    "¥": {"CNY", "JPY"},
}
# Words that are units only after "per".
OCCASIONS = {
    **{word: Unit(word, "vehicle") for word in ("vehicle", "truck", "van", "route", "shift")},
    **{word: Unit(word, "stop") for word in ("stop", "visit", "drop", "delivery", "customer")},
    **{word: Unit(word, "stop") for word in ("order", "trip", "load", "store", "shop")},
    "item": EACH,
}


def counted(thing: str) -> Unit:
    """A unit that we have no word for. It equals only itself, in the plural or not."""
    return Unit(thing, thing.casefold().removesuffix("s"))


def factor(unit: Unit, target: Unit) -> float:
    """What turns a value in ``unit`` into one in ``target``; a `ValueError` says why not."""
    if target.dimension == "time" and unit.name == "m":
        unit = MINUTE._replace(per=unit.per)
    currencies = {unit.name, target.name} - {"", "cents"}
    if unit.dimension != target.dimension or (unit.dimension == "money" and len(currencies) > 1):
        raise ValueError(f"is in {str(unit)!r}, which cannot be converted to {str(target)!r}")
    if {unit.name, target.name} == {"tons", "lb"}:
        raise ValueError("tons may be short, long or metric; give both in lb, or write t")
    ratio = unit.size / target.size
    if unit.per is None or unit.per == EACH:
        return ratio
    if target.per is None and unit.per.is_occasion:
        return ratio
    if target.per is None or unit.per.dimension != target.per.dimension:
        wanted = f"should be per {target.per}" if target.per else "should be a plain amount"
        raise ValueError(f"is per {unit.per}, but {wanted}")
    return ratio / factor(unit.per, target.per)


def thousandth(unit: Unit) -> Unit | None:
    """Such as kg of t, if we have a word for it."""
    alike = (
        each for each in _SPELLINGS if (each.dimension, each.per) == (unit.dimension, unit.per)
    )
    return next((each for each in alike if scaled(each.size, 1000) == unit.size), None)


def conversion(unit: Unit, target: Unit, ratio: float) -> str:
    return f"was converted from {unit} to {target}, by a factor of {ratio:.6g}"


def scaled(value: float, ratio: float) -> float:
    """The product to 14 digits. Floating-point error would make 1.1 t exceed 1,100 kg."""
    return value if ratio == 1 else float(f"{value * ratio:.14g}")
