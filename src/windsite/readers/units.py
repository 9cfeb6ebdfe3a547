"""Units of time series."""

import re
from typing import Literal, NamedTuple

from windsite.errors import InputError
from windsite.io.tables.options import InputFile


class Unit(NamedTuple):
    name: str
    measures: Literal["load", "capacity_factor", "wind_speed"]
    factor: float  # to MW, a fraction or m/s
    per_step: bool = False


_POWERS = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}
_UNITS = {
    unit.name.lower(): unit
    for unit in (
        *(Unit(name, "load", factor) for name, factor in _POWERS.items()),
        *(Unit(f"{name}h", "load", factor, per_step=True) for name, factor in _POWERS.items()),
        *(Unit(name, "capacity_factor", 1.0) for name in ("fraction", "p.u.", "pu")),
        *(Unit(name, "capacity_factor", 0.01) for name in ("percent", "%")),
        Unit("m/s", "wind_speed", 1.0),
        Unit("km/h", "wind_speed", 1 / 3.6),
        Unit("knots", "wind_speed", 1852 / 3600),
    )
}
_NAMES = "|".join(map(re.escape, _UNITS))
_IN_HEADING = re.compile(rf"[(\[] ?({_NAMES}) ?[)\]]|(?:^|(?<=\D)(?: in |[_ ]))({_NAMES})$", re.I)


def is_unit(cell: str) -> bool:
    return cell.strip("[]() ").lower() in _UNITS


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """`DE [GW]` is DE in GW. `Demo 5 MW` is a name, and `GW` alone may be a country."""
    match = _IN_HEADING.search(heading)
    if not match or heading.lower() in ("gw", "kw", "pu"):
        return heading, None
    name = " ".join(f"{heading[: match.start()]} {heading[match.end() :]}".split())
    return name, _UNITS[(match[1] or match[2]).lower()]


def named_unit(name: str, file: InputFile) -> Unit:
    if not is_unit(name):
        known = ", ".join(unit.name for unit in _UNITS.values())
        raise InputError(f"{file.name}: the unit {name!r} is not known. Use one of {known}.")
    return _UNITS[name.strip("[]() ").lower()]
