"""The guide in docs/your-own-data.md, and a study far from Europe. The files are made up."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.studies import ROOT, command, table, windsite, write_config


def write_files(folder, countries, hours, lon, lat):
    rng = np.random.default_rng(0)
    sites = pd.DataFrame({"site": [f"Bank {number}" for number in range(16)]})
    sites = sites.assign(lon=lon + sites.index / 4, lat=lat, potential_mw=2500, depth_m=50)
    sites.assign(country=np.resize(countries, 16)).to_csv(folder / "sites.csv", index=False)
    output = pd.DataFrame(rng.uniform(0, 1, (len(hours), 16)), hours.rename("time"), sites["site"])
    output.round(3).to_csv(folder / "capacity_factors.csv")
    load = pd.DataFrame(
        rng.uniform(25e3, 40e3, (len(hours), len(countries))), output.index, countries
    )
    load.round(1).to_csv(folder / "load.csv", sep=";", decimal=",", encoding="utf-16")


@pytest.mark.slow
def test_the_guide_ends_in_a_report(tmp_path):
    guide = (ROOT / "docs/your-own-data.md").read_text("utf-8")
    start, *rest = re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)
    path = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    command(["bash", "-ec", start], tmp_path, environment=path)
    study = tmp_path / "my-study"
    write_files(study, ["GB"], pd.date_range("2017", periods=8760, freq="h"), -1.0, 56.5)
    config = study / "config.yaml"
    config.write_text(
        config.read_text().replace("period: 2017 ", "period: 2017-01-01..2017-01-07 ")
    )
    output = command(["bash", "-ec", "".join(rest)], study, environment=path)
    assert f"Report: {study}/results/my-study/report.html" in output
    assert table(study, "siting", "my-study")["sites"].tolist() == [12, 12, 12]


@pytest.mark.slow
def test_two_unlinked_buses_that_are_no_countries(tmp_path):
    buses = ["Honshu", "Kyushu"]
    write_files(tmp_path, buses, pd.date_range("2017", periods=48, freq="h"), 135.0, 32.5)
    (tmp_path / "plant.csv").write_text("country,nuclear_mw\nhonshu,5000\nKyushu,0\n")
    sites = {"table": "sites.csv", "capacity_factors": "capacity_factors.csv"}
    inputs = {"sites": [sites], "load": "load.csv", "capacities": "plant.csv"}
    settings = {
        "name": "small",
        "countries": buses,
        "period": "2017-01-01..2017-01-02",
        "step_hours": 1,
        "inputs": inputs | dict.fromkeys(("onshore", "pv", "runoff", "links"), "none"),
        "model": {"co2_reduction": None},
        "siting": {
            "schemes": ["prod"],
            "partitions": ["country"],
            "targets_gw": dict.fromkeys(buses, 4),
        },
    }
    windsite(tmp_path, "run", write_config(tmp_path, settings))
    chosen = table(tmp_path, "sites").groupby("country").size()
    assert chosen.to_dict() == {"HONSHU": 4, "KYUSHU": 4}
    made = table(tmp_path, "technologies").set_index("technology")["energy_twh"]
    load = pd.read_csv(tmp_path / "load.csv", sep=";", decimal=",", encoding="utf-16", index_col=0)
    generated = made[["offshore", "nuclear", "OCGT", "CCGT"]].sum()
    assert generated == pytest.approx(load.to_numpy().sum() / 1e6, rel=0.01)
    assert "HONSHU" in (tmp_path / "results/small/report.html").read_text("utf-8")
