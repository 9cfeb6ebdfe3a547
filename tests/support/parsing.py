"""Samples for the property test and the fuzzer of the table readers."""

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.readers.costs import read_costs
from windsite.readers.plants import read_farms, read_hydro_plants
from windsite.readers.power_curves import read_power_curve
from windsite.readers.system_tables import read_links
from windsite.readers.timeseries import read_load, read_series

SAMPLES = {
    "load wide": "time,DE,FR\n2019-01-01 00:00,1.5,2\n2019-01-01 01:00,3,4\n",
    "load smard": "Datum von;Datum bis;Netzlast [MWh]\n29.10.2023 02:00;29.10.2023 02:00;4.100,5\n"
    "29.10.2023 02:00;29.10.2023 03:00;-\n",
    "load neso": "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n10-JAN-2022,1,250\n10-JAN-2022,2,251\n",
    "load rte": "Périmètre\tDate\tHeures\tConsommation\nFrance\t2023-03-26\t01:30\t5\n"
    "France\t2023-03-26\t02:00\tND\n",
    "load areas": "HourUTC;HourDK;PriceArea;TotalLoad\n2023-01-01 00:00;2023-01-01 01:00;DK1;1,5\n"
    "2023-01-01 00:00;2023-01-01 01:00;DK2;2\n",
    "series levels": "variable_name,wind_speed\nheight,80\n2019-01-01 01:00:00+01:00,5\n",
    "series parts": "year,month,day,hour,a\n2019,1,1,1,0.5\n2019,1,1,24,0.5\n",
    "farms gem": "Country/Area,Project Name,Capacity (MW),Installation Type,Status,Latitude,"
    "Longitude\nDenmark,Gull,400,Offshore floating,operating,55.5,7.5\n",
    "farms own": "name;lon;lat;capacity_mw;status;area_km2\nGull;3°30'E;54;40;planned;9\n"
    "Gull 1;3,5;54;40;planned;\n",
    "hydro ppm": "Name,Fueltype,Technology,Country,Capacity,DateOut,lat,lon\n"
    "Fall,Hydro,Reservoir,Norway,90,,60,7\nStack,Oil,,Norway,9,2001,60,7\n",
    "costs": 'technology,parameter,value,unit,source\noffwind,FOM,2,%/year,"a, b\nc"\n',
    "links hinted": 'sep=;\nA title\nfrom;to;type;ntc\n# remark\n"A";\'B;AC;="1"\nTotal;;;1\n',
    "load counted": "time;hour;DE [GW]\n43466;1;1\n43466;25;2\n",
    "load unix": "time,DE\n1546383600,1e3\n1546387200000,5%\n",
    "farms grid": "Site Name,Technology Type,Installed Capacity (MWelec),Development Status,"
    "X-coordinate,Y-coordinate\nGull,Wind Offshore,8,Operational,651410,413177\n",
    "load days": "dd,mm,yyyy," + ",".join(f"H{hour}" for hour in range(1, 26)) + "\n"
    "26,10,2014" + ",500" * 24 + ",0\n",
    "load html": "<table><tr><th>time<th colspan=1>DE<tr><td rowspan=1>2019-01-01<td>5</table>",
    "load bare": "14-Jan-2019 00:00:00,SYSTEM_DEMAND,ROI,3100.0\n",
    "curve": '<WindTurbineGenerator><PerformanceTable AirDensity="1.2"><DataPoint WindSpeed="4" '
    'PowerOutput="1"/><DataPoint WindSpeed="9" PowerOutput="5"/><DataPoint WindSpeed="20" '
    'PowerOutput="5"/></PerformanceTable></WindTurbineGenerator>',
    "links": "bus0,bus1,carrier,capacity\n,,,GW\nA,B,AC,1\nB,C,DC,2\n",
}
_READERS = {
    **{"load": read_load, "series": read_series, "farms": read_farms},
    **{"hydro": read_hydro_plants, "costs": read_costs, "links": read_links},
    "curve": read_power_curve,
}


def refusal_of(file, kind):
    """The message with which the file is refused, if it is. Any other exception is a bug."""
    try:
        with collect_notes():
            _READERS[kind.split()[0]](file)
    except InputError as error:
        return str(error)
    return None
