"""What a run would download: how large it is, and under which licence."""

from collections.abc import Iterator
from pathlib import Path

from windsite.common.files import is_address
from windsite.config.inputs import STORE
from windsite.io.download.files import is_cached
from windsite.io.download.sources import (
    expected_mb,
    public_store,
    read_sources,
    source,
    source_saved_as,
)
from windsite.workflow.caching import SharedFiles
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import Downloaded, files_in, paths_in, used_inputs

ERA5_DEGREES = 0.25
ERA5_BYTES_PER_VALUE = 2
EUROPE_BOUNDS = [-20.0, 30.0, 36.0, 75.0]
Item = tuple[str, float]  # a description, and the megabytes to fetch


def download_lines(
    shared: SharedFiles, bounds: list[float] | None = None, cells: float | None = None
) -> list[str]:
    files = list(_files(shared))
    items = [*_months(shared, bounds), *_stores(shared, cells), *files]
    if not items:
        return ["Download: nothing."]
    lines = [f"Download: {text}" for text, _ in items]
    if len(items) > 1:
        lines.append(f"Downloads in all: about {_size(sum(mb for _, mb in items))}.")
    return lines + ["What depends on a download is checked once it is here."] * bool(files)


def _files(shared: SharedFiles) -> Iterator[Item]:
    weather = shared.inputs.weather if shared.months_to_extract else None
    files = files_in([used_inputs(shared.study), weather])
    paths = dict.fromkeys(Path(file.path) for file in files if isinstance(file, Downloaded))
    fetched: dict[str, str] = {}
    for row in (source_saved_as(path.name) for path in paths if not path.exists()):
        mb, first = float(row.size_mb or 0), fetched.setdefault(row.url, row.filename)
        amount = f"about {_size(mb)}"
        if first != row.filename:
            mb, amount = 0, f"part of the download for {first}"
        elif is_cached(row):
            mb, amount = 0, "already in the cache"
        yield f"{row.filename}, {amount}. {row.title}. Licence: {row.licence}.", mb


def _months(shared: SharedFiles, bounds: list[float] | None) -> Iterator[Item]:
    if months := shared.months_to_fetch:
        west, south, east, north = bounds or EUROPE_BOUNDS
        cells = ((east - west) / ERA5_DEGREES + 1) * ((north - south) / ERA5_DEGREES + 1)
        hours = sum(piece.hours for piece in months)
        mb = cells * hours * (3 + shared.study.needs_runoff) * ERA5_BYTES_PER_VALUE / 1e6
        guess = "about" if bounds else "if the area is all of Europe,"
        licence = source("weather").licence
        yield f"{len(months)} months of ERA5, {guess} {mb / 1000:.2f} GB. Licence: {licence}.", mb


def _stores(shared: SharedFiles, cells: float | None) -> Iterator[Item]:
    if not (months := shared.months_to_extract):
        return
    is_public = shared.inputs.weather == STORE
    addresses = [public_store().url] if is_public else filter(is_address, paths_in(shared.stores))
    known = {row.url: row for name, row in read_sources().items() if name.startswith("store_")}
    what = f"{len(months)} months of weather"
    cells = cells or ResourceNeeds(shared.study).cells
    for address in addresses:
        if not (row := known.get(address)):
            yield f"{what} from {address}. Its size and licence are not known here.", 0
            continue
        mb = expected_mb(row, cells, sum(piece.hours for piece in months))
        amount = f"about {_size(mb)} less what is cached"
        yield f"{what}, {amount}. {row.title}. Licence: {row.licence}. {row.instructions}", mb


def _size(mb: float) -> str:
    return f"{mb / 1000:,.1f} GB" if mb >= 1000 else f"{mb:,.0f} MB"
