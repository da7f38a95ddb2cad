"""The public `exact`."""

import os
from typing import Any

from ammd_opt.api.conditions import Groups, Quota, condition_keywords, resolve_conditions
from ammd_opt.api.inputs import check_certificate, input_space
from ammd_opt.api.labels import Labels
from ammd_opt.api.per_point import PerPoint, preference_of, preferred_columns
from ammd_opt.api.start import given_start
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.core.result import Result
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.run import solve
from ammd_opt.spaces.space import Space


def exact(
    space: Any,
    k: int,
    *,
    engine: str | None = None,
    start: Any = None,
    textbook: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    prefer: PerPoint | None = None,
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
    """The k points whose closest pair is farthest apart, with proof that none are better.

    Parameters
    ----------
    space
        A `Space`, a path, a GeoDataFrame, a square array or table of distances, or a networkx
        graph.
    engine
        "search", "sat" or "mip" alone, or "auto", which begins with the search and adds the others.
        The default is "auto", or "sat" with `textbook`.
    start
        The approximation that gives the first set and bound: "greedy", "bac", "bcr", "bcf",
        "antichain" or "none". By default the better of BCF and greedy. It may also be a set that
        the run must not end below: a result, labels, or a file of them. One that breaks the
        conditions is repaired, with a notice.
    textbook
        Run only the start, and then a plain bisection over the sorted unique distances. Each
        question goes whole to the engine.
    time_limit
        Seconds after which the best set so far is returned, with a proven bound.
    threads, seed
        By default all cores are used. With one thread, a seed repeats its selection.
    certificate
        A file to write the proof to, for `verify`. A name ending in ".gz" is compressed.
    checkpoint
        A file that gets the set, the bound and the open branches, twice a minute and at the end.
        If it exists, the run goes on from it. One for another problem is refused.
    scheduler
        The address of a Dask scheduler, on whose workers the branches of a long search run.
    prefer
        A column's name, or one number or date a point. High values are favoured, and low ones by
        "name:low". It never costs score, and no single swap that keeps the score gains. In a
        list of several, the later ones break the ties of the earlier.
    include, existing, exclude
        Labels, never positions. For position i, pass ``space.labels[i]``.
    group, groups, quota
        A column, or each point's group, and ranges such as ``{"north": (1, 3), "*": (0, 2)}``.
    candidates
        Labels of the only points that may be picked.
    existing_from
        Existing points that are not in the input: a path, an array, a table or a `Space`. They are
        read and scaled as the input is. `existing` takes such a `Space` too.
    **reading
        The keywords of `read`, such as `metric`, for an input that is no `Space` yet.

    Raises
    ------
    InputError
        For bad input. Conditions that allow no set give the status "infeasible" instead. If the
        scheduler goes away or a file cannot be written, the error's `result` is the answer so far.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` whose `result` is the best set so far.

    Examples
    --------
    >>> exact([[0, 9, 5], [1, 0, 4], [5, 4, 0]], 2).value
    5.0
    """
    for target in certificate, checkpoint:
        check_certificate(
            target, space, reading.get("sites"), reading.get("metadata"), existing_from
        )
    if certificate and checkpoint and os.path.realpath(certificate) == os.path.realpath(checkpoint):
        raise InputError(
            f"{checkpoint}: the certificate and the checkpoint both go there. Give each a file."
        )
    space = input_space(space, group=group, reserved=preferred_columns(prefer), **reading)
    budget = Budget(time_limit, threads, seed)
    conditions = resolve_conditions(space, **condition_keywords(locals()))
    preference = preference_of(space, prefer)
    given = given_start(space, start)
    # A checkpoint is for the whole problem, so no time limit may leave points unmeasured.
    problem = Problem(space, k, conditions, budget if checkpoint is None else None, given)
    return solve(
        problem,
        budget,
        engine=engine,
        start=None if given else start,
        textbook=textbook,
        certificate=certificate,
        checkpoint=checkpoint,
        scheduler=scheduler,
        preference=preference,
    )
