import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from windsite.errors import InputError
from windsite.io.stamped import read_dataset, write_dataset
from windsite.network.sites import site_generators, with_sites
from windsite.sites.options import Connections, Options, Sites, Siting
from windsite.siting.targets import Targets

SITES = pd.DataFrame(
    {
        "carrier": ["offshore", "onwind"],
        "potential_mw": [900, 400],
        "legacy_mw": [100, 0],
        "plant_eur_per_mw_year": [100e3, 80e3],
        "foundation": ["floating", ""],
    },
    ["bank", "hill"],
)
CONNECTIONS = pd.DataFrame(
    [("bank", "DK", "AC", 20e3, 0.99), ("hill", "DK", "", 0, 1), ("bank", "DE", "DC", 46e3, 0.9)],
    columns=["site", "bus", "current", "connection_eur_per_mw_year", "cable_efficiency"],
)
OPTIONS = Options(Sites(SITES), Connections(CONNECTIONS))


def test_several_connections_and_a_choice_of_them_survive_storage(tmp_path):
    write_dataset(OPTIONS.to_dataset(), tmp_path / "options.nc")
    siting = Siting(pd.Series({"bank": 1}), {"scheme": "cost"})
    write_dataset(siting.to_dataset(SITES.index), tmp_path / "siting.nc")
    stored = read_dataset(tmp_path / "options.nc")
    assert stored["connection_eur_per_mw_year"].attrs["units"] == "EUR/MW/year"
    options = Options.from_dataset(stored)
    assert options.by_site()["eur_per_mw_year"].to_dict() == {"bank": 120e3, "hill": 80e3}
    siting = Siting.from_dataset(read_dataset(tmp_path / "siting.nc"))
    assert siting.attrs["scheme"] == "cost"
    chosen = options.chosen(siting).by_site()[["bus", "eur_per_mw_year"]]
    assert chosen.to_dict("index") == {"bank": {"bus": "DE", "eur_per_mw_year": 146e3}}


def test_a_stored_siting_without_connections_takes_the_default_ones():
    stored = xr.Dataset({"selected": ("site", [True, False])}, {"site": SITES.index})
    assert OPTIONS.chosen(Siting.from_dataset(stored)).by_site()["bus"].to_dict() == {"bank": "DK"}


def test_a_generator_has_its_site_s_carrier_and_the_chosen_connection():
    base, times = pypsa.Network(), pd.date_range("2030", periods=2, freq="12h")
    base.set_snapshots(times)
    base.snapshot_weightings.loc[:, :] = 12.0
    base.add("Bus", ["DE", "DK"])
    base.add("Generator", "gas", bus="DE")
    output = xr.DataArray([[0.5, 1], [0.2, 0.3]], {"site": SITES.index, "time": times})
    chosen = OPTIONS.chosen(Siting(pd.Series({"bank": 1, "hill": 0})))
    network = with_sites(base, site_generators(base, chosen, output))
    bank, hill = (network.generators.loc[name] for name in ("bank offshore", "hill onwind"))
    assert (bank["bus"], bank["p_nom_min"], hill["carrier"]) == ("DE", 100, "onwind")
    assert bank["capital_cost"] == pytest.approx(146e3 / 365)
    assert network.generators_t.p_max_pu["bank offshore"].tolist() == pytest.approx([0.45, 0.9])
    assert network.generators["connection"].tolist() == ["", "DC", ""]
    assert network.generators["foundation"].tolist() == ["", "floating", ""]


@pytest.mark.parametrize(
    ("sites", "connections", "message"),
    [
        (SITES.drop(columns="potential_mw"), CONNECTIONS, "no column 'potential_mw'"),
        (SITES.set_axis(["bank", "bank"]), CONNECTIONS, "'bank' is listed twice"),
        (SITES.assign(potential_mw=[900, "many"]), CONNECTIONS, "'hill' needs a potential_mw"),
        (SITES.assign(legacy_mw=[0, 401]), CONNECTIONS, "'hill' needs a legacy_mw"),
        (SITES.assign(legacy=["yes", "no"]), CONNECTIONS, "'bank' needs True or False"),
        (SITES.assign(plant_eur_per_mw_year=[1, np.nan]), CONNECTIONS, "'hill' needs a plant_"),
        (SITES, CONNECTIONS.assign(cable_efficiency=[1, 1, 98]), "'bank' needs a cable_eff"),
        (SITES, CONNECTIONS.assign(bus=["DK", None, "DE"]), "'hill' needs a bus"),
        (SITES, CONNECTIONS[:1], "'hill' has no connection"),
        (SITES[:1], CONNECTIONS, "'hill', which is no site"),
    ],
)
def test_a_faulty_table_is_refused_with_the_site_s_name(sites, connections, message):
    with pytest.raises(InputError, match=message):
        Options(Sites(sites), Connections(connections))


def test_a_siting_cannot_take_a_connection_that_does_not_exist():
    with pytest.raises(InputError, match="connection 1 of 'hill'"):
        OPTIONS.chosen(Siting(pd.Series({"hill": 1})))


def test_targets_by_country_or_pooled_keep_the_legacy_sites():
    table = {"region": ["DK", "DE", "DK", "DK"], "potential_mw": 9, "legacy_mw": [1, 0, 0, 0]}
    sites, counts = Sites(pd.DataFrame(table)), pd.DataFrame({"sites": {"DE": 1, "DK": 2}})
    score = np.array([0, 1, 2, 3])
    assert Targets.for_partition(sites, counts, "country").top(score).tolist() == [1, 1, 0, 1]
    assert Targets.for_partition(sites, counts, "europe").top(score).tolist() == [1, 0, 1, 1]
