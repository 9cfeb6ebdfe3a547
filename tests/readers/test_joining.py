import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.inputs import hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.gap_filling import load_series

GAP = np.nan


@given(known=st.lists(st.booleans(), min_size=1, max_size=20), longest=st.integers(0, 4))
def test_a_gap_is_filled_on_a_straight_line_or_refused(tmp_path_factory, known, longest):
    known = [True, *known, True]
    line = 1000.0 + 10 * np.arange(len(known))
    text = hourly_csv("2019", DE=np.where(known, line, GAP))
    file = saved(tmp_path_factory.getbasetemp(), text, max_gap_hours=longest)
    arguments = ([file], ["DE"], hours("2019", len(known)), "load")
    if "0" * (longest + 1) in "".join(str(int(flag)) for flag in known):
        with pytest.raises(InputError, match="DE: no values for 2019-01-01"):
            load_series(*arguments)
    else:
        assert load_series(*arguments)["DE"].tolist() == pytest.approx(line)


def test_zero_load_and_a_missing_last_hour_are_filled_and_reported(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", DE=[500, 0, 700]))
    with collect_notes() as notes:
        load = load_series([file], ["DE"], hours("2019", 4), "load")
    assert load["DE"].tolist() == [500, 600, 700, 700]
    assert "DE: filled 2 h" in notes[-1]
    assert "2019-01-01 01:00, 2019-01-01 03:00 UTC" in notes[-1]


def test_only_what_is_used_must_be_sound_and_every_fault_is_listed(tmp_path):
    text = hourly_csv(
        "2019", DE=[500] * 12, FR=[400, *[GAP] * 10, 400], IT=[300] * 5 + [-1, 9e5] + [300] * 5
    )
    file = saved(tmp_path, text)
    ends = hours("2019", 12)[[11, 0]]
    assert load_series([file], ["it", "FR"], ends, "load").to_dict("list") == {
        "it": [300, 300],
        "FR": [400, 400],
    }
    with pytest.raises(InputError) as caught:
        load_series(
            [file], ["DE", "FR", "IT", "PL"], hours("2019", 12).append(hours("2020", 48)), "load"
        )
    for part in (
        "FR: no values for 2019-01-01 01:00 to 2019-01-01 10:00 (10 h)",
        "IT is out of the range 0 to 1500 in 2 h",
        "no series for PL",
        "DE, FR, IT: no data for 2020",
    ):
        assert part in str(caught.value)


def test_one_used_hour_inside_a_long_gap_is_not_filled(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", DE=[500, *[GAP] * 10, 500]))
    with pytest.raises(InputError, match="no values"):
        load_series([file], ["DE"], hours("2019-01-01 05:00", 1), "load")


def test_files_join_by_country_and_by_period(tmp_path):
    files = [
        saved(tmp_path, hourly_csv("2019", UK=[500, 600]), "a.csv"),
        saved(tmp_path, hourly_csv("2019-01-01 01:00", GB=[600, 700]), "b.csv"),
        saved(
            tmp_path, hourly_csv("2019", load=[1, 2, 3]), "c.csv", country="North Isle", unit="GW"
        ),
    ]
    load = load_series(files, ["GB", "north_isle"], hours("2019", 3), "load")
    assert load.to_numpy().tolist() == [[500, 1000], [600, 2000], [700, 3000]]
    files.append(saved(tmp_path, hourly_csv("2019", GB=[555]), "d.csv"))
    with pytest.raises(
        InputError, match="GB has different values in two files for 2019-01-01 00:00"
    ):
        load_series(files, ["GB"], hours("2019", 3), "load")


@pytest.mark.parametrize(
    ("source", "study", "days"),
    [(2015, 2016, [28, 28, 1]), (2016, 2015, [28, 1]), (2016, 2020, [28, 29, 1])],
)
def test_another_year_is_mapped_only_on_request(tmp_path, source, study, days):
    times = hours(f"{source}-02-27", 24 * 5)
    text = hourly_csv(times[0], DE=1000 + times.day)
    wanted = pd.date_range(f"{study}-02-28 12:00", f"{study}-03-01 12:00")
    with pytest.raises(InputError, match=f"no data for {study}.*from_year"):
        load_series([saved(tmp_path, text)], ["DE"], wanted, "load")
    with collect_notes() as notes:
        load = load_series([saved(tmp_path, text, from_year=source)], ["DE"], wanted, "load")
    assert (load["DE"] - 1000).tolist() == days
    assert f"{source} stands in for {study}" in notes[-1]


def test_a_mapped_file_serves_only_the_hours_that_others_lack(tmp_path):
    old = saved(tmp_path, hourly_csv("2017", DE=[400] * 10), "old.csv", from_year=2017)
    new = saved(tmp_path, hourly_csv("2018", DE=[500] * 2), "new.csv")
    load = load_series([old, new], ["DE"], hours("2018", 10), "load")
    assert load["DE"].tolist() == [500] * 2 + [400] * 8


@pytest.mark.parametrize(
    ("quantity", "value", "unit", "expected"),
    [
        ("load", 55, "GW", 55_000),
        ("load", 55, "MW", 55),
        ("load", 5.5e7, "kW", 55_000),
        ("capacity_factor", 35, "percent", 0.35),
        ("wind_speed", 36, "km/h", 10),
    ],
)
def test_an_unlikely_unit_must_be_named(tmp_path, quantity, value, unit, expected):
    text, arguments = hourly_csv("2019", A=[value] * 3), (["A"], hours("2019", 3), quantity)
    with pytest.raises(InputError, match="--unit"):
        load_series([saved(tmp_path, text)], *arguments)
    series = load_series([saved(tmp_path, text, unit=unit)], *arguments)
    assert series["A"].tolist() == pytest.approx([expected] * 3)


def test_output_in_megawatts_is_no_capacity_factor(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", **{"A (MW)": [0.5]}))
    with pytest.raises(InputError, match="A is in MW"):
        load_series([file], ["A"], hours("2019", 1), "capacity_factor")


def test_rounding_is_clipped_but_a_real_excess_is_refused(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", A=[-1e-4, 1.0004, 0.5, 1.2]))
    assert load_series([file], ["A"], hours("2019", 3), "capacity_factor")["A"].tolist() == [
        0,
        1,
        0.5,
    ]
    with pytest.raises(InputError, match=r"1\.2: 2019-01-01 03:00"):
        load_series([file], ["A"], hours("2019", 4), "capacity_factor")


def test_one_country_in_another_unit_is_caught(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", DE=[55], FR=[50_000]))
    with pytest.raises(InputError, match="median of DE is 55, unlikely in MW"):
        load_series([file], ["DE", "FR"], hours("2019", 1), "load")
