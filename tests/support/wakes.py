"""The wake model beside TurbOPark, and beside what Horns Rev produced."""

import json
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import weibull_min
from support.weather import wind_piece

from windsite.common.period import Period
from windsite.config.sections import Conversion, Potential
from windsite.io.tables.options import InputFile
from windsite.io.weather.extract import extract_weather
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.conversion.deficits import BY_DEFICIT
from windsite.sites.conversion.mean_wind import read_mean_wind
from windsite.sites.wakes import KM_PER_DEGREE, waked_output, with_footprints

TURBOPARK = json.loads((Path(__file__).parents[1] / "sites" / "turbopark.json").read_text())
LAYOUTS = [name for name, entry in TURBOPARK.items() if "farms" in entry]
HORNS_REV = {  # the nearest of atlite's turbines, and the years to compare with
    "Horns Rev 1": ("Vestas_V80_2MW_gridstreamer", range(2010, 2018)),
    "Horns Rev 2": ("Siemens_SWT_2300kW", range(2010, 2019)),
    "Horns Rev 3": ("Vestas_V164_7MW_offshore", range(2020, 2022)),
}
AVAILABILITY = 0.97


def weibull_ms(scale_ms=11.3, shape=2.3, hours=480):
    return weibull_min.ppf((np.arange(hours) + 0.5) / hours, shape, scale=scale_ms)


@cache
def _one_site(turbine, weibull):
    sheet = TURBOPARK[turbine]
    with tempfile.TemporaryDirectory() as folder:
        curve = pd.DataFrame({"wind_speed": sheet["speed_ms"], "power": sheet["output"]})
        curve.to_csv(path := Path(folder, "curve.csv"), index=False)
        turbines = [{"curve": path, "hub_height_m": sheet["hub_m"]}]
        settings = Conversion(turbines=turbines, smoothing="none", wakes="neighbours")
        load, country = wind_piece(weibull_ms(*weibull)[:, None], sheet["hub_m"], 2e-4)
        return convert_wind([load], country, settings, 3)[BY_DEFICIT]


def beside_turbopark(layout):
    """A row per farm, with TurbOPark's `loss` and `our_loss`."""
    case = TURBOPARK[layout]
    farms = pd.DataFrame(case["farms"], columns=TURBOPARK["farm columns"])
    lat = 55 + farms["north_km"] / KM_PER_DEGREE
    farms = farms.assign(
        lon=farms["east_km"] / KM_PER_DEGREE / np.cos(np.radians(lat.mean())),
        lat=lat,
        farm_width_km=farms["width_km"],
        farm_height_km=farms["height_km"],
        potential_mw=farms["mw"],
    )
    levels = _one_site(case["turbine"], tuple(case["weibull"]))
    levels = levels.isel(site=[0] * len(farms)).assign_coords(site=farms.index)
    kept = waked_output(farms, levels).mean("time") / levels[0].mean("time")
    return farms.assign(our_loss=1 - kept.to_numpy())


def beside_horns_rev(data, *, scaled=False):
    """Capacity factors from ERA5 for 2006-2008, and as measured in later years."""
    years = pd.read_csv(data / "measured" / "dk_farms_annual.csv")
    farms = years.groupby("site").first().loc[list(HORNS_REV)]
    farms["potential_mw"] = farms["capacity_mw"]
    farms = with_footprints(farms, Potential().density_mw_per_km2, cells=False)
    cells = (4 * farms[["lon", "lat"]]).round().clip(lower=[31, 222], axis=1) / 4
    era5 = data / "weather" / "era5_samples" / "cfgrib_horns_rev_2006_2008.nc"
    wind = extract_weather([era5], Period.parse("2006-2008"), cells, None)
    atlas = InputFile(path=data / "mean_wind" / "gwa_on_era5_grid.csv.gz")
    mean_wind = read_mean_wind(atlas, farms, 0) if scaled else None
    rows = {}
    for name, (turbine, compared) in HORNS_REV.items():
        turbines = [{"name": turbine, "hub_height_m": farms["hub_m"][name]}]
        settings = Conversion(turbines=turbines, wakes="neighbours", availability=AVAILABILITY)
        levels = convert_wind([lambda: wind], farms["country"], settings, 3, mean_wind)[BY_DEFICIT]
        standing = farms if name == "Horns Rev 3" else farms[:2]
        measured = years[(years["site"] == name) & years["year"].isin(compared)]["capacity_factor"]
        rows[name] = {
            "gross": levels[0].sel(site=name).mean().item() / AVAILABILITY,
            "net": waked_output(standing, levels).sel(site=name).mean().item(),
            "measured": measured.mean(),
            "lowest": measured.min(),
            "highest": measured.max(),
        }
    return pd.DataFrame(rows).T
