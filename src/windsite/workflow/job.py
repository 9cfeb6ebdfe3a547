"""What every script does around its step: threads, log, errors and the record of provenance."""

import gc
import inspect
import logging
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, get_args, get_origin

import threadpoolctl
import xarray as xr
from pydantic import BaseModel

from windsite.common.files import is_store
from windsite.common.machine import allowed_memory_mb
from windsite.common.notes import collect_notes, send_event
from windsite.common.period import Period
from windsite.config.inputs import SYNTHETIC
from windsite.errors import WindsiteError
from windsite.io.stamped import Record, read_record, write_dataset
from windsite.io.tables.options import InputFile
from windsite.workflow.paths import (
    checksum,
    is_check,
    original_path,
    parts_of,
    paths_in,
    plain,
    replace_files,
)

logger = logging.getLogger(__name__)
THREAD_VARIABLES = ("POLARS_MAX_THREADS", "GDAL_NUM_THREADS")
PROGRESS_SECONDS = 10
UNEXPECTED = "Unexpected failure. Please report it, with the job's log."
RAW_WEATHER = "raw"
"""The name of the one input that is no setting, and has no record."""


def run_step(
    snakemake: Any, step: Callable[..., Any], write: Callable[..., None] = write_dataset
) -> None:
    """Call the step, and store what it returns with the record of what made it.

    Its arguments are the rule's inputs, params and wildcards, by name. Where a param names files,
    the input of that name says where they are, and the param how to read them.
    """
    kinds = {name: p.annotation for name, p in inspect.signature(step).parameters.items()}
    inputs = {name: _as_list(paths) for name, paths in snakemake.input.items()}
    inputs.pop("records", None)  # only Snakemake looks at it
    with running(snakemake) as notes:
        settings = {
            name: _setting(value, kinds.get(name), inputs.pop(name, None))
            for name, value in [*snakemake.wildcards.items(), *snakemake.params.items()]
            if name not in ("fingerprint", "key", "variant")
        }
        memory_mb = allowed_memory_mb(
            snakemake.resources["mem_mb"], snakemake.resources.get("asked_mb", 0)
        )
        record = _record(step.__name__, settings, inputs)
        given = settings | {"threads": snakemake.threads, "memory_mb": memory_mb}
        for name, paths in inputs.items():
            is_list = get_origin(kinds.get(name)) in (list, Sequence)
            given[name] = list(map(Path, paths)) if is_list else next(map(Path, paths), None)
        result = step(**{name: given[name] for name in kinds if name in given})
        results = result if isinstance(result, tuple) else (result,)
        if isinstance(result, xr.Dataset) and (made_up := result.attrs.pop("synthetic", None)):
            record.inherit(Record(synthetic=made_up.split(", ")))  # an input said so of itself
        record.inherit(Record(notes=notes))
        for part, path in zip(results, snakemake.output, strict=True):
            (write_dataset if isinstance(part, xr.Dataset) else write)(part, path, record)


def _as_list(paths: str | list[str]) -> list[str]:
    return [original_path(str(path)) for path in ([paths] if isinstance(paths, str) else paths)]


def _setting(value: Any, kind: Any, paths: list[str] | None) -> Any:
    """`use rule ... with` may give a section as a dict, and other files than the config names."""
    if kind is Period:
        return Period.parse(value)
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
        value = kind.model_validate(value)
    if not paths or paths == paths_in(value):
        return value
    others = [InputFile(path=str(Path(path).absolute())) for path in paths]
    if len(paths) == len(paths_in(value)):
        return replace_files(
            value, lambda file: file if file.path == (new := others.pop(0)).path else new
        )
    return others if list[InputFile] in (kind, *get_args(kind)) else others[0]


def _record(step: str, settings: dict[str, Any], inputs: dict[str, list[str]]) -> Record:
    raw = [] if inputs.get("index") else inputs.get(RAW_WEATHER, [])  # an index has their checksums
    files = [*paths_in(settings), *(path for path in raw if Path(path).is_absolute())]
    parts = [
        part
        for file in files
        if not (is_check() or is_store(file))
        for part in parts_of(Path(file))
    ]
    record = Record(
        settings={step: plain(settings)},
        synthetic=[name for name, value in settings.items() if value == SYNTHETIC],
        checksums={str(part): checksum(part) for part in parts},
    )
    upstream = (path for name, paths in inputs.items() if name != RAW_WEATHER for path in paths)
    for path in dict.fromkeys(upstream):
        record.inherit(read_record(path))
    return record


@contextmanager
def running(snakemake: Any) -> Iterator[list[str]]:
    """Yields the notes made so far. A failure that the user can correct gets no traceback."""
    label = " ".join([snakemake.rule, *map(str, snakemake.wildcards)])
    log = str(snakemake.log[0])
    _start_log(log, label)
    send_event("status", "", log=log)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(snakemake.threads)))
    threadpoolctl.threadpool_limits(snakemake.threads)
    gc.freeze()  # spares every later collection, and the exit, a walk through the libraries
    gc.enable()  # the script paused it for its imports
    logger.info("Started on %d thread(s).", snakemake.threads)
    try:
        with collect_notes() as notes:
            yield notes
    except WindsiteError as error:
        logger.error("%s", error)
        send_event("failure", str(error), log=log)
        sys.exit(1)
    except Exception as error:
        logger.exception(UNEXPECTED)
        send_event("failure", f"{type(error).__name__}: {error}\n{UNEXPECTED}", log=log)
        sys.exit(1)
    cpu_seconds = sum(os.times()[:4])  # with that of its forks
    if forks_mb := _rusage_mb(resource.RUSAGE_CHILDREN):
        logger.info("The largest of its forks took %.0f MB, with what it shared.", forks_mb)
    logger.info("Finished: %.1f s of CPU, peak memory %.0f MB.", cpu_seconds, _peak_mb())


def _peak_mb() -> float:
    """On Linux `getrusage` would count Snakemake's own memory, as it was when the job started."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return _rusage_mb(resource.RUSAGE_SELF)


def _rusage_mb(whose: int) -> float:
    return resource.getrusage(whose).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


class _ToUser(logging.Handler):
    """Sends notes and progress to `windsite run`, and prints them, the progress now and then."""

    def __init__(self, log: str, label: str) -> None:
        super().__init__()
        self.log, self.label, self.last_printed = log, label, time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        is_shown = record.levelno >= logging.ERROR
        if record.name.startswith("windsite") and record.name != __name__:
            is_note = record.levelno >= logging.WARNING or record.name == "windsite.common.notes"
            send_event("note" if is_note else "status", record.getMessage(), log=self.log)
            is_shown = is_note or time.monotonic() - self.last_printed > PROGRESS_SECONDS
        if is_shown:
            self.last_printed = time.monotonic()
            with suppress(OSError):
                print(f"[{self.label}] {self.format(record)}", file=sys.stderr)


def _start_log(path: str, label: str) -> None:
    file = logging.FileHandler(path, "w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    handlers = [file, _ToUser(path, label)]
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=handlers, force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk is reported by the write that matters
