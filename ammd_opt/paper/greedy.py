"""Greedy with dmin (Algorithm 1 of the paper), under any conditions and on any distances."""

import math
from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.quotas import Quotas
from ammd_opt.paper.events import Picked
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.traversal.bounds import bound_from, rough_bound, upper_bound
from ammd_opt.traversal.farthest import MARKED, Traversal
from ammd_opt.traversal.many import Picks, Traverse, quick_traversal
from ammd_opt.traversal.rows import Rows
from ammd_opt.traversal.widest import outermost

_SHORTLIST = 2048
# In fewer dimensions the farthest points lie together, and one pick spoils the whole shortlist.
_SHORTLIST_DIMENSION = 8


def greedy(problem: Problem, budget: Budget, rows: Rows | None = None) -> Estimate:
    """Start at an end of the widest pair, and keep adding the point farthest from the picks.

    With the triangle inequality this reaches 1 / (2 + e) of the optimum, where no distance is more
    than 1 + e times the distance back. The picks come in the order in which they were made. When
    time runs out, random ones complete the set.
    """
    rows = rows or Rows(problem.distances, budget)
    if (traverse := quick_traversal(problem)) is not None:
        return _many_picks(problem, traverse, rows, budget)
    traversal = Traversal(rows, problem.candidates, ceiling=problem.ceiling)
    made: list[Picked] = []
    with suppress(OutOfTime):
        _pick(problem, traversal, made, budget.with_grace())
    picks = np.array([pick.point for pick in made], np.int64)
    if len(picks) < problem.need:
        return _filled_up(problem, picks, rows, budget)
    value = min([problem.cap, *(pick.distance for pick in made)])
    bound = bound_from(problem, traversal, budget)
    return Estimate(picks, value if rows.exact else problem.score(picks), bound)


def _filled_up(problem: Problem, made: Ints, rows: Rows, budget: Budget) -> Estimate:
    picks = fill_at_random(problem, made, np.random.default_rng(budget.seed))
    bound = (
        rough_bound(problem, rows)
        if quick_traversal(problem)
        else upper_bound(problem, budget, picks)
    )
    return Estimate(picks, problem.score(picks), bound, len(picks) - len(made))


def _many_picks(problem: Problem, traverse: Traverse, rows: Rows, budget: Budget) -> Estimate:
    quotas, need, patient = problem.quotas, problem.need, budget.with_grace()
    picks, first, bound = Picks.empty(need, quotas), -1, math.inf
    with suppress(OutOfTime):
        if not len(problem.conditions.include) and not len(problem.conditions.existing):
            is_open = quotas.open_groups(picks.points[:0], need)[quotas.group_of]
            first = outermost(rows, problem.candidates[is_open[problem.candidates]], patient)
        reach = traverse(picks, first, patient)
        if quotas.binding:
            reach = traverse(Picks.empty(need, Quotas.none(problem.space.n, need)), first, patient)
        bound = reach
    if picks.made[0] < need:
        return _filled_up(problem, picks.points[: picks.made[0]], rows, budget)
    if budget.listener is not None:
        for point, gap in zip(picks.points.tolist(), picks.gaps.tolist(), strict=True):
            budget.tell(Picked(point, gap))
    exact = isinstance(problem.distances, FingerprintDistances)
    value = min(problem.cap, float(picks.gaps.min())) if exact else problem.score(picks.points)
    return Estimate(picks.points, value, min(bound, rough_bound(problem, rows)))


def _pick(problem: Problem, traversal: Traversal, made: list[Picked], budget: Budget) -> None:
    """Every pick but the last becomes a centre, which leaves the groups for the upper bound."""
    distances = problem.distances
    many_dimensions = (
        isinstance(distances, PointDistances)
        and not distances.has_matrix
        and distances.dimension >= _SHORTLIST_DIMENSION
    )
    anchored = len(problem.conditions.include) or len(problem.conditions.existing)
    picks: list[int] = []
    while len(picks) < problem.need:
        gaps = _open_gaps(problem, picks, traversal.gaps, slice(None))
        if picks or anchored:
            farthest = int(gaps.argmax())
        else:
            farthest = outermost(traversal.rows, np.flatnonzero(gaps != MARKED), budget)
        batch = [Picked(farthest, float(gaps[farthest]))]
        if many_dimensions and picks:
            _look_ahead(problem, picks, gaps, batch, budget)
        points = [pick.point for pick in batch]
        traversal.add_all(points[: problem.need - 1 - len(picks)], budget)
        picks += points
        made += batch
        if budget.listener is not None:
            for pick in batch:
                budget.tell(pick)


def _open_gaps(problem: Problem, picks: list[int], gaps: Floats, points: Ints | slice) -> Floats:
    """The gaps of these points, with a mark on those that the quotas rule out as the next pick."""
    quotas = problem.quotas
    if not quotas.binding:
        return gaps
    is_open = quotas.open_groups(np.array(picks, np.int64), problem.need)
    return np.where(is_open[quotas.group_of[points]], gaps, MARKED)


def _look_ahead(
    problem: Problem, picks: list[int], gaps: Floats, batch: list[Picked], budget: Budget
) -> None:
    """Extend `batch` by the picks that can be told from the farthest points alone.

    Gaps only shrink, so a point above the old gap of every point off the shortlist is farthest.
    """
    rank = len(gaps) - 1 - _SHORTLIST
    rival = max(np.partition(gaps, rank)[rank], MARKED) if rank >= 0 else MARKED
    shortlist = np.flatnonzero(gaps > rival)
    gaps = gaps[shortlist]
    while len(shortlist) and len(picks) + len(batch) < problem.need:
        budget.check()
        last = batch[-1].point
        gaps = np.minimum(gaps, problem.distances.block(np.array([last]), shortlist)[0])
        gaps = _open_gaps(problem, picks + [pick.point for pick in batch], gaps, shortlist)
        in_the_running = (gaps > rival) & (shortlist != last)
        shortlist, gaps = shortlist[in_the_running], gaps[in_the_running]
        if len(shortlist):
            batch.append(Picked(int(shortlist[gaps.argmax()]), float(gaps.max())))
