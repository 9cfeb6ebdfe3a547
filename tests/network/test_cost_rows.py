"""Made-up costs in the names and units of PyPSA's technology-data."""

import pytest
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.costs import BUNDLED_COSTS, Costs
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.costs import read_costs

TOP = "technology,parameter,value,unit,source,further description,currency_year\n"
PUBLISHED = """offwind,FOM,2.5,%/year,made up,"Towers, blades, hubs, cables, ships, ports, crew.
A second line, with one, two, three, four, five commas.",2020.0
offwind,VOM,0.02,EUR/MWhel,,,2015.0
offwind,investment,1600,"EUR/kW_e, 2020",,,2020.0
offwind,lifetime,30.0,years,,,
offwind-float,investment,2400,EUR/kWel,,,
offwind-dc-station,investment,400,EUR2020/kW,,,
offwind-ac-connection-submarine,investment,2800,EUR/MW/km,,,
onwind,FOM,1.5,%/year,,,
onwind,investment,1000,EUR/kW,,,
solar,FOM,2,%/year,,,
solar,investment,500,EUR/kW_e,,,
solar-utility,FOM,3,%/year,,,
solar-utility,investment,400,EUR/kW_e,,,
solar-rooftop,discount rate,0.04,per unit,,,
gas,fuel,24,EUR/MWh_th,,,
gas,CO2 intensity,0.2,tCO2/MWh_th,,,
CCGT,c_b,2,50oC/100oC,,,
nuclear,efficiency,0.33,p.u.,,,
nuclear,fuel,3,EUR/MWhth,,,
uranium,fuel,4,EUR/MWh_th,,,
PHS,efficiency,0.64,per unit,,,
battery inverter,efficiency,0.81,per unit,,,
battery storage,investment,140,EUR/kWh,,,
HVAC overhead,FOM,2,%/year,,,
HVAC overhead,investment,450,EUR/MW/km,,,
coal,investment,,USD/kW,,,
"""


def built(folder, rows):
    return Costs.build(read_costs(saved(folder, TOP + rows)))


def test_a_published_table_is_converted_and_its_other_rows_get_one_note(tmp_path):
    with collect_notes() as notes:
        costs = built(tmp_path, PUBLISHED)
    bundled = Costs.build()
    changed = {" ".join(k): v for k, v in costs.values.items() if v != bundled[k]}
    assert changed == pytest.approx(
        {
            **{"offshore capex": 1600, "offshore fom": 40, "offshore vom": 2e-5},
            **{"offshore lifetime": 30, "offshore_dc_station capex": 400},
            **{"offshore_ac_sea_cable capex": 2.8, "AC capex": 0.45, "AC fom": 0.009},
            **{"onshore fom": 15, "pv_utility fom": 12, "pv_distributed fom": 10},
            **{"onshore capex": 1000, "pv_utility capex": 400},
            **{"OCGT fuel": 24, "CCGT fuel": 24, "OCGT co2": 0.2, "CCGT co2": 0.2},
            **{"nuclear efficiency": 0.33, "nuclear fuel": 3, "phs efficiency": 0.8},
            **{"battery_power efficiency": 0.9, "battery_energy capex": 140},
        }
    )
    (unused,) = [line for line in notes if "no use" in line]
    assert "5 rows: offwind-float investment" in unused


def test_units_of_older_releases(tmp_path):
    rows = "gas,CO2 intensity,0.19,tCO2/MWth\n"
    rows += "battery inverter,efficiency,0.9,per unit charge/discharge\n"
    costs = built(tmp_path, rows)
    assert (costs["CCGT", "co2"], costs["battery_power", "efficiency"]) == (0.19, 0.9)


def test_our_own_table_is_taken_as_it_is():
    with collect_notes() as notes:
        assert Costs.build(read_costs(InputFile(path=BUNDLED_COSTS))) == Costs.build()
    assert notes == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("solar-rooftop,FOM,1.5,%/year", "needs an investment"),
        ("offwind,investment,1600,USD/kW", "'USD/kW', but must be given in 'MEUR/GW'"),
        ("OCGT,investment,400,EUR/kW_th", "must be given in"),
        ("nuclear,fuel,9,EUR/MWh_e", "must be given in 'EUR/MWh_th'"),
        ("offwind,lifetime,,years", "lifetime is empty"),
        ("offwind,lifetime,28,years\noffshore,capx,1,MEUR/GW", "Did you mean 'offshore capex'"),
        ("coal,investment,1,EUR/kW", "no technology 'coal'"),
    ],
)
def test_refusals(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        built(tmp_path, rows + "\n")


@pytest.mark.parametrize("entry", [("SCGT", "capex"), ("nuclear", "capex"), ("AC", "fuel")])
def test_another_technology_or_parameter_is_never_offered_as_a_spelling(entry):
    with pytest.raises(InputError, match="the model has no") as error:
        Costs.build(overrides={entry[0]: {entry[1]: 1}})
    assert "Did you mean" not in str(error.value)
