"""Exchanging picks for points that the user prefers, at no loss of spacing or count."""

from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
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
        for place in np.flatnonzero(kept).tolist():
            self._change(place, 1)

    def _change(self, place: int, step: int) -> None:
        near = self._vicinity.of(self._vicinity.points[place])
        self._kept[place] = step > 0
        self._blockers[near] += step
        self._owners[near] += step * place
        if self._quotas is not None:
            self._given[self._quotas.group_of[place]] += step

    def _allowed(self, leaving: np.ndarray | int, coming: np.ndarray | int) -> np.ndarray:
        gains = self._values[coming] > self._values[leaving]
        if self._quotas is None:
            return gains
        group_of, least, most = self._quotas
        old, new = group_of[leaving], group_of[coming]
        given = self._given
        return gains & ((old == new) | (given[old] > least[old]) & (given[new] < most[new]))

    def with_neighbours(self) -> bool:
        places = np.flatnonzero((self._blockers == 1) & ~self._kept)
        places = places[self._allowed(self._owners[places], places)]
        places = places[np.argsort(-self._values[places], kind="stable")]
        # Each pick's best replacement goes first, and so always happens for one pick at least.
        best = np.sort(np.unique(self._owners[places], return_index=True)[1])
        for place in places[best].tolist():
            if self._blockers[place] == 1 and self._allowed(self._owners[place], place):
                self._change(int(self._owners[place]), -1)
                self._change(place, 1)
        return bool(len(places))

    def with_free_points(self) -> bool:
        places, changed = np.flatnonzero((self._blockers == 0) & ~self._kept), False
        picks = np.flatnonzero(self._kept)
        for place in places[np.argsort(-self._values[places], kind="stable")].tolist():
            if self._blockers[place]:
                continue
            if self._quotas is not None:
                if not (self._values[picks] < self._values[place]).any():
                    break
                worse = np.flatnonzero(self._allowed(picks, place))
                if not len(worse):
                    continue
                worst = worse[self._values[picks[worse]].argmin()]
                self._change(int(picks[worst]), -1)
                picks[worst] = place
            self._change(place, 1)
            changed = True
        return changed
