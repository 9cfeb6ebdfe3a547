from functools import partial

import pytest

from windsite.common.machine import in_forks
from windsite.common.notes import collect_notes, note
from windsite.errors import InputError


def square(number):
    if number < 0:
        raise InputError(f"{number} is negative.")
    note(f"Saw an {'odd' if number % 2 else 'even'} number.")
    return number**2


@pytest.mark.parametrize("workers", [1, 3])
def test_results_notes_and_errors_come_back_in_order(workers):
    with collect_notes() as notes:
        assert in_forks([partial(square, n) for n in range(5)], workers) == [0, 1, 4, 9, 16]
        with pytest.raises(InputError, match="-1 is negative"):
            in_forks([partial(square, n) for n in (2, -1, -2)], workers)
    assert notes == ["Saw an even number.", "Saw an odd number."]
