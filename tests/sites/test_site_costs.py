import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from windsite.common.notes import collect_notes
from windsite.config.sections import Model
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.sites.costs import PART_COLUMNS, priced_options

BY_SITE = Model(site_costs="by_site")
COSTS = Costs.build()


def price(settings=BY_SITE, costs=COSTS, **columns):
    sites = pd.DataFrame(columns).rename(index="s{}".format).assign(bus="DK", potential_mw=1)
    return priced_options(sites, costs, settings.site_costs, settings.discount_rate).by_site()


def test_a_near_and_a_far_site_worked_by_hand():
    near, far = price(depth_m=[20, 200], landfall_km=[40, 400]).to_dict("records")
    assert (near["foundation"], near["current"]) == ("fixed", "AC")
    cable_km = 1.25 * 40 + 20
    assert near["capex_eur_per_kw"] == pytest.approx(1319 + 377 + 676 + 3.59 * cable_km)
    connection = 676 / 40 + 10.1 + cable_km * (3.59 / 40 + 0.09)
    assert [near[part] / 1000 for part in PART_COLUMNS] == pytest.approx(
        [1319 / 25 + 49.11, 377 / 25, connection]
    )
    assert near["cable_efficiency"] == pytest.approx(0.9848, abs=1e-4)
    assert (far["foundation"], far["current"]) == ("floating", "DC")
    assert far["capex_eur_per_kw"] == pytest.approx(1319 + 1332 + 851 + 2.56 * 500 + 3.24 * 20)
    assert far["cable_efficiency"] == pytest.approx(0.9682, abs=1e-4)


@given(st.floats(0, 999), st.floats(0, 600), st.floats(0, 300), st.sampled_from([0, 0.07]))
def test_a_delivered_mw_never_gets_cheaper_further_out_or_deeper(depth_m, km, more, rate):
    settings = Model(site_costs="by_site", discount_rate=rate)
    priced = price(
        settings, depth_m=[depth_m, depth_m + more, depth_m], landfall_km=[km, km, km + more]
    )
    delivered = (priced["eur_per_mw_year"] / priced["cable_efficiency"]).to_numpy()
    assert (delivered[1:] >= delivered[0] * (1 - 1e-12)).all()
    np.testing.assert_allclose(priced[PART_COLUMNS].sum(axis=1), priced["eur_per_mw_year"])


def test_the_table_s_rows_can_be_replaced():
    changes = {"offshore_fixed": {"max_depth": 80}, "offshore_dc_station": {"capex": 0, "fom": 0}}
    own = price(costs=Costs.build(overrides=changes), depth_m=[70], landfall_km=[10]).iloc[0]
    assert (own["foundation"], own["current"]) == ("fixed", "DC")


def test_a_user_s_offshore_capex_is_the_plant_in_shallow_water():
    def capex(**rows):
        costs = Costs.build(overrides={name: {"capex": value} for name, value in rows.items()})
        return price(costs=costs, depth_m=[20], landfall_km=[40])["capex_eur_per_kw"].item()

    connection = 676 + 3.59 * 70
    with collect_notes() as notes:
        assert capex(offshore=2115) == pytest.approx(2115 + connection)
        assert capex(offshore=2115, offshore_turbine=1000) == pytest.approx(1377 + connection)
    assert "come on top" in notes[0] and "not used" in notes[1]
    with pytest.raises(InputError, match="less than a foundation"):
        capex(offshore=2.1)


def test_the_flat_cost_grows_only_by_the_way_to_a_distant_bus():
    flat = price(Model(), land_km=[np.nan, 10, 96])
    extra = 100 * (3590 / 40 + 90)
    assert (flat["eur_per_mw_year"] - 124_353.2).tolist() == pytest.approx([0, 0, extra], abs=1e-6)
    assert (flat["cable_efficiency"] == 1).all()


def test_a_stated_investment_stands_and_needs_no_depth():
    priced = price(depth_m=[None, 20], landfall_km=[None, 40], capex_eur_per_kw=[2500, None])
    assert priced["eur_per_mw_year"]["s0"] == pytest.approx(100_000 + 49_110)
    assert priced["capex_eur_per_kw"].tolist() == pytest.approx([2500, 2623.3])
    with pytest.raises(InputError, match="in EUR per kW"):
        price(capex_eur_per_kw=[2.5e6])
    with collect_notes() as notes:
        price(Model(), capex_eur_per_kw=[2500])
    assert "not used" in notes[0]


@pytest.mark.parametrize("column", ["depth_m", "landfall_km"])
@pytest.mark.parametrize("value", [None, -30])
def test_a_missing_depth_or_landfall_is_an_error(column, value):
    with pytest.raises(InputError, match=f"no {column} .* 's1'"):
        price(**{"depth_m": [20, 20], "landfall_km": [40, 40]} | {column: [30, value]})
