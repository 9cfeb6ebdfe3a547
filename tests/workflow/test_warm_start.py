"""A job that is forked from the warm server must look to Snakemake like any other process."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from support.studies import ROOT, command

from windsite.workflow.warm_server import warm_python

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux"),
    pytest.mark.usefixtures("own_server"),
]
OWNER = """from windsite.workflow.warm_server import warm_python
print(warm_python(), flush=True)
input()"""


def start_owner(**environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    owner = subprocess.Popen([sys.executable, "-c", OWNER], env=os.environ | environment, **pipes)
    return owner, owner.stdout.readline().strip()


@pytest.fixture
def served(monkeypatch):
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)  # as before netCDF4 is imported
    owner, python = start_owner()
    yield psutil.Process(owner.pid).children()[0], python
    owner.communicate("\n", timeout=60)


def start_job(python, folder, code, **environment):
    script = folder / "job.py"
    script.write_text(f"import windsite.workflow.lean_start\nimport os, signal, sys, time\n{code}")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([python, script], cwd=folder, env=os.environ | environment, **pipes)


def test_a_job_has_its_own_folder_environment_output_and_state(served, tmp_path):
    server, python = served
    code = (
        "import windsite.errors as shared\n"
        "print(os.getppid(), os.getcwd(), os.environ['WORD'], hasattr(shared, 'left'), __name__)\n"
        "shared.left = True"
    )
    for word in ("one", "two"):
        (folder := tmp_path / f"a {word}").mkdir()
        job = start_job(python, folder, code, WORD=word)
        assert job.communicate() == (f"{server.pid} {folder} {word} False __main__\n", "")
        assert job.returncode == 0


def test_a_job_keeps_what_libraries_put_into_the_environment(served, tmp_path):
    """netCDF4 finds its compression filters that way."""
    code = "import windsite.workflow.job, netCDF4\nprint(os.environ.get('HDF5_PLUGIN_PATH'))"
    warm, plain = (
        start_job(python, tmp_path, code).communicate() for python in (served[1], sys.executable)
    )
    assert warm == plain


def test_a_job_ends_as_it_would_in_plain_python(served, tmp_path):
    endings = ["sys.exit(3)", "1 / 0", "import windsite.no_such_module", "os.kill(os.getpid(), 9)"]
    for code in [*endings, "os.kill(os.getpid(), signal.SIGTERM)"]:
        seen = []
        for python in (served[1], sys.executable):
            job = start_job(python, tmp_path, code)
            seen.append((job.communicate()[1].splitlines()[-1:], job.returncode))
        assert seen[0] == seen[1]
        assert seen[0][1] != 0


def test_a_job_does_not_outlive_the_process_that_snakemake_kills(served, tmp_path):
    job = start_job(served[1], tmp_path, "print(os.getpid(), flush=True); time.sleep(600)")
    fork = psutil.Process(int(job.stdout.readline()))
    job.kill()
    job.communicate(timeout=60)  # the fork holds the pipes open for as long as it lives
    with suppress(psutil.NoSuchProcess):
        fork.wait(60)
    assert not fork.is_running()


def test_anything_else_is_plain_python_and_so_is_a_job_without_the_server(served, tmp_path):
    server, python = served
    code = "import os; print(os.getppid())"
    assert int(subprocess.check_output([python, "-c", code])) == os.getpid()
    running = start_job(python, tmp_path, "print(flush=True); time.sleep(600)")
    running.stdout.readline()
    server.kill()
    running.communicate(timeout=60)
    assert running.returncode == -signal.SIGKILL
    assert int(start_job(python, tmp_path, code).communicate()[0]) == os.getpid()
    shutil.rmtree(Path(python).parent)


@pytest.mark.parametrize("name", ["plain", "a space", "long" * 30])
def test_nothing_is_left_behind_whatever_the_temporary_folder(tmp_path_factory, name):
    (scratch := tmp_path_factory.mktemp("t") / name).mkdir()
    owner, python = start_owner(TMPDIR=str(scratch))
    assert start_job(python, scratch.parent, "print(6 * 7)").communicate() == ("42\n", "")
    owner.communicate("\n", timeout=60)
    assert not list(scratch.iterdir())


def test_the_server_has_an_off_switch(monkeypatch):
    monkeypatch.setenv("WINDSITE_WARM_START", "0")
    assert warm_python() == sys.executable


def test_runs_can_share_a_server(served, monkeypatch):
    monkeypatch.setenv("WINDSITE_WARM_START", served[1])
    assert warm_python() == served[1]


def test_a_snakefile_that_includes_ours_keeps_its_own_start(tmp_path):
    lines = ["onstart:", "    print('our own start')", f"include: {str(ROOT / 'Snakefile')!r}"]
    lines += ["rule own:", "    shell: 'true'"]
    (tmp_path / "Snakefile").write_text("\n".join(lines))
    snakemake = [sys.executable, "-m", "snakemake", "own", "--cores", "1"]
    assert "our own start" in command(snakemake, tmp_path)
