"""The plan of a run: which stages it has, and how they are tuned for its size and kind of space."""

import math
from collections.abc import Collection
from typing import NamedTuple

from ammd_opt.core.limits import MATRIX_POINTS, matrix_refusal
from ammd_opt.core.tuning import Tuning
from ammd_opt.core.turns import SECOND
from ammd_opt.mis.parameters import Parameters
from ammd_opt.problem.problem import Problem
from ammd_opt.solver import parameters
from ammd_opt.solver.parameters import Balls, Dual, Folds, Primal, Relaxed, Thin, Totals
from ammd_opt.solver.stages import FEW_KEPT
from ammd_opt.solver.stages import Stage as S
from ammd_opt.spaces.index.base import Index


class Crew(NamedTuple):
    """The threads of a run with many picks: dual searches, primal ones, and the first's regions."""

    duals: int
    primals: int
    regions: int


def _first_case(*cases: tuple[object, list[S]]) -> list[S]:
    return next((stages for holds, stages in cases if holds), [])


class Plan(Tuning):
    """Users get the defaults. A test or a benchmark passes in a plan with other values."""

    stages: list[S] | None = None  # of `exact`, in place of those that its cases give
    without: Collection[S] = ()
    matrix: bool | None = None  # rather than cells, whatever the size
    mis, thin, totals, folds = Parameters(), Thin(), Totals(), Folds()
    primal, dual, balls, relaxed = Primal(), Dual(), Balls(), Relaxed()
    # From so many picks on, the conflict graph is sparse, and its independent sets leave the
    # smaller gap. Not so among so few points that a row of the graph is one vector of bits.
    many_picks, few_points = 26, 500
    # Up to so many points, a few turns on the matrix settle most runs with many picks.
    easy_points, brief_turns = 1_500, 20
    # Up to here a matrix stays under 1 GiB. On a small world, its search beats the clique bound.
    modest_matrix = 9_000
    work_per_entry = 25  # nanoseconds, to fill a matrix and ask it a few questions
    # Cells settle easy cases in so many turns. On a map they get this work, at so many rows a turn.
    cell_turns, map_work, rows_per_turn = 100, 3e9, 40
    quick_matrix = 2e6  # nanoseconds, in which no time limit could matter
    brief_work = 1e8  # nanoseconds, for a listing or a matrix that needs no shortcut
    # Greedy on a graph gets this share of a time limit. The sweep that follows needs some too.
    greedy_share, sweeps = 0.6, True
    tabu_matrix = 6_000  # the most points for which `tabu` fills one, which it could do without
    most_entries = 24_000_000  # of a conflict graph
    # Each dual search holds a graph of its own, so they are few.
    most_duals, threads_per_dual = 4, 2.5

    def exact(self, problem: Problem, engine: str = "auto", seconds: float = math.inf) -> list[S]:
        """A run ends as soon as its bounds meet. `seconds` is the time that it has."""
        index, distances, n = problem.index, problem.distances, problem.space.n
        many, fits = self.has_many_picks(problem), self._has_room_for_matrix(problem, seconds)
        matrix, cells = fits and self.wants_matrix(problem), index.cells_from is not None
        late = n > self.modest_matrix or 2 * n * index.cost_per_row > seconds * SECOND
        on_matrix = _first_case(
            (distances.has_matrix, [S.WARM_START, S.TABU]),
            (late, [S.WARM_START, S.TABU, S.MATRIX]),
            (True, [*self._matrix_first(problem), S.WARM_START, S.TABU]),
        )
        # Where each row takes a path search, the cells find better sets sooner than tabu search.
        start = [S.WARM_START] if distances.costly_rows else [S.WARM_START, S.TABU]
        last = _first_case(
            (fits, [S.CELLS, S.MATRIX, S.BISECTION]),
            (self._is_one_pair(problem), [S.CELLS, S.WIDEST_PAIR]),
            (True, [S.CELLS]),
        )
        easy = many and engine == "auto" and n <= self.easy_points
        roads = cells and distances.costly_rows and problem.need > 2
        relaxes = problem.need > 1 and (index.may_have_a_core or problem.quotas.least.any())
        stages = _first_case(
            (easy, [*on_matrix, S.BRIEF_BISECTION]),
            (many, [S.WARM_START]),
            (self._has_few_candidates(problem), [S.WARM_START, S.TABU, S.BISECTION]),
            (matrix and index.partitions_matrix, [*on_matrix, S.CELLS, S.BISECTION]),
            (matrix, [*on_matrix, S.BISECTION]),
            (roads, [*start, S.BRIEF_CELLS, S.SAMPLE, *last]),
            (relaxes and (cells or fits), [*start, S.BRIEF_CELLS, S.RELAXATIONS, *last]),
            (True, [*start, *last]),
        )
        lacking = () if cells or (matrix and index.partitions_matrix) else (S.BRIEF_CELLS, S.CELLS)
        stages = self.stages or [*(one for one in stages if one not in lacking), S.INDEPENDENT_SETS]
        return self._chosen(stages)

    def textbook(self, problem: Problem) -> list[S]:
        return [*self._matrix_first(problem), S.WARM_START, S.TEXTBOOK]

    def tabu(self, problem: Problem) -> list[S]:
        small = problem.space.n <= self.tabu_matrix and self._has_room_for_matrix(problem, math.inf)
        return _first_case(
            (self.has_many_picks(problem), [S.WARM_START, S.LOCAL_SEARCH, S.CLIQUE_BOUND]),
            (small, [S.MATRIX, S.WARM_START, S.TABU, S.CLIQUE_BOUND]),
            (True, [S.WARM_START, S.TABU, S.CLIQUE_BOUND]),
        )

    def thinning(self, index: Index, points: int) -> list[S]:
        """The stages of `thin` for a group of so many points."""
        distances, few = index.distances, points <= self.thin.fitted_apart
        soon_listed = few and points**2 * distances.pair_cost <= self.brief_work
        has_cells = index.cells_from is not None or distances.has_matrix
        crowded = points > self.thin.crowded_points and has_cells and not index.needs_sifting
        first = _first_case(
            (soon_listed and not distances.called, [S.FIRST_FIT]),
            # First fit on its own would take nearly as long as the listing, and is read off that.
            (index.lists_quickly and not few, [S.FLOOR, S.LISTING, S.FIRST_FIT]),
            (True, [S.FLOOR, S.FIRST_FIT]),
        )
        return self._chosen([*first, *_first_case((crowded, [S.ONE_MORE])), S.INDEPENDENT_SETS])

    def thinning_again(self, index: Index, stages: list[S]) -> list[S]:
        """Those stages where the close pairs are at hand, so that first fit can be read off them.

        That needs symmetric distances, and the question for one pick more needs a floor.
        """
        if not index.distances.symmetric or S.ONE_MORE in stages:
            return stages
        return self._chosen([S.LISTING, S.FIRST_FIT, S.INDEPENDENT_SETS])

    def _chosen(self, stages: list[S]) -> list[S]:
        return [stage for stage in stages if stage not in self.without]

    def _matrix_first(self, problem: Problem) -> list[S]:
        slow = problem.space.n * problem.index.cost_per_row > self.quick_matrix
        return [S.GREEDY, S.MATRIX] if slow and not problem.distances.has_matrix else [S.MATRIX]

    def has_many_picks(self, problem: Problem) -> bool:
        n = problem.space.n
        if n > self.few_points and problem.index.is_small_world:
            return n > self.modest_matrix and problem.need > 1 and not problem.distances.has_matrix
        return problem.need >= self.many_picks and n > self.few_points

    def wants_matrix(self, problem: Problem) -> bool:
        if self.matrix is not None:
            return self.matrix
        small = problem.space.n <= (problem.index.cells_from or math.inf)
        return problem.distances.has_matrix or (problem.need > 1 and small)

    def _has_few_candidates(self, problem: Problem) -> bool:
        """Whether a matrix of the candidates alone saves most of the time of a whole one."""
        distances, index, count = problem.distances, problem.index, len(problem.candidates)
        slow = not distances.has_matrix and distances.n * index.cost_per_row > self.brief_work
        few = count <= min(distances.n / 2, self.modest_matrix, index.cells_from or math.inf)
        # A certificate's dense steps name all points.
        return slow and few and not distances.costly_rows and distances.n <= MATRIX_POINTS

    def _is_one_pair(self, problem: Problem) -> bool:
        """Whether one pass over the rows, which keeps none, should take a matrix's place."""
        large = self.modest_matrix < problem.space.n <= MATRIX_POINTS
        plain = problem.need == 2 and not problem.quotas.binding
        return large and plain and not problem.distances.has_matrix

    def _has_room_for_matrix(self, problem: Problem, seconds: float) -> bool:
        """A large one is filled only if the time is enough to use it."""
        if problem.distances.has_matrix:
            return True
        n = problem.space.n
        in_time = n <= self.modest_matrix or n * n * self.work_per_entry <= seconds * SECOND
        return in_time and not self._is_one_pair(problem) and not matrix_refusal(n)

    def sweeps_after_greedy(self, problem: Problem) -> bool:
        return self.sweeps and problem.distances.costly_rows and not problem.quotas.binding

    def brief_cell_turns(self, index: Index) -> float:
        on_a_map = self.map_work / self.rows_per_turn / index.cost_per_row
        return on_a_map if index.is_map else self.cell_turns

    def tuned_to(self, index: Index) -> "Plan":
        """With the parameters that suit this kind of space."""
        plan = self
        for holds, changes in (
            (index.is_map, parameters.ON_A_MAP),
            (index.lists_quickly, parameters.IN_MANY_DIMENSIONS),
            (index.needs_sifting, parameters.IN_A_SMALL_WORLD),
            (index.may_have_a_core, parameters.AROUND_A_CORE),
            (index.has_tree, parameters.WITH_A_TREE),
        ):
            plan = plan.but(**changes) if holds else plan
        return plan

    def crew(self, problem: Problem, threads: int, timed: bool) -> Crew:
        """On a map, many picks fall into regions. More primal searches end only at a time limit."""
        index = problem.index
        duals = min(max(round(threads / self.threads_per_dual), 1), self.most_duals)
        if index.needs_sifting or index.may_have_a_core:
            duals = 1  # whose graphs take long to list, or come from the relaxations
        flat = index.falloff <= 2 and not index.needs_sifting and not problem.quotas.binding
        regions = max(min(threads - duals, int(problem.need // self.mis.region_picks)) * flat, 1)
        return Crew(duals, 1 + max(threads - duals - regions, 0) * timed, regions)

    def listing_threads(self, index: Index, threads: int) -> int:
        return 1 if index.has_tree else threads

    def floor_share(self, index: Index, points: int, seconds: float) -> float:
        """The share of all pairs that `thin` gives its floor, before it indexes all points."""
        thin, has_index = self.thin, index.lists_quickly or index.has_tree
        setup = points * (thin.setup_per_point + thin.setup_per_term * index.distances.pair_cost)
        return thin.brief_floor if has_index and setup < seconds * SECOND else math.inf

    def small_samples(self, index: Index, points: int, kept: int, seconds: float) -> list[int]:
        """The sizes of the samples of near misses that `thin` searches once it has its floor."""
        distances, largest = index.distances, self.thin.small_sample
        if seconds == math.inf or distances.costly_rows:
            return []
        most = min(largest, points / 2)
        if not (index.lists_quickly or index.has_tree or distances.called):
            most = min(most, index.affordable(4 * self.brief_work))
        first = kept if distances.called else max(4 * kept, largest // 8)
        return [first << step for step in range(largest.bit_length()) if first << step <= most]

    def loose_samples(self, index: Index, points: int, kept: int, seconds: float) -> list[int]:
        """The sizes of the samples before the largest, where `thin` has no whole graph."""
        if seconds == math.inf or index.has_tree or index.is_map:
            return []
        sizes = self.thin.small_sample // 4, self.thin.small_sample
        return [size for size in sizes if 4 * kept < size < points / 2]

    def may_lie_in_clusters(self, index: Index, points: int, kept: int, spacings: float) -> bool:
        """Whether `thin` should try greedy's bound. Its closest pair is so many spacings apart."""
        distances, thin = index.distances, self.thin
        if distances.called or kept == points:
            return False
        if distances.costly_rows or index.has_tree:
            return kept == 1  # cells and balls do the rest
        tight = spacings > thin.clear_of_spacing and kept * thin.cluster_points < points
        return kept <= FEW_KEPT or tight


DEFAULT = Plan()
