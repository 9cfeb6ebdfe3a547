"""Units in headings, headers of several rows, unused columns and impossible sizes."""

import pytest
from support.inputs import hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.readers.costs import read_costs
from windsite.readers.gap_filling import load_series
from windsite.readers.places import read_sites
from windsite.readers.plants import read_farms, read_hydro_plants
from windsite.readers.system_tables import read_capacities, read_links
from windsite.readers.timeseries import read_series


def site_with(folder, heading, value):
    return read_sites(saved(folder, f'site,lon,lat,country,"{heading}"\nA,3,54,NL,{value}\n'))


@pytest.mark.parametrize(
    ("column", "value", "spellings"),
    [
        ("capex_eur_per_kw", 9000, "CAPEX (EUR/kW)=9000; capex_eur_kw=9000; Capex [M€/MW]=9"),
        ("capex_eur_per_kw", 9000, "capex in € per kW=9000; CAPEX (EUR2020/MW)=9e6"),
        ("capex_eur_per_kw", 9000, "Investment (Mio. EUR/MWel)=9; capex (kEUR kW-1)=9"),
        ("depth_m", 30.48, "Water depth (ft)=100; Depth, metres=30.48; depth_km=0.03048"),
        ("landfall_km", 18.52, "Landfall (NM)=10; landfall [m]=18520"),
        ("area_km2", 5, "Area (km²)=5; area (ha)=500; Area [sq km]=5; area_m^2=5e6"),
        ("density_mw_per_km2", 6, "Density (W/m²)=6; density (kW/ha)=60"),
        ("potential_mw", 500, "Potential (GW)=0.5; kW potential=5e5; p_nom_max [megawatts]=500"),
        ("legacy_mw", 500, "Existing (MWe)=500; Bestand (GW) / Existing (GW)=0.5"),
    ],
)
def test_a_unit_in_a_heading_is_converted(tmp_path, column, value, spellings):
    for spelling in spellings.split("; "):
        assert site_with(tmp_path, *spelling.split("="))[column][0] == pytest.approx(value)


@pytest.mark.parametrize(
    "heading",
    ["CAPEX (USD/kW)", "capex_gbp_per_kw", "CAPEX (M€)", "Capex (EUR/kW/a)", "Potential (GWh)"],
)
def test_a_unit_that_cannot_be_converted_is_refused(tmp_path, heading):
    with pytest.raises(InputError, match="cannot be converted") as error:
        site_with(tmp_path, heading, 9000)
    assert heading in str(error.value)


@pytest.mark.parametrize(
    ("read", "text", "column"),
    [
        (read_sites, "site,lon,lat,country,potential{}\nA,3,54,NL,{}", "potential_mw"),
        (read_farms, "name,lon,lat,status,capacity{}\nA,3,54,built,{}", "capacity_mw"),
        (
            read_hydro_plants,
            "name,country,type,lon,lat,capacity{}\nA,NO,ror,7,60,{}",
            "capacity_mw",
        ),
        (read_links, "bus0,bus1,carrier,capacity{}\nA,B,AC,{}", "capacity_mw"),
        (read_capacities, "country,nuclear{}\nFR,{}", "nuclear_mw"),
    ],
)
def test_every_reader_converts_checks_and_names_what_it_leaves(tmp_path, read, text, column):
    with collect_notes() as notes:
        table = read(saved(tmp_path, text.format(" [kW],Owner,Age", "90000,Acme,3\n")))
    assert table[column].tolist() == [90]
    assert "input.csv: columns not used: 'Owner', 'Age'." in notes
    with pytest.raises(InputError, match=r"kW|unit|nuclear_mw"):
        read(saved(tmp_path, text.format("", "90000\n")))


def test_a_heading_without_its_unit_is_pointed_out(tmp_path):
    with collect_notes() as notes:
        site_with(tmp_path, "CAPEX", 9000)
    assert "'CAPEX' (did you mean capex_eur_per_kw?)" in notes[0]


def test_a_site_cannot_hold_more_than_its_area_allows(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*'6000.0' MW per km2"):
        read_sites(saved(tmp_path, "site,lon,lat,country,potential_mw,area_km2\nA,3,54,NL,6e5,100"))


@pytest.mark.parametrize(
    "header",
    [
        "site,lon,lat,country,potential\nLokalizacja,Długość,Szerokość,Kraj,Moc (GW)",
        "Lokalizacja,Długość,Szerokość,Kraj,Moc (GW)\nsite,lon,lat,country,potential",
        "site,lon,lat,country,potential\nUnit,°,°,,GW",
    ],
)
def test_a_header_of_two_rows_is_no_data(tmp_path, header):
    sites = read_sites(saved(tmp_path, f"{header}\nA,3,54,NL,0.5\n"))
    assert sites.to_numpy().tolist() == [["A", 3, 54, "NL", 500]]


def test_records_without_a_header_are_told_so(tmp_path):
    with pytest.raises(InputError, match=r"no header.*site, country, lon, lat"):
        read_sites(saved(tmp_path, "A,3,54,NL\nB,4,54,NL\n"))


@pytest.mark.parametrize(
    "text",
    [
        hourly_csv("2019", **{"DE (W)": [5e10]}),
        hourly_csv("2019", **{"DE [GWel]": [50]}),
        hourly_csv("2019", **{"Germany, gigawatts": [50]}),
        "Values in GW\n" + hourly_csv("2019", DE=[50]),
        "time,country,value,unit\n2019-01-01 00:00,DE,50,GW\n",
        "Time (UTC),Germany (GW)\nZeit,Deutschland\n2019-01-01 00:00,50\n",
    ],
)
def test_units_of_load(tmp_path, text):
    assert load_series([saved(tmp_path, text)], ["DE"], hours("2019", 1), "load").iat[0, 0] == 5e4


def test_a_stated_unit_is_not_believed_if_it_cannot_be_true(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", **{"DE [MW]": [5e7]}))
    with pytest.raises(InputError, match="more than any grid"):
        load_series([file], ["DE"], hours("2019", 1), "load")


def test_units_of_wind_and_names_that_look_like_units(tmp_path):
    columns = {"A [m s-1]": [10], "B (kn)": [3600], "C_mph": [10], "Bank (W)": [1], "Bank (E)": [1]}
    assert read_series(saved(tmp_path, hourly_csv("2019", **columns))).iloc[0].to_dict() == (
        pytest.approx({"A": 10, "B": 1852, "C": 4.4704, "Bank (W)": 1, "Bank (E)": 1})
    )


def test_errors_in_a_cost_table_name_the_file_and_line(tmp_path):
    rows = [
        "OCGT,efficiency,40,1",
        "OCGT,capex,5,USD/kW",
        "OCTG,vom,1,EUR/MWh",
        "CCGT,vom,,EUR/MWh",
    ]
    file = saved(tmp_path, "\n".join(["technology,parameter,value,unit", *rows]), "mine.csv")
    with collect_notes() as notes, pytest.raises(InputError, match="4 problems") as error:
        Costs.build(read_costs(file))
    for line, words in enumerate(["OCGT efficiency", "OCGT capex", "the model", "CCGT vom"], 2):
        assert f"mine.csv, line {line}: {words}" in str(error.value)
    assert "mine.csv, line 2: OCGT efficiency comes to 40" in notes[0]
