"""A planner's tables: GW against targets, room for choice, prices, profits and wake transfers."""

import numpy as np
import pandas as pd

from windsite.results.comparisons import (
    NEGLIGIBLE_MW,
    ROW,
    SYSTEM,
    cheapest_systems,
    lead_system,
    main_cables,
    main_systems,
)
from windsite.results.formatting import (
    COUNTRY,
    SCHEME,
    SITE,
    Column,
    Table,
    case_headings,
    system_headings,
)
from windsite.results.labels import in_order, partitions_in, schemes_in
from windsite.results.store import Findings

TOTAL, ALL = "Total", "all"
RULE_MEANINGS = {
    "count": (
        "A target only sets how many sites a scheme chooses, and the sizing builds on them what "
        "pays. To have the GW built, set siting.target_rule to build."
    ),
    "build": "Every scheme builds the targets, existing farms included.",
    "free": (
        "The targets do not bind. COST builds what pays, and for PROD and COMP a target only sets "
        "the number of sites."
    ),
}
TOPOLOGY_MEANINGS = {
    "home": "under home, every farm lands in its own country",
    "any": "under any, farms may land abroad",
    "meshed": "under meshed, they may also join hubs",
}
WAKE_RULE = (
    "Each site's wake loss, with the capacity that is built, is shared among the farms that cause "
    "it by their parts of its squared speed deficit. Energy is at the bus, before curtailment. "
    "Money is at this system's prices, which would fall if the wakes were gone."
)


def with_total_target(targets: pd.DataFrame, total_gw: float) -> pd.DataFrame:
    """Across countries, `siting.total_gw` takes the place of the countries' own targets."""
    is_pooled = targets["partition"] == "europe"
    sums = {"existing_gw": "sum", "built_gw": "sum", "price_eur_per_kw_year": "first"}
    totals = targets[is_pooled].groupby(ROW, as_index=False, sort=False).agg(sums)
    countries = targets.assign(target_gw=targets["target_gw"].mask(is_pooled))
    return pd.concat([countries, totals.assign(country=ALL, target_gw=total_gw)], ignore_index=True)


def _by_scheme(findings: Findings, table: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    """The rows of the main systems, with a column such as "built_gw cost" for each scheme."""
    rows = table.merge(main_systems(findings.systems)[table.columns.intersection(SYSTEM)])
    wide = rows.pivot(index=["partition", "period", "country"], columns="scheme", values=values)
    wide.columns = [" ".join(pair) for pair in wide.columns]
    return wide.reset_index()


def targets(findings: Findings) -> Table | None:
    if (frame := findings.targets).empty:
        return None
    schemes, price = schemes_in(frame), "price_eur_per_kw_year"
    wide = _by_scheme(findings, frame, ["built_gw", price])
    stated = frame.groupby(["partition", "country"])[["target_gw", "existing_gw"]].first()
    wide = wide.join(stated, ["partition", "country"])
    wide = wide.sort_values(["target_gw", "existing_gw"], ascending=False, kind="stable")
    in_gw = [name for name in wide if "_gw" in name]
    totals = wide.groupby(["partition", "period"], as_index=False)[in_gw].sum(min_count=1)
    is_total = wide["country"] == ALL
    totals = pd.concat([wide[is_total], totals]).drop_duplicates("partition")
    shown = pd.concat([wide[~is_total], totals.assign(country=TOTAL)])
    shown = shown.sort_values("partition", kind="stable", ignore_index=True)
    columns = [
        COUNTRY,
        Column("target_gw", "Target", "GW", 1),
        Column("existing_gw", "Existing", "GW", 1),
        *(Column(f"built_gw {s}", "Built in all, GW", s.upper(), 1) for s in schemes),
        *(Column(f"{price} {s}", "Last kW, EUR a year", s.upper(), 0) for s in schemes),
    ]
    caption = RULE_MEANINGS[findings.target_rule]
    if frame[price].notna().any():
        caption += (
            " The last kW is what one more kW of the target adds to the system cost on the "
            "scheme's sites. Below zero, more would pay."
        )
    if "europe" in partitions_in(frame):
        caption += " Where sites are chosen across countries, only the sum of the targets counts."
    title = "Offshore wind by country"
    return Table("targets", title, caption, frame, columns, case_headings(shown), shown)


def ranges(findings: Findings) -> Table | None:
    if findings.ranges.empty:
        return None
    frame = in_order(findings.ranges, "period", "partition")
    words = {True: "attained", False: "only a bound"}
    shown = frame.assign(**{n: frame[n].map(words) for n in ("min_attained", "max_attained")})
    columns = [
        COUNTRY,
        Column("min_gw", "Least", "GW", 1),
        Column("min_attained", "Least", is_text=True),
        Column("optimal_gw", "Optimal", "GW", 1),
        Column("max_gw", "Most", "GW", 1),
        Column("max_attained", "Most", is_text=True),
    ]
    caption = range_meaning(findings)
    return Table("ranges", "Room for choice", caption, frame, columns, case_headings(frame), shown)


def range_meaning(findings: Findings) -> str:
    slack = (findings.config.get("experiments", {}).get("ranges") or {}).get("slack")
    share = f"{100 * slack:g}%" if slack else "the stated share"
    return (
        f"The least and the most offshore wind that each country can hold while the system costs "
        f"at most {share} more than its optimum. Each end is found on its own, so several "
        "countries cannot all be at theirs. An end that is only a bound may not be reachable."
    )


def prices(findings: Findings) -> Table | None:
    if (frame := findings.prices).empty or not (frame["capex_factor"] == 1).any():
        return None
    kinds = {"load_weighted_eur_per_mwh": "Paid by load", "mean_eur_per_mwh": "Mean over time"}
    shown = _by_scheme(findings, frame[frame["capex_factor"] == 1], list(kinds))
    columns = [COUNTRY] + [
        Column(f"{name} {scheme}", f"{heading}, EUR/MWh", scheme.upper(), 1)
        for name, heading in kinds.items()
        for scheme in schemes_in(frame)
    ]
    caption = (
        "The marginal cost of load, which includes the price of CO2. It leaves out what a reserve "
        "margin or a target costs. A country's buses are weighted by their load."
    )
    return Table("prices", "Power prices", caption, frame, columns, case_headings(shown), shown)


def site_profits(findings: Findings) -> Table | None:
    if "profit_meur" not in findings.built or (lead := lead_system(findings.systems)).empty:
        return None
    built = findings.built.merge(lead[SYSTEM])
    built = built[built["built_mw"] >= NEGLIGIBLE_MW].sort_values("profit_meur", ascending=False)
    if built.empty:
        return None
    columns = [
        SITE,
        COUNTRY,
        Column("built_mw", "Built, MW", "in all", 0),
        Column("new_mw", "Built, MW", "new", 0),
        Column("energy_gwh", "Delivered", "GWh"),
        Column("capture_price_eur_per_mwh", "Capture price", "EUR/MWh", 1),
        Column("revenue_meur", "Revenue, M EUR", "in all"),
        Column("reserve_revenue_meur", "Revenue, M EUR", "for reserve"),
        Column("cost_meur", "Cost", "M EUR"),
        Column("profit_meur", "Profit", "M EUR"),
    ]
    frame = built[[*ROW, *(column.name for column in columns)]].reset_index(drop=True)
    caption = (
        "What each site earns over the period at the system's prices, with no support. The capture "
        "price is the mean power price of its delivered energy. Cost is new capacity and "
        "operation, so an existing farm pays only its upkeep. tables/built.csv has every siting."
    )
    headings = system_headings(frame)
    return Table("site_profits", "Revenue and profit by site", caption, frame, columns, headings)


def wake_transfers(findings: Findings) -> Table | None:
    if (frame := findings.wake_transfers).empty:
        return None
    rows = frame.merge(cheapest_systems(findings.systems)[ROW])
    abroad = rows["from_country"] != rows["to_country"]
    parts = {
        "own": rows[~abroad].rename(columns={"to_country": "country"}),
        "lost": rows[abroad].rename(columns={"to_country": "country"}),
        "taken": rows[abroad].rename(columns={"from_country": "country"}),
    }
    sums = [
        part.groupby([*ROW, "country"])[["lost_gwh", "lost_meur"]].sum().add_prefix(f"{name} ")
        for name, part in parts.items()
    ]
    shown = pd.concat(sums, axis=1).fillna(0.0).sort_index().reset_index()
    headings = {"own": "Lost to own farms", "lost": "Lost to others", "taken": "Taken from others"}
    columns = [COUNTRY] + [
        Column(f"{name} lost_{suffix}", heading, unit)
        for name, heading in headings.items()
        for suffix, unit in (("gwh", "GWh"), ("meur", "M EUR"))
    ]
    caption = f"{WAKE_RULE} The file has every pair of countries, for every scheme."
    cases = system_headings(shown)
    return Table("wake_transfers", "Wakes between countries", caption, frame, columns, cases, shown)


def cable_totals(findings: Findings) -> Table | None:
    cables = main_cables(findings)
    if (cables := cables[cables["new_mw"] >= NEGLIGIBLE_MW]).empty:
        return None
    abroad = cables["from_country"] != cables["to_country"]
    is_hub, to_hub = cables["kind"] == "hub", cables["ends_at_hub"].astype(bool)
    kinds = {
        "Hub to hub": is_hub & to_hub,
        "Hub to shore": is_hub,
        "Site to hub": to_hub,
        "Site to a foreign shore": abroad,
    }
    parts = cables[[*ROW, "sea_km", "land_km", "cost_meur_per_year"]].assign(
        kind=np.select(list(kinds.values()), list(kinds), "Site to its own shore"),
        cables=1,
        new_gw=cables["new_mw"] / 1e3,
        built_mw=cables["built_mw"],
        used_mw=cables["built_mw"] * cables["utilisation"],
    )
    frame = in_order(parts.groupby([*ROW, "kind"]).sum(min_count=1).reset_index(), *ROW)
    frame["utilisation_percent"] = 100 * frame.pop("used_mw") / frame.pop("built_mw")
    columns = [
        Column("kind", "Kind", is_text=True),
        Column("cables", "Routes", "", 0),
        Column("new_gw", "New", "GW", 1),
        Column("sea_km", "Length, km", "at sea", 0),
        Column("land_km", "Length, km", "on land", 0),
        Column("cost_meur_per_year", "Cost", "M EUR a year"),
        Column("utilisation_percent", "Use", "%", 0),
    ]
    caption = (
        "The routes that get new capacity, with their stations in the cost. Use is the mean flow, "
        "in either direction, as a share of capacity. tables/cables.csv and cables.geojson have "
        "every cable."
    )
    return Table("cable_totals", "Cables", caption, frame, columns, system_headings(frame))


def grid_costs(findings: Findings) -> Table | None:
    if findings.grid_costs.empty:
        return None
    frame = in_order(findings.grid_costs, *ROW)
    columns = [
        SCHEME,
        *(Column(f"{name}_meur", "Before rounding, M EUR", name) for name in TOPOLOGY_MEANINGS),
        Column("rounding_meur", "Rounding", "M EUR"),
        Column("objective_meur", "System cost", "M EUR"),
        Column("saving_meur", "Saved against home", "M EUR"),
    ]
    present = (words for name, words in TOPOLOGY_MEANINGS.items() if frame[f"{name}_meur"].any())
    caption = (
        f"The system cost with each grid: {'; '.join(present)}. "
        "Rounding gives each site one connection, and hubs whole cables."
    )
    title = "What the offshore grid saves"
    return Table("grid_costs", title, caption, frame, columns, case_headings(frame))


def grid_gains(findings: Findings) -> Table | None:
    if (frame := findings.grid_gains).empty:
        return None
    shown = frame.merge(cheapest_systems(findings.systems)[ROW])
    groups = ("consumers", "producers", "grid", "total")
    columns = [COUNTRY, *(Column(f"{name}_meur", "Gain, M EUR", name) for name in groups)]
    totals = shown.drop(columns="country").groupby(ROW, as_index=False).sum()
    shown = pd.concat([shown, totals.assign(country=TOTAL)], ignore_index=True)
    caption = (
        "Against a grid in which every farm lands at home. Consumers gain what they pay less, "
        "producers their profit, and the grid its congestion rent less its cost. The gains sum to "
        "the saving. A country's figures rest on prices, which are far less certain than that sum."
    )
    title = "Who gains from the offshore grid"
    return Table("grid_gains", title, caption, frame, columns, system_headings(shown), shown)
