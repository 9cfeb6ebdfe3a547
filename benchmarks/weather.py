"""Weather to capacity factors: how time and memory grow, and the time against atlite's.

Run `python benchmarks/weather.py`. The weather is synthetic, on 2,472 cells. Every measurement
is made in a fresh process, and times are processor seconds after the imports.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

BOUNDS = (-10, 53, 15.5, 58.75)  # 103 x 24 cells
TURBINE = "Vestas_V90_3MW"  # its hub is at 80 m, so the log law is part of the work
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "DASK_SCHEDULER": "synchronous"}


def pieces_of(months):
    from windsite.common.period import Period

    return Period.parse("2010-2039").by_month()[:months]


def grid_cells():
    import pandas as pd

    from windsite.sites.grid import grid_points

    lon, lat = grid_points(BOUNDS, 0.25)
    return pd.DataFrame({"lon": lon, "lat": lat, "country": "GB"}).rename(index=str)


def measured(work):
    import dask.array  # noqa: F401 (atlite imports it at once, xarray on first use)

    start = time.process_time()
    figures = work()
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return figures | {
        "seconds": seconds,
        "peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def write_weather(folder, months):
    from windsite.synthetic.weather import write_synthetic_era5

    for piece in pieces_of(months):
        write_synthetic_era5(folder / f"era5_{piece}.nc", piece, BOUNDS, 0.25, seed=1)
    return {}


def write_cutout(folder, months):
    import numpy as np
    import xarray as xr

    files = [xr.load_dataset(folder / f"era5_{piece}.nc") for piece in pieces_of(months)]
    era5 = xr.concat(files, "valid_time").sortby("latitude")
    cutout = xr.Dataset({"wnd100m": np.hypot(era5.u100, era5.v100), "roughness": era5.fsr})
    cutout = cutout.astype("float32").rename(valid_time="time", longitude="x", latitude="y")
    cutout.attrs = {"module": "era5", "prepared_features": ["wind"], "synthetic": "weather"}
    for variable in cutout.data_vars.values():
        variable.attrs = {"module": "era5", "feature": "wind"}
    cutout.assign_coords(lon=cutout.x, lat=cutout.y).to_netcdf(folder / "cutout.nc")
    return {}


def extraction(folder, months):
    from windsite.io.stamped import package_versions, write_dataset
    from windsite.io.weather.extract import extract_weather, index_weather

    cells, pieces = grid_cells(), pieces_of(months)
    paths = [folder / f"era5_{piece}.nc" for piece in pieces]
    package_versions()

    def work():
        index = index_weather(paths)
        for piece in pieces:
            write_dataset(extract_weather(paths, piece, cells, None, index), folder / f"{piece}.nc")
        return {"result_mb": 0}

    return measured(work)


def conversion(folder, months):
    from windsite.config.sections import Conversion
    from windsite.io.stamped import read_dataset
    from windsite.sites.conversion.convert import convert_wind

    country = grid_cells()["country"]
    pieces = [partial(read_dataset, folder / f"{piece}.nc") for piece in pieces_of(months)]
    return measured(
        lambda: {"result_mb": convert_wind(pieces, country, Conversion(), 3).nbytes / 1e6}
    )


def cutout_by_windsite(folder, months):
    from windsite.config.sections import Conversion
    from windsite.io.weather.extract import extract_weather
    from windsite.sites.conversion.convert import convert_wind

    cells, settings = grid_cells(), Conversion(turbines=TURBINE, smoothing="none")
    load = partial(extract_weather, [folder / "cutout.nc"], cells=cells, land=None)

    def work():
        pieces = [partial(load, piece) for piece in pieces_of(months)]
        output = convert_wind(pieces, cells["country"], settings, 1)["capacity_factor"]
        return {"mean": output.to_numpy().mean(dtype=float)}

    return measured(work)


def cutout_by_atlite(folder, months):
    import atlite

    def work():
        output = atlite.Cutout(folder / "cutout.nc").wind(TURBINE, aggregate_time=None)
        return {"mean": output.to_numpy().mean(dtype=float)}

    return measured(work)


STAGES = {
    stage.__name__: stage
    for stage in (
        write_weather,
        write_cutout,
        extraction,
        conversion,
        cutout_by_windsite,
        cutout_by_atlite,
    )
}


def in_fresh_process(stage, folder, months):
    command = [sys.executable, __file__, f"--months={months}", "--stage", stage.__name__, folder]
    output = subprocess.check_output(command, env=os.environ | ONE_THREAD, text=True)
    return json.loads(output.splitlines()[-1])


def report_growth(folder, months):
    print("| Stage | Months | Seconds | Peak MB | Of which the result |\n|---|---|---|---|---|")
    ratios = []
    for stage in (extraction, conversion):
        small, large = (in_fresh_process(stage, folder, count) for count in (months, 10 * months))
        for count, run in ((months, small), (10 * months, large)):
            figures = f"{run['seconds']:.2f} | {run['peak_mb']:.0f} | {run['result_mb']:.0f}"
            print(f"| {stage.__name__} | {count} | {figures} |")
        working = [run["peak_mb"] - run["result_mb"] for run in (small, large)]
        ratios.append(
            f"Ten times the weather, {stage.__name__}: {large['seconds'] / small['seconds']:.1f} x "
            f"the time, {large['peak_mb'] / small['peak_mb']:.2f} x the memory "
            f"({working[1] / working[0]:.2f} x without the result)."
        )
    print("", *ratios, sep="\n")


def report_against_atlite(folder, months):
    in_fresh_process(write_cutout, folder, months)
    ours = in_fresh_process(cutout_by_windsite, folder, months)
    theirs = in_fresh_process(cutout_by_atlite, folder, months)
    print(f"\n| {months} months of one cutout | Seconds | Peak MB | Mean capacity factor |")
    print("|---|---|---|---|")
    for name, run in (("windsite", ours), ("atlite", theirs)):
        print(f"| {name} | {run['seconds']:.2f} | {run['peak_mb']:.0f} | {run['mean']:.5f} |")
    print(f"\natlite takes {theirs['seconds'] / ours['seconds']:.1f} x windsite's time.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=4, help="months in the smaller run")
    parser.add_argument("--stage", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.stage:
        name, folder = options.stage
        print(json.dumps(STAGES[name](Path(folder), options.months)))
        return
    with TemporaryDirectory() as folder:
        in_fresh_process(write_weather, folder, 10 * options.months)
        report_growth(folder, options.months)
        report_against_atlite(folder, 3 * options.months)


if __name__ == "__main__":
    main()
