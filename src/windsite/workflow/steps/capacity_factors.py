"""Capacity factors of the screened cells, or of the user's own sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.config.inputs import SiteSet
from windsite.config.sections import Conversion
from windsite.errors import Problems, StoredFileError
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.gap_filling import load_series
from windsite.sites.conversion.convert import Pieces, convert_wind
from windsite.sites.conversion.deficits import convert_capacity_factors
from windsite.sites.conversion.mean_wind import read_mean_wind
from windsite.sites.own_sites import sites_with_output
from windsite.sites.wakes import BY_DEFICIT


def build_capacity_factors(
    cells: Path,
    weather: list[Path],
    conversion: Conversion,
    smoothing: str,
    step_hours: int,
    grid_degrees: float = 0.25,
    mean_wind: InputFile | None = None,
    mean_wind_height_m: float = 100,
    mean_wind_reference: InputFile | None = None,
    weather_seed: int | None = None,
) -> xr.Dataset:
    """`weather_seed` is given where the study's weather is synthetic."""
    sites = read_frame(cells, "site")
    months = [partial(_month, path, sites, weather_seed) for path in weather]
    wind_map = read_mean_wind(
        mean_wind, sites, grid_degrees, mean_wind_height_m, mean_wind_reference
    )
    settings = conversion.model_copy(update={"smoothing": smoothing})
    return convert_wind(months, sites["country"], settings, step_hours, wind_map)


def _month(path: Path, cells: pd.DataFrame, seed: int | None) -> xr.Dataset:
    """Extracted weather outlives a change to the screening's code, which may find other cells."""
    month = read_dataset(path)
    new = cells.drop(month.indexes["site"], errors="ignore")
    if new.empty:
        return month
    if seed is None:
        raise StoredFileError(
            f"{path} was extracted before the screening found {len(new)} of its cells, such as "
            f"{new.index[0]}. Move the study's months out of {path.parent}, and run again."
        )
    from windsite.synthetic.weather import synthetic_wind_at

    added = synthetic_wind_at(new, month.indexes["time"], seed)
    return xr.concat([month[list(added)], added], "site", coords="minimal", compat="override")


def read_capacity_factors(
    sites: list[SiteSet],
    site_countries: list[str],
    countries: list[str],
    period: Period,
    conversion: Conversion,
    smoothing: str,
    step_hours: int,
    mean_wind: InputFile | None = None,
    mean_wind_height_m: float = 100,
    mean_wind_reference: InputFile | None = None,
    weather: Sequence[Path] = (),
    grid_degrees: float = 0.25,
) -> xr.Dataset:
    """Of the candidates, and of the existing farms in the study's other countries.

    `weather` has the months at the cells that lease areas cover.
    """
    parts, settings = [], conversion.model_copy(update={"smoothing": smoothing})
    hours = period.times()
    with Problems() as problems:
        for site_set in sites:
            with problems.caught():
                table = site_set.table
                rows = sites_with_output(table, site_countries, countries, site_set.is_leases)
                if rows.empty:
                    continue
                if site_set.is_leases:
                    months = [partial(read_dataset, path) for path in weather]
                    maps = mean_wind, mean_wind_height_m, mean_wind_reference
                    parts.append(_of_leases(rows, months, settings, step_hours, grid_degrees, maps))
                    continue
                names = list(rows.index)
                if site_set.capacity_factors:
                    gross = load_series(site_set.capacity_factors, names, hours, "capacity_factor")
                    if mean_wind:
                        note(f"{table.name}: capacity factors are not scaled to inputs.mean_wind.")
                    parts.append(convert_capacity_factors(gross, settings, step_hours))
                    continue
                wind_map = read_mean_wind(
                    mean_wind, rows, 0, mean_wind_height_m, mean_wind_reference
                )
                wind = [_wind(site_set, names, hours).copy]
                parts.append(convert_wind(wind, rows["country"], settings, step_hours, wind_map))
    if not parts:
        parts = [convert_capacity_factors(pd.DataFrame(index=hours), settings, step_hours)]
    kept = [name for name in ("capacity_factor", BY_DEFICIT) if name in parts[0]]
    joined = xr.concat([part[kept] for part in parts], "site", join="exact")
    joined["capacity_factor"].attrs["units"] = "1"
    return joined


def _of_leases(
    leases: pd.DataFrame,
    months: Pieces,
    settings: Conversion,
    step_hours: int,
    grid_degrees: float,
    maps: tuple[InputFile | None, float, InputFile | None],
) -> xr.Dataset:
    """A lease's part of each cell is converted like a cell, and the parts are averaged by area."""
    from windsite.sites.leases import tile_means, tiles_of  # cells need no geodata

    tiles = tiles_of(leases, grid_degrees)
    tiles.index = part_of = pd.Index(tiles["site"] + " in " + tiles["cell"], name="part")
    by_part = tiles.groupby("part")
    parts = by_part.first().assign(share=by_part["share"].sum())
    cells = parts.assign(lon=parts["cell_lon"], lat=parts["cell_lat"])
    # The reference describes the weather, and so the whole cell. The map is read within the lease.
    wind_map = read_mean_wind(maps[0], cells, grid_degrees, *maps[1:])
    if wind_map and (within := read_mean_wind(maps[0], tiles, 0)):
        speeds_ms = tile_means(within.sites["map_ms"].to_numpy(), tiles, part_of.to_series())
        wind_map = replace(wind_map, sites=wind_map.sites.assign(map_ms=speeds_ms))

    def at_parts(month: Callable[[], xr.Dataset]) -> xr.Dataset:
        return month().sel(site=list(parts["cell"])).assign_coords(site=list(parts.index))

    pieces = [partial(at_parts, month) for month in months]
    country = parts["site"].map(leases["country"])
    converted = convert_wind(pieces, country, settings, step_hours, wind_map)
    outputs = converted[[name for name in ("capacity_factor", BY_DEFICIT) if name in converted]]
    means = []
    for name, own in parts.groupby("site"):
        shares = xr.DataArray(own["share"].to_numpy(np.float32), {"site": list(own.index)})
        mean = (outputs.sel(site=shares["site"]) * shares).sum("site").clip(0, 1)
        largest = outputs.sel(site=[own["share"].idxmax()])  # its turbine casts the wakes
        turbine = {key: x.variable for key, x in largest.coords.items() if x.dims == ("site",)}
        means.append(mean.expand_dims("site").assign_coords(turbine | {"site": [name]}))
    return xr.concat(means, "site").transpose(..., "site", "time")


def _wind(site_set: SiteSet, names: list[str], hours: pd.DatetimeIndex) -> xr.Dataset:
    height = {"height_m": site_set.height_m}
    files = [file.model_copy(update=height) for file in site_set.wind_speed or []]
    speed = load_series(files, names, hours, "wind_speed").to_numpy(np.float32)
    return xr.Dataset(
        {"wind_speed": (("time", "site"), speed, height)},
        {"time": hours.to_numpy(), "site": names},
    )
