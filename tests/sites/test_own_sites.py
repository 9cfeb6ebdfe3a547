"""A user's sites, from their files to the siting's tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.wakes import weibull_ms

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SiteSet
from windsite.config.sections import Conversion, Coverage, Potential, Screening
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.frames import dataset_to_frame, frame_to_dataset, read_frame
from windsite.io.stamped import write_dataset
from windsite.io.tables.options import InputFile
from windsite.sites.costs import priced_options
from windsite.workflow.steps.candidates import build_candidates
from windsite.workflow.steps.capacity_factors import read_capacity_factors
from windsite.workflow.steps.siting import select_prod_sites
from windsite.workflow.steps.siting_findings import collect_siting

PERIOD = Period.parse("2017-01-01..2017-01-10")
HEADER = "site,lon,lat,country,potential_mw,legacy_mw,depth_m\n"
BY_WIND = (
    "lone,7.0,56.8,DK,1300,0,30\nborder,7.0,55.3,DK,1300,0,30\nforeign,7.0,55.15,DE,1300,1300,30\n"
)
BY_OUTPUT = "deep,9.0,57.7,DK,1300,0,200\nspare,9.2,57.7,DK,1300,0,{}\n"


def candidates(tables=(), cells=None, **options):
    settings = {"wakes": "neighbours"} | options
    return build_candidates(
        cells,
        list(tables),
        ["table"] * len(tables),
        [],
        None,
        None,
        {"DK": 4.0},
        ["DK"],
        {"DK": 3} if tables else {"DK": 1},
        Potential(),
        Screening(),
        **settings,
    )


def priced(sites, site_costs="by_site"):
    return priced_options(sites, Costs.build(), site_costs, 0)


def site_sets(folder, depth="200"):
    hours = PERIOD.times().rename("time")
    speed = np.random.default_rng(0).permutation(weibull_ms(hours=len(hours)))
    wind = pd.DataFrame(dict.fromkeys(["lone", "border"], speed), hours)
    wind.round(2).to_csv(folder / "wind.csv")
    output = np.clip(speed / 12, 0, 1) ** 3
    pd.DataFrame({"deep": output, "spare": output / 2}, hours).round(3).to_csv(folder / "cf.csv")
    (folder / "a.csv").write_text(HEADER + BY_WIND)
    (folder / "b.csv").write_text(HEADER + BY_OUTPUT.format(depth))
    return [
        SiteSet(table=folder / "a.csv", wind_speed=folder / "wind.csv", height_m=100),
        SiteSet(table=folder / "b.csv", capacity_factors=folder / "cf.csv"),
    ]


def test_wind_and_capacity_factors_get_costs_and_wakes_with_a_foreign_farm_s(tmp_path):
    sets, conversion = site_sets(tmp_path), Conversion(wakes="neighbours")
    (tmp_path / "map.csv").write_text("lon,lat,wind_speed\n7,56.8,9\n7,55.3,9\n")
    files = [tmp_path / f"{name}.nc" for name in ("candidates", "output", "load", "siting")]
    write_dataset(candidates([each.table for each in sets]), files[0])
    with collect_notes() as notes:
        output = read_capacity_factors(
            sets,
            ["DK"],
            ["DK"],
            PERIOD,
            conversion,
            "gaussian",
            3,
            InputFile(path=tmp_path / "map.csv"),
        )
    assert all(
        words in " ".join(notes)
        for words in ("scaled to map.csv", "b.csv: capacity factors are not scaled")
    )
    write_dataset(output, files[1])
    load = xr.DataArray(9000.0).expand_dims(time=PERIOD.times(3), country=["DK"])
    write_dataset(xr.Dataset({"load_mw": load}, attrs={"step_hours": 3}), files[2])
    write_dataset(select_prod_sites(*files[:2], "country", PERIOD), files[3])
    write_dataset(priced(read_frame(files[0], "site")).to_dataset(), tmp_path / "options.nc")
    found = collect_siting(*files[:3], files[3:], PERIOD, Coverage(), tmp_path / "options.nc", 0, 1)

    sites, offered = found.sites.set_index("site"), found.candidates.set_index("site")
    assert set(sites.index) == {"lone", "border", "deep"}
    assert sites["wake_loss"].between(0.09, 0.25).all()
    assert sites["wake_loss"]["border"] > sites["wake_loss"]["lone"] + 0.015
    free = offered["mean_capacity_factor"][sites.index]
    np.testing.assert_allclose(
        sites["mean_capacity_factor"], free * (1 - sites["wake_loss"]), rtol=1e-5
    )
    assert offered["foundation"][["lone", "deep"]].tolist() == ["fixed", "floating"]
    lone = offered.loc["lone"]
    kwh_per_kw = 8760 * sites["mean_capacity_factor"]["lone"] * (1 - lone["cable_loss"])
    assert lone["lcoe_eur_per_mwh"] == pytest.approx(
        1000 * lone["cost_eur_per_kw_year"] / kwh_per_kw, rel=1e-3
    )
    assert found.series["offshore_mw"].mean() == pytest.approx(
        1300 * sites["mean_capacity_factor"].sum(), rel=1e-5
    )


@pytest.mark.parametrize("depth", ["", "20-40", "-30"])
def test_a_depth_that_is_missing_matters_only_by_site(tmp_path, depth):
    tables = [each.table for each in site_sets(tmp_path, depth)]
    sites = dataset_to_frame(candidates(tables), "site")
    with pytest.raises(InputError, match=r"no depth_m .* 'spare'"):
        priced(sites)
    assert len(priced(sites, "flat").by_site()) == 4


def test_the_bathymetry_fills_a_missing_depth(tmp_path):
    tables = [each.table for each in site_sets(tmp_path, "")]
    floor = xr.DataArray(-77.0).expand_dims(lat=np.arange(55, 59, 0.5), lon=np.arange(6, 10, 0.5))
    floor.rename("elevation").to_netcdf(tmp_path / "floor.nc")
    found = candidates(tables, bathymetry=InputFile(path=tmp_path / "floor.nc"))
    assert found["depth_m"].sel(site=["deep", "spare"]).values.tolist() == [200, 77]


def test_cells_meet_foreign_and_small_farms_but_their_own_only_once(tmp_path):
    cells = pd.DataFrame(
        {"lon": [7.0, 7.0, 11.0], "lat": [55.25, 57.0, 57.5], "legacy_mw": [0, 400, 0.0]},
        pd.Index(["55.25N_7.00E", "57.00N_7.00E", "57.50N_11.00E"], name="site"),
    )
    cells = cells.assign(country="DK", area_km2=440.0, depth_m=30.0, legacy=cells["legacy_mw"] > 0)
    write_dataset(frame_to_dataset(cells), tmp_path / "cells.nc")
    (tmp_path / "farms.csv").write_text(
        "name,lon,lat,country,capacity_mw,status\nForeign,7.0,55.05,DE,600,production\n"
        "Own,7.02,57.0,DK,400,production\nSmall,11.2,57.5,DK,60,production\n"
        "Dream,7.2,57.0,DK,900,planned\n"
    )
    found = candidates(cells=tmp_path / "cells.nc", farms=InputFile(path=tmp_path / "farms.csv"))
    foreign, own, small = dataset_to_frame(found, "site")["outside_wake"]
    assert foreign > small > own == 0
