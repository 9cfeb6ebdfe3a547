"""What a year of a pathway keeps of the offshore wind of earlier years."""

import pandas as pd
import pypsa
import pytest

from windsite.errors import InputError
from windsite.io.frames import frame_to_dataset, read_frame
from windsite.io.stamped import Record, write_dataset
from windsite.network.sites import add_existing_farms
from windsite.sites.existing import on_existing_sites
from windsite.sites.grid import position_label
from windsite.sites.options import Connections, Options, Sites, Siting
from windsite.sites.vintages import (
    VINTAGE_COLUMNS,
    lasting,
    retired_by_cell,
    with_earlier_connections,
    with_vintages,
)

OLD, NEW, EMPTY = (position_label(lon, 55) for lon in (3, 4, 5))
SITES = pd.DataFrame(
    {
        "country": "A",
        "potential_mw": 1000,
        "legacy_mw": [400.0, 0, 0],
        "legacy": [True, False, False],
    },
    [OLD, NEW, EMPTY],
)
FARMS = pd.DataFrame(
    {"lon": [3, 3.1, 3, 4], "lat": 55, "country": "A", "capacity_mw": [100, 200, 100, 30.0]}
).assign(start_year=[2030, 2031, None, 2040])
VINTAGES = pd.DataFrame(
    [(NEW, 2030, 500, 9, 1), (NEW, 2040, 200, 8, 1), (OLD, 2040, 100, 6, 0)],
    columns=list(VINTAGE_COLUMNS),
)


def in_2055():
    return with_vintages(SITES, lasting(VINTAGES, 2055, 25), retired_by_cell(FARMS, 2030, 0.25))


def test_farms_stay_until_their_lifetime_ends():
    assert len(lasting(VINTAGES, 2054, 25)) == 3
    assert in_2055()["legacy_mw"].tolist() == [400 - 100 + 100, 200, 0]
    assert in_2055()["legacy"].tolist() == [True, True, False]


def test_a_small_farm_stays_beside_a_site_that_an_earlier_year_built():
    assert on_existing_sites(FARMS, in_2055(), 0.25).tolist() == [True, True, True, False]


def test_a_built_site_that_is_no_longer_a_candidate_is_named():
    with pytest.raises(InputError, match=f"2030 built on '{NEW}'"):
        with_vintages(SITES.drop(NEW), VINTAGES, pd.Series(dtype=float))


def options(sites, ways, eur):
    rows = pd.DataFrame(ways, columns=["site", "landing"]).assign(bus="A")
    sites = Sites(sites.assign(plant_eur_per_mw_year=5, existing_eur_per_mw_year=2))
    return Options(sites, Connections(rows.assign(connection_eur_per_mw_year=eur)))


def test_a_vintage_keeps_its_connection_and_its_yearly_cost():
    ways = [(OLD, "west"), (NEW, "west"), (EMPTY, "east")]
    earlier = options(SITES, [*ways, (NEW, "east")], eur=3)
    kept = with_earlier_connections(options(in_2055(), ways, eur=1), earlier)
    sites = kept.sites.table
    own = kept.chosen(Siting(sites["existing_connection"])).by_site()
    assert own["landing"].tolist() == ["west", "east", "east"]
    assert own["connection_eur_per_mw_year"].tolist() == [1, 3, 1]
    assert sites["existing_eur_per_mw_year"].tolist() == [(300 * 2 + 100 * 6) / 400, 8, 2]


def test_a_year_may_have_built_nothing(tmp_path):
    none = lasting(VINTAGES, 2100, 25)
    write_dataset(frame_to_dataset(none, "vintages_"), tmp_path / "candidates.nc", Record())
    stored = read_frame(tmp_path / "candidates.nc", "vintage", "vintages_").astype(VINTAGE_COLUMNS)
    sites = with_vintages(SITES, stored, pd.Series(dtype=float))
    ways = [(site, "west") for site in SITES.index]
    kept = with_earlier_connections(options(sites, ways, 1), options(SITES, ways, 3))
    kept = Options.from_dataset(kept.to_dataset()).by_site()
    assert kept["legacy_mw"].tolist() == [400, 0, 0]
    assert kept["existing_connection"].tolist() == [0, 0, 0]
    assert kept["existing_eur_per_mw_year"].tolist() == [2, 2, 2]


def test_what_a_pathway_built_does_not_replace_the_offshore_wind_of_a_user_s_network():
    network = pypsa.Network()
    network.add("Bus", "A", country="A")
    network.add("Generator", "A existing offshore", bus="A", p_nom=1000, existing=1000.0)
    farms = pd.DataFrame({"country": [], "legacy_mw": []})
    add_existing_farms(network, farms, None, in_2055(), None)
    assert network.generators["p_nom"].tolist() == [1000 - 300]
