"""Power curves: atlite's turbines, or a user's table."""

import difflib
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
import yaml

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.config.sections import Conversion, Turbine
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, read_named_table, records

AIR_KG_PER_M3 = 1.225
POWER_COEFFICIENT = 0.44


@dataclass(frozen=True)
class PowerCurve:
    name: str
    hub_height_m: float
    speed_ms: np.ndarray
    output: np.ndarray
    """Share of the highest power."""

    def at(self, speed_ms: np.ndarray) -> np.ndarray:
        """Nothing is produced outside the listed speeds."""
        return np.interp(speed_ms, self.speed_ms, self.output, left=0, right=0)

    @property
    def rotor_m(self) -> float:
        """No data sheet has it, and wakes hardly depend on it. Blades clear the sea by 30 m."""
        return max(2 * (self.hub_height_m - 30), self.hub_height_m)

    @property
    def specific_power_w_per_m2(self) -> float:
        """Rated power over the rotor's area, from the speed at which half of it is reached."""
        rising = slice(int(np.argmax(self.output >= 0.5)) + 1)
        half_ms = np.interp(0.5, self.output[rising], self.speed_ms[rising])
        return float(AIR_KG_PER_M3 * POWER_COEFFICIENT * half_ms**3)


def power_curve(turbine: Turbine) -> PowerCurve:
    if turbine.curve is not None:
        name, own_height_m = turbine.curve.name, 0
        speed_ms, power = read_curve(turbine.curve)
    else:
        name = str(turbine.name).removesuffix(".yaml")
        sheet = yaml.safe_load(_atlite_file(name).read_text(encoding="utf-8"))
        speed_ms, power = np.array(sheet["V"], float), np.array(sheet["POW"], float)
        own_height_m = sheet["HUB_HEIGHT"]
    if power[-1] > 0:
        note(f"The power curve of {name} has no cut-out, so it stops at {speed_ms[-1]:g} m/s.")
    return PowerCurve(name, turbine.hub_height_m or own_height_m, speed_ms, power / power.max())


def turbine_problems(settings: Conversion) -> list[str]:
    """Why any of the configured turbines cannot be used."""
    problems = []
    for turbine in settings.turbines:
        try:
            power_curve(turbine)
        except InputError as error:
            problems.append(str(error))
    return problems


def atlite_turbines() -> dict[str, Path]:
    """The data sheets by name. Importing atlite for them would cost seconds in every job."""
    folder = metadata.distribution("atlite").locate_file("atlite/resources/windturbine")
    return {path.stem: path for path in sorted(Path(str(folder)).glob("*.yaml"))}


def _atlite_file(name: str) -> Path:
    files = atlite_turbines()
    if name in files:
        return files[name]
    by_lower = {known.lower(): known for known in files}
    close = [key for key in by_lower if name.lower() in key]
    close = close or difflib.get_close_matches(name.lower(), by_lower, n=1)
    cure = f"Did you mean {by_lower[close[0]]}?" if close else f"It has {', '.join(files)}."
    raise InputError(f"atlite has no turbine named '{name}'. {cure}")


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
