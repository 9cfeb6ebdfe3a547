"""Everything a study found, gathered for the tables, figures and report."""

import logging
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windsite.common.period import Period
from windsite.common.stamped import read_dataset
from windsite.config.siting import Coverage
from windsite.results.findings import Findings
from windsite.results.store import load_findings
from windsite.results.summary import MILLION, system_row, technology_table
from windsite.siting.comp.cover import count_covered
from windsite.sizing.network_file import read_network
from windsite.steps.coverage import cover_of, threshold_of
from windsite.steps.frames import read_frame
from windsite.steps.site_data import SiteData
from windsite.steps.siting_findings import sample_of
from windsite.system.costs import Costs
from windsite.system.inputs import SystemInputs

logger = logging.getLogger(__name__)
CASE = ["scheme", "partition", "period", "capex_factor"]
SYSTEM_COLUMNS = (
    "scheme partition period capex_factor objective_meur total_cost_meur co2_mt shed_gwh solver "
    "gap network hours co2_cap_mt sample lower_bound_meur above_bound_percent "
    "primal_residual dual_residual"
)
VALIDATION_COLUMNS = (
    "scheme partition chosen_on period sample design windows covered_windows objective_meur "
    "total_cost_meur co2_mt co2_cap_mt shed_gwh hours solver gap network"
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
    system: Path,
    coverage: Coverage,
    networks: list[Path],
    validation: list[tuple[str, Path, Path]],
    sensitivity: list[Path],
) -> Findings:
    summarise = cache(_summarise)

    @lru_cache(maxsize=2)  # a fold's two periods
    def cover_during(period: str) -> tuple[SiteData, np.ndarray]:
        data = SiteData.read(candidates, capacity_factors, Period.parse(period))
        return data, cover_of(data, load, coverage)

    held_out = []
    for chosen_on, siting, network in validation:
        row, _ = summarise(network)
        data, cover = cover_during(row["period"])
        selected = data.selected_in(read_dataset(siting))
        covered = count_covered(cover, selected, threshold_of(coverage, data.total_sites))
        held_out.append(
            row | {"chosen_on": chosen_on, "windows": cover.shape[1], "covered_windows": covered}
        )

    rows, technologies = zip(*map(summarise, networks), strict=True)
    inputs = SystemInputs.from_dataset(read_dataset(system), Costs.build())
    buses = inputs.countries[["lon", "lat"]].assign(
        mean_load_mw=inputs.load_mw.mean(), peak_load_mw=inputs.load_mw.max()
    )
    sweeps = [row for path in sensitivity for row in read_frame(path, "row").to_dict("records")]
    return replace(
        load_findings(siting_findings),
        config=config,
        buses=buses.reset_index(),
        links=inputs.links,
        systems=_with_bounds(pd.DataFrame(rows), sitings)[SYSTEM_COLUMNS.split()],
        technologies=pd.concat(technologies, ignore_index=True),
        validation=pd.DataFrame(held_out, columns=VALIDATION_COLUMNS.split()),
        sensitivity=pd.DataFrame(sweeps, columns=SENSITIVITY_COLUMNS.split()),
    )


def _summarise(path: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    logger.info("Reading %s.", path.name)
    network = read_network(path)
    technologies = technology_table(network)
    row = system_row(network, technologies)
    row |= {
        "network": f"networks/{path.name}",
        "sample": sample_of(row["period"], row["chosen_on"]),
    }
    return row, technologies.assign(**{name: row[name] for name in CASE})[[*CASE, *technologies]]


def _with_bounds(systems: pd.DataFrame, sitings: list[Path]) -> pd.DataFrame:
    """COST's bound holds for every siting, but only for its partition, period and prices."""
    bound_meur = pd.Series(np.nan, systems.index)
    for found in (read_dataset(path).attrs for path in sitings):
        if "lower_bound_eur" in found:
            same = systems[CASE[1:]].eq([found["partition"], found["chosen_on"], 1.0]).all(axis=1)
            bound_meur[same] = found["lower_bound_eur"] / MILLION
    above = (systems["objective_meur"] / bound_meur.where(bound_meur > 0) - 1) * 100
    return systems.assign(lower_bound_meur=bound_meur, above_bound_percent=above)
