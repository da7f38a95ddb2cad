"""Each approximation from start to result: what it needs and promises, and how it ends early."""

from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.errors import InputError, Unsuitable, suggestion
from ammd_opt.core.events import Bounds, Found, Phase
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import Result
from ammd_opt.heuristics.start import warm_start
from ammd_opt.heuristics.tabu import THOROUGH, climb
from ammd_opt.paper import bac
from ammd_opt.paper.approximation import Approximation, has_plain_conditions
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.guarantees import antichain_share, ball_share, greedy_share, theorems_apply
from ammd_opt.paper.radii import sampled_distances, unique_distances
from ammd_opt.paper.sampling import best_random
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.many import ManyPicks
from ammd_opt.solver.plan import TABU_MATRIX, Stage, plan
from ammd_opt.spaces.index.rows import Rows

METHODS = ("tabu", "bac", "bcr", "bcf", "greedy", "antichain", "random")

_ANTICHAIN_METHODS = {
    "bac": bac.bac,
    "bcr": bac.bcr,
    "bcf": bac.bcf,
    "antichain": bac.naive_antichain,
}
# The most points for which a method builds a matrix that it could do without.
_SYMMETRIC_GREEDY_MATRIX_POINTS = 2_000
_BCF_MATRIX_POINTS = 15_000
# Up to here even radii that cannot matter are tried, for `explain` to show.
_EVERY_RADIUS_POINTS = 200


def check_method(method: object) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {method!r}. {suggestion(str(method), METHODS)}")
    return method


def approximate(problem: Problem, method: str, budget: Budget) -> Result:
    """Raises Unsuitable where the method cannot take the problem, and Interrupted on Ctrl-C."""
    check_method(method)
    if problem.reason is not None:
        return problem.result(method, None, budget)
    run = _Run(problem, method, budget)
    others = {"tabu": run.tabu, "greedy": run.greedy, "random": run.random}
    if len(problem.unmeasured) and method in others:
        run.best = greedy(problem, run.quiet)
        return run.cut_short("the time limit")
    with watching_ctrl_c() as ctrl_c:
        try:
            finished = ctrl_c.interruptible(others.get(method, run.antichain_method))
        except OutOfTime:
            return ctrl_c.deliver(run.cut_short("the time limit"))
        return ctrl_c.deliver(run.result() if finished else run.cut_short("Ctrl-C"))


class _Run:
    def __init__(self, problem: Problem, method: str, budget: Budget) -> None:
        self.problem = problem
        self.method = method
        self.budget = budget
        self.quiet = budget.with_listener(None)
        self.best: Estimate | None = None
        self.approximation: Approximation | None = None
        self.guarantee: float | None = None
        self.notices: list[str] = []

    def result(self) -> Result:
        return self.problem.result(
            self.method, self.best, self.budget, guarantee=self.guarantee, notices=self.notices
        )

    def cut_short(self, cause: str) -> Result:
        if self.best is None:
            self.best = greedy(self.problem, Budget(0, seed=self.budget.seed))
        if self.approximation and (entry := self.approximation.winner()).value >= self.best.value:
            self.best = entry
        self.guarantee = None
        self.notices += self.best.notices()
        self.notices.append(
            f"{cause} ended {self.method} early: this is the best set so far, greedy's included, "
            "and no guarantee holds"
        )
        return self.result()

    def random(self) -> None:
        self.best = drawn = best_random(self.problem, self.budget)
        # Random picks make wide groups, and so a weak bound.
        bound = greedy(self.problem, self.quiet).upper_bound
        self._announce("random", Estimate(drawn.picks, drawn.value, bound))

    def greedy(self) -> None:
        # The matrix gives the widest pair, and the asymmetry for the guarantee.
        symmetric = self.problem.distances.symmetric
        self._build_matrix(_SYMMETRIC_GREEDY_MATRIX_POINTS if symmetric else TABU_MATRIX)
        self._announce("greedy", greedy(self.problem, self.budget))
        self.budget.check()
        if theorems_apply(self.problem):
            self.guarantee = greedy_share(self.problem, self.budget)

    def tabu(self) -> None:
        problem, budget = self.problem, self.budget
        if (merged := problem.without_repeats()).reason is None:
            problem = merged
        if Stage.MATRIX in (stages := plan(problem, "tabu")):
            self._build_matrix(None)
        start = warm_start(problem, budget)
        self._announce(start.method, start.estimate)
        budget.check()
        shares: list[float | None] = []
        if theorems_apply(problem):
            shares.append(greedy_share(problem, budget))
            if start.whole_bcf or _reaches(start.estimate, ball_share(problem)):
                shares.append(ball_share(problem))
        budget.tell(Phase("improving the set"))
        self.guarantee, first = max(filter(None, shares), default=None), start.estimate
        incumbent = Incumbent(problem, first.picks, first.value, first.upper_bound, budget.listener)
        try:
            with suppress(OutOfTime):
                if Stage.TABU in stages:
                    climb(problem, incumbent, budget, THOROUGH)
                if not incumbent.is_optimal:
                    ManyPicks(incumbent, Setting(budget)).approximate(Stage.LOCAL_SEARCH in stages)
        finally:
            self.best = incumbent.estimate()

    def antichain_method(self) -> None:
        problem, method, budget = self.problem, self.method, self.budget
        if not has_plain_conditions(problem):
            raise Unsuitable(
                f"the method {method} cannot honour --include, --existing or --quota. "
                "Use exact, or the method tabu, greedy or random."
            )
        self._build_matrix(_BCF_MATRIX_POINTS if method == "bcf" else None)
        rows = Rows(problem.distances, budget)
        self.best = baseline = greedy(problem, self.quiet, rows)
        budget.check()
        budget.tell(Phase("trying radii"))
        self.approximation = Approximation(method, problem, rows, baseline, budget)
        radii, whole = self._radii(rows, baseline)
        _ANTICHAIN_METHODS[method](self.approximation, radii)
        self.best = self.approximation.winner()
        if self.approximation.best is None:
            self._announce("greedy", baseline)
            self.notices.append(f"no radius gave {method} {problem.k} points, so greedy chose them")
        share = antichain_share(problem) if method == "antichain" else ball_share(problem)
        if (whole or _reaches(self.best, share)) and theorems_apply(problem):
            self.guarantee = share

    def _radii(self, rows: Rows, baseline: Estimate) -> tuple[Floats, bool]:
        """The radii to try, and whether they give what all the unique distances would."""
        problem, points = self.problem, self.problem.candidates
        balls = self.method != "antichain"
        if balls and problem.distances.symmetric and len(points) > _EVERY_RADIUS_POINTS:
            # Every radius up to greedy's score gives greedy's set, and none above it gives a set.
            return np.array([baseline.value] if baseline.value else []), True
        if rows.matrix is None:
            return sampled_distances(rows, points, baseline.picks, self.budget), False
        return unique_distances(rows.matrix, points, self.budget), True

    def _build_matrix(self, most_points: int | None) -> None:
        """With a limit the matrix is a convenience, and is left out where it is too large."""
        distances = self.problem.distances
        if distances.has_matrix:
            return
        if most_points is None or (distances.n <= most_points and not matrix_refusal(distances.n)):
            self.budget.tell(Phase("computing distances"))
            distances.matrix(self.budget)

    def _announce(self, method: str, estimate: Estimate) -> None:
        self.best = estimate
        self.budget.tell(Found(method, self.problem.selection(estimate.picks), estimate.value))
        self.budget.tell(Bounds(estimate.value, estimate.upper_bound))


def _reaches(estimate: Estimate, share: float) -> bool:
    """Whether the bound itself shows the share, where the theorem's proof does not apply."""
    return estimate.value >= share * estimate.upper_bound
