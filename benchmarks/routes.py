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
    row("Cables", "Length", "Factor", "Median error", "Mean error", "Mean, left out", "Worst")
    row(*["---"] * 7)
    for name, km in (("Routed", cables["routed_km"] / SLACK), ("Straight", cables["straight_km"])):
        errors = np.abs(np.outer(FACTORS, km / cables["route_km"]) - 1)
        fitted_on = errors[:, : len(links)]
        best = fitted_on.sum(axis=1).argmin()
        # Each interconnector with the factor that is best for the others. No other cable is fitted.
        without = (fitted_on.sum(axis=1, keepdims=True) - fitted_on).argmin(axis=0)
        left_out = errors[np.append(without, [best] * len(at_sea)), cables.index]
        for kind, own in cables.assign(error=errors[best], left_out=left_out).groupby("kind"):
            shares = own["error"].median(), own["error"].mean(), own["left_out"].mean()
            worst = f"{own['error'].max():.0%} ({own['name'][own['error'].idxmax()]})"
            cells = (f"{share:.1%}" for share in shares)
            row(f"{kind} ({len(own)})", name, f"{FACTORS[best]:.3f}", *cells, worst)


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
