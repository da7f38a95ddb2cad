"""The clique bound from cliques that are given as balls, with no list of conflicts.

The LP has a row for every ball and a column for every point, and needs few of either. Each round
solves it on some, then adds the most violated balls and the least covered points of every region.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any, Protocol

import numpy as np

from ammd_opt.bitsets.sparse import (
    SparseRows,
    flags_at,
    joined,
    per_point,
    renumbered,
    row_count,
    some_rows,
)
from ammd_opt.bitsets.weights import spread, times_held
from ammd_opt.core.arrays import Flags, Float32s, Ints
from ammd_opt.core.turns import Job
from ammd_opt.mis.bounds.cliques.cover import SCALE, gain_in_last_third, repaired
from ammd_opt.mis.bounds.cliques.primal_dual import primal_dual

_MOST_ENTRIES = 16_000_000  # of the balls that are kept for later
_COLUMNS_PER_PICK, _BALLS_PER_PICK, _LEAST_PICKS = 24, 4, 16  # that may join in a round
_COVERED, _MOST_UNPRICED = 0.03, 5
_EVEN, _NEGLIGIBLE, _TOLERANCE, _SLACK = 0.05, 0.004, 0.01, 0.08
_SOLVES = 2  # a round
_LEAST_ROUNDS, _LEAST_PRICINGS, _MOST_IDLE = 6, 3, 8
_BALLS_PER_STEP = 20_000


class Balls(Protocol):
    """A clique round each vertex, at any threshold. Vertex i is called `points[i]`.

    One vertex is in another's ball exactly if that one is in its own.
    """

    points: Ints

    def around(self, centres: Ints, threshold: float) -> tuple[SparseRows, float]: ...

    def longest(self, threshold: float) -> float: ...


class BallCover:
    """Bounds the picks among some points. It starts each threshold from the last one's solution."""

    def __init__(self, cliques: Balls, seed: int) -> None:
        self._cliques, self._n, self._rng = (
            cliques,
            len(cliques.points),
            np.random.default_rng(seed),
        )
        # The values of the points and the weights of the balls, by vertex, and which are in the LP.
        self._values, self._weights = np.zeros((2, self._n), np.float32)
        self._columns, self._centres = np.zeros((2, self._n), np.bool_)
        self._idle = np.zeros((2, self._n), np.int8)
        self.ask(0.0, cliques.points)

    def ask(self, threshold: float, points: Ints) -> None:
        self.threshold, self._usable = (
            threshold,
            np.isin(self._cliques.points, points, kind="table"),
        )
        self.longest, self._row_of = self._cliques.longest(threshold), np.full(self._n, -1)
        self._rows = SparseRows(np.zeros(1, np.int64), np.empty(0, np.int64))
        self._columns &= self._usable & (self._values > 0)
        self._centres &= self._weights > 0
        # The proven bound after each round, with its fraction, and where it may end.
        self.history, self.estimate = [float(len(points))], float(len(points))
        self._proof, self._unpriced, self._pricings = (points[:0], points[:0]), 0, 0

    @property
    def upper(self) -> int:
        return int(self.history[-1])

    def recent_gain(self) -> float:
        """What the last third of the rounds took off the bound."""
        if len(self.history) <= _LEAST_ROUNDS or self._pricings < _LEAST_PRICINGS:
            return np.inf
        return gain_in_last_third(self.history)

    def improve(self) -> Job:
        """One round."""
        if len(self.history) == 1:
            yield from self._cover_all()
        centres, columns = np.flatnonzero(self._centres), np.flatnonzero(self._columns)
        rows = yield from self._balls(centres)
        if len(self.history) == 1:
            self._bound(rows, centres, self._weights[centres])  # in case the time ends soon
        values, weights = yield from self._solve(rows, columns, centres)
        total = self._bound(rows, centres, weights)
        covered = spread(rows, weights, self._n)[: self._n]
        self._renew(
            self._columns,
            self._idle[0],
            self._values,
            (1 - covered) * self._usable - ~self._usable,
            _COLUMNS_PER_PICK,
        )
        yield 25 * len(rows.entries) + 60 * self._n
        # More balls are of use only once those that there are cover all points.
        self._unpriced += 1
        if total < (1 + _COVERED) * self.estimate or self._unpriced > _MOST_UNPRICED:
            # A point's value loads the balls that hold it, whose centres are those in its own ball.
            support, self._unpriced, self._pricings = values > _NEGLIGIBLE, 0, self._pricings + 1
            own = yield from self._balls(columns[support])
            load = spread(own, values[support], self._n)[: self._n]
            self._renew(self._centres, self._idle[1], self._weights, load - 1, _BALLS_PER_PICK)
            yield 10 * len(own.entries) + 40 * self._n

    def _renew(
        self, present: Flags, idle: np.ndarray, values: Float32s, excess: Float32s, per_pick: int
    ) -> None:
        """The most violated of each region join the LP, and what is long of no use leaves it."""
        idle[:] = (idle + 1) * (present & (values == 0) & (excess < -_SLACK))
        present &= idle < _MOST_IDLE
        present[_peaks(np.where(present, 0, excess), self._regions(per_pick))] = True

    def _cover_all(self) -> Job:
        """Give a ball to points that are in none, in ever larger batches."""
        rows = yield from self._balls(np.flatnonzero(self._centres))
        covered, size = times_held(rows, self._n), 1
        while len(lacking := np.flatnonzero(self._usable & (covered == 0))):
            centres = np.unique(self._rng.choice(lacking, 1 + size // 3))
            self._centres[centres] = self._columns[centres] = True
            self._weights[centres], self._values[centres] = 0.3, 0.1
            rows = yield from self._balls(centres)
            covered += times_held(rows, self._n)
            missing = len(lacking) * self._centres.sum() // np.count_nonzero(covered)
            size = min(size + len(centres), int(missing))
            yield 5 * self._n

    def _solve(
        self, rows: SparseRows, columns: Ints, centres: Ints
    ) -> Generator[float, None, tuple[Float32s, Float32s]]:
        matrix = renumbered(rows, np.arange(len(centres)), columns, self._n)
        filled = np.flatnonzero(np.diff(matrix.starts))
        matrix, weights = some_rows(matrix, filled), self._weights[centres[filled]]
        values, even = per_point(len(columns), np.float32), per_point(len(columns), np.float32)
        values[: len(columns)], even[: len(columns)] = self._values[columns], _EVEN
        for _ in range(_SOLVES if len(filled) else 0):
            values, weights, _ = yield from primal_dual(
                matrix, np.ones_like(filled), values, weights, even
            )
        self._values[:] = self._weights[:] = 0
        self._values[columns], self._weights[centres[filled]] = values[: len(columns)], weights
        self.estimate = float(max(weights.sum(), values.sum()))
        return self._values[columns], self._weights[centres]

    def _bound(self, rows: SparseRows, centres: Ints, weights: Float32s) -> float:
        """In whole numbers, as in `cover`. Points that cannot be picked need no cover."""
        covered = per_point(self._n, np.int64)
        covered[: self._n] = ~self._usable * 2**40
        whole = repaired(rows, np.ones_like(centres), weights, covered)
        total = int(whole.sum() + (SCALE - covered[: self._n]).clip(0).sum()) / SCALE
        if total < self.history[-1]:
            self._proof = whole[whole > 0], self._cliques.points[centres[whole > 0]]
        self.history.append(min(total, self.history[-1]))
        return total

    def _regions(self, per_pick: int) -> Ints:
        """Runs of vertices, which lie together, each with about as much of the solution."""
        mass = np.cumsum(
            self._values + self._weights + self.estimate / self._n / 4 + 1e-9, dtype=float
        )
        count = min(int(per_pick * max(self.estimate, _LEAST_PICKS)), 2 * self._n)
        marks = (np.arange(count) + self._rng.random()) * mass[-1] / count
        return np.flatnonzero(flags_at(np.append(0, np.searchsorted(mass[:-1], marks)), self._n))

    def _balls(self, centres: Ints) -> Generator[float, None, SparseRows]:
        if len(self._rows.entries) > _MOST_ENTRIES:
            kept = np.flatnonzero((self._centres | self._columns) & (self._row_of >= 0))
            self._rows = some_rows(self._rows, self._row_of[kept])
            self._row_of[:], self._row_of[kept] = -1, np.arange(len(kept))
        new, parts, done = centres[self._row_of[centres] < 0], [self._rows], 0
        while done < len(new):
            rows, work = self._cliques.around(new[done:], self.threshold)
            parts.append(rows)
            done += row_count(rows)
            yield work
        if len(new):
            self._row_of[new] = row_count(self._rows) + np.arange(len(new))
            self._rows = joined(parts)
        return some_rows(self._rows, self._row_of[centres])

    def refutation(self) -> Callable[[], dict[str, Any]]:
        """What shows `upper` as it is now."""
        balls = np.column_stack(self._proof)

        def steps() -> Iterator[list[Any]]:
            for some in np.array_split(balls, 1 + len(balls) // _BALLS_PER_STEP):
                yield ["balls", some.tolist()]
            yield ["cover", SCALE]

        return lambda: {"graph": "sparse", "cells": None, "steps": steps(), "version": 3}


def _peaks(excess: Float32s, starts: Ints) -> Ints:
    """In each region, a vertex of the highest excess, unless that is too small to matter."""
    highest = np.repeat(np.maximum.reduceat(excess, starts), np.diff(starts, append=len(excess)))
    tops = np.flatnonzero((excess == highest) & (excess > _TOLERANCE))
    return tops[np.unique(np.searchsorted(starts, tops, "right"), return_index=True)[1]]
