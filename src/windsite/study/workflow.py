"""Finding the workflow's files, and running Snakemake on them."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from windsite.common.files import atomic_path, write_failure, write_text
from windsite.errors import FAILURES_VARIABLE, WindsiteError
from windsite.study.machine import usable_memory_mb
from windsite.study.settings import digest

PACKAGE = Path(__file__).parents[1]
STATE = Path(".snakemake/windsite")


def workflow_folder() -> Path:
    """The checkout, if this is one: an editable install's copy of the rules would go stale."""
    checkout = PACKAGE.parents[1]
    in_checkout = PACKAGE.parent.name == "src" and (checkout / "Snakefile").exists()
    return checkout if in_checkout else PACKAGE / "workflow"


def launchable_python() -> str:
    """Snakemake puts its Python's path into shell commands unquoted, so a space needs a detour."""
    quoted = shlex.quote(sys.executable)
    if quoted == sys.executable:
        return sys.executable
    wrapper = STATE / f"python_{digest(quoted)}"  # relative, as the working directory may have one
    if not wrapper.exists():
        with atomic_path(wrapper) as scratch:
            scratch.write_text(f'#!/bin/sh\nexec {quoted} "$@"\n', encoding="utf-8")
            scratch.chmod(0o755)
    return str(wrapper)


def run_snakemake(
    settings: Mapping[str, Any],
    target: str,
    directory: Path,
    cores: int | None,
    extra: Sequence[str],
) -> int:
    """Returns Snakemake's status. Raises what its jobs reported, if the user can mend that."""
    state = directory / STATE
    config_file = state / f"config_{digest(settings)}.json"
    if not config_file.exists():
        write_text(config_file, json.dumps(settings))
    command = [sys.executable, "-m", "snakemake", target]
    command += ["--snakefile", str(workflow_folder() / "Snakefile")]
    command += ["--configfile", str(config_file), "--directory", str(directory)]
    command += ["--rerun-incomplete", *_limits(cores, extra), *_bundled_profile(extra)]
    # Jobs must find this Python, also where its environment is not activated.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with _run_marker(state) as (marker, handle):
        environment = os.environ | {"PATH": path, FAILURES_VARIABLE: str(marker)}
        process = subprocess.Popen(command, env=environment, pass_fds=[handle])
        status = _wait(process)
        failures = list(dict.fromkeys(filter(None, marker.read_text("utf-8").split("\0"))))
        if status >= 0:  # else Snakemake was killed, and the marker tells the next run so
            marker.unlink()
    if status and failures:
        raise WindsiteError("\n".join(failures))
    return status if status >= 0 else 128 - status


def _wait(process: subprocess.Popen[bytes]) -> int:
    """Snakemake stops its jobs and tidies up when told to, so it gets the time for that."""
    previous = signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
    try:
        while True:
            with contextlib.suppress(KeyboardInterrupt):  # the terminal sends it to Snakemake too
                return process.wait()
    finally:
        signal.signal(signal.SIGTERM, previous)


def _limits(cores: int | None, extra: Sequence[str]) -> list[str]:
    """A profile or an executor brings its own limits."""
    flags = {argument.partition("=")[0] for argument in extra}
    if flags & {"--profile", "--executor", "-e"}:
        return ["--cores", str(cores)] if cores else []
    return ["--resources", f"mem_mb={usable_memory_mb()}", "--cores", str(cores or "all")]


def _bundled_profile(extra: Sequence[str]) -> list[str]:
    """`--profile profiles/slurm` also works where the working directory has no such folder."""
    arguments = list(extra)
    for position, argument in enumerate(arguments[1:], 1):
        bundled = workflow_folder() / "profiles" / Path(argument).name
        if arguments[position - 1] == "--profile" and not Path(argument).exists():
            arguments[position] = str(bundled) if bundled.is_dir() else argument
    return arguments


@contextlib.contextmanager
def _run_marker(state: Path) -> Iterator[tuple[Path, int]]:
    """A file that stays locked for as long as this run or its Snakemake lives.

    A killed run leaves Snakemake's lock on the directory behind. Its marker, no longer locked,
    proves that the owner is dead, so the next run may lift that lock.
    """
    import fcntl  # not at the top: `windsite init` needs no POSIX

    def is_dead(marker: Path) -> bool:
        try:
            with marker.open() as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
        return True

    markers = list(state.glob("run_*"))
    if markers and all(map(is_dead, markers)):
        shutil.rmtree(state.parent / "locks", ignore_errors=True)
        for marker in markers:
            marker.unlink(missing_ok=True)
    try:
        handle, name = tempfile.mkstemp(prefix="run_", dir=state)
    except OSError as error:
        raise write_failure(state, error) from error
    try:
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield Path(name), handle
    finally:
        os.close(handle)
