"""Parts of a large input that are small enough for a matrix, and likely to hold a better set."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.distances import PointDistances

_PAIRS_PER_TASK = 2**19
_FIRST_RADIUS = 0.2  # of the score
_NEIGHBOURS_PER_PICK = 40
_MOST_NEIGHBOURS = 2_000
_MOST_HALVINGS = 12


def distances_among(distances: Distances, points: Ints, limit: float, budget: Budget) -> Floats:
    """A distance that reads as inf is above the limit, so it is never that of a closest pair."""
    if distances.has_matrix and len(points) == distances.n:
        return distances.matrix(budget)
    matrix = np.empty((len(points), len(points)))
    height = 4 if distances.costly_rows else 256

    def fill(top: int) -> None:
        matrix[top : top + height] = distances.block(points[top : top + height], points, limit)

    budget.share(fill, range(0, len(points), height))
    return matrix


def wide_pool(
    problem: Problem, incumbent: Incumbent, size: int, rng: np.random.Generator, budget: Budget
) -> Ints:
    """The picks, for each pick the points that could best replace it, and some at random."""
    points = problem.candidates[problem.ceiling[problem.candidates] > incumbent.lower]
    if len(points) > size:
        nearest, second, owner = _two_nearest(problem.distances, incumbent.picks, points, budget)
        room = np.minimum(second, problem.ceiling[points])
        # Only the better part can make the list, and sorting the rest would take longer than all.
        rank = max(0, len(points) - 50 * size)
        better = np.flatnonzero(room >= np.partition(room, rank)[rank])
        order = better[np.lexsort((rng.random(len(better)), -room[better], owner[better]))]
        places = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        best = order[np.argsort(places, kind="stable")[: size // 2]]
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
        nearest = _two_nearest(problem.distances, incumbent.picks, points, budget)[0]
        near, points = points[nearest <= radius], points[nearest <= 2 * radius]
        if len(near) > problem.need:
            yield np.union1d(rng.choice(near, min(size, len(near)), replace=False), incumbent.picks)
        if len(near) <= size:
            return
        radius /= 2


def _two_nearest(
    distances: Distances, picks: Ints, points: Ints, budget: Budget
) -> tuple[Floats, Floats, Ints]:
    """Each point's distance to its nearest pick and to the next, and which the nearest is."""
    nearest, second = np.full((2, len(points)), math.inf)
    owner = np.zeros(len(points), np.int64)

    def absorb(part: slice, rows: Iterable[Floats]) -> None:
        for place, row in enumerate(rows):
            budget.check()
            owner[part][row < nearest[part]] = place
            np.minimum(second[part], np.maximum(nearest[part], row), out=second[part])
            np.minimum(nearest[part], row, out=nearest[part])

    if isinstance(distances, PointDistances):
        # Coordinates take longer to fetch than to compare, so each is fetched once for all picks.
        width = max(256, _PAIRS_PER_TASK // len(picks))
        parts = [slice(left, left + width) for left in range(0, len(points), width)]
        budget.share(lambda part: absorb(part, distances.block(picks, points[part])), parts)
    else:
        absorb(slice(None), (distances.closest(pick)[points] for pick in picks.tolist()))
    return nearest, second, owner
