"""The solver's threads. Its kernels release the interpreter's lock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

_LEAST_SHARE = 20_000
"""Less work than this is done before another thread has woken up."""


class Team(ThreadPoolExecutor):
    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self.threads = threads

    def each(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        others = [self.submit(work, item) for item in items[1:]]
        return [work(items[0]), *(future.result() for future in others)]

    def share(self, kernel: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
        """Call kernel(*arguments, first, last) on ranges that together make up 0..count."""
        shares = max(1, min(self.threads, count // _LEAST_SHARE))
        # Unsigned, so that numba need not test for negative indices and can vectorise.
        limits = [np.uint64(count * share // shares) for share in range(shares + 1)]
        return self.each(lambda span: kernel(*arguments, *span), list(pairwise(limits)))
