"""Exchanging picks for points that the user prefers, at no loss of spacing or count."""

from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.result import Result
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.vicinity import Vicinity, vicinity


def preferred(problem: Problem, result: Result, preference: Preference, budget: Budget) -> Result:
    """The result with a set that scores no less, and in which no single swap gains."""
    if result.value is None or result.upper_bound is None:
        return result
    points = problem.candidates[problem.ceiling[problem.candidates] >= result.value]
    kept = np.isin(points, result.indices)
    near = vicinity(problem.distances, points, result.value)
    prefer(near, kept, preference.values[points], problem.quotas.of(points))
    best = Estimate(points[kept], result.value, result.upper_bound)
    swapped = problem.result(result.method, best, budget, start=result.start, steps=result.steps)
    return replace(swapped, notices=[*result.notices, *preference.notices])


def prefer(vicinity: Vicinity, kept: Flags, values: Floats, quotas: Quotas | None = None) -> None:
    """Change `kept` until no single swap gains. All arrays are by place in the vicinity's points.

    With quotas the number of picks is fixed. Without, a point that fits is added.
    """
    swaps = _Swaps(vicinity, kept, values, quotas)
    while swaps.with_neighbours() | swaps.with_free_points():
        pass


class _Swaps:
    """`blockers` counts the picks that a point conflicts with, and `owners` sums their places."""

    def __init__(self, vicinity: Vicinity, kept: Flags, values: Floats, quotas: Quotas | None):
        self._vicinity, self._kept, self._values, self._quotas = vicinity, kept, values, quotas
        self._blockers, self._owners = np.zeros((2, len(kept)), np.int64)
        self._given = np.zeros(0 if quotas is None else len(quotas.least), np.int64)
        self._change(np.flatnonzero(kept), 1)
        self._count(np.flatnonzero(kept), 1)

    def _change(self, places: Ints, step: int) -> Ints:
        """Returns the places that came to have one blocker."""
        self._kept[places] = step > 0
        return self._vicinity.tally(places, step, self._blockers, self._owners)

    def _count(self, places: Ints | int, step: int) -> None:
        if self._quotas is not None:
            np.add.at(self._given, self._quotas.group_of[places], step)

    def _best_first(self, places: Ints) -> Ints:
        return places[np.argsort(-self._values[places], kind="stable")]

    def _apart(self, order: Ints) -> Ints:
        """Those that first fit keeps, and so the first of them at least."""
        if len(order) < 2:
            return order
        fitting = np.zeros(len(self._kept), np.bool_)
        self._vicinity.first_fit(order, fitting, Budget(threads=1))
        return order[fitting[order]]

    def _allowed(self, leaving: np.ndarray | int, coming: np.ndarray | int) -> np.ndarray:
        gains = self._values[coming] > self._values[leaving]
        if self._quotas is None:
            return gains
        group_of, least, most = self._quotas
        old, new = group_of[leaving], group_of[coming]
        given = self._given
        return gains & ((old == new) | (given[old] > least[old]) & (given[new] < most[new]))

    def _books(self, place: int) -> bool:
        """Whether the quotas still allow its swap, which is then counted."""
        if not self._allowed(self._owners[place], place):
            return False
        self._count(self._owners[place], -1)
        self._count(place, 1)
        return True

    def with_neighbours(self) -> bool:
        """One swap may free the next, all along a track, so only what it touched is seen again."""
        places, changed = np.flatnonzero(self._blockers == 1), False
        while True:
            places = places[(self._blockers[places] == 1) & ~self._kept[places]]
            places = self._best_first(places[self._allowed(self._owners[places], places)])
            if not len(places):
                return changed
            # Each conflicts with its own pick alone, so those that are apart can all come at once.
            best = np.sort(np.unique(self._owners[places], return_index=True)[1])
            coming = self._apart(places[best])
            if self._quotas is not None:
                coming = coming[list(map(self._books, coming.tolist()))]
            freed = self._change(self._owners[coming], -1)
            self._change(coming, 1)
            places, changed = np.union1d(places, freed), True

    def with_free_points(self) -> bool:
        places = self._best_first(np.flatnonzero((self._blockers == 0) & ~self._kept))
        if self._quotas is None:
            self._change(self._apart(places), 1)
            return bool(len(places))
        picks, changed = np.flatnonzero(self._kept), False
        for place in places.tolist():
            if self._blockers[place]:
                continue
            if not (self._values[picks] < self._values[place]).any():
                break
            worse = np.flatnonzero(self._allowed(picks, place))
            if len(worse):
                worst = worse[self._values[picks[worse]].argmin()]
                for point, step in ((picks[worst], -1), (place, 1)):
                    self._change(np.array([point]), step)
                    self._count(point, step)
                picks[worst], changed = place, True
        return changed
