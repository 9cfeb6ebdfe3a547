import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from windsite.common.network_outline import Outline, read_outline
from windsite.common.notes import collect_notes
from windsite.config.sections import Connection
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.frames import dataset_to_frame, frame_to_dataset
from windsite.io.stamped import write_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.substations import read_substations
from windsite.sites.connection import check_limits
from windsite.sites.costs import priced_options
from windsite.sites.geography import read_outlines
from windsite.sites.grid import distance_km
from windsite.sites.landfall import add_landfall
from windsite.sites.landings import GridLand
from windsite.sites.routing import SLACK
from windsite.workflow.steps.connections import build_connections

# A channel with NL to the south and DK to the north. NL has an islet.
SHAPES = [shapely.box(0, 52, 4, 54), shapely.box(0.5, 54.6, 0.6, 54.7), shapely.box(0, 56, 4, 58)]
LAND = gpd.GeoDataFrame({"country": ["NL", "NL", "DK"]}, geometry=SHAPES, crs=4326)
SITES = (
    pd.DataFrame(
        {"lon": 2.0, "lat": [54.5, 55.5, 55.4], "legacy_mw": [0, 0, 100.0]},
        ["near", "far", "built"],
    )
    .assign(country="NL", potential_mw=1000.0, depth_m=30.0)
    .rename_axis("site")
)
STATIONS = "name,lon,lat,country,max_mw\n"
BOTH_ROUTINGS = pytest.mark.parametrize("routing", ["straight", "sea"])


@pytest.fixture
def connected(tmp_path):
    LAND.to_file(tmp_path / "land.geojson")

    def build(stations=None, sites=SITES, exclusion=None, **settings):
        write_dataset(frame_to_dataset(add_landfall(sites, LAND, 5000)), tmp_path / "sites.nc")
        files = {"outlines": InputFile(path=tmp_path / "land.geojson")}
        if stations:
            (tmp_path / "stations.csv").write_text(stations)
            files["substations"] = InputFile(path=tmp_path / "stations.csv")
        if exclusion:
            gpd.GeoSeries([exclusion], crs=4326).to_file(tmp_path / "closed.geojson")
            files["exclusions"] = [InputFile(path=tmp_path / "closed.geojson")]
        settings = Connection(**settings)
        found = build_connections(tmp_path / "sites.nc", ["DK", "NL"], settings, 5000, **files)
        return dataset_to_frame(found, "connection").rename(columns={"from_site": "site"})

    return build


def by_site(connections, column):
    return connections.groupby("site")[column].agg(list).to_dict()


@BOTH_ROUTINGS
def test_a_new_site_may_land_abroad_and_its_first_connection_is_at_home(connected, routing):
    home, found = (connected(routing=routing, topology=kind) for kind in ("home", "any"))
    assert by_site(found, "bus") == {"near": ["NL", "DK"], "far": ["NL", "DK"], "built": ["NL"]}
    assert found.drop_duplicates("site")["sea_km"].tolist() == pytest.approx(
        home["sea_km"].tolist()
    )
    slack = SLACK if routing == "sea" else 1
    expected = slack * distance_km(2, 55.5, [2, 2], [54, 56])
    assert by_site(found, "sea_km")["far"] == pytest.approx(expected, rel=0.015)
    assert by_site(connected(routing=routing, topology="any", reach_km=100), "bus")["near"] == [
        "NL"
    ]


@BOTH_ROUTINGS
def test_only_a_limit_makes_a_further_substation_of_the_same_bus_worth_having(connected, routing):
    rows = "A,2,53.9,NL,500\nB,2.5,53.8,NL,\nC,3.5,53.5,NL,\nD,0.2,52.5,NL,900\n"
    found = connected(STATIONS + rows, routing=routing)
    assert by_site(found, "landing")["far"] == ["A", "B"]
    assert by_site(found, "landing_max_mw")["far"] == [500, np.inf]
    first = found.iloc[0]
    assert first["land_km"] == pytest.approx(11.1 * (SLACK if routing == "sea" else 1), rel=0.03)
    assert first["landfall_lat"] == pytest.approx(54, abs=0.003)
    sea, land = (
        shapely.get_coordinates(shapely.from_wkt(first[f"{k}_route"])) for k in ("sea", "land")
    )
    assert [*sea[0], *sea[-1], *land[-1]] == pytest.approx([2, 54.5, *land[0], 2, 53.9])


def test_a_country_with_no_substation_keeps_its_coast_and_an_islet_needs_a_bus(connected):
    with collect_notes() as notes:
        found = connected(STATIONS + "North,2,56.2,DK,\nIslet,0.55,54.65,NL,\n", topology="any")
    assert by_site(found, "landing")["far"] == ["", "North"]
    assert "'Islet'" in notes[0] and "No substation is listed for NL" in notes[1]
    named = connected("name,lon,lat,country,bus\nIslet,0.55,54.65,NL,NL\n")
    assert set(named["landing"]) == {"Islet"}


def test_a_small_country_keeps_its_substations():
    table = pd.DataFrame(
        {"name": ["Valletta", "Gozo"], "lon": [14.5, 14.25], "lat": [35.89, 36.04]}
    )
    table = table.assign(country="MT", bus="", max_mw=np.inf)
    found = GridLand(read_outlines(None), ["MT"], None, 5000).substations(table, "list")
    assert found["landing"].tolist() == ["Valletta"]


def test_a_stated_landfall_is_kept_under_every_setting(connected):
    sites = SITES.assign(landfall_km=[np.nan, 7, np.nan])
    found = connected(STATIONS + "A,2,53.9,NL,\n", sites, routing="sea", topology="any")
    assert by_site(found, "sea_km")["far"] == [7] and by_site(found, "landing")["near"][0] == "A"


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        (STATIONS + "Wet,2,55,NL,\n", "at sea.*'Wet'"),
        (STATIONS + "Abroad,2,53,FR,\n", "no bus in the study: 'Abroad'"),
        (STATIONS + "A,2,53,NL,\nA,3,53,NL,\n", "'A' is listed twice"),
        (STATIONS + "A,2,53,NL,-5\n", "max_mw"),
        ("name,lon,lat,country,bus\nA,2,53,NL,DK\n", "does not have: 'A'"),
    ],
)
def test_a_bad_substation_is_named(connected, stations, message):
    with pytest.raises(InputError, match=message):
        connected(stations)


def test_a_site_with_no_route_is_named(connected):
    ring = shapely.Point(2, 55.5).buffer(0.4) - shapely.Point(2, 55.5).buffer(0.3)
    assert len(connected(exclusion=ring, routing="sea")) == 3
    with pytest.raises(InputError, match=r"site 'far'.*connection\.protected_factor"):
        connected(exclusion=ring, routing="sea", protected_factor="closed")


def test_limits_that_cannot_take_a_target_are_named(connected):
    found = connected(STATIONS + "A,2,53.9,NL,500\nB,3,53.9,NL,300\n")
    check_limits(found, SITES, pd.Series({"NL": 800}))
    with pytest.raises(InputError, match=r"NL needs 801 MW.*\(A, B\) take 800 MW"):
        check_limits(found, SITES, pd.Series({"NL": 801}))


def test_routed_cables_are_priced_by_their_own_length(connected):
    found, costs = (
        connected(STATIONS + "A,2,53.9,NL,\n", routing="sea", topology="any"),
        Costs.build(),
    )
    sites = add_landfall(SITES, LAND, 5000)
    priced = priced_options(sites, costs, "by_site", 0, found).connections.table
    first = priced.iloc[0]
    assert first["current"] == "AC" and first["sea_km"] == found["sea_km"][0]
    assert first["connection_capex_eur_per_kw"] == pytest.approx(
        676 + 3.59 * (first["sea_km"] + found["land_km"][0])
    )
    assert priced["land_km"][1] == 20  # on the Danish coast
    flat = priced_options(sites, costs, "flat", 0, found).connections.table
    further_km = found["sea_km"][1] - found["sea_km"][0]
    assert flat["connection_capex_eur_per_kw"][:2].tolist() == pytest.approx([0, 3.59 * further_km])


def test_the_published_grid_gives_its_ac_substations(real_data):
    table = read_substations(InputFile(path=real_data / "grid/substations.csv.gz"))
    assert len(table) == 6368 - 1727 and table.attrs["whole_grid"]
    assert table["voltage_kv"].min() == 220 and np.isinf(table["max_mw"]).all()


def test_the_grid_is_recognised_in_the_form_of_its_download(tmp_path):
    (tmp_path / "buses.csv").write_text(
        "bus_id,voltage,dc,symbol,under_construction,tags,x,y,country,geometry\n"
        "NL1-220,220,f,Substation,f,NL1,6.1,52.1,NL,POINT (6.1 52.1)\n"
        "way/11-380,380,f,Substation,f,way/11,6.87,53.43,NL,POINT (6.87 53.43)\n"
        "way/12,450,t,Substation,f,way/12,6.86,53.44,NL,POINT (6.86 53.44)\n"
    )
    table = read_substations(InputFile(path=tmp_path / "buses.csv"))
    assert table[["name", "lon", "voltage_kv"]].to_numpy().tolist() == [["way/11-380", 6.87, 380]]


def buses_of(places, buses):
    columns = ["country", "x", "y"]
    network = (
        buses
        if isinstance(buses, Outline)
        else Outline(
            pd.DataFrame(buses, columns).T.astype({"x": float, "y": float}), None, None, {}
        )
    )
    sites = pd.DataFrame(places, ["country", "lon", "lat"]).T.astype({"lon": float, "lat": float})
    return add_landfall(sites, read_outlines(None), 5000, network=network)["bus"].to_dict()


def test_a_cable_feeds_a_bus_on_the_land_where_it_comes_ashore():
    buses = {
        "Jutland": ("DK", 9.6, 56.0),
        "Zealand": ("DK", 12.3, 55.5),
        "Britain": ("GB", -1.5, 52.5),
        "Ulster": ("GB", -6.2, 54.7),
    }
    # Each site lies nearer to the other bus of its country.
    places = {"Jutland": ("DK", 11.2, 56.5), "Britain": ("GB", -5.6, 56.6)}
    places |= {"Ulster": ("GB", -6.6, 55.4), "Zealand": ("DK", 10.95, 55.75)}
    assert buses_of(places, buses) == {name: name for name in places}
    del buses["Ulster"]
    with collect_notes() as notes:
        assert buses_of(places, buses)["Ulster"] == "Britain"
    assert "GB around 55.00N_7.00W" in notes[0]


def test_islands_of_a_clustered_network_take_only_their_own_sites(real_data):
    places = {
        "Costa Brava": ("ES", 3.5, 41.75),
        "Mallorca": ("ES", 2.75, 39.0),
        "Lazio": ("IT", 11.5, 41.75),
        "Sardinia": ("IT", 8.0, 39.5),
        "Sicily": ("IT", 12.25, 37.25),
    }
    found = buses_of(places, read_outline(real_data / "networks/eur-west-20-168.nc"))
    assert list(found.values()) == ["ES0 0", "ES3 0", "IT0 0", "IT1 0", "IT0 0"]
