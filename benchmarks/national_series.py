"""How onshore wind and PV from ERA5 compare with national series, on the samples of docs/data.md.

    python benchmarks/national_series.py DATA_FOLDER

No sample of ERA5 shares a year with the national series, so only levels and seasons compare.
"""

import sys
from pathlib import Path

import atlite
import numpy as np
import pandas as pd

from windsite.common.period import Period
from windsite.io.weather.files import open_fields
from windsite.profiles import (
    PANEL,
    SAMPLE_DEGREES,
    SLOPE_DEGREES,
    national_series,
)
from windsite.sites.geography import land_cells, read_outlines


def ours(kind, path, land, period):
    with open_fields(path, solar=kind == "pv") as fields:
        return national_series(kind, fields, land, Period.parse(period)).iloc[:, 0]


def references(data, kind, country):
    files = {"Renewables.ninja 2017": "system/profiles_2017", "EDF 2010-18": "national_2010_2018"}
    for name, folder in files.items():
        table = pd.read_csv(data / folder / f"{kind}.csv.gz", index_col=0, parse_dates=True)
        yield name, table[country].dropna()


def noon(series):
    return np.average(series.index.hour + 0.5, weights=series)


def year_of_pv(data):
    land = pd.DataFrame({"lon": [7.75], "lat": [54.5], "country": "DK", "area_km2": 1.0})
    series = ours("pv", data / "weather/era5_samples/old_cds_north_sea_2019.nc", land, 2019)
    print(f"PV at 54.5 N 7.75 E, 2019: mean {series.mean():.3f}, centred on {noon(series):.2f} h")
    for name, other in references(data, "pv", "DK"):
        months = [each.groupby(each.index.month).mean() for each in (series, other)]
        print(
            f"  DK, {name}: mean {other.mean():.3f}, centred on {noon(other):.2f} h, "
            f"correlation of monthly means {months[0].corr(months[1]):.3f}"
        )


def day_in_portugal(data):
    path = data / "weather/era5_samples/atlite_cutout_portugal.nc"
    land = land_cells(read_outlines(None), ["PT"], SAMPLE_DEGREES)
    for kind in ("onshore", "pv"):
        series = ours(kind, path, land, "2019-05-02")
        print(f"{kind} in PT, 2 May 2019: mean {series.mean():.3f}")
        for name, other in references(data, kind, "PT"):
            days = other[abs(other.index.day_of_year - 122) <= 15].resample("D").mean().dropna()
            print(f"  {name}, within 15 days of that date: {days.min():.3f} to {days.max():.3f}")
    facing = {"slope": SLOPE_DEGREES, "azimuth": 180}
    cells = atlite.Cutout(path).pv(PANEL, facing, aggregate_time=None)
    true = cells.sel(x=land["lon"].to_xarray(), y=land["lat"].to_xarray()).mean("index")[1:]
    error = series.to_numpy()[:-1] - true.to_numpy()
    share, largest = error.sum() / float(true.sum()), abs(error).max()
    print(f"  against ERA5's own direct light: {share:+.1%} in all, at most {largest:.3f} an hour")


if __name__ == "__main__":
    year_of_pv(Path(sys.argv[1]))
    day_in_portugal(Path(sys.argv[1]))
