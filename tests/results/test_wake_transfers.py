import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from windsite.results.wake_transfers import deficit_by_country, share_losses, site_losses
from windsite.sites.wakes import DEFICITS, Wakes, deficit_of, wake_from, with_footprints

NO_FARMS = pd.DataFrame(columns=["country"])


def farms_at(lon, countries, mw=1000.0):
    farms = pd.DataFrame({"lon": lon, "lat": 54.0, "country": countries, "potential_mw": mw})
    return with_footprints(farms, 6, cells=False)


def test_a_loss_is_shared_by_squared_deficit_as_worked_by_hand():
    sites = pd.DataFrame({"country": ["NL", "NL", "DE"]})
    between = sparse.csr_array(np.array([[0, 1, 3], [0, 0, 0], [2, 0, 0]]) / 1000)
    deficits = deficit_by_country(Wakes(np.array([4, 4, 6]) / 1000, between), sites, NO_FARMS)
    table = share_losses(deficits, pd.DataFrame({"gwh": [80.0, 10, 40]}), sites.country)
    assert table.set_index(["from_country", "to_country"]).gwh.to_dict() == pytest.approx(
        {("DE", "DE"): 30, ("DE", "NL"): 30, ("NL", "DE"): 10, ("NL", "NL"): 60}
    )


def test_existing_farms_off_the_sites_count_for_their_country_or_for_other():
    sites, listed, unlisted = farms_at([4.0], "NL"), farms_at([4.4], "DE"), farms_at([3.6], "GB")
    sites["outside_wake"] = wake_from(pd.concat([listed, unlisted]), sites)
    (row,) = deficit_by_country(Wakes.of(sites), sites, listed).itertuples()
    assert pytest.approx(wake_from(listed, sites)[0]) == row.DE
    assert row.other == pytest.approx(wake_from(unlisted, sites)[0])


@pytest.mark.parametrize("seed", range(5))
def test_the_parts_add_up_to_the_whole_loss(seed):
    random = np.random.default_rng(seed)
    countries = random.choice(["BE", "DE", "NL"], 15)
    every = farms_at(random.uniform(3, 6, 15), countries, random.uniform(10, 1500, 15))
    sites = every[:10].assign(outside_wake=wake_from(every[10:], every[:10]))
    wakes, gwh = Wakes.of(sites), random.uniform(1000, 5000, 10)
    losses = pd.DataFrame({"gwh": site_losses(wakes, np.outer(1 - DEFICITS, gwh))})
    table = share_losses(deficit_by_country(wakes, sites, every[10:13]), losses, sites.country)
    whole = pd.Series(gwh * deficit_of(wakes.squared(np.ones(10)))).groupby(sites.country).sum()
    np.testing.assert_allclose(table.groupby("to_country").gwh.sum(), whole)
    assert (table.gwh > 0).all()
