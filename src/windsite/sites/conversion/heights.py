"""Wind speed at another height, by the log law."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import note
from windsite.config.offshore import Conversion
from windsite.errors import InputError


def wind_at_height(
    piece: xr.Dataset, sites: pd.Index, height_m: np.ndarray, settings: Conversion
) -> np.ndarray:
    """Speed by (time, site), at each site's own height."""
    given_m = float((piece.attrs | piece["wind_speed"].attrs)["height_m"])
    speed = _values(piece["wind_speed"], sites)
    if not (known := np.isfinite(speed) & (speed >= 0)).all():
        hour, site = np.unravel_index(known.argmin(), known.shape)
        raise InputError(
            f"The wind speed of {sites[site]} on {piece.indexes['time'][hour]} is "
            f"{speed[hour, site]}. Give a speed in m/s for every hour."
        )
    if (height_m == given_m).all():
        return speed
    roughness_m = _roughness_m(piece, sites, settings)
    if min(given_m, height_m.min()) <= roughness_m.max():
        raise InputError(
            f"The log law cannot move wind from {given_m:g} m to {height_m.min():g} m over a "
            f"roughness of {roughness_m.max():g} m. Check the heights, which are in metres."
        )
    log_roughness = np.log(roughness_m)
    log_height, log_given = np.log(height_m).astype(np.float32), np.float32(np.log(given_m))
    return speed * ((log_height - log_roughness) / (log_given - log_roughness))


def _roughness_m(piece: xr.Dataset, sites: pd.Index, settings: Conversion) -> np.ndarray:
    sea_m = np.array(settings.sea_roughness_m, np.float32)
    if "roughness" not in piece:
        note(
            f"The wind comes with no roughness, so the log law uses {sea_m:g} m (sea_roughness_m)."
        )
        return sea_m
    roughness_m = _values(piece["roughness"], sites)
    if (known := roughness_m > 0).all():
        return roughness_m
    note(f"Roughness that is not above zero is replaced by {sea_m:g} m (sea_roughness_m).")
    return np.where(known, roughness_m, sea_m)


def _values(array: xr.DataArray, sites: pd.Index) -> np.ndarray:
    values = array.transpose("time", "site").to_numpy().astype(np.float32, copy=False)
    columns = array.indexes["site"].get_indexer(sites)
    if (columns < 0).any():
        raise InputError(
            f"There is no wind for the site {sites[columns.argmin()]}. Add its series."
        )
    in_order = np.array_equal(columns, np.arange(values.shape[1]))
    return values if in_order else values.take(columns, axis=1)
