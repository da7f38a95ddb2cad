"""Checking the steps of a refutation, one by one and without search.

A set of vertices is a Python integer with a bit for each. `conflicts[v]` holds v itself.
"""

from dataclasses import dataclass, replace
from typing import Any

from ammd_opt.proofs.checks import Rejected, positions, require, whole


@dataclass(frozen=True)
class Group:
    members: int
    least: int
    most: int


@dataclass(frozen=True)
class Goal:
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
        alive = self.alive
        for group in self.groups:
            if (group.least if all_owed else group.most) <= 0:
                alive &= ~group.members
        return self.within(alive)

    def supplies(self) -> list[int]:
        return [min(group.most, (group.members & self.alive).bit_count()) for group in self.groups]

    def fails_by_counting(self) -> bool:
        if not self.groups:
            return self.alive.bit_count() < self.need
        supplies = self.supplies()
        short = any(group.least > has for group, has in zip(self.groups, supplies, strict=True))
        return short or not sum(group.least for group in self.groups) <= self.need <= sum(supplies)


def replay(steps: Any, conflicts: list[int], goal: Goal) -> None:
    """Raise Rejected unless the steps reach the goal."""
    require(type(steps) is list, "the steps are not a list")
    rules = _Rules(conflicts)
    goals = [goal.without_full_groups()]
    for number, step in enumerate(steps, start=1):
        try:
            require(goals, "it follows the end of the proof")
            goals += rules.apply(step, goals.pop())
        except Rejected as reason:
            raise Rejected(f"step {number:,} fails: {reason}") from None
    require(not goals, "the proof ends with a branch still open")


class _Rules:
    """Each rule replaces a goal by the goals that imply it. The last of them is shown first."""

    def __init__(self, conflicts: list[int]) -> None:
        self.conflicts = conflicts

    def apply(self, step: Any, goal: Goal) -> list[Goal]:
        match step:
            case ["sparse", vertex]:
                return self.sparse(goal, self.vertex(vertex))
            case ["dominated", pairs]:
                return self.dominated(goal, self.vertices(pairs))
            case ["take", vertex]:
                return self.take(goal, self.vertex(vertex))
            case ["guard", vertex]:
                return self.guard(goal, self.vertex(vertex))
            case ["part", vertices, most]:
                return self.part(goal, self.vertices(vertices), whole(most, "its size"))
            case ["colours", list(colours), list(cliques), member]:
                self.colours(goal, colours, cliques, member)
                return []
        raise Rejected("it is not a step of this format")

    def vertices(self, values: Any) -> list[int]:
        return positions(values, len(self.conflicts), "one of its lists")

    def vertex(self, value: Any) -> int:
        require(type(value) is int and 0 <= value < len(self.conflicts), "it names no vertex")
        return int(value)

    def clique(self, vertices: list[int]) -> int:
        members, common = 0, -1
        for vertex in vertices:
            members |= 1 << vertex
            common &= self.conflicts[vertex]
        require(members & common == members, "two vertices of one colour do not conflict")
        return members

    def sparse(self, goal: Goal, vertex: int) -> list[Goal]:
        partners = goal.alive & ~self.conflicts[vertex]
        require(partners.bit_count() < goal.need - 1, "the vertex has enough partners")
        return [goal.within(goal.alive & ~(1 << vertex))]

    def dominated(self, goal: Goal, pairs: list[int]) -> list[Goal]:
        """The witness can replace the dropped vertex in any set."""
        require(len(pairs) % 2 == 0, "a vertex has no witness")
        alive = goal.alive
        for dropped, witness in zip(pairs[::2], pairs[1::2], strict=True):
            bit = 1 << dropped
            if alive & bit:
                near, pair = alive & self.conflicts[witness], bit | 1 << witness
                covers = near & pair == pair and near & self.conflicts[dropped] == near
                require(dropped != witness and covers, "a witness cannot replace its vertex")
                for group in goal.groups:
                    require(group.members & pair in (0, pair), "a witness is of another group")
                alive ^= bit
        return [goal.within(alive)]

    def take(self, goal: Goal, vertex: int) -> list[Goal]:
        """Either some set lacks the vertex, or all hold it and no other vertex can replace it."""
        bit, near = 1 << vertex, self.conflicts[vertex]
        stand_ins = goal.alive & near & ~bit
        for group in goal.groups:
            stand_ins &= group.members if group.members & bit else ~group.members
        groups = tuple(
            replace(group, least=max(group.least - 1, 0), most=group.most - 1)
            if group.members & bit
            else group
            for group in goal.groups
        )
        holding = Goal(goal.alive & ~near, goal.need - 1, groups, goal.guards & ~near | stand_ins)
        return [goal.within(goal.alive & ~bit), holding.without_full_groups()]

    def guard(self, goal: Goal, vertex: int) -> list[Goal]:
        require(goal.guards >> vertex & 1, "the vertex is no guard")
        return [goal.within(self.given_one_of(goal.alive & self.conflicts[vertex], goal.alive))]

    def given_one_of(self, options: int, possible: int) -> int:
        """What remains possible if one of the options is picked."""
        lost = possible ^ options
        while options and lost:
            vertex = options.bit_length() - 1
            lost &= self.conflicts[vertex]
            options ^= 1 << vertex
        return possible ^ lost

    def part(self, goal: Goal, vertices: list[int], most: int) -> list[Goal]:
        """If the part gives at most `most`, the others must give the rest."""
        require(not goal.groups, "parts are not allowed under quotas")
        part = sum(1 << vertex for vertex in set(vertices))
        rest = Goal(goal.alive & ~part, goal.need - most)
        return [rest] if most >= len(vertices) else [rest, Goal(goal.alive & part, most + 1)]

    def colours(self, goal: Goal, lists: list[Any], cliques: list[Any], member: Any) -> None:
        """Each colour gives at most one pick, and each clique one only at a colour's cost."""
        if goal.fails_by_counting():
            return
        alive, need = goal.alive, goal.need
        if member is not None:
            supplies, bit = goal.supplies(), 1 << self.vertex(member)
            for group, supply in zip(goal.groups, supplies, strict=True):
                if group.members & bit:
                    alive &= group.members
                    need = max(group.least, need - (sum(supplies) - supply))
        require(len(lists) < need, "there are too many colours")
        colours = [self.clique(self.vertices(vertices)) for vertices in lists]
        uncovered, spent = alive, set[int]()
        for colour in colours:
            uncovered &= ~colour
        for chains in cliques:
            shaped = type(chains) is list and all(type(chain) is list and chain for chain in chains)
            require(shaped, "a clique is not a list of chains")
            uncovered &= ~self.clique(self.vertices([chain[0] for chain in chains]))
            used: set[int] = set()
            for vertex, *links in chains:
                used.update(positions(links, len(colours), "a chain"))
                self.chain(alive & ~self.conflicts[vertex], [colours[link] for link in links])
            require(not used & spent, "two cliques spend the same colour")
            spent |= used
        require(not uncovered, "a vertex has no colour")

    def chain(self, possible: int, colours: list[int]) -> None:
        """Not all these colours can give a pick from `possible`."""
        for colour in colours:
            if not colour & possible:
                return
            possible = self.given_one_of(colour & possible, possible)
        raise Rejected("a chain leaves every colour a pick")
