"""The public `exact`."""

from typing import Any

from ammd_opt.api.inputs import input_space
from ammd_opt.api.per_point import PerPoint, preference_of, preferred_column
from ammd_opt.core.budget import Budget
from ammd_opt.core.files import PathLike
from ammd_opt.core.result import Result
from ammd_opt.problem.conditions import Groups, Labels, Quota, resolve_conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.run import solve


def exact(
    space: Any,
    k: int,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: PathLike | None = None,
    prefer: PerPoint | None = None,
    include: Labels | None = None,
    existing: Labels | None = None,
    exclude: Labels | None = None,
    group: str | None = None,
    groups: Groups | None = None,
    quota: Quota | None = None,
) -> Result:
    """The k points whose closest pair is farthest apart, with proof that none are better.

    Parameters
    ----------
    space
        A `Space`, a path, a GeoDataFrame, a square array or table of distances, or a networkx
        graph.
    engine
        "search", "sat" or "mip" alone, or "auto" for all of them side by side.
    time_limit
        Seconds after which the best set so far is returned, with a proven bound.
    threads, seed
        By default all cores are used. With one thread, a seed repeats its selection.
    certificate
        A file to write the proof to, for `verify`. A name ending in ".gz" is compressed.
    prefer
        A column's name, or one number or date a point. High values are favoured, and low ones by
        "name:low". It never costs score, and no single swap that keeps the score gains.
    include, existing, exclude
        Labels, never positions. For position i, pass ``space.labels[i]``.
    group, groups, quota
        A column, or each point's group, and ranges such as ``{"north": (1, 3), "*": (0, 2)}``.

    Raises
    ------
    InputError
        For bad input. Conditions that allow no set give the status "infeasible" instead. If the
        certificate cannot be written after the search, the error's `result` is the answer.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` whose `result` is the best set so far.

    Examples
    --------
    >>> exact([[0, 9, 5], [1, 0, 4], [5, 4, 0]], 2).value
    5.0
    """
    space = input_space(space, group=group, reserved=[preferred_column(prefer)])
    conditions = resolve_conditions(
        space,
        include=include,
        existing=existing,
        exclude=exclude,
        group=group,
        groups=groups,
        quota=quota,
    )
    preference = preference_of(space, prefer)
    budget = Budget(time_limit, threads, seed)
    problem = Problem(space, k, conditions)
    return solve(problem, budget, engine=engine, certificate=certificate, preference=preference)
