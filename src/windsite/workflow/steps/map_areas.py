"""The maritime zones and the excluded areas, simplified for the maps."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from windsite.common.notes import collect_notes
from windsite.config.inputs import NONE
from windsite.config.sections import Screening
from windsite.io.frames import read_frame
from windsite.io.tables.options import InputFile
from windsite.readers.places import OUTLINE
from windsite.readers.rasters import read_areas
from windsite.sites.geography import read_outlines
from windsite.workflow.steps.screening import maritime_zones

DETAIL_DEGREES = 0.01
AROUND_DEGREES = 0.5
"""Excluded areas are kept this far around the candidates."""


def build_map_areas(
    candidates: Path,
    zones: InputFile | str,
    exclusions: list[InputFile],
    outlines: InputFile | None,
    screening: Screening,
) -> xr.Dataset:
    """The attributes `zone`, `excluded` and `lease` each hold a collection of polygons as WKT."""
    sites = read_frame(candidates, "site")
    corners = sites[["lon", "lat"]].to_numpy(float)
    around = np.r_[corners.min(axis=0) - AROUND_DEGREES, corners.max(axis=0) + AROUND_DEGREES]
    shapes = {}
    with collect_notes():  # the screening has reported on these files
        if zones != NONE:
            countries = sorted(sites["country"].unique())
            sea = maritime_zones(zones, read_outlines(outlines), countries, screening.zone_ids)
            shapes["zone"] = sea.to_numpy()
        if exclusions:
            layers = pd.concat(
                read_areas(f, around[None], detail_m=1000).geometry for f in exclusions
            )
            shapes["excluded"] = shapely.clip_by_rect(layers.to_numpy(), *around)
    areas = {kind: _simplified(own) for kind, own in shapes.items()}
    if leases := [text for text in sites.get(OUTLINE, []) if text]:
        parts = shapely.simplify(shapely.get_parts(shapely.from_wkt(leases)), DETAIL_DEGREES / 10)
        areas["lease"] = shapely.to_wkt(shapely.geometrycollections(parts), rounding_precision=4)
    return xr.Dataset(attrs=areas)


def _simplified(shapes: np.ndarray) -> str:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = shapely.simplify(parts, DETAIL_DEGREES, preserve_topology=False)
    parts = parts[shapely.area(parts) > (3 * DETAIL_DEGREES) ** 2]
    return str(
        shapely.to_wkt(
            shapely.geometrycollections(parts) if len(parts) else shapely.GeometryCollection(),
            rounding_precision=3,
        )
    )
