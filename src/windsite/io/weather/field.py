"""The standard form of one weather variable in one file."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

ROUGHNESS, RUNOFF = "roughness", "runoff"
RADIATION, DIRECT, DIFFUSE, TEMPERATURE = "ssrd", "influx_direct", "influx_diffuse", "t2m"
HOUR = np.timedelta64(1, "h")
PRELIMINARY_DAYS = 100
"""ERA5 is published after five days, and may be revised for about three months."""
UNCHUNKED = 1 << 19
Read = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_NAMES = {"fsr": ROUGHNESS, "roughness": ROUGHNESS, "ro": RUNOFF, "runoff": RUNOFF}
_NAMES["forecast_surface_roughness"] = ROUGHNESS
SOLAR_NAMES = {
    **dict.fromkeys(("ssrd", "surface_solar_radiation_downwards"), RADIATION),
    **dict.fromkeys(("t2m", "2t", "2m_temperature", "temperature"), TEMPERATURE),
    DIRECT: DIRECT,
    DIFFUSE: DIFFUSE,
}
"""What PV needs. These are looked for only on request, so that they cannot spoil a file of wind."""
_WIND_NAMES = (
    r"(?P<part>u|v|wnd|ws|si)(?P<height>[1-9]\d{1,2})m?",
    r"(?:var_)?(?P<height>[1-9]\d{1,2})(?P<part>u|v|si)",
    r"(?P<height>[1-9]\d{1,2})m_(?P<part>u|v)_component_of_wind",
)


@dataclass(frozen=True)
class Field:
    """Coordinates are in the file's order. Values stay on disk until `read` is called."""

    quantity: str
    """`roughness`, `runoff`, one of `SOLAR_NAMES`, or a part of the wind with its height, as in
    `u100`, `v100` and `speed100`."""
    file: str
    time: np.ndarray
    lon: np.ndarray
    """From -180 to 180. On a projected grid, `lon` and `lat` are both by (row, column), and a
    list of points is a grid of one column."""
    lat: np.ndarray
    read: Read
    """Takes positions in `time`, and in `lat` and `lon` in pairs; gives float32 (time, pair)."""
    averaged: bool = False
    """The file says that its values are means over days or months."""
    synthetic: bool = False
    is_repeated: bool = False
    """These are the values of an earlier hour, for use where no file has any."""
    chunks: tuple[int, int, int] = (744, UNCHUNKED, UNCHUNKED)
    """Steps, rows and columns that are stored, and so best read, together."""


def quantity_named(name: str) -> str | None:
    """What a variable of ERA5 or of an atlite cutout holds, if windsite uses it."""
    name = name.lower()
    for pattern in _WIND_NAMES:
        if match := re.fullmatch(pattern, name):
            return (match["part"] if match["part"] in ("u", "v") else "speed") + match["height"]
    return _NAMES.get(name)


def wind_heights(quantities: Iterable[str]) -> list[int]:
    """The heights with a speed or with both components, lowest first."""
    present = set(quantities)
    heights = {int(match[0]) for name in present if (match := re.search(r"\d+$", name))}
    return sorted(h for h in heights if f"speed{h}" in present or {f"u{h}", f"v{h}"} <= present)


def coordinate(degrees: np.ndarray) -> np.ndarray:
    """Rounded, so that float32 and float64 files agree."""
    return np.round(np.asarray(degrees, float), 4) + 0.0


def block_of(hours: np.ndarray, places: np.ndarray, place_count: int) -> tuple:
    """An index into a (time, place) array for ascending places. Whole rows copy much faster."""
    return (hours, slice(None)) if places.size == place_count else np.ix_(hours, places)


def groups(labels: np.ndarray) -> list[np.ndarray]:
    """The positions that share each label, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def read_by_chunk(
    read: Read, chunks: Sequence[int], steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Like `Field.read`, with one call of `read` for each chunk that is touched."""
    length, height, width = chunks
    values, time_blocks = np.empty((steps.size, rows.size), np.float32), groups(steps // length)
    for points in groups(rows // height * (columns.max() + 1) + columns // width):
        for now in time_blocks:
            values[block_of(now, points, rows.size)] = read(
                steps[now], rows[points], columns[points]
            )
    return values


def hour_label(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, unit="m")).replace("T", " ")


def hourly_runs(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First and last time of each unbroken hourly run in sorted, distinct times."""
    starts = np.append(True, np.diff(times) != HOUR)[: times.size]
    return times[starts], times[np.roll(starts, -1)]


def describe_hours(times: np.ndarray, shown: int = 3) -> str:
    first, last = hourly_runs(times)
    spans = [
        hour_label(start) + ("" if start == end else f" to {hour_label(end)}")
        for start, end in zip(first[:shown], last[:shown], strict=True)
    ]
    more = f" and {first.size - shown:,} more gaps" if first.size > shown else ""
    return f"{times.size:,} {'hour' if times.size == 1 else 'hours'} ({', '.join(spans)}{more})"
