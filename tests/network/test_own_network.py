"""A user's network as the base network."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.own_networks import HOURS, own_network, write_own_study
from support.studies import write_config
from support.systems import generators_for, make_inputs, make_sites

from windsite.cli.main import main
from windsite.common.network_outline import read_outline, warn_of_later_farms
from windsite.common.notes import collect_notes
from windsite.common.period import Period, snapshot_ends
from windsite.config.load import validate
from windsite.config.sections import Model
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.stamped import Record
from windsite.network import own_network as own
from windsite.network.built_in import built_in_network
from windsite.network.design import fix_design
from windsite.network.horizon import at_snapshots, during
from windsite.network.network_file import write_network
from windsite.network.policy import reserve_rows
from windsite.network.sites import add_existing_farms, with_sites
from windsite.network.solving.solve import solve
from windsite.sites.geography import read_outlines
from windsite.sites.landfall import add_landfall

NO_POLICY = {"co2_reduction": None, "reserve_margin": None, "shedding_eur_per_mwh": None}
NO_FARMS = pd.DataFrame({"country": [], "legacy_mw": []})


def prepared(folder, network=None, **model):
    (network or own_network()).export_to_netcdf(folder / "network.nc")
    return own.own_network(folder / "network.nc", ["DE", "NL"], Model(**NO_POLICY | model))


def test_the_network_sets_the_defaults_and_gets_no_policy_unasked(tmp_path):
    settings = write_own_study(tmp_path)
    study = validate(settings)
    assert (study.countries, study.period, study.step_hours) == (
        ["DE", "NL"],
        "2013-03-01..2013-03-02",
        1,
    )
    assert {name: getattr(study.model, name) for name in NO_POLICY} == NO_POLICY
    asked = validate(settings | {"model": {"reserve_margin": 0.2}, "period": 2013})
    assert asked.model.reserve_margin == 0.2 and validate(asked.model_dump(mode="json")) == asked


def without_dates(n):
    n.snapshots = range(len(n.snapshots))


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda n: n.buses.pop("country"), {}, "no country"),
        (lambda n: n.buses.update(n.buses[["x", "y"]][:1] * 0), {}, "'DE0 0', with no position"),
        (lambda n: n.set_investment_periods([2030, 2040]), {}, "investment periods"),
        (lambda n: n.set_scenarios(["wet", "dry"]), {}, "scenarios"),
        (without_dates, {}, "no dates"),
        (lambda n: None, {"period": 2017}, "does not cover the snapshots"),
        (lambda n: None, {"countries": ["DE", "FR"]}, "no electric bus in FR"),
        (
            lambda n: n.add(
                "GlobalConstraint", "cap", type="operational_limit", carrier_attribute="offwind-dc"
            ),
            {},
            "'cap' limits offshore wind",
        ),
    ],
)
def test_check_names_what_is_wrong_with_a_network(tmp_path, capsys, change, settings, message):
    change(network := own_network())
    config = write_config(tmp_path, write_own_study(tmp_path, network) | settings)
    assert main(["check", str(config), "--directory", str(tmp_path)]) == 1
    assert message in capsys.readouterr().err


def test_a_file_that_is_no_network_is_named(tmp_path):
    (tmp_path / "text.nc").write_text("bus,x")
    xr.Dataset({"wind": ("time", [1.0])}).to_netcdf(tmp_path / "wind.nc")
    for name, message in (("text", "no NetCDF"), ("wind", "no PyPSA network"), ("x", "not exist")):
        with pytest.raises(InputError, match=message):
            read_outline(tmp_path / f"{name}.nc")


def test_a_site_feeds_the_bus_of_its_own_country_nearest_to_its_landfall(tmp_path):
    own_network().export_to_netcdf(tmp_path / "network.nc")
    outline = read_outline(tmp_path / "network.nc")
    # The first lands nearer to the Dutch bus, and the second lies nearer to another than it lands.
    sites = pd.DataFrame(
        {"country": "DE", "lon": [6.5, 10.5, 7], "lat": 54.5, "bus": [None, None, "DE0 1"]}
    ).assign(landfall_lon=[7.0, 12.5, 7.0], landfall_lat=[53.4, 54.4, 53.4])
    connected = add_landfall(sites, read_outlines(None), 5000, network=outline)
    assert connected["bus"].tolist() == ["DE0 0", "DE0 1", "DE0 1"]
    with pytest.raises(InputError, match="'NL0 0 H2', which is no electric bus"):
        add_landfall(sites.assign(bus="NL0 0 H2"), read_outlines(None), 5000, network=outline)


@pytest.mark.parametrize(("listed_mw", "kept_mw"), [(0, 200), (150, 50), (500, 0)])
def test_existing_capacity_counts_once(tmp_path, listed_mw, kept_mw):
    with collect_notes() as notes:
        base = prepared(tmp_path)
        legacy = pd.DataFrame({"country": ["DE", "NL"], "legacy_mw": [listed_mw, 70]})
        add_existing_farms(base, NO_FARMS, None, legacy, Costs.build())
    offshore = base.generators[base.generators["carrier"].str.startswith("off")]
    assert offshore["p_nom"].sum() == kept_mw and not offshore["p_nom_extendable"].any()
    assert "2 offshore generators (offwind-ac, offwind-dc)" in notes[0] and "200 MW" in notes[0]
    after_mw = max(200, listed_mw)
    assert f"from 200 MW in your network to {after_mw + 70} MW in the study" in notes[1]
    assert notes[1].startswith("Warning") and f"(DE 200 to {after_mw}, NL 0 to 70 MW)" in notes[1]


def test_farms_built_after_the_networks_year_are_named(tmp_path):
    own_network().export_to_netcdf(tmp_path / "network.nc")
    farms = pd.DataFrame(
        {
            "country": ["DE", "DE", "NL", "NL"],
            "capacity_mw": [60, 400, 700, 100],
            "start_year": [2013, 2014, np.nan, np.nan],
            "stage": ["production", "production", "approved", "production"],
        }
    )
    with collect_notes() as notes:
        for listed in (farms, farms[:1], farms[["country", "capacity_mw"]]):
            warn_of_later_farms(listed, read_outline(tmp_path / "network.nc"))
    (warning,) = notes
    assert "1,100 MW" in warning and "after 2013" in warning and "DE 400 MW, NL 700 MW" in warning


def test_sites_are_priced_for_the_networks_hours_and_an_unlike_cost_is_named(tmp_path):
    base, times = prepared(tmp_path), pd.date_range("2013-03-01", periods=48, freq="h")
    output = xr.DataArray([np.arange(48) / 100], {"site": ["a"], "time": times})
    table = pd.DataFrame({"bus": "DE0 0", "potential_mw": 9.0, "legacy_mw": 0.0}, ["a"])
    with collect_notes() as notes:
        sites = generators_for(base, table, output, Costs.build(), Model())
    assert sites.table["capital_cost"].item() == pytest.approx(124_350 * 48 / 8760, rel=1e-4)
    assert sites.availability[0, :3] == pytest.approx([0.01, 0.03, 0.075])
    assert "offshore wind from 200,000" in notes[0]
    with collect_notes() as notes:
        generators_for(base, table, output, Costs.build(), Model(discount_rate=0.07))
    assert notes == []


@given(st.lists(st.integers(1, 30), min_size=2, max_size=12), st.integers(0, 99))
def test_snapshots_keep_a_sites_energy(hours, seed):
    class Network:
        snapshots = pd.Timestamp("2013") + pd.to_timedelta(np.cumsum(hours) - hours, unit="h")
        snapshot_weightings = pd.DataFrame({"stores": hours})

    hourly = np.random.default_rng(seed).random((2, sum(hours)))
    times = pd.date_range("2013", periods=sum(hours), freq="h")
    means = at_snapshots(xr.DataArray(hourly, {"site": ["a", "b"], "time": times}), Network)
    assert means @ hours == pytest.approx(hourly.sum(axis=1))


def test_a_day_that_stands_for_a_year_lasts_a_day():
    starts = pd.date_range("2013", periods=24, freq="h")
    assert snapshot_ends(starts, np.full(24, 365.0)).equals(starts + pd.Timedelta(hours=1))


def test_a_part_of_the_snapshots_gets_its_part_of_costs_and_budgets(tmp_path):
    whole = prepared(tmp_path)
    day = during(whole.copy(), Period.parse("2013-03-02"))
    assert day.snapshot_weightings["objective"].tolist() == HOURS[5:].tolist()
    assert day.lines["capital_cost"].tolist() == pytest.approx(
        (whole.lines["capital_cost"] / 2).tolist()
    )
    assert day.global_constraints["constant"].item() == 6000


def test_policy_is_added_on_request_and_a_design_fixes_lines_too(tmp_path):
    network = prepared(tmp_path, co2_reduction=0.5, reserve_margin=0.1, shedding_eur_per_mwh=999)
    assert set(network.global_constraints.index) == {"CO2Limit", "co2_cap"}
    assert (network.generators["carrier"] == "shedding").sum() == 3
    germany = reserve_rows(network)[0]
    peak_mw = network.loads_t.p_set[["DE0 0", "DE0 1"]].sum(axis=1).max()
    assert germany.rhs == pytest.approx(1.1 * peak_mw)
    assert set(germany.terms["Generator"]) == {
        "DE0 0 CCGT",
        "DE0 1 CCGT",
        "DE0 0 existing offshore",
    }
    fixed = network.copy()
    solve(network)
    fix_design(fixed, network)
    assert not fixed.lines["s_nom_extendable"].any() and fixed.global_constraints.empty
    assert fixed.lines["s_nom"].tolist() == pytest.approx(
        network.lines["s_nom_opt"].tolist(), abs=1e-3
    )


def test_the_co2_cap_of_a_sector_network_holds(tmp_path):
    n = own_network()
    n.remove("GlobalConstraint", "CO2Limit")
    n.carriers["co2_emissions"] = 0.0
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["co2 atmosphere", "gas"], carrier=["co2", "gas"])
    n.add("Store", "co2 atmosphere", bus="co2 atmosphere", carrier="co2", e_nom=1e9, e_min_pu=-1)
    n.add("Generator", "gas", bus="gas", p_nom=1e5, marginal_cost=1)
    n.add(
        "Link",
        "OCGT",
        bus0="gas",
        bus1="NL0 0",
        bus2="co2 atmosphere",
        efficiency=0.4,
        efficiency2=0.2,
        p_nom=1e4,
    )
    n.add(
        "GlobalConstraint",
        "CO2Limit",
        type="co2_atmosphere",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=500,
    )
    solve(base := prepared(tmp_path, n))
    assert base.stores_t.e["co2 atmosphere"].iloc[-1] == pytest.approx(500, rel=1e-5)


def test_our_base_network_given_back_is_the_same_system(tmp_path):
    plant = {"DE": {"co2_1990_mt": 9.0, "nuclear_mw": 100}, "NL": {"co2_1990_mt": 4.0}}
    load = {"DE": [900, 700, 1200, 800], "NL": [300, 500, 400, 350]}
    inputs = make_inputs(load, plant=plant, links=[("DE", "NL", "AC", 100.0, 300.0)])
    rows = {"a": ("DE", 2000, 300, [0.9, 0.1, 0.3, 0.6]), "b": ("NL", 900, 0, [0.2, 0.8, 0.5, 0.1])}
    table, output = make_sites(inputs, rows)
    farms = pd.DataFrame({"bus": ["NL"], "country": "NL", "legacy_mw": 50.0, "weather_of": "b"})
    write_network(base := built_in_network(inputs, Model()), tmp_path / "base.nc", Record())
    given_back = own.own_network(tmp_path / "base.nc", ["DE", "NL"], Model(**NO_POLICY))
    costs = []
    for network, outline in ((base, None), (given_back, read_outline(tmp_path / "base.nc"))):
        add_existing_farms(network, farms, output, table[:1], inputs.costs)
        sites = add_landfall(
            table.assign(lon=5.0, lat=55.0), read_outlines(None), 5000, network=outline
        )
        sized = with_sites(network, generators_for(network, sites, output, inputs.costs, Model()))
        costs.append(solve(sized).objective)
    assert costs[0] == pytest.approx(costs[1], rel=1e-7)
