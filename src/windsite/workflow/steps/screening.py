"""The study's geography: the area that needs weather, candidate cells and existing farms."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree

from windsite.common.network_outline import read_outline, warn_of_later_farms
from windsite.common.notes import collect_notes, note
from windsite.config.inputs import NONE, SYNTHETIC, SiteSet
from windsite.config.sections import Potential, Screening
from windsite.errors import InputError
from windsite.io.frames import frame_to_dataset, read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.plants import read_farms
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.existing import counted_farms, on_existing_sites
from windsite.sites.geography import (
    joined_zones,
    land_cells,
    read_outlines,
    read_zone_features,
    read_zones,
)
from windsite.sites.grid import Bounds, points_km
from windsite.sites.landfall import add_landfall
from windsite.sites.own_sites import built_sites_of
from windsite.sites.screening import note_empty_zones
from windsite.sites.screening import screen_cells as screen
from windsite.sites.vintages import RETIRED_KEY, is_retired
from windsite.sites.wakes import with_footprints
from windsite.synthetic.geography import synthetic_bathymetry, synthetic_farms, synthetic_zones


def maritime_zones(
    zones: InputFile | str,
    land: gpd.GeoDataFrame,
    countries: Sequence[str],
    zone_ids: Mapping[str, list[int]],
) -> gpd.GeoSeries:
    if isinstance(zones, InputFile):
        return read_zones(zones, countries, zone_ids)
    return synthetic_zones(land, countries)


def listed_farms(
    farms: InputFile | str,
    sea: gpd.GeoSeries,
    land: gpd.GeoDataFrame,
    screening: Screening,
    seed: int,
) -> pd.DataFrame:
    """The user's list of farms, or the made-up one. Either is the same in every study."""
    if isinstance(farms, InputFile):
        return read_farms(farms, screening.legacy_statuses)
    return synthetic_farms(sea, land, seed)


def build_area(
    outlines: InputFile | None,
    zones: InputFile | str | None,
    site_countries: list[str],
    runoff_countries: list[str],
    zone_ids: dict[str, list[int]],
    bounds: Bounds | None,
    grid_degrees: float,
    lease_bounds: Bounds | None = None,
) -> xr.Dataset:
    """The land cells that runoff is summed over, and the box around them, zones and leases."""
    land = read_outlines(outlines)
    area, boxes = xr.Dataset(), [list(lease_bounds)] if lease_bounds else []
    if runoff_countries:
        cells = land_cells(land, runoff_countries, grid_degrees).reset_index(drop=True)
        area = xr.Dataset.from_dataframe(cells.rename_axis("cell"))
        boxes.append([*cells[["lon", "lat"]].min(), *cells[["lon", "lat"]].max()])
    if zones is not None:
        sea = maritime_zones(zones, land, site_countries, zone_ids)
        if bounds is not None:
            sea = sea.clip(np.add(bounds, [-0.01, -0.01, 0.01, 0.01]).tolist())
        if sea.empty:
            raise InputError(
                f"No maritime zone of {', '.join(site_countries)} lies in the study's area. "
                "Check inputs.zones and screening.bounds."
            )
        boxes.append(list(sea.total_bounds))
    # Whole degrees, and one more: an existing farm may lie just outside its zone.
    low, high = np.floor(np.min(boxes, axis=0)[:2] - 0.5), np.ceil(np.max(boxes, axis=0)[2:] + 0.5)
    box = np.clip([*low, *high], [-180, -90, -180, -90], [180, 90, 180, 90])
    return area.assign_attrs(bounds=box, grid_degrees=grid_degrees)


def screen_cells(
    zones: InputFile | str,
    bathymetry: InputFile | str,
    farms: InputFile | str,
    outlines: InputFile | None,
    countries: list[str],
    screening: Screening,
    seed: int = 0,
) -> xr.Dataset:
    land = read_outlines(outlines)
    features = None
    if isinstance(zones, InputFile):
        features = read_zone_features(zones, countries, screening.zone_ids)
    sea = synthetic_zones(land, countries) if features is None else joined_zones(features)
    if isinstance(bathymetry, InputFile):
        elevation = read_bathymetry(bathymetry)
    else:
        elevation = synthetic_bathymetry(land, sea)
    existing = None if farms == NONE else listed_farms(farms, sea, land, screening, seed)
    cells = screen(sea, land, elevation, existing, screening)
    if features is not None:
        note_empty_zones(features, cells)
    return frame_to_dataset(cells)


COLUMNS = {"lon": float, "lat": float, "country": str, "legacy_mw": float, "weather_of": str}
FAR_KM = 100


def locate_existing_farms(
    candidates: Path,
    sites: list[SiteSet],
    outlines: InputFile | None,
    network: InputFile | None,
    countries: list[str],
    screening: Screening,
    potential: Potential,
    seed: int,
    zones: InputFile | str = NONE,
    farms: InputFile | str = NONE,
) -> xr.Dataset:
    """Along `farm`: lon, lat, country, legacy_mw, bus, and the site it has the `weather_of`."""
    offered = read_frame(candidates, "site")
    found = pd.DataFrame(columns=list(COLUMNS))
    if sites:
        found = pd.concat(built_sites_of(own.table, countries, own.is_leases) for own in sites)
        found = found[~found.index.isin(offered.index)].assign(weather_of=lambda rows: rows.index)
    elif farms != NONE:
        land = read_outlines(outlines)
        listed = _farms_of(countries, set(offered["country"]), farms, zones, land, screening, seed)
        if network:
            warn_of_later_farms(listed, read_outline(network.path))
        listed = listed[~on_existing_sites(listed, offered, screening.grid_degrees)]
        listed = listed[~is_retired(listed, read_dataset(candidates).attrs.get(RETIRED_KEY, 0))]
        found = _with_nearest_weather(listed.rename(columns={"capacity_mw": "legacy_mw"}), offered)
    if len(found):
        note(f"Existing farms on no candidate site stay in the system: {_by_country(found)}.")
    kept = found[list(COLUMNS)].astype(COLUMNS).join(found.reindex(columns=["bus"]))
    bus = kept["country"]
    if network and len(kept):
        with collect_notes():  # land without a bus is reported with the candidates
            limit, outline = screening.landfall_min_km2, read_outline(network.path)
            bus = add_landfall(kept, read_outlines(outlines), limit, network=outline)["bus"]
    kept["bus"] = bus.to_numpy(str)
    kept = with_footprints(
        kept.assign(potential_mw=kept["legacy_mw"]), potential.density_mw_per_km2, cells=False
    )
    return frame_to_dataset(kept.reset_index(drop=True).rename_axis("farm"))


def _farms_of(
    countries: list[str],
    screened: set[str],
    farms: InputFile | str,
    zones: InputFile | str,
    land: gpd.GeoDataFrame,
    screening: Screening,
    seed: int,
) -> pd.DataFrame:
    mapped = [name for name in countries if zones != SYNTHETIC or name in set(land["country"])]
    with collect_notes():  # that a country has no zone is no news here
        sea = maritime_zones(zones, land, mapped, screening.zone_ids)
    listed = listed_farms(farms, sea, land, screening, seed)
    for country, own in listed.dropna(subset=["lon", "lat"]).groupby("country"):
        if country in countries and country not in sea.index:  # only the list says where it is
            sea[country] = shapely.multipoints(own[["lon", "lat"]].to_numpy(float))
    is_screened = listed["country"].fillna("").isin([*screened, ""])
    with collect_notes():  # the screening has reported on these
        reported = counted_farms(listed[is_screened], sea, screening)
    return pd.concat([reported, counted_farms(listed[~is_screened], sea, screening)]).sort_index()


def _with_nearest_weather(farms: pd.DataFrame, offered: pd.DataFrame) -> pd.DataFrame:
    """The study has weather at its candidates only."""
    tree = KDTree(points_km(offered["lon"], offered["lat"]))
    km, nearest = tree.query(points_km(farms["lon"], farms["lat"]))
    if (far := km > FAR_KM).any():
        note(
            f"Warning: existing farms ({_by_country(farms[far])}) run on the wind of the nearest "
            f"candidate, up to {np.max(km):,.0f} km away. For their own wind, keep them within "
            "screening.bounds and give their country a target, such as 0.001 GW."
        )
    return farms.assign(weather_of=offered.index[nearest])


def _by_country(farms: pd.DataFrame) -> str:
    totals = farms.groupby("country")["legacy_mw"].sum()
    return ", ".join(f"{country} {total_mw:,.0f} MW" for country, total_mw in totals.items())
