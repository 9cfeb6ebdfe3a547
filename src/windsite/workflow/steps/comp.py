"""COMP: the sites that cover the most windows, and how that depends on the settings."""

import logging
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.config.experiments import Sensitivity
from windsite.config.siting import Coverage, Search
from windsite.siting import select_complementary, select_productive
from windsite.siting.comp.cover import threshold_count
from windsite.workflow.steps.coverage import cover_of, threshold_of, windows_of
from windsite.workflow.steps.frames import frame_to_dataset
from windsite.workflow.steps.site_data import SiteData

logger = logging.getLogger(__name__)


def select_comp_sites(
    candidates: Path,
    capacity_factors: Path,
    load: Path,
    partition: str,
    period: Period,
    coverage: Coverage,
    search: Search,
    seed: int,
    threads: int,
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period)
    found = select_complementary(
        cover_of(data, load, coverage),
        *data.regions(partition),
        data.legacy,
        threshold_of(coverage, data.total_sites),
        **dict(search),
        seed=seed,
        threads=threads,
    )
    siting = data.siting(found.selected, "comp", partition, period)
    siting["run_covered"] = ("run", np.asarray(found.run_covered), {"units": "windows"})
    return siting.assign_attrs(covered_windows=found.covered, upper_bound_windows=found.upper_bound)


def sweep_siting(
    candidates: Path,
    capacity_factors: Path,
    load: Path,
    smoothing: str,
    partition: str,
    period: Period,
    sweep: Sensitivity,
    coverage: Coverage,
    search: Search,
    seed: int,
    threads: int,
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period, wakes=True)
    rules, mean_output = (*data.regions(partition), data.legacy), data.mean_capacity_factor
    productive = data.only(select_productive(mean_output, *rules))
    rows, effort = [], dict(search.model_copy(update={"runs": sweep.runs}))
    for share, threshold_share in product(sweep.shares, sweep.threshold_shares):
        logger.info("Share %g, threshold share %g.", share, threshold_share)
        settings = coverage.model_copy(update={"share": share})
        cover = cover_of(data, load, settings)
        threshold = threshold_count(threshold_share, data.total_sites)
        found = select_complementary(cover, *rules, threshold, **effort, seed=seed, threads=threads)
        rows += [
            {
                "smoothing": smoothing,
                "share": share,
                "threshold_share": threshold_share,
                "threshold": threshold,
                "scheme": scheme,
                "partition": partition,
                **windows_of(chosen, load, settings, threshold),
                "mean_capacity_factor": chosen.mean_capacity_factor.mean(),
            }
            for scheme, chosen in (("prod", productive), ("comp", data.only(found.selected)))
        ]
    return frame_to_dataset(pd.DataFrame(rows).rename_axis("row"))
