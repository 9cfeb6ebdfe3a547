"""The wake model's error against TurbOPark, and against Horns Rev's metered output.

python benchmarks/wakes.py [--data DIR]
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np
from printing import row

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.wakes import LAYOUTS, beside_horns_rev, beside_turbopark


def turbopark():
    row("Layout", "TurbOPark, %", "windsite, %", "Worst farm's error, points")
    row(*["---"] * 4)
    for layout in LAYOUTS:
        farms = beside_turbopark(layout)
        means = 100 * np.average(farms[["loss", "our_loss"]], axis=0, weights=farms["mw"])
        worst = 100 * max(farms["our_loss"] - farms["loss"], key=abs)
        row(layout, *(f"{mean:.1f}" for mean in means), f"{worst:+.1f}")


def horns_rev(data):
    plain, scaled = beside_horns_rev(data), beside_horns_rev(data, scaled=True)
    print()
    row("Farm", "Measured (range of years)", "Gross", "Net", "Net, scaled to the map")
    row(*["---"] * 5)
    for name, farm in plain.iterrows():
        ours = (farm["gross"], farm["net"], scaled["net"][name])
        errors = (f"{value:.3f} ({value / farm['measured'] - 1:+.0%})" for value in ours)
        row(name, "{measured:.3f} ({lowest:.2f}-{highest:.2f})".format(**farm), *errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="the real inputs, for Horns Rev")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    turbopark()
    if options.data:
        horns_rev(options.data)
