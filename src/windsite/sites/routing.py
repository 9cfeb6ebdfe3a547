"""Least-cost cable routes between points at sea or on land.

A route from a point at sea goes round all land, and comes ashore once. Only a route between two
points on land may cross islands and inlets on its way. Routes are found on a graph whose nodes are
the vertices of the coast and a lattice, and are then pulled straight. Every edge is tested against
the coastline itself and not against a raster, so a strait is open however narrow it is, and no leg
crosses the coast.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from windsite.sites.bathymetry import Bathymetry, depth_grid_m
from windsite.sites.grid import Bounds, distance_km, grid_axis, points_km, widened

# These two are fitted to real cables, by benchmarks/routes.py.
INSHORE_COST = 1.4
"""What a km on land or in coastal waters weighs in the search, where one of open sea weighs 1."""
SLACK = 1.074
"""A cable's length over that of its route, for the bends round all that no map here shows."""

COASTAL_KM = 22.2
"""The 12 nautical miles of the territorial sea. Real cables cross them, and seldom follow them."""
LANDFALL_COST_KM = 10
"""Assumed. It keeps a route from crossing every islet in its way."""
LATTICE_DEGREES = 0.2
MOST_LATTICE_NODES = 200_000  # a larger area gets a coarser lattice
SHORE_DEGREES = 0.04
OFF_SHORE_DEGREES = 1e-5  # about a metre: a node of the coast has a twin on either side of it
PIXEL_DEGREES, PIXELS_PER_DEPTH = 0.02, 5
EDGES_PER_BLOCK = 100_000
LAND, SEA, LATER_LAND, LATER_SEA = range(4)
"""The graph's layers, which meet at the coast. No path ends in the last one."""


@dataclass(frozen=True, eq=False)
class Hindrance:
    """A raster of the factors on a km of cable. Infinity closes a pixel."""

    west: float
    south: float
    factor: np.ndarray
    pixel_degrees: float = PIXEL_DEGREES

    @classmethod
    def coastal(cls, bounds: Bounds, shore: np.ndarray, width_km: float) -> Self:
        """The pixels within `width_km` of a point of the shore."""
        step = SHORE_DEGREES
        lon, lat = (grid_axis(bounds[i] - step, bounds[i + 2] + step, step) for i in (0, 1))
        tree = KDTree(points_km(*shore.T))
        factor = np.ones((lat.size, lon.size), np.float32)
        for row, latitude in zip(factor, lat, strict=True):
            centres = points_km(lon, np.full_like(lon, latitude))
            row[tree.query(centres, distance_upper_bound=width_km)[0] < width_km] = INSHORE_COST
        return cls(lon[0] - step / 2, lat[0] - step / 2, factor, step)

    @classmethod
    def of(
        cls,
        bounds: Bounds,
        protected: np.ndarray,
        protected_factor: float,
        elevation: Bathymetry | None = None,
        deep_m: float = np.inf,
        deep_factor: float = 1,
    ) -> Self:
        """From the shapes of protected areas and the bathymetry. Unknown depth is not deep."""
        from rasterio import Affine, features

        step = PIXEL_DEGREES * PIXELS_PER_DEPTH
        lon, lat = (grid_axis(bounds[i] - step, bounds[i + 2] + step, step) for i in (0, 1))
        factor = np.ones((lat.size, lon.size), np.float32)
        if elevation is not None:
            factor[depth_grid_m(elevation, lon, lat, step) > deep_m] = deep_factor
        factor = factor.repeat(PIXELS_PER_DEPTH, axis=0).repeat(PIXELS_PER_DEPTH, axis=1)
        west, south = lon[0] - step / 2, lat[0] - step / 2
        if len(protected):
            pixels = Affine(PIXEL_DEGREES, 0, west, 0, PIXEL_DEGREES, south)
            is_closed = np.isinf(protected_factor)  # then no corner may be cut
            inside = features.rasterize(
                protected, factor.shape, transform=pixels, all_touched=is_closed, dtype="uint8"
            )
            factor[inside > 0] *= protected_factor
        return cls(west, south, factor)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        row, column = (
            (offset / self.pixel_degrees).astype(np.int32).clip(0, size - 1)
            for offset, size in zip(
                (lat - self.south, lon - self.west), self.factor.shape, strict=True
            )
        )
        return self.factor[row, column]


def _mean_factor(hindrances: Sequence[Hindrance], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Of their product on each straight line, sampled at least once in a pixel's width."""
    if not hindrances:
        return np.ones(len(start))
    pixel = min(hindrance.pixel_degrees for hindrance in hindrances)
    counts = 1 + (np.abs(end - start).sum(axis=1) / pixel).astype(int)
    line, first = np.arange(len(start)).repeat(counts), counts.cumsum() - counts
    share = (np.arange(line.size) - first[line] + 0.5) / counts[line]
    lon, lat = (a[line] + share * (b - a)[line] for a, b in zip(start.T, end.T, strict=True))
    factors = np.prod([hindrance.at(lon, lat) for hindrance in hindrances], axis=0)
    return np.bincount(line, factors, len(start)) / counts


@dataclass(frozen=True, eq=False)
class Search:
    """The cheapest way from some sources to each target, before it is pulled straight."""

    cost: np.ndarray
    """In km of open sea. Infinite where there is no way."""
    source: np.ndarray
    """The position of the cheapest source among those given."""
    paths: list[np.ndarray]
    """Each runs from its target to that source."""


class Router:
    """Routes between the given points, which may be at sea or on land, and the shore.

    `points` holds their longitudes and latitudes, and after them those of the shore, whose
    positions in it are `shore`. These lie a metre out at sea, and `behind_shore` a metre inland.
    Routes stay within `bounds`. Waters within `coastal_km` of the shore weigh as much as land.
    """

    def __init__(
        self,
        land: np.ndarray,
        points: ArrayLike,
        bounds: Bounds,
        hindrance: Hindrance | None = None,
        coastal_km: float = COASTAL_KM,
    ) -> None:
        area = joined_land(land, bounds)
        self._coast = shapely.multilinestrings(shapely.get_rings(shapely.get_parts(area)))
        shapely.prepare(self._coast)
        given = np.array(points, float).reshape(-1, 2)
        # Every line from a point exactly on the coast would count as crossing it.
        given[shapely.intersects_xy(self._coast, *given.T)] += np.array([3, 2]) * 1e-6
        shore, seaward, along = _shore_nodes(area, bounds)
        self._everywhere = [] if hindrance is None else [hindrance]
        self._coastal = Hindrance.coastal(bounds, shore, coastal_km)
        lattice = _lattice(bounds)
        self.points = np.concatenate([given, shore + seaward])
        self.shore = np.arange(len(given), len(self.points))
        self.behind_shore = shore - seaward
        self._at_sea = np.concatenate([self.points, lattice])
        self._on_land = np.concatenate([given, self.behind_shore, lattice])
        self._size = len(self._at_sea)
        is_land = shapely.contains_xy(area, *self._on_land.T)
        is_land[self.shore] = True
        self._is_sea = ~is_land
        self._is_sea[self.shore] = True
        edges = _edges(self._at_sea, len(given), len(self.points), along + len(given))
        by_sea = self._layer(edges[self._is_sea[edges].all(axis=1)], at_sea=True)
        by_land = self._layer(edges[is_land[edges].all(axis=1)], at_sea=False)
        ashore = csr_array((np.full(len(shore), LANDFALL_COST_KM), (self.shore,) * 2), by_sea.shape)
        layers = [
            [by_land, ashore, None, None],
            [None, by_sea, ashore, None],
            [None, None, by_land, ashore],
            [None, None, ashore, by_sea],
        ]
        graph = block_array(layers, format="csr")
        indices = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        self._graph = csr_array((graph.data, *indices), graph.shape)  # or each search would cast

    def search(self, sources: ArrayLike, targets: ArrayLike, most_cost: float = np.inf) -> Search:
        """One search from all sources at once. Both are positions in `points`.

        Between land and sea, the sources must be the end on land.
        """
        sources, targets = np.asarray(sources, int), np.asarray(targets, int)
        starts = sources + self._size * np.where(self._is_sea[sources], SEA, LAND)
        cost, before, origin = dijkstra(
            self._graph, indices=starts, min_only=True, return_predecessors=True, limit=most_cost
        )
        in_layers = targets[:, None] + self._size * np.array([LAND, SEA, LATER_LAND])
        ends = in_layers[np.arange(len(targets)), cost[in_layers].argmin(axis=1)]
        steps = [ends]
        while (steps[-1] >= 0).any():
            steps.append(np.where(steps[-1] >= 0, before[steps[-1].clip(0)], -1))
        position = np.zeros(len(cost), int)
        position[starts] = np.arange(len(starts))
        paths = [path[path >= 0] for path in np.transpose(steps)]
        return Search(cost[ends], position[origin[ends].clip(0)], paths)

    def routes(self, paths: Sequence[np.ndarray]) -> pd.DataFrame:
        """A row for each path: `sea_km` and `land_km` of cable, and the shapes of its legs.

        Those are `sea_route` and `land_route`, each a MultiLineString or None. `landfall_lon` and
        `landfall_lat` are where it last is at sea, or else the path's start.
        """
        count = len(paths)
        path = np.arange(count).repeat([len(steps) for steps in paths])
        layer, node = np.divmod(np.concatenate([np.zeros(0, int), *paths]), self._size)
        at_sea, leg = layer % 2 == SEA, np.cumsum(np.diff(4 * path + layer, prepend=-1) != 0)
        where = np.where(at_sea[:, None], self._at_sea[node], self._on_land[node])
        kept = self._straightened(where, leg, at_sea)
        kept = kept[np.bincount(leg)[leg[kept]] > 1]
        # Legs meet at the node on the seaward side, so that no sea leg touches land.
        where, path, at_sea, leg = self._at_sea[node[kept]], path[kept], at_sea[kept], leg[kept]
        onward_km = _line_km(where, np.roll(where, -1, axis=0)) * (np.diff(leg, append=-1) == 0)
        landfall = self._at_sea[[steps[0] % self._size for steps in paths]]
        landfall[path[at_sea]] = where[at_sea]  # the last one stays
        columns = {"landfall_lon": landfall[:, 0], "landfall_lat": landfall[:, 1]}
        for kind, rows in (("sea", at_sea), ("land", ~at_sea)):
            columns[f"{kind}_km"] = SLACK * np.bincount(path[rows], onward_km[rows], count)
            columns[f"{kind}_route"] = shapes = np.full(count, None, object)
            if rows.any():
                _, first, number = np.unique(leg[rows], return_index=True, return_inverse=True)
                lines = shapely.linestrings(where[rows], indices=number)
                shapely.multilinestrings(lines, indices=path[rows][first], out=shapes)
        return pd.DataFrame(columns)

    def between(self, starts: ArrayLike, ends: ArrayLike) -> pd.DataFrame:
        """`routes` from each start to the end beside it. A pair with no route has NaN lengths.

        It takes one search for each distinct end, so let the ends be the smaller set.
        """
        starts, ends = np.asarray(starts, int), np.asarray(ends, int)
        straight_km = distance_km(*self.points[starts].T, *self.points[ends].T)
        is_turned = self._is_sea[ends] & ~self._is_sea[starts]
        sources, targets = np.where(is_turned, [starts, ends], [ends, starts])
        paths = {}
        for source in np.unique(sources):
            rows = np.flatnonzero(sources == source)
            found = self.search_near([source], targets[rows], straight_km[rows].max())
            for row, cost, path in zip(rows, found.cost, found.paths, strict=True):
                if np.isfinite(cost):
                    paths[row] = path[::-1] if is_turned[row] else path
        routes = self.routes(list(paths.values())).set_axis(list(paths))
        return routes.reindex(range(len(starts)))

    def search_near(self, sources: ArrayLike, targets: ArrayLike, straight_km: float) -> Search:
        """As `search`, and faster where the furthest target is about `straight_km` away."""
        found = self.search(sources, targets, 2 * straight_km + 100)
        return found if np.isfinite(found.cost).all() else self.search(sources, targets)

    def _layer(self, edges: np.ndarray, at_sea: bool) -> csr_array:
        where = self._at_sea if at_sea else self._on_land
        cost = self._cost(where[edges[:, 0]], where[edges[:, 1]], np.full(len(edges), at_sea))
        is_open = np.isfinite(cost)
        one_way = csr_array((cost[is_open], tuple(edges[is_open].T)), (self._size,) * 2)
        return one_way + one_way.T

    def _cost(self, start: np.ndarray, end: np.ndarray, at_sea: np.ndarray) -> np.ndarray:
        """Of straight lines. It is infinite for one that crosses the coast or a closed area."""
        cost = np.maximum(_line_km(start, end), 1e-9)
        for first in range(0, len(start), EDGES_PER_BLOCK):
            block = np.arange(first, min(first + EDGES_PER_BLOCK, len(start)))
            sea, land = block[at_sea[block]], block[~at_sea[block]]
            cost[sea] *= _mean_factor([*self._everywhere, self._coastal], start[sea], end[sea])
            cost[land] *= INSHORE_COST * _mean_factor(self._everywhere, start[land], end[land])
            lines = shapely.linestrings(np.stack([start[block], end[block]], axis=1))
            cost[block[shapely.intersects(self._coast, lines)]] = np.inf
        return cost

    def _straightened(self, where: np.ndarray, leg: np.ndarray, at_sea: np.ndarray) -> np.ndarray:
        """The vertices that are left when no more can be skipped at no cost.

        Each round tries every second vertex of all legs, so that no two shortcuts overlap.
        """
        kept = np.arange(len(where))
        joined = np.flatnonzero(leg[1:] == leg[:-1])
        to_next, is_needed = np.zeros(len(where)), np.ones(len(where), bool)
        to_next[joined] = self._cost(where[joined], where[joined + 1], at_sea[joined])
        is_inner = np.isin(kept, joined) & np.isin(kept - 1, joined)
        is_needed[is_inner] = False
        turn = 0
        while not is_needed[kept].all():
            turn += 1
            in_leg = np.arange(len(kept)) - np.searchsorted(leg[kept], leg[kept])
            tried = np.flatnonzero(~is_needed[kept] & (in_leg % 2 == turn % 2))
            before, middle, after = kept[tried - 1], kept[tried], kept[tried + 1]
            shortcut = self._cost(where[before], where[after], at_sea[middle])
            skips = shortcut <= (to_next[before] + to_next[middle]) * (1 + 1e-6)
            skips &= np.isfinite(shortcut)
            to_next[before[skips]] = shortcut[skips]
            is_needed[middle] = True
            beside = np.concatenate([before[skips], after[skips]])
            is_needed[beside] = ~is_inner[beside]
            kept = np.delete(kept, tried[skips])
        return kept


def route_between(land: np.ndarray, starts: ArrayLike, ends: ArrayLike) -> pd.DataFrame:
    """The route from each start (lon, lat) to the end beside it, as `Router.routes` gives them.

    The area that is searched grows until it can hold no shorter way round. For protected areas and
    deep water, or for many calls in one area, make a `Router`.
    """
    starts, ends = (np.asarray(points, float).reshape(-1, 2) for points in (starts, ends))
    points, pairs = np.concatenate([starts, ends]), np.arange(len(starts))
    straight_km = distance_km(*starts.T, *ends.T)
    for margin_km in (200, 800, 3000):
        router = Router(land, points, bounds_around(points, margin_km))
        routes = router.between(pairs, pairs + len(starts))
        # A way that leaves the area is longer than two sides of a triangle of this height.
        route_km = (routes["sea_km"] + routes["land_km"]) / SLACK
        if (route_km <= np.hypot(straight_km, 2 * margin_km)).all():
            break
    return routes


def legs_of(route: pd.Series, start: ArrayLike) -> Iterator[tuple[str, shapely.LineString, float]]:
    """The kind, line and km of cable of each leg of a row of `Router.routes`, from its start."""
    left = {kind: list(shapely.get_parts(route[f"{kind}_route"])) for kind in ("sea", "land")}
    while kinds := [kind for kind in left if left[kind]]:
        kind = min(
            kinds, key=lambda kind: np.abs(np.subtract(left[kind][0].coords[0], start)).sum()
        )
        line = left[kind].pop(0)
        vertices = shapely.get_coordinates(line)
        start = vertices[-1]
        yield kind, line, float(SLACK * _line_km(vertices[:-1], vertices[1:]).sum())


def bounds_around(points: np.ndarray, margin_km: float) -> Bounds:
    west, south, east, north = widened((*points.min(axis=0), *points.max(axis=0)), margin_km)
    return west, max(south, -85), east, min(north, 85)


def joined_land(land: np.ndarray, bounds: Bounds) -> shapely.Geometry:
    """All land in and just around the bounds as one prepared shape, with no borders in it."""
    box = shapely.box(*np.add(bounds, [-1, -1, 1, 1]))
    parts = shapely.get_parts(land)
    parts = shapely.make_valid(parts[shapely.intersects(shapely.envelope(parts), box)])
    parts = shapely.get_parts(shapely.union_all(shapely.intersection(parts, box)))
    area = shapely.orient_polygons(shapely.multipolygons(parts[shapely.area(parts) > 0]))
    area = shapely.MultiPolygon() if area is None else area
    shapely.prepare(area)
    return area


def _shore_nodes(area: shapely.Geometry, bounds: Bounds) -> tuple[np.ndarray, ...]:
    """The coast's vertices, a small step from each out to sea, and the pairs that are adjacent."""
    rings = shapely.get_rings(shapely.get_parts(area))
    rings = shapely.segmentize(shapely.remove_repeated_points(rings), SHORE_DEGREES)
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    is_closing = np.diff(ring, append=-1) != 0
    vertices, ring = vertices[~is_closing], ring[~is_closing]
    following = np.arange(1, len(ring) + 1)
    is_last = np.diff(ring, append=-1) != 0
    following[is_last] = np.searchsorted(ring, ring[is_last])
    onward = vertices[following] - vertices
    right = onward[:, ::-1] * [1, -1] / np.linalg.norm(onward, axis=1, keepdims=True)
    seaward = right.copy()  # land lies to the left of an oriented ring
    seaward[following] += right
    seaward *= OFF_SHORE_DEGREES / np.linalg.norm(seaward, axis=1, keepdims=True).clip(1e-9)
    inside = ((vertices >= bounds[:2]) & (vertices <= bounds[2:])).all(axis=1)
    adjacent = np.column_stack([np.arange(len(ring)), following])[inside & inside[following]]
    return vertices[inside], seaward[inside], (inside.cumsum() - 1)[adjacent]


def _lattice(bounds: Bounds) -> np.ndarray:
    """Equilateral triangles on a Mercator map, and so on the ground, at any latitude."""
    (west, low), (east, high) = _mercator(np.reshape(bounds, (2, 2)))
    row_share = np.sqrt(3) / 2
    needed = np.sqrt((east - west) * (high - low) / row_share / MOST_LATTICE_NODES)
    step = max(LATTICE_DEGREES, needed)
    rows = np.arange(np.ceil(low / step / row_share), high / step / row_share)
    column, row = np.meshgrid(np.arange(np.ceil(west / step), east / step - 0.5), rows)
    lat = np.degrees(np.arctan(np.sinh(np.radians(row * step * row_share))))
    return np.column_stack([((column + row % 2 / 2) * step).ravel(), lat.ravel()])


def _edges(nodes: np.ndarray, given: int, first_lattice: int, along: np.ndarray) -> np.ndarray:
    """Pairs of nodes: a triangulation, which finds the channels, and more ways in the open."""
    flat = _mercator(nodes)
    triangles = Delaunay(flat).simplices
    pairs = [along, triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]
    lattice, everything = KDTree(flat[first_lattice:]), np.arange(len(nodes))
    # With the node itself, 31 reach out in 24 directions, so a path is at most 1.4% too long.
    for members, count in ((everything[given:first_lattice], 6), (everything[:given], 31)):
        near = first_lattice + lattice.query(flat[members], min(count, lattice.n))[1]
        pairs.append(np.column_stack([members.repeat(near.shape[1]), near.ravel()]))
    near = first_lattice + lattice.query(flat[first_lattice:], 31)[1]
    near = near[:, [*range(1, 13), *range(19, 31)]]  # the six between lie behind nearer ones
    pairs.append(np.column_stack([everything[first_lattice:].repeat(24), near.ravel()]))
    near = KDTree(flat[:first_lattice]).query(flat[:given], [*range(1, min(first_lattice, 16) + 1)])
    pairs.append(np.column_stack([everything[:given].repeat(near[1].shape[1]), near[1].ravel()]))
    low, high = np.sort(np.concatenate(pairs), axis=1).T
    keys = np.sort((low * len(nodes) + high)[low < high])  # several times faster than np.unique
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(nodes)))


def _mercator(points: np.ndarray) -> np.ndarray:
    northing = np.degrees(np.arcsinh(np.tan(np.radians(points[:, 1]))))
    return np.column_stack([points[:, 0], northing])


def _line_km(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The length on WGS 84 of lines that are straight in degrees, by Simpson's rule."""
    (east, north), total = (end - start).T, np.zeros(len(start))
    for share, weight in ((0, 1 / 6), (0.5, 4 / 6), (1, 1 / 6)):
        cosine = np.cos(np.radians(start[:, 1] + share * north))
        km_north, km_east = 111.694 - 1.12 * cosine**2, (111.694 - 0.374 * cosine**2) * cosine
        total += weight * np.hypot(east * km_east, north * km_north)
    return total
