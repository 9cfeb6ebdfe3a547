"""Where a cable may join the grid, and at which bus.

A landing is a point of the coast or a substation. It feeds a bus on its own piece of land, so that
no cable gets across water by being counted as part of the grid.
"""

from collections.abc import Iterable
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from windsite.common.names import bus_name
from windsite.common.network_outline import WHOLE_COUNTRIES_KEY, Outline
from windsite.common.notes import note
from windsite.errors import raise_problems
from windsite.sites.geography import EQUAL_AREA, VERTEX_SPACING_DEGREES, home_land, nearest_shore
from windsite.sites.grid import points_km, position_label

COAST_ERROR_KM = 5
"""How far out at sea a point on land may seem to be, on a coastline of 1:10 million."""
STRAIT_KM = 5
LANDING_COLUMNS = ["lon", "lat", "country", "piece", "bus", "landing", "max_mw"]
NAMES_SHOWN = 5


class GridLand:
    """The pieces of the countries' land on which the grid has a bus.

    With a user's network, these are the pieces that its buses lie on, however small, and large ones
    that only a narrow strait parts from those. Otherwise a bus stands for its whole country, and
    they are all its home land in pieces of `min_km2`.

    Its methods give landings, as tables of `LANDING_COLUMNS`. There `piece` is a row of `parts`,
    and `landing` is a substation's name, or "" on the coast.
    """

    def __init__(
        self,
        outlines: gpd.GeoDataFrame,
        countries: Iterable[str],
        network: Outline | None,
        min_km2: float,
    ) -> None:
        self.countries = sorted(countries)
        self.buses = network_buses(network)
        self.parts = _parts(outlines, self.countries, min_km2)
        # For each piece that is served, the piece whose buses serve it.
        self.served = self.parts.index[self.parts["is_large"]].to_series()
        if self.buses is not None:
            self.buses = self.buses.assign(piece=self._pieces_of_buses(self.buses))
            self.served = self._served_by(self.parts.index.intersection(self.buses["piece"]))

    @cached_property
    def coast(self) -> pd.DataFrame:
        """Landings about a km apart, all round each piece."""
        rings = shapely.get_exterior_ring(self.parts.geometry[self.served.index].to_numpy())
        dense = shapely.segmentize(rings, VERTEX_SPACING_DEGREES)
        vertices, ring = shapely.get_coordinates(dense, return_index=True)
        return self.landings_at(vertices, self.served.index.to_numpy()[ring])

    def landings_at(self, points: np.ndarray, piece: np.ndarray) -> pd.DataFrame:
        """Each point feeds the nearest bus on its piece. Those on a piece with none are dropped."""
        landings = pd.DataFrame({"lon": points[:, 0], "lat": points[:, 1], "piece": piece})
        landings["piece"] = landings["piece"].map(self.served)
        landings = landings.dropna().astype({"piece": int})
        country = self.parts["country"].to_numpy()[landings["piece"]]
        bus = country if self.buses is None else nearest_bus(landings, self.buses, "piece")
        return landings.assign(country=country, bus=bus, landing="", max_mw=np.inf)

    def piece_at(self, points: np.ndarray, country: str | None, reach_km: float = 0) -> np.ndarray:
        """The piece that each point is on, or else the nearest within reach, or else -1."""
        parts = self.parts if country is None else self.parts[self.parts["country"] == country]
        return _piece_at(parts, points, reach_km)

    def substations(self, table: pd.DataFrame, source: str) -> pd.DataFrame:
        """Landings at the rows of `read_substations`.

        A row that cannot be placed is an error, unless the table is a list of the whole grid.
        """
        points, piece = table[["lon", "lat"]].to_numpy(float), np.full(len(table), -1)
        for country, rows in table.groupby("country").indices.items():
            piece[rows] = self.piece_at(points[rows], str(country), COAST_ERROR_KM)
        table = table.rename(columns={"name": "landing"}).reset_index(drop=True).assign(piece=piece)
        is_ours = table["country"].isin(self.countries)
        adrift = table[is_ours & (piece < 0)]
        if not table.attrs.get("whole_grid"):
            raise_problems(f"{source}: {text}" for text in self._faults(table, is_ours, adrift))
        elif len(adrift):
            note(f"{source}: substations off their country's land are left out: {_some(adrift)}.")
        table = table[is_ours & (piece >= 0)]
        stated = table["bus"].map(bus_name) if self.buses is None else table["bus"]
        bus = stated.where(stated != "", self.landings_at(points, piece)["bus"])
        if self.buses is None:  # a country that is too small for a landfall still has a grid
            mainland = self.parts.groupby("country")["area_km2"].idxmax()
            bus = bus.fillna(table["country"].where(table["piece"].isin(mainland)))
        if bus.isna().any():
            note(
                f"{source}: substations on islands with no bus are left out, unless the column "
                f"bus names one: {_some(table[bus.isna()])}."
            )
        table = table.assign(bus=bus, piece=table["piece"].replace(self.served.to_dict()))
        return table.dropna(subset="bus")[LANDING_COLUMNS]

    def note_land_without_bus(self) -> None:
        unserved = self.parts.drop(self.served.index)
        unserved = unserved[unserved["is_large"]]
        places = [
            f"{country} around {position_label(round(point.x), round(point.y))}"
            for country, point in zip(
                unserved["country"], unserved.representative_point(), strict=True
            )
        ]
        if places:
            note(
                f"No bus of the network lies on the land of {', '.join(places)}, so no cable ends "
                "there. If it is part of a bus, list its substations with that bus in "
                "inputs.substations."
            )

    def _faults(self, table: pd.DataFrame, is_ours: pd.Series, adrift: pd.DataFrame) -> list[str]:
        stated = table[is_ours & (table["bus"] != "")]
        if self.buses is None:
            country_of_bus = stated["bus"].map(bus_name)
        else:
            country_of_bus = stated["bus"].map(self.buses["country"])
        faults = {
            "these substations are in a country that has no bus in the study: {}. Remove them, or "
            "correct their country.": table[~is_ours],
            f"these substations are at sea, or over {COAST_ERROR_KM} km from the land of their "
            "country: {}. Check that longitude and latitude are not swapped.": adrift,
            "these substations name a bus that their country does not have: {}. Correct it, or "
            "leave it empty.": stated[country_of_bus != stated["country"]],
        }
        return [text.format(_some(rows)) for text, rows in faults.items() if len(rows)]

    def _served_by(self, with_bus: pd.Index) -> pd.Series:
        """Clustering puts Sicily into a bus on the mainland, to which a short line joins it."""
        served, hosts = {piece: piece for piece in with_bus}, self.parts.loc[with_bus]
        for piece, part in (
            self.parts[self.parts["is_large"]].drop(with_bus, errors="ignore").iterrows()
        ):
            near = hosts[hosts["country"] == part["country"]]
            found = _piece_at(near, shapely.get_coordinates(part.geometry), STRAIT_KM)
            if found.max() >= 0:
                served[piece] = found.max()
        return pd.Series(served, dtype=int).sort_index()

    def _pieces_of_buses(self, buses: pd.DataFrame) -> np.ndarray:
        """A cluster's centre may lie at sea or abroad. It belongs to the nearest large land."""
        points, piece = buses[["x", "y"]].to_numpy(float), np.full(len(buses), -1)
        for country, rows in buses.groupby("country").indices.items():
            parts = self.parts[self.parts["country"] == country]
            large = parts[parts["is_large"]] if parts["is_large"].any() else parts
            for choice, reach_km in ((parts, COAST_ERROR_KM), (large, np.inf)):
                left = rows[piece[rows] < 0]
                piece[left] = _piece_at(choice, points[left], reach_km)
        return piece


def network_buses(network: Outline | None) -> pd.DataFrame | None:
    """None where each bus stands for a whole country, so that its position means nothing."""
    return None if network is None or network.meta.get(WHOLE_COUNTRIES_KEY) else network.buses


def nearest_bus(places: pd.DataFrame, buses: pd.DataFrame, same: str) -> np.ndarray:
    """For each place, the nearest of the buses that agree with it in the column `same`."""
    bus, points = np.full(len(places), "", object), points_km(places["lon"], places["lat"])
    for key, rows in places.groupby(same).indices.items():
        own = buses[buses[same] == key]
        bus[rows] = own.index[KDTree(points_km(own["x"], own["y"])).query(points[rows])[1]]
    return bus


def _parts(outlines: gpd.GeoDataFrame, countries: list[str], min_km2: float) -> gpd.GeoDataFrame:
    """Each country's land in pieces. `is_large` marks those of its home land with `min_km2`."""
    land = outlines[outlines["country"].isin(countries)]
    home = home_land(land, sorted(set(land["country"])))
    parts = land.assign(geometry=land.make_valid()).dissolve("country").explode().reset_index()
    parts = parts[parts.geom_type == "Polygon"].reset_index(drop=True)
    # Long edges follow parallels, which a projection of their ends alone would miss.
    area_km2 = parts.segmentize(1).to_crs(EQUAL_AREA).area / 1e6
    homes = home[parts["country"]].to_numpy()
    shapely.prepare(homes)
    is_home = shapely.intersects(homes, parts.representative_point().to_numpy())
    return parts.assign(
        area_km2=area_km2, is_large=is_home & (area_km2 >= min_km2) & (area_km2 > 0)
    )


def _piece_at(parts: gpd.GeoDataFrame, points: np.ndarray, reach_km: float) -> np.ndarray:
    shapes, found = parts.geometry.to_numpy(), np.full(len(points), -1)
    shape, point = shapely.STRtree(shapely.points(points)).query(shapes, "intersects")
    found[point] = shape
    if reach_km and len(shapes):
        lon, lat = points[found < 0].T
        found[found < 0] = nearest_shore(shapes, lon, lat, reach_km)[1]
    return np.append(parts.index, -1).astype(int)[found]


def _some(rows: pd.DataFrame) -> str:
    names = ", ".join(f"'{name}'" for name in rows["landing"][:NAMES_SHOWN])
    return names + (f" and {len(rows) - NAMES_SHOWN:,} more" if len(rows) > NAMES_SHOWN else "")
