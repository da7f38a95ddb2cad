"""Farthest-first traversal in a k-d tree, where a pick costs far less than a row of distances.

Reading a bucket from memory costs more than measuring it. So a pick only leaves a note at the
buckets that it may reach, and a bucket reads its notes when it seems to hold the farthest point.
"""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Int32s, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.index.cells import Pool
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
from ammd_opt.spaces.points.bands import first_norms
from ammd_opt.spaces.points.buckets import (
    BUCKET,
    CHILD,
    END,
    PARENT,
    ROOT,
    START,
    Buckets,
    bucket_tree,
    extremes,
)
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES, UNDERFLOW
from ammd_opt.spaces.points.tree import nearest_norms, with_term

_STEPS_PER_CALL = 2**17


class TreeTraversal(Traversal):
    """Its gaps are norms, and lie in the tree.

    When the centres leave no point further away than r, each lies within r of a centre or of a
    fixed point. So the clusters are at most 2r wide, unless quotas made it pass over a point.
    """

    def __init__(self, distances: PointDistances, rows: Rows, pool: Pool) -> None:
        super().__init__(rows, pool.points, pool.ceiling)
        self._distances, self._fixed, self._outside = distances, pool.fixed, pool.outside
        self.exact, self._reach = False, math.inf

    def fill(self, picks: Picks, first: int, budget: Budget) -> None:
        distances, need = self._distances, len(picks.points)
        tree = bucket_tree(distances, self.points, budget)
        points, size = tree.table[-1], len(tree.nodes)
        if len(self._fixed):
            gaps = nearest_norms(distances, self._fixed, points.astype(np.int64), budget).distance
        else:
            gaps = np.full(len(points), math.inf)
        if self._outside:
            gaps = np.minimum(gaps, first_norms(distances.metric, self.ceiling[points.astype(int)]))
        notes, centres = np.zeros((size, 16), np.int32), np.empty((need, distances.dimension))
        widest, norm = np.full(size, math.inf), distances.metric.norm
        state = _State(tree, gaps, widest, notes, centres, norm, np.empty(BUCKET))
        first = -1 if first < 0 else int((points == first).argmax())
        try:
            while picks.made[0] < need:
                budget.check()
                _traverse(state, picks, first)
                first = -1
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


class _State(NamedTuple):
    """A point's true gap is the least of its entry in `gaps` and its norms to the noted picks."""

    tree: Buckets
    gaps: Floats
    widest: Floats  # no true gap below the node is larger
    notes: Matrix[Int32s]  # a row a bucket: how many picks it has yet to measure, and which
    centres: Matrix[Floats]  # the places of the picks
    norm: int
    norms: Floats


@kernel
def _traverse(state: _State, picks: Picks, first: int) -> None:
    """Go on picking for a few milliseconds, from the column `first` if it is not -1."""
    table, nodes, _ = state.tree
    gaps, widest, work = state.gaps, state.widest, 0
    while picks.made[0] < len(picks.points) and work < _STEPS_PER_CALL:
        node = ROOT
        while nodes[node, CHILD]:
            left = nodes[node, CHILD]
            right = widest[left] < widest[left + 1] if first < 0 else first >= nodes[left, END]
            node = left + right
        column, end, bound = max(first, nodes[node, START]), nodes[node, END], widest[node]
        if not state.notes[node, 0]:
            while first < 0 and column < end and gaps[column] < bound:
                column += 1
            # Fixed points leave the first bounds too high, and then no gap reaches its bound.
            if column < end:
                point, made = int(table[-1, column]), picks.made[0]
                # A group that has closed stays closed.
                if is_open(picks, point):
                    take(picks, point, gaps[column])
                    for axis in range(len(table) - 1):
                        state.centres[made, axis] = table[axis, column]
                    work += _leave_notes(state, made)
                gaps[column], first = MARKED, -1
        _settle(state, node)
        work += 8
        while node != ROOT:
            widest[nodes[node, PARENT]] = max(widest[node], widest[node ^ 1])
            node = nodes[node, PARENT]


@subroutine
def _leave_notes(state: _State, pick: int) -> int:
    """A pick changes no gap below a node that is further away than its widest. Counts the steps."""
    nodes, widest, notes, node, steps = state.tree.nodes, state.widest, state.notes, ROOT, 0
    while True:
        steps += 1
        near, far = _norms_to_box(state.tree.boxes[node], state.centres[pick], state.norm)
        if near < widest[node]:
            if nodes[node, CHILD]:
                node = nodes[node, CHILD]
                continue
            if notes[node, 0] + 1 == notes.shape[1]:
                _settle(state, node)
            notes[node, 0] += 1
            notes[node, notes[node, 0]] = pick
            widest[node] = min(widest[node], far)
        while node & 1:
            if node == ROOT:
                return steps
            widest[nodes[node, PARENT]] = max(widest[node - 1], widest[node])
            node = nodes[node, PARENT]
        node += 1


@subroutine
def _settle(state: _State, bucket: int) -> None:
    """Measure the noted picks, so that the bucket's gaps and their widest are true."""
    table, nodes, boxes = state.tree
    start, notes, norm = nodes[bucket, START], state.notes[bucket], state.norm
    gaps, norms = state.gaps[start : nodes[bucket, END]], state.norms
    for pick in notes[1 : notes[0] + 1]:
        here = state.centres[pick]
        # A later pick may have brought all points nearer than this one can.
        if _norms_to_box(boxes[bucket], here, norm)[0] > state.widest[bucket]:
            continue
        for at in range(len(gaps)):
            norms[at] = 0.0
        for axis in range(len(here)):
            row, centre = table[axis, start:], here[axis]
            for at in range(len(gaps)):
                norms[at] = with_term(norms[at], abs(row[at] - centre), norm)
        for at in range(len(gaps)):
            gaps[at] = min(gaps[at], norms[at])
    notes[0], state.widest[bucket] = 0, extremes(gaps)[1]


@subroutine
def _norms_to_box(box: Floats, here: Floats, norm: int) -> tuple[float, float]:
    """To its nearest point, and to its farthest corner."""
    near = far = 0.0
    for axis in range(len(here)):
        before, beyond = box[2 * axis] - here[axis], here[axis] - box[2 * axis + 1]
        near = with_term(near, max(before, beyond, 0.0), norm)
        far = with_term(far, -min(before, beyond), norm)
    return near, far
