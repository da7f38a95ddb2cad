"""Exchanging picks for points that the user prefers, at no loss of spacing or count."""

import copy
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.result import Result
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.neighbours import Neighbours

OUT_OF_TIME = "the time limit ended the swaps for --prefer, so further swaps may gain preference"
# Under a time limit the swaps get a moment past it, or on so many points a share of it.
_GRACE, _MANY_POINTS, _SHARE = 0.5, 20_000, 0.2


def budget_before_swaps(budget: Budget, n: int) -> Budget:
    """For the search, which leaves the swaps their time."""
    shorter = copy.copy(budget)
    if n > _MANY_POINTS and budget.deadline < math.inf:
        shorter.deadline -= _SHARE * budget.limit
    return shorter


def budget_of_swaps(budget: Budget, n: int) -> Budget:
    return budget.with_grace(_GRACE * (n <= _MANY_POINTS))


def preferred(problem: Problem, result: Result, preference: Preference, budget: Budget) -> Result:
    """The result with a set that scores no less, and in which no single swap gains."""
    if result.value is None or result.upper_bound is None:
        return result
    points = problem.candidates[problem.ceiling[problem.candidates] >= result.value]
    values, quotas = preference.values, problem.quotas
    notices = [*result.notices, *preference.notices]
    cut_short = result.cut_short
    if len(picks := np.intersect1d(points, result.indices)):
        finished, swapping = False, budget_of_swaps(budget, problem.space.n)
        with suppress(OutOfTime):
            near = problem.index.neighbours(points, result.value, swapping)
            picks, finished = prefer(near, result.value, picks, values, quotas)
        notices += [OUT_OF_TIME] * (not finished)
        cut_short |= not finished
    best = Estimate(picks, result.value, result.upper_bound)
    course = {name: getattr(result, name) for name in ("approximation", "start", "steps")}
    swapped = problem.result(result.method, best, budget, cut_short=cut_short, **course)
    return replace(swapped, notices=notices)


def prefer(
    near: Neighbours,
    threshold: float,
    picks: Ints,
    values: Floats,
    quotas: Quotas | None = None,
) -> tuple[Ints, bool]:
    """The picks among the neighbours' points, once no single swap gains any of the `values`.

    With quotas the number of picks is fixed. Without, a point that fits is added. If the
    neighbours' time ends first, it gives the picks so far and False.
    """
    kept, finished = np.isin(near.points, picks), False
    swaps = _Swaps(near, threshold, kept, values[near.points], quotas and quotas.of(near.points))
    with suppress(OutOfTime):
        swaps.begin()
        while swaps.with_neighbours() | swaps.with_free_points():
            pass
        finished = True
    return np.sort(near.points[kept]), finished


class _Swaps:
    """`tightness` counts the picks that a vertex conflicts with, and `owners` sums them."""

    def __init__(
        self,
        near: Neighbours,
        threshold: float,
        kept: Flags,
        values: Floats,
        quotas: Quotas | None,
    ) -> None:
        self._near, self._threshold = near, threshold
        self._kept, self._values, self._quotas = kept, values, quotas
        self._tightness, self._owners = np.zeros((2, len(kept)), np.int64)
        self._given = np.zeros(0 if quotas is None else len(quotas.least), np.int64)

    def begin(self) -> None:
        self._change(np.flatnonzero(self._kept), 1)
        self._count(np.flatnonzero(self._kept), 1)

    def _exchange(self, leaving: Ints, coming: Ints) -> Ints:
        """The set changes at once, so it is whole whenever the time ends."""
        self._kept[leaving], self._kept[coming] = False, True
        loose = self._change(leaving, -1)
        self._change(coming, 1)
        return loose

    def _change(self, vertices: Ints, step: int) -> Ints:
        """Returns the neighbours that are left in conflict with one pick at most."""
        loose = [vertices[:0]]
        for rows, _ in self._near.within(vertices, self._threshold):
            starts, members = lists_of(rows)
            some, vertices = np.split(vertices, [len(starts) - 1])
            np.add.at(self._tightness, members, step)
            np.add.at(self._owners, members, np.repeat(step * some, np.diff(starts)))
            loose.append(members[self._tightness[members] <= 1])
        return np.concatenate(loose)

    def _count(self, vertices: Ints | int, step: int) -> None:
        if self._quotas is not None:
            np.add.at(self._given, self._quotas.group_of[vertices], step)

    def _best_first(self, vertices: Ints) -> Ints:
        return vertices[np.lexsort((self._near.points[vertices], -self._values[vertices]))]

    def _apart(self, order: Ints) -> Ints:
        """Those that first fit keeps, and so the first of them at least."""
        if len(order) < 2:
            return order
        fitting = np.zeros(len(self._kept), np.bool_)
        self._near.first_fit(order, self._threshold, fitting)
        return order[fitting[order]]

    def _allowed(self, leaving: np.ndarray | int, coming: np.ndarray | int) -> np.ndarray:
        gains = self._values[coming] > self._values[leaving]
        if self._quotas is None:
            return gains
        group_of, least, most = self._quotas
        old, new = group_of[leaving], group_of[coming]
        given = self._given
        return gains & ((old == new) | (given[old] > least[old]) & (given[new] < most[new]))

    def _books(self, vertex: int) -> bool:
        """Whether the quotas still allow its swap, which is then counted."""
        if not self._allowed(self._owners[vertex], vertex):
            return False
        self._count(self._owners[vertex], -1)
        self._count(vertex, 1)
        return True

    def with_neighbours(self) -> bool:
        """One swap may free the next, all along a track, so only what it touched is seen again."""
        vertices, changed = np.flatnonzero(self._tightness == 1), False
        while True:
            vertices = vertices[(self._tightness[vertices] == 1) & ~self._kept[vertices]]
            vertices = self._best_first(vertices[self._allowed(self._owners[vertices], vertices)])
            if not len(vertices):
                return changed
            # Each conflicts with its own pick alone, so those that are apart can all come at once.
            best = np.sort(np.unique(self._owners[vertices], return_index=True)[1])
            coming = self._apart(vertices[best])
            if self._quotas is not None:
                coming = coming[list(map(self._books, coming.tolist()))]
            freed = self._exchange(self._owners[coming], coming)
            vertices, changed = np.union1d(vertices, freed), True

    def with_free_points(self) -> bool:
        vertices = self._best_first(np.flatnonzero((self._tightness == 0) & ~self._kept))
        if self._quotas is None:
            self._exchange(vertices[:0], self._apart(vertices))
            return bool(len(vertices))
        picks, changed = np.flatnonzero(self._kept), False
        for vertex in vertices.tolist():
            if self._tightness[vertex]:
                continue
            self._near.budget.check()
            if not (self._values[picks] < self._values[vertex]).any():
                break
            worse = np.flatnonzero(self._allowed(picks, vertex))
            if len(worse):
                worst = worse[self._values[picks[worse]].argmin()]
                self._exchange(picks[worst, None], np.array([vertex]))
                self._count(picks[worst], -1)
                self._count(vertex, 1)
                picks[worst], changed = vertex, True
        return changed
