"""The wind in a weather file as a long table, with what a study would say of the file."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from windsite.common.files import is_store
from windsite.common.notes import note
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.weather.extract import LOWEST_HEIGHT_M, study_height_m, weather_from
from windsite.io.weather.field import HOUR, ROUGHNESS, RUNOFF, Field, wind_heights
from windsite.io.weather.files import open_fields
from windsite.io.weather.sampling import sample_speed
from windsite.io.weather.subset import select_at, write_subset

ROWS_PER_TABLE = 1_000_000
CELLS_PER_TRIAL = 10_000
MOST_ROWS_OF_A_STORE = 500_000_000


def wind_table(
    path: str | Path,
    bounds: Sequence[float] | None = None,
    years: Sequence[int] | None = None,
    opener: Callable[[str | Path], AbstractContextManager[list[Field]]] = open_fields,
) -> Iterator[pd.DataFrame]:
    """Time (UTC), lon, lat and speed in m/s at the level that a study uses, in order of time."""
    name = Path(path).name
    with ExitStack() as stack:
        fields = stack.enter_context(opener(path))
        quantities = [field.quantity for field in fields]
        if not (heights := wind_heights(quantities)):
            raise InputError(
                f"{name} holds no wind: it needs both components, such as u100 and v100, or a "
                "speed, such as a cutout's wnd100m. Download ERA5's 100 m wind."
            )
        height_m = heights[-1] if heights[-1] < LOWEST_HEIGHT_M else study_height_m(quantities)
        winds = [f for f in fields if re.fullmatch(f"(u|v|speed){height_m}", f.quantity)]
        times = np.unique(np.concatenate([field.time for field in winds]))
        times = times[times == times.astype("M8[h]")]
        grids = {field.lon.tobytes() + field.lat.tobytes(): field for field in winds}.values()
        lat, lon = np.unique(np.concatenate([_places(field) for field in grids]), axis=0).T
        west, south, east, north = bounds or (-180, -90, 180, 90)
        inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
        lon, lat = lon[inside], lat[inside]
        times = times[pd.DatetimeIndex(times).year.isin(years)] if years else times
        if not (times.size and lon.size):
            raise InputError(f"{name} has no wind within these --bounds and --years.")
        if is_store(path):
            if times.size * lon.size > MOST_ROWS_OF_A_STORE:
                raise InputError(
                    f"{name} would give {times.size * lon.size:,} rows. Narrow it with --years "
                    "YEAR and --bounds WEST SOUTH EAST NORTH."
                )
            # The table runs in order of time, and a store's chunks do not.
            used = [*winds, *(field for field in fields if field.quantity == ROUGHNESS)]
            subset = Path(stack.enter_context(TemporaryDirectory())) / "wind.nc"
            write_subset(select_at(used, times, lon, lat), subset, allow_gaps=True)
            fields = stack.enter_context(open_fields(subset))
        _note_limits(name, height_m, times, any(field.synthetic for field in fields))
        block, unknown = max(ROWS_PER_TABLE // lon.size, 1), 0
        for start in range(0, times.size, block):
            now = times[start : start + block]
            table = pd.DataFrame(
                {
                    "time": np.repeat(now, lon.size),
                    "lon": np.tile(lon, now.size),
                    "lat": np.tile(lat, now.size),
                    "speed": sample_speed(fields, height_m, now, lon, lat).values.ravel(),
                }
            )
            unknown += table["speed"].isna().sum()
            yield table.dropna(ignore_index=True)
        if unknown:
            note(f"{name} lacks {unknown:,} values of wind speed; their rows are left out.")
        _try_as_study(name, fields, times, pd.DataFrame({"lon": lon, "lat": lat}))


def _try_as_study(name: str, fields: list[Field], times: np.ndarray, cells: pd.DataFrame) -> None:
    """Run a study's own extraction on all these cells and days, so that the two cannot disagree."""
    days = np.unique(times.astype("M8[D]"))
    # A study takes whole days, so a file may begin and end with a part of one.
    whole = days[int(times[0] > days[0]) : days.size - int(times[-1] < days[-1] + 23 * HOUR)]
    period = Period.joining((day, day) for day in (whole if whole.size else days).tolist())
    parts = [cells[at : at + CELLS_PER_TRIAL] for at in range(0, len(cells), CELLS_PER_TRIAL)]

    def refusal(use_cells: bool) -> InputError | None:
        try:
            for month, part in product(period.by_month(), parts):
                land = None if use_cells else part.assign(country="", area_km2=1.0)
                weather_from(fields, month, part if use_cells else None, land, "nearest")
        except InputError as error:
            return error
        return None

    if error := refusal(use_cells=True):
        note(f"Warning: a study of these cells and days would refuse {name}. {error}")
        return
    if whole.size < days.size or len(period.spans) > 1:
        note(f"A study takes whole days, and {name} has those of {period}.")
    if any(field.quantity == RUNOFF for field in fields) and (error := refusal(use_cells=False)):
        note(f"Warning: a study would refuse the runoff in {name}. {error}")


def _places(field: Field) -> np.ndarray:
    grid = (field.lat, field.lon) if field.lon.ndim == 2 else np.meshgrid(field.lat, field.lon)
    return np.stack(grid, axis=-1).reshape(-1, 2)


def _note_limits(name: str, height_m: int, times: np.ndarray, synthetic: bool) -> None:
    too_low = ", too low for a study" if height_m < LOWEST_HEIGHT_M else ""
    note(f"{name}: the speed is at {height_m} m{too_low}, and times are taken as UTC.")
    if (np.diff(times) != HOUR).any():
        note(f"{name} does not hold one value for every hour, which a study needs.")
    if synthetic:
        note(f"{name} is SYNTHETIC weather.")
