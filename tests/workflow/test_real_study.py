"""The real examples, cut to a few days."""

import numpy as np
import pandas as pd
import pytest
from support.studies import ROOT, table, windsite

from windsite.results.store import load_findings


def run_example(name, folder, data, *changes, target="sizing"):
    words = [word for change in changes for word in ("--set", change)]
    windsite(
        folder, "run", ROOT / f"examples/{name}.yaml", "--data", data, "--target", target, *words
    )


@pytest.fixture(scope="module")
def europe(tmp_path_factory, real_data):
    folder = tmp_path_factory.mktemp("europe")
    run_example("europe-2017", folder, real_data, "siting.schemes=[prod, comp]", target="siting")
    return folder


def test_sites_and_potentials_are_as_asked_and_nothing_is_synthetic(europe):
    sites = table(europe, "sites", "europe-2017")
    for _, chosen in sites.groupby("scheme"):
        by_country = chosen.groupby("country")["potential_mw"]
        assert (len(chosen), by_country.size()["GB"], by_country.size()["NO"]) == (43, 24, 4)
        assert by_country.sum()[["GB", "NO", "NL"]].tolist() == pytest.approx([80e3, 30e3, 60e3])
    assert "synthetic_inputs" not in sites


def test_covered_windows_match_a_recount_from_the_raw_load(europe, real_data):
    import xarray as xr

    output = xr.load_dataset(next(europe.glob("resources/own_capacity_factors/*.nc")))
    sites, siting = (table(europe, name, "europe-2017") for name in ("sites", "siting"))
    load = pd.read_csv(real_data / "system/load_hourly.csv.gz", index_col=0, parse_dates=True)
    load = load.loc["2017", sites["country"].unique()].sum(axis=1).resample("3h").mean()
    level = 0.3 * load.to_numpy() / 431e3  # 450 GW, less GR and PT
    for row in siting.itertuples():
        chosen = output["capacity_factor"].sel(
            site=list(sites["site"][sites["scheme"] == row.scheme])
        )
        assert np.sum((chosen.to_numpy() >= level).sum(axis=0) >= 22) == row.covered_windows
    by_scheme = siting.set_index("scheme")
    assert by_scheme["covered_windows"].idxmax() == "comp"
    assert by_scheme["mean_capacity_factor"].idxmax() == "prod"


@pytest.mark.slow
def test_cost_is_cheapest_and_above_its_bound(tmp_path, real_data):
    days = "2017-01-10..2017-01-13"
    changes = (f"sizing.periods=[{days}]", f"siting.cost_period={days}", "siting.cost_max_solves=3")
    run_example("europe-2017", tmp_path, real_data, *changes)
    # The same checks as above, now on COST's sites too.
    test_sites_and_potentials_are_as_asked_and_nothing_is_synthetic(tmp_path)
    test_covered_windows_match_a_recount_from_the_raw_load(tmp_path, real_data)
    findings = load_findings(tmp_path / "results/europe-2017/findings.nc")
    assert (findings.record.synthetic, len(findings.buses), len(findings.links)) == ([], 28, 59)
    systems = table(tmp_path, "systems", "europe-2017").set_index("scheme")
    cost = systems["objective_meur"]
    assert (
        systems["lower_bound_meur"]["cost"] <= cost["cost"] * (1 + 1e-6) <= cost.min() * (1 + 2e-6)
    )
    assert (systems["gap"] <= 1e-6).all() and (
        systems["co2_mt"] <= systems["co2_cap_mt"] * 1.00001
    ).all()


@pytest.mark.slow
def test_held_out_weather(tmp_path, real_data):
    choose, judge = "2015-01-01..2015-01-07", "2016-02-27..2016-03-01"
    folds = f"validation.folds=[{{choose: {choose}, judge: {judge}}}]"
    periods = (f"period={choose}+{judge}", f"siting.period={choose}", f"sizing.periods=[{choose}]")
    run_example("gb-no-holdout", tmp_path, real_data, folds, "siting.schemes=[prod]", *periods)
    rows = table(tmp_path, "validation", "gb-no-holdout").set_index(["sample", "design"])
    chosen, resized, fixed = (
        rows.loc[case]
        for case in (("in-sample", "sized"), ("out-of-sample", "sized"), ("out-of-sample", "fixed"))
    )
    assert (chosen["windows"], resized["windows"], fixed["period"]) == (56, 32, judge)
    assert (
        chosen["objective_meur"]
        == table(tmp_path, "systems", "gb-no-holdout")["objective_meur"].item()
    )
    assert fixed["objective_meur"] != pytest.approx(resized["objective_meur"])
    assert len(list(tmp_path.glob("results/*/networks/*.nc"))) == 3
