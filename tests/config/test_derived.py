"""The settings of scenarios and of a pathway's years."""

import pytest
from support.own_networks import own_network

from windsite.config.load import derived_configs, validate, validate_valid_part
from windsite.errors import InputError
from windsite.workflow.derived import PreviousYear, derived_studies

STUDY = {
    "countries": ["BE", "NL"],
    "inputs": {"weather": "synthetic", "zones": {"path": "zones.gpkg", "layer": "eez"}},
    "siting": {"targets_gw": {"BE": 6, "NL": 20}, "search": {"runs": 3}},
    "model": {"costs": {"OCGT": {"capex": 800, "lifetime": 25}}},
    "experiments": {"sweeps": [{"capex_factors": [0.5]}]},
}


def scenario(**changes):
    return derived_configs(validate(STUDY | {"scenarios": {"a": changes}}))[0]["a"]


def test_a_scenario_without_changes_is_the_study_without_its_experiments():
    assert scenario() == scenario(model={}) == validate(STUDY | {"experiments": {}})


def test_tables_change_key_by_key_and_files_and_lists_whole():
    changed = scenario(
        siting={"targets_gw": {"nl": 30}, "schemes": "prod"},
        model={"costs": {"OCGT": {"capex": 900}}},
        inputs={"zones": {"path": "other.gpkg"}},
    )
    assert changed.targets_gw == {"BE": 6, "NL": 30}
    assert (changed.siting.schemes, changed.siting.search.runs) == (["prod"], 3)
    assert changed.model.costs == {"OCGT": {"capex": 900, "lifetime": 25}}
    assert (changed.inputs.zones.path, changed.inputs.zones.layer) == ("other.gpkg", None)
    assert scenario(inputs={"zones": {"layer": "b"}}).inputs.zones.path == "zones.gpkg"
    assert scenario(model={"costs": {}}).model.costs == {}


def test_another_network_brings_its_own_period(tmp_path):
    own_network().export_to_netcdf(tmp_path / "2040.nc")
    changes = {"countries": ["NL"], "siting": {"targets_gw": {}}}
    changed = scenario(inputs={"network": str(tmp_path / "2040.nc")}, **changes)
    assert changed.period == "2013-03-01..2013-03-02"


def test_every_faulty_scenario_is_named_and_the_rest_is_kept():
    scenarios = {"typo": {"model": {"discount_rat": 0.1}}, "fine": None, "named": {"name": "x"}}
    config, problems = validate_valid_part(STUDY | {"scenarios": scenarios}, "study.yaml")
    assert problems == [
        "study.yaml: scenarios.typo: model.discount_rat is not a setting. Did you mean "
        "model.discount_rate?",
        "study.yaml: scenarios.named: name cannot be changed here.",
    ]
    assert list(config.scenarios) == ["fine"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenarios": {"Base": {}}}, "scenarios.Base: .* the study itself"),
        ({"scenarios": {"a b": {}, "a-b": {}}}, "scenarios.a-b: .* the scenario a b"),
        ({"scenarios": {"../x": {}}}, "scenarios.../x is '../x': use letters"),
        ({"scenarios": {"a": ["model"]}}, "scenarios.a is .*dictionary"),
        ({"pathway": {"soon": {}}}, "pathway.soon is 'soon': .*integer"),
        (
            {"pathway": {2040: {}, 2030: {"siting": {"targets_gw": {"NL": 21}}}}},
            "pathway.2040: the target of NL is 20 GW, below the 21 GW of 2030",
        ),
        (
            {"pathway": {2030: {}, 2040: {"siting": {"targets_gw": {"BE": 0}}}}},
            "the target of BE is 0 GW, below the 6 GW",
        ),
        (
            {
                "pathway": {
                    year: {"siting": {"counts": {"NL": 2060 - year}}} for year in (2030, 2040)
                }
            },
            "the count of NL is 20, below the 30 of 2030",
        ),
        ({"planning_year": 2030, "pathway": {2030: {}, 2040: {}}}, "2040: .* own planning_year"),
        ({"pathway": {2030: {"siting": {"schemes": ["prod"]}}}}, "only in the study"),
        ({"pathway": {2030: {}, 2040: {"countries": ["BE", "NL", "DE"]}}}, "the same as in 2030"),
        ({"pathway": {2030: {"sizing": {"periods": ["2017-01", "2017-02"]}}}}, "List one period"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        validate(STUDY | settings)


def test_each_year_starts_from_the_year_before_of_its_own_scheme_and_partition():
    studies = derived_studies(validate(STUDY | {"pathway": {"2050": {}, 2030: {}, 2040: {}}}))
    assert [study.year for study in studies] == [2030] * 6 + [2040] * 6 + [2050] * 6
    starts = {study.folder: PreviousYear.of(study) for study in studies}
    assert starts["demo/pathway/2030/comp_europe"].network == []
    assert starts["demo/pathway/2050/comp_europe"].network == [
        "results/demo/pathway/2040/comp_europe/networks/comp_europe_2017.nc"
    ]
