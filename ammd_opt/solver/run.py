"""The exact solver from start to result."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Phase, Started
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.result import Result, plain_number
from ammd_opt.heuristics.preference import budget_before_swaps, preferred
from ammd_opt.heuristics.start import warm_start
from ammd_opt.heuristics.tabu import BRIEF, climb
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver import plan
from ammd_opt.solver.bisection import Bisection
from ammd_opt.solver.conflicts.matrix import MatrixThresholds
from ammd_opt.solver.conflicts.refinement import cell_thresholds
from ammd_opt.solver.conflicts.thresholds import Thresholds
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.plan import Stage
from ammd_opt.solver.termination import (
    PREFERENCE_SKIPPED,
    certified,
    checked_setting,
    search_until_stopped,
)

_STARTING = (Stage.WARM_START, Stage.TABU)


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
    searching = budget if preference is None else budget_before_swaps(budget, problem.space.n)
    run = _Run(problem, checked_setting(problem.space, searching, engine, certificate), known)
    if certificate is None:  # which could not show it
        run.incumbent.upper = known_bound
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
    def __init__(self, problem: Problem, setting: Setting, known: Estimate | None) -> None:
        self.problem, self.setting, self._known = problem, setting, known
        self.incumbent = Incumbent(problem, listener=setting.budget.listener)
        self.notices: list[str] = []
        self._start: dict[str, Any] | None = None
        self._cells: Thresholds | None = None
        self._reason: str | None = None  # why the engines cannot close the gap

    def prove(self) -> None:
        if self.problem.reason is not None:
            return
        if len(self.problem.unmeasured):
            return self._adopt("greedy", greedy(self.problem, self.setting.budget))
        if (merged := self.problem.without_repeats()).reason is not None:
            return self._repeat_a_place()
        self.problem = self.incumbent.problem = merged
        stages, best = plan.plan(merged, "exact", self.setting.engine), self.incumbent
        proving = 1 + max(at for at, stage in enumerate(stages) if stage in _STARTING)
        for stage in stages[:proving]:
            self._prepare(stage)
        self._start = self._as_start()
        best.tell(Started(best.method, merged.selection(best.picks), best.lower, best.upper))
        for stage in stages[proving:]:
            if not best.is_optimal:
                (self._prepare if stage is Stage.MATRIX else self._close_gap)(stage)

    def _prepare(self, stage: Stage) -> None:
        problem, budget = self.problem, self.setting.budget
        if stage is Stage.GREEDY and budget.deadline < math.inf:
            self._adopt("greedy", greedy(problem, budget.with_listener(None)))
        elif stage is Stage.MATRIX:
            budget.tell(Phase("computing distances"))
            problem.distances.matrix(budget)
        elif stage is Stage.WARM_START:
            budget.tell(Phase("finding a good start"))
            self._adopt(*warm_start(problem, budget)[:2])
        elif stage is Stage.TABU:
            climb(problem, self.incumbent, budget, BRIEF)

    def _close_gap(self, stage: Stage) -> None:
        incumbent, setting = self.incumbent, self.setting
        setting.budget.tell(Phase("proving"))
        if stage in (Stage.INDEPENDENT_SETS, Stage.SAMPLE, Stage.RELAXATIONS):
            # A small run should not wait for these modules.
            from ammd_opt.solver.independent_set.many import ManyPicks

            many = ManyPicks(incumbent, setting)
            prove = partial(many.prove, self.notices, self._reason)
            {Stage.SAMPLE: many.sample, Stage.RELAXATIONS: many.relax}.get(stage, prove)()
        elif stage in (Stage.CELLS, Stage.BRIEF_CELLS):
            self._cells = self._cells or cell_thresholds(incumbent, setting.budget)
            turns = math.inf if stage is Stage.CELLS else plan.brief_cell_turns(self.problem.index)
            Bisection(self._cells, setting, turns).run()
        elif stage is Stage.BRIEF_BISECTION:
            Bisection(MatrixThresholds(incumbent, setting.budget), setting, plan.BRIEF_TURNS).run()
        else:
            self._reason = Bisection(MatrixThresholds(incumbent, setting.budget), setting).run()

    def _repeat_a_place(self) -> None:
        """There are too few places, so every set scores what two points in one place do."""
        picks = fill_at_random(self.problem, self.problem.candidates[:0], np.random.default_rng(0))
        value = self.problem.score(picks)
        self._adopt("random", Estimate(picks, value, value, refutation=by_counting))
        self.notices.append("there are too few different places, so some picks share one")

    def _adopt(self, method: str, start: Estimate) -> None:
        self.incumbent.adopt(start, method)
        if self._known is not None:
            self.incumbent.improve(self._known, "given")
        self.notices += start.notices()

    def _as_start(self) -> dict[str, Any]:
        best = self.incumbent
        return {"method": best.method, "value": best.lower, "upper_bound": best.upper}

    def result(self) -> Result:
        problem, budget, incumbent = self.problem, self.setting.budget, self.incumbent
        if problem.reason is not None:
            return problem.result("exact", None, budget)
        if not incumbent.method:
            # Cut short before there was any set: greedy is quick, even with no time left.
            self._adopt("greedy", greedy(problem, Budget(0)))
        best = incumbent.estimate()
        if self.setting.logging and best.upper_bound < incumbent.certified:
            self.notices.append(
                f"no set scores more than {plain_number(best.upper_bound)}, but the run ended "
                "before that was logged, so it reports the certificate's bound"
            )
            best = replace(best, upper_bound=incumbent.certified)
        start, steps = self._start or self._as_start(), incumbent.steps
        return problem.result("exact", best, budget, start=start, steps=steps, notices=self.notices)

    def certify(self, path: PathLike, posed: Problem, result: Result) -> None:
        """`posed` is the user's problem, whose repeated points are still there."""
        from ammd_opt.solver.certificates.writing import certify_exact

        refutation = self.incumbent.refutation
        refutations = [] if refutation is None else [refutation()]
        certify_exact(path, posed, result, refutations, self.setting.budget.threads)
