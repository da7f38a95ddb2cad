"""One group of a thinning, from its floor to its set and its bound."""

import math
from collections.abc import Generator
from contextlib import closing
from itertools import takewhile
from typing import Any

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import first_fit
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.locks import cached_property
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.preference import prefer
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.spacing import Members, SpacingProblem
from ammd_opt.solver import plan
from ammd_opt.solver.conflicts.graphs import (
    BYTES_PER_ENTRY,
    MOST_ENTRIES,
    TOO_SLOW,
    ConflictGraphs,
    entries_in_memory,
    listing_seconds,
    listing_work,
)
from ammd_opt.solver.conflicts.matrix import MatrixThresholds
from ammd_opt.solver.conflicts.pool import Wish
from ammd_opt.solver.conflicts.refinement import cell_thresholds
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.cliques.balls import BallCover
from ammd_opt.solver.independent_set.instance import Instance, vertices_of
from ammd_opt.solver.independent_set.parameters import Effort
from ammd_opt.solver.question import as_job
from ammd_opt.solver.thinning.floor import Floor
from ammd_opt.solver.thinning.tally import Standing
from ammd_opt.spaces.index.listing import ONE_THREAD, Listing, Pair
from ammd_opt.spaces.index.neighbours import Conflicts

_LEAST_ENTRIES_PER_POINT = 24
_SEARCH_PER_PAIR = 10  # nanoseconds, in a small sample


class GroupRun:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    The `floor` has a set before any long work begins. `searched` gives better ones, and `bounded`
    the bound. They are one instance where the graph fits.
    """

    def __init__(
        self,
        problem: SpacingProblem,
        members: Members,
        known: Standing,
        setting: Setting,
        budget: Budget,
    ) -> None:
        self._problem, self.members, self._setting = problem, members, setting
        self._index, self._spacing = problem.index, problem.spacing
        self.lister = ONE_THREAD
        self._clearance = problem.clear_of_fixed(members, budget)
        self.usable, *_, self.unmeasured = self._clearance
        self.points = known.points
        if len(self.usable) < len(members.free):
            self.points = self.points[np.isin(self.points, self.usable)]
        if (most := len(self.points) + self.unmeasured) <= known.most:
            known = known._replace(most=most, refutation=by_counting)
        if len(self.points) < 2:
            known = known._replace(first_fit=len(self.points))
        picks = known.picks if len(known.picks) else self.points[:1]
        self.floor = Floor(problem, known._replace(points=self.points, picks=picks))
        self._measured: tuple[Ints | None, float, Pair | None] = None, 0.0, None  # by `closest`
        self.searched: Instance | None = None
        self.bounded: Instance | None = None
        self.balls: BallCover | None = None  # gives the bound where no instance does
        self.stand_ins: list[Job] = []  # that make a sample and a bound, if the graph is too large
        self.reason: str | None = None  # why there is no conflict graph, and no good bound
        self.listing: Listing | None = None  # if first fit waits for the conflict graph

    @property
    def lower(self) -> int:
        return max(len(self.floor.picks), self.searched.lower if self.searched else 0)

    @property
    def upper(self) -> int:
        return bound.upper if (bound := self.bounded or self.balls) else self.floor.most

    @cached_property
    def _graphs(self) -> ConflictGraphs:
        return ConflictGraphs(
            self._index, self.points, self._spacing, None, self.lister, self._setting.budget
        )

    def lift_floor(self, budget: Budget, most_pairs: float) -> None:
        """A small group needs no other order than the input's, as its graph is soon listed."""
        self.floor.lift(budget, most_pairs)
        if plan.is_soon_listed(self._index, len(self.points)):
            self._fit_in_order(budget)

    def fit_first(self, budget: Budget, share: float) -> None:
        """Where listing the pairs is the work, and they fit, first fit is read off them later."""
        if self.floor.first_fit is not None:
            return
        if (
            plan.lists_first(self._index, len(self.points))
            and self.lower < self.upper
            and not self.unmeasured
            and not self._graphs.neighbours.exceeds(self._spacing, self._most_entries(share))
        ):
            self.listing = Listing(self._graphs.neighbours, self._spacing, self.lister)
        else:
            self.fit_apart(budget, share)

    def fit_apart(self, budget: Budget, share: float) -> None:
        """The rest of the floor, and first fit in the input's order, with no conflict graph."""
        self.floor.lift(budget)
        self.floor.improve(budget, share)
        self._fit_in_order(budget)

    def _fit_in_order(self, budget: Budget) -> None:
        if self.floor.first_fit is None:
            # A tree's rows make the quickest first fit.
            self.floor.fit_in_order(
                budget, self._graphs.neighbours if self._index.has_tree else None
            )

    def _most_entries(self, share: float) -> int:
        most = plan.MOST_SCATTERED_ENTRIES if self._index.lists_quickly else MOST_ENTRIES
        wanted = max(int(most * share), _LEAST_ENTRIES_PER_POINT * len(self.points))
        return entries_in_memory(wanted)

    def _list_and_fit(
        self, listing: Listing, entries: int, seconds: float
    ) -> Generator[float, None, Conflicts | None]:
        try:
            conflicts = yield from listing.run(entries, with_misses=True, most_seconds=seconds)
        except BaseException:  # the run is over, and what was listed gives a set
            self.floor.offer(listing.first_fit() if listing.done else self.floor.picks)
            raise
        if conflicts is not None:
            kept = conflicts.points[first_fit(conflicts.graph, np.argsort(conflicts.points))]
            self.floor.offer(kept)
            self.floor.first_fit = len(kept)
        return conflicts

    def prepare(self, share: float, cells_first: bool) -> Job:
        """`share` is this group's share of all points, and so of the memory and the work."""
        if self.unmeasured or self.lower == self.upper:
            return  # no graph would give a bound for them
        crowded = len(self.floor.picks) <= plan.FEW_KEPT and len(self.points) > plan.CROWDED_POINTS
        if cells_first and crowded and self.floor.first_fit is not None:
            half = self._setting.budget.part(0.5)
            with closing(limited(self._refine_cells(), Effort.stall * share)) as refining:
                yield from takewhile(lambda _: not half.expired(), refining)
        if self.lower == self.upper:
            return
        graphs, entries, budget = self._graphs, self._most_entries(share), self._setting.budget
        if self.listing is None:
            conflicts = yield from graphs.whole(self._spacing, entries, listing_work(budget))
        else:
            # A cluster's first strips tell nothing of its pace.
            seconds = math.inf if self.lister.is_remote else listing_seconds(budget)
            conflicts = yield from self._list_and_fit(self.listing, entries, seconds)
        if conflicts is not None:
            self.searched = self.bounded = self._instance(conflicts)
            yield self.searched.work
            return
        self.stand_ins = [self._sample(entries), self._relax(entries)]

    def _sample(self, entries: int) -> Job:
        if self.lower == self.upper:
            return
        budget, graphs = self._setting.budget, self._graphs
        rng = np.random.default_rng(budget.seed)
        for size in plan.loose_samples(self._index, len(self.points), self.lower, budget.limit):
            small = yield from graphs.restricted(
                self._spacing, size**2 // TILE, self.floor.picks, rng, Wish()
            )
            yield from self.floor.search(small, _SEARCH_PER_PAIR * size**2, budget)
        conflicts = yield from graphs.restricted(
            self._spacing, entries // 3, self.floor.picks, rng, Wish()
        )
        self.searched = self._instance(conflicts)
        yield self.searched.work

    def _relax(self, entries: int) -> Job:
        if self.lower == self.upper:
            return
        graphs = self._graphs
        if (cliques := self._index.cliques()) is not None:
            balls = BallCover(cliques, self._setting.budget.seed)
            balls.ask(self._spacing, self.points)
            self.balls = balls
            yield from balls.improve()
        conflicts = yield from graphs.relaxed(self._spacing, entries // 3)
        self.bounded = conflicts and self._instance(conflicts)
        if conflicts is None:
            self.reason = TOO_SLOW if self.listing and self.listing.too_slow else graphs.obstacle
            if (most := max([0, *(each for _, each in graphs.neighbours.estimates)])) > entries:
                self.reason += f", which would take about {BYTES_PER_ENTRY * most / 2**20:,.0f} MiB"

    def cover(self, endless: bool) -> Job:
        """Lower the bound by balls, while that pays."""
        least_gain = Effort.least_bound_gain / (1 + 9 * endless)
        while (balls := self.balls) and balls.recent_gain() > least_gain * (
            balls.history[-1] - self.lower
        ) > 0:
            yield from balls.improve()

    def _instance(self, conflicts: Conflicts) -> Instance:
        start = np.flatnonzero(np.isin(conflicts.points, self.floor.picks))
        if conflicts.dropped is not None:
            start = np.sort(vertices_of(conflicts, self._problem.space.n)[self.floor.picks])
        return Instance(conflicts, np.ones(len(conflicts.points), np.bool_), start, self._setting)

    def _refine_cells(self) -> Job:
        """Ask `exact`'s question for one pick more, until the answer is no."""
        space, spacing, setting = self._problem.space, self._spacing, self._setting
        while self.lower < self.upper:
            problem = self.floor.one_pick_more()
            incumbent = Incumbent(problem, self.floor.picks, math.nextafter(spacing, 0), spacing)
            thresholds = MatrixThresholds if space.distances.has_matrix else cell_thresholds
            attempt = thresholds(incumbent, setting.budget).ask(spacing, setting)
            answer = yield from as_job(attempt, TURN)
            if answer.points is None:
                if answer.verdict == "no" and (answer.refutation or not setting.logging):
                    self.floor.most = len(self.floor.picks)
                    self.floor.refutation = answer.refutation or by_counting
                return
            self.floor.offer(answer.points)

    def picks(self, budget: Budget) -> Ints:
        """The free points to keep. Those outside a sample may still fit, within the budget."""
        if self.searched is not None and self.searched.lower > len(self.floor.picks):
            self.floor.offer(self.searched.picks(), from_sample=self.searched is not self.bounded)
        if self.lower < self.upper:
            self.floor.fill(budget)
        return self.floor.picks

    def closest(self, picks: Ints, limit: float, budget: Budget) -> Pair | None:
        """The closest pair that holds one of the picks, whatever the searches believed.

        One that is not below the limit may be passed over.
        """
        measured, reach, pair = self._measured
        if measured is picks and (limit <= reach or (pair is not None and pair[0] < reach)):
            return pair
        listing, pair = self.listing, self.floor.closest if picks is self.floor.picks else None
        # A second pass over most of the pairs would double the time.
        if pair is None and listing is not None and listing.done and listing.holds_apart(picks):
            pair = listing.misses.closest_among(picks)
        if pair is None and len(picks) > 1:
            pair = self._index.closest_pair_below(picks, limit, budget)
        pair = self._problem.closest_to_fixed(picks, self.members, self._clearance, pair)
        self._measured = picks, limit, pair
        return pair

    def preferred(self, picks: Ints, budget: Budget) -> tuple[Ints, bool]:
        """At least as many points, and whether no swap among them gains preference any more."""
        preference = self._problem.preference
        if preference is None or not len(picks) or len(self.usable) < 2:
            return picks, True
        # The swaps begin by listing the picks' pairs again, and end in a search for the closest.
        listing, share = self.listing, len(picks) / len(self.points)
        seconds = (
            0 if listing is None else 2 * share * listing.seconds / max(listing.share_done, 1e-9)
        )
        if clock() + seconds >= budget.deadline:
            return picks, False
        try:
            if len(self.usable) == len(self.points) and "_graphs" in vars(self):
                near = self._graphs.neighbours.under(budget)
            else:
                near = self._index.neighbours(self.usable, self._spacing, budget)
        except OutOfTime:
            return picks, False
        return prefer(near, self._spacing, picks, preference)

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        if self.balls is not None:
            return self.balls.refutation()()
        return self.bounded.refutation() if self.bounded else self.floor.refutation()
