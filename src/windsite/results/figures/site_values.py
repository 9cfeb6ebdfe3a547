"""Each candidate's value to the system against its cost, and how that moves with the year."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from windsite.results.figures.basemap import Basemap, draw_ground
from windsite.results.figures.maps import FOUNDATION_COLOURS, marker_points
from windsite.results.figures.style import (
    GREY,
    INK,
    WIDTH_INCHES,
    Drawing,
    legend_above,
    marker_key,
    panels,
)
from windsite.results.labels import PARTITIONS, join_words, periods_in
from windsite.results.site_tables import main_margins, margins
from windsite.results.store import Findings

UNIT = "EUR per kW and year"
MARGIN = "margin_eur_per_kw_year"
SHOWN = "period scheme site lon lat value_eur_per_kw_year wake_damage_eur_per_kw_year"
MOST_YEARS = 12
BUILT_KEY = marker_key("New site, built", "o", INK, mfc="none")


def value_map(findings: Findings, basemap: Basemap, partition: str) -> Drawing | None:
    rows = main_margins(findings, partition)
    if rows.empty:
        return None
    map_inches = min(3.7, 4.6 / basemap.aspect)
    figure, ((left, right),) = panels(
        1, 2, map_inches * basemap.aspect + 1.2, width_ratios=[map_inches, 6.3 - map_inches]
    )
    dots = _draw_margins(left, basemap, rows, _scale(rows), map_inches)
    _add_bar(figure, dots, left, 0.8)

    worth, cost = rows[MARGIN] + rows["cost_eur_per_kw_year"], rows["cost_eur_per_kw_year"]
    area = float(np.clip(3000 / len(rows), 3, 18))
    colours = rows["foundation"].fillna("").map(FOUNDATION_COLOURS)
    right.scatter(cost, worth, area, colours.to_list(), linewidths=0)
    built = rows["is_built"]
    right.scatter(cost[built], worth[built], 1.8 * area, "none", edgecolors=INK, linewidths=0.4)
    right.axline((cost.mean(), cost.mean()), slope=1, color=GREY, lw=0.6, ls="--")
    right.set(xlabel=f"Cost ({UNIT})", ylabel=f"Value to the system ({UNIT})")
    keys = [
        marker_key(f"{kind.capitalize()} foundation", "o", colour)
        for kind, colour in FOUNDATION_COLOURS.items()
        if kind and (rows["foundation"] == kind).any()
    ]
    even = Line2D([], [], color=GREY, lw=0.6, ls="--", label="Value equals cost")
    legend_above(figure, [BUILT_KEY, *keys, even])
    scheme, period = rows["scheme"].iloc[0].upper(), rows["period"].iloc[0]
    caption = (
        f"What a kW at each candidate would earn at the prices of the cheapest siting ({scheme}), "
        "for its firm capacity and its output net of wake and cable losses, less what its wake "
        "takes from that siting's farms. "
        "Prices fall where more is built, so not all sites that pay would pay together. "
        f"{basemap.description}."
    )
    title = f"Value against cost, {PARTITIONS[partition].lower()}"
    return Drawing(
        figure, _data(rows), title, caption, f"{title}. Prices of {scheme} over {period}."
    )


def values_by_year(findings: Findings, basemap: Basemap, partition: str) -> Drawing | None:
    if findings.site_values.empty:
        return None
    rows = margins(findings, partition)
    years = periods_in(rows)
    if len(years) < 2:
        return None
    shown = years[-MOST_YEARS:]
    columns = len(shown) if len(shown) <= 4 else 3 if len(shown) in (5, 6, 9) else 4
    lines, map_inches = -(-len(shown) // columns), WIDTH_INCHES / columns - 0.1
    figure, grid = panels(lines, columns, lines * (map_inches * basemap.aspect + 0.25) + 0.85)
    for axes, year in zip(grid.flat, shown, strict=False):
        same = rows[rows["period"] == year]
        dots = _draw_margins(axes, basemap, same, _scale(rows), map_inches)
        axes.set_title(f"{year}, {same['scheme'].iloc[0].upper()}")
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    _add_bar(figure, dots, grid, 0.5)
    legend_above(figure, [BUILT_KEY])
    pays = (rows.pivot(index="site", columns="period", values=MARGIN) > 0).mean(axis=1)
    counts = [
        f"{(pays == 1).sum():,} pay in every year",
        f"{pays.between(0, 1, 'neither').sum():,} in some",
        f"{(pays == 0).sum():,} in none",
    ]
    caption = (
        "The same for each year, at the prices of that year's cheapest siting. "
        f"Of the candidates, {join_words(counts)}."
    )
    title = f"Value from year to year, {PARTITIONS[partition].lower()}"
    return Drawing(figure, _data(rows), title, caption, f"{title}.")


def _scale(rows: pd.DataFrame) -> CenteredNorm:
    """Centred on zero, so that a gain and a loss of one size have equally strong colours."""
    return CenteredNorm(0, max(1.0, rows[MARGIN].abs().quantile(0.95)))


def _draw_margins(
    axes: Axes, basemap: Basemap, rows: pd.DataFrame, scale: CenteredNorm, inches: float
) -> PathCollection:
    draw_ground(axes, basemap, labelled=False)
    area = marker_points(rows, basemap, inches) ** 2
    rows = rows.sort_values(MARGIN)
    dots = axes.scatter(
        *basemap.project(rows), area, rows[MARGIN], cmap="RdYlBu", norm=scale, lw=0, zorder=3
    )
    built = basemap.project(rows[rows["is_built"]])
    axes.scatter(*built, 1.5 * area, "none", edgecolors=INK, linewidths=0.3, zorder=4)
    return dots


def _add_bar(figure: Figure, dots: PathCollection, below: Any, share: float) -> None:
    shape: dict[str, Any] = {"location": "bottom", "shrink": share, "aspect": 30, "pad": 0.02}
    figure.colorbar(dots, ax=below, label=f"Value less cost ({UNIT})", extend="both", **shape)


def _data(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[[*SHOWN.split(), "cost_eur_per_kw_year", MARGIN, "built_mw"]]
