"""Parts of a large input that are small enough for a matrix, and likely to hold a better set."""

from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem

_FIRST_RADIUS = 0.2  # of the score
_NEIGHBOURS_PER_PICK = 40
_MOST_NEIGHBOURS = 2_000
_MOST_HALVINGS = 12


def wide_pool(
    problem: Problem, incumbent: Incumbent, size: int, rng: np.random.Generator, budget: Budget
) -> Ints:
    """The picks, for each pick the points that could best replace it, and some at random."""
    points = problem.candidates[problem.ceiling[problem.candidates] > incumbent.lower]
    if len(points) > size:
        points = points[~np.isin(points, incumbent.picks, kind="table")]
        nearest, owner, second = problem.index.nearest(incumbent.picks, points, budget)
        clearance = np.minimum(second, problem.ceiling[points])
        if problem.quotas.binding:
            # A scarce group's points may be the best for their quota, and for no pick.
            owner = owner * len(problem.quotas.least) + problem.quotas.group_of[points]
        # Only the better part can make the list, and sorting the rest would take longer than all.
        rank = max(0, len(points) - 50 * size * len(problem.quotas.least))
        better = np.flatnonzero(clearance >= np.partition(clearance, rank)[rank])
        order = better[np.lexsort((rng.random(len(better)), -clearance[better], owner[better]))]
        ranks = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        best = order[np.argsort(ranks, kind="stable")[: size // 2]]
        lonely = np.argpartition(nearest, -(size // 4))[-(size // 4) :]
        points = points[np.concatenate([best, lonely, rng.integers(len(points), size=size // 4)])]
    return np.union1d(points, incumbent.picks)


def shrinking_pools(
    problem: Problem, incumbent: Incumbent, rng: np.random.Generator, budget: Budget
) -> Iterator[Ints]:
    """Samples ever closer around the picks, which may change in between.

    Among dense points no single pick can gain. All must shift together, by less and less.
    """
    points, radius = problem.candidates, _FIRST_RADIUS * incumbent.lower
    size = min(_NEIGHBOURS_PER_PICK * problem.need, _MOST_NEIGHBOURS)
    for _ in range(_MOST_HALVINGS):
        nearest = problem.index.nearest(incumbent.picks, points, budget).distance
        nearest[np.isin(points, incumbent.picks, kind="table")] = 0
        near, points = points[nearest <= radius], points[nearest <= 2 * radius]
        if len(near) > problem.need:
            yield np.union1d(rng.choice(near, min(size, len(near)), replace=False), incumbent.picks)
        if len(near) <= size:
            return
        radius /= 2
