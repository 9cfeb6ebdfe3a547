"""Finding the workflow's files, and running Snakemake on them."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

import psutil

from windsite.common.files import atomic_path, is_running, write_failure, write_text
from windsite.common.notes import EVENTS_VARIABLE
from windsite.config.schema import Config
from windsite.errors import WindsiteError
from windsite.workflow.paths import CHECK_VARIABLE, STATE, digest

if TYPE_CHECKING:
    from windsite.workflow.progress import Progress

PACKAGE = Path(__file__).parents[1]
TICK_SECONDS = 0.25
GRACE_SECONDS = 5
ONLY_READS = re.compile(
    r"-[pqkF]*[nSDlh][pqkF]*|--(dry-?run|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|help"
    r"|lint|report)(=.*)?"
)
"""With one of these flags, Snakemake changes none of the study's files."""
PIPE_VARIABLE = "WINDSITE_PIPE"
"""The descriptor of a pipe that stays open for as long as the run is wanted."""


def workflow_folder() -> Path:
    """The folder that holds windsite's Snakefile, for a workflow that imports it as a module."""
    checkout = PACKAGE.parents[1]  # an editable install's copy of the rules would go stale
    in_checkout = PACKAGE.parent.name == "src" and (checkout / "Snakefile").exists()
    return checkout if in_checkout else PACKAGE / "snakemake_workflow"


def launchable_python() -> str:
    """Snakemake puts its Python's path into shell commands unquoted, so a space needs a wrapper."""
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
    config: Config,
    target: str,
    directory: Path,
    cores: int | None = None,
    extra: Sequence[str] = (),
    verbose: bool = False,
) -> int:
    """Make a target, and raise the cause of a failure. Returns Snakemake's status.

    Snakemake's output goes to a log and the user sees the progress by stage, unless `verbose`.
    """
    from windsite.workflow.progress import Display, Progress  # not at the top: it loads rich

    state, log = directory / STATE, directory / "logs" / config.name / "run.log"
    with contextlib.ExitStack() as stack:
        only_reads = any(map(ONLY_READS.fullmatch, extra))
        locks = [] if only_reads else [stack.enter_context(_sole_run(state, config.name))]
        command = _command(config, [target], directory, [*_cores(cores, extra), *_profile(extra)])
        events = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="events_", dir=state, ignore_cleanup_errors=True)
        )
        progress = Progress(Path(events))
        display = Display(progress, directory, log)
        output = None if verbose else stack.enter_context(_opened(log))
        tick = progress.read if verbose else stack.enter_context(display).update
        status = _run(command, {EVENTS_VARIABLE: events}, output, tick, locks)
        if status < 0:
            raise WindsiteError("Snakemake was killed. The same command carries on from here.")
    if "LockException" in progress.errors and (others := _active_runs(state)):
        raise WindsiteError(
            f"A study that shares files with this one is running: {'; '.join(others)}. Wait for it "
            "to end, or stop it."
        )
    if status and not verbose:
        raise WindsiteError(display.failure())
    if status and progress.causes:  # they are repeated below Snakemake's own output
        raise WindsiteError("\n".join(dict.fromkeys(progress.causes.values())))
    if not verbose:
        display.finish()
    return status


def run_check(config: Config, targets: list[str], directory: Path, scratch: Path) -> "Progress":
    """Make `targets` in `scratch`, for a study in `directory`, and go on after a failure."""
    from windsite.workflow.progress import Progress

    command = _command(config, targets, scratch, ["--cores", "all", "--keep-going"])
    variables = {EVENTS_VARIABLE: str(scratch), CHECK_VARIABLE: str(directory)}
    progress, log = Progress(scratch), scratch / "run.log"
    with _opened(log) as output:
        status = _run(command, variables, output, progress.read)
    if status and not progress.causes:
        progress.causes[""] = "\n".join(progress.failure_lines(log))
    return progress


def _command(config: Config, targets: list[str], directory: Path, extra: list[str]) -> list[str]:
    settings = json.dumps(config.model_dump(mode="json"))
    write_text(config_file := directory / STATE / f"config_{digest(settings)}.json", settings)
    return [
        *(sys.executable, "-m", "snakemake", *targets),
        *("--snakefile", str(workflow_folder() / "Snakefile")),
        *("--configfile", str(config_file), "--directory", str(directory)),
        *("--rerun-incomplete", *extra),
    ]


def _run(
    command: list[str],
    variables: Mapping[str, str],
    output: BinaryIO | None,
    tick: Callable[[], object],
    inherited: Sequence[int] = (),
) -> int:
    """If this process is interrupted or dies, its pipe closes, and Snakemake stops its jobs."""
    read_end, write_end = os.pipe()
    environment = {**os.environ, **variables, PIPE_VARIABLE: str(read_end)}
    # Jobs must find this Python, also where its environment is not activated.
    search_paths = {"PATH": Path(sys.executable).parent}
    if output:
        search_paths["PYTHONPATH"] = workflow_folder() / "scripts/logger"
        command = [*command, "--logger", "windsite"]
    for name, first in search_paths.items():
        environment[name] = os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
    with os.fdopen(read_end), os.fdopen(write_end, "w") as pipe:
        process = subprocess.Popen(
            command, env=environment, pass_fds=[read_end, *inherited], stdout=output, stderr=output
        )
        try:
            while process.returncode is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(TICK_SECONDS)
                tick()
        finally:
            pipe.close()
            process.wait()  # it first removes what its jobs have left unfinished
    return process.returncode


def stop_with_launcher() -> None:
    """For the Snakefile: stop Snakemake and its jobs, as Ctrl-C would, when the pipe closes."""
    if not (descriptor := os.environ.pop(PIPE_VARIABLE, None)):
        return
    is_stopping = threading.Event()

    def interrupt_once(*_: object) -> None:
        """A second interrupt would cut short the cancelling of a cluster's jobs."""
        if not is_stopping.is_set():
            is_stopping.set()
            raise KeyboardInterrupt

    def watch() -> None:
        os.read(int(descriptor), 1)
        snakemake = psutil.Process()
        jobs = snakemake.children(recursive=True)
        if not is_stopping.wait(TICK_SECONDS):  # a terminal's Ctrl-C reaches every job by itself
            _signal([snakemake, *(jobs := snakemake.children(recursive=True))], signal.SIGINT)
        time.sleep(GRACE_SECONDS)  # a job inside a solver hears no interrupt
        _signal(jobs, signal.SIGKILL)

    signal.signal(signal.SIGINT, interrupt_once)
    threading.Thread(target=watch, daemon=True).start()


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


def _opened(path: Path) -> BinaryIO:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("wb")
    except OSError as error:
        raise write_failure(path, error) from error


def _cores(cores: int | None, extra: Sequence[str]) -> list[str]:
    """All by default, unless a profile or an executor brings its own limits."""
    has_limits = any(word.partition("=")[0] in ("--profile", "--executor", "-e") for word in extra)
    return ["--cores", str(cores or "all")] if cores or not has_limits else []


def _profile(extra: Sequence[str]) -> list[str]:
    """`--profile profiles/slurm` also works where the working directory has no such folder."""
    arguments = list(extra)
    for position, argument in enumerate(arguments[1:], 1):
        bundled = workflow_folder() / "profiles" / Path(argument).name
        if arguments[position - 1] == "--profile" and not Path(argument).exists():
            arguments[position] = str(bundled) if bundled.is_dir() else argument
    return arguments


@contextlib.contextmanager
def _sole_run(state: Path, name: str) -> Iterator[int]:
    """Yields the study's lock file, which is held for as long as this run or its Snakemake lives.

    The file names its holder until the run has ended in order. A killed run leaves Snakemake's own
    lock behind. If no holder is alive, that lock is stale, and is lifted.
    """
    own = state / f"run_{digest(name)}"
    try:
        state.mkdir(parents=True, exist_ok=True)
        lock = own.open("a+", encoding="utf-8")
    except OSError as error:
        raise write_failure(state, error) from error
    with lock:
        deadline = time.monotonic() + 4 * GRACE_SECONDS
        while not _take(lock):
            holder = own.read_text("utf-8")
            if not _is_stopping(holder) or time.monotonic() > deadline:
                raise WindsiteError(
                    f"Another run of this study is active: {holder or name}. Nothing was changed. "
                    "Wait for it to end, or stop it."
                )
            time.sleep(TICK_SECONDS)
        files = list(state.glob("run_*"))
        if any(file.stat().st_size for file in files) and not _active_runs(state, own):
            for stale in [state.parent / "locks", *state.glob("events_*")]:
                shutil.rmtree(stale, ignore_errors=True)
            for file in files:
                file.write_text("")
        lock.truncate(0)
        lock.write(f"{name}, started by process {os.getpid()} on {socket.gethostname()}")
        lock.flush()
        try:
            yield lock.fileno()
        except KeyboardInterrupt:
            lock.truncate(0)
            raise
        lock.truncate(0)


def _is_stopping(holder: str) -> bool:
    """The command that started the run is gone, so its Snakemake is about to end."""
    found = re.search(rf"process (\d+) on {re.escape(socket.gethostname())}$", holder)
    return found is not None and not is_running(int(found[1]))


def _take(lock: TextIO) -> bool:
    import fcntl  # not at the top: `windsite init` needs no POSIX

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some cluster file systems have no locks
        return not isinstance(error, BlockingIOError)
    return True


def _active_runs(state: Path, own: Path | None = None) -> list[str]:
    """Those of the folder's other studies."""
    holders = []
    for path in set(state.glob("run_*")) - {own}:
        with path.open(encoding="utf-8") as lock:
            holders += [] if _take(lock) else [lock.read()]
    return holders
