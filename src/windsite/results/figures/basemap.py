"""What every map is drawn on: an equal-area view in km, with land, graticule and scale bar."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from pyproj import Transformer
from scipy.spatial import KDTree

from windsite.results.figures.style import GREY, WIDTH_INCHES, panels
from windsite.sites.geography import WGS84, read_outlines

LEAST_SPAN_KM = 700
WORLD_SPAN_KM = 8000
"""Wider than this, the corners of an azimuthal view would leave the globe."""
MARGIN_KM = 130
LEAST_ASPECT, MOST_ASPECT = 0.65, 1.25
DETAIL = 1200
"""Coasts keep what is larger than the view's span over this."""
MAP_HEIGHT_INCHES = 6.0
CLOSE_VIEW_KM = 650
CROWDED_SITES = 12
MAP_COLOURS = {
    "legacy": "#222222",
    "shared": "#CC79A7",
    "candidate": "#bcc8d0",
    "grid": "#8d8a84",
    "zone": "#8fb0c8",
    "lease": "#4d6475",
    "excluded": "#d3e8cb",
    "sea": "#f7fafc",
    "land": "#e8e5de",
    "coast": "#a9a69e",
}


@dataclass(frozen=True)
class Basemap:
    transformer: Transformer
    bounds: tuple[float, float, float, float]
    description: str
    areas: Mapping[str, str] = field(default_factory=dict)
    """The polygons of the kinds "zone", "excluded" and "lease", as WKT in degrees."""

    @classmethod
    def around(cls, points: pd.DataFrame) -> "Basemap":
        """`points` has lon and lat."""
        # Averaging directions keeps the centre right across the date line.
        lon = round(float(np.angle(np.exp(1j * np.radians(points["lon"])).mean(), deg=True)))
        lat = round(float(points["lat"].min() + points["lat"].max()) / 2)
        transformer = _transformer(f"+proj=laea +lon_0={lon} +lat_0={lat}")
        x, y = transformer.transform(points["lon"].to_numpy(), points["lat"].to_numpy())
        if max(np.ptp(x), np.ptp(y)) < WORLD_SPAN_KM:
            return cls(transformer, _frame(x, y), "Lambert azimuthal equal-area projection")
        world = (-17300.0, -8450.0, 17300.0, 8450.0)
        return cls(_transformer("+proj=eqearth"), world, "Equal Earth projection")

    @property
    def width_km(self) -> float:
        return self.bounds[2] - self.bounds[0]

    @property
    def aspect(self) -> float:
        return (self.bounds[3] - self.bounds[1]) / self.width_km

    def project(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return self.transformer.transform(*points[["lon", "lat"]].to_numpy(float).T)

    @cached_property
    def land(self) -> list[np.ndarray]:
        """The outline of each piece of each country in view, largest first."""
        pieces = self._in_view(read_outlines(None).geometry.to_numpy())
        pieces = pieces[np.argsort(-shapely.area(pieces))]
        return [shapely.get_coordinates(piece.exterior) for piece in pieces]

    @cached_property
    def rings(self) -> dict[str, list[np.ndarray]]:
        """The outlines of each kind of area in view. Holes run the other way round."""
        found = {}
        for kind, wkt in self.areas.items():
            pieces = self._in_view(shapely.get_parts(shapely.from_wkt(wkt)))
            if len(pieces):
                rings = shapely.get_rings(shapely.normalize(pieces))
                found[kind] = [shapely.get_coordinates(ring) for ring in rings]
        return found

    def close_views(self, sites: pd.DataFrame, most: int) -> list["Basemap"]:
        """Square views of the seas where these sites crowd, the fullest first."""
        if self.width_km < 2 * CLOSE_VIEW_KM or self.width_km > WORLD_SPAN_KM:
            return []
        places, half = np.transpose(self.project(sites)), CLOSE_VIEW_KM / 2
        views: list[Basemap] = []
        while len(places) >= CROWDED_SITES and len(views) < most:
            tree = KDTree(places)
            near = max(tree.query_ball_point(places, 0.9 * half, p=np.inf), key=len)
            if len(near) < CROWDED_SITES:
                break
            x, y = (places[near].min(axis=0) + places[near].max(axis=0)) / 2
            views.append(replace(self, bounds=(x - half, y - half, x + half, y + half)))
            places = places[np.abs(places - (x, y)).max(axis=1) > half]
        return views

    def _in_view(self, shapes: np.ndarray) -> np.ndarray:
        """Projected, clipped, and without the detail that this view cannot show."""
        tolerance_km = self.width_km / DETAIL
        pieces = np.concatenate([shapely.clip_by_rect(shapes, *box) for box in self._boxes])
        pieces = self.projected(shapely.get_parts(pieces))
        pieces = shapely.simplify(pieces, tolerance_km, preserve_topology=False)
        around = shapely.box(*self.bounds).buffer(0.02 * self.width_km).bounds
        pieces = shapely.get_parts(shapely.clip_by_rect(pieces, *around))
        return pieces[shapely.area(pieces) > (3 * tolerance_km) ** 2]

    @cached_property
    def graticule(self) -> dict[tuple[str, int], np.ndarray]:
        """Meridians under ("lon", degrees) and parallels under ("lat", degrees)."""
        step = next((step for step in (2, 5) if self.width_km < 550 * step), 10)
        step = 30 if self.width_km > WORLD_SPAN_KM else step
        lines = {}
        for west, south, east, north in self._boxes:
            for lon in range(-180, 180, step):
                if west <= lon <= east:
                    lines["lon", lon, west] = shapely.LineString([(lon, south), (lon, north)])
            for lat in range(-90 + step, 90, step):
                if south <= lat <= north:
                    lines["lat", lat, west] = shapely.LineString([(west, lat), (east, lat)])
        joined: dict[tuple[str, int], list[np.ndarray]] = {}
        for (axis, degrees, _), line in lines.items():
            joined.setdefault((axis, degrees), []).append(
                shapely.get_coordinates(self.projected(line))
            )
        return {key: np.concatenate(parts) for key, parts in joined.items()}

    @cached_property
    def _boxes(self) -> list[tuple[float, float, float, float]]:
        """The view in degrees, from west to east: two boxes if it crosses the date line."""
        if self.width_km > 2 * WORLD_SPAN_KM:
            return [(-180, -90, 180, 90)]
        west, south, east, north = self.transformer.transform_bounds(
            *self.bounds, densify_pts=50, direction="INVERSE"
        )
        spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
        return [
            (max(w - 1, -180), south - 1, min(e + 1, 180), min(north + 1, 90)) for w, e in spans
        ]

    def projected(self, shapes: np.ndarray) -> np.ndarray:
        dense = shapely.segmentize(shapes, 0.5)
        return shapely.transform(dense, self.transformer.transform, interleaved=False)


def _transformer(projection: str) -> Transformer:
    return Transformer.from_crs(WGS84, f"{projection} +datum=WGS84 +units=km", always_xy=True)


def _frame(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float, float]:
    width, height = (max(np.ptp(v) + 2 * MARGIN_KM, LEAST_SPAN_KM) for v in (x, y))
    width, height = max(width, height / MOST_ASPECT), max(height, width * LEAST_ASPECT)
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return middle_x - width / 2, middle_y - height / 2, middle_x + width / 2, middle_y + height / 2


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
    if rings := basemap.rings.get("excluded"):
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        # add_patch would walk every vertex to widen limits that are already set.
        axes.add_artist(PathPatch(path, fc=MAP_COLOURS["excluded"], lw=0, zorder=0.6))
    for kind, width in (("zone", 0.35), ("lease", 0.5)):
        if rings := basemap.rings.get(kind):
            axes.add_collection(
                LineCollection(rings, colors=MAP_COLOURS[kind], lw=width, zorder=0.7)
            )
    land = PolyCollection(basemap.land, fc=MAP_COLOURS["land"], ec=MAP_COLOURS["coast"], lw=0.25)
    axes.add_collection(land)
    if labelled:
        _label_graticule(axes, basemap)
    _draw_scale(axes, basemap)


def area_keys(basemap: Basemap) -> list[Artist]:
    keys: dict[str, Artist] = {
        "zone": Line2D([], [], color=MAP_COLOURS["zone"], lw=0.8, label="Maritime zone"),
        "lease": Line2D([], [], color=MAP_COLOURS["lease"], lw=0.8, label="Lease area"),
        "excluded": Patch(color=MAP_COLOURS["excluded"], label="Protected or excluded"),
    }
    return [keys[kind] for kind in basemap.rings]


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
