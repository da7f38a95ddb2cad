"""Each approximation from start to result: what it needs and promises, and how it ends early."""

from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.errors import InputError, Unsuitable, suggestion
from ammd_opt.core.events import Bounds, Found, Phase
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Result
from ammd_opt.mis.setting import Setting
from ammd_opt.paper import bac
from ammd_opt.paper.approximation import Approximation, has_plain_conditions
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.guarantees import antichain_share, ball_share, greedy_share, theorems_apply
from ammd_opt.paper.radii import sampled_distances, unique_distances
from ammd_opt.paper.sampling import best_random
from ammd_opt.problem.given import STARTS
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.starts.start import Start, warm_start
from ammd_opt.solver.dispersion.starts.tabu import THOROUGH, climb
from ammd_opt.solver.plan import DEFAULT, Plan
from ammd_opt.solver.stages import Stage
from ammd_opt.spaces.index.rows import Rows

METHODS = ("tabu", "bac", "bcr", "bcf", "greedy", "antichain", "random")

_ANTICHAIN_METHODS = {
    "bac": bac.bac,
    "bcr": bac.bcr,
    "bcf": bac.bcf,
    "antichain": bac.naive_antichain,
}
_MATRIX_METHODS = ("bac", "bcr", "antichain")  # which cannot do without one
# The most points for which a method builds a matrix that it could do without.
_SYMMETRIC_GREEDY_MATRIX_POINTS = 2_000
_BCF_MATRIX_POINTS = 15_000
# Up to here even radii that cannot matter are tried, for `explain` to show.
_EVERY_RADIUS_POINTS = 200


def check_method(method: object) -> str:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"there is no method {method!r}. {suggestion(str(method), METHODS)}")
    return method


def check_start(problem: Problem, start: object, textbook: bool) -> None:
    """Refuse a way to begin an exact run that this problem does not allow."""
    if start is not None and (not isinstance(start, str) or start not in STARTS):
        raise InputError(f"there is no start {start!r}. {suggestion(str(start), STARTS)}")
    if start in _ANTICHAIN_METHODS and not has_plain_conditions(problem):
        raise Unsuitable(
            f"--start {start} cannot honour --include, --existing or --quota. "
            "Leave it out, or give --start greedy."
        )
    distances = problem.distances
    needy = "--textbook" if textbook else f"--start {start}" if start in _MATRIX_METHODS else None
    if needy and not distances.has_matrix and (refusal := matrix_refusal(distances.n)):
        raise Unsuitable(f"{needy} needs all distances, but {refusal}. Leave it out.")


def approximate(problem: Problem, method: str, budget: Budget, *, plan: Plan = DEFAULT) -> Result:
    """Raises Unsuitable where the method cannot take the problem, and Interrupted on Ctrl-C."""
    check_method(method)
    if problem.reason is not None:
        return problem.result(method, None, budget)
    if method in _ANTICHAIN_METHODS and not has_plain_conditions(problem):
        raise Unsuitable(
            f"the method {method} cannot honour --include, --existing or --quota. "
            "Use exact, or the method tabu, greedy or random."
        )
    run = MethodRun(problem, method, budget, plan)
    if len(problem.unmeasured):
        run.best = greedy(problem, run.quiet)
        return run.result(ended_by="the time limit")
    with watching_ctrl_c() as ctrl_c:
        try:
            ended_by = None if ctrl_c.interruptible(run.whole) else ctrl_c.name
        except OutOfTime:
            ended_by = "the time limit"
        return ctrl_c.deliver(run.result(ended_by))


class MethodRun:
    """One method on one problem. Whenever it is stopped, `outcome` gives a set and a bound."""

    def __init__(self, problem: Problem, method: str, budget: Budget, plan: Plan) -> None:
        self.problem, self._plan = problem, plan
        self.method = method
        self.budget = budget
        self.quiet = budget.with_listener(None)
        self.best: Estimate | None = None
        self._approximation: Approximation | None = None
        self._guarantee: float | None = None
        self._notices: list[str] = []
        self._all_radii = self._finished = self._stopped = False

    def whole(self) -> None:
        self.fill_matrix()
        self.search()
        if self.method in ("greedy", *_ANTICHAIN_METHODS) and theorems_apply(self.problem):
            self._guarantee = self._papers_guarantee()

    def fill_matrix(self) -> None:
        """Most methods can do without a matrix, and then fill only a small one."""
        distances, method = self.problem.distances, self.method
        if method == "greedy":
            # The matrix gives the widest pair, and the asymmetry for the guarantee.
            self._fill(
                _SYMMETRIC_GREEDY_MATRIX_POINTS if distances.symmetric else self._plan.tabu_matrix
            )
        elif method in _ANTICHAIN_METHODS:
            self._fill(None if method in _MATRIX_METHODS else _BCF_MATRIX_POINTS)

    def search(self) -> None:
        others = {"tabu": self._tabu, "greedy": self._greedy, "random": self._random}
        others.get(self.method, self._antichain_method)()
        self._finished = True

    @cached_property
    def outcome(self) -> Start:
        """The set of a run that has ended.

        Greedy's stands in if the method has none, or was stopped while greedy's was better.
        """
        if self.best is None:
            self.best = greedy(self.problem, Budget(0, seed=self.budget.seed))
        run = self._approximation
        own = None if run is None else run.winner()
        if run is not None and own is not None and (self._finished or own.value >= self.best.value):
            return Start(self.method, own, run.notices)
        method = "greedy" if self.method in _ANTICHAIN_METHODS else self.method
        return Start(method, self.best, self._notices)

    def result(self, ended_by: str | None) -> Result:
        start = self.outcome
        notices, guarantee = [*start.notices], self._guarantee
        if ended_by is not None:
            guarantee = None
            notices += start.estimate.notices()
            notices.append(
                f"{ended_by} ended {self.method} early: this is the best set so far, greedy's "
                "included, and no guarantee holds"
            )
        return self.problem.result(
            self.method,
            start.estimate,
            self.budget,
            guarantee=guarantee,
            notices=notices,
            cut_short=ended_by is not None or self._stopped,
        )

    def _random(self) -> None:
        self.best = drawn = best_random(self.problem, self.budget)
        self._stopped = self.budget.expired()
        # Random picks make wide groups, and so a weak bound.
        bound = greedy(self.problem, self.quiet).upper_bound
        self._announce("random", Estimate(drawn.picks, drawn.value, bound))

    def _greedy(self) -> None:
        self._announce("greedy", greedy(self.problem, self.budget))
        self.budget.check()

    def _tabu(self) -> None:
        # The other methods should not wait for these modules.
        from ammd_opt.solver.dispersion.many.jobs import ManyPicks

        problem, budget = self.problem, self.budget
        if (merged := problem.without_repeats()).reason is None:
            problem = merged
        if Stage.MATRIX in (stages := self._plan.tabu(problem)):
            self._fill(None)
        start = warm_start(problem, budget)
        self._notices += start.notices
        self._announce(start.method, start.estimate)
        budget.check()
        shares: list[float | None] = []
        if theorems_apply(problem):
            shares.append(greedy_share(problem, budget))
            if start.whole_bcf or _reaches(start.estimate, ball_share(problem)):
                shares.append(ball_share(problem))
        budget.tell(Phase("improving the set"))
        self._guarantee, first = max(filter(None, shares), default=None), start.estimate
        incumbent = Incumbent(problem, first.picks, first.value, first.upper_bound, budget.listener)
        try:
            with suppress(OutOfTime):
                if Stage.TABU in stages:
                    climb(problem, incumbent, budget, THOROUGH)
                if not incumbent.is_optimal:
                    many = ManyPicks(
                        incumbent, Setting(budget, parameters=self._plan.mis), self._plan
                    )
                    many.approximate(Stage.LOCAL_SEARCH in stages)
        finally:
            self.best = incumbent.estimate()
        self._stopped = budget.expired() and not incumbent.is_optimal

    def _antichain_method(self) -> None:
        problem, method, budget = self.problem, self.method, self.budget
        rows = Rows(problem.distances, budget)
        self.best = baseline = greedy(problem, self.quiet, rows)
        budget.check()
        budget.tell(Phase("trying radii"))
        self._approximation = Approximation(method, problem, rows, baseline, budget)
        radii, self._all_radii = self._radii(rows, baseline)
        _ANTICHAIN_METHODS[method](self._approximation, radii)
        if self._approximation.best is None:
            self._announce("greedy", baseline)
            self._notices.append(
                f"no radius gave {method} {problem.k} points, so greedy chose them"
            )

    def _papers_guarantee(self) -> float | None:
        problem = self.problem
        if self.method == "greedy":
            return greedy_share(problem, self.budget)
        share = antichain_share(problem) if self.method == "antichain" else ball_share(problem)
        return share if self._all_radii or _reaches(self.outcome.estimate, share) else None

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

    def _fill(self, most_points: int | None) -> None:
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
