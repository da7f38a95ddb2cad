"""One group of a thinning, from the first-fit pass to its set and its bound."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import TURN, Job
from ammd_opt.heuristics.preference import prefer
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.repeats import without_repeats
from ammd_opt.problem.spacing import Members, SpacingProblem, dmin_from_fixed
from ammd_opt.solver.conflicts.neighbours.graphs import ROOM, ConflictGraphs
from ammd_opt.solver.conflicts.neighbours.source import Conflicts
from ammd_opt.solver.engines.cliques.cover import COUNTING
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.packing.packing import Packing
from ammd_opt.solver.question import Answer
from ammd_opt.solver.route import thresholds_for
from ammd_opt.solver.thinning.effort import PATIENCE
from ammd_opt.spaces.points.tree import has_tree
from ammd_opt.spaces.vicinity import vicinity

# With so few picks among so many points, refining cells beats listing the pairs.
_FEW_PICKS = 12
_MANY_POINTS = 4_000
_LEAST_ROOM_PER_POINT = 24


class Group:
    """`usable` are the free points that no fixed one rules out, and `points` one for each place.

    `searched` gives its sets and `bounded` its bound. They are one packing where the graph fits.
    """

    def __init__(self, problem: SpacingProblem, members: Members, distinct: Flags) -> None:
        self._problem, self.members = problem, members
        self._distances, self._spacing = problem.space.distances, problem.spacing
        self.usable = members.free
        for fixed in np.concatenate([members.required, members.existing]).tolist():
            far = dmin_from_fixed(self._distances, fixed, self.usable) >= self._spacing
            self.usable = self.usable[far]
        self.points = self.usable[distinct[self.usable]]
        self.first_fit = self._picks = self.points[:1]
        self._most = len(self.points)
        self._refutation: Callable[[], dict[str, Any]] | None = None
        self.searched: Packing | None = None
        self.bounded: Packing | None = None
        self.too_dense = False

    @property
    def lower(self) -> int:
        return max(len(self._picks), self.searched.lower if self.searched else 0)

    @property
    def upper(self) -> int:
        return self.bounded.upper if self.bounded else self._most

    def fit_first(self, budget: Budget) -> None:
        if len(self.points) < 2:
            return
        kept = flags_at(np.zeros(1, np.int64), len(self.points))
        try:
            near = vicinity(self._distances, self.points, self._spacing)
            near.first_fit(np.arange(len(kept)), kept, budget)
        finally:
            self.first_fit = self._picks = self.points[kept]

    def prepare(self, setting: Setting, share: float) -> Job:
        """`share` is this group's share of all points, and so of the memory and the work."""
        if len(self._picks) <= _FEW_PICKS and len(self.points) > _MANY_POINTS:
            yield from self._refine_cells(setting, PATIENCE * share)
        if self.lower == self.upper:
            return
        graphs = ConflictGraphs(self._distances, self.points)
        room = max(int(ROOM * share), _LEAST_ROOM_PER_POINT * len(self.points))
        conflicts = yield from graphs.whole(self._spacing, room)
        if conflicts is not None:
            self.searched = self.bounded = self._packing(conflicts, setting)
            yield self.searched.work
            return
        rng = np.random.default_rng(setting.budget.seed)
        conflicts = yield from graphs.restricted(self._spacing, room // 3, self._picks, rng)
        self.searched = self._packing(conflicts, setting)
        yield self.searched.work
        conflicts = yield from graphs.relaxed(self._spacing, room // 3)
        self.bounded = conflicts and self._packing(conflicts, setting)
        self.too_dense = conflicts is None

    def _packing(self, conflicts: Conflicts, setting: Setting) -> Packing:
        start = np.flatnonzero(np.isin(conflicts.points, self._picks))
        return Packing(conflicts, np.ones(len(conflicts.points), np.bool_), start, setting)

    def _refine_cells(self, setting: Setting, work: float) -> Job:
        """Ask `exact`'s question for one pick more, until the answer is no."""
        space, spacing = self._problem.space, self._spacing
        others = np.flatnonzero(~flags_at(self.points, space.n))
        while work > 0:
            problem = Problem(space, len(self._picks) + 1, Conditions(exclude=others))
            incumbent = Incumbent(self._picks, math.nextafter(spacing, 0), spacing)
            thresholds = thresholds_for(problem, incumbent, setting.budget)
            if thresholds is None:
                return
            answer = Answer("unknown")
            with closing(thresholds.ask(spacing, setting)) as attempt:
                try:
                    while work > 0:
                        next(attempt)
                        work -= TURN
                        yield TURN
                except StopIteration as finished:
                    answer = finished.value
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
            if self.searched is not self.bounded and has_tree(self._distances):
                # Points outside the sample may still fit.
                kept = np.isin(self.points, picks)
                order = np.argsort(~kept, kind="stable")
                vicinity(self._distances, self.points, self._spacing).first_fit(
                    order, kept, Budget()
                )
                picks = self.points[kept]
        return picks

    def preferred(self, picks: Ints) -> Ints:
        """At least as many points, among which no swap gains preference."""
        preference = self._problem.preference
        if preference is None or not len(picks):
            return picks
        kept = np.isin(self.usable, picks)
        near = vicinity(self._distances, self.usable, self._spacing)
        prefer(near, kept, preference[self.usable])
        return self.usable[kept]

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        if self.bounded is not None:
            return self.bounded.refutation()
        if self._refutation is not None:
            return self._refutation()
        return {"graph": "sparse", "cells": None, "steps": COUNTING(self.points)}


def distinct_points(problem: SpacingProblem, groups: list[Members]) -> Flags:
    """Flags for the first free point of each place and group."""
    space, free = problem.space, np.concatenate([members.free for members in groups])
    group_of = np.zeros(space.n, np.int64) if problem.each is None else problem.each.group_of
    # One metric of TSPLIB puts two points in one place 1 apart.
    if getattr(space.distances, "metric_name", "") != "GEO" or problem.spacing > 1:
        free = without_repeats(space.distances, free, group_of)
    return flags_at(free, space.n)
