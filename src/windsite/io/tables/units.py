"""Units in headings, in any spelling, and the factors between them."""

import re
from functools import cache

from windsite.io.tables.table import plain_key

_PREFIXES = {"": 1.0, "k|kilo": 1e3, "m|mega": 1e6, "g|giga": 1e9, "t|tera": 1e12}
_AMOUNTS = {"": 1.0, "k|t|tsd|thousands?|1000": 1e3, "m|mn|mio|mill?|millions?": 1e6}
_AMOUNTS |= {"bn?|mrd|billions?": 1e9}
_ELECTRIC = "(e|el|elec|p|ac|net)?"
_PRICE_YEAR = r"((19|20)\d\d)?"
_PER = "(?:per|pro|par|je)?"
# For each quantity, the patterns of its units' keys, and their sizes.
_SIZES: dict[str, dict[str, float]] = {
    "power": {f"({name})(w|watts?){_ELECTRIC}": size for name, size in _PREFIXES.items()},
    "energy": {f"({name})(wh|watthours?){_ELECTRIC}": size for name, size in _PREFIXES.items()},
    "voltage": {"v|volts?": 1.0, "kv|kilovolts?": 1e3},
    "length": {
        "m|met(er|re)s?": 1.0,
        "km|kilomet(er|re)s?": 1e3,
        "ft|feet": 0.3048,
        "fathoms?": 1.8288,
        "mi|miles?": 1609.344,
        "nmi?|nauticalmiles?": 1852.0,
    },
    "area": {
        "m2|sqm|squaremet(er|re)s?": 1.0,
        "ha|hectares?": 1e4,
        "km2|sqkm|kmsq|qkm|square(km|kilomet(er|re)s?)": 1e6,
    },
    "mass": {
        f"({name})(t|ton(ne)?s?)(co2(eq?)?)?": size
        for name, size in {"": 1.0, "k|kilo": 1e3, "m|mega|mio|million": 1e6, "g|giga": 1e9}.items()
    },
    "money": {
        f"({name})(euros?|eur){_PRICE_YEAR}|(euros?|eur)({name})": size
        for name, size in _AMOUNTS.items()
    },
    "speed": {
        "ms1?|mps|m(et(er|re)s?)?(per)?(s|sec|second)": 1.0,
        "km(per)?(h1?|hr|hour)|kph": 1 / 3.6,
        "kn|kts?|knots?": 1852 / 3600,
        "mph": 0.44704,
    },
    "share": {"pu|perunit|fraction": 1.0, "percent|pct": 0.01},
    "angle": {"(decimal)?deg(rees?)?(e|n|east|north)?|dd|decimal|(deg)?wgs84|epsg4326": 1.0},
    "year": {"|a|y|yr|year|annum": 1.0},
}
_SYMBOLS = str.maketrans({"€": "eur", "$": "usd", "£": "gbp", "%": "percent"})
_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]+)[)\]]")
_OTHER_MONEY = re.compile("[km]?(usd|gbp|dkk|nok|sek|pln|chf).*")


@cache
def heading_key(text: str) -> str:
    """As `plain_key`, but with the symbols of units spelt out."""
    return plain_key(re.sub(r"[°º] ?(?=[ENWS]\b)", "deg", text).translate(_SYMBOLS))


def in_brackets(heading: str) -> tuple[str, str]:
    """What stands before a heading's closing brackets and within them, which may be nothing."""
    match = _BRACKETS.fullmatch(heading)
    return (match[1], match[2]) if match else (heading, "")


@cache
def unit_factor(given: str, wanted: str) -> float | None:
    """What a value in `given` is multiplied by to be in `wanted`, such as `EUR/kW`, if it can."""
    key = heading_key(given).removeprefix("in")
    above, _, below = (heading_key(part) for part in wanted.partition("/"))
    quantity, size = _unit(above)
    if not below:
        found = _size(key, quantity)
        return None if found is None else found / size
    if (whole := _size(heading_key(wanted), "speed")) is not None:
        found = _size(key, "speed")
        return None if found is None else found / whole
    divisor, divisor_size = _unit(below)
    for cut in range(1, len(key) + 1):
        rest = re.sub(rf"^{_PER}|(?<=[a-z2])(1|{_PRICE_YEAR})$", "", key[cut:])  # as in kW-1
        if (top := _size(key[:cut], quantity)) and (bottom := _size(rest, divisor)):
            return top / bottom / (size / divisor_size)
    return None


def is_any_unit(text: str) -> bool:
    """Whether the text is some unit, or an amount of money per something."""
    key = heading_key(text)
    quantities = (quantity for quantity in _SIZES if quantity != "year")
    money = _OTHER_MONEY.fullmatch(key) or re.fullmatch("[km]?eur(o|per|[kmg]w).*", key)
    return bool(money) or any(_size(key, quantity) for quantity in quantities)


def units_in_title(title: str, wanted: str) -> list[str]:
    """The different units of the wanted kind in words such as `values in kW` or `Load [GW]`."""
    words = re.findall(r"(?i)(?:\b(?:in|en|i|units?:?|einheit:?) +|[(\[])([kMGT]Wh?)\b", title)
    found = {unit_factor(word, wanted): word for word in words}
    return [word for factor, word in found.items() if factor]


def _unit(key: str) -> tuple[str, float]:
    return next((name, size) for name in _SIZES if (size := _size(key, name)))


def _size(key: str, quantity: str) -> float | None:
    sizes = _SIZES[quantity].items()
    return next((size for pattern, size in sizes if re.fullmatch(pattern, key)), None)
