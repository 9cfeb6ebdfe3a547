"""What a run would download and how large that is, and the licence of each input."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from windsite.common.files import is_address
from windsite.config.inputs import DOWNLOAD, FROM_WEATHER, STORE
from windsite.config.schema import Config
from windsite.errors import InputError
from windsite.io.download.cache import is_cached
from windsite.io.download.sources import (
    Source,
    expected_mb,
    public_stores,
    source,
    source_saved_as,
    store_at,
)
from windsite.workflow.caching import SharedFiles
from windsite.workflow.derived import derived_studies
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import (
    BUILT_IN_SYSTEM,
    Downloaded,
    files_in,
    paths_in,
    profile_weather,
    resolve_files,
    used_inputs,
)

ERA5_DEGREES = 0.25
ERA5_BYTES_PER_VALUE = 2
EUROPE_BOUNDS = [-20.0, 30.0, 36.0, 75.0]
LARGE_MB = 1000
FAR_ISLANDS_KM = 500


class Download(NamedTuple):
    text: str
    mb: float


def download_lines(
    shared: SharedFiles, bounds: list[float] | None = None, cells: float | None = None
) -> list[str]:
    """`bounds` and the number of `cells` are guessed where the screening has not yet run."""
    lines = _lines(list(_downloads(shared, "all", bounds, cells))) or ["Download: nothing."]
    waits = any(_files(shared, "all"))
    return lines + ["What depends on a download is checked once it is here."] * waits


def confirm_downloads(
    config: Config, directory: Path, target: str, ask: bool = True, file: TextIO | None = None
) -> None:
    """Print what a study and its scenarios will download. On a terminal, ask if it is much."""
    configs = [config, *(derived.config for derived in derived_studies(config))]
    studies = (SharedFiles(resolve_files(each, directory), directory) for each in configs)
    found = list(dict.fromkeys(item for each in studies for item in _downloads(each, target)))
    if not found:
        return
    print("\n".join(_lines(found)), file=file, flush=True)
    total_mb = sum(item.mb for item in found)
    if ask and total_mb >= LARGE_MB and sys.stdin.isatty() and sys.stdout.isatty():
        try:
            answer = input(f"Download about {_size(total_mb)}? [y/N] ")
        except EOFError:
            answer = ""
        if answer.strip().lower() not in ("y", "yes"):
            raise InputError("Nothing was downloaded. With --yes, windsite run does not ask.")


def licence_lines(study: Config) -> list[str]:
    """A line for each dataset that the study uses, whether or not it is here already."""
    found: dict[str, list[str]] = {}
    used = used_inputs(study) | {"weather": study.needs_weather and study.inputs.weather}
    for name, value in used.items():
        for terms in dict.fromkeys(_terms(study, name, value)):
            found.setdefault(terms, []).append(name)
    return [f"Licence of {', '.join(names)}: {terms}" for terms, names in found.items()]


def _terms(study: Config, name: str, value: Any) -> Iterator[str]:
    def stated(row: Source) -> str:
        advice = " It forbids commercial use; `store` does not." if "-NC" in row.licence else ""
        return f"{row.licence}. {row.title}.{advice}"

    if value == STORE:
        yield stated(public_stores(solar=name == "pv")[0])
    elif value == DOWNLOAD:
        yield stated(source(name))
    elif value == FROM_WEATHER:
        yield from _terms(study, "weather", study.inputs.weather)
    elif value is None and name in ("outlines", "capacities", "links", "costs"):
        yield "bundled with windsite. The manual's page on data gives each source and licence."
    for file in files_in(value):
        if isinstance(file, Downloaded):
            yield stated(source_saved_as(file.name))
        elif is_address(file.path) and (row := store_at(file.path)):
            yield stated(row)
        else:
            yield "not known, as you supply the data."


def _lines(found: list[Download]) -> list[str]:
    total = f"Downloads in all: about {_size(sum(item.mb for item in found))}."
    return [f"Download: {item.text}" for item in found] + [total] * (len(found) > 1)


def _downloads(
    shared: SharedFiles, target: str, bounds: list[float] | None = None, cells: float | None = None
) -> Iterator[Download]:
    if target != "candidates":
        yield from _months(shared, bounds)
        yield from _weather_from_stores(shared, cells)
    if target not in ("candidates", "capacity_factors"):
        yield from _profiles_from_stores(shared)
    yield from _files(shared, target)


def _files(shared: SharedFiles, target: str) -> Iterator[Download]:
    used = used_inputs(shared.study)
    if shared.months_to_extract and target != "candidates":
        used["weather"] = shared.inputs.weather
    if target in ("candidates", "capacity_factors"):
        used = {name: value for name, value in used.items() if name not in BUILT_IN_SYSTEM}
    paths = dict.fromkeys(Path(f.path) for f in files_in(used) if isinstance(f, Downloaded))
    fetched: dict[str, str] = {}
    for row in (source_saved_as(path.name) for path in paths if not path.exists()):
        mb, first = float(row.size_mb or 0), fetched.setdefault(row.url, row.filename)
        amount = f"about {_size(mb)}"
        if first != row.filename:
            mb, amount = 0, f"part of the download for {first}"
        elif any(is_cached(row, address) for address in row.addresses):
            mb, amount = 0, "already in the cache"
        yield Download(f"{row.filename}, {amount}.", mb)


def _months(shared: SharedFiles, bounds: list[float] | None) -> Iterator[Download]:
    if months := shared.months_to_fetch:
        west, south, east, north = bounds or EUROPE_BOUNDS
        cells = ((east - west) / ERA5_DEGREES + 1) * ((north - south) / ERA5_DEGREES + 1)
        hours = sum(piece.hours for piece in months)
        mb = cells * hours * (3 + shared.study.needs_runoff) * ERA5_BYTES_PER_VALUE / 1e6
        guess = "about" if bounds else "if the area is all of Europe,"
        yield Download(f"{len(months)} months of ERA5, {guess} {mb / 1000:.2f} GB.", mb)


def _weather_from_stores(shared: SharedFiles, cells: float | None) -> Iterator[Download]:
    if shared.reads_stores and (months := shared.months_to_extract):
        study, hours = shared.study, sum(piece.hours for piece in months)
        cells = cells or ResourceNeeds(study).cells
        what = f"{len(months)} months of weather"
        yield from _from_stores(what, paths_in(shared.stores), study, hours, cells)


def _profiles_from_stores(shared: SharedFiles) -> Iterator[Download]:
    study = shared.study
    for kind, files in profile_weather(study).items():
        if not (shared.root / f"resources/{study.name}/profiles/{kind}.nc").exists():
            what, hours = f"weather for inputs.{kind}", study.whole_period.hours
            yield from _from_stores(what, paths_in(files), study, hours, solar=kind == "pv")


def _from_stores(
    what: str, paths: list[str], study: Config, hours: int, cells: float = 0, solar: bool = False
) -> Iterator[Download]:
    """Without `paths`, from the public stores. Without `cells`, over the land."""
    choices = [] if paths else [public_stores(solar)]
    for address in filter(is_address, paths):
        if row := store_at(address):
            choices.append([row])
        else:
            yield Download(f"{what} from {address}. Its size is not known here.", 0)
    for first, *others in choices:
        boxes = _boxes(study, at_sea=bool(cells))
        mb, *more = (expected_mb(row, boxes, hours, cells, solar) for row in (first, *others))
        text = f"{what}, about {_size(mb)} less what is cached. {first.title}. {first.instructions}"
        spare = f" If it fails, another store is read, which sends up to {_size(max([0, *more]))}."
        yield Download(text + spare * bool(more), mb)


def _boxes(study: Config, at_sea: bool) -> list:
    """A box around each piece of the countries' land, or around the sea within its reach."""
    import numpy as np  # not at the top: most runs download nothing

    from windsite.sites.geography import home_land, read_outlines
    from windsite.sites.grid import KM_PER_NAUTICAL_MILE, widened

    shapes, limits = read_outlines(None), study.screening
    wanted = study.site_countries if at_sea else study.countries
    if not (countries := [name for name in wanted if name in set(shapes["country"])]):
        return [limits.bounds or EUROPE_BOUNDS]
    home = home_land(shapes, countries)
    if not at_sea:
        return home.explode().bounds.to_numpy().tolist()
    west, south, east, north = widened(tuple(home.total_bounds), FAR_ISLANDS_KM)
    parts = shapes[shapes["country"].isin(countries)].explode().cx[west:east, south:north]
    reach_km = limits.max_shore_distance_nm * KM_PER_NAUTICAL_MILE
    boxes = np.array([widened(tuple(box), reach_km) for box in parts.bounds.to_numpy()])
    west, south, east, north = limits.bounds or (-180, -90, 180, 90)
    boxes[:, :2] = boxes[:, :2].clip(min=[west, south])
    boxes[:, 2:] = boxes[:, 2:].clip(max=[east, min(north, limits.max_latitude)])
    return boxes.tolist()


def _size(mb: float) -> str:
    return f"{mb / 1000:,.1f} GB" if mb >= 1000 else f"{mb:,.0f} MB"
