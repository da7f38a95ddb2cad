"""One group of a thinning, from the first-fit pass to its set and its bound."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.preference import prefer
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem, Refutation
from ammd_opt.problem.spacing import Members, SpacingProblem
from ammd_opt.solver import plan
from ammd_opt.solver.conflicts.graphs import MOST_ENTRIES, ConflictGraphs
from ammd_opt.solver.conflicts.matrix import MatrixThresholds
from ammd_opt.solver.conflicts.refinement import cell_thresholds
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.instance import Instance
from ammd_opt.solver.independent_set.parameters import Effort
from ammd_opt.solver.question import as_job
from ammd_opt.spaces.index.neighbours import Conflicts

_LEAST_ENTRIES_PER_POINT = 24


class GroupRun:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    `searched` gives its sets and `bounded` its bound. They are one instance where the graph fits.
    """

    def __init__(self, problem: SpacingProblem, members: Members, distinct: Flags) -> None:
        self._problem, self.members = problem, members
        self._index, self._spacing, self.usable = problem.index, problem.spacing, members.free
        if len(fixed := members.fixed):
            nearest = self._index.nearest(fixed, members.free, Budget())
            self.usable = members.free[nearest.distance >= self._spacing]
        self.points = self.usable[distinct[self.usable]]
        self.first_fit = self._picks = self.points[:1]
        self._most = len(self.points)
        self._refutation: Refutation | None = None
        self.searched: Instance | None = None
        self.bounded: Instance | None = None
        self.too_dense = False

    @property
    def lower(self) -> int:
        return max(len(self._picks), self.searched.lower if self.searched else 0)

    @property
    def upper(self) -> int:
        return self.bounded.upper if self.bounded else self._most

    @cached_property
    def _graphs(self) -> ConflictGraphs:
        return ConflictGraphs(self._index, self.points)

    def fit_first(self, budget: Budget) -> None:
        if len(self.points) < 2:
            return
        near, order = self._graphs.neighbours, np.argsort(self._graphs.points)
        kept = flags_at(order[:1], len(order))
        try:
            near.first_fit(order, self._spacing, kept, budget)
        finally:
            self.first_fit = self._picks = np.sort(near.points[kept])

    def prepare(self, setting: Setting, share: float, cells_first: bool) -> Job:
        """`share` is this group's share of all points, and so of the memory and the work."""
        crowded = len(self._picks) <= plan.FEW_KEPT and len(self.points) > plan.CROWDED_POINTS
        if cells_first and crowded:
            yield from limited(self._refine_cells(setting), Effort.stall * share)
        if self.lower == self.upper:
            return
        graphs = self._graphs
        entries = max(int(MOST_ENTRIES * share), _LEAST_ENTRIES_PER_POINT * len(self.points))
        conflicts = yield from graphs.whole(self._spacing, entries)
        if conflicts is not None:
            self.searched = self.bounded = self._instance(conflicts, setting)
            yield self.searched.work
            return
        rng = np.random.default_rng(setting.budget.seed)
        conflicts = yield from graphs.restricted(self._spacing, entries // 3, self._picks, rng)
        self.searched = self._instance(conflicts, setting)
        yield self.searched.work
        conflicts = yield from graphs.relaxed(self._spacing, entries // 3)
        self.bounded = conflicts and self._instance(conflicts, setting)
        self.too_dense = conflicts is None

    def _instance(self, conflicts: Conflicts, setting: Setting) -> Instance:
        start = np.flatnonzero(np.isin(conflicts.points, self._picks))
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
            if self.searched is not self.bounded and self._index.fits_at_once:
                # Points outside the sample may still fit.
                near = self._graphs.neighbours
                kept = np.isin(near.points, picks)
                near.first_fit(np.argsort(~kept, kind="stable"), self._spacing, kept, Budget())
                picks = near.points[kept]
        return picks

    def preferred(self, picks: Ints) -> Ints:
        """At least as many points, among which no swap gains preference."""
        preference = self._problem.preference
        if preference is None or not len(picks):
            return picks
        return prefer(self._index.neighbours(self.usable), self._spacing, picks, preference)

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        return self.bounded.refutation() if self.bounded else (self._refutation or by_counting)()


def distinct_points(problem: SpacingProblem, groups: list[Members]) -> Flags:
    """Flags for the first free point of each place and group."""
    space, free = problem.space, np.concatenate([members.free for members in groups])
    group_of = np.zeros(space.n, np.int64) if problem.each is None else problem.each.group_of
    return flags_at(problem.index.distinct(free, group_of, problem.spacing), space.n)
