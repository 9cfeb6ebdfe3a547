"""The connections that each site may have: to which landings, and by which routes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from windsite.common.notes import note
from windsite.config.sections import Connection
from windsite.errors import InputError
from windsite.sites.grid import Bounds, distance_km, points_km
from windsite.sites.landfall import LANDFALL_COLUMNS, coast_for
from windsite.sites.landings import GridLand
from windsite.sites.routing import Hindrance, Router, bounds_around, joined_land

MARGIN_KM = 300
"""How far a route may stray beyond the sites and their nearest landfalls."""
MOST_LAND_CROSSED_KM = 10
"""A straight cable to another landing is not offered if more land than this is in its way."""
SAMPLES_PER_LINE, LINES_PER_BLOCK = 400, 2000
ROUTE_DECIMALS = 7


class Cables:
    """Cables from some points, such as sites, to landings: routed by sea, or else straight.

    `coast` and `substations` are the landings within the bounds. Each has the `point` that the
    `router` knows it by, where the given points come first.
    """

    def __init__(
        self,
        points: np.ndarray,
        land: GridLand,
        shapes: np.ndarray,
        substations: pd.DataFrame | None,
        routing: str,
        bounds: Bounds,
        hindrance: Hindrance | None = None,
    ) -> None:
        self.points, self._shapes, self._bounds = points, shapes, bounds
        stations = land.coast[:0] if substations is None else substations
        self.substations = stations.assign(point=len(points) + np.arange(len(stations)))
        self.router, self.coast = None, land.coast.assign(point=-1)
        if routing == "sea":
            known = np.concatenate([points, stations[["lon", "lat"]].to_numpy(float)])
            self.router = router = Router(shapes, known, bounds, hindrance)
            piece = land.piece_at(router.behind_shore, None)
            coast = land.landings_at(router.points[router.shore], piece)
            self.coast = coast.assign(point=router.shore[coast.index])

    @cached_property
    def land_area(self) -> shapely.Geometry:
        return joined_land(self._shapes, self._bounds)

    def offers(
        self, landings: pd.DataFrame, starts: np.ndarray, limited: int, reach_km: float = np.inf
    ) -> pd.DataFrame:
        """For each start, its best landing with no limit, and up to `limited` better ones with one.

        Rows are landings with the `start`, the `cost` in km of open sea, and the `path`.
        """
        has_limit = np.isfinite(landings["max_mw"])
        found, few = [self._nearest(landings[~has_limit], starts, reach_km)], landings[has_limit]
        if len(few) and len(starts):
            # Two more than are wanted, as the nearest by the straight line may not be by sea.
            ranks = [*range(1, min(limited + 2, len(few)) + 1)]
            tree = KDTree(points_km(few["lon"], few["lat"]))
            near = tree.query(points_km(*self.points[starts].T), ranks)[1]
            for row in np.unique(near):
                found.append(self._nearest(few.iloc[[row]], starts[(near == row).any(1)], reach_km))
        offers = pd.concat(found, ignore_index=True).sort_values(["start", "cost"], kind="stable")
        offers = _undominated(offers, ["start"])
        return offers[np.isinf(offers["max_mw"]) | (offers.groupby("start").cumcount() < limited)]

    def laid(self, offers: pd.DataFrame) -> pd.DataFrame:
        """The offers with their landfalls, lengths and shapes, and the `crossed_km` of land."""
        offers = offers.reset_index(drop=True)
        if self.router is None:
            return offers.join(self._straight(offers))
        routes = self.router.routes(list(offers["path"])).assign(crossed_km=0.0)
        return offers.join(routes)

    def _nearest(self, landings: pd.DataFrame, starts: np.ndarray, reach_km: float) -> pd.DataFrame:
        none = landings[:0].assign(start=0, cost=0.0, path=None)
        if landings.empty:
            return none
        ends = points_km(landings["lon"], landings["lat"])
        tree = KDTree(ends, balanced_tree=False, compact_nodes=False)
        cost, row = tree.query(points_km(*self.points[starts].T), distance_upper_bound=reach_km)
        is_near = np.isfinite(cost)
        starts, cost, row = starts[is_near], cost[is_near], row[is_near]
        if not len(starts):
            return none
        paths = np.full(len(starts), None, object)
        if self.router is not None:
            if np.isfinite(reach_km):
                search = self.router.search(landings["point"], starts, reach_km)
            else:
                search = self.router.search_near(landings["point"], starts, cost.max())
            cost, row = search.cost, search.source
            paths = np.fromiter(search.paths, object, len(starts))
        return landings.iloc[row].assign(start=starts, cost=cost, path=paths)[np.isfinite(cost)]

    def _straight(self, offers: pd.DataFrame) -> pd.DataFrame:
        """A straight cable comes ashore where it last leaves the water."""
        start, end = self.points[offers["start"]], offers[["lon", "lat"]].to_numpy(float)
        area, shares = self.land_area, np.linspace(0, 1, SAMPLES_PER_LINE)
        is_dry = np.zeros((len(offers), SAMPLES_PER_LINE), bool)
        for first in range(0, len(offers), LINES_PER_BLOCK):
            rows = slice(first, first + LINES_PER_BLOCK)
            samples = start[rows, None] + shares[:, None] * (end - start)[rows, None]
            is_dry[rows] = shapely.contains_xy(area, samples[..., 0], samples[..., 1])
        last_dry = np.logical_and.accumulate(is_dry[:, ::-1], axis=1).sum(axis=1)
        last_dry[offers["landing"] == ""] = 0
        ashore = end + shares[(last_dry - 1).clip(0)][:, None] * (start - end)
        crossed = (is_dry.sum(axis=1) - last_dry) / SAMPLES_PER_LINE
        columns = {
            "landfall_lon": ashore[:, 0],
            "landfall_lat": ashore[:, 1],
            "sea_km": distance_km(*start.T, *ashore.T),
            "land_km": distance_km(*ashore.T, *end.T),
            "sea_route": lines_between(start, ashore),
            "land_route": lines_between(ashore, end),
            "crossed_km": crossed * distance_km(*start.T, *end.T),
        }
        return pd.DataFrame(columns)


def straight_connections(sites: pd.DataFrame) -> pd.DataFrame:
    """One for each site, to the landfall and the bus that `add_landfall` gave it."""
    known = sites.reindex(columns=["lon", "lat", *LANDFALL_COLUMNS]).astype(float)
    lines = lines_between(known[["lon", "lat"]].to_numpy(), known[LANDFALL_COLUMNS[:2]].to_numpy())
    return known[LANDFALL_COLUMNS].assign(
        site=sites.index,
        bus=sites["bus"],
        landing_country=sites["country"],
        landing="",
        landing_max_mw=np.inf,
        sea_km=known["landfall_km"],
        land_km=np.nan,
        is_routed=False,
        sea_route=as_text(lines),
        land_route="",
        topology="home",
    )


def may_choose(sites: pd.DataFrame) -> pd.Series:
    """Existing farms have their cable, and what a user states holds for one connection only."""
    has_capex = sites.reindex(columns=["capex_eur_per_kw"]).notna().any(axis=1)
    return (sites["stated_connection"] == "") & (sites["legacy_mw"] == 0) & ~has_capex


def routing_bounds(
    sites: pd.DataFrame, substations: pd.DataFrame | None, reach_km: float
) -> Bounds:
    """The area around the sites, their landfalls and their countries' nearest substations."""
    points = [sites[["lon", "lat"]], sites[LANDFALL_COLUMNS[:2]].dropna()]
    for country, own in () if substations is None else substations.groupby("country"):
        ours = sites[sites["country"] == country]
        nearest = KDTree(points_km(own["lon"], own["lat"])).query(
            points_km(ours["lon"], ours["lat"])
        )
        points.append(own[["lon", "lat"]].iloc[nearest[1]])
    return bounds_around(np.concatenate(points, dtype=float), max(MARGIN_KM, reach_km))


def site_connections(
    sites: pd.DataFrame, land: GridLand, cables: Cables, settings: Connection
) -> pd.DataFrame:
    """Rows as `straight_connections` gives them. A site's first is its best at home.

    `sea_km` and `land_km` are lengths of cable if `is_routed`, and else straight lines. `land_km`
    is NaN for a cable that ends on the coast, whose way on to the grid is not known.
    """
    straight = straight_connections(sites).reset_index(drop=True)
    starts, stated = np.arange(len(sites)), sites["stated_connection"].to_numpy()
    named = np.where(stated == "bus", sites["bus"], "")
    # A site that is on the land of its grid needs no route, unless it must reach a substation.
    has_stations = sites["country"].isin(cables.substations["country"]).to_numpy()
    is_free = (stated != "landfall") & (has_stations | (sites["landfall_km"] > 0).to_numpy())
    if len(cables.substations) and (without := sorted(set(sites["country"][~has_stations]))):
        note(f"No substation is listed for {', '.join(without)}, so cables end on the coast there.")
    home = [cables.offers(cables.coast[:0], starts[:0], 0)]
    for (country, bus), rows in sites.groupby([sites["country"].to_numpy(), named]).indices.items():
        landings = landings_of(land, cables, country, bus)
        home.append(cables.offers(landings, rows[is_free[rows]], 1 + settings.alternatives))
    offers = pd.concat(home)
    _require_routes(sites[is_free & ~np.isin(starts, offers["start"])], settings)
    offers = offers.assign(is_first=~offers["start"].duplicated(), is_home=True)
    if settings.topology != "home":
        may_move = is_free & may_choose(sites)
        others = _elsewhere(land, cables, starts[may_move], offers[offers["is_first"]], settings)
        offers = pd.concat([offers, others.assign(is_first=False, is_home=False)])
    offers = offers.drop_duplicates(["start", "lon", "lat", "landing"])
    offers = offers.sort_values(["start", "is_home", "cost"], ascending=[True, False, True])
    laid = cables.laid(_undominated(offers, ["start", "bus"]))
    laid = laid[laid["is_first"] | (laid["crossed_km"] <= MOST_LAND_CROSSED_KM)]
    lon, lat = cables.points[laid["start"]].T
    found = laid.assign(
        site=sites.index[laid["start"]],
        topology=np.where(laid["is_home"], "home", "any"),
        landing_country=laid["country"],
        landing_max_mw=laid["max_mw"],
        landfall_km=distance_km(lon, lat, laid["landfall_lon"], laid["landfall_lat"]),
        land_km=laid["land_km"].where(laid["landing"] != ""),
        is_routed=cables.router is not None,
        sea_route=as_text(laid["sea_route"].to_numpy()),
        land_route=as_text(laid["land_route"].to_numpy()),
    ).set_axis(laid["start"].to_numpy())
    both = pd.concat([straight[~is_free], found[list(straight.columns)]])
    return both.sort_index(kind="stable").reset_index(drop=True)


def check_limits(connections: pd.DataFrame, sites: pd.DataFrame, new_mw: pd.Series) -> None:
    """Raise if the landings that a country's sites reach cannot take the MW that it must add."""
    for country, own in connections.groupby(sites["country"][connections["site"]].to_numpy()):
        limits = own.drop_duplicates("landing").set_index("landing")["landing_max_mw"]
        if limits.sum() < new_mw.get(country, 0):
            raise InputError(
                f"inputs.substations: the target of {country} needs {new_mw[country]:,.0f} MW of "
                f"new farms, but the substations that its sites reach ({', '.join(limits.index)}) "
                f"take {limits.sum():,.0f} MW. Raise max_mw, list more substations, raise "
                "connection.alternatives, or lower the target."
            )


def landings_of(land: GridLand, cables: Cables, country: str, bus: str = "") -> pd.DataFrame:
    """The substations of a country, or of a bus that a site names. The coast if there are none."""
    stations = cables.substations
    stations = stations[stations["bus"] == bus] if bus else stations[stations["country"] == country]
    return stations if len(stations) else coast_for(land, cables.coast, country, bus)


def _elsewhere(
    land: GridLand, cables: Cables, starts: np.ndarray, first: pd.DataFrame, settings: Connection
) -> pd.DataFrame:
    """The best landings in the few nearest countries, or pieces of land, but the site's own."""
    area = "country" if land.buses is None else "piece"
    own_area = first.set_index("start")[area][starts].to_numpy()

    def by_area() -> Iterator[pd.DataFrame]:
        yield cables.offers(cables.coast[:0], starts[:0], 0)
        for country in land.countries:
            for key, landings in landings_of(land, cables, country).groupby(area):
                yield cables.offers(landings, starts[own_area != key], 1, settings.reach_km)

    offers = pd.concat(by_area(), ignore_index=True)
    best = offers.groupby(["start", area])["cost"].transform("min")
    return offers[best.groupby(offers["start"]).rank(method="dense") <= settings.alternatives]


def _undominated(offers: pd.DataFrame, within: list[str]) -> pd.DataFrame:
    """Without the offers that follow one with no limit. The best come first."""
    offers = offers.reset_index(drop=True)
    has_no_limit = np.isinf(offers["max_mw"]).astype(int)
    return offers[has_no_limit.groupby([offers[key] for key in within]).cumsum() == has_no_limit]


def _require_routes(stranded: pd.DataFrame, settings: Connection) -> None:
    if stranded.empty:
        return
    closed = [
        f"connection.{key}"
        for key in ("protected_factor", "deep_factor")
        if getattr(settings, key) == "closed"
    ]
    cure = f"Give {' or '.join(closed)} a number, or leave" if closed else "Leave"
    raise InputError(
        f"No route leads from the site '{stranded.index[0]}' to the grid of "
        f"{stranded['country'].iloc[0]} ({len(stranded):,} sites have none): land or closed waters "
        f"are in the way. {cure} those sites out, or state their landfall_km in your table."
    )


def lines_between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """None where the two are the same point, or one is not known."""
    lines, is_line = np.full(len(start), None, object), np.abs(end - start).sum(axis=1) > 1e-9
    lines[is_line] = shapely.linestrings(np.stack([start, end], axis=1)[is_line])
    return lines


def as_text(shapes: np.ndarray) -> np.ndarray:
    return np.where(shapely.is_missing(shapes), "", shapely.to_wkt(shapes, ROUTE_DECIMALS))
