"""Every source of sources.csv on loopback, under its own path and query, in its publisher's layout.

Geography, load, profiles and runoff are the real files of docs/data.md, with 2017 dated as the year
asked for. There is no real ERA5 for the whole sea, so the store's weather is synthetic.
"""

import csv
import zipfile
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from rasterio.features import rasterize
from requests.utils import requote_uri
from support.mock_servers import Website, publish_checksum, serving, write_ncar_month
from support.weather import save_raster

from windsite.common.period import Period
from windsite.io.download.sources import read_sources
from windsite.synthetic.weather import write_synthetic_era5

NORTH_SEA = (-16, 47, 37, 75)
WHOLE_SECONDS = "%Y-%m-%dT%H:%M:%SZ"


@contextmanager
def mirror(real: Path, folder: Path, period: Period, bounds=NORTH_SEA):
    """Yields the site. Its `environment` points windsite at it, with a cache of its own.

    The first address of every source answers 403. A source that has only one gets a dead one before
    it, as a user's table of mirrors could give it.
    """
    folder.mkdir(exist_ok=True)
    sources, publisher = read_sources(), _Publishers(real, period.years)
    with serving(Website(folder)) as site:
        rows = {name: ["", ""] for name in sources}  # a source that is not served gets no address
        site.refused = []
        for name, row in sources.items():
            if not (hasattr(publisher, name) or name == "store_ncar"):
                continue
            first, second, *_ = row.addresses if row.mirrors else [f"{row.url}.gone", row.url]
            rows[name] = [text.replace("https:/", site.url) for text in (first, second)]
            site.refused += [requote_uri(url.removeprefix("https:/")) for url in first.split()]
            for number, url in enumerate(second.split()):
                path = url.removeprefix("https:/")
                if name == "store_ncar":
                    _ncar_archive(folder / path[1:], period, bounds)
                    continue
                file = site.files[requote_uri(path)] = folder / f"{number}-{row.filename}"
                getattr(publisher, name)(file)
                publish_checksum(folder, path, file.read_bytes())
        with (folder / "sources.csv").open("w", newline="") as file:
            table = [("name", "url", "mirrors"), *((name, *row) for name, row in rows.items())]
            csv.writer(file).writerows(table)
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
        zones.rename(columns=str.upper).set_geometry("GEOMETRY").to_file(file.with_name("z.gpkg"))
        with zipfile.ZipFile(file, "w") as archive:
            archive.write(file.with_name("z.gpkg"), "World_EEZ_v12_20231025_LR/eez_v12_lowres.gpkg")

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

    def natura2000_raster(self, file):
        """At 500 m, where the true one has 100 m."""
        sites = gpd.read_file(self.real / "geo/natura2000_marine.geojson").to_crs(3035)
        place = rasterio.Affine(500, 0, 3.0e6, 0, -500, 4.2e6)
        mask = rasterize(sites.geometry, (2600, 4000), transform=place, dtype="u1")
        save_raster(file, mask, place, 3035, compress="lzw")

    natura2000 = natura2000_raster  # which is its mirror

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


def _ncar_archive(folder, period, bounds):
    for piece in period.by_month():
        folder.mkdir(parents=True, exist_ok=True)
        write_synthetic_era5(folder / "month.nc", piece, bounds, 0.25, seed=0)
        write_ncar_month(folder, xr.load_dataset(folder / "month.nc")[["u100", "v100"]])
