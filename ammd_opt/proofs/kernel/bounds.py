"""Checking a bound on a sparse graph: weighted rows and windows that cover its vertices.

A row is some vertices of which a set holds at most its capacity. A clique has the capacity 1.
A window gives each of its vertices a weight, and no set among them weighs more than its capacity.
The bound adds these inequalities up, in whole numbers, as a solution of the dual LP does.
"""

from typing import Any

import numpy as np

from ammd_opt.proofs.kernel.checks import Rejected, require, whole
from ammd_opt.proofs.kernel.graphs import MOST_DENSE, Flags, Groups, Ints, SparseGraph

_LARGEST_CAPACITY, _LONGEST_HOLE = 6, 64
_WIDEST_WINDOW, _MOST_CHOICES = 4_096, 2**21
_MOST_WEIGHT = 2**62  # of all pending rows, so that no vertex's cover overflows
_BATCH = 1_500  # rows are checked together until they name so many vertices

Row = tuple[int, int, list[int]]  # its weight, its capacity and its vertices


class Cover:
    """The pending inequalities, summed: over any set of alive vertices, `covered` is <= `total`."""

    def __init__(self, graph: SparseGraph) -> None:
        self.graph, self.covered = graph, np.zeros(graph.size, np.int64)
        self.total = 0
        self.weight = 0  # of all that is pending, so no vertex is covered more

    def add_rows(self, rows: list[Row], alive: Flags) -> None:
        batch, named = [], set[int]()
        for number, row in enumerate(rows, 1):
            self._count(row[0], row[1])
            batch.append(row)
            named.update(row[2])
            if len(named) > _BATCH or number == len(rows):
                self._check_rows(batch, list(named), alive)
                batch, named = [], set()

    def _check_rows(self, rows: list[Row], named: list[int], alive: Flags) -> None:
        require(len(named) <= 2 * MOST_DENSE, "a row is too long")
        conflicts, covered = self.graph.among(np.array(named)), [0] * len(named)
        place_of = {vertex: place for place, vertex in enumerate(named)}
        for weight, capacity, vertices in rows:
            members, common, places = 0, -1, set(map(place_of.__getitem__, vertices))
            for place in places:
                members |= 1 << place
                common &= conflicts[place]
                covered[place] += weight
            if capacity == 0 or members & common != members:
                small = 1 < capacity <= _LARGEST_CAPACITY and len(places) <= _LONGEST_HOLE
                if not small or _holds(conflicts, members, capacity + 1):
                    raise Rejected("a row may hold more than its capacity")
        self.covered[named] += np.where(alive[named], covered, 0)

    def add_clique(self, weight: int, members: Flags) -> None:
        """The graph vouches that these alive vertices all conflict."""
        self._count(weight, 1)
        self.covered[members] += weight

    def add_window(self, capacity: int, vertices: Ints, weights: list[Any], alive: Flags) -> None:
        listed = len(weights) == len(np.unique(vertices)) == len(vertices)
        require(listed and 0 < len(vertices) <= _WIDEST_WINDOW, "a window is no list with weights")
        self._count(max(whole(weight, "a weight") for weight in weights), 0)
        if _heaviest(self.graph.among(vertices), weights) > capacity:
            raise Rejected("a window may hold more than its capacity")
        self.total += capacity
        self.covered[vertices] += np.where(alive[vertices], weights, 0)

    def add_groups(
        self, weight: int, groups: Groups, chosen: set[int], members: Ints, need: int
    ) -> None:
        """These groups give at most their maximums, and at most what the others leave."""
        left = need - sum(groups.least) + sum(groups.least[group] for group in chosen)
        self._count(weight, min(sum(groups.most[group] for group in chosen), left))
        self.covered[members[np.isin(groups.of[members], list(chosen))]] += weight

    def _count(self, weight: int, capacity: int) -> None:
        self.total, self.weight = self.total + weight * capacity, self.weight + weight
        require(self.weight < _MOST_WEIGHT, "the weights are too large")

    def settle(self, members: Ints, need: int, scale: int) -> Ints | None:
        """The alive `members` that are in no set of `need`, or None if there is no such set at all.

        Top up every vertex that is covered less than `scale`, and add that to the total. A set then
        uses `need` times `scale` of the total, plus the excess of its vertices over `scale`. So
        that excess must fit in the slack that is left. Afterwards nothing is pending.
        """
        require(scale <= 2**32, "its scale is too large")
        excess = self.covered[members] - scale
        slack = self.total - int(excess.clip(max=0).sum()) - need * scale
        self.covered[members] = self.total = self.weight = 0
        return None if slack < 0 else members[excess > min(slack, _MOST_WEIGHT)]


def _holds(conflicts: list[int], vertices: int, picks: int) -> bool:
    """Whether `picks` of the vertices have no conflict, by an exhaustive search.

    Any `picks` - 1 cliques hold fewer, so it branches only on vertices outside some greedy ones.
    """
    left = vertices
    for _ in range(picks - 1):
        options = left
        while options:
            vertex = options.bit_length() - 1
            left ^= 1 << vertex
            options &= left & conflicts[vertex]
    while left:
        vertex = left.bit_length() - 1
        if picks == 1 or _holds(conflicts, vertices & ~conflicts[vertex], picks - 1):
            return True
        left, vertices = left ^ 1 << vertex, vertices ^ 1 << vertex
    return False


def _heaviest(conflicts: list[int], weights: list[int]) -> int:
    """The greatest weight of a set without a conflict, by dynamic programming.

    Decide the vertices in order. Of the choices that leave the same ones free, keep the best.
    """
    # The best weight for each set of free vertices. It is filed under its first vertex, plus 1.
    choices: list[dict[int, int]] = [{} for _ in range(len(weights) + 1)]
    choices[1][(1 << len(weights)) - 1], seen = 0, 0
    for vertex, weight in enumerate(weights):
        waiting, choices[vertex + 1] = choices[vertex + 1], {}
        seen, bit, apart = seen + len(waiting), 1 << vertex, ~(conflicts[vertex] | 1 << vertex)
        require(seen <= _MOST_CHOICES, "a window takes too long to check")
        for free, total in waiting.items():
            for left, reached in ((free ^ bit, total), (free & apart, total + weight)):
                filed = choices[(left & -left).bit_length()]
                if filed.get(left, -1) < reached:
                    filed[left] = reached
    return choices[0][0]
