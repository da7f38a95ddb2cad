"""The heaviest set of a small graph, by a search on bitsets (Tavares, Neto and others, 2015).

Cliques use the points' worth up, which bounds a node. The kernel's step `search` does just the
same, so it needs no more work than this does.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import assign, first, intersect, remove, subtract
from ammd_opt.bitsets.rows import empty_rows, set_of, subgraph
from ammd_opt.bitsets.sparse import SparseRows, dense_rows, row_sizes
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.mis.question import Proof

MOST_POINTS = 512
_MOST_WORK = 30_000  # members of cliques
_NANOSECONDS = 15


class Searched(NamedTuple):
    """`points` are the heaviest that beat the floor, if any did. Only a `proof` says it ended."""

    points: Ints | None
    proof: Proof | None
    work: float


class _Stack(NamedTuple):
    """For each depth: its points, those to branch on with the bound of each, and how many."""

    points: Matrix[Bits]
    late: Matrix[Ints]
    bounds: Matrix[Ints]
    counts: Ints
    totals: Ints
    spare: Matrix[Bits]
    rest: Ints
    clique: Ints
    best: Ints


def heaviest_by_search(graph: SparseRows, worth: Ints, floor: int, budget: Budget) -> Searched:
    n, order = len(worth), np.argsort(row_sizes(graph), kind="stable")
    late, bounds = np.empty((2, n + 1, n), np.int64)
    counts, totals, rest, clique, best = np.full((5, n + 1), -1)
    points, spare = empty_rows(n, n + 1), empty_rows(n, 2)
    stack = _Stack(points, late, bounds, counts, totals, spare, rest, clique, best)
    stack.points[0] = set_of(np.arange(n), n)
    work = _search(subgraph(dense_rows(graph), order, budget), worth[order], floor, stack)
    found = order[stack.best[: stack.best[n]]] if stack.best[n] >= 0 else None
    proof: Proof = lambda names: iter([["search", names[order].tolist()]])  # noqa: E731
    return Searched(found, proof if work <= _MOST_WORK else None, 100_000 + _NANOSECONDS * work)


@subroutine
def _cover(conflicts: Matrix[Bits], worth: Ints, stack: _Stack, depth: int, need: int) -> int:
    """List the points that are not used up by cliques of less than `need`. Gives the work."""
    left, options, rest, clique = stack.spare[0], stack.spare[1], stack.rest, stack.clique
    assign(left, stack.points[depth])
    for point in range(len(worth)):
        rest[point] = worth[point]
    total = count = work = 0
    while first(left) >= 0:
        assign(options, left)
        size, least, point = 0, 2**62, first(options)
        while point >= 0:
            clique[size], size, least = point, size + 1, min(least, rest[point])
            intersect(options, options, conflicts[point])
            remove(options, point)
            point = first(options)
        total, work = total + least, work + size
        for point in clique[:size]:
            rest[point] -= least
            if not rest[point]:
                remove(left, point)
                stack.late[depth, count], stack.bounds[depth, count] = point, total
                count += total >= need
    stack.counts[depth] = count
    return work


@kernel
def _search(conflicts: Matrix[Bits], worth: Ints, floor: int, stack: _Stack) -> int:
    """The last entry of `best` gets the size of the best set."""
    depth = stack.totals[0] = 0
    work = _cover(conflicts, worth, stack, 0, floor + 1)
    while depth >= 0 and work <= _MOST_WORK:
        at = stack.counts[depth] - 1
        if at < 0 or stack.totals[depth] + stack.bounds[depth, at] <= floor:
            depth -= 1
            continue
        point, stack.counts[depth] = stack.late[depth, at], at
        subtract(stack.points[depth + 1], stack.points[depth], conflicts[point])
        remove(stack.points[depth], point)
        total = stack.totals[depth + 1] = stack.totals[depth] + worth[point]
        depth += 1
        if total > floor:
            floor, stack.best[len(worth)] = total, depth
            for above in range(depth):
                stack.best[above] = stack.late[above, stack.counts[above]]
        work += _cover(conflicts, worth, stack, depth, floor + 1 - total)
    return work
