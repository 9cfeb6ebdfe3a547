"""Targets in GW beside counts, a pathway beside one year, and a meshed grid beside landing at home.

python benchmarks/planning.py --data DIR [--only targets|pathway|grid]
    [--partition country|europe] [--keep DIR] [-- FLAGS OF WINDSITE RUN]

Every study is examples/europe-mean-wind.yaml, in one folder. The weather is made first, and is not
counted. CPU seconds and the largest job's memory come from the jobs' logs.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml

from windsite.config.load import read_yaml

EXAMPLE = Path(__file__).parents[1] / "examples/europe-mean-wind.yaml"
FINISHED = re.compile(r"Finished: ([\d.]+) s of CPU, peak memory (\d+) MB")
TOTAL_GW = {2030: 200, 2040: 330, 2050: 450}


def run(folder, name, flags, target="sizing", **changes):
    config = folder / f"{name}.yaml"
    config.write_text(yaml.safe_dump(read_yaml(EXAMPLE) | {"name": name} | changes))
    words = ["run", config, "--directory", folder, "--target", target, *flags]
    subprocess.run([sys.executable, "-m", "windsite", *words], check=True, stdout=sys.stderr)


def spent(logs):
    """CPU seconds, and the GB of the largest job."""
    jobs = [job for log in logs.rglob("*.log") for job in FINISHED.findall(log.read_text())]
    return sum(float(seconds) for seconds, _ in jobs), max(int(mb) for _, mb in jobs) / 1000


def outcome(folder, name):
    systems = pd.read_csv(folder / f"results/{name}/tables/systems.csv", index_col="scheme")
    seconds, peak_gb = spent(logs := folder / "logs" / name)
    return {
        **{f"{scheme.upper()}, M EUR": meur for scheme, meur in systems["objective_meur"].items()},
        "COST above bound, %": systems["above_bound_percent"]["cost"],
        "CPU seconds": seconds,
        "CPU seconds of COST": spent(logs / "select_cost_sites")[0],
        "Largest job, GB": peak_gb,
        "Solves by HiGHS": sum(log.read_text().count("by highs") for log in logs.rglob("*.log")),
    }


def targets(folder, flags, partition):
    found = {}
    for rule in ("count", "build"):
        run(folder, rule, flags, siting={"target_rule": rule, "partitions": [partition]})
        found[rule] = outcome(folder, rule)
    return pd.DataFrame(found).assign(ratio=lambda table: table["build"] / table["count"])


def grid(folder, flags, partition):
    found, siting = {}, {"partitions": [partition]}
    for topology in ("home", "meshed"):
        connection = {"routing": "sea", "topology": topology}
        run(folder, topology, flags, siting=siting, connection=connection)
        found[topology] = outcome(folder, topology)
    return pd.DataFrame(found).assign(ratio=lambda table: table["meshed"] / table["home"])


def pathway(folder, flags):
    """The study itself is the first year, whose jobs the pathway copies."""
    siting = {"target_rule": "build", "partitions": ["europe"], "total_gw": TOTAL_GW[2030]}
    years = {year: {"siting": {"total_gw": gw}} for year, gw in TOTAL_GW.items()}
    studies = {"one-year": {}, "three-years": {"pathway": years}}
    found = {}
    for name, changes in studies.items():
        run(folder, name, flags, siting=siting | {"schemes": ["cost"]}, **changes)
        found[name] = spent(folder / "logs" / name)
    table = pd.DataFrame(found, ["CPU seconds", "Largest job, GB"])
    return table.assign(ratio=table["three-years"] / table["one-year"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, help="the example's data")
    parser.add_argument("--only", choices=["targets", "pathway", "grid"])
    parser.add_argument("--partition", choices=["country", "europe"], default="country")
    parser.add_argument("--keep", type=Path, help="a folder to run in, which is kept")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    options = parser.parse_args(words[:cut])
    flags = ["--data", options.data.resolve(), *words[cut + 1 :]]
    with TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        run(folder, "weather", flags, target="capacity_factors")
        if options.only in (None, "targets"):
            print(targets(folder, flags, options.partition).round(3).to_string())
        if options.only in (None, "pathway"):
            print(pathway(folder, flags).round(3).to_string())
        if options.only in (None, "grid"):
            print(grid(folder, flags, options.partition).round(3).to_string())


if __name__ == "__main__":
    main()
