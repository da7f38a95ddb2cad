"""The problem of `split`: the folds' shares, and what is too close across them.

A split is an array with each point's fold, or `DROPPED`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from ammd_opt.core.arrays import Flags, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Assignment
from ammd_opt.core.split import DROPPED
from ammd_opt.problem.spacing import Each, SpacingProblem
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

_PROBES = 500


@dataclass(frozen=True, eq=False)
class Shares:
    """Each fold has a point, and its share of the kept ones, within the tolerance.

    The same holds for the shares within each class. Tables of sizes have a column for each fold,
    and a row for each *stratum*: all points first, and then each class.
    """

    parts: tuple[Fraction, ...]  # which add up to 1
    tolerance: Fraction
    n: int
    classes: Each | None = None

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def least(self) -> list[Fraction]:
        return [part * (1 - self.tolerance) for part in self.parts]

    @cached_property
    def most(self) -> list[Fraction]:
        return [part * (1 + self.tolerance) for part in self.parts]

    @cached_property
    def strata(self) -> csr_array:
        """A row for each point, with a 1 for each of its strata."""
        columns = np.zeros((self.n, 1), np.int64)
        if self.classes is not None:
            columns = np.column_stack([columns, 1 + self.classes.group_of])
        starts = np.arange(self.n + 1) * columns.shape[1]
        return csr_array((np.ones(columns.size, np.int64), columns.ravel(), starts))

    def among(self, points: Ints) -> "Shares":
        """The same shares for some of the points, numbered in this order."""
        classes = self.classes and self.classes._replace(group_of=self.classes.group_of[points])
        return replace(self, n=len(points), classes=classes)

    def sizes(self, fold: Ints) -> Matrix[Ints]:
        return fold_sizes(fold, len(self), self.strata)

    def limits(self, kept: Ints) -> tuple[Matrix[Ints], Matrix[Ints]]:
        """The least and the greatest sizes, where the strata keep so many points."""
        counts = kept.astype(object)  # for exact products
        low = np.array([counts * one.numerator // one.denominator for one in self.least], np.int64)
        high = np.array([-counts * one.numerator // one.denominator for one in self.most], np.int64)
        low[:, 0] = np.maximum(low[:, 0], 1)
        return low.T, -high.T

    def are_met(self, fold: Ints) -> bool:
        sizes = self.sizes(fold)
        low, high = self.limits(sizes.sum(axis=1))
        return bool(((low <= sizes) & (sizes <= high)).all())

    def trimmed(self, fold: Ints) -> Ints | None:
        """The split, with points dropped from the fullest folds until it meets the shares."""
        sizes, parts = self.sizes(fold), np.array(self.parts, float)
        cells, first = sizes.copy(), int(self.classes is not None)
        while sizes[0].all():
            low, high = self.limits(kept := sizes.sum(axis=1))
            excess = np.maximum(np.maximum(low - sizes, sizes - high).max(axis=1), 0)
            if not excess.any():
                return self._cut(fold, (cells - sizes)[first:])
            surplus = np.where(sizes > 0, sizes - kept[:, None] * parts, -np.inf)
            fullest = (sizes / parts).argmax(axis=1)
            rows = np.flatnonzero(excess[first:]) + first
            if not len(rows):  # only the rounding of the classes adds up badly
                rows = np.array([first + surplus[first:, fullest[0]].argmax()])
                fullest[rows], excess[rows] = fullest[0], 1
            sizes[rows, fullest[rows]] -= np.minimum(
                (excess[rows] + 1) // 2, sizes[rows, fullest[rows]]
            )
            sizes[0] = sizes[first:].sum(axis=0)
        return None

    def _cut(self, fold: Ints, surplus: Matrix[Ints]) -> Ints:
        """Drop so many points of each class and fold."""
        if not surplus.any():
            return fold
        kept = np.flatnonzero(fold != DROPPED)
        cell = fold[kept] + (len(self) * self.classes.group_of[kept] if self.classes else 0)
        order = np.argsort(cell, kind="stable")
        rank = np.arange(len(kept)) - np.searchsorted(cell[order], cell[order])
        fold = fold.copy()
        fold[kept[order[rank < surplus.ravel()[cell[order]]]]] = DROPPED
        return fold


def membership(owner: Ints, count: int) -> csr_array:
    """A row for each of so many owners, with a 1 for each of its points. -1 owns nothing."""
    points = np.flatnonzero(owner >= 0)
    ones = np.ones(len(points), np.int64)
    return csr_array((ones, (owner[points], points)), shape=(count, len(owner)))


def fold_sizes(fold: Ints, folds: int, strata: csr_array) -> Matrix[Ints]:
    """The table of sizes, where each row of `strata` counts what one member brings to its fold."""
    return (membership(fold, folds) @ strata).toarray().T.copy()


@dataclass(frozen=True, eq=False)
class SplitProblem:
    """With `spaced`, drop the fewest points so that no pair across folds is too close under it.

    Without it, drop none, and make the closest pair across folds as distant as possible.
    """

    space: Space
    shares: Shares
    spaced: SpacingProblem | None = None
    notices: tuple[str, ...] = ()

    @cached_property
    def index(self) -> Index:
        """Of the true distances, whatever the rule."""
        return index_of(self.space.distances)


def _halves(fold: Ints) -> Iterator[list[Ints]]:
    """Halving the folds over and over meets every two of them, in few passes."""
    waiting = [np.flatnonzero(fold != DROPPED)]
    while waiting:
        points = waiting.pop()
        low = 2 * fold[points] < fold[points].min() + fold[points].max()
        if low.any():
            waiting += (halves := [points[low], points[~low]])
            yield halves


def nearest_across(
    index: Index, fold: Ints, budget: Budget, wanted: Flags | None = None
) -> Assignment:
    """For each kept point, or each that is wanted, the nearest point of another fold."""
    found = Assignment(np.full(len(fold), -1), np.full(len(fold), math.inf))
    for halves in _halves(fold):
        for sources, others in (halves, halves[::-1]):
            if len(others := others if wanted is None else others[wanted[others]]):
                distance, source, _ = index.nearest(sources, others, budget)
                nearer = distance <= found.distance[others]
                found.distance[others[nearer]] = distance[nearer]
                found.index[others[nearer]] = sources[source[nearer]]
    return found


def closest_across(index: Index, fold: Ints, budget: Budget) -> Pair:
    """A few points go first, as their closest pair spares the others most of the measuring."""
    pairs: list[Pair] = []
    for halves in _halves(fold):
        points, sources = sorted(halves, key=len)
        for some in [points[:: len(points) // _PROBES + 1].copy()] * (not pairs) + [points]:
            limit = min(pairs, default=(math.inf,))[0]
            distance, source, _ = index.nearest_below(sources, some, limit, budget)
            if distance[at := distance.argmin()] < limit or not pairs:
                pairs.append((float(distance[at]), int(some[at]), int(sources[source[at]])))
    return min(pairs)


def too_close(problem: SpacingProblem, sources: Ints, points: Ints, budget: Budget) -> Flags:
    """Which of the points conflict with one of the sources."""
    if not len(sources) or not len(points):
        return np.zeros(len(points), np.bool_)
    nearest = problem.index.nearest_below(sources, points, problem.spacing, budget)
    return nearest.distance < problem.spacing
