"""Maps of the candidates, the grid and the chosen sites."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from windsite.results.comparisons import NEGLIGIBLE_MW, lead_system, main_cables, main_systems
from windsite.results.figures.basemap import (
    MAP_COLOURS,
    MAP_HEIGHT_INCHES,
    Basemap,
    area_keys,
    draw_ground,
    single_map,
)
from windsite.results.figures.cables import CABLE_MEANING, cable_keys, draw_cables, width_keys
from windsite.results.figures.style import (
    GREY,
    INK,
    WIDTH_INCHES,
    Drawing,
    legend_above,
    marker_key,
    panels,
    sample_footnote,
)
from windsite.results.labels import (
    PARTITIONS,
    SCHEME_MEANINGS,
    as_gw,
    count_of,
    in_order,
    money_unit,
    scheme_colours,
    schemes_in,
    with_digits,
)
from windsite.results.scenarios import BASE, cables_of
from windsite.results.site_tables import EMPTY_MEANING, with_built
from windsite.results.store import Findings

LEGACY, SHARED, OWN = "legacy", "shared", "own"
CARRIER_COLOURS = {"AC": "#882255", "DC": "#44AACC"}
MOST_NAMED_BUSES = 60
FOUNDATION_COLOURS = {"fixed": "#E08214", "floating": "#3D7DCA", "": "#009E73"}
ROUND_MW = [step * 10**power for power in range(1, 6) for step in (1, 5)]
KEY_PLACES: dict[Any, tuple[float, float]] = {
    "lower right": (0.8, 0.08),
    "center right": (0.8, 0.5),
    "lower left": (0.2, 0.08),
}
DISC_MEANING = (
    "A disc's area is the MW on its site. A dark core is the existing farms, and the ring around "
    "it is new."
)
Panel = tuple[Axes, Basemap, float]
"""A map, its view, and its width in inches."""


def study_basemap(findings: Findings) -> Basemap:
    """Around every site, and a user's grid, since the sites feed particular buses of it."""
    tables = [findings.candidates, findings.scenario_sites, findings.pathway]
    tables += [findings.buses] * findings.own_network
    places = pd.concat(table[["lon", "lat"]] for table in tables if len(table)).dropna()
    areas = dict(zip(findings.areas["kind"], findings.areas["wkt"], strict=True))
    return replace(Basemap.around(places), areas=areas)


def chosen_sites(findings: Findings) -> pd.DataFrame:
    """Each siting's sites with what is built, a `role`, and the MW that their markers show.

    Those are `shown_mw`, of which `existing_mw` stand already. Where no system was sized, they are
    the potential. A new site is shared when all of its partition's several schemes build on it.
    """
    sites = with_built(findings)
    existing_mw = sites["site"].map(findings.candidates.set_index("site")["legacy_mw"])
    shown_mw = sites["built_mw"].fillna(sites["potential_mw"])
    schemes = sites.groupby("partition")["scheme"].transform("nunique")
    users = (~sites["empty"]).groupby([sites["partition"], sites["site"]]).transform("sum")
    shared = (users == schemes) & (schemes > 1)
    role = np.select([sites["legacy"].astype(bool), shared], [LEGACY, SHARED], OWN)
    sites.insert(sites.columns.get_indexer(pd.Index(["built_mw"]))[0], "role", role)
    return sites.assign(shown_mw=shown_mw, existing_mw=existing_mw)


@dataclass(frozen=True)
class Discs:
    """Markers whose area is in proportion to MW."""

    points_per_mw: float

    @classmethod
    def suiting(cls, mw: pd.Series, basemap: Basemap, width_inches: float) -> "Discs":
        """A large site is about as wide as 30 km on the map, within what the eye can use."""
        diameter = np.clip(30 / basemap.width_km * width_inches * 72, 3.2, 13)
        large_mw = mw[mw >= NEGLIGIBLE_MW].quantile(0.9)
        return cls(diameter**2 / (large_mw if large_mw > 0 else 1000))

    @property
    def line_scale(self) -> float:
        """Cables are thinner on a map whose discs are small."""
        return float(np.clip((1000 * self.points_per_mw) ** 0.5 / 6, 0.4, 1.2))

    def draw(
        self, axes: Axes, basemap: Basemap, sites: pd.DataFrame, mw: pd.Series, colour: Any
    ) -> None:
        seen = mw >= NEGLIGIBLE_MW
        colours = colour[seen].to_list() if isinstance(colour, pd.Series) else colour
        area = np.maximum(mw[seen].to_numpy(float) * self.points_per_mw, 0.6)
        edge = {"edgecolors": "white", "linewidths": np.sqrt(area) / 16}
        if seen.any():
            axes.scatter(*basemap.project(sites[seen]), area, colours, zorder=3, **edge)

    def key(self, axes: Axes, mw: pd.Series, cables: pd.DataFrame | None = None) -> None:
        """Where it hides the fewest discs. It is on the map, since each view has its own scale."""
        largest = max([ROUND_MW[0], *(r for r in ROUND_MW if r <= mw.max())])
        sizes = [size for size in (largest / 5, largest) if size >= NEGLIGIBLE_MW]
        keys = [
            marker_key(f"{size:,.0f} MW", "o", GREY, ms=(size * self.points_per_mw) ** 0.5, mew=0)
            for size in sizes
        ]
        keys += [] if cables is None else width_keys(cables, self.line_scale)
        frame: dict[str, Any] = {"frameon": True, "edgecolor": "none", "framealpha": 0.75}
        drawn = [c.get_offsets() for c in axes.collections if isinstance(c, PathCollection)]
        places = axes.transLimits.transform(np.concatenate([np.zeros((0, 2)), *drawn]))
        hidden = {
            name: (abs(places - at) < (0.2, 0.08)).all(axis=1).sum()
            for name, at in KEY_PLACES.items()
        }
        axes.legend(
            handles=keys,
            loc=min(hidden, key=hidden.__getitem__),
            fontsize=6,
            labelspacing=0.9,
            **frame,
        )


def map_with_close_views(basemap: Basemap, sites: pd.DataFrame) -> tuple[Figure, list[Panel]]:
    """The whole study, and beside it up to two seas in which these sites crowd."""
    if not (views := basemap.close_views(sites, 2)):
        figure, axes, inches = single_map(basemap, 6.6)
        return figure, [(axes, basemap, inches)]
    room = WIDTH_INCHES - 0.5
    inches = room / (1 + basemap.aspect / max(len(views), 1.5))
    size = WIDTH_INCHES, inches * basemap.aspect + 0.75
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(views), 2, width_ratios=[inches, room - inches])
    whole = figure.add_subplot(grid[:, 0])
    draw_ground(whole, basemap, labelled=True)
    found = [(whole, basemap, inches)]
    for row, view in enumerate(views):
        axes = figure.add_subplot(grid[row, 1])
        _draw_close_view(axes, view, whole, "AB"[row])
        found.append((axes, view, room - inches))
    return figure, found


def _draw_close_view(axes: Axes, view: Basemap, whole: Axes, letter: str = "") -> None:
    draw_ground(axes, view, labelled=False)
    west, south, east, north = view.bounds
    frame = Rectangle((west, south), east - west, north - south, fill=False, ec=INK, lw=0.5)
    whole.add_artist(frame).set_zorder(5)
    for target in (whole, axes) if letter else ():
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "va": "top"}
        target.annotate(letter, (east, north), (-2, -2), weight="bold", size=7, zorder=6, **place)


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
    keys: list[Artist] = [marker_key(f"Candidates ({len(sites):,})", "o", "#21918c")]
    if len(legacy):
        axes.plot(
            *basemap.project(legacy), "s", c=INK, mfc="none", ms=size * 1.15, mew=0.5, zorder=4
        )
        keys.append(
            marker_key(f"Of these, with existing farms ({len(legacy):,})", "s", INK, mfc="none")
        )
    legend_above(figure, [*keys, *area_keys(basemap)])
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
    legend_above(figure, [marker_key("Bus", "o", "white", markeredgecolor=INK), *keys], 7)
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


def built_map(findings: Findings, basemap: Basemap) -> Drawing | None:
    """The siting that the report leads with."""
    if (lead := lead_system(findings.systems)).empty or findings.built.empty:
        return None
    sites = chosen_sites(findings).merge(lead[["scheme", "partition"]])
    sites = sites[sites["shown_mw"] >= NEGLIGIBLE_MW]
    if sites.empty:
        return None
    scheme, partition, period = lead[["scheme", "partition", "period"]].iloc[0]
    kinds = findings.candidates.reindex(columns=["site", "foundation"]).set_index("site")
    sites["foundation"] = sites["site"].map(kinds["foundation"].astype(object).fillna(""))
    colours = sites["foundation"].map(FOUNDATION_COLOURS)
    cables = cables_of(findings, [BASE], scheme, partition)
    figure, views = map_with_close_views(basemap, sites)
    for axes, view, inches in views:
        discs = _draw_sites(axes, view, findings, sites, colours, inches)
        discs.key(axes, sites["shown_mw"], cables)
    new_mw = (sites["shown_mw"] - sites["existing_mw"]).groupby(sites["foundation"]).sum()
    keys: list[Artist] = [
        marker_key(f"New{kind and ', '}{kind} ({as_gw(mw)})", "o", FOUNDATION_COLOURS[str(kind)])
        for kind, mw in new_mw[new_mw >= NEGLIGIBLE_MW].items()
    ]
    if existing_mw := sites["existing_mw"].sum():
        keys.append(marker_key(f"Existing ({as_gw(existing_mw)})", "o", MAP_COLOURS[LEGACY]))
    keys += cable_keys(cables, basemap)
    legend_above(figure, [*keys, *_grid_keys(findings), *area_keys(basemap)])
    caption = (
        f"{DISC_MEANING} Existing farms that stand on no candidate site are not drawn. "
        f"{CABLE_MEANING + ' ' if len(cables) else ''}{basemap.description}."
    )
    footnote = f"{PARTITIONS[partition]}: {scheme.upper()}, sized on {period}."
    return Drawing(figure, sites, "What is built", caption, footnote)


def deployment_map(findings: Findings, basemap: Basemap, partition: str) -> Drawing | None:
    sites = chosen_sites(findings).query("partition == @partition")
    if sites.empty:
        return None
    schemes, colours = schemes_in(sites), scheme_colours(findings.config)
    inches = min(WIDTH_INCHES / len(schemes) - 0.1, MAP_HEIGHT_INCHES / basemap.aspect)
    close = basemap.close_views(sites[~sites["empty"]].drop_duplicates("site"), 1)
    if close:
        inches = min(inches, 3.0)
    heights = [basemap.aspect] + [1.0] * len(close)
    figure, grid = panels(
        len(heights), len(schemes), inches * sum(heights) + 1.45, height_ratios=heights
    )
    siting = in_order(findings.siting[findings.siting["partition"] == partition], "scheme")
    systems = main_systems(findings.systems, partition)
    for column, scheme in zip(grid.T, schemes, strict=True):
        draw_ground(column[0], basemap, labelled=len(schemes) == 1)
        if close:
            _draw_close_view(column[1], close[0], column[0])
        own = sites[sites["scheme"] == scheme]
        colour = own["role"].map({SHARED: MAP_COLOURS[SHARED]}).fillna(colours[scheme])
        for axes, view in zip(column, [basemap, *close], strict=True):
            discs = Discs.suiting(sites["shown_mw"], view, inches)
            _draw_sites(axes, view, findings, own, colour, inches, discs)
            if scheme == schemes[-1]:
                discs.key(axes, sites["shown_mw"])
        _title_deployment(column, siting[siting["scheme"] == scheme].iloc[0], systems, own)
    is_sized = sites["built_mw"].notna().any()
    keys: list[Artist] = [marker_key(scheme.upper(), "o", colours[scheme]) for scheme in schemes]
    shared = f"{'Built' if is_sized else 'Chosen'} by every scheme"
    for role, label in ((SHARED, shared), (LEGACY, "Existing")):
        if number := sites.loc[sites["role"] == role, "site"].nunique():
            keys.append(marker_key(f"{label} ({count_of(number, 'site')})", "o", MAP_COLOURS[role]))
    if sites["empty"].any():
        keys.append(marker_key("Chosen, but left empty", "x", GREY, ms=3, mew=0.6))
    keys.append(marker_key("Not chosen", ".", MAP_COLOURS["candidate"]))
    keys += cable_keys(main_cables(findings).query("partition == @partition"), basemap)
    legend_above(figure, [*keys, *_grid_keys(findings), *area_keys(basemap)], 5)
    meanings = " ".join(f"{scheme.upper()}: {SCHEME_MEANINGS[scheme]}." for scheme in schemes)
    sizes = (
        DISC_MEANING if is_sized else "No system was sized, so discs show each site's potential."
    )
    empty = f"{EMPTY_MEANING} " if sites["empty"].any() else ""
    caption = f"{meanings} {sizes} {empty}{basemap.description}."
    footnote = f"{PARTITIONS[partition]}. {sample_footnote(siting)}"
    if (sized := sample_footnote(systems)) not in footnote:
        footnote += f" The cost is {sized[0].lower()}{sized[1:]}"
    return Drawing(
        figure, sites, f"Each scheme's sites, {PARTITIONS[partition].lower()}", caption, footnote
    )


def _draw_sites(
    axes: Axes,
    basemap: Basemap,
    findings: Findings,
    sites: pd.DataFrame,
    colours: pd.Series,
    inches: float,
    discs: Discs | None = None,
) -> Discs:
    discs = discs or Discs.suiting(sites["shown_mw"], basemap, inches)
    draw_candidates(axes, basemap, findings, inches)
    if findings.own_network:
        _draw_grid_below(axes, basemap, findings)
    cables = cables_of(findings, [BASE], *sites[["scheme", "partition"]].iloc[0])
    draw_cables(axes, basemap, cables, discs.line_scale)
    cross = 0.5 * (discs.points_per_mw * sites["shown_mw"].max()) ** 0.5
    axes.plot(*basemap.project(sites[sites["empty"]]), "x", c=GREY, ms=min(cross, 3), mew=0.4)
    discs.draw(axes, basemap, sites, sites["shown_mw"], colours)
    discs.draw(axes, basemap, sites, sites["existing_mw"], MAP_COLOURS[LEGACY])
    return discs


def draw_candidates(axes: Axes, basemap: Basemap, findings: Findings, inches: float) -> None:
    size = min(0.6 * marker_points(findings.candidates, basemap, inches), 2.2)
    places = basemap.project(findings.candidates)
    axes.plot(*places, ".", color=MAP_COLOURS["candidate"], ms=size * 1.4, mew=0, zorder=1.1)


def _grid_keys(findings: Findings) -> list[Artist]:
    key = Line2D([], [], c=MAP_COLOURS["grid"], lw=0.6, marker="o", ms=2, label="Buses and lines")
    return [key] if findings.own_network else []


def _draw_grid_below(axes: Axes, basemap: Basemap, findings: Findings) -> None:
    buses, colour = findings.buses.dropna(subset=["lon", "lat"]), MAP_COLOURS["grid"]
    lines = branch_segments(findings.links, buses, basemap)
    axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.4, zorder=1.2))
    axes.plot(*basemap.project(buses), "o", color=colour, ms=1.8, mew=0, zorder=1.3)


def _title_deployment(
    column: np.ndarray, siting: pd.Series, systems: pd.DataFrame, sites: pd.DataFrame
) -> None:
    title, lines = siting["scheme"].upper(), [f"{count_of(int(siting['sites']), 'site')} chosen"]
    if sites["built_mw"].notna().any():
        title += f", {as_gw(sites['built_mw'].sum())} on its sites"
        lines[0] += f", {sites['empty'].sum():,} left empty"
    else:
        lines.append(f"Net capacity factor {siting['mean_capacity_factor']:.1%}")
        lines.append(f"Windows covered {siting['covered_windows'] / siting['windows']:.1%}")
    divisor, unit = money_unit(systems["objective_meur"].max())
    for system in systems[systems["scheme"] == siting["scheme"]].itertuples():
        cost = with_digits(system.objective_meur / divisor, 4)
        lines.append(f"System cost {cost} {unit}\nover {system.period}")
    column[0].set_title(title)
    column[-1].set_xlabel("\n".join(lines), size=7)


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
