"""COMP's cover packed 64 to a word, with everything removed that no choice can change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba.extending import intrinsic

from windsite.siting.productive import top_by_region


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile without the GIL, so that plain threads run in parallel."""
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # no directory for the cache is writable
        return numba.njit(function, nogil=True, error_model="numpy")


@intrinsic
def _count_bits(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


popcount = cast(Callable[[Any], int], _count_bits)


def pack(flags: np.ndarray) -> np.ndarray:
    """Pack the last axis: entry i becomes bit i % 64 of word i // 64."""
    octets = np.packbits(flags, axis=-1, bitorder="little")
    padded = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 8), dtype=np.uint8)
    padded[..., : octets.shape[-1]] = octets
    return padded.view("<u8")


def unpack(words: np.ndarray, length: int) -> np.ndarray:
    """The inverse of `pack`."""
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=length, bitorder="little").view(bool)


@compiled
def weighted_sums(words: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each column of `words`, the sum of `weights` over its set bits.

    Bit b of row r has weight 64 r + b. The 256 sums that a byte can stand for are tabulated,
    so a word costs eight look-ups.
    """
    sums = np.zeros(words.shape[1])
    table = np.zeros(8 * 256)
    for row in range(words.shape[0]):
        part = weights[64 * row : 64 * row + 64]
        blank = True
        for bit in range(len(part)):
            blank &= part[bit] == 0.0
        if blank:
            continue
        for bit in range(64):
            weight = part[bit] if bit < len(part) else 0.0
            base, size = 256 * (bit // 8), 1 << (bit % 8)
            for entry in range(size):
                table[base + size + entry] = table[base + entry] + weight
        for column in range(words.shape[1]):
            word = words[row, column]
            total = 0.0
            for octet in range(8):
                value = (word >> np.uint64(8 * octet)) & np.uint64(255)
                total += table[np.uint64(256 * octet) + value]
            sums[column] += total
    return sums


def available_threads() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS where that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


_BLOCK_VALUES = 1 << 22


class Run(NamedTuple):
    chosen: np.ndarray  # flags on the free sites
    covered: int


@dataclass(frozen=True)
class Problem:
    """The free sites, sorted by region, and the windows that some sitings cover and some miss."""

    fixed: np.ndarray  # per candidate: part of every siting
    sites: np.ndarray  # per free site: its index among the candidates
    edges: np.ndarray  # region r holds the free sites edges[r]:edges[r + 1]
    picks: np.ndarray  # per region: the free sites to choose
    by_site: np.ndarray  # the cover, packed: (free sites, words of windows)
    need: np.ndarray  # per window: the free sites that must cover it
    least: np.ndarray  # per window: the free sites that cover it in any siting
    sure: int  # windows that every siting covers
    out_of_reach: np.ndarray  # per free site: its cover of the windows that no siting covers
    windows_per_site: np.ndarray  # per free site: its cover of all windows

    @cached_property
    def region(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.picks)), np.diff(self.edges))

    @cached_property
    def by_window(self) -> np.ndarray:
        """(windows, n words), with site s as bit s // n of word s % n.

        Transposing the bits of 64 such rows leaves one word per site, in the order of the sites.
        """
        words = -(-len(self.sites) // 64)
        packed = np.zeros((len(self.need), words), dtype=np.uint64)
        for word in range(words):
            packed[:, word] = pack(self.rows(slice(word, None, words)).T.copy())[:, 0]
        return packed

    @cached_property
    def _site_words(self) -> np.ndarray:
        return np.ascontiguousarray(self.by_window.T)

    @cached_property
    def _window_words(self) -> np.ndarray:
        return np.ascontiguousarray(self.by_site.T)

    @property
    def largest_radius(self) -> int:
        """The most sites in which two sitings can differ."""
        return int(np.minimum(self.picks, np.diff(self.edges) - self.picks).sum())

    def rows(self, sites: slice | np.ndarray) -> np.ndarray:
        """The cover of some free sites, unpacked."""
        return unpack(self.by_site[sites], len(self.need))

    def covering(self, shares: np.ndarray) -> np.ndarray:
        """Per window, the sum of the shares of the sites that cover it."""
        padded = np.zeros(64 * self.by_window.shape[1])
        padded[: len(shares)] = shares
        return weighted_sums(self._site_words, padded.reshape(64, -1).T.ravel())

    def site_values(self, window_values: np.ndarray) -> np.ndarray:
        """Per site, the sum of the values of the windows that it covers."""
        return weighted_sums(self._window_words, window_values)

    def covered(self, chosen: np.ndarray) -> int:
        return self.sure + int(np.count_nonzero(self.covering(chosen) >= self.need))

    def top(self, score: np.ndarray) -> np.ndarray:
        """The siting with the highest total score."""
        return top_by_region(score, self.region, self.picks)

    def selected(self, chosen: np.ndarray) -> np.ndarray:
        """A choice among the free sites as flags on all candidates."""
        selected = self.fixed.copy()
        selected[self.sites] = chosen
        return selected

    def restricted(self, kept: np.ndarray) -> "Problem":
        """The same problem with only the `kept` free sites as its candidates."""
        if kept.all():
            everything = np.arange(len(kept))
            return replace(self, fixed=~kept, sites=everything)
        no_legacy = np.zeros(np.count_nonzero(kept), dtype=bool)
        core = reduce_problem(self.rows(kept), self.region[kept], self.picks, no_legacy, self.need)
        return replace(core, sure=core.sure + self.sure)


def reduce_problem(
    cover: np.ndarray,
    region: np.ndarray,
    counts: np.ndarray,
    legacy: np.ndarray,
    threshold: int | np.ndarray,
) -> Problem:
    """Set aside the sites and the windows that are the same in every siting."""
    free = ~legacy
    picks = counts - np.bincount(region[legacy], minlength=len(counts))
    sizes = np.bincount(region[free], minlength=len(counts))
    fixed = legacy | (free & (picks == sizes)[region])
    has_choice = (picks > 0) & (picks < sizes)
    sites = np.flatnonzero(free & has_choice[region])
    sites = sites[np.argsort(region[sites], kind="stable")]
    edges = np.concatenate([[0], np.cumsum(sizes[has_choice])])
    picks = picks[has_choice]

    need = threshold - _column_sums(cover, np.flatnonzero(fixed))
    least, most = np.zeros_like(need), np.zeros_like(need)
    for first, last, pick in zip(edges[:-1], edges[1:], picks, strict=True):
        covering = _column_sums(cover, sites[first:last])
        least += np.maximum(0, pick - (last - first - covering))
        most += np.minimum(pick, covering)
    undecided = np.flatnonzero((least < need) & (need <= most))

    by_site = np.zeros((len(sites), -(-len(undecided) // 64)), dtype=np.uint64)
    out_of_reach, windows_per_site = np.zeros((2, len(sites)))
    for block in _blocks(len(sites), cover.shape[1]):
        rows = cover[sites[block]]
        by_site[block] = pack(rows.take(undecided, axis=1))
        out_of_reach[block] = rows[:, most < need].sum(axis=1)
        windows_per_site[block] = np.bitwise_count(pack(rows)).sum(axis=1)
    sure = int(np.count_nonzero(least >= need))
    return Problem(
        fixed,
        sites,
        edges,
        picks,
        by_site,
        need[undecided],
        least[undecided],
        sure,
        out_of_reach,
        windows_per_site,
    )


def _blocks(rows: int, columns: int) -> list[slice]:
    size = max(1, _BLOCK_VALUES // columns)
    return [slice(first, first + size) for first in range(0, rows, size)]


def _column_sums(cover: np.ndarray, sites: np.ndarray) -> np.ndarray:
    sums = np.zeros(cover.shape[1], dtype=np.int64)
    for block in _blocks(len(sites), cover.shape[1]):
        sums += cover[sites[block]].sum(axis=0, dtype=np.int32)
    return sums
