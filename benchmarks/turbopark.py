"""Wake losses turbine by turbine, from PyWake's TurbOPark, for tests/offshore to compare with.

PyWake is no dependency of windsite, so run this in an environment of its own (some minutes):

    pip install py_wake==2.6.20 h5py
    python benchmarks/turbopark.py tests/sites/turbopark.json
"""

import json
import sys
from itertools import product
from pathlib import Path

import numpy as np
from py_wake.examples.data.hornsrev1 import Hornsrev1Site
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.site import UniformWeibullSite
from py_wake.wind_turbines.generic_wind_turbines import GenericWindTurbine

CELL_KM = (15.95, 27.8)  # 0.25 degrees at 55 N
TURBULENCE = 0.06
DIRECTIONS = np.arange(3.7, 360, 10)  # off the rows' own bearings
TURBINES = {  # MW, rotor and hub in m
    "15 MW": (15, 240, 150),
    "8 MW": (8, 164, 105),
    "3 MW": (3, 90, 80),
}


def farm(east, north, columns=8, rows=11, share=0.5):
    """A farm on this share of the cell that lies so many cells east and north."""
    size = np.multiply(CELL_KM, share**0.5)
    return {"centre_km": (east * CELL_KM[0], north * CELL_KM[1]), "size_km": size.round(3).tolist(),
            "grid": (columns, rows)}  # fmt: skip


def block(east, north, every=1, **options):
    return [farm(every * x, every * y, **options) for x, y in np.ndindex(east, north)]


SCATTER = [(0, 0), (1, 0), (3, 1), (2, 3), (5, 0), (4, 2), (0, 2)]
CASES = {
    "1 cell": {"farms": block(1, 1)},
    "2 x 2": {"farms": block(2, 2)},
    "3 x 3": {"farms": block(3, 3)},
    "3 x 3, every fourth cell": {"farms": block(3, 3, 4)},
    "4 x 4": {"farms": block(4, 4)},
    "A row of 5": {"farms": block(5, 1)},
    "A chessboard of 8": {"farms": [farm(x, y) for x, y in np.ndindex(4, 4) if (x + y) % 2]},
    "7 scattered": {"farms": [farm(*place) for place in SCATTER]},
    "300 MW alone": {"farms": [farm(0, 0, 4, 5, 0.114)]},
    "300 MW between two cells": {"farms": [farm(0, 0), farm(1, 0, 4, 5, 0.114), farm(2, 0)]},
    "2 x 2 at 3 MW/km2": {"farms": block(2, 2, columns=5, rows=9)},
    "2 cells at 10 MW/km2": {"farms": block(2, 1, columns=9, rows=16)},
    "2 cells, filled to their edges": {"farms": block(2, 1, columns=10, rows=18, share=1)},
    "2 x 2 in light wind": {"farms": block(2, 2), "weibull": (8.0, 2.0)},
    "2 x 2 in strong wind": {"farms": block(2, 2), "weibull": (12.8, 2.2)},
    "2 cells of 8 MW turbines": {"farms": block(2, 1, columns=10, rows=17), "turbine": "8 MW"},
    "300 MW of 3 MW turbines": {"farms": [farm(0, 0, 8, 13, 0.114)], "turbine": "3 MW"},
    "A row of 3, Horns Rev's wind rose": {"farms": block(3, 1), "rose": True},
}


def turbine_of(name):
    mw, rotor_m, hub_m = TURBINES[name]
    return GenericWindTurbine(name, rotor_m, hub_m, 1000 * mw, ws_cutin=3, ws_cutout=25)


def positions_m(farm, rng, rotor_m):
    """A grid, with each turbine moved at random by most of a rotor."""
    axes = [
        1000 * (centre + size * ((np.arange(count) + 0.5) / count - 0.5))
        for centre, size, count in zip(*farm.values(), strict=True)
    ]
    points = np.array(list(product(*axes)))
    return points + rng.normal(0, rotor_m * 200 / 240, points.shape)


def losses(farms, turbine="15 MW", weibull=(11.3, 2.3), rose=False):
    shares = Hornsrev1Site().ds["Sector_frequency"].values[:12] if rose else np.full(12, 1 / 12)
    site = UniformWeibullSite(shares, [weibull[0]] * 12, [weibull[1]] * 12, ti=TURBULENCE)
    rng, (mw, rotor_m, _) = np.random.default_rng(0), TURBINES[turbine]
    points = [positions_m(farm, rng, rotor_m) for farm in farms]
    flow = Nygaard_2022(site, turbine_of(turbine))(*np.vstack(points).T, wd=DIRECTIONS)
    net, gross = (flow.aep(with_wake_loss=waked).sum(["wd", "ws"]).values for waked in (1, 0))
    owner = np.repeat(range(len(farms)), [len(part) for part in points])
    loss = 1 - np.bincount(owner, net) / np.bincount(owner, gross)
    rows = [
        [*np.round(farm["centre_km"], 2), *farm["size_km"], mw * len(part), round(lost, 4)]
        for farm, part, lost in zip(farms, points, loss, strict=True)
    ]
    return {"turbine": turbine, "weibull": weibull, "farms": rows}


def main(path):
    speeds = np.arange(3, 25.1, 0.5)
    found = {"farm columns": ["east_km", "north_km", "width_km", "height_km", "mw", "loss"]}
    for name, (mw, _, hub_m) in TURBINES.items():
        output = (turbine_of(name).power(speeds) / mw / 1e6).round(4)
        found[name] = {"hub_m": hub_m, "speed_ms": speeds.tolist(), "output": output.tolist()}
    for name, case in CASES.items():
        found[name] = losses(**case)
        *_, mw, loss = np.transpose(found[name]["farms"])
        print(f"{name}: {np.average(loss, weights=mw):.1%}", flush=True)
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in found.items()]
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
