"""The best total of k points: branch and bound over prices, on the head of the ranking.

Only points that are worth more than their price matter, so only their pairs are listed.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, flags_at, lists_of, some_rows, subgraph
from ammd_opt.conflicts.instance import vertices_of
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.result import Refutation
from ammd_opt.core.turns import TURN
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.search.weighted import WeightedSearch
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.nearest import by_group
from ammd_opt.proofs.kernel.graphs import too_few
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.totals.prices import KnownSets, Pricing, most_paid
from ammd_opt.solver.totals.ranking import Ranking
from ammd_opt.solver.totals.standing import Standing, on_head
from ammd_opt.solver.totals.work import work_on

_Steps = Callable[[], Iterator[list[Any]]]


def without_conflicts(
    ranked: Ints, weights: Ints, quotas: Quotas, need: int
) -> tuple[int, Refutation]:
    """The bound by the best points, wherever they lie."""
    price = int(weights[ranked[: max(need, 1)]].min()) if len(ranked) else 0
    bound = price * need + int((weights[ranked] - price).clip(0).sum())
    return bound, on_head(
        ranked[:0], lambda: iter([["prices", [price] * len(quotas.least)], ["cover", 1]])
    )


@dataclass(eq=False)
class _Branch:
    """The sets that hold some points and lack others. It splits at `point`, into `halves`."""

    held: list[int]
    banned: list[int]
    bound: float = math.inf
    steps: _Steps | None = None
    level: int = 0
    point: int = -1
    halves: list["_Branch"] = field(default_factory=list)


class FixedSize:
    """`run` improves the standing, also if it is stopped. `reason` says why it gave up."""

    def __init__(
        self,
        ranking: Ranking,
        standing: Standing,
        quotas: Quotas,
        need: int,
        setting: Setting,
        plan: Plan,
    ) -> None:
        self._ranking, self._standing, self._quotas, self._need = ranking, standing, quotas, need
        self._budget, self._setting, self._tuning = setting.budget, setting.for_jobs(), plan.totals
        ranked, self._weights = ranking.points, standing.weights
        self._by_group = (
            {group: ranked[at] for group, at in by_group(quotas.group_of[ranked]).items()}
            if len(ranked)
            else {}
        )
        self._supplies = quotas.counts(ranked)
        self._sizes = np.zeros_like(self._supplies)  # of each group's part of the head
        self._sets: list[Ints] = []
        self._points, self._is_full = (
            ranked[:0],
            False,
        )  # the head, and whether a longer one would not fit
        self.reason = ""

    def run(self, start: Ints, tell: Callable[[int, int], None]) -> None:
        """The first head reaches a little past the points of `start`, which have no conflict."""
        standing, root, numbers = self._standing, _Branch([], []), count()
        if too_few(
            self._need,
            self._quotas.least.tolist(),
            np.minimum(self._supplies, self._quotas.most).tolist(),
        ):
            return standing.limit(standing.total, on_head(start[:0], lambda: iter([["too few"]])))
        if not self._need:
            return standing.offer(start[:0])
        self._sets, started = [start], flags_at(start, len(self._weights))
        for group, points in self._by_group.items():
            self._sizes[group] = np.flatnonzero(started[points]).max(initial=0)
        self._sizes = self._sizes.clip(0, self._tuning.first_head * self._need)
        self._list(np.ones(len(self._sizes), np.bool_), 1.25)
        waiting = [(-math.inf, 0, root)]
        try:
            for turn in count():
                if not waiting or -waiting[0][0] <= standing.total or standing.is_optimal:
                    return
                inherited, _, branch = waiting[0]
                tell(standing.total, int(min(-inherited, standing.bound)))
                if self._gives_up(turn, branch):
                    return
                self._bound(branch)
                heappop(waiting)
                if branch.bound > standing.total:
                    for each in branch.halves or [branch]:
                        heappush(waiting, (max(inherited, -branch.bound), -next(numbers), each))
        finally:
            bound = max([standing.total, *(min(-key, one.bound) for key, _, one in waiting)])
            if bound < math.inf:
                standing.limit(int(bound), on_head(self._points, partial(_steps, root, bound)))

    def _gives_up(self, turn: int, branch: _Branch) -> bool:
        tuning, untimed = self._tuning, self._budget.deadline == math.inf
        if len(branch.held) + len(branch.banned) > tuning.deepest:
            self.reason = "the branches are too deep"
        return bool(self.reason) or (
            untimed and (turn > tuning.branches or branch.level > tuning.levels)
        )

    def _list(self, groups: Flags, growth: float) -> bool:
        """Lengthen these groups' parts of the head. False if none can grow."""
        before = self._sizes
        sizes = np.minimum(
            np.where(groups, growth * before + self._tuning.margin, before).astype(int),
            self._supplies,
        )
        if len(self._points) and (self._is_full or (sizes == before).all()):
            return False
        while True:
            head = np.concatenate(
                [
                    self._ranking.points[:0],
                    *(points[: sizes[group]] for group, points in self._by_group.items()),
                ]
            )
            if (conflicts := self._ranking.conflicts(head, self._budget)) is not None:
                break
            self._is_full = True
            if len(self._points):
                return False
            sizes = sizes // 2
        self._graph, self._points, self._sizes = conflicts.graph, conflicts.points, sizes
        self._vertex_of = vertices_of(conflicts, len(self._weights))
        self._by_worth = self._vertices(self._ranking.points)
        return True

    def _vertices(self, points: Any) -> Ints:
        vertices = self._vertex_of[np.asarray(points, np.int64)]
        return vertices[vertices >= 0]

    def _alive(self, branch: _Branch) -> Flags:
        alive = ~flags_at(self._vertices(branch.banned), len(self._points))
        alive[lists_of(some_rows(self._graph, self._vertices(branch.held))).members] = False
        return alive

    def _fitting(self, order: Ints, alive: Flags) -> Flags:
        order = np.append(order, self._by_worth)
        return first_fit(self._graph, order[alive[order]])

    def _lowest_prices(self, need: int) -> Ints:
        """The worth of the best point after the head, or else so little that more picks win."""
        weights = self._weights[self._ranking.points[[0, -1]]]
        drop = min(
            max(need * int(weights[0] - weights[1]), self._tuning.least_drop) + 1,
            2**55 // len(self._points),
        )
        lowest = np.full(
            len(self._sizes), max(int(weights[1]) - drop, -(2**56) // len(self._points))
        )
        for group in np.flatnonzero(self._sizes < self._supplies).tolist():
            lowest[group] = self._weights[self._by_group[group][self._sizes[group] :]].max()
        return lowest

    def _bound(self, branch: _Branch) -> None:
        """Find good prices. If they leave a gap, it is split, or else gets more work next time."""
        held, (group_of, least, most) = np.array(branch.held, np.int64), self._quotas
        given, need = self._quotas.counts(held), self._need - len(held)
        quotas = Quotas(group_of, np.maximum(least - given, 0), most - given)
        settled, seen = True, set[bytes]()
        while len(seen) < self._tuning.rounds:
            self._budget.check()
            alive = self._alive(branch)
            supplies = self._supplies - quotas.counts(self._points[~alive])
            if too_few(need, quotas.least.tolist(), np.minimum(supplies, quotas.most).tolist()):
                branch.bound, branch.steps = -math.inf, lambda: iter([["too few"]])
                return
            own, weights = quotas.of(self._points), self._weights[self._points]
            sets = np.array([self._fitting(self._vertices(each), alive) for each in self._sets])
            pricing = KnownSets(self._graph, sets, weights, own, need).pricing(
                self._lowest_prices(need)
            )
            mixture = self._fitting(
                self._by_worth[np.argsort(-pricing.shares[self._by_worth], kind="stable")], alive
            )
            self._offer(held, mixture, own)
            self._offer(held, sets[-1], own)
            if branch.bound <= self._standing.total:
                return
            if pricing.short.any() and seen:
                self._search_for_more(alive, np.flatnonzero(mixture), held, own)
                if self._list(pricing.short, 1.5):
                    continue
            if (
                pricing.prices.tobytes() in seen
                or pricing.value + self._weights[held].sum() >= branch.bound
            ):
                break
            seen.add(pricing.prices.tobytes())
            settled = self._solve(branch, pricing.prices, own, alive, np.flatnonzero(mixture))
        if settled and not self._is_full:
            self._split(branch, pricing, alive)
        branch.level += 1

    def _search_for_more(self, alive: Flags, start: Ints, held: Ints, quotas: Quotas) -> None:
        """A price below the whole head gives no bound, but may give a set long before one does."""
        vertices, weights = np.flatnonzero(alive), self._weights[self._points]
        if len(vertices) < self._tuning.first_head * self._need:
            return
        worth = weights[vertices] - weights.min() + min(np.ptp(weights), 2**52 // len(weights)) + 1
        graph, start = subgraph(self._graph, vertices), np.searchsorted(vertices, start)
        search = WeightedSearch(graph, worth, start, self._budget.seed)
        for _ in range(1 + int(self._tuning.work_per_point * len(worth) / TURN)):
            self._budget.check()
            search.run(TURN)
        self._offer(held, flags_at(vertices[search.best], len(weights)), quotas)

    def _offer(self, held: Ints, found: Flags, quotas: Quotas) -> None:
        order = self._by_worth[found[self._by_worth]]
        if (picks := quotas.first_within(order, self._need - len(held))) is not None:
            self._standing.offer(np.append(held, self._points[picks]))

    def _solve(
        self, branch: _Branch, prices: Ints, quotas: Quotas, alive: Flags, start: Ints
    ) -> bool:
        """The heaviest set at these prices. True if it is proven to be."""
        tuning, points = self._tuning, self._points
        worth = (self._weights[points] - prices[quotas.group_of]).clip(0)
        work = tuning.first_work * tuning.work_growth ** min(branch.level, 50)
        setting = self._setting
        instance = Instance(self._graph, alive & (worth > 0), start, setting, worth=worth)
        try:
            work_on(instance, setting, work, self._budget.threads if branch.level else 1)
        finally:
            paid = most_paid(prices, quotas, self._need - len(branch.held))
            if (
                bound := int(self._weights[branch.held].sum()) + paid + instance.upper
            ) < branch.bound:
                branch.bound, branch.steps = (
                    bound,
                    partial(_priced, prices, instance, points) if setting.logging else None,
                )
        self._sets = [*self._sets[-tuning.known_sets :], points[instance.picks()]]
        self.reason = next((part.failure for part in instance.parts if part.failure), "")
        return instance.lower == instance.upper

    def _split(self, branch: _Branch, pricing: Pricing, alive: Flags) -> None:
        """At the point on which the known sets agree least."""
        doubt = np.minimum(pricing.shares, 1 - pricing.shares).round(3) + 1e-4 * pricing.shares
        order = self._by_worth[alive[self._by_worth]]
        if not len(order):
            self._list(np.ones(len(self._sizes), np.bool_), 1.5)
            return
        branch.point = point = int(self._points[order[doubt[order].argmax()]])
        branch.halves = [
            _Branch([*branch.held, point], branch.banned),
            _Branch(branch.held, [*branch.banned, point]),
        ]


def _priced(prices: Ints, instance: Instance, points: Ints) -> Iterator[list[Any]]:
    yield ["prices", prices.tolist()]
    yield from instance.proof(points)


def _steps(root: _Branch, bound: float) -> Iterator[list[Any]]:
    waiting = [root]
    while waiting:
        branch = waiting.pop()
        if branch.bound <= bound and branch.steps is not None:
            yield from branch.steps()
        else:
            yield ["branch", branch.point]
            waiting += branch.halves[::-1]
