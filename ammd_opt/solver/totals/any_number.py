"""The best total of any number of points: one graph with weights, or what stands in for it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import clique_firsts, first_fit, flags_at
from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.conflicts.instance import ConflictInstance, vertices_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import OutOfTime, clock
from ammd_opt.core.events import Phase
from ammd_opt.core.turns import finished
from ammd_opt.mis.setting import Setting
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.totals.ranking import Ranking
from ammd_opt.solver.totals.standing import Standing, on_head
from ammd_opt.solver.totals.work import work_on
from ammd_opt.spaces.index.neighbours import Conflicts

_LISTING_SHARE = 0.7  # of the time, as a graph that is listed last is of no use


class AnyNumber:
    """Each step improves the standing, also if it is stopped.

    No set has more points than `firsts`. `reason` says why a proof is out of reach.
    """

    def __init__(
        self,
        ranking: Ranking,
        standing: Standing,
        setting: Setting,
        plan: Plan,
        tell: Callable[[int, int], None],
    ) -> None:
        self._ranking, self._standing, self._plan, self._tell = ranking, standing, plan, tell
        self._budget, self._setting = setting.budget, setting.for_jobs()
        self._spaced = ranking.problem.spaced
        self._work = plan.mis.effort.stall if setting.budget.deadline == math.inf else math.inf
        self.best_first: Ints | None = None
        self.first_fit: int | None = None
        self.firsts, self.reason = ranking.usable, ""
        self._best_of_cells = ranking.points[:0]

    def on_all_points(self) -> bool:
        """False if their pairs cannot be listed."""
        self._budget.tell(Phase("listing close pairs"))
        if (conflicts := self._listed(self._ranking.points)) is None:
            self.reason = "too many pairs of points are close to list them" + " in time" * (
                self._work == math.inf
            )
            self.best_first = self._ranking.go_down(self._ranking.points, self._budget)
            self._standing.offer(self.best_first)
            return False
        self._read_off(conflicts)
        self._standing.offer(self.best_first)
        self._search(conflicts, self._work)
        return True

    def on_cells(self) -> bool:
        """Each is worth as much as its best point. False if the space has no cells."""
        spaced, standing, ranking = self._spaced, self._standing, self._ranking
        budget = self._budget
        if spaced.each is not None:
            return False
        graphs = ConflictGraphs(
            spaced.index, np.sort(ranking.points), spaced.spacing, budget=budget
        )
        conflicts = finished(graphs.relaxed(spaced.spacing, self._plan.most_entries // 24), budget)
        if conflicts is None or conflicts.cells is None:
            return False
        cell_of = vertices_of(conflicts, spaced.space.n)[ranking.points]
        self._best_of_cells = best = ranking.points[np.unique(cell_of, return_index=True)[1]]
        setting = replace(
            self._setting, budget=self._setting.budget.part(self._plan.totals.bound_share)
        )
        cells = self._instance(conflicts, standing.weights[best], setting)
        try:
            with suppress(OutOfTime):
                work_on(cells, setting, self._work, budget.threads)
        finally:
            standing.limit(
                cells.upper, lambda: cells.refutation() | {"graph": "weighted"} | ranking.merging
            )
        return True

    def on_heads(self) -> None:
        """Ever more of the best points, with the set so far, for as long as their pairs fit."""
        ranked, standing, tuning = self._ranking.points, self._standing, self._plan.totals
        assert standing.picks is not None
        size, bests = tuning.head_growth * len(standing.picks), self._best_of_cells
        unfinished = None
        while size < len(ranked) and not standing.is_optimal:
            spread = bests[:: 1 + len(bests) // size]
            head = np.unique(np.concatenate([ranked[:size], spread, standing.picks]))
            if (conflicts := self._listed(head)) is None:
                break
            size *= tuning.head_growth
            unfinished = conflicts if len(conflicts.graph.entries) < tuning.head_entries else None
            self._search(conflicts, tuning.work_per_point * len(head) if unfinished else self._work)
        if unfinished and not standing.is_optimal:
            self._search(unfinished, self._work)

    def _listed(self, points: Ints) -> Conflicts | None:
        seconds = max(_LISTING_SHARE * (self._budget.deadline - clock()), 1e-9)
        return self._ranking.conflicts(points, self._budget, seconds)

    def _fitting(self, conflicts: Conflicts, order: Ints) -> Ints:
        vertices = vertices_of(conflicts, self._spaced.space.n)[order]
        return conflicts.points[first_fit(conflicts.graph, vertices[vertices >= 0])]

    def _read_off(self, conflicts: Conflicts) -> None:
        ranking = self._ranking
        self.best_first = self._fitting(conflicts, ranking.points)
        self.first_fit = len(self._fitting(conflicts, ranking.stand_ins(ranking.usable)))
        unlisted = ranking.usable[ranking.problem.worth.gains[ranking.usable] < 0]
        self.firsts = np.append(conflicts.points[clique_firsts(conflicts.graph)], unlisted)

    def _instance(self, conflicts: Conflicts, worth: Ints, setting: Setting) -> ConflictInstance:
        start = vertices_of(conflicts, self._spaced.space.n)[self._standing.picks]
        return ConflictInstance(conflicts, worth > 0, start[start >= 0], setting, worth=worth)

    def _search(self, conflicts: Conflicts, work: float) -> None:
        """For the bound, the points outside the graph count as if they had no conflicts."""
        ranked, standing = self._ranking.points, self._standing
        self._budget.tell(Phase("proving"))
        instance = self._instance(conflicts, standing.weights[conflicts.points], self._setting)
        tail = ranked[~flags_at(conflicts.points, self._spaced.space.n)[ranked]]
        rest = int(standing.weights[tail].sum())

        def watch() -> bool:
            self._tell(
                max(instance.lower, standing.total), min(instance.upper + rest, standing.bound)
            )
            return False

        def steps() -> Iterator[list[Any]]:
            yield ["part", tail.tolist(), rest]
            yield from instance.proof(instance.names)

        try:
            work_on(instance, self._setting, work, self._budget.threads, watch)
        finally:
            # Points that are worth nothing come last, where they fit.
            standing.offer(self._fitting(conflicts, np.append(instance.picked_points(), ranked)))
            standing.limit(
                instance.upper + rest, on_head(conflicts.points, steps, **self._ranking.merging)
            )
            self.reason = next((one.failure for one in instance.parts if one.failure), self.reason)
