"""Existing wind farms, gathered into grid cells."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from windsite.common.notes import note
from windsite.config.sections import Screening
from windsite.readers.registers import megawatts_by
from windsite.sites.grid import position_label, snap

ZONE_MARGIN_DEGREES = 0.5
"""How far outside its country's zone a farm may lie: borders and coasts are drawn coarsely."""
NAMES_SHOWN = 5


def existing_cells(farms: pd.DataFrame, zones: gpd.GeoSeries, settings: Screening) -> pd.DataFrame:
    """Cells with enough existing capacity. Each goes to the country that owns most of it."""
    farms = counted_farms(farms, zones, settings)
    farms = farms.assign(
        lon=snap(farms["lon"], settings.grid_degrees), lat=snap(farms["lat"], settings.grid_degrees)
    )
    shares = farms.groupby(["lon", "lat", "country"], as_index=False)["capacity_mw"].sum()
    cells = (
        shares.sort_values("capacity_mw", kind="stable")
        .groupby(["lon", "lat"], as_index=False)
        .agg(country=("country", "last"), legacy_mw=("capacity_mw", "sum"))
    )
    return cells[cells["legacy_mw"] >= settings.legacy_min_mw]


def counted_farms(farms: pd.DataFrame, zones: gpd.GeoSeries, settings: Screening) -> pd.DataFrame:
    """The existing farms in these zones, each with the country of its zone."""
    farms = farms[farms["country"].fillna("").isin([*zones.index, ""])]
    return _in_zones(valid_farms(farms, settings), zones)


def valid_farms(farms: pd.DataFrame, settings: Screening) -> pd.DataFrame:
    """The usable records of existing farms, wherever they are."""
    farms = _with_existing_status(farms, settings)
    defective = farms["defect"].fillna("") != ""
    farms = _leave_out(farms, defective.to_numpy(), "their records have a defect")
    usable = farms[["lon", "lat", "capacity_mw"]].notna().all(axis=1) & (farms["capacity_mw"] > 0)
    return _leave_out(farms, ~usable.to_numpy(), "they have no position or no capacity")


def on_existing_sites(farms: pd.DataFrame, sites: pd.DataFrame, grid_degrees: float) -> pd.Series:
    """Whether each farm is part of a candidate's existing capacity."""
    lon, lat = (snap(farms[axis], grid_degrees) for axis in ("lon", "lat"))
    holds = sites.get("holds_listed_farms", sites["legacy"])  # a pathway makes more sites legacy
    in_cell = pd.Index(list(map(position_label, lon, lat))).isin(sites.index[holds])
    return in_cell & farms["country"].fillna("").isin([*sites["country"].unique(), ""])


def _in_zones(farms: pd.DataFrame, zones: gpd.GeoSeries) -> pd.DataFrame:
    points = shapely.points(farms[["lon", "lat"]].to_numpy(float))
    gaps = shapely.distance(points[:, None], zones.to_numpy()[None, :])
    stated = zones.index.get_indexer(farms["country"].fillna(""))
    zone = np.where(stated >= 0, stated, gaps.argmin(axis=1))
    # Only its position speaks for a farm with no country, so it gets no margin.
    outside = gaps[np.arange(len(farms)), zone] > np.where(stated >= 0, ZONE_MARGIN_DEGREES, 0)
    farms = farms.assign(country=zones.index[zone])
    return _leave_out(farms, outside, "they lie outside the study's maritime zones")


def _with_existing_status(farms: pd.DataFrame, settings: Screening) -> pd.DataFrame:
    status = farms["status"].fillna("").astype(str).str.strip().str.lower()
    if len(farms) and (status == "").all():
        note("The list of farms gives no status, so every farm in it counts as existing.")
        return farms
    wanted = [name.strip().lower() for name in settings.legacy_statuses]
    counted = status.isin(wanted) | farms.get("stage", status).isin(wanted)
    if len(others := farms[~counted & (farms["defect"].fillna("") == "")]):
        note(
            f"Farms of these statuses do not count as existing: "
            f"{megawatts_by(status[others.index], others['capacity_mw'])}. "
            f"legacy_statuses lists {', '.join(settings.legacy_statuses)}."
        )
    return farms[counted]


def _leave_out(farms: pd.DataFrame, unwanted: np.ndarray, reason: str) -> pd.DataFrame:
    if unwanted.any():
        largest = farms[unwanted].sort_values("capacity_mw", ascending=False)["name"]
        names = ", ".join(map(str, largest.unique()[:NAMES_SHOWN]))
        note(
            f"Existing farms are left out because {reason}: {len(largest)}, with "
            f"{farms['capacity_mw'][unwanted].sum():,.0f} MW, such as {names}."
        )
    return farms[~unwanted]
