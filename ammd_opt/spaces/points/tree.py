"""A k-d tree whose leaves are tiles of 32 points."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import tile_count
from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.ordering import kd_order
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import LARGEST, SQUARES
from ammd_opt.spaces.points.spans import norms_to_tile

# Past this a tree prunes too little to beat measuring all pairs.
TREE_DIMENSIONS = 8
_POINTS_PER_TASK = 2**12


class BoxTree(NamedTuple):
    """Boxes in k-d order, one row an axis and padded to whole tiles. A point is its own box.

    Node 1 is the root, node i has the children 2i and 2i + 1, and the last half are the tiles.
    """

    low: Matrix[Floats]
    high: Matrix[Floats]
    node_low: Matrix[Floats]  # one row a node
    node_high: Matrix[Floats]
    norm: int


def suits_a_tree(distances: PointDistances) -> bool:
    return distances.metric.has_boxes and distances.dimension <= TREE_DIMENSIONS


def nearest_norms(
    distances: PointDistances, sources: Ints, points: Ints, budget: Budget
) -> Nearest:
    """As `Index.nearest`, in norms. The runner-up is the next norm that is larger."""
    order = kd_order(distances.places(sources), budget)
    places, found = distances.places(sources[order]), Nearest.unreached(sources, points)
    tree = box_tree(places, places, distances.metric.norm)
    names = np.array([order, sources[order]])

    def search(part: slice) -> None:
        some = found.of(part)
        _nearest(tree, names, distances.places(points[part]), points[part], some, np.empty(TILE))

    budget.share(search, list(row_blocks(len(points), 1, _POINTS_PER_TASK)))
    return found


def box_tree(low: Floats, high: Floats, norm: int) -> BoxTree:
    """`low` and `high` have a row for each box. Padding repeats the last one."""
    tiles = tile_count(len(low))
    leaves = 1 << (tiles - 1).bit_length()
    sides: list[Floats] = []
    nodes: list[Floats] = []
    for corners, outer, empty in ((low, np.minimum, np.inf), (high, np.maximum, -np.inf)):
        padded = np.pad(corners.T, ((0, 0), (0, tiles * TILE - len(low))), "edge")
        sides.append(sides[0] if sides and high is low else np.ascontiguousarray(padded))
        node = np.full((2 * leaves, low.shape[1]), empty)
        node[leaves : leaves + tiles] = outer.reduce(padded.reshape(-1, tiles, TILE), axis=2).T
        for size in (leaves >> level for level in range(1, leaves.bit_length())):
            children = node[2 * size : 4 * size]
            node[size : 2 * size] = outer(children[::2], children[1::2])
        nodes.append(node)
    return BoxTree(sides[0], sides[1], nodes[0], nodes[1], norm)


@subroutine
def with_term(total: float, gap: float, norm: int) -> float:
    """One coordinate more. Rounding is monotone, so a smaller gap never gives a larger norm."""
    if norm == LARGEST:
        return max(total, gap)
    return total + (gap * gap if norm == SQUARES else gap)


@subroutine
def norm_to_node(tree: BoxTree, low: Floats, high: Floats, node: int) -> float:
    """No point of the box is nearer than this to a point of the node."""
    total = 0.0
    for axis in range(len(low)):
        gap = max(tree.node_low[node, axis] - high[axis], low[axis] - tree.node_high[node, axis])
        total = with_term(total, max(gap, 0.0), tree.norm)
    return total


@subroutine
def node_after(node: int) -> int:
    """The next node of a depth-first walk that passes over this one's children, or 0 at the end."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


@kernel
def _nearest(
    tree: BoxTree,
    names: Matrix[Ints],
    places: Matrix[Floats],
    points: Ints,
    found: Nearest,
    norms: Floats,
) -> None:
    """`names` has each box's number and point. The likeliest tile goes first, to prune others."""
    leaves, (numbers, sources) = len(tree.node_low) // 2, (names[0], names[1])
    for at in range(len(points)):
        here, home, least, second = places[at], 1, np.inf, np.inf
        while home < leaves:
            left = norm_to_node(tree, here, here, 2 * home)
            home = 2 * home + (norm_to_node(tree, here, here, 2 * home + 1) < left)
        node, at_home = home, True
        while node and least > 0:
            if not at_home and (node == home or norm_to_node(tree, here, here, node) >= second):
                node = node_after(node)
            elif node < leaves:
                node *= 2
            else:
                first = (node - leaves) * TILE
                norms_to_tile(tree, here, here, node - leaves, norms)
                for lane in range(min(TILE, len(numbers) - first)):
                    norm = norms[lane]
                    if norm < second and norm != least and sources[first + lane] != points[at]:
                        if norm < least:
                            found.source[at] = numbers[first + lane]
                        least, second = min(least, norm), max(least, norm)
                node, at_home = (1 if at_home else node_after(node)), False
        found.distance[at], found.runner_up[at] = least, second
