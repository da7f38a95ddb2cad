"""The engine `mip`: a set-packing model for HiGHS, through Pyomo.

No distance enters the model, so the solver's tolerances cannot touch the value.
"""

from operator import mul
from typing import Any

import highspy  # noqa: F401 - Pyomo would load it too late for the worker
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var, maximize, quicksum

from ammd_opt.mis.engines.model import Model

# Most questions that come this far have no answer, so looking for one is time lost.
_PROVING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}


def build(model: Model) -> Any:
    """Pick as many points as the rows allow, or as much worth, beginning with the model's start."""
    program = ConcreteModel()
    program.x = picked = Var(range(model.n), domain=Binary)
    terms = map(mul, model.worth, picked.values()) if model.worth else picked.values()
    program.picks = Objective(expr=quicksum(terms), sense=maximize)
    program.rows = ConstraintList()
    for _, points, relation, side in model.rows():
        # The idle term keeps the row of an empty group an expression.
        picks = quicksum(picked[point] for point in points) if points else 0 * picked[0]
        program.rows.add(picks <= side if relation == "<=" else picks >= side)
    for point in range(model.n if model.start_is_solution or model.worth else 0):
        picked[point].value = 0
    # Where the other values are left open, HiGHS tries to complete the start.
    for point in model.start:
        picked[point].value = 1
    return program


def solve(model: Model) -> list[int] | None:
    """At least k points, or None if there are none, or the heaviest set. All else raises."""
    program = build(model)
    outcome = Highs().solve(
        program,
        threads=1,
        rel_gap=0,
        warmstart_discrete_vars=True,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=_PROVING | ({} if model.worth else {"objective_target": model.k - 0.5}),
    )
    ending = outcome.termination_condition
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    if finished if model.worth else (outcome.incumbent_objective or 0) > model.k - 0.5:
        values = outcome.solution_loader.get_vars()
        return [point for point in range(model.n) if values[program.x[point]] > 0.5]
    if ending == TerminationCondition.provenInfeasible or (
        finished and outcome.objective_bound < model.k - 1e-3
    ):
        return None
    raise RuntimeError(f"HiGHS stopped with {ending.name}")
