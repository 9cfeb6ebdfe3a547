import geopandas as gpd
import pytest
import shapely
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.plants import read_farms

HEADER = "name,lon,lat,capacity_mw,status,turbines,area_km2\n"


def defects(folder, rows):
    """The same flags must come out in either order of rows."""
    found = [
        read_farms(saved(folder, HEADER + "\n".join(rows[::step]) + "\n", country="XX"))[
            "defect"
        ].tolist()[::step]
        for step in (1, -1)
    ]
    assert found[0] == found[1]
    return found[0]


@pytest.mark.parametrize(
    ("row", "defect"),
    [
        ("Waveney Bank,0,0,400,Production,50,", ""),
        ("Old Harbour,0,0,5,Production,10,", ""),
        ("Bank,0,0,0,Production,50,", "unknown capacity"),
        ("Bank,0,0,2500,Production,5,", "absurd capacity"),
        ("Bank,0,0,0.02,Production,5,", "absurd capacity"),
        ("Bank,0,0,400000,Planned,,", "absurd capacity"),
        ("Bank OFTO,0,0,400,Approved,,", "not a wind farm"),
        ("Firth Tidal Array,0,0,40,Production,,", "not a wind farm"),
        ("Headland,0,0,60,Approved,40,", "not a wind farm"),
    ],
)
def test_a_record_by_itself(tmp_path, row, defect):
    assert defects(tmp_path, [row]) == [defect]


@pytest.mark.parametrize(
    "rows",
    [
        ["Gull 1,0,0,184,Production,,30", "Gull Phase I,1,0,183.6,Production,,"],
        ["Gull,0,0,400,Production,,100", "Tern,0.001,0,400,Production,,99"],
        ["Gull,0,0,400,Production,,", "Gull Bank,0,0,400,Approved,,"],
        ["Gull,0,0,900,Production,,400", "Tern,0.08,0,900,Production,,130"],
        ["Gull,0,0,900,Production,,300", "Gull Alpha,0.04,0,450,Approved,,150"],
        [
            "Gull,0,0,900,Production,,100",
            "G Lot 1,0.03,0,700,Production,,50",
            "G Lot 2,-0.03,0,700,Production,,45",
        ],
        [
            "Gull,0,0,900,Production,,",
            "Gull 1,0.03,0,500,Production,,",
            "Gull 2,-0.03,0,400,Production,,",
        ],
    ],
)
def test_only_the_first_of_these_counts(tmp_path, rows):
    assert defects(tmp_path, rows) == ["", *["repeat"] * (len(rows) - 1)]


@pytest.mark.parametrize(
    "rows",
    [
        ["Gull I,0,0,300,Production,,", "Gull II,0,0,300,Production,,"],
        ["Gull,0,0,300,Production,,", "Gull 2,0.1,0,300,Production,,"],
        ["Gull,0,0,90,Production,,10", "Gull Extension,0.01,0,90,Production,,5"],
        ["Gull,0,0,97,Production,,8", "Tern,0.05,0,97,Production,,9"],
        ["Gull,0,0,10,Dismantled,,", "Gull,0,0,10,Production,,"],
        ["Gull,0,0,1800,Planned,,360", "Gull South,0,-0.21,500,Planned,,100"],
        [",0,0,500,Planned,,", ",1,0,500,Planned,,"],
    ],
)
def test_neighbours_and_phases_all_count(tmp_path, rows):
    assert defects(tmp_path, rows) == ["", ""]


EMODNET = "name,lon,lat,power_mw,status,n_turbines,area_sqkm,year,country\n"
OUTLINES = [
    "Gull Lot III,3,54,351.5,Production,37,70,2020",
    "Gull Lot IV,3.15,54,380,Production,40,70,2020",
    "Wide Tern Noord,3,54.5,759,Production,69,200,2023",
    "Skua (Zuid),3,55,1540,Construction,140,300,2023",
    "Lot 7,3.5,55.5,760,Approved,,90,2027",
    "Nysand,4,54,165.6,Production,72,23,2003",
]


@pytest.mark.parametrize(
    ("point", "repeats"),
    [
        ("Gull III & IV offshore wind farm 1,4,53.5,360,Production,,,2021", "Gull Lot III"),
        ("Acme WTN offshore wind farm,4,53.5,759,Production,,,", "Wide Tern Noord"),
        ("Skua Zuid wind farm 3,4,54.5,385,Production,,,2023", "Skua (Zuid)"),
        ("Orange,3.5,55.51,795,Approved,,,", "Lot 7"),
        ("Redbank wind farm 1,4,54.3,166,Production,,,2003", "Nysand"),
        ("Gull wind farm,4,53.5,730,Production,,,", "Gull Lot"),
        ("Gull V,3.3,54,380,Production,,,2020", None),
        ("Gull Extension,3.3,54,380,Production,,,2020", None),
        ("Wide Tern Zuid,3,54.2,759,Production,,,2023", None),
        ("Nysand 2,4.2,54,166,Production,,,2010", None),
        ("Puffin,4,53.5,380,Production,,,2012", None),
    ],
)
def test_a_point_repeats_an_outline_wherever_it_lies(tmp_path, point, repeats):
    for rows in ([*OUTLINES, point], [point, *OUTLINES[::-1]]):
        with collect_notes() as notes:
            farms = read_farms(saved(tmp_path, EMODNET + ",NL\n".join([*rows, ""])))
        name = point.split(",")[0]
        assert farms["name"][farms["defect"] != ""].tolist() == [name] * bool(repeats)
        assert (f"{name} (see {repeats}" if repeats else f"they exist: {name}") in " ".join(notes)


def test_outlines_need_no_stated_area_to_find_their_points(tmp_path):
    shapes = [shapely.box(3, 54, 3.1, 54.1), shapely.Point(4, 54)]
    columns = {"name": ["WP Gull", "Gull wind farm"], "capacity_mw": [141, 140], "status": "built"}
    text = gpd.GeoDataFrame(columns, geometry=shapes).to_json(drop_id=True)
    assert read_farms(saved(tmp_path, text))["defect"].tolist() == ["", "repeat"]


def turbines(heading, size):
    rows = "".join(f"T{n},{3 + n / 100},54,{size},operating\n" for n in range(6))
    return f"name,lon,lat,{heading},status\n{rows}"


@pytest.mark.parametrize(
    ("heading", "size"),
    [("capacity", 3600), ("capacity", 600), ("capacity", 3.6e6), ("capacity (MW)", 3600)],
)
def test_turbines_in_kw_are_not_taken_for_farms_in_mw(tmp_path, heading, size):
    with pytest.raises(InputError, match=r"line 2.*not plausible.*may be in kW"):
        read_farms(saved(tmp_path, turbines(heading, size)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (turbines("capacity", 3600), {"unit": "kW"}),
        (turbines("capacity", "3600 kW"), {}),
        (turbines("Rated power [W]", 3.6e6), {}),
        ("All capacities in kW\n" + turbines("capacity", 3600), {}),
        (turbines("capacity,unit", "3600,kW"), {}),
    ],
)
def test_a_unit_may_be_stated_anywhere(tmp_path, text, options):
    assert read_farms(saved(tmp_path, text, **options))["capacity_mw"].tolist() == [3.6] * 6


def test_turbines_of_a_few_kw_do_not_stand_at_sea(tmp_path):
    text = turbines("capacity (kW)", 3.6)
    with pytest.raises(InputError, match=r"0\.0036 MW is not plausible.*decimal mark"):
        read_farms(saved(tmp_path, text))
