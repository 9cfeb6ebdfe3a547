"""Reading tables: time and memory at the usual size and at ten times that, beside pandas.

Run `python benchmarks/readers.py`, or add `--scale 0.1` for a quick look. The files are made up.
Every measurement is made in a fresh process: processor seconds, and the rise of the peak memory,
after a small file of the same kind was read. pandas only splits the file, and checks nothing.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from windsite.common.notes import collect_notes
from windsite.io.tables.options import InputFile
from windsite.readers.plants import read_farms
from windsite.readers.timeseries import read_load

RANDOM = np.random.default_rng(0)
MOST_GROWTH = 15
"""Ten is linear. The rest allows for noise, and for sorting."""


def steps(years, step, zone=None):
    count = int(years * pd.Timedelta("365D") / pd.Timedelta(step))
    return pd.date_range("1990", periods=count, freq=step, tz=zone)


def wide_load(size):
    times = steps(4 * size, "1h")
    load = RANDOM.uniform(1e3, 6e4, (len(times), 28)).round(1)
    return pd.DataFrame(load, times).add_prefix("zone ").to_csv(index_label="time")


def long_load(size):
    """Grows by areas, not by years."""
    rows = pd.MultiIndex.from_product([steps(1, "1h"), range(max(int(28 * size), 1))])
    frame = rows.to_frame(name=["time", "area"]).assign(load=RANDOM.integers(1e3, 6e4, len(rows)))
    return frame.to_csv(index=False)


def smard(size):
    times = steps(4 * size, "15min", "Europe/Berlin")
    columns = {
        "Datum von": times.tz_localize(None),
        "Netzlast [MWh] Originalauflösungen": RANDOM.uniform(8e3, 2e4, len(times)).round(2),
    }
    return pd.DataFrame(columns).to_csv(
        index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
    )


def farms(count):
    """In the open Atlantic, always equally dense."""
    side = count**0.5 / 8
    return pd.DataFrame(
        {
            "Project Name": [f"Bank{number}" for number in range(count)],
            "Country": "Ireland",
            "Capacity (MW)": RANDOM.integers(30, 2000, count),
            "Status": "operating",
            "Latitude": RANDOM.uniform(20, 20 + side, count).round(4),
            "Longitude": RANDOM.uniform(-50, -50 + side, count).round(4),
        }
    )


def tracker(size):
    kinds = RANDOM.choice(["Onshore", "Offshore hard mount"], int(30_000 * size))
    return farms(len(kinds)).assign(**{"Installation Type": kinds}).to_csv(index=False)


def outlined_farms(size):
    return farms(int(1000 * size)).assign(area_km2=50).to_csv(index=False)


CASES = {
    "load, wide: 28 countries, 4 years": (wide_load, read_load, ","),
    "load, long: 28 areas, 1 year": (long_load, read_load, ","),
    "SMARD: 4 years of quarter-hours": (smard, read_load, ";"),
    "Global Energy Monitor: 30,000 farms": (tracker, read_farms, ","),
    "farms with areas: 1,000": (outlined_farms, read_farms, ","),
}


def peak_mb():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss begins at the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(case, who, small, path):
    _, reader, delimiter = CASES[case]

    def read(file):
        with collect_notes():
            return (
                pd.read_csv(file, sep=delimiter)
                if who == "pandas"
                else reader(InputFile(path=file))
            )

    read(small)
    start, before = time.process_time(), peak_mb()
    read(path)
    print(json.dumps([time.process_time() - start, peak_mb() - before]))


def in_a_process(*arguments):
    command = [sys.executable, __file__, "--measure", *map(str, arguments)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main(scale):
    print("| File | MB | Seconds | Memory, MB | At ten times: time | Memory | Time over pandas' |")
    print("|---|---|---|---|---|---|---|")
    linear = True
    with TemporaryDirectory() as folder:
        for case, (write, *_) in CASES.items():
            small, usual, large = (Path(folder) / f"{name}.csv" for name in "abc")
            for path, size in ((small, 0.005), (usual, scale), (large, 10 * scale)):
                path.write_text(write(size), "utf-8")
            seconds, mb = in_a_process(case, "windsite", small, usual)
            more_seconds, more_mb = in_a_process(case, "windsite", small, large)
            peer_seconds, _ = in_a_process(case, "pandas", small, large)
            growth = (more_seconds / seconds, more_mb / max(mb, 1))
            linear &= max(growth) <= MOST_GROWTH
            print(
                f"| {case} | {usual.stat().st_size / 1e6:.1f} | {seconds:.2f} | {mb:.0f} "
                f"| {growth[0]:.1f}x | {growth[1]:.1f}x | {more_seconds / peer_seconds:.0f}x |",
                flush=True,
            )
    return 0 if linear else f"Time or memory grew more than {MOST_GROWTH} times."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="share of the usual sizes")
    parser.add_argument("--measure", nargs=4, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    sys.exit(measure(*arguments.measure) if arguments.measure else main(arguments.scale))
