"""Where a study needs weather."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import xarray as xr

from windsite.config.inputs import SYNTHETIC
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.sites.grid import Bounds
from windsite.sites.outlines import land_cells, read_outlines
from windsite.sites.zones import read_zones
from windsite.synthetic.geography import synthetic_zones


def maritime_zones(
    zones: InputFile | str,
    land: gpd.GeoDataFrame,
    countries: Sequence[str],
    zone_ids: Mapping[str, list[int]],
) -> gpd.GeoSeries:
    if zones == SYNTHETIC:
        return synthetic_zones(land, countries)
    assert isinstance(zones, InputFile)
    return read_zones(zones, countries, zone_ids)


def build_area(
    outlines: InputFile | None,
    zones: InputFile | str | None,
    site_countries: list[str],
    runoff_countries: list[str],
    zone_ids: dict[str, list[int]],
    bounds: Bounds | None,
    grid_degrees: float,
) -> xr.Dataset:
    """The land cells that runoff is summed over, and the box around them and the zones."""
    land = read_outlines(outlines)
    area, boxes = xr.Dataset(), []
    if runoff_countries:
        cells = land_cells(land, runoff_countries, grid_degrees).reset_index(drop=True)
        area = xr.Dataset.from_dataframe(cells.rename_axis("cell"))
        boxes.append([*cells[["lon", "lat"]].min(), *cells[["lon", "lat"]].max()])
    if zones is not None:
        sea = maritime_zones(zones, land, site_countries, zone_ids)
        sea = (
            sea if bounds is None else sea.clip(np.add(bounds, [-0.01, -0.01, 0.01, 0.01]).tolist())
        )
        if sea.empty:
            raise InputError(
                f"No maritime zone of {', '.join(site_countries)} lies in the study's area. "
                "Check inputs.zones and screening.bounds."
            )
        boxes.append(list(sea.total_bounds))
    # Whole degrees, and one more: a legacy cell may lie just outside its zone.
    low, high = np.floor(np.min(boxes, axis=0)[:2] - 0.5), np.ceil(np.max(boxes, axis=0)[2:] + 0.5)
    box = np.clip([*low, *high], [-180, -90, -180, -90], [180, 90, 180, 90])
    return area.assign_attrs(bounds=box, grid_degrees=grid_degrees)
