"""A row for each day, padded clock changes, forecasts, and series without a header."""

import numpy as np
import pandas as pd
import pytest
from support.inputs import hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.timeseries import read_load, read_series

ZONE = "Europe/Brussels"
CHANGES = ["2019-03-30", "2019-10-26"]


def three_days(first, minutes=60, zone=ZONE):
    """Steps in local time, and the hourly UTC series that they make."""
    ends = (pd.Timestamp(day).tz_localize(zone) for day in pd.date_range(first, periods=4)[::3])
    times = pd.date_range(*ends, freq=f"{minutes}min", inclusive="left")
    steps = pd.Series(1000.0 + np.arange(len(times)), times)
    return steps, steps.tz_convert(None).resample("h").mean()


def clock(minute):
    return f"{minute // 60}:{minute % 60:02}"


def by_clock(steps, minutes, label, mark, blank):
    """Each column keeps its time, and the second 02:00 has columns of its own."""
    starts, again = range(0, 1440, minutes), range(120, 180, minutes)
    lines = [["Date", *map(label, starts), *(label(minute) + mark for minute in again)]]
    for day, values in steps.groupby(steps.index.date):
        at = values.groupby(values.index.hour * 60 + values.index.minute).agg(list)
        second = [at[m][1] if len(at.get(m, ())) > 1 else blank for m in again]
        lines.append([day, *(at.get(minute, [blank])[0] for minute in starts), *second])
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


def counted(steps, minutes, label):
    """The steps run on from midnight, so a row ends early or late."""
    lines = [["Date", *(label.format(n + 1) for n in range(1500 // minutes))]]
    lines += [[day, *values] for day, values in steps.groupby(steps.index.date)]
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize("minutes", [60, 30, 15])
def test_a_row_for_each_day(tmp_path, first, minutes):
    steps, expected = three_days(first, minutes)
    for text in [
        by_clock(steps, minutes, clock, "", ""),
        by_clock(steps, minutes, lambda start: clock(start + minutes), "*", 0),
        by_clock(
            steps, minutes, lambda start: f"{clock(start)}-{clock(start + minutes)}", "b", "-"
        ),
        counted(steps, minutes, "{}"),
        counted(steps, minutes, "H{:02}"),
    ]:
        load = read_load(saved(tmp_path, text, country="BE", timezone=ZONE))
        assert load["BE"].to_dict() == expected.to_dict()
        with pytest.raises(InputError, match="Name the zone"):
            read_load(saved(tmp_path, text, country="BE"))


def test_elias_old_workbook_needs_no_option(tmp_path):
    steps, expected = three_days(CHANGES[1], 15)
    text = by_clock(1000 * steps, 15, lambda start: clock(start + 15), '"', 0)
    text = text.replace("Date", "yyyy;mm;dd").replace("-", ";")
    assert read_load(saved(tmp_path, text))["BE"].to_dict() == pytest.approx(expected.to_dict())


def test_rows_of_days_for_several_countries(tmp_path):
    header = "Country,Day," + ",".join(f"{hour:02}:00:00" for hour in range(1, 25)) + ",Total\n"
    rows = [f"{code},2019-01-0{day}" + f",{mw}" * 24 + ",9\n" for code, day, mw in DAYS]
    with collect_notes() as notes:
        load = read_load(saved(tmp_path, header + "".join(rows)))
    assert load.to_dict("list") == {"AT": [1] * 24 + [2] * 24, "BE": [3] * 24 + [4] * 24}
    assert load.index.equals(hours("2019", 48)) and "not used: 'Total'" in " ".join(notes)


DAYS = [("AT", 2, 2), ("AT", 1, 1), ("BE", 1, 3), ("BE", 2, 4)]


def test_a_25th_hour_on_another_day_is_refused(tmp_path):
    text = counted(three_days(CHANGES[1])[0], 60, "H{}").replace("2019-10", "2019-11")
    with pytest.raises(InputError, match=r"line 3, column 'H25'.*2019-11-27 has none"):
        read_load(saved(tmp_path, text, country="BE", timezone=ZONE))


def test_numbered_sites_are_not_hours(tmp_path):
    text = hourly_csv("2019", **{str(site): [site, site] for site in range(1, 25)})
    assert read_series(saved(tmp_path, text)).iloc[1].tolist() == list(range(1, 25))


@pytest.mark.parametrize("padding", ["", 0, "before", "after"])
@pytest.mark.parametrize("zone", ["Europe/Dublin", ZONE, "Europe/Helsinki"])
def test_a_padded_hour_shows_local_time(tmp_path, zone, padding):
    steps, expected = three_days(CHANGES[0], zone=zone)
    local = steps.tz_localize(None).asfreq("h").astype(object)
    copies = {"before": local.ffill(), "after": local.bfill()}
    text = local.where(local.notna(), copies.get(padding, padding)).to_frame("XX").to_csv()
    with pytest.raises(InputError, match=r"2019-03-31 0\d:00, when clocks go forward.*Name the"):
        read_load(saved(tmp_path, text))
    assert read_load(saved(tmp_path, text, timezone=zone))["XX"].to_dict() == expected.to_dict()


def test_a_calm_night_is_no_padding(tmp_path):
    text = hourly_csv("2019-03-30", DE=([0] * 7 + [0.5] * 10 + [0] * 7) * 3)
    assert len(read_series(saved(tmp_path, text))) == 72


@pytest.mark.parametrize("heading", ["time", "Interval end"])
def test_times_that_end_their_step(tmp_path, heading):
    last = 24 if heading == "time" else 5
    rows = "".join(f"2019-01-01 {hour:02}:00,{hour}\n" for hour in range(1, last + 1))
    load = read_load(saved(tmp_path, f"{heading},DE\n{rows}"))
    assert load.index.equals(hours("2019", last)) and load["DE"].iloc[0] == 1


JULY = pd.date_range("2019-07-01 01:00", periods=12, freq="h")


def lines(form, actual=4):
    return "".join(
        form.format(time=time, mw=3000 + n if n < actual else "-") + "\n"
        for n, time in enumerate(JULY)
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("{time:%d-%b-%Y %H:%M:%S},SYSTEM_DEMAND,ROI,{mw}"), {}),
        (
            "DATE & TIME, ACTUAL DEMAND(MW), FORECAST DEMAND(MW), REGION\n"
            + lines("{time:%d %B %Y %H:%M},{mw},2900,Ireland"),
            {},
        ),
        ("time,IE,IE forecast\n" + lines("{time},{mw},2900"), {"timezone": "Europe/Dublin"}),
        (
            "time,kind,IE\n" + lines("{time},Actual,{mw}").replace("Actual,-", "Forecast,2900"),
            {"timezone": "Europe/Dublin"},
        ),
    ],
)
def test_rows_with_only_a_forecast_are_no_gaps(tmp_path, text, options):
    load = read_load(saved(tmp_path, text, **options))
    assert load["IE"].tolist() == [3000, 3001, 3002, 3003]
    assert load.index.equals(hours("2019-07-01", 4))


@pytest.mark.parametrize("form", ["{time},{mw}", "LOAD,{time:%Y-%m-%d,%H:%M},{mw},ok"])
@pytest.mark.parametrize("title", ["", "Made up\n"])
def test_one_series_needs_no_header(tmp_path, form, title):
    text = title + lines(form, actual=12)
    with pytest.raises(InputError, match=r"no header.*--country"):
        read_load(saved(tmp_path, text))
    assert read_load(saved(tmp_path, text, country="IE"))["IE"].tolist() == [*range(3000, 3012)]


def test_several_series_are_not_advised_to_name_a_country(tmp_path):
    with pytest.raises(InputError, match="names its 3 columns") as error:
        read_load(saved(tmp_path, lines("{time},{mw},5"), country="IE"))
    assert "--country" not in str(error.value)


@pytest.mark.parametrize("order", [range(24), range(23, -1, -1), [*range(1, 24), 0]])
def test_midnight_ends_the_day_only_after_all_other_hours(tmp_path, order):
    text = "".join(f",{hour}:00" for hour in order) + "\n2019-01-01"
    text += "".join(f",{100 + hour}" for hour in order)
    load = read_load(saved(tmp_path, f"date{text}\n", country="BE"))["BE"]
    assert load.iloc[0] == (101 if order[0] == 1 else 100)
