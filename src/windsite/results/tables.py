"""The paper's tables, and those on bounds and held-out weather."""

import pandas as pd

from windsite.common.period import Period
from windsite.results.costs import CASE, FOLD, SYSTEM, above_cheapest_percent, at_reference_capex
from windsite.results.findings import Findings
from windsite.results.labels import BOUND_MEANING, PARTITIONS, in_order, periods_in
from windsite.results.table import Column, Table, case_headings, filled

SCHEME = Column("scheme", "Scheme", is_text=True)
SAMPLE = Column("sample", "Sample", is_text=True)
COST = Column("objective_meur", "System cost", "M EUR")
ABOVE_CHEAPEST = Column("above_cheapest_percent", "Above cheapest", "%", 2)
CO2_AND_SHEDDING = [
    Column("co2_mt", "CO2", "Mt"),
    Column("co2_cap_mt", "CO2", "cap, Mt"),
    Column("shed_gwh", "Shed load", "GWh"),
]
SAMPLE_MEANING = "In-sample: the scheme's sites were chosen on the weather that judges them."
COST_MEANING = "System cost is new capacity and operation over the period."
GROUPS = {
    "offshore": "offshore",
    "OCGT": "ocgt",
    "CCGT": "ccgt",
    "battery_energy": "battery",
    "AC": "transmission",
    "DC": "transmission",
}
DESIGN_COLUMNS = {
    ("offshore", "capacity"): Column("offshore_gw", "Offshore wind", "GW"),
    ("offshore", "energy_twh"): Column("offshore_twh", "Offshore wind", "TWh"),
    ("offshore", "curtailed_twh"): Column("offshore_curtailed_twh", "Curtailed", "TWh"),
    ("ocgt", "capacity"): Column("ocgt_gw", "OCGT", "GW"),
    ("ocgt", "energy_twh"): Column("ocgt_twh", "OCGT", "TWh"),
    ("ccgt", "capacity"): Column("ccgt_gw", "CCGT", "GW"),
    ("ccgt", "energy_twh"): Column("ccgt_twh", "CCGT", "TWh"),
    ("battery", "capacity"): Column("battery_gwh", "Battery", "GWh"),
    ("transmission", "capacity"): Column("transmission_twkm", "Transmission", "TWkm"),
    ("transmission", "energy_twh"): Column("transmission_twh", "Transmission", "TWh"),
}
BREAKDOWN_NAMES = {
    "offshore": "Offshore wind",
    "ocgt": "OCGT",
    "ccgt": "CCGT",
    "transmission": "Transmission",
    "other": "All other",
}


def site_counts(findings: Findings) -> Table | None:
    if findings.counts.empty:
        return None
    frame = findings.counts.sort_values(
        "target_gw", ascending=False, kind="stable", ignore_index=True
    )
    whole = (frame["target_gw"].dropna() % 1 == 0).all()
    columns = [
        Column("country", "Country", is_text=True),
        Column("target_gw", "Target", "GW", 0 if whole else 2),
        Column("candidates", "Candidates", "sites", 0),
        Column("legacy_sites", "Legacy", "sites", 0),
        Column("sites_for_target", "For the target", "sites", 0),
        Column("sites", "To choose", "sites", 0),
    ]
    total = frame[[column.name for column in columns[1:]]].sum(min_count=1).to_frame().T
    caption = (
        "Each country's target as a number of sites. The number to choose includes the legacy "
        "sites, and is never below their number nor above that of the candidates."
    )
    shown = pd.concat([frame, total.assign(country="Total")], ignore_index=True)
    return Table("site_counts", "Sites by country", caption, frame, columns, shown=shown)


def coverage(findings: Findings) -> Table | None:
    if findings.siting.empty:
        return None
    frame = in_order(findings.siting, "period", "partition", "scheme")
    frame["covered_percent"] = 100 * frame["covered_windows"] / frame["windows"]
    frame["mean_capacity_factor_percent"] = 100 * frame.pop("mean_capacity_factor")
    columns = [
        SCHEME,
        Column("sites", "Sites", "", 0),
        Column("mean_capacity_factor_percent", "Capacity factor", "%", 1),
        Column("windows", "Windows", "all", 0),
        Column("covered_windows", "Windows", "covered", 0),
        Column("covered_percent", "Windows", "%", 2),
        Column("upper_bound_windows", "Windows", "upper bound", 0),
        Column("median_run_windows", "Search runs", "median", 0),
        Column("worst_run_windows", "Search runs", "worst", 0),
        SAMPLE,
    ]
    caption = (
        "A time window is covered when enough of the chosen sites each supply their share of the "
        f"load. No siting covers more windows than the upper bound. {SAMPLE_MEANING}"
    )
    title = "Output and covered windows"
    return Table("coverage", title, caption, frame, filled(frame, columns), case_headings(frame))


def system_costs(findings: Findings) -> Table | None:
    systems = at_reference_capex(findings.systems)
    if systems.empty:
        return None
    systems["above_cheapest_percent"] = above_cheapest_percent(systems, CASE)
    columns = [
        SCHEME,
        COST,
        ABOVE_CHEAPEST,
        Column("lower_bound_meur", "Lower bound", "M EUR"),
        Column("above_bound_percent", "Above bound", "%", 2),
        Column("total_cost_meur", "Total cost", "M EUR"),
        *CO2_AND_SHEDDING,
        SAMPLE,
    ]
    frame = systems[["period", "partition", *(column.name for column in columns)]]
    caption = f"{COST_MEANING} Total cost adds the fixed costs of existing plant. "
    if frame["lower_bound_meur"].notna().any():
        caption += f"{BOUND_MEANING} "
    caption += SAMPLE_MEANING
    shown = filled(frame, columns)
    return Table("system_costs", "System cost", caption, frame, shown, case_headings(frame))


def design_figures(findings: Findings) -> pd.DataFrame:
    """A row for each system at the reference CAPEX, with `DESIGN_COLUMNS` added."""
    frame = at_reference_capex(findings.systems)
    keys = pd.MultiIndex.from_frame(frame[SYSTEM])
    groups = findings.technologies["technology"].map(GROUPS)
    for (group, quantity), column in DESIGN_COLUMNS.items():
        totals = findings.technologies[groups == group].groupby(SYSTEM)[quantity].sum()
        frame[column.name] = totals.reindex(keys, fill_value=0.0).to_numpy(float)
    return frame


def system_design(findings: Findings) -> Table | None:
    if findings.technologies.empty or at_reference_capex(findings.systems).empty:
        return None
    cost = Column("objective_meur", "Cost", "M EUR")
    columns = [SCHEME, *DESIGN_COLUMNS.values(), cost, SAMPLE]
    frame = design_figures(findings)[["period", "partition", *(c.name for c in columns)]]
    title = "Capacity, output, curtailment, transmission and cost"
    caption = (
        "Capacities include existing plant. Energies are totals over the period: what is "
        "generated, curtailed offshore, or carried by AC and DC links together. "
        f"{COST_MEANING} {SAMPLE_MEANING}"
    )
    return Table("system_design", title, caption, frame, columns, case_headings(frame))


def technology_totals(findings: Findings, period: str) -> pd.DataFrame:
    """The technologies of one period's systems, gathered as in `BREAKDOWN_NAMES`."""
    rows = at_reference_capex(findings.technologies)
    rows = rows[rows["period"] == period]
    group = rows["technology"].map(GROUPS).replace("battery", None).fillna("other")
    rows = rows.assign(technology=pd.Categorical(group, list(BREAKDOWN_NAMES)))
    rows.loc[group == "other", ["unit", "capacity", "energy_twh"]] = None
    grouped = rows.groupby(["period", "partition", "scheme", "technology"], observed=True)
    totals = grouped[["capacity", "energy_twh", "capex_meur", "opex_meur"]].sum(min_count=1)
    totals.insert(1, "unit", grouped["unit"].first())
    return in_order(totals.reset_index(), "partition", "scheme").astype({"technology": str})


def multi_year_breakdown(findings: Findings) -> Table | None:
    sized = periods_in(at_reference_capex(findings.technologies))
    several_years = [label for label in sized if len(Period.parse(label).years) > 1]
    if not several_years:
        return None
    period = max(several_years, key=lambda label: Period.parse(label).hours)
    keys = ["period", "partition", "scheme"]
    systems = at_reference_capex(findings.systems)[[*keys, "objective_meur", "sample"]]
    frame = technology_totals(findings, period).merge(systems, on=keys, validate="m:1")
    shown = frame.assign(technology=frame["technology"].map(BREAKDOWN_NAMES))
    shown.loc[frame.duplicated(keys), ["scheme", "objective_meur", "sample"]] = None
    columns = [
        SCHEME,
        COST,
        Column("technology", "Technology", is_text=True),
        Column("capacity", "Capacity", decimals=1),
        Column("unit", "Unit", is_text=True),
        Column("capex_meur", "CAPEX", "M EUR"),
        Column("energy_twh", "Energy", "TWh"),
        Column("opex_meur", "OPEX", "M EUR"),
        SAMPLE,
    ]
    caption = (
        "One system sized on all these years together. Capacities include existing plant. CAPEX "
        "is the period's share of the investment in new capacity, with its fixed operating "
        f"costs. {SAMPLE_MEANING}"
    )
    title = f"Breakdown over {period}"
    return Table("breakdown", title, caption, frame, columns, case_headings(frame), shown)


def held_out(findings: Findings) -> Table | None:
    if findings.validation.empty:
        return None
    frame = findings.validation.drop(columns=["network", "solver"])
    frame = frame.sort_values(["sample", "design"], ascending=[True, False], kind="stable")
    frame = in_order(frame, "partition", "chosen_on")
    frame["rank"] = frame.groupby(["sample", *FOLD], sort=False, dropna=False).ngroup()
    frame = in_order(frame, "rank", "scheme").drop(columns="rank")
    frame["covered_percent"] = 100 * frame["covered_windows"] / frame["windows"]
    frame["above_cheapest_percent"] = above_cheapest_percent(frame, FOLD)
    columns = [
        SCHEME,
        Column("period", "Judged on", is_text=True),
        SAMPLE,
        Column("design", "Design", is_text=True),
        Column("covered_percent", "Covered", "%", 2),
        COST,
        ABOVE_CHEAPEST,
        *CO2_AND_SHEDDING,
    ]
    caption = (
        "Sites chosen on one period and judged on another. A sized design has its capacities "
        "optimised for the period that judges it. A fixed one keeps those of the period that it "
        f"was chosen on. {COST_MEANING}"
    )
    headings = frame["partition"].map(PARTITIONS) + ", chosen on " + frame["chosen_on"]
    return Table("held_out", "Held-out weather", caption, frame, filled(frame, columns), headings)
