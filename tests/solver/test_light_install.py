"""The solver's own wheel, beside the linopy and PyPSA that PyPSA-Eur pins, and without windsite."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import windsite_solver

ROOT = Path(__file__).parents[2]
PINNED = ["linopy==0.8.0", "pypsa==1.2.4", "levenshtein", "rapidfuzz"]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python with the pinned versions. Other dependencies are borrowed from this environment,
    whose path files, and so windsite, are not read."""
    folder = tmp_path_factory.mktemp("pypsa-eur")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder]
    subprocess.run([*pip, "--no-compile", *PINNED], check=True)
    subprocess.run([*pip, "--no-build-isolation", ROOT / "solver"], check=True)
    # The kernels' cache is keyed by their source, so this saves compiling them again.
    kernels = Path(windsite_solver.__file__).parent / "structured/__pycache__"
    for compiled in kernels.glob("*.nb?"):
        shutil.copy(compiled, folder / "windsite_solver/structured/__pycache__")
    paths = os.pathsep.join([str(folder), sysconfig.get_path("purelib")])

    def run(*words):
        return subprocess.run(
            [sys.executable, "-S", *words],
            env=os.environ | {"PYTHONPATH": paths},
            cwd=folder,
            capture_output=True,
            text=True,
        )

    return run


def test_the_hook_on_linopy_0_8(python, tmp_path):
    tests = shutil.copy(Path(__file__).with_name("test_linopy_hook.py"), tmp_path)
    script = (
        "import importlib.util, linopy, pytest, sys\n"
        "assert linopy.__version__ == '0.8.0' and not importlib.util.find_spec('windsite.errors')\n"
        "sys.exit(pytest.main(['-q', '-k', 'not rolling and not hooked', sys.argv[1]]))"
    )
    done = python("-c", script, tests)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_pypsa_eur_s_own_script(real_data, tmp_path):
    """Needs PyPSA-Eur's environment with the solver, and the runner of benchmarks/pypsa_eur.py."""
    runner, python = real_data.parent / "pypsa-eur/solve.py", os.environ.get("PYPSA_EUR_PYTHON")
    if not (python and runner.exists()):
        pytest.skip("needs PYPSA_EUR_PYTHON, and pypsa-eur/solve.py beside WINDSITE_DATA")
    (custom := tmp_path / "custom.py").write_text("import windsite_solver\ndef custom(*_): pass")

    def objective(*settings):
        files = real_data / "networks/eur-west-20-168.nc", tmp_path / "solved.nc"
        command = [python, runner, *files, *settings, "--custom", custom]
        return json.loads(subprocess.check_output(command).splitlines()[-1])["objective"]

    by_highs = objective("solving.solver.name=highs", "solving.solver.options=highs-hipo")
    assert objective("solving.solver.name=windsite") == pytest.approx(by_highs, rel=1e-6)
