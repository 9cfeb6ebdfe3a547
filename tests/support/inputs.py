"""Small input files for the readers' tests."""

import pandas as pd

from windsite.io.tables.options import InputFile


def saved(folder, content, name="input.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return InputFile(path=path, **options)


def hours(start, count):
    return pd.date_range(start, periods=count, freq="h")


def hourly_csv(start, **columns):
    frame = pd.DataFrame(columns)
    return frame.set_axis(hours(start, len(frame))).to_csv(index_label="time")


# 7.5 and 10 m/s at 80 m from 2019-01-01 00:00 UTC, at 53.5 N 1.25 E where a position is given.
WIND_TABLES = {
    "windpowerlib": "variable_name,pressure,wind_speed,roughness_length,wind_speed\n"
    "height,0,10,0,80\n2019-01-01 01:00:00+01:00,98405.7,5,0.15,7.5\n"
    "2019-01-01 02:00:00+01:00,98405.7,6,0.15,10\n",
    "pandas": ",wind_speed,wind_speed\n,10.0,80.0\ntime,,\n2019-01-01 00:00,5,7.5\n"
    "2019-01-01 01:00,6,10\n",
    "metocean-api": "#NORA3_wind_sub DATA. LONGITUDE:1.25, LATITUDE:53.5\n"
    "time,wind_speed_10m,wind_direction_10m,wind_speed_80m,wind_speed_250m\n"
    "2019-01-01 00:00:00,5,286,7.5,12\n2019-01-01 01:00:00,6,270,10,13\n",
    "Open-Meteo": "latitude,longitude,elevation,utc_offset_seconds,timezone\n"
    "53.5,1.25,0.0,7200,Europe/Berlin\n\ntime,wind_speed_10m (km/h),wind_speed_80m (km/h)\n"
    "2019-01-01T02:00,9,27\n2019-01-01T03:00,9,36\n",
    "NASA POWER": "-BEGIN HEADER-\nDates (month/day/year): 01/01/2019 through 01/01/2019 in UTC\n"
    "Location: Latitude  53.5   Longitude 1.25\n-END HEADER-\nYEAR,MO,DY,HR,WS10M,WS80M\n"
    "2019,1,1,0,-999,7.5\n2019,1,1,1,6,10\n",
}
