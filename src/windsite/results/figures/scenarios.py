"""What the scenarios cost and move, and where the pathway builds in each year."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from windsite.results.comparisons import NEGLIGIBLE_MW
from windsite.results.figures.basemap import MAP_COLOURS, Basemap, area_keys, draw_ground
from windsite.results.figures.cables import cable_keys, draw_cables
from windsite.results.figures.maps import Discs, draw_candidates, map_with_close_views
from windsite.results.figures.style import (
    INK,
    WIDTH_INCHES,
    Drawing,
    legend_above,
    marker_key,
    panels,
    side_by_side,
    year_colours,
)
from windsite.results.labels import (
    COST_MEANING,
    PARTITIONS,
    as_gw,
    count_of,
    money_unit,
    partitions_in,
    scheme_colours,
    schemes_in,
)
from windsite.results.scenarios import (
    BASE,
    SITING,
    cables_of,
    capacity_by_year,
    compared_scenarios,
    in_every_scenario,
    lead_siting,
    moves,
)
from windsite.results.store import Findings

ADDED, REMOVED, KEPT = "#2166AC", "#D6604D", "#9a9a9a"


def cost_differences(findings: Findings) -> Drawing | None:
    if findings.scenarios.empty:
        return None
    data = compared_scenarios(findings).dropna(subset="difference_meur")
    if data.empty:
        return None
    names, schemes = list(data["scenario"].unique()), schemes_in(data)
    partitions, colours = partitions_in(data)[::-1], scheme_colours(findings.config)
    divisor, unit = money_unit(data["difference_meur"].abs().max())
    height = 1.1 + len(names) * (0.14 + 0.16 * len(schemes))
    figure, (row,) = panels(1, len(partitions), height, sharex=True, sharey=True)
    for axes, partition in zip(row, partitions, strict=True):
        for scheme, offset in zip(schemes, side_by_side(len(schemes), 0.75), strict=True):
            own = data[(data["partition"] == partition) & (data["scheme"] == scheme)]
            y, cost = own["scenario"].map(names.index) + offset, own["difference_meur"] / divisor
            bars = axes.barh(y, cost, 0.7 / len(schemes), color=colours[scheme])
            shares = ["" if pd.isna(p) else f"{p:+.2f}%" for p in own["difference_percent"]]
            axes.bar_label(bars, shares, padding=2, size=6.5)
        axes.axvline(0, color=INK, lw=0.6)
        axes.set(title=PARTITIONS[partition], xlabel=f"System cost against base ({unit})")
        axes.grid(visible=False, axis="y")
        axes.grid(visible=True, axis="x")
    reach = 1.35 * data["difference_meur"].abs().max() / divisor or 1
    row[0].set(xlim=(-reach, reach), ylim=(len(names) - 0.5, -0.5))
    row[0].set_yticks(range(len(names)), [textwrap.fill(name, 24) for name in names])
    legend_above(figure, [Patch(color=colours[s], label=s.upper()) for s in schemes])
    caption = f"Each scenario against the study itself, with the same scheme. {COST_MEANING}"
    return Drawing(figure, data, "What each scenario costs or saves", caption)


def move_maps(findings: Findings, basemap: Basemap) -> Drawing | None:
    if findings.scenarios.empty:
        return None
    siting = lead_siting(findings, compared_scenarios(findings))
    data = moves(findings.scenario_sites, findings.scenarios).merge(siting)
    names = [name for name in data["scenario"].unique() if name != BASE]
    if not names:
        return None
    own = findings.scenario_sites.merge(siting).loc[lambda sites: sites["scenario"] == BASE]
    always = in_every_scenario(findings).merge(siting)
    columns = 2 if len(names) in (1, 3) else 3
    rows, inches = -(-(len(names) + 1) // columns), WIDTH_INCHES / columns - 0.1
    figure, grid = panels(rows, columns, rows * (inches * basemap.aspect + 0.45) + 0.5)
    discs = Discs.suiting(findings.scenario_sites["built_mw"], basemap, inches)
    keys: dict[object, Artist] = {}
    for axes, name in zip(grid.flat, [BASE, *names], strict=False):
        draw_ground(axes, basemap, labelled=False)
        cables = cables_of(
            findings, [name if name == BASE else f"scenario {name}"], *siting.iloc[0]
        )
        draw_cables(axes, basemap, cables, discs.line_scale)
        keys |= {key.get_label(): key for key in cable_keys(cables, basemap)}
        discs.draw(axes, basemap, own, own["built_mw"], KEPT)
        if name == BASE:
            discs.draw(axes, basemap, always, always["least_new_mw"], MAP_COLOURS["shared"])
            discs.key(axes, findings.scenario_sites["built_mw"])
            gw = as_gw(always["least_new_mw"].sum())
            axes.set(
                title="Built in every scenario", xlabel=f"{gw} on {count_of(len(always), 'site')}"
            )
            continue
        moved = data[data["scenario"] == name]
        change = moved["change_mw"]
        discs.draw(axes, basemap, moved, -change, REMOVED)
        discs.draw(axes, basemap, moved, change, ADDED)
        axes.set_title(textwrap.fill(name, 30))
        axes.set_xlabel(
            f"{as_gw(change[change > 0].sum())} added, {as_gw(-change[change < 0].sum())} removed"
        )
    for axes in grid.flat[len(names) + 1 :]:
        axes.remove()
    labels = {KEPT: "Built in base", MAP_COLOURS["shared"]: "New in every scenario"}
    labels |= {ADDED: "More than in base", REMOVED: "Less than in base"}
    discs_keys = [marker_key(label, "o", colour) for colour, label in labels.items()]
    legend_above(figure, [*discs_keys, *keys.values(), *area_keys(basemap)])
    caption = (
        "A disc's area is the MW on a site, or the MW by which a scenario differs there. Zones and "
        f"excluded areas are those of the study itself. {basemap.description}."
    )
    data = data[data["change_mw"].abs() >= NEGLIGIBLE_MW]
    return Drawing(figure, data, "What moves, and what stays", caption, _named(siting))


def pathway_map(findings: Findings, basemap: Basemap) -> Drawing | None:
    if findings.pathway.empty:
        return None
    siting = lead_siting(findings, findings.pathway)
    data = findings.pathway.merge(siting)
    years = sorted(findings.pathway_costs.merge(siting)["year"])
    sites, colours = capacity_by_year(data, years), year_colours(years)
    cables = cables_of(findings, [f"year {year}" for year in years], *siting.iloc[0])
    figure, views = map_with_close_views(basemap, sites)
    for axes, view, inches in views:
        draw_candidates(axes, view, findings, inches)
        discs = Discs.suiting(sites[str(years[-1])], view, inches)
        draw_cables(axes, view, cables, discs.line_scale)
        # Each year's disc lies on those of later years, which then show as rings.
        for year in reversed(years):
            discs.draw(axes, view, sites, sites[str(year)], colours[year])
        discs.draw(axes, view, sites, sites["existing"], MAP_COLOURS["legacy"])
        discs.key(axes, sites[str(years[-1])])
    totals = sites[["existing", *map(str, years)]].sum()
    keys: list[Artist] = [
        marker_key(f"Existing ({as_gw(totals.iloc[0])})", "o", MAP_COLOURS["legacy"])
    ]
    for year, mw in zip(years, np.diff(totals), strict=True):
        keys.append(marker_key(f"Added by {year} ({as_gw(mw)})", "o", colours[year]))
    legend_above(figure, [*keys, *cable_keys(cables, basemap), *area_keys(basemap)], 4)
    caption = (
        f"A disc's area is the MW on its site in {years[-1]}, and its colour the year in which "
        f"they are built. A site that grows shows rings. {basemap.description}."
    )
    return Drawing(figure, data, "Sites by build year", caption, _named(siting))


def _named(siting: pd.DataFrame) -> str:
    scheme, partition = siting[SITING].iloc[0]
    return f"{PARTITIONS[partition]}: {scheme.upper()}."
