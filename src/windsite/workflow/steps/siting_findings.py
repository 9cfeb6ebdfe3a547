"""What the siting stage found."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.config.sections import Coverage
from windsite.io.stamped import Record, read_dataset
from windsite.results.labels import IN_SAMPLE, OUT_OF_SAMPLE, PARTLY_IN_SAMPLE
from windsite.results.store import Findings, save_findings
from windsite.sites.costs import PART_COLUMNS
from windsite.sites.options import Options, Siting
from windsite.sites.wakes import at_deficit, has_wakes, wake_losses, wakes_of
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.siting import SiteData, threshold_of, windows_of

SITE_COLUMNS = ["site", "lon", "lat", "country", "legacy", "potential_mw", "mean_capacity_factor"]
SIZING_TABLES = ("buses", "links", "systems", "technologies", "validation", "sensitivity")
ONLY_IN = " (Only in "
CAPACITY_FACTORS = ["gross_capacity_factor", "net_capacity_factor", "delivered_capacity_factor"]


def sample_of(period: str, chosen_on: str) -> str:
    evaluated, chosen = Period.parse(period), Period.parse(chosen_on)
    if evaluated in chosen:
        return IN_SAMPLE
    return PARTLY_IN_SAMPLE if evaluated & chosen else OUT_OF_SAMPLE


def collect_siting(
    candidates: Path,
    capacity_factors: Path,
    load: Path,
    sitings: list[Path],
    period: Period,
    coverage: Coverage,
    options: Path,
    flat_wake_loss: float,
    availability: float,
) -> Findings:
    """Findings with the siting tables filled in, and the others still blank."""
    data = SiteData.read(candidates, capacity_factors, period, wakes=True)
    chosen = [read_dataset(path) for path in sitings]
    scored = [data.only(data.selected_in(siting)) for siting in chosen]
    priced = stored_options(options)
    table = _candidate_table(data, priced)
    flat_factor = availability * (1 - flat_wake_loss)
    table.insert(
        table.shape[1] - 1, "gross_capacity_factor", data.mean_capacity_factor / flat_factor
    )
    sites = pd.concat(
        _site_table(_as_chosen(table, priced, siting), data, own, flat_wake_loss).assign(
            **_identity(siting)
        )
        for siting, own in zip(chosen, scored, strict=True)
    )
    means = sites.groupby(["scheme", "partition"])[CAPACITY_FACTORS].mean()
    blank = {name: pd.DataFrame() for name in SIZING_TABLES}
    filled = {
        "candidates": table,
        "counts": data.counts.sort_values(
            "target_gw", ascending=False, kind="stable"
        ).reset_index(),
        "siting": _siting_table(data, scored, chosen, load, coverage, period).join(
            means, ["scheme", "partition"]
        ),
        "sites": sites[
            ["scheme", "partition", *SITE_COLUMNS, "bus", "wake_loss", *CAPACITY_FACTORS]
        ].reset_index(drop=True),
    }
    return Findings({}, Record(), series=_series(scored, chosen, load), **blank | filled)


def write_findings(findings: Findings, path: str | Path, record: Record) -> None:
    """A note that says which scenarios it is from replaces the same note without that."""
    placed = {text.rpartition(ONLY_IN)[0] for text in record.notes}
    notes = [text for text in record.notes if text not in placed]
    save_findings(replace(findings, record=replace(record, notes=notes)), path)


def _identity(siting: xr.Dataset) -> dict[str, str]:
    return {name: siting.attrs[name] for name in ("scheme", "partition")}


def connection_columns(sites: pd.DataFrame) -> pd.DataFrame:
    """The columns of the table of candidates that depend on a site's connection."""
    is_split = sites[PART_COLUMNS].notna().all(axis=1)
    return sites[["bus", "landfall_km", "capex_eur_per_kw"]].assign(
        connection=sites["current"],
        cable_loss=1 - sites["cable_efficiency"],
        connection_eur_per_kw_year=sites["connection_eur_per_mw_year"].where(is_split) / 1000,
        cost_eur_per_kw_year=sites["eur_per_mw_year"] / 1000,
    )


def _as_chosen(candidates: pd.DataFrame, options: Options, siting: xr.Dataset) -> pd.DataFrame:
    sites = options.with_default(Siting.from_dataset(siting).connection).by_site()
    return candidates.assign(**connection_columns(sites).reset_index(drop=True))


def _site_table(
    candidates: pd.DataFrame, data: SiteData, own: SiteData, flat_wake_loss: float
) -> pd.DataFrame:
    table, net = candidates.set_index("site").loc[own.candidates.index], own.mean_capacity_factor
    return table.assign(
        mean_capacity_factor=net,
        wake_loss=wake_losses(own.candidates, data.with_wakes) + flat_wake_loss,  # one of them is 0
        net_capacity_factor=net,
        delivered_capacity_factor=net * (1 - table["cable_loss"]),
    ).reset_index()


def _candidate_table(data: SiteData, options: Options) -> pd.DataFrame:
    """The cost of energy is with the wakes of the site itself and of the existing farms."""
    sites, free = data.candidates, data.mean_capacity_factor
    priced, net = options.by_site(), free
    if has_wakes(data.with_wakes):
        means = data.with_wakes.mean("time").transpose("deficit", "site").to_numpy()
        net = at_deficit(means, wakes_of(sites, data.with_wakes).deficit(data.legacy))
    mwh_per_mw = HOURS_PER_YEAR * net * priced["cable_efficiency"]
    table = (
        sites.assign(mean_capacity_factor=free, **priced[["bus", "landfall_km"]])
        .reset_index()
        .set_axis(sites.index)
    )
    first = [*SITE_COLUMNS[:5], "legacy_mw", *SITE_COLUMNS[5:], "bus", "depth_m", "landfall_km"]
    table = table.reindex(columns=first).join(priced[["foundation", "capex_eur_per_kw"]])
    # A flat or a stated cost is not split into parts.
    parts = priced[PART_COLUMNS].dropna().reindex(priced.index)
    yearly = parts.join(priced["eur_per_mw_year"].rename("cost_eur_per_mw_year"))
    return table.assign(
        lcoe_eur_per_mwh=priced["eur_per_mw_year"] / mwh_per_mw.where(mwh_per_mw > 0)
        + priced["marginal_eur_per_mwh"],
        connection=priced["current"],
        cable_loss=1 - priced["cable_efficiency"],
        **{name.replace("_mw_", "_kw_"): yearly[name] / 1000 for name in yearly},
        lcoe_capacity_factor=mwh_per_mw / HOURS_PER_YEAR,
    ).reset_index(drop=True)


def _siting_table(
    data: SiteData,
    scored: list[SiteData],
    chosen: list[xr.Dataset],
    load: Path,
    coverage: Coverage,
    period: Period,
) -> pd.DataFrame:
    # COMP's bound holds for any sites under the same counts.
    bounds = {
        s.attrs["partition"]: s.attrs["upper_bound_windows"] for s in chosen if "run" in s.dims
    }
    rows = []
    for siting, own in zip(chosen, scored, strict=True):
        threshold = threshold_of(coverage, own.total_sites)
        has_counts = "run" in siting.dims or siting.attrs.get("target_rule", "count") == "count"
        bound = bounds.get(siting.attrs["partition"], np.nan) if has_counts else np.nan
        runs = siting["run_covered"].to_numpy() if "run" in siting.dims else np.array([np.nan])
        no_wakes = replace(own, capacity_factor=data.capacity_factor[data.selected_in(siting)])
        unwaked = windows_of(no_wakes, load, coverage, threshold)
        rows.append(
            _identity(siting)
            | {
                "sites": len(own.candidates),
                **windows_of(own, load, coverage, threshold),
                "mean_capacity_factor": own.mean_capacity_factor.mean(),
                "period": str(period),
                "sample": sample_of(str(period), siting.attrs["chosen_on"]),
                "threshold": threshold,
                "upper_bound_windows": float(bound),
                "worst_run_windows": float(runs.min()),
                "median_run_windows": float(np.median(runs)),
                "covered_windows_without_wakes": unwaked["covered_windows"],
            }
        )
    return pd.DataFrame(rows)


def _series(scored: list[SiteData], chosen: list[xr.Dataset], load: Path) -> xr.Dataset:
    countries, times = list(scored[0].counts.index), scored[0].capacity_factor["time"].to_numpy()
    parts = []
    for siting, own in zip(chosen, scored, strict=True):
        in_country = own.candidates["country"].to_numpy()[:, None] == np.array(countries)
        potential_mw = own.candidates["potential_mw"].to_numpy()[:, None] * in_country
        output = own.capacity_factor.to_numpy()
        offshore_mw = (output.T @ potential_mw).astype(np.float32)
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
