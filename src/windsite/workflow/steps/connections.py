"""The connections that each candidate may have, before they are priced."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from windsite.common.network_outline import read_outline
from windsite.common.notes import note
from windsite.config.sections import Connection
from windsite.errors import InputError
from windsite.io.frames import frame_to_dataset, read_frame
from windsite.io.tables.options import InputFile
from windsite.readers.rasters import read_areas
from windsite.readers.substations import read_hubs, read_substations
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.connection import (
    Cables,
    routing_bounds,
    site_connections,
    straight_connections,
)
from windsite.sites.geography import read_outlines
from windsite.sites.grid import Bounds
from windsite.sites.hubs import (
    checked_hubs,
    hub_cables,
    hub_connections,
    hubs_of,
    place_hubs,
    sites_near,
)
from windsite.sites.landings import GridLand
from windsite.sites.routing import Hindrance
from windsite.workflow.steps.costs import stored_options


def build_connections(
    candidates: Path,
    countries: list[str],
    connection: Connection,
    landfall_min_km2: float,
    outlines: InputFile | None = None,
    network: InputFile | None = None,
    substations: InputFile | None = None,
    hubs: InputFile | None = None,
    exclusions: list[InputFile] | None = None,
    bathymetry: InputFile | None = None,
    previous_options: Path | None = None,
) -> xr.Dataset:
    """Along `connection`, with the columns of `site_connections`. The site is in `from_site`.

    With hubs, their cables lie along `hub_cable_name`. A year of a pathway keeps the hubs of
    `previous_options`, since it inherits the cables to them.
    """
    sites = read_frame(candidates, "site")
    if (connection.routing, connection.topology, substations) == ("straight", "home", None):
        return _stored(straight_connections(sites))
    shapes = read_outlines(outlines)
    outline = read_outline(network.path) if network else None
    land = GridLand(shapes, countries, outline, landfall_min_km2)
    stations = _substations(substations, land, connection.min_voltage_kv) if substations else None
    geometry, bounds = (
        shapes.geometry.to_numpy(),
        routing_bounds(sites, stations, connection.reach_km),
    )
    hindrance = _hindrance(bounds, exclusions or [], bathymetry, connection)

    def cables_from(places: pd.DataFrame, bounds: Bounds) -> Cables:
        west, south, east, north = bounds
        inside = stations
        if stations is not None:
            inside = stations[
                stations["lon"].between(west, east) & stations["lat"].between(south, north)
            ]
        points = places[["lon", "lat"]].to_numpy(float)
        return Cables(points, land, geometry, inside, connection.routing, bounds, hindrance)

    direct = site_connections(sites, land, cables_from(sites, bounds), connection)
    if connection.topology != "meshed":
        return _stored(direct)
    earlier = hubs_of(stored_options(previous_options).hub_cables) if previous_options else None
    if hubs:
        places = checked_hubs(read_hubs(hubs), sites, land, geometry, bounds, hubs.name, earlier)
    elif earlier is not None and len(earlier):
        places = earlier
    elif (places := place_hubs(sites, land, connection)).empty:
        note("No site is free to join a hub, so the offshore grid has none.")
        return _stored(direct)
    near = sites_near(sites, places, connection.hub_reach_km)
    # The hubs get a router of their own, so that the sites' routes are those of `any`.
    cables = cables_from(pd.concat([places, near]), bounds)
    stored = _stored(pd.concat([direct, hub_connections(near, places, cables)]))
    return stored.merge(
        frame_to_dataset(hub_cables(places, land, cables, connection), "hub_cable_")
    )


def _substations(file: InputFile, land: GridLand, min_voltage_kv: float) -> pd.DataFrame:
    table = read_substations(file)
    stations = land.substations(table[~(table["voltage_kv"] < min_voltage_kv)], file.name)
    if stations.empty:
        raise InputError(
            f"{file.name} has no substation that a cable can use in {', '.join(land.countries)}. "
            "Check its countries, and connection.min_voltage_kv."
        )
    return stations


def _hindrance(
    bounds: Bounds, exclusions: list[InputFile], bathymetry: InputFile | None, settings: Connection
) -> Hindrance | None:
    if settings.routing == "straight" or not (exclusions or bathymetry):
        return None
    layers = [read_areas(file, np.array([bounds]), detail_m=500).geometry for file in exclusions]
    shapes = shapely.get_parts(shapely.get_parts([shape for layer in layers for shape in layer]))
    protected, deep = (
        np.inf if factor == "closed" else factor
        for factor in (settings.protected_factor, settings.deep_factor)
    )
    elevation = read_bathymetry(bathymetry) if bathymetry else None
    areas = shapes[shapely.area(shapes) > 0]
    return Hindrance.of(bounds, areas, protected, elevation, settings.deep_water_m, deep)


def _stored(connections: pd.DataFrame) -> xr.Dataset:
    table = connections.reset_index(drop=True).rename(columns={"site": "from_site"})
    return frame_to_dataset(table.rename_axis("connection"))
