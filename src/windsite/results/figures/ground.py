"""What every printed map stands on: sea, land, graticule and scale."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from windsite.results.figures.basemap import Basemap
from windsite.results.figures.style import GREY, WIDTH_INCHES, panels
from windsite.results.roles import MAP_COLOURS

MAP_HEIGHT_INCHES = 6.0


def single_map(basemap: Basemap, most_width_inches: float) -> tuple[Any, Axes, float]:
    width_inches = min(most_width_inches, MAP_HEIGHT_INCHES / basemap.aspect)
    figure, ((axes,),) = panels(1, 1, width_inches * basemap.aspect + 0.55)
    figure.set_figwidth(max(width_inches + WIDTH_INCHES - most_width_inches, 5.5))
    draw_ground(axes, basemap, labelled=True)
    return figure, axes, width_inches


def draw_ground(axes: Axes, basemap: Basemap, labelled: bool) -> None:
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
