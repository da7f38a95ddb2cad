"""The free points from best to worst, and the set that going down them gives."""

import math

import numpy as np

from ammd_opt.conflicts.groups import conflicts_within, in_blocks
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.limits import entries_in_memory
from ammd_opt.core.quotas import Quotas
from ammd_opt.problem.given import merged_into
from ammd_opt.problem.nearest import by_group
from ammd_opt.problem.spacing import Clearance
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.index.first_fit import FirstFit
from ammd_opt.spaces.index.listing import Lister, Pair
from ammd_opt.spaces.index.neighbours import Conflicts


class Ranking:
    """`points` are those that no condition rules out. Ties keep the input's order.

    Without a k, those that would worsen the total are left out, and of repeats all but the best.
    """

    def __init__(self, problem: TotalProblem, budget: Budget, plan: Plan) -> None:
        self.problem, self._spaced, self._plan = problem, (spaced := problem.spaced), plan
        self._clearances: dict[int, Clearance] = {}
        usable, gains = np.arange(spaced.space.n), problem.worth.gains
        if spaced.conditions:
            groups, patient = spaced.groups, budget.without_deadline()
            for group in np.flatnonzero(groups.fixed).tolist():
                self._clearances[group] = spaced.clear_of_fixed(groups.members(group), patient)
            plain = groups.free[groups.fixed[groups.group_of[groups.free]] == 0]
            usable = np.sort(
                np.concatenate([plain, *(one.usable for one in self._clearances.values())])
            )
        self.usable = usable
        usable = usable if problem.k is not None else usable[gains[usable] >= 0]
        self.is_merged = False
        if problem.k is None:
            by_weight = usable[np.argsort(-problem.worth.weights[usable], kind="stable")]
            distinct = spaced.index.distinct(by_weight, self._group_of, spaced.spacing)
            self.is_merged = len(distinct) < len(usable)
            usable = np.sort(distinct) if self.is_merged else usable
        self.points = usable[np.argsort(-gains[usable], kind="stable")]
        self.kept = self.points[:0]  # by the last call of `go_down`, also if it was cut short

    @property
    def _group_of(self) -> Ints:
        each = self._spaced.each
        return np.zeros(self._spaced.space.n, np.int64) if each is None else each.group_of

    @property
    def merging(self) -> dict[str, bool]:
        """What a refutation must say if it is about `points` alone."""
        return {"merged": True} if self.is_merged else {}

    def stand_ins(self, points: Ints) -> Ints:
        """For those of the points that are worth keeping, the best point in each one's place."""
        if not self.is_merged:
            return points
        points = points[np.isin(points, self.usable) & (self.problem.worth.gains[points] >= 0)]
        return merged_into(self._spaced.space.distances, points, self.points, self._group_of)

    def in_groups(self, points: Ints) -> dict[int, Ints]:
        """Each group's share of these points, in their order."""
        if (each := self._spaced.each) is None or not len(points):
            return {0: points} if len(points) else {}
        return {group: points[at] for group, at in by_group(each.group_of[points]).items()}

    def conflicts(
        self, points: Ints, budget: Budget, seconds: float = math.inf
    ) -> Conflicts | None:
        """The graph of some points, unless it is too large or too slow."""
        index, plan = self._spaced.index, self._plan.tuned_to(self._spaced.index)
        threads = budget.threads if len(points) > plan.thin.fitted_apart else 1
        lister = Lister.on_threads(plan.listing_threads(index, threads))
        entries = max(
            plan.most_entries * plan.thin.more_entries,
            plan.thin.least_entries_per_point * len(points),
        )
        groups = [*self.in_groups(np.sort(points)).values()]
        return conflicts_within(
            index, groups, self._spaced.spacing, entries_in_memory(entries), budget, lister, seconds
        )

    def go_down(
        self, order: Ints, budget: Budget, quotas: Quotas | None = None, need: int = 0
    ) -> Ints:
        """Keep each point of the order that fits. With quotas, it stops at `need` within them."""
        self.kept, size = order[:0], 32
        while len(order) and (quotas is None or len(self.kept) < need):
            if quotas is not None and quotas.binding:
                order = order[quotas.open_groups(self.kept, need)[quotas.group_of[order]]]
            size = max(2 * size, need - len(self.kept))
            batch, order = order[:size], order[size:]
            new = self._fitting(batch, budget)
            if quotas is not None and (end := _until_a_group_closes(self.kept, new, quotas, need)):
                size = 1 + int(np.flatnonzero(batch == new[end - 1])[0])
                order, new = np.append(batch[size:], order), new[:end]
            self.kept = np.append(self.kept, new)
        return self.kept

    def _fitting(self, batch: Ints, budget: Budget) -> Ints:
        """Those of the batch that first fit adds, in its order."""
        spaced, kept, found = self._spaced, self.in_groups(self.kept), [batch[:0]]
        for group, points in self.in_groups(batch).items():
            budget.check()
            fitting = FirstFit(spaced.index, points, spaced.spacing, kept.get(group))
            fitting.run(budget)
            found.append(fitting.kept)
        return batch[np.isin(batch, np.concatenate(found))]

    def closest(self, picks: Ints, kept: Ints, budget: Budget) -> Pair | None:
        """The closest pair that holds a `kept` point, of which the picks are the free ones."""
        spaced, groups = self._spaced, self.in_groups(picks)
        pairs: list[Pair] = []
        plain = [own for group, own in groups.items() if group not in self._clearances]
        blocks, large = in_blocks(
            spaced.space.distances, [own for own in plain if len(own) > 1], budget
        )
        for points, block in blocks:
            one, other = divmod(int(block.argmin()), len(points))
            other += one == other  # if all are infinitely far apart, the first two serve
            pairs.append((float(block[one, other]), int(points[one]), int(points[other])))
        limit = min(pairs, default=(math.inf,))[0]
        fixed = [(groups[group], group) for group in self._clearances if group in groups]
        for points, group in [*((own, -1) for own in large), *fixed]:
            pair = (
                spaced.index.closest_pair_below(points, limit, budget) if len(points) > 1 else None
            )
            if (clear := self._clearances.get(group)) is not None:
                pair = spaced.closest_to_fixed(points, spaced.groups.members(group), clear, pair)
            pairs += filter(None, [pair])
            limit = min(limit, pair[0]) if pair else limit
        return spaced.closest_of(pairs, kept)


def _until_a_group_closes(kept: Ints, new: Ints, quotas: Quotas, need: int) -> int:
    """How many of the new points may come before no more are wanted of some group, or else 0."""
    counts, groups = quotas.counts(kept).tolist(), quotas.group_of[new].tolist()
    spare = need - len(kept) - int(np.maximum(quotas.least - counts, 0).sum())
    for place, group in enumerate(groups, start=1):
        counts[group] += 1
        spare -= counts[group] > quotas.least[group]
        full = counts[group] >= (quotas.most if spare > 0 else quotas.least)[group]
        if full or len(kept) + place == need:
            return place
    return 0
