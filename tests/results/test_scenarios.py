from dataclasses import replace

import pandas as pd
import pytest
from support.findings import make_findings, with_derived_studies, with_planning

from windsite.common.notes import collect_notes
from windsite.io.stamped import Record, read_record
from windsite.results.export import write_tables
from windsite.results.planning import targets, with_total_target
from windsite.results.scenarios import capacity_by_year, in_every_scenario, with_scenarios
from windsite.results.store import save_findings
from windsite.workflow.steps.findings import _note_origins
from windsite.workflow.steps.siting_findings import write_findings

HEADERS = {
    "targets": "scheme,partition,period,country",
    "scenarios": "scenario,scheme,partition,period,objective_meur,offshore_gw",
    "pathway": "year,scheme,partition,site,country,built_mw",
    "ranges": "partition,period,country,min_gw,optimal_gw,max_gw",
    "wake_transfers": "scheme,partition,period,from_country,to_country,lost_gwh,lost_meur",
}


def study(period="2017-01", scheme="prod"):
    return make_findings([scheme], ["country"], [period], step_hours=24)


@pytest.fixture(scope="module")
def findings():
    return with_derived_studies(with_planning(study()))


def test_the_tables_start_with_their_stated_columns_and_the_baseline_is_a_row(findings, tmp_path):
    write_tables(findings, tmp_path)
    for name, header in HEADERS.items():
        assert (tmp_path / f"{name}.csv").read_text().startswith(f"{header},")
    costs = pd.read_csv(tmp_path / "system_costs.csv").set_index("scheme")
    assert costs.objective_meur.to_dict() == {"prod": 744, "baseline": 930}
    assert costs.against_baseline_meur["prod"] == -186


def test_a_scenarios_cost_and_moves_by_hand(findings):
    rows = findings.scenarios.set_index("scenario")
    figures = rows[["difference_meur", "difference_percent", "added_gw", "removed_gw"]]
    assert list(figures.loc["no shelf"]) == pytest.approx([74.4, 10, 3.9, 3.9])
    assert not figures.loc[["base", "same"]].any(axis=None)


def test_a_site_that_moves_or_stays_empty_is_not_built_in_every_scenario(findings):
    always = in_every_scenario(findings).query("country == 'GB'")
    assert dict(zip(always.site, always.least_new_mw, strict=True)) == {"GB-0": 100, "GB-4": 500}


def test_other_weather_is_compared_only_if_it_is_as_long_and_has_the_same_scheme():
    others = {
        "as long": study("2018-01"),
        "shorter": study("2018-02"),
        "comp": study(scheme="comp"),
    }
    rows = with_scenarios(study(), others).scenarios.set_index("scenario")
    assert rows.difference_meur.dropna().to_dict() == {"base": 0, "as long": 0}


def test_capacity_counts_for_the_year_that_builds_it_and_retired_farms_go():
    rows = [("a", 2030, 500, 100), ("a", 2040, 900, 400), ("b", 2040, 300, 300)]
    rows += [("retires", 2030, 200, 0), ("renewed", 2030, 200, 0), ("renewed", 2040, 250, 250)]
    pathway = pd.DataFrame(rows, columns=["site", "year", "built_mw", "new_mw"])
    table = capacity_by_year(pathway.assign(country="GB", lon=0, lat=0), [2030, 2040])
    assert table.set_index("site")[["existing", "2030", "2040"]].T.to_dict("list") == {
        "a": [400, 500, 900],
        "b": [0, 0, 300],
        "renewed": [0, 0, 250],
        "retires": [0, 0, 0],
    }


def test_a_scenarios_own_note_says_where_it_is_from(tmp_path):
    own = study()
    other = replace(own, record=Record(notes=[*own.record.notes, "Warning: odd."]))
    save_findings(own, tmp_path / "own.nc")
    with collect_notes() as notes:
        _note_origins([("scenario a", other), ("2040", other)], [tmp_path / "own.nc"])
    write_findings(own, tmp_path / "all.nc", Record(notes=other.record.notes + notes))
    expected = [*own.record.notes, "Warning: odd. (Only in scenario a and 2040.)"]
    assert read_record(tmp_path / "all.nc").notes == expected


def test_a_target_for_the_whole_study_gets_a_row_and_is_not_counted_twice():
    findings = with_planning(make_findings(["comp"]))
    findings.targets = with_total_target(findings.targets, 9.0)
    totals = targets(findings).shown.query("country == 'Total'").set_index("partition")
    assert totals.target_gw.to_dict() == {"country": 15, "europe": 9}
    assert list(totals["built_gw comp"]) == pytest.approx([8.4, 8.4])
