"""Tables of the wind at several heights, as windpowerlib, metocean-api and Open-Meteo write."""

import re
from dataclasses import replace
from itertools import pairwise

from windsite.common.names import header_key
from windsite.errors import InputError
from windsite.io.tables.messages import listed, setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.table import Table
from windsite.readers.units import split_unit

USUAL_HEIGHT_M = 100
# `ws100` is left out, because it could be the name of a site.
_AT_HEIGHT = re.compile(r"windspeed(?:at)?(\d+)m?|(?:ws|wspd|wnd|speed)(\d+)m")
_NO_HEIGHT = ("windspeed", "speed", "ws")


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
