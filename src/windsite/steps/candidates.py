"""Candidates with their potentials, and how many of them each country takes."""

from pathlib import Path

import xarray as xr

from windsite.common.network_outline import read_outline
from windsite.common.notes import note
from windsite.config.offshore import Potential, Screening
from windsite.geo.landfall import add_landfall
from windsite.geo.outlines import read_outlines
from windsite.geo.potential import add_potential
from windsite.offshore.connection import connect
from windsite.readers.geodata import read_geodata
from windsite.siting.targets import MW_PER_GW, note_targets_out_of_reach, site_counts
from windsite.steps.frames import frame_to_dataset, read_frame
from windsite.steps.own_sites import own_candidates
from windsite.tabular.options import InputFile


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
) -> xr.Dataset:
    """Each has a `bus` that it feeds, and a `region` whose count it fills."""
    if cells is None:
        sites = own_candidates(
            list(zip(site_tables, potential_from, strict=True)), list(targets_gw)
        )
    else:
        layers = [read_geodata(layer) for layer in exclusions]
        sites = add_potential(read_frame(cells, "site"), potential, screening.grid_degrees, layers)
    limits = screening.landfall_min_km2, screening.max_landfall_km
    sites = add_landfall(sites, read_outlines(outlines), *limits)
    sites = connect(sites, read_outline(network.path) if network else None).assign(
        region=sites["country"]
    )
    counts = site_counts(sites, targets_gw, potential, own_counts, own_targets)
    share_of_target_mw = sites["country"].map(counts["target_gw"] * MW_PER_GW / counts["sites"])
    potential_mw = sites["potential_mw"].fillna(share_of_target_mw)
    if raised := int((sites["legacy_mw"] > potential_mw).sum()):
        note(f"{raised} sites have more legacy capacity than potential, which is raised to match.")
    sites["potential_mw"] = potential_mw.clip(lower=sites["legacy_mw"])
    note_targets_out_of_reach(sites, counts)
    return xr.merge([frame_to_dataset(sites), frame_to_dataset(counts, "counts_")])
