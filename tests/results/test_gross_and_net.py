"""Each name has one meaning, on a study with downtime, wakes and cable losses."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from windsite.config.load import gather_settings, validate
from windsite.workflow.steps.siting_findings import collect_siting

STUDY = Path(__file__).parents[1] / "stored/format-1-cab7faa"
RESOURCES = STUDY / "resources"
(CAPACITY_FACTORS,) = RESOURCES.glob("capacity_factors/*.nc")


@pytest.fixture(scope="module")
def findings():
    config = validate(gather_settings(STUDY / "config.yaml", [], None), "config.yaml")
    return collect_siting(
        candidates=RESOURCES / "stored/candidates.nc",
        capacity_factors=CAPACITY_FACTORS,
        load=RESOURCES / "stored/load.nc",
        sitings=[next(RESOURCES.glob(f"stored/siting/{s}_*")) for s in ("prod", "comp", "cost")],
        period=config.siting_period,
        coverage=config.siting.coverage,
        costs=None,
        model=config.model,
        flat_wake_loss=0.0,
        availability=0.97,
    )


@pytest.mark.parametrize("name", ["candidates", "sites", "siting"])
def test_released_columns_keep_their_place_and_their_numbers(findings, name):
    stored = pd.read_csv(STUDY / f"results/stored/tables/{name}.csv").iloc[:, :-1]
    first = getattr(findings, name).iloc[:, : stored.shape[1]]
    pd.testing.assert_frame_equal(first, stored, check_dtype=False)


def test_gross_less_each_loss_in_turn_is_what_arrives(findings):
    sites = findings.sites.merge(findings.candidates[["site", "cable_loss"]])
    assert (sites.wake_loss > 0.001).all() and (sites.cable_loss > 0.001).all()
    net = sites.gross_capacity_factor * 0.97 * (1 - sites.wake_loss)
    np.testing.assert_allclose(sites.net_capacity_factor, net, rtol=1e-5)
    np.testing.assert_allclose(sites.delivered_capacity_factor, net * (1 - sites.cable_loss), 1e-5)


def test_the_delivered_capacity_factor_is_what_the_sized_network_was_given(findings):
    built = pd.read_csv(STUDY / "results/stored/tables/built.csv").query("built_mw > 1")
    sites = findings.sites.merge(built, on=["scheme", "site"])
    available = (sites.energy_gwh + sites.curtailed_gwh) * 1e3 / sites.built_mw / 48
    assert len(sites) > 2
    np.testing.assert_allclose(sites.delivered_capacity_factor, available, rtol=1e-4)


def test_comps_runs_and_bound_stand_beside_windows_counted_as_its_search_counts_them(findings):
    comp = findings.siting.set_index("scheme").loc["comp"]
    searched = xr.load_dataset(next(RESOURCES.glob("stored/siting/comp_*")))
    assert comp.covered_windows_without_wakes == searched.run_covered.max()
    assert comp.worst_run_windows <= comp.covered_windows_without_wakes <= comp.upper_bound_windows
