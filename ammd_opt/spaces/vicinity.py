"""Which of some points lie closer than a threshold to a given one, without a list of all pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.close_pairs import close_pairs
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.nearby import Nearby
from ammd_opt.spaces.points.bands import norm_band
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.tree import (
    BoxTree,
    box_tree,
    has_tree,
    kd_order,
    node_after,
    norm_to_node,
    norms_to_tile,
)

_BATCH = 256
# A path's length depends on the end that it is added up from, though by far less than this.
_ROUNDING = 1e-8


class Vicinity:
    """Answers are places in `points`, and by dmin."""

    def __init__(self, distances: Distances, points: Ints, threshold: float) -> None:
        self.distances, self.points, self.threshold = distances, points, threshold

    def of(self, point: int) -> Ints:
        here = np.array([point])
        close = self.distances.block(here, self.points)[0] < self.threshold
        if not self.distances.symmetric:
            close |= self.distances.block(self.points, here)[:, 0] < self.threshold
        return np.flatnonzero(close)

    def first_fit(self, order: Ints, kept: Flags, budget: Budget) -> None:
        """Keep each of these places that is far enough from those kept before it."""
        blocked = np.ones(len(self.points), np.bool_)
        blocked[order] = False
        while len(order := order[~blocked[order]]):
            batch, order = order[:_BATCH], order[_BATCH:]
            for place, near in self._unblocked(batch, blocked):
                budget.check()
                blocked[near] = blocked[place] = kept[place] = True

    def tally(self, places: Ints, step: int, counts: Ints, sums: Ints) -> Ints:
        """Round each place, add `step` to `counts` and as many times the place to `sums`.

        Returns the places whose count came to be 1 on the way, each once.
        """
        ones, blocked = [places[:0]], np.zeros(len(self.points), np.bool_)
        for top in range(0, len(places), _BATCH):
            for place, near in self._unblocked(places[top : top + _BATCH], blocked):
                counts[near] += step
                sums[near] += step * place
                ones.append(near[counts[near] == 1])
        return np.concatenate(ones)

    def _unblocked(self, batch: Ints, blocked: Flags) -> Iterator[tuple[int, Ints]]:
        """Each place that is not blocked when its turn comes, with its vicinity."""
        places = iter(batch.tolist())
        if not isinstance(self.distances, PointDistances) or has_tree(self.distances):
            yield from ((each, self.of(self.points[each])) for each in places if not blocked[each])
            return
        # Many coordinates are far quicker to compare a block at a time.
        rest = np.flatnonzero(~blocked)
        blocks = close_pairs(self.distances, self.points[rest], self.points[batch], self.threshold)
        lists = [pairs.targets for pairs in blocks]
        columns = np.concatenate([members for _, members in lists])
        near = np.repeat(rest, np.concatenate([np.diff(starts) for starts, _ in lists]))
        ends = np.cumsum(np.bincount(columns, minlength=len(batch)))
        narrow = columns.astype(np.min_scalar_type(len(batch)))  # for NumPy's radix sort
        runs = np.split(near[np.argsort(narrow, kind="stable")], ends[:-1])
        yield from (
            (each, run) for each, run in zip(places, runs, strict=True) if not blocked[each]
        )


class _RoadVicinity(Vicinity):
    def __init__(self, graph: GraphDistances, points: Ints, threshold: float) -> None:
        super().__init__(graph, points, threshold)
        self._graph, self._places = graph, np.full(graph.n, -1)
        self._places[points] = np.arange(len(points))
        self._sides = [Nearby(arcs) for arcs in (graph.forward, graph.backward)]

    def of(self, point: int) -> Ints:
        graph, here, found = self._graph, np.array([point]), []
        for back, side in enumerate(self._sides[: 2 - graph.symmetric]):
            (_, nodes), lengths = side.within(here, self.threshold * graph.scale * (1 + _ROUNDING))
            lengths = lengths / graph.scale
            if back and not graph.exact_sums:
                doubtful = lengths > self.threshold * (1 - _ROUNDING)
                lengths[doubtful] = graph.block(nodes[doubtful], here)[:, 0]
            found.append(self._places[nodes[lengths < self.threshold]])
        places = np.unique(np.concatenate(found))
        return places[places >= 0]


class _TreeVicinity(Vicinity):
    def __init__(self, distances: PointDistances, points: Ints, threshold: float) -> None:
        super().__init__(distances, points, threshold)
        self._boxed, self._places = distances, distances.places(points)
        order = kd_order(self._places)
        sure, reach = norm_band(distances.metric, threshold)
        self._doubtful = sure < reach
        places = self._places[order]
        tree = box_tree(places, places, distances.metric.norm)
        self._query = _Query(tree, order, reach, np.empty(TILE), np.empty(len(points), np.int64))
        self._ones = np.empty(len(points), np.int64)

    def of(self, point: int) -> Ints:
        here = np.array([point])
        near = self._query.found[: _find(self._query, self._boxed.places(here)[0])].copy()
        if self._doubtful:
            near = near[self.distances.block(here, self.points[near])[0] < self.threshold]
        return near

    def first_fit(self, order: Ints, kept: Flags, budget: Budget) -> None:
        if self._doubtful:
            return super().first_fit(order, kept, budget)
        _first_fit(self._query, self._places, order, np.zeros_like(kept), kept)

    def tally(self, places: Ints, step: int, counts: Ints, sums: Ints) -> Ints:
        if self._doubtful:
            return super().tally(places, step, counts, sums)
        size = _tally(self._query, self._places, places, step, counts, sums, self._ones)
        return self._ones[:size].copy()


def vicinity(distances: Distances, points: Ints, threshold: float) -> Vicinity:
    if has_tree(distances) and len(points):
        return _TreeVicinity(distances, points, threshold)
    if isinstance(distances, GraphDistances) and not distances.has_matrix:
        return _RoadVicinity(distances, points, threshold)
    return Vicinity(distances, points, threshold)


class _Query(NamedTuple):
    tree: BoxTree
    order: Ints
    reach: float
    norms: Floats
    found: Ints


@subroutine
def _list_near(query: _Query, here: Floats) -> int:
    leaves, node, size = len(query.tree.node_low) // 2, 1, 0
    while node:
        first = (node - leaves) * TILE
        if norm_to_node(query.tree, here, here, node) >= query.reach:
            node = node_after(node)
        elif node < leaves:
            node *= 2
        else:
            norms_to_tile(query.tree, here, here, node - leaves, query.norms)
            for lane in range(min(TILE, len(query.order) - first)):
                if query.norms[lane] < query.reach:
                    query.found[size] = query.order[first + lane]
                    size += 1
            node = node_after(node)
    return size


@kernel
def _find(query: _Query, here: Floats) -> int:
    return _list_near(query, here)


@kernel
def _first_fit(
    query: _Query, places: Matrix[Floats], order: Ints, blocked: Flags, kept: Flags
) -> None:
    for place in order:
        if not blocked[place]:
            kept[place] = True
            for other in query.found[: _list_near(query, places[place])]:
                blocked[other] = True


@kernel
def _tally(
    query: _Query,
    places: Matrix[Floats],
    chosen: Ints,
    step: int,
    counts: Ints,
    sums: Ints,
    ones: Ints,
) -> int:
    """Counts move one way, so no place comes to `ones` twice."""
    size = 0
    for place in chosen:
        for other in query.found[: _list_near(query, places[place])]:
            counts[other] += step
            sums[other] += step * place
            if counts[other] == 1:
                ones[size] = other
                size += 1
    return size
