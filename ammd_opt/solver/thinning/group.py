"""One group of a thinning, from the first-fit pass to its set and its bound."""

import math
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, flags_at
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.locks import cached_property
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.preference import prefer
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem, Refutation
from ammd_opt.problem.spacing import Members, SpacingProblem
from ammd_opt.solver import plan
from ammd_opt.solver.conflicts.graphs import (
    BYTES_PER_ENTRY,
    MOST_ENTRIES,
    ConflictGraphs,
    entries_in_memory,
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
from ammd_opt.spaces.index.listing import ONE_THREAD, Listing, Pair
from ammd_opt.spaces.index.neighbours import Conflicts

_LEAST_ENTRIES_PER_POINT = 24
_FILLING = 0.3  # seconds past the limit, for points outside a sample that still fit


class GroupRun:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    `searched` gives its sets and `bounded` its bound. They are one instance where the graph fits.
    """

    def __init__(
        self, problem: SpacingProblem, members: Members, distinct: Flags, budget: Budget
    ) -> None:
        self._problem, self.members = problem, members
        self.lister, self.budget = ONE_THREAD, Budget()  # for its graphs
        self._index, self._spacing = problem.index, problem.spacing
        self._clearance = problem.clear_of_fixed(members, budget)
        self.usable, *_, self.unmeasured = self._clearance
        self.points = self.usable[distinct[self.usable]]
        self.first_fit = self._picks = self.points[:1]
        self._most = len(self.points) + self.unmeasured
        self._refutation: Refutation | None = None
        self.searched: Instance | None = None
        self.bounded: Instance | None = None
        self.balls: BallCover | None = None  # gives the bound where no instance does
        self.stand_ins: list[Job] = []  # that make a sample and a bound, if the graph is too large
        self.reason: str | None = None  # why there is no conflict graph, and no good bound
        self.fitted = len(self.points) < 2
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
            self._index, self.points, self._spacing, None, self.lister, self.budget
        )

    def fit_first(self, budget: Budget, share: float) -> None:
        """Where listing the pairs is the work, and they fit, first fit is read off them later."""
        if self.fitted:
            return
        near, listed = self._graphs.neighbours, plan.lists_first(self._index, len(self.points))
        if (
            listed
            and not self.unmeasured
            and not near.exceeds(self._spacing, self._most_entries(share))
        ):
            self.listing = Listing(near, self._spacing, self.lister)
        else:
            self._fit_apart(budget)

    def _most_entries(self, share: float) -> int:
        most = plan.MOST_SCATTERED_ENTRIES if self._index.lists_quickly else MOST_ENTRIES
        wanted = max(int(most * share), _LEAST_ENTRIES_PER_POINT * len(self.points))
        return entries_in_memory(wanted)

    def _fit_apart(self, budget: Budget) -> None:
        near, order = self._graphs.neighbours, np.argsort(self._graphs.points)
        kept = flags_at(order[:1], len(order))
        try:
            near.first_fit(order, self._spacing, kept, budget)
        finally:
            self.first_fit = self._picks = np.sort(near.points[kept])
        self.fitted = True

    def _list_and_fit(
        self, listing: Listing, entries: int, budget: Budget
    ) -> Generator[float, None, Conflicts | None]:
        try:
            conflicts = yield from listing.run(entries, with_misses=True)
        except BaseException:  # the run is over, and what was listed gives its set
            self._picks = listing.first_fit() if listing.done else self._picks
            raise
        if conflicts is None:
            self.listing = None
            self._fit_apart(budget)
        else:
            kept = first_fit(conflicts.graph, np.argsort(conflicts.points))
            self.first_fit = self._picks = np.sort(conflicts.points[kept])
            self.fitted = True
        return conflicts

    def prepare(self, setting: Setting, share: float, cells_first: bool) -> Job:
        """`share` is this group's share of all points, and so of the memory and the work."""
        if self.unmeasured:
            return  # no graph would give a bound for them
        crowded = len(self._picks) <= plan.FEW_KEPT and len(self.points) > plan.CROWDED_POINTS
        if cells_first and crowded and self.fitted:
            yield from limited(self._refine_cells(setting), Effort.stall * share)
        if self.lower == self.upper:
            return
        graphs, entries = self._graphs, self._most_entries(share)
        if self.listing is None:
            conflicts = yield from graphs.whole(
                self._spacing, entries, listing_work(setting.budget)
            )
        else:
            conflicts = yield from self._list_and_fit(self.listing, entries, setting.budget)
        if conflicts is not None:
            self.searched = self.bounded = self._instance(conflicts, setting)
            yield self.searched.work
            return
        self.stand_ins = [self._sample(setting, entries), self._relax(setting, entries)]

    def _sample(self, setting: Setting, entries: int) -> Job:
        rng = np.random.default_rng(setting.budget.seed)
        conflicts = yield from self._graphs.restricted(
            self._spacing, entries // 3, self._picks, rng, Wish()
        )
        self.searched = self._instance(conflicts, setting)
        yield self.searched.work

    def _relax(self, setting: Setting, entries: int) -> Job:
        graphs = self._graphs
        if (cliques := self._index.cliques()) is not None:
            balls = BallCover(cliques, setting.budget.seed)
            balls.ask(self._spacing, self.points)
            self.balls = balls
            yield from balls.improve()
        conflicts = yield from graphs.relaxed(self._spacing, entries // 3)
        self.bounded = conflicts and self._instance(conflicts, setting)
        if conflicts is None:
            self.reason = "too many pairs of points are close to list them"
            if (most := max([0, *(each for _, each in graphs.neighbours.estimates)])) > entries:
                self.reason += f", which would take about {BYTES_PER_ENTRY * most / 2**20:,.0f} MiB"

    def cover(self, endless: bool) -> Job:
        """Lower the bound by balls, while that pays."""
        least_gain = Effort.least_bound_gain / (1 + 9 * endless)
        while (balls := self.balls) and balls.recent_gain() > least_gain * (
            balls.history[-1] - self.lower
        ) > 0:
            yield from balls.improve()

    def _instance(self, conflicts: Conflicts, setting: Setting) -> Instance:
        start = np.flatnonzero(np.isin(conflicts.points, self._picks))
        if conflicts.dropped is not None:
            start = np.sort(vertices_of(conflicts, self._problem.space.n)[self._picks])
        return Instance(conflicts, np.ones(len(conflicts.points), np.bool_), start, setting)

    def _refine_cells(self, setting: Setting) -> Job:
        """Ask `exact`'s question for one pick more, until the answer is no."""
        space, spacing = self._problem.space, self._spacing
        others = np.flatnonzero(~flags_at(self.points, space.n))
        while True:
            problem = Problem(space, len(self._picks) + 1, Conditions(exclude=others))
            incumbent = Incumbent(problem, self._picks, math.nextafter(spacing, 0), spacing)
            thresholds = MatrixThresholds if space.distances.has_matrix else cell_thresholds
            attempt = thresholds(incumbent, setting.budget).ask(spacing, setting)
            answer = yield from as_job(attempt, TURN)
            if answer.points is None:
                if answer.verdict == "no" and (answer.refutation or not setting.logging):
                    self._refutation, self._most = answer.refutation, len(self._picks)
                return
            self._picks = answer.points

    def picks(self) -> Ints:
        """The free points to keep."""
        picks = self._picks
        if self.searched is not None and self.searched.lower > len(picks):
            picks = self.searched.picks()
            if self.searched is not self.bounded:
                picks = self._filled(picks)
        return picks

    def _filled(self, picks: Ints) -> Ints:
        """Points outside the sample may still fit."""
        near, budget = (
            self._graphs.neighbours,
            Budget(None if self._index.fits_at_once else _FILLING),
        )
        kept = np.isin(near.points, picks)
        with suppress(OutOfTime):
            near.first_fit(np.argsort(~kept, kind="stable"), self._spacing, kept, budget)
        return near.points[kept]

    def closest(self, picks: Ints) -> Pair | None:
        """The closest pair that holds a kept point, whatever the searches believed."""
        listing, known = self.listing, None
        # A second pass over most of the pairs would double the time.
        if listing is not None and listing.done and listing.holds_apart(picks):
            known = listing.misses.closest_among(picks)
        return self._problem.closest(self.members, picks, known, self._clearance)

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
        whole = len(self.usable) == len(self.points)
        near = (
            self._graphs.neighbours if whole else self._index.neighbours(self.usable, self._spacing)
        )
        return prefer(near, self._spacing, picks, preference, budget)

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        if self.balls is not None:
            return self.balls.refutation()()
        return self.bounded.refutation() if self.bounded else (self._refutation or by_counting)()


def distinct_points(problem: SpacingProblem, groups: list[Members]) -> Flags:
    """Flags for the first free point of each place and group."""
    space, free = problem.space, np.concatenate([members.free for members in groups])
    group_of = np.zeros(space.n, np.int64) if problem.each is None else problem.each.group_of
    return flags_at(problem.index.distinct(free, group_of, problem.spacing), space.n)
