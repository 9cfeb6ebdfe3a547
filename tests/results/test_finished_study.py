"""The tables of a whole study with downtime, wakes and cable losses, against their definitions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import is_color_like
from support.studies import table

from windsite.network.network_file import read_network
from windsite.results.figures.residual_demand import shown_series
from windsite.results.store import load_findings

RELEASED = Path(__file__).parents[1] / "stored/format-1-cab7faa/results/stored/tables"
HOURS = 48


@pytest.fixture(scope="module")
def findings(finished_study):
    return load_findings(finished_study / "results/small/findings.nc")


@pytest.fixture(scope="module")
def built(findings):
    """The sites that hold anything, with their capacity factors."""
    sites = findings.sites[["scheme", "site", "delivered_capacity_factor"]]
    return findings.built.merge(sites).query("built_mw > 1")


def test_released_columns_keep_their_places(finished_study):
    for path in RELEASED.glob("*.csv"):
        if (
            path.stem == "why_sites"
            and not (finished_study / "results/small/tables" / path.name).exists()
        ):
            continue
        released = list(pd.read_csv(path).drop(columns="synthetic_inputs"))
        assert list(table(finished_study, path.stem))[: len(released)] == released, path.name


def test_gross_less_each_loss_in_turn_is_what_arrives(findings):
    sites = findings.sites.merge(findings.candidates[["site", "cable_loss"]])
    assert (sites.wake_loss > 0).all() and (sites.cable_loss > 0).all()
    net = sites.gross_capacity_factor * 0.97 * (1 - sites.wake_loss)
    np.testing.assert_allclose(sites.net_capacity_factor, net, rtol=1e-5)
    np.testing.assert_allclose(sites.delivered_capacity_factor, net * (1 - sites.cable_loss), 1e-5)


def test_delivered_output_is_what_the_sized_network_was_given(findings, built):
    available = (built.energy_gwh + built.curtailed_gwh) * 1e3 / built.built_mw / HOURS
    np.testing.assert_allclose(built.delivered_capacity_factor, available, rtol=1e-4)
    both = findings.site_values.merge(built[["scheme", "site", "delivered_capacity_factor"]])
    assert len(both) and (both.full_load_hours > both.delivered_full_load_hours).all()
    hours = 8760 * both.delivered_capacity_factor
    np.testing.assert_allclose(both.delivered_full_load_hours, hours, rtol=1e-4)


def test_comps_runs_stand_beside_windows_counted_as_its_search_counts_them(
    findings, finished_study
):
    comp = findings.siting.set_index("scheme").loc["comp"]
    searched = xr.load_dataset(next(finished_study.glob("resources/small/siting/comp_*")))
    assert comp.covered_windows_without_wakes == searched.run_covered.max()


def test_wake_transfers_add_up_to_each_countrys_whole_loss(findings, built):
    """The whole follows from the mean capacity factors, with no sharing and no prices."""
    unwaked_gwh = (built.energy_gwh + built.curtailed_gwh) / (1 - built.wake_loss)
    whole = (unwaked_gwh * built.wake_loss_as_built).groupby([built.scheme, built.country]).sum()
    parts = findings.wake_transfers.groupby(["scheme", "to_country"]).lost_gwh.sum()
    np.testing.assert_allclose(parts, whole, rtol=1e-3)
    np.testing.assert_allclose(parts, built.groupby(["scheme", "country"]).wake_loss_gwh.sum())
    assert findings.wake_transfers.eval("from_country != to_country").any()


def test_profits_follow_from_the_optimum(built):
    """A site that is neither full nor at its least earns just its cost, and a full one no less."""
    new = built[(built.new_mw > 1) & (built.built_mw - built.new_mw < 1e-3)]
    margin = new.profit_meur / new.cost_meur
    assert len(new) and (margin > -1e-3).all()
    assert (margin[new.built_mw < new.potential_mw - 1].abs() < 1e-3).all()
    for_energy = built.capture_price_eur_per_mwh * built.energy_gwh / 1e3
    np.testing.assert_allclose(built.revenue_meur, for_energy + built.reserve_revenue_meur)


def test_the_countries_and_the_plotted_output_add_up_to_the_sized_system(findings):
    offshore = findings.technologies.query("group == 'offshore'").set_index("scheme").sort_index()
    totals = findings.targets.groupby("scheme")[["built_gw", "existing_gw"]].sum()
    np.testing.assert_allclose(totals.built_gw, offshore.capacity, atol=1e-5)
    np.testing.assert_allclose(
        totals.built_gw - totals.existing_gw, offshore.new_capacity, atol=1e-5
    )
    mw = shown_series(findings, "country").offshore_mw.sum("country").mean(["time", "partition"])
    twh = mw.to_series().sort_index() * HOURS / 1e6
    np.testing.assert_allclose(twh, offshore.energy_twh + offshore.curtailed_twh, rtol=1e-4)


def test_the_maps_have_the_zones(findings):
    assert list(findings.areas.kind) == ["zone"]


def test_a_saved_network_can_be_plotted_by_carrier_foundation_and_connection(finished_study):
    network = read_network(next(finished_study.glob("results/small/networks/cost_*")))
    assert network.carriers.nice_name["offshore"] == "Offshore wind"
    assert all(network.carriers.nice_name) and all(map(is_color_like, network.carriers.color))
    sites = network.generators.query("carrier == 'offshore' and p_nom_extendable")
    assert set(sites.foundation) <= {"fixed", "floating"} and set(sites.connection) <= {"AC", "DC"}


def test_the_cables_cost_what_the_sites_pay_for_their_connections(findings, finished_study):
    yearly = findings.cables.groupby("scheme").cost_meur_per_year.sum()
    paid = table(finished_study, "offshore_costs").set_index("scheme").connection_meur.sort_index()
    np.testing.assert_allclose(yearly * HOURS / 8760, paid, rtol=1e-3)
    assert findings.cables.wkt.str.startswith("LINESTRING").all()
