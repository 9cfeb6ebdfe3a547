"""Tables on the sites: what is built, what it costs, and why those sites won."""

import numpy as np
import pandas as pd

from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.results.comparisons import (
    NEGLIGIBLE_MW,
    ROW,
    at_reference_capex,
    main_built,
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
from windsite.results.labels import (
    PARTITIONS,
    count_of,
    in_order,
    join_words,
    partitions_in,
)
from windsite.results.store import Findings

EMPTY_MEANING = f"A new site is empty when less than {NEGLIGIBLE_MW:g} MW is built on it."
NOTHING_PAYS = (
    "No new offshore wind pays in this system, so no scheme is better than another. Any difference "
    "in their costs comes from the wakes that chosen sites cast in the model even when empty."
)
BUILT = [
    "built_mw",
    "energy_gwh",
    "curtailed_gwh",
    "bus",
    "capture_price_eur_per_mwh",
    "profit_meur",
]
PARTS = {"turbine": "Turbines", "foundation": "Foundations", "connection": "Connection"}
REASONS = {
    "wind": ("Wind", "more wind"),
    "prices": ("Prices", "output when and where prices are high"),
    "wakes": ("Wakes", "smaller wakes"),
    "foundation": ("Foundation", "shallower water"),
    "connection": ("Connection", "a shorter cable"),
    "cost": ("Cost", "a lower cost"),
}
"""Each with its heading, and with what a site that wins on it has."""


def nothing_pays(built: pd.DataFrame) -> bool:
    """Whether no system at the reference CAPEX adds capacity to any site."""
    new_mw = built.loc[built["capex_factor"] == 1, "new_mw"]
    return bool(len(new_mw) and (new_mw < NEGLIGIBLE_MW).all())


def with_built(findings: Findings) -> pd.DataFrame:
    """The chosen sites with what their main system builds, or NaN if none does, and `empty`."""
    keys = ["scheme", "partition", "site"]
    added = [name for name in BUILT if name in findings.built and name not in findings.sites]
    sites = findings.sites.merge(main_built(findings)[[*keys, *added]], "left", keys)
    # The sizing may take another connection than the siting did.
    taken = sites[keys].merge(main_built(findings)[[*keys, "bus"]], "left")["bus"]
    sites["bus"] = taken.fillna(sites["bus"])
    return sites.astype({"built_mw": float}).assign(empty=_is_empty)


def _is_empty(sites: pd.DataFrame) -> pd.Series:
    return (sites["built_mw"] < NEGLIGIBLE_MW) & ~sites["legacy"].astype(bool)


def site_use(findings: Findings) -> Table | None:
    built = at_reference_capex(findings.built)
    if built.empty:
        return None
    legacy = findings.candidates.set_index("site")["legacy"]
    built = built.assign(legacy=built["site"].map(legacy).astype(bool))
    empty = _is_empty(built)
    full = ~built["legacy"] & ~empty & (built["built_mw"] > built["potential_mw"] - NEGLIGIBLE_MW)
    parts = built[ROW].assign(
        legacy_sites=built["legacy"],
        new_sites=~built["legacy"],
        full_sites=full,
        partly_built_sites=~(built["legacy"] | full | empty),
        empty_sites=empty,
        potential_gw=built["potential_mw"] / 1e3,
        built_gw=built["built_mw"] / 1e3,
        new_gw=built["new_mw"] / 1e3,
    )
    frame = in_order(parts.groupby(ROW).sum().reset_index(), *ROW)
    columns = [
        SCHEME,
        Column("legacy_sites", "Existing", "sites", 0),
        Column("new_sites", "New sites", "chosen", 0),
        Column("full_sites", "New sites", "full", 0),
        Column("partly_built_sites", "New sites", "partly built", 0),
        Column("empty_sites", "New sites", "empty", 0),
        Column("potential_gw", "All sites, GW", "potential"),
        Column("built_gw", "All sites, GW", "built"),
        Column("new_gw", "All sites, GW", "of that new"),
    ]
    caption = (
        "A scheme chooses the sites, and the sized system builds on each as much as it needs. "
        f"{EMPTY_MEANING} tables/built.csv has every site."
    )
    return Table("site_use", "What is built", caption, frame, columns, case_headings(frame))


def offshore_costs(findings: Findings) -> Table | None:
    """Only where the sites differ in cost or lose to wakes."""
    by_site = findings.config.get("model", {}).get("site_costs") == "by_site"
    if findings.built.empty or not (by_site or "wake_loss" in findings.built):
        return None
    built = main_built(findings)
    rows = [dict(zip(ROW, key, strict=True)) | _costs_of(same) for key, same in built.groupby(ROW)]
    if not rows:
        return None
    frame = in_order(pd.DataFrame(rows), *ROW)
    columns = [
        SCHEME,
        Column("new_gw", "New capacity", "GW"),
        Column("floating_percent", "New capacity", "% floating", 0),
        Column("landfall_km", "New capacity", "km to landfall", 0),
        Column("capex_eur_per_kw", "New capacity", "EUR/kW", 0),
        *(Column(f"{part}_meur", "Its cost, M EUR", name.lower()) for part, name in PARTS.items()),
        Column("unsplit_meur", "Its cost, M EUR", "not split"),
        Column("wake_loss_percent", "Wake loss, %", "as sized", 1),
        Column("wake_loss_as_built_percent", "Wake loss, %", "as built", 1),
    ]
    caption = (
        "The new offshore wind of each siting, and its cost over the period. Turbines include the "
        "farm's fixed O&M. Means are weighted by capacity."
    )
    if "wake_loss" in built:
        caption += (
            " The system is sized with the wakes of all chosen sites built in full. As built is "
            "the loss with only the capacity that it then builds: the difference is the error."
        )
    title = "Turbines, foundations and connection"
    return Table("offshore_costs", title, caption, frame, columns, case_headings(frame))


def _costs_of(built: pd.DataFrame) -> dict[str, float]:
    new_mw = built["new_mw"].where(built["new_mw"] >= NEGLIGIBLE_MW, 0.0)

    def mean(values: pd.Series, weights: pd.Series = new_mw) -> float:
        weights = weights[values.notna()]
        return (values * weights).sum() / weights.sum() if weights.sum() > 0 else np.nan

    def meur(column: str, sites: pd.Series) -> float:
        gw_years = new_mw[sites] / 1e3 * built["hours"][sites] / HOURS_PER_YEAR
        return (built[column][sites] * gw_years).sum(min_count=1)

    split = built["turbine_eur_per_kw_year"].notna()
    floating = 100 * built["foundation"].map({"fixed": 0.0, "floating": 1.0}).astype(float)
    losses = built.reindex(columns=["wake_loss", "wake_loss_as_built"])
    free_mw = built["built_mw"] * built["mean_capacity_factor"]
    return {
        "new_gw": new_mw.sum() / 1e3,
        "floating_percent": mean(floating),
        "landfall_km": mean(built["landfall_km"]),
        "capex_eur_per_kw": mean(built["capex_eur_per_kw"]),
        **{f"{part}_meur": meur(f"{part}_eur_per_kw_year", split) for part in PARTS},
        "unsplit_meur": meur("cost_eur_per_kw_year", ~split),
        **{f"{name}_percent": 100 * mean(losses[name], free_mw) for name in losses},
    }


def margins(findings: Findings, partition: str) -> pd.DataFrame:
    """The rows of `site_values` with their candidates, and value less damage less cost."""
    values = findings.site_values[findings.site_values["partition"] == partition]
    about = findings.candidates.drop(columns=values.columns.drop("site"), errors="ignore")
    values = in_order(values.merge(about, on="site"), "period")
    worth = values["value_eur_per_kw_year"] - values["wake_damage_eur_per_kw_year"]
    return values.assign(
        margin_eur_per_kw_year=worth - values["cost_eur_per_kw_year"],
        is_built=~values["legacy"].astype(bool) & (values["built_mw"] >= NEGLIGIBLE_MW),
    )


def main_margins(findings: Findings, partition: str) -> pd.DataFrame:
    """The mean over the years of the system that stands for the partition."""
    systems = main_systems(findings.systems, partition)
    if findings.site_values.empty or systems.empty:
        return pd.DataFrame()
    period = Period.parse(systems["period"].iloc[0])
    rows = margins(findings, partition)
    rows = rows[rows["period"].isin([str(year) for year in period.by_year()])]
    if rows["period"].nunique() > 1:
        yearly = [name for name in rows if name.endswith(("_kw_year", "_hours"))]
        share = rows["period"].map({str(y): y.hours / period.hours for y in period.by_year()})
        rows[yearly] = (
            rows[yearly].mul(share, axis=0).groupby(rows["site"]).transform("sum", min_count=1)
        )
    return rows.drop_duplicates("site").assign(period=str(period))


def why_sites(findings: Findings) -> Table | None:
    parts = [_reasons(main_margins(findings, key), key) for key in partitions_in(findings.systems)]
    if not (parts := [part for part in parts if len(part)]):
        return None
    frame = pd.concat(parts, ignore_index=True)
    shown = [name for name in REASONS if frame[name].abs().max() >= 0.05]
    columns = [
        SITE,
        COUNTRY,
        Column("built_mw", "Built", "MW", 0),
        Column("value", "EUR per kW and year", "value", 0),
        Column("yearly_cost", "EUR per kW and year", "cost", 0),
        *(
            Column(name, "Lead over other candidates", REASONS[name][0].lower(), 0)
            for name in shown
        ),
        Column("reason", "Wins mainly on", is_text=True),
    ]
    caption = " ".join(map(_in_words, parts)) + (
        " Value is net of wake and cable losses. A site's lead over the mean of the candidates for "
        "the same target, in EUR per kW and year, is split by cause. Wakes count both ways: what a "
        "site loses, and what it takes from its neighbours."
    )
    return Table(
        "why_sites", "Why these sites won", caption, frame, columns, system_headings(frame)
    )


def _reasons(rows: pd.DataFrame, partition: str) -> pd.DataFrame:
    """The terms add up to a built site's margin less the mean margin of its competitors."""
    if rows.empty or not rows["is_built"].any():
        return pd.DataFrame()
    rows = rows[~rows["legacy"].astype(bool)]
    target = rows["country"] if partition == "country" else rows["partition"]
    wake_loss, cable_loss = (rows[f"{name}_loss_eur_per_kw_year"] for name in ("wake", "cable"))
    free_value = rows["value_eur_per_kw_year"] + wake_loss + cable_loss
    hours = rows["full_load_hours"]
    price = free_value.groupby(target).transform("sum") / hours.groupby(target).transform("sum")
    terms = {
        "wind": hours * price.fillna(0),
        "prices": free_value - hours * price.fillna(0),
        "wakes": -wake_loss - rows["wake_damage_eur_per_kw_year"],
    }
    if rows["foundation_eur_per_kw_year"].notna().all():
        terms["foundation"] = -rows["foundation_eur_per_kw_year"]
        terms["connection"] = -rows["connection_eur_per_kw_year"] - cable_loss
    else:
        terms["cost"] = -rows["cost_eur_per_kw_year"] - cable_loss
    lead = pd.DataFrame(terms)
    lead = (lead - lead.groupby(target).transform("mean")).reindex(columns=list(REASONS))
    reason = lead.idxmax(axis=1).where(lead.max(axis=1) >= 0.05, "")
    table = rows[[*ROW, "site", "country", "built_mw"]].assign(
        value=rows["value_eur_per_kw_year"],
        yearly_cost=rows["cost_eur_per_kw_year"],
        **lead.to_dict("series"),
        reason=reason,
    )
    gain = (rows["margin_eur_per_kw_year"] * rows["built_mw"])[rows["is_built"]]
    return table.loc[gain.sort_values(ascending=False, kind="stable").index]


def _in_words(table: pd.DataFrame) -> str:
    first, counts = table.iloc[0], table["reason"].value_counts()
    reasons = [f"for {n:,} {REASONS[str(name)][1]}" for name, n in counts.items() if name]
    sentence = (
        f"{PARTITIONS[first['partition']]}, the cheapest siting ({first['scheme'].upper()}) builds "
        f"on {count_of(len(table), 'new site')}."
    )
    return f"{sentence} The main advantage: {join_words(reasons)}." if reasons else sentence
