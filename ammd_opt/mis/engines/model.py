"""A question as SAT and MIP solvers take it. Plain lists, so that it can travel as JSON."""

from collections.abc import Sequence
from typing import NamedTuple

# What a row of each kind says.
ROW_KINDS = {
    "conflict": "points that all conflict with each other give one pick at most",
    "count": "enough points are picked",
    "quota": "a group gives neither too few picks nor too many",
}


class Group(NamedTuple):
    least: int
    most: int
    partition: list[list[int]]


class Row(NamedTuple):
    """The number of picks among `points` is "<=" or ">=" the number `side`."""

    kind: str
    points: list[int]
    relation: str
    side: int


class Model(NamedTuple):
    """Pick at least k of n points, at most one of each clique, and within each group's range.

    `cliques` cover every conflict. A partition puts each point in exactly one clique, so counting
    its cliques with a pick counts the picks. `start` has no conflicts, and fewer than k points.
    If the points have a `worth`, k is 0, and the heaviest set is wanted.
    """

    n: int
    k: int
    cliques: list[list[int]]
    partition: list[list[int]]
    groups: list[Group]
    start: list[int]
    worth: Sequence[int] = ()

    @property
    def start_is_solution(self) -> bool:
        """A start of k - 1 points rules out smaller answers, so no row need ask for k."""
        return 0 < len(self.start) == self.k - 1

    def rows(self) -> list[Row]:
        """The linear model, with one binary variable for each point."""
        rows = [Row("conflict", clique, "<=", 1) for clique in self.cliques]
        if not self.start_is_solution and not self.worth:
            rows.append(Row("count", list(range(self.n)), ">=", self.k))
        for least, most, partition in self.groups:
            members = sorted(point for clique in partition for point in clique)
            rows += [Row("quota", members, ">=", least), Row("quota", members, "<=", most)]
        return rows
