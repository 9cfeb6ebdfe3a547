import numpy as np
import pandas as pd
import pytest
from support.systems import make_inputs

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.sections import Potential
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.stamped import read_dataset, write_dataset
from windsite.network.inputs import (
    SystemInputs,
    corridors_between,
    plant_problems,
    plant_table,
    reservoir_inflow_mw,
    run_of_river_availability,
)
from windsite.sites.options import Sites
from windsite.siting.national import capacity_table, note_counts_that_miss, site_counts


def test_run_of_river_is_clipped_before_it_is_scaled():
    runoff = pd.DataFrame({"A": [1.0, 2, 3, 4, 100]})
    availability = run_of_river_availability(runoff, pd.Series({"A": 0.75}))
    assert availability["A"].tolist() == [0.25, 0.5, 0.75, 1, 1]


def test_reservoirs_get_what_run_of_river_leaves_of_the_statistics():
    runoff = pd.DataFrame({"A": [1.0, 3], "B": [1.0, 3]})
    availability = pd.DataFrame({"A": [0.5, 0.5], "B": [0.5, 0.5]})
    plant = pd.DataFrame(
        {"ror_mw": [100, 400], "reservoir_mw": 500, "hydro_generation_gwh_per_year": 150 * 8.76},
        ["A", "B"],
    )
    with collect_notes() as notes:
        inflow = reservoir_inflow_mw(runoff, availability, plant)
    assert inflow.to_numpy() == pytest.approx(np.array([[50, 0], [150, 0]]))
    assert len(notes) == 1 and "of B:" in notes[0]


def test_runoff_of_nothing_is_refused():
    with pytest.raises(InputError, match="runoff of A is zero"):
        run_of_river_availability(pd.DataFrame({"A": [0.0, 0]}), pd.Series({"A": 0.9}))


def test_own_capacities_replace_only_what_they_give():
    own = pd.DataFrame({"pv_mw": [1000.0, 50], "pv_utility_mw": [np.nan, 20]}, ["DE", "ZONE1"])
    plant = plant_table(["DE", "ZONE1"], own, None)
    assert plant.loc["DE", "pv_utility_mw"] == pytest.approx(1000 * 45.52 / 123.21)
    assert plant.loc["DE", "onshore_mw"] == 53187
    assert plant.loc["ZONE1", ["pv_distributed_mw", "onshore_mw"]].tolist() == [30, 0]
    assert ["ZONE1" in line for line in plant_problems(plant, needs_co2=True)] == [True]
    assert list(plant_problems(plant, needs_co2=False)) == []


def test_corridors_are_measured_merged_and_cut_to_the_study():
    positions = pd.DataFrame({"lon": [0.0, 1, np.nan], "lat": [0.0, 0, np.nan]}, ["A", "B", "C"])
    rows = [("A", "B", "AC", 10), ("B", "A", "AC", 5), ("A", "X", "DC", 7)]
    links = pd.DataFrame(rows, columns=["bus0", "bus1", "carrier", "capacity_mw"])
    with collect_notes() as notes:
        found = corridors_between(links, positions)
    assert found.to_numpy().tolist() == [["A", "B", "AC", 15, pytest.approx(111.319, abs=1e-3)]]
    assert "No link reaches C" in notes[1]
    with pytest.raises(InputError, match="A-C has no length"):
        corridors_between(links.replace("X", "C"), positions)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("offshore", "capx", 1, "MEUR/GW"), "Did you mean 'offshore capex'"),
        (("offshore", "capex", 1, "USD/kW"), "must be given in 'MEUR/GW'"),
        (("CCGT", "efficiency", 58, "1"), "share between 0 and 1"),
        (("CCGT", "lifetime", 0, "yr"), "cannot be 0"),
    ],
)
def test_bad_cost_rows_are_named(row, message):
    with pytest.raises(InputError, match=message):
        Costs.build(pd.DataFrame([row], columns=["technology", "parameter", "value", "unit"]))


@pytest.mark.parametrize("links", [[], [("A", "B", "DC", 5.0, 100.0)]])
def test_system_survives_storage_and_is_cut_to_a_period(tmp_path, links):
    inputs = make_inputs({"A": range(16), "B": [1] * 16}, links=links)
    write_dataset(inputs.to_dataset(), tmp_path / "system.nc")
    stored = SystemInputs.from_dataset(read_dataset(tmp_path / "system.nc"), inputs.costs)
    second_day = stored.during(Period.parse("2017-01-02"))
    assert second_day.load_mw["A"].tolist() == list(range(8, 16))
    assert second_day.years == 24 / 8760
    assert [tuple(row) for row in stored.links.to_numpy()] == links


CANDIDATES = pd.DataFrame({"country": "A", "legacy": [True, True, False], "potential_mw": 1000.0})


@pytest.mark.parametrize(
    ("counts", "own_targets", "message"),
    [
        ({"A": 4}, [], "A asks for 4 sites but has 3 candidates"),
        ({"A": 1}, [], "A asks for 1 sites but has 2 legacy"),
        ({}, ["B"], "B has a target but no candidate"),
    ],
)
def test_impossible_counts_are_named(counts, own_targets, message):
    with pytest.raises(InputError, match=message):
        site_counts(CANDIDATES, {"A": 3, "B": 3}, Potential(), counts, own_targets)


def test_a_target_above_the_potential_takes_every_site_and_says_so():
    with collect_notes() as notes:
        counts = site_counts(CANDIDATES, {"A": 50, "B": 3}, Potential(), {})
        table = capacity_table(Sites(CANDIDATES), counts["target_gw"], pd.Series(dtype=float))
        note_counts_that_miss(Sites(CANDIDATES), counts, table)
    assert counts["sites"].to_dict() == {"A": 3}
    assert "No candidate site in B" in notes[0] and "A 3.0 of 50 GW" in notes[1]
