"""The paper's tables, and those on bounds and held-out weather."""

from collections.abc import Sequence

import pandas as pd

from windsite.common.period import Period
from windsite.results.comparisons import (
    CASE,
    FOLD,
    ROW,
    SYSTEM,
    above_cheapest_percent,
    at_reference_capex,
    main_period,
)
from windsite.results.formatting import COUNTRY, PRICES, SCHEME, Column, Table, case_headings
from windsite.results.labels import (
    COST_MEANING,
    NET_MEANING,
    PARTITIONS,
    SHEDDING,
    bound_meaning,
    in_order,
    label_of,
    largest_groups,
    periods_in,
)
from windsite.results.store import Findings

SAMPLE = Column("sample", "Sample", is_text=True)
COST = Column("objective_meur", "System cost", "M EUR")
ABOVE_CHEAPEST = Column("above_cheapest_percent", "Above cheapest", "%", 2)
CO2_AND_SHEDDING = [
    Column("co2_mt", "CO2", "Mt"),
    Column("co2_cap_mt", "CO2", "cap, Mt"),
    Column("shed_gwh", "Shed load", "GWh"),
]
SAMPLE_MEANING = "In-sample: the sites were chosen on the weather that they are evaluated on."
DESIGN_COLUMNS = {
    ("offshore", "capacity"): Column("offshore_gw", "Offshore wind", "GW"),
    ("offshore", "energy_twh"): Column("offshore_twh", "Offshore wind", "TWh"),
    ("offshore", "curtailed_twh"): Column("offshore_curtailed_twh", "Curtailed", "TWh"),
    ("ocgt", "capacity"): Column("ocgt_gw", "OCGT", "GW"),
    ("ocgt", "energy_twh"): Column("ocgt_twh", "OCGT", "TWh"),
    ("ccgt", "capacity"): Column("ccgt_gw", "CCGT", "GW"),
    ("ccgt", "energy_twh"): Column("ccgt_twh", "CCGT", "TWh"),
    ("battery", "storage_gwh"): Column("battery_gwh", "Battery", "GWh"),
    ("transmission", "capacity"): Column("transmission_twkm", "Transmission", "TWkm"),
    ("transmission", "energy_twh"): Column("transmission_twh", "Transmission", "TWh"),
}
PAPER_GROUPS = ["offshore", "ocgt", "ccgt", "transmission"]
OTHER = "other"
MOST_GROUPS = 12


def site_counts(findings: Findings) -> Table | None:
    if findings.counts.empty:
        return None
    frame = findings.counts
    whole = (frame["target_gw"].dropna() % 1 == 0).all()
    columns = [
        COUNTRY,
        Column("target_gw", "Target", "GW", 0 if whole else 2),
        Column("candidates", "Candidates", "sites", 0),
        Column("legacy_sites", "Existing", "sites", 0),
        Column("sites_for_target", "For the target", "sites", 0),
        Column("sites", "To choose", "sites", 0),
    ]
    total = frame[[column.name for column in columns[1:]]].sum(min_count=1).to_frame().T
    caption = (
        "Each country's target as a number of sites. The number to choose includes the sites with "
        "existing farms, and is never below their number nor above that of the candidates."
    )
    shown = pd.concat([frame, total.assign(country="Total")], ignore_index=True)
    return Table("site_counts", "Sites by country", caption, frame, columns, shown=shown)


def coverage(findings: Findings) -> Table | None:
    if findings.siting.empty:
        return None
    frame = in_order(findings.siting, *ROW)
    frame["covered_percent"] = 100 * frame["covered_windows"] / frame["windows"]
    frame["mean_capacity_factor_percent"] = 100 * frame.pop("mean_capacity_factor")
    frame = frame[sorted(frame, key=lambda name: name.endswith(("_wakes", "_capacity_factor")))]
    columns = [
        SCHEME,
        Column("sites", "Sites", "", 0),
        Column("mean_capacity_factor_percent", "Net capacity factor", "%", 1),
        Column("windows", "Windows", "all", 0),
        Column("covered_windows", "Windows", "covered", 0),
        Column("covered_percent", "Windows", "%", 2),
        Column("covered_windows_without_wakes", "Windows without wakes", "covered", 0),
        Column("upper_bound_windows", "Windows without wakes", "upper bound", 0),
        Column("median_run_windows", "Windows without wakes", "median run", 0),
        Column("worst_run_windows", "Windows without wakes", "worst run", 0),
        SAMPLE,
    ]
    caption = (
        "A time window is covered when enough of the chosen sites each supply their share of the "
        "load. COMP's search runs and their upper bound leave out the wakes between sites, so "
        f"compare them only with the windows covered without wakes. {NET_MEANING} {SAMPLE_MEANING}"
    )
    title = "Output and covered windows"
    return Table("coverage", title, caption, frame, columns, case_headings(frame))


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
    added = [
        Column("against_baseline_meur", "Against baseline", "M EUR"),
        Column("offshore_gw", "Offshore wind", "GW", 1),
        *PRICES,
    ]
    systems = _with_baseline_rows(systems, findings.baseline)
    frame = systems.reindex(columns=["period", "partition", *(c.name for c in columns + added)])
    columns = [*columns[:2], added[0], *columns[2:-1], *added[1:], SAMPLE]
    existing = (
        "the capital cost that the network gives to what exists, and the fixed costs of existing "
        "offshore farms"
        if findings.own_network
        else "the fixed costs of existing plant"
    )
    caption = f"{COST_MEANING} Total cost adds {existing}. "
    if frame["lower_bound_meur"].notna().any():
        caption += f"{bound_meaning(findings.own_network)} "
    if len(findings.baseline):
        caption += "The baseline is the same system with no new offshore wind. "
    if frame["co2_price_eur_per_t"].notna().any():
        caption += "The CO2 price is that of the cap, on top of any tax in the running costs. "
    caption += SAMPLE_MEANING
    return Table("system_costs", "System cost", caption, frame, columns, case_headings(frame))


def _with_baseline_rows(systems: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    """The baseline follows the schemes of each period and partition."""
    if baseline.empty:
        return systems
    systems = systems.assign(
        against_baseline_meur=systems["objective_meur"] - systems["baseline_meur"]
    )
    cases = systems[["period", "partition"]].drop_duplicates()
    rows = cases.merge(baseline.drop(columns="partition", errors="ignore"))
    return in_order(pd.concat([systems, rows]), "period", "partition")


def design_figures(findings: Findings) -> pd.DataFrame:
    """A row for each system at the reference CAPEX, with `DESIGN_COLUMNS` added."""
    frame = at_reference_capex(findings.systems)
    keys = pd.MultiIndex.from_frame(frame[SYSTEM])
    technologies = findings.technologies
    for (group, quantity), column in DESIGN_COLUMNS.items():
        totals = technologies[technologies["group"] == group].groupby(SYSTEM)[quantity].sum()
        frame[column.name] = totals.reindex(keys, fill_value=0.0).to_numpy(float)
    return frame


def system_design(findings: Findings) -> Table | None:
    if findings.technologies.empty or at_reference_capex(findings.systems).empty:
        return None
    cost = Column("objective_meur", "Cost", "M EUR")
    columns = [SCHEME, *DESIGN_COLUMNS.values(), cost, SAMPLE]
    frame = design_figures(findings)[["period", "partition", *(c.name for c in columns)]]
    if findings.own_network:
        present = set(findings.technologies["group"])
        absent = [column for (group, _), column in DESIGN_COLUMNS.items() if group not in present]
        columns = [column for column in columns if column not in absent]
    title = "Capacity, output, curtailment, transmission and cost"
    caption = (
        "Capacities include existing plant. Energies are totals over the period: what is "
        "generated, curtailed offshore, or carried by all lines and links together. Offshore "
        "energy is net of wake and cable losses. Transmission is the least that these capacities "
        "need at this cost. "
        f"{COST_MEANING} {SAMPLE_MEANING}"
    )
    return Table("system_design", title, caption, frame, columns, case_headings(frame))


def technology_totals(
    findings: Findings, period: str, groups: Sequence[str] = PAPER_GROUPS
) -> pd.DataFrame:
    """The technologies of one period's systems, gathered in these groups and `OTHER`."""
    rows = at_reference_capex(findings.technologies)
    rows = rows[rows["period"] == period]
    group = rows["group"].where(rows["group"].isin(groups), OTHER)
    rows = rows.assign(technology=pd.Categorical(group, list(dict.fromkeys([*groups, OTHER]))))
    # A store and its links would add up to a figure that means nothing.
    is_mixed = rows.groupby(group)["unit"].transform("nunique") > 1
    rows.loc[(group == OTHER) | is_mixed, ["unit", "capacity", "energy_twh"]] = None
    rows.loc[group == SHEDDING, ["unit", "capacity"]] = None
    grouped = rows.groupby([*ROW, "technology"], observed=True)
    totals = grouped[["capacity", "energy_twh", "capex_meur", "opex_meur"]].sum(min_count=1)
    totals.insert(1, "unit", grouped["unit"].first())
    return in_order(totals.reset_index(), "partition", "scheme").astype({"technology": str})


def breakdown(findings: Findings) -> Table | None:
    """The paper's, over several years. A user's network has more technologies, and always one."""
    sized = at_reference_capex(findings.technologies)
    several_years = [label for label in periods_in(sized) if len(Period.parse(label).years) > 1]
    if several_years:
        period = max(several_years, key=lambda label: Period.parse(label).hours)
    elif findings.own_network and len(sized):
        period = main_period(at_reference_capex(findings.systems))
    else:
        return None
    groups = PAPER_GROUPS
    if findings.own_network:
        groups = largest_groups(
            sized[sized["period"] == period], MOST_GROUPS, ["capex_meur", "opex_meur", "energy_twh"]
        )
    systems = at_reference_capex(findings.systems)[[*ROW, "objective_meur", "sample"]]
    frame = technology_totals(findings, period, groups).merge(systems, on=ROW, validate="m:1")
    shown = frame.assign(technology=frame["technology"].replace(OTHER, "all other").map(label_of))
    shown.loc[frame.duplicated(ROW), ["scheme", "objective_meur", "sample"]] = None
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
        "Capacities include existing plant. CAPEX is the period's share of the investment in new "
        f"capacity, with its fixed operating costs. {SAMPLE_MEANING}"
    )
    if several_years:
        caption = f"One system sized on all these years together. {caption}"
    if findings.own_network:
        caption += " tables/technologies.csv has every carrier, also those of storage."
    title = f"Breakdown over {period}"
    return Table("breakdown", title, caption, frame, columns, case_headings(frame), shown)


def held_out(findings: Findings) -> Table | None:
    if findings.validation.empty:
        return None
    frame = findings.validation.drop(columns=["network", "solver"])
    frame["held_out"] = frame["period"] != frame["fold"]
    frame = frame.sort_values(["held_out", "design"], ascending=[True, False], kind="stable")
    frame = in_order(frame, "partition", "fold")
    frame["rank"] = frame.groupby(FOLD, sort=False, dropna=False).ngroup()
    frame = in_order(frame, "rank", "scheme").drop(columns=["rank", "held_out"])
    frame["covered_percent"] = 100 * frame["covered_windows"] / frame["windows"]
    frame["above_cheapest_percent"] = above_cheapest_percent(frame, FOLD)
    frame["fold"] = frame.pop("fold")
    columns = [
        SCHEME,
        Column("chosen_on", "Sites chosen on", is_text=True),
        Column("period", "Evaluated on", is_text=True),
        SAMPLE,
        Column("design", "Design", is_text=True),
        Column("covered_percent", "Covered", "%", 2),
        COST,
        ABOVE_CHEAPEST,
        *CO2_AND_SHEDDING,
    ]
    caption = (
        "Sites chosen on one period and evaluated on another. A sized design has its capacities "
        "optimised for the period of evaluation. A fixed one keeps those of the period in its "
        f"heading. Covered windows are counted with wakes. {COST_MEANING}"
    )
    headings = frame["partition"].map(PARTITIONS) + ", designed on " + frame["fold"]
    return Table("held_out", "Held-out weather", caption, frame, columns, headings)
