"""Random sets that meet the conditions, and the paper's baseline Random."""

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.problem.problem import Estimate, Problem

_DRAWS = 10


def best_random(problem: Problem, budget: Budget) -> Estimate:
    """The best of ten random sets. It comes with no bound."""
    rng = np.random.default_rng(budget.seed)
    draws = []
    for _ in range(_DRAWS):
        picks = fill_at_random(problem, np.empty(0, np.int64), rng)
        draws.append(Estimate(picks, problem.score(picks)))
        if budget.expired():
            break
    return max(draws, key=lambda draw: draw.value)


def fill_at_random(problem: Problem, picks: Ints, rng: np.random.Generator) -> Ints:
    """`picks`, which must leave the quotas within reach, and enough candidates for a full set."""
    others = problem.candidates[~np.isin(problem.candidates, picks, kind="table")]
    missing, quotas = problem.need - len(picks), problem.quotas
    if not quotas.binding:
        return np.concatenate([picks, rng.choice(others, missing, replace=False)])
    others = rng.permutation(others)
    others = others[np.argsort(quotas.group_of[others], kind="stable")]
    groups = quotas.group_of[others]
    # How many picks its group has before each point, if the group's points are taken in order.
    before = quotas.counts(picks)[groups] + np.arange(len(others)) - np.searchsorted(groups, groups)
    owed = before < quotas.least[groups]
    optional = others[~owed & (before < quotas.most[groups])]
    extra = rng.choice(optional, missing - int(owed.sum()), replace=False)
    return np.concatenate([picks, others[owed], extra])
