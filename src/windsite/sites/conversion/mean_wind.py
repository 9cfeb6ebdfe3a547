"""A map of mean wind speed, and the factor that scales each site's wind to it.

The map is a table, a raster such as a GeoTIFF, or a NetCDF grid.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windsite.common.gridded import open_netcdf
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.files import first_bytes
from windsite.io.tables.messages import listed, setting
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, locate
from windsite.readers.layouts import is_unit, named_unit
from windsite.readers.places import read_places
from windsite.readers.rasters import NETCDF_MARKS, open_raster
from windsite.sites.grid import ROUNDING_DEGREES, cell_means, lon_lat_grids, points_km

BORROW_KM = 200
"""How far a site beyond the map may be from the site whose factor it takes."""
LONG_RUN_HOURS, YEAR_HOURS = 5 * 8760, 8760
PLAUSIBLE_FACTORS = (2 / 3, 3 / 2)


@dataclass(frozen=True, eq=False)
class MeanWind:
    name: str
    sites: pd.DataFrame
    """lon, lat and map_ms, which is NaN beyond the map. Also reference_ms, if that is known."""
    height_m: float

    def scale(self, names: pd.Index, period_ms: np.ndarray, hours: int) -> np.ndarray:
        """`period_ms` is each site's mean over the study's hours, at the map's height."""
        sites = self.sites.loc[names]
        has_reference = "reference_ms" in sites
        long_run_ms = sites["reference_ms"].to_numpy() if has_reference else period_ms
        factor = sites["map_ms"].to_numpy() / np.where(long_run_ms > 0, long_run_ms, np.nan)
        known = np.isfinite(factor)
        if not known.any():
            raise InputError(f"inputs.mean_wind: {self.name} covers no site that has wind.")
        low, typical, high = np.quantile(factor[known], [0, 0.5, 1])
        plausible = PLAUSIBLE_FACTORS[0] <= typical <= PLAUSIBLE_FACTORS[1]
        if not plausible and (has_reference or hours >= YEAR_HOURS):
            raise InputError(
                f"inputs.mean_wind: {self.name} has {typical:.2f} times the weather's mean wind. "
                "Check that its unit is m/s, and inputs.mean_wind_height_m."
            )
        note(
            f"The wind is scaled to {self.name}, by factors from {low:.2f} to {high:.2f} "
            f"(median {typical:.2f})."
        )
        if not has_reference and hours < LONG_RUN_HOURS:
            note(
                f"The study's {hours // 24:,} days as a whole get the long-run mean of the map, "
                "however windy or calm they were. To keep that, give inputs.mean_wind_reference."
            )
        return factor if known.all() else self._beyond_map(sites, factor, known)

    def _beyond_map(self, sites: pd.DataFrame, factor: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Left as they are, such sites would win or lose by the weather's bias alone."""
        points = points_km(sites["lon"], sites["lat"])
        gap_km, nearest = KDTree(points[known]).query(points)
        far = gap_km > BORROW_KM
        message = f"{(~known).sum():,} of {len(sites):,} sites lie beyond {self.name}, such as "
        message += f"{sites.index[~known][0]}. Each takes the factor of the nearest site on the map"
        unscaled = f", but {far.sum():,} have none within {BORROW_KM} km and are not scaled"
        note(f"{message}{unscaled if far.any() else ''}.")
        return np.where(known, factor, np.where(far, 1.0, factor[known][nearest]))


PLAUSIBLE_MS = (3, 14)
_SPEED_NAMES = [
    f"{name}{unit}"
    for name in ("wind_speed", "mean_wind_speed", "mean_wind", "wind", "speed", "ws", "value")
    for unit in ("", "_ms")
]
_METRES_PER_SECOND = re.compile(r"m(et(er|re)s?)? ?(/ ?s\w*|per second|\.? ?s(\*\*|\^)?-1)", re.I)


def read_mean_wind(
    file: InputFile | None,
    sites: pd.DataFrame,
    cell_degrees: float,
    height_m: float = 100,
    reference: InputFile | None = None,
) -> MeanWind | None:
    """The mean over each site's cell. With `cell_degrees` 0, the map's value at the site."""
    if file is None:
        return None
    places = sites[["lon", "lat"]].astype(float)
    speeds = {"map_ms": _speeds_ms(file, places, cell_degrees)}
    if reference:
        speeds["reference_ms"] = _speeds_ms(reference, places, cell_degrees)
    return MeanWind(file.name, places.assign(**speeds), height_m)


def _speeds_ms(file: InputFile, places: pd.DataFrame, cell_degrees: float) -> np.ndarray:
    lon, lat = places.to_numpy().T
    if raster := open_raster(file, tuple(_SPEED_NAMES)):
        speeds, own_unit = raster.cell_means(lon, lat, cell_degrees, above=0), raster.attrs["units"]
    else:
        read = _from_netcdf if first_bytes(file).startswith(NETCDF_MARKS) else _from_table
        speeds, own_unit = read(file, lon, lat, cell_degrees)
    speeds = speeds * _ms_per_unit(file.unit or own_unit, file)
    if np.isnan(speeds).all():
        raise InputError(
            f"The map of mean wind {file.name} covers none of the sites, which lie at longitudes "
            f"{lon.min():g} to {lon.max():g} and latitudes {lat.min():g} to {lat.max():g}. Check "
            "its area, and that longitude and latitude are not swapped."
        )
    if not PLAUSIBLE_MS[0] <= (typical := np.nanmedian(speeds)) <= PLAUSIBLE_MS[1]:
        raise InputError(
            f"{file.name} gives the sites a mean wind of about {typical:.3g}, which no sea has in "
            f"m/s. Check that it maps wind speed, and name its unit, as in "
            f"{setting('unit', 'km/h')}."
        )
    if (odd := speeds > 2 * PLAUSIBLE_MS[1]).any():
        raise InputError(
            f"{file.name} gives {places.index[odd][0]} a mean wind of {speeds[odd][0]:.4g} m/s. "
            "If such values stand for no data, leave them empty."
        )
    return speeds


def _ms_per_unit(name: str, file: InputFile) -> float:
    if not name or _METRES_PER_SECOND.fullmatch(name.strip()):
        return 1.0
    if not is_unit(name) or (unit := named_unit(name, file)).measures != "wind_speed":
        raise InputError(
            f"{file.name} is in the unit '{name}', but a map of mean wind must be in m/s, km/h or "
            f"knots. If it is, say so, as in {setting('unit', 'm/s')}."
        )
    return unit.factor


def _from_table(
    file: InputFile, lon: np.ndarray, lat: np.ndarray, cell_degrees: float
) -> tuple[np.ndarray, str]:
    names = file.column.replace(" ", "_") if file.column else " ".join(_SPEED_NAMES)
    name = "column" if file.column else "wind_speed"
    field = Field(name, names, "number", True, True, low=-np.inf, own_unit="m/s")
    source, table = read_places(file, [field])
    if file.unit and (found := locate(source, field)):  # the option overrules the heading
        table[name] /= found.factor
    places = table[["lon", "lat"]].to_numpy(float)
    speeds = table[field.name].to_numpy(float)
    # A point stands for the map up to halfway to its neighbours.
    distinct = np.unique(places, axis=0)
    spacing = KDTree(distinct).query(distinct, k=[2], p=np.inf)[0] if len(distinct) > 1 else 0
    steps = [np.diff(np.unique(axis)) for axis in distinct.T]
    spacing = max([np.median(spacing), *(np.median(step) for step in steps if step.size)])
    reach = max(cell_degrees, spacing) / 2 + ROUNDING_DEGREES
    places, speeds = places[speeds > 0], speeds[speeds > 0]
    within = KDTree(places).query_ball_point(np.column_stack([lon, lat]), reach, p=np.inf)
    return np.array([speeds[rows].mean() if rows else np.nan for rows in within]), ""


def _from_netcdf(
    file: InputFile, lon: np.ndarray, lat: np.ndarray, cell_degrees: float
) -> tuple[np.ndarray, str]:
    with open_netcdf(Path(file.path), file.name, decode_times=False) as dataset:
        grids = lon_lat_grids(dataset, file.name)
        named = [name for name in grids if name.lower() in _SPEED_NAMES] or list(grids)
        named = [file.column] if file.column else named
        if len(named) != 1 or named[0] not in grids:
            raise InputError(
                f"{file.name} must hold one mean wind speed over longitude and latitude alone. "
                f"Such grids in it: {listed(list(grids)) if grids else 'none'}. Average it over "
                f"time, or choose one, as in {setting('column', 'wind_speed')}."
            )
        grid = grids[named[0]]
        return cell_means(grid, lon, lat, cell_degrees, above=0), str(grid.attrs.get("units", ""))
