"""Lease areas: the user's points and polygons that take their wind from the study's weather.

A table of sites holds each polygon as WKT in degrees, and "" for a point.
"""

from collections.abc import Iterator, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from windsite.common.notes import no_notes, note
from windsite.config.sections import Potential
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed
from windsite.io.tables.options import InputFile
from windsite.readers.places import MAX_MW_PER_KM2, OUTLINE
from windsite.sites.bathymetry import Bathymetry, mean_depth_m
from windsite.sites.geography import EQUAL_AREA, WGS84
from windsite.sites.grid import position_label, snap
from windsite.sites.own_sites import sites_with_output
from windsite.sites.potential import exclusion_shapes

TILES = 200
"""A polygon's depth and mean wind are read at this many places, or more."""
SLIVER_SHARE = 1e-3
"""Of a polygon. So small an overlap comes from rounded coordinates, and is ignored."""
MOST_ON_LAND = 0.5


def shapes_of(sites: pd.DataFrame) -> gpd.GeoSeries:
    """Each site's polygon, or else its point."""
    points = shapely.points(sites[["lon", "lat"]].to_numpy(float))
    outlines = shapely.from_wkt([text or None for text in sites[OUTLINE]])
    shapes = np.where(sites[OUTLINE] == "", points, outlines)
    return gpd.GeoSeries(shapes, sites.index, crs=WGS84)


def area_km2(shapes: gpd.GeoSeries) -> pd.Series:
    return shapes.segmentize(0.05).to_crs(EQUAL_AREA).area / 1e6


def tiles_of(sites: pd.DataFrame, grid_degrees: float) -> pd.DataFrame:
    """Small parts of the sites, none of which crosses the edge of a weather cell.

    Each has its `site`, `lon`, `lat`, `share` of the site, and `cell`, `cell_lon` and `cell_lat`.
    """
    tiles = pd.concat(
        [_tiles(shape, grid_degrees).assign(site=name) for name, shape in shapes_of(sites).items()],
        ignore_index=True,
    )
    lon, lat = (snap(tiles[axis], grid_degrees) for axis in ("lon", "lat"))
    tiles = tiles.assign(cell=list(map(position_label, lon, lat)), cell_lon=lon, cell_lat=lat)
    tiles = tiles[tiles.groupby(["site", "cell"])["share"].transform("sum") > SLIVER_SHARE / 10]
    return tiles.assign(share=tiles["share"] / tiles.groupby("site")["share"].transform("sum"))


def _tiles(shape: shapely.Geometry, grid_degrees: float) -> pd.DataFrame:
    if not shape.area:
        return pd.DataFrame({"lon": [shape.x], "lat": [shape.y], "share": 1.0})
    pieces, side = np.array([shape]), grid_degrees
    while True:  # cut along the cells' edges, then into quarters, so that a thin shape is cheap
        first, last = np.hsplit((shapely.bounds(pieces) + grid_degrees / 2) / side, 2)
        spans = zip(np.floor(first + 1e-9), np.ceil(last - 1e-9), strict=True)
        corners = [np.mgrid[a[0] : b[0], a[1] : b[1]].reshape(2, -1) for a, b in spans]
        west, south = np.hstack(corners) * side - grid_degrees / 2
        boxes = shapely.box(west, south, west + side, south + side)
        pieces = shapely.intersection(pieces.repeat([c.shape[1] for c in corners]), boxes)
        pieces, side = _polygons(pieces), side / 2
        pieces = pieces[shapely.area(pieces) > 1e-9 * shape.area]
        if len(pieces) >= TILES:
            break
    lon, lat = shapely.get_coordinates(shapely.centroid(pieces)).T
    weight = shapely.area(pieces) * np.cos(np.radians(lat))
    return pd.DataFrame({"lon": lon, "lat": lat, "share": weight / weight.sum()})


def _polygons(shapes: np.ndarray | shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


def covered_cells(
    tables: Sequence[InputFile],
    site_countries: Sequence[str],
    countries: Sequence[str],
    grid_degrees: float,
) -> tuple[dict[str, list[float]], dict[str, list[str]]]:
    """The position of each cell whose wind is needed, and the lease areas in it."""
    with no_notes():  # the job that builds the candidates makes them
        rows = [sites_with_output(table, site_countries, countries, True) for table in tables]
    if (sites := pd.concat(rows)).empty:
        raise InputError(
            f"inputs.sites: no lease area lies in {', '.join(site_countries)}, where the study "
            "has offshore targets. Check the column country, and siting.targets_gw."
        )
    cells = tiles_of(sites, grid_degrees).groupby("cell")
    return (
        {str(cell): own[["cell_lon", "cell_lat"]].iloc[0].tolist() for cell, own in cells},
        {str(cell): sorted(set(own["site"])) for cell, own in cells},
    )


def tile_means(values: np.ndarray, tiles: pd.DataFrame, by: pd.Series) -> pd.Series:
    """Weighted by area, over the tiles whose value is known."""
    weights = tiles["share"].where(~np.isnan(values))
    return (weights * values).groupby(by).sum(min_count=1) / weights.groupby(by).sum(min_count=1)


def with_lease_depths(
    sites: pd.DataFrame, elevation: Bathymetry, grid_degrees: float
) -> pd.DataFrame:
    """Fill `depth_m` with the mean over each polygon's water, where the table gives none."""
    depth_m = sites.reindex(columns=["depth_m"])["depth_m"].astype(float)
    if (wanted := depth_m.isna() & (sites[OUTLINE] != "")).any():
        tiles = tiles_of(sites[wanted], grid_degrees)
        try:
            found = mean_depth_m(elevation, tiles, 0)
        except InputError as error:
            raise InputError(
                f"{str(error).rpartition(', or narrow')[0]}, or give the lease areas a depth_m."
            ) from None
        wet = np.where(found > 0, found, np.nan)
        depth_m = depth_m.fillna(tile_means(wet, tiles, tiles["site"]))
    return sites.assign(depth_m=depth_m)


def with_lease_potentials(
    sites: pd.DataFrame,
    settings: Potential,
    land: gpd.GeoDataFrame,
    exclusions: Sequence[gpd.GeoDataFrame],
) -> pd.DataFrame:
    """Give polygons their `area_km2`, and a `potential_mw` where it is marked as infinite.

    Such a polygon loses its land and its exclusions. One with a stated potential stays whole.
    """
    shapes = shapes_of(sites)
    whole_km2, leases = area_km2(shapes), shapes[sites["is_lease"]]
    at_sea = _without(leases, land.geometry.to_numpy())
    ashore = 1 - _share(at_sea, leases)
    raise_problems(
        [
            *_overlaps(shapes[whole_km2 > 0]),
            *(
                f"inputs.sites: '{name}' lies {share:.0%} on land. Check that longitude and "
                "latitude are not swapped, or give a finer coast in inputs.outlines."
                for name, share in ashore[ashore > MOST_ON_LAND].items()
                if not sites["legacy"][name]
            ),
        ]
    )
    _note_points_in_polygons(shapes[whole_km2 == 0], shapes[whole_km2 > 0])
    left = _without(at_sea, exclusion_shapes(exclusions)) if exclusions else at_sea
    left_share, by_area = _share(left, leases), np.isinf(sites["potential_mw"])
    lost = 1 - left_share[left_share < 1 - SLIVER_SHARE]
    for rows, outcome in (
        (by_area, "Their potential is that of the rest."),
        (~by_area, "Their potential is not lowered, as it does not come from their area."),
    ):
        if shares := [f"{name} {share:.0%}" for name, share in lost.items() if rows[name]]:
            note(f"Land or exclusions cover lease areas: {', '.join(shares)}. {outcome}")
    closed = by_area & (left_share.reindex(sites.index) < SLIVER_SHARE)
    for name in lost.index[(by_area & ~closed)[lost.index]]:
        shapes[name] = shapely.multipolygons(_polygons(left[name]))
    known = sites.reindex(columns=["density_mw_per_km2", "area_km2"]).astype(float)
    density = known["density_mw_per_km2"].where(lambda x: x > 0, settings.density_mw_per_km2)
    open_km2, is_polygon = area_km2(shapes), whole_km2 > 0
    if len(odd := sites.index[is_polygon & ((known["area_km2"] / whole_km2 - 1).abs() > 0.05)]):
        note(f"The area_km2 of {listed(odd)} is not that of the polygon, which is used instead.")
    potential_mw = sites["potential_mw"].mask(by_area, open_km2 * density)
    potential_mw = potential_mw.mask(closed, sites["legacy_mw"])
    raise_problems(
        f"inputs.sites: '{name}' has {potential_mw[name]:,.0f} MW on {open_km2[name]:.3g} km2, "
        "which no wind farm has. Check the unit of the power, and the polygon."
        for name in sites.index[is_polygon & (potential_mw > MAX_MW_PER_KM2 * open_km2)]
    )
    sites = sites.assign(
        potential_mw=potential_mw,
        area_km2=open_km2.where(is_polygon, known["area_km2"]),
        **{OUTLINE: shapes.to_wkt(rounding_precision=-1).where(is_polygon, "")},
    )
    if (gone := closed & ~sites["legacy"]).all():
        raise InputError("The exclusions cover every lease area. Remove or narrow a layer.")
    if gone.any():
        note(f"Warning: nothing is left of {', '.join(sites.index[gone])}: no candidates there.")
    return sites[~gone]


def _without(shapes: gpd.GeoSeries, closed: np.ndarray) -> gpd.GeoSeries:
    tree, left = shapely.STRtree(closed), []
    for shape in shapes:
        near = shapely.make_valid(closed[tree.query(shape, predicate="intersects")])
        left.append(shape.difference(shapely.union_all(shapely.intersection(near, shape))))
    return gpd.GeoSeries(left, shapes.index, crs=WGS84)


def _share(parts: gpd.GeoSeries, wholes: gpd.GeoSeries) -> pd.Series:
    """1 or 0 for a point."""
    return (area_km2(parts) / area_km2(wholes)).fillna(1.0 - parts.is_empty)


def _overlaps(polygons: gpd.GeoSeries) -> Iterator[str]:
    for one, other in polygons.sindex.query(polygons, predicate="intersects").T:
        pair = polygons.iloc[[one, other]]
        shared = pair.iloc[0].intersection(pair.iloc[1])
        if one < other and shared.area > SLIVER_SHARE * shapely.area(pair.to_numpy()).min():
            km2 = area_km2(gpd.GeoSeries([shared], crs=WGS84)).iloc[0]
            yield (
                f"inputs.sites: '{pair.index[0]}' and '{pair.index[1]}' overlap by {km2:,.1f} km2, "
                "which would be built on twice. Cut that part out of one of them."
            )


def _note_points_in_polygons(points: gpd.GeoSeries, polygons: gpd.GeoSeries) -> None:
    inside = polygons.sindex.query(points, predicate="within").T
    if pairs := [f"{points.index[i]} in {polygons.index[j]}" for i, j in inside]:
        note(f"Warning: sites lie within lease areas, and both may be built: {listed(pairs)}.")
