"""A question as clauses: the k-clique encoding, with what each clause and variable says.

Variable v + 1 says that point v is picked. The picks are not counted one by one. The points are
split into parts whose members all conflict, so a part gives one pick at most, and k parts must be
used. That count is much shorter, and shows a solver at once when there are too few parts.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from pysat.card import CardEnc, EncType
from pysat.formula import IDPool

from ammd_opt.mis.engines.model import Model

Clause = list[int]

PARTS = (
    "The points are split into parts whose members all conflict, so that a used part gives "
    "exactly one pick."
)
# What a clause of each kind says.
CLAUSE_KINDS = {
    "conflict": "two points in conflict are not both picked",
    "clique": "a counter allows one pick among many points that all conflict with each other",
    "used": "a part that is used has a pick",
    "picked": "the part of a pick is used",
    "count": "few parts are unused, so that enough points are picked",
    "quota": "a group has neither too few used parts nor too many",
}
_PAIRWISE_UP_TO = 6


class Part(NamedTuple):
    """`variable` says that one of these points, which all conflict, is picked."""

    variable: int
    points: list[int]


class Cell(NamedTuple):
    """`variable` is forced to be true once `least` of the `first` literals of a counter are."""

    variable: int
    least: int
    first: int


class Counter(NamedTuple):
    """Clauses that allow at most `most` true literals: a sequential counter (Sinz, 2005)."""

    literals: list[int]
    most: int
    clauses: list[Clause]

    def cells(self) -> Iterator[Cell]:
        """PySAT does not say what its variables mean, so it is read off the clauses.

        One clause forces each: from a counted literal alone, or with a cell of one fewer.
        """
        place = {-literal: at for at, literal in enumerate(self.literals, start=1)}
        least: dict[int, int] = {}
        for literal, *others in self.clauses:
            if literal in place and others and others[-1] > 0 and others[-1] not in place:
                *before, variable = others
                least[variable] = 1 + sum(least[-cell] for cell in before)
                yield Cell(variable, least[variable], place[literal])


class Encoding:
    """`clauses` lists each kind's. `parts` and `counters` have the variables that are no points."""

    def __init__(self, model: Model) -> None:
        self.clauses: dict[str, list[Clause]] = {kind: [] for kind in CLAUSE_KINDS}
        self.parts: list[Part] = []
        self.counters: list[Counter] = []
        self._pool = IDPool(start_from=model.n + 1)
        # Cliques overlap, and one clause is enough for a pair.
        small = (sorted(clique) for clique in model.cliques if len(clique) <= _PAIRWISE_UP_TO)
        pairs = sorted({pair for clique in small for pair in combinations(clique, 2)})
        self.clauses["conflict"] = [[-one - 1, -other - 1] for one, other in pairs]
        for clique in model.cliques:
            if len(clique) > _PAIRWISE_UP_TO:
                self._at_most("clique", [point + 1 for point in clique], 1)
        self._use_between("count", model.partition, model.k, model.n)
        for least, most, partition in model.groups:
            self._use_between("quota", partition, least, most)

    @property
    def variables(self) -> int:
        return int(self._pool.top)

    def __iter__(self) -> Iterator[Clause]:
        return (clause for clauses in self.clauses.values() for clause in clauses)

    def _use_between(
        self, kind: str, partition: Sequence[list[int]], least: int, most: int
    ) -> None:
        # A part without points is never used. It gives a count that cannot be met its clauses.
        empty: list[list[int]] = [[]] * (least - len(partition))
        parts = [Part(self._pool.id(), points) for points in [*partition, *empty]]
        for used, points in parts:
            self.clauses["used"].append([-used, *(point + 1 for point in points)])
            self.clauses["picked"] += ([-point - 1, used] for point in points)
        self.parts += parts
        self._at_most(kind, [-part.variable for part in parts], len(parts) - least)
        self._at_most(kind, [part.variable for part in parts], most)

    def _at_most(self, kind: str, literals: list[int], most: int) -> None:
        if most >= len(literals):
            return
        few = most == 1 and len(literals) <= _PAIRWISE_UP_TO
        encoding, top = EncType.pairwise if few else EncType.seqcounter, self._pool.top
        clauses = CardEnc.atmost(literals, most, vpool=self._pool, encoding=encoding).clauses
        self.clauses[kind] += clauses
        if self._pool.top > top:
            self.counters.append(Counter(literals, most, clauses))
