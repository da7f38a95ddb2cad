"""Raising the score of k picks: local search at one threshold after another."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, subgraph
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.lattice import lattice_start
from ammd_opt.heuristics.local_search import LocalSearch, local_search
from ammd_opt.heuristics.plateau import Cooling, PlateauSearch
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.conflicts.graphs import MOST_ENTRIES, ConflictGraphs, listing_work
from ammd_opt.solver.conflicts.pool import Wish
from ammd_opt.solver.independent_set.instance import vertices_of
from ammd_opt.solver.independent_set.parameters import Primal, PrimalOnAMap
from ammd_opt.solver.independent_set.secant import ThresholdGuess
from ammd_opt.solver.reductions.sparse import moved_off_dropped, reduce_sparse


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
        budget: Budget,
        number: int = 0,
        threads: int = 1,
    ) -> None:
        """Searches with different numbers go different ways. Its threads each take a region."""
        self._problem, self._graphs, self._incumbent = incumbent.problem, graphs, incumbent
        self._budget, self._number, self._threads = budget, number, threads
        self._rng = np.random.default_rng([budget.seed, number] if number else budget.seed)
        self._tuning = PrimalOnAMap if self._problem.index.is_map else Primal
        self._reductions_pay, self._excursion, self._cooling = True, False, Cooling()
        self.spent = self.spent_at_gain = self._spent_at_restart = 0.0

    def run(self) -> Job:
        for work in self._from_each_start():
            self.spent += work
            yield work

    def _from_each_start(self) -> Job:
        problem = self._problem
        if not self._number and (lattice := lattice_start(problem, self._budget)) is not None:
            start, pool = lattice
            self._incumbent.improve(start, "tabu")
            climbing = self._climb(
                ConflictGraphs(problem.index, pool, start.value, budget=self._budget), start.picks
            )
            yield from limited(climbing, Primal.lattice_work_per_pick * problem.need)
        yield from self._climb(self._graphs, self._incumbent.picks)

    def _climb(self, graphs: ConflictGraphs, picks: Ints) -> Job:
        problem, incumbent, need = self._problem, self._incumbent, self._problem.need
        secant, level = ThresholdGuess(problem.index.falloff), None
        searched = self.spent or graphs is not self._graphs
        spare = Primal.step_from_search if searched else Primal.step_from_greedy
        threshold = incumbent.lower * (1 + spare / secant.slope)
        last_per_pick, pools = (
            0,
            [Primal.small_pool, *[Primal.middle_pool] * problem.index.lists_quickly],
        )
        step = max(0.5 / need, self._tuning.least_step)
        growth = Primal.growth_under_quotas if problem.quotas.binding else Primal.growth
        while incumbent.lower < incumbent.upper:
            lower, began = incumbent.lower, self.spent
            threshold = max(threshold, lower * (1 + step / secant.slope))
            highest = lower + (incumbent.upper - lower) * Primal.most_of_gap
            if problem.index.lists_quickly and graphs.pool_reach:
                # A wild guess would replace the pool that all searches share.
                highest = min(highest, lower * (1 + Primal.most_leap / problem.index.falloff))
                highest = min(highest, graphs.pool_reach) if lower < graphs.pool_reach else highest
            threshold = max(min(threshold, highest), math.nextafter(lower, math.inf))
            if level is None or not level.longest < threshold <= level.threshold:
                level = None
                per_pick, spare = pools[0] if pools else self._pool()
                slope = max(secant.slope, Primal.least_slope * problem.index.falloff)
                wish = Wish(per_pick, threshold * (1 + spare / slope))
                if graphs.shares_its_work and per_pick != last_per_pick:
                    secant.forget()
                level = yield from self._level(graphs, threshold, picks, wish)
                last_per_pick = per_pick
            # A set with picks to spare is searched for a while too, to tell how far to go next.
            setup, wanted = self.spent - began, need - len(level.taken)
            setup = min(setup, Primal.most_setup) if problem.index.lists_quickly else setup
            began = self.spent - setup
            while True:
                yield level.search.run(min(TURN, max(setup, TURN / 50)))
                spent = self.spent - began - setup
                work_limit = max(2 * setup, self._tuning.share_per_threshold * began)
                if spent >= (setup / 2 if level.search.count >= wanted else work_limit):
                    break
            picks = level.picks()
            if pools and len(picks) < need * (
                Primal.settled if pools[0] is Primal.small_pool else 1
            ):
                pools, level = pools[1:], None if graphs.shares_its_work else level
            if len(picks) >= need:
                chosen = np.sort(self._rng.permutation(picks)[:need])
                incumbent.improve(Estimate(chosen, problem.score(chosen)), "tabu")
                yield 2_000 * need
                if incumbent.lower > lower * (1 + Primal.least_gain):
                    self.spent_at_gain = self.spent
            # With picks to spare the secant knows better than the step.
            if len(picks) == need:
                step = min(step * growth, Primal.most_step)
            elif len(picks) < need:
                step = max(step / Primal.back_off, 1e-17)
            # Where graphs are dear, a large gain is made safe before the last bit is tried for.
            far = threshold > incumbent.lower * (1 + Primal.large_gain / secant.slope)
            safe = graphs.shares_its_work and (far or len(picks) > (1 + Primal.large_gain) * need)
            threshold = secant.aim(
                threshold, len(picks), need * (1 + Primal.margin) if safe else need - 0.3
            )
            away = self.spent - self._spent_at_restart
            late = self._excursion and away > Primal.excursion_share * self.spent
            if late or len(picks) < Primal.worth_carrying * need:
                picks, self._excursion = incumbent.picks, False

    def _start(self, carried: Ints, vertices: int) -> Ints:
        """Few picks get caught in one arrangement, and soon find another from scratch."""
        waited = self.spent - max(self.spent_at_gain, self._spent_at_restart)
        patience = Primal.restart_per_pair * self._problem.need**2
        if waited < max(patience, Primal.restart_share * self.spent):
            return carried
        self._spent_at_restart, self._excursion = self.spent, True
        return self._rng.permutation(vertices)

    def _pool(self) -> tuple[int, float]:
        """On a map, a pool takes a few path searches over all of it for each point a pick."""
        (per_pick, spare), index = self._tuning.large_pool, self._problem.index
        while index.is_map and per_pick < min(
            self.spent / index.cost_per_row / PrimalOnAMap.rows_per_point,
            PrimalOnAMap.most_per_pick,
        ):
            per_pick *= 2
        return per_pick, spare

    def _level(
        self, graphs: ConflictGraphs, threshold: float, picks: Ints, wish: Wish
    ) -> Generator[float, None, _Level]:
        problem, budget = self._problem, self._budget
        least = self._tuning.first_entries + Primal.entries_per_point * len(graphs.points)
        entries = int(min(max(least, self.spent / self._tuning.work_per_entry), MOST_ENTRIES))
        if problem.index.needs_sifting:
            entries = MOST_ENTRIES  # of which few are left
        work = min(max(Primal.first_listing, self.spent), listing_work(budget))
        conflicts = yield from graphs.whole(threshold, entries, work, problem.ceiling)
        if conflicts is None:
            conflicts = yield from graphs.restricted(threshold, entries, picks, self._rng, wish)
        graph, points = conflicts.graph, conflicts.points
        usable = problem.ceiling[points] >= threshold
        start = self._start(vertices_of(conflicts, problem.space.n)[picks], len(points))
        started, taken = first_fit(graph, start[(start >= 0) & usable[start]]), points[:0]
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        if self._reductions_pay or len(graph.entries) < Primal.entries_worth_reducing * len(points):
            reduced = reduce_sparse(graph, usable, budget, quotas and quotas.group_of)
            started = moved_off_dropped(graph, reduced.chains, started)
            usable, taken = reduced.alive, points[reduced.taken]
            self._reductions_pay = bool(usable.mean() < Primal.share_worth_reducing)
            yield 150 * len(graph.entries)
        left = np.flatnonzero(usable)
        graph = graph if usable.all() else subgraph(graph, left)
        seed, start = int(self._rng.integers(2**31)), np.flatnonzero(started[left])
        search = local_search(
            graph, start, seed, quotas and quotas.of(left), problem.need, self._threads
        )
        if isinstance(search, PlateauSearch):
            search.cooling = self._cooling
        yield 200_000 + 10 * len(graph.entries) + 50 * len(points)
        longest = conflicts.longest if graphs.would_repeat(conflicts) else threshold
        return _Level(search, points[left], taken, problem.cap_below(threshold, longest), threshold)
