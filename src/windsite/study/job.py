"""What every script does around its step: threads, log, errors and the record of provenance."""

import gc
import inspect
import logging
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import threadpoolctl
import xarray as xr

from windsite.common.files import sha256_of
from windsite.common.notes import collect_notes
from windsite.common.stamped import Record, read_record, write_dataset
from windsite.config.inputs import SYNTHETIC
from windsite.errors import WindsiteError, leave_word
from windsite.study.fingerprints import with_companions
from windsite.study.machine import allowed_memory_mb
from windsite.study.tasks import Call, located

logger = logging.getLogger(__name__)
THREAD_VARIABLES = ("POLARS_MAX_THREADS", "GDAL_NUM_THREADS")
PROGRESS_SECONDS = 10


def run_step(
    snakemake: Any, step: Callable[..., Any], write: Callable[..., None] = write_dataset
) -> None:
    """Call the step, and store what it returns with the record of what made it."""
    call: Call = snakemake.params.call
    # Snakemake has the last word on where files are: a workflow that imports ours may add a prefix.
    places = dict(zip(call.upstream, map(Path, snakemake.input), strict=False))
    memory_mb = allowed_memory_mb(snakemake.resources.get("mem_mb", call.asked_mb), call.asked_mb)
    granted = {"threads": snakemake.threads, "memory_mb": memory_mb}
    wanted = inspect.signature(step).parameters
    with running(snakemake) as notes:
        record = _record(step.__name__, call, [places[path] for path in call.recorded])
        arguments = located(call.arguments, places.__getitem__)
        result = step(**arguments, **{k: v for k, v in granted.items() if k in wanted})
        if isinstance(result, xr.Dataset) and result.attrs.pop("synthetic", None):
            record.inherit(Record(synthetic=["weather"]))  # a weather file said so of itself
        record.inherit(Record(notes=notes))
        write(result, snakemake.output[0], record)


def _record(step: str, call: Call, upstream: list[Path]) -> Record:
    parts = [part for file in call.files for part in with_companions(Path(file))]
    record = Record(
        settings={step: call.settings},
        synthetic=[name for name, value in call.settings.items() if value == SYNTHETIC],
        checksums={str(part): sha256_of(part) for part in parts},
    )
    for path in upstream:
        record.inherit(read_record(path))
    return record


@contextmanager
def running(snakemake: Any) -> Iterator[list[str]]:
    """Yields the notes made so far. A failure that the user can mend gets no traceback."""
    label = " ".join([snakemake.rule, *map(str, snakemake.wildcards)])
    _start_log(Path(snakemake.log[0]), label)
    _limit_threads(snakemake.threads)
    gc.freeze()  # spares every later collection, and the exit, a walk through the libraries
    gc.enable()  # the script paused it for its imports
    logger.info("Started on %d thread(s).", snakemake.threads)
    try:
        with collect_notes() as notes:
            yield notes
    except WindsiteError as error:
        logger.error("%s", error)
        leave_word(str(error))
        sys.exit(1)
    except Exception:
        logger.exception("Unexpected failure. Please report it, with this log.")
        sys.exit(1)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    logger.info(
        "Finished: %.1f s of CPU, peak memory %.0f MB.", usage.ru_utime + usage.ru_stime, peak_mb
    )


def _limit_threads(threads: int) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    os.environ["DASK_SCHEDULER"] = "synchronous"
    threadpoolctl.threadpool_limits(threads)
    if dask := sys.modules.get("dask"):
        dask.config.set(scheduler="synchronous")


class _Progress(logging.Filter):
    """The terminal gets notes and warnings, and a line of progress now and then."""

    def __init__(self) -> None:
        self.last_shown = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith("windsite"):
            return record.levelno >= logging.ERROR
        if record.levelno >= logging.WARNING or record.name == "windsite.common.notes":
            return True
        if record.name == __name__ or time.monotonic() - self.last_shown < PROGRESS_SECONDS:
            return False
        self.last_shown = time.monotonic()
        return True


def _start_log(path: Path, label: str) -> None:
    file = logging.FileHandler(path, "w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter(f"[{label.replace('%', '%%')}] %(message)s"))
    terminal.addFilter(_Progress())
    logging.basicConfig(level=logging.INFO, handlers=[file, terminal], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk is reported by the write that matters
