"""One group of a thinning, from its floor to its set and its bound."""

import math
from contextlib import closing
from itertools import takewhile

import numpy as np

from ammd_opt.conflicts.kept import KeptPairs
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.mis.question import as_job
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.spacing import Members, SpacingProblem
from ammd_opt.solver.dispersion.few.matrix import MatrixThresholds
from ammd_opt.solver.dispersion.few.refinement import cell_thresholds
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.preference import prefer
from ammd_opt.solver.stages import FEW_KEPT, Stage
from ammd_opt.solver.thinning.floor import Floor
from ammd_opt.solver.thinning.graphs import GroupGraphs
from ammd_opt.solver.thinning.tally import Standing
from ammd_opt.spaces.index.listing import Lister, Pair


class GroupRun:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    The `floor` has a set before any long work begins, and the `graphs` improve on it.
    """

    def __init__(
        self,
        problem: SpacingProblem,
        members: Members,
        known: Standing,
        setting: Setting,
        budget: Budget,
        plan: Plan,
        kept: KeptPairs | None,
    ) -> None:
        self._problem, self.members, self._setting = problem, members, setting
        self._index, self._spacing, self._plan = problem.index, problem.spacing, plan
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
        self.floor = Floor(problem, known._replace(points=self.points, picks=picks), plan)
        self.graphs = GroupGraphs(problem, self.floor, setting, plan, kept)
        if kept is not None and kept.serves(self.points, self._spacing):
            self.floor.stages = plan.thinning_again(self._index, self.floor.stages)
        self._measured: tuple[Ints | None, float, Pair | None] = None, 0.0, None  # by `closest`

    @property
    def lower(self) -> int:
        return self.graphs.lower

    @property
    def upper(self) -> int:
        return self.graphs.upper

    def lift_floor(self, budget: Budget, most_pairs: float) -> None:
        """A small group needs no other order than the input's, as its graph is soon listed."""
        self.floor.lift(budget, most_pairs)
        if not {Stage.FLOOR, Stage.LISTING}.intersection(self.floor.stages):
            self._fit_in_order(budget)

    def fit_first(self, budget: Budget, share: float, lister: Lister) -> None:
        """Where listing the pairs is the work, and they fit, first fit is read off them later.

        `share` is this group's share of all points, and so of the memory and the work.
        """
        self.graphs.allot(share, lister)
        if self.floor.first_fit is None:
            waits = Stage.LISTING in self.floor.stages and self._needs_graph
            if not (waits and self.graphs.begin_listing()):
                self.fit_apart(budget, share)

    @property
    def _needs_graph(self) -> bool:
        """No graph would give a bound for points that were not measured."""
        return self.lower < self.upper and not self.unmeasured

    def fit_apart(self, budget: Budget, share: float) -> None:
        """The rest of the floor, and first fit in the input's order, with no conflict graph."""
        self.floor.lift(budget)
        self.floor.improve(budget, share)
        self._fit_in_order(budget)

    def _fit_in_order(self, budget: Budget) -> None:
        if self.floor.first_fit is None:
            # A tree's rows make the quickest first fit.
            self.floor.fit_in_order(
                budget, self.graphs.neighbours() if self._index.has_tree else None
            )

    def prepare(self, share: float) -> Job:
        """List the conflict graph, unless cells settle the group first."""
        crowded = Stage.ONE_MORE in self.floor.stages and len(self.floor.picks) <= FEW_KEPT
        if self._needs_graph and crowded and self.floor.first_fit is not None:
            half, work = self._setting.budget.part(0.5), self._plan.mis.effort.stall * share
            with closing(limited(self._refine_cells(), work)) as refining:
                yield from takewhile(lambda _: not half.expired(), refining)
        if self._needs_graph:
            yield from self.graphs.list_whole()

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
        if (searched := self.graphs.searched) and searched.lower > len(self.floor.picks):
            self.floor.offer(searched.picked_points(), from_sample=self.graphs.is_too_large)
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
        listing, pair = (
            self.graphs.listing,
            self.floor.closest if picks is self.floor.picks else None,
        )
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
        listing, share = self.graphs.listing, len(picks) / len(self.points)
        seconds = (
            0 if listing is None else 2 * share * listing.seconds / max(listing.share_done, 1e-9)
        )
        if clock() + seconds >= budget.deadline:
            return picks, False
        try:
            if len(self.usable) == len(self.points) and (near := self.graphs.neighbours(True)):
                near = near.under(budget)
            else:
                near = self._index.neighbours(self.usable, self._spacing, budget)
        except OutOfTime:
            return picks, False
        return prefer(near, self._spacing, picks, preference)
