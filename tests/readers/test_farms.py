import pytest
from support.inputs import saved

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
