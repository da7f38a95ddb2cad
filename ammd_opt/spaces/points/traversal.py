"""Farthest-first traversal in a k-d tree, where a pick costs far less than a row of distances."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.ordering import kd_order
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import (
    MARKED,
    NO_OWNER,
    Clusters,
    Picks,
    Traversal,
    is_open,
    take,
)
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES, UNDERFLOW
from ammd_opt.spaces.points.tree import (
    BoxTree,
    box_tree,
    nearest_norms,
    node_after,
    norm_to_node,
    norms_to_tile,
)


class TreeTraversal(Traversal):
    """Its gaps are norms, and lie in the tree.

    When the centres leave no point further away than r, each lies within r of a centre or of a
    fixed point. So the clusters are at most 2r wide, unless quotas made it pass over a point.
    """

    def __init__(self, distances: PointDistances, rows: Rows, pool: Pool) -> None:
        super().__init__(rows, pool.points, pool.ceiling)
        self._distances, self._fixed = distances, pool.fixed
        self.exact, self._reach = False, math.inf

    def fill(self, picks: Picks, first: int, budget: Budget) -> None:
        distances, need = self._distances, len(picks.points)
        points = self.points[kd_order(distances.places(self.points))]
        places, gaps = distances.places(points), np.full(len(points), math.inf)
        if len(self._fixed):
            gaps = nearest_norms(distances, self._fixed, points, budget).distance
        tree = box_tree(places, places, distances.metric.norm)
        gaps = np.pad(gaps, (0, -len(points) % TILE), constant_values=MARKED)
        leaves = len(tree.node_low) // 2
        widest = np.full(2 * leaves, MARKED)
        widest[leaves:][: len(gaps) // TILE] = gaps.reshape(-1, TILE).max(axis=1)
        for size in (leaves >> level for level in range(1, leaves.bit_length())):
            widest[size : 2 * size] = widest[2 * size : 4 * size].reshape(-1, 2).max(axis=1)
        state = _Tree(tree, places, points, gaps, widest, np.empty(TILE))
        first = -1 if first < 0 else int((points == first).argmax())
        try:
            while (made := int(picks.made[0])) < need:
                budget.check()
                _traverse(state, picks, first, min(made + 16 + made // 8, need))
        finally:
            if made := int(picks.made[0]):
                self.centres, self._reach = picks.points[: made - 1].tolist(), picks.gaps[made - 1]
            picks.gaps[:] = distances.metric.finish(picks.gaps)

    def clusters(self, budget: Budget) -> Clusters:
        distances, points, centres = self._distances, self.points, np.array(self.centres, np.int64)
        width = (4 if distances.metric.norm == SQUARES else 2) * float(self._reach) * MARGIN
        bound = float(distances.metric.bound(np.array([width + UNDERFLOW]))[0])
        needed = points[self.ceiling[points] > bound]

        def owners() -> Ints:
            numbers = np.full(distances.n, NO_OWNER)
            if len(centres):
                numbers[needed] = nearest_norms(distances, centres, needed, Budget()).source
            numbers[centres] = np.arange(len(centres))
            return numbers[points]

        return Clusters(bound if self._reach < math.inf else math.inf, centres, owners)


class _Tree(NamedTuple):
    """`widest` has the largest gap below each node."""

    boxes: BoxTree
    places: Matrix[Floats]
    points: Ints
    gaps: Floats
    widest: Floats
    norms: Floats


@subroutine
def _refresh(tree: _Tree, tile: int) -> None:
    node, widest = len(tree.widest) // 2 + tile, MARKED
    for gap in tree.gaps[tile * TILE : tile * TILE + TILE]:
        widest = max(widest, gap)
    while node and tree.widest[node] != widest:
        tree.widest[node] = widest
        widest, node = max(widest, tree.widest[node ^ 1]), node >> 1


@kernel
def _traverse(tree: _Tree, picks: Picks, first: int, end: int) -> None:
    """A new pick changes no gap below a node that is further from it than its widest one."""
    leaves, gaps = len(tree.widest) // 2, tree.gaps
    while picks.made[0] < end:
        node = 1
        while node < leaves:
            node = 2 * node + (tree.widest[2 * node] < tree.widest[node])
        vertex = (node - leaves) * TILE
        while gaps[vertex] < tree.widest[node]:
            vertex += 1
        if first >= 0 and picks.made[0] == 0:
            vertex = first
        gap, gaps[vertex] = gaps[vertex], MARKED
        _refresh(tree, vertex // TILE)
        # A group that has closed stays closed.
        node = int(is_open(picks, tree.points[vertex]))
        if node:
            take(picks, tree.points[vertex], gap)
        here = tree.places[vertex]
        while node:
            if norm_to_node(tree.boxes, here, here, node) >= tree.widest[node]:
                node = node_after(node)
            elif node < leaves:
                node *= 2
            else:
                norms_to_tile(tree.boxes, here, here, node - leaves, tree.norms)
                lanes = gaps[(node - leaves) * TILE :]
                for lane in range(TILE):
                    lanes[lane] = min(lanes[lane], tree.norms[lane])
                _refresh(tree, node - leaves)
                node = node_after(node)
