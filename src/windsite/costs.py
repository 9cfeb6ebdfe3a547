"""Units of costs, such as `EUR/kW_e, 2020`, in terms of each other.

A user's cost table, in our names or those of PyPSA's technology-data, as our values.

The cost table, turned into the EUR and MW that PyPSA works in.
"""

import difflib
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.io.tables.messages import listed
from windsite.readers.publishers import costs as published

_SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_WORDS = {
    "yr|years?|a|y": ("yr", 1.0),
    r"1|perunit|p\.?u\.?": ("1", 1.0),
    "%": ("1", 0.01),
    "t_?(co2)?": ("t", 1.0),
    "kg_?(co2)?": ("t", 1e-3),
}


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


Key = tuple[str, str]


class _Row(NamedTuple):
    technology: str
    parameter: str
    value: float
    unit: str


def own_values(table: pd.DataFrame, bundled: pd.DataFrame) -> tuple[dict[Key, float], list[str]]:
    """Values in the bundled units by our technology and parameter, and the problems found."""
    table = table.assign(unit=table["unit"].replace(published.UNITS))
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
            problems.append(f"{row.technology} {row.parameter} {cure} or a multiple of it.")
            continue
        values[key] = row.value * factor
        both_ways = row.technology in published.ROUND_TRIP and row.unit != unit
        if key[1] == "efficiency" and both_ways and row.value > 0:
            note(f"inputs.costs: {row.technology}'s efficiency is taken as for the round trip.")
            values[key] = math.sqrt(values[key])
    unused = [row for source, row in rows.items() if source not in used]
    if not _is_published(rows) or not (values or problems):
        problems += [unknown_entry(row.technology, row.parameter, bundled.index) for row in unused]
    else:
        renamed = {technology.lower() for technology in published.TECHNOLOGIES}
        problems += [
            unknown_entry(row.technology, row.parameter, bundled.index)
            for row in unused
            if row.technology.lower() in renamed and row.parameter.lower() not in published.OTHERS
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
    names = [technology.lower(), *published.TECHNOLOGIES.get(technology, ())]
    if parameter in ("fuel", "co2") and technology in published.FUELS:
        names.append(published.FUELS[technology])
    spellings = (parameter, published.PARAMETERS.get(parameter, parameter))
    return next(((t, p) for t in names for p in spellings if (t, p) in rows), None)


def _capex(technology: str, row: _Row | None, fom_unit: str, bundled: pd.DataFrame) -> float | None:
    """Existing plant has no capex of ours, but its fixed costs may be a share of one."""
    if row is None:
        return bundled["value"].get((technology, "capex"))
    factor = unit_factor(row.unit, fom_unit.removesuffix("/yr"))
    return None if factor is None else row.value * factor


def _is_published(rows: dict[Key, _Row]) -> bool:
    names = {name for names in published.TECHNOLOGIES.values() for name in names}
    names |= set(published.FUELS.values())
    return any(
        technology in names
        or parameter in published.PARAMETERS.values()
        or row.unit in ("years", "per unit", "%/year")
        for (technology, parameter), row in rows.items()
    )


def _report(values: dict[Key, float], used: set[Key], unused: list[_Row]) -> None:
    changed = listed(dict.fromkeys(technology for technology, _ in values), 40)
    remarks = [text for name, text in published.REMARKS.items() if (name, "investment") in used]
    note(
        f"inputs.costs has technology-data's names, and gives {len(values)} values of {changed}. "
        "They are converted to our units, but not to another year's euros."
        + "".join(f" {remark}." for remark in remarks)
    )
    if unused:
        names = listed((f"{row.technology} {row.parameter}" for row in unused), 6)
        note(f"inputs.costs: the model has no use for {len(unused):,} rows: {names}.")


BUNDLED_COSTS = Path(__file__).parent / "data" / "costs.csv"
EUR_PER_MW_IN_MEUR_PER_GW = 1000
SHARES = ("efficiency", "min_level", "standing_loss")
ABOVE_ZERO = ("efficiency", "lifetime")


@dataclass(frozen=True)
class Costs:
    values: Mapping[tuple[str, str], float]
    """By technology and parameter, in the units of the bundled table."""

    @classmethod
    def build(
        cls,
        own_table: pd.DataFrame | None = None,
        overrides: Mapping[str, Mapping[str, float]] | None = None,
    ) -> "Costs":
        """The bundled table, then the user's rows, then single values from the config."""
        bundled = pd.read_csv(BUNDLED_COSTS, index_col=["technology", "parameter"])
        values = bundled["value"].astype(float).to_dict()
        spelling = {(t.lower(), p): (t, p) for t, p in values}
        own, faults = ({}, []) if own_table is None else own_values(own_table, bundled)
        problems = [f"inputs.costs: {fault}" for fault in faults]
        changes = [("inputs.costs", *key, value) for key, value in own.items()] + [
            ("model.costs", technology, parameter, value)
            for technology, row in (overrides or {}).items()
            for parameter, value in row.items()
        ]
        for place, technology, parameter, value in changes:
            if (key := spelling.get((technology.lower(), parameter.lower()))) is None:
                problems.append(f"{place}: {unknown_entry(technology, parameter, values)}")
            elif fault := _fault(key[1], value):
                problems.append(f"{place}: {technology} {parameter} {fault}.")
            else:
                values[key] = float(value)
        raise_problems(problems)
        return cls(values)

    def __getitem__(self, key: tuple[str, str]) -> float:
        return self.values[key]

    def fixed_eur_per_mw_year(self, technology: str) -> float:
        """Per MWh for battery energy, and per km as well for links."""
        return self[technology, "fom"] * EUR_PER_MW_IN_MEUR_PER_GW

    def new_eur_per_mw_year(self, technology: str, discount_rate: float) -> float:
        years = self[technology, "lifetime"]
        annuity = (
            discount_rate / (1 - (1 + discount_rate) ** -years) if discount_rate else 1 / years
        )
        investment = self[technology, "capex"] * EUR_PER_MW_IN_MEUR_PER_GW
        return investment * annuity + self.fixed_eur_per_mw_year(technology)

    def vom_eur_per_mwh(self, technology: str) -> float:
        return self[technology, "vom"] * EUR_PER_MW_IN_MEUR_PER_GW

    def thermal_eur_per_mwh(self, technology: str, co2_price_eur_per_t: float) -> float:
        fuel = self[technology, "fuel"] + co2_price_eur_per_t * self[technology, "co2"]
        return self.vom_eur_per_mwh(technology) + fuel / self[technology, "efficiency"]


def _fault(parameter: str, value: float) -> str | None:
    if math.isnan(value):
        return "is empty"
    if not 0 <= value < float("inf") or (parameter in ABOVE_ZERO and value == 0):
        return f"cannot be {value:g}"
    if parameter in SHARES and value > 1:
        return f"is {value:g}, but is a share between 0 and 1"
    return None
