"""Conflicts between points in few dimensions, or between cells of them, from a k-d tree."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE, most_over, where_below
from ammd_opt.bitsets.sparse import WHOLE_TILE, Lists, SparseRows, lists_of, starts_of, tile_count
from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.core.locks import cached_property
from ammd_opt.spaces.index.neighbours import ClosePairs, Neighbours
from ammd_opt.spaces.points.bands import first_norm, norm_band
from ammd_opt.spaces.points.crowds import Crowds
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.spans import norms_to_tile
from ammd_opt.spaces.points.tree import BoxTree, box_tree, node_after, norm_to_node

_ENTRIES_PER_CALL = 2**16
_FIRST_DETAIL, _FINEST_DETAIL = 5, 12
# Halving the cells seldom makes their graph less than this much larger.
_LEAST_GROWTH = 1.5


class TreeNeighbours(Neighbours):
    """`points` must be in k-d order, and `places` are theirs.

    With `starts`, a vertex is a cell: a run of them, named by its first. Two cells conflict only if
    the far corners of their boxes do, so a bound for their graph holds for the points.
    """

    distances: PointDistances
    lists_whole_rows, sampled_rows, strip_rows = True, 1_024, 64 * TILE

    def __init__(
        self,
        distances: PointDistances,
        points: Ints,
        places: Floats,
        starts: Ints | None,
        budget: Budget,
    ) -> None:
        super().__init__(distances, points if starts is None else points[starts[:-1]], budget)
        self.cells = None if starts is None else Lists(starts, points)
        low = high = places
        if starts is not None:
            low, high = (ends.reduceat(places, starts[:-1]) for ends in (np.minimum, np.maximum))
        self._tree = box_tree(low, high, distances.metric.norm)
        self._sizes: dict[int, float] = {}  # the last estimate for the cells of each detail

    def close_pairs(
        self, vertices: Ints, threshold: float, end: int, reach: float = 0.0
    ) -> ClosePairs:
        metric, n, vertices = self.distances.metric, len(self.points), vertices[: self.strip_rows]
        sure, reach = norm_band(metric, threshold)
        if self.cells is not None:
            sure = reach = first_norm(metric, threshold)
        starts, doubtful = np.zeros(len(vertices) + 1, np.int64), np.zeros(len(vertices), np.bool_)
        rows = SparseRows(starts, np.empty(tile_count(n) + _ENTRIES_PER_CALL, np.int64))
        listing = _Listing(sure, reach, rows, doubtful, longest := np.zeros(1))
        box, near = np.empty((2, len(self._tree.low))), np.empty(tile_count(n) + 1, np.int64)
        done = _list(self._tree, n, vertices, listing, box, np.empty(TILE), near)
        rows = SparseRows(starts[: done + 1], rows.entries[: starts[done]])
        for at in np.flatnonzero(doubtful).tolist():
            self._settle(rows.entries[starts[at] : starts[at + 1]], vertices[at], threshold)
        if doubtful.any():
            filled = rows.entries & WHOLE_TILE != 0
            rows = SparseRows(starts_of(filled)[rows.starts], rows.entries[filled])
        work = 312 * done + 40 * len(rows.entries) + 100_000 * doubtful.sum()
        return ClosePairs(rows, float(metric.bound(longest)[0]), float(work))

    def _settle(self, row: Ints, vertex: int, threshold: float) -> None:
        """Measure a row that may hold too much, and take out what does not conflict."""
        others = lists_of(SparseRows(np.array([0, len(row)]), row)).members
        measured = self.distances.block(self.points[vertex, None], self.points[others])[0]
        apart = others[(measured >= threshold) & (others != vertex)]
        np.bitwise_xor.at(row, np.searchsorted(row >> TILE, apart // TILE), 1 << apart % TILE)

    def coarsened(
        self, threshold: float, most_entries: int, group_of: Ints | None
    ) -> Generator[float, None, Neighbours | None]:
        """About the finest cells whose graph fits."""
        fitting = [detail for detail, size in list(self._sizes.items()) if size <= most_entries]
        detail, best, tried = max(fitting, default=_FIRST_DETAIL), None, set()
        while 0 <= detail <= _FINEST_DETAIL and detail not in tried:
            tried.add(detail)
            cut = self._crowds.cut(threshold, detail, group_of)
            cells = TreeNeighbours(self.distances, *cut, self.budget)
            size = self._sizes[detail] = cells.estimated_entries(threshold)
            yield 100 * len(self.points)
            if size <= most_entries:
                best = cells
                if self._sizes.get(detail + 1, _LEAST_GROWTH * size) > most_entries:
                    break
            detail += 1 if size <= most_entries else -1
        return best

    @cached_property
    def _crowds(self) -> Crowds:
        return Crowds(self.distances, self.points)


class _Listing(NamedTuple):
    """Rows in the making. One with a norm from `sure` up to `reach` is doubtful."""

    sure: float
    reach: float
    rows: SparseRows
    doubtful: Flags
    longest: Floats


@kernel
def _list(
    tree: BoxTree,
    n: int,
    vertices: Ints,
    out: _Listing,
    box: Matrix[Floats],
    norms: Floats,
    near: Ints,
) -> int:
    """Returns for how many vertices the entries lasted. The last of `near` is scratch."""
    (starts, entries), leaves, size, searched, found = out.rows, len(tree.node_low) // 2, 0, -1, 0
    for at in range(len(vertices)):
        vertex, tile = vertices[at], vertices[at] >> 5
        for axis in range(len(tree.low)):
            box[0, axis], box[1, axis] = tree.low[axis, vertex], tree.high[axis, vertex]
        if tile != searched:
            # The vertices of one tile share a walk of the tree.
            low, high, searched, found, node = box[0], box[1], -1, 0, 1
            if vertices[min(at + 1, len(vertices) - 1)] >> 5 == tile:
                low, high = tree.node_low[leaves + tile], tree.node_high[leaves + tile]
                searched = tile
            while node:
                if norm_to_node(tree, low, high, node) > out.reach:
                    node = node_after(node)
                elif node < leaves:
                    node *= 2
                else:
                    # An infinite reach comes to the empty leaves too.
                    if node - leaves < len(near) - 1:
                        near[found] = node - leaves
                        found += 1
                    node = node_after(node)
        if size + found > len(entries):
            return at
        for other in near[:found]:
            norms_to_tile(tree, box[0], box[1], other, norms)
            present = WHOLE_TILE >> max(other * TILE + TILE - n, 0)
            mask = near[-1] = where_below(norms, present, out.reach)
            out.doubtful[at] |= where_below(norms, mask, out.sure) != mask
            if where_below(norms, mask, out.longest[0]) != mask:
                out.longest[0] = most_over(norms, near[-1:], out.longest[0])
            mask |= (other == tile) << (vertex & 31)
            entries[size] = other << 32 | mask
            size += mask != 0
        starts[at + 1] = size
    return len(vertices)
