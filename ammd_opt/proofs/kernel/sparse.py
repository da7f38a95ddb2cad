"""Checking the sparse steps of a refutation. A set of vertices is an array of their numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ammd_opt.proofs.kernel.bounds import Cover
from ammd_opt.proofs.kernel.checks import Rejected, require, whole
from ammd_opt.proofs.kernel.dense import refute_dense
from ammd_opt.proofs.kernel.graphs import (
    MOST_DENSE,
    DenseGraph,
    Flags,
    Groups,
    Ints,
    SparseGraph,
    naming,
    too_few,
)

_LONGEST_CHAIN = 64
_MOST_GOALS = 1_000


def refute_sparse(
    graph: SparseGraph, need: int, steps: Iterator[Any], alive: Ints, groups: Groups | None
) -> None:
    rules = SparseRules(graph, groups)
    rules.push(alive, need)
    while rules.goals:
        rules.apply(steps)


@dataclass
class Goal:
    """To show: `alive` holds no `need` vertices without a conflict that meet the groups' ranges.

    `listed` holds all that is `alive`, so that a small goal costs little in a large graph.
    """

    alive: Flags
    listed: Ints
    need: int

    def members(self) -> Ints:
        self.listed = self.listed[self.alive[self.listed]]
        return self.listed


class SparseRules:
    """Each rule replaces the top goal by the goals that imply it, or adds to that goal's bound."""

    def __init__(self, graph: SparseGraph, groups: Groups | None) -> None:
        self.graph, self.groups, self.pending = graph, groups, Cover(graph)
        self.goals: list[Goal] = []
        self.marks = np.zeros(graph.size, np.bool_)  # all false between steps

    def apply(self, steps: Iterator[Any]) -> None:
        goal, graph, pending = self.goals[-1], self.graph, self.pending
        match next(steps):
            case ["rows", list(rows)]:
                self.add_rows(rows, goal.alive)
            case ["balls", list(balls)] if graph.ball:
                for ball in balls:
                    require(type(ball) is list and len(ball) == 2, "a ball is no weight and centre")
                    pending.add_clique(whole(ball[0], "a weight"), graph.ball(ball[1]) & goal.alive)
            case ["window", capacity, names, list(weights)]:
                capacity = whole(capacity, "a capacity")
                pending.add_window(capacity, graph.vertices(names), weights, goal.alive)
            case ["groups", weight, names] if self.groups:
                weight = whole(weight, "a weight")
                chosen = set(self.groups.of[graph.vertices(names)].tolist())
                pending.add_groups(weight, self.groups, chosen, goal.members(), goal.need)
            case ["cover", scale]:
                self.cover(goal, whole(scale, "its scale"))
            case _ if pending.weight:
                raise Rejected("rows are pending, and it is no step that uses them")
            case ["unconfined", list(chains)]:
                for chain in self.lists(chains, 0):
                    self.unconfined(goal.alive, chain)
            case ["part", names, most] if not self.groups:
                self.part(goal, np.unique(graph.vertices(names)), whole(most, "its size"))
            case ["branch", name] if not self.groups:
                self.branch(goal, graph.vertices([name])[0])
            case ["dense"]:
                self.dense(steps, self.goals.pop().members(), goal.need)
            case _:
                raise Rejected("it is no sparse step, or none that these groups allow")

    def push(self, vertices: Ints, need: int) -> None:
        require(len(self.goals) < _MOST_GOALS, "too many goals are open")
        self.goals.append(Goal(np.zeros(self.graph.size, np.bool_), vertices, need))
        self.goals[-1].alive[vertices] = True

    def add_rows(self, rows: list[Any], alive: Flags) -> None:
        checked = [
            (whole(row[0], "a weight"), whole(row[1], "a capacity"), vertices)
            for row, vertices in zip(rows, self.lists(rows, 2), strict=True)
        ]
        self.pending.add_rows(checked, alive)

    def lists(self, lists: list[Any], skipped: int) -> list[list[int]]:
        """The vertices of each list, which follow its first `skipped` entries."""
        shaped = all(type(each) is list and len(each) > skipped for each in lists)
        require(shaped, "a chain or row names no vertex")
        flat = self.graph.vertices([name for each in lists for name in each[skipped:]]).tolist()
        ends = np.cumsum([0, *(len(each) - skipped for each in lists)]).tolist()
        return [flat[start:end] for start, end in pairwise(ends)]

    def unconfined(self, alive: Flags, chain: list[int]) -> None:
        """Drop the chain's first vertex, since some largest set lacks it.

        If every largest set held it, each would hold all of `held`. The chain's last vertex could
        then replace one of those, which gives a largest set that does not hold them all.
        """
        held, near, blocked = chain[:1], [self.graph.neighbours(chain[0])], self.marks
        longest = 2 if self.groups else _LONGEST_CHAIN
        require(alive[chain[0]] and 2 <= len(chain) <= longest, "a chain is of no use here")
        require(not self.groups or not np.ptp(self.groups.of[chain]), "a chain spans two groups")
        for place, rival in enumerate(chain[1:], start=2):
            blocked[near[-1]] = True
            others = self.graph.neighbours(rival)
            in_the_way = sum(np.count_nonzero(others == vertex) for vertex in held)
            require(alive[rival] and rival not in held and in_the_way == 1, "a swap is impossible")
            outside = others[alive[others] > blocked[others]].tolist()
            require(len(outside) == (place < len(chain)), "a swap has other conflicts")
            held += outside
            near += map(self.graph.neighbours, outside)
        for vertices in near:
            blocked[vertices] = False
        alive[chain[0]] = False

    def part(self, goal: Goal, vertices: Ints, most: int) -> None:
        """If the part gives at most `most`, the others must give the rest."""
        if most < len(vertices):
            self.push(vertices[goal.alive[vertices]], most + 1)
        goal.alive[vertices], goal.need = False, goal.need - most

    def branch(self, goal: Goal, vertex: int) -> None:
        """A set either holds the vertex, and so none of its neighbours, or lacks it."""
        self.push(np.setdiff1d(goal.members(), self.graph.neighbours(vertex)), goal.need - 1)
        goal.alive[vertex] = False

    def cover(self, goal: Goal, scale: int) -> None:
        """Close the goal by the pending bound or by counting, or drop what the bound rules out."""
        members, groups = goal.members(), self.groups
        ruled_out = self.pending.settle(members, goal.need, scale)
        least, supplies = [0], [len(members)]
        if groups:
            counts = np.bincount(groups.of[members], minlength=len(groups.most)).tolist()
            least, supplies = groups.least, list(map(min, groups.most, counts))
        if ruled_out is None or (goal.need >= 0 and too_few(goal.need, least, supplies)):
            self.goals.pop()
        else:
            goal.alive[ruled_out] = False

    def dense(self, steps: Iterator[Any], members: Ints, need: int) -> None:
        """Hand the goal to the dense steps that follow."""
        require(len(members) <= MOST_DENSE, "the goal is too large for dense steps")
        graph = DenseGraph(self.graph.among(members), naming(self.graph.names[members].tolist()))
        groups = self.groups and self.groups.among(members)
        refute_dense(graph, need, steps, np.arange(len(members)), groups)
