"""The exact solver from start to result."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ammd_opt.core.budget import Budget, clock
from ammd_opt.core.cluster import workers_at
from ammd_opt.core.errors import InputError, Unfinished
from ammd_opt.core.events import Phase, Started
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.result import Result, plain_number
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.given import merged_into
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.few.bisection import Bisection
from ammd_opt.solver.dispersion.few.matrix import MatrixThresholds
from ammd_opt.solver.dispersion.few.refinement import cell_thresholds
from ammd_opt.solver.dispersion.few.textbook import bisect_ladder
from ammd_opt.solver.dispersion.few.thresholds import Thresholds
from ammd_opt.solver.dispersion.few.widest_pair import prove_widest_pair
from ammd_opt.solver.dispersion.memory import Memory
from ammd_opt.solver.dispersion.methods import MethodRun, check_start
from ammd_opt.solver.dispersion.starts.floor import timely_greedy
from ammd_opt.solver.dispersion.starts.repair import repaired
from ammd_opt.solver.dispersion.starts.start import Start, any_set, warm_start
from ammd_opt.solver.dispersion.starts.sweep import sweep
from ammd_opt.solver.dispersion.starts.tabu import BRIEF, climb
from ammd_opt.solver.plan import DEFAULT, Plan
from ammd_opt.solver.preference import budget_before_swaps, preferred
from ammd_opt.solver.stages import Stage
from ammd_opt.solver.termination import (
    PREFERENCE_SKIPPED,
    certified,
    checked_setting,
    search_until_stopped,
)

if TYPE_CHECKING:
    from ammd_opt.solver.dispersion.checkpoint import Checkpoint

_NO_BRANCHES = "the methods for many picks do not use --scheduler, so they run on this machine"
_STARTING = (Stage.WARM_START, Stage.TABU)
# These end after a set amount of work. A run from a checkpoint skips one that has ended, or that
# was begun twice, so that even the shortest instalments get past it.
_ONCE = (Stage.BRIEF_BISECTION, Stage.BRIEF_CELLS, Stage.SAMPLE, Stage.RELAXATIONS)


def solve(
    problem: Problem,
    budget: Budget,
    *,
    engine: str | None = None,
    start: str | None = None,
    textbook: bool = False,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    preference: Preference | None = None,
    known: Estimate | None = None,
    known_bound: float = math.inf,
    plan: Plan = DEFAULT,
) -> Result:
    """`start` names the approximation to begin with. `known` is a set, and `known_bound` proven.

    The problem's own start takes the place of `known`.
    Ctrl-C is `Interrupted`. A lost scheduler, or a file that cannot be written, is `Unfinished`.
    """
    searching = budget if preference is None else budget_before_swaps(budget, problem.space.n)
    if engine is None:
        engine = "sat" if textbook else "auto"
    setting = checked_setting(problem.space, searching, engine, certificate, plan)
    check_start(problem, start, textbook)
    run = _Run(problem, setting, plan, known, start, textbook)
    if certificate is None:  # which could not show it
        run.incumbent.upper = known_bound
    if scheduler is not None and engine not in ("auto", "search"):
        raise InputError(
            f"--scheduler spreads the branches of the search, but the engine is {engine}. "
            "Give --engine search, or leave out --scheduler."
        )
    if checkpoint is not None:
        run.go_on_from(checkpoint)
    with watching_ctrl_c() as ctrl_c:
        failures: list[Unfinished] = []
        stopped = True
        with _noting(failures):
            stopped = search_until_stopped(
                partial(run.prove, scheduler), setting, run.notices, ctrl_c
            )
        result = run.result(stopped)
        with _noting(failures):
            run.save()
        if preference is not None:

            def swap() -> None:
                nonlocal result
                result = preferred(problem, result, preference, budget)

            if not ctrl_c.interruptible(swap):
                notices = [*result.notices, PREFERENCE_SKIPPED]
                result = replace(result, notices=notices, cut_short=True)
        if certificate is not None:
            result = certified(result, partial(run.certify, certificate, problem, result), budget)
        if failures:
            failures[0].result = result
            raise failures[0]
        return ctrl_c.deliver(result)


@contextmanager
def _noting(failures: list[Unfinished]) -> Iterator[None]:
    try:
        yield
    except Unfinished as failure:
        failures.append(failure)


class _Run:
    def __init__(
        self,
        problem: Problem,
        setting: Setting,
        plan: Plan,
        known: Estimate | None,
        start: str | None,
        textbook: bool,
    ) -> None:
        self.problem, self.setting, self._known = problem, setting, known
        self._plan, self._start_method, self._textbook = plan, start, textbook
        self.incumbent = Incumbent(problem, listener=setting.budget.listener)
        self.notices: list[str] = []
        if problem.start is not None:
            self.notices += problem.start.notices
            self._known = repaired(problem, problem.start, setting.budget, self.notices)
        self._starts: list[Estimate] = []
        self._approximation: dict[str, Any] | None = None
        self._start: dict[str, Any] | None = None
        self._cells: Thresholds | None = None
        self._reason: str | None = None  # why the engines cannot close the gap
        self._memory = Memory()
        self._checkpoint: Checkpoint | None = None

    def go_on_from(self, path: PathLike) -> None:
        from ammd_opt.solver.dispersion.checkpoint import Checkpoint

        self._checkpoint = saved = Checkpoint(path, self.problem, self.setting.logging)
        self._memory, self.notices = saved.memory, self.notices + saved.notices
        between_turns = partial(saved.save_if_due, self.incumbent)
        self.setting = replace(self.setting, logging=saved.logging, between_turns=between_turns)
        if saved.known and (self._known is None or self._known.value <= saved.known.value):
            self._known = saved.known

    def save(self) -> None:
        if self._checkpoint is not None and self.incumbent.method:
            self._checkpoint.save(self.incumbent)

    def prove(self, scheduler: str | None) -> None:
        with workers_at(None, scheduler, self.setting.budget.listener, evenly=True) as cluster:
            self.setting = replace(self.setting, cluster=cluster)
            self._prove()

    def _prove(self) -> None:
        if self.problem.reason is not None:
            return
        if len(self.problem.unmeasured):
            return self._start_with_greedy(self.setting.budget)
        if (merged := self.problem.without_repeats()).reason is not None:
            return self._repeat_a_place()
        self.problem = self.incumbent.problem = merged
        # A chosen start may fill the matrix, and the plan depends on that.
        if self._start_method is not None:
            self._start_as_chosen(self._start_method)
        if self._textbook:
            stages = self._plan.textbook(merged)
        else:
            stages = self._plan.exact(merged, self.setting.engine, self.setting.budget.limit)
        proving = 1 + max(at for at, stage in enumerate(stages) if stage in _STARTING)
        for stage in stages[:proving]:
            self._prepare(stage)
        self._start = self._as_start()
        marks = self._memory.recall("stages", [])
        self._memory.note("stages", lambda: marks)
        for stage in stages[proving:]:
            if not self.incumbent.is_optimal and marks.count(stage.name) < 2:
                mark = [stage.name] if stage in _ONCE else []
                marks += mark
                (self._prepare if stage is Stage.MATRIX else self._close_gap)(stage)
                marks += mark

    def _prepare(self, stage: Stage) -> None:
        problem, budget = self.problem, self.setting.budget
        by_default = self._start_method is None
        if stage is Stage.GREEDY and by_default and budget.deadline < math.inf:
            self._start_with_greedy(budget)
        elif stage is Stage.MATRIX:
            budget.tell(Phase("computing distances"))
            problem.distances.matrix(budget)
        elif stage is Stage.WARM_START and by_default:
            budget.tell(Phase("finding a good start"))
            began = clock()
            sweeps = self._plan.sweeps_after_greedy(problem)
            quiet = budget.with_listener(None).part(self._plan.greedy_share if sweeps else 1)
            self._adopt(warm_start(problem, quiet), began)
            if sweeps:
                sweep(self.incumbent, budget)
        elif stage is Stage.TABU:
            climb(problem, self.incumbent, budget, BRIEF)

    def _start_as_chosen(self, method: str) -> None:
        problem, budget = self.problem, self.setting.budget
        if method == "none":
            return self._adopt(any_set(problem, budget.seed))
        budget.tell(Phase(f"starting with {method}"))
        run = MethodRun(problem, method, budget.with_listener(None), self._plan)
        # With the matrix, a method tries all radii. The plain bisection will need it anyway.
        if self._textbook:
            self._prepare(Stage.MATRIX)
        run.fill_matrix()
        began = clock()
        try:
            run.search()
        finally:
            self._adopt(run.outcome, began)

    def _start_with_greedy(self, budget: Budget) -> None:
        began = clock()
        self._adopt(Start("greedy", timely_greedy(self.problem, budget.with_listener(None))), began)

    def _close_gap(self, stage: Stage) -> None:
        incumbent, setting, plan, memory = self.incumbent, self.setting, self._plan, self._memory
        setting.budget.tell(Phase("proving"))
        if stage in (Stage.INDEPENDENT_SETS, Stage.SAMPLE, Stage.RELAXATIONS):
            # A small run should not wait for these modules.
            from ammd_opt.solver.dispersion.many.jobs import ManyPicks

            if setting.cluster is not None and stage is Stage.INDEPENDENT_SETS:
                setting.cluster.advise(_NO_BRANCHES)
            many = ManyPicks(incumbent, setting, plan)
            prove = partial(many.prove, self.notices, self._reason)
            {Stage.SAMPLE: many.sample, Stage.RELAXATIONS: many.relax}.get(stage, prove)()
        elif stage in (Stage.CELLS, Stage.BRIEF_CELLS):
            floor = memory.recall("floor", incumbent.lower)
            memory.note("floor", lambda: floor)
            self._cells = self._cells or cell_thresholds(incumbent, setting.budget, floor)
            turns = math.inf if stage is Stage.CELLS else plan.brief_cell_turns(self.problem.index)
            Bisection(self._cells, setting, memory, turns).run()
        elif stage is Stage.WIDEST_PAIR:
            prove_widest_pair(incumbent, setting.budget)
        elif stage is Stage.TEXTBOOK:
            if reason := bisect_ladder(incumbent, replace(setting, logging=False)):
                self.notices.append(f"the proof was given up: {reason}")
            self._on_the_matrix().certify(math.inf)
        elif stage is Stage.BRIEF_BISECTION:
            self._on_the_matrix(plan.brief_turns).run()
        else:
            self._reason = self._on_the_matrix().run()

    def _on_the_matrix(self, turns: float = math.inf) -> Bisection:
        thresholds = MatrixThresholds(self.incumbent, self.setting.budget)
        return Bisection(thresholds, self.setting, self._memory, turns)

    def _repeat_a_place(self) -> None:
        """There are too few places, so every set scores what two points in one place do."""
        drawn = any_set(self.problem, 0).estimate
        self._adopt(Start("random", replace(drawn, upper_bound=drawn.value)))
        self.notices.append("there are too few different places, so some picks share one")

    def _adopt(self, start: Start, began: float | None = None) -> None:
        """`began` is when the approximation did, if the start is from one."""
        first, incumbent = start.estimate, self.incumbent
        if began is not None and first.value >= (self._approximation or {}).get("value", 0):
            figures = {"value": first.value, "upper_bound": first.upper_bound}
            self._approximation = {"method": start.method, **figures, "seconds": clock() - began}
        incumbent.adopt(first, start.method)
        self.notices += start.notices
        self._starts.append(first)
        points = self.problem.selection(first.picks)
        incumbent.tell(
            Started(start.method, points, first.value, first.upper_bound, first.refutation)
        )
        self._take_known()

    def _take_known(self) -> None:
        problem, known = self.problem, self._known
        if saved := self._checkpoint and self._checkpoint.known:
            self.incumbent.bound(saved.upper_bound, saved.refutation)
        if known is None or known.value <= self.incumbent.lower:
            return
        picks = merged_into(
            problem.distances, known.picks, problem.candidates, problem.quotas.group_of
        )
        if problem.allows(picks):  # unless two share a place, and then every set is as good
            self.incumbent.improve(replace(known, picks=picks), "given")

    def _as_start(self) -> dict[str, Any]:
        best = self.incumbent
        return {"method": best.method, "value": best.lower, "upper_bound": best.upper}

    def result(self, stopped: bool) -> Result:
        """`stopped` says that a limit or Ctrl-C ended the search."""
        problem, budget, incumbent = self.problem, self.setting.budget, self.incumbent
        if problem.reason is not None:
            return problem.result("exact", None, budget)
        if not incumbent.method:
            # Cut short before there was any set: greedy is quick, even with no time left.
            self._start_with_greedy(Budget(0))
        self._take_known()
        best = incumbent.estimate()
        for start in self._starts:  # how it came about matters only if it is still the best
            self.notices += start.notices() * (start.picks is best.picks)
        if self.setting.logging and best.upper_bound < incumbent.certified:
            self.notices.append(
                f"no set scores more than {plain_number(best.upper_bound)}, but the run ended "
                "before that was logged, so it reports the certificate's bound"
            )
            best = replace(best, upper_bound=incumbent.certified)
        return problem.result(
            "exact",
            best,
            budget,
            approximation=self._approximation,
            start=self._start or self._as_start(),
            steps=incumbent.steps,
            notices=self.notices,
            cut_short=stopped and best.value < best.upper_bound,
        )

    def certify(self, path: PathLike, posed: Problem, result: Result) -> None:
        """`posed` is the user's problem, whose repeated points are still there."""
        from ammd_opt.solver.certificates.writing import certify_exact

        refutation = self.incumbent.refutation
        refutations = [] if refutation is None else [refutation()]
        certify_exact(path, posed, result, refutations, self.setting.budget.threads)
