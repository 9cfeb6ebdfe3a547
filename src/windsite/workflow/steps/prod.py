"""PROD: the sites with the most output."""

from pathlib import Path

import xarray as xr

from windsite.common.period import Period
from windsite.siting.productive import select_productive
from windsite.workflow.steps.site_data import SiteData


def select_prod_sites(
    candidates: Path, capacity_factors: Path, partition: str, period: Period
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period)
    selected = select_productive(data.mean_capacity_factor, *data.regions(partition), data.legacy)
    return data.siting(selected, "prod", partition, period)
