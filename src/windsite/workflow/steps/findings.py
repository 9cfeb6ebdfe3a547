"""Gather everything that a study found, for the tables, figures and report."""

import logging
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windsite.common.machine import in_forks
from windsite.common.period import Period
from windsite.config.sections import Coverage
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.network import topology
from windsite.network.network_file import read_network
from windsite.network.sites import site_generators, values_by_year
from windsite.results.comparisons import SYSTEM
from windsite.results.labels import OUT_OF_SAMPLE
from windsite.results.store import SITE_VALUE_COLUMNS, Findings, load_findings
from windsite.results.summary import MILLION, asset_table, site_table, system_row, technology_table
from windsite.sites.options import Options
from windsite.sites.wakes import as_built, has_wakes, wake_losses
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.siting import SiteData, read_output, threshold_of, windows_of
from windsite.workflow.steps.siting_findings import sample_of

logger = logging.getLogger(__name__)
SOLVE = ["scheme", "partition", "period", "capex_factor"]
SYSTEM_COLUMNS = (
    "scheme partition period capex_factor objective_meur total_cost_meur co2_mt shed_gwh solver "
    "gap network hours co2_cap_mt sample lower_bound_meur above_bound_percent "
    "primal_residual dual_residual"
)
VALIDATION_COLUMNS = (
    "scheme partition chosen_on period sample design windows covered_windows objective_meur "
    "total_cost_meur co2_mt co2_cap_mt shed_gwh hours solver gap network fold"
)
SENSITIVITY_COLUMNS = (
    "smoothing share threshold_share threshold scheme partition windows covered_windows "
    "mean_capacity_factor"
)


def collect_findings(
    config: dict[str, Any],
    siting_findings: Path,
    candidates: Path,
    capacity_factors: Path,
    sitings: list[Path],
    load: Path,
    coverage: Coverage,
    networks: list[Path],
    folds: list[str],
    fold_sitings: list[Path],
    fold_networks: list[Path],
    sensitivity: list[Path],
    options: Path,
    threads: int = 1,
) -> Findings:
    paths = list(dict.fromkeys(networks + fold_networks))
    tasks = [partial(_summarise, path) for path in paths]
    summaries = dict(zip(paths, in_forks(tasks, threads), strict=True))

    @lru_cache(maxsize=2)  # a fold's two periods
    def data_during(period: str) -> SiteData:
        return SiteData.read(candidates, capacity_factors, Period.parse(period), wakes=True)

    held_out = []
    for fold, siting, network in zip(folds, fold_sitings, fold_networks, strict=True):
        row = summaries[network].row
        data = data_during(row["period"])
        chosen = data.only(data.selected_in(read_dataset(siting)))
        windows = windows_of(chosen, load, coverage, threshold_of(coverage, data.total_sites))
        held_out.append(row | windows | {"fold": fold})
    data_during.cache_clear()

    solves = [summaries[path] for path in networks]
    sweeps = [row for path in sensitivity for row in read_frame(path, "row").to_dict("records")]
    sites, priced = read_frame(candidates, "site"), stored_options(options)
    sized = pd.DataFrame(summaries[path].row | {"path": path} for path in networks + fold_networks)
    own = sized["path"].isin(networks)
    # A held-out year that the study does not size itself takes its fold's prices.
    is_new = (sized["sample"] == OUT_OF_SAMPLE) & ~sized["period"].isin(sized["period"][own])
    sized = sized[own | (is_new & (sized["design"] == "sized"))]
    built = pd.concat([solve.built for solve in solves], ignore_index=True)
    findings = replace(
        load_findings(siting_findings),
        config=config,
        buses=solves[0].buses,
        links=solves[0].links,
        systems=_with_bounds(pd.DataFrame([solve.row for solve in solves]), sitings)[
            SYSTEM_COLUMNS.split()
        ],
        technologies=pd.concat([solve.technologies for solve in solves], ignore_index=True),
        built=with_wake_losses(built, sites, capacity_factors),
        site_values=site_values(sized, priced, capacity_factors, threads),
        validation=pd.DataFrame(held_out, columns=VALIDATION_COLUMNS.split()),
        sensitivity=pd.DataFrame(sweeps, columns=SENSITIVITY_COLUMNS.split()),
    )
    if not findings.own_network:  # a solve may hold only a part of the study's period
        load_mw = read_dataset(load)["load_mw"].sel(country=findings.buses["bus"].to_list())
        findings.buses["mean_load_mw"] = load_mw.mean("time").to_numpy()
        findings.buses["peak_load_mw"] = load_mw.max("time").to_numpy()
    return findings


class _Summary(NamedTuple):
    row: dict[str, Any]
    technologies: pd.DataFrame
    built: pd.DataFrame
    buses: pd.DataFrame
    links: pd.DataFrame


def _summarise(path: Path) -> _Summary:
    logger.info("Reading %s.", path.name)
    network = read_network(path)
    assets = asset_table(network)
    technologies = technology_table(network, assets)
    row = system_row(network, technologies)
    row |= {
        "network": f"networks/{path.name}",
        "sample": sample_of(row["period"], row["chosen_on"]),
    }
    technologies, built = (
        table.assign(**{name: row[name] for name in SOLVE})[[*SOLVE, *table]]
        for table in (technologies, site_table(network, assets))
    )
    grid = topology.bus_table(network), topology.branch_table(network)
    return _Summary(row, technologies, built, *grid)


def _with_bounds(systems: pd.DataFrame, sitings: list[Path]) -> pd.DataFrame:
    """COST's bound holds for every siting, but only for its partition, period and prices."""
    bound_meur = pd.Series(np.nan, systems.index)
    for found in (read_dataset(path).attrs for path in sitings):
        if "lower_bound_eur" in found:
            same = systems[SOLVE[1:]].eq([found["partition"], found["chosen_on"], 1.0]).all(axis=1)
            bound_meur[same] = found["lower_bound_eur"] / MILLION
    above = (systems["objective_meur"] / bound_meur.where(bound_meur > 0) - 1) * 100
    return systems.assign(lower_bound_meur=bound_meur, above_bound_percent=above)


def site_values(
    systems: pd.DataFrame,
    options: Options,
    capacity_factors: Path,
    threads: int = 1,
) -> pd.DataFrame:
    """`systems` are sized ones, with their `path`. A year takes its prices from the cheapest siting
    of the shortest period that holds it."""
    systems = systems[systems["capex_factor"] == 1].sort_values(["hours", "objective_meur"])

    def values_in(system: Any, years: list[str]) -> pd.DataFrame:
        network, period = read_network(system.path), Period.parse(system.period)
        output = read_output(capacity_factors, period, options.sites.table.index)
        values = values_by_year(network, site_generators(network, options, output), period)
        values = values[values["period"].isin(years)]
        parts = [f"{part}_eur_per_kw_year" for part in ("value", "wake_loss", "cable_loss")]
        values["value_before_losses_eur_per_kw_year"] = values[parts].sum(axis=1)
        return values.assign(partition=system.partition, scheme=system.scheme)

    tasks, done = [], set()
    for system in systems.drop_duplicates(["partition", "period"]).itertuples():
        own = Period.parse(system.period).by_year()
        if years := [str(year) for year in own if (system.partition, year) not in done]:
            done |= {(system.partition, year) for year in own}
            tasks.append(partial(values_in, system, years))
    if not (parts := in_forks(tasks, threads)):
        return pd.DataFrame(columns=SITE_VALUE_COLUMNS.split())
    values = pd.concat(parts).sort_values(["partition", "period"], kind="stable")
    return values.reindex(columns=SITE_VALUE_COLUMNS.split()).reset_index(drop=True)


def with_wake_losses(
    built: pd.DataFrame, candidates: pd.DataFrame, capacity_factors: Path
) -> pd.DataFrame:
    """Add `wake_loss`, which the system was sized with, and `wake_loss_as_built`."""
    losses = pd.DataFrame(np.nan, built.index, ["wake_loss", "wake_loss_as_built"])
    for period, rows in built.groupby("period"):
        used = pd.Index(rows["site"].unique())
        output = read_output(capacity_factors, Period.parse(period), used)
        if not has_wakes(output):
            return built
        means = output.mean("time", keepdims=True)
        for _, system in rows.groupby(SYSTEM):
            sites = candidates.loc[system["site"]]
            layouts = sites, as_built(sites, system["built_mw"].to_numpy())
            losses.loc[system.index] = np.transpose([wake_losses(x, means) for x in layouts])
    return built.join(losses)
