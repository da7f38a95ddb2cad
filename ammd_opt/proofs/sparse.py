"""Checking the sparse steps of a refutation. A set of vertices is an array of their numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.limits import MATRIX_POINTS
from ammd_opt.proofs.checks import Rejected, positions, require, whole
from ammd_opt.proofs.neighbours import Neighbours, bitsets
from ammd_opt.proofs.replay import Goal, Group, Naming, naming, replay, too_few

_LARGEST_CAPACITY, _LONGEST_HOLE = 6, 64
_LONGEST_CHAIN = 64
_WIDEST_WINDOW, _MOST_CHOICES = 4_096, 2**21
_MOST_GOALS = 1_000
_MOST_WEIGHT = 2**62  # of all pending rows, so that no vertex's cover overflows
_BATCH = 1_500  # rows are checked together until they name so many vertices


class Groups(NamedTuple):
    """`of` has each vertex's group."""

    of: Ints
    least: list[int]
    most: list[int]


def replay_dense(
    steps: Iterator[Any],
    conflicts: list[int],
    alive: Flags,
    need: int,
    vertex: Naming,
    groups: Groups | None,
) -> None:
    ranges: list[Group] = []
    group_of, minimums, maximums = groups or (np.empty(0), [], [])
    for index, (least, most) in enumerate(zip(minimums, maximums, strict=True)):
        ranges.append(Group(bitsets(group_of[None] == index)[0], least, most))
        # Two vertices of a group that may give only one cannot both be picked.
        for member in np.flatnonzero(group_of == index) if most == 1 else ():
            conflicts[member] |= ranges[-1].members
    # Quotas that say no more than that are left out, which can only make the goal harder.
    binding = any(group.least or 1 < group.most < need for group in ranges)
    goal = Goal(bitsets(alive[None])[0], need, (*ranges,) * binding)
    replay(steps, conflicts, goal, vertex)


@dataclass
class _Goal:
    """`listed` holds all that is `alive`, so that a small goal costs little in a large graph."""

    alive: Flags
    listed: Ints
    need: int

    def members(self) -> Ints:
        self.listed = self.listed[self.alive[self.listed]]
        return self.listed


class SparseRules:
    """The steps call vertex v `names[v]`, and those ascend. Each rule works on the top goal."""

    def __init__(
        self,
        graph: Neighbours,
        names: Ints,
        groups: Groups | None,
        ball: Callable[[Any], Flags] | None = None,
    ) -> None:
        """`ball` gives the points of the clique round a centre, where the vertices are points."""
        self.graph, self.names, self.groups, self.ball = graph, names, groups, ball
        self.goals: list[_Goal] = []
        # The pending rows: each vertex's cover, and the sum of weight times capacity.
        self.covered, self.total, self.weight = np.zeros(len(names), np.int64), 0, 0
        self.marks = np.zeros(len(names), np.bool_)

    def apply(self, steps: Iterator[Any]) -> None:
        goal, step = self.goals[-1], next(steps)
        match step:
            case ["rows", list(rows)]:
                self.rows(goal, rows)
            case ["balls", list(balls)] if self.ball:
                for ball in balls:
                    require(type(ball) is list and len(ball) == 2, "a ball is no weight and centre")
                    self.add(whole(ball[0], "a weight"), 1)
                    self.covered[self.ball(ball[1])[self.names] & goal.alive] += ball[0]
            case ["window", capacity, names, list(weights)]:
                self.window(goal, whole(capacity, "a capacity"), self.vertices(names), weights)
            case ["groups", weight, names] if self.groups:
                self.group_row(goal, whole(weight, "a weight"), self.groups, self.vertices(names))
            case ["cover", scale]:
                self.cover(goal, whole(scale, "its scale"))
            case _ if self.weight:
                raise Rejected("rows are pending, and it is no step that uses them")
            case ["unconfined", list(chains)]:
                for chain in self.lists(chains, 0):
                    self.unconfined(goal.alive, chain)
            case ["part", names, most] if not self.groups:
                self.part(goal, np.unique(self.vertices(names)), whole(most, "its size"))
            case ["branch", name] if not self.groups:
                (vertex,) = self.vertices([name])
                self.push(np.setdiff1d(goal.members(), self.graph.of(vertex)), goal.need - 1)
                goal.alive[vertex] = False
            case ["dense"]:
                self.dense(steps, self.goals.pop().members(), goal.need)
            case _:
                raise Rejected("it is no sparse step, or none that these groups allow")

    def push(self, vertices: Ints, need: int) -> None:
        require(len(self.goals) < _MOST_GOALS, "too many goals are open")
        self.goals.append(_Goal(np.zeros(len(self.names), np.bool_), vertices, need))
        self.goals[-1].alive[vertices] = True

    def vertices(self, values: Any) -> Ints:
        names = np.array(positions(values, 2**62, "one of its lists"), np.int64)
        vertices = np.searchsorted(self.names, names)
        known = (vertices < len(self.names)).all() and (self.names[vertices] == names).all()
        require(known, "it names no vertex")
        return vertices

    def lists(self, lists: list[Any], skipped: int) -> list[list[int]]:
        """The vertices of each list, which follow its first `skipped` entries."""
        shaped = all(type(each) is list and len(each) > skipped for each in lists)
        require(shaped, "a chain or row names no vertex")
        flat = self.vertices([name for each in lists for name in each[skipped:]]).tolist()
        ends = np.cumsum([0, *(len(each) - skipped for each in lists)]).tolist()
        return [flat[start:end] for start, end in pairwise(ends)]

    def unconfined(self, alive: Flags, chain: list[int]) -> None:
        """If every set held the first vertex, each would hold all of `held`, and allow a swap."""
        held, near, blocked = chain[:1], [self.graph.of(chain[0])], self.marks
        longest = 2 if self.groups else _LONGEST_CHAIN
        require(alive[chain[0]] and 2 <= len(chain) <= longest, "a chain is of no use here")
        require(not self.groups or not np.ptp(self.groups.of[chain]), "a chain spans two groups")
        for place, rival in enumerate(chain[1:], start=2):
            blocked[near[-1]] = True
            others = self.graph.of(rival)
            in_the_way = sum(np.count_nonzero(others == vertex) for vertex in held)
            require(alive[rival] and rival not in held and in_the_way == 1, "a swap is impossible")
            outside = others[alive[others] > blocked[others]].tolist()
            require(len(outside) == (place < len(chain)), "a swap has other conflicts")
            held += outside
            near += map(self.graph.of, outside)
        for vertices in near:
            blocked[vertices] = False
        alive[chain[0]] = False

    def part(self, goal: _Goal, vertices: Ints, most: int) -> None:
        if most < len(vertices):
            self.push(vertices[goal.alive[vertices]], most + 1)
        goal.alive[vertices], goal.need = False, goal.need - most

    def rows(self, goal: _Goal, rows: list[Any]) -> None:
        batch, named = [], set[int]()
        for number, (row, vertices) in enumerate(zip(rows, self.lists(rows, 2), strict=True), 1):
            self.add(whole(row[0], "a weight"), whole(row[1], "a capacity"))
            batch.append((row[0], row[1], vertices))
            named.update(vertices)
            if len(named) > _BATCH or number == len(rows):
                self.check_rows(batch, list(named), goal.alive)
                batch, named = [], set()

    def check_rows(
        self, rows: list[tuple[int, int, list[int]]], named: list[int], alive: Flags
    ) -> None:
        require(len(named) <= 2 * MATRIX_POINTS, "a row is too long")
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

    def window(self, goal: _Goal, capacity: int, vertices: Ints, weights: list[Any]) -> None:
        """No set among these vertices weighs more than the capacity."""
        listed = len(weights) == len(np.unique(vertices)) == len(vertices)
        require(listed and 0 < len(vertices) <= _WIDEST_WINDOW, "a window is no list with weights")
        self.add(max(whole(weight, "a weight") for weight in weights), 0)
        if _heaviest(self.graph.among(vertices), weights) > capacity:
            raise Rejected("a window may hold more than its capacity")
        self.total += capacity
        self.covered[vertices] += np.where(goal.alive[vertices], weights, 0)

    def group_row(self, goal: _Goal, weight: int, groups: Groups, vertices: Ints) -> None:
        """These groups give at most their maximums, and at most what the others leave."""
        chosen, members = set(groups.of[vertices].tolist()), goal.members()
        left = goal.need - sum(groups.least) + sum(groups.least[group] for group in chosen)
        self.add(weight, min(sum(groups.most[group] for group in chosen), left))
        self.covered[members[np.isin(groups.of[members], list(chosen))]] += weight

    def add(self, weight: int, capacity: int) -> None:
        self.total, self.weight = self.total + weight * capacity, self.weight + weight
        require(self.weight < _MOST_WEIGHT, "the weights are too large")

    def cover(self, goal: _Goal, scale: int) -> None:
        """A set's scaled size, plus all by which its vertices are over-covered, is within total."""
        members, groups = goal.members(), self.groups
        require(scale <= 2**32, "its scale is too large")
        excess = self.covered[members] - scale
        slack = self.total - int(excess.clip(max=0).sum()) - goal.need * scale
        self.covered[members] = self.total = self.weight = 0
        least, supplies = [0], [len(members)]
        if groups:
            counts = np.bincount(groups.of[members], minlength=len(groups.most)).tolist()
            least, supplies = groups.least, list(map(min, groups.most, counts))
        if slack < 0 or (goal.need >= 0 and too_few(goal.need, least, supplies)):
            self.goals.pop()
        else:
            goal.alive[members[excess > min(slack, _MOST_WEIGHT)]] = False

    def dense(self, steps: Iterator[Any], members: Ints, need: int) -> None:
        require(len(members) <= MATRIX_POINTS, "the goal is too large for dense steps")
        groups = self.groups and self.groups._replace(of=self.groups.of[members])
        alive, vertex = np.ones(len(members), np.bool_), naming(self.names[members].tolist())
        replay_dense(steps, self.graph.among(members), alive, need, vertex, groups)


def _holds(conflicts: list[int], vertices: int, picks: int) -> bool:
    """Whether so many have no conflict. One of them lies outside any picks - 1 cliques."""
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
    """Decide the vertices in order. Of the choices that leave the same ones free, keep the best."""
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
