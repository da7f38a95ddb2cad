"""A question as SAT and MIP solvers take it. Plain lists, so that it can travel as JSON."""

from typing import NamedTuple


class Group(NamedTuple):
    least: int
    most: int
    partition: list[list[int]]


class Model(NamedTuple):
    """Pick at least k of n points, at most one of each clique, and within each group's range.

    `cliques` cover every conflict. A partition puts each point in exactly one clique, so counting
    its cliques with a pick counts the picks. `start` has no conflicts, and fewer than k points.
    """

    n: int
    k: int
    cliques: list[list[int]]
    partition: list[list[int]]
    groups: list[Group]
    start: list[int]
