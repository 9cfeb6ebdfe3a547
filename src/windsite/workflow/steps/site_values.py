"""What each candidate is worth, and how far the wakes that were sized with are off."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windsite.common.forks import in_forks
from windsite.common.period import Period
from windsite.config.sizing import Model
from windsite.costs import Costs
from windsite.network.network_file import read_network
from windsite.network.sites import sites_for, values_by_year
from windsite.results.comparisons import SYSTEM
from windsite.results.findings import SITE_VALUE_COLUMNS
from windsite.sites.wakes import as_built, has_wakes, wake_losses
from windsite.workflow.steps.siting import read_output


def site_values(
    systems: pd.DataFrame,
    candidates: pd.DataFrame,
    capacity_factors: Path,
    costs: Costs,
    model: Model,
    threads: int = 1,
) -> pd.DataFrame:
    """`systems` are sized ones, with their `path`. A year takes its prices from the cheapest siting
    of the shortest period that holds it."""
    systems = systems[systems["capex_factor"] == 1].sort_values(["hours", "objective_meur"])

    def values_in(system: Any, years: list[str]) -> pd.DataFrame:
        network, period = read_network(system.path), Period.parse(system.period)
        output = read_output(capacity_factors, period, candidates.index)
        values = values_by_year(
            network, sites_for(network, candidates, output, costs, model), period
        )
        values = values[values["period"].isin(years)]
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
    return values[SITE_VALUE_COLUMNS.split()].reset_index(drop=True)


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
