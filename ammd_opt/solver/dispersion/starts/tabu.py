"""Tabu search: keep asking the swap search for a set whose closest pair is a little wider."""

import math

import numpy as np

from ammd_opt.bitsets.conflicts import conflict_graph
from ammd_opt.bitsets.rows import pack
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.mis.search.swaps import Swaps
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.starts.pools import shrinking_pools, wide_pool

# How many swaps may fail in a row, for each pick.
BRIEF = 40
THOROUGH = 4_000

# Larger inputs are searched a pool at a time. A pool of a graph costs a path search a point.
_POOL = 1_200
_GRAPH_POOL = 200
_MOST_POOLS = 12
_STEP_WORK = 4_000_000
_MOST_FAILED_WORK = 400_000_000


def climb(problem: Problem, incumbent: Incumbent, budget: Budget, most_failures: int) -> None:
    """Improve the incumbent's set in place."""
    if problem.need == 0 or incumbent.lower >= incumbent.upper:
        return
    distances = problem.distances
    rng = np.random.default_rng([budget.seed, 0])
    size = _GRAPH_POOL if distances.costly_rows else _POOL
    if distances.has_matrix and distances.n <= size + 2 * problem.need:
        _climb_among(problem, np.arange(distances.n), incumbent, budget, most_failures, rng)
        return
    for _ in range(_MOST_POOLS if most_failures > BRIEF else _MOST_POOLS // 4):
        before = incumbent.lower
        pool = wide_pool(problem, incumbent, size + problem.need, rng, budget)
        _climb_among(problem, pool, incumbent, budget, most_failures, rng)
        if incumbent.lower in (before, incumbent.upper):
            break
    _polish(problem, incumbent, budget, rng)


def polish(problem: Problem, incumbent: Incumbent, budget: Budget) -> None:
    """A short climb, for a set that was just found."""
    if problem.distances.has_matrix:
        climb(problem, incumbent, budget, BRIEF)
    else:
        _polish(problem, incumbent, budget, np.random.default_rng(budget.seed))


def _polish(
    problem: Problem, incumbent: Incumbent, budget: Budget, rng: np.random.Generator
) -> None:
    if not problem.distances.costly_rows and not problem.distances.has_matrix:
        for pool in shrinking_pools(problem, incumbent, rng, budget):
            _climb_among(problem, pool, incumbent, budget, BRIEF, rng)


def _climb_among(
    problem: Problem,
    points: Ints,
    incumbent: Incumbent,
    budget: Budget,
    most_failures: int,
    rng: np.random.Generator,
) -> None:
    """`points` are ascending and hold the picks."""
    # A distance above the bound may read as inf, as it is never that of a closest pair.
    matrix = problem.distances.square(points, budget, incumbent.upper)
    quotas, ceiling = problem.quotas.of(points), problem.ceiling[points]
    allowed: Flags = np.isin(points, problem.candidates, kind="table")
    picks = np.searchsorted(points, incumbent.picks)

    def reach(threshold: float, swaps: int) -> Ints | None:
        conflicts = conflict_graph(matrix, threshold, problem.distances.symmetric, budget)
        usable = pack(allowed & (ceiling >= threshold))
        search = Swaps(conflicts, usable, problem.need, quotas, picks, int(rng.integers(2**31)))
        swaps = min(swaps, _MOST_FAILED_WORK // search.step_cost * most_failures // THOROUGH)
        step = 1 + _STEP_WORK // search.step_cost
        for done in range(0, max(swaps, 1), step):
            budget.check()
            if (found := search.run(min(step, swaps - done))) is not None:
                return found
        return None

    # Strides that double while they succeed spare most of the small steps up.
    stride = 0.0
    while incumbent.lower < incumbent.upper:
        least = math.nextafter(incumbent.lower, math.inf)
        threshold = min(max(least, incumbent.lower + stride), incumbent.upper)
        found = reach(threshold, problem.need * (most_failures if threshold == least else BRIEF))
        if found is None:
            if threshold == least:
                return
            stride = 0.0
            continue
        picks = found
        block = matrix[picks[:, None], picks]
        np.fill_diagonal(block, math.inf)
        value = float(min(block.min(), ceiling[picks].min(), problem.cap))
        stride = 2 * (value - incumbent.lower)
        incumbent.improve(Estimate(points[picks], value), "tabu")
