"""Hubs in a channel with NL to the south and DK to the north, through the steps that price them."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from windsite.config.sections import Connection
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.frames import frame_to_dataset
from windsite.io.stamped import write_dataset
from windsite.io.tables.options import InputFile
from windsite.sites.grid import distance_km
from windsite.sites.landfall import add_landfall
from windsite.sites.options import Options
from windsite.workflow.steps.connections import build_connections
from windsite.workflow.steps.costs import build_costs, price_sites

SHAPES = [shapely.box(0, 52, 8, 54), shapely.box(0, 56, 8, 58)]
LAND = gpd.GeoDataFrame({"country": ["NL", "DK"]}, geometry=SHAPES, crs=4326)
SITES = pd.DataFrame(
    {"lon": [2.0, 2.3, 2.15, 6.0], "lat": [54.9, 54.9, 54.95, 54.2], "legacy_mw": [0, 0, 50.0, 0]},
    pd.Index(["west", "east", "built", "inshore"], name="site"),
).assign(country="NL", potential_mw=1000.0, depth_m=30.0)


@pytest.fixture
def priced(tmp_path):
    LAND.to_file(tmp_path / "land.geojson")
    sites, connections, costs = (tmp_path / f"{name}.nc" for name in ("sites", "ways", "costs"))
    write_dataset(frame_to_dataset(add_landfall(SITES, LAND, 5000)), sites)
    write_dataset(build_costs(None, {}), costs)

    def build(own_hubs=None, earlier=None, **settings):
        files = {"outlines": InputFile(path=tmp_path / "land.geojson")}
        if own_hubs:
            (tmp_path / "hubs.csv").write_text(own_hubs)
            files["hubs"] = InputFile(path=tmp_path / "hubs.csv")
        if earlier:
            write_dataset(earlier.to_dataset(), tmp_path / "earlier.nc")
            files["previous_options"] = tmp_path / "earlier.nc"
        settings = Connection(topology="meshed", **settings)
        write_dataset(build_connections(sites, ["DK", "NL"], settings, 5000, **files), connections)
        options = price_sites(sites, connections, costs, site_costs="by_site", discount_rate=0)
        return Options.from_dataset(options)

    return build


@pytest.mark.parametrize("routing", ["straight", "sea"])
def test_a_hub_goes_among_the_far_sites_and_reaches_both_shores(priced, routing):
    options = priced(hubs=1, routing=routing)
    cables, ways = options.hub_cables, options.connections.table
    assert sorted(cables["bus"]) == ["DK", "NL"] and set(cables["lat"]) == {54.9}
    assert ways.loc[ways["bus"] == "NL hub 1", "site"].tolist() == ["west", "east"]
    assert set(options.by_site()["bus"]) == {"NL"}


def test_the_way_through_a_hub_pays_for_each_converter_once(priced):
    """With the hub on the site, it costs and loses what a direct DC connection does."""
    options, costs = priced("name,lon,lat\nMid,2,54.9\nEast,5,55\n"), Costs.build()
    cables, ways = options.hub_cables, options.connections.table.set_index(["site", "bus"])
    direct, join, cable = ways.loc["west", "NL"], ways.loc["west", "Mid"], cables.loc["Mid - NL"]
    assert direct["current"] == "DC"
    through = join["connection_eur_per_mw_year"] + cable["eur_per_mw_year"]
    assert through == pytest.approx(direct["connection_eur_per_mw_year"], rel=1e-4)
    assert join["cable_efficiency"] * cable["efficiency"] == pytest.approx(
        direct["cable_efficiency"], rel=1e-5
    )
    per_km = costs.new_eur_per_mw_year("offshore_dc_sea_cable", 0)
    between = 1.25 * distance_km(2, 54.9, 5, 55) * per_km
    assert cables.loc["Mid - East", "eur_per_mw_year"] == pytest.approx(between)


def test_a_hub_stays_where_it_is_along_a_pathway(priced):
    earlier = priced("name,lon,lat\nMid,4,55\n")
    assert set(priced(earlier=earlier).hub_cables["lon"]) == {4}
    with pytest.raises(InputError, match="'Mid' was elsewhere"):
        priced("name,lon,lat\nMid,5,55\nNew,3,55\n", earlier=earlier)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Dry,2,53,NL", "the hub 'Dry' is on land"),
        ("Abroad,2,55,FR", "the hub 'Abroad' is in a country with no bus"),
        ("DK,2,55,DK", "the hub 'DK' has the name of a bus"),
        ("Lost,-40,30,NL", "the hub 'Lost' is too far"),
        ("Twin,2,55,NL\nTwin,3,55,NL", "Twin.* is listed twice"),
    ],
)
def test_a_hub_that_cannot_be_used_is_named(priced, row, message):
    with pytest.raises(InputError, match=message):
        priced(f"name,lon,lat,country\n{row}\n")
