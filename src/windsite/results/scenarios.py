"""A study's scenarios and the years of its pathway, gathered from their findings and compared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from windsite.results.comparisons import (
    NEGLIGIBLE_MW,
    ROW,
    at_reference_capex,
    lead_system,
    main_built,
    main_cables,
    main_systems,
)
from windsite.results.formatting import COUNTRY, PRICES, SCHEME, SITE, Column, Table
from windsite.results.labels import COST_MEANING, PARTITIONS, in_order
from windsite.results.store import Findings

BASE = "base"
SITING = ["scheme", "partition"]
FIGURES = (
    "objective_meur offshore_gw new_offshore_gw total_cost_meur baseline_meur "
    "power_price_eur_per_mwh co2_price_eur_per_t co2_mt shed_gwh hours"
)


def with_scenarios(study: Findings, scenarios: Mapping[str, Findings]) -> Findings:
    """Fill the tables `scenarios` and `scenario_sites`, in which the study itself is "base"."""
    if not scenarios:
        return study
    every = {BASE: study, **scenarios}
    systems = _stacked({name: _system_figures(own) for name, own in every.items()}, "scenario")
    sites = _stacked({name: _sites_with_capacity(own) for name, own in every.items()}, "scenario")
    systems = systems.join(_cost_differences(systems))
    moved = moves(sites, systems)
    totals = moved.assign(
        added_gw=moved["change_mw"].clip(lower=0) / 1e3,
        removed_gw=moved["change_mw"].clip(upper=0).abs() / 1e3,
    ).groupby(["scenario", *SITING])[["added_gw", "removed_gw"]]
    systems = systems.join(totals.sum(), ["scenario", *SITING])
    systems.loc[~systems["is_main"], ["added_gw", "removed_gw"]] = np.nan
    study = _with_cables(study, [(f"scenario {name}", own) for name, own in scenarios.items()])
    return replace(study, scenarios=systems, scenario_sites=sites)


def with_pathway(study: Findings, years: Sequence[tuple[int, Findings]]) -> Findings:
    """Fill the pathway's tables. A year comes once for each scheme and partition."""
    if not years:
        return study
    sites, systems, targets = (
        in_order(pd.concat(table(own).assign(year=year) for year, own in years), "year", *SITING)
        for table in (_sites_with_capacity, _main_figures, _main_targets)
    )
    first_year = sites[sites["new_mw"] >= NEGLIGIBLE_MW].groupby([*SITING, "site"])["year"].min()
    sites = sites.join(first_year.rename("first_year").astype("Int64"), [*SITING, "site"])
    pathway, costs, targets = (
        t[["year", *t.columns.drop("year")]] for t in (sites, systems, targets)
    )
    study = _with_cables(study, [(f"year {year}", own) for year, own in years])
    return replace(study, pathway=pathway, pathway_costs=costs, pathway_targets=targets)


def _with_cables(study: Findings, cases: list[tuple[str, Findings]]) -> Findings:
    tables = [study.derived_cables, *(main_cables(own).assign(case=case) for case, own in cases)]
    if not (tables := [table for table in tables if len(table)]):
        return study
    return replace(study, derived_cables=pd.concat(tables, ignore_index=True))


def cables_of(findings: Findings, cases: list[str], scheme: str, partition: str) -> pd.DataFrame:
    """One siting's cables in these scenarios or years. The study's own are those of `BASE`."""
    rows = findings.derived_cables
    rows = main_cables(findings) if cases == [BASE] else rows[rows["case"].isin(cases)]
    rows = rows[(rows["scheme"] == scheme) & (rows["partition"] == partition)]
    # A cable that an earlier year built is still one of the pathway's.
    new_mw = rows.groupby(["from", "to"])["new_mw"].transform("sum")
    return rows.assign(new_mw=new_mw).drop_duplicates(["from", "to"], keep="last")


def _stacked(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    return pd.concat(tables, names=[name, None]).reset_index(name).reset_index(drop=True)


def _system_figures(findings: Findings) -> pd.DataFrame:
    """`is_main` marks the system whose sites are compared."""
    systems = at_reference_capex(findings.systems)
    main = main_systems(systems).groupby("partition")["period"].first()
    table = systems.reindex(columns=[*SITING, "period", *FIGURES.split()])
    return table.assign(is_main=systems["period"] == systems["partition"].map(main))


def _main_figures(findings: Findings) -> pd.DataFrame:
    return _system_figures(findings).query("is_main").drop(columns="is_main")


def _main_targets(findings: Findings) -> pd.DataFrame:
    return findings.targets.merge(_main_figures(findings)[ROW])


def _sites_with_capacity(findings: Findings) -> pd.DataFrame:
    built = main_built(findings)
    columns = [*SITING, "site", "country", "built_mw", "new_mw", "lon", "lat"]
    return built.loc[built["built_mw"] >= NEGLIGIBLE_MW, columns]


def _cost_differences(systems: pd.DataFrame) -> pd.DataFrame:
    """Each row is compared with the study's own on the same period. A scenario on other weather
    is compared with the study's main period, provided that the two are equally long."""
    base = systems[systems["scenario"] == BASE]
    same = systems[ROW].merge(base, "left")["objective_meur"]
    main = systems[SITING].merge(base[base["is_main"]], "left")
    is_as_long = (systems["hours"] / main["hours"] - 1).abs() < 0.01
    reference = same.fillna(main["objective_meur"].where(is_as_long))
    difference = systems["objective_meur"] - reference
    percent = 100 * difference / reference.where(reference > 0)
    return pd.DataFrame({"difference_meur": difference, "difference_percent": percent})


def moves(sites: pd.DataFrame, systems: pd.DataFrame) -> pd.DataFrame:
    """For each scenario and site, `change_mw` against the study's own siting of the same kind."""
    own = systems.loc[systems["scenario"] == BASE, SITING].drop_duplicates()
    compared = systems[["scenario", *SITING]].drop_duplicates().merge(own)
    before = compared.merge(sites[sites["scenario"] == BASE].drop(columns="scenario"))
    both = pd.concat([sites.merge(compared), before.assign(built_mw=-before["built_mw"])])
    grouped = both.groupby(["scenario", *SITING, "site"], sort=False)
    table = grouped[["country", "lon", "lat"]].first()
    return table.assign(change_mw=grouped["built_mw"].sum()).reset_index()


def compared_scenarios(findings: Findings) -> pd.DataFrame:
    """The main systems of the scenarios, without the study's own."""
    rows = findings.scenarios
    return rows[rows["is_main"] & (rows["scenario"] != BASE)]


def in_every_scenario(findings: Findings) -> pd.DataFrame:
    """The sites that get new capacity in the study and in all scenarios that run their scheme."""
    runs = findings.scenarios.groupby(SITING)["scenario"].nunique().rename("runs")
    sites = findings.scenario_sites[findings.scenario_sites["new_mw"] >= NEGLIGIBLE_MW]
    table = sites.groupby([*SITING, "site"], as_index=False).agg(
        country=("country", "first"),
        lon=("lon", "first"),
        lat=("lat", "first"),
        least_new_mw=("new_mw", "min"),
        most_new_mw=("new_mw", "max"),
        scenarios=("scenario", "nunique"),
    )
    wanted = table.join(runs, SITING)["runs"]
    return in_order(
        table[(table["scenarios"] == wanted) & (wanted > 1)], "partition", "scheme", "country"
    )


def capacity_by_year(pathway: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    """One siting's sites with their place, and their MW as `existing` and up to each year.

    Capacity that replaces retired farms counts for the year of the replacement.
    """
    places = pathway.groupby("site")[["country", "lon", "lat"]].first()
    built, new = (
        pathway.pivot(index="site", columns="year", values=name).reindex(columns=years).fillna(0.0)
        for name in ("built_mw", "new_mw")
    )
    added_since = new.iloc[:, ::-1].cumsum(axis=1).iloc[:, ::-1]
    before = added_since.rsub(built[years[-1]], axis=0).clip(lower=0)
    columns = pd.concat([before, built[years[-1]]], axis=1)
    return places.join(columns.set_axis(["existing", *map(str, years)], axis=1)).reset_index()


def lead_siting(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    """One row of scheme and partition: the study's lead siting if `rows` has it, or their last."""
    present = in_order(rows[SITING].drop_duplicates(), "partition", "scheme")
    lead = present.merge(lead_system(findings.systems)[SITING])
    return lead if len(lead) else present.tail(1)


def _headings(frame: pd.DataFrame) -> pd.Series:
    return frame["partition"].map(PARTITIONS) + ", " + frame["scheme"].str.upper()


def scenario_table(findings: Findings) -> Table | None:
    if (frame := findings.scenarios).empty:
        return None
    shown = in_order(frame[frame["is_main"]], "partition", "scheme")
    columns = [
        Column("scenario", "Scenario", is_text=True),
        Column("period", "Period", is_text=True),
        Column("objective_meur", "System cost", "M EUR"),
        Column("difference_meur", "Against base", "M EUR"),
        Column("difference_percent", "Against base", "%", 2),
        Column("offshore_gw", "Offshore wind, GW", "built", 1),
        Column("added_gw", "Offshore wind, GW", "added", 1),
        Column("removed_gw", "Offshore wind, GW", "removed", 1),
        *PRICES,
        Column("shed_gwh", "Shed load", "GWh"),
    ]
    caption = (
        "Each scenario is sited and sized anew, and base is the study itself. Added and removed "
        "capacity are summed site by site. Costs over periods of different length are not "
        f"compared. {COST_MEANING}"
    )
    title = "Scenarios side by side"
    return Table("scenarios", title, caption, frame, columns, _headings(shown), shown)


def sites_in_every_scenario(findings: Findings) -> Table | None:
    if findings.scenarios.empty or (frame := in_every_scenario(findings)).empty:
        return None
    columns = [
        SITE,
        COUNTRY,
        Column("least_new_mw", "New capacity, MW", "least", 0),
        Column("most_new_mw", "New capacity, MW", "most", 0),
    ]
    caption = "These sites get new capacity in the study itself and in each of its scenarios."
    title = "Sites that every scenario builds"
    return Table("sites_in_every_scenario", title, caption, frame, columns, _headings(frame))


def pathway_costs(findings: Findings) -> Table | None:
    if findings.pathway_costs.empty:
        return None
    frame = in_order(findings.pathway_costs, "partition", "year", "scheme")
    frame = frame.assign(against_baseline_meur=frame["objective_meur"] - frame["baseline_meur"])
    columns = [
        Column("year", "Year", is_text=True),
        SCHEME,
        Column("offshore_gw", "Offshore wind, GW", "in all", 1),
        Column("new_offshore_gw", "Offshore wind, GW", "added", 1),
        Column("objective_meur", "System cost", "M EUR"),
        Column("against_baseline_meur", "Against baseline", "M EUR"),
        Column("total_cost_meur", "Total cost", "M EUR"),
        *PRICES,
        Column("co2_mt", "CO2", "Mt"),
        Column("shed_gwh", "Shed load", "GWh"),
    ]
    caption = (
        "The pathway is myopic: each year keeps what earlier years built, and adds to it without "
        "regard to later ones. A year's system cost is its own new capacity and its operation. "
        "Total cost adds the fixed costs of existing plant and the annuities of earlier years."
    )
    if frame["baseline_meur"].notna().any():
        caption += " A year's baseline adds no offshore wind to that of the year before."
    headings = frame["partition"].map(PARTITIONS)
    return Table("pathway_costs", "The pathway, year by year", caption, frame, columns, headings)


def pathway_targets(findings: Findings) -> Table | None:
    if (frame := findings.pathway_targets).empty:
        return None
    quantities = {"target_gw": "target", "built_gw": "built"}
    wide = frame.pivot(index=[*SITING, "country"], columns="year", values=list(quantities))
    wide.columns = [f"{name} {year}" for name, year in wide.columns]
    shown = in_order(wide.reset_index(), "partition", "scheme")
    columns = [COUNTRY] + [
        Column(f"{name} {year}", f"{year}, GW", unit, 1)
        for year in frame["year"].unique()
        for name, unit in quantities.items()
    ]
    caption = "All offshore wind that stands in each year, existing farms included."
    title = "The pathway by country"
    return Table("pathway_targets", title, caption, frame, columns, _headings(shown), shown)
