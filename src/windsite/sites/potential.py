"""How much capacity each candidate cell can hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.config.sections import Potential
from windsite.errors import InputError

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


def _open_share(
    cells: pd.DataFrame, grid_degrees: float, exclusions: Sequence[gpd.GeoDataFrame]
) -> np.ndarray:
    """The share of each cell outside all layers. Overlapping shapes count once."""
    import shapely  # not at the top: most studies have no exclusions

    shapes = np.concatenate([_areas(layer, number) for number, layer in enumerate(exclusions, 1)])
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
