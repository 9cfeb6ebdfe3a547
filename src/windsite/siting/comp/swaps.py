"""Compiled local search by swapping sites, scored on the critical windows only.

A window's margin is the number of chosen sites that cover it, less the number that it needs.
Margins are held in two's complement as bit planes, 64 windows to a word, so the last plane flags
the windows that are not covered. Swapping r sites moves a margin by at most r, so only the few
windows with a margin in -r .. r - 1 decide what a neighbour gains. After every move their cover
is gathered into tiles of one word per site.

The kernels share this module because numba's cache misses changes to a callee in another file.
"""

import numpy as np

from windsite.siting.comp.problem import compiled, popcount

_ONE = np.uint64(1)
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(0xFFFFFFFF)
_STREAM_STEP = np.uint64(0x9E3779B97F4A7C15)
_MOVES_KEPT_OUT = np.int64(15)
_MOVES_KEPT_IN = np.int64(3)


@compiled
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def random_bits(stream: np.ndarray) -> np.uint64:
    """The next 64 bits of a SplitMix64 stream, whose state is `stream[0]`."""
    stream[0] += _STREAM_STEP
    return _scramble(stream[0])


@compiled
def random_fraction(stream: np.ndarray) -> float:
    return float(random_bits(stream) >> np.uint64(11)) * 2.0**-53


@compiled
def _below(bits: np.uint64, limit: int) -> np.int64:
    return np.int64(((bits & _LOW_HALF) * np.uint64(limit)) >> _HALF)


@compiled
def _draw_single_swaps(
    stream: np.ndarray,
    order: np.ndarray,
    edges: np.ndarray,
    picks: np.ndarray,
    leaving: np.ndarray,
    entering: np.ndarray,
) -> None:
    """One random word a swap. Unsigned indices spare numba's check for negative ones."""
    state, regions = stream[0], np.uint64(len(picks))
    for row in range(len(leaving)):
        state += _STREAM_STEP
        bits = _scramble(state)
        scaled = (bits >> _HALF) * regions  # the whole part is the region, the rest is still random
        region = scaled >> _HALF
        first, chosen = edges[region], picks[region]
        others = edges[region + _ONE] - first - chosen
        leaving[row, 0] = order[np.uint64(first + _below(scaled, chosen))]
        entering[row, 0] = order[np.uint64(first + chosen + _below(bits, others))]
    stream[0] = state


@compiled
def draw_neighbours(
    stream: np.ndarray,
    order: np.ndarray,
    edges: np.ndarray,
    picks: np.ndarray,
    leaving: np.ndarray,
    entering: np.ndarray,
) -> None:
    """Fill each row of `leaving` and `entering` with the swaps of one random neighbour.

    `order` lists each region's chosen sites, then its others. A site that is drawn moves to the
    front of its part, out of reach of the same neighbour's later draws.
    """
    neighbours, radius = leaving.shape
    if radius == 1:
        _draw_single_swaps(stream, order, edges, picks, leaving, entering)
        return
    used = np.zeros(len(picks), dtype=np.int64)
    for row in range(neighbours):
        used[:] = 0
        swap = 0
        while swap < radius:
            region = _below(random_bits(stream), len(picks))
            split = edges[region] + picks[region]
            old, new = edges[region] + used[region], split + used[region]
            if old == split or new == edges[region + 1]:
                continue
            bits = random_bits(stream)
            drawn = old + _below(bits, split - old)
            order[old], order[drawn] = order[drawn], order[old]
            drawn = new + _below(bits >> _HALF, edges[region + 1] - new)
            order[new], order[drawn] = order[drawn], order[new]
            leaving[row, swap], entering[row, swap] = order[old], order[new]
            used[region] += 1
            swap += 1


@compiled
def exchange(order: np.ndarray, old: int, new: int) -> None:
    for place in range(len(order)):
        site = order[place]
        order[place] = new if site == old else old if site == new else site


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):  # compiles and runs faster than a slice assignment
        target[index] = source[index]


@compiled
def _move_margins(margins: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    """Add 1 where only the new site covers a window and subtract 1 where only the old one does."""
    carry = np.empty(len(old), dtype=np.uint64)
    for word in range(len(old)):
        carry[word] = old[word] ^ new[word]
    for level in range(len(margins)):
        plane = margins[level]
        for word in range(len(old)):
            before = plane[word]
            plane[word] = before ^ carry[word]
            carry[word] &= before ^ old[word]


@compiled
def _transpose(tile: np.ndarray) -> None:
    """Transpose the 64 x 64 bits of every column of a flattened (64, n) block of words."""
    shift, mask = _HALF, _LOW_HALF
    half = len(tile) // 2
    while shift:
        for first in range(0, len(tile), 2 * half):
            for offset in range(half):
                low, high = np.uint64(first + offset), np.uint64(first + half + offset)
                moved = ((tile[low] >> shift) ^ tile[high]) & mask
                tile[low] ^= moved << shift
                tile[high] ^= moved
        shift >>= _ONE
        mask ^= mask << shift
        half //= 2


@compiled
def _workspace(by_window: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for the tiles and their margins. Only the pages that get used take memory."""
    levels = 2
    while 1 << (levels - 2) < radius:
        levels += 1
    tiles = len(by_window) // 64 + 1
    return (
        np.empty((tiles, 64 * by_window.shape[1]), dtype=np.uint64),
        np.empty((tiles, levels), dtype=np.uint64),
    )


@compiled
def _gather_critical(
    margins: np.ndarray, by_window: np.ndarray, tiles: np.ndarray, tile_margins: np.ndarray
) -> int:
    """Fill tiles with the windows whose margin is near 0, and return how many tiles that took."""
    levels, width, sign = tile_margins.shape[1], by_window.shape[1], len(margins) - 1
    far = np.zeros(margins.shape[1], dtype=np.uint64)
    for level in range(levels - 2, sign):
        for word in range(len(far)):
            far[word] |= margins[level, word] ^ margins[sign, word]
    slots = 0
    for word in range(len(far)):
        near = ~far[word]
        while near:
            bit = popcount(~near & (near - _ONE))
            near &= near - _ONE
            tile, slot = slots >> 6, slots & 63
            for level in range(levels):
                flag = (margins[min(level, sign), word] >> np.uint64(bit)) & _ONE
                earlier = tile_margins[tile, level] if slot else np.uint64(0)
                tile_margins[tile, level] = earlier | (flag << np.uint64(slot))
            for column in range(width):
                tiles[tile, np.uint64(slot * width + column)] = by_window[64 * word + bit, column]
            slots += 1
    tiles[slots >> 6, (slots & 63) * width :] = 0
    used = (slots + 63) >> 6
    for tile in range(used):
        _transpose(tiles[tile])
    return used


@compiled
def _single_gain(old: np.uint64, new: np.uint64, missed: np.uint64) -> int:
    """The windows that one swap gains, among 64 whose margin is -1 (`missed`) or 0."""
    return popcount(missed) - popcount((old & ~new) | (missed & (old | ~new)))


@compiled
def _score(
    tiles: np.ndarray,
    tile_margins: np.ndarray,
    leaving: np.ndarray,
    entering: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Set `gains` to the change in covered windows that each neighbour would bring."""
    neighbours, radius = leaving.shape
    gains[:] = 0
    trial = np.empty(tile_margins.shape[1], dtype=np.uint64)
    for tile in range(len(tiles)):
        cover, missed = tiles[tile], tile_margins[tile, -1]
        if radius == 1:
            for row in range(neighbours):
                gains[row] += _single_gain(cover[leaving[row, 0]], cover[entering[row, 0]], missed)
            continue
        for row in range(neighbours):
            for level in range(len(trial)):
                trial[level] = tile_margins[tile, level]
            for swap in range(radius):
                old = cover[leaving[row, swap]]
                carry = old ^ cover[entering[row, swap]]
                for level in range(len(trial)):
                    before = trial[level]
                    trial[level] = before ^ carry
                    carry &= before ^ old
            gains[row] += popcount(missed) - popcount(trial[-1])


@compiled
def anneal_best_of_sample(
    by_site: np.ndarray,
    by_window: np.ndarray,
    edges: np.ndarray,
    picks: np.ndarray,
    order: np.ndarray,
    margins: np.ndarray,
    stream: np.ndarray,
    temperatures: np.ndarray,
    neighbours: int,
    radius: int,
) -> tuple[np.ndarray, int]:
    """Algorithm 1 of the paper. Returns the best order seen and its gain over the start."""
    tiles, tile_margins = _workspace(by_window, radius)
    used = _gather_critical(margins, by_window, tiles, tile_margins)
    leaving = np.empty((neighbours, radius), dtype=np.uint32)
    entering = np.empty((neighbours, radius), dtype=np.uint32)
    gains = np.empty(neighbours, dtype=np.int64)
    best_order, best_gain, gain = order.copy(), 0, 0
    for temperature in temperatures:
        draw_neighbours(stream, order, edges, picks, leaving, entering)
        _score(tiles[:used], tile_margins, leaving, entering, gains)
        top, winner = gains[0], 0
        for row in range(neighbours):
            top = max(top, gains[row])
        while gains[winner] < top:
            winner += 1
        if top <= 0 and random_fraction(stream) >= np.exp(top / temperature):
            continue
        for swap in range(radius):
            old, new = np.int64(leaving[winner, swap]), np.int64(entering[winner, swap])
            exchange(order, old, new)
            _move_margins(margins, by_site[old], by_site[new])
        used = _gather_critical(margins, by_window, tiles, tile_margins)
        gain += top
        if gain > best_gain:
            best_gain = gain
            _copy(order, best_order)
    return best_order, best_gain


@compiled
def _screen(absent: np.ndarray, at_stake: np.uint32, allowed: np.uint32, flags: np.ndarray) -> None:
    """Flag the sites that are absent in at most `allowed`, 0 or 1, of the windows at stake."""
    for place in range(len(flags)):
        short = np.uint32(absent[place] & at_stake)
        flags[place] = np.uint32(short & np.uint32(short - allowed)) == 0


@compiled
def _flag_gains(
    in_order: np.ndarray,
    missed: np.ndarray,
    place: int,
    split: int,
    least: int,
    gains: np.ndarray,
    flags: np.ndarray,
) -> None:
    """Flag the sites from `split` on that gain at least `least` in a swap with that at `place`."""
    gains[:] = 0
    for tile in range(len(in_order)):
        old, windows = in_order[tile, place], missed[tile]
        for other in range(len(gains)):
            gains[other] += _single_gain(old, in_order[tile, np.uint64(split + other)], windows)
    for other in range(len(gains)):
        flags[other] = gains[other] >= least


@compiled
def _list_flagged(eights: np.ndarray, count: int, listed: np.ndarray) -> int:
    """List those of the first `count` flags that are set, eight to a word. Returns how many."""
    found = 0
    for eight in range((count + 7) >> 3):
        flagged = eights[eight]
        while flagged:
            listed[found] = 8 * eight + (popcount(~flagged & (flagged - _ONE)) >> 3)
            found += listed[found] < count
            flagged &= flagged - _ONE
    return found


@compiled
def _best_swap(
    tiles: np.ndarray,
    tile_margins: np.ndarray,
    edges: np.ndarray,
    picks: np.ndarray,
    order: np.ndarray,
    frozen: np.ndarray,
    record: int,
    stream: np.ndarray,
) -> tuple[int, int, int]:
    """The gain and the two places in `order` of the best swap of all, with ties drawn by lot.

    A frozen site may not leave, and may enter only for a gain above `record`.
    """
    in_order = np.empty((len(tiles), len(order)), dtype=np.uint64)
    for tile in range(len(tiles)):
        for place in range(len(order)):
            in_order[tile, place] = tiles[tile, np.uint64(order[place])]
    absent = np.zeros(len(order) + 32, dtype=np.uint32)  # in the first 32 windows
    for place in range(len(order) if len(tiles) else 0):
        absent[place] = ~in_order[0, place]
    gains, eights = np.empty(len(order), dtype=np.int64), np.zeros(len(order) // 8 + 5, np.uint64)
    flags, missed, listed = eights.view(np.uint8), tile_margins[:, 1], np.empty_like(gains)
    top, ties, top_old, top_new = -(1 << 40), 0, -1, -1
    for region in range(len(picks)):
        split = edges[region] + picks[region]
        others = edges[region + 1] - split
        for place in range(edges[region], split):
            if frozen[order[place]]:
                continue
            # To gain `top`, a new site may be absent in only so many of the windows at stake.
            allowed = -top
            for tile in range(len(tiles)):
                allowed += popcount(missed[tile] & ~in_order[tile, place])
            if allowed < 0:
                continue
            if allowed <= 1:
                at_stake = np.uint32(~absent[place] ^ missed[0])
                padded = flags[: (others + 31) & -32]  # to whole vectors
                _screen(absent[split:], at_stake, np.uint32(allowed), padded)
            else:
                _flag_gains(in_order, missed, place, split, top, gains[:others], flags)
            for number in range(_list_flagged(eights, others, listed)):
                new, gain = split + listed[number], 0
                for tile in range(len(tiles)):
                    gain += _single_gain(in_order[tile, place], in_order[tile, new], missed[tile])
                if gain < top or (frozen[order[new]] and gain <= record):
                    continue
                ties = ties + 1 if gain == top else 1
                if _below(random_bits(stream), ties) == 0:
                    top, top_old, top_new = gain, place, new
    return top, top_old, top_new


@compiled
def search_with_tabu(
    by_site: np.ndarray,
    by_window: np.ndarray,
    edges: np.ndarray,
    picks: np.ndarray,
    order: np.ndarray,
    margins: np.ndarray,
    stream: np.ndarray,
    moves: int,
    work: int,
) -> tuple[np.ndarray, int]:
    """Take the best swap again and again, and freeze its two sites for a few moves.

    Stops early once about `work` words are touched, which limits the time reproducibly.
    """
    tiles, tile_margins = _workspace(by_window, np.int64(1))
    words_per_tile = 1000 + 4 * len(order)
    for region in range(len(picks)):
        words_per_tile += picks[region] * (edges[region + 1] - edges[region] - picks[region] + 16)
    frozen = np.zeros(len(order), dtype=np.uint8)
    best_order, best_gain, gain = order.copy(), 0, 0
    for _ in range(moves):
        used = _gather_critical(margins, by_window, tiles, tile_margins)
        change, old_place, new_place = _best_swap(
            tiles[:used], tile_margins, edges, picks, order, frozen, best_gain - gain, stream
        )
        for site in range(len(frozen)):
            frozen[site] -= frozen[site] > 0
        if old_place >= 0:
            old, new = order[old_place], order[new_place]
            order[old_place], order[new_place] = new, old
            frozen[old] = 1 + _below(random_bits(stream), _MOVES_KEPT_OUT)
            frozen[new] = 1 + _below(random_bits(stream), _MOVES_KEPT_IN)
            _move_margins(margins, by_site[old], by_site[new])
            gain += change
        if gain > best_gain:
            best_gain = gain
            _copy(order, best_order)
        work -= (used + 1) * words_per_tile + margins.size
        if work <= 0:
            break
    return best_order, best_gain
