"""Gather everything that a study found, for the tables, figures and report."""

import json
import logging
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from windsite.common.machine import in_forks
from windsite.common.notes import note
from windsite.common.period import Period
from windsite.config.sections import Coverage
from windsite.io.frames import read_frame
from windsite.io.stamped import open_dataset, read_dataset, read_record
from windsite.network import topology
from windsite.network.network_file import read_network
from windsite.network.offshore_grid import connection_numbers
from windsite.network.sites import site_generators, value_eur_per_mw, values_by_year
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.results.cables import cable_table, grid_tables
from windsite.results.comparisons import NEGLIGIBLE_MW, main_systems
from windsite.results.labels import OFFSHORE, OUT_OF_SAMPLE, join_words, partitions_in
from windsite.results.planning import with_total_target
from windsite.results.scenarios import with_pathway, with_scenarios
from windsite.results.store import SITE_VALUE_COLUMNS, Findings, load_findings
from windsite.results.summary import (
    MILLION,
    asset_table,
    offshore_series,
    price_table,
    site_profits,
    site_table,
    system_row,
    target_table,
    technology_table,
)
from windsite.results.wake_transfers import deficit_by_country, share_losses, site_losses
from windsite.sites.options import Options
from windsite.sites.wakes import as_built, has_wakes, wake_losses, wakes_of
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.siting import SiteData, read_output, threshold_of, windows_of
from windsite.workflow.steps.siting_findings import ONLY_IN, connection_columns, sample_of

logger = logging.getLogger(__name__)
AREAS = ("zone", "excluded", "lease")
CONNECTION_COST = "connection_eur_per_kw_year"
SOLVE = ["scheme", "partition", "period", "capex_factor"]
SYSTEM_COLUMNS = (
    "scheme partition period capex_factor objective_meur total_cost_meur co2_mt shed_gwh solver "
    "gap network hours co2_cap_mt sample lower_bound_meur above_bound_percent "
    "primal_residual dual_residual power_price_eur_per_mwh co2_price_eur_per_t baseline_meur"
)
BASELINE_COLUMNS = (
    "scheme period objective_meur total_cost_meur co2_mt co2_cap_mt shed_gwh hours solver gap "
    "network power_price_eur_per_mwh co2_price_eur_per_t offshore_gw"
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
    existing_farms: Path,
    map_areas: Path,
    baselines: list[Path],
    ranges: list[Path],
    scenarios: list[str],
    scenario_findings: list[Path],
    years: list[int],
    pathway_findings: list[Path],
    threads: int = 1,
) -> Findings:
    sited, priced = load_findings(siting_findings), stored_options(options)
    targets_gw = sited.counts.set_index("country")["target_gw"]
    study = _Study(targets_gw, priced, capacity_factors, read_frame(existing_farms, "farm"))
    baselines = [path for path in baselines if _is_solved(path)]
    paths = list(dict.fromkeys(networks + fold_networks + baselines))
    tasks = [partial(_summarise, path, study if path in networks else None) for path in paths]
    summaries = dict(zip(paths, in_forks(tasks, threads), strict=True))

    @lru_cache(maxsize=2)  # a fold's two periods
    def data_during(period: str) -> SiteData:
        return SiteData.read(candidates, capacity_factors, Period.parse(period), wakes=True)

    held_out = []
    for fold, siting, network in zip(folds, fold_sitings, fold_networks, strict=True):
        row = summaries[network].row
        data = data_during(row["period"])
        chosen = data.only(data.selected_in(read_dataset(siting)))
        windows = windows_of(chosen, load, coverage, threshold_of(coverage, chosen.total_sites))
        held_out.append(row | windows | {"fold": fold})
    data_during.cache_clear()

    solves = [summaries[path] for path in networks]
    sweeps = [row for path in sensitivity for row in read_frame(path, "row").to_dict("records")]
    sized = pd.DataFrame(summaries[path].row | {"path": path} for path in networks + fold_networks)
    own = sized["path"].isin(networks)
    # A held-out year that the study does not size itself takes its fold's prices.
    is_new = (sized["sample"] == OUT_OF_SAMPLE) & ~sized["period"].isin(sized["period"][own])
    sized = sized[own | (is_new & (sized["design"] == "sized"))]
    tables = {
        name: pd.concat([s.tables[name] for s in solves if name in s.tables], ignore_index=True)
        for name in {name for solve in solves for name in solve.tables}
    }
    if "targets" in tables and (total_gw := config["siting"].get("total_gw")) is not None:
        tables["targets"] = with_total_target(tables["targets"], total_gw)
    if ranges:
        tables["ranges"] = pd.concat([read_frame(p, "row") for p in ranges], ignore_index=True)
    baseline = pd.DataFrame([summaries[p].row for p in baselines], columns=BASELINE_COLUMNS.split())
    systems = _with_bounds(pd.DataFrame([solve.row for solve in solves]), sitings)
    systems["baseline_meur"] = systems["period"].map(baseline.set_index("period")["objective_meur"])
    shapes = read_dataset(map_areas).attrs
    findings = replace(
        sited,
        config=config,
        **tables | solves[0].grid,
        systems=systems[SYSTEM_COLUMNS.split()].astype({"baseline_meur": float}),
        baseline=baseline,
        series=_with_built_series(sited.series, systems, solves),
        areas=pd.DataFrame([(k, shapes[k]) for k in AREAS if k in shapes], columns=["kind", "wkt"]),
        site_values=site_values(sized, priced, capacity_factors, threads),
        validation=pd.DataFrame(held_out, columns=VALIDATION_COLUMNS.split()),
        sensitivity=pd.DataFrame(sweeps, columns=SENSITIVITY_COLUMNS.split()),
    )
    if not findings.own_network:  # a solve may hold only a part of the study's period
        load_mw = read_dataset(load)["load_mw"].sel(country=findings.buses["bus"].to_list())
        findings.buses["mean_load_mw"] = load_mw.mean("time").to_numpy()
        findings.buses["peak_load_mw"] = load_mw.max("time").to_numpy()
    named = dict(zip(scenarios, map(load_findings, scenario_findings), strict=True))
    yearly = list(zip(years, map(load_findings, pathway_findings), strict=True))
    origins = [(f"scenario {name}", own) for name, own in named.items()]
    origins += [(str(year), own) for year, own in yearly]
    _note_origins(origins, [siting_findings, *paths, *sensitivity, *ranges])
    return with_pathway(with_scenarios(findings, named), yearly)


def _note_origins(derived: list[tuple[str, Findings]], own_files: list[Path]) -> None:
    """A note that only scenarios or years of the pathway made must not pass for the study's own."""
    own = {text for path in own_files for text in read_record(path).notes} if derived else set()
    origins: dict[str, dict[str, None]] = {}
    for origin, findings in derived:
        for text in findings.record.notes:
            if text not in own:
                origins.setdefault(text, {})[origin] = None
    for text, names in origins.items():
        note(f"{text}{ONLY_IN}{join_words(names)}.)")


class _Study(NamedTuple):
    """What the details of a solved network are read against."""

    targets_gw: pd.Series
    options: Options
    capacity_factors: Path
    existing_farms: pd.DataFrame


class _Summary(NamedTuple):
    row: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """This system's rows of the findings' tables."""
    grid: dict[str, pd.DataFrame]
    series: xr.Dataset


def _summarise(path: Path, study: _Study | None) -> _Summary:
    """Without `study`, as for a fold or a baseline, it gives only the totals."""
    logger.info("Reading %s.", path.name)
    network = read_network(path)
    assets = asset_table(network)
    technologies = technology_table(network, assets)
    row = system_row(network, technologies)
    row |= {
        "network": f"networks/{path.name}",
        "sample": sample_of(row["period"], row["chosen_on"] or row["period"]),
        "offshore_gw": technologies.loc[technologies["group"] == OFFSHORE, "capacity"].sum(),
    }
    if study is None:
        return _Summary(row, {}, {}, xr.Dataset())
    built = site_table(network, assets)
    chosen = _as_connected(study.options, network).only(pd.Index(built["site"]))
    sites, hub_cables = chosen.by_site(), chosen.hub_cables
    period, at_reference = Period.parse(row["period"]), grid_tables(network, row["objective_meur"])
    if len(built) and has_wakes(read_output(study.capacity_factors, period, pd.Index([]))):
        losses, at_reference["wake_transfers"] = _wake_losses(network, built, chosen, period, study)
        built = built.join(losses)
    built["country"] = built["site"].map(sites["country"])
    built = built.join(site_profits(network, assets, built["site"]))
    built = built.join(connection_columns(sites).drop(columns="bus"), "site")
    at_reference["cables"] = cable_table(network, sites, built, hub_cables)
    prices = price_table(network).drop(columns="load_mwh")
    at_reference["targets"] = target_table(network, built, study.targets_gw)
    if row["capex_factor"] != 1:
        at_reference = {}
    groups = {"technologies": technologies, "built": built, "prices": prices}, at_reference
    tables = {
        name: table.assign(**{key: row[key] for key in keys})[[*keys, *table]]
        for keys, group in zip((SOLVE, SOLVE[:3]), groups, strict=True)
        for name, table in group.items()
    }
    grid = _grid_on_land(network, hub_cables["hub"])
    return _Summary(row, tables, grid, offshore_series(network) if at_reference else xr.Dataset())


def _as_connected(options: Options, network: pypsa.Network) -> Options:
    """With the connections that this network's sites took as their defaults."""
    return options.with_default(connection_numbers(network, options.sites.table))


def _grid_on_land(network: pypsa.Network, hubs: pd.Series) -> dict[str, pd.DataFrame]:
    buses, links = topology.bus_table(network), topology.branch_table(network)
    at_sea = links["bus0"].isin(hubs) | links["bus1"].isin(hubs)
    tables = {"buses": buses[~buses["bus"].isin(hubs)], "links": links[~at_sea]}
    return {name: table.reset_index(drop=True) for name, table in tables.items()}


def _wake_losses(
    network: pypsa.Network, built: pd.DataFrame, chosen: Options, period: Period, study: _Study
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each site of `built` loses to wakes, and which countries take it."""
    output = read_output(study.capacity_factors, period, chosen.sites.table.index)
    generators = site_generators(network, chosen, output)
    sites, mw = generators.table, built["built_mw"].to_numpy()
    layouts = {"wake_loss": sites, "wake_loss_as_built": as_built(sites, mw)}
    means = output.mean("time", keepdims=True)
    shares = pd.DataFrame({name: wake_losses(layout, means) for name, layout in layouts.items()})
    mw = np.where(mw < NEGLIGIBLE_MW, 0, mw)
    wakes = wakes_of(as_built(sites, mw), output)
    hours = network.snapshot_weightings["generators"].to_numpy()
    per_mw = {
        "lost_gwh": generators.output_by_deficit @ hours / 1e3,
        "lost_meur": value_eur_per_mw(network, generators) / MILLION,
    }
    losses = pd.DataFrame({n: mw * site_losses(wakes, x) for n, x in per_mw.items()}, sites.index)
    deficits = deficit_by_country(wakes, sites, study.existing_farms)
    transfers = share_losses(deficits, losses, sites["country"])
    # An empty site still casts a trace of a wake.
    is_trace = transfers["lost_gwh"].abs() < 1e-9 * losses["lost_gwh"].abs().sum()
    return shares.assign(wake_loss_gwh=losses["lost_gwh"].to_numpy()), transfers[~is_trace]


def _is_solved(path: Path) -> bool:
    """A system that cannot do without new offshore wind has no baseline."""
    with open_dataset(path) as network:
        return SOLVE_RESULT_KEY in json.loads(network.attrs["meta"])


def _with_built_series(
    series: xr.Dataset, systems: pd.DataFrame, solves: list[_Summary]
) -> xr.Dataset:
    parts = []
    for partition in partitions_in(systems):
        main = main_systems(systems.assign(solve=range(len(solves))), partition)
        for scheme, number in zip(main["scheme"], main["solve"], strict=True):
            own = solves[number].series.reindex(country=series["country"], fill_value=0.0)
            own = own.expand_dims(partition=[partition])
            parts += [
                own[["built_load_mw"]],
                own.drop_vars("built_load_mw").expand_dims(scheme=[scheme]),
            ]
    return series.assign(xr.merge(parts, join="outer", compat="no_conflicts").data_vars)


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
        generators = site_generators(network, _as_connected(options, network), output)
        values = values_by_year(network, generators, period)
        values = values.join(connection_columns(generators.table)[[CONNECTION_COST]], "site")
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
