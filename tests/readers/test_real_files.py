"""Real files, against plain pandas, values read off the files, and published totals."""

import numpy as np
import pandas as pd
import pytest
from support.inputs import hours

from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.gap_filling import load_series
from windsite.readers.geodata import read_geodata
from windsite.readers.places import read_sites
from windsite.readers.plants import read_farms, read_hydro_plants
from windsite.readers.system_tables import read_capacities, read_links
from windsite.readers.timeseries import read_load


@pytest.fixture(scope="module")
def real(real_data):
    return lambda name: InputFile(path=real_data / name)


@pytest.mark.parametrize(
    ("name", "country", "start", "count", "at", "values"),
    [
        ("opsd_singleindex_GR", "GR", "2019-09-30 22:00", 2954, "2019-09-30 22:00", [4410.12]),
        (
            "entsoe_transparency_old_CH",
            "CH",
            "2018-03-19 23:00",
            5424,
            "2018-03-25 00:00",
            [6742, 6650],
        ),
        (
            "entsoe_transparency_old_CH",
            "CH",
            "2018-03-19 23:00",
            5424,
            "2018-10-28 00:00",
            [6585, 6557, 6420],
        ),
        (
            "entsoe_transparency_new_SE",
            "SE",
            "2024-08-31 22:00",
            2185,
            "2024-10-26 23:00",
            [11795, 10680, 11374, 10821],
        ),
        (
            "entsoe_transparency_new_15min_FI",
            "FI",
            "2024-03-14 23:00",
            743,
            "2024-03-14 23:00",
            [9208.075],
        ),
        (
            "entsoe_mhlv_resaved_ES",
            "ES",
            "2023-01-01",
            2160,
            "2023-03-26 01:00",
            [19655, 19190, 19058],
        ),
    ],
)
def test_load_exports(real, name, country, start, count, at, values):
    load = read_load(real(f"system/load_exports/{name}.csv"))
    assert list(load) == [country]
    assert load.index.equals(hours(start, count))
    assert load[country].notna().all()
    assert load[country][hours(at, len(values))].tolist() == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "quantity", "rows"),
    [
        ("system/load_hourly", "load", 26304),
        ("weather/gb_offshore/capacity_factors", "capacity_factor", None),
        ("weather/no_offshore/wind_speed", "wind_speed", None),
        *(
            (f"system/profiles_{year}/{kind}", "capacity_factor", None)
            for year in (2016, 2017)
            for kind in ("onshore", "offshore", "pv")
        ),
    ],
)
def test_plain_series_equal_pandas(real, name, quantity, rows):
    file = real(f"{name}.csv.gz")
    expected = pd.read_csv(file.path, index_col=0, nrows=rows)
    times = hours(expected.index[0].rstrip("Z"), len(expected))
    np.testing.assert_allclose(
        load_series([file.model_copy(update={"spikes": "keep"})], list(expected), times, quantity),
        expected,
        1e-12,
    )


def test_load_of_2018_is_refused_for_its_three_long_gaps(real):
    with pytest.raises(InputError, match=r"(?s)^3 problems.*IT.*744 h.*EE.*747 h.*LV.*1466 h"):
        load_series(
            [real("system/load_hourly.csv.gz")],
            ["DE", "IT", "EE", "LV"],
            hours("2018", 8760),
            "load",
        )


def test_a_long_gap_can_be_filled_from_another_year(real):
    file = real("system/load_hourly.csv.gz")
    patch = InputFile(path=file.path, column="IT", from_year=2017)
    load = load_series([file, patch], ["IT"], hours("2017", 2 * 8760), "load")["IT"]
    assert load["2018-12"].tolist() == load["2017-12"].tolist()
    assert load["2018-11"].tolist() != load["2017-11"].tolist()


def test_runoff_changes_only_in_the_three_overflowed_hours(real):
    file = real("system/runoff_hourly.csv.gz")
    raw = pd.read_csv(file.path, index_col=0)
    runoff = load_series([file], list(raw), hours("2015", len(raw)), "runoff")
    changed = runoff.index[~np.isclose(runoff, raw).all(axis=1)]
    assert changed.equals(hours("2018-10-29 16:00", 3))
    assert (runoff["IT"][changed] > 200).all()


@pytest.mark.parametrize("name", ["gb_offshore/sites", "no_offshore/sites", "national_zones"])
def test_sites_equal_pandas(real, name):
    file = real(f"weather/{name}.csv")
    pd.testing.assert_frame_equal(read_sites(file), pd.read_csv(file.path), check_dtype=False)


def test_links_hydro_plants_and_capacities(real):
    links = read_links(real("system/links.csv"))
    assert links.groupby("carrier")["capacity_mw"].sum().to_dict() == {"AC": 100609, "DC": 30971}
    facts = read_capacities(real("system/capacities.csv"))
    assert facts["nuclear_mw"].sum() == pytest.approx(61550, abs=10)
    plants = read_hydro_plants(real("system/hydro_plants.csv"))
    sums = plants.pivot_table("capacity_mw", "country", "type", "sum").add_suffix("_mw")
    np.testing.assert_allclose(sums.reindex(facts.index).fillna(0), facts[sums.columns], atol=0.1)


@pytest.mark.parametrize(
    ("name", "count"), [("eez", 59), ("countries", 66), ("natura2000_marine", 2152)]
)
def test_geodata(real, name, count):
    shapes = read_geodata(real(f"geo/{name}.geojson"))
    assert (len(shapes), shapes.crs.to_epsg(), shapes.is_valid.all()) == (count, 4326, True)


@pytest.fixture(scope="module")
def farms(real):
    return read_farms(real("geo/wind_farms.csv"))


@pytest.mark.parametrize(
    ("names", "counted_mw"),
    [
        ("Hornsea (?:Project )?1", 1218),
        ("Hornsea Project 2", 1386),
        (r"HKZ|Hollandse Kust \(Zuid", 1540),
        ("Norfolk Boreas", 2100),
        ("Norfolk Vanguard", 2100),
        ("East Anglia Two", 900),
        ("Sea[gG]reen", 1140 + 500),
        ("Belwind|Nobelwind", 165 + 165 + 6),
        ("Thorntonbank|C-Power", 325.2),
        ("Borkum Riffgrund (?:3|West)|OWP West", 240),
        ("Walney (?:Phase )?1", 184),
        ("Bockstigen|Inner Sound|Torr Head|OFTO|Met Mast", 0),
    ],
)
def test_known_defects_are_not_counted(farms, names, counted_mw):
    counted = farms[(farms["defect"] == "") & (farms["status"] != "planned")]
    assert counted["capacity_mw"][counted["name"].str.contains(names)].sum() == counted_mw


def test_no_other_standing_farm_is_flagged(farms):
    standing = farms[
        farms["status"].isin(["production", "construction"]) & (farms["capacity_mw"] > 0)
    ]
    flagged = standing["name"][standing["defect"] != ""]
    known = "Hornsea|HKZ|Belwind|Thorntonbank|Walney Phase 1|Bockstigen|Inner Sound"
    # A misplaced copy, a wave plant, a wave test site, and a copy whose capacity is in GW.
    assert set(flagged[~flagged.str.contains(known)]) == {
        "WindFloat Atlantic",
        "Motriku",
        "Biscay Marine Energy Park (BIMEP)",
        "Vänern",
    }
    assert len(farms) == 1038
