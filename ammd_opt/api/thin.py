"""The public `thin`."""

from dataclasses import replace
from functools import partial
from typing import Any

from ammd_opt.api.conditions import Groups, Quota, condition_keywords, resolve_conditions
from ammd_opt.api.goal import Goal
from ammd_opt.api.inputs import check_certificate, input_space
from ammd_opt.api.labels import Labels
from ammd_opt.api.per_point import (
    PerPoint,
    each_of,
    grouped_outside,
    preference_of,
    preferred_columns,
)
from ammd_opt.api.range_notice import cutoff_notices, range_notices
from ammd_opt.api.rules import Aparts, Rules, told_plainly
from ammd_opt.api.start import given_start
from ammd_opt.api.units import MaxSimilarity, Spacing, threshold_of
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unfinished
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.result import Interrupted
from ammd_opt.core.thinning import Thinning
from ammd_opt.core.threads import own
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.spaces.space import Space

_FIRST_SET = 0.6  # its share of the time limit, where replicates follow


def thin(
    space: Any,
    spacing: float | str | None = None,
    *,
    max_similarity: float | None = None,
    maximize: PerPoint | None = None,
    minimize: PerPoint | None = None,
    k: int | None = None,
    or_fewer: bool = False,
    method: str = "exact",
    replicates: int | None = None,
    own_spacing: str | None = None,
    or_apart: Aparts | None = None,
    and_apart: Aparts | None = None,
    existing_spacing: float | str | None = None,
    each: PerPoint | None = None,
    prefer: PerPoint | None = None,
    missing: str | None = None,
    engine: str = "auto",
    start: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    certificate: PathLike | None = None,
    include: Labels | None = None,
    existing: Labels | Space | None = None,
    existing_from: Any = None,
    exclude: Labels | None = None,
    candidates: Labels | None = None,
    group: str | None = None,
    groups: Groups | None = None,
    quota: Quota | None = None,
    **reading: Any,
) -> Thinning:
    """The most points of which every two are at least `spacing` apart, with a proven bound.

    With `maximize` or `minimize`, it is the set with the best total instead.

    Parameters
    ----------
    space
        A `Space`, a path, a table of places, a square array or table of distances, or a networkx
        graph.
    spacing
        Above 0, in the unit of the distances. Where that is known, also a text such as "500m",
        "10 km", "5mi" or "15min". A pair exactly this far apart may stay.
    max_similarity
        In place of `spacing`: two points conflict if their similarity is above this. It is for
        Tanimoto, cosine and correlation, and for matrices and tables of similarities. The pairs
        that a table or a SciPy sparse matrix leaves out are below it.
    maximize, minimize
        A column's name, or one number a point. Without `k`, a point that would worsen the total is
        never kept. Existing and excluded points need no score.
    k, or_fewer
        With scores: exactly k points, required ones included, in all groups of `each` together.
        With `or_fewer`, as many as fit if k do not, and among those sets the best total.
    method
        "exact", or "best-first", which goes down the ranking and keeps what fits. Without scores
        the ranking is the input's order.
    replicates
        How many equally good sets to give, which differ as much as a short search can make them.
    own_spacing
        A column with the room that each point asks for, and its unit, as in "uncertainty:m".
    or_apart, and_apart
        Columns, with how far apart in them: ``{"date": "30d"}`` or ``{("bio1", "bio12"): 0.5}``.
        The first lets a close pair stay that is so far apart. The second asks it of every pair.
    existing_spacing
        The distance to keep from existing points, where it is not the spacing.
    each
        A column's name, or one value a point. Points of different groups never conflict.
    prefer
        A column's name, or one number or date a point. High values are favoured, and low ones by
        "name:low". It never costs a point, and no single swap that keeps the spacing gains.
        In a list of several, the later ones break the ties of the earlier.
    missing
        As in `read`, for an input that is no `Space` yet: "skip" leaves out rows with no place.
        Values for `each`, `prefer` and the scores may then be given for all rows. On any input,
        it also leaves out the points with no finite score.
    engine
        "search", "sat" or "mip" alone, or "auto", which begins with the search and adds the others.
    start
        A set that the run must not end below: a result, labels, or a file of them. Those of its
        points that break the spacing or the conditions are dropped, with a notice.
    time_limit
        Seconds after which the best set so far is returned. Without one, the run ends at a proof,
        or once neither count has moved for a counted amount of work.
    threads, seed
        By default all cores are used. With one thread and no time limit, a seed repeats its set.
    scheduler
        The address of a Dask scheduler, on whose workers the groups and components are solved.
        They list the close pairs of fingerprints and embeddings too.
    certificate
        A file to write the proof to, for `verify`. A name ending in ".gz" is compressed.
    include, existing, exclude
        Labels of points that must stay, that are there already, or that must go.
    candidates, existing_from, **reading
        As in `exact`.
    group, groups, quota
        As in `exact`. They need `k`.

    Raises
    ------
    InputError
        For bad input. Required points that are too close, and a `k` that does not fit, give the
        status "infeasible" instead. If the scheduler goes away or the certificate cannot be
        written, the error's `result` is the best set so far.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` whose `result` is the best set so far.

    Examples
    --------
    >>> thin(Space.from_points([1, 0, 2, 5]), 2).indices
    [1, 2, 3]
    >>> thin(Space.from_points([1, 0, 2, 5]), 2, maximize=[9, 3, 4, 1]).order
    [0, 3]
    """
    named = condition_keywords(locals())
    goal = Goal(maximize, minimize, k, or_fewer, method, replicates)
    rules = Rules(own_spacing, or_apart, and_apart, existing_spacing)
    goal.check(prefer=prefer, scheduler=scheduler, start=start, engine=engine, **named)
    wanted, reading["max_similarity"] = threshold_of(spacing, max_similarity), max_similarity
    check_certificate(
        certificate, space, reading.get("sites"), reading.get("metadata"), existing_from
    )
    reserved = [each, goal.scores, *preferred_columns(prefer), *rules.columns()]
    space = input_space(space, group=group, reserved=reserved, missing=missing, **reading)
    budget = Budget(time_limit, threads, seed)
    conditions = resolve_conditions(space, **named)
    spaced = spacing_problem(space, wanted, conditions, each, prefer, given_start(space, start, ()))
    problem = goal.problem(rules.applied(spaced, missing), missing)
    return answer(problem, goal, budget, scheduler, engine=engine, certificate=certificate)


def spacing_problem(
    space: Space,
    spacing: Spacing | MaxSimilarity,
    conditions: Conditions,
    each: PerPoint | None,
    prefer: PerPoint | None,
    start: GivenStart | None,
) -> SpacingProblem:
    distance = spacing.within(space)
    groups, notices = each_of(space, each)
    if groups is not None and conditions.outside is not None:
        conditions = replace(conditions, outside=grouped_outside(conditions.outside, groups))
    values, more = preference_of(space, prefer) or (None, ())
    limit = spacing.value if isinstance(spacing, MaxSimilarity) else None
    if limit is not None and space.origin.top == 100 and 0 < limit <= 1:
        more += (f"the similarities seem to be percentages, so --max-similarity is {limit:g}%",)
    notices += (*more, *cutoff_notices(space, distance))
    return SpacingProblem(space, distance, conditions, groups, values, notices, start, limit)


def answer(
    problem: SpacingProblem | TotalProblem,
    goal: Goal,
    budget: Budget,
    scheduler: str | None,
    **options: Any,
) -> Thinning:
    """`options` are those that `thin_out` and `best_total` share."""
    # Imported late, so that bad input is refused without a wait for Numba, and off the clock.
    with own.stopwatch.stopped():
        if isinstance(problem, SpacingProblem):
            from ammd_opt.solver.thinning.run import thin_out

            spaced, solve = problem, partial(thin_out, problem, scheduler=scheduler)
        else:
            from ammd_opt.solver.totals.run import best_total

            spaced, solve = problem.spaced, partial(best_total, problem, method=goal.method)
    with watching_ctrl_c() as ctrl_c:
        failure = None
        try:
            result = solve(
                budget if goal.replicates is None else budget.part(_FIRST_SET), **options
            )
        except (Interrupted, Unfinished) as early:
            result, failure = early.result, early
        if goal.replicates is not None:
            from ammd_opt.solver.totals.replicates import with_replicates

            result = with_replicates(problem, result, int(goal.replicates), budget, ctrl_c)
        if goal.scores is None and goal.method != "exact":
            result = result.as_first_fit()
        if spaced.ruling is not None:
            result = told_plainly(result, spaced.ruling)
        elif failure is None and (notices := range_notices(spaced, result)):
            result = replace(result, notices=result.notices + notices)
        if isinstance(failure, Unfinished):
            failure.result = result
            raise failure
        return ctrl_c.deliver(result)
