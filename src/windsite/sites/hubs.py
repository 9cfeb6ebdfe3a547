"""Candidate hubs at sea: where they are, which sites may join them, and their cables."""

from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from windsite.common.notes import note
from windsite.config.sections import Connection
from windsite.errors import InputError, raise_problems
from windsite.sites.connection import Cables, as_text, landings_of, lines_between, may_choose
from windsite.sites.grid import Bounds, distance_km, points_km
from windsite.sites.landings import GridLand

SHALLOW_M, FAR_KM = 60, 60
"""A hub suits farms on fixed foundations that are far enough out to need a platform anyway."""
UNSUITED_WEIGHT = 0.2
SPACING = 3
"""The least distance between two placed hubs, as a multiple of `hub_reach_km`."""


def place_hubs(sites: pd.DataFrame, land: GridLand, settings: Connection) -> pd.DataFrame:
    """lon, lat and country of up to `settings.hubs` hubs, by name.

    Each goes to the site with the most suitable potential within reach, per km of the shortest
    interconnector through it. That depends on geography alone, so every scheme gets the same hubs.
    """
    sites = sites[may_choose(sites)]
    if sites.empty:
        return pd.DataFrame(columns=["lon", "lat", "country"])
    points = points_km(sites["lon"], sites["lat"])
    tree = KDTree(points)
    is_near = tree.sparse_distance_matrix(tree, settings.hub_reach_km, output_type="ndarray")
    known = sites.reindex(columns=["depth_m", "landfall_km"])
    unsuited = (known["depth_m"] > SHALLOW_M).astype(int) + (known["landfall_km"] < FAR_KM)
    weight_mw = (sites["potential_mw"] * UNSUITED_WEIGHT**unsuited).to_numpy()
    coasts = (points_km(own["lon"], own["lat"]) for _, own in land.coast.groupby("country"))
    nearest_km = np.sort([KDTree(coast).query(points)[0] for coast in coasts], axis=0)[:2]
    score = np.bincount(is_near["i"], weight_mw[is_near["j"]]) / (nearest_km.mean(axis=0) + FAR_KM)
    chosen: list[int] = []
    while len(chosen) < settings.hubs and score.max() > 0:
        chosen.append(int(score.argmax()))
        score[tree.query_ball_point(points[chosen[-1]], SPACING * settings.hub_reach_km)] = 0
    hubs = sites.iloc[chosen][["lon", "lat", "country"]]
    return hubs.set_axis(
        hubs["country"] + " hub " + (1 + hubs.groupby("country").cumcount()).astype(str)
    )


def checked_hubs(
    table: pd.DataFrame,
    sites: pd.DataFrame,
    land: GridLand,
    shapes: np.ndarray,
    bounds: Bounds,
    source: str,
    earlier: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A user's hubs as `place_hubs` gives them. One with no country gets its nearest site's."""
    nearest = KDTree(points_km(sites["lon"], sites["lat"])).query(
        points_km(table["lon"], table["lat"])
    )
    country = table["country"].where(
        table["country"] != "", sites["country"].to_numpy()[nearest[1]]
    )
    hubs = table.assign(country=country).set_index("name")[["lon", "lat", "country"]]
    points = shapely.points(hubs[["lon", "lat"]].to_numpy(float))
    on_land = np.unique(shapely.STRtree(points).query(shapes, "intersects")[1])
    buses = land.countries if land.buses is None else land.buses.index
    before = hubs if earlier is None else earlier
    shift = (hubs[["lon", "lat"]] - before[["lon", "lat"]]).abs().max(axis=1)
    moved = shift.index[shift > 1e-6]
    faults = {
        "is on land. Move it, and check that lon and lat are not swapped": hubs.index[on_land],
        "is in a country with no bus in the study. Remove it": hubs.index[
            ~hubs["country"].isin(land.countries)
        ],
        "is too far from every site for a cable to reach it. Remove it": hubs.index[
            ~shapely.intersects(shapely.box(*bounds), points)
        ],
        "was elsewhere in the pathway's year before. Move it back, or rename it": moved,
        "has the name of a bus. Rename it": hubs.index.intersection(buses),
    }
    raise_problems(
        f"{source}: the hub '{name}' {fault}." for fault, names in faults.items() for name in names
    )
    return hubs


def hubs_of(cables: pd.DataFrame) -> pd.DataFrame:
    """The hubs of `hub_cables`, as `place_hubs` gives them."""
    return cables.drop_duplicates("hub").set_index("hub")[["lon", "lat", "country"]]


def sites_near(sites: pd.DataFrame, hubs: pd.DataFrame, reach_km: float) -> pd.DataFrame:
    """The sites that may join a hub, each with the position of the nearest in `hub`."""
    sites = sites[may_choose(sites)]
    tree = KDTree(points_km(hubs["lon"], hubs["lat"]))
    km, hub = tree.query(points_km(sites["lon"], sites["lat"]), distance_upper_bound=reach_km)
    return sites.assign(hub=hub)[np.isfinite(km)]


def hub_connections(near: pd.DataFrame, hubs: pd.DataFrame, cables: Cables) -> pd.DataFrame:
    """Rows as `site_connections` gives them. The points of `cables` are the hubs, then `near`."""
    routes = _at_sea(cables, len(hubs) + np.arange(len(near)), near["hub"].to_numpy())
    rows = routes.assign(
        site=near.index,
        bus=hubs.index[near["hub"]],
        landing="",
        landing_country="",
        landing_max_mw=np.inf,
        topology="meshed",
    )
    return rows.dropna(subset="sea_km")


def hub_cables(
    hubs: pd.DataFrame, land: GridLand, cables: Cables, settings: Connection
) -> pd.DataFrame:
    """By name: to each hub's own country, to the nearest others, and between neighbouring hubs."""
    table = pd.concat([_to_shore(hubs, land, cables, settings), _between(hubs, cables, settings)])
    table = table.join(hubs, on="hub")
    if len(
        stranded := hubs.index.difference(
            table["hub"][table["landing_country"] == table["country"]]
        )
    ):
        raise InputError(
            f"No route leads from the hub '{stranded[0]}' to the grid of "
            f"{hubs['country'][stranded[0]]}: land or closed waters are in the way. Move the hub."
        )
    end = table["landing"].where(table["landing"] != "", table["bus"])
    note(f"The offshore grid has {len(hubs)} candidate hubs, with {len(table)} candidate cables.")
    return table.set_axis(pd.Index(table["hub"] + " - " + end, name="name"))


def _to_shore(
    hubs: pd.DataFrame, land: GridLand, cables: Cables, settings: Connection
) -> pd.DataFrame:
    starts, found = np.arange(len(hubs)), []
    for country in land.countries:
        landings, is_own = landings_of(land, cables, country), hubs["country"].to_numpy() == country
        found.append(cables.offers(landings, starts[is_own], 1).assign(is_own=True))
        found.append(
            cables.offers(landings, starts[~is_own], 1, settings.reach_km).assign(is_own=False)
        )
    laid = cables.laid(pd.concat(found))
    laid = laid[laid["is_own"].astype(bool) | (laid["crossed_km"] == 0)]
    best = laid.groupby(["start", "country"])["cost"].transform("min").mask(laid["is_own"], -1)
    laid = laid[best.groupby(laid["start"]).rank(method="dense") <= 1 + settings.alternatives]
    return pd.DataFrame(
        {
            "hub": hubs.index[laid["start"]],
            "bus": laid["bus"],
            "landing": laid["landing"],
            "landing_country": laid["country"],
            "landing_max_mw": laid["max_mw"],
            "sea_km": laid["sea_km"],
            "land_km": laid["land_km"].where(laid["landing"] != ""),
            "is_routed": cables.router is not None,
            "sea_route": as_text(laid["sea_route"].to_numpy()),
            "land_route": as_text(laid["land_route"].to_numpy()),
        }
    )


def _between(hubs: pd.DataFrame, cables: Cables, settings: Connection) -> pd.DataFrame:
    """Two hubs are neighbours if no third lies in the circle that they span (a Gabriel graph)."""
    points = points_km(hubs["lon"], hubs["lat"])
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    pairs = [
        (one, other)
        for one, other in combinations(range(len(hubs)), 2)
        if squared[one, other] <= min(settings.reach_km**2, (squared[one] + squared[other]).min())
    ]
    starts, ends = np.array(pairs, int).reshape(-1, 2).T
    routes = _at_sea(cables, starts, ends).assign(hub=hubs.index[starts], bus=hubs.index[ends])
    routes = routes.assign(landing="", landing_country="", landing_max_mw=np.inf)
    return routes[routes["sea_km"] <= 2 * settings.reach_km]


def _at_sea(cables: Cables, starts: np.ndarray, ends: np.ndarray) -> pd.DataFrame:
    """Cables between two of the points. `sea_km` is NaN where land is in the way."""
    one, other = cables.points[starts], cables.points[ends]
    sea_km, lines = distance_km(*one.T, *other.T), lines_between(one, other)
    apart = np.flatnonzero(~shapely.is_missing(lines))
    if cables.router is None:
        sea_km[apart[shapely.intersects(cables.land_area, lines[apart])]] = np.nan
    elif len(apart):
        routes = cables.router.between(starts[apart], ends[apart])
        sea_km[apart] = routes["sea_km"].where(routes["land_km"] == 0)
        lines[apart] = routes["sea_route"].where(routes["sea_route"].notna(), None)
    columns = {"sea_km": sea_km, "land_km": 0.0, "sea_route": as_text(lines), "land_route": ""}
    return pd.DataFrame(columns).assign(is_routed=cables.router is not None)
