"""Candidates with their potentials, and how many of them each country takes."""

from collections.abc import Collection, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.network_outline import read_outline
from windsite.common.notes import collect_notes, note
from windsite.config.inputs import SYNTHETIC
from windsite.config.sections import Potential, Screening
from windsite.io.frames import dataset_to_frame, frame_to_dataset, read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.readers.plants import read_farms
from windsite.readers.rasters import read_areas
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.connection import check_limits
from windsite.sites.existing import on_existing_sites, valid_farms
from windsite.sites.geography import read_outlines
from windsite.sites.landfall import add_depth, add_landfall
from windsite.sites.leases import shapes_of, with_lease_depths, with_lease_potentials
from windsite.sites.options import Sites
from windsite.sites.own_sites import built_sites_of, own_candidates
from windsite.sites.potential import add_potential, close_rejected, with_choices, without_small
from windsite.sites.vintages import (
    RETIRED_KEY,
    VINTAGE_COLUMNS,
    is_retired,
    lasting,
    listed_mw,
    require_sites,
    retired_by_cell,
    with_vintages,
)
from windsite.sites.wakes import wake_from, with_footprints
from windsite.siting.national import (
    MW_PER_GW,
    capacity_table,
    capacity_targets,
    note_counts_that_miss,
    site_counts,
)
from windsite.siting.targets import ROUNDING_MW
from windsite.synthetic.geography import synthetic_bathymetry
from windsite.workflow.steps.costs import stored_costs


def build_candidates(
    cells: Path | None,
    site_tables: list[InputFile],
    potential_from: list[str],
    exclusions: list[InputFile],
    outlines: InputFile | None,
    network: InputFile | None,
    targets_gw: dict[str, float],
    own_targets: list[str],
    own_counts: dict[str, int],
    potential: Potential,
    screening: Screening,
    wakes: str = "none",
    bathymetry: InputFile | str | None = None,
    farms: InputFile | None = None,
    force_in: Collection[str] = (),
    keep_out: Collection[str] = (),
    years: tuple[int, int] | None = None,
    previous_network: Path | None = None,
    previous_candidates: Path | None = None,
    costs: Path | None = None,
    pools_counts: bool = False,
    leases: Sequence[bool] = (),
) -> xr.Dataset:
    """Each has a `bus` that it feeds, and a `region` whose count it fills.

    `bathymetry` gives own sites their depth. The `farms` that are on no cell cast wakes. In a
    later year of a pathway, `years` holds this one and the one before, whose farms stay.
    `leases` says which of the `site_tables` hold lease areas.
    """
    listed = None
    if farms:
        with collect_notes():  # the screening has reported on this list
            listed = valid_farms(read_farms(farms, screening.legacy_statuses), screening)
    if cells is None:
        sites = own_candidates(
            list(zip(site_tables, potential_from, strict=True)), list(targets_gw), leases
        )
        elevation = read_bathymetry(bathymetry) if isinstance(bathymetry, InputFile) else None
        if any(leases):
            land, shapes = read_outlines(outlines), shapes_of(sites)
            layers = [read_areas(layer, near=shapes.bounds.to_numpy()) for layer in exclusions]
            sites = with_lease_potentials(sites, potential, land, layers).drop(columns="is_lease")
            if bathymetry == SYNTHETIC:
                elevation = synthetic_bathymetry(land, shapes)
            if elevation is not None:
                sites = with_lease_depths(sites, elevation, screening.grid_degrees)
        sites = add_depth(sites, elevation)
    else:
        sites = read_frame(cells, "site")
    carried = xr.Dataset()
    if years and previous_network and previous_candidates and costs:
        lifetime = stored_costs(costs)["offshore", "lifetime"]
        vintages = _vintages(previous_network, previous_candidates, years[1])
        vintages, ended = lasting(vintages, years[0], lifetime), years[0] - lifetime
        retired = pd.Series(dtype=float)
        if listed is not None:
            retired = retired_by_cell(listed, ended, screening.grid_degrees)
            listed = listed[~is_retired(listed, ended)]
        sites = with_vintages(sites, vintages, retired)
        carried = frame_to_dataset(vintages, "vintages_").assign_attrs({RETIRED_KEY: ended})
    if cells is not None:
        half = screening.grid_degrees / 2
        boxes = sites[["lon", "lat"] * 2].to_numpy() + half * np.array([-1, -1, 1, 1])
        layers = [read_areas(layer, near=boxes) for layer in exclusions]
        sites = add_potential(sites, potential, screening.grid_degrees, layers)
        sites = sites if screening.grow_rejected else close_rejected(sites, screening)
    limits = screening.landfall_min_km2, screening.max_landfall_km
    outline = read_outline(network.path) if network else None
    sites = add_landfall(sites, read_outlines(outlines), *limits, outline)
    sites = with_choices(without_small(sites, screening.min_site_mw), force_in, keep_out)
    sites["region"] = sites["country"]
    # Under one count for all, what earlier years built in a country does not raise its share.
    counted = sites.assign(legacy=sites["holds_listed_farms"]) if pools_counts else sites
    counts = site_counts(counted, targets_gw, potential, own_counts, own_targets)
    share_of_target_mw = sites["country"].map(counts["target_gw"] * MW_PER_GW / counts["sites"])
    potential_mw = sites["potential_mw"].fillna(share_of_target_mw)
    if raised := int((sites["legacy_mw"] > potential_mw + ROUNDING_MW).sum()):
        note(f"{raised} sites have more legacy capacity than potential, which is raised to match.")
    sites["potential_mw"] = potential_mw.clip(lower=sites["legacy_mw"])
    density = potential.density_mw_per_km2
    sites = with_footprints(sites, density, cells=cells is not None)
    if wakes != "none":
        others = _other_farms(sites, list(zip_longest(site_tables, leases)), listed, screening)
        sites["outside_wake"] = wake_from(with_footprints(others, density, cells=False), sites)
    if carried:
        require_sites(vintages, sites)
    return xr.merge(
        [carried, frame_to_dataset(Sites(sites).table), frame_to_dataset(counts, "counts_")]
    )


def _vintages(network: Path, candidates: Path, build_year: int) -> pd.DataFrame:
    """Those that a year kept, and those that its solved network adds."""
    # Not at the top: a study with no year before needs no PyPSA here.
    from windsite.network.horizon import years_of
    from windsite.network.network_file import read_network
    from windsite.network.pathway import NEGLIGIBLE_MW
    from windsite.network.sites import generator_names

    solved, stored = read_network(network), read_dataset(candidates)
    sites = Sites(dataset_to_frame(stored, "site")).table
    built = solved.generators.reindex(generator_names(sites)).set_axis(sites.index)
    number = (
        built.reindex(columns=["connection_number"])["connection_number"].fillna(0).clip(lower=0)
    )
    vintages = pd.DataFrame(
        {
            "build_year": build_year,
            "added_mw": built["p_nom_opt"].clip(upper=sites["potential_mw"]) - sites["legacy_mw"],
            "eur_per_mw_year": built["capital_cost"] / years_of(solved),
        }
    ).reset_index()
    vintages = vintages[vintages["added_mw"] > NEGLIGIBLE_MW]
    if "vintages_vintage" in stored.dims:
        vintages = pd.concat([dataset_to_frame(stored, "vintage", "vintages_"), vintages])
    return vintages.assign(connection=number[vintages["site"]].to_numpy()).astype(VINTAGE_COLUMNS)


def _other_farms(
    sites: pd.DataFrame,
    tables: list[tuple[InputFile, bool]],
    farms: pd.DataFrame | None,
    screening: Screening,
) -> pd.DataFrame:
    """The existing farms that no candidate holds, in any country."""
    if tables:
        found = pd.concat(built_sites_of(table, leases=leases) for table, leases in tables)
        found = found.drop(sites.index, errors="ignore")
        return found[["lon", "lat"]].assign(potential_mw=found["legacy_mw"])
    if farms is None:
        return pd.DataFrame(columns=["lon", "lat", "potential_mw"], dtype=float)
    found = farms[~on_existing_sites(farms, sites, screening.grid_degrees)]
    return found[["lon", "lat"]].assign(potential_mw=found["capacity_mw"])


def build_targets(
    candidates: Path,
    existing_farms: Path,
    connections: Path,
    base: Path | None,
    builds: bool,
    partitions: list[str],
    total_gw: float | None,
) -> xr.Dataset:
    """Along `target`: what must be built, as `capacity_targets` gives it. Counts leave it empty.

    `base` is a user's network, which may hold more existing offshore wind than the study's farms.
    """
    sites = Sites(read_frame(candidates, "site"))
    counts = read_frame(candidates, "country", "counts_")
    off_site_mw = read_frame(existing_farms, "farm").groupby("country")["legacy_mw"].sum()
    if base is not None:
        beyond_mw = _own_offshore_mw(base).sub(listed_mw(sites.table), fill_value=0)
        off_site_mw = off_site_mw.combine(beyond_mw, max, fill_value=0)
    table = capacity_table(sites, counts["target_gw"], off_site_mw)
    if not builds:
        note_counts_that_miss(sites, counts, table)
        return frame_to_dataset(table[:0].rename_axis("target"))
    if len(outside := off_site_mw.drop(table.index, errors="ignore")[lambda mw: mw > 0]):
        note(f"Existing farms in {', '.join(outside.index)} count towards no target.")
    targets = capacity_targets(table, partitions, total_gw)
    if "country" in partitions:
        offered = read_frame(connections, "connection").rename(columns={"from_site": "site"})
        check_limits(offered, sites.table, table["target_mw"] - table["existing_mw"])
    return frame_to_dataset(targets)


def _own_offshore_mw(base: Path) -> pd.Series:
    # Not at the top: the other steps here need no PyPSA.
    from windsite.network.existing_offshore import existing_offshore_mw
    from windsite.network.network_file import read_network

    return existing_offshore_mw(read_network(base))
