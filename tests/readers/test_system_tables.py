import pytest
from support.inputs import saved

from windsite.errors import InputError
from windsite.readers.costs import read_costs
from windsite.readers.plants import read_hydro_plants
from windsite.readers.system_tables import read_capacities, read_links

LINKS = "bus0,bus1,carrier,capacity_mw\n"
COSTS = "technology,parameter,value,unit\n"
PLANTS = "name,country,type,capacity_mw,lon,lat\n"


def test_links_take_any_bus_name(tmp_path):
    text = "From;To;Type;Capacity (GW);length\nuk;North Isle;hvdc;1,4;720\nNORTH ISLE;NA;ac;2;\n"
    assert read_links(saved(tmp_path, text)).fillna(-1).to_numpy().tolist() == [
        ["GB", "NORTH ISLE", "DC", 1400, 720],
        ["NORTH ISLE", "NA", "AC", 2000, -1],
    ]


def test_capacities_convert_units_and_ignore_text(tmp_path):
    text = "country,PV (GW),reservoir_twh,source\nEL,3,2.5,a survey\n"
    facts = read_capacities(saved(tmp_path, text))
    assert facts.to_dict("index") == {"GR": {"pv_mw": 3000, "reservoir_gwh": 2500}}


def test_costs_without_a_source(tmp_path):
    costs = read_costs(saved(tmp_path, COSTS + "OCGT,FOM,1.78,%/year\n"))
    assert costs.to_numpy().tolist() == [["OCGT", "FOM", 1.78, "%/year", ""]]


def test_plants_without_a_capacity_are_left_out(tmp_path):
    text = PLANTS + "A,UK,Run-of-River,5,-3,55\nB,EL,HDAM,,22,39\n"
    plants = read_hydro_plants(saved(tmp_path, text)).fillna(-1)
    assert plants.to_numpy().tolist() == [["A", "GB", "ror", 5, -1, -3, 55]]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_links, LINKS + "A,B,AC,1\nB,A,AC,1\n", "line 3.*listed again"),
        (read_links, LINKS + "GB,UK,AC,1\nA,B,gas,1\n", "(?s)line 3.*AC or DC.*line 2.*itself"),
        (read_links, LINKS + "A,B,AC,-1\nA,C,AC,\n", "(?s)line 3.*empty.*line 2.*at least 0"),
        (read_capacities, "country,nucelar_mw\nFR,1\n", "Did you mean nuclear_mw"),
        (read_capacities, "country,pv_mw,phs\nFR,1,2\n", "Did you mean phs_"),
        (read_capacities, "country,pv_mw\nUK,1\nGB,2\n", "line 3.*twice"),
        (read_capacities, "country,pv_mw\nFR,\n", "pv_mw is empty"),
        (read_capacities, "country,people\nFR,1\n", "none of the columns"),
        (read_costs, COSTS + "pv,FOM,1,%\nPV,fom,2,%\n", "line 3.*twice"),
        (read_hydro_plants, PLANTS + "A,FR,tidal,240,-2,48\n", "line 2: type 'tidal'"),
    ],
)
def test_refusals(tmp_path, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(saved(tmp_path, text))
