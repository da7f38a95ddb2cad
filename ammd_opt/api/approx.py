"""`ammd_opt.approx`."""

from typing import Any

from ammd_opt.api.conditions import Groups, Quota, condition_keywords, resolve_conditions
from ammd_opt.api.inputs import input_space
from ammd_opt.api.labels import Labels
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import Result
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.methods import approximate, check_method
from ammd_opt.spaces.space import Space


def approx(
    space: Any,
    k: int,
    *,
    method: str = "tabu",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    include: Labels | None = None,
    existing: Labels | Space | None = None,
    existing_from: Any = None,
    exclude: Labels | None = None,
    candidates: Labels | None = None,
    group: str | None = None,
    groups: Groups | None = None,
    quota: Quota | None = None,
    **reading: Any,
) -> Result:
    """Pick k points that lie far apart, quickly, with a proven bound on the optimum.

    Parameters
    ----------
    space
        A `Space`, a path, a GeoDataFrame, a square array or table of distances, or a networkx
        graph.
    k
        How many points to pick.
    method
        "tabu" (BCF, then local search), or one of Kumpulainen, Adriaens and Tatti (KDD 2024):
        "bac", "bcr", "bcf", "antichain", "greedy" or "random".
    time_limit
        Seconds after which the best set so far is returned.
    threads, seed
        By default all cores. With one thread, a seed repeats its selection.
    include, existing, exclude
        Labels of points that must be picked, are already there, or may not be picked. For
        position i, pass ``space.labels[i]``.
    group, groups, quota
        A column name, or each point's group; and the least and most picks for each group.
    candidates, existing_from, **reading
        As in `exact`.

    Returns
    -------
    Result
        Its `guarantee` is the share of the optimum that the method is sure to reach, or None.
        From "greedy", its `order` has the picks in the order of picking.

    Raises
    ------
    InputError
        For bad input, and where the method cannot honour a condition or does not fit in memory.
    Interrupted
        On Ctrl-C. It holds the best result so far.

    Examples
    --------
    >>> approx([[0, 3, 1], [3, 0, 1], [2, 2, 0]], 2, method="bcf").selection
    ['0', '1']
    """
    check_method(method)
    space = input_space(space, group=group, **reading)
    budget = Budget(time_limit, threads, seed)
    conditions = resolve_conditions(space, **condition_keywords(locals()))
    return approximate(Problem(space, k, conditions, budget), method, budget)
