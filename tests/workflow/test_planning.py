"""Targets in GW through the whole workflow, along a pathway and beside the baseline."""

import pandas as pd
import pytest
from support.studies import SMALL, WINDSITE, command, write_config

from windsite.network.network_file import read_network

TARGETS_GW = {2030: 9, 2040: 12, 2055: 12}
STUDY = SMALL | {
    "countries": ["NL"],
    "period": "2017-01-01",
    "conversion": {"wakes": "neighbours"},
    "model": {"shedding_eur_per_mwh": None, "co2_reduction": None},
    "siting": {"schemes": ["prod"], "partitions": ["country"], "target_rule": "build"},
    "experiments": {"baseline": True},
    "pathway": {year: {"siting": {"targets_gw": {"NL": gw}}} for year, gw in TARGETS_GW.items()},
}
STUDY["siting"]["targets_gw"] = {"NL": 9}


@pytest.mark.slow
def test_each_year_builds_its_target_on_top_of_what_still_stands(tmp_path):
    synthetic = ["weather", "zones", "bathymetry", "farms", "load", "onshore", "pv"]
    config = write_config(tmp_path, STUDY | {"inputs": dict.fromkeys(synthetic, "synthetic")})
    command([*WINDSITE, "run", config, "--target", "sizing", "--cores", "1"], tmp_path)
    results, name = tmp_path / "results/small", "networks/prod_country_2017-01-01.nc"
    years = {
        year: read_network(results / f"pathway/{year}/prod_country" / name) for year in TARGETS_GW
    }
    wind = {year: n.generators.query("carrier == 'offshore'") for year, n in years.items()}
    new_mw = {year: (own["p_nom_opt"] - own["existing"]).sum() for year, own in wind.items()}
    for year, gw in TARGETS_GW.items():
        assert wind[year]["p_nom_opt"].sum() == pytest.approx(1000 * gw)
    assert new_mw[2040] == pytest.approx(3000)
    assert new_mw[2055] == pytest.approx(new_mw[2030]), "the farms of 2030 are replaced"

    first, second = wind[2030], wind[2040].loc[wind[2030].index]
    assert second["existing"].to_numpy() == pytest.approx(first["p_nom_opt"].to_numpy())
    paid = first["existing"] @ first["existing_cost"]
    paid += (first["p_nom_opt"] - first["existing"]) @ first["capital_cost"]
    assert second["existing"] @ second["existing_cost"] == pytest.approx(paid)
    before, after = (
        years[year].generators_t["p_max_pu"][first.index].sum() for year in (2030, 2040)
    )
    assert (after <= before + 1e-6).all() and after.sum() < before.sum()

    baseline = read_network(results / "networks/baseline_2017-01-01.nc")
    stays = baseline.generators.query("carrier == 'offshore'")
    assert stays["p_nom_opt"].sum() == pytest.approx(first["existing"].sum())
    systems = pd.read_csv(results / "tables/systems.csv")
    assert systems["baseline_meur"].item() == pytest.approx(baseline.objective / 1e6, rel=1e-4)
