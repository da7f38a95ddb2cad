"""The stages of a run, and the sizes and costs that choose them."""

import math
from enum import Enum
from typing import NamedTuple

from ammd_opt.core.limits import MATRIX_POINTS, matrix_refusal
from ammd_opt.core.turns import SECOND
from ammd_opt.heuristics.regions import LEAST_PICKS
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.spaces.index.base import Index

# From so many picks on, the conflict graph is sparse, and its independent sets leave the smaller
# gap. Not so among so few points that a row of the graph is one vector of bits.
MANY_PICKS, FEW_POINTS = 26, 500
# Up to so many points, a few turns on the matrix settle most runs with many picks.
EASY_POINTS, BRIEF_TURNS = 1_500, 20
# Up to here a matrix stays under 1 GiB. On a small world, the search on it beats the clique bound.
MODEST_MATRIX = 9_000
WORK_PER_ENTRY = 25  # nanoseconds, to fill a matrix and ask it a few questions
# Cells settle easy cases in so many turns. On a map they get this work, at so many rows a turn.
BRIEF_CELL_TURNS, BRIEF_MAP_WORK, ROWS_PER_TURN = 100, 3e9, 40
# A matrix of fewer nanoseconds is full before any time limit could matter.
QUICK_MATRIX = 2e6
# Greedy on a graph gets this share of a time limit. The sweep that follows needs some too.
GREEDY_SHARE = 0.6
# The most points for which `tabu` fills a matrix, which it could do without.
TABU_MATRIX = 6_000
# Where first fit keeps so few of so many points, refining cells beats listing the pairs.
FEW_KEPT, CROWDED_POINTS = 12, 4_000
# Where pairs are listed quickly, first fit on more points than this is read off the conflict graph.
FITTED_APART = 2_000
# A listing or a matrix of fewer nanoseconds needs no shortcut.
BRIEF_WORK = 1e8
# Where the time limit is ample for an index, the floor looks at only this share of all pairs.
# Ample is so many nanoseconds for each point and each coordinate, some twenty times the usual.
BRIEF_FLOOR, SETUP_PER_POINT, SETUP_PER_TERM = 0.0003, 20_000, 100
# The time of so many rows of distances is enough to tell whether there is a conflict graph.
AMPLE_ROWS = 2_000
# Tight clusters of so many points each leave the closest kept pair this far beyond the spacing.
CLUSTER_POINTS, CLEAR_OF_SPACING = 20, 1.1
# After its floor, `thin` searches samples of up to so many points. It lists them for this
# share of the time limit, in counted work, and searches them for as long.
SMALL_SAMPLE, NEAR_MISSES_SHARE = 4_096, 0.08
# In many dimensions no cells can stand in for a graph, so `thin` allows it more entries.
MOST_SCATTERED_ENTRIES = 48_000_000
# Each dual search holds a graph of its own, so they are few.
MOST_DUALS, THREADS_PER_DUAL = 4, 2.5


class Crew(NamedTuple):
    """The threads of a run with many picks: dual searches, primal ones, and the first's regions."""

    duals: int
    primals: int
    regions: int


class Stage(Enum):
    """Each value is how `info` describes the stage."""

    GREEDY = "greedy, in case the time ends before the matrix is full"
    MATRIX = "compute all distances"
    WARM_START = "find a first set and bound, by greedy or BCF"
    TABU = "improve the set by tabu search"
    BRIEF_BISECTION = "try the bisection for a moment"
    BISECTION = "close the gap by bisection on the matrix"
    WIDEST_PAIR = "find the widest pair, a few rows of distances at a time"
    TEXTBOOK = "close the gap by a plain bisection over the unique distances"
    BRIEF_CELLS = "try the bisection on cells for a moment"
    SAMPLE = "improve the set on a sample, and the bound by round-trip balls"
    RELAXATIONS = "lower the bound by the scarce groups alone, or by the rim without its core"
    CELLS = "close the gap by bisection on cells of points"
    INDEPENDENT_SETS = "search and bound independent sets of the conflict graph"
    LOCAL_SEARCH = "improve the set by local search on the conflict graph"
    CLIQUE_BOUND = "lower the bound by cliques"
    FLOOR = "get a first set, by keeping each point that fits in a promising order"
    LISTING = "list the close pairs, if they fit in memory"
    FIRST_FIT = "keep each point that fits"
    ONE_MORE = f"if those are at most {FEW_KEPT}, ask whether one more fits"


def plan(
    problem: Problem | SpacingProblem,
    method: str = "exact",
    engine: str = "auto",
    seconds: float = math.inf,
) -> list[Stage]:
    """The stages of `thin` for a spacing, and else those of "exact", "textbook" or "tabu".

    A run ends as soon as its bounds meet. `seconds` is the time that it has.
    """
    distances, n = problem.space.distances, problem.space.n
    cells = problem.index.cells_from is not None
    if isinstance(problem, SpacingProblem):
        crowded = n > CROWDED_POINTS and (cells or distances.has_matrix)
        crowded &= not problem.index.needs_sifting
        first = [Stage.FLOOR] * (not is_soon_listed(problem.index, n))
        first += [Stage.LISTING] * lists_first(problem.index, n)
        return [*first, Stage.FIRST_FIT, *[Stage.ONE_MORE] * crowded, Stage.INDEPENDENT_SETS]
    slow = not distances.has_matrix and n * problem.index.cost_per_row > QUICK_MATRIX
    matrix_first = [*[Stage.GREEDY] * slow, Stage.MATRIX]
    if method == "textbook":
        return [*matrix_first, Stage.WARM_START, Stage.TEXTBOOK]
    many, fits = has_many_picks(problem), has_room_for_matrix(problem, seconds)
    if method == "tabu":
        matrix = [Stage.MATRIX] * (not many and fits and n <= TABU_MATRIX)
        search = Stage.LOCAL_SEARCH if many else Stage.TABU
        return [*matrix, Stage.WARM_START, search, Stage.CLIQUE_BOUND]
    start = [Stage.WARM_START, Stage.TABU]
    if many and engine == "auto" and n <= EASY_POINTS:
        proof = [Stage.BRIEF_BISECTION]
    elif many:
        return [Stage.WARM_START, Stage.INDEPENDENT_SETS]
    elif has_few_candidates(problem):
        return [*start, Stage.BISECTION, Stage.INDEPENDENT_SETS]
    elif fits and wants_matrix(problem):
        proof = [Stage.CELLS] * problem.index.partitions_matrix + [Stage.BISECTION]
    else:
        # Where each row takes a path search, the cells find better sets sooner than tabu search.
        start = start[: 1 if distances.costly_rows else 2]
        first = [Stage.BRIEF_CELLS, Stage.SAMPLE] * (
            cells and distances.costly_rows and problem.need > 2
        )
        if not first and (cells or fits) and has_relaxations(problem):
            first = [Stage.BRIEF_CELLS] * cells + [Stage.RELAXATIONS]
        proof = first + [Stage.CELLS] * cells + [Stage.MATRIX, Stage.BISECTION] * fits
        proof += [Stage.WIDEST_PAIR] * is_one_pair(problem)
        return [*start, *proof, Stage.INDEPENDENT_SETS]
    if distances.has_matrix:
        return [*start, *proof, Stage.INDEPENDENT_SETS]
    if n > MODEST_MATRIX or 2 * n * problem.index.cost_per_row > seconds * SECOND:
        return [*start, Stage.MATRIX, *proof, Stage.INDEPENDENT_SETS]
    return [*matrix_first, *start, *proof, Stage.INDEPENDENT_SETS]


def has_many_picks(problem: Problem) -> bool:
    n, index = problem.space.n, problem.index
    if n > FEW_POINTS and index.is_small_world:
        return n > MODEST_MATRIX and problem.need > 1 and not problem.distances.has_matrix
    return problem.need >= MANY_PICKS and n > FEW_POINTS


def has_few_candidates(problem: Problem) -> bool:
    """Whether a matrix of the candidates alone saves most of the time that a whole one takes."""
    distances, index, count = problem.distances, problem.index, len(problem.candidates)
    slow = not distances.has_matrix and distances.n * index.cost_per_row > BRIEF_WORK
    few = count <= min(distances.n / 2, MODEST_MATRIX, index.cells_from or math.inf)
    # A certificate's dense steps name all points.
    return slow and few and not distances.costly_rows and distances.n <= MATRIX_POINTS


def is_one_pair(problem: Problem) -> bool:
    """Whether one pass over the rows, which keeps none of them, should take a matrix's place."""
    large = MODEST_MATRIX < problem.space.n <= MATRIX_POINTS and not problem.distances.has_matrix
    return large and problem.need == 2 and not problem.quotas.binding


def has_room_for_matrix(problem: Problem, seconds: float) -> bool:
    """A large one is filled only if the time is enough to use it."""
    if problem.distances.has_matrix:
        return True
    n = problem.space.n
    in_time = n <= MODEST_MATRIX or n * n * WORK_PER_ENTRY <= seconds * SECOND
    return in_time and not is_one_pair(problem) and not matrix_refusal(n)


def wants_matrix(problem: Problem) -> bool:
    if problem.distances.has_matrix:
        return True
    return problem.need > 1 and problem.space.n <= (problem.index.cells_from or math.inf)


def lists_first(index: Index, points: int) -> bool:
    """Whether first fit, on its own, would take nearly as long as listing all close pairs."""
    return index.lists_quickly and points > FITTED_APART


def is_soon_listed(index: Index, points: int) -> bool:
    """Whether `thin` gets the conflict graph of so many points before any time limit matters."""
    distances = index.distances
    return (
        points <= FITTED_APART
        and points**2 * distances.pair_cost <= BRIEF_WORK
        and not distances.called
    )


def floor_share(index: Index, points: int, seconds: float) -> float:
    """The share of all pairs that `thin` gives its floor, before it indexes all points."""
    setup = points * (SETUP_PER_POINT + SETUP_PER_TERM * index.distances.pair_cost)
    has_index = index.lists_quickly or index.has_tree
    return BRIEF_FLOOR if has_index and setup < seconds * SECOND else math.inf


def is_hurried(index: Index, seconds: float) -> bool:
    """Whether the floor tries its other orders at once, and not only if there is no graph."""
    return seconds * SECOND < AMPLE_ROWS * index.cost_per_row


def small_samples(index: Index, points: int, kept: int, seconds: float) -> list[int]:
    """The sizes of the samples of near misses that `thin` searches once it has its floor."""
    distances, most = index.distances, min(SMALL_SAMPLE, points / 2)
    if seconds == math.inf or distances.costly_rows:
        return []
    if not (index.lists_quickly or index.has_tree or distances.called):
        most = min(most, index.affordable(4 * BRIEF_WORK))
    first = kept if distances.called else max(4 * kept, SMALL_SAMPLE // 8)
    return [first << step for step in range(SMALL_SAMPLE.bit_length()) if first << step <= most]


def loose_samples(index: Index, points: int, kept: int, seconds: float) -> list[int]:
    """The sizes of the samples that come before the largest, where `thin` has no whole graph."""
    if seconds == math.inf or index.has_tree or index.is_map:
        return []
    return [size for size in (SMALL_SAMPLE // 4, SMALL_SAMPLE) if 4 * kept < size < points / 2]


def may_lie_in_clusters(index: Index, points: int, kept: int, spacings: float) -> bool:
    """Whether greedy's bound is worth a try for `thin`, whose closest pair is so many spacings."""
    distances = index.distances
    if distances.called or kept == points:
        return False
    if distances.costly_rows or index.has_tree:
        return kept == 1  # cells and balls do the rest
    return kept <= FEW_KEPT or (spacings > CLEAR_OF_SPACING and kept * CLUSTER_POINTS < points)


def has_relaxations(problem: Problem) -> bool:
    return problem.need > 1 and (problem.index.may_have_a_core or bool(problem.quotas.least.any()))


def brief_cell_turns(index: Index) -> float:
    return BRIEF_MAP_WORK / ROWS_PER_TURN / index.cost_per_row if index.is_map else BRIEF_CELL_TURNS


def crew_for(problem: Problem, threads: int, timed: bool) -> Crew:
    """On a map, many picks fall into regions. Further primal searches end only at a time limit."""
    index = problem.index
    duals = min(max(round(threads / THREADS_PER_DUAL), 1), MOST_DUALS)
    if index.needs_sifting or index.may_have_a_core:
        duals = 1  # whose graphs take long to list, or come from the relaxations
    flat = index.falloff <= 2 and not index.needs_sifting and not problem.quotas.binding
    regions = max(min(threads - duals, problem.need // LEAST_PICKS) * flat, 1)
    return Crew(duals, 1 + max(threads - duals - regions, 0) * timed, regions)
