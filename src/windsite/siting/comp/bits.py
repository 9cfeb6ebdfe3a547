"""Boolean matrices packed 64 to a word, and the products that siting needs on them."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic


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
