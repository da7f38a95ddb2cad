"""The exact solver from start to result."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Phase, Started
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import Result, plain_number
from ammd_opt.heuristics.preference import preferred
from ammd_opt.heuristics.start import warm_start
from ammd_opt.heuristics.tabu import BRIEF, climb
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.bisection import Bisection, Certified, Record
from ammd_opt.solver.ending import (
    PREFERENCE_SKIPPED,
    certified,
    checked_setting,
    search_until_stopped,
)
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.first_bound import by_counting, first_certified
from ammd_opt.solver.route import (
    has_many_picks,
    may_be_easy,
    slow_matrix,
    thresholds_for,
    wants_matrix,
)

_BRIEF_TURNS = 20
_NO_CELLS = "there are too many points for a matrix, and too many dimensions for cells"


def solve(
    problem: Problem,
    budget: Budget,
    *,
    engine: str = "auto",
    certificate: PathLike | None = None,
    preference: Preference | None = None,
    known: Estimate | None = None,
    known_bound: float = math.inf,
) -> Result:
    """`known` is a set to start from and `known_bound` a proven bound.

    Ctrl-C is `Interrupted`, and a certificate that cannot be written is `Unfinished`.
    """
    run = _Run(
        problem, checked_setting(problem.space, budget, engine, certificate), known, known_bound
    )
    with watching_ctrl_c() as ctrl_c:
        search_until_stopped(run.prove, run.setting, run.notices, ctrl_c)
        result = run.result()
        if preference is not None:

            def swap() -> None:
                nonlocal result
                result = preferred(problem, result, preference, budget)

            if not ctrl_c.interruptible(swap):
                result = replace(result, notices=[*result.notices, PREFERENCE_SKIPPED])
        if certificate is not None:
            result = certified(result, partial(run.certify, certificate, problem, result), budget)
        return ctrl_c.deliver(result)


class _Run:
    def __init__(
        self, problem: Problem, setting: Setting, known: Estimate | None, known_bound: float
    ) -> None:
        self.problem = problem
        self.setting = setting
        self.record = Record()
        self.notices: list[str] = []
        self._known, self._known_bound = known, known_bound
        self._incumbent: Incumbent | None = None
        self._greedy: Estimate | None = None
        self._start: dict[str, object] | None = None

    def prove(self) -> None:
        problem, setting = self.problem, self.setting
        if problem.obstacle is not None:
            return
        if (merged := problem.without_repeats()).obstacle is not None:
            return self._repeat_a_place()
        self.problem = problem = merged
        many = has_many_picks(problem)
        brief = many and setting.engine == "auto" and may_be_easy(problem)
        if brief or (not many and wants_matrix(problem)):
            if slow_matrix(problem):
                self._warm_up(climbing=True)
            elif setting.budget.deadline < math.inf and not problem.distances.has_matrix:
                # The time may end before the matrix is full.
                self._greedy = greedy(problem, setting.budget.with_listener(None))
            self._fill_matrix()
        # On a graph without a matrix, the cells find better sets sooner than a pool does.
        climbing = (brief or not many) and not problem.distances.costly_rows
        incumbent = self._incumbent or self._warm_up(climbing)
        if incumbent.lower == incumbent.upper:
            return
        obstacle = None
        if brief and self._bisect(incumbent, _BRIEF_TURNS) is None:
            return
        if not many:
            if (obstacle := self._bisect_few(incumbent)) is None:
                return
            # Where cells did not do, the sparse core still may. Engines that failed would again.
            obstacle = obstacle if problem.distances.has_matrix else None
        setting.budget.tell(Phase("proving"))
        # A small run should not wait for these modules.
        from ammd_opt.solver.packing.many import ManyPicks

        ManyPicks(problem, incumbent, setting, self.record).prove(self.notices, obstacle)

    def _repeat_a_place(self) -> None:
        """There are too few places, so every set scores what two points in one place do."""
        picks = fill_at_random(self.problem, self.problem.candidates[:0], np.random.default_rng(0))
        value = self.problem.score(picks)
        self.record.certified = Certified(value, by_counting)
        self._adopt("random", Estimate(picks, value, value))
        self.notices.append("there are too few different places, so some picks share one")

    def _fill_matrix(self) -> None:
        if not self.problem.distances.has_matrix:
            self.setting.budget.tell(Phase("computing distances"))
            self.problem.distances.matrix(self.setting.budget)

    def _bisect_few(self, incumbent: Incumbent) -> str | None:
        obstacle, distances = self._bisect(incumbent), self.problem.distances
        if obstacle is None or distances.has_matrix or matrix_refusal(distances.n):
            return obstacle
        self._fill_matrix()
        return self._bisect(incumbent)

    def _bisect(self, incumbent: Incumbent, turns: float = math.inf) -> str | None:
        """Returns why the gap could not be closed, if it could not."""
        self.setting.budget.tell(Phase("proving"))
        thresholds = thresholds_for(self.problem, incumbent, self.setting.budget)
        return (
            Bisection(thresholds, self.setting, self.record, turns).run()
            if thresholds
            else _NO_CELLS
        )

    def _warm_up(self, climbing: bool) -> Incumbent:
        problem, budget = self.problem, self.setting.budget
        budget.tell(Phase("finding a good start"))
        incumbent = self._adopt(*warm_start(problem, budget))
        before = incumbent.lower
        try:
            if climbing:
                climb(problem, incumbent, budget, BRIEF)
        finally:
            assert self._start is not None
            if incumbent.lower > before:
                self._start |= {"method": "tabu", "value": incumbent.lower}
        method, points = str(self._start["method"]), problem.selection(incumbent.picks)
        budget.tell(Started(method, points, incumbent.lower, incumbent.upper))
        return incumbent

    def _adopt(self, method: str, start: Estimate) -> Incumbent:
        bound = min(start.upper_bound, self._known_bound)
        if self.setting.logging:
            if self.record.certified.refutation is None:
                self.record.certified = first_certified(self.problem, start, self.setting.budget)
            bound = self.record.certified.bound
        if self._greedy is not None and self._greedy.value > start.value:
            method, start = "greedy", self._greedy
        if self._known is not None and self._known.value > start.value:
            method, start = "given", self._known
        self._start = {"method": method, "value": start.value, "upper_bound": bound}
        self.notices += start.notices()
        self._incumbent = Incumbent(start.picks, start.value, bound)
        self.setting.budget.tell(Bounds(start.value, bound))
        return self._incumbent

    def result(self) -> Result:
        problem, budget = self.problem, self.setting.budget
        best = None
        if problem.obstacle is None:
            # Cut short before there was any set: greedy is quick, even with no time left.
            incumbent = self._incumbent or self._adopt(
                "greedy", self._greedy or greedy(problem, Budget(0))
            )
            best = incumbent.estimate()
            if self.setting.logging and best.upper_bound < self.record.certified.bound:
                self.notices.append(
                    f"no set scores more than {plain_number(best.upper_bound)}, but the run ended "
                    "before that was logged, so it reports the certificate's bound"
                )
                best = replace(best, upper_bound=self.record.certified.bound)
        steps = self.record.steps
        return problem.result(
            "exact", best, budget, start=self._start, steps=steps, notices=self.notices
        )

    def certify(self, path: PathLike, posed: Problem, result: Result) -> None:
        """`posed` is the user's problem, whose repeated points are still there."""
        from ammd_opt.solver.certificate import certify_exact

        refutation = self.record.certified.refutation
        refutations = [] if refutation is None else [refutation()]
        certify_exact(path, posed, result, refutations, self.setting.budget.threads)
