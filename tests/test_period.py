from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from windsite.common.period import Period, jumps, step_means
from windsite.errors import InputError

spans = st.tuples(st.dates(date(2015, 1, 1), date(2017, 12, 31)), st.integers(0, 400)).map(
    lambda pair: (pair[0], pair[0] + timedelta(pair[1]))
)
periods = st.lists(spans, min_size=1, max_size=3).map(Period.joining)


def days(period):
    return {a + timedelta(i) for a, b in period.spans for i in range((b - a).days + 1)}


@pytest.mark.parametrize(
    ("written", "label", "hours"),
    [
        (2016, "2016", 8784),
        ("2010-2019", "2010-2019", 3 * 29216),
        ([2018, 2015, 2017], "2015+2017-2018", 3 * 8760),
        ("2017-01..2017-02", "2017-01..2017-02", 59 * 24),
        ("2017-01-01..2017-12-31", "2017", 8760),
        (date(2019, 5, 2), "2019-05-02", 24),
    ],
)
def test_forms(written, label, hours):
    period = Period.parse(written)
    assert (str(period), period.hours, len(period.times())) == (label, hours, hours)


@pytest.mark.parametrize("written", ["", "17", "2017-13", "2017-02-30", "2019-2010", [], True])
def test_nonsense_is_refused(written):
    with pytest.raises(InputError):
        Period.parse(written)


@given(periods, periods)
def test_periods_behave_as_sets_of_days(one, other):
    assert Period.parse(str(one)) == one
    assert days(one & other) == days(one) & days(other)
    assert (other in one) == (days(other) <= days(one))
    assert sum(month.hours for month in one.by_month()) == 24 * len(days(one))
    assert days(one.without_year(2016)) == {day for day in days(one) if day.year != 2016}


def test_steps_are_means_and_know_where_time_jumps():
    hours = Period.parse("2017-01-01+2017-01-03").times()
    steps = step_means(pd.DataFrame({"A": range(48)}, hours), 12)
    assert steps["A"].tolist() == [5.5, 17.5, 29.5, 41.5]
    assert jumps(steps.index, 12) == [2]
