"""The verifier's own distances for matrices, fingerprints and graphs, by NumPy and SciPy alone."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Bits, Flags, Float32s, Floats, Ints
from ammd_opt.proofs.kernel.checks import Rejected
from ammd_opt.proofs.kernel.graphs import Block

# Covers any order of adding up terms that are not whole.
MARGIN = 1 + 4e-9
# From so many points on, products in 32 bits first rule out most pairs.
SCREENED_POINTS = 4_000
_SCREENED_ROWS, _SCREENED_COLUMNS = 512, 4_096
_MOST_KEPT, _MOST_LEVELS = 40_000_000, 40


def runs(count: int, row_length: int) -> Iterator[Ints]:
    height = max(1, min(2**21 // max(row_length, 1), 64))
    return (np.arange(top, min(top + height, count)) for top in range(0, count, height))


def screened(vectors: Float32s, marks: Float32s) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Runs of rows, each with the pairs whose product reaches the sum of their two marks.

    A pair is a place in the run, and a column. Every row is paired with itself. The vectors are
    finite, and their last two columns are room for the marks.
    """
    vectors[:, -2], vectors[:, -1] = -marks, 1
    # While they are few, the pairs with later rows are kept for those, which halves the work.
    n, kept, room = len(vectors), defaultdict[int, list[Ints]](list), _MOST_KEPT
    for top in range(0, n, _SCREENED_ROWS):
        left = vectors[top : top + _SCREENED_ROWS].copy()
        left[:, -2:] = left[:, :-3:-1].copy()
        found = kept.pop(top, []) if room > 0 else []
        for first in range(top if room > 0 else 0, n, _SCREENED_COLUMNS):
            reached = left @ vectors[first : first + _SCREENED_COLUMNS].T >= 0
            row, column = np.divmod(np.flatnonzero(reached), reached.shape[1])
            found.append(row * n + first + column)
        own = np.arange(len(left))
        pairs = np.sort(np.concatenate([*found, own * n + top + own]))
        if (room := room - len(pairs)) > 0:
            turned = np.sort(pairs % n * n + top + pairs // n)
            tops = np.arange(top + _SCREENED_ROWS, n, _SCREENED_ROWS)
            for later, some in zip(
                tops.tolist(), np.split(turned, np.searchsorted(turned, tops * n))[1:], strict=True
            ):
                kept[later].append(some - later * n)
        for rows in runs(len(left), 1):
            first, end = np.searchsorted(pairs, np.array([rows[0], rows[-1] + 1]) * len(vectors))
            row, column = np.divmod(pairs[first:end], len(vectors))
            yield top + rows, row - rows[0], column


class Ruler(ABC):
    @abstractmethod
    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        """From each source to each target. What lies above the limit may read as inf."""

    def either_way(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        return self.between(sources, targets, limit)

    def close_pairs(self, points: Ints, limit: float) -> Flags:
        """The whole square: which pairs have a dmin of at most the limit."""
        close = np.zeros((len(points), len(points)), np.bool_)
        for rows in runs(len(points), len(points)):
            close[rows] = self.between(points[rows], points, limit) <= limit
        return close | close.T

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        """The same in blocks. Each point is a row of one, whose columns hold all that is close."""
        for rows in runs(len(points), len(points)):
            yield rows, np.arange(len(points)), self.either_way(points[rows], points) <= limit

    def close_cells(self, cells: list[Ints], limit: float) -> Flags:
        """Which pairs of cells, the same one twice included, surely have all members close."""
        raise Rejected("these distances have no cells")

    def ball(self, centre: int, limit: float) -> Flags:
        """Which of all points have a round trip to the centre of at most the limit."""
        raise Rejected("these distances have no balls")

    def width(self, points: Ints, limit: float) -> float:
        """A bound on dmin among the points, from their distances to the first."""
        return math.inf


class Table(Ruler):
    """Distances that follow from no formula: the entries of a matrix, or a user's function."""

    def __init__(self, look_up: Callable[[Ints, Ints], Floats]) -> None:
        self.look_up = look_up

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        return self.look_up(sources, targets)

    def either_way(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        return np.minimum(self.between(sources, targets), self.between(targets, sources).T)


class Listed(Ruler):
    """A list of pairs, as a SciPy array with each in both directions. The others are far."""

    def __init__(self, pairs: Any) -> None:
        self.pairs = pairs

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        listed = self.pairs[sources][:, targets].tocoo()
        block = np.full(listed.shape, math.inf)
        block[listed.row, listed.col] = listed.data
        return block

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        among = self.pairs[points][:, points]
        for rows in runs(len(points), 1):
            starts = among.indptr[rows[0] : rows[-1] + 2]
            entries = slice(starts[0], starts[-1])
            columns, places = np.unique(among.indices[entries], return_inverse=True)
            close = np.zeros((len(rows), len(columns)), np.bool_)
            close[np.repeat(rows - rows[0], np.diff(starts)), places] = among.data[entries] <= limit
            yield rows, columns.astype(np.int64), close


class Tanimoto(Ruler):
    def __init__(self, words: Bits) -> None:
        self.words = words
        self.counts = np.bitwise_count(words).sum(axis=1, dtype=int)

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        common, there = (
            np.empty((len(sources), len(targets)), int),
            self.words[targets].view(np.uint8).T.copy(),
        )
        kind = np.min_scalar_type(self.counts[sources].max(initial=0))
        for row, here in zip(common, self.words[sources].view(np.uint8), strict=True):
            row[:] = np.bitwise_count(there[here > 0] & here[here > 0, None]).sum(0, dtype=kind)
        union = self.counts[sources, None] + self.counts[targets] - common
        return (union - common) / np.maximum(union, 1)

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        """A close pair shares at least a certain part of the bits that the two have in all."""
        if len(points) < SCREENED_POINTS or limit >= 1:
            yield from super().close_blocks(points, limit)
            return
        # The last factor is far more than all rounding in 32 bits.
        marks = (self.counts[points] * (1 - limit) / (2 - limit) * 0.999).astype(np.float32)
        for rows, ones, others in screened(self._folded(points, limit), marks):
            columns, places = np.unique(others, return_inverse=True)
            if 10 * len(ones) > len(rows) * len(columns):
                yield rows, columns, self.between(points[rows], points[columns]) <= limit
                continue
            here, there = points[rows[ones]], points[others]
            common = np.bitwise_count(self.words[here] & self.words[there]).sum(axis=1, dtype=int)
            union, close = (
                self.counts[here] + self.counts[there] - common,
                np.zeros((len(rows), len(columns)), np.bool_),
            )
            close[ones, places] = (union - common) / np.maximum(union, 1) <= limit
            yield rows, columns, close

    def _folded(self, points: Ints, limit: float) -> Float32s:
        """Counts of bits by bucket. Two points' product is at least the bits that they share.

        The commonest bits have a bucket each, and a higher limit needs more buckets.
        """
        bits, half = 64 * self.words.shape[1], 32 << min(int(5 * limit), 3)
        sample = np.unpackbits(self.words[points[:: 1 + len(points) // 999]].view(np.uint8), axis=1)
        order = np.argsort(-sample.sum(axis=0, dtype=int))
        folded = np.zeros((len(points), 2 * half + 2), np.float32)
        for top in range(0, len(points), _SCREENED_ROWS):
            some = slice(top, top + _SCREENED_ROWS)
            flags = np.unpackbits(self.words[points[some]].view(np.uint8), axis=1).take(order, 1)
            flags = np.pad(flags, ((0, 0), (0, -bits % half))).reshape(len(flags), -1, half)
            folded[some, :half], folded[some, half:-2] = flags[:, 0], flags[:, 1:].sum(axis=1)
        return folded

    def width(self, points: Ints, limit: float) -> float:
        return min(np.sort(self.between(points[:1], points)[0])[-2:].sum() * MARGIN, 1.0)


class Paths(Ruler):
    """The arcs and their reverse are SciPy arrays, in units of 1 / `scale`.

    Unless the lengths are `whole`, a path's last bits depend on the end that it is added up from.
    """

    def __init__(self, arcs: Any, scale: float, whole: bool) -> None:
        self.sides, self.scale, self.whole = (arcs, arcs.T.tocsr()), scale, whole

    def search(self, side: int, sources: Ints, limit: float, merged: bool = False) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        limit = float(limit) * self.scale * MARGIN
        return dijkstra(self.sides[side], indices=sources, limit=limit, min_only=merged)

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        return self.search(0, sources, limit)[:, targets] / self.scale

    def either_way(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        outward, inward = (self.search(side, sources, limit)[:, targets] for side in (0, 1))
        return np.minimum(outward, inward) / self.scale

    def ball(self, centre: int, limit: float) -> Flags:
        trips = sum(self.search(side, np.array([centre]), limit)[0] for side in (0, 1))
        return np.asarray(trips * (1 if self.whole else MARGIN) / self.scale <= limit)

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        lengths = self.sides[0].data
        if self.whole and len(points) >= SCREENED_POINTS and len(lengths) and lengths.all():
            unit = np.gcd.reduce(lengths.astype(np.int64))
            # Level by level, unless the levels are many or reach little.
            if limit * self.scale < _MOST_LEVELS * unit and self._reaches_far(points, limit):
                yield from self._by_levels(points, limit, int(unit))
                return
        for rows in runs(len(points), 1):
            # The searches run on the part of the graph that they can reach.
            reached = np.minimum(*(self.search(s, points[rows], limit, True) for s in (0, 1)))
            nodes, columns = map(np.flatnonzero, (reached < np.inf, reached[points] < np.inf))
            part = Paths(self.sides[0][nodes][:, nodes], self.scale, self.whole)
            sources, targets = (np.searchsorted(nodes, points[each]) for each in (rows, columns))
            lengths = part.either_way(sources, targets, limit)
            doubtful = (limit / MARGIN <= lengths) & (lengths <= limit * MARGIN) & (not self.whole)
            if len(again := np.flatnonzero(doubtful.any(axis=0))):
                outward = part.between(sources, targets[again], limit)
                lengths[:, again] = np.minimum(
                    outward, part.between(targets[again], sources, limit).T
                )
            yield rows, columns, lengths <= limit

    def _reaches_far(self, points: Ints, limit: float) -> bool:
        reached = np.isfinite(self.search(0, points[:: 1 + len(points) // 64], limit))
        return bool(reached.mean() > 0.001)

    def _by_levels(self, points: Ints, limit: float, unit: int) -> Iterator[Block]:
        """Each node has a bit for each source of a run, set once it is within so many units."""
        sides, last = [], max(u for u in range(_MOST_LEVELS + 1) if u * unit / self.scale <= limit)
        for arcs in self.sides[: 1 + bool((self.sides[0] != self.sides[1]).nnz)]:
            tails, steps = (
                np.repeat(np.arange(arcs.shape[0]), np.diff(arcs.indptr)),
                arcs.data // unit,
            )
            lengths = np.unique(steps[steps <= last]).astype(int).tolist()
            sides.append(
                [(step, tails[steps == step], arcs.indices[steps == step]) for step in lengths]
            )
        for top in range(0, len(points), _SCREENED_ROWS):
            rows = np.arange(top, min(top + _SCREENED_ROWS, len(points)))
            start = np.zeros((self.sides[0].shape[0], -(-_SCREENED_ROWS // 64)), np.uint64)
            start.view(np.uint8)[points[rows], (rows - top) // 8] = 128 >> (rows - top) % 8
            either = np.bitwise_or.reduce([_spread_bits(start, side, last) for side in sides])
            octets = either[points].view(np.uint8).T.copy()
            for some in runs(len(rows), 1):
                own = octets[some[0] // 8 : some[-1] // 8 + 1]
                columns = np.flatnonzero(own.any(axis=0))
                close = np.unpackbits(own.take(columns, 1), axis=0, count=len(some))
                yield rows[some], columns, close.view(np.bool_)

    def close_cells(self, cells: list[Ints], limit: float) -> Flags:
        close = np.zeros((len(cells), len(cells)), np.bool_)
        members, starts = np.concatenate(cells), np.cumsum([0, *map(len, cells[:-1])])
        for rows in runs(len(cells), len(members)):
            paths = (self.search(side, members[starts[rows]], limit)[:, members] for side in (0, 1))
            outward, inward = (np.maximum.reduceat(each, starts, axis=1) for each in paths)
            # Go to the cell's centre and on from there, or come to the centre and on from there.
            way_in, way_out = (side[:, rows].diagonal()[:, None] for side in (inward, outward))
            longest = np.minimum(way_in + outward, inward + way_out)
            close[rows] = longest * (1 if self.whole else MARGIN) / self.scale <= limit
        return close | close.T

    def width(self, points: Ints, limit: float) -> float:
        """Any pair can travel by the first, and its shorter way is at most half the round trip."""
        outward, inward = (
            self.search(side, points[:1], 2 * limit + 1)[0, points] for side in (0, 1)
        )
        width = min(inward.max() + outward.max(), np.sort(inward + outward)[-2:].sum() / 2)
        return float(np.floor(width) if self.whole else width * MARGIN) / self.scale


def _spread_bits(start: Bits, arcs: list[tuple[int, Ints, Ints]], last: int) -> Bits:
    """Each node's bits, with those of all that it reaches. Arcs come by length, then by tail."""
    levels, changed, everyone = (
        [start],
        [np.asarray(start.any(axis=1))],
        np.bitwise_or.reduce(start),
    )
    lacking = np.ones(len(start), np.bool_)
    for level in range(1, last + 1):
        bits, gained = levels[-1].copy(), np.zeros_like(lacking)
        for step, tails, heads in arcs:
            if step <= level and len(
                used := np.flatnonzero(changed[-step][heads] & lacking[tails])
            ):
                firsts = np.flatnonzero(np.diff(tails[used], prepend=-1))
                nodes, arriving = tails[used[firsts]], levels[-step].take(heads[used], 0)
                raised = bits[nodes] | np.bitwise_or.reduceat(arriving, firsts)
                gained[nodes] |= (raised != bits[nodes]).any(axis=1)
                bits[nodes], lacking[nodes] = raised, (raised != everyone).any(axis=1)
        levels.append(bits)
        changed.append(gained)
    return levels[-1]
