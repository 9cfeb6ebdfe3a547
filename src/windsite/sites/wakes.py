"""The wind that each farm loses to its own turbines and to the farms around it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from windsite.sites.grid import EARTH_RADIUS_KM, points_km, wrap_longitude
from windsite.sites.turbopark import mean_squared_deficit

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


def at_deficit(levels: np.ndarray, deficit: np.ndarray) -> np.ndarray:
    """Interpolate `levels`, which are by (DEFICITS, site, ...), at each site's own deficit."""
    lower = np.searchsorted(DEFICITS[1:-1], deficit, side="right")
    step = np.minimum((deficit - DEFICITS[lower]) / np.diff(DEFICITS)[lower], 1)
    step = step.astype(levels.dtype).reshape(-1, *[1] * (levels.ndim - 2))
    site = np.arange(len(deficit))
    below = levels[lower, site]
    return below + step * (levels[lower + 1, site] - below)


def at_squared(levels: np.ndarray, squared: np.ndarray) -> np.ndarray:
    return at_deficit(levels, deficit_of(squared))


def with_footprints(sites: pd.DataFrame, density_mw_per_km2: float, *, cells: bool) -> pd.DataFrame:
    """Add `farm_width_km` and `farm_height_km`: the rectangle that `potential_mw` fills.

    It has the shape of the cell, or is square. A farm too large for its `area_km2` is denser.
    A column `density_mw_per_km2` replaces the study's density.
    """
    known = sites.reindex(columns=["density_mw_per_km2", "area_km2"]).astype(float)
    known = known.where(known > 0)
    density = known["density_mw_per_km2"].fillna(density_mw_per_km2)
    area_km2 = np.fmin(sites["potential_mw"] / density, known["area_km2"])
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
    values = turbines[source] * mean
    return sparse.csr_array((values, (hit, source)), shape=(len(sites), len(sources)))


def _pairs_in_reach(
    sites: pd.DataFrame, sources: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of the two tables, and the km east and north from the one to the other."""
    places = [table[["lon", "lat"]].to_numpy(float) for table in (sites, sources)]
    sizes = [_sizes_km(table) for table in (sites, sources)]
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
