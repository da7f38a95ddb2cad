"""`thin --maximize` and `--minimize` from start to result."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.events import Bounds
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import CtrlC, watching_ctrl_c
from ammd_opt.core.thinning import Thinning
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.solver.certificates.writing import certify_total
from ammd_opt.solver.plan import DEFAULT, Plan
from ammd_opt.solver.termination import certified, checked_setting, search_until_stopped
from ammd_opt.solver.thinning.run import ThinRun
from ammd_opt.solver.totals.any_number import AnyNumber
from ammd_opt.solver.totals.fixed_size import FixedSize, without_conflicts
from ammd_opt.solver.totals.ranking import Ranking
from ammd_opt.solver.totals.result import Outcome, result_of
from ammd_opt.solver.totals.small import best_few
from ammd_opt.solver.totals.standing import Standing, on_head

_GRACE = 0.3  # seconds past the limit, to go down some of the ranking


def best_total(
    problem: TotalProblem,
    budget: Budget,
    *,
    method: str = "exact",
    engine: str = "auto",
    certificate: PathLike | None = None,
    plan: Plan = DEFAULT,
) -> Thinning:
    """`method` is "exact" or "best-first". Ctrl-C is `Interrupted`."""
    setting = checked_setting(problem.spaced.space, budget, engine, certificate, plan)
    with watching_ctrl_c() as ctrl_c:
        run = _Run(problem, setting, plan, ctrl_c)
        if run.outcome.reason is None:
            search = partial(run.search, method == "exact")
            run.outcome.stopped = search_until_stopped(search, setting, run.outcome.notices, ctrl_c)
            run.finish()
        result = result_of(run.ranking, run.outcome, budget)
        if certificate is not None:
            result = _with_certificate(certificate, problem, run.outcome, result, budget)
        return ctrl_c.deliver(result)


def _with_certificate(
    path: PathLike, problem: TotalProblem, outcome: Outcome, result: Thinning, budget: Budget
) -> Thinning:
    if result.status == "unknown":
        notice = "no certificate was written, as there is neither a set nor a proof that none fits"
        return replace(result, notices=[*result.notices, notice])
    refutations = outcome.refutations(problem)
    write = partial(certify_total, path, problem, result, outcome.most, refutations, budget.threads)
    return replace(certified(result, write, budget), certified_bound=result.total_bound)


class _Run:
    def __init__(self, problem: TotalProblem, setting: Setting, plan: Plan, ctrl_c: CtrlC) -> None:
        self._problem, self._setting, self._plan, self._ctrl_c = problem, setting, plan, ctrl_c
        self._spaced, self._budget, self._weights = (
            problem.spaced,
            setting.budget,
            problem.worth.weights,
        )
        self.ranking, self._quotas = Ranking(problem, setting.budget, plan), problem.quotas()
        most = len(self.ranking.usable) if problem.k is None else problem.need
        self.outcome = Outcome(problem.reason(), most, self.ranking.usable)
        self._told: tuple[int, int] | None = None

    def search(self, proving: bool) -> None:
        if self._problem.k is None:
            self._any_number(proving)
        elif not (proving and self._settle_few()):
            self._fixed_size(proving)

    def _tell(self, total: int, bound: int) -> None:
        if self._budget.listener is not None and (total, bound) != self._told:
            worth, self._told = self._problem.worth, (total, bound)
            required = int(self._weights[self._spaced.conditions.include].sum())
            self._budget.tell(
                Bounds(worth.value_of(required + total), worth.value_of(required + bound))
            )

    def _standing(self, size: int | None) -> Standing:
        """For sets of so many free points, with the bound that needs no conflicts."""
        ranked = self.ranking.points
        if size is not None:
            return Standing(
                self._weights, *without_conflicts(ranked, self._weights, self._quotas, size)
            )
        total = int(self._weights[self.ranking.usable].clip(0).sum())
        return Standing(self._weights, total, on_head(ranked[:0], lambda: iter([["cover", 1]])))

    def _given(self, size: int | None) -> Ints | None:
        """What fits of the start, filled up. It is measured whatever the time."""
        if (start := self._spaced.start) is None:
            return None
        ranked, patient = self.ranking.points, self._budget.without_deadline()
        given = np.isin(ranked, points := self.ranking.stand_ins(start.points))
        order = np.append(ranked[given], ranked[~given])
        kept = self.ranking.go_down(
            order, patient, None if size is None else self._quotas, size or 0
        )
        required = np.isin(start.points, self._spaced.conditions.include).sum()
        if dropped := len(start.points) - int(required + np.isin(kept, points).sum()):
            self.outcome.notices.append(
                f"{start.place} was repaired: {dropped:,} of its {len(start.points):,} points "
                "break the spacing or the conditions, or worsen the total"
            )
        return kept if size is None else self._quotas.first_within(kept, size)

    def _any_number(self, proving: bool) -> None:
        outcome, ranked = self.outcome, self.ranking.points
        standing = outcome.standing = self._standing(None)
        standing.offer(self._given(None))
        weights = self._weights[self.ranking.usable]
        alike = len(ranked) > 0 and 0 < weights.min() == weights.max()
        if not proving or not len(ranked) or alike:
            outcome.best_first = self.ranking.go_down(ranked, self._budget)
            standing.offer(outcome.best_first)
            if proving and alike:
                self._bound_by_count(standing, self._budget)
            return
        search = AnyNumber(self.ranking, standing, self._setting, self._plan, self._tell)
        try:
            if not search.on_all_points():
                if not search.on_cells():
                    self._bound_by_count(standing, self._budget.part(self._plan.totals.bound_share))
                search.on_heads()
        finally:
            outcome.best_first, outcome.first_fit = search.best_first, search.first_fit
            outcome.firsts, outcome.setback = search.firsts, search.reason
            outcome.most = min(outcome.most, len(search.firsts))

    def _bound_by_count(self, standing: Standing, budget: Budget) -> None:
        """It is exact if all weights are equal."""
        outcome, ranked = self.outcome, self.ranking.points
        try:
            self._count(budget)
        finally:
            standing.offer(np.intersect1d(self.ranking.stand_ins(outcome.largest), ranked))
            standing.limit(
                outcome.most * int(self._weights[ranked].max()), lambda: {"graph": "count"}
            )

    def _count(self, budget: Budget) -> None:
        """How many points fit, whatever their worth."""
        outcome, include = self.outcome, self._spaced.conditions.include
        run = ThinRun(
            self._spaced,
            replace(self._setting, budget=budget),
            self._plan.tuned_to(self._spaced.index),
        )
        try:
            with suppress(OutOfTime):
                run.thin(None)
        finally:
            counted = outcome.counted = run.result(self._ctrl_c, budget)
            assert counted.upper_bound is not None
            outcome.most, outcome.counts = (
                min(counted.upper_bound - len(include), outcome.most),
                run.groups.refutations,
            )
            if counted.indices and len(picks := np.setdiff1d(counted.indices, include)) > len(
                outcome.largest
            ):
                outcome.largest = picks

    def _settle_few(self) -> bool:
        """Its search logs no proof, and is none of the engines that a user may name."""
        spaced, need, setting = self._spaced, self._problem.need, self._setting
        plain = (
            spaced.each is None
            and not self._quotas.binding
            and not spaced.space.distances.costly_rows
        )
        own = setting.engine == "auto" and not setting.logging
        if not (
            plain and own and 0 < need <= min(self._plan.totals.few_picks, len(self.ranking.points))
        ):
            return False
        few = best_few(
            spaced.space.distances, self.ranking.points, self._weights, spaced.spacing, need
        )
        if few is not None:
            self.outcome.standing = Standing(
                self._weights, int(self._weights[few.picks].sum()), dict
            )
            self.outcome.standing.offer(few.picks)
            self.outcome.best_first, self.outcome.closest = (
                few.best_first,
                None if spaced.conditions else few.closest,
            )
        return few is not None

    def _fixed_size(self, proving: bool) -> None:
        outcome, need = self.outcome, self._problem.need
        self._take(self._given(need))
        first = self.ranking.go_down(
            self.ranking.points, self._budget.with_grace(_GRACE), self._quotas, need
        )
        self._take(first)
        if self._quotas.met_by(first) and (len(first) == need or self._problem.or_fewer):
            outcome.best_first = first
        if not proving:
            return
        if outcome.standing is None or len(outcome.largest) < need:
            self._find_size()
        if (standing := outcome.standing) is not None and not standing.is_optimal:
            assert standing.picks is not None
            search = FixedSize(
                self.ranking, standing, self._quotas, len(standing.picks), self._setting, self._plan
            )
            search.run(standing.picks, self._tell)
            outcome.setback = search.reason

    def _take(self, picks: Ints | None) -> None:
        """A set without conflicts. It counts if it has enough points, or more than any before."""
        outcome, problem = self.outcome, self._problem
        if picks is None:
            return
        picks = picks[np.argsort(-problem.worth.gains[picks], kind="stable")][: problem.need]
        outcome.largest = max(outcome.largest, picks, key=len)
        if self._quotas.met_by(picks) and (len(picks) == problem.need or problem.or_fewer):
            held = None if outcome.standing is None else outcome.standing.picks
            if outcome.standing is None or held is None or len(picks) > len(held):
                outcome.standing = self._standing(len(picks))
            elif len(picks) < len(held):
                return
            outcome.standing.offer(picks)

    def _find_size(self) -> None:
        """Going down the ranking fell short, so whether k points fit is a question by itself."""
        outcome, need = self.outcome, self._problem.need
        if not self._quotas.binding:
            try:
                return self._count(self._budget.part(0.5 if self._problem.or_fewer else 0.8))
            finally:
                self._take(outcome.largest)
        if len(self.ranking.points) > self._plan.few_points:
            self._count(self._budget.part(self._plan.totals.bound_share))
        # A set within the quotas can lose points until only those that they ask for are left.
        low, size, high = int(self._quotas.least.sum()), outcome.most, outcome.most
        if size < need and (size < low or not self._problem.or_fewer):
            return
        while True:
            found = Standing(np.zeros_like(self._weights), 0, dict)
            found.total = -1
            FixedSize(self.ranking, found, self._quotas, size, self._setting, self._plan).run(
                outcome.largest, lambda *_: None
            )
            self._take(found.picks)
            if found.bound < 0:
                outcome.most, outcome.too_many = size - 1, found.refutation
            low, high = (low, size - 1) if found.picks is None else (size + 1, high)
            if low > high or not self._problem.or_fewer:
                return
            size = (low + high) // 2

    def finish(self) -> None:
        """If the run was stopped before it had a set, the top of the ranking gives one."""
        outcome, ranking = self.outcome, self.ranking
        if self._problem.k is not None:
            if outcome.standing is None:
                self._take(ranking.kept)
            return
        outcome.standing = outcome.standing or self._standing(None)
        if outcome.best_first is None:
            outcome.standing.offer(ranking.kept)
            with suppress(OutOfTime):
                outcome.best_first = ranking.go_down(
                    ranking.points, self._budget.with_grace(_GRACE)
                )
            outcome.standing.offer(ranking.kept)
