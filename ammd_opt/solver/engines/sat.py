"""The engine `sat`: a k-clique encoding for CaDiCaL, through PySAT."""

from pysat.card import CardEnc, EncType
from pysat.formula import IDPool
from pysat.solvers import Solver

from ammd_opt.solver.engines.model import Model

_PAIRWISE_UP_TO = 6
# CaDiCaL holds the interpreter while it runs, and the worker must notice if its owner has gone.
_CONFLICTS_PER_SLICE = 20_000


def encode(model: Model) -> list[list[int]]:
    """Clauses in which variable v + 1 says that point v is picked."""
    pool = IDPool(start_from=model.n + 1)
    clauses: list[list[int]] = []

    def at_most(literals: list[int], bound: int) -> None:
        if bound < 0:
            falsehood = pool.id()
            clauses.extend([[falsehood], [-falsehood]])
        elif bound < len(literals):
            few = bound == 1 and len(literals) <= _PAIRWISE_UP_TO
            encoding = EncType.pairwise if few else EncType.seqcounter
            clauses.extend(CardEnc.atmost(literals, bound, vpool=pool, encoding=encoding).clauses)

    def count_between(partition: list[list[int]], least: int, most: int) -> None:
        used = [pool.id() for _ in partition]
        for flag, clique in zip(used, partition, strict=True):
            clauses.append([-flag, *(point + 1 for point in clique)])
            clauses.extend([-point - 1, flag] for point in clique)
        at_most([-flag for flag in used], len(used) - least)
        at_most(used, most)

    for clique in model.cliques:
        at_most([point + 1 for point in clique], 1)
    count_between(model.partition, model.k, model.n)
    for least, most, partition in model.groups:
        count_between(partition, least, most)
    return clauses


def solve(model: Model) -> list[int] | None:
    """At least k points, or None if there are none."""
    start = set(model.start)
    with Solver(name="cadical195", bootstrap_with=encode(model)) as solver:
        solver.set_phases([point + 1 if point in start else -point - 1 for point in range(model.n)])
        satisfiable = None
        while satisfiable is None:
            solver.conf_budget(_CONFLICTS_PER_SLICE)
            satisfiable = solver.solve_limited()
        if not satisfiable:
            return None
        return [literal - 1 for literal in solver.get_model()[: model.n] if literal > 0]
