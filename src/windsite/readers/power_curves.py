"""A turbine's power curve, from a table or from a WAsP .wtg file."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.files import WASP_TURBINE, format_of, parse_xml, unpacked_bytes
from windsite.io.tables.messages import listed
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, note_unused_columns, read_named_table, records
from windsite.io.tables.table import Table, read_table

STANDARD_AIR_KG_PER_M3 = 1.225
MAX_SPEED_MS = 60
FULL_OUTPUT_FROM_MS = (5, 25)
# The curve is divided by its maximum, so the unit of power does not matter.
_POWER_NAMES = " ".join(
    f"{name}{unit}"
    for name in ("power", "pow", "p", "output", "power_output", "value", "capacity_factor")
    for unit in ("", "_pu", "_percent")
)
_FIELDS = (
    Field(
        "wind_speed",
        "speed wind v ws windgeschwindigkeit",
        required=True,
        high=MAX_SPEED_MS,
        own_unit="m/s",
    ),
    Field("power", f"{_POWER_NAMES} leistung", required=True, own_unit="kW"),
)


def read_power_curve(file: InputFile) -> pd.DataFrame:
    """wind_speed in m/s, ascending, and power. A speed listed twice marks a jump."""
    data = unpacked_bytes(file)
    if format_of(data) == WASP_TURBINE:
        curve = _from_wasp(file, parse_xml(file, data))
    else:
        table = _with_header(read_named_table(file, _FIELDS))
        curve = records(table, _FIELDS)
        note_unused_columns(table, _FIELDS)
    speed_ms, power = curve["wind_speed"].to_numpy(float), curve["power"].to_numpy(float)
    if np.unique(speed_ms).size < 3 or power.max() == 0:
        raise InputError(
            f"{file.name} is not a power curve. List at least three speeds, some with power."
        )
    rated_ms = speed_ms[power >= 0.95 * power.max()].min()
    if not FULL_OUTPUT_FROM_MS[0] <= rated_ms <= FULL_OUTPUT_FROM_MS[1]:
        raise InputError(
            f"{file.name} reaches full power at a wind speed of {rated_ms:g}, which no turbine "
            "does. Give speeds in m/s, and check that the columns are not swapped."
        )
    # Whatever the order of the rows, a jump goes up below the rated speed and down above it.
    order = np.lexsort((np.where(speed_ms <= rated_ms, power, -power), speed_ms))
    return curve.iloc[order].reset_index(drop=True)


def _with_header(table: Table) -> Table:
    if len(table.header) != 2 or not all(map(readings, table.header)):
        return table
    note(f"{table.file.name} has no header and was read as wind speed in m/s, then power.")
    whole = read_table(table.file, lambda rows: (int(bool(rows) and len(rows[0]) == 2), -1))
    return replace(whole, header=[field.name for field in _FIELDS])


def _from_wasp(file: InputFile, turbine: Element) -> pd.DataFrame:
    """Of the tables nearest to standard air, the one with the most power: the others are quieter
    modes. Power is in W in the file, and in kW here."""

    def number(element: Element, name: str, default: float | None = None) -> float:
        text = element.get(name, default)
        try:
            if 0 <= (value := float(str(text).replace(",", "."))) < np.inf:
                return value
        except ValueError:
            pass
        raise InputError(
            f"{file.name}: the {name} of a {element.tag} is {text!r}, not a number of 0 or more. "
            "Correct it, or give a table of wind_speed and power."
        )

    tables = []
    for table in turbine.iter("PerformanceTable"):
        points = [
            (number(point, "WindSpeed"), number(point, "PowerOutput") / 1000)
            for point in table.iter("DataPoint")
        ]
        if points:
            tables.append((number(table, "AirDensity", STANDARD_AIR_KG_PER_M3), points, table))
    if not tables:
        raise InputError(
            f"{file.name} is {WASP_TURBINE} with no data points, perhaps because it is encrypted. "
            "Give a table of wind_speed and power."
        )
    density, points, table = min(
        tables, key=lambda t: (abs(t[0] - STANDARD_AIR_KG_PER_M3), -np.mean(t[1], axis=0)[1])
    )
    densities = listed(sorted({f"{other:g}" for other, _, _ in tables}), 20)
    chosen = f"of its {len(tables)} tables, for {densities} kg/m3, the" if tables[1:] else "its"
    note(f"{file.name} is {WASP_TURBINE}: {chosen} curve for air of {density:g} kg/m3 is used.")
    speed_ms, power = np.array(sorted(points, key=lambda point: point[0])).T
    strategy = table.find("StartStopStrategy")
    stop_ms = (
        speed_ms[-1] if strategy is None else number(strategy, "HighSpeedCutOut", speed_ms[-1])
    )
    if stop_ms and stop_ms != speed_ms[-1]:
        running = speed_ms < stop_ms
        power = np.r_[power[running], np.interp(stop_ms, speed_ms, power), 0]
        speed_ms = np.r_[speed_ms[running], stop_ms, stop_ms]
    return pd.DataFrame({"wind_speed": speed_ms, "power": power})
