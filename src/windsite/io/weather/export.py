"""The wind in a weather file as a long table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from windsite.common.files import is_store
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.extract import LOWEST_HEIGHT_M, study_height_m
from windsite.io.weather.field import HOUR, Field, wind_heights
from windsite.io.weather.files import open_fields
from windsite.io.weather.sampling import locate, sample_speed
from windsite.io.weather.subset import select, write_subset

ROWS_PER_TABLE = 1_000_000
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
        fields = [
            f for f in fields if f.quantity in (f"u{height_m}", f"v{height_m}", f"speed{height_m}")
        ]
        times = np.unique(np.concatenate([field.time for field in fields]))
        times = times[times == times.astype("M8[h]")]
        lat, lon = np.unique(np.concatenate([_places(field) for field in fields]), axis=0).T
        west, south, east, north = bounds or (-180, -90, 180, 90)
        inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
        lon, lat = lon[inside], lat[inside]
        times = times[pd.DatetimeIndex(times).year.isin(years)] if years else times
        if not (times.size and lon.size):
            raise InputError(f"{name} has no wind within these --bounds and --years.")
        if is_store(path):
            fields = _through_subset(fields, name, times, lon, lat, stack)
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


def _through_subset(
    fields: list[Field],
    name: str,
    times: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    stack: ExitStack,
) -> list[Field]:
    """The table runs in order of time, and a store's chunks do not."""
    if times.size * lon.size > MOST_ROWS_OF_A_STORE:
        raise InputError(
            f"{name} would give {times.size * lon.size:,} rows. Narrow it with --years YEAR and "
            "--bounds WEST SOUTH EAST NORTH."
        )
    selections = [
        select(field, np.flatnonzero(np.isin(field.time, times)), *locate(field, lon, lat)[1:])
        for field in fields
    ]
    file = Path(stack.enter_context(TemporaryDirectory())) / "wind.nc"
    write_subset(selections, file, allow_gaps=True)
    return stack.enter_context(open_fields(file))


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
