"""Other exact solvers, used as a capable user would. Each takes the symmetric matrix of dmin.

They return the best value, whether it is proven, and their seconds without their imports.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ammd_opt.core.arrays import Floats

_WORKERS = 2


def _score(dmin: Floats, picks: list[int]) -> float:
    return float(dmin[np.ix_(picks, picks)][np.triu_indices(len(picks), 1)].min())


def _greedy(dmin: Floats, k: int) -> list[int]:
    picks = [int(dmin.max(axis=1).argmax())]
    gaps = dmin[picks[0]].copy()
    while len(picks) < k:
        gaps[picks[-1]] = -1
        picks.append(int(gaps.argmax()))
        np.minimum(gaps, dmin[picks[-1]], out=gaps)
    return picks


def cpsat(
    dmin: Floats, k: int, time_limit: float, pruned: bool = False
) -> tuple[float, bool, float]:
    """A greedy start, a bisection over the distances, and a clause for each conflict.

    `pruned` lends it one pass of our first reduction: points with too few partners are left out.
    """
    from ortools.sat.python import cp_model

    started = time.perf_counter()
    deadline = started + time_limit
    best = _score(dmin, _greedy(dmin, k))
    values = np.unique(dmin[dmin > best])
    while len(values) and time.perf_counter() < deadline:
        threshold = values[len(values) // 2]
        points = np.arange(len(dmin))
        if pruned:
            points = points[(dmin >= threshold).sum(axis=1) >= k - 1]
        model = cp_model.CpModel()
        picked = [model.new_bool_var("") for _ in points]
        skipped = [~variable for variable in picked]
        model.add(cp_model.LinearExpr.sum(picked) == k)
        for place, point in enumerate(points):
            if time.perf_counter() > deadline:
                return best, False, time_limit
            for other in np.flatnonzero(dmin[point, points[:place]] < threshold).tolist():
                model.add_bool_or(skipped[place], skipped[other])
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = _WORKERS
        solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0.01)
        status = solver.solve(model)
        if status == cp_model.INFEASIBLE:
            values = values[values < threshold]
        elif status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            best = _score(dmin, points[[solver.boolean_value(flag) for flag in picked]].tolist())
            values = values[values > best]
        else:
            break
    return best, not len(values), time.perf_counter() - started


def spopt(dmin: Floats, k: int, time_limit: float) -> tuple[float, bool, float]:
    """`PDispersion` with CBC, the solver of spopt's own examples."""
    import pulp
    from spopt.locate import PDispersion

    started = time.perf_counter()
    model = PDispersion.from_cost_matrix(dmin, k)
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=time_limit, threads=_WORKERS))
    picks = [point for point, flag in enumerate(model.fac_vars) if (flag.value() or 0) > 0.5]
    # The problem's own status says "optimal" after a time-out too.
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    value = _score(dmin, picks) if len(picks) == k else -math.inf
    return value, proven, time.perf_counter() - started


PEERS: dict[str, Callable[[Floats, int, float], tuple[float, bool, float]]] = {
    "cpsat": cpsat,
    "cpsat-pruned": partial(cpsat, pruned=True),
    "spopt": spopt,
}
