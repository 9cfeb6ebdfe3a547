"""Wind from a Zarr store on loopback: requests, time and memory, and a run that is killed.

Run `python benchmarks/stores.py`. The store has the global grid and the chunks of a public one,
and random values. Times are processor seconds of the client, after its imports.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

LAYOUTS = {"ecmwf": (67_584, 4, 4), "earthmover": (8736, 12, 12)}
WIND = ("u100", "v100")


def coastal_cells(count):
    """Bands five cells wide, which touch about as many tiles as Europe's candidates do."""
    import pandas as pd

    rows, columns = np.mgrid[:140, :200].reshape(2, -1)
    chosen = np.flatnonzero((rows + columns // 2) % 38 < 5)[:count]
    return pd.DataFrame({"lon": columns[chosen] / 4 - 15, "lat": rows[chosen] / 4 + 35}).rename(str)


def write_store(folder, chunks):
    """The metadata, the axes and one chunk of each component, which is served for all."""
    import pandas as pd
    import xarray as xr
    import zarr

    axes = {
        "time": pd.date_range("1940", "2026", freq="h"),
        "latitude": np.arange(721) / 4 - 90,
        "longitude": np.arange(1440) / 4 - 180,
    }
    xr.Dataset(coords=axes, attrs={"synthetic": "weather"}).to_zarr(folder, zarr_format=2)
    group = zarr.open_group(folder, use_consolidated=False)
    for seed, name in enumerate(WIND):
        array = group.create_array(
            name, shape=[*map(len, axes.values())], chunks=chunks, dtype="f4", fill_value=np.nan
        )
        array.attrs["_ARRAY_DIMENSIONS"] = list(axes)
        sixteen_bits = np.round(np.random.default_rng(seed).normal(0, 7, chunks) * 1024) / 1024
        array[tuple(map(slice, chunks))] = sixteen_bits
    zarr.consolidate_metadata(folder)


class Handler(SimpleHTTPRequestHandler):
    def translate_path(self, path):
        name, _, key = path.lstrip("/").partition("/")
        if name in WIND and key[0].isdigit():
            self.server.asked[path] += 1
            path = f"/{name}/0.0.0"
        return f"{self.server.folder}{path}"

    def log_message(self, *args):
        pass


def by_windsite(url, folder, period, cells):
    from windsite.common.notes import collect_notes
    from windsite.io.download.stores import retrieve_store
    from windsite.io.weather.extract import extract_weather

    yield
    retrieve_store([url], period, cells, None, folder / "gathered.nc")
    with collect_notes():
        for piece in period.by_month():
            extract_weather([folder / "gathered.nc"], piece, cells, None)


def by_xarray(url, folder, period, cells):
    """One month, as a monthly job would read it."""
    import xarray as xr
    from obstore.store import HTTPStore
    from zarr.storage import ObjectStore

    yield
    store = ObjectStore(HTTPStore(url, client_options={"allow_http": True}), read_only=True)
    wind = xr.open_zarr(store, chunks=None).sel(time=period.by_month()[0].times())
    wind.sel(latitude=xr.DataArray(cells["lat"]), longitude=xr.DataArray(cells["lon"])).load()


def client(name, url, folder, years, cells):
    from windsite.common.period import Period

    period = Period.parse(f"{2020 - int(years)}-2019")
    work = globals()[name](url, Path(folder), period, coastal_cells(int(cells)))
    next(work)
    start = time.process_time()
    next(work, None)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps({"seconds": time.process_time() - start, "peak_mb": peak_mb}))


def run(server, reader, years, cells, fresh=True, kill_after=None):
    scratch = server.folder.parent / "client"
    if fresh:
        shutil.rmtree(scratch, ignore_errors=True)
        server.asked = Counter()
    url = f"http://127.0.0.1:{server.server_port}"
    words = [sys.executable, __file__, "--client", reader.__name__, url, scratch, years, cells]
    settings = {"WINDSITE_CACHE": str(scratch), "WINDSITE_OFFLINE": "1", "NO_PROXY": "127.0.0.1"}
    with subprocess.Popen(
        list(map(str, words)), env=os.environ | settings, stdout=subprocess.PIPE
    ) as process:
        while kill_after and process.poll() is None:
            if len(server.asked) >= kill_after:
                return process.kill()
            time.sleep(0.01)
        figures = json.loads(process.stdout.read())
    return figures | {"chunks": len(server.asked), "requests": server.asked.total()}


def report(server, years, cells):
    print("| Reader | Years | Chunks | Requests | CPU seconds | Peak MB |\n" + "|---" * 6 + "|")
    runs = {
        count: run(server, by_windsite, count, cells) for count in sorted({1, years // 2, years})
    }
    month = run(server, by_xarray, 1, cells)
    rows = [("windsite", *pair) for pair in runs.items()] + [("xarray", "1 month", month)]
    for name, span, got in rows:
        counts = f"{got['chunks']:,} | {got['requests']:,}"
        print(f"| {name} | {span} | {counts} | {got['seconds']:.1f} | {got['peak_mb']:.0f} |")
    ratio = 12 * years * month["seconds"] / runs[years]["seconds"]
    print(f"\nMonth by month, xarray would take {ratio:.0f} x windsite's time for {years} years.")
    run(server, by_windsite, 1, cells, kill_after=runs[1]["chunks"] // 2)
    again = run(server, by_windsite, 1, cells, fresh=False)
    print(f"Killed half way and run again: {again['requests'] - again['chunks']} chunks twice.\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10, help="at least 2")
    parser.add_argument("--cells", type=int, default=3600)
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    parser.add_argument("--client", nargs=5, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.client:
        client(*options.client)
        return
    for layout in options.layouts:
        with TemporaryDirectory() as folder, ThreadingHTTPServer(("127.0.0.1", 0), Handler) as host:
            host.folder, host.handle_error = Path(folder) / "store", lambda *_: None
            write_store(host.folder, LAYOUTS[layout])
            threading.Thread(target=host.serve_forever, daemon=True).start()
            print(f"{layout}: chunks of {LAYOUTS[layout]}, {options.cells:,} cells\n")
            report(host, options.years, options.cells)
            host.shutdown()


if __name__ == "__main__":
    main()
