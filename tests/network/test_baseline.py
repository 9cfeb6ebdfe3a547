"""A system with no new offshore wind may be infeasible, or may shed load."""

import pytest
from support.systems import bare_model, make_inputs

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.network.built_in import built_in_network
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.sizing import solve
from windsite.workflow.steps.experiments import solve_or_warn


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (
            {"shedding_eur_per_mwh": None, "build": ["OCGT"], "co2_reduction": 1},
            "there is no baseline for 2017",
        ),
        ({}, "sheds load, which is 100% of its cost"),
        ({"build": ["OCGT"]}, None),
    ],
)
def test_a_baseline_that_cannot_serve_its_load_is_warned_of(settings, warning):
    network = built_in_network(make_inputs({"DE": [100, 100]}), bare_model(**settings))
    with collect_notes() as notes:
        solve_or_warn(network, solve, Period.parse("2017"))
    assert [warning in text for text in notes] == ([True] if warning else [])
    assert (SOLVE_RESULT_KEY in network.meta) == ("shedding_eur_per_mwh" not in settings)
