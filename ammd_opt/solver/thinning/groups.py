"""All the groups of a thinning together."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.conflicts.kept import KeptPairs
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.nearest import by_group
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.thinning.group import GroupRun
from ammd_opt.solver.thinning.tally import Tally
from ammd_opt.spaces.index.listing import Pair

_MANY_KEPT = 500  # in a group, for its closest pair to be worth a thread


class GroupRuns:
    """Only the groups that the tally leaves open are `visited`, and only while there is time.

    The tally speaks for all others. Counts and bounds include the required points.
    """

    def __init__(
        self,
        problem: SpacingProblem,
        setting: Setting,
        budget: Budget,
        plan: Plan,
        kept: KeptPairs | None,
    ) -> None:
        """`setting` is for the groups' jobs, and `budget` is the run's."""
        self._problem, self._setting, self._budget, self._plan = problem, setting, budget, plan
        self._groups, self._tally = problem.groups, Tally(problem, setting)
        self._kept = kept
        self.visited: dict[int, GroupRun] = {}

    def __iter__(self) -> Iterator[GroupRun]:
        return iter(self.visited.values())

    def visit(self, number: int) -> GroupRun:
        if number not in self.visited:
            members, known = self._groups.members(number), self._tally.standing(number)
            run = GroupRun(
                self._problem, members, known, self._setting, self._budget, self._plan, self._kept
            )
            self.visited[number] = run
        return self.visited[number]

    def begin_with(self, start: GivenStart) -> list[str]:
        """The set is measured whatever the time, so the run cannot end below it. Gives notices."""
        tally, patient = self._tally, self._budget.without_deadline()
        tally.settle_small_groups(patient)
        kept = tally.given_kept.copy()
        for number, places in by_group(self._groups.group_of[tally.given]).items():
            if tally.first_fit[number] < 0:
                kept[number] = self.visit(number).floor.begin_with(tally.given[places], patient)
        required = np.isin(start.points, self._problem.conditions.include)
        if not (dropped := len(start.points) - int(required.sum() + kept.sum())):
            return start.notices
        repair = (
            f"{dropped:,} of its {len(start.points):,} points break the spacing or the conditions"
        )
        return [*start.notices, f"{start.place} was repaired: {repair}"]

    def lift_floors(self, budget: Budget) -> None:
        """Every group gets a set before any gets a conflict graph."""
        problem = self._problem
        self._tally.settle_small_groups(budget)
        share = self._plan.floor_share(problem.index, problem.space.n, budget.limit)
        # On a graph each group takes arrays of all nodes. Once glibc has freed a larger block, it
        # keeps their pages from one group to the next, which makes small groups five times quicker.
        np.empty(min(64 * problem.space.n, 30 * 2**20), np.uint8)
        limit = math.inf
        for number in (numbers := self._tally.open_groups()):
            if self._tally.first_fit[number] < 0:
                budget.check()
                group = self.visit(number)
                group.lift_floor(budget, share * len(group.points) ** 2 / 2)
                if len(numbers) > 1:  # so that not all of this is left for after the deadline
                    limit = _lowered(limit, group.closest(group.picks(budget), limit, budget))
        for number in numbers:
            budget.check()
            self.visit(number)

    def counts(self, picks: dict[int, Ints] | None = None) -> Ints:
        """So far, or with these picks in the visited groups."""
        own = [len(picks[at]) if picks else one.lower for at, one in self.visited.items()]
        return self._merged(self._tally.counts, own)

    def bounds(self) -> Ints:
        return self._merged(self._tally.most, [group.upper for group in self])

    def first_fit(self) -> int | None:
        own = [None if group.unmeasured else group.floor.first_fit for group in self]
        counts = self._merged(self._tally.first_fit, [-1 if one is None else one for one in own])
        return int(counts.sum()) if (counts >= self._groups.required).all() else None

    def _merged(self, tallied: Ints, own: list[int]) -> Ints:
        counts = tallied.copy()
        counts[list(self.visited)] = own
        return counts + self._groups.required

    def kept(self, picks: dict[int, Ints]) -> Ints:
        """All kept points, with these picks in the visited groups."""
        kept = (
            self._tally.kept
            & ~flags_at(np.array(list(picks), int), len(self._groups.n))[self._groups.group_of]
        )
        kept[np.concatenate([self._problem.conditions.include, *picks.values()])] = True
        return np.flatnonzero(kept)

    def closest_pairs(self, picks: dict[int, Ints]) -> list[Pair | None]:
        """The threads go to the large groups, or to the only one."""
        pairs, threads = [self._tally.closest(but=list(picks))], self._budget.threads
        sharing = min(threads, max(sum(len(own) > _MANY_KEPT for own in picks.values()), 1))
        each, limit = Budget(threads=threads // sharing), math.inf

        def measure(number: int) -> None:
            nonlocal limit
            pairs.append(pair := self.visited[number].closest(picks[number], limit, each))
            limit = _lowered(limit, pair)

        Budget(threads=sharing).share(measure, list(picks))
        return pairs

    def refutations(self) -> Iterator[dict[str, Any]]:
        """Each group's part of a certificate."""
        most = (self.bounds() - self._groups.required).tolist()
        for number in np.flatnonzero(self._groups.n).tolist():
            group = self.visited.get(number)
            shown = group.graphs.refutation() if group else self._tally.refutation(number)
            yield {"most": most[number]} | shown


def _lowered(limit: float, pair: Pair | None) -> float:
    """Only the closest pair of all groups matters, so each group's need be sought only below it."""
    return limit if pair is None else min(limit, pair[0])
