"""Raising the score of k picks: local search at one threshold after another."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, subgraph
from ammd_opt.conflicts.graphs import ConflictGraphs, listing_work
from ammd_opt.conflicts.instance import vertices_of
from ammd_opt.conflicts.pool import Wish
from ammd_opt.core.arrays import Ints
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.mis.reductions.sparse import moved_off_dropped, reduce_sparse
from ammd_opt.mis.search.local_search import LocalSearch, local_search
from ammd_opt.mis.search.plateau import Cooling, PlateauSearch
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.dispersion.many.climb import Pools, Restarts, Thresholds
from ammd_opt.solver.dispersion.starts.lattice import lattice_start
from ammd_opt.solver.plan import Plan


class _Level(NamedTuple):
    """The search at a threshold, which serves all those above `longest` too."""

    search: LocalSearch
    points: Ints
    taken: Ints
    longest: float
    threshold: float

    def picks(self) -> Ints:
        return np.concatenate([self.taken, self.points[self.search.best]])


class PrimalSearch:
    """The set is carried along, and loses only the picks that a higher threshold rules out."""

    def __init__(
        self,
        graphs: ConflictGraphs,
        incumbent: Incumbent,
        setting: Setting,
        plan: Plan,
        number: int = 0,
        threads: int = 1,
    ) -> None:
        """Searches with different numbers go different ways. Its threads each take a region."""
        self._problem, self._graphs, self._incumbent = incumbent.problem, graphs, incumbent
        self._setting, self._budget, self._tuning = setting, setting.budget, plan.primal
        self._number, self._threads, self._most_entries = number, threads, plan.most_entries
        seed = setting.budget.seed
        self._rng = np.random.default_rng([seed, number] if number else seed)
        self._restarts = Restarts(plan.primal, self._problem.need)
        self._reductions_pay, self._cooling = True, Cooling()
        self.spent = self.spent_at_gain = 0.0

    def run(self) -> Job:
        for work in self._from_each_start():
            self.spent += work
            yield work

    def _from_each_start(self) -> Job:
        problem = self._problem
        first = self._tuning.lattice and not self._number
        if first and (lattice := lattice_start(problem, self._budget)) is not None:
            start, pool = lattice
            self._incumbent.improve(start, "tabu")
            climbing = self._climb(
                ConflictGraphs(problem.index, pool, start.value, budget=self._budget), start.picks
            )
            yield from limited(climbing, self._tuning.lattice_work_per_pick * problem.need)
        yield from self._climb(self._graphs, self._incumbent.picks)

    def _climb(self, graphs: ConflictGraphs, picks: Ints) -> Job:
        index, incumbent, tuning = self._problem.index, self._incumbent, self._tuning
        need = self._problem.need
        thresholds = Thresholds(incumbent, tuning, self.spent > 0 or graphs is not self._graphs)
        pools, level, per_pick = Pools(tuning, index.falloff), None, 0
        while incumbent.lower < incumbent.upper:
            lower, began = incumbent.lower, self.spent
            threshold = thresholds.next(graphs.pool_reach)
            if level is None or not level.longest < threshold <= level.threshold:
                level = None  # which frees its graph
                wish = pools.wish(threshold, thresholds.secant.slope, began / index.cost_per_row)
                if graphs.shares_its_work and wish.points_per_pick != per_pick:
                    thresholds.secant.forget()
                level = yield from self._level(graphs, threshold, picks, wish)
                per_pick = wish.points_per_pick
            yield from self._search(level, min(self.spent - began, tuning.most_setup))
            picks, dear = level.picks(), graphs.shares_its_work
            if pools.outgrow(len(picks) / need) and dear:
                level = None
            if len(picks) >= need:
                chosen = np.sort(self._rng.permutation(picks)[:need])
                incumbent.improve(Estimate(chosen, self._problem.score(chosen)), "tabu")
                yield 2_000 * need
                if incumbent.lower > lower * (1 + tuning.least_gain):
                    self.spent_at_gain = self.spent
            thresholds.learn(threshold, len(picks), dear)
            if self._restarts.is_overdue(self.spent) or len(picks) < tuning.worth_carrying * need:
                picks, self._restarts.is_away = incumbent.picks, False

    def _search(self, level: _Level, setup: float) -> Job:
        """A set with picks to spare is searched for a while too, to tell how far to go next."""
        began, wanted = self.spent, self._problem.need - len(level.taken)
        most = max(2 * setup, self._tuning.share_per_threshold * (began - setup))
        while True:
            yield level.search.run(min(TURN, max(setup, TURN / 50)))
            if self.spent - began >= (setup / 2 if level.search.count >= wanted else most):
                return

    def _level(
        self, graphs: ConflictGraphs, threshold: float, picks: Ints, wish: Wish
    ) -> Generator[float, None, _Level]:
        problem, budget, tuning = self._problem, self._budget, self._tuning
        least = tuning.first_entries + tuning.entries_per_point * len(graphs.points)
        entries = int(min(max(least, self.spent / tuning.work_per_entry), self._most_entries))
        work = min(max(tuning.first_listing, self.spent), listing_work(budget))
        conflicts = yield from graphs.whole(threshold, entries, work, problem.ceiling)
        if conflicts is None:
            conflicts = yield from graphs.restricted(threshold, entries, picks, self._rng, wish)
        graph, points = conflicts.graph, conflicts.points
        usable = problem.ceiling[points] >= threshold
        start = vertices_of(conflicts, problem.space.n)[picks]
        if self._restarts.begins(self.spent, self.spent_at_gain):
            start = self._rng.permutation(len(points))
        started, taken = first_fit(graph, start[(start >= 0) & usable[start]]), points[:0]
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        if self._reductions_pay or len(graph.entries) < tuning.entries_worth_reducing * len(points):
            reduced = reduce_sparse(graph, usable, self._setting, quotas and quotas.group_of)
            started = moved_off_dropped(graph, reduced.chains, started)
            usable, taken = reduced.alive, points[reduced.taken]
            self._reductions_pay = bool(usable.mean() < tuning.share_worth_reducing)
            yield 150 * len(graph.entries)
        left = np.flatnonzero(usable)
        graph = graph if usable.all() else subgraph(graph, left)
        seed, start = int(self._rng.integers(2**31)), np.flatnonzero(started[left])
        parameters, quotas = self._setting.parameters, quotas and quotas.of(left)
        search = local_search(graph, start, seed, parameters, quotas, problem.need, self._threads)
        if isinstance(search, PlateauSearch):
            search.cooling = self._cooling
        yield 200_000 + 10 * len(graph.entries) + 50 * len(points)
        longest = conflicts.longest if graphs.would_repeat(conflicts) else threshold
        return _Level(search, points[left], taken, problem.cap_below(threshold, longest), threshold)
