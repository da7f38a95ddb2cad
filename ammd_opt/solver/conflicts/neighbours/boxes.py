"""Conflicts between points in few dimensions, or between cells of them, from a k-d tree."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE, most_over, where_below
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    Lists,
    SparseRows,
    lists_of,
    some_rows,
    subgraph,
    tile_count,
)
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.solver.conflicts.neighbours.source import Conflicts
from ammd_opt.spaces.points.bands import first_norm, norm_band
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.tree import (
    BoxTree,
    box_tree,
    node_after,
    norm_to_node,
    norms_to_tile,
)

_TILES_PER_CALL = 64
_SAMPLED_TILES = 48


class BoxNeighbours:
    """`points` must be in k-d order, and `places` are theirs.

    With `starts`, a vertex is a cell: a run of them, named by its first. Two cells conflict only if
    the far corners of their boxes do, so a bound for their graph holds for the points.
    """

    def __init__(
        self, distances: PointDistances, points: Ints, places: Floats, starts: Ints | None = None
    ) -> None:
        self._distances = distances
        self.cells = None if starts is None else Lists(starts, points)
        self.points = points if starts is None else points[starts[:-1]]
        low = high = places
        if starts is not None:
            low, high = (ends.reduceat(places, starts[:-1]) for ends in (np.minimum, np.maximum))
        self._tree = box_tree(low, high, distances.metric.norm)

    def conflicts(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        n, metric = len(self.points), self._distances.metric
        tiles = np.arange(tile_count(n))
        if n * len(tiles) > room and self.estimated_entries(threshold) > room:
            return None
        listing = self._listing(threshold, min(room, n * len(tiles)))
        for first in range(0, len(tiles), _TILES_PER_CALL):
            before, some = int(listing.size[0]), tiles[first : first + _TILES_PER_CALL]
            if not _list(self._tree, some, listing):
                return None
            yield 10_000 * len(some) + 100 * (int(listing.size[0]) - before)
        graph = SparseRows(listing.starts, listing.entries[: listing.size[0]])
        for vertex in np.flatnonzero(listing.doubtful).tolist():
            self._settle(graph, vertex, threshold)
            yield 100_000
        if listing.doubtful.any():
            graph = subgraph(graph, np.arange(n))  # without the entries that are now empty
        longest = min(float(metric.bound(listing.longest)[0]), math.nextafter(threshold, 0))
        return Conflicts(graph, self.points, longest, self.cells)

    def _settle(self, graph: SparseRows, vertex: int, threshold: float) -> None:
        """Measure a row that may hold too much, and take out what does not conflict."""
        others = lists_of(some_rows(graph, np.array([vertex]))).members
        measured = self._distances.block(self.points[vertex, None], self.points[others])[0]
        apart = others[(measured >= threshold) & (others != vertex)]
        row = graph.entries[graph.starts[vertex] : graph.starts[vertex + 1]]
        np.bitwise_xor.at(row, np.searchsorted(row >> TILE, apart // TILE), 1 << apart % TILE)

    def estimated_entries(self, threshold: float) -> float:
        tiles = tile_count(len(self.points))
        sample = np.arange(0, tiles, -(-tiles // _SAMPLED_TILES))
        listing = self._listing(threshold, len(sample) * TILE * tiles)
        _list(self._tree, sample, listing)
        return float(listing.size[0] * tiles / len(sample))

    def _listing(self, threshold: float, room: int) -> "_Listing":
        n, dimension = len(self.points), len(self._tree.low)
        sure, reach = norm_band(self._distances.metric, threshold)
        if self.cells is not None:
            sure = reach = first_norm(self._distances.metric, threshold)
        return _Listing(
            sure=sure,
            reach=reach,
            starts=np.zeros(n + 1, np.int64),
            entries=np.empty(room, np.int64),  # pages that are not written cost no memory
            size=np.zeros(1, np.int64),
            doubtful=np.zeros(n, np.bool_),
            longest=np.zeros(1),
            near=np.empty(tile_count(n), np.int64),
            low=np.empty(dimension),
            high=np.empty(dimension),
            norms=np.empty(TILE),
            hits=np.empty(1, np.int64),
        )


class _Listing(NamedTuple):
    """A graph in the making. A row with a norm from `sure` up to `reach` is doubtful."""

    sure: float
    reach: float
    starts: Ints
    entries: Ints
    size: Ints
    doubtful: Flags
    longest: Floats
    near: Ints
    low: Floats
    high: Floats
    norms: Floats
    hits: Ints


@kernel
def _list(tree: BoxTree, tiles: Ints, out: _Listing) -> bool:
    """Add the rows of these tiles' boxes. False if there is no room."""
    n, leaves, size = len(out.doubtful), len(tree.node_low) // 2, out.size[0]
    for tile in tiles:
        found, node = 0, 1
        low, high = tree.node_low[leaves + tile], tree.node_high[leaves + tile]
        while node:
            if norm_to_node(tree, low, high, node) > out.reach:
                node = node_after(node)
            elif node < leaves:
                node *= 2
            else:
                # An infinite reach comes to the empty leaves too.
                if node - leaves < len(out.near):
                    out.near[found] = node - leaves
                    found += 1
                node = node_after(node)
        for vertex in range(tile * TILE, min(tile * TILE + TILE, n)):
            if size + found > len(out.entries):
                return False
            for axis in range(len(out.low)):
                out.low[axis], out.high[axis] = tree.low[axis, vertex], tree.high[axis, vertex]
            for other in out.near[:found]:
                if norm_to_node(tree, out.low, out.high, leaves + other) > out.reach:
                    continue
                norms_to_tile(tree, out.low, out.high, other, out.norms)
                present = WHOLE_TILE >> max(other * TILE + TILE - n, 0)
                mask = out.hits[0] = where_below(out.norms, present, out.reach)
                out.doubtful[vertex] |= where_below(out.norms, mask, out.sure) != mask
                if where_below(out.norms, mask, out.longest[0]) != mask:
                    out.longest[0] = most_over(out.norms, out.hits, out.longest[0])
                mask |= (other == tile) << (vertex & 31)
                out.entries[size] = other << 32 | mask
                size += mask != 0
            out.starts[vertex + 1] = size
    out.size[0] = size
    return True
