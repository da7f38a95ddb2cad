"""One group of a thinning, from its floor to its set and its bound."""

import math
from collections.abc import Generator
from contextlib import closing, suppress
from itertools import takewhile
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, flags_at
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.locks import cached_property
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.local_search import local_search
from ammd_opt.heuristics.preference import prefer
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.spacing import Members, SpacingProblem
from ammd_opt.solver import plan
from ammd_opt.solver.conflicts.graphs import (
    BYTES_PER_ENTRY,
    MOST_ENTRIES,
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
from ammd_opt.solver.thinning.tally import Standing
from ammd_opt.spaces.index.first_fit import FirstFit
from ammd_opt.spaces.index.listing import ONE_THREAD, Listing, Pair
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours

_LEAST_ENTRIES_PER_POINT = 24


class GroupRun:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    The `floor` is a first fit in a promising order, which gives a set before any long work begins.
    `searched` gives better sets, and `bounded` the bound. Where the graph fits, they are the same.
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
        self._picks = known.picks if len(known.picks) else self.points[:1]
        self._most, self._refutation = len(self.points) + self.unmeasured, by_counting
        if known.most < self._most:
            self._most, self._refutation = known.most, known.refutation
        # How many points first fit keeps in the input's order, once that is known.
        self.first_fit = len(self.points) if len(self.points) < 2 else known.first_fit
        self.floor: FirstFit | None = None
        self._resumed: FirstFit | None = None  # that goes on from a given set
        self._among_picks: Pair | None = None  # their closest pair, if it is known
        self._may_grow = False  # by the points outside a sample
        self._measured: tuple[Ints, Pair | None] | None = None
        self.searched: Instance | None = None
        self.bounded: Instance | None = None
        self.balls: BallCover | None = None  # gives the bound where no instance does
        self.stand_ins: list[Job] = []  # that make a sample and a bound, if the graph is too large
        self.reason: str | None = None  # why there is no conflict graph, and no good bound
        self.listing: Listing | None = None  # if first fit waits for the conflict graph

    @property
    def lower(self) -> int:
        return max(len(self._picks), self.searched.lower if self.searched else 0)

    @property
    def upper(self) -> int:
        return bound.upper if (bound := self.bounded or self.balls) else self._most

    @cached_property
    def _graphs(self) -> ConflictGraphs:
        return ConflictGraphs(
            self._index, self.points, self._spacing, None, self.lister, self._setting.budget
        )

    def offer(self, picks: Ints, closest: Pair | None = None) -> None:
        """Take this set if it is larger. `closest` is its closest pair, if that is known."""
        if len(picks) > len(self._picks):
            self._picks, self._among_picks = np.sort(picks), closest

    def begin_with(self, given: Ints, budget: Budget) -> int:
        """Keep those of the given points that fit, and return how many. The floor adds to them."""
        if not len(given := given[np.isin(given, self.points)]):
            return 0
        self._resumed = FirstFit(self._index, given, self._spacing)
        self._resumed.run(budget)
        self.offer(self._resumed.kept, self._resumed.closest())
        others = self.points[~np.isin(self.points, given)]
        self._resumed.extend(self._index.fitting_orders(others, budget.seed)[0])
        return len(self._resumed.kept)

    def raise_floor(self, budget: Budget, most_pairs: float = math.inf) -> None:
        """A small group needs no other order than the input's, as its graph is soon listed."""
        if self._resumed is not None:
            self._fit(self._resumed, budget, most_pairs)
        if self.floor is None:
            if self.first_fit is not None:
                return
            if plan.is_soon_listed(self._index, len(self.points)):
                return self._fit_in_order(budget)
            order, *self._other_orders = self._index.fitting_orders(self.points, budget.seed)
            self.floor = FirstFit(self._index, order, self._spacing)
        if self.floor.left:
            self._fit(self.floor, budget, most_pairs)
            if not self.floor.left:
                for order in self._other_orders:
                    self._fit(FirstFit(self._index, order, self._spacing), budget)
                self._bound_by_clusters(budget)
                self._search_near_misses(self.floor, budget)

    def _fit(self, fitting: FirstFit, budget: Budget, most_pairs: float = math.inf) -> None:
        try:
            fitting.run(budget, most_pairs)
        finally:
            self.offer(fitting.kept, fitting.closest())

    def _fit_in_order(self, budget: Budget) -> None:
        if self.first_fit is None:
            fitting = FirstFit(self._index, self.points, self._spacing, near=self._tree)
            try:
                self._fit(fitting, budget)
            finally:
                self.first_fit = None if fitting.left else len(fitting.kept)

    @property
    def _tree(self) -> Neighbours | None:
        """Its rows make the quickest first fit."""
        return self._graphs.neighbours if self._index.has_tree else None

    def _bound_by_clusters(self, budget: Budget) -> None:
        """Greedy's bound for one pick more is below the spacing if the points form tight clusters.

        For a single pick, that is the bound on the diameter.
        """
        closest = math.inf if self._among_picks is None else self._among_picks[0]
        if self.unmeasured or not plan.may_lie_in_clusters(
            self._index, len(self.points), len(self._picks), closest / self._spacing
        ):
            return
        found = greedy(self._one_pick_more(), budget.with_listener(None))
        if found.value >= self._spacing:
            self.offer(found.picks)
        elif found.upper_bound < self._spacing and found.refutation is not None:
            self._most, self._refutation = len(self._picks), found.refutation

    def _search_near_misses(self, floor: FirstFit, budget: Budget) -> None:
        """Under a time limit, small samples improve the set long before any large graph could."""
        seconds, spacing = plan.NEAR_MISSES_SHARE * (budget.deadline - clock()), self._spacing
        for size in plan.near_miss_samples(
            self._index, len(self.points), len(self._picks), seconds
        ):
            if self.lower == self.upper:
                return
            began, sample = clock(), np.union1d(floor.near_misses(size), self._picks)
            listing = Listing(self._index.neighbours(sample, spacing, budget), spacing)
            work = sum(listing.run(len(sample) ** 2))
            start = np.sort(listing.near.vertex_of()[self._picks])
            search = local_search(listing.graph(), start, budget.seed)
            while work > 0 and not budget.expired():
                work -= max(search.run(TURN / 2), 1)
            self._may_grow |= search.count > len(self._picks)
            self.offer(listing.near.points[search.best])
            if 3 * (clock() - began) > (seconds := seconds - (clock() - began)):
                return  # the next sample has four times the pairs

    def _one_pick_more(self) -> Problem:
        space = self._problem.space
        others = np.flatnonzero(~flags_at(self.points, space.n))
        return Problem(space, len(self._picks) + 1, Conditions(exclude=others))

    def fit_first(self, budget: Budget, share: float) -> None:
        """Where listing the pairs is the work, and they fit, first fit is read off them later."""
        if self.first_fit is not None:
            return
        if (
            plan.lists_first(self._index, len(self.points))
            and self.lower < self.upper
            and not self.unmeasured
            and not self._graphs.neighbours.exceeds(self._spacing, self._most_entries(share))
        ):
            self.listing = Listing(self._graphs.neighbours, self._spacing, self.lister)
        else:
            self.fit_apart(budget)

    def fit_apart(self, budget: Budget) -> None:
        """The rest of the floor, and first fit in the input's order, with no conflict graph."""
        self.raise_floor(budget)
        self._fit_in_order(budget)

    @property
    def not_looked_at(self) -> int:
        """By the floor or by the listing, whichever got further."""
        return len(self.points) - max(
            (each.done for each in (self.floor, self.listing) if each), default=0
        )

    @property
    def seconds_to_finish(self) -> float:
        """About what the closest pair of a better set will take, going by the floor."""
        if (floor := self.floor) is None or self.lower == self.upper:
            return 0.0
        costly = self._index.distances.costly_rows
        return floor.seconds * (1 if costly else len(floor.kept) / floor.done)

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
            self.offer(listing.first_fit() if listing.done else self._picks)
            raise
        if conflicts is not None:
            kept = conflicts.points[first_fit(conflicts.graph, np.argsort(conflicts.points))]
            self.offer(kept)
            self.first_fit = len(kept)
        return conflicts

    def prepare(self, share: float, cells_first: bool) -> Job:
        """`share` is this group's share of all points, and so of the memory and the work."""
        if self.unmeasured or self.lower == self.upper:
            return  # no graph would give a bound for them
        crowded = len(self._picks) <= plan.FEW_KEPT and len(self.points) > plan.CROWDED_POINTS
        if cells_first and crowded and self.first_fit is not None:
            halfway = (clock() + self._setting.budget.deadline) / 2
            with closing(limited(self._refine_cells(), Effort.stall * share)) as refining:
                yield from takewhile(lambda _: clock() < halfway, refining)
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
        rng = np.random.default_rng(self._setting.budget.seed)
        conflicts = yield from self._graphs.restricted(
            self._spacing, entries // 3, self._picks, rng, Wish()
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
            self.reason = graphs.obstacle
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
        start = np.flatnonzero(np.isin(conflicts.points, self._picks))
        if conflicts.dropped is not None:
            start = np.sort(vertices_of(conflicts, self._problem.space.n)[self._picks])
        return Instance(conflicts, np.ones(len(conflicts.points), np.bool_), start, self._setting)

    def _refine_cells(self) -> Job:
        """Ask `exact`'s question for one pick more, until the answer is no."""
        space, spacing, setting = self._problem.space, self._spacing, self._setting
        while self.lower < self.upper:
            problem = self._one_pick_more()
            incumbent = Incumbent(problem, self._picks, math.nextafter(spacing, 0), spacing)
            thresholds = MatrixThresholds if space.distances.has_matrix else cell_thresholds
            attempt = thresholds(incumbent, setting.budget).ask(spacing, setting)
            answer = yield from as_job(attempt, TURN)
            if answer.points is None:
                if answer.verdict == "no" and (answer.refutation or not setting.logging):
                    self._most = len(self._picks)
                    self._refutation = answer.refutation or by_counting
                return
            self.offer(answer.points)

    def picks(self, budget: Budget) -> Ints:
        """The free points to keep. Those outside a sample may still fit, within the budget."""
        if self.searched is not None and self.searched.lower > len(self._picks):
            self.offer(self.searched.picks())
            self._may_grow = self.searched is not self.bounded
        if self._may_grow and self.lower < self.upper:
            self._may_grow = False
            others = self.points[~np.isin(self.points, self._picks, kind="table")]
            with suppress(OutOfTime):
                self._fit(FirstFit(self._index, others, self._spacing, self._picks), budget)
        return self._picks

    def closest(self, picks: Ints, budget: Budget) -> Pair | None:
        """The closest pair that holds one of the picks, whatever the searches believed."""
        if self._measured is not None and self._measured[0] is picks:
            return self._measured[1]
        listing, pair = self.listing, self._among_picks if picks is self._picks else None
        # A second pass over most of the pairs would double the time.
        if pair is None and listing is not None and listing.done and listing.holds_apart(picks):
            pair = listing.misses.closest_among(picks)
        if pair is None and len(picks) > 1:
            pair = self._index.closest_pair(picks, budget)
        pair = self._problem.closest_to_fixed(picks, self.members, self._clearance, pair)
        self._measured = picks, pair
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
        return self.bounded.refutation() if self.bounded else self._refutation()
