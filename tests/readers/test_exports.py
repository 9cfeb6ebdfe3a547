"""Made-up load in the layout of each grid operator's export, across both clock changes."""

import numpy as np
import pandas as pd
import pytest
from support.inputs import WIND_TABLES, hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SiteSet
from windsite.config.sections import Conversion
from windsite.errors import InputError
from windsite.readers.timeseries import read_load, read_series
from windsite.workflow.steps.capacity_factors import read_capacity_factors

SPRING, AUTUMN = "2023-03-25", "2023-10-28"


def steps(day, zone, minutes):
    """Three local days, and a load that tells its hour in UTC and its step in that hour."""
    end = pd.Timestamp(day) + pd.Timedelta(days=3)
    times = pd.date_range(day, end, freq=f"{minutes}min", tz=zone, inclusive="left")
    return [(time, load_at(time) + 2 * time.minute - (60 - minutes)) for time in times]


def load_at(time):
    return 30_000 + 100 * (time.timestamp() // 3600 % 200)


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def smard(day):
    top = "\ufeffDatum von;Datum bis;Netzlast [MWh] Originalauflösungen;"
    top += "Netzlast inkl. Pumpspeicher [MWh] Originalauflösungen"
    return [top] + [
        f"{t:%d.%m.%Y %H:%M};{t + pd.Timedelta('15min'):%d.%m.%Y %H:%M};{german(mw / 4)};-"
        for t, mw in steps(day, "Europe/Berlin", 15)
    ]


def smard_old(day):
    return ["Datum;Uhrzeit;Gesamt (Netzlast)[MWh];Residuallast[MWh]"] + [
        f"{t:%d.%m.%Y;%H:%M};{german(mw)[:-3]};1.234" for t, mw in steps(day, "Europe/Berlin", 60)
    ]


def smard_english(day):
    return ["Start date;End date;Total (grid load) [MWh] Calculated resolutions"] + [
        f"{t:%b %d, %Y %I:%M %p};{t + pd.Timedelta('1h'):%b %d, %Y %I:%M %p};{mw:,.0f}"
        for t, mw in steps(day, "Europe/Berlin", 60)
    ]


def neso(day, form="%d-%b-%Y"):
    rows = [
        f"{t:{form}},{(t - t.normalize()) // pd.Timedelta('30min') + 1},A,{mw:.0f},1".upper()
        for t, mw in steps(day, "Europe/London", 30)
    ]
    later = f"{pd.Timestamp(day) + pd.Timedelta(days=3):{form}},1,F,99,1"
    return ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,FORECAST_ACTUAL_INDICATOR,ND,TSD", *rows, later]


def rte(day):
    """96 rows a day, whatever the clocks do, and load on every second."""
    load = {f"{t:%F %R}": mw for t, mw in reversed(steps(day, "Europe/Paris", 30))}
    rows = [
        f"France\tDonnées définitives\t{t:%F}\t{t:%R}\t"
        f"{'' if t.minute % 30 else load.get(f'{t:%F %R}', 1)}\t9\tND\t"
        for t in pd.date_range(day, periods=3 * 96, freq="15min")
    ]
    top = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1\tFioul"
    return [top, *rows, "RTE ne pourra être tenu responsable de l'usage fait de ces données"]


def odre(day):
    rows = [
        f"France;{t:%d/%m/%Y;%R};{t.isoformat()};{mw};9" for t, mw in steps(day, "Europe/Paris", 30)
    ]
    if day == SPRING:
        rows.append("France;26/03/2023;02:00;2023-03-26T03:00:00+02:00;1;9")
    return ["Périmètre;Date;Heure;Date et Heure;Consommation (MW);Prévision J (MW)", *rows[::-1]]


def energinet(day):
    return ["HourUTC;HourDK;PriceArea;CentralPowerMWh;GrossConsumptionMWh"] + [
        f"{t.tz_convert('UTC'):%F %R};{t:%F %R};{area};1,5;{part:.6f}".replace(".", ",")
        for t, mw in steps(day, "Europe/Copenhagen", 60)[::-1]
        for area, part in (("DK1", mw - 900), ("DK2", 900))
    ]


def elia(day):
    rows = [f"{t.isoformat()};PT15M;{mw};9" for t, mw in steps(day, "Europe/Brussels", 15)]
    top = "Datetime;Resolution code;Total Load;Most recent forecast"
    return [top, "2023-11-30T00:00:00+01:00;PT15M;;9", *rows[::-1]]


def ree(day):
    def clock(t):
        twice = (t.month, t.day, t.hour) == (10, 29, 2)
        return f"2{'A' if t.dst() else 'B'}:{t:%M}" if twice else f"{t:%R}"

    rows = [f"{t:%F} {clock(t)},{mw},9,9," for t, mw in steps(day, "Europe/Madrid", 10)]
    return [
        "Seguimiento de la demanda de energía eléctrica",
        "Hora,Real,Prevista,Programada",
        *rows,
    ]


def esios(day):
    return ["id;name;geoid;geoname;value;datetime"] + [
        f"{kind};8741;Península;{value};{t.isoformat()}"
        for t, mw in steps(day, "Europe/Madrid", 60)
        for kind, value in (("1293;Demanda real", mw), ("544;Demanda prevista", 9))
    ]


def terna(day, whole=True):
    zones = dict.fromkeys(["North", "Centre-North", "Centre-South", "South", "Sicily"], 100)
    rows = []
    for number, (t, mw) in enumerate(steps(day, "Europe/Rome", 60)):
        parts = zones | ({"Calabria": 50} if number > 9 else {})
        parts |= {"Sardinia": mw - sum(parts.values())} | ({"Italy": mw} if whole else {})
        rows += [f"{t:%d/%m/%Y %T},{value},9,{zone}" for zone, value in parts.items()]
    top = "Date,Total Load [MW],Forecast Total Load [MW],Bidding Zone"
    return [top, *rows[::-1], '"Applied filters:\nYear is 2023"']


def counted_hours(day):
    return ["Data;Ora;IT"] + [
        f"{t:%F};{(t - t.normalize()) // pd.Timedelta('1h') + 1};{mw}"
        for t, mw in steps(day, "Europe/Rome", 60)
    ]


EXPORTS = {
    **dict.fromkeys([smard, smard_old, smard_english], "DE"),
    **dict.fromkeys([neso, lambda day: neso(day, "%Y-%m-%dT00:00:00")], "GB"),
    **{rte: "FR", odre: "FR", energinet: "DK", elia: "BE", ree: "ES", esios: "ES"},
    **dict.fromkeys([terna, lambda day: terna(day, whole=False)], "IT"),
}


def read(folder, lines, **options):
    return read_load(saved(folder, "\n".join(lines) + "\n", **options))


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_an_export_needs_no_option(tmp_path, export, day):
    load = read(tmp_path, export(day))
    country = EXPORTS[export]
    first = steps(day, "Europe/London" if country == "GB" else "CET", 60)[0][0].tz_convert(None)
    assert list(load) == [country]
    assert load.index.equals(hours(first, 71 if day == SPRING else 73))
    expected = pd.Series(map(load_at, load.index), load.index)
    if export is rte and day == AUTUMN:
        expected["2023-10-29 01:00"] = np.nan  # RTE has no row for the repeated hour
    np.testing.assert_allclose(load[country], expected)


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_hours_counted_from_local_midnight(tmp_path, day):
    load = read(tmp_path, counted_hours(day), timezone="Europe/Rome")["IT"]
    assert load.tolist() == list(map(load_at, load.index))


@pytest.mark.parametrize(
    ("export", "options", "name", "first_mw"),
    [
        (smard, {"column": "Netzlast", "country": "AT"}, "AT", None),
        (smard_old, {"column": "Netzlast"}, "DE", None),
        (smard_old, {"column": "residuallast"}, "DE", 1234),
        (neso, {"column": "TSD"}, "GB", 1),
        (energinet, {"country": "DK2"}, "DK2", 900),
        (energinet, {"timezone": "Europe/Copenhagen"}, "DK", None),
        (terna, {"country": "North"}, "North", 100),
    ],
)
def test_options_choose_within_an_export(tmp_path, export, options, name, first_mw):
    load = read(tmp_path, export(SPRING), **options)[name]
    assert load.iloc[0] == (first_mw or load_at(load.index[0]))


def test_an_hour_that_one_area_lacks_is_a_gap_in_the_country(tmp_path):
    lines = energinet(SPRING)
    del lines[9]
    assert read(tmp_path, lines)["DK"].isna().sum() == 1


def without(lines, word):
    return [line for line in lines if word not in line]


def test_a_part_of_a_country_keeps_its_own_name(tmp_path):
    with collect_notes() as notes:
        assert list(read(tmp_path, without(energinet(SPRING), "DK2"))) == ["DK1"]
    assert "not all of DK" in notes[0]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (lambda: without(energinet(SPRING), "DK2"), {"country": "DK"}, "DK1, which is not all"),
        (lambda: without(esios(SPRING), "real"), {}, "no actual load.*Demanda prevista"),
        (lambda: neso(SPRING), {"country": "FR"}, "holds GB, not FR"),
        (lambda: [*neso(SPRING), "26-MAR-2023,47,A,1,1"], {}, "SETTLEMENT_PERIOD.*1 to 46"),
        (lambda: smard(SPRING), {"name": "Prognostizierter_Stromverbrauch.csv"}, "a forecast"),
        (lambda: smard(SPRING), {"column": "Last"}, "no column 'Last'"),
    ],
)
def test_refusals(tmp_path, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines(), **options)


@pytest.mark.parametrize(
    "top",
    ["Zeitstempel;DE", "Fecha;DE", "time;Verbrauch", "time;Consommation", "From Elia\ntime;DE"],
)
def test_a_file_that_shows_its_locale_is_not_taken_as_utc(tmp_path, top):
    lines = [top, "2023-06-01 02:00;500", "2023-06-01 03:00;500"]
    with pytest.raises(InputError, match=r"likely in local time.*--timezone"):
        read(tmp_path, lines, country="DE")
    assert read(tmp_path, lines, country="DE", timezone="CET").index[0].hour == 0
    with_offsets = [line.replace(":00;", ":00+02:00;") for line in lines]
    assert read(tmp_path, with_offsets, country="DE").index[0].hour == 0


def test_english_headings_and_a_spare_column_of_hours_change_nothing(tmp_path):
    lines = ["time,hour,demand_actual", "1685584800,4,500", "1685588400,5,600"]
    assert read(tmp_path, lines, column="demand_actual", country="DE").index[0].hour == 2
    lines = ["time,demand_actual", "2023-06-01 02:00,500"]
    assert read(tmp_path, lines, country="DE").index[0].hour == 2


def test_headings_that_many_share_do_not_make_a_table_a_publishers(tmp_path):
    lines = ["date,bidding_zone,total_load", "2023-06-01 02:00,FR,500", "2023-06-01 03:00,FR,600"]
    assert read(tmp_path, lines)["FR"].to_dict() == dict(
        zip(hours("2023-06-01 02:00", 2), [500, 600], strict=True)
    )


@pytest.mark.parametrize("writer", WIND_TABLES)
def test_a_table_of_wind_gives_one_level(tmp_path, writer):
    text = WIND_TABLES[writer]
    for options in ({}, {"height_m": 80}):
        speed = read_series(saved(tmp_path, text, country="Gull", **options))
        assert speed.index.equals(hours("2019-01-01", 2))
        assert speed.to_dict("list") == {"Gull": pytest.approx([7.5, 10])}
    with pytest.raises(InputError, match=r"at 10, 80.* m, not at 100 m"):
        read_series(saved(tmp_path, text, height_m=100))


def test_a_site_set_takes_its_own_height_from_a_table(tmp_path):
    table = saved(tmp_path, "site,lon,lat,country,potential_mw\nGull,2,54,GB,9\n", "sites.csv")
    levels = hourly_csv("2019", wind_speed_100m=[0.0] * 24, wind_speed_150m=[15.0] * 24)
    wind = saved(tmp_path, levels, country="Gull")

    def output(height_m):
        site_set = SiteSet(table=table, wind_speed=[wind], height_m=height_m)
        return read_capacity_factors(
            [site_set], ["GB"], ["GB"], Period.parse("2019-01-01"), Conversion(), "none", 1
        )

    assert output(150)["capacity_factor"].min() > 0.9
    with pytest.raises(InputError, match="not at 120 m"):
        output(120)


def test_solar_time_is_not_taken_as_utc(tmp_path):
    with pytest.raises(InputError, match="solar time"):
        read_series(saved(tmp_path, WIND_TABLES["NASA POWER"].replace("UTC", "LST")))
