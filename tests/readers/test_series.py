import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.inputs import hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.timeseries import read_load, read_series


def by_hour(frame):
    return {f"{time:%d %H}": value for time, value in frame.iloc[:, 0].items()}


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+00:00", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M"),
        *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M", "%b %d, %Y %H:%M", "%Y%m%d%H%M"),
        *("%Y%m%d:%H%M", "%Y-%m-%d %H:%M UTC"),
    ],
)
def test_forms_of_time(tmp_path, form):
    times = hours("2019-02-01", 50)
    text = "time;DE\n" + "".join(f"{time:{form}};500\n" for time in times)
    assert read_load(saved(tmp_path, text)).index.equals(times)


@pytest.mark.parametrize(
    "text",
    [
        "time,DE\n2019-01-01 23:00,1\n2019-01-01 24:00,2\n",
        "time,DE\n2019-01-02T00:00+01:00,1\n2019-01-01T19:00-0500,2\n",
        "time (UTC+2),DE\n2019-01-02 01:00,1\n2019-01-02 02:00,2\n",
        "Time zone: CET\ntime,DE\n2019-01-02 00:00,1\n2019-01-02 01:00,2\n",
        "date,time,DE\n2019-01-01,23:00,1\n2019-01-02,00:00,2\n",
        "date,hour,DE\n2019-01-01,23,1\n2019-01-02,0,2\n",
        "time,DE\n43466.958333,1\n43467,2\n",
        "time,DE\n1546383600,1\n1546387200,2\n",
        ",DE\n2019-01-01 23:00,1\n2019-01-02,2\n",
        ",DE,time\n0,1,2019-01-01 23:00\n1,2,2019-01-02 00:00\n",
        "end,start,Germany\n2019-01-02 00:00,2019-01-01 23:00,1\n"
        "2019-01-02 01:00,2019-01-02 00:00,2\n",
        "time,de\n,GW\n2019-01-02 00:00,0.002\n2019-01-01 23:00,0.001\nTotal,0.003\n",
        "time,DE\n,-\n2019-01-01 23:00,1\n2019-01-01 23:00,1\n2019-01-02 00:00,2\n",
        "time,country,load\n2019-01-01 23:00,DEU,1\n2019-01-02 00:00,de,2\n",
        "time,DE [MWh]\n2019-01-01 23:00,0.25\n2019-01-01 23:30,0.75\n"
        "2019-01-02 00:00,1\n2019-01-02 00:30,1\n",
    ],
)
def test_layouts_of_the_same_two_hours(tmp_path, text):
    load = read_load(saved(tmp_path, text))
    assert list(load) == ["DE"]
    assert by_hour(load) == {"01 23": 1, "02 00": 2}


def test_the_end_of_an_interval_is_not_an_offset(tmp_path):
    text = "time,DE\n" + "".join(f"2019-01-01 0{h}:00-0{h + 1}:00,{h + 1}\n" for h in range(3))
    assert by_hour(read_load(saved(tmp_path, text))) == {"01 00": 1, "01 01": 2, "01 02": 3}


@given(
    start=st.sampled_from(["2019-03-30 20:00", "2019-10-26 20:00", "2019-11-03 01:00"]),
    zone=st.sampled_from(["Europe/Berlin", "Europe/Dublin", "Europe/Athens", "America/New_York"]),
    per_hour=st.sampled_from([1, 2, 4]),
    step=st.sampled_from([1, -1]),
)
def test_local_time_at_any_step_comes_out_as_hourly_utc(
    tmp_path_factory, start, zone, per_hour, step
):
    times = pd.date_range(start, periods=10 * per_hour, freq=f"{60 // per_hour}min", tz="UTC")
    values = 100.0 + np.arange(len(times))
    rows = [
        f"{t:%d.%m.%Y %H:%M},{v}\n" for t, v in zip(times.tz_convert(zone), values, strict=True)
    ]
    text = "time,DE\n" + "".join(rows[::step])
    load = read_load(saved(tmp_path_factory.getbasetemp(), text, timezone=zone))
    assert load.index.equals(hours(start, 10))
    assert load["DE"].tolist() == values.reshape(10, per_hour).mean(axis=1).tolist()


def test_a_change_of_step_and_a_zero_quarter_hour(tmp_path):
    rows = {"00:00": 10, "01:00": 20, "02:00": 30, "02:15": 0, "02:30": 40, "02:45": 50}
    text = "time,DE\n" + "".join(f"2019-01-01 {time},{value}\n" for time, value in rows.items())
    with collect_notes() as notes:
        assert read_load(saved(tmp_path, text))["DE"].tolist() == [10, 20, 40]
    assert notes[-1].endswith("mean of the others: 2019-01-01 02:00.")


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("time,DE\n01/02/2019 00:00,1\n", "ambiguous.*--date-order", {"date_order": "dmy"}),
        ("time,DE\n2019-03-31 01:00,1\n2019-03-31 03:00,2\n", "--timezone", {"timezone": "CET"}),
        ("time,DE\n2019-10-27 02:00,1\n2019-10-27 02:00,2\n", "--timezone", {"timezone": "CET"}),
        ("local_time,DE\n2019-01-01 00:00,1\n", "--timezone", {"timezone": "CET"}),
        ("time (CET),DE\n2019-03-31 02:00,1\n", "Etc/GMT-1", {"timezone": "Etc/GMT-1"}),
        ("time,load\n2019-01-01 00:00,1\n", "--country", {"country": "DE"}),
        ("2019-01-01 00:00,1\n2019-01-01 01:00,1\n", "no header", {"country": "DE"}),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(tmp_path, text, message, options):
    with pytest.raises(InputError, match=message):
        read_load(saved(tmp_path, text))
    assert read_load(saved(tmp_path, text, **options))["DE"].notna().all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,DE\n2019-02-28 00:00,1\n2019-02-30 00:00,1\n", "line 3.*not a date"),
        ("time,DE\n2019-01-01 00:00,1\n2019-01-01 25:00,1\n", "line 3.*not a time of day"),
        ("time,DE\n2019-01-01 00:00,1\n9019-01-01 01:00,1\n", "line 3.*1900"),
        ("time,DE\n2019-01-01,1\n2019-01-02,1\n2019-01-03,1\n", "24 hours apart"),
        ("time,UK,GB\n2019-01-01 00:00,1,1\n", "both hold GB"),
        ("time,DE\n2019-01-01 00:00,1\n2019-01-01 01:00,high\n", "line 3.*not a number"),
        ("time,DE\n2019-01-01 00:00,n/e\n", "no values"),
        ("DE,FR\n1,2\n", "no column of times"),
        ("time,Day-ahead Total Load Forecast [MW] - BZN|CH\n2019-01-01 00:00,1\n", "forecast"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_load(saved(tmp_path, text))


def test_a_country_stands_in_for_another_only_on_request(tmp_path):
    text = hourly_csv("2019", IT=[0.5])
    with pytest.raises(InputError, match="holds IT, not HR"):
        read_series(saved(tmp_path, text, country="HR"))
    assert list(read_series(saved(tmp_path, text, country="HR", column="IT"))) == ["HR"]


def test_names_of_sites_stay_and_codes_become_iso(tmp_path):
    text = "time,uk,EL,NA,N3,Demo 5 MW\n2019-01-01 00:00,1,1,1,1,1\n"
    assert list(read_series(saved(tmp_path, text))) == ["GB", "GR", "NA", "N3", "Demo 5 MW"]


def test_opsd_keeps_to_countries_and_to_one_collection(tmp_path):
    areas = ["DE", "DE_LU", "GB_GBN", "GB_UKM"]
    columns = {f"{area}_load_actual_entsoe_transparency": [n + 1] for n, area in enumerate(areas)}
    text = hourly_csv("2019", **columns, DE_load_actual_entsoe_power_statistics=[9])
    assert read_load(saved(tmp_path, text)).iloc[0].to_dict() == {"DE": 1, "GB": 3}
    other = saved(tmp_path, text, column="load_actual_entsoe_power_statistics")
    assert read_load(other).iloc[0].to_dict() == {"DE": 9}


@pytest.mark.parametrize(
    "top",
    [
        "",
        "A title\n",
        "MeasureItem\tDateUTC\tDateShort\tTimeFrom\tTimeTo\tCountryCode\tCov_ratio\tValue\t"
        "Value_ScaleTo100\n",
    ],
)
def test_power_statistics_take_the_hour_from_time_from(tmp_path, top):
    rows = [
        f"Monthly Hourly Load Values\t26-03-2023 03:00\t26-03-2023\t0{hour}:00\t0{hour + 1}:00\t"
        f"{country}\t50\t{hour}\t{2 * hour}\n"
        for country in ("ES", "UK")
        for hour in (2, 3)
    ]
    load = read_load(saved(tmp_path, top + "".join(rows)))
    assert list(load) == ["ES", "GB"]
    assert by_hour(load) == {"26 02": 4, "26 03": 6}


def test_ninja_point_output_is_divided_by_its_capacity(tmp_path):
    text = (
        "# Renewables.ninja Wind (Point API) - 54.0, 6.6 - Version: 1.1\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
        '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"date_from": "2019-01-01", '
        '"capacity": "2000", "height": "100"}}\n'
        "time,local_time,electricity,wind_speed\n"
        "2019-01-01 00:00,2019-01-01 01:00,500,7.1\n2019-01-01 01:00,2019-01-01 02:00,2000,14\n"
    )
    series = read_series(saved(tmp_path, text, country="Alpha"))
    assert list(series) == ["Alpha"]
    assert by_hour(series) == {"01 00": 0.25, "01 01": 1}


def test_ninja_country_files(tmp_path):
    text = (
        '"# Wind (hourly data) - ninja_wind_country_DK_current-merra-2_corrected - Version: 1.1",\n'
        '"# Units: time in UTC, other columns are capacity factors [0-1].",\n'
        "time,national,offshore,onshore\n2019-01-01 00:00:00,0.4,0.5,0.3\n"
    )
    with pytest.raises(InputError, match="--column onshore"):
        read_series(saved(tmp_path, text))
    assert read_series(saved(tmp_path, text, column="onshore")).iloc[0].to_dict() == {"DK": 0.3}
    regions = hourly_csv("2019", NATIONAL=[0.2], DE11=[0.1])
    file = saved(tmp_path, regions, "ninja-pv-country-DE-national-merra2.csv")
    assert read_series(file).iloc[0].to_dict() == {"DE": 0.2}
    europe = saved(tmp_path, hourly_csv("2019", DE_ON=[0.1], DE_OFF=[0.2]), column="offshore")
    assert read_series(europe).iloc[0].to_dict() == {"DE": 0.2}
