"""Power curves: atlite's turbines, or a user's table."""

import difflib
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
import yaml

from windsite.common.notes import note
from windsite.config.sections import Conversion, Turbine
from windsite.errors import InputError, Problems
from windsite.readers.power_curves import read_power_curve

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
        speed_ms, power = read_power_curve(turbine.curve).to_numpy(float).T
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
    problems = Problems()
    for turbine in settings.turbines:
        with problems.caught():
            power_curve(turbine)
    return problems.found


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
