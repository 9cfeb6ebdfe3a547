"""The machine's memory, and pure Python work on several of its cores."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import psutil

from windsite.common.notes import collect_notes, note

MEMORY_SHARE = 0.9
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory_mb() -> int:
    """The memory that jobs may share: most of the machine's, or of its container's limit."""
    limits = [psutil.virtual_memory().total]
    for path in CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(MEMORY_SHARE * min(limits) / 1e6)


def allowed_memory_mb(granted_mb: float, asked_mb: float) -> float:
    """A grant is a limit on a cluster, or where the user cut it. Else it only reserves memory."""
    if "SLURM_JOB_ID" in os.environ or granted_mb < asked_mb:
        return granted_mb
    return usable_memory_mb()


T = TypeVar("T")
_PR_SET_PDEATHSIG = 1
_tasks: list[Callable[[], Any]] = []
"""Filled only in a fork."""


def in_forks(tasks: Sequence[Callable[[], T]], workers: int) -> list[T]:
    """The tasks' results, in order. Of what else they do in memory, only notes come back."""
    if min(workers, len(tasks)) < 2 or sys.platform != "linux":  # elsewhere a fork is not safe
        return [task() for task in tasks]
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(workers, len(tasks)), context, _begin, (tasks,)) as pool:
        done = list(pool.map(_run, range(len(tasks))))
    for message in chain.from_iterable(notes for _, notes in done):
        note(message)
    return [result for result, _ in done]


def end_with_parent() -> None:
    """Or a fork would go on working for a process that has been killed."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _begin(tasks: Sequence[Callable[[], Any]]) -> None:
    end_with_parent()
    _tasks[:] = tasks


def _run(number: int) -> tuple[Any, list[str]]:
    with collect_notes() as notes:
        return _tasks[number](), notes
