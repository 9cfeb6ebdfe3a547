"""Real studies with nothing fetched by hand, against a mirror of the sources on loopback."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.mirror import mirror
from support.mock_servers import Website, serving
from support.studies import table, windsite, write_config

from windsite.common.period import Period


def settings(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


@pytest.mark.parametrize(
    ("period", "schemes"),
    [
        ("2019-01-01", "[prod]"),
        pytest.param("2019-01-01..2019-01-07", "[prod, comp, cost]", marks=pytest.mark.slow),
    ],
)
def test_north_sea_runs_from_an_empty_folder_to_its_report(tmp_path, real_data, period, schemes):
    (folder := tmp_path / "study").mkdir()
    study = ["--example", "north-sea", *settings(f"period={period}", f"siting.schemes={schemes}")]
    run = ["run", *study, "--cores", "1"]
    with mirror(real_data, tmp_path / "mirror", Period.parse(period)) as site:
        output = windsite(folder, *run, environment=site.environment)
        asked = Counter(site.requests)
        # Nothing is fetched again, and onshore wind from ERA5 finds its chunks in the cache.
        onshore = [*settings("inputs.onshore=store"), "--target", "resources/north-sea/system.nc"]
        assert "no bias" in windsite(folder, *run, *onshore, environment=site.environment)
        assert all(path.startswith(tuple(site.refused)) for path in Counter(site.requests) - asked)
    assert output.startswith("Download: 1 months of weather") and "Downloads in all" in output
    assert {asked[path] for path in site.files if path in asked} == {1}
    fetched = {path.name for path in folder.glob("data/*")}
    mirrored = {name for name in fetched if f"{name} comes from the mirror" in output}
    assert mirrored == fetched and len(fetched) == 10 and "Turning to" in output

    report = (folder / "results/north-sea/report.html").read_text()
    assert "26,000 MW" in report and "Exclusions touch" in report
    repairs = table(folder, "load_repairs", "north-sea")
    assert repairs[["country", "repair"]].to_numpy().tolist() == [
        ["DK", "spike_or_drop"],
        ["DK", "lower_source"],
        ["GB", "lower_source"],
        ["NL", "lower_source"],
    ]
    load_mw = xr.load_dataset(folder / "resources/north-sea/load.nc")["load_mw"]
    true = pd.read_csv(real_data / "system/load_hourly.csv.gz", index_col=0, parse_dates=True)
    true = true.loc["2017-01-01", load_mw["country"].to_numpy()].resample("3h").mean()
    scale = (load_mw[:8] / true.to_numpy()).to_numpy()  # to the demand of the planning year
    assert scale == pytest.approx(np.tile(scale[0], (8, 1)), rel=1e-6)
    assert ((scale > 1) & (scale < 2.5)).all()
    sites = table(folder, "sites", "north-sea")
    assert set(sites["country"]) == {"BE", "DE", "DK", "GB", "NL", "NO"}
    assert sites["wake_loss"].max() > 0.05
    assert set(table(folder, "candidates", "north-sea")["foundation"]) == {"fixed", "floating"}


@pytest.mark.slow
def test_the_paper_runs_the_same_way(tmp_path, real_data):
    (folder := tmp_path / "study").mkdir()
    period = Period.parse("2010-01-01..2010-01-02")
    short = [f"period={period}", "experiments.sweeps=[]", "experiments.sensitivity=null"]
    short += ["siting.partitions=[country]", "siting.schemes=[prod]"]
    with mirror(real_data, tmp_path / "mirror", period, (-20, 30, 37, 75)) as site:
        run = ["run", "--example", "paper", *settings(*short), "--cores", "1"]
        windsite(folder, *run, environment=site.environment)
    assert table(folder, "sites", "paper")["country"].nunique() == 19
    assert (folder / "results/paper/report.html").exists()


REAL_ERA5 = {
    "cfgrib_horns_rev_2006_2008.nc": {
        "countries": ["DK"],
        "period": "2006-01-30..2006-02-02",
        "screening": {"bounds": [7.75, 55.5, 8, 55.75], "min_shore_distance_nm": 0},
        "inputs": {"runoff": "none"},
    },
    "atlite_cutout_portugal.nc": {
        "countries": ["PT"],
        "period": "2019-05-02",
        "screening": {"bounds": [-10.25, 36, -5.25, 43]},
        "inputs": {"runoff": "weather"},
    },
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(("name", "remote"), [*zip(REAL_ERA5, (True, False), strict=True)])
def test_real_era5_gives_the_same_study_as_a_file_and_as_a_store(tmp_path, real_data, name, remote):
    file, study = real_data / "weather/era5_samples" / name, REAL_ERA5[name]
    weather = xr.load_dataset(file).drop_encoding()
    chunks = dict(zip(weather.sizes, [500, 7, 7], strict=False)) | {"time": 500}
    weather.chunk(chunks).to_zarr(tmp_path / "era5.zarr", zarr_format=2 if remote else 3)
    in_2017 = {"load": "load_hourly", "onshore": "profiles_2017/onshore", "pv": "profiles_2017/pv"}
    inputs = study["inputs"] | {
        "zones": f"{real_data}/geo/eez.geojson",
        "bathymetry": f"{real_data}/geo/bathymetry.nc",
        "farms": "none",
        **{
            k: {"path": f"{real_data}/system/{v}.csv.gz", "from_year": 2017}
            for k, v in in_2017.items()
        },
    }
    siting = {"schemes": ["prod"], "partitions": ["country"]}
    siting["counts"] = dict.fromkeys(study["countries"], 2)
    with serving(Website(tmp_path)) as site:
        store = f"{site.url}/era5.zarr" if remote else "era5.zarr"
        for label, source in {"file": str(file), "store": store}.items():
            config = {"name": label, "siting": siting, "inputs": inputs | {"weather": source}}
            write_config(tmp_path, study | config)
            environment = {"NO_PROXY": "127.0.0.1"}
            windsite(tmp_path, "run", "study.yaml", "--cores", "1", environment=environment)
    for kind, columns in {"sites": slice(None), "systems": ["total_cost_meur"]}.items():
        one, other = (table(tmp_path, kind, label).loc[:, columns] for label in ("file", "store"))
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert "The weather was read from" in (tmp_path / "results/store/report.html").read_text()
    assert not list(tmp_path.glob("resources/gathered/*"))
