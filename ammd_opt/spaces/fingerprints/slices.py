"""Close pairs of sparse fingerprints, from bit slices.

The targets are sorted by their counts of bits and cut into blocks. A block's *slice* for a feature
has a bit for each target that lacks it. A query adds up the slices of its own features, the rarest
first, and so counts every target's misses at once. The counters start so high that one miss too
many overflows them, and once all have overflowed the block is done.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import count_common, word_first
from ammd_opt.bitsets.sparse import grouped, starts_of
from ammd_opt.core.arrays import Bits, Floats, Ints, Matrix, UInt16s, empty_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.limits import check_memory
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.fingerprints.lanes import GROUP, PLANES, SLICE_WORDS, count_misses
from ammd_opt.spaces.index.neighbours import Candidates, Neighbours

_BLOCK = 64 * SLICE_WORDS
_MOST_MISSES = 2**PLANES - 1
_MOST_PAIRS = 2**21  # of one call
_SAMPLED = 1_024


class Features(NamedTuple):
    """Each point's features by their rank, the rarest first, padded to whole groups by a blank."""

    points: Ints
    counts: Ints
    starts: Ints
    ranks: UInt16s

    @classmethod
    def of(cls, distances: FingerprintDistances, points: Ints) -> "Features":
        words, counts = distances.words, distances.counts[points]
        sample = np.unpackbits(
            words[:: 1 + distances.n // _SAMPLED].view(np.uint8), 1, bitorder="little"
        )
        rank_of = np.argsort(np.argsort(sample.sum(axis=0, dtype=np.uint16), kind="stable"))
        starts = starts_of(-(-counts // GROUP) * GROUP)
        features = cls(points, counts, starts, np.full(starts[-1], len(rank_of), np.uint16))
        _list_features(words, rank_of, features, np.zeros(words.shape[1], np.uint64))
        return features


class _Hits(NamedTuple):
    """Pairs of a query's number and a vertex. With no room for any, only the nearest is kept."""

    limits: Floats  # for each query, the distance that a hit must be below
    owners: Ints
    queries: Ints
    vertices: Ints
    distances: Floats


class SliceNeighbours(Neighbours):
    distances: FingerprintDistances
    strip_rows = 4_096

    def __init__(self, distances: FingerprintDistances, points: Ints, budget: Budget) -> None:
        by_count = points[np.argsort(distances.counts[points], kind="stable")]
        super().__init__(distances, by_count, budget)
        blocks, rows = -(-len(points) // _BLOCK), 64 * distances.words.shape[1] + 1
        needed = blocks * rows * _BLOCK / 8 + 2 * float(distances.counts[points].sum())
        check_memory(needed, f"the index of {len(points):,} fingerprints")
        self._features = Features.of(distances, self.points)
        self._slices = empty_rows(blocks * rows * _BLOCK)[: blocks * rows * SLICE_WORDS].reshape(
            blocks, -1
        )
        self._slices[:, :-SLICE_WORDS] = ~np.uint64(0)
        _clear_present(self._features, self._slices)

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        vertices, size = vertices[: self.strip_rows], -1
        room = min(max(_MOST_PAIRS, end), len(vertices) * end) + _BLOCK
        found = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        while True:
            hits = _Hits(np.full(len(vertices), threshold), vertices[:0], *found)
            if (size := self._scan(self._features, vertices, end, hits)) >= 0:
                break
            vertices = vertices[: 1 + len(vertices) // 4]
        lists, values = grouped(len(vertices), found[0][:size], found[1][:size], found[2][:size])
        return Candidates(vertices, lists, values, len(vertices) * end / 10 + 15 * size)

    def nearest_to(self, points: Ints, limit: float) -> tuple[Floats, Ints]:
        """Each point's distance to the nearest other one here, and which that is, or -1."""
        order = np.argsort(self.distances.counts[points], kind="stable")
        queries, back = Features.of(self.distances, points[order]), np.argsort(order)
        limits, owners = np.full(len(points), limit), np.full(len(points), -1)

        def scan(part: slice) -> None:
            hits = _Hits(limits[part], owners[part], points[:0], points[:0], limits[:0])
            self._scan(queries, np.arange(part.start, part.stop), len(self.points), hits)

        self.budget.share(scan, list(row_blocks(len(points), 1, self.strip_rows)))
        limits[owners < 0] = np.inf
        return limits[back], np.where(owners < 0, -1, self.points[owners])[back]

    def _scan(self, queries: Features, chosen: Ints, end: int, hits: _Hits) -> int:
        planes = np.empty((PLANES + 1, SLICE_WORDS), np.uint64)
        words, targets = self.distances.words, self._features
        return _scan(words, self._slices, targets, end, queries, chosen, hits, planes)


@kernel
def _list_features(words: Matrix[Bits], rank_of: Ints, features: Features, ranked: Bits) -> None:
    for at in range(len(features.points)):
        row, size = words[features.points[at]], features.starts[at]
        for index in range(len(row)):
            word = row[index]
            while word:
                rank = rank_of[64 * index + word_first(word)]
                ranked[rank >> 6] |= np.uint64(1) << np.uint64(rank & 63)
                word &= word - np.uint64(1)
        for index in range(len(row)):
            word, ranked[index] = ranked[index], np.uint64(0)
            while word:
                features.ranks[size] = 64 * index + word_first(word)
                size, word = size + 1, word & word - np.uint64(1)


@kernel
def _clear_present(features: Features, slices: Matrix[Bits]) -> None:
    for at in range(len(features.points)):
        block, first, bit = (
            slices[at // _BLOCK],
            features.starts[at],
            np.uint64(1) << np.uint64(at & 63),
        )
        for rank in features.ranks[first : first + features.counts[at]]:
            block[SLICE_WORDS * np.int64(rank) + at % _BLOCK // 64] ^= bit


@subroutine
def _least_common(total: int, limit: float) -> int:
    """Two fingerprints with this many bits in all are below the limit only with so many shared."""
    return int(total * (1 - limit) / (2 - limit) + (1 - 1e-7)) if limit < 1 else 0


@kernel
def _scan(
    words: Matrix[Bits],
    slices: Matrix[Bits],
    targets: Features,
    end: int,
    queries: Features,
    chosen: Ints,
    hits: _Hits,
    planes: Matrix[Bits],
) -> int:
    """Compare with the targets before `end`. Returns the number of hits, or -1 if too many."""
    size, known, start, allowed = 0, -1.0, 0, 0
    for left in range(0, end, _BLOCK):
        block, width = slices[left // _BLOCK], min(_BLOCK, end - left)
        fewest, most, last = targets.counts[left], targets.counts[left + width - 1], -1
        for number in range(len(chosen)):
            query, limit = chosen[number], hits.limits[number]
            count = queries.counts[query]
            if count != last or limit != known:
                least, last, known = _least_common(count + fewest, limit), count, limit
                allowed = count - least if least <= most else -1
                start = _MOST_MISSES - allowed
            if allowed < 0:
                continue
            first, stop = queries.starts[query], queries.starts[query + 1]
            if start >= 0 and not count_misses(block, queries.ranks, first, stop, start, planes):
                continue
            if len(hits.queries) and size + _BLOCK > len(hits.queries):
                return -1
            for index in range(-(-width // 64)):
                alive = ~planes[PLANES, index] if start >= 0 else ~np.uint64(0)
                alive &= ~np.uint64(0) >> np.uint64(max(64 * index + 64 - width, 0))
                while alive:
                    lane = word_first(alive)
                    alive &= alive - np.uint64(1)
                    vertex, common = left + 64 * index + lane, count + start
                    if start >= 0:
                        for plane in range(PLANES):
                            common -= (np.int64(planes[plane, index]) >> lane & 1) << plane
                    else:
                        common = count_common(
                            words[queries.points[query]], words[targets.points[vertex]]
                        )
                    union = count + targets.counts[vertex] - common
                    distance = (union - common) / max(union, 1)
                    if len(hits.queries):
                        hits.queries[size], hits.vertices[size] = number, vertex
                        hits.distances[size] = distance
                        size += distance < limit
                    elif distance < limit and targets.points[vertex] != queries.points[query]:
                        hits.limits[number] = limit = distance
                        hits.owners[number] = vertex
    return size
