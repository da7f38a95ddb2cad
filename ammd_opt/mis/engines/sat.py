"""The engine `sat`: a k-clique encoding for CaDiCaL, through PySAT."""

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF
from pysat.solvers import Solver

from ammd_opt.mis.engines.clauses import Encoding
from ammd_opt.mis.engines.model import Model

# CaDiCaL holds the interpreter while it runs, and the worker must notice if its owner has gone.
_CONFLICTS_PER_SLICE = 20_000


def solve(model: Model) -> list[int] | None:
    """At least k points, or None if there are none. Or else the heaviest set."""
    if model.worth:
        return _heaviest(model)
    start = set(model.start)
    with Solver(name="cadical195", bootstrap_with=Encoding(model)) as solver:
        solver.set_phases([point + 1 if point in start else -point - 1 for point in range(model.n)])
        satisfiable = None
        while satisfiable is None:
            solver.conf_budget(_CONFLICTS_PER_SLICE)
            satisfiable = solver.solve_limited()
        if not satisfiable:
            return None
        return [literal - 1 for literal in solver.get_model()[: model.n] if literal > 0]


def _heaviest(model: Model) -> list[int]:
    """Weighted MaxSAT: conflicts are hard clauses, and to leave a point out costs its worth."""
    formula = WCNF()
    formula.extend(Encoding(model))
    formula.extend([[point + 1] for point in range(model.n)], weights=model.worth)
    with RC2Stratified(formula, adapt=True, exhaust=True, minz=True) as solver:
        return [literal - 1 for literal in solver.compute() if 0 < literal <= model.n]
