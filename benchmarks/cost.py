"""COST with site costs and wakes, beside PROD, COMP and a COST that chose blind to both.

python benchmarks/cost.py --data DIR [--directory DIR] [--small]

It runs examples/europe-mean-wind.yaml twice on one core, with and without the two effects. What
has run in the directory is not run again. CPU time and memory come from the jobs' logs.
"""

import argparse
import logging
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from printing import row, synthetic_table

from windsite.config.load import gather_settings, validate
from windsite.io.stamped import read_dataset
from windsite.network.network_file import read_network
from windsite.network.sites import built_mw, site_generators, with_sites
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.results.store import load_findings
from windsite.sites.grid import distance_km
from windsite.sites.options import Options, Sites, Siting
from windsite.sites.wakes import as_built, waked_output
from windsite.sizing import solve
from windsite.workflow.caching import SharedFiles
from windsite.workflow.paths import resolve_files
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.siting import read_output
from windsite.workflow.steps.sizing import base_and_sites

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "europe-mean-wind.yaml"
BLIND = ["name=europe-mean-wind-blind", "conversion.wakes=none", "model.site_costs=flat"]
SMALL = ["period=2017-03-01..2017-03-04", "countries=[DK,NL]", "siting.partitions=[europe]"]
ROCKALL = (-13.69, 57.6)


class Study:
    def __init__(self, options, changes):
        self.folder, changes = options.directory, changes + SMALL * options.small
        words = ["run", EXAMPLE, "--data", options.data, "--directory", self.folder, "--cores", 1]
        words += [word for change in changes for word in ("--set", change)]
        if not options.no_run:
            subprocess.run([sys.executable, "-m", "windsite", *map(str, words)], check=True)
        given = validate(gather_settings(EXAMPLE, changes, options.data), EXAMPLE.name)
        self.config = resolve_files(given, self.folder)
        self.resources = self.folder / "resources" / given.name
        self.results = self.folder / "results" / given.name
        self.findings = load_findings(self.results / "findings.nc")
        self.options = stored_options(self.resources / "options.nc")
        self.sites = self.options.by_site()

    def system(self, scheme, partition):
        systems = self.findings.systems.set_index(["scheme", "partition"])
        return systems.loc[scheme, partition]

    def selected(self, scheme, partition):
        path = self.resources / "siting" / f"{scheme}_{partition}_{self.config.period}.nc"
        return read_dataset(path)["selected"].to_numpy()

    def cost_job(self, partition):
        """CPU seconds, and peak GB."""
        logs = self.folder / "logs" / self.config.name / "select_cost_sites"
        text = (logs / f"{partition}_{self.config.period}.log").read_text()
        seconds, mb = re.findall(r"([\d.]+) s of CPU, peak memory (\d+) MB", text)[-1]
        return float(seconds), int(mb) / 1e3

    def sized(self, selected, wakes_of_mw=None):
        """The objective in b EUR, and each site's MW. The wakes may be of other capacities."""
        config, sites = self.config, self.sites[selected]
        pattern = SharedFiles(config, self.folder).capacity_factors
        output = self.folder / pattern.format(smoothing=config.conversion.smoothing)
        files = self.resources / "base.nc", self.resources / "existing_farms.nc", output
        chosen, costs = self.options.chosen(Siting.of(sites.index)), self.resources / "costs.nc"
        base, offered = base_and_sites(*files, costs, chosen, config.whole_period)
        if wakes_of_mw is not None:
            # No site may grow, since its wakes would not grow with it.
            layout = as_built(sites, wakes_of_mw)
            waked = waked_output(layout, read_output(output, config.whole_period, sites.index))
            smaller = Sites(chosen.sites.table.assign(potential_mw=wakes_of_mw))
            offered = site_generators(base, Options(smaller, chosen.connections), waked)
        solve(network := with_sites(base, offered), threads=1)
        return network.meta[SOLVE_RESULT_KEY]["objective"] / 1e9, built_mw(network, self.sites)

    def built(self, scheme, partition):
        network = read_network(self.results / self.system(scheme, partition)["network"])
        return built_mw(network, self.sites)


def geography(sites, mw):
    """Of the new capacity: GW, share over 60 m deep, km to landfall, GW near Rockall, in blocks."""
    new_mw = np.nan_to_num(mw - sites["legacy_mw"].to_numpy()).clip(0)
    near_rockall = (
        distance_km(sites["lon"], sites["lat"], *np.full((len(sites), 2), ROCKALL).T) < 230
    )
    cells = (4 * sites[["lon", "lat"]]).round().astype(int).to_numpy()
    used = set(map(tuple, cells[np.nan_to_num(mw) > 1]))
    around = [
        sum((x + i - 1, y + j - 1) in used for i, j in np.ndindex(3, 3)) - 1 for x, y in cells
    ]
    means = np.average(
        [sites["depth_m"] > 60, sites["landfall_km"], np.array(around) >= 6], axis=1, weights=new_mw
    )
    gw = (f"{total / 1e3:.0f}" for total in (new_mw.sum(), new_mw[near_rockall].sum()))
    return *gw, f"{means[0]:.0%}", f"{means[1]:.0f}", f"{means[2]:.0%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, help="the real inputs")
    parser.add_argument("--directory", type=Path, default=Path(), help="where the studies run")
    parser.add_argument("--small", action="store_true", help="a quick check, not a measurement")
    parser.add_argument("--no-run", action="store_true", help="take both studies as they are")
    options = parser.parse_args()
    options.data, options.directory = options.data.resolve(), options.directory.resolve()
    logging.disable(logging.WARNING)
    aware, blind = Study(options, []), Study(options, BLIND)
    partitions = aware.config.siting.partitions
    judged = {key: aware.sized(blind.selected("cost", key)) for key in partitions}

    columns = ["New GW", "GW at Rockall", "Over 60 m", "km to landfall", "In solid blocks"]
    synthetic_table("The schemes", "Partition", "Effects", "Scheme", "b EUR", *columns)
    for key in partitions:
        for effects, study in (("without", blind), ("with", aware)):
            for scheme in study.config.siting.schemes:
                cost = study.system(scheme, key)["objective_meur"] / 1e3
                where = geography(study.sites, study.built(scheme, key))
                row(key, effects, scheme.upper(), f"{cost:.2f}", *where)
        cost, mw = judged[key]
        row(key, "with", "COST, chosen blind", f"{cost:.2f}", *geography(aware.sites, mw))

    columns = ["Over PROD", "Over COMP", "Over blind COST", "Above bound", "CPU over blind COST's"]
    synthetic_table("COST with site costs and wakes", "Partition", *columns, "Peak, GB")
    for key in partitions:
        costs = pd.Series({s: aware.system(s, key)["objective_meur"] for s in ("prod", "comp")})
        own = aware.system("cost", key)
        ratios = own["objective_meur"] / np.append(costs, 1e3 * judged[key][0])
        (seconds, gb), (blind_seconds, _) = aware.cost_job(key), blind.cost_job(key)
        time = f"{seconds / blind_seconds:.2f} ({seconds:.0f} s, {blind_seconds:.0f} s)"
        gap = f"{own['above_bound_percent']:.2f}%"
        row(key, *(f"{ratio:.3f}" for ratio in ratios), gap, time, f"{gb:.1f}")

    synthetic_table(
        "Partly built sites", "Partition", "Scheme", "As sized, b EUR", "With the wakes as built"
    )
    for scheme in ("prod", "cost"):
        selected, key = aware.selected(scheme, partitions[0]), partitions[0]
        mw = np.maximum(aware.built(scheme, key), aware.sites["legacy_mw"])[selected].to_numpy()
        before, after = (
            aware.system(scheme, key)["objective_meur"] / 1e3,
            aware.sized(selected, mw)[0],
        )
        row(key, scheme.upper(), f"{before:.2f}", f"{after:.2f} ({after / before - 1:+.1%})")


if __name__ == "__main__":
    main()
