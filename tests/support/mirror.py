"""Every source of sources.csv on loopback, under its own path and query, in its publisher's layout.

Geography, load, profiles and runoff are the real files of docs/data.md, with 2017 dated as the year
asked for. There is no real ERA5 for the whole sea, so the store's weather is synthetic.
"""

import csv
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numcodecs
import numpy as np
import pandas as pd
import pyogrio
import shapely
import xarray as xr
import zarr
from requests.utils import requote_uri
from support.mock_servers import Website, serving

from windsite.common.period import Period
from windsite.io.download.sources import read_sources
from windsite.synthetic.weather import write_synthetic_era5

NORTH_SEA = (-16, 47, 37, 75)
WHOLE_SECONDS = "%Y-%m-%dT%H:%M:%SZ"


@contextmanager
def mirror(real: Path, folder: Path, period: Period, bounds=NORTH_SEA):
    """Yields the site. Its `environment` points windsite at it, with a cache of its own."""
    folder.mkdir(exist_ok=True)
    sources, publisher = read_sources(), _Publishers(real, period.years)
    with serving(Website(folder)) as site:
        rows = {name: [] for name in sources}  # a source that is not served gets no address
        for name, row in sources.items():
            for number, url in enumerate(row.url.split() if hasattr(publisher, name) else []):
                path = "/" + url.removeprefix("https://")
                file = site.files[requote_uri(path)] = folder / f"{number}-{row.filename}"
                getattr(publisher, name)(file)
                rows[name].append(site.url + path)
        store = sources["store_google"].url.removeprefix("https://")
        _google_store(folder / store, period, bounds)
        rows["store_google"] = [f"{site.url}/{store}"]
        with (folder / "sources.csv").open("w", newline="") as file:
            csv.writer(file).writerows(
                [("name", "url"), *((n, " ".join(u)) for n, u in rows.items())]
            )
        site.environment = {
            "WINDSITE_SOURCES": str(folder / "sources.csv"),
            "WINDSITE_CACHE": str(folder / "cache"),
            "WINDSITE_OFFLINE": "1",
            "WINDSITE_RETRY_WAITS": "0",
            "NO_PROXY": "127.0.0.1",
        }
        yield site


class _Publishers:
    """A method for each source, which writes what its address gives."""

    def __init__(self, real, years):
        self.real, self.years = real, years

    def _series(self, name):
        table = pd.read_csv(self.real / "system" / name, index_col=0, parse_dates=True).loc["2017"]
        hours = Period.parse(self.years).times().tz_localize("UTC")
        return table.iloc[(24 * (hours.day_of_year - 1) + hours.hour) % 8760].set_axis(hours)

    def zones(self, file):
        zones = gpd.read_file(self.real / "geo/eez.geojson").dropna(subset="iso_ter1")
        file.write_text(zones.rename("eez.{}".format).to_json())

    def bathymetry(self, file):
        grid = xr.load_dataset(self.real / "geo/bathymetry.nc").rename(elevation="z")
        grid.astype("f4").assign(crs=b"").drop_encoding().to_netcdf(file)

    def farms(self, file):
        farms = pd.read_csv(self.real / "geo/wind_farms.csv").rename(columns=str.lower)
        are_points = file.name.startswith("1-")
        farms = farms[(farms.pop("layer") == "point") == are_points]
        shapes = shapely.points(farms.pop("lon"), farms.pop("lat"))
        shapes = shapes if are_points else shapely.buffer(shapes, 0.01, quad_segs=1)
        file.write_text(gpd.GeoDataFrame(farms, geometry=np.array(shapes), crs=4326).to_json())

    def natura2000(self, file):
        sites = gpd.read_file(self.real / "geo/natura2000_marine.geojson").to_crs(3035)
        sites.to_file(file, layer="NaturaSite_polygon")
        pyogrio.write_dataframe(sites[["SITECODE"]], file, layer="BIOREGION")

    def onshore(self, file):
        wind, pv = (self._series(f"profiles_2017/{name}.csv.gz") for name in ("onshore", "pv"))
        parts = [pv.add_suffix("_pv_national_current"), wind.add_suffix("_wind_national_current")]
        pd.concat(parts, axis=1).to_csv(file, date_format=WHOLE_SECONDS)

    pv = onshore

    def load_entsoe(self, file):
        """With planted faults: a spike, and gaps that only a lower source fills."""
        load = self._series("load_hourly.csv.gz").astype(float).rename_axis(None)
        load.loc[load.index[12], "DK"] = 26_000
        load.loc[load.index[20:1000], "NL"] = np.nan
        load.loc[: load.index[744], "GB"] = np.nan
        load.to_csv(file)

    def load_opsd(self, file):
        load = 0.95 * self._series("load_hourly.csv.gz").rename(columns={"GB": "GB_UKM"})
        load.loc[: load.index[744], "GB_UKM"] = np.nan
        load = load.assign(DK_1=0.6 * load["DK"], GB_GBN=0.97 * load["GB_UKM"])
        load.rename_axis("utc_timestamp").to_csv(file, date_format=WHOLE_SECONDS)

    def load_neso(self, file):
        (0.8 * self._series("load_hourly.csv.gz")["GB"]).rename_axis(None).to_csv(file)

    def load_modelled(self, file):
        self._series("load_hourly.csv.gz").tz_localize(None).rename_axis(None).to_csv(file)

    def runoff(self, file):
        days = self._series("runoff_hourly.csv.gz").tz_localize(None).resample("D").sum()
        (1000 * days).astype(int).to_csv(file)


def _google_store(folder, period, bounds):
    """A map of the globe for each hour. Hours outside `period` have no chunk."""
    axes = {
        "time": pd.date_range("2005", "2025", freq="h"),
        "latitude": (90 - np.arange(721) / 4).astype("f4"),
        "longitude": (np.arange(1440) / 4).astype("f4"),
    }
    xr.Dataset(coords=axes, attrs={"synthetic": "weather"}).to_zarr(folder, zarr_format=2)
    group, arrays = zarr.open_group(folder, use_consolidated=False), {}
    for part in "uv":
        arrays[f"{part}100"] = group.create_array(
            f"100m_{part}_component_of_wind",
            shape=[*map(len, axes.values())],
            chunks=(1, 721, 1440),
            dtype="f4",
            fill_value=np.nan,
            compressors=numcodecs.Blosc("lz4"),
            attributes={"_ARRAY_DIMENSIONS": list(axes), "units": "m s**-1"},
        )
    for piece in period.by_month():
        write_synthetic_era5(folder / "month.nc", piece, bounds, 0.25, seed=0)
        month = xr.load_dataset(folder / "month.nc")
        rows = np.rint(4 * (90 - month["latitude"].to_numpy())).astype(int)
        columns = np.rint(4 * month["longitude"].to_numpy()).astype(int) % 1440
        globe = np.zeros((721, 1440), "f4")
        for name, array in arrays.items():
            for step, values in zip(
                axes["time"].get_indexer(piece.times()), month[name].data, strict=True
            ):
                globe[np.ix_(rows, columns)] = values
                array[step] = globe
    (folder / "month.nc").unlink()
    zarr.consolidate_metadata(folder)
