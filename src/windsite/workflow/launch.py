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
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from windsite.common.files import atomic_path, write_failure, write_text
from windsite.common.machine import usable_memory_mb
from windsite.errors import FAILURES_VARIABLE, WindsiteError
from windsite.workflow.paths import digest

PACKAGE = Path(__file__).parents[1]
STATE = Path(".snakemake/windsite")
TICK_SECONDS = 0.25


def workflow_folder() -> Path:
    """The checkout, if this is one: an editable install's copy of the rules would go stale."""
    checkout = PACKAGE.parents[1]
    in_checkout = PACKAGE.parent.name == "src" and (checkout / "Snakefile").exists()
    return checkout if in_checkout else PACKAGE / "snakemake_workflow"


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


def records_marker() -> str:
    """A file as old as Snakemake's records in this directory."""
    if not (marker := STATE / "records").exists():
        write_text(marker, "")
    return str(marker)


def run_snakemake(
    settings: Mapping[str, Any],
    target: str,
    directory: Path,
    cores: int | None,
    extra: Sequence[str],
    log: Path | None = None,
) -> int:
    """Returns Snakemake's status, or raises the cause of a failure.

    With a `log`, Snakemake's output goes there, and the user sees the progress by stage.
    """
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
    with _run_marker(state) as (marker, handle), contextlib.ExitStack() as stack:
        environment = os.environ | {"PATH": path, FAILURES_VARIABLE: str(marker)}
        display, output = None, None
        if log:
            from windsite.workflow.progress import Display

            events = marker.with_name(marker.name.replace("run_", "events_", 1))
            output = stack.enter_context(_opened(log))
            stack.enter_context(_opened(events))
            stack.callback(events.unlink, missing_ok=True)
            display = stack.enter_context(Display(directory, events, log))
            plugins = [str(workflow_folder() / "scripts/logger"), os.environ.get("PYTHONPATH")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, plugins))
            environment["WINDSITE_EVENTS"] = str(events)
            command += ["--logger", "windsite"]
        process = subprocess.Popen(
            command, env=environment, pass_fds=[handle], stdout=output, stderr=output
        )
        status, was_stopped = _wait(process, display.update if display else None)
        failures = list(dict.fromkeys(filter(None, marker.read_text("utf-8").split("\0"))))
        if status >= 0:  # else Snakemake was killed, and the marker tells the next run so
            marker.unlink()
    if display and (status < 0 or (status and was_stopped)):
        print("Stopped. The same command carries on from here.", file=sys.stderr)
    elif display and status:
        raise WindsiteError(display.failure(failures))
    elif display:
        display.finish()
    elif status and failures:
        raise WindsiteError("\n".join(failures))
    return status if status >= 0 else 128 - status


def _opened(path: Path) -> BinaryIO:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("wb")
    except OSError as error:
        raise write_failure(path, error) from error


def _wait(process: subprocess.Popen[bytes], tick: Callable[[], None] | None) -> tuple[int, bool]:
    """Returns the status, and whether the user stopped the run.

    Snakemake stops its jobs and tidies up when told to, so it gets the time for that.
    """
    stops = []

    def stop(number: int, _: object) -> None:
        stops.append(number)
        if number == signal.SIGTERM:  # a terminal sends its Ctrl-C to Snakemake too
            process.send_signal(signal.SIGINT)

    previous = {number: signal.signal(number, stop) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(TICK_SECONDS if tick else None), bool(stops)
            if tick:
                tick()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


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
        for events in state.glob("events_*"):
            events.unlink(missing_ok=True)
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
