"""How much capacity each candidate can hold, and which ones are closed or forced in."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.config.sections import Potential, Screening
from windsite.errors import InputError, raise_problems
from windsite.sites.grid import KM_PER_NAUTICAL_MILE

if TYPE_CHECKING:
    import geopandas as gpd

SLIVER_SHARE = 1e-6


def add_potential(
    cells: pd.DataFrame,
    settings: Potential,
    grid_degrees: float,
    exclusions: Sequence[gpd.GeoDataFrame],
) -> pd.DataFrame:
    """Add `potential_mw`: open area x density x usable share, and at least the legacy capacity."""
    whole_mw = cells["area_km2"] * settings.density_mw_per_km2 * settings.usable_share
    open_mw = whole_mw * _open_share(cells, grid_degrees, exclusions) if exclusions else whole_mw
    cells = cells.assign(potential_mw=np.maximum(open_mw, cells["legacy_mw"]))
    kept = cells[cells["potential_mw"] > 0]
    if exclusions:
        note(
            f"Exclusions touch {(open_mw < whole_mw).sum():,} of {len(cells):,} cells and take "
            f"{1 - open_mw.sum() / whole_mw.sum():.1%} of their area; "
            f"{len(cells) - len(kept):,} cells with nothing left are dropped."
        )
    if kept.empty:
        raise InputError("The exclusions cover every candidate cell. Remove or narrow a layer.")
    return kept


def close_rejected(cells: pd.DataFrame, settings: Screening) -> pd.DataFrame:
    """Cells that are candidates only because of their existing farms get no more than those."""
    shore_nm = cells["shore_distance_km"] / KM_PER_NAUTICAL_MILE
    passes = (
        shore_nm.between(settings.min_shore_distance_nm, settings.max_shore_distance_nm)
        & (shore_nm > 0)
        & (cells["depth_m"] <= settings.max_depth_m)
        & (cells["lat"] <= settings.max_latitude)
    )
    return _closed(cells, ~passes, "the screening rejects them")


def without_small(sites: pd.DataFrame, least_mw: float) -> pd.DataFrame:
    small = (sites["potential_mw"] < least_mw) & ~sites["legacy"]
    return _closed(sites, small, f"they hold less than screening.min_site_mw, {least_mw:g} MW")


def with_choices(
    sites: pd.DataFrame, force_in: Collection[str], keep_out: Collection[str]
) -> pd.DataFrame:
    """Flag the `forced` sites and close those kept out. The config wins over a column `force`."""
    stated = sites.get("force", pd.Series("", sites.index)).astype("string")
    stated = stated.fillna("").astype(str).str.strip().str.lower()
    problems = [
        f"inputs.sites: '{site}' has '{word}' in the column force. Write in, out or nothing."
        for site, word in stated[~stated.isin(["in", "out", ""])].head(1).items()
    ]
    for word, key, names in (("in", "force_in", force_in), ("out", "keep_out", keep_out)):
        stated = stated.mask(sites.index.isin(names), word)
        problems += [
            f"siting.{key}: '{name}' is no candidate. Check the screening, and the name: those "
            f"of this study are like '{sites.index[0]}', and candidates.csv lists them."
            for name in names
            if name not in sites.index
        ]
    raise_problems(problems)
    sites = sites.drop(columns="force", errors="ignore").assign(forced=stated == "in")
    return _closed(sites, stated == "out", "they are kept out")


def _closed(sites: pd.DataFrame, closed: pd.Series, reason: str) -> pd.DataFrame:
    """A closed site keeps its existing farms, and is no candidate if it has none."""
    if not closed.any():
        return sites
    note(f"Nothing new is built on {closed.sum():,} of {len(sites):,} sites, as {reason}.")
    sites = sites.assign(potential_mw=sites["potential_mw"].mask(closed, sites["legacy_mw"]))
    if (closed & ~sites["legacy"]).all():
        raise InputError(f"No candidate site is left, as {reason}.")
    return sites[~closed | sites["legacy"]]


def _open_share(
    cells: pd.DataFrame, grid_degrees: float, exclusions: Sequence[gpd.GeoDataFrame]
) -> np.ndarray:
    """The share of each cell outside all layers. Overlapping shapes count once."""
    import shapely  # not at the top: most studies have no exclusions

    shapes = exclusion_shapes(exclusions)
    lon, lat, half = cells["lon"].to_numpy(), cells["lat"].to_numpy(), grid_degrees / 2
    boxes = shapely.box(lon - half, lat - half, lon + half, lat + half)
    cell_of, shape_of = shapely.STRtree(shapes).query(boxes, predicate="intersects")
    overlaps = shapely.intersection(boxes[cell_of], shapes[shape_of])
    share = np.ones(len(cells))
    for cell in np.unique(cell_of):
        closed = shapely.union_all(overlaps[cell_of == cell])
        areas = shapely.area(shapely.transform([closed, boxes[cell]], _equal_area))
        share[cell] = 1 - areas[0] / areas[1]
    return np.where(share > SLIVER_SHARE, share, 0)


def exclusion_shapes(exclusions: Sequence[gpd.GeoDataFrame]) -> np.ndarray:
    return np.concatenate([_areas(layer, number) for number, layer in enumerate(exclusions, 1)])


def _areas(layer: gpd.GeoDataFrame, number: int) -> np.ndarray:
    shapes = layer.geometry.dropna().to_crs("EPSG:4326").make_valid()
    if flat := sorted({kind for kind in shapes.geom_type if "Point" in kind or "Line" in kind}):
        if not shapes.geom_type.str.contains("Polygon|Collection").any():
            raise InputError(
                f"Exclusion layer {number} holds no areas, only {', '.join(flat)}. "
                "Buffer its shapes by the distance to keep."
            )
        note(f"Points and lines in exclusion layer {number} have no area and exclude nothing.")
    return shapes.to_numpy()


def _equal_area(lon_lat: np.ndarray) -> np.ndarray:
    return np.column_stack([lon_lat[:, 0], np.sin(np.radians(lon_lat[:, 1]))])
