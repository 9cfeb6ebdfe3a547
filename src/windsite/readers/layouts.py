"""Which columns of a table of time series hold which series, and in which unit."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import PurePath
from typing import Literal, NamedTuple

import pandas as pd

from windsite.common.names import country_code, header_key, known_country, name_key, one_spelling
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import choice_error, listed, quoted, setting
from windsite.io.tables.numbers import MISSING, readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import Table, column_matching, plain_key
from windsite.io.tables.units import unit_factor, units_in_title


class Unit(NamedTuple):
    name: str
    measures: Literal["load", "capacity_factor", "wind_speed"]
    factor: float  # to MW, a fraction or m/s
    per_step: bool = False


_POWERS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
_UNITS = (
    *(Unit(name, "load", factor) for name, factor in _POWERS.items()),
    *(Unit(f"{name}h", "load", factor, per_step=True) for name, factor in _POWERS.items()),
    Unit("fraction", "capacity_factor", 1.0),
    Unit("percent", "capacity_factor", 0.01),
    Unit("m/s", "wind_speed", 1.0),
    Unit("km/h", "wind_speed", 1 / 3.6),
    Unit("knots", "wind_speed", 1852 / 3600),
    Unit("mph", "wind_speed", 0.44704),
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]")
# Without brackets, only units that cannot be the end of a name are known.
_ENDING = re.compile(
    r"(?i)(?:^|(?<=[^\d,])(?: in |, | ?/ ?|[_ ]))([kmg]wh?(?:_?el?)?|(?:kilo|mega|giga)watts?"
    r"|fraction|p\.u\.|pu|percent|%|m/s|km/h|kmh|knots|mph)$"
)
_FORECAST = re.compile("forecast|prognos|prevision|previst|dayahead|weekahead")
_AREA_KEYS = (
    *("countrycode", "country", "mapcode", "area", "bus", "site", "zone", "region"),
    *("pricearea", "biddingzone", "locationid"),
)
_VALUE_KEYS = ("valuescaleto100", "actualtotalload", "totalloadvalue", "load", "demand", "value")
_UNNAMED = re.compile(r"(actual|total|electricity|power|system)*(load|demand|consumption|value|)")
_OPSD_LOAD = ("load_actual_entsoe_transparency", "load_actual_entsoe_power_statistics")
_NINJA_SUFFIXES = {"onshore": "on", "offshore": "off"}


USUAL_HEIGHT_M = 100
# `ws100` is left out, because it could be the name of a site.
_AT_HEIGHT = re.compile(r"windspeed(?:at)?(\d+)m?|(?:ws|wspd|wnd|speed)(\d+)m")
_NO_HEIGHT = ("windspeed", "speed", "ws")


def is_unit(cell: str) -> bool:
    return _unit(cell) is not None


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """`DE [GW]` is DE in GW. `Demo 5 MW` and `Bank (W)` are names, and `GW` may be a country."""
    for match in (*_BRACKETED.finditer(heading), *_ENDING.finditer(heading)):
        name = " ".join(f"{heading[: match.start()]} {heading[match.end() :]}".split())
        is_name = match[0].lower() in ("(w)", "(tw)", "(kt)", "(ms)") and not (
            known_country(name) or _UNNAMED.fullmatch(header_key(name)) or "speed" in name.lower()
        )
        if (unit := _unit(match[1])) and not is_name and heading.lower() not in ("gw", "kw", "pu"):
            return name, unit
    return heading, None


def named_unit(name: str, file: InputFile) -> Unit:
    if (unit := _unit(name)) is None:
        known = ", ".join(unit.name for unit in _UNITS)
        raise InputError(f"{file.name}: the unit {name!r} is not known. Use one of {known}.")
    return unit


def load_unit_in_title(table: Table) -> Unit | None:
    stated = units_in_title(table.titles, "MW") + units_in_title(table.titles, "MWh")
    return _unit(stated[0]) if len(stated) == 1 else None


def _unit(text: str) -> Unit | None:
    if len(text) > 24 or not re.search("[a-zA-Z%]", text):
        return None
    return next((unit for unit in _UNITS if unit_factor(text, unit.name) == 1), None)


def is_forecast(text: str) -> bool:
    return bool(_FORECAST.search(plain_key(text)))


def forecast_error(
    file: InputFile, finding: str = "holds a forecast but no actual load"
) -> InputError:
    return InputError(
        f"{file.name} {finding}. Export the actual load, or ask for the forecast with "
        f"{setting('column', 'NAME')}."
    )


def note_other_columns(table: Table, used: Collection[int | None]) -> None:
    unused = [
        quoted(heading or f"column {column + 1}")
        for column, heading in enumerate(table.header)
        if column not in used and (heading or any(table.cells[column]))
    ]
    if unused:
        note(f"{table.file.name}: columns not used: {listed(unused, 30)}.")


@dataclass
class Layout:
    """`names` maps columns to series. In a long table, `areas` names each row's series instead."""

    names: dict[int, str]
    areas: pd.Series | None = None
    units: dict[int, Unit] = field(default_factory=dict)
    sum_to: str = ""
    """The country that the areas add up to."""
    later: tuple[str, ...] = ()
    """Areas that count as zero until they begin."""
    trim: bool = False
    """Empty rows at either end are hours that the publisher has only a forecast for."""


def find_layout(table: Table, time_columns: set[int], is_load: bool) -> Layout:
    headings = {c: split_unit(name) for c, name in enumerate(table.header) if c not in time_columns}
    names = {column: name for column, (name, _) in headings.items()}
    units = {column: unit for column, (_, unit) in headings.items() if unit}
    area = _first_with_key(names, _AREA_KEYS)
    if area is not None:
        del names[area]
    names = _numeric(table, names)
    layout = (
        _transparency(table, names)
        or _chosen_column(table, names)
        or (_opsd(table, names) if is_load else None)
        or (None if is_load else _wind(table, names))
        or _ninja(table, names)
        or Layout(names)
    )
    layout.units = units | layout.units
    if is_load and not table.file.column:
        actual = {c: name for c, name in layout.names.items() if not is_forecast(table.header[c])}
        if not actual:
            raise forecast_error(table.file)
        layout.names, layout.trim = actual, any(map(is_forecast, table.header))
    if area is None:
        layout = _with_final_names(table, layout, is_load)
    else:
        layout = _long(table, layout, area)
    unit_column = column_matching(table, "units?|einheit")
    unit = _unit_of_rows(table, unit_column) or (load_unit_in_title(table) if is_load else None)
    if unit and not set(layout.units) & set(layout.names):
        layout.units = dict.fromkeys(layout.names, unit)
    note_other_columns(table, {*time_columns, *layout.names, area, unit_column})
    return layout


def _unit_of_rows(table: Table, column: int | None) -> Unit | None:
    cells = [] if column is None else table.cells[column].unique().tolist()
    if len(units := set(filter(None, map(_unit, cells)))) > 1:
        raise InputError(f"{table.file.name} mixes the units {listed(cells)}. Convert them to one.")
    return units.pop() if units else None


def _first_with_key(names: dict[int, str], keys: tuple[str, ...]) -> int | None:
    columns = {header_key(name): column for column, name in names.items()}
    return next((columns[key] for key in keys if key in columns), None)


def _numeric(table: Table, names: dict[int, str]) -> dict[int, str]:
    """Leave out columns of text, and unnamed ones such as a row counter."""
    kept = {}
    for column, name in names.items():
        cells = table.cells[column]
        filled = cells[cells != ""]
        sample = [c for c in filled.iloc[:: len(filled) // 50 + 1] if c.lower() not in MISSING]
        named = table.header[column] and not re.fullmatch(r"(?i)unnamed: \d+|index", name)
        if named and (not sample or any(map(readings, sample))):
            kept[column] = name
    if not kept:
        raise InputError(
            f"{table.file.name} has no named column of numbers beside its times; its columns are "
            f"{listed(table.header)}. Give each series a heading."
        )
    return kept


def _transparency(table: Table, names: dict[int, str]) -> Layout | None:
    """ENTSO-E Transparency: `Actual Total Load [MW] - BZN|CH`, or an Area column."""
    actual = {
        column: _area_name(re.sub(r"(?i)^actual.?total.?load[ -]*", "", name))
        for column, name in names.items()
        if header_key(name).startswith("actualtotalload")
    }
    if not actual or table.file.column:
        return None
    note(f"{table.file.name}: an ENTSO-E export; the actual load is used, not the forecast.")
    return Layout(actual)


def _area_name(text: str) -> str:
    return re.sub(r"(?i)^(BZN|CTY|CTA)\|", "", text.strip())


def _chosen_column(table: Table, names: dict[int, str]) -> Layout | None:
    """The `column` option: one heading, or the ending that follows each country's code."""
    wanted = table.file.column
    if wanted is None:
        return None
    key = name_key(wanted)
    exact = {c: n for c, n in names.items() if key in (name_key(n), name_key(table.header[c]))}
    exact = exact or {c: n for c, n in names.items() if header_key(n) == header_key(wanted)}
    speed_column(table, exact)  # refuses a column at another height than the one asked for
    ending = _NINJA_SUFFIXES.get(key, wanted)
    if chosen := exact or _by_ending(table, names, ending):
        if len(chosen) == 1 and not known_country(*chosen.values()):
            chosen = dict.fromkeys(chosen, _ninja_country(table) or next(iter(chosen.values())))
        return Layout(chosen)
    raise choice_error(
        f"{table.file.name} has no column {quoted(wanted)}; it has", names.values(), "column"
    )


def _by_ending(table: Table, names: dict[int, str], ending: str) -> dict[int, str]:
    pattern = re.compile(rf"([a-z]{{2}}|gb gbn) {re.escape(name_key(ending).lower())}")
    found = {
        c: match[1] for c, name in names.items() if (match := pattern.fullmatch(name_key(name)))
    }
    if "gb gbn" in found.values():
        note(f"{table.file.name}: GB is the series GB_GBN, which leaves out Northern Ireland.")
        found = {column: code for column, code in found.items() if code != "gb"}
    return {column: code[:2] for column, code in found.items()}


def _opsd(table: Table, names: dict[int, str]) -> Layout | None:
    """Open Power System Data. Its two load collections disagree, so they are never mixed."""
    for ending in _OPSD_LOAD:
        if found := _by_ending(table, names, ending):
            note(f"{table.file.name}: an OPSD table; the countries' {ending} columns are used.")
            unit = named_unit("MW", table.file)
            return Layout(found, units=dict.fromkeys(found, unit))
    return None


def _wind(table: Table, names: dict[int, str]) -> Layout | None:
    if (column := speed_column(table, names)) is None:
        return None
    note(f"{table.file.name}: the wind speed is taken from {quoted(table.header[column])}.")
    return Layout({column: PurePath(table.file.name).stem})


def _ninja(table: Table, names: dict[int, str]) -> Layout | None:
    """Renewables.ninja: a point's output in kW, or a country's capacity factors."""
    file = table.file
    if (
        column := _first_with_key(names, ("electricity", "output"))
    ) is not None and "ninja" in table.titles.lower():
        capacity = re.search(r'capacity"*: "*(\d+\.?\d*)', table.titles)
        if not capacity or not float(capacity[1]):
            raise InputError(
                f"{file.name} does not state the capacity that its output in kW belongs to. "
                "Download it from Renewables.ninja again and keep the lines that begin with #."
            )
        note(f"{file.name}: output in kW was divided by the stated capacity, {capacity[1]} kW.")
        unit = Unit("kW", "capacity_factor", 1 / float(capacity[1]))
        return Layout({column: PurePath(file.name).stem}, units={column: unit})
    fleets = {c: n for c, n in names.items() if header_key(n) in ("national", *_NINJA_SUFFIXES)}
    if len(fleets) > 1:
        raise InputError(
            f"{file.name} holds the fleets {listed(fleets.values())}. "
            f"Choose one, as in {setting('column', 'onshore')}."
        )
    if fleets and (country := _ninja_country(table) or file.country):
        note(f"{file.name}: the column {listed(fleets.values())} is taken as {country}.")
        return Layout(dict.fromkeys(fleets, country))
    return None


def _ninja_country(table: Table) -> str | None:
    if found := re.search(
        r"ninja[-_]\w+?[-_]country[-_]([A-Z]{2})[-_]", table.titles + table.file.name
    ):
        return found[1]
    title = table.titles.partition("\n")[0]
    parts = title.split(" - ") if "renewables.ninja" in title.lower() else []
    return next((code for part in parts if (code := known_country(part))), None)


def _long(table: Table, layout: Layout, area: int) -> Layout:
    if len(layout.names) > 1:
        column = _first_with_key(layout.names, _VALUE_KEYS)
        if column is None:
            raise _several_series(table, layout)
        note(f"{table.file.name}: values are taken from the column {table.header[column]}.")
        layout.names = {column: ""}
    cells = table.cells[area]
    if (cells == "").any():
        raise InputError(f"{table.place((cells == '').idxmax(), area)} is empty. Fill it in.")
    distinct = cells.unique().tolist()
    areas = one_spelling([_area_name(name) for name in distinct])
    if table.file.country and len(set(areas)) == 1:
        areas = [renamed(table, areas[0])] * len(areas)
    layout.areas = cells.map(dict(zip(distinct, areas, strict=True)))
    return layout


def _with_final_names(table: Table, layout: Layout, is_load: bool) -> Layout:
    file = table.file
    names = {column: country_code(name) for column, name in layout.names.items()}
    if is_load and len(names) > 1 and not any(map(known_country, names.values())):
        column = _first_with_key(names, _VALUE_KEYS)
        if column is not None:
            note(f"{file.name}: values are taken from the column {table.header[column]}.")
            names = {column: names[column]}
    if file.country:
        names = {c: n for c, n in names.items() if name_key(n) == name_key(file.country)} or names
        if len(names) > 1:
            raise _several_series(table, layout)
        names = {column: renamed(table, name) for column, name in names.items()}
    seen: dict[str, int] = {}
    for column, name in names.items():
        if not name or (is_load and _UNNAMED.fullmatch(header_key(name))):
            raise InputError(
                f"{file.name} does not say whose series {quoted(table.header[column])} is. "
                f"Name the country or site with {setting('country', 'CODE')}."
            )
        if (other := seen.setdefault(name_key(name), column)) != column:
            raise InputError(
                f"{file.name}: the columns {quoted(table.header[other])} and "
                f"{quoted(table.header[column])} both hold {name}. Remove or rename one."
            )
    layout.names = names
    return layout


def renamed(table: Table, name: str) -> str:
    file = table.file
    wanted = country_code(file.country or name)
    if known_country(name) not in (None, wanted) and not file.column:
        raise InputError(
            f"{file.name} holds {name}, not {wanted}. Remove the country setting, or to let "
            f"{name} stand in for {wanted}, add {setting('column', name)}."
        )
    if known_country(name) not in (None, wanted):
        note(f"{file.name}: the series of {name} stands in for {wanted}.")
    return wanted


def _several_series(table: Table, layout: Layout) -> InputError:
    finding = f"{table.file.name} has several columns that could hold the series:"
    return choice_error(finding, layout.names.values(), "column")


def with_heights(table: Table) -> Table:
    """Join windpowerlib's two header rows, of variables and of heights, into one."""
    rows = [*table.title_rows, table.header]
    for names, heights in pairwise(row + [""] * (len(table.header) - len(row)) for row in rows):
        levels = [min(readings(cell).values(), default=None) for cell in heights]
        at = [h for name, h in zip(names, levels, strict=False) if header_key(name) == "windspeed"]
        if at and None not in at:
            header = [
                own if level is None else f"{name}_{level:g}m"
                for own, name, level in zip(table.header, names, levels, strict=False)
            ]
            return replace(table, header=header)
    return table


def title_values(table: Table) -> dict[str, str]:
    """What stands above the header as a row of names over a row of values, as in Open-Meteo."""
    for names, values in pairwise(table.title_rows):
        if "latitude" in (keys := [header_key(name) for name in names]):
            return dict(zip(keys, values, strict=False))
    return {}


def stated_zone(table: Table) -> str | None:
    """Open-Meteo shifts all its times by one offset, whatever the season."""
    seconds = readings(title_values(table).get("utcoffsetseconds", "")).values()
    hours = [int(s // 3600) for s in seconds if s % 3600 == 0 and abs(s) <= 12 * 3600]
    if hours:
        return f"Etc/GMT{-hours[0]:+d}" if hours[0] else "UTC"
    return None


def height_in(heading: str) -> int | None:
    match = _AT_HEIGHT.fullmatch(header_key(split_unit(heading)[0]))
    return int(match[1] or match[2]) if match else None


def speed_column(table: Table, names: dict[int, str]) -> int | None:
    """The wind speed at `height_m`, or else nearest to 100 m, if the headings tell of one."""
    wanted = table.file.height_m
    heights = {column: height for column in names if (height := height_in(names[column]))}
    if not heights:
        plain = (column for column, name in names.items() if header_key(name) in _NO_HEIGHT)
        return next(plain, None) if wanted else None
    column = min(heights, key=lambda column: abs(heights[column] - (wanted or USUAL_HEIGHT_M)))
    if wanted and heights[column] != wanted:
        raise InputError(
            f"{table.file.name} has the wind speed at {listed(heights.values())} m, not at "
            f"{wanted:g} m. Name one of these, as in {setting('height_m', str(heights[column]))}."
        )
    if list(heights.values()).count(heights[column]) > 1:
        raise InputError(
            f"{table.file.name} has several wind speeds at {heights[column]} m. Name each after "
            f"its site, or choose one with {setting('column', 'NAME')}."
        )
    return column
