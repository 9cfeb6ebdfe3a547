import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.siting_instances import all_sitings, small_instance

from windsite.errors import InputError
from windsite.siting import select_productive


@given(st.integers(0, 10_000))
def test_matches_brute_force(seed):
    instance = small_instance(seed, sites=10, regions=3)
    mean = instance.cover.mean(axis=1)
    selected = select_productive(mean, *instance[1:4])
    assert instance.allows(selected)
    best = max(mean[siting].sum() for siting in all_sitings(*instance[1:4]))
    assert mean[selected].sum() == pytest.approx(best)


def test_a_poor_legacy_site_stays_and_a_tie_goes_to_the_earlier_site():
    selected = select_productive([0.4, 0.5, 0.5, 0.1], [0] * 4, [2], [False, False, False, True])
    assert list(selected) == [False, True, False, True]


def test_a_gap_is_refused():
    with pytest.raises(InputError, match=r"mean_capacity_factor\[1\]"):
        select_productive([0.4, np.nan], [0, 0], [1], [False, False])
