"""A user's cost table, in our names or in those of PyPSA's technology-data."""

import difflib
import math
import re
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.io.tables.messages import listed
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import (
    Field,
    note_unused_columns,
    read_named_table,
    records,
    row_problems,
)

# The names in technology-data are compared in lower case.
# Each of our technologies, and the published ones that give its values, best first.
TECHNOLOGIES = {
    "offshore": ("offwind",),
    "onshore": ("onwind",),
    "pv_utility": ("solar-utility", "solar"),
    "pv_distributed": ("solar-rooftop", "solar"),
    "reservoir": ("hydro",),
    "battery_power": ("battery inverter",),
    "battery_energy": ("battery storage",),
    "AC": ("hvac overhead",),
    "DC": ("hvdc submarine",),
    **{
        f"offshore_{current}_{ours}": (f"offwind-{current}-{theirs}",)
        for current in ("ac", "dc")
        for ours, theirs in {
            "station": "station",
            "sea_cable": "connection-submarine",
            "land_cable": "connection-underground",
        }.items()
    },
}
FUEL_NAMES = {"OCGT": "gas", "CCGT": "gas", "nuclear": "uranium"}
"""These give only the price and the emissions."""
PARAMETERS = {"capex": "investment", "co2": "co2 intensity"}
OTHERS = ("investment", "fom", "vom", "lifetime", "efficiency", "discount rate")
"""Parameters that are no misspelling, even where the model has no use for them."""
ROUND_TRIP = ("PHS", "battery inverter")
"""Their efficiency is for the way in and out together, and ours is for each way."""
UNITS = {"tCO2/MWth": "t/MWh_th", "per unit charge/discharge": "1"}
"""What the units of older releases mean. An efficiency in our own unit is for each way."""
REMARKS = {
    "offwind": "offwind's investment leaves out the grid connection, which only "
    "model.site_costs: by_site adds",
    "hvdc submarine": "DC links are priced as HVDC submarine, without converters",
}
MAX_RATIO = 50
"""A value this many times above or below the bundled one is likely in another unit."""
_FIELDS = (
    Field("technology", kind="text", required=True),
    Field("parameter", kind="text", required=True),
    Field("value", required=True, may_be_empty=True, low=-math.inf),
    Field("unit", "units", "text", required=True, may_be_empty=True),
    Field("source", "reference", "text", may_be_empty=True),
)


_SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_WORDS = {
    "yr|years?|a|y": ("yr", 1.0),
    r"1|perunit|p\.?u\.?": ("1", 1.0),
    "%": ("1", 0.01),
    "t_?(co2)?": ("t", 1.0),
    "kg_?(co2)?": ("t", 1e-3),
}


Key = tuple[str, str]


class _Row(NamedTuple):
    technology: str
    parameter: str
    value: float
    unit: str
    place: str


def read_costs(file: InputFile) -> pd.DataFrame:
    """technology, parameter, value, unit, source. Units are passed on as they are written.

    Each row is indexed by its file and line, which messages then name.
    """
    table = read_named_table(file, _FIELDS)
    costs = records(table, _FIELDS)
    entries = costs["technology"] + ", " + costs["parameter"]
    repeated = entries[entries.str.casefold().duplicated()]
    raise_problems(row_problems(table, repeated, "{} is given twice. Keep one row."))
    columns = [field.name for field in _FIELDS]
    note_unused_columns(table, _FIELDS)
    return costs.reindex(columns=columns, fill_value="").rename(index=table.place)


def own_values(
    table: pd.DataFrame, bundled: pd.DataFrame
) -> tuple[dict[Key, tuple[float, str]], list[str]]:
    """By our technology and parameter, each value in the bundled unit and where it was given.
    Then the problems found."""
    places = [place if isinstance(place, str) else "inputs.costs" for place in table.index]
    table = table.assign(unit=table["unit"].replace(UNITS), place=places)
    given = (_Row(*row) for row in table[list(_Row._fields)].to_numpy())
    rows = {
        (row.technology.lower().rstrip("."), row.parameter.lower().rstrip(".")): row
        for row in given
    }
    values, used, problems = {}, set(), []
    for key, unit in bundled["unit"].items():
        if (source := _source(key, rows)) is None:
            continue
        row = rows[source]
        used.add(source)
        if key[1] == "fom" and is_share_of_investment(row.unit):
            investment = _source((key[0], "capex"), rows)
            used.add(investment or source)
            capex = _capex(key[0], rows[investment] if investment else None, unit, bundled)
            factor = None if capex is None else capex / 100
            cure = f"is in '{row.unit}', which needs an investment in '{unit.removesuffix('/yr')}'"
        else:
            factor, cure = (
                unit_factor(row.unit, unit),
                f"is in '{row.unit}', but must be given in '{unit}'",
            )
        if factor is None:
            problems.append(
                f"{row.place}: {row.technology} {row.parameter} {cure} or a multiple of it."
            )
            continue
        value = row.value * factor
        both_ways = row.technology in ROUND_TRIP and row.unit != unit
        if key[1] == "efficiency" and both_ways and row.value > 0:
            note(f"{row.place}: {row.technology}'s efficiency is taken as for the round trip.")
            value = math.sqrt(value)
        values[key] = (value, row.place)
        usual = bundled["value"][key]
        if value > 0 and usual > 0 and not 1 / MAX_RATIO < value / usual < MAX_RATIO:
            note(
                f"{row.place}: {row.technology} {row.parameter} comes to {value:g} {unit}, where "
                f"the bundled table has {usual:g}. Check its unit."
            )
    unused = [row for source, row in rows.items() if source not in used]
    if not _is_published(rows) or not (values or problems):
        problems += [
            f"{row.place}: {unknown_entry(row.technology, row.parameter, bundled.index)}"
            for row in unused
        ]
    else:
        renamed = {technology.lower() for technology in TECHNOLOGIES}
        problems += [
            f"{row.place}: {unknown_entry(row.technology, row.parameter, bundled.index)}"
            for row in unused
            if row.technology.lower() in renamed and row.parameter.lower() not in OTHERS
        ]
        _report(values, used, unused)
    return values, problems


def unknown_entry(technology: str, parameter: str, known: Collection[Key]) -> str:
    """Only a misspelt parameter gets a guess: a name near ours is often another thing."""
    if not (own := [p for t, p in known if t.lower() == technology.lower()]):
        names = listed(dict.fromkeys(t for t, _ in known), 40)
        return f"the model has no technology '{technology}'. It has {names}."
    close = difflib.get_close_matches(parameter.lower(), own, n=1, cutoff=0.8)
    if close and all(parameter.lower() != p for _, p in known):
        return (
            f"the model has no '{technology} {parameter}'. Did you mean '{technology} {close[0]}'?"
        )
    return f"the model has no '{technology} {parameter}'. For {technology} it has {listed(own)}."


def _source(key: Key, rows: dict[Key, _Row]) -> Key | None:
    technology, parameter = key
    names = [technology.lower(), *TECHNOLOGIES.get(technology, ())]
    if parameter in ("fuel", "co2") and technology in FUEL_NAMES:
        names.append(FUEL_NAMES[technology])
    spellings = (parameter, PARAMETERS.get(parameter, parameter))
    return next(((t, p) for t in names for p in spellings if (t, p) in rows), None)


def _capex(technology: str, row: _Row | None, fom_unit: str, bundled: pd.DataFrame) -> float | None:
    """Existing plant has no capex of ours, but its fixed costs may be a share of one."""
    if row is None:
        return bundled["value"].get((technology, "capex"))
    factor = unit_factor(row.unit, fom_unit.removesuffix("/yr"))
    return None if factor is None else row.value * factor


def _is_published(rows: dict[Key, _Row]) -> bool:
    names = {name for names in TECHNOLOGIES.values() for name in names}
    names |= set(FUEL_NAMES.values())
    return any(
        technology in names
        or parameter in PARAMETERS.values()
        or row.unit in ("years", "per unit", "%/year")
        for (technology, parameter), row in rows.items()
    )


def _report(values: Collection[Key], used: set[Key], unused: list[_Row]) -> None:
    changed = listed(dict.fromkeys(technology for technology, _ in values), 40)
    remarks = [text for name, text in REMARKS.items() if (name, "investment") in used]
    note(
        f"inputs.costs has technology-data's names, and gives {len(values)} values of {changed}. "
        "They are converted to our units, but not to another year's euros."
        + "".join(f" {remark}." for remark in remarks)
    )
    if unused:
        names = listed((f"{row.technology} {row.parameter}" for row in unused), 6)
        note(f"inputs.costs: the model has no use for {len(unused):,} rows: {names}.")


def unit_factor(given: str, wanted: str) -> float | None:
    """What a value in `given` is multiplied by to be in `wanted`, if it can be."""
    (kinds, size), (wanted_kinds, wanted_size) = _parsed(given), _parsed(wanted)
    # A plain MWh may be fuel or electricity, and so may a plain MW.
    plain = [kind.removesuffix("_th") for kind in wanted_kinds]
    electric = [kind.removesuffix("_e") for kind in kinds]
    fits = kinds == plain or electric == wanted_kinds
    return size / wanted_size if fits else None


def is_share_of_investment(unit: str) -> bool:
    return "%" in unit and _parsed(unit)[0] in (["1"], ["1", "yr"])


def _parsed(unit: str) -> tuple[list[str], float]:
    text = re.sub(r"\s|[()]|[,_-]? ?(19|20)\d\d-?", "", unit.lower().replace("€", "eur"))
    (kind, size), *below = map(_part, text.split("/"))
    for _, divisor in below:
        size /= divisor
    return [kind, *sorted(name for name, _ in below)], size


def _part(word: str) -> tuple[str, float]:
    if money := re.fullmatch(r"([km]?)euro?", word):
        return "eur", _SIZES[money[1]]
    if power := re.fullmatch(r"([kmgt])(wh?)_?(?:(e)l?|(th))?", word):
        form = power[3] or power[4]
        return power[2] + (f"_{form}" if form else ""), _SIZES[power[1]]
    return next((known for words, known in _WORDS.items() if re.fullmatch(words, word)), (word, 1))
