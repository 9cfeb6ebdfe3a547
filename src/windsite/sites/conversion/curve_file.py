"""A user's own power curve."""

import numpy as np

from windsite.common.names import header_key
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, read_named_table, records

SPEED_NAMES = [
    f"{name}{unit}" for name in ("wind_speed", "speed", "wind", "v", "ws") for unit in ("", "_ms")
]
# The curve is divided by its maximum, so the unit of power does not matter.
POWER_NAMES = [
    header_key(f"{name}{unit}")
    for name in ("power", "pow", "p", "output", "power_output", "value", "capacity_factor")
    for unit in ("", "w", "kw", "mw", "pu")
]
FIELDS = (
    Field("wind_speed", " ".join(SPEED_NAMES), required=True, high=60),
    Field("power", " ".join(POWER_NAMES), required=True),
)
FULL_OUTPUT_FROM_MS = (5, 25)


def read_curve(file: InputFile) -> tuple[np.ndarray, np.ndarray]:
    """Speeds in m/s, ascending, and their power. A speed listed twice marks a jump."""
    table = records(read_named_table(file, FIELDS), FIELDS)
    speed_ms, power = table["wind_speed"].to_numpy(float), table["power"].to_numpy(float)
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
    return speed_ms[order], power[order]
