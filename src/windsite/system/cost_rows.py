"""A user's cost table, in our names or those of PyPSA's technology-data, as our values."""

import difflib
import math
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from windsite.common.notes import note
from windsite.readers.publishers import costs as published
from windsite.system.cost_units import is_share_of_investment, unit_factor
from windsite.tabular.messages import listed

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
