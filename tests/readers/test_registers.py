"""Made-up plants in the layout of each publisher's list."""

import io

import geopandas as gpd
import openpyxl
import pytest
import shapely
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.config.sections import Screening
from windsite.errors import InputError
from windsite.readers.plants import read_farms, read_hydro_plants
from windsite.readers.registers import stage_of
from windsite.sites.existing import existing_cells

GEM = """\
Country/Area,Project Name,Phase Name,Capacity (MW),Installation Type,Status,Latitude,Longitude
Netherlands,Gull,Alpha,350,Offshore hard mount,operating,53.5,3.5
Netherlands,Gull,Beta,350,Offshore hard mount,operating,53.5,3.5
Netherlands,Gull,Beta,350,Offshore hard mount,operating,53.5,3.5
Netherlands,Tern,--,700,Offshore floating,pre-construction,53.75,3.25
Netherlands,Skua,--,900,Offshore mount unknown,cancelled - inferred 4 y,53.25,3.25
Netherlands,Dyke,--,120,Onshore,operating,53.5,3.9
Netherlands,Heath,--,130,Unknown,operating,52.2,5.8
Netherlands,Shoal,--,140,Unknown,construction,53.25,3.75
Netherlands,Mere,--,150,Offshore hard mount,operating,52.72,5.58
Netherlands,Astray,--,160,Offshore hard mount,operating,52.2,5.8
Netherlands,Vague,--,not found,Offshore hard mount,announced,53.5,3.1
"""
# Each has one offshore record at about (lon, lat), one onshore, and perhaps other plant.
LISTS = {
    "REPD": (
        "Ref ID,Site Name,Technology Type,Installed Capacity (MWelec),Development Status,"
        "Development Status (short),Country,X-coordinate,Y-coordinate\n"
        "1,Gull,Wind Offshore,8,Planning Permission Granted,Awaiting Construction,England,"
        "651410,413177\n2,Heath,Wind Onshore,8,Odd,Odd,Scotland,,\n"
        "3,Roof,Solar Photovoltaics,1-2,Odd,Odd,Wales,,\n",
        ("GB", 1.79, 53.55, "approved"),
    ),
    "Marktstammdatenregister": (
        "MaStR-Nr. der Einheit;Name des Windparks;Betriebs-Status;Energieträger;"
        "Nettonennleistung der Einheit;Lage der Einheit;Koordinate: Breitengrad (WGS84);"
        "Koordinate: Längengrad (WGS84)\n"
        "SEE1;Gull;In Betrieb;Wind;8000,0;Windkraft auf See;54,125;6,5\n"
        "SEE2;Heath;In Betrieb;Wind;8000,0;Windkraft an Land;52,1;9,5\n",
        ("DE", 6.5, 54.125, "production"),
    ),
    "Marktstammdatenregister, gross and net": (
        "Betriebs-Status;Bruttoleistung der Einheit;Nettonennleistung der Einheit;"
        "Wind an Land oder auf See;Koordinate: Breitengrad (WGS84);Koordinate: Längengrad (WGS84)\n"
        "In Betrieb;8400;8000;Windkraft auf See;54,125;6,5\n"
        "In Betrieb;8400;8000;Windkraft an Land;521;9,5\n",
        ("DE", 6.5, 54.125, "production"),
    ),
    "Marktstammdatenregister, converted": (
        "EinheitBetriebsstatus,Nettonennleistung (MW),Lage,Breitengrad,Laengengrad\n"
        "In Betrieb,8,Windkraft auf See,54.1,6.5\nIn Betrieb,8,Windkraft an Land,0,0\n",
        ("DE", 6.5, 54.1, "production"),
    ),
    "open-mastr": (
        "EinheitMastrNummer,Land,NameWindpark,EinheitBetriebsstatus,Nettonennleistung,Lage,"
        "Breitengrad,Laengengrad\n"
        "SEE1,Deutschland,Gull,In Planung,8000,Windkraft auf See,54.1,6.5\n"
        "SEE2,Deutschland,,In Betrieb,8000,Windkraft an Land,,\n",
        ("DE", 6.5, 54.1, "planned"),
    ),
    "Denmark": (
        "Turbine identifier (GSRN);Capacity (kW);Type of location;X (east) coordinate UTM 32 "
        "Euref89;Y (north) coordinate UTM 32 Euref89;;\nA remark: on the columns\n"
        ";;;;;1977;1978\n"
        'Møllenummer (GSRN);Kapacitet (kW);Type af placering;"X (øst) koordinat \nUTM 32 Euref89";'
        '"Y (nord) koordinat \nUTM 32 Euref89"\n'
        "5707;8000;HAV;500000;6400000\n5708;8000;LAND;LAND;LAND\n",
        ("DK", 9, 57.74, "production"),
    ),
    "Vindbrukskollen": (
        "Verk-ID;Status;Placering;E-Koordinat;N-Koordinat;Maxeffekt (MW)\n"
        "V1;Uppfört;Vatten;500000;6170000;8\nV2;Nedmonterat;Land;500000;6400000;8\n",
        ("SE", 15, 55.68, "production"),
    ),
    "powerplantmatching": (
        "id,Name,Fueltype,Technology,Set,Country,Capacity,DateIn,DateOut,lat,lon\n"
        "0,Gull,Wind,Offshore,PP,Denmark,8,1991,2017,55.5,7.5\n"
        "1,Heath,Wind,Onshore,PP,Denmark,8,2010,,56,9\n2,Stack,Hard Coal,,PP,Denmark,600,,,56,9\n",
        ("DK", 7.5, 55.5, "dismantled"),
    ),
    "WRI": (
        "country,name,gppd_idnr,capacity_mw,latitude,longitude,primary_fuel\n"
        "DNK,Gull,W1,8,55.5,7.5,Wind\nDNK,Heath,W2,8,56,9,Wind\nDNK,Stack,W3,600,55.5,7.5,Coal\n",
        ("DK", 7.5, 55.5, "production"),
    ),
    "GEM, all plant": (
        "Type,Country/area,Plant / Project name,Unit / Phase name,Capacity (MW),Status,Technology,"
        "Latitude,Longitude\nwind,Denmark,Gull,1,8,operating,Offshore floating,55.5,7.5\n"
        "wind,Denmark,Heath,1,8,operating,Onshore,56,9\ncoal,Denmark,Stack,1,600,retired,,56,9\n",
        ("DK", 7.5, 55.5, "production"),
    ),
    "a national list": (
        "naam;vermogen (MW);status;lon;lat\n"
        "Gull;8;in aanbouw;3,5;53,5\nHeath;8;in bedrijf;5,8;52,2\n",
        ("", 3.5, 53.5, "construction"),
    ),
}


@pytest.mark.parametrize("publisher", LISTS)
def test_a_list_needs_no_option(tmp_path, publisher):
    text, (country, lon, lat, stage) = LISTS[publisher]
    farms = read_farms(saved(tmp_path, text))
    assert farms["defect"].tolist() == ["", "onshore"]
    assert farms["capacity_mw"].tolist() == [8, 8]
    assert farms.loc[0, ["country", "stage"]].tolist() == [country, stage]
    assert farms.loc[0, ["lon", "lat"]].tolist() == pytest.approx([lon, lat], abs=0.01)


def test_what_a_study_counts_of_gem_and_what_it_says_of_the_rest(tmp_path):
    zones = gpd.GeoSeries({"NL": shapely.box(3, 52.5, 5.5, 54)})
    with collect_notes() as notes:
        farms = read_farms(saved(tmp_path, GEM))
        cells = existing_cells(farms, zones, Screening())
    assert farms["name"][:2].tolist() == ["Gull Alpha", "Gull Beta"]
    assert dict(farms.loc[farms["defect"] != "", ["name", "defect"]].to_numpy()) == {
        **{"Gull Beta": "repeat", "Dyke": "onshore", "Heath": "onshore"},
        **{"Astray": "on land", "Vague": "unknown capacity"},
    }
    assert sorted(cells["legacy_mw"]) == [140, 150, 700]
    for words in ('with 250 MW, are flagged "onshore"', "4 y 900 MW, pre-construction 700 MW"):
        assert any(words in line for line in notes)
    wider = Screening(legacy_statuses=["operating", "planned"])
    assert sorted(existing_cells(farms, zones, wider)["legacy_mw"]) == [150, 700, 700]


def test_an_unknown_status_is_an_error_until_it_is_given_a_meaning(tmp_path):
    text = GEM.replace("pre-construction", "On hold")
    with pytest.raises(InputError, match=r"line 5.*'on hold' is not known.*--statuses"):
        read_farms(saved(tmp_path, text))
    for meanings in ("on hold=approved", {"On hold": "approved"}):
        assert read_farms(saved(tmp_path, text, statuses=meanings))["stage"][3] == "approved"
    assert read_farms(saved(tmp_path, text), existing=["on hold"])["status"][3] == "on hold"
    with pytest.raises(InputError, match="must be a status, = and one of production"):
        read_farms(saved(tmp_path, text, statuses="on hold=maybe"))


@pytest.mark.parametrize(
    ("stage", "statuses"),
    [
        ("production", "Operational, Fully Commissioned, En service"),
        ("approved", "Awaiting Construction, Consent Authorised, Secretary of State - Granted"),
        ("planned", "pre-construction, Application Submitted, Handläggs"),
        ("dismantled", "Decommissioned, Endgültig stillgelegt"),
        ("cancelled", "Planning Permission Expired, Appeal Refused, shelved - inferred 2 y"),
        (None, "not operating, non-operational, construction halted"),
    ],
)
def test_a_status_is_known_whole_and_not_by_a_word_in_it(stage, statuses):
    assert {stage_of(status) for status in statuses.split(", ")} == {stage}


def test_turbines_and_namesakes_at_other_places_are_no_repeats(tmp_path):
    rows = [f"Gull,{3 + n / 200},54,8,operating" for n in (0, 1, 2, 2)]
    rows += [f"Tern,{lon},55,350,operating" for lon in (3, 3.1)]
    text = "\n".join(["name,lon,lat,capacity_mw,status", *rows]) + "\n"
    assert read_farms(saved(tmp_path, text))["defect"].tolist() == ["", "", "", "repeat", "", ""]


def test_gem_hydro_from_both_sheets_with_a_plant_on_a_border(tmp_path):
    top = ["Country/Area 1", "Country/Area 2", "Project Name", "Capacity (MW)"]
    top += ["Country/Area 1 Capacity (MW)", "Country/Area 2 Capacity (MW)"]
    top += ["Status", "Technology Type", "Latitude", "Longitude"]
    sheets = {
        "About": [["Global Hydropower Tracker"]],
        "Data": [
            top,
            ["Romania", "Serbia", "Gate", 1000, 600, 400, "operating", "run-of-river", 44.7, 22.5],
            ["Austria", None, "High", 500, 500, None, "operating", "pumped storage", 47, 11],
            ["Austria", None, "Dream", 40000, None, None, "announced", "unknown", 47, 12],
        ],
        "Below Threshold": [
            top,
            ["Austria", None, "Dam", 20, None, None, "operating", "conventional storage", 47, 13],
            ["Austria", None, "Mill", 10, None, None, "operating", "unknown", None, None],
        ],
    }
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed)
    with collect_notes() as notes:
        plants = read_hydro_plants(saved(tmp_path, packed.getvalue()))
    assert plants[["country", "type", "capacity_mw"]].to_numpy().tolist() == [
        *(["RO", "ror", 600], ["RS", "ror", 400], ["AT", "phs", 500]),
        *(["AT", "reservoir", 20], ["AT", "ror", 10]),
    ]
    for words in ("announced 40,000 MW", "taken as run-of-river: unknown 10 MW"):
        assert any(words in line for line in notes)


def test_hydro_among_all_of_gems_plants(tmp_path):
    text = (
        LISTS["GEM, all plant"][0] + "hydropower,Norway,Fall,1,90,operating,pumped storage,60,7\n"
    )
    plants = read_hydro_plants(saved(tmp_path, text))
    assert plants.iloc[:, :4].to_numpy().tolist() == [["Fall", "NO", "phs", 90]]
