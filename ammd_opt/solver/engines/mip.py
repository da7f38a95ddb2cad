"""The engine `mip`: a set-packing model for HiGHS, through Pyomo.

No distance enters the model, so the solver's tolerances cannot touch the value.
"""

from typing import Any

import highspy  # noqa: F401 - Pyomo would load it too late for the worker
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var, maximize, quicksum

from ammd_opt.solver.engines.model import Model

# Most questions that come this far have no answer, so looking for one is time lost.
_PROVING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}


def build(model: Model) -> Any:
    """Pick as many points as the cliques and the groups allow. The demand for k is left out."""
    program = ConcreteModel()
    program.x = picked = Var(range(model.n), domain=Binary, initialize=0)
    program.picks = Objective(expr=quicksum(picked.values()), sense=maximize)
    program.rows = ConstraintList()
    for clique in model.cliques:
        program.rows.add(quicksum(picked[point] for point in clique) <= 1)
    for least, most, partition in model.groups:
        members = [picked[point] for clique in partition for point in clique]
        # The idle term keeps the row of an empty group an expression.
        program.rows.add((least, quicksum(members) + 0 * picked[0], most))
    return program


def solve(model: Model) -> list[int] | None:
    """At least k points, or None if there are none. Any other outcome raises."""
    program = build(model)
    for point in model.start:
        program.x[point].value = 1
    # A start of k - 1 points rules out smaller answers by itself, and the row would void it.
    if len(model.start) < model.k - 1:
        program.rows.add(program.picks.expr >= model.k)
    outcome = Highs().solve(
        program,
        threads=1,
        rel_gap=0,
        warmstart_discrete_vars=True,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"objective_target": model.k - 0.5, **_PROVING},
    )
    if (outcome.incumbent_objective or 0) > model.k - 0.5:
        values = outcome.solution_loader.get_vars()
        return [point for point in range(model.n) if values[program.x[point]] > 0.5]
    ending = outcome.termination_condition
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    if ending == TerminationCondition.provenInfeasible or (
        finished and outcome.objective_bound < model.k - 1e-3
    ):
        return None
    raise RuntimeError(f"HiGHS stopped with {ending.name}")
