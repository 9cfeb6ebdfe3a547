"""The steps of PROD and COMP, which need the sites' output but no network."""

import logging
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period, jumps
from windsite.config.sections import Coverage, Search, Sensitivity
from windsite.errors import InputError
from windsite.io.frames import dataset_to_frame, frame_to_dataset, read_frame
from windsite.io.stamped import open_dataset, read_dataset
from windsite.sites.options import Sites, Siting
from windsite.sites.wakes import BY_DEFICIT, waked_output, without_wakes
from windsite.siting import ComplementarySiting, select_complementary
from windsite.siting.arguments import as_finite
from windsite.siting.comp.capacity import complementary_plan
from windsite.siting.comp.cover import build_cover, count_covered, threshold_count
from windsite.siting.national import MW_PER_GW
from windsite.siting.targets import POOLED, AnyTargets, CapacityTargets, Targets

logger = logging.getLogger(__name__)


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
    total_sites: int
    """How many sites share the load that COMP's cover asks for."""

    @classmethod
    def read(
        cls, candidates: Path, capacity_factors: Path, period: Period, *, wakes: bool = False
    ) -> "SiteData":
        stored = read_dataset(candidates)
        sites = Sites(dataset_to_frame(stored, "site"))
        output = read_output(capacity_factors, period, sites.table.index, wakes=wakes)
        counts = dataset_to_frame(stored, "country", "counts_")
        return cls(sites, counts, without_wakes(output), output, int(counts["sites"].sum()))

    def only(self, selected: np.ndarray) -> "SiteData":
        """One siting's sites, with their output under its wakes."""
        output = waked_output(self.candidates[selected], self.with_wakes)
        sites = Sites(self.candidates[selected])
        return SiteData(sites, self.counts, output, output, int(selected.sum()))

    @property
    def candidates(self) -> pd.DataFrame:
        return self.sites.table

    @property
    def legacy(self) -> np.ndarray:
        return self.sites.legacy

    @property
    def total_target_mw(self) -> float:
        return float(self.counts["target_gw"].sum() * MW_PER_GW)

    @property
    def mean_capacity_factor(self) -> np.ndarray:
        return self.capacity_factor.to_numpy().mean(axis=1, dtype=float)

    def selected_in(self, siting: xr.Dataset) -> np.ndarray:
        return siting["selected"].sel(site=self.candidates.index.to_numpy()).to_numpy()


def targets_of(
    sites: Sites, counts: pd.DataFrame, targets: Path | None, partition: str
) -> AnyTargets:
    """The partition's targets in MW if the file of `build_targets` has any, or else its counts."""
    if targets is None or (table := read_frame(targets, "target")).empty:
        return Targets.for_partition(sites, counts, partition)
    table = table[(table.index == POOLED) == (partition == "europe")]
    return CapacityTargets.of(sites, table["target_mw"] - table["off_site_mw"])


def siting_dataset(
    sites: Sites, targets: AnyTargets, siting: np.ndarray, **attrs: object
) -> xr.Dataset:
    names, selected = sites.table.index, targets.selected(siting)
    chosen = Siting.of(names[selected], target_rule=targets.RULE, **attrs)
    if isinstance(targets, CapacityTargets):
        chosen = replace(chosen, planned_mw=(sites.committed_mw + siting)[selected])
    return chosen.to_dataset(names)


def siting_in(stored: xr.Dataset, sites: Sites) -> np.ndarray:
    """The reverse of `siting_dataset`."""
    table = dataset_to_frame(stored, "site").loc[sites.table.index]
    own = table["planned_mw"] - sites.committed_mw if "planned_mw" in table else table["selected"]
    return own.to_numpy()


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
    candidates: Path,
    capacity_factors: Path,
    partition: str,
    period: Period,
    targets: Path | None = None,
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period)
    wanted = targets_of(data.sites, data.counts, targets, partition)
    case = {"scheme": "prod", "partition": partition, "chosen_on": str(period)}
    return siting_dataset(data.sites, wanted, _productive(data, wanted), **case)


def _productive(data: SiteData, targets: AnyTargets) -> np.ndarray:
    return targets.top(as_finite("mean_capacity_factor", data.mean_capacity_factor, ("sites",)))


def _complementary(
    data: SiteData, targets: AnyTargets, load: Path, settings: Coverage, **search: Any
) -> tuple[np.ndarray, ComplementarySiting]:
    def cover_for(total_sites: int) -> tuple[np.ndarray, int]:
        cover = cover_of(replace(data, total_sites=total_sites), load, settings)
        return cover, threshold_of(settings, total_sites)

    if isinstance(targets, CapacityTargets):
        return complementary_plan(cover_for, targets, **search)
    cover, threshold = cover_for(data.total_sites)
    counts = targets.region, targets.counts, targets.legacy
    found = select_complementary(cover, *counts, threshold, **search)
    return found.selected, found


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
    targets: Path | None = None,
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period)
    wanted = targets_of(data.sites, data.counts, targets, partition)
    effort = dict(search, seed=seed, threads=threads)
    chosen, found = _complementary(data, wanted, load, coverage, **effort)
    case = {"scheme": "comp", "partition": partition, "chosen_on": str(period)}
    siting = siting_dataset(data.sites, wanted, chosen, **case)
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
    targets: Path | None = None,
) -> xr.Dataset:
    data = SiteData.read(candidates, capacity_factors, period, wakes=True)
    wanted, rows = targets_of(data.sites, data.counts, targets, partition), []
    sitings = {"prod": _productive(data, wanted)}
    effort = dict(search, runs=sweep.runs, seed=seed, threads=threads)
    for share, threshold_share in product(sweep.shares, sweep.threshold_shares):
        logger.info("Share %g, threshold share %g.", share, threshold_share)
        varied = {"share": share, "threshold_share": threshold_share}
        settings = coverage.model_copy(update=varied | {"threshold": None})
        sitings["comp"] = _complementary(data, wanted, load, settings, **effort)[0]
        for scheme, siting in sitings.items():
            chosen = data.only(wanted.selected(siting))
            threshold = threshold_of(settings, chosen.total_sites)
            rows.append(
                {"smoothing": smoothing, **varied, "threshold": threshold, "scheme": scheme}
                | {"partition": partition, **windows_of(chosen, load, settings, threshold)}
                | {"mean_capacity_factor": chosen.mean_capacity_factor.mean()}
            )
    return frame_to_dataset(pd.DataFrame(rows).rename_axis("row"))
