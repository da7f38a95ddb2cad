"""Farthest-first traversal for many picks, in which a pick costs far less than a row of distances.

When k - 1 centres leave no point further away than r, two of any k points lie within r of the same
centre, or one within r of a fixed point. That bounds the optimum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.operations import count_common
from ammd_opt.core.arrays import Bits, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.nearby import Nearby
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES
from ammd_opt.spaces.points.tree import (
    BoxTree,
    box_tree,
    has_tree,
    kd_order,
    node_after,
    norm_to_node,
    norms_to_tile,
)
from ammd_opt.traversal.diameters import MARGIN, UNDERFLOW
from ammd_opt.traversal.farthest import MARKED

_MANY = 60
_PAIRS_PER_CALL = 2**22


class Picks(NamedTuple):
    """The picks so far, `made[0]` of them, each with its gap. `made[1]` places are promised."""

    points: Ints
    gaps: Floats
    made: Ints
    quotas: Quotas
    given: Ints

    @classmethod
    def empty(cls, need: int, quotas: Quotas) -> "Picks":
        made = np.array([0, quotas.least.sum()])
        return cls(np.zeros(need, np.int64), np.zeros(need), made, quotas, 0 * quotas.least)


# Fills the picks from a first point, or -1, and returns the bound that holds without quotas.
Traverse = Callable[[Picks, int, Budget], float]


def quick_traversal(problem: Problem) -> Traverse | None:
    distances = problem.distances
    if problem.need < _MANY or distances.has_matrix:
        return None
    if has_tree(distances):
        return lambda *arguments: _by_tree(problem, distances, *arguments)
    if isinstance(distances, FingerprintDistances):
        return lambda *arguments: _lazily(problem, distances, *arguments)
    if isinstance(distances, GraphDistances):
        return lambda *arguments: _by_searches(problem, distances, *arguments)
    return None


def _first_gaps(problem: Problem) -> Floats:
    gaps = np.full(problem.space.n, MARKED)
    gaps[problem.candidates] = problem.ceiling[problem.candidates]
    return gaps


def _by_tree(
    problem: Problem, distances: PointDistances, picks: Picks, first: int, budget: Budget
) -> float:
    """Gaps are norms here."""
    points = problem.candidates[kd_order(distances.places(problem.candidates))]
    places, metric = distances.places(points), distances.metric
    tree = box_tree(places, places, metric.norm)
    gaps = np.pad(np.full(len(points), math.inf), (0, -len(points) % TILE), constant_values=MARKED)
    for fixed in np.union1d(problem.conditions.include, problem.conditions.existing):
        norms = distances.norms(fixed[None], points)[0]
        gaps[: len(points)] = np.minimum(gaps[: len(points)], norms)
    leaves = len(tree.node_low) // 2
    widest = np.full(2 * leaves, MARKED)
    widest[leaves:][: len(gaps) // TILE] = gaps.reshape(-1, TILE).max(axis=1)
    for size in (leaves >> level for level in range(1, leaves.bit_length())):
        widest[size : 2 * size] = widest[2 * size : 4 * size].reshape(-1, 2).max(axis=1)
    state = _Tree(tree, places, points, gaps, widest, np.empty(TILE))
    first = -1 if first < 0 else int((points == first).argmax())
    while (made := int(picks.made[0])) < len(picks.points):
        budget.check()
        _traverse_tree(state, picks, first, min(made + 16 + made // 8, len(picks.points)))
    reach = (4 if metric.norm == SQUARES else 2) * picks.gaps[-1:] * MARGIN + UNDERFLOW
    picks.gaps[:] = metric.finish(picks.gaps)
    return float(metric.bound(reach)[0])


def _lazily(
    problem: Problem, distances: FingerprintDistances, picks: Picks, first: int, budget: Budget
) -> float:
    gaps, seen = _first_gaps(problem), np.zeros(distances.n, np.int64)
    while (made := int(picks.made[0])) < len(picks.points):
        budget.check()
        end = min(made + 1 + _PAIRS_PER_CALL // distances.n, len(picks.points))
        _traverse_lazily(distances.words, distances.counts, gaps, seen, picks, first, end)
    return min(2 * float(picks.gaps[-1]) * MARGIN, 1.0)


def _by_searches(
    problem: Problem, graph: GraphDistances, picks: Picks, first: int, budget: Budget
) -> float:
    """A search ends soon after the widest gap. Only round trips to a centre bound the pairs."""
    gaps, trips = _first_gaps(problem), np.full(graph.n, math.inf)
    sides = [Nearby(arcs) for arcs in (graph.forward, graph.backward)[: 2 - graph.symmetric]]
    ways, quotas, need = np.full((2, graph.n), math.inf), picks.quotas, len(picks.points)
    for made in range(need):
        budget.check()
        if quotas.binding:
            gaps[~quotas.open_groups(picks.points[:made], need)[quotas.group_of]] = MARKED
        point = first if first >= 0 and not made else int(gaps.argmax())
        picks.points[made], picks.gaps[made], picks.made[0] = point, gaps[point], made + 1
        limit = math.inf if not made else 1.25 * gaps[point] * graph.scale
        gaps[point] = MARKED
        found = [side.within(np.array([point]), limit) for side in sides if made + 1 < need]
        for way, ((_, nodes), lengths) in zip(ways, found * 2, strict=False):
            way[nodes] = lengths / graph.scale
            gaps[nodes] = np.minimum(gaps[nodes], way[nodes])
        for (_, nodes), _ in found:
            trips[nodes] = np.minimum(trips[nodes], ways[0, nodes] + ways[1, nodes])
            ways[:, nodes] = math.inf
    return float(np.minimum(trips * MARGIN, problem.ceiling)[problem.candidates].max())


class _Tree(NamedTuple):
    """`widest` has the largest gap below each node."""

    boxes: BoxTree
    places: Matrix[Floats]
    points: Ints
    gaps: Floats
    widest: Floats
    norms: Floats


@subroutine
def _is_open(picks: Picks, point: int) -> bool:
    group, quotas = picks.quotas.group_of[point], picks.quotas
    limits = quotas.least if picks.made[1] >= len(picks.points) else quotas.most
    return picks.given[group] < limits[group]


@subroutine
def _take(picks: Picks, point: int, gap: float) -> None:
    group = picks.quotas.group_of[point]
    picks.points[picks.made[0]], picks.gaps[picks.made[0]] = point, gap
    picks.made[0] += 1
    picks.made[1] += picks.given[group] >= picks.quotas.least[group]
    picks.given[group] += 1


@subroutine
def _refresh(tree: _Tree, tile: int) -> None:
    node, widest = len(tree.widest) // 2 + tile, MARKED
    for gap in tree.gaps[tile * TILE : tile * TILE + TILE]:
        widest = max(widest, gap)
    while node and tree.widest[node] != widest:
        tree.widest[node] = widest
        widest, node = max(widest, tree.widest[node ^ 1]), node >> 1


@kernel
def _traverse_tree(tree: _Tree, picks: Picks, first: int, end: int) -> None:
    """A new pick changes no gap below a node that is further from it than its widest one."""
    leaves, gaps = len(tree.widest) // 2, tree.gaps
    while picks.made[0] < end:
        node = 1
        while node < leaves:
            node = 2 * node + (tree.widest[2 * node] < tree.widest[node])
        place = (node - leaves) * TILE
        while gaps[place] < tree.widest[node]:
            place += 1
        if first >= 0 and picks.made[0] == 0:
            place = first
        gap, gaps[place] = gaps[place], MARKED
        _refresh(tree, place // TILE)
        # A group that has closed stays closed.
        node = int(_is_open(picks, tree.points[place]))
        if node:
            _take(picks, tree.points[place], gap)
        here = tree.places[place]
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


@kernel
def _traverse_lazily(
    words: Matrix[Bits], counts: Ints, gaps: Floats, seen: Ints, picks: Picks, first: int, end: int
) -> None:
    """A gap only shrinks, so a point meets further picks only while it could be the farthest."""
    for made in range(picks.made[0], end):
        farthest, widest = -1, MARKED
        for point in range(len(gaps)):
            if gaps[point] <= widest or not _is_open(picks, point):
                continue
            gap, met = gaps[point], seen[point]
            while met < made and gap > widest:
                common = count_common(words[point], words[picks.points[met]])
                union = counts[point] + counts[picks.points[met]] - common
                gap, met = min(gap, (union - common) / max(union, 1)), met + 1
            gaps[point], seen[point] = gap, met
            if gap > widest:
                farthest, widest = point, gap
        if first >= 0 and made == 0:
            farthest = first
        _take(picks, farthest, gaps[farthest])
        gaps[farthest] = MARKED
