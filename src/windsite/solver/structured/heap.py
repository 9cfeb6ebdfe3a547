"""Keep freed memory for the next iteration, where the C library would hand it back.

glibc maps every array above 32 MB afresh, and the kernel then clears its pages. On ten years of
Europe that took a sixth of the time.
"""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # from malloc.h
_USUAL_TRIM_BYTES, _USUAL_MAPS = 64 * 2**20, 65_536
_NEVER = -1


@contextmanager
def reusing_memory() -> Iterator[None]:
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_MMAP_MAX, 0)
    libc.mallopt(_TRIM_THRESHOLD, _NEVER)
    try:
        yield
    finally:
        libc.mallopt(_MMAP_MAX, _USUAL_MAPS)
        libc.mallopt(_TRIM_THRESHOLD, _USUAL_TRIM_BYTES)
        libc.malloc_trim(0)
