"""Wind as a table with positions: a point from a wind library, or a grid saved as CSV."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.names import header_key
from windsite.errors import InputError
from windsite.io.tables.messages import listed
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import locate
from windsite.io.tables.table import Table
from windsite.io.tables.times import Stamps, hourly_means, to_utc
from windsite.io.weather.field import ROUGHNESS, quantity_named, wind_heights
from windsite.readers.layouts import height_in, split_unit, title_values
from windsite.readers.places import COORDINATES, placed_records
from windsite.readers.timeseries import read_time_table


def table_dataset(path: Path) -> xr.Dataset:
    """Hourly speeds and roughness, on a grid if the positions fill one and else by point."""
    try:
        timed, _ = read_time_table(InputFile(path=str(path)))
        table, stamps = timed.table, timed.stamps()
        values, places = _values(table), _positions(table)
        hourly = {}
        for place, rows in places.groupby(["lat", "lon"]).indices.items():
            own = Stamps(*(part[rows] for part in stamps))
            times = to_utc(table, own, values.index[rows], timed.zone)
            hourly[place] = hourly_means(table, values.iloc[rows], times, per_step=False)
    except InputError as error:
        raise InputError(
            f"{error}\nA table of weather takes no settings. Mend the file, or give it as a "
            "site's wind_speed in inputs.sites, and look at it with `windsite read series`."
        ) from None
    frame = pd.concat(hourly.values(), keys=range(len(hourly)), names=["point", "time"])
    lat, lon = np.array(list(hourly)).T
    dataset = frame.astype("float32").to_xarray()
    dataset = dataset.assign_coords(lat=("point", lat), lon=("point", lon))
    if len(set(lat)) * len(set(lon)) == len(lat) and min(len(set(lat)), len(set(lon))) > 2:
        return dataset.set_index(point=["lat", "lon"]).unstack("point")
    return dataset


def _values(table: Table) -> pd.DataFrame:
    columns = {}
    for column, heading in enumerate(table.header):
        name, unit = split_unit(heading)
        height_m = height_in(name)
        if quantity := f"speed{height_m}" if height_m else quantity_named(header_key(name)):
            columns[quantity] = table.numbers(column) * (unit.factor if unit else 1)
    if not (heights := wind_heights(columns)):
        raise InputError(
            f"{table.file.name} has no wind at a stated height, such as wind_speed_100m, or u100 "
            f"and v100; its columns are {listed(table.header)}."
        )
    speeds = {
        f"ws{h}": columns[f"speed{h}"]
        if f"speed{h}" in columns
        else np.hypot(columns[f"u{h}"], columns[f"v{h}"])
        for h in heights
    }
    return pd.DataFrame(speeds | {key: columns[key] for key in {ROUGHNESS} & set(columns)})


def _positions(table: Table) -> pd.DataFrame:
    if all(locate(table, field) for field in COORDINATES):
        return placed_records(table, ())
    stated = title_values(table)
    for axis, degrees in re.findall(r"(?i)(l\w+itude)[:= ]+(-?\d+\.?\d*)", table.titles):
        stated[axis.lower()] = degrees
    try:
        lon, lat = (float(stated[axis].replace(",", ".")) for axis in ("longitude", "latitude"))
    except (KeyError, ValueError):
        raise InputError(
            f"{table.file.name} does not say where its wind is. Add the columns lon and lat."
        ) from None
    return pd.DataFrame({"lon": lon, "lat": lat}, table.cells.index)
