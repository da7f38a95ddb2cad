"""Breadth-first search from 512 sources at once, with a bit each (Then and others, 2014).

Small multiples of a unit count as hops do: an arc of w units passes on what was new w levels ago.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import WHOLE_TILE, SparseRows, tile_count
from ammd_opt.core.arrays import BLOCK_WORDS, Bits, Bytes, Flags, Int32s, Ints, Matrix, empty_rows
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.units import Units

SOURCES = 64 * BLOCK_WORDS
_MOST_BYTES = 2**30


class _Inward(NamedTuple):
    """The arcs that enter each node."""

    starts: Ints
    tails: Int32s
    lengths: Bytes


class _Levels(NamedTuple):
    """For each node the sources `seen` so far, and those that were `new` at the last few levels."""

    seen: Matrix[Bits]
    new: Matrix[Bits]
    has_new: Flags
    full: Flags  # seen by all sources
    everyone: Bits


class Hops:
    """Any thread may ask. A level is one of the `units`."""

    def __init__(self, graph: GraphDistances, units: Units) -> None:
        self._n, self.units = graph.n, units
        self._sides = [
            _Inward(starts, heads.astype(np.int32), units.whole(lengths).astype(np.uint8))
            for starts, heads, lengths in graph.sides
        ]
        self._depth = int(self._sides[0].lengths.max()) + 1
        self._spare: list[tuple[Bits, Bits]] = []

    @classmethod
    def of(cls, graph: GraphDistances) -> "Hops | None":
        """None unless all lengths are small multiples of one."""
        units = Units.of(graph.forward.lengths, graph.exact_sums)
        fits = units is not None and (units.counts[-1] + 3) * graph.n * SOURCES / 8 <= _MOST_BYTES
        return cls(graph, units) if units and fits else None

    def work(self, levels: float) -> float:
        """About the nanoseconds of one call of `rows`."""
        levels = min(levels, 8 * self._depth)
        return (
            len(self._sides) * levels * (2 * len(self._sides[0].tails) + 8 * self._n) + 30 * self._n
        )

    def rows(self, sources: Ints, targets: Ints, last: float) -> SparseRows:
        """For each source, the places of the targets up to `last` levels away, either way."""
        n, depth = self._n, self._depth
        try:
            seen, new = self._spare.pop()
        except IndexError:
            seen, new = empty_rows(SOURCES, len(self._sides), n), empty_rows(SOURCES, depth * n + 1)
        everyone = np.packbits(np.arange(SOURCES) < len(sources), bitorder="little").view(np.uint64)
        for arcs, own in zip(self._sides, seen, strict=True):
            levels = _Levels(
                own, new, np.zeros(depth * n, np.bool_), np.zeros(n, np.bool_), everyone
            )
            _begin(sources, levels)
            level = idle = 0
            while (level := level + 1) <= last and idle < depth:
                idle = 0 if _advance(arcs, levels, level, depth) else idle + 1
        words = np.zeros((SOURCES, -(-len(targets) // 64) | 1), np.uint64)
        _transpose(seen[0], seen[-1], targets, np.empty(SOURCES, np.uint64), words)
        self._spare.append((seen, new))
        entries = np.empty(len(sources) * tile_count(len(targets)) + 1, np.int64)
        rows = SparseRows(np.zeros(len(sources) + 1, np.int64), entries)
        _pack(words, rows)
        return rows._replace(entries=entries[: rows.starts[-1]])


@kernel
def _begin(sources: Ints, levels: _Levels) -> None:
    for node in range(len(levels.seen)):
        for word in range(BLOCK_WORDS):
            levels.seen[node, word] = 0
    for number in range(len(sources)):
        node = sources[number]
        levels.seen[node, number >> 6] |= np.uint64(1) << np.uint64(number & 63)
        for word in range(BLOCK_WORDS):
            levels.new[node, word] = levels.seen[node, word]
        levels.has_new[node] = True


@kernel
def _advance(arcs: _Inward, levels: _Levels, level: int, depth: int) -> bool:
    """Level t is kept in the part t % depth of `new`. Returns whether any node was reached."""
    seen, new, has_new, full, everyone = levels
    n, now, moved, empty = len(seen), level % depth, False, np.uint64(len(new) - 1)
    for node in range(n):
        here = np.uint64(now * n + node)
        has_new[here] = False
        if full[node]:
            continue
        a = b = c = d = e = f = g = h = np.uint64(0)
        for arc in range(np.uint64(arcs.starts[node]), np.uint64(arcs.starts[node + 1])):
            then = now - np.int64(arcs.lengths[arc])
            tail = np.uint64((then + depth * (then < 0)) * n + arcs.tails[arc])
            # Written without a branch, which the processor could not predict.
            at = tail if has_new[tail] else empty
            a, b, c, d = a | new[at, 0], b | new[at, 1], c | new[at, 2], d | new[at, 3]
            e, f, g, h = e | new[at, 4], f | new[at, 5], g | new[at, 6], h | new[at, 7]
        if a | b | c | d | e | f | g | h:
            gained = lacking = np.uint64(0)
            for word, arrived in enumerate((a, b, c, d, e, f, g, h)):
                new[here, word] = arrived & ~seen[node, word]
                seen[node, word] |= arrived
                gained, lacking = (
                    gained | new[here, word],
                    lacking | everyone[word] ^ seen[node, word],
                )
            has_new[here], full[node], moved = gained != 0, lacking == 0, moved or gained != 0
    return moved


@kernel
def _transpose(
    one: Matrix[Bits], other: Matrix[Bits], targets: Ints, block: Bits, words: Matrix[Bits]
) -> None:
    """From the sources of each target to the targets of each source, by exchanging quadrants."""
    for first in range(0, len(targets), 64):
        anything = np.uint64(0)
        for lane in range(64):
            node = targets[min(first + lane, len(targets) - 1)]
            for word in range(BLOCK_WORDS):
                bits = (
                    one[node, word] | other[node, word]
                    if first + lane < len(targets)
                    else np.uint64(0)
                )
                block[lane * BLOCK_WORDS + word], anything = bits, anything | bits
        half, mask = 32 if anything else 0, np.uint64(WHOLE_TILE)
        while half:
            span, shift = half * BLOCK_WORDS, np.uint64(half)
            for top in range(0, len(block), 2 * span):
                upper, lower = block[top : top + span], block[top + span : top + 2 * span]
                for at in range(len(upper)):
                    differing = (upper[at] >> shift ^ lower[at]) & mask
                    upper[at], lower[at] = upper[at] ^ differing << shift, lower[at] ^ differing
            half //= 2
            mask ^= mask << np.uint64(half)
        for at in range(len(block) if anything else 0):
            words[at % BLOCK_WORDS * 64 + at // BLOCK_WORDS, first >> 6] = block[at]


@kernel
def _pack(words: Matrix[Bits], rows: SparseRows) -> None:
    size = 0
    for source in range(len(rows.starts) - 1):
        for at in range(words.shape[1]):
            if words[source, at]:
                for half in range(2):
                    mask = np.int64(words[source, at] >> np.uint64(32 * half)) & WHOLE_TILE
                    rows.entries[size] = (2 * at + half) << 32 | mask
                    size += mask != 0
        rows.starts[source + 1] = size
