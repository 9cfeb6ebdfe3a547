"""Maps of the candidates, the grid and the chosen sites."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from windsite.figures.basemap import Basemap
from windsite.figures.style import (
    GREY,
    INK,
    WIDTH_INCHES,
    Drawing,
    legend_above,
    panels,
    sample_footnote,
)
from windsite.results.costs import main_systems
from windsite.results.findings import Findings
from windsite.results.labels import (
    PARTITIONS,
    SCHEME_MEANINGS,
    count_of,
    in_order,
    money_unit,
    scheme_colours,
    schemes_in,
    with_digits,
)
from windsite.results.sites import LEGACY, MAP_COLOURS, OWN, SHARED, with_roles

CARRIER_COLOURS = {"AC": "#882255", "DC": "#44AACC"}
MAP_HEIGHT_INCHES = 6.0
SHARED_LABEL = "Chosen by every scheme"


def candidate_map(findings: Findings, basemap: Basemap) -> Drawing | None:
    sites = findings.candidates
    figure, axes, width_inches = _single_map(basemap, 5.8)
    size = _marker_points(sites, basemap, width_inches)
    percent = 100 * sites["mean_capacity_factor"]
    dots = axes.scatter(*basemap.project(sites), size**2, percent, linewidths=0, zorder=3)
    bar = figure.colorbar(dots, label="Mean capacity factor (%)", shrink=0.6, aspect=25, pad=0.02)
    bar.outline.set_linewidth(0.4)
    legacy = sites[sites["legacy"]]
    keys = [_key(f"Candidates ({len(sites):,})", "o", "#21918c")]
    if len(legacy):
        ring: dict[str, Any] = {
            "marker": "s",
            "markerfacecolor": "none",
            "color": INK,
            "linestyle": "none",
        }
        axes.plot(*basemap.project(legacy), markersize=size * 1.15, mew=0.5, zorder=4, **ring)
        keys.append(Line2D([], [], label=f"Of these, legacy sites ({len(legacy):,})", **ring))
    legend_above(figure, keys)
    caption = (
        f"The {count_of(len(sites), 'site')} that the schemes choose from, by mean capacity "
        f"factor. Legacy sites already hold wind farms. {basemap.description}."
    )
    return Drawing(figure, sites, "Candidate sites", caption)


def grid_map(findings: Findings) -> Drawing | None:
    buses = findings.buses.dropna(subset=["lon", "lat"])
    if buses.empty:
        return None
    basemap = Basemap.around(pd.concat([buses, findings.candidates])[["lon", "lat"]])
    figure, axes, _ = _single_map(basemap, 6.6)
    x, y = basemap.project(buses)
    places = dict(zip(buses["country"], zip(x, y, strict=True), strict=True))
    links = findings.links
    links = links[links["bus0"].isin(places) & links["bus1"].isin(places)]
    keys = _draw_links(axes, links, places)
    axes.scatter(x, y, 170, "white", edgecolors=INK, linewidths=0.6, zorder=4)
    for country, (east, north) in places.items():
        axes.text(
            east, north, country, ha="center", va="center_baseline", size=6, zorder=5, clip_on=True
        )
    legend_above(figure, [_key("Bus", "o", "white", markeredgecolor=INK), *keys], 7)
    unplaced = findings.buses.loc[~findings.buses["country"].isin(places), "country"]
    footnote = f"Not drawn, for want of a position: {', '.join(unplaced)}." if len(unplaced) else ""
    data = pd.concat([buses.assign(element="bus"), links.assign(element="link")])
    caption = (
        "One bus for each country, and the links between them before any expansion. Line width "
        f"grows with capacity. {basemap.description}."
    )
    return Drawing(figure, data, "The grid", caption, footnote)


def deployment_map(findings: Findings, basemap: Basemap, partition: str) -> Drawing | None:
    sites = with_roles(findings.sites[findings.sites["partition"] == partition])
    if sites.empty:
        return None
    schemes = schemes_in(sites)
    colours = scheme_colours(findings.config)
    width_inches = min(WIDTH_INCHES / len(schemes) - 0.1, MAP_HEIGHT_INCHES / basemap.aspect)
    figure, (row,) = panels(1, len(schemes), width_inches * basemap.aspect + 1.15)
    dot = _marker_points(findings.candidates, basemap, width_inches)
    size = max(dot, 2.3) if len(sites) < 200 * len(schemes) else dot
    siting = in_order(findings.siting[findings.siting["partition"] == partition], "scheme")
    systems = main_systems(findings.systems, partition)
    for axes, scheme in zip(row, schemes, strict=True):
        _draw_ground(axes, basemap, labelled=len(schemes) == 1)
        _plot(axes, basemap, findings.candidates, ".", MAP_COLOURS["candidate"], dot * 1.1)
        chosen = sites[sites["scheme"] == scheme]
        for role, marker, scale in ((OWN, "o", 1.2), (SHARED, "D", 0.95), (LEGACY, "s", 0.85)):
            colour = MAP_COLOURS.get(role, colours[scheme])
            _plot(axes, basemap, chosen[chosen["role"] == role], marker, colour, size * scale)
        _title_deployment(axes, siting[siting["scheme"] == scheme].iloc[0], systems)
    keys = [_key(scheme.upper(), "o", colours[scheme]) for scheme in schemes]
    for role, label, marker in ((SHARED, SHARED_LABEL, "D"), (LEGACY, "Legacy", "s")):
        if number := sites.loc[sites["role"] == role, "site"].nunique():
            keys.append(_key(f"{label} ({number:,})", marker, MAP_COLOURS[role]))
    legend_above(figure, [*keys, _key("Not chosen", ".", MAP_COLOURS["candidate"])])
    meanings = " ".join(f"{scheme.upper()}: {SCHEME_MEANINGS[scheme]}." for scheme in schemes)
    caption = f"{meanings} Every scheme keeps the legacy sites. {basemap.description}."
    title = f"Sites chosen {PARTITIONS[partition].lower()}"
    footnote = f"{title}. {sample_footnote(siting)}"
    if (sized := sample_footnote(systems)) not in footnote:
        footnote += f" The cost is {sized[0].lower()}{sized[1:]}"
    return Drawing(figure, sites, title, caption, footnote)


def _title_deployment(axes: Axes, siting: pd.Series, systems: pd.DataFrame) -> None:
    axes.set_title(f"{siting['scheme'].upper()}, {count_of(int(siting['sites']), 'site')}")
    lines = [
        f"Mean capacity factor {siting['mean_capacity_factor']:.1%}",
        f"Windows covered {siting['covered_windows'] / siting['windows']:.1%}",
    ]
    divisor, unit = money_unit(systems["objective_meur"].max())
    for system in systems[systems["scheme"] == siting["scheme"]].itertuples():
        cost = with_digits(system.objective_meur / divisor, 4)
        lines.append(f"System cost {cost} {unit}\nover {system.period}")
    axes.set_xlabel("\n".join(lines), size=7)


def _draw_links(axes: Axes, links: pd.DataFrame, places: dict[str, Any]) -> list[Line2D]:
    largest_mw = max(links["capacity_mw"].max(), 1.0) if len(links) else 1.0

    def width(capacity_mw: float) -> float:
        return 0.6 + 4.4 * capacity_mw / largest_mw

    for _, corridor in links.groupby([links[["bus0", "bus1"]].agg(f, axis=1) for f in (min, max)]):
        # Wide lines go first, so that a second carrier in the same corridor shows on top.
        for link in corridor.sort_values("capacity_mw", ascending=False).itertuples():
            x, y = zip(places[link.bus0], places[link.bus1], strict=True)
            dashes = "-" if link.capacity_mw > 0 else (0, (3, 2))
            colour = CARRIER_COLOURS.get(link.carrier, GREY)
            axes.plot(x, y, color=colour, lw=width(link.capacity_mw), linestyle=dashes, zorder=3)
    keys = [
        Line2D([], [], color=CARRIER_COLOURS.get(carrier, GREY), lw=2, label=carrier)
        for carrier in sorted(links["carrier"].unique())
    ]
    if (links["capacity_mw"] > 0).any():
        round_mw = [step * 10**power for power in range(-1, 7) for step in (1, 2, 5)]
        for mw in [mw for mw in round_mw if mw <= largest_mw][-3::2]:
            keys.append(Line2D([], [], color=GREY, lw=width(mw), label=f"{mw / 1e3:g} GW"))
    if (links["capacity_mw"] == 0).any():
        keys.append(Line2D([], [], color=GREY, lw=0.6, ls=(0, (3, 2)), label="No capacity yet"))
    return keys


def _single_map(basemap: Basemap, most_width_inches: float) -> tuple[Any, Axes, float]:
    width_inches = min(most_width_inches, MAP_HEIGHT_INCHES / basemap.aspect)
    figure, ((axes,),) = panels(1, 1, width_inches * basemap.aspect + 0.55)
    figure.set_figwidth(max(width_inches + WIDTH_INCHES - most_width_inches, 5.5))
    _draw_ground(axes, basemap, labelled=True)
    return figure, axes, width_inches


def _draw_ground(axes: Axes, basemap: Basemap, labelled: bool) -> None:
    west, south, east, north = basemap.bounds
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])
    axes.set_facecolor(MAP_COLOURS["sea"])
    axes.grid(visible=False)
    axes.spines[:].set(visible=True, color="#999999", linewidth=0.5)
    lines = list(basemap.graticule.values())
    axes.add_collection(LineCollection(lines, colors="#dde5ea", linewidths=0.35, zorder=0.5))
    land = PolyCollection(basemap.land, fc=MAP_COLOURS["land"], ec=MAP_COLOURS["coast"], lw=0.25)
    axes.add_collection(land)
    if labelled:
        _label_graticule(axes, basemap)
    _draw_scale(axes, basemap)


def _label_graticule(axes: Axes, basemap: Basemap) -> None:
    """Meridians are named where they meet the lower edge, and parallels the left one."""
    edges = (("lon", axes.xaxis, 1, "EW"), ("lat", axes.yaxis, 0, "NS"))
    for kind, axis, across, sides in edges:
        ticks = {}
        for (line_kind, degrees), line in basemap.graticule.items():
            beyond = line[:, across] - basemap.bounds[across]
            crossings = np.flatnonzero((beyond[:-1] < 0) & (beyond[1:] >= 0))
            if line_kind == kind and crossings.size:
                pair = slice(crossings[0], crossings[0] + 2)
                place = np.interp(0, beyond[pair], line[pair, 1 - across])
                if basemap.bounds[1 - across] < place < basemap.bounds[3 - across]:
                    ticks[place] = f"{abs(degrees)}°{sides[degrees < 0] if degrees % 180 else ''}"
        axis.set_ticks(list(ticks), list(ticks.values()), size=6.5, color=GREY)
    axes.tick_params(length=2, color="#999999")


def _draw_scale(axes: Axes, basemap: Basemap) -> None:
    lengths_km = (50, 100, 200, 500, 1000)
    length_km = max(km for km in lengths_km if km <= basemap.width_km / 4)
    if basemap.width_km > 10 * max(lengths_km):
        return  # on a map of the world, no one scale holds
    ends = np.array([0, length_km / basemap.width_km]) + 0.04
    axes.plot(ends, [0.95, 0.95], color=GREY, lw=1, transform=axes.transAxes, zorder=6)
    label = axes.annotate(
        f"{length_km:,} km",
        (ends[0], 0.95),
        (0, -2.5),
        "axes fraction",
        "offset points",
        va="top",
        size=6,
        color=GREY,
    )
    label.set_path_effects([patheffects.withStroke(linewidth=1.5, foreground=MAP_COLOURS["sea"])])


def _marker_points(sites: pd.DataFrame, basemap: Basemap, width_inches: float) -> float:
    """About the distance between neighbouring sites, within what the eye can use."""
    x, y = basemap.project(sites)
    probes = slice(None, None, max(1, len(x) // 100))
    distances_km = np.hypot(x[probes, None] - x, y[probes, None] - y)
    spacing_km = np.median(np.where(distances_km > 0, distances_km, np.inf).min(axis=1))
    points = 1.2 * spacing_km / basemap.width_km * width_inches * 72
    return float(np.clip(points, 1.7 if len(sites) > 300 else 3.6, 7))


def _plot(
    axes: Axes, basemap: Basemap, sites: pd.DataFrame, marker: str, colour: str, size: float
) -> None:
    edge = 0 if marker == "." else size / 14
    axes.plot(*basemap.project(sites), marker, color=colour, markersize=size, mec="white", mew=edge)


def _key(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, color=colour, linestyle="none", label=label, **style)
