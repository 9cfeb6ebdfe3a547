"""`windsite check` and `init`, on studies that are not the paper's."""

import re
import subprocess
import sys

import pytest
from support.own_networks import write_own_study
from support.studies import ROOT, SMALL, write_config

from windsite.cli.main import main

MADE_UP = dict.fromkeys(
    ("weather", "zones", "bathymetry", "farms", "load", "onshore", "pv"), "synthetic"
)


@pytest.fixture
def check(tmp_path, capsys):
    def run(**changes):
        path = write_config(tmp_path, SMALL | {"inputs": MADE_UP} | changes)
        status = main(["check", str(path), "--directory", str(tmp_path)])
        return status, "".join(capsys.readouterr())

    return run


def test_a_network_gets_no_raw_warning_nor_the_memory_of_rules_that_it_skips(tmp_path, capfd):
    config = write_config(tmp_path, write_own_study(tmp_path))
    assert main(["check", str(config), "--directory", str(tmp_path)]) == 0
    output, errors = capfd.readouterr()
    assert errors == ""
    assert float(re.search(r"Memory: about (\S+) GB", output)[1]) <= 0.7


def test_every_problem_is_listed_at_once(check):
    status, output = check(
        sizing={"solvr": "highs"},
        inputs=MADE_UP | {"load": "missing.csv"},
        siting={"counts": {"BE": 5000}},
    )
    assert status == 1
    for part in ("solvr", "solver", "missing.csv does not exist", "BE"):
        assert part in output


@pytest.mark.slow
def test_a_landlocked_set_is_told_so(check):
    status, output = check(countries=["AT", "CH"])
    assert status == 1 and "targets_gw" in output
    status, output = check(countries=["AT", "CH"], siting={"targets_gw": {"AT": 5}})
    assert status == 1 and "AT" in output.rpartition("windsite: ")[2]


def test_a_target_above_the_potential_is_named(check):
    status, output = check(siting={"targets_gw": {"BE": 500}})
    assert "BE" in output.partition("Note: " if status == 0 else "windsite: ")[2]
    assert "500" in output


def test_init_writes_each_example_and_overwrites_nothing(tmp_path, capsys):
    for example in ROOT.glob("examples/*.yaml"):
        assert main(["init", str(tmp_path / example.stem), "--example", example.stem]) == 0
        assert (tmp_path / example.stem / "config.yaml").read_bytes() == example.read_bytes()
    assert main(["init", str(tmp_path / "paper")]) == 1
    assert "name: paper" in (tmp_path / "paper/config.yaml").read_text()
    assert main(["init", str(tmp_path), "--example", "papre"]) == 1
    assert "Choose from demo" in capsys.readouterr().err


def test_help_imports_no_heavy_library():
    code = "import sys; from windsite.cli.main import build_parser as b; b(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numpy", "pandas", "pydantic", "snakemake"}.isdisjoint(loaded.stdout.split())
    assert "windsite.cli.study" in loaded.stdout
