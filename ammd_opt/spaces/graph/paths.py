"""Shortest-path kernels."""

import math
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.searches import Search, Searches, lower_labels

_ARCS_PER_TASK = 2**19
# With an arc for this share of all pairs, vector operations on whole rows beat a heap.
_DENSE = 0.1
_PIVOTS = 32
_SUMS_PER_TASK = 2**24
_ARCS = "i8[::1], i8[::1], f8[::1]"


def _minimum(_context: Any, _one: Any, _other: Any) -> Any:
    """`min` for floats that are not NaN. Storing a plain `min` becomes a slow masked store."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        shape = ir.FunctionType(double, [double, double])
        minimum = builder.module.declare_intrinsic("llvm.minnum", [double], shape)
        return builder.call(minimum, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), emit


lesser: Any = intrinsic(_minimum)


def search_rows(
    searches: Searches, arcs: Arcs, sources: Ints, limit: float, rows: Floats, places: Ints
) -> None:
    """Write the path lengths from `sources[i]` to `rows[places[i]]`."""
    with searches.room() as search:
        for source, place in zip(sources.tolist(), places.tolist(), strict=True):
            rows[place].fill(math.inf)
            if searches.unit_lengths:
                _breadth_first(arcs.starts, arcs.heads, source, limit, rows[place], search.queue)
            else:
                _search(search, arcs, source, limit, rows[place])


def all_pairs(
    searches: Searches, arcs: Arcs, exact_sums: bool, matrix: Floats, budget: Budget
) -> None:
    """Search from some nodes, and derive the other rows from their neighbours' rows."""
    n = len(matrix)
    degrees = np.diff(arcs.starts)
    if exact_sums and len(arcs.heads) > _DENSE * n * n:
        _floyd_warshall(arcs, matrix, budget)
        return
    order = np.argsort(degrees, kind="stable")
    levels = np.zeros(n, np.int64)
    # A derived row adds up each path from its far end, which only exact sums can hide.
    if exact_sums:
        _assign_levels(arcs.starts, arcs.heads, order, levels, np.zeros(n, np.bool_))
    size = max(1, _ARCS_PER_TASK // (len(arcs.heads) + n))

    def tasks(level: int, size: int) -> list[Ints]:
        nodes = np.flatnonzero(levels == level)
        return [nodes[first : first + size] for first in range(0, len(nodes), size)]

    budget.share(
        lambda nodes: search_rows(searches, arcs, nodes, math.inf, matrix, nodes),
        tasks(0, size),
    )
    for level in range(1, levels.max() + 1):
        budget.share(lambda nodes: _derive_rows(*arcs, nodes, matrix), tasks(level, 16 * size))


def _floyd_warshall(arcs: Arcs, matrix: Floats, budget: Budget) -> None:
    """A few pivots at a time: their own rows first, then each other row while it is in cache."""
    n = len(matrix)
    for node, row in enumerate(matrix):
        own = slice(arcs.starts[node], arcs.starts[node + 1])
        row.fill(math.inf)
        row[arcs.heads[own]], row[node] = arcs.lengths[own], 0.0
    height = max(1, _SUMS_PER_TASK // (_PIVOTS * n))
    for first in range(0, n, _PIVOTS):
        pivots = matrix[first : first + _PIVOTS]
        for place in range(len(pivots)):
            _relax(pivots, pivots[place : place + 1].copy(), first + place)
        strips = [matrix[top : top + height] for top in range(0, n, height)]
        budget.share(partial(_relax, pivots=pivots.copy(), first=first), strips)


@kernel("void(f8[:, ::1], f8[:, ::1], i8)")
def _relax(rows: Floats, pivots: Floats, first: int) -> None:
    """Let paths pass through the nodes from `first` on, whose rows are `pivots`."""
    for node in range(len(rows)):
        row = rows[node]
        for place in range(len(pivots)):
            length, onward = row[first + place], pivots[place]
            for target in range(len(row)):
                row[target] = lesser(row[target], length + onward[target])


@kernel("void(i8[::1], i8[::1], i8[::1], i8[::1], b1[::1])")
def _assign_levels(starts: Ints, heads: Ints, order: Ints, levels: Ints, needed: Flags) -> None:
    """A node of level 1 or more leads only to nodes of lower levels; level 0 is searched."""
    for node in order:
        if not needed[node]:
            level = 1
            for arc in range(starts[node], starts[node + 1]):
                level = max(level, levels[heads[arc]] + 1)
                needed[heads[arc]] = True
            levels[node] = level


@kernel(f"void({_ARCS}, i8[::1], f8[:, ::1])")
def _derive_rows(starts: Ints, heads: Ints, lengths: Floats, nodes: Ints, matrix: Floats) -> None:
    for node in nodes:
        row = matrix[node]
        for target in range(len(row)):
            row[target] = math.inf
        for arc in range(starts[node], starts[node + 1]):
            length, onward = lengths[arc], matrix[heads[arc]]
            for target in range(len(row)):
                row[target] = lesser(row[target], length + onward[target])
        row[node] = 0.0


@kernel("void(i8[::1], i8[::1], i8, f8, f8[::1], i8[::1])")
def _breadth_first(
    starts: Ints, heads: Ints, source: int, limit: float, row: Floats, queue: Ints
) -> None:
    row[source], queue[0] = 0.0, source
    front, back = 0, 1
    while front < back and row[queue[front]] < limit:
        node = queue[front]
        front += 1
        length = row[node] + 1.0
        for head in heads[starts[node] : starts[node + 1]]:
            # Written without a branch, which the processor could not predict.
            known = row[head]
            queue[back] = head
            back += known > length
            row[head] = min(known, length)


@kernel
def _search(search: Search, arcs: Arcs, source: int, limit: float, row: Floats) -> None:
    lower_labels(search, arcs, source, limit, row, row, -1.0)
