"""What `windsite run` prints last: each scheme's cost, and where the result is."""

from pathlib import Path

import pandas as pd

from windsite.results.comparisons import above_cheapest_percent, main_systems
from windsite.results.labels import (
    PARTITIONS,
    SYNTHETIC_COLUMN,
    money_unit,
    partitions_in,
    with_digits,
)
from windsite.results.site_tables import NEGLIGIBLE_MW, NOTHING_PAYS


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
        for scheme, cost, margin in zip(rows["scheme"], costs, margins, strict=True):
            dearer = f"  +{margin:.2f}%" if margin >= 0.005 else ""
            lines.append(f"  {scheme.upper()}  {cost:>{max(map(len, costs))}} {unit}{dearer}")
    use_csv = systems_csv.with_name("site_use.csv")
    if use_csv.exists() and (1e3 * pd.read_csv(use_csv)["new_gw"] < NEGLIGIBLE_MW).all():
        lines.append(NOTHING_PAYS)
    if SYNTHETIC_COLUMN in systems:
        lines.append("Some inputs are synthetic: these are not real-world results.")
    return lines
