"""The solver's threads, one for each piece of the chain. Kernels release the interpreter's lock."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any


class Team(ThreadPoolExecutor):
    def __init__(self, piece_start: list[int]) -> None:
        self.spans = list(pairwise(piece_start))
        super().__init__(len(self.spans))

    def each(self, work: Callable[..., Any], own: list[Any], *shared: Any) -> list[Any]:
        """Call work(*shared, own[piece], span) for every piece."""
        first, *rest = zip(own, self.spans, strict=True)
        others = [self.submit(work, *shared, *piece) for piece in rest]
        return [work(*shared, *first), *(future.result() for future in others)]
