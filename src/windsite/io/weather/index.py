"""What each weather file holds, so that a month opens only its own files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.errors import InputError, raise_problems
from windsite.io.weather.field import RUNOFF, describe_hours, hourly_runs, wind_heights
from windsite.io.weather.files import open_fields

USUAL_HEIGHT_M, LOWEST_HEIGHT_M = 100, 50
COLUMNS: dict[str, type | str] = {
    "path": str, "quantity": str, "first": "M8[ns]", "last": "M8[ns]",
    "west": float, "south": float, "east": float, "north": float, "synthetic": bool,
}  # fmt: skip
NO_RUNOFF = (
    "The weather files hold no runoff, which hydro plants need. Add ERA5's runoff (ro), "
    "give runoff as a table, or set inputs.runoff to download."
)


def index_weather(paths: Sequence[str | Path]) -> xr.Dataset:
    """One `entry` for each unbroken hourly run of each variable in each file."""
    rows, problems = [], []
    for path in paths:
        try:
            rows += _entries(path)
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    index = xr.Dataset(
        {
            name: ("entry", np.array([row[column] for row in rows], dtype))
            for column, (name, dtype) in enumerate(COLUMNS.items())
        }
    )
    marked = index["synthetic"].any()
    return index.drop_vars("synthetic").assign_attrs({"synthetic": "weather"} if marked else {})


def _entries(path: str | Path) -> list[tuple]:
    rows = []
    with open_fields(path) as fields:
        if not fields:
            note(f"{Path(path).name} is not used: it holds no wind, roughness or runoff.")
        for field in fields:
            area = (field.lon.min(), field.lat.min(), field.lon.max(), field.lat.max())
            whole_hours = field.time[field.time == field.time.astype("M8[h]")]
            for first, last in zip(*hourly_runs(np.unique(whole_hours)), strict=True):
                rows.append((str(path), field.quantity, first, last, *area, field.synthetic))
    return rows


def files_for(paths: Sequence[str | Path], piece: Period, index: xr.Dataset) -> list[str | Path]:
    """Those of `paths` that the index does not rule out for the piece."""
    times, listed = piece.times().to_numpy(), index["path"].to_numpy()
    in_piece = (index["first"].to_numpy() <= times[-1]) & (index["last"].to_numpy() >= times[0])
    ruled_out = set(listed) - set(listed[in_piece])
    return [path for path in paths if str(path) not in ruled_out]


def weather_problems(index: xr.Dataset, period: Period, *, wind: bool, runoff: bool) -> list[str]:
    """Why these files cannot give the wind or the runoff of the period."""
    times, quantities = period.times().to_numpy(), set(index["quantity"].to_numpy().tolist())
    problems, covered = [], {}
    if wind:
        try:
            height = study_height_m(quantities)
            u, v, speed = (
                _covered(index, f"{part}{height}", times) for part in ("u", "v", "speed")
            )
            covered[f"wind at {height} m"] = speed | (u & v)
        except InputError as error:
            problems.append(str(error))
    if runoff and RUNOFF in quantities:
        covered[RUNOFF] = _covered(index, RUNOFF, times)
    elif runoff:
        problems.append(NO_RUNOFF)
    return problems + [
        missing_hours(what, times[~has]) for what, has in covered.items() if not has.all()
    ]


def study_height_m(quantities: Iterable[str]) -> int:
    """The level that a study uses: the one nearest to 100 m."""
    present = set(quantities)
    heights = wind_heights(present)
    if usable := [height for height in heights if height >= LOWEST_HEIGHT_M]:
        return min(usable, key=lambda height: abs(height - USUAL_HEIGHT_M))
    if len(half := present & {"u100", "v100"}) == 1:
        found = f"only one component of the wind, {half.pop()}"
    elif heights:
        found = f"wind at {heights[-1]} m only, too far below hub height to give a yield"
    else:
        found = "no wind"
    raise InputError(
        f"The weather files hold {found}. Download ERA5's 100 m wind (u100 and v100), or prepare "
        "the cutout with the feature 'wind'."
    )


def missing_hours(what: str, times: np.ndarray) -> str:
    kept = sorted(set(range(24)) - set(times.astype("M8[h]").astype(int) % 24))
    if 0 < len(kept) <= 12 and len(hourly_runs(times)[0]) > len(kept):
        return (
            f"The weather files have {what} only at {', '.join(f'{h:02d}:00' for h in kept)}, and "
            f"lack {describe_hours(times)}. Download every hour of the day."
        )
    return (
        f"The weather files have no {what} for {describe_hours(times)}. Add hourly files for "
        "them, or shorten the period."
    )


def _covered(index: xr.Dataset, quantity: str, times: np.ndarray) -> np.ndarray:
    runs = index.isel(entry=index["quantity"].to_numpy() == quantity)
    begun = np.searchsorted(np.sort(runs["first"]), times, side="right")
    return begun > np.searchsorted(np.sort(runs["last"]), times, side="left")
