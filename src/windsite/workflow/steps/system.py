"""The data of the built-in system, read from the study's inputs: load, plant, grid and series."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr

from windsite.common.notes import no_notes, note
from windsite.common.period import Period, step_means
from windsite.common.spreadsheet import to_csv
from windsite.config.inputs import FROM_WEATHER, NONE, STORE
from windsite.costs import Costs
from windsite.errors import InputError, Problems
from windsite.io.frames import load_dataset
from windsite.io.stamped import open_dataset, read_dataset
from windsite.io.tables.options import InputFile
from windsite.network.inputs import (
    PLANT_COLUMNS,
    SystemInputs,
    bundled_corridors,
    corridors_between,
    demand_factors,
    plant_problems,
    plant_table,
    reservoir_inflow_mw,
    run_of_river_availability,
)
from windsite.readers.gap_filling import Repairs, load_series
from windsite.readers.plants import read_hydro_plants
from windsite.readers.system_tables import read_capacities, read_links
from windsite.sites.geography import bus_positions, read_outlines
from windsite.synthetic.system import synthetic_series


def build_load(
    load: list[InputFile] | str,
    countries: list[str],
    period: Period,
    step_hours: int,
    outlines: InputFile | None,
    seed: int = 0,
    demand_twh: dict[str, float] | None = None,
) -> xr.Dataset:
    repairs = Repairs()
    hourly = country_series("load", load, countries, period, outlines, seed, repairs)
    if demand_twh:
        yearly = _load_of_whole_years(hourly[list(demand_twh)], load, period, outlines, seed)
        hourly = hourly * demand_factors(yearly.mean(), demand_twh).reindex(countries).fillna(1.0)
    dataset = load_dataset(step_means(hourly, step_hours)[countries], step_hours)
    return dataset.assign_attrs(repairs=to_csv(repairs.table()))


def _load_of_whole_years(
    hourly: pd.DataFrame,
    source: list[InputFile] | str,
    period: Period,
    outlines: InputFile | None,
    seed: int,
) -> pd.DataFrame:
    """Demand is yearly, so a part of a year is scaled with the rest, and keeps its season."""
    if (years := Period.parse(period.years)) == period:
        return hourly
    try:
        with no_notes():
            return country_series("load", source, list(hourly), years, outlines, seed)
    except InputError:
        note(
            f"Warning: inputs.load does not cover the whole years around {period}. That period "
            "gets the mean of the yearly demand, whatever its season."
        )
        return hourly


def country_series(
    kind: Literal["load", "onshore", "pv"],
    source: list[InputFile] | str,
    countries: Sequence[str],
    period: Period,
    outlines: InputFile | None,
    seed: int,
    repairs: Repairs | None = None,
) -> pd.DataFrame:
    hours = period.times()
    if not countries:
        return pd.DataFrame(index=hours)
    if isinstance(source, list):
        return load_series(
            source, countries, hours, "load" if kind == "load" else "capacity_factor", repairs
        )
    return synthetic_series(kind, bus_positions(read_outlines(outlines), countries), hours, seed)


Source = list[InputFile] | str | None
PROFILES: tuple[Literal["onshore", "pv"], ...] = ("onshore", "pv")
FLEETS = {
    "onshore": ["onshore_mw"],
    "pv": ["pv_utility_mw", "pv_distributed_mw"],
    "runoff": ["ror_mw", "reservoir_mw"],
}


def build_system(
    load: Path,
    weather: list[Path],
    profiles: list[Path],
    onshore: list[InputFile] | str,
    pv: list[InputFile] | str,
    runoff: list[InputFile] | str,
    capacities: InputFile | None,
    hydro_plants: InputFile | None,
    links: InputFile | str | None,
    outlines: InputFile | None,
    needs_co2: bool,
    countries: list[str],
    period: Period,
    step_hours: int,
    seed: int,
    growing: dict[str, list[str]],
) -> xr.Dataset:
    """`growing` names the countries that need a profile because onshore wind or PV may be built."""
    tables = capacities, hydro_plants, links, outlines
    plant, corridors, hourly = _assemble(
        onshore, pv, runoff, *tables, weather, needs_co2, growing, countries, period, seed, profiles
    )
    hours = period.times()
    return SystemInputs(
        countries=plant[[*PLANT_COLUMNS, "lon", "lat"]],
        links=corridors,
        load_mw=pd.DataFrame(read_dataset(load)["load_mw"].to_pandas()),
        step_hours=step_hours,
        costs=Costs.build(),
        **{
            name: step_means(
                frame.loc[hours].reindex(columns=plant.index, fill_value=0), step_hours
            )
            for name, frame in hourly.items()
        },
    ).to_dataset()


def system_problems(**sources: Any) -> list[str]:
    """Reads every input that is at hand. One that is not, is None."""
    problems = Problems()
    with problems.caught():
        sources["weather"] = []
        _assemble(**sources)
    return problems.found


def _assemble(
    onshore: Source,
    pv: Source,
    runoff: Source,
    capacities: InputFile | None,
    hydro_plants: InputFile | None,
    links: InputFile | str | None,
    outlines: InputFile | None,
    weather: list[Path],
    needs_co2: bool,
    growing: dict[str, list[str]],
    countries: list[str],
    period: Period,
    seed: int = 0,
    profiles: Sequence[Path] = (),
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, pd.DataFrame]]:
    """The plant by country, the corridors, and the hourly series of countries that need them."""
    with Problems() as problems:
        own = plants = corridors = None
        with problems.caught():
            own = capacities and read_capacities(capacities)
        with problems.caught():
            plants = hydro_plants and read_hydro_plants(hydro_plants)
        plant = _with_positions(plant_table(countries, own, plants), outlines)
        plant = _without_fleets(plant, {"onshore": onshore, "pv": pv, "runoff": runoff})
        problems.found += plant_problems(plant, needs_co2)
        having = {
            name: [c for c in countries if plant.loc[c, mw].sum() > 0 or c in growing.get(name, ())]
            for name, mw in FLEETS.items()
        }
        hourly: dict[str, pd.DataFrame] = {}
        with problems.caught():
            corridors = corridors_between(_links(links), plant)
        for kind, source in zip(PROFILES, (onshore, pv), strict=True):
            with problems.caught():
                if source in (FROM_WEATHER, STORE):
                    if made := [path for path in profiles if path.stem == kind]:
                        hourly[kind] = _profile(made[0], having[kind])
                elif source is not None:
                    hourly[kind] = country_series(
                        kind, source, having[kind], period, outlines, seed
                    )
        with problems.caught():
            if runoff is not None and (weather or runoff != FROM_WEATHER):
                water = _runoff(runoff, weather, having["runoff"], period)
                hourly["ror"] = run_of_river_availability(water, plant["flood_quantile"])
                hourly["inflow_mw"] = reservoir_inflow_mw(water, hourly["ror"], plant)
    return plant.fillna({"co2_1990_mt": 0.0}), corridors, hourly


def _profile(path: Path, countries: list[str]) -> pd.DataFrame:
    series = pd.DataFrame(read_dataset(path)["capacity_factor"].to_pandas())
    if unmapped := [country for country in countries if country not in series]:
        raise InputError(
            f"inputs.{path.stem} is made from the weather over each country, but the outlines have "
            f"no shape for {', '.join(unmapped)}. Give inputs.outlines, or a table of series."
        )
    return series[countries]


def _without_fleets(plant: pd.DataFrame, sources: dict[str, Source]) -> pd.DataFrame:
    for name, source in sources.items():
        if source == NONE and (total_mw := plant[FLEETS[name]].sum().sum()):
            note(f"inputs.{name} is none: {total_mw / 1000:.1f} GW of existing plant is left out.")
            plant = plant.assign(**dict.fromkeys(FLEETS[name], 0.0))
    return plant


def _with_positions(plant: pd.DataFrame, outlines: InputFile | None) -> pd.DataFrame:
    """A bus that is no country stays without one: that matters only to its links."""
    land = read_outlines(outlines)
    unplaced = plant.index[plant[["lon", "lat"]].isna().any(axis=1)]
    if known := [country for country in unplaced if country in set(land["country"])]:
        plant.update(bus_positions(land, known))
    return plant


def _links(links: InputFile | str | None) -> pd.DataFrame:
    if isinstance(links, InputFile):
        return read_links(links)
    return bundled_corridors().iloc[: 0 if links == NONE else None]


def _runoff(
    source: Source, weather: list[Path], countries: list[str], period: Period
) -> pd.DataFrame:
    """Over whole years where the input has them, since hydro is scaled to yearly statistics."""
    if not countries:
        return pd.DataFrame(index=period.times())
    years = Period.parse(period.years)
    if isinstance(source, list):
        try:
            return load_series(source, countries, years.times(), "runoff")
        except InputError:
            if years == period:
                raise
        runoff = load_series(source, countries, period.times(), "runoff")
    else:
        runoff = pd.concat(_month_of_runoff(path) for path in weather)[countries]
    if years != period:
        note(
            f"Hydro is scaled on {period} alone, which is not whole years: that period gets the "
            "mean yearly inflow, whatever its season."
        )
    return runoff


def _month_of_runoff(path: Path) -> pd.DataFrame:
    with open_dataset(path) as month:
        return pd.DataFrame(month["runoff"].transpose("time", "country").to_pandas()).astype(float)
