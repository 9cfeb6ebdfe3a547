"""Small weather files whose every value can be worked out from its place and hour."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period

DAYS = Period.parse("2019-03-01..2019-03-02")
CELLS = pd.DataFrame(
    {"lon": [-0.5, 0.25, 0.5], "lat": [54.5, 54.0, 55.0]}, pd.Index(["a", "b", "c"], name="site")
)


def speed_at(hour, lon, lat):
    return 5 + 0.1 * hour + 2 * lon + 3 * (lat - 54)


def expected_speed(cells=CELLS):
    return speed_at(np.arange(48)[:, None], cells["lon"].to_numpy(), cells["lat"].to_numpy())


def era5(lon=(-0.5, -0.25, 0, 0.25, 0.5), lat=(55, 54.75, 54.5, 54.25, 54)):
    """Two days as the Climate Data Store writes them."""
    grid = xr.Dataset(
        coords={"valid_time": DAYS.times().to_numpy(), "latitude": [*lat], "longitude": [*lon]}
    )
    hour = xr.DataArray(np.arange(48), dims="valid_time")
    speed = speed_at(hour, grid["longitude"], grid["latitude"]).transpose(*grid.coords)
    return grid.assign(
        u100=(0.6 * speed).assign_attrs(units="m s**-1"),
        v100=(-0.8 * speed).assign_attrs(units="m s**-1"),
        fsr=xr.full_like(speed, 2e-4).assign_attrs(units="m"),
        ro=xr.full_like(speed, 1e-4).assign_attrs(units="m"),
    )


def save(folder, *datasets, **options):
    paths = [folder / f"weather{number}.nc" for number in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path, **options)
    return paths


def wind_piece(speed, height_m=100, roughness=None, start="2019-01-01"):
    """A loader for `convert_wind` of speeds by (time, site), and each site's country."""
    speed = np.asarray(speed, np.float32)
    sites = [f"s{number}" for number in range(speed.shape[1])]
    piece = xr.Dataset(
        {"wind_speed": (("time", "site"), speed, {"height_m": height_m})},
        {"time": pd.date_range(start, periods=len(speed), freq="h"), "site": sites},
    )
    if roughness is not None:
        piece["roughness"] = xr.full_like(piece["wind_speed"], roughness)
    return (lambda: piece), pd.Series("DK", sites)


def save_raster(path, values, transform, crs, driver="GTiff", scale=1, offset=0, **options):
    import rasterio

    bands = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    options |= {"driver": driver, "dtype": values.dtype, "transform": transform, "crs": crs}
    with rasterio.open(path, "w", **shape, **options) as file:
        file.write(bands)
        if (scale, offset) != (1, 0):
            file.scales, file.offsets = [scale], [offset]
    return path
