"""Checking the dense steps of a refutation, which work on a graph of bit sets.

A set of vertices is a Python integer with a bit for each. `conflicts[v]` holds v itself.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.proofs.kernel.checks import Rejected, require, whole
from ammd_opt.proofs.kernel.graphs import DenseGraph, Groups, Ints, Naming, bitsets, too_few

# In a packed step, the number i is the character ZERO + i, and a letter begins each record.
ZERO = 0x100
_NUMBERS = [chr(ZERO + number) for number in range(2**15)]
_PACKED = re.compile("([stg])([^a-z])|((?:d[^a-z]{2})++)|([^stgde]*+)e([^a-z]?)|.", re.DOTALL)
_MOST_GOALS = 2**16


class Group(NamedTuple):
    members: int
    least: int
    most: int


class Goal(NamedTuple):
    """To show: `alive` holds no `need` vertices without a conflict that meet the groups' ranges.

    It may be assumed that every such set has a conflict with each of the `guards`.
    """

    alive: int
    need: int
    groups: tuple[Group, ...] = ()
    guards: int = 0

    def within(self, alive: int) -> "Goal":
        return Goal(alive, self.need, self.groups, self.guards)

    def without_full_groups(self) -> "Goal":
        """When every pick that is left is owed to some group, the others can give none."""
        all_owed = sum(group.least for group in self.groups) >= self.need
        full = (g.members for g in self.groups if (g.least if all_owed else g.most) <= 0)
        return self.within(self.alive & ~sum(full))

    def supplies(self) -> list[int]:
        return [min(group.most, (group.members & self.alive).bit_count()) for group in self.groups]

    def fails_by_counting(self) -> bool:
        if not self.groups:
            return self.alive.bit_count() < self.need
        return too_few(self.need, [group.least for group in self.groups], self.supplies())


def refute_dense(
    graph: DenseGraph, need: int, steps: Iterator[Any], alive: Ints, groups: Groups | None
) -> None:
    """Set up the first goal, and replay the steps. The groups may add conflicts to the graph."""
    ranges: list[Group] = []
    group_of, minimums, maximums = groups or (np.empty(0), [], [])
    for index, (least, most) in enumerate(zip(minimums, maximums, strict=True)):
        ranges.append(Group(bitsets(group_of[None] == index)[0], least, most))
        # Two vertices of a group that may give only one cannot both be picked.
        for member in np.flatnonzero(group_of == index) if most == 1 else ():
            graph.conflicts[member] |= ranges[-1].members
    # Quotas that say no more than that are left out, which can only make the goal harder.
    binding = any(group.least or 1 < group.most < need for group in ranges)
    members = bitsets(np.bincount(alive, minlength=graph.size)[None] > 0)[0]
    replay(steps, graph.conflicts, Goal(members, need, (*ranges,) if binding else ()), graph.vertex)


def replay(steps: Iterator[Any], conflicts: list[int], goal: Goal, vertex: Naming) -> None:
    """Take steps until the goal is reached, or raise Rejected."""
    rules = Rules(conflicts, goal, vertex)
    while rules.goals:
        try:
            rules.apply(next(steps))
        except (IndexError, KeyError, TypeError):
            raise Rejected("it names no vertex, colour or open goal") from None
        require(len(rules.goals) <= _MOST_GOALS, "too many goals are open")


class Rules:
    """Each rule replaces the top goal by the goals that imply it."""

    def __init__(self, conflicts: list[int], goal: Goal, vertex: Naming) -> None:
        self.conflicts, self.goals = conflicts, [goal.without_full_groups()]
        self.vertex = vertex

    def apply(self, step: Any) -> None:
        match step:
            case ["sparse" | "take" | "guard" as rule, name]:
                getattr(self, rule)(self.vertex(name))
            case ["dominated", list(pairs)]:
                self.dominated(list(map(self.vertex, pairs)))
            case ["part", list(names), most]:
                self.part(set(map(self.vertex, names)), whole(most, "its size"))
            case ["colours", list(lists), list(cliques), name]:
                colours = dict(enumerate(self.clique(map(self.vertex, each)) for each in lists))
                chains = [[(self.vertex(c[0]), c[1:]) for c in clique] for clique in cliques]
                self.colours(colours, chains, None if name is None else self.vertex(name))
            case ["packed", list(names), str(text)]:
                self.packed(dict(zip(_NUMBERS, map(self.vertex, names), strict=False)), text)
            case _:
                raise Rejected("it is not a step of this format")

    def packed(self, vertex: dict[str, int], text: str) -> None:
        colour = cache(lambda letters: self.clique(map(vertex.__getitem__, letters)))
        rules = {"s": self.sparse, "t": self.take, "g": self.guard}
        for record in _PACKED.finditer(text):
            rule, name, pairs, colouring, member = record.groups()
            if rule:
                rules[rule](vertex[name])
            elif pairs:
                self.dominated([vertex[each] for each in pairs.replace("d", "")])
            else:
                require(colouring is not None, "it holds a record of no known kind")
                cliques, *lists = colouring.split("c")
                chains = [
                    [(vertex[chain[0]], chain[:0:-1]) for chain in clique.split("h")[1:]]
                    for clique in cliques.split("q")[1:]
                ]
                require(len(lists) <= len(_NUMBERS), "there are too many colours")
                colours = dict(zip(_NUMBERS, map(colour, lists), strict=False))
                self.colours(colours, chains, vertex[member] if member else None)

    def clique(self, vertices: Iterator[int]) -> int:
        """The set of these vertices, which must all conflict."""
        members, common = 0, -1
        for vertex in vertices:
            members |= 1 << vertex
            common &= self.conflicts[vertex]
        require(members & common == members, "two vertices of one colour do not conflict")
        return members

    def sparse(self, vertex: int) -> None:
        """A vertex that is free of conflict with fewer than `need` - 1 others is in no set."""
        goal = self.goals.pop()
        partners = goal.alive & ~self.conflicts[vertex]
        require(partners.bit_count() < goal.need - 1, "the vertex has enough partners")
        self.goals.append(goal.within(goal.alive & ~(1 << vertex)))

    def dominated(self, pairs: list[int]) -> None:
        """The witness can replace the dropped vertex in any set."""
        require(len(pairs) % 2 == 0, "a vertex has no witness")
        goal = self.goals.pop()
        alive = goal.alive
        for dropped, witness in zip(pairs[::2], pairs[1::2], strict=True):
            if alive & (bit := 1 << dropped):
                near, pair = alive & self.conflicts[witness], bit | 1 << witness
                if (
                    dropped == witness
                    or near & pair != pair
                    or near & self.conflicts[dropped] != near
                ):
                    raise Rejected("a witness cannot replace its vertex")
                for group in goal.groups:
                    require(group.members & pair in (0, pair), "a witness is of another group")
                alive ^= bit
        self.goals.append(goal.within(alive))

    def take(self, vertex: int) -> None:
        """Either some set lacks the vertex, or all hold it and no other vertex can replace it."""
        goal, bit, near = self.goals.pop(), 1 << vertex, self.conflicts[vertex]
        stand_ins, groups = goal.alive & near & ~bit, list(goal.groups)
        for index, (members, least, most) in enumerate(groups):
            if members & bit:
                stand_ins &= members
                groups[index] = Group(members, max(least - 1, 0), most - 1)
        holding = Goal(
            goal.alive & ~near, goal.need - 1, (*groups,), goal.guards & ~near | stand_ins
        )
        self.goals += (
            goal.within(goal.alive & ~bit),
            holding.without_full_groups() if groups else holding,
        )

    def guard(self, vertex: int) -> None:
        """One of the guard's neighbours is picked, so what conflicts with them all is not."""
        goal = self.goals.pop()
        require(goal.guards >> vertex & 1, "the vertex is no guard")
        options = goal.alive & self.conflicts[vertex]
        self.goals.append(goal.within(self.given_one_of(options, goal.alive)))

    def given_one_of(self, options: int, possible: int) -> int:
        """What remains possible if one of the options is picked."""
        lost = possible ^ options
        while options and lost:
            vertex = options.bit_length() - 1
            lost &= self.conflicts[vertex]
            options ^= 1 << vertex
        return possible ^ lost

    def part(self, vertices: set[int], most: int) -> None:
        """If the part gives at most `most`, the others must give the rest."""
        goal, part = self.goals.pop(), sum(1 << vertex for vertex in vertices)
        require(not goal.groups, "parts are not allowed under quotas")
        self.goals.append(Goal(goal.alive & ~part, goal.need - most))
        if most < len(vertices):
            self.goals.append(Goal(goal.alive & part, most + 1))

    def colours(self, colours: Mapping[Any, int], cliques: list[Any], member: int | None) -> None:
        """Each colour gives at most one pick, and each clique one only at a colour's cost."""
        goal = self.goals.pop()
        if goal.fails_by_counting():
            return
        alive, need = goal.alive, goal.need
        if member is not None:
            supplies = goal.supplies()
            for group, supply in zip(goal.groups, supplies, strict=True):
                if group.members >> member & 1:
                    alive &= group.members
                    need = max(group.least, need - (sum(supplies) - supply))
        require(len(colours) < need, "there are too many colours")
        covered, spent = 0, set[Any]()
        for colour in colours.values():
            covered |= colour
        for chains in filter(None, cliques):
            covered |= self.clique(vertex for vertex, _ in chains)
            for vertex, links in chains:
                require(spent.isdisjoint(links), "two cliques spend the same colour")
                # With the vertex picked, some colour of its chain must be left without a pick.
                possible = alive & ~self.conflicts[vertex]
                for link in links:
                    if not (options := colours[link] & possible):
                        break
                    possible = self.given_one_of(options, possible)
                else:
                    raise Rejected("a chain leaves every colour a pick")
            for _, links in chains:
                spent.update(links)
        require(not alive & ~covered, "a vertex has no colour")
