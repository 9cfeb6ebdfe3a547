"""What exists stays in the system, whatever may be added."""

import pandas as pd
import pytest
from support.systems import bare_model, generators_for, make_inputs, make_sites

from windsite.common.notes import collect_notes
from windsite.config.load import validate
from windsite.io.frames import read_frame
from windsite.io.stamped import write_dataset
from windsite.network.built_in import built_in_network
from windsite.network.sites import add_existing_farms, with_sites
from windsite.network.solving.solve import solve
from windsite.workflow.steps.candidates import build_candidates
from windsite.workflow.steps.screening import locate_existing_farms, screen_cells

FARMS = """name,country,lon,lat,capacity_mw,status
Thornton,BE,2.9,51.6,300,production
Gemini,NL,6.0,54.0,600,production
Borssele,NL,3.25,51.75,700,production
Small,NL,4.25,52.5,40,production
"""
MADE_UP = dict.fromkeys(("weather", "zones", "bathymetry", "load", "onshore", "pv"), "synthetic")


def existing(folder, inputs, **settings):
    """MW by country on the sites, the farms beside them, and the notes."""
    study = validate({"countries": ["BE", "NL"], "inputs": MADE_UP | inputs} | settings)
    inputs, cells, candidates = study.inputs, None, folder / "candidates.nc"
    with collect_notes() as notes:
        if not inputs.sites:
            grid = inputs.zones, inputs.bathymetry, inputs.farms, None, study.site_countries
            write_dataset(screen_cells(*grid, study.screening), cells := folder / "cells.nc")
        made = build_candidates(
            cells, [sites.table for sites in inputs.sites], ["table"] * len(inputs.sites),
            exclusions=[], outlines=None, network=None, targets_gw=study.targets_gw,
            own_targets=sorted(study.siting.targets_gw), own_counts=study.siting.counts,
            potential=study.potential, screening=study.screening,
        )  # fmt: skip
        write_dataset(made, candidates)
        given = {name: getattr(study.inputs, name) for name in ("sites", "zones", "farms")}
        farms = locate_existing_farms(
            candidates, **given, outlines=None, network=None, countries=study.countries,
            screening=study.screening, potential=study.potential, seed=0,
        )  # fmt: skip
    write_dataset(farms, folder / "farms.nc")
    on_sites = read_frame(candidates, "site").groupby("country")["legacy_mw"].sum()
    return on_sites, read_frame(folder / "farms.nc", "farm"), " ".join(notes)


@pytest.mark.parametrize(
    ("settings", "beside_mw", "is_far"),
    [
        ({}, 40, False),
        ({"siting": {"targets_gw": {"BE": 0}}}, 340, False),
        ({"screening": {"bounds": [2, 51, 5, 52.6]}}, 640, True),
        ({"screening": {"legacy_min_mw": 650}}, 940, False),
    ],
)
def test_no_setting_loses_a_farm(tmp_path, settings, beside_mw, is_far):
    (tmp_path / "farms.csv").write_text(FARMS)
    on_sites, farms, notes = existing(tmp_path, {"farms": str(tmp_path / "farms.csv")}, **settings)
    beside = farms.groupby("bus")["legacy_mw"].sum()
    assert on_sites.add(beside, fill_value=0).to_dict() == {"BE": 300, "NL": 1340}
    assert beside.sum() == beside_mw and "stay in the system" in notes
    assert ("km away" in notes) == is_far


def test_a_users_farm_in_a_country_with_no_target_keeps_its_own_wind(tmp_path):
    rows = "site,country,lon,lat,potential_mw,legacy_mw\nA,BE,2.9,51.6,900,300\nB,NL,4,53,900,0\n"
    (tmp_path / "sites.csv").write_text(rows)
    sites = {"sites": [{"table": str(tmp_path / "sites.csv"), "capacity_factors": "unread.csv"}]}
    on_sites, farms, _ = existing(tmp_path, sites, siting={"targets_gw": {"BE": 0}})
    assert on_sites.sum() == 0
    assert farms[["bus", "legacy_mw", "weather_of"]].to_numpy().tolist() == [["BE", 300, "A"]]


def test_farms_beside_the_sites_meet_load_for_nothing():
    inputs, settings = make_inputs({"DE": [100, 100]}), bare_model()
    sites, output = make_sites(inputs, {"a": ("DE", 1, 0, [1, 0]), "b": ("DE", 1, 0, [0, 0.5])})
    farms = pd.DataFrame(
        {"bus": "DE", "country": "DE", "legacy_mw": [30, 80], "weather_of": ["a", "b"]}
    )
    base = built_in_network(inputs, settings)
    add_existing_farms(base, farms, output, sites[:0], inputs.costs)
    network = with_sites(base, generators_for(base, sites[:0], output, inputs.costs, settings))
    solve(network)
    assert network.generators_t.p["DE existing offshore"].tolist() == pytest.approx([30, 40])
