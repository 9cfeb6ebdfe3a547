import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from support.wakes import LAYOUTS, beside_horns_rev, beside_turbopark, weibull_ms
from support.weather import wind_piece

from windsite.common.notes import collect_notes
from windsite.config.sections import Conversion
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.conversion.deficits import BY_DEFICIT, convert_capacity_factors
from windsite.sites.wakes import (
    Wakes,
    at_deficit,
    mean_squared_deficit,
    squared_deficit,
    wake_from,
    waked_output,
    with_footprints,
)

MODERN = "NREL_ReferenceTurbine_2020ATB_15MW_offshore"
WAKES = Conversion(turbines=MODERN, wakes="neighbours")


def cells(lon, lat=55.0, potential_mw=1320.0, **columns):
    table = pd.DataFrame({"lon": lon, "lat": lat, "potential_mw": potential_mw} | columns)
    return with_footprints(table.rename(index="s{}".format), 6, cells=True)


def converted(speed, settings=WAKES, step_hours=1):
    load, country = wind_piece(speed, 150, 2e-4)
    return convert_wind([load], country, settings, step_hours)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_farm_loses_what_turbopark_says_within_two_points(layout):
    farms = beside_turbopark(layout)
    np.testing.assert_allclose(farms["our_loss"], farms["loss"], atol=0.02)


def test_horns_rev_is_near_its_metered_output_only_with_wakes(real_data):
    farms = beside_horns_rev(real_data)
    assert (farms["gross"] > 1.12 * farms["measured"]).all()
    np.testing.assert_allclose(farms["net"], farms["measured"], rtol=0.1)


@pytest.mark.parametrize("offset", [(0, 0), (20, 5), (66, 0), (0, 116), (200, 116), (400, 0)])
@pytest.mark.parametrize("other", [(47, 82), (8, 8), (150, 150)])
def test_the_integral_over_two_farms_matches_random_pairs_of_points(offset, other):
    rng, size = np.random.default_rng(0), (47, 82)
    one, two = rng.random((2, 200_000, 2)) - 0.5
    distance = np.linalg.norm(offset + two * other - one * size, axis=1)
    expected = (squared_deficit(distance) * (distance > 4)).mean()
    found = mean_squared_deficit(*np.array([[offset], [size], [other]], float), np.array([4.0]))
    assert found.item() == pytest.approx(expected, rel=0.04)


@given(
    st.lists(
        st.tuples(st.floats(0, 1.5), st.floats(55, 56), st.floats(1, 9000), st.booleans()),
        min_size=2,
        max_size=6,
    )
)
def test_a_siting_s_wakes_do_not_depend_on_the_other_candidates(rows):
    lon, lat, mw, chosen = map(np.array, zip(*rows, strict=True))
    chosen[0], sites = True, cells(lon, lat, mw)
    everyone = Wakes.of(sites)
    own = Wakes.of(sites[chosen]).deficit(chosen[chosen])
    np.testing.assert_allclose(everyone.deficit(chosen)[chosen], own, atol=1e-12)
    assert (everyone.deficit(chosen) <= everyone.deficit(chosen | True) + 1e-12).all()
    outside = sites[chosen].assign(outside_wake=wake_from(sites[~chosen], sites[chosen]))
    np.testing.assert_allclose(
        Wakes.of(outside).deficit(chosen[chosen]), everyone.deficit(chosen | True)[chosen]
    )


def test_halving_a_farm_on_paper_changes_nothing():
    whole = cells([0.0])
    width_degrees = whole["farm_width_km"].item() / (111.2 * np.cos(np.radians(55)))
    halves = cells([-width_degrees / 4, width_degrees / 4], potential_mw=660.0).assign(
        farm_width_km=whole["farm_width_km"].item() / 2,
        farm_height_km=whole["farm_height_km"].item(),
    )
    expected = Wakes.of(whole).deficit(np.ones(1)).item()
    assert Wakes.of(halves).deficit(np.ones(2)) == pytest.approx([expected] * 2, rel=0.01)


def test_a_farm_too_large_for_its_area_is_denser():
    sites = cells([0, 9, 18.0], area_km2=[440, 110, 440], density_mw_per_km2=[None, None, 4])
    assert (sites["farm_width_km"] * sites["farm_height_km"]).tolist() == pytest.approx(
        [220, 110, 330]
    )


def test_a_wake_lowers_the_speed_so_that_rated_power_is_still_reached():
    levels = converted(np.array([[8.0, 8], [18, 18], [26, 26]]))[BY_DEFICIT]
    kept = (waked_output(cells([0, 0.25]), levels) / levels[0]).sel(site="s0").to_numpy()
    assert 0.6 < kept[0] < 0.75
    assert kept[1:] == pytest.approx([1, 1], abs=0.005)


@pytest.mark.parametrize("deficit", [0.05, 0.13, 0.17, 0.3])
def test_interpolating_daily_means_is_close_to_slowing_every_hour(deficit):
    speed = np.random.default_rng(0).permutation(weibull_ms().clip(max=20))[:, None]
    levels = converted(speed, step_hours=24)[BY_DEFICIT]
    exact = converted(speed * (1 - deficit), step_hours=24)["capacity_factor"]
    found = at_deficit(levels.to_numpy(), np.array([deficit]))
    np.testing.assert_allclose(found, exact, atol=0.015 if deficit > 0.2 else 0.004)


@pytest.mark.parametrize("smoothing", ["gaussian", "none"])
@pytest.mark.parametrize("other_losses", [1, 0.9])
def test_capacity_factors_lose_what_their_wind_would(smoothing, other_losses):
    wind = converted(weibull_ms()[:, None], WAKES.model_copy(update={"smoothing": smoothing}))
    given_hourly = wind["capacity_factor"].to_pandas().T * other_losses
    with collect_notes() as notes:
        levels = convert_capacity_factors(given_hourly, WAKES, 1)[BY_DEFICIT]
    assert "free of wakes" in notes[0]
    np.testing.assert_allclose(levels[0].T, given_hourly, atol=1e-6)
    assert (levels.diff("deficit") <= 0).all()
    kept = [
        waked_output(cells([0.0]), both).mean().item() / both[0].mean().item()
        for both in (levels, wind[BY_DEFICIT])
    ]
    assert kept[0] == pytest.approx(kept[1], abs=0.005)


def test_switching_wakes_on_leaves_the_free_output_as_it_was():
    speed = weibull_ms()[:, None]
    plain = converted(speed, Conversion(turbines=MODERN), 3)
    assert BY_DEFICIT not in plain
    np.testing.assert_array_equal(
        converted(speed, WAKES, 3)[BY_DEFICIT][0], plain["capacity_factor"]
    )


def test_a_flat_loss_on_top_is_refused():
    with pytest.raises(ValidationError, match="count wakes twice"):
        Conversion(wakes="neighbours", wake_loss=0.1)
