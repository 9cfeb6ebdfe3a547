"""What `windsite run` prints last: each scheme's cost, and where the result is."""

from pathlib import Path

import pandas as pd

from windsite.results.comparisons import above_cheapest_percent, main_systems
from windsite.results.labels import (
    PARTITIONS,
    SYNTHETIC_COLUMN,
    as_gw,
    money_unit,
    partitions_in,
    with_digits,
)
from windsite.results.site_tables import NOTHING_PAYS, nothing_pays


def cost_lines(systems_csv: Path) -> list[str]:
    """The systems that the report opens with."""
    systems = pd.read_csv(systems_csv, dtype={"period": str})
    lines = []
    for partition in partitions_in(systems):
        rows = main_systems(systems, partition)
        if rows.empty:
            continue
        divisor, unit = money_unit(rows["objective_meur"].abs().max())
        period = rows["period"].iloc[0]
        lines.append(f"System cost over {period}, {PARTITIONS[partition].lower()}:")
        costs = [with_digits(cost / divisor, 5) for cost in rows["objective_meur"]]
        margins = above_cheapest_percent(rows, ["period"])
        built = rows.reindex(columns=["offshore_gw"])["offshore_gw"]
        for scheme, cost, margin, gw in zip(rows["scheme"], costs, margins, built, strict=True):
            above = f"  +{margin:.2f}%" if margin >= 0.005 else ""
            offshore = "" if pd.isna(gw) else f" with {as_gw(1e3 * gw)} offshore"
            lines.append(
                f"  {scheme.upper()}  {cost:>{max(map(len, costs))}} {unit}{offshore}{above}"
            )
        for cost in rows.reindex(columns=["baseline_meur"])["baseline_meur"].dropna()[:1]:
            lines.append(f"  With no new offshore wind: {with_digits(cost / divisor, 5)} {unit}")
    built_csv = systems_csv.with_name("built.csv")
    if built_csv.exists() and nothing_pays(pd.read_csv(built_csv)):
        lines.append(NOTHING_PAYS)
    if SYNTHETIC_COLUMN in systems:
        lines.append("Some inputs are synthetic: these are not real-world results.")
    return lines
