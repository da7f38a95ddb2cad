"""Clique separation: growing maximal cliques that hold much of an LP solution."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, most_over, row_of, sum_over, where_above, where_equal
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    SparseRows,
    first_points,
    narrow,
    per_point,
    point_at,
    row_count,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Float32s, Ints
from ammd_opt.core.compiling import kernel, subroutine

# A crowded neighbourhood's weight is gathered on about this many of its points.
_VOTERS = 100


class _Work(NamedTuple):
    weights: Float32s
    votes: Float32s  # the gathered weights
    kept: Float32s  # for each candidate, the votes that stay if it joins
    candidates: Ints
    clique: Ints  # a mask for each tile
    blank: Ints
    stamped: Ints  # for each tile, some point and its neighbours there


class CliqueSeparation:
    def __init__(self, graph: SparseRows) -> None:
        n = row_count(graph)
        self._graph = graph
        self._scratch = (
            per_point(n, np.float32),
            per_point(n, np.float32),
            *np.zeros((4, tile_count(n)), np.int64),
        )

    def around(self, seeds: SparseRows, weights: Float32s) -> SparseRows:
        """A maximal clique for each row of seeds, with as many of its points as conflict."""
        graph, firsts = self._graph, first_points(seeds)
        room = int((graph.starts[firsts + 1] - graph.starts[firsts]).sum())
        cliques = SparseRows(np.zeros_like(seeds.starts), np.empty(room, np.int64))
        _grow(graph, seeds, _Work(weights, *self._scratch), cliques)
        return SparseRows(cliques.starts, cliques.entries[: cliques.starts[-1]])


def singletons(points: Ints) -> SparseRows:
    return SparseRows(np.arange(len(points) + 1), points >> 5 << 32 | 1 << (points & 31))


@subroutine
def _gather_votes(graph: SparseRows, work: _Work, candidates: Ints) -> None:
    share = sum_over(work.weights, candidates, 0.0) / _VOTERS
    held = np.float32(0.0)
    for entry in candidates:
        for lane in range(tile_of(entry) * 32, tile_of(entry) * 32 + 32):
            work.votes[np.uint64(lane)] = work.kept[np.uint64(lane)] = 0.0
    for entry in candidates:
        mask = where_above(work.weights, entry, 0.0)
        while mask:
            voter = point_at(entry, mask)
            mask &= mask - 1
            held += work.weights[voter]
            if held >= share:
                work.votes[voter], held = held, np.float32(0.0)
                add_to(work.kept, row_of(graph, voter), work.votes[voter])


@subroutine
def _admit(graph: SparseRows, work: _Work, candidates: Ints, point: int) -> int:
    """Put a candidate into the clique, and return how many entries of candidates remain."""
    work.clique[point >> 5] |= 1 << (point & 31)
    size = 0
    for entry in row_of(graph, point):
        work.stamped[tile_of(entry)] = point << 32 | entry & WHOLE_TILE
    for entry in candidates:
        near = work.stamped[tile_of(entry)]
        lost = entry & WHOLE_TILE & ~(near if near >> 32 == point else 0)
        if lost:
            voters = where_above(work.votes, entry & ~WHOLE_TILE | lost, 0.0)
            while voters:
                voter = point_at(entry, voters)
                voters &= voters - 1
                add_to(work.kept, row_of(graph, voter), -work.votes[voter])
        candidates[size] = entry & ~lost & ~work.clique[tile_of(entry)]
        size += candidates[size] & WHOLE_TILE != 0
    return size


@kernel
def _grow(graph: SparseRows, seeds: SparseRows, work: _Work, cliques: SparseRows) -> None:
    """The candidates conflict with all of the clique. The one that keeps most votes joins next."""
    end = 0
    for index in range(len(seeds.starts) - 1):
        seed = row_of(seeds, index)
        near = row_of(graph, point_at(seed[0], seed[0]))
        for place in range(len(near)):
            work.candidates[place] = near[place]
        size = len(near)
        for entry in seed:
            mask = entry & WHOLE_TILE
            while mask:
                point, bit = point_at(entry, mask), mask & -mask
                mask ^= bit
                for candidate in work.candidates[:size]:
                    if tile_of(candidate) == tile_of(entry) and candidate & bit:
                        work.clique[tile_of(entry)] |= bit
                        size = narrow(work.candidates[:size], row_of(graph, point), work.blank)
                        break
        _gather_votes(graph, work, work.candidates[:size])
        point = point_at(seed[0], seed[0])
        while True:
            size = _admit(graph, work, work.candidates[:size], point)
            if size == 0:
                break
            most = most_over(work.kept, work.candidates[:size], -np.inf)
            for entry in work.candidates[:size]:
                best = where_equal(work.kept, entry, most)
                if best:
                    point = point_at(entry, best)
                    break
        for entry in near:
            if work.clique[tile_of(entry)]:
                cliques.entries[end] = entry & ~WHOLE_TILE | work.clique[tile_of(entry)]
                work.clique[tile_of(entry)] = 0
                end += 1
        cliques.starts[index + 1] = end
