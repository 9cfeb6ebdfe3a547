"""What the machine has to give."""

import contextlib
from pathlib import Path

import psutil

MEMORY_SHARE = 0.9
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory_mb() -> int:
    limits = [psutil.virtual_memory().total]
    for path in CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(MEMORY_SHARE * min(limits) / 1e6)
