"""The conflict graph of one group of a thinning, or what stands in for it."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import first_fit
from ammd_opt.conflicts.graphs import (
    TOO_SLOW,
    ConflictGraphs,
    listing_seconds,
    listing_work,
)
from ammd_opt.conflicts.instance import ConflictInstance, vertices_of
from ammd_opt.conflicts.kept import KeepingListing, KeptPairs
from ammd_opt.conflicts.pool import Wish
from ammd_opt.core.limits import BYTES_PER_ENTRY, entries_in_memory
from ammd_opt.core.locks import cached_property
from ammd_opt.core.turns import Job
from ammd_opt.mis.bounds.cliques.balls import BallCover
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.thinning.floor import Floor
from ammd_opt.spaces.index.listing import ONE_THREAD, Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours


class GroupGraphs:
    """`searched` gives better sets than the floor, and `bounded` or else `balls` the bound.

    The two are one instance where the graph fits.
    """

    def __init__(
        self,
        problem: SpacingProblem,
        floor: Floor,
        setting: Setting,
        plan: Plan,
        kept: KeptPairs | None,
    ) -> None:
        self._kept = kept
        self._index, self._spacing, self._floor = problem.index, problem.spacing, floor
        self._setting, self._plan, self._lister, self._share = setting, plan, ONE_THREAD, 1.0
        self.listing: Listing | None = None  # if first fit waits for the conflict graph
        self.is_too_large = False
        self.searched: ConflictInstance | None = None
        self.bounded: ConflictInstance | None = None
        self.balls: BallCover | None = None
        self.reason: str | None = None  # why there is no conflict graph, and no good bound

    def allot(self, share: float, lister: Lister) -> None:
        """The group's share of the memory, and who lists its pairs."""
        self._share, self._lister = share, lister

    @property
    def lower(self) -> int:
        return max(len(self._floor.picks), self.searched.lower if self.searched else 0)

    @property
    def upper(self) -> int:
        return bound.upper if (bound := self.bounded or self.balls) else self._floor.most

    @cached_property
    def _graphs(self) -> ConflictGraphs:
        points, budget = self._floor.points, self._setting.budget
        return ConflictGraphs(
            self._index, points, self._spacing, None, self._lister, budget, self._kept
        )

    @cached_property
    def _entries(self) -> int:
        thin = self._plan.thin
        most = int(self._plan.most_entries * thin.more_entries * self._share)
        return entries_in_memory(max(most, thin.least_entries_per_point * len(self._floor.points)))

    def neighbours(self, built: bool = False) -> Neighbours | None:
        """The index of the group's points. If it must be `built` already, there may be none."""
        return None if built and "_graphs" not in vars(self) else self._graphs.neighbours

    def begin_listing(self) -> bool:
        """False if the pairs would not fit."""
        if not (near := self._graphs.neighbours).exceeds(self._spacing, self._entries):
            self.listing = (
                Listing(near, self._spacing, self._lister)
                if self._kept is None
                else KeepingListing(near, self._spacing, self._lister, self._entries)
            )
        return self.listing is not None

    def _list_and_fit(
        self, listing: Listing, seconds: float
    ) -> Generator[float, None, Conflicts | None]:
        try:
            conflicts = yield from listing.run(
                self._entries, with_misses=True, most_seconds=seconds
            )
        except BaseException:  # the run is over, and what was listed gives a set
            self._floor.offer(listing.first_fit() if listing.done else self._floor.picks)
            raise
        if conflicts is not None:
            kept = conflicts.points[first_fit(conflicts.graph, np.argsort(conflicts.points))]
            self._floor.offer(kept)
            self._floor.first_fit = len(kept)
        return conflicts

    def list_whole(self) -> Job:
        graphs, budget = self._graphs, self._setting.budget
        if self.listing is None:
            conflicts = yield from graphs.whole(self._spacing, self._entries, listing_work(budget))
        else:
            # A cluster's first strips tell nothing of its pace.
            seconds = math.inf if self._lister.is_remote else listing_seconds(budget)
            conflicts = yield from self._list_and_fit(self.listing, seconds)
        self.is_too_large = conflicts is None
        if conflicts is not None:
            self.searched = self.bounded = self._instance(conflicts)
            yield self.searched.work

    def stand_ins(self) -> list[Job]:
        """Where the graph is too large, a sample gives the sets, and balls or cells the bound."""
        return [self._sample(), self._relax()] if self.is_too_large else []

    def _sample(self) -> Job:
        if self.lower == self.upper:
            return
        budget, graphs = self._setting.budget, self._graphs
        rng = np.random.default_rng(budget.seed)
        for size in self._plan.loose_samples(
            self._index, len(self._floor.points), self.lower, budget.limit
        ):
            small = yield from graphs.restricted(
                self._spacing, size**2 // TILE, self._floor.picks, rng, Wish()
            )
            yield from self._floor.search(small, self._plan.thin.search_per_pair * size**2, budget)
        conflicts = yield from graphs.restricted(
            self._spacing, self._entries // 3, self._floor.picks, rng, Wish()
        )
        self.searched = self._instance(conflicts)
        yield self.searched.work

    def _relax(self) -> Job:
        if self.lower == self.upper:
            return
        graphs = self._graphs
        if self._plan.balls.levels and (cliques := self._index.cliques()) is not None:
            balls = BallCover(cliques, self._setting.budget.seed)
            balls.ask(self._spacing, self._floor.points)
            self.balls = balls
            yield from balls.improve()
        conflicts = yield from graphs.relaxed(self._spacing, self._entries // 3)
        self.bounded = conflicts and self._instance(conflicts)
        if conflicts is None:
            self.reason = TOO_SLOW if self.listing and self.listing.too_slow else graphs.obstacle
            if (
                most := max([0, *(each for _, each in graphs.neighbours.estimates)])
            ) > self._entries:
                self.reason += f", which would take about {BYTES_PER_ENTRY * most / 2**20:,.0f} MiB"

    def cover(self, endless: bool) -> Job:
        """Lower the bound by balls, while that pays."""
        least_gain = self._plan.mis.effort.least_bound_gain / (1 + 9 * endless)
        while (balls := self.balls) and balls.recent_gain() > least_gain * (
            balls.history[-1] - self.lower
        ) > 0:
            yield from balls.improve()

    def _instance(self, conflicts: Conflicts) -> ConflictInstance:
        start = np.flatnonzero(np.isin(conflicts.points, self._floor.picks))
        if conflicts.dropped is not None:
            start = np.sort(vertices_of(conflicts, self._index.distances.n)[self._floor.picks])
        return ConflictInstance(
            conflicts, np.ones(len(conflicts.points), np.bool_), start, self._setting
        )

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        if self.balls is not None:
            return self.balls.refutation()()
        return self.bounded.refutation() if self.bounded else self._floor.refutation()
