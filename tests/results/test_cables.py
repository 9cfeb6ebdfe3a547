"""A farm joins a hub between two countries, worked by hand."""

import json

import pandas as pd
import pypsa
import pytest
from support.findings import make_findings, with_grid

from windsite.network.offshore_grid import GRID_KEY
from windsite.results.cables import cable_table, grid_tables
from windsite.results.export import write_tables


def test_lengths_costs_and_use_of_an_export_cable_and_a_hub_cable():
    network = pypsa.Network(snapshots=range(2))
    network.snapshot_weightings.loc[:, :] = 500.0
    network.add("Bus", ["hub", "DE"])
    network.add("Link", ["h-DE", "h-DE reverse"], bus0=["hub", "DE"], bus1=["DE", "hub"])
    network.links = network.links.assign(p_nom_opt=4000.0, existing=2000.0)
    network.links_t["p0"] = pd.DataFrame({"h-DE": [3000.0, 0], "h-DE reverse": [0, 1000.0]})
    shared = {"country": "DK", "sea_route": "LINESTRING (6 55, 7 54)", "landing_country": ""}
    site = {"bus": "hub", "landing": "", "land_route": "", "current": "AC", "cable_efficiency": 0.9}
    site |= {"connection_eur_per_mw_year": 10_000, "turbine_eur_per_mw_year": 1, "sea_km": 20}
    cable = {"hub": "hub", "bus": "DE", "landing": "Emden", "landing_country": "DE", "sea_km": 150}
    cable |= {"land_km": 30, "land_route": "LINESTRING (7 54, 7 53)", "eur_per_mw_year": 50_000}
    built = pd.DataFrame({"site": ["a", "empty"], "built_mw": [1000, 1e-4], "new_mw": [600, 0]})
    export, hub = cable_table(
        network,
        pd.DataFrame(shared | site, ["a", "empty"]),
        built.assign(energy_gwh=[450, 0]),
        pd.DataFrame(shared | cable, ["h-DE", "not built"]),
    ).to_dict("records")
    words = ("kind", "from", "to", "to_country", "ends_at_hub")
    assert [export[key] for key in words] == ["export", "a", "hub", "DK", True]
    assert [hub[key] for key in words] == ["hub", "hub", "Emden", "DE", False]
    numbers = ("new_mw", "cost_meur_per_year", "carried_gwh", "reverse_gwh", "utilisation")
    assert [export[key] for key in numbers] == pytest.approx([600, 6, 500, 0, 0.5])
    assert [hub[key] for key in numbers] == pytest.approx([2000, 100, 2000, 500, 0.5])
    assert hub["wkt"].startswith("LINESTRING (6 55, ") and hub["wkt"].endswith("7 53)")


def test_rounding_is_measured_from_the_widest_topology_and_the_saving_from_home():
    network = pypsa.Network()
    gains = {"DE": {"consumers": 9e6, "producers": -3e6, "grid": 1e6}}
    network.meta[GRID_KEY] = {"before_rounding_eur": {"home": 1e8, "any": 9e7}, "gains_eur": gains}
    tables = grid_tables(network, 93.0)
    assert tables["grid_costs"][["rounding_meur", "saving_meur"]].to_numpy().tolist() == [[3, 7]]
    assert tables["grid_gains"].total_meur.item() == 7


def test_the_cables_files_hold_the_same_rows_and_go_with_the_cables(tmp_path):
    findings = with_grid(make_findings(["cost"], ["country"]))
    findings.cables.loc[0, "wkt"] = ""
    write_tables(findings, tmp_path)
    header = "scheme,partition,period,kind,from,to,built_mw,sea_km,land_km,cost_meur_per_year,"
    assert (tmp_path / "cables.csv").read_text().startswith(header)
    unknown, _, hub = json.loads((tmp_path / "cables.geojson").read_text())["features"]
    assert unknown["geometry"] is None and hub["properties"]["built_mw"] == 2000
    assert hub["geometry"] == {"type": "LineString", "coordinates": [[6, 55.5], [6.8, 53.4]]}
    kinds = set(pd.read_csv(tmp_path / "cable_totals.csv").kind)
    assert kinds == {"Site to a foreign shore", "Site to hub", "Hub to shore"}
    write_tables(make_findings(["cost"], ["country"]), tmp_path)
    assert not list(tmp_path.glob("cable*"))
