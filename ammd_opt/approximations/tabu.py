"""Tabu search: keep asking the swap search for a set whose closest pair is a little wider."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ammd_opt.approximations.swaps import Swaps
from ammd_opt.arrays import Flags, Floats, Ints
from ammd_opt.bitsets.conflicts import conflict_graph
from ammd_opt.bitsets.rows import pack
from ammd_opt.budget import Budget, OutOfTime
from ammd_opt.problem import Estimate, Problem
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points import PointDistances
from ammd_opt.standing import Standing

# How many swaps may fail in a row, for each pick.
BRIEF = 40
THOROUGH = 4_000

# Larger inputs are searched a pool at a time. A pool of a graph costs a path search a point.
_POOL = 1_200
_GRAPH_POOL = 200
_MOST_POOLS = 12
_PAIRS_PER_TASK = 2**19
_STEP_WORK = 4_000_000
_MOST_FAILED_WORK = 400_000_000


def tabu(problem: Problem, start: Estimate, budget: Budget) -> Estimate:
    """A set at least as good as the start. When time runs out, the best one so far."""
    standing = Standing.of(start)
    with suppress(OutOfTime):
        climb(problem, standing, budget, THOROUGH)
    return standing.estimate()


def climb(
    problem: Problem, standing: Standing, budget: Budget, patience: int, attempt: int = 0
) -> None:
    """Improve the standing's set in place. Each `attempt` makes other random choices."""
    if problem.need == 0 or standing.lower >= standing.upper:
        return
    distances = problem.distances
    rng = np.random.default_rng([budget.seed, attempt])
    size = _GRAPH_POOL if distances.costly_rows else _POOL
    if distances.has_matrix and distances.n <= size + 2 * problem.need:
        everything = np.arange(distances.n)
        _climb_among(problem, everything, distances.matrix(budget), standing, budget, patience, rng)
        return
    for _ in range(_MOST_POOLS if patience > BRIEF else _MOST_POOLS // 4):
        before = standing.lower
        pool = _pool(problem, standing, size + problem.need, rng, budget)
        matrix = _distances_among(distances, pool, standing.upper, budget)
        _climb_among(problem, pool, matrix, standing, budget, patience, rng)
        if standing.lower in (before, standing.upper):
            return


def _distances_among(distances: Distances, points: Ints, limit: float, budget: Budget) -> Floats:
    """A distance that reads as inf is above the limit, so it is never that of a closest pair."""
    matrix = np.empty((len(points), len(points)))
    height = 4 if distances.costly_rows else 256

    def fill(top: int) -> None:
        matrix[top : top + height] = distances.block(points[top : top + height], points, limit)

    budget.share(fill, range(0, len(points), height))
    return matrix


def _pool(
    problem: Problem, standing: Standing, size: int, rng: np.random.Generator, budget: Budget
) -> Ints:
    """The picks, for each pick the points that could best replace it, and some at random."""
    points = problem.candidates[problem.ceiling[problem.candidates] > standing.lower]
    if len(points) > size:
        nearest, second, owner = _two_nearest(problem.distances, standing.picks, points, budget)
        room = np.minimum(second, problem.ceiling[points])
        # Only the better part can make the list, and sorting the rest would take longer than all.
        rank = max(0, len(points) - 50 * size)
        better = np.flatnonzero(room >= np.partition(room, rank)[rank])
        order = better[np.lexsort((rng.random(len(better)), -room[better], owner[better]))]
        places = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        best = order[np.argsort(places, kind="stable")[: size // 2]]
        lonely = np.argpartition(nearest, -(size // 4))[-(size // 4) :]
        points = points[np.concatenate([best, lonely, rng.integers(len(points), size=size // 4)])]
    return np.union1d(points, standing.picks)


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


def _climb_among(
    problem: Problem,
    points: Ints,
    matrix: Floats,
    standing: Standing,
    budget: Budget,
    patience: int,
    rng: np.random.Generator,
) -> None:
    """`points` are ascending and hold the picks. `matrix` has their distances."""
    quotas, ceiling = problem.quotas.of(points), problem.ceiling[points]
    allowed: Flags = np.isin(points, problem.candidates, kind="table")
    picks = np.searchsorted(points, standing.picks)

    def reach(threshold: float, swaps: int) -> Ints | None:
        conflicts = conflict_graph(matrix, threshold, problem.distances.symmetric, budget)
        usable = pack(allowed & (ceiling >= threshold))
        search = Swaps(conflicts, usable, problem.need, quotas, picks, int(rng.integers(2**31)))
        swaps = min(swaps, _MOST_FAILED_WORK // search.step_cost * patience // THOROUGH)
        return _in_steps(search.run, swaps, 1 + _STEP_WORK // search.step_cost, budget)

    # Strides that double while they succeed spare most of the small steps up.
    stride = 0.0
    while standing.lower < standing.upper:
        least = math.nextafter(standing.lower, math.inf)
        threshold = min(max(least, standing.lower + stride), standing.upper)
        found = reach(threshold, problem.need * (patience if threshold == least else BRIEF))
        if found is None:
            if threshold == least:
                return
            stride = 0.0
            continue
        picks = found
        block = matrix[picks[:, None], picks]
        np.fill_diagonal(block, math.inf)
        value = float(min(block.min(), ceiling[picks].min(), problem.cap))
        stride = 2 * (value - standing.lower)
        standing.improve(problem, Estimate(points[picks], value), "tabu", budget)


def _in_steps(
    run: Callable[[int], Ints | None], swaps: int, step: int, budget: Budget
) -> Ints | None:
    for done in range(0, max(swaps, 1), step):
        budget.check()
        found = run(min(step, swaps - done))
        if found is not None:
            return found
    return None
