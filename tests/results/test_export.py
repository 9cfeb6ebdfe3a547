import json
import shutil
import subprocess

import geopandas as gpd
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.findings import (
    HOSTILE,
    full_findings,
    make_findings,
    with_cost_period,
    with_hostile_names,
    with_own_network,
    without,
)

from windsite.results.export import BUILDERS, build_tables, write_siting_tables, write_tables
from windsite.results.formatting import escape, format_number
from windsite.results.published import KEY, paper_comparison, read_published

YEARS = [str(year) for year in range(2010, 2020)]


def write_all(findings, folder):
    write_siting_tables(findings, folder)
    write_tables(findings, folder)


def comparing(findings):
    findings.config["report"]["compare_with_paper"] = True
    return findings


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    write_all(comparing(full_findings()), folder)
    return folder


def row_of(path, **where):
    table = pd.read_csv(path, dtype={"period": str, "chosen_on": str})
    (row,) = table[(table[list(where)] == pd.Series(where)).all(axis=1)].itertuples()
    return row


def test_geojson_holds_the_same_sites(folder):
    points, sites = gpd.read_file(folder / "sites.geojson"), pd.read_csv(folder / "sites.csv")
    assert list(points.geometry.x) == list(sites.lon)
    assert list(points.geometry.y) == list(sites.lat)
    assert list(points.legacy) == list(sites.legacy)


def test_design_adds_ac_and_dc_and_takes_the_battery_as_energy(folder):
    row = row_of(folder / "system_design.csv", scheme="comp", partition="europe", period="2017-01")
    assert (row.transmission_twkm, row.battery_gwh, row.offshore_gw) == (3, 2, 20)
    assert row.transmission_twh == pytest.approx(4 * 0.744)
    assert row.offshore_curtailed_twh == pytest.approx(0.25 * 0.744)
    assert row.objective_meur == pytest.approx(1.02 * 744)


def test_costs_are_compared_within_a_period_at_the_reference_capex(folder):
    row = row_of(folder / "system_costs.csv", scheme="comp", partition="europe", period="2017-01")
    assert row.above_cheapest_percent == pytest.approx(100 * (1.02 / 0.95 - 1))
    assert row.above_bound_percent == pytest.approx(100 * (1.02 / 0.94 - 1))


def test_the_breakdown_is_of_the_longest_period_and_adds_up(folder):
    table = pd.read_csv(folder / "breakdown.csv")
    assert set(table.period) == {"2017-01+2018-01"}
    for _, system in table.groupby(["scheme", "partition"]):
        parts = system.capex_meur.sum() + system.opex_meur.sum()
        assert parts == pytest.approx(system.objective_meur.iloc[0])


def test_held_out_costs_are_compared_within_a_fold_and_design(folder):
    where = {"scheme": "cost", "partition": "europe", "chosen_on": "2017", "period": "2018"}
    row = row_of(folder / "held_out.csv", design="sized", **where)
    assert (row.sample, row.above_cheapest_percent) == ("out-of-sample", pytest.approx(1))


def test_the_held_out_table_names_the_period_that_each_siting_was_chosen_on(tmp_path):
    write_tables(with_cost_period(full_findings(partitions=["europe"])), tmp_path)
    where = {"chosen_on": "2017-01", "period": "2018", "design": "sized"}
    row = row_of(tmp_path / "held_out.csv", **where)
    assert (row.scheme, row.fold, row.above_cheapest_percent) == ("cost", 2017, pytest.approx(1))
    assert "COST & 2017-01 & 2018 & out-of-sample" in (tmp_path / "held_out.tex").read_text()


def test_built_sites_are_listed_and_counted(folder):
    header = "scheme,partition,period,capex_factor,site,built_mw,energy_gwh,curtailed_gwh,"
    assert (folder / "built.csv").read_text().startswith(header)
    row = row_of(folder / "site_use.csv", scheme="prod", partition="europe", period="2017-01")
    assert (row.legacy_sites, row.new_sites) == (3, 9)
    assert (row.full_sites, row.partly_built_sites, row.empty_sites) == (3, 3, 3)
    assert (row.built_gw, row.new_gw) == pytest.approx((6.9, 5.7))


def test_a_users_network_is_described_by_its_own_carriers():
    tables = {table.name: table for table in build_tables(with_own_network(make_findings()))}
    assert not {"OCGT", "CCGT"} & {column.heading for column in tables["system_design"].columns}
    system = tables["breakdown"].frame.query("scheme == 'prod' and partition == 'europe'")
    assert {"tidal stream", "lignite", "onshore"} < set(system.technology)
    assert system.capex_meur.sum() + system.opex_meur.sum() == pytest.approx(96)
    assert "capacity credit" not in tables["system_costs"].caption


def test_table_1_has_totals_in_latex_only(folder):
    assert r"Total & 15 & 48 & 3 & 12 & 12 \\" in (folder / "site_counts.tex").read_text()
    assert len(pd.read_csv(folder / "site_counts.csv")) == 3


def test_every_file_says_that_it_is_synthetic(folder):
    assert {path.stem for path in folder.glob("*.tex")} == set(BUILDERS)
    for path in folder.glob("*.csv"):
        assert set(pd.read_csv(path).synthetic_inputs) == {"weather"}, path
    for path in folder.glob("*.tex"):
        text = path.read_text()
        assert text.count("Synthetic inputs (weather)") == text.count(r"\begin{table}") > 0
    for feature in json.loads((folder / "sites.geojson").read_text())["features"]:
        assert feature["properties"]["synthetic_inputs"] == "weather"


def test_a_rerun_removes_outdated_tables_and_keeps_the_users_files(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.csv").write_text("a\n")
    findings = without(make_findings(schemes=["prod"], synthetic=[]), "systems", "technologies")
    write_all(findings, tmp_path)
    left = {"siting", "sites", "systems", "candidates", "coverage", "site_counts", "mine"}
    assert {path.stem for path in tmp_path.iterdir()} == left
    assert not any("synthetic" in path.read_text().lower() for path in tmp_path.iterdir())


def test_hostile_names_stay_text_in_csv_and_geojson(tmp_path):
    write_all(with_hostile_names(make_findings()), tmp_path)
    sites = pd.read_csv(tmp_path / "sites.csv")
    assert sites.country[0] == sites.synthetic_inputs[0] == "'" + HOSTILE
    features = json.loads((tmp_path / "sites.geojson").read_text())["features"]
    assert features[0]["properties"]["country"] == HOSTILE


def test_latex_escapes_by_hand():
    assert escape("a_b 5% & $x$\n\n\\input{f}") == r"a\_b 5\% \& \$x\$ \textbackslash{}input\{f\}"


@pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="needs pdflatex (Debian: texlive-latex-recommended)"
)
def test_latex_with_hostile_names_compiles_and_fits_the_page(tmp_path):
    write_all(with_hostile_names(comparing(full_findings())), tmp_path)
    inputs = "".join(rf"\input{{{name}}}\clearpage" for name in BUILDERS)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\sloppy"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    assert "too large" not in run.stdout


@given(st.floats(-1e9, 1e9), st.integers(0, 3))
def test_a_formatted_number_is_the_rounded_number_and_never_minus_zero(value, decimals):
    text = format_number(value, decimals)
    assert float(text.replace(",", "")) == round(value, decimals)
    assert text.startswith("-") == (round(value, decimals) < 0)


def test_published_numbers_agree_with_the_papers_own_totals():
    published = read_published().astype({"published": float})
    assert not published.duplicated(KEY).any()
    totals = published.groupby("quantity").published.sum()
    assert list(totals[["candidates", "legacy_sites", "sites_for_target", "sites"]]) == [
        2472,
        135,
        350,
        353,
    ]
    value = published.set_index(["quantity", "scheme", "partition", "period"]).published.to_dict()
    for (quantity, _, *case), percent in value.items():
        if quantity == "cost_difference_percent":
            comp, prod = (value["objective_beur", scheme, *case] for scheme in ("comp", "prod"))
            assert 100 * (comp / prod - 1) == pytest.approx(percent, abs=0.1)


@pytest.fixture(scope="module")
def paper_study():
    countries = read_published().query("quantity == 'sites'").country
    return comparing(
        make_findings(
            schemes=["prod", "comp"],
            periods=[*YEARS, "2010-2019"],
            capex_factors=[0.25, 0.5, 0.75, 1.0, 1.25],
            seas=dict.fromkeys(countries, (3, 55)),
            step_hours=24,
        )
    )


def test_the_papers_study_has_a_value_for_every_published_number(paper_study):
    table = paper_comparison(paper_study).frame.set_index(KEY)
    assert table.ours.notna().all()
    cost = table.loc["objective_beur", "", "comp", "country", "2014"]
    assert (cost.published, cost.ours) == (64.7, pytest.approx(8.76 * 1.02))
    assert cost.difference == pytest.approx(8.76 * 1.02 - 64.7)
    ours = table.ours.to_dict()
    assert ours["ocgt_capex_beur", "", "prod", "country", "2010-2019"] == pytest.approx(13.1472)
    assert ours["most_difference_over_years", "", "comp", "europe", "2010-2019"] == pytest.approx(2)
    assert ours["shared_sites", "", "comp", "country", "2010-2019"] == 2 * 19


def test_cases_that_were_not_run_stay_blank():
    findings = comparing(make_findings(periods=["2010"], step_hours=24))
    table = paper_comparison(findings).frame
    run = table[table.ours.notna()]
    assert set(run.period) == {"", "2010"}
    assert set(run.country) == {"", "GB", "DK", "NL"}
    assert not run.quantity.str.contains("_over_|covered|capacity_factor").any()


def test_only_synthetic_inputs_are_called_no_reproduction(folder):
    assert "This is no reproduction" in (folder / "paper_comparison.tex").read_text()
    assert pd.read_csv(folder / "paper_comparison.csv").warning.str.startswith("No repro").all()
    assert "reproduction" not in paper_comparison(comparing(make_findings(synthetic=[]))).caption
    assert "paper_comparison" not in [table.name for table in build_tables(make_findings())]
