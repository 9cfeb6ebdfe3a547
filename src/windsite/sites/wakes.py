"""The wind that each farm loses to its own turbines and to the farms around it.

The model is TurbOPark, which adds squared speed deficits. Their mean over wind directions depends
only on the distance between two turbines, so the sum over two farms is an integral over their
areas. Output is stored at a few deficits, and interpolated for each siting.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from windsite.errors import InputError
from windsite.sites.grid import EARTH_RADIUS_KM, points_km, wrap_longitude

if TYPE_CHECKING:
    from windsite.sites.outline_wakes import Footprint

REACH_KM = 100
"""Farms whose edges are further apart do not meet each other's wakes."""
SCALE, POWER = 1.67, 0.687
"""The deficit that loses as much energy as a farm's many is SCALE x (mean square) ^ POWER. The
power is above a half, since sparse wakes often miss. Both are fitted: see benchmarks/wakes.py."""
DEFICITS = np.array([0.0, 0.1, 0.2, 0.4])
"""The shares of the wind speed at which output is stored. A lone cell loses about 0.1."""
KM_PER_DEGREE = np.radians(EARTH_RADIUS_KM)
TYPICAL_TURBINE = {"rotor_m": 240.0, "specific_power_w_per_m2": 340.0}


@dataclass(frozen=True, eq=False)
class Wakes:
    """Squared speed deficits, which add up."""

    alone: np.ndarray
    """Per site: from its own turbines, and from existing farms that are no candidates."""
    between: sparse.csr_array
    """[i, j]: what site j, built in full, adds at site i. The diagonal is empty."""

    @classmethod
    def of(cls, sites: pd.DataFrame) -> "Wakes":
        """`sites` has the columns of `with_footprints`, and may have those of TYPICAL_TURBINE."""
        pairs = _squared_deficits(sites, sites)
        own = pairs.diagonal()
        outside = sites["outside_wake"].to_numpy(float) if "outside_wake" in sites else 0.0
        between = sparse.csr_array(pairs - sparse.diags_array(own))
        between.eliminate_zeros()
        return cls(own + outside, between)

    def only(self, selected: np.ndarray) -> "Wakes":
        rows = np.flatnonzero(selected)
        return Wakes(self.alone[rows], self.between[rows][:, rows])

    def squared(self, selected: np.ndarray) -> np.ndarray:
        """At every site, chosen or not, with the selected ones built."""
        return self.alone + self.between @ selected.astype(float)

    def deficit(self, selected: np.ndarray) -> np.ndarray:
        return deficit_of(self.squared(selected))


def deficit_of(squared: np.ndarray) -> np.ndarray:
    return SCALE * np.maximum(squared, 0) ** POWER


def squared_for(deficit: np.ndarray) -> np.ndarray:
    return (deficit / SCALE) ** (1 / POWER)


def at_deficit(by_deficit: np.ndarray, deficit: np.ndarray) -> np.ndarray:
    """Interpolate values of shape (DEFICITS, site, ...) at each site's own deficit."""
    lower = np.searchsorted(DEFICITS[1:-1], deficit, side="right")
    step = np.minimum((deficit - DEFICITS[lower]) / np.diff(DEFICITS)[lower], 1)
    step = step.astype(by_deficit.dtype).reshape(-1, *[1] * (by_deficit.ndim - 2))
    site = np.arange(len(deficit))
    below = by_deficit[lower, site]
    return below + step * (by_deficit[lower + 1, site] - below)


def at_squared(by_deficit: np.ndarray, squared: np.ndarray) -> np.ndarray:
    return at_deficit(by_deficit, deficit_of(squared))


def with_footprints(sites: pd.DataFrame, density_mw_per_km2: float, *, cells: bool) -> pd.DataFrame:
    """Add `farm_width_km` and `farm_height_km`: the rectangle that `potential_mw` fills.

    It has the shape of the cell, or is square. A farm too large for its `area_km2` is denser.
    A column `density_mw_per_km2` replaces the study's density. A site with an `outline_wkt` fills
    that polygon, and its rectangle only has the same area.
    """
    known = sites.reindex(columns=["density_mw_per_km2", "area_km2"]).astype(float)
    known = known.where(known > 0)
    density = known["density_mw_per_km2"].fillna(density_mw_per_km2)
    area_km2 = np.fmin(sites["potential_mw"] / density, known["area_km2"])
    area_km2 = area_km2.mask(_outlines(sites) != "", known["area_km2"])
    shape = np.cos(np.radians(sites["lat"])) if cells else 1.0
    return sites.assign(
        farm_width_km=np.sqrt(area_km2 * shape), farm_height_km=np.sqrt(area_km2 / shape)
    )


def wake_from(farms: pd.DataFrame, sites: pd.DataFrame) -> np.ndarray:
    """The squared deficit that `farms`, with their footprints, cause at each site."""
    return _squared_deficits(sites, farms).sum(axis=1) if len(farms) else np.zeros(len(sites))


def _squared_deficits(sites: pd.DataFrame, sources: pd.DataFrame) -> sparse.csr_array:
    hit, source, offset_km = _pairs_in_reach(sites, sources)
    turbine = sources.reindex(columns=list(TYPICAL_TURBINE)).fillna(TYPICAL_TURBINE).to_numpy(float)
    rotor_km, turbine_mw = turbine[:, 0] / 1000, turbine[:, 1] * np.pi * (turbine[:, 0] / 2e3) ** 2
    turbines = sources["potential_mw"].to_numpy(float) / turbine_mw
    size_km, source_km = _sizes_km(sites), _sizes_km(sources)
    # Each turbine has a disc of the farm to itself, in which no other stands.
    least_km = np.sqrt(source_km.prod(axis=1) / turbines / np.pi)
    unit = rotor_km[source, None]
    mean = mean_squared_deficit(
        offset_km / unit,
        size_km[hit] / unit,
        source_km[source] / unit,
        (least_km / rotor_km)[source],
    )
    if (shaped := (_outlines(sites) != "")[hit] | (_outlines(sources) != "")[source]).any():
        farms, others = _footprints(sites), _footprints(sources)
        mean[shaped] = [
            _mean_over_outlines(farms[i], others[j], tuple(offset), least_km[j], rotor_km[j])
            for i, j, offset in zip(hit[shaped], source[shaped], offset_km[shaped], strict=True)
        ]
    values = turbines[source] * mean
    return sparse.csr_array((values, (hit, source)), shape=(len(sites), len(sources)))


def _outlines(table: pd.DataFrame) -> np.ndarray:
    if "outline_wkt" not in table:
        return np.full(len(table), "")
    return table["outline_wkt"].fillna("").to_numpy(object)


def _footprints(table: pd.DataFrame) -> list["Footprint"]:
    from windsite.sites.outline_wakes import Footprint  # not at the top: cells need no shapely

    numbers = np.column_stack([table[["lon", "lat"]].to_numpy(float), _sizes_km(table)])
    return [Footprint(text, *row) for text, row in zip(_outlines(table), numbers, strict=True)]


def _extents_km(table: pd.DataFrame) -> np.ndarray:
    if (_outlines(table) == "").all():
        return _sizes_km(table)
    from windsite.sites.outline_wakes import extent_km

    return np.array([extent_km(farm) for farm in _footprints(table)])


@lru_cache(maxsize=2**16)  # each siting asks for the same pairs again
def _mean_over_outlines(
    farm: "Footprint",
    other: "Footprint",
    offset_km: tuple[float, float],
    least_km: float,
    rotor_km: float,
) -> float:
    """What `mean_squared_deficit` gives for two rectangles."""
    from windsite.sites.outline_wakes import distances_km

    km, shares, pixel_km = distances_km(farm, other, offset_km)
    beyond_least = np.clip((km - least_km) / pixel_km + 0.5, 0, 1)
    return float((shares * beyond_least) @ squared_deficit(km / rotor_km))


def _pairs_in_reach(
    sites: pd.DataFrame, sources: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of the two tables, and the km east and north from the one to the other."""
    places = [table[["lon", "lat"]].to_numpy(float) for table in (sites, sources)]
    sizes = [_extents_km(table) for table in (sites, sources)]
    trees = [KDTree(points_km(*place.T)) for place in places]
    widest_km = sum(np.linalg.norm(size, axis=1).max() for size in sizes) / 2
    near = trees[0].sparse_distance_matrix(trees[1], REACH_KM + widest_km, output_type="ndarray")
    hit, source = near["i"], near["j"]
    (lon, lat), (to_lon, to_lat) = places[0][hit].T, places[1][source].T
    east = wrap_longitude(to_lon - lon) * np.cos(np.radians((lat + to_lat) / 2))
    offset_km = KM_PER_DEGREE * np.column_stack([east, to_lat - lat])
    gap_km = np.maximum(np.abs(offset_km) - (sizes[0][hit] + sizes[1][source]) / 2, 0)
    kept = np.linalg.norm(gap_km, axis=1) <= REACH_KM
    return hit[kept], source[kept], offset_km[kept]


def _sizes_km(table: pd.DataFrame) -> np.ndarray:
    return table[["farm_width_km", "farm_height_km"]].to_numpy(float)


BY_DEFICIT = "capacity_factor_by_deficit"


def has_wakes(capacity_factor: xr.DataArray) -> bool:
    return "deficit" in capacity_factor.dims


def without_wakes(capacity_factor: xr.DataArray) -> xr.DataArray:
    return (
        capacity_factor.isel(deficit=0, drop=True)
        if has_wakes(capacity_factor)
        else capacity_factor
    )


def wakes_of(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> Wakes:
    """Among `sites`, with the turbines that their capacity factors were made for."""
    if missing := [c for c in ("lon", "lat", "farm_width_km", "farm_height_km") if c not in sites]:
        raise InputError(f"Wakes need the sites' {', '.join(missing)}. See with_footprints.")
    turbines = {
        name: capacity_factor[name].to_series()[sites.index].to_numpy()
        for name in TYPICAL_TURBINE
        if name in capacity_factor.coords
    }
    return Wakes.of(sites.assign(**turbines))


def waked_output(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> xr.DataArray:
    """Capacity factors (site, time) of `sites`, with all of them built in full and no others."""
    chosen = capacity_factor.sel(site=list(sites.index)).transpose(..., "site", "time")
    if not has_wakes(chosen) or sites.empty:
        return without_wakes(chosen)
    deficit = wakes_of(sites, chosen).deficit(np.ones(len(sites), bool))
    values = at_deficit(chosen.to_numpy(), deficit)
    return without_wakes(chosen).copy(data=values)


def wake_losses(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> np.ndarray:
    """The share of each site's energy that is lost with all of `sites` built, and no others."""
    means = capacity_factor.sel(site=list(sites.index)).mean("time", keepdims=True)
    free, net = without_wakes(means).to_numpy()[:, 0], waked_output(sites, means).to_numpy()[:, 0]
    return 1 - np.divide(net, free, out=np.ones(len(sites)), where=free > 0, dtype=float)


def as_built(sites: pd.DataFrame, built_mw: np.ndarray) -> pd.DataFrame:
    """The sites with only this capacity, at the same density on a smaller area."""
    built_mw = np.maximum(built_mw, 1e-6)
    shrink = np.sqrt(built_mw / sites["potential_mw"])
    sides = {side: sites[side] * shrink for side in ("farm_width_km", "farm_height_km")}
    return sites.assign(potential_mw=built_mw, **sides)


THRUST = 0.8  # coefficient below rated power, where wakes cost energy
TURBULENCE = 0.06
EXPANSION, AMBIENT_WEIGHT, WAKE_WEIGHT = 0.04, 1.5, 0.8  # TurbOPark's constants
HUB_HEIGHT_ROTORS = 0.65
NEAR_ROTORS = 8.0
"""A mean square overrates a near wake, which is strong but seldom hits. At this distance it counts
half. Fitted: see benchmarks/wakes.py."""
_NEAR_RADII, _NEAR_BEARINGS, _FAR_POINTS = 40, 48, 4
_PAIRS_PER_BLOCK = 200


def squared_deficit(distance_rotors: np.ndarray) -> np.ndarray:
    """What one turbine causes in another, as the mean over all wind directions."""
    log_distance, log_deficit = _table()
    return np.exp(np.interp(np.log(np.maximum(distance_rotors, 1)), log_distance, log_deficit))


def mean_squared_deficit(
    offset: np.ndarray, size: np.ndarray, other_size: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The mean of `squared_deficit` between the points of two rectangles, for many such pairs.

    Offsets and sizes are (pairs, 2), in rotor diameters. Points nearer than `least` do not count.
    """
    reach = np.linalg.norm(size + other_size, axis=1) / 2
    near = np.linalg.norm(offset, axis=1) < 1.5 * reach
    mean = np.empty(len(offset))
    for rule, pairs, block in ((_near, near, 1), (_far, ~near, 100)):
        found = np.flatnonzero(pairs)
        for start in range(0, found.size, block * _PAIRS_PER_BLOCK):
            rows = found[start : start + block * _PAIRS_PER_BLOCK]
            mean[rows] = rule(offset[rows], size[rows], other_size[rows], least[rows])
    return mean


@cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    distance = np.geomspace(1, 20_000, 120)
    width = _wake_width(distance)[:, None, None]
    centre = 1 - np.sqrt(np.maximum(1 - THRUST / (8 * width**2), 0))
    # Points of equal weight on the rotor that is hit, along a sunflower spiral.
    count = np.arange(64)
    rotor = np.sqrt((count + 0.5) / 64) / 2 * np.exp(1j * np.pi * (3 - 5**0.5) * count)
    aside = np.linspace(-5, 5, 81)[:, None] * width
    squares = sum(
        (centre * np.exp(-(np.abs(rotor + aside + 1j * above) ** 2) / (2 * width**2))).mean(2) ** 2
        for above in (0, 2 * HUB_HEIGHT_ROTORS)  # the sea mirrors each turbine
    )
    across = np.trapezoid(squares, aside[..., 0], axis=1)
    weight = distance / (distance + NEAR_ROTORS)
    return np.log(distance), np.log(weight * across / (2 * np.pi * distance))


def _wake_width(distance: np.ndarray) -> np.ndarray:
    """The Gaussian's standard deviation, which grows with ambient and wake-made turbulence."""
    start, rate = AMBIENT_WEIGHT * TURBULENCE, WAKE_WEIGHT * TURBULENCE / THRUST**0.5

    def grown(z: np.ndarray | float) -> np.ndarray:
        return np.hypot(z, 1) - np.arcsinh(1 / z)

    slowed = (1 - THRUST) ** 0.5
    at_rotor = 0.25 * ((1 + slowed) / (2 * slowed)) ** 0.5
    return at_rotor + EXPANSION * TURBULENCE / rate * (
        grown(start + rate * distance) - grown(start)
    )


def _near(offset: np.ndarray, size: np.ndarray, other: np.ndarray, least: np.ndarray) -> np.ndarray:
    """In rings, since the deficit is steep near a turbine."""
    furthest = np.linalg.norm(np.abs(offset) + (size + other) / 2, axis=1)
    span = np.log(np.maximum(furthest / least, 1))[:, None]
    radius = least[:, None] * np.exp(span * _midpoints(_NEAR_RADII))
    bearing = 2 * np.pi * _midpoints(_NEAR_BEARINGS)
    density = 1.0
    for axis, direction in enumerate((np.cos(bearing), np.sin(bearing))):
        shift, one, two = (part[:, axis, None, None] for part in (offset, size, other))
        density = density * _gap_density(radius[..., None] * direction - shift, one, two)
    rings = 2 * np.pi * radius**2 * span / _NEAR_RADII
    return (squared_deficit(radius) * rings * np.mean(density, axis=2)).sum(axis=1)


def _far(offset: np.ndarray, size: np.ndarray, other: np.ndarray, least: np.ndarray) -> np.ndarray:
    gaps = (size + other)[..., None] * (_midpoints(_FAR_POINTS) - 0.5)
    weights = _gap_density(gaps, size[..., None], other[..., None])
    weights /= weights.sum(axis=2, keepdims=True)
    east, north = (offset[..., None] + gaps).transpose(1, 0, 2)
    distance = np.maximum(np.hypot(east[:, :, None], north[:, None]), least[:, None, None])
    return np.einsum("pe,pn,pen->p", weights[:, 0], weights[:, 1], squared_deficit(distance))


def _gap_density(gap: np.ndarray, one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """How likely two random points on centred lines of these lengths are `gap` apart."""
    return np.clip((one + two) / 2 - np.abs(gap), 0, np.minimum(one, two)) / (one * two)


def _midpoints(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count
