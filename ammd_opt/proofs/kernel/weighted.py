"""Checking the steps which show that no set of a graph reaches a total weight.

A step that holds for one `need` holds for every higher one, and leaves the same vertices alive.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ammd_opt.proofs.kernel.checks import OpenGoal, Rejected, require, whole
from ammd_opt.proofs.kernel.graphs import MOST_DENSE, Groups, Ints, SparseGraph, too_few
from ammd_opt.proofs.kernel.sparse import Goal, SparseRules

_MOST_TOTAL = 2**60  # of all weights, so that no sum overflows
_WIDEST_SEARCH, _MOST_SEARCH_WORK = 512, 10**6


@dataclass
class _Goal(Goal):
    """To show: no alive vertices without a conflict weigh `need` or more.

    With `groups`, only sets of exactly `picks` within their ranges count. Without them, all alive
    vertices weigh more than 0.
    """

    weights: Ints
    groups: Groups | None = None
    picks: int = 0


def refute_total(
    graph: SparseGraph,
    weights: Ints,
    need: int,
    steps: Iterator[Any],
    size: tuple[int, Groups] | None = None,
) -> None:
    """`size` has the number of picks and their groups, if a set's size is fixed."""
    require(np.abs(weights, dtype=float).sum() < _MOST_TOTAL, "the weights are too large")
    rules = _Rules(graph)
    rules.begin(
        np.flatnonzero(weights > 0) if size is None else np.arange(graph.size), weights, need
    )
    if size is not None:
        rules.open[0].picks, rules.open[0].groups = size
    try:
        while rules.open:
            rules.apply(steps)
    except StopIteration:
        raise OpenGoal from None


class _Rules(SparseRules):
    """It reads lists and rows as the sparse rules do, and takes none of their other steps."""

    def __init__(self, graph: SparseGraph) -> None:
        super().__init__(graph, None)
        self.open: list[_Goal] = []

    def begin(self, vertices: Ints, weights: Ints, need: int) -> _Goal:
        require(len(self.open) < 1_000, "too many goals are open")
        size = self.graph.size
        goal = _Goal(np.zeros(size, np.bool_), vertices, need, np.zeros(size, np.int64))
        goal.alive[vertices], goal.weights[vertices] = True, weights[vertices]
        self.open.append(goal)
        return goal

    def apply(self, steps: Iterator[Any]) -> None:
        goal, graph = self.open[-1], self.graph
        match next(steps):
            case ["branch", name] if not self.pending.weight:
                self.split(goal, graph.vertices([name])[0])
            case ["prices", list(prices)] if goal.groups:
                _charge(goal, goal.groups, prices)
            case ["too few"] if goal.groups:
                groups = goal.groups
                counts = np.bincount(groups.of[goal.members()], minlength=len(groups.most))
                supplies = list(map(min, groups.most, counts.tolist()))
                require(too_few(goal.picks, groups.least, supplies), "there may be enough points")
                self.open.pop()
            case _ if goal.groups:
                raise Rejected("it is no step for a set of a fixed size")
            case ["rows", list(rows)]:
                self.add_rows(rows, goal.alive)
            case ["cover", scale]:
                require(self.slack(goal, scale)[0] < 0, "its rows leave room for the total")
                self.open.pop()
            case ["drop", scale, names]:
                dropped, (slack, excess) = graph.vertices(names), self.slack(goal, scale)
                ruled_out = goal.members()[excess > slack]
                require(np.isin(dropped, ruled_out).all(), "its rows leave room for a point")
                goal.alive[dropped] = False
            case ["charge", scale]:
                members, paid = goal.members(), self.pending.total
                covered = self.pending.covered[members]
                self.slack(goal, scale)
                # A set's scaled weight is at most the rows' total plus what they leave uncovered.
                goal.weights[members] = scale * goal.weights[members] - covered
                goal.alive[members], goal.need = goal.weights[members] > 0, scale * goal.need - paid
            case _ if self.pending.weight:
                raise Rejected("rows are pending, and it is no step that uses them")
            case ["reduce", list(records)]:
                for record in self.lists(records, 0):
                    require(len(record) <= 2, "a record is too long")
                    require(goal.alive[record[0]] and goal.alive[record[-1]], "a point is gone")
                    (self.transfer if len(record) == 1 else self.outweigh)(goal, *record)
            case ["part", names, most]:
                vertices = np.unique(graph.vertices(names))
                vertices, most = vertices[goal.alive[vertices]], whole(most, "its total")
                if most < goal.weights[vertices].sum():
                    self.begin(vertices, goal.weights, most + 1)
                goal.alive[vertices], goal.need = False, goal.need - most
            case ["search", names]:
                self.search(goal, graph.vertices(names))
            case _:
                raise Rejected("it is no step for weights")

    def near(self, goal: _Goal, vertex: int) -> Ints:
        vertices = self.graph.neighbours(vertex)
        return vertices[goal.alive[vertices]]

    def outweigh(self, goal: _Goal, vertex: int, rival: int) -> None:
        """The rival can replace the vertex and all else in its way, at no loss."""
        others, mine = self.near(goal, rival), self.graph.neighbours(vertex)
        self.marks[mine] = True
        adjacent, in_the_way = self.marks[rival], others[~self.marks[others]]
        self.marks[mine] = False
        lost = goal.weights[vertex] + sum(goal.weights[in_the_way].tolist())
        require(adjacent and vertex != rival and lost <= goal.weights[rival], "a swap would lose")
        goal.alive[vertex] = False

    def transfer(self, goal: _Goal, vertex: int) -> None:
        """A set has at most one of a clique, so it loses at most what each member is lowered by."""
        clique, weight = self.near(goal, vertex), int(goal.weights[vertex])
        if len(clique) > 2:
            require(len(clique) <= 2 * MOST_DENSE, "its neighbours are too many")
            whole_row = (1 << len(clique)) - 1
            require(set(self.graph.among(clique)) == {whole_row}, "its neighbours are no clique")
        goal.weights[clique] -= weight
        goal.alive[clique], goal.need = goal.weights[clique] > 0, goal.need - weight

    def split(self, goal: _Goal, vertex: int) -> None:
        """A set either holds the vertex, and so none of its neighbours, or lacks it."""
        require(goal.alive[vertex], "a point is gone")
        rest = np.setdiff1d(goal.members(), self.graph.neighbours(vertex))
        holding = self.begin(rest, goal.weights, goal.need - int(goal.weights[vertex]))
        if goal.groups:
            least, most, group = [*goal.groups.least], [*goal.groups.most], goal.groups.of[vertex]
            least[group], most[group] = max(least[group] - 1, 0), most[group] - 1
            holding.groups, holding.picks = Groups(goal.groups.of, least, most), goal.picks - 1
        goal.alive[vertex] = False

    def slack(self, goal: _Goal, scale: Any) -> tuple[int, Ints]:
        """As in `Cover.settle`, where each vertex must be covered by `scale` times its weight."""
        members, pending = goal.members(), self.pending
        fits = 0 < whole(scale, "its scale") * (1 + int(goal.weights[members].sum())) < 2**62
        require(fits, "its scale is 0 or too large")
        excess = pending.covered[members] - scale * goal.weights[members]
        slack = pending.total - int(excess.clip(max=0).sum()) - goal.need * scale
        pending.covered[members] = pending.total = pending.weight = 0
        return max(min(slack, 2**62), -1), excess.clip(min=0)

    def search(self, goal: _Goal, order: Ints) -> None:
        """Close a small goal by an exhaustive search."""
        same = len(order) <= _WIDEST_SEARCH and np.array_equal(np.sort(order), goal.members())
        require(same, "it does not list the goal's points, or they are too many")
        conflicts, weights, work = self.graph.among(order), goal.weights[order].tolist(), 0

        def reaches(vertices: int, need: int) -> bool:
            """Cliques use the weights up. A set needs a vertex that the first `need` leave over."""
            nonlocal work
            left, rest, total, late = vertices, weights.copy(), 0, []
            while left and need > 0:
                clique, options = [], left
                while options:
                    clique.append(vertex := (options & -options).bit_length() - 1)
                    options = options & conflicts[vertex] ^ 1 << vertex
                least = min(rest[vertex] for vertex in clique)
                total, work = total + least, work + len(clique)
                for vertex in clique:
                    rest[vertex] -= least
                    if not rest[vertex]:
                        left ^= 1 << vertex
                        late += [vertex] * (total >= need)
            require(work <= _MOST_SEARCH_WORK, "its search takes too long")
            for vertex in reversed(late):
                if reaches(vertices & ~conflicts[vertex], need - weights[vertex]):
                    return True
                vertices ^= 1 << vertex
            return need <= 0

        require(not reaches((1 << len(order)) - 1, goal.need), "some set reaches the total")
        self.open.pop()


def _charge(goal: _Goal, groups: Groups, prices: list[Any]) -> None:
    """Take each group's price off its weights, and the most that a set could pay off the need."""
    listed = len(prices) == len(groups.most) and all(type(price) is int for price in prices)
    require(listed and max(map(abs, prices)) < _MOST_TOTAL, "it has no price for each group")
    paid, spare = sum(map(int.__mul__, prices, groups.least)), goal.picks - sum(groups.least)
    for price, least, most in sorted(zip(prices, groups.least, groups.most, strict=True))[::-1]:
        more = max(min(most - least, spare), 0)
        paid, spare = paid + price * more, spare - more
    members = goal.members()
    goal.weights[members] -= np.array(prices)[groups.of[members]]
    goal.alive[members], goal.need, goal.groups = goal.weights[members] > 0, goal.need - paid, None
    require(goal.weights[goal.members()].sum(dtype=float) < _MOST_TOTAL, "a price is too low")
