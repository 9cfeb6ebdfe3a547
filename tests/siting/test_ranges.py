"""Each country's least and most MW near the optimum, against brute force."""

import pytest
from support.tiny_sitings import Tiny

from windsite.siting.cost.ranges import country_ranges

SLACK = 0.02


@pytest.mark.parametrize(
    ("rule", "wanted", "wakes"),
    [("build", {"all": 3000}, False), ("build", {"all": 3000}, True), ("count", 3, False)],
)
def test_each_end_lies_between_what_was_found_and_its_bound(rule, wanted, wakes):
    tiny = Tiny(1, wakes, sites=5)
    problem, targets = tiny.problem(rule, wanted), wanted if rule == "build" else None
    sitings = [flags for flags in tiny.subsets() if targets or flags.sum() == wanted]
    if targets:
        best = min(tiny.plans(targets), key=lambda plan: tiny.cost(plan > 0, plan)) - tiny.least_mw
    else:
        best = min(sitings, key=tiny.cost)
    tiny.solve(network := problem.network(best))
    budget = (1 + SLACK) * network.meta["windsite_solve"]["objective"]
    table = country_ranges(problem, [(best, network)], slack=SLACK, max_solves=3, solve=tiny.solve)
    for country, row in table.iterrows():
        for side, sign in (("min", -1), ("max", 1)):
            weights = sign * tiny.members(country)
            true = max(tiny.furthest(flags, weights, budget, targets) for flags in sitings)
            found, stated = sign * row[f"{side}_found"], sign * row[side]
            way = true - sign * row["optimal"]
            assert true - (0.5 * way if targets else way) - 0.01 <= found <= true + 0.01
            if row[f"{side}_attained"]:
                assert stated == found >= true - 0.06 * way - 1
            else:
                assert stated >= true - 0.01
    if targets and not wakes:
        assert table[["min_attained", "max_attained"]].all(axis=None)
    assert (table["max_found"] - table["min_found"]).max() > 500


def test_national_targets_leave_no_room_and_need_no_solve():
    tiny = Tiny(1, wakes=False)
    problem = tiny.problem("build", {"DE": 1500, "DK": 1600})
    tiny.solve(network := problem.network(start := tiny.productive(problem.targets)))
    table = country_ranges(problem, [(start, network)], slack=SLACK, max_solves=2, solve=None)
    assert table[["min", "optimal", "max"]].round().to_numpy().tolist() == [[1500] * 3, [1600] * 3]
    assert table[["min_attained", "max_attained"]].all(axis=None)
