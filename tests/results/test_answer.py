import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.findings import (
    full_findings,
    make_findings,
    with_derived_studies,
    with_planning,
    without,
)

from windsite.results.report.answer import answer


def one_day(schemes=("prod", "comp", "cost"), periods=("2017-01-01",), **columns):
    findings = make_findings(schemes, ["country"], periods)
    findings.systems = findings.systems.assign(**columns)
    return findings


def test_the_cheapest_its_margins_and_the_bound():
    found = answer(one_day(objective_meur=[80e3, 100e3, 76e3], lower_bound_meur=75e3))
    assert found.rankings == [
        "Sited by country, COST gives the cheapest system over 2017-01-01: 76.0 billion EUR, "
        "5.0% below PROD, 24% below COMP and 1.3% above the lower bound on any siting."
    ]
    assert "favours COST" in found.caveats[1]
    assert "No weather was held out" in found.caveats[1]


def test_empty_sites_and_a_networks_own_weighting_are_named():
    caveats = " ".join(answer(one_day(hours=8760)).caveats)
    assert "the sized system leaves empty 3 of PROD's 9." in caveats
    assert "weights the snapshots of 2017-01-01 as 8,760 hours" in caveats
    assert "empty" not in " ".join(answer(one_day(["comp"])).caveats)


def test_a_warning_stands_with_the_answer_and_a_negative_cost_has_no_percentage():
    findings = one_day(["prod", "comp"], objective_meur=[-30.0, -10.0])
    findings.record.notes.append("Warning: the sites cost much less than the network's own.")
    found = answer(findings)
    assert found.rankings[0].endswith("-30.0 million EUR, 20 million EUR below COMP.")
    assert found.caveats[-1] == findings.record.notes[-1]
    assert "Filled 2 hours" not in " ".join(found.caveats)


def test_without_cost_there_is_no_bound_and_no_favour():
    found = answer(one_day(["prod", "comp"], objective_meur=[100, 99.999]))
    assert found.rankings[0].endswith("100.0 million EUR, 0.0010% below PROD.")
    assert "COMP gives" in found.rankings[0]
    assert "There is no lower bound" in found.caveats[-1]
    assert "favours" not in " ".join(found.caveats)


def test_one_scheme_is_not_called_the_cheapest():
    found = answer(one_day(["comp"]))
    assert found.rankings == [
        "Sited by country, COMP, the only scheme sized, costs 24.5 million EUR over 2017-01-01."
    ]


@pytest.mark.parametrize(("gap", "is_tie"), [(1e-4, True), (1e-5, False), (float("nan"), False)])
def test_a_difference_within_the_solvers_gaps_is_a_tie(gap, is_tie):
    (ranking,) = answer(one_day(objective_meur=[100.01, 110, 100], gap=gap)).rankings
    assert ("PROD and COST tie" in ranking) == is_tie
    assert ("below PROD" in ranking) != is_tie
    assert "9.1% below COMP" in ranking


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (100.00001, "at the lower bound"),
        (99.999, "less than 0.01% above"),
        (101, "therefore does not hold"),
    ],
)
def test_a_cost_near_or_under_the_bound(bound, words):
    findings = one_day(objective_meur=[105, 110, 100], lower_bound_meur=bound)
    assert words in answer(findings).rankings[0]


def test_other_periods_and_held_out_losses_are_told_for_each_partition():
    found = answer(full_findings())
    assert [line.split(",")[0] for line in found.rankings] == [
        "Sited by country",
        "Sited across countries",
    ]
    assert all("over 2017-01:" in line for line in found.rankings)
    assert found.caveats[2] == (
        "Sited by country, over 2 other periods, COST is cheapest in each, by 5.0%. "
        "On 2 held-out periods with the system sized anew, PROD is cheapest in 1 and COST in 1. "
        "On 2 held-out periods with capacities fixed, PROD is cheapest in 1 and COST in 1."
    )
    assert "No weather was held out" not in found.caveats[1]


def test_a_winner_of_one_year_is_not_passed_off_as_the_winner_of_all():
    days = ["2017-01-01", "2018-01-01", "2019-01-01", "2020-01-01"]
    found = answer(one_day(["prod", "comp"], days, objective_meur=[9, 11, 11, 10] + [10] * 4))
    assert "PROD gives the cheapest system over 2017-01-01" in found.rankings[0]
    assert found.caveats[2].endswith("COMP is cheapest in 2 and the cheapest schemes tie in 1.")


def test_without_a_bound_the_longest_period_leads():
    found = answer(one_day(["prod", "comp"], ["2017-01-01", "2017-01-01+2018-01-01"]))
    assert "over 2017-01-01+2018-01-01:" in found.rankings[0]


def test_a_longer_period_of_one_scheme_does_not_displace_the_comparison():
    findings = one_day(["prod", "comp"], ["2017-01-01", "2017-01-01+2018-01-01"])
    findings.systems = findings.systems.iloc[:-1]
    assert "cheapest system over 2017-01-01:" in answer(findings).rankings[0]


def test_a_scheme_missing_from_other_periods_is_named():
    findings = one_day(periods=["2017-01-01", "2018-01-01"])
    findings.systems = findings.systems.query("scheme != 'cost' or period == '2017-01-01'")
    caveat = answer(findings).caveats[2]
    assert caveat.endswith("PROD is cheapest, by 2.0% (COST not sized in every period).")


def test_shed_load_is_told():
    assert "under COMP, up to 12 GWh" in answer(one_day(shed_gwh=[0, 12.3, 0])).caveats[-1]


def test_a_study_without_systems_names_no_winner():
    assert "none is cheapest" in answer(without(one_day(), "systems")).headlines[0]


THREE_SCHEMES = one_day()


@settings(max_examples=8)
@given(st.lists(st.integers(1, 99_999), min_size=3, max_size=3, unique=True))
def test_the_scheme_named_is_the_cheapest(costs):
    THREE_SCHEMES.systems["objective_meur"] = costs
    name = ["PROD", "COMP", "COST"][costs.index(min(costs))]
    (ranking,) = answer(THREE_SCHEMES).rankings
    assert f"{name} gives the cheapest" in ranking
    assert f"below {name}" not in ranking


def test_the_report_leads_with_what_is_built_what_it_costs_and_the_baseline():
    found = answer(with_planning(make_findings(periods=["2017"], step_hours=24)))
    assert found.headlines == [
        "Sited by country, COST builds 10.0 GW of new offshore wind. With the existing farms that "
        "makes 20.0 GW, against targets of 15.0 GW.",
        "The system costs 8.32 billion EUR over 2017, which is 2.63 billion EUR (24%) less than "
        "with no new offshore wind. Load pays 61 EUR/MWh on average, and the CO2 cap prices a "
        "tonne at 120 EUR.",
    ]
    assert "set siting.target_rule to build" in found.caveats[0]


def test_targets_that_cost_money_are_told():
    findings = with_planning(one_day(["prod"]))
    findings.config["siting"] = {"target_rule": "build"}
    findings.systems["baseline_meur"] = 20.0
    found = answer(findings)
    assert "4.00 million EUR (20%) more than with no new offshore wind" in found.headlines[1]
    assert "target_rule" not in " ".join(found.caveats)


def test_no_scheme_is_crowned_when_nothing_is_built():
    findings = one_day()
    findings.built["new_mw"] = 1e-6
    found = answer(findings)
    assert found.headlines[0].startswith("No new offshore wind is built.")
    assert not found.rankings and "COST" not in " ".join(found.headlines + found.caveats)


def test_a_pathway_comes_first_and_the_scenarios_last():
    first, *_, last = answer(with_derived_studies(with_planning(one_day(["prod"])))).headlines
    assert "pathway brings offshore wind to 20.0 GW in 2030 and 20.0 GW in 2040." in first
    assert last.startswith("Of the scenarios, “no shelf” adds 2.40 million EUR and “same” costs")
