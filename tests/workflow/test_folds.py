"""All three schemes, chosen on some days and judged on another."""

import pytest
from support.studies import SMALL, table, windsite, write_config

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.load import validate
from windsite.workflow.cases import fold_cases
from windsite.workflow.steps.sizing import _part_to_choose_on

FIRST, CHOOSE, JUDGE = "2017-01-01", "2017-01-01..2017-01-02", "2017-01-03"
STUDY = SMALL | {
    "period": "2017-01-01..2017-01-03",
    "siting": SMALL["siting"]
    | {"schemes": ["prod", "comp", "cost"], "period": CHOOSE, "cost_period": FIRST},
    "sizing": {"periods": [FIRST]},
    "validation": {"folds": [{"choose": CHOOSE, "judge": JUDGE}], "fixed_design": False},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("folds")
    windsite(folder, "run", write_config(folder, STUDY), "--target", "sizing")
    return folder


def test_each_siting_is_named_with_the_period_that_it_was_chosen_on(study):
    for name in ("validation", "held_out"):
        rows = table(study, name).set_index("scheme")
        assert rows["chosen_on"].to_dict() == {"prod": CHOOSE, "comp": CHOOSE, "cost": FIRST}
        assert set(rows["period"]) == {JUDGE} and set(rows["sample"]) == {"out-of-sample"}


def test_cost_is_the_cheapest_where_it_chose_and_above_its_bound(study):
    systems = table(study, "systems").set_index("scheme")
    cost = systems["objective_meur"]
    assert systems["lower_bound_meur"]["cost"] < cost["cost"] <= cost.min() * (1 + 2e-6)
    assert cost["cost"] < 0.999 * cost.max()


def test_a_fold_that_misses_the_cost_period_says_so():
    other = Period.parse(JUDGE)
    with collect_notes() as notes:
        assert _part_to_choose_on(other, FIRST) == validate(STUDY).cost_period(other) == other
    assert f"COST is chosen on {JUDGE}" in notes[0]


def test_a_fixed_design_comes_with_the_system_that_it_was_sized_on():
    study = validate(STUDY | {"validation": {"folds": [{"choose": JUDGE, "judge": FIRST}]}})
    assert [case.name(study) for case in fold_cases(study) if case.scheme == "prod"] == [
        f"prod_country_{JUDGE}_chosen{JUDGE}",
        f"prod_country_{FIRST}_chosen{JUDGE}",
        f"prod_country_{FIRST}_chosen{JUDGE}_fixed",
    ]
