"""A k-d tree whose leaves are tiles of 32 points."""

from typing import NamedTuple, TypeGuard

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import tile_count
from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import LARGEST, SQUARES

# Past this a tree prunes too little to beat measuring all pairs.
_MOST_DIMENSIONS = 8


class BoxTree(NamedTuple):
    """Boxes in k-d order, one row an axis and padded to whole tiles. A point is its own box.

    Node 1 is the root, node i has the children 2i and 2i + 1, and the last half are the tiles.
    """

    low: Matrix[Floats]
    high: Matrix[Floats]
    node_low: Matrix[Floats]  # one row a node
    node_high: Matrix[Floats]
    norm: int


def has_tree(distances: Distances) -> TypeGuard[PointDistances]:
    return (
        isinstance(distances, PointDistances)
        and distances.metric.has_boxes
        and distances.dimension <= _MOST_DIMENSIONS
    )


def kd_order(places: Floats) -> Ints:
    """An order in which each aligned run of 2^j points is a node of a k-d tree."""
    order = np.arange(len(places))
    _sort_by_halves(np.array(places, np.float64, order="C"), order)
    return order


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
def norms_to_tile(tree: BoxTree, low: Floats, high: Floats, tile: int, norms: Floats) -> None:
    """Between the far corners of a box and of each box of the tile. For points, their norm."""
    for lane in range(TILE):
        norms[lane] = 0.0
    for axis in range(len(low)):
        lows, highs = tree.low[axis, tile * TILE :], tree.high[axis, tile * TILE :]
        bottom, top, norm = low[axis], high[axis], tree.norm
        for lane in range(len(norms)):
            span = max(highs[lane] - bottom, top - lows[lane])
            norms[lane] = with_term(norms[lane], span, norm)


@subroutine
def node_after(node: int) -> int:
    """The next node of a depth-first walk that passes over this one's children, or 0 at the end."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


@subroutine
def _widest_axis(places: Matrix[Floats]) -> int:
    widest, most = 0, -1.0
    for axis in range(places.shape[1]):
        low = high = places[0, axis]
        for row in range(len(places)):
            low, high = min(low, places[row, axis]), max(high, places[row, axis])
        if high - low > most:
            widest, most = axis, high - low
    return widest


@kernel
def _sort_by_halves(places: Matrix[Floats], order: Ints) -> None:
    """Quickselect splits each aligned run at its middle, across its widest axis."""
    n, half = len(order), 1
    while 2 * half < n:
        half *= 2
    while half:
        for first in range(0, n - half, 2 * half):
            left, middle, right = first, first + half, min(first + 2 * half, n) - 1
            axis = _widest_axis(places[left : right + 1])
            while left < right:
                # A pivot from a scrambled place keeps sorted and repeating inputs linear.
                pivot = places[left + (left * 40503 + right * 9973) % (right - left + 1), axis]
                up, down = left, right
                while up <= down:
                    while places[up, axis] < pivot:
                        up += 1
                    while places[down, axis] > pivot:
                        down -= 1
                    if up <= down:
                        order[up], order[down] = order[down], order[up]
                        for each in range(places.shape[1]):
                            places[up, each], places[down, each] = (
                                places[down, each],
                                places[up, each],
                            )
                        up, down = up + 1, down - 1
                left, right = (up if down < middle else left), (down if middle < up else right)
        half //= 2
