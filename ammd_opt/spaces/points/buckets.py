"""A k-d tree of buckets, quick to build: each box is cut in the middle, in one pass."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Int32s, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.points.distances import PointDistances

ROOT = 1
START, END, CHILD, PARENT = range(4)
BUCKET = 256  # points at most

_SMALLEST = 16
_TERMS_PER_PART = 2**15
_POINTS_PER_CALL = 2**21


class Buckets(NamedTuple):
    """Each node holds a run of the table's columns. Siblings are an even node and the next one."""

    table: Matrix[Floats]  # a column a point: its coordinates, and last its number
    nodes: Matrix[Int32s]  # CHILD is 0 for a bucket. The END of row 0 counts the rows in use.
    boxes: Matrix[Floats]  # a row a node: the low and the high end of each axis


def bucket_tree(distances: PointDistances, points: Ints, budget: Budget) -> Buckets:
    n, dimension = len(points), distances.dimension
    table, most = np.empty((dimension + 1, n)), 2 * (n // _SMALLEST + 1)
    for part in row_blocks(n, dimension, _TERMS_PER_PART):
        budget.check()
        table[:-1, part] = distances.embedded.take(points[part], axis=0).T
        table[-1, part] = points[part]
    nodes, boxes = np.zeros((most, 4), np.int32), np.empty((most, 2 * dimension))
    nodes[0, END], nodes[ROOT, END] = 2, n
    node, strays = ROOT, np.empty(n + 1, np.int32)
    while node:
        budget.check()
        node = _grow(Buckets(table, nodes, boxes), node, strays)
    return Buckets(table, nodes[: nodes[0, END]], boxes)


@kernel
def _grow(tree: Buckets, node: int, strays: Int32s) -> int:
    """Depth first, to stay in the cache. Returns the node to go on with, or 0 at the end."""
    nodes, work = tree.nodes, 0
    while work < _POINTS_PER_CALL:
        start, end, box = nodes[node, START], nodes[node, END], tree.boxes[node]
        work += end - start
        widest = 0
        for axis in range(len(box) // 2):
            box[2 * axis], box[2 * axis + 1] = extremes(tree.table[axis, start:end])
            if box[2 * axis + 1] - box[2 * axis] > box[2 * widest + 1] - box[2 * widest]:
                widest = axis
        if end - start > BUCKET:
            middle = box[2 * widest] / 2 + box[2 * widest + 1] / 2
            below = _partition(tree.table, start, tree.table[widest, start:end], middle, strays)
            # Any cut is valid, as the boxes are measured. Equal points are halved by their number.
            cut = start + min(max(below or (end - start) // 2, _SMALLEST), end - start - _SMALLEST)
            child = nodes[node, CHILD] = nodes[0, END]
            nodes[0, END] += 2
            nodes[child, START], nodes[child + 1, END] = start, end
            nodes[child, END] = nodes[child + 1, START] = cut
            nodes[child, PARENT] = nodes[child + 1, PARENT] = node
            node = child
        else:
            while node & 1:
                node = nodes[node, PARENT]
            if not node:
                break
            node += 1
    return node


@subroutine
def _partition(
    table: Matrix[Floats], start: int, keys: Floats, middle: float, strays: Int32s
) -> int:
    """Move the columns with a key below the middle to the front, and count them."""
    below = count = 0
    for at in range(len(keys)):
        below += keys[at] < middle
    # As many are on the wrong side before the cut as after it. Listing them takes no branch.
    for at in range(len(keys)):
        strays[np.uint64(count)] = at
        count += (keys[at] < middle) != (at < below)
    ones, others = strays[: count // 2], strays[count // 2 :]
    for line in range(len(table)):
        row = table[line, start:]
        for at in range(len(ones)):
            one, other = np.uint32(ones[at]), np.uint32(others[at])
            row[one], row[other] = row[other], row[one]
    return below


@subroutine
def extremes(values: Floats) -> tuple[float, float]:
    """The least and the largest. The compiler vectorises this search only among whole numbers."""
    low = high = _ranked(np.float64(values[0]).view(np.int64))
    for at in range(len(values)):
        rank = _ranked(np.float64(values[at]).view(np.int64))
        low, high = min(low, rank), max(high, rank)
    return np.int64(_ranked(low)).view(np.float64), np.int64(_ranked(high)).view(np.float64)


@subroutine
def _ranked(bits: np.int64) -> np.int64:
    """From a float's bits to a whole number that sorts as it does, and back."""
    return bits ^ (bits >> 63 & 0x7FFF_FFFF_FFFF_FFFF)
