"""Cables and hubs on the maps, printed and interactive."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from windsite.results.comparisons import NEGLIGIBLE_MW
from windsite.results.figures.basemap import Basemap
from windsite.results.figures.style import GREY, INK, marker_key

HOME, ABROAD, HUB = "Export cable", "Export cable to another country", "Hub cable"
CABLE_COLOURS = {HOME: "#6b6b6b", ABROAD: "#D01C8B", HUB: "#00897B"}
CABLE_MEANING = (
    "A cable's width grows with its MW. The cables of sites that get nothing new are not drawn."
)


def shown_cables(cables: pd.DataFrame, basemap: Basemap) -> pd.DataFrame:
    """Those with a route and new capacity, each with a `label` and its projected `line`."""
    is_hub = cables["kind"] == "hub"
    cables = cables[(is_hub | (cables["new_mw"] >= NEGLIGIBLE_MW)) & (cables["wkt"] != "")]
    kinds = [cables["kind"] == "hub", cables["from_country"] != cables["to_country"]]
    routes = basemap.projected(shapely.from_wkt(cables["wkt"].to_numpy(object)))
    lines = pd.Series([shapely.get_coordinates(route) for route in routes], cables.index, object)
    return cables.assign(label=np.select(kinds, [HUB, ABROAD], HOME), line=lines)


def hub_places(shown: pd.DataFrame) -> pd.DataFrame:
    """x and y by hub. A hub's cable starts at a hub, and may end at another."""
    own = shown[shown["kind"] == "hub"]
    places = {name: line[0] for name, line in zip(own["from"], own["line"], strict=True)}
    between = own[own["ends_at_hub"].astype(bool)]
    places |= {name: line[-1] for name, line in zip(between["to"], between["line"], strict=True)}
    return pd.DataFrame(places.values(), list(places), ["x", "y"])


def width_points(mw: Any) -> Any:
    """By the square root, so that a hub's 10 GW and a site's 200 MW can share a map."""
    return 0.7 * (mw / 1000) ** 0.5


def draw_cables(axes: Axes, basemap: Basemap, cables: pd.DataFrame, scale: float = 1) -> None:
    shown = shown_cables(cables, basemap).sort_values("built_mw", ascending=False)
    if shown.empty:
        return
    colours, widths = shown["label"].map(CABLE_COLOURS), scale * width_points(shown["built_mw"])
    lines = LineCollection(list(shown["line"]), colors=list(colours), linewidths=np.array(widths))
    axes.add_collection(lines).set(zorder=2, capstyle="round")
    hubs = hub_places(shown)
    axes.plot(hubs["x"], hubs["y"], "D", c="white", mec=INK, ms=2 + 3 * scale, mew=0.7, zorder=4)


def cable_keys(cables: pd.DataFrame, basemap: Basemap) -> list[Artist]:
    labels = set(shown_cables(cables, basemap)["label"])
    keys: list[Artist] = [
        Line2D([], [], color=colour, label=label)
        for label, colour in CABLE_COLOURS.items()
        if label in labels
    ]
    return keys + [marker_key("Hub", "D", "white", mec=INK)] * (HUB in labels)


def width_keys(cables: pd.DataFrame, scale: float) -> list[Line2D]:
    sizes_gw = [gw for gw in (1, 5, 20) if 1e3 * gw <= cables["built_mw"].max()]
    return [
        Line2D([], [], color=GREY, lw=scale * width_points(1e3 * gw), label=f"{gw} GW")
        for gw in sizes_gw
    ]
