"""Screening the grid for candidate cells."""

import xarray as xr

from windsite.config.inputs import SYNTHETIC
from windsite.config.offshore import Screening
from windsite.io.frames import frame_to_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.farms import read_farms
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.outlines import read_outlines
from windsite.sites.screening import screen_cells as screen
from windsite.synthetic.geography import synthetic_bathymetry, synthetic_farms
from windsite.workflow.steps.area import maritime_zones


def screen_cells(
    zones: InputFile | str,
    bathymetry: InputFile | str,
    farms: InputFile | str,
    outlines: InputFile | None,
    countries: list[str],
    screening: Screening,
    seed: int = 0,
) -> xr.Dataset:
    land = read_outlines(outlines)
    sea = maritime_zones(zones, land, countries, screening.zone_ids)
    if isinstance(bathymetry, InputFile):
        elevation = read_bathymetry(bathymetry.path)
    else:
        elevation = synthetic_bathymetry(land, sea)
    if isinstance(farms, InputFile):
        existing = read_farms(farms, screening.legacy_statuses)
    else:
        existing = synthetic_farms(sea, land, seed) if farms == SYNTHETIC else None
    return frame_to_dataset(screen(sea, land, elevation, existing, screening))
