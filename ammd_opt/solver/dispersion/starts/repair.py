"""Making k picks that meet the conditions out of a set that the user gave."""

import copy
from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.starts.floor import timely_greedy


def repaired(
    problem: Problem, start: GivenStart, budget: Budget, notices: list[str]
) -> Estimate | None:
    """The set and its measured score. Greedy chooses which points stay, and adds what it lacks."""
    if problem.reason is not None or not len(start.points):
        return None
    budget = budget.with_listener(None)
    picks = _within_quotas(problem, np.intersect1d(start.points, problem.candidates), budget)
    if len(picks) < problem.need:
        picks = _completed(problem, picks, budget)
    chosen = problem.selection(picks)
    if (stay := int(np.isin(start.points, chosen).sum())) < max(len(start.points), problem.k):
        notices.append(
            f"{start.place} was repaired to meet k and the conditions: {stay:,} of its "
            f"{len(start.points):,} points stay, and {problem.k - stay:,} are added"
        )
    return Estimate(picks, problem.score(picks, budget.without_deadline()))


def _within_quotas(problem: Problem, points: Ints, budget: Budget) -> Ints:
    """As many of the points as leave room for what the quotas still need."""
    quotas, among = problem.quotas, copy.copy(problem)
    most = np.minimum(quotas.counts(points), quotas.most)
    least = np.minimum(quotas.least, most)
    among.need = int(min(most.sum(), problem.need - (quotas.least - least).sum()))
    among.candidates, among.quotas = points, quotas._replace(least=least, most=most)
    if among.need == len(points):
        return points
    if among.need < 2:
        return fill_at_random(among, points[:0], np.random.default_rng(budget.seed))
    return timely_greedy(among, budget).picks


def _completed(problem: Problem, picks: Ints, budget: Budget) -> Ints:
    conditions = problem.conditions
    conditions = replace(
        conditions,
        include=np.union1d(conditions.include, picks),
        exclude=np.union1d(conditions.exclude, problem.unmeasured),
    )
    rest = Problem(problem.space, problem.k, conditions, budget)
    return np.append(picks, timely_greedy(rest, budget).picks)
