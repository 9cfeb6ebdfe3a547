"""The windows that each candidate covers."""

from pathlib import Path

import numpy as np
import pandas as pd

from windsite.common.timesteps import jumps
from windsite.config.siting import Coverage
from windsite.errors import InputError
from windsite.io.stamped import read_dataset
from windsite.siting.comp.cover import build_cover, count_covered, threshold_count
from windsite.workflow.steps.site_data import SiteData


def cover_of(data: SiteData, load: Path, settings: Coverage) -> np.ndarray:
    """The load that counts is that of the countries that take sites."""
    demand = read_dataset(load)
    times = pd.DatetimeIndex(data.capacity_factor["time"].to_numpy())
    load_mw = demand["load_mw"].sel(time=times, country=list(data.counts.index)).sum("country")
    return build_cover(
        data.capacity_factor.to_numpy(),
        load_mw.to_numpy(),
        potential_mw=data.candidates["potential_mw"].to_numpy(),
        total_sites=data.total_sites,
        share=settings.share,
        window_steps=settings.window_steps,
        total_target_mw=data.total_target_mw if settings.reference == "common" else None,
        breaks=jumps(times, int(demand.attrs["step_hours"])),
    )


def windows_of(chosen: SiteData, load: Path, settings: Coverage, threshold: int) -> dict[str, int]:
    """The score of one siting, as `SiteData.only` gives it."""
    cover = cover_of(chosen, load, settings)
    covered = count_covered(cover, np.ones(len(cover), bool), threshold)
    return {"windows": cover.shape[1], "covered_windows": covered}


def threshold_of(settings: Coverage, total_sites: int) -> int:
    if settings.threshold is None:
        return threshold_count(settings.threshold_share, total_sites)
    if settings.threshold > total_sites:
        raise InputError(
            f"siting.coverage.threshold is {settings.threshold}, but the study chooses only "
            f"{total_sites} sites."
        )
    return settings.threshold
