"""Candidates and their output over a period, in the arrays that siting works on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.io.stamped import open_dataset, read_dataset
from windsite.sites.net_output import BY_DEFICIT, waked_output, without_wakes
from windsite.siting.targets import MW_PER_GW
from windsite.workflow.steps.frames import dataset_to_frame


@dataclass(frozen=True)
class SiteData:
    candidates: pd.DataFrame
    counts: pd.DataFrame
    capacity_factor: xr.DataArray
    """(site, time), in the order of `candidates`, and free of wakes."""
    with_wakes: xr.DataArray
    """The same by deficit, if the study has wakes and they were asked for."""

    @classmethod
    def read(
        cls, candidates: Path, capacity_factors: Path, period: Period, *, wakes: bool = False
    ) -> "SiteData":
        stored = read_dataset(candidates)
        sites = dataset_to_frame(stored, "site")
        output = read_output(capacity_factors, period, sites.index, wakes=wakes)
        counts = dataset_to_frame(stored, "country", "counts_")
        return cls(sites, counts, without_wakes(output), output)

    def only(self, selected: np.ndarray) -> "SiteData":
        """One siting's sites, with their output under its wakes."""
        output = waked_output(self.candidates[selected], self.with_wakes)
        return SiteData(self.candidates[selected], self.counts, output, output)

    @property
    def legacy(self) -> np.ndarray:
        return self.candidates["legacy"].to_numpy(bool)

    @property
    def total_sites(self) -> int:
        return int(self.counts["sites"].sum())

    @property
    def total_target_mw(self) -> float:
        return float(self.counts["target_gw"].sum() * MW_PER_GW)

    @property
    def mean_capacity_factor(self) -> np.ndarray:
        return self.capacity_factor.to_numpy().mean(axis=1, dtype=float)

    def regions(self, partition: str) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's region, and each region's count."""
        if partition == "europe":
            return np.zeros(len(self.candidates), int), np.array([self.total_sites])
        region = self.counts.index.get_indexer(self.candidates["region"])
        return region, self.counts["sites"].to_numpy()

    def siting(
        self, selected: np.ndarray, scheme: str, partition: str, period: Period
    ) -> xr.Dataset:
        return xr.Dataset(
            {"selected": ("site", selected)},
            {"site": self.candidates.index.to_numpy()},
            {"scheme": scheme, "partition": partition, "chosen_on": str(period)},
        )

    def selected_in(self, siting: xr.Dataset) -> np.ndarray:
        return siting["selected"].sel(site=self.candidates.index.to_numpy()).to_numpy()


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
