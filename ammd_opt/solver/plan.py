"""The stages of a run, and the sizes and costs that choose them."""

from enum import Enum
from typing import NamedTuple

from ammd_opt.core.limits import matrix_refusal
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
# Cells settle easy cases in so many turns. On a map they get this work, at so many rows a turn.
BRIEF_CELL_TURNS, BRIEF_MAP_WORK, ROWS_PER_TURN = 100, 3e9, 40
# A matrix of fewer nanoseconds is full before any time limit could matter.
QUICK_MATRIX = 2e6
# The most points for which `tabu` fills a matrix, which it could do without.
TABU_MATRIX = 6_000
# Where first fit keeps so few of so many points, refining cells beats listing the pairs.
FEW_KEPT, CROWDED_POINTS = 12, 4_000
# Where pairs are listed quickly, first fit on more points than this is read off the conflict graph.
FITTED_APART = 2_000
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
    TEXTBOOK = "close the gap by a plain bisection over the unique distances"
    BRIEF_CELLS = "try the bisection on cells for a moment"
    SAMPLE = "improve the set on a sample, and the bound by round-trip balls"
    RELAXATIONS = "lower the bound by the scarce groups alone, or by the rim without its core"
    CELLS = "close the gap by bisection on cells of points"
    INDEPENDENT_SETS = "search and bound independent sets of the conflict graph"
    LOCAL_SEARCH = "improve the set by local search on the conflict graph"
    CLIQUE_BOUND = "lower the bound by cliques"
    LISTING = "list the close pairs, if they fit in memory"
    FIRST_FIT = "keep each point that fits"
    ONE_MORE = f"if those are at most {FEW_KEPT}, ask whether one more fits"


def plan(
    problem: Problem | SpacingProblem, method: str = "exact", engine: str = "auto"
) -> list[Stage]:
    """The stages of `thin` for a spacing, and else those of "exact", "textbook" or "tabu".

    A run ends as soon as its bounds meet.
    """
    distances, n = problem.space.distances, problem.space.n
    cells = problem.index.cells_from is not None
    if isinstance(problem, SpacingProblem):
        crowded = n > CROWDED_POINTS and (cells or distances.has_matrix)
        crowded &= not problem.index.needs_sifting
        listing = [Stage.LISTING] * lists_first(problem.index, n)
        return [*listing, Stage.FIRST_FIT, *[Stage.ONE_MORE] * crowded, Stage.INDEPENDENT_SETS]
    slow = not distances.has_matrix and n * problem.index.cost_per_row > QUICK_MATRIX
    matrix_first = [*[Stage.GREEDY] * slow, Stage.MATRIX]
    if method == "textbook":
        return [*matrix_first, Stage.WARM_START, Stage.TEXTBOOK]
    many, fits = has_many_picks(problem), distances.has_matrix or not matrix_refusal(n)
    if method == "tabu":
        matrix = [Stage.MATRIX] * (not many and fits and n <= TABU_MATRIX)
        search = Stage.LOCAL_SEARCH if many else Stage.TABU
        return [*matrix, Stage.WARM_START, search, Stage.CLIQUE_BOUND]
    start = [Stage.WARM_START, Stage.TABU]
    if many and engine == "auto" and n <= EASY_POINTS:
        proof = [Stage.BRIEF_BISECTION]
    elif many:
        return [Stage.WARM_START, Stage.INDEPENDENT_SETS]
    elif wants_matrix(problem):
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
        return [*start, *proof, Stage.INDEPENDENT_SETS]
    if distances.has_matrix:
        return [*start, *proof, Stage.INDEPENDENT_SETS]
    if n > MODEST_MATRIX:
        return [*start, Stage.MATRIX, *proof, Stage.INDEPENDENT_SETS]
    return [*matrix_first, *start, *proof, Stage.INDEPENDENT_SETS]


def has_many_picks(problem: Problem) -> bool:
    n, index = problem.space.n, problem.index
    if n > FEW_POINTS and index.is_small_world:
        return n > MODEST_MATRIX and problem.need > 1 and not problem.distances.has_matrix
    return problem.need >= MANY_PICKS and n > FEW_POINTS


def wants_matrix(problem: Problem) -> bool:
    if problem.distances.has_matrix:
        return True
    n = problem.space.n
    return problem.need > 1 and not matrix_refusal(n) and n <= (problem.index.cells_from or n)


def lists_first(index: Index, points: int) -> bool:
    """Whether first fit, on its own, would take nearly as long as listing all close pairs."""
    return index.lists_quickly and points > FITTED_APART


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
