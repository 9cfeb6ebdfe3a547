"""GW by country beside the targets, the room for choice, and wakes between countries."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from windsite.results.comparisons import NEGLIGIBLE_MW, ROW, lead_system, main_systems
from windsite.results.figures.style import (
    GREY,
    INK,
    Drawing,
    label_categories,
    legend_above,
    marker_key,
    panels,
    sample_footnote,
    side_by_side,
)
from windsite.results.formatting import format_number
from windsite.results.labels import PARTITIONS, in_order, partitions_in, scheme_colours, schemes_in
from windsite.results.planning import ALL, RULE_MEANINGS, WAKE_RULE, range_meaning
from windsite.results.store import Findings

EXISTING_COLOUR, RANGE_COLOUR = "#555555", "#7FB3D5"
LEAST_SHOWN_GWH = 0.5


def target_bars(findings: Findings) -> Drawing | None:
    if findings.targets.empty:
        return None
    partitions = partitions_in(findings.targets)[::-1]
    systems = main_systems(findings.systems)
    data = systems[ROW].merge(findings.targets)
    size = data[data["country"] != ALL].groupby("country")[["target_gw", "built_gw"]].max()
    size = size[size.max(axis=1) * 1e3 >= NEGLIGIBLE_MW]
    countries = list(size.sort_values(["target_gw", "built_gw"], ascending=False).index)
    if not countries:
        return None
    schemes, colours = schemes_in(data), scheme_colours(findings.config)
    figure, grid = panels(len(partitions), 1, 0.6 + 1.9 * len(partitions))
    for axes, partition in zip(grid.flat, partitions, strict=True):
        rows = data[(data["partition"] == partition) & data["country"].isin(countries)]
        rows = rows.assign(x=rows["country"].map(countries.index))
        width = 0.75 / len(schemes)
        for scheme, offset in zip(schemes, side_by_side(len(schemes), 0.75), strict=True):
            own = rows[rows["scheme"] == scheme]
            axes.bar(own["x"] + offset, own["built_gw"], width, color=colours[scheme])
            axes.bar(own["x"] + offset, own["existing_gw"], width, color=EXISTING_COLOUR)
        aims = rows.dropna(subset="target_gw").drop_duplicates("country")
        dashes = "-" if partition == "country" else ":"
        axes.hlines(aims["target_gw"], aims["x"] - 0.44, aims["x"] + 0.44, INK, dashes, lw=1.2)
        axes.set(title=PARTITIONS[partition], ylabel="Offshore wind (GW)")
        label_categories(axes, countries, 100)
    keys: list[Artist] = [Patch(color=colours[s], label=f"New, {s.upper()}") for s in schemes]
    keys += [Patch(color=EXISTING_COLOUR, label="Existing"), Line2D([], [], c=INK, label="Target")]
    legend_above(figure, keys)
    caption = RULE_MEANINGS[findings.target_rule]
    if "europe" in partitions:
        caption += " Dotted targets count only by their sum."
    return Drawing(figure, data, "Built beside the target", caption, sample_footnote(systems))


def range_bars(findings: Findings) -> Drawing | None:
    if findings.ranges.empty:
        return None
    data = in_order(findings.ranges, "partition", "period")
    countries = list(data.groupby("country")["max_gw"].max().sort_values(ascending=False).index)
    cases = data.groupby(["partition", "period"], sort=False)
    figure, grid = panels(cases.ngroups, 1, 0.6 + 1.9 * cases.ngroups, sharex=True)
    for axes, ((partition, period), rows) in zip(grid.flat, cases, strict=True):
        x = rows["country"].map(countries.index)
        axes.bar(x, rows["max_gw"] - rows["min_gw"], 0.5, rows["min_gw"], color=RANGE_COLOUR)
        axes.hlines(rows["optimal_gw"], x - 0.33, x + 0.33, color=INK, lw=1.2)
        for end in ("min", "max"):
            is_bound = ~rows[f"{end}_attained"].astype(bool)
            axes.plot(
                x[is_bound], rows.loc[is_bound, f"{end}_gw"], "o", c=GREY, mfc="white", ms=3.5
            )
        axes.set(title=f"{PARTITIONS[str(partition)]}, {period}", ylabel="Offshore wind (GW)")
        axes.set_ylim(bottom=0)
    label_categories(grid[-1, 0], countries, 100)
    keys = [
        Patch(color=RANGE_COLOUR, label="Least to most"),
        Line2D([], [], c=INK, label="Optimum"),
    ]
    if not data[["min_attained", "max_attained"]].all(axis=None):
        keys.append(marker_key("Only a bound", "o", GREY, mfc="white"))
    legend_above(figure, keys)
    return Drawing(figure, data, "Room for choice", range_meaning(findings))


def wake_matrix(findings: Findings) -> Drawing | None:
    if findings.wake_transfers.empty or (lead := lead_system(findings.systems)).empty:
        return None
    data = findings.wake_transfers.merge(lead[ROW])
    is_abroad = data["from_country"] != data["to_country"]
    abroad = data[is_abroad & (data["lost_gwh"] >= LEAST_SHOWN_GWH)]
    if abroad.empty:
        return None
    ends = pd.concat(
        abroad.groupby(end)["lost_gwh"].sum() for end in ("from_country", "to_country")
    )
    names = ends.groupby(level=0).sum().sort_values(ascending=False).index
    matrix = abroad.pivot(index="to_country", columns="from_country", values="lost_gwh")
    matrix = matrix.loc[names[names.isin(matrix.index)], names[names.isin(matrix.columns)]]
    figure, ((axes,),) = panels(1, 1, 1.0 + 0.26 * len(matrix))
    figure.set_figwidth(np.clip(1.5 + 0.5 * matrix.shape[1], 4.5, figure.get_figwidth()))
    scale = LogNorm(LEAST_SHOWN_GWH, 3 * abroad["lost_gwh"].max())
    axes.imshow(matrix, cmap="Oranges", norm=scale, aspect="auto")
    for (row, column), gwh in np.ndenumerate(matrix):
        ink = "white" if gwh > 0 and scale(gwh) > 0.7 else INK
        axes.text(column, row, format_number(gwh, 0), ha="center", va="center", size=6.5, color=ink)
    axes.set_xticks(range(matrix.shape[1]), matrix.columns)
    axes.set_yticks(range(len(matrix)), matrix.index)
    axes.set(xlabel="Taken by the farms of", ylabel="Lost by")
    axes.set_title(f"GWh over {lead['period'].iloc[0]}")
    axes.grid(visible=False)
    caption = f"Losses to a country's own farms are left out here. {WAKE_RULE}"
    footnote = f"{PARTITIONS[lead['partition'].iloc[0]]}. {sample_footnote(lead)}"
    return Drawing(figure, data, "What wakes take across borders", caption, footnote)
