"""The wheel, the conda environment, and the workflow as a module of another."""

import os
import re
import shutil
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support.studies import OWN_SERVER, ROOT, SMALL, assigning, command, table, write_config

from windsite.io.stamped import read_dataset, read_record

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source distribution, so that both are tested."""
    folder = tmp_path_factory.mktemp("dist")
    command([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder], ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_workflow_and_nothing_stray(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    wanted = [ROOT / "Snakefile", *ROOT.glob("rules/*.smk"), *ROOT.glob("scripts/*.py")]
    assert {f"windsite/snakemake_workflow/{path.relative_to(ROOT)}" for path in wanted} <= names
    library = [path for path in ROOT.glob("src/windsite/**/*.*") if "__pycache__" not in path.parts]
    assert {str(path.relative_to(ROOT / "src")) for path in library} <= names
    assert [
        name for name in names if re.search(r"__pycache__|\.snakemake|\.nc$|\.log$", name)
    ] == []


def test_a_read_only_install_runs_in_a_folder_with_a_space(wheel, tmp_path):
    install, work = tmp_path / "my install", tmp_path / "my study"
    venv.create(install, symlinks=True)
    python = install / "bin/python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    command([*pip, "install", "--no-index", "--no-deps", wheel], tmp_path)
    # The dependencies are borrowed. The checkout is not: its path file is not read from there.
    packages = next(install.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    command(["chmod", "-R", "a-w", install], tmp_path)
    # Root ignores permissions unless it gives that power up.
    humble = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if humble and not shutil.which("setpriv"):
        pytest.skip("as root, a read-only install needs setpriv")
    before = sorted(install.rglob("*"))
    work.mkdir()
    changes = ["countries=[BE, NL]", "period=2017-01-01..2017-01-02", "siting.partitions=[europe]"]
    # These compile nothing, but numba still looks for a place for its cache.
    changes += ["siting.schemes=[prod]", "sizing.solver=highs", "conversion.wakes=none"]
    words = [*assigning(*changes, "name=my demo"), "--target", "sizing"]
    try:
        home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home/cache")}
        home |= OWN_SERVER | {"PYTHONPATH": ""}
        output = command([*humble, install / "bin/windsite", "run", *words], work, environment=home)
    finally:
        command(["chmod", "-R", "u+w", install], tmp_path)
    assert f"Snakefile: {packages}" in (work / "logs/my demo/run.log").read_text()
    assert f"Tables: {work}/results/my demo/tables" in output
    assert table(work, "systems", "my demo")["objective_meur"].item() > 0
    assert sorted(install.rglob("*")) == before


def test_another_workflow_can_use_ours_as_a_module_and_change_its_rules(tmp_path):
    write_config(tmp_path, {"offshore": SMALL})
    module, changes = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/install.md").read_text(), re.S
    )
    (tmp_path / "Snakefile").write_text('configfile: "study.yaml"\n' + module + changes)
    hours = pd.date_range("2017", periods=96, freq="h", name="time")
    load = pd.DataFrame({"BE": 9000.0 + hours.hour, "NL": 12000.0 + hours.hour}, hours)
    load.to_csv(tmp_path / "my_load.csv")
    snakemake, made = [sys.executable, "-m", "snakemake", "-c1"], "offshore/resources/small/load.nc"
    command([*snakemake, made], tmp_path)
    assert read_dataset(tmp_path / made)["load_mw"].sel(country="BE")[:2].values.tolist() == [
        9001,
        9004,
    ]
    assert read_record(tmp_path / made).synthetic == []
    planned = command([*snakemake, "--dry-run", "offshore_all"], tmp_path)
    assert "offshore_select_comp_sites" in planned and "offshore_build_load" not in planned
    assert "offshore/results/small/report.html" in planned


def test_the_conda_environment_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    listed = {str(Requirement(entry)) for entry in conda + pip["pip"] if entry != ".."}
    needed = {str(Requirement(entry.replace("[extras]", ""))) for entry in PROJECT["dependencies"]}
    assert listed == needed | {"pip", "greenlet", "python" + PROJECT["requires-python"]}


def test_the_pins_satisfy_pyproject():
    lines = Path(ROOT / "envs/requirements.txt").read_text().splitlines()
    pins = dict(line.split(";")[0].strip().split("==") for line in lines if "==" in line)
    for needed in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    ):
        assert pins[canonicalize_name(needed.name)] in needed.specifier
