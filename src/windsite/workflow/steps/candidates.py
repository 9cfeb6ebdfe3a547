"""Candidates with their potentials, and how many of them each country takes."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.network_outline import read_outline
from windsite.common.notes import collect_notes, note
from windsite.config.sections import Potential, Screening
from windsite.io.frames import frame_to_dataset, read_frame
from windsite.io.tables.options import InputFile
from windsite.readers.plants import read_farms
from windsite.readers.rasters import read_areas
from windsite.sites.bathymetry import read_bathymetry
from windsite.sites.existing import on_existing_sites, valid_farms
from windsite.sites.geography import read_outlines
from windsite.sites.landfall import add_depth, add_landfall
from windsite.sites.options import Sites
from windsite.sites.own_sites import built_sites_of, own_candidates
from windsite.sites.potential import add_potential, close_rejected, with_choices, without_small
from windsite.sites.wakes import wake_from, with_footprints
from windsite.siting.national import (
    MW_PER_GW,
    capacity_table,
    capacity_targets,
    note_counts_that_miss,
    site_counts,
)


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
    bathymetry: InputFile | None = None,
    farms: InputFile | None = None,
    force_in: Collection[str] = (),
    keep_out: Collection[str] = (),
) -> xr.Dataset:
    """Each has a `bus` that it feeds, and a `region` whose count it fills.

    `bathymetry` gives own sites their depth. The `farms` that are on no cell cast wakes.
    """
    if cells is None:
        sites = own_candidates(
            list(zip(site_tables, potential_from, strict=True)), list(targets_gw)
        )
        sites = add_depth(sites, read_bathymetry(bathymetry) if bathymetry else None)
    else:
        sites, half = read_frame(cells, "site"), screening.grid_degrees / 2
        boxes = sites[["lon", "lat"] * 2].to_numpy() + half * np.array([-1, -1, 1, 1])
        layers = [read_areas(layer, near=boxes) for layer in exclusions]
        sites = add_potential(sites, potential, screening.grid_degrees, layers)
        sites = sites if screening.grow_rejected else close_rejected(sites, screening)
    limits = screening.landfall_min_km2, screening.max_landfall_km
    outline = read_outline(network.path) if network else None
    sites = add_landfall(sites, read_outlines(outlines), *limits, outline)
    sites = with_choices(without_small(sites, screening.min_site_mw), force_in, keep_out)
    sites["region"] = sites["country"]
    counts = site_counts(sites, targets_gw, potential, own_counts, own_targets)
    share_of_target_mw = sites["country"].map(counts["target_gw"] * MW_PER_GW / counts["sites"])
    potential_mw = sites["potential_mw"].fillna(share_of_target_mw)
    if raised := int((sites["legacy_mw"] > potential_mw).sum()):
        note(f"{raised} sites have more legacy capacity than potential, which is raised to match.")
    sites["potential_mw"] = potential_mw.clip(lower=sites["legacy_mw"])
    density = potential.density_mw_per_km2
    sites = with_footprints(sites, density, cells=cells is not None)
    if wakes != "none":
        others = _other_farms(sites, site_tables, farms, screening)
        sites["outside_wake"] = wake_from(with_footprints(others, density, cells=False), sites)
    return xr.merge([frame_to_dataset(Sites(sites).table), frame_to_dataset(counts, "counts_")])


def _other_farms(
    sites: pd.DataFrame, tables: list[InputFile], farms: InputFile | None, screening: Screening
) -> pd.DataFrame:
    """The existing farms that no candidate holds, in any country."""
    if tables:
        found = pd.concat(map(built_sites_of, tables)).drop(sites.index, errors="ignore")
        return found[["lon", "lat"]].assign(potential_mw=found["legacy_mw"])
    if farms is None:
        return pd.DataFrame(columns=["lon", "lat", "potential_mw"], dtype=float)
    with collect_notes():  # the screening has reported on this list
        found = valid_farms(read_farms(farms, screening.legacy_statuses), screening)
    found = found[~on_existing_sites(found, sites, screening.grid_degrees)]
    return found[["lon", "lat"]].assign(potential_mw=found["capacity_mw"])


def build_targets(
    candidates: Path,
    existing_farms: Path,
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
        on_site_mw = sites.table.groupby("country")["legacy_mw"].sum()
        beyond_mw = _own_offshore_mw(base).sub(on_site_mw, fill_value=0)
        off_site_mw = off_site_mw.combine(beyond_mw, max, fill_value=0)
    table = capacity_table(sites, counts["target_gw"], off_site_mw)
    if not builds:
        note_counts_that_miss(sites, counts, table)
        return frame_to_dataset(table[:0].rename_axis("target"))
    if len(outside := off_site_mw.drop(table.index, errors="ignore")[lambda mw: mw > 0]):
        note(f"Existing farms in {', '.join(outside.index)} count towards no target.")
    return frame_to_dataset(capacity_targets(table, partitions, total_gw))


def _own_offshore_mw(base: Path) -> pd.Series:
    # Not at the top: the other steps here need no PyPSA.
    from windsite.network.existing_offshore import existing_offshore_mw
    from windsite.network.network_file import read_network

    return existing_offshore_mw(read_network(base))
