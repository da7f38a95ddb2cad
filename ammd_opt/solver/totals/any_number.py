"""The best total of any number of points: one graph with weights, or what stands in for it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import clique_firsts, first_fit
from ammd_opt.conflicts.graphs import TOO_SLOW, ConflictGraphs
from ammd_opt.conflicts.instance import ConflictInstance, vertices_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import clock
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
    """`run` improves the standing, also if it is stopped. No set has more points than `firsts`."""

    def __init__(self, ranking: Ranking, standing: Standing, setting: Setting, plan: Plan) -> None:
        self._ranking, self._standing, self._plan = ranking, standing, plan
        self._budget, self._setting, self._spaced = (
            setting.budget,
            setting.for_jobs(),
            ranking.problem.spaced,
        )
        self.best_first: Ints | None = None
        self.first_fit: int | None = None
        self.firsts, self.reason = ranking.usable, ""

    def run(self, tell: Callable[[int, int], None]) -> None:
        ranking, standing, budget = self._ranking, self._standing, self._budget
        budget.tell(Phase("listing close pairs"))
        head = ranking.points
        if (conflicts := self._listed(head)) is not None:
            self._read_off(conflicts)
        else:
            self.best_first = ranking.go_down(head, budget)
            self.reason = (
                TOO_SLOW
                if budget.deadline < math.inf
                else "too many pairs of points are close to list them"
            )
        standing.offer(self.best_first)
        assert standing.picks is not None
        while conflicts is None:
            head = head[: len(head) // 2]
            conflicts = self._listed(
                np.union1d(head, standing.picks if len(head) > len(standing.picks) else head)
            )
        budget.tell(Phase("proving"))
        searched = bounded = self._instance(conflicts, standing.weights[conflicts.points])
        tail = np.setdiff1d(ranking.points, conflicts.points) if self.reason else head[:0]
        rest = int(standing.weights[tail].sum())
        try:
            if self.reason and (cells := self._cells()) is not None:
                bounded, rest = cells, 0

            def watch() -> bool:
                tell(max(searched.lower, standing.total), min(bounded.upper + rest, standing.bound))
                return False

            work_on(
                searched, bounded, self._setting, budget.threads, budget.deadline < math.inf, watch
            )
        finally:
            self._collect(conflicts, searched, bounded, tail)

    def _listed(self, points: Ints) -> Conflicts | None:
        seconds = max(_LISTING_SHARE * (self._budget.deadline - clock()), 1e-9)
        return self._ranking.conflicts(points, self._budget, seconds)

    def _fitting(self, conflicts: Conflicts, order: Ints) -> Ints:
        vertices = vertices_of(conflicts, self._spaced.space.n)[order]
        return conflicts.points[first_fit(conflicts.graph, vertices[vertices >= 0])]

    def _read_off(self, conflicts: Conflicts) -> None:
        ranking = self._ranking
        self.best_first = self._fitting(conflicts, ranking.points)
        self.first_fit = len(self._fitting(conflicts, ranking.usable))
        unlisted = ranking.usable[ranking.problem.worth.gains[ranking.usable] < 0]
        self.firsts = np.append(conflicts.points[clique_firsts(conflicts.graph)], unlisted)

    def _instance(self, conflicts: Conflicts, worth: Ints) -> ConflictInstance:
        start = vertices_of(conflicts, self._spaced.space.n)[self._standing.picks]
        return ConflictInstance(conflicts, worth > 0, start[start >= 0], self._setting, worth=worth)

    def _cells(self) -> ConflictInstance | None:
        """Each is worth as much as its best point."""
        spaced, budget = self._spaced, self._budget
        if spaced.each is not None:
            return None
        graphs = ConflictGraphs(
            spaced.index, np.sort(self._ranking.points), spaced.spacing, budget=budget
        )
        conflicts = finished(graphs.relaxed(spaced.spacing, self._plan.most_entries // 8), budget)
        if conflicts is None or conflicts.cells is None:
            return None
        starts, members = conflicts.cells
        return self._instance(
            conflicts, np.maximum.reduceat(self._standing.weights[members], starts[:-1])
        )

    def _collect(
        self,
        conflicts: Conflicts,
        searched: ConflictInstance,
        bounded: ConflictInstance,
        tail: Ints,
    ) -> None:
        """Points that are worth nothing come last, where they fit."""
        standing, rest = self._standing, int(self._standing.weights[tail].sum())
        standing.offer(
            self._fitting(conflicts, np.append(searched.picked_points(), self._ranking.points))
        )
        self.reason = next((part.failure for part in bounded.parts if part.failure), self.reason)

        def steps() -> Iterator[list[Any]]:
            yield ["part", tail.tolist(), rest]
            yield from searched.proof(searched.names)

        standing.limit(searched.upper + rest, on_head(conflicts.points, steps))
        if bounded is not searched:
            standing.limit(bounded.upper, lambda: bounded.refutation() | {"graph": "weighted"})
