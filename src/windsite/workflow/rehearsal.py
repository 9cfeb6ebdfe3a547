"""Running a study's quick steps in a scratch folder, to find what is wrong with its inputs."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.schema import Config
from windsite.errors import Problems
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset, write_dataset
from windsite.io.weather.extract import study_selections, weather_problems
from windsite.io.weather.files import open_fields
from windsite.sites.conversion.mean_wind import read_mean_wind
from windsite.workflow.caching import SharedFiles
from windsite.workflow.paths import BUILT_IN_SYSTEM, GRID, depth_file, paths_in, wake_farms
from windsite.workflow.steps.candidates import build_candidates
from windsite.workflow.steps.capacity_factors import read_capacity_factors
from windsite.workflow.steps.screening import build_area, locate_existing_farms, screen_cells
from windsite.workflow.steps.siting import threshold_of
from windsite.workflow.steps.system import build_load, system_problems
from windsite.workflow.steps.weather import extract_weather, index_weather


@dataclass
class Rehearsal:
    scratch: Path
    checks: Problems = field(default_factory=Problems)
    notes: list[str] = field(default_factory=list)
    counts: pd.DataFrame | None = None
    bounds: list[float] | None = None

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(self.checks.found))

    def run(self, step: Callable[..., xr.Dataset], **arguments: Any) -> Path:
        """A step that waits for a download, or for one that failed, is passed over."""
        output = self.scratch / f"{step.__name__}.nc"
        upstream = [value for value in arguments.values() if isinstance(value, Path)]
        if _are_present(arguments) and all(path.exists() for path in upstream):
            with self.checks.caught():
                write_dataset(step(**arguments), output)
        return output


def rehearse_candidates(shared: SharedFiles) -> Rehearsal:
    with _rehearsal() as found:
        _candidates(found, shared.study)
    return found


def rehearse(shared: SharedFiles) -> Rehearsal:
    study, inputs = shared.study, shared.inputs
    with _rehearsal() as found:
        cells, candidates = _candidates(found, study)
        found.run(
            locate_existing_farms,
            candidates=candidates,
            **_inputs(study, "sites", "outlines", "network", *_grid(study, "zones", "farms")),
            countries=sorted(study.countries),
            screening=study.screening,
            potential=study.potential,
            seed=inputs.synthetic_seed,
        )
        if shared.months_to_extract:
            _weather(found, shared, cells)
        if inputs.sites:
            found.run(
                read_capacity_factors,
                sites=inputs.sites,
                site_countries=study.site_countries,
                countries=study.countries,
                period=study.whole_period,
                conversion=study.conversion,
                smoothing=study.conversion.smoothing,
                step_hours=study.step_hours,
                **shared.mean_wind_settings,
            )
        elif inputs.mean_wind and cells and cells.exists() and _are_present(inputs.mean_wind):
            with found.checks.caught():
                places = read_frame(cells, "site"), study.screening.grid_degrees
                read_mean_wind(inputs.mean_wind, *places, reference=inputs.mean_wind_reference)
        (_own_network if inputs.network else _built_in_system)(found, study)
    return found


@contextmanager
def _rehearsal() -> Iterator[Rehearsal]:
    with TemporaryDirectory() as scratch, collect_notes() as notes:
        yield Rehearsal(Path(scratch), notes=notes)


def _candidates(found: Rehearsal, study: Config) -> tuple[Path | None, Path]:
    cells = None
    if not study.inputs.sites:
        cells = found.run(
            screen_cells,
            **_inputs(study, *GRID, "outlines"),
            countries=study.site_countries,
            screening=study.screening,
            seed=study.inputs.synthetic_seed,
        )
    candidates = found.run(
        build_candidates,
        cells=cells,
        site_tables=[sites.table for sites in study.inputs.sites],
        potential_from=[sites.potential for sites in study.inputs.sites],
        **_inputs(study, "exclusions", "outlines", "network"),
        targets_gw=study.targets_gw,
        own_targets=sorted(study.siting.targets_gw),
        own_counts=study.siting.counts,
        potential=study.potential,
        screening=study.screening,
        wakes=study.conversion.wakes,
        bathymetry=depth_file(study),
        farms=wake_farms(study),
    )
    if candidates.exists():
        found.counts = read_frame(candidates, "country", "counts_")
        with found.checks.caught():
            threshold_of(study.siting.coverage, int(found.counts["sites"].sum()))
    return cells, candidates


def _weather(found: Rehearsal, shared: SharedFiles, cells: Path | None) -> None:
    study, piece = shared.study, shared.months_to_extract[0]
    if (area := found.run(build_area, **shared.area_settings)).exists():
        found.bounds = list(read_dataset(area).attrs["bounds"])
    if shared.reads_stores:
        _stores(found, shared, cells, area if study.needs_runoff else None)
        return
    index = found.run(index_weather, files=shared.own_weather) if shared.own_weather else None
    if index and index.exists():
        needs = {"wind": cells is not None, "runoff": study.needs_runoff}
        found.checks.found += weather_problems(read_dataset(index), study.whole_period, **needs)
    raw = [shared.root / path for path in shared.raw_weather(piece)]
    if all(path.exists() for path in raw):  # one month shows whether the files reach every cell
        land = area if study.needs_runoff else None
        found.run(
            extract_weather,
            raw=raw,
            piece=piece,
            cells=cells,
            area=land,
            index=index,
            sampling=study.inputs.weather_sampling,
        )


def _stores(found: Rehearsal, shared: SharedFiles, cells: Path | None, area: Path | None) -> None:
    """Those on disk are asked whether they hold what is needed. No server is contacted."""
    at_hand = shared.stores and _are_present(shared.stores)
    if not (at_hand and all(path.exists() for path in (cells, area) if path)):
        return
    with found.checks.caught(), ExitStack() as stack:
        fields = [f for file in shared.stores for f in stack.enter_context(open_fields(file.path))]
        study_selections(
            fields,
            Period.parse(shared.months_to_extract),
            cells and read_frame(cells, "site"),
            area and read_frame(area, "cell"),
            shared.inputs.weather_sampling,
        )


def _built_in_system(found: Rehearsal, study: Config) -> None:
    frame = {
        "countries": sorted(study.countries),
        "period": study.whole_period,
        "seed": study.inputs.synthetic_seed,
    }
    found.run(
        build_load, **_inputs(study, "load", "outlines"), step_hours=study.step_hours, **frame
    )
    sources = _inputs(study, *BUILT_IN_SYSTEM[1:], "outlines")
    present = {name: value if _are_present(value) else None for name, value in sources.items()}
    needs_co2 = study.model.co2_reduction is not None
    found.checks.found += system_problems(**present, needs_co2=needs_co2, **frame)


def _own_network(found: Rehearsal, study: Config) -> None:
    from windsite.workflow.steps.base_network import prepare_network  # it loads PyPSA

    assert study.inputs.network is not None
    with found.checks.caught():
        prepare_network(study.inputs.network, study.countries, study.model)


def _grid(study: Config, *names: str) -> tuple[str, ...]:
    return () if study.inputs.sites else names


def _inputs(study: Config, *names: str) -> dict[str, Any]:
    return {name: getattr(study.inputs, name) for name in names}


def _are_present(settings: Any) -> bool:
    return all(Path(path).exists() for path in paths_in(settings))
