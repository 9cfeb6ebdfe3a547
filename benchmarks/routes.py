"""Routed lengths against real cables, and the time and memory of routes for all of Europe's sites.

python benchmarks/routes.py --data DIR
"""

import argparse
import logging
import resource
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from printing import row

from windsite.config.load import validate
from windsite.config.sections import Connection
from windsite.io.frames import dataset_to_frame, frame_to_dataset
from windsite.io.stamped import write_dataset
from windsite.io.tables.options import InputFile
from windsite.sites.geography import read_outlines
from windsite.sites.landfall import add_landfall
from windsite.sites.routing import SLACK, Router, bounds_around, joined_land
from windsite.workflow.steps.connections import build_connections
from windsite.workflow.steps.screening import screen_cells

COUNTRIES = "BE DE DK EE ES FI FR GB GR HR IE IT LT LV NL NO PL PT SE"
FACTORS = np.arange(1, 1.3, 0.002)


def lengths(data, land):
    links = gpd.read_file(data / "grid/hvdc_routes.geojson").assign(kind="Interconnectors")
    listed = pd.read_csv(data / "grid/hvdc_published_lengths.csv")
    # DolWin3 is listed with DolWin1's position.
    at_sea = listed[listed["kind"] != "interconnector"].drop_duplicates(["lon1", "lat1"])
    at_sea = at_sea.assign(kind="To platforms", route_km=at_sea["total_km"])
    cables = pd.concat([links, at_sea], ignore_index=True)
    ends = np.concatenate([cables[["lon0", "lat0"]], cables[["lon1", "lat1"]]])
    routes = Router(land, ends, bounds_around(ends, 200)).between(
        cables.index, cables.index + len(cables)
    )
    cables["routed_km"] = routes["sea_km"] + routes["land_km"]
    fitted_on = cables[: len(links)]
    best = {
        name: FACTORS[
            np.abs(np.outer(FACTORS, km / fitted_on["route_km"]) - 1).mean(axis=1).argmin()
        ]
        for name, km in (
            ("route", fitted_on["routed_km"] / SLACK),
            ("line", fitted_on["straight_km"]),
        )
    }
    print(
        f"Best factors on the interconnectors: route {best['route']:.3f}, line {best['line']:.3f}\n"
    )
    row("Cables", "Count", "Length", "Median error", "Mean error", "Worst")
    row(*["---"] * 6)
    for kind, own in cables.groupby("kind"):
        for name, km in (
            ("Routed", own["routed_km"]),
            ("Straight", best["line"] * own["straight_km"]),
        ):
            error = (km / own["route_km"] - 1).abs()
            worst = f"{error.max():.0%} ({own['name'][error.idxmax()]})"
            row(kind, len(own), name, f"{error.median():.1%}", f"{error.mean():.1%}", worst)


def speed(data, outlines):
    def file(name):
        return InputFile(path=data / name)

    study, depth = validate({"countries": COUNTRIES.split()}), file("geo/bathymetry.nc")
    start = time.process_time()
    cells = screen_cells(
        file("geo/eez.geojson"),
        depth,
        file("geo/wind_farms.csv"),
        None,
        study.countries,
        study.screening,
    )
    sites = add_landfall(dataset_to_frame(cells, "site"), outlines, 5000)
    screening_seconds = time.process_time() - start
    land = joined_land(outlines.geometry.to_numpy(), (-30, 30, 40, 80))
    print(f"\n{len(sites):,} sites, screened in {screening_seconds:.0f} s of CPU\n")
    row(
        "Landings",
        "Connections",
        "CPU s",
        "Times the screening",
        "Peak MB so far",
        "Sea legs on land",
    )
    row(*["---"] * 6)
    cases = {
        "Coast, home": ("home", None),
        "Substations, any": ("any", file("grid/substations.csv.gz")),
    }
    with tempfile.TemporaryDirectory() as folder:
        write_dataset(frame_to_dataset(sites), path := Path(folder) / "sites.nc")
        for name, (topology, substations) in cases.items():
            start = time.process_time()
            found = build_connections(
                path,
                study.countries,
                Connection(routing="sea", topology=topology),
                5000,
                substations=substations,
                exclusions=[file("geo/natura2000_marine.geojson")],
                bathymetry=depth,
            )
            seconds = time.process_time() - start
            legs = shapely.from_wkt([leg for leg in found["sea_route"].to_numpy() if leg])
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
            costs = f"{seconds:.0f}", f"{seconds / screening_seconds:.1f}", peak_mb
            row(name, found.sizes["connection"], *costs, shapely.intersects(land, legs).sum())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, help="the real inputs")
    parser.add_argument("--lengths-only", action="store_true", help="time nothing")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    countries = read_outlines(None)
    lengths(options.data, countries.geometry.to_numpy())
    if not options.lengths_only:
        speed(options.data, countries)
