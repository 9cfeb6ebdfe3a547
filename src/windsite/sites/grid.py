"""Regular longitude-latitude grids, means over their cells, and distances on the Earth."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windsite.common.gridded import find_axis

EARTH_RADIUS_KM = 6371.0072  # the sphere with the area of WGS 84
ECCENTRICITY = 0.0818191908426
SEMI_MINOR_AXIS_KM = 6356.752314245
KM_PER_NAUTICAL_MILE = 1.852
ROUNDING_DEGREES = 1e-5

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""


def grid_axis(low: float, high: float, grid_degrees: float) -> np.ndarray:
    """The multiples of the spacing from `low` to `high` inclusive."""
    first, last = np.ceil(low / grid_degrees - 1e-6), np.floor(high / grid_degrees + 1e-6)
    return snap(np.arange(first, last + 1) * grid_degrees, grid_degrees)


def grid_points(bounds: Bounds, grid_degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of every grid point within the bounds."""
    west, south, east, north = bounds
    lon, lat = np.meshgrid(
        grid_axis(west, east, grid_degrees), grid_axis(south, north, grid_degrees)
    )
    return lon.ravel(), lat.ravel()


def widened(bounds: Bounds, margin_km: float) -> Bounds:
    """Bounds that hold everything within the margin, short of crossing the date line."""
    west, south, east, north = bounds
    margin = 1.01 * np.degrees(margin_km / EARTH_RADIUS_KM)
    south, north = max(south - margin, -90), min(north + margin, 90)
    margin /= max(np.cos(np.radians(max(-south, north))), 1e-3)
    return max(west - margin, -180), south, min(east + margin, 180), north


def snap(degrees: ArrayLike, grid_degrees: float) -> np.ndarray:
    """The nearest grid coordinate. Adding zero turns -0.0 into 0.0."""
    steps = np.floor(np.asarray(degrees, float) / grid_degrees + 0.5)
    return np.round(steps * grid_degrees, 6) + 0.0


def wrap_longitude(lon: ArrayLike) -> np.ndarray:
    return (np.asarray(lon, float) + 180) % 360 - 180


def cell_area_km2(lat: ArrayLike, grid_degrees: float) -> np.ndarray:
    """Area on the WGS 84 ellipsoid of the cells centred on these latitudes."""
    centre, half = np.asarray(lat, float), grid_degrees / 2
    band = _area_from_equator(centre + half) - _area_from_equator(centre - half)
    return band * np.radians(grid_degrees)


def _area_from_equator(lat: np.ndarray) -> np.ndarray:
    """In km2 per radian of longitude."""
    x = ECCENTRICITY * np.sin(np.radians(np.clip(lat, -90, 90)))
    return SEMI_MINOR_AXIS_KM**2 / (2 * ECCENTRICITY) * (x / (1 - x**2) + np.arctanh(x))


def points_km(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Earth-centred positions on the ellipsoid, so that a k-d tree finds true neighbours."""
    lam, phi = np.radians(np.asarray(lon, float)), np.radians(np.asarray(lat, float))
    flat = 1 - ECCENTRICITY**2
    normal = SEMI_MINOR_AXIS_KM / np.sqrt(flat * (1 - (ECCENTRICITY * np.sin(phi)) ** 2))
    across = normal * np.cos(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), normal * flat * np.sin(phi)], -1)


def distance_km(lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike) -> np.ndarray:
    """Along the surface. Within 0.01% of the geodesic up to 2,000 km."""
    chord_km = np.linalg.norm(points_km(lon, lat) - points_km(to_lon, to_lat), axis=-1)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_RADIUS_KM), 1))


def position_label(lon: float, lat: float) -> str:
    """Such as 54.50N_7.75E."""
    return f"{_degrees(lat)}{'S' if lat < 0 else 'N'}_{_degrees(lon)}{'W' if lon < 0 else 'E'}"


def _degrees(value: float) -> str:
    return f"{abs(value):.3f}".removesuffix("0")


def lon_lat_grids(dataset: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    """The variables that vary with position alone, on dimensions renamed to lon and lat."""
    lon, lat = find_axis(dataset, "lon", name), find_axis(dataset, "lat", name)
    return {
        str(key): grid.drop_vars(list(grid.coords))
        .rename({lon.dims[0]: "lon", lat.dims[0]: "lat"})
        .assign_coords(lon=lon.to_numpy(), lat=lat.to_numpy())
        for key, variable in dataset.data_vars.items()
        if set((grid := variable.squeeze(drop=True)).dims) == {*lon.dims, *lat.dims}
    }


def cell_means(
    grid: xr.DataArray,
    lon: np.ndarray,
    lat: np.ndarray,
    grid_degrees: float,
    above: float = -np.inf,
) -> np.ndarray:
    """Mean of the nodes in each cell, or the nearest node where nodes are sparser, or NaN.

    Nodes that are not `above` count as missing. One row of cells is read at a time, so a global
    file at 15 arc seconds fits in memory.
    """
    node_lon, node_lat = wrap_longitude(grid["lon"]), grid["lat"].to_numpy()
    by_lon = np.argsort(node_lon)
    half_lon, half_lat = (_half_width(axis, grid_degrees) for axis in (node_lon, node_lat))
    mean = np.full(len(lon), np.nan)
    for row_lat in np.unique(lat):
        row = np.flatnonzero(lat == row_lat)
        rows = np.flatnonzero(np.abs(node_lat - row_lat) <= half_lat)
        first = np.searchsorted(node_lon[by_lon], lon[row] - half_lon)
        last = np.searchsorted(node_lon[by_lon], lon[row] + half_lon)
        columns = by_lon[first.min() : last.max()]
        if not (rows.size and columns.size):
            continue
        strip = grid.isel(lat=_covering(rows), lon=_covering(columns)).compute()
        nodes = strip.transpose("lat", "lon").to_numpy()[:, columns - columns.min()]
        nodes = np.where(nodes > above, nodes, np.nan)
        mean[row] = _range_means(nodes, first - first.min(), last - first.min())
    return mean


def _half_width(axis: np.ndarray, grid_degrees: float) -> float:
    spacing = np.median(np.diff(np.sort(axis))) if axis.size > 1 else 0
    return max(grid_degrees, float(spacing)) / 2 + ROUNDING_DEGREES


def _covering(positions: np.ndarray) -> slice:
    return slice(positions.min(), positions.max() + 1)


def _range_means(nodes: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Means of the known values in ranges of columns; NaN for a range with none."""
    total = np.append(0, np.nansum(nodes, axis=0, dtype=float).cumsum())
    count = np.append(0, np.isfinite(nodes).sum(axis=0).cumsum())
    with np.errstate(invalid="ignore"):
        return (total[last] - total[first]) / (count[last] - count[first])
