"""Whether a farm's position is on land, by Natural Earth's coasts."""

from functools import cache

import numpy as np
import pandas as pd

from windsite.common.land import natural_earth_path, on_land

COAST_DEGREES = 0.05
"""How far the drawn coast, or a rounded position, may be off."""
# Natural Earth's countries cover their lakes. These two have wind farms: west, south, east, north.
LAKES = {"IJsselmeer": (5.05, 52.3, 5.9, 53.1), "Vänern": (12.3, 58.35, 14.15, 59.4)}


def is_on_land(places: pd.DataFrame) -> np.ndarray:
    return on_land(_land(), places["lon"].to_numpy(float), places["lat"].to_numpy(float))


def is_inland(places: pd.DataFrame) -> np.ndarray:
    """On land, and neither at the coast nor in one of the lakes."""
    lon, lat = places["lon"], places["lat"]
    inland = np.ones(len(places), bool)
    for east, north in np.ndindex(3, 3):
        around = {
            "lon": lon + (east - 1) * COAST_DEGREES / np.cos(np.radians(lat)),
            "lat": lat + (north - 1) * COAST_DEGREES,
        }
        inland[inland] = is_on_land(pd.DataFrame(around)[inland])
    for lake in LAKES.values():
        inland &= ~(lon.between(*lake[::2]) & lat.between(*lake[1::2])).to_numpy()
    return inland


@cache
def _land() -> np.ndarray:
    import pyogrio.raw
    import shapely

    return shapely.from_wkb(pyogrio.raw.read(natural_earth_path(), columns=[])[2])
