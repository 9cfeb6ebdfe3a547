"""Maps of the candidates, the grid and the chosen sites."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from windsite.results.comparisons import main_systems
from windsite.results.figures.basemap import (
    MAP_COLOURS,
    MAP_HEIGHT_INCHES,
    Basemap,
    draw_ground,
    single_map,
)
from windsite.results.figures.style import (
    DASHES,
    GREY,
    INK,
    WIDTH_INCHES,
    Drawing,
    legend_above,
    panels,
    sample_footnote,
)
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
from windsite.results.site_tables import EMPTY_MEANING, with_built
from windsite.results.store import Findings

LEGACY, SHARED, OWN = "legacy", "shared", "own"
CARRIER_COLOURS = {"AC": "#882255", "DC": "#44AACC"}
MOST_NAMED_BUSES = 60
SHARED_LABEL = "Chosen by every scheme"


def study_basemap(findings: Findings) -> Basemap:
    """Around the candidates, and a user's grid, since the sites feed particular buses of it."""
    if not findings.own_network:
        return Basemap.around(findings.candidates)
    return Basemap.around(pd.concat([findings.buses, findings.candidates])[["lon", "lat"]].dropna())


def with_roles(sites: pd.DataFrame) -> pd.DataFrame:
    """Add `role`. A site is shared when its partition has several schemes, and all chose it."""
    schemes = sites.groupby("partition")["scheme"].transform("nunique")
    chosen_by = sites.groupby(["partition", "site"])["scheme"].transform("nunique")
    shared = (chosen_by == schemes) & (schemes > 1)
    return sites.assign(
        role=np.select([sites["legacy"].astype(bool), shared], [LEGACY, SHARED], OWN)
    )


def branch_segments(branches: pd.DataFrame, buses: pd.DataFrame, basemap: Basemap) -> np.ndarray:
    """(branch, end, x and y) for the branches between these buses."""
    places = pd.DataFrame(np.transpose(basemap.project(buses)), buses["bus"])
    ends = np.stack([places.reindex(branches[end]) for end in ("bus0", "bus1")], axis=1)
    return ends[np.isfinite(ends).all(axis=(1, 2))]


def candidate_map(findings: Findings, basemap: Basemap) -> Drawing | None:
    sites = findings.candidates
    figure, axes, width_inches = single_map(basemap, 5.8)
    size = marker_points(sites, basemap, width_inches)
    percent = 100 * sites["mean_capacity_factor"]
    dots = axes.scatter(*basemap.project(sites), size**2, percent, linewidths=0, zorder=3)
    bar = figure.colorbar(dots, label="Capacity factor (%)", shrink=0.6, aspect=25, pad=0.02)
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
        keys.append(
            Line2D([], [], label=f"Of these, with existing farms ({len(legacy):,})", **ring)
        )
    legend_above(figure, keys)
    caption = (
        f"The {count_of(len(sites), 'site')} that the schemes choose from, by capacity "
        f"factor before the wakes of any farm are modelled. {basemap.description}."
    )
    return Drawing(figure, sites, "Candidate sites", caption)


def grid_map(findings: Findings) -> Drawing | None:
    buses = findings.buses.dropna(subset=["lon", "lat"])
    if buses.empty:
        return None
    basemap = Basemap.around(pd.concat([buses, findings.candidates])[["lon", "lat"]])
    figure, axes, _ = single_map(basemap, 6.6)
    x, y = basemap.project(buses)
    links = findings.links
    links = links[links["bus0"].isin(buses["bus"]) & links["bus1"].isin(buses["bus"])]
    # Parallel circuits would hide each other.
    ends = np.sort(links[["bus0", "bus1"]].to_numpy(str), axis=1)
    corridors = links.assign(bus0=ends[:, 0], bus1=ends[:, 1]).groupby(["bus0", "bus1", "carrier"])
    keys = _draw_links(axes, corridors["capacity_mw"].sum().reset_index(), buses, basemap)
    if (buses["bus"] == buses["country"]).all() or not buses["country"].duplicated().any():
        axes.scatter(x, y, 170, "white", edgecolors=INK, linewidths=0.6, zorder=4)
        label: dict[str, Any] = {"ha": "center", "va": "center_baseline", "clip_on": True}
        for east, north, country in zip(x, y, buses["country"], strict=True):
            axes.text(east, north, country, size=6, zorder=5, **label)
    else:
        area = np.clip(1500 / len(buses), 3, 30)
        axes.scatter(x, y, area, "white", edgecolors=INK, linewidths=0.5, zorder=4)
        for east, north, name in zip(x, y, buses["bus"], strict=True):
            if len(buses) <= MOST_NAMED_BUSES:
                text = axes.annotate(name, (east, north), (4, 3), textcoords="offset points")
                halo = patheffects.withStroke(linewidth=1.6, foreground="white")
                text.set(size=5.5, zorder=5, clip_on=True, path_effects=[halo])
    legend_above(figure, [_key("Bus", "o", "white", markeredgecolor=INK), *keys], 7)
    unplaced = findings.buses["bus"].drop(buses.index).to_list()
    if len(unplaced) > MOST_NAMED_BUSES:
        unplaced = [f"{len(unplaced):,} buses"]
    footnote = (
        f"Not drawn, because they have no position: {', '.join(unplaced)}." if unplaced else ""
    )
    data = pd.concat([buses.assign(element="bus"), links.assign(element="link")])
    data["bus"] = data.pop("bus")
    what = (
        "The network's electric buses, and the lines and links"
        if findings.own_network
        else "One bus for each country, and the links"
    )
    caption = (
        f"{what} between them before any expansion. Line width grows with capacity. "
        f"{basemap.description}."
    )
    return Drawing(figure, data, "The grid", caption, footnote)


def deployment_map(findings: Findings, basemap: Basemap, partition: str) -> Drawing | None:
    sites = with_roles(findings.sites[findings.sites["partition"] == partition])
    if sites.empty:
        return None
    sites = with_built(sites, findings)
    schemes = schemes_in(sites)
    colours = scheme_colours(findings.config)
    width_inches = min(WIDTH_INCHES / len(schemes) - 0.1, MAP_HEIGHT_INCHES / basemap.aspect)
    figure, (row,) = panels(1, len(schemes), width_inches * basemap.aspect + 1.55)
    dot = marker_points(findings.candidates, basemap, width_inches)
    size = max(dot, 2.3) if len(sites) < 200 * len(schemes) else dot
    siting = in_order(findings.siting[findings.siting["partition"] == partition], "scheme")
    systems = main_systems(findings.systems, partition)
    for axes, scheme in zip(row, schemes, strict=True):
        draw_ground(axes, basemap, labelled=len(schemes) == 1)
        _plot(axes, basemap, findings.candidates, ".", MAP_COLOURS["candidate"], dot * 1.1)
        chosen = sites[sites["scheme"] == scheme]
        if findings.own_network:
            _draw_grid_below(axes, basemap, findings, chosen[chosen["built_mw"].notna()])
        for role, marker, scale in ((OWN, "o", 1.2), (SHARED, "D", 0.95), (LEGACY, "s", 0.85)):
            colour, same = MAP_COLOURS.get(role, colours[scheme]), chosen[chosen["role"] == role]
            hollow = {"mfc": "white", "mec": colour, "mew": max(size / 6, 0.35)}
            _plot(axes, basemap, same[same["empty"]], marker, colour, 0.85 * size * scale, **hollow)
            _plot(axes, basemap, same[~same["empty"]], marker, colour, size * scale)
        _title_deployment(axes, siting[siting["scheme"] == scheme].iloc[0], systems, chosen)
    keys = [_key(scheme.upper(), "o", colours[scheme]) for scheme in schemes]
    for role, label, marker in ((SHARED, SHARED_LABEL, "D"), (LEGACY, "Existing", "s")):
        if number := sites.loc[sites["role"] == role, "site"].nunique():
            keys.append(_key(f"{label} ({number:,})", marker, MAP_COLOURS[role]))
    if sites["empty"].any():
        keys.append(_key("Hollow: left empty", "o", "white", markeredgecolor=GREY))
    keys.append(_key("Not chosen", ".", MAP_COLOURS["candidate"]))
    if findings.own_network:
        grid = MAP_COLOURS["grid"]
        keys.append(Line2D([], [], color=grid, lw=0.6, marker="o", ms=2, label="Buses and lines"))
        keys.append(Line2D([], [], color=INK, lw=0.6, ls=DASHES[2], label="Site to its bus"))
    legend_above(figure, keys, 7)
    meanings = " ".join(f"{scheme.upper()}: {SCHEME_MEANINGS[scheme]}." for scheme in schemes)
    empty = f"{EMPTY_MEANING} " if sites["empty"].any() else ""
    caption = f"{meanings} Every scheme keeps the existing farms. {empty}{basemap.description}."
    title = f"Sites chosen {PARTITIONS[partition].lower()}"
    footnote = f"{title}. {sample_footnote(siting)}"
    if (sized := sample_footnote(systems)) not in footnote:
        footnote += f" The cost is {sized[0].lower()}{sized[1:]}"
    return Drawing(figure, sites, title, caption, footnote)


def _draw_grid_below(axes: Axes, basemap: Basemap, findings: Findings, sites: pd.DataFrame) -> None:
    buses, colour = findings.buses.dropna(subset=["lon", "lat"]), MAP_COLOURS["grid"]
    lines = branch_segments(findings.links, buses, basemap)
    axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.4, zorder=1.2))
    axes.plot(*basemap.project(buses), "o", color=colour, ms=1.8, mew=0, zorder=1.3)
    if len(built := sites[~sites["empty"]]):
        fed = buses.set_index("bus").reindex(built["bus"])
        cables = np.transpose([basemap.project(built), basemap.project(fed)], (2, 0, 1))
        cables = cables[np.isfinite(cables).all(axis=(1, 2))]
        axes.add_collection(LineCollection(list(cables), colors=INK, lw=0.3, ls=":", zorder=1.4))


def _title_deployment(
    axes: Axes, siting: pd.Series, systems: pd.DataFrame, sites: pd.DataFrame
) -> None:
    axes.set_title(f"{siting['scheme'].upper()}, {count_of(int(siting['sites']), 'site')}")
    lines = [
        f"Net capacity factor {siting['mean_capacity_factor']:.1%}",
        f"Windows covered {siting['covered_windows'] / siting['windows']:.1%}",
    ]
    if sites["built_mw"].notna().any():
        built_gw = with_digits(sites["built_mw"].sum().round() / 1e3, 3)
        lines.append(
            f"{built_gw} GW built, {count_of(int(sites['empty'].sum()), 'site')} left empty"
        )
    divisor, unit = money_unit(systems["objective_meur"].max())
    for system in systems[systems["scheme"] == siting["scheme"]].itertuples():
        cost = with_digits(system.objective_meur / divisor, 4)
        lines.append(f"System cost {cost} {unit}\nover {system.period}")
    axes.set_xlabel("\n".join(lines), size=7)


def _draw_links(
    axes: Axes, links: pd.DataFrame, buses: pd.DataFrame, basemap: Basemap
) -> list[Line2D]:
    largest_mw = max([*filter(np.isfinite, links["capacity_mw"]), 1.0])
    widest = 4.4 if len(links) < 150 else 2.2

    def width(capacity_mw: float) -> float:
        return widest * (0.14 + min(capacity_mw / largest_mw, 1))

    # Wide lines go first, so that a second carrier in the same corridor shows on top.
    links = links.sort_values("capacity_mw", ascending=False, kind="stable")
    if len(links):
        lines = LineCollection(
            list(branch_segments(links, buses, basemap)),
            colors=[CARRIER_COLOURS.get(carrier, GREY) for carrier in links["carrier"]],
            linewidths=list(map(width, links["capacity_mw"])),
            linestyles=["-" if mw > 0 else (0, (3, 2)) for mw in links["capacity_mw"]],
            zorder=3,
        )
        axes.add_collection(lines)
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


def marker_points(sites: pd.DataFrame, basemap: Basemap, width_inches: float) -> float:
    """About the distance between neighbouring sites, within what the eye can use."""
    x, y = basemap.project(sites)
    probes = slice(None, None, max(1, len(x) // 100))
    distances_km = np.hypot(x[probes, None] - x, y[probes, None] - y)
    spacing_km = np.median(np.where(distances_km > 0, distances_km, np.inf).min(axis=1))
    points = 1.2 * spacing_km / basemap.width_km * width_inches * 72
    return float(np.clip(points, 1.7 if len(sites) > 300 else 3.6, 7))


def _plot(
    axes: Axes,
    basemap: Basemap,
    sites: pd.DataFrame,
    marker: str,
    colour: str,
    size: float,
    **style: Any,
) -> None:
    style = {"mec": "white", "mew": 0 if marker == "." else size / 14} | style
    axes.plot(*basemap.project(sites), marker, color=colour, markersize=size, **style)


def _key(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, color=colour, linestyle="none", label=label, **style)
