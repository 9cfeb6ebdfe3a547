"""The steps of PROD and COMP, which need the sites' output but no network."""

import logging
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period, jumps
from windsite.config.sections import Coverage, Search, Sensitivity
from windsite.errors import InputError
from windsite.io.frames import dataset_to_frame, frame_to_dataset
from windsite.io.stamped import open_dataset, read_dataset
from windsite.sites.options import Sites, Siting
from windsite.sites.wakes import BY_DEFICIT, waked_output, without_wakes
from windsite.siting import select_complementary, select_productive
from windsite.siting.comp.cover import build_cover, count_covered, threshold_count
from windsite.siting.targets import MW_PER_GW, Targets


@dataclass(frozen=True)
class SiteData:
    """The candidates with their output over one period."""

    sites: Sites
    counts: pd.DataFrame
    """As `site_counts` gives them."""
    capacity_factor: xr.DataArray
    """(site, time), in the order of `candidates`, and free of wakes."""
    with_wakes: xr.DataArray
    """The same by deficit, if the study has wakes and they were asked for."""

    @classmethod
    def read(
        cls, candidates: Path, capacity_factors: Path, period: Period, *, wakes: bool = False
    ) -> "SiteData":
        stored = read_dataset(candidates)
        sites = Sites(dataset_to_frame(stored, "site"))
        output = read_output(capacity_factors, period, sites.table.index, wakes=wakes)
        counts = dataset_to_frame(stored, "country", "counts_")
        return cls(sites, counts, without_wakes(output), output)

    def only(self, selected: np.ndarray) -> "SiteData":
        """One siting's sites, with their output under its wakes."""
        output = waked_output(self.candidates[selected], self.with_wakes)
        return SiteData(Sites(self.candidates[selected]), self.counts, output, output)

    @property
    def candidates(self) -> pd.DataFrame:
        return self.sites.table

    @property
    def legacy(self) -> np.ndarray:
        return self.sites.legacy

    @property
    def total_sites(self) -> int:
        return int(self.counts["sites"].sum())

    @property
    def total_target_mw(self) -> float:
        return float(self.counts["target_gw"].sum() * MW_PER_GW)

    @property
    def mean_capacity_factor(self) -> np.ndarray:
        return self.capacity_factor.to_numpy().mean(axis=1, dtype=float)

    def constraints(self, partition: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The `region`, `counts` and `legacy` that PROD and COMP take."""
        targets = Targets.for_partition(self.sites, self.counts, partition)
        return targets.region, targets.counts, targets.legacy

    def selected_in(self, siting: xr.Dataset) -> np.ndarray:
        return selected_in(self.sites, siting)


def selected_in(sites: Sites, siting: xr.Dataset) -> np.ndarray:
    return siting["selected"].sel(site=sites.table.index.to_numpy()).to_numpy()


def siting_dataset(
    sites: Sites, selected: np.ndarray, scheme: str, partition: str, period: Period
) -> xr.Dataset:
    names = sites.table.index
    siting = Siting.of(names[selected], scheme=scheme, partition=partition, chosen_on=str(period))
    return siting.to_dataset(names)


def read_output(
    capacity_factors: Path, period: Period, sites: pd.Index, *, wakes: bool = True
) -> xr.DataArray:
    """Reads only the period's steps, so that one year out of ten takes a tenth of the memory."""
    with open_dataset(capacity_factors) as dataset:
        stored = dataset[BY_DEFICIT if wakes and BY_DEFICIT in dataset else "capacity_factor"]
        if sites.empty:
            return stored.isel(site=slice(0)).load()
        spans = [stored.sel(time=slice(str(a), str(b))).load() for a, b in period.spans]
    output = spans[0] if len(spans) == 1 else xr.concat(spans, "time")
    return output if output.indexes["site"].equals(sites) else output.sel(site=sites.to_numpy())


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


def select_prod_sites(
    candidates: Path, capacity_factors: Path, partition: str, period: Period
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period)
    selected = select_productive(data.mean_capacity_factor, *data.constraints(partition))
    return siting_dataset(data.sites, selected, "prod", partition, period)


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
        *data.constraints(partition),
        threshold_of(coverage, data.total_sites),
        **dict(search),
        seed=seed,
        threads=threads,
    )
    siting = siting_dataset(data.sites, found.selected, "comp", partition, period)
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
    constraints, mean_output = data.constraints(partition), data.mean_capacity_factor
    productive = data.only(select_productive(mean_output, *constraints))
    rows, effort = [], dict(search.model_copy(update={"runs": sweep.runs}))
    for share, threshold_share in product(sweep.shares, sweep.threshold_shares):
        logger.info("Share %g, threshold share %g.", share, threshold_share)
        settings = coverage.model_copy(update={"share": share})
        cover = cover_of(data, load, settings)
        threshold = threshold_count(threshold_share, data.total_sites)
        found = select_complementary(
            cover, *constraints, threshold, **effort, seed=seed, threads=threads
        )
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
