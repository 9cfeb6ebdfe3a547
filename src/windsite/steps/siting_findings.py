"""What the siting stage found."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.common.stamped import Record, read_dataset
from windsite.config.siting import Coverage
from windsite.results.findings import Findings
from windsite.results.store import TABLES, save_findings
from windsite.siting.comp.cover import count_covered
from windsite.steps.coverage import cover_of, threshold_of
from windsite.steps.site_data import SiteData

SITE_COLUMNS = ["site", "lon", "lat", "country", "legacy", "potential_mw", "mean_capacity_factor"]


def sample_of(period: str, chosen_on: str) -> str:
    judged, chosen = Period.parse(period), Period.parse(chosen_on)
    if judged in chosen:
        return "in-sample"
    return "partly in-sample" if judged & chosen else "out-of-sample"


def collect_siting(
    candidates: Path,
    capacity_factors: Path,
    load: Path,
    sitings: list[Path],
    period: Period,
    coverage: Coverage,
) -> Findings:
    """Findings with the siting tables filled in, and the others still blank."""
    data = SiteData.read(candidates, capacity_factors, period)
    chosen = [read_dataset(path) for path in sitings]
    table = data.candidates.assign(mean_capacity_factor=data.mean_capacity_factor).reset_index()
    sites = [
        table.loc[data.selected_in(siting), SITE_COLUMNS].assign(**_identity(siting))
        for siting in chosen
    ]
    blank = {name: pd.DataFrame() for name in TABLES}
    filled = {
        "candidates": table[[*SITE_COLUMNS[:5], "legacy_mw", *SITE_COLUMNS[5:]]],
        "counts": data.counts.sort_values(
            "target_gw", ascending=False, kind="stable"
        ).reset_index(),
        "siting": _siting_table(data, chosen, cover_of(data, load, coverage), coverage, period),
        "sites": pd.concat(sites, ignore_index=True)[["scheme", "partition", *SITE_COLUMNS]],
    }
    return Findings({}, Record(), series=_series(data, chosen, load), **blank | filled)


def write_findings(findings: Findings, path: str | Path, record: Record) -> None:
    save_findings(replace(findings, record=record), path)


def _identity(siting: xr.Dataset) -> dict[str, str]:
    return {name: siting.attrs[name] for name in ("scheme", "partition")}


def _siting_table(
    data: SiteData, chosen: list[xr.Dataset], cover: np.ndarray, coverage: Coverage, period: Period
) -> pd.DataFrame:
    threshold, mean_output = threshold_of(coverage, data.total_sites), data.mean_capacity_factor
    # COMP's bound holds for any sites under the same counts.
    bounds = {
        s.attrs["partition"]: s.attrs["upper_bound_windows"] for s in chosen if "run" in s.dims
    }
    rows = []
    for siting in chosen:
        selected = data.selected_in(siting)
        runs = siting["run_covered"].to_numpy() if "run" in siting.dims else np.array([np.nan])
        rows.append(
            _identity(siting)
            | {
                "sites": int(selected.sum()),
                "windows": cover.shape[1],
                "covered_windows": count_covered(cover, selected, threshold),
                "mean_capacity_factor": mean_output[selected].mean(),
                "period": str(period),
                "sample": sample_of(str(period), siting.attrs["chosen_on"]),
                "threshold": threshold,
                "upper_bound_windows": float(bounds.get(siting.attrs["partition"], np.nan)),
                "worst_run_windows": float(runs.min()),
                "median_run_windows": float(np.median(runs)),
            }
        )
    return pd.DataFrame(rows)


def _series(data: SiteData, chosen: list[xr.Dataset], load: Path) -> xr.Dataset:
    countries, times = list(data.counts.index), data.capacity_factor["time"].to_numpy()
    in_country = data.candidates["country"].to_numpy()[:, None] == np.array(countries)
    potential_mw = data.candidates["potential_mw"].to_numpy()[:, None] * in_country
    parts = []
    for siting in chosen:
        selected = data.selected_in(siting)
        output = data.capacity_factor.to_numpy()[selected]
        offshore_mw = (output.T @ potential_mw[selected]).astype(np.float32)
        part = xr.Dataset(
            {
                "offshore_mw": (("time", "country"), offshore_mw, {"units": "MW"}),
                "capacity_factor": ("time", output.mean(axis=0), {"units": "1"}),
            },
            {"time": times, "country": countries},
        )
        parts.append(part.expand_dims({key: [name] for key, name in _identity(siting).items()}))
    by_scheme: dict[str, list[xr.Dataset]] = {}
    for siting, part in zip(chosen, parts, strict=True):
        by_scheme.setdefault(siting.attrs["scheme"], []).append(part)
    series = xr.concat([xr.concat(row, "partition") for row in by_scheme.values()], "scheme")
    return series.assign(load_mw=read_dataset(load)["load_mw"].sel(time=times, country=countries))
